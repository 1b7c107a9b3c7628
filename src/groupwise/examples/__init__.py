"""The bundled data sets: figures printed in the source texts, or invented, with credits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from groupwise.errors import unknown


@dataclass(frozen=True)
class Example:
    """What is known of a bundled data set, whose values are in NAME.csv beside this file."""

    formula: str
    about: str
    credit: str
    #: The command that it is meant for.
    analysis: str = "report"
    #: What else that command needs.
    options: Mapping[str, Any] = field(default_factory=dict)


def _snedecor(page: int, example: int) -> str:
    return (
        f"Snedecor, Statistical Methods, 5th edition, p. {page}; Eklund (1966), example {example}"
    )


_INVENTED = "random numbers with a fixed seed: the data are invented"
_BOOK = "in Helsel and Hirsch (2002)"

EXAMPLES = {
    "alfalfa": Example(
        "yield ~ variety * date + Error(block / variety)",
        "Split plot: tons per acre of 3 varieties, by date of last cutting",
        f"{_snedecor(367, 5)}; all 72 values as in the R package nlme",
    ),
    "aphids": Example(
        "count(aphids) ~ spray | block",
        "Counts: aphids on a plot after 5 sprays in 5 blocks, one of which left none",
        _INVENTED,
    ),
    "barley": Example(
        "yield ~ line + (1 | rep:block) | rep",
        "Alpha design: tonnes per hectare of 20 lines in 3 replicates of 5 blocks",
        _INVENTED,
    ),
    "bore-gauge": Example(
        "bore ~ part * operator",
        "Crossed gauge study: 8 bores, each measured twice by 2 operators",
        _INVENTED,
        "gauge",
    ),
    "coliforms": Example(
        "coliforms ~ season",
        "Organisms per 100 ml in the Illinois River, by season",
        f"Lin and Evans (1980), {_BOOK}, example 1 of chapter 7",
    ),
    "cowpea": Example(
        "yield ~ variety * spacing | block",
        "Factorial in blocks: hay yield of 3 varieties at 3 spacings",
        _snedecor(351, 4),
    ),
    "doughnuts": Example(
        "absorbed ~ fat", "Grams of fat absorbed, less 100, from 4 fats", _snedecor(242, 1)
    ),
    "factorial-4x3": Example(
        "y ~ a * b",
        "Two treatments, 2 replicates",
        f"{_snedecor(340, 3)}; rebuilt from its cell totals and ranges",
    ),
    "field": Example(
        "yield ~ line + field(row, col) | rep",
        "Spatial trend: yield of lines on a grid of plots, some of them lost",
        _INVENTED,
    ),
    "flowering": Example(
        "day ~ plant + station",
        "Day of flowering of 5 plants at 6 stations",
        "Rider (1939), p. 147, in Moshman (1952), table 3; one value restored from the totals",
    ),
    "germination": Example(
        "proportion(germinated, sown) ~ treatment",
        "Proportions: seeds that germinated after 4 treatments, in 6 dishes each",
        _INVENTED,
    ),
    "herbicides": Example(
        "biomass ~ dose * product | block",
        "Dose-response: biomass of a weed after rising doses of herbicides, in blocks",
        _INVENTED,
        "curve",
    ),
    "lambs": Example(
        "weight ~ diet * week + covariate(initial) + Error(lamb) | pen",
        "Repeated readings with dropouts: weights of lambs on 3 diets, over 10 weeks",
        _INVENTED,
        options={"repeated": ["week"], "correlation": "unstructured"},
    ),
    "leaf-water": Example(
        "water ~ regime * day + Error(plot)",
        "Repeated measures: leaf water on 4 days, in 14 plots under 3 regimes, with their height",
        _INVENTED,
    ),
    "litters": Example(
        "weight ~ litter",
        "Unequal sizes: birth weight in pounds of 56 pigs in 8 litters",
        f"{_snedecor(269, 6)}; one value restored from its litter's mean",
    ),
    "mercury": Example(
        "mercury ~ station | date",
        "Mercury in periphyton at 6 stations on the South River, on 6 dates",
        f"Walpole and Myers (1985), {_BOOK}, table 7.3",
    ),
    "mites": Example(
        "count(mites) ~ spray | block",
        "Clumped counts: mites after 4 sprays that do nothing, in 6 blocks of unlike abundance",
        _INVENTED,
    ),
    "moisture": Example(
        "moisture ~ lab | flour",
        "Interlaboratory study: per cent moisture of 3 flours, 3 times in each of 8 laboratories",
        _INVENTED,
        "precision",
    ),
    "nitrogen": Example(
        "yield ~ nitrogen * variety | block",
        "Rate trial: yield of varieties at rising rates of nitrogen, in blocks",
        _INVENTED,
        "curve",
        {"model": "quadratic-plateau"},
    ),
    "piezometers": Example(
        "ph ~ piezometer",
        "Groundwater pH at 3 piezometers",
        f"Robertson and others (1984), {_BOOK}, exercise 7.1",
    ),
    "pigs": Example(
        "after ~ ration + covariate(before) | year / pen",
        "Data to prepare: weights of pigs before and after 3 rations, in 5 pens in each of 2 years",
        _INVENTED,
    ),
    "pulse": Example(
        "pulse ~ time | subject",
        "Pairs: the pulse of 12 people, before and after a rest",
        _INVENTED,
    ),
    "reactor": Example(
        "conversion ~ (heat + time + catalyst + stirring + feed)^2",
        "Screening: 16 runs of 5 factors at two levels, a half fraction",
        _INVENTED,
    ),
    "fertiliser": Example(
        "yield ~ source * rate | block",
        "A factorial with a control: 3 sources of nitrogen at 3 rates, and none, in 4 blocks",
        _INVENTED,
    ),
    "pull-test": Example(
        "strength ~ operator / batch",
        "Nested gauge study: a destructive test by 3 operators, each with 5 batches",
        _INVENTED,
        "gauge",
    ),
    "steers": Example(
        "gain ~ ration + covariate(initial) | pen",
        "A covariate: kilograms gained on 4 rations in 6 pens, and each steer's first weight",
        _INVENTED,
    ),
    "river-lead": Example(
        "lead ~ site | season",
        "Lead at 4 sites of a river in 3 seasons, with several reporting limits",
        _INVENTED,
    ),
    "weisberg-5x5": Example(
        "value ~ row + column",
        "A table of random numbers",
        "Weisberg (1973), table 1; signs restored from the margins",
    ),
    "seedlings": Example(
        "height ~ cabinet * covariate(day) + (day | plant)",
        "Random slopes: heights of seedlings that grow at their own rates, in 3 cabinets",
        _INVENTED,
    ),
    "series": Example(
        "yield ~ variety | rep",
        "Series of trials: yield of varieties at several sites in several years",
        _INVENTED,
        "multisite",
        {"across": ["site", "year"]},
    ),
    "weisberg-10x10": Example(
        "value ~ row + column",
        "An artificial table with one odd column",
        "Weisberg (1973), table 6; signs restored from the margins",
    ),
    "wheat": Example(
        "yield ~ strain | block", "Pounds per plot of 4 strains in 5 blocks", _snedecor(302, 2)
    ),
}


def example_path(name: str) -> Path:
    """Return the CSV file of the bundled data set called `name`."""
    if name not in list(EXAMPLES):
        raise unknown(name, "a bundled example", list(EXAMPLES))
    return Path(__file__).with_name(f"{name}.csv")
