"""Every option of every analysis: its value, its help, and the check of what was given."""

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
Family = Literal["mean", "rank", "range", "reml"]
DfMethod = Literal["kenward-roger", "satterthwaite"]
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
    restricted: bool = False
    df_method: str = "kenward-roger"
    variances: str | None = None
    unequal: str = "weighted"
    p_method: str = "approximate"
    ranges: str | None = None
    center: str = "median"
    factor: str | None = None
    test: str = "tukey"
    within: tuple[str, ...] = ()
    control: str | float | None = None
    side: str = "both"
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


HELP = {
    "alpha": "The significance level.",
    "seed": "Seeds any random draws, so that results repeat.",
    "method": "The family of analysis.",
    "ss_type": "The type of sums of squares.",
    "random": "Factors whose levels are a random sample.",
    "repeated": "Factors, such as time, at each level of which the same unit was measured again.",
    "restricted": "Use the restricted mixed model (balanced data only).",
    "df_method": "How REML finds the degrees of freedom of an error.",
    "variances": "A term whose levels have each their own residual variance; fitted by REML.",
    "unequal": "How the range method treats unequal group sizes.",
    "p_method": "How the p-value is found.",
    "ranges": "Take one range for each level of this factor.",
    "center": "What is subtracted from each block.",
    "factor": "The term whose levels are compared, such as 'a' or 'a:b'.",
    "test": f"The comparison procedure: {', '.join(PROCEDURES)}.",
    "within": "Compare separately at each level of these factors.",
    "control": "The level that each of the others is compared with.",
    "levels": "Every level of the factor, in order.",
    "side": "The direction to test, chosen before seeing the data.",
    "adjust": "The adjustment of p-values for their number.",
    "spread": "What follows each mean: its standard error, the standard deviation, or nothing.",
    "weights": "'polynomial', or a planned contrast: 'NAME: LEVEL=WEIGHT, LEVEL=WEIGHT'.",
    "iterations": "Stop after this many polishes, not at convergence.",
    "exclude": "Laboratories, or 'laboratory:material' cells, to leave out.",
    "tolerance": "The upper specification limit less the lower.",
    "pool": "Pool the interaction with repeatability if its p exceeds this; 1 never pools.",
    "by": "Analyse each level of these columns on its own.",
    "wide": "The name of the factor whose levels head the columns, as in a book's table.",
    "response": "The columns that were measured, if the guess is wrong.",
    "groups": "The number of groups.",
    "replicates": "Observations in each group, or blocks. Leave out to solve for it.",
    "power": "The power wanted. Leave out to solve for it.",
    "design": "The layout of the experiment.",
    "means": "The true means, for fixed effects.",
    "sigma": "The standard deviation of the error, for fixed effects.",
    "ratio": "The groups' standard deviation over the error's, for random effects.",
    "sheet": "The workbook's sheet, by name or by number from 1.",
    "encoding": "The text encoding, such as utf-8 or cp1250.",
    "separator": "The character between fields; or 'tab' or 'space'.",
    "decimal": "The decimal mark.",
    "missing": "Further codes for a missing value, such as -999.",
    "header": "The header's line or lines, counted from 1, such as 3 or 3-4.",
    "lines": "Exactly the lines of data, such as 5-40,42. No row is then set aside by a guess.",
    "columns": "Read only these columns, by name or by number from 1.",
    "hidden": "What to do with a workbook's hidden rows and columns.",
}

#: Open intervals.
_BOUNDS = {
    "alpha": (0, 1),
    "power": (0, 1),
    "sigma": (0, math.inf),
    "seed": (-1, 2**63),
    "iterations": (0, 10_001),
    "groups": (1, 10_001),
    "replicates": (1, 1_000_001),
}


def alternatives(annotation: Any) -> list[Any]:
    """The members of a union, less None."""
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
    return [member for member in members if member is not NoneType]


def checked(name: str, value: Any, annotation: Any) -> Any:
    """An option's value in the form that `Options` holds, or an error that says what it takes."""
    if annotation == Names:
        return _names(name, value)
    if value is None and NoneType in get_args(annotation):
        return None
    kind, *others = alternatives(annotation)
    if name == "test" and value not in list(PROCEDURES):
        raise unknown(value, "a comparison test", list(PROCEDURES))
    if others or get_origin(kind) is Sequence:
        return value  # its analysis knows its shape
    if get_origin(kind) is Literal:
        if isinstance(value, bool) or value not in get_args(kind):
            raise unknown(value, f"a choice of {name!r}", [str(c) for c in get_args(kind)])
        return value
    return _scalar(name, value, kind)


def _names(name: str, value: Any) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else () if value is None else value
    if not (hasattr(names, "__iter__") and all(isinstance(each, str) for each in names)):
        raise BadInputError(
            f"{name!r} takes a name or a list of names, not {quoted([value])}. "
            "Put a name in quotes even if it is a number."
        )
    return tuple(dict.fromkeys(names))


def _scalar(name: str, value: Any, kind: type) -> Any:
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


PICTURES = ("png", "svg", "pdf")
EXTENSIONS = ("html", "docx", "xlsx", "md", "tex", "txt", "json", "csv", *PICTURES)


def file_format(path: str) -> str:
    extension = PurePath(path).suffix.lower().removeprefix(".")
    if extension not in EXTENSIONS:
        choices = listed((f".{each}" for each in EXTENSIONS), len(EXTENSIONS), "or")
        raise BadInputError(f"{path!r} has no extension that names a format. End it in {choices}.")
    return extension
