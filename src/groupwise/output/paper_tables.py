"""Traits as the table that papers print, with a caption and a footnote that say what it holds."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.data.validity import subset_words
from groupwise.errors import listed
from groupwise.findings.glossary import Column
from groupwise.findings.numbers import decimals_for, p_text
from groupwise.findings.tables import Lettered, Table, View, stacked
from groupwise.findings.traits import CENTRES, Trait
from groupwise.output.display import ABOUT_RANGES, compact_letters

_SPREADS = {
    "se": " ± standard errors",
    "sd": " ± standard deviations",
    "limits": " with {confidence:g}% confidence limits",
    "quartiles": " with quartiles",
    "none": "",
}


def paper_tables(traits: Sequence[Trait]) -> list[Table]:
    """Return a table for each subset and compared term, with a column for each of its traits."""
    return [_table(together) for together in _grouped(traits)]


def in_one(traits: Sequence[Trait]) -> Table:
    """Return the tables of `paper_tables` stacked as one, led by the columns of `by`."""
    parts = [_table(together).led_by(together[0].subset) for together in _grouped(traits)]
    if len(parts) == 1:
        return parts[0]
    table, has_several = stacked(parts), len({trait.name for trait in traits}) > 1

    def named(trait: Trait) -> Trait:
        place = subset_words(trait.subset)
        return replace(trait, name=f"{trait.name} ({place})" if has_several else place)

    view = replace(table.view, footnote=" ".join(_footnote(list(map(named, traits)))))
    return replace(table, caption=_caption(traits), view=view)


def _grouped(traits: Sequence[Trait]) -> list[list[Trait]]:
    groups = defaultdict(list)
    for trait in traits:
        groups[(*trait.subset.items(), trait.factor, trait.within)].append(trait)
    return list(groups.values())


def _table(traits: Sequence[Trait]) -> Table:
    """Return the table of traits that share a subset and a term: levels, then closing rows."""
    first = traits[0]
    rows = _merged(trait.typical.rows for trait in traits)
    closing = {name: cells for name, cells in _closing_rows(traits) if any(cells)}
    columns: dict[str, list[str | None]] = {"level": [*(row[-1] for row in rows), *closing]}
    for at, trait in enumerate(traits):
        cells = dict(zip(trait.typical.rows, _cells(trait), strict=True))
        name = trait.name
        if sum(other.name == name for other in traits) > 1:
            name = trait.analysed
        while name in columns:
            name += "_response"
        columns[name] = [*map(cells.get, rows), *(texts[at] for texts in closing.values())]
    own = {name: Column(name, "text", "") for name in columns if name != "level"}
    blank = [None for _ in closing]
    table = Table.of(_caption(traits), own, **columns).led_by(
        {name: [*(row[at] for row in rows), *blank] for at, name in enumerate(first.within)}
    )
    footnote = " ".join(_footnote(traits))
    view = View(headings={"level": first.factor}, footnote=footnote, closing=len(closing))
    return replace(table, view=view)


def _merged(orders: Iterable[Sequence[tuple[str, ...]]]) -> list[tuple[str, ...]]:
    """Merge the traits' lists of rows. A level that some lack keeps its place among the others."""
    longest, *others = sorted(orders, key=len, reverse=True)
    merged, known = list(longest), set(longest)
    for rows in others:
        for at, row in enumerate(rows):
            if row not in known:
                merged.insert(merged.index(rows[at - 1]) + 1 if at else 0, row)
                known.add(row)
    return merged


def _cells(trait: Trait) -> Iterator[Lettered]:
    shown, decimals = trait.typical, _decimals(trait)
    for at, letters in enumerate(shown.letters):
        number = _number(trait, shown.value[at], shown.lower[at], shown.upper[at], decimals)
        yield Lettered(number, compact_letters(letters))


def _number(trait: Trait, value: float, lower: float, upper: float, decimals: int) -> str:
    """Return one value with its spread: '36.4 ± 2.6' for a mean, and otherwise a range after it."""
    is_mean, (below, above) = trait.typical.centre == "mean", trait.beyond
    if not is_mean and lower > 0:  # on a skewed scale, a small value needs more decimals
        decimals = max(decimals, _decimals_for_two_figures(np.array([value])))

    def text(number: float) -> str:
        if math.isinf(number):
            return (below if number < 0 else above) or str(number)
        return _rounded(number, decimals)

    if math.isnan(value):
        return "n.e."
    if math.isnan(lower) or math.isnan(upper):
        return text(value)
    if is_mean:
        return f"{text(value)} ± {text(upper - value)}"
    joined = "\u2013" if lower >= 0 and upper < math.inf else " to "
    return f"{text(value)} ({text(lower)}{joined}{text(upper)})"


def _decimals(trait: Trait) -> int:
    """Return the decimals that give the median error two figures; or else the value three."""
    shown = trait.typical
    if (np.isfinite(shown.precision) & (shown.precision > 0)).any():
        return _decimals_for_two_figures(shown.precision)
    return _decimals_for_two_figures(shown.value / 10)


def _decimals_for_two_figures(values: Array) -> int:
    """Return the decimals that show the median size of `values` to two significant figures."""
    return decimals_for(values) or 0


