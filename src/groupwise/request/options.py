"""Every option of every analysis: its value, its help, and the check of what was given.

To add one, name it in a signature in `api.py`, as a field of `Options` and in `HELP`; if it is a
`Literal`, also in `CHOICES`. `help()`, the command, the page and the reference follow.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import PurePath
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from groupwise.errors import BadInputError, listed, quoted, unknown
from groupwise.request.procedures import PROCEDURES

Names = str | Sequence[str] | None
Levels = Sequence[str | float] | None
Weights = Literal["polynomial"] | Mapping[str, Mapping[Any, float]]
Adjustment = Literal["holm", "bonferroni", "sidak", "fdr", "none"]
ComparisonMethod = Literal["mean", "rank", "range", "reml"]
Correlation = Literal["unstructured", "ar1"] | None
DfMethod = Literal["kenward-roger", "satterthwaite"]
Dispersion = Literal["scaled", "clumped"]
FamilyOf = Literal["each", "all"]
CurveModel = Literal[
    "log-logistic", "quadratic", "linear-plateau", "quadratic-plateau", "mitscherlich"
]
Fixed = Mapping[str, float] | None
PlannedDesign = Literal[
    "blocks",
    "one-way",
    "latin-square",
    "split-plot",
    "strip-plot",
    "alpha",
    "row-column",
    "augmented",
]
Treatments = Mapping[str, int | Sequence[str | float]] | Sequence[str | float] | int
Side = Literal["both", "low", "high"]


@dataclass(frozen=True)
class Options:
    """Checked options. An analysis reads those that its public function declares."""

    alpha: float = 0.05
    seed: int = 0
    method: str = "mean"
    ss_type: int = 3
    random: tuple[str, ...] = ()
    repeated: tuple[str, ...] = ()
    correlation: str | None = None
    restricted: bool = False
    df_method: str = "kenward-roger"
    variances: str | None = None
    dispersion: str = "scaled"
    unequal: str = "weighted"
    p_method: str = "approximate"
    ranges: str | None = None
    center: str = "median"
    factor: str | None = None
    test: str = "tukey"
    within: tuple[str, ...] = ()
    control: str | float | None = None
    side: str = "both"
    family: str = "each"
    margin: float | None = None
    value: float = 0
    equal_variances: bool = False
    levels: Levels = None
    adjust: str | None = None
    spread: str = "se"
    weights: Weights = "polynomial"
    iterations: int | None = None
    exclude: tuple[str, ...] = ()
    tolerance: float | None = None
    pool: float = 0.05
    by: tuple[str, ...] = ()
    wide: str | None = None
    response: tuple[str, ...] = ()
    groups: int | None = None
    replicates: int | None = None
    power: float | None = None
    design: str = "one-way"
    means: Sequence[float] | None = None
    sigma: float | None = None
    ratio: float | None = None
    difference: float | None = None

    across: tuple[str, ...] = ()
    checks: Levels = None

    dose: str | None = None
    model: str = "log-logistic"
    fixed: Fixed = None
    effects: Sequence[float] = (50,)
    price_ratio: float | None = None

    block_size: int | None = None
    columns: int | None = None
    sites: int | Sequence[str] | None = None
    responses: tuple[str, ...] = ("y",)


#: The options whose values are columns' names, or terms made of them.
NAMING_COLUMNS = (
    "random",
    "repeated",
    "variances",
    "ranges",
    "factor",
    "within",
    "by",
    "wide",
    "across",
    "dose",
)


def _about_tests() -> str:
    """The help of `test`: the procedures by their basis, and those that are liberal."""

    def names(method: str | None) -> str:
        return ", ".join(name for name, test in PROCEDURES.items() if test.method == method)

    liberal = [name for name, test in PROCEDURES.items() if test.liberal_from]
    return (
        f"The comparison procedure: {names(None)}. On ranks only: {names('rank')}. On ranges only: "
        f"{names('range')}. The overall error rate is not held by {listed(liberal, joiner='or')}."
    )


#: What each option means, for `help()`, `--help`, the page and the reference alike.
HELP = {
    "alpha": "The risk of a false finding that is accepted: 0.05 gives 95% confidence limits.",
    "seed": "Seeds any random draws, such as permutations, so that results repeat.",
    "method": "The method of analysis.",
    "ss_type": "The type of sums of squares, which matters in unbalanced data.",
    "random": (
        "Factors whose levels are a random sample, such as sires or operators. They get variance "
        "components, and the other terms are tested against the errors that follow."
    ),
    "repeated": (
        "Factors, such as time, at each level of which the same unit was measured again. Adds "
        "Mauchly's test and p-values corrected for a lack of sphericity, and gives each comparison "
        "its own error."
    ),
    "correlation": (
        "How the readings of one unit go together over the repeated factor. It is fitted by "
        "REML, and units may lack readings."
    ),
    "restricted": (
        "Use the restricted mixed model of many textbooks, in which the interaction of a fixed and "
        "a random factor sums to zero over the fixed levels. For balanced data only."
    ),
    "df_method": "How REML finds the degrees of freedom of an error.",
    "variances": "A term whose levels have each their own residual variance; fitted by REML.",
    "dispersion": "How the variance of a response in count() or proportion() exceeds chance.",
    "unequal": "How the range method treats unequal group sizes.",
    "p_method": "How the p-value is found.",
    "ranges": (
        "For the range method: take one range for each level of this factor, in place of the "
        "direction that is otherwise chosen."
    ),
    "center": "What is subtracted from each block before the values are ranked.",
    "factor": (
        "The term whose levels are compared: a factor, such as 'a', or the combinations of "
        "several, such as 'a:b'."
    ),
    "test": _about_tests(),
    "within": (
        "Compare separately at each level of these factors (simple effects), as when they interact "
        "with the one that is compared."
    ),
    "control": (
        "The level that each of the others is compared with, in place of all pairs: by Dunnett's "
        "test, or on ranks Dunn's, unless Conover's or Peto's is chosen. Of two groups, the one "
        "subtracted."
    ),
    "family": "Over what the error rate holds, where levels are compared within another factor.",
    "margin": (
        "The largest difference that does not matter; after a logarithm, or for counts, a ratio "
        "above 1. Each difference is then also tested for lying within it."
    ),
    "value": (
        "What one group, or the difference of two, is tested against. It is in the data's units; "
        "for two groups after a logarithm, a ratio."
    ),
    "equal_variances": "Pool the two variances, as Student's test does, in place of Welch's.",
    "levels": (
        "The order of levels. For trend, a list of every level. In preparing, a list for each "
        "factor, or 'file' for the order of first appearance: figures and printed tables follow it."
    ),
    "side": "The direction to test, chosen before seeing the data.",
    "adjust": "The adjustment of p-values for their number.",
    "spread": "What follows each mean.",
    "weights": (
        "The contrasts. Planned ones are {name: {level: weight}} in Python, and 'NAME: "
        "LEVEL=WEIGHT, LEVEL=WEIGHT' on the command line; a level left out has weight 0."
    ),
    "iterations": "Stop after this many polishes, not at convergence.",
    "exclude": "Laboratories, or 'laboratory:material' cells, to leave out.",
    "tolerance": (
        "The upper specification limit less the lower: 0.2 for plus or minus 0.1. Six standard "
        "deviations of the gauge are compared with it."
    ),
    "pool": "Pool the interaction with repeatability if its p exceeds this; 1 never pools.",
    "by": "Analyse each level of these columns on its own, such as each year.",
    "wide": (
        "For a table with a column for each group, as in a book: the name of the factor whose "
        "levels head the columns. Every column that the formula does not name is one of its "
        "levels."
    ),
    "response": "For a plot, the one response to draw. For suggest, the measured columns.",
    "groups": "The number of groups.",
    "replicates": "Observations in each group, or blocks. Leave out to have it worked out.",
    "power": "The power wanted; 0.8 is usual. Leave out to have it worked out.",
    "design": "The design of the experiment.",
    "means": "The true means, one for each group, for fixed effects.",
    "sigma": (
        "The standard deviation of the error, in the response's units. From a like trial, it is "
        "the mean times the CV, or the root of the residual mean square."
    ),
    "ratio": "The groups' standard deviation over the error's, for random effects.",
    "difference": "The least that matters between two treatments, in the response's units.",
    "across": "The one or two columns that tell the trials apart, such as site and year.",
    "checks": "The standard varieties, against which the others are judged.",
    "dose": "The factor whose levels are amounts. It is needed if several factors could be.",
    "model": "The shape of the curve.",
    "fixed": (
        "Parameters to hold at known values: {'bottom': 0, 'top': 100} in Python, and "
        "bottom=0,top=100 on the command line."
    ),
    "effects": "The per cents of the whole effect whose doses are wanted: 50 for the ED50 or IC50.",
    "price_ratio": (
        "For the most profitable dose: the price of a unit of dose over that of a unit of "
        "response. With nitrogen at 1.2 a kg and grain at 200 a tonne, it is 0.006."
    ),
    "treatments": (
        "Each factor's levels, as {'variety': ['A', 'B'], 'nitrogen': [0, 60]}. A number stands "
        "for that many levels. In a split plot the first factor goes on the main plots."
    ),
    "block_size": "The plots in each small block of an alpha or augmented design.",
    "sites": "The number of sites, or their names. Each is randomised on its own.",
    "responses": "Names such as yield, height. Each gets an empty column in the field book.",
    "plan.columns": "The width of the field, bench or plate, in plots: 12 for a 96-well plate.",
    "plan.seed": "Seeds the randomisation. Left out, one is drawn afresh and recorded.",
    "plan.control": "The level that each of the others will be compared with.",
    "plan.test": "The test by which pairs will be compared.",
    "power.test": "The test by which pairs will be compared.",
    "multisite.factor": "The treatment factor whose levels are compared, if there are several.",
    "sheet": "The workbook's sheet, by name or by number from 1.",
    "encoding": "The text encoding, such as utf-8 or cp1250.",
    "separator": "The character between fields; or 'tab' or 'space'.",
    "decimal": "The decimal mark.",
    "missing": "Further codes for a missing value, such as -999.",
    "header": "The header's line or lines, counted from 1, such as 3 or 3-4.",
    "lines": "Exactly the lines of data, such as 5-40,42. No row is then set aside by a guess.",
    "columns": "Read only these columns, by name or by number from 1.",
    "hidden": "What to do with a workbook's hidden rows and columns.",
    "join": (
        "A second table, whose columns are added by those that both tables have. "
        "'book.xlsx[Layout]' names a sheet."
    ),
    "recode": "New names for levels. Two that are given one name merge.",
    "derive": "New columns, from columns, numbers, + - * / ^, log, log2, log10, exp, sqrt and abs.",
    "where": (
        "Keep the rows that meet every condition: = or != with one value or several, or < <= > >=."
    ),
    "omit": "Leave out these lines, numbered as the notes number them.",
    "labels": "What to call columns in sentences, tables and axes.",
    "kind": (
        "The kind of plot, such as 'box' or 'means'. Each analysis has its own kinds, and draws "
        "its first unless told; a wrong name lists them."
    ),
    "order": "Every level, in the order in which the plot is to show them.",
    "size": "The plot's width in millimetres, or its width and height. A journal's column is 85.",
    "dpi": "The plot's dots per inch. A saved picture has 300 unless told.",
    "xlabel": "The label of the plot's horizontal axis.",
    "ylabel": "The label of the plot's vertical axis.",
    "grey": "Draw the plot with shades, hatching and dashes in place of colours.",
    "colours": "The colours of the plot's series in turn, as names or codes such as #0072B2.",
}

#: What each choice of an option means. A function's help shows those that its signature allows.
CHOICES: dict[str, dict[Any, str]] = {
    "method": {
        "mean": "ordinary analysis of variance, from means and sums of squares",
        "rank": "on the ranks of the values, for skewed data, outliers or non-detects",
        "art": "the aligned rank transform, for interactions on ranks",
        "welch": "Welch's test, for unequal variances in a one-way layout",
        "range": "with the error estimated from ranges, in place of sums of squares",
        "reml": "a mixed model by REML, which a term such as (1 | block) also selects",
        "bdm": "Brunner, Dette and Munk's rank test, for a factorial with unequal variances",
        "nair": "Nair's extreme studentized deviate",
        "tukey": "Tukey's approximation to Nair's test",
    },
    "ss_type": {
        3: "each term is adjusted for all the others",
        2: "each is adjusted for those that do not contain it",
        1: "each is adjusted for those before it",
    },
    "df_method": {
        "kenward-roger": "also enlarges standard errors, since the variances are estimates",
        "satterthwaite": "leaves standard errors as if the variances were known",
    },
    "correlation": {
        "unstructured": "each time has its own variance, and each two their own correlation",
        "ar1": "readings are less alike the further apart they are; for few units or many times",
    },
    "dispersion": {
        "scaled": "by the same multiple in every row",
        "clumped": "by more where counts or totals are large, as when each plot has its own rate",
    },
    "unequal": {
        "weighted": "weights each range for the size of its group",
        "unweighted": "ignores the sizes, and rejects too often",
    },
    "p_method": {
        "approximate": "from the statistic's theoretical distribution",
        "simulation": "from simulated normal data, for method 'range'",
        "auto": "exact if that is quick, else by permutation where the approximation is poor",
        "exact": "by counting every arrangement of the ranks, ties included",
        "permutation": "by rearranging the data as the design allows",
        "chi2": "from the chi-square approximation",
        "f": "from the F approximation",
        "normal": "from the normal approximation",
    },
    "family": {"each": "in each of its levels", "all": "over all its levels together"},
    "center": {"median": "the block's median", "mean": "the block's mean"},
    "side": {
        "both": "either direction",
        "low": "below the control or the rest, or a falling trend; with a margin, not higher by it",
        "high": "above them, or a rising trend; with a margin, not lower by it",
    },
    "adjust": {
        "holm": "Holm's step-down method",
        "bonferroni": "p times the number of tests, m",
        "sidak": "1 - (1 - p)^m",
        "fdr": "Benjamini and Hochberg's false discovery rate",
        "none": "no adjustment",
    },
    "spread": {
        "se": "its standard error, from the analysis",
        "sd": "the standard deviation of the level's values",
        "none": "nothing",
    },
    "weights": {
        "polynomial": "linear, quadratic and so on, of unit length, on the levels' real spacing"
    },
    "design": {
        "one-way": "completely randomised",
        "blocks": "randomised complete blocks",
        "latin-square": "each treatment once in every row and every column",
        "split-plot": "the first factor on main plots, and the rest within them",
        "strip-plot": "two factors in strips that cross",
        "alpha": "replicates split into small blocks, for many entries",
        "row-column": "replicates laid out in rows and columns, for many entries",
        "augmented": "checks in every block, and each new entry once",
    },
    "test": {
        "lsd": "each pair on its own",
        "tukey": "all pairs together",
        "dunnett": "each treatment against a control",
    },
    "model": {
        "log-logistic": "S-shaped on a log scale of dose, as in a bioassay",
        "quadratic": "a parabola, which rises and then falls",
        "linear-plateau": "a straight rise to a plateau",
        "quadratic-plateau": "a rise that bends into a plateau",
        "mitscherlich": "diminishing returns, which near a ceiling",
    },
    "decimal": {".": "as in 1.5", ",": "as in 1,5"},
    "hidden": {"keep": "read them, with a note", "skip": "leave them out"},
}

#: The open interval in which a number must lie. The upper ends of the counts are judgements: far
#: beyond any real use, and low enough that a slip of the keyboard does not start endless work.
_BOUNDS = {
    "alpha": (0, 1),
    "power": (0, 1),
    "sigma": (0, math.inf),
    "margin": (0, math.inf),
    "price_ratio": (0, math.inf),
    "block_size": (1, 10_001),
    "columns": (0, 10_001),
    "seed": (-1, 2**63),
    "iterations": (0, 10_001),
    "groups": (1, 10_001),
    "replicates": (1, 1_000_001),
}


def alternatives(annotation: Any) -> list[Any]:
    """Return the types that an annotation allows: the members of a union, less None."""
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
    return [member for member in members if member is not NoneType]


def choices_in(annotation: Any) -> list[Any]:
    """The values that an annotation lists in a `Literal`; empty if it has none."""
    literals = [kind for kind in alternatives(annotation) if get_origin(kind) is Literal]
    return [choice for literal in literals for choice in get_args(literal)]


def choice_meanings(name: str, annotation: Any) -> dict[Any, str]:
    """The meaning of each choice that one function's annotation allows for an option."""
    choices = choices_in(annotation)
    unexplained = [choice for choice in choices if choice not in CHOICES.get(name, {})]
    if unexplained:  # a contributor's slip, which `import groupwise` meets at once
        raise LookupError(f"Say what {unexplained} mean in CHOICES[{name!r}], in {__name__}.")
    return {choice: CHOICES[name][choice] for choice in choices}


