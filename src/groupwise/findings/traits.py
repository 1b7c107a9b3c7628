"""One response's column of the table for a paper, as numbers that are yet to be rounded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from groupwise.arrays import Array

#: "back" is a mean that was taken on another scale, and brought back to the data's units.
Centre = Literal["mean", "back", "median"]
Spread = Literal["se", "sd", "limits", "quartiles", "none"]
CENTRES = {"mean": "means", "back": "back-transformed means", "median": "medians"}


@dataclass(frozen=True)
class Typical:
    """A mean or median for each level in the data's own units, with its spread and letters."""

    centre: Centre
    spread: Spread
    #: Each row's labels: the levels of `within`, then that of the factor.
    rows: Sequence[tuple[str, ...]]
    #: NaN where it cannot be estimated, and infinite beyond a reporting limit.
    value: Array
    lower: Array
    upper: Array
    #: How well each value is known, which says how many decimals are worth printing.
    precision: Array
    #: "*" marks a level that differs from the control.
    letters: Sequence[str]


@dataclass(frozen=True)
class Trait:
    """All that the table for a paper needs of one response: its levels' values, and its tests."""

    #: The heading of the response's column.
    name: str
    #: What was analysed, such as "log(yield)".
    analysed: str
    factor: str
    within: tuple[str, ...]
    #: The levels of `by`.
    subset: Mapping[str, str]
    typical: Typical
    #: True if the comparison was not of the levels' plain averages or plain mean ranks.
    adjusted: bool
    #: What is printed for a value below the lowest reporting limit, and above the highest.
    beyond: tuple[str, str]
    #: The title of the comparison, and the control if there is one.
    test: str
    control: str | None
    alpha: float
    #: The p-value of each term.
    p: Mapping[str, float]
    #: NaN where no one value holds in the data's units.
    least_difference: float
    least_difference_name: str
    #: Over the pairs, where each has its own; NaN if the test gives them no limits.
    average_least_difference: float
    cv: float