def _rounded(number: float, decimals: int) -> str:
    """Return a number to these decimals, in scientific notation if it is very small or large."""
    if number and ((decimals > 7 and abs(number) < 1e-4) or decimals < -8):
        figures = math.floor(math.log10(abs(number))) + decimals
        return f"{number:.{max(figures, 0)}e}"
    decimals = max(decimals, 0)
    return f"{round(number, decimals) + 0.0:.{decimals}f}"  # adding 0 drops the sign of -0


def _closing_rows(traits: Sequence[Trait]) -> Iterator[tuple[str, list[Lettered | None]]]:
    """Yield the label and entries of each row below the levels: p, least difference and CV."""

    def cell(value: float, text: Callable[[float], str]) -> Lettered | None:
        return Lettered(text(value)) if math.isfinite(value) else None

    terms = list(dict.fromkeys(term for trait in traits for term in trait.p))
    for term in terms:
        cells = [cell(trait.p.get(term, math.nan), _p) for trait in traits]
        yield "p" if terms == [traits[0].factor] else f"p ({term})", cells
    for name in dict.fromkeys(trait.least_difference_name for trait in traits):
        cells = [
            Lettered(_rounded(trait.least_difference, _decimals(trait)))
            if trait.least_difference_name == name and math.isfinite(trait.least_difference)
            else None
            for trait in traits
        ]
        yield f"{name} ({traits[0].alpha:g})", cells
    yield "CV (%)", [cell(trait.cv, _per_cent) for trait in traits]


def _p(p: float) -> str:
    return "<0.0001" if p < 1e-4 else p_text(p)


def _per_cent(value: float) -> str:
    return _rounded(value, max(1, _decimals_for_two_figures(np.array([value]))))


def _centre_and_spread(trait: Trait) -> str:
    """Return the words for what a trait's column holds, such as 'means ± standard errors'."""
    spread = _SPREADS[trait.typical.spread].format(confidence=100 * (1 - trait.alpha))
    return CENTRES[trait.typical.centre] + spread


def _caption(traits: Sequence[Trait]) -> str:
    first = traits[0]
    caption = f"{listed(dict.fromkeys(trait.name for trait in traits), 6)} by {first.factor}"
    if first.within:
        caption += f", within each {listed(first.within)}"
    if len({tuple(trait.subset.items()) for trait in traits}) == 1 and first.subset:
        caption += f", for {subset_words(first.subset)}"
    if len(set(map(_centre_and_spread, traits))) > 1:
        return f"Comparison of {caption}."
    return f"Comparison of {caption}: {_centre_and_spread(first)}."


def _footnote(traits: Sequence[Trait]) -> Iterator[str]:
    """Yield the footnote's sentences. One that holds for only some traits names them."""
    mixed = len(set(map(_centre_and_spread, traits))) > 1
    holders = defaultdict(list)
    for trait in traits:
        if mixed:
            holders[f"values are {_centre_and_spread(trait)}."].append(trait.name)
    for trait in traits:
        for sentence in _sentences(trait):
            holders[sentence].append(trait.name)
    of_some = defaultdict(list)
    for sentence, names in holders.items():
        if len(names) == len(traits):
            yield sentence[0].upper() + sentence[1:]
        else:
            of_some[tuple(names)].append(sentence.removesuffix("."))
    for some, clauses in of_some.items():
        yield f"For {listed(some, 20)}, {'; '.join(clauses)}."
    letters = (letters for trait in traits for letters in trait.typical.letters)
    if any("-" in compact_letters(each) for each in letters):
        yield ABOUT_RANGES
    if any(np.isnan(trait.typical.value).any() for trait in traits):
        yield "n.e.: not estimable."


def _sentences(trait: Trait) -> Iterator[str]:
    """Yield what the footnote must say of one trait, each sentence without its first capital."""
    shown, test = trait.typical, f"({trait.test}, alpha {trait.alpha:g})."
    place = (
        f"within a column and a level of {listed(trait.within)}"
        if trait.within
        else "within a column"
    )
    if trait.control is not None:
        control = f"the control, {trait.control}"
        yield f"{place}, values marked * differ significantly from {control} {test}"
    else:
        yield f"{place}, values that share a letter do not differ significantly {test}"
    if trait.adjusted and shown.centre == "median":
        yield "the ranks are adjusted for the covariate, but the medians are not."
    elif trait.adjusted:
        yield "means are adjusted for the other terms of the model, so are not plain averages."
    if shown.spread == "se":
        yield "standard errors are those of the analysis."
    if shown.spread == "sd":
        yield "standard deviations are of all the values at a level."
    if shown.centre == "back":
        scale = trait.analysed if trait.analysed != trait.name else "the model's own scale"
        yield f"tests are on {scale}, so no least difference or CV is given."
    elif shown.centre == "median":
        yield "tests compare ranks, not the medians, so no least difference or CV is given."
    elif math.isnan(trait.least_difference) and math.isfinite(trait.average_least_difference):
        average = _rounded(trait.average_least_difference, _decimals(trait))
        yield f"the least significant difference varies by pair, and averages {average}."
    elif math.isnan(trait.least_difference):
        yield "no single least significant difference applies."