def help_of(name: str, function: str) -> str:
    """An option's help, in the function's own words where it has them."""
    return HELP.get(f"{function}.{name}") or HELP[name]


def explained(name: str, meanings: Mapping[Any, str], function: str = "") -> str:
    """An option's help and the `meanings` of its choices, as one paragraph."""
    choices = "; ".join(f"{choice!r}: {meaning}" for choice, meaning in meanings.items())
    return f"{help_of(name, function)} {choices}." if choices else help_of(name, function)


def checked(name: str, value: Any, annotation: Any) -> Any:
    """Return an option's value in the form that `Options` holds, or say what the option takes."""
    if annotation == Names:
        return _names(name, value)
    if value is None and NoneType in get_args(annotation):
        return None
    kind, *others = alternatives(annotation)
    if name == "test" and value not in list(PROCEDURES):
        raise unknown(value, "a comparison test", list(PROCEDURES))
    if others or get_origin(kind) in (Sequence, Mapping):
        return value  # its analysis knows its shape
    if get_origin(kind) is Literal:
        if isinstance(value, bool) or value not in get_args(kind):
            raise unknown(value, f"a choice of {name!r}", [str(c) for c in get_args(kind)])
        return value
    return _scalar(name, value, kind)


def _names(name: str, value: Any) -> tuple[str, ...]:
    """One name, several or None as a tuple of distinct names."""
    names = [value] if isinstance(value, str) else () if value is None else value
    if not (hasattr(names, "__iter__") and all(isinstance(item, str) for item in names)):
        raise BadInputError(
            f"{name!r} takes a name or a list of names, not {quoted([value])}. "
            "Put a name in quotes even if it is a number."
        )
    return tuple(dict.fromkeys(names))


def _scalar(name: str, value: Any, kind: type) -> Any:
    """The value as a plain float, int, bool or str, if it is of that kind and within bounds."""
    accepted, words = {
        float: (Real, "a number"),
        int: (Integral, "a whole number"),
        bool: (bool, "True or False"),
        str: (str, "a name"),
    }[kind]
    if not isinstance(value, accepted) or (isinstance(value, bool) and kind is not bool):
        raise BadInputError(f"{name!r} takes {words}, not {quoted([value])}.")
    plain = kind(value)
    low, high = _BOUNDS.get(name, (-math.inf, math.inf))
    if kind in (int, float) and not low < plain < high:
        span = f"from {low + 1:,} to {high - 1:,}" if kind is int else f"between {low} and {high}"
        raise BadInputError(f"{name!r} must be {span}, not {plain}.")
    return plain


#: The extensions of the files that a result can be saved as.
PICTURES = ("png", "svg", "pdf")
EXTENSIONS = ("html", "docx", "xlsx", "md", "tex", "txt", "json", "csv", "toml", *PICTURES)


def file_format(path: str) -> str:
    """The format that a path's extension names, in lower case; an unknown one is refused."""
    extension = PurePath(path).suffix.lower().removeprefix(".")
    if extension not in EXTENSIONS:
        choices = listed((f".{name}" for name in EXTENSIONS), len(EXTENSIONS), "or")
        raise BadInputError(f"{path!r} has no extension that names a format. End it in {choices}.")
    return extension
