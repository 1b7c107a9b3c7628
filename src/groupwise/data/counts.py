"""Counts and proportions: what a row may hold, and the totals of each cell.

A row has y events in a size t: its exposure, or its binomial total, or else 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy.special import xlogy

from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.errors import BadInputError, quoted
from groupwise.request.formula import Response, written

YES = ("1", "1.0", "yes", "y", "true", "t")
NO = ("0", "0.0", "no", "n", "false", "f")
#: Past this a float cannot tell whole numbers apart.
LARGEST_COUNT = 1e15
#: Within these bounds a rate, and its square, stay well inside a float.
_EXPOSURES = (1e-50, 1e50)


@dataclass(frozen=True)
class CountCells:
    """Sums over each cell's rows.

    With a fitted rate or share m in each cell, the residual deviance is twice the sum of
    `saturated` less, for counts, total log(m) - size m; or, for proportions,
    total log(m) + (size - total) log(1 - m).
    """

    #: The sum of the events y.
    total: Array
    #: The sum of the sizes t.
    size: Array
    #: The sum of y^2 / t, for Pearson's chi-square.
    squares: Array
    #: The sum of (t - y)^2 / t, which keeps more digits where a proportion is near 1.
    other_squares: Array
    #: y log(y / t) - y for counts; y log(y / t) + (t - y) log(1 - y / t) for proportions.
    saturated: Array
    #: Whether these are proportions with t = 1 in every row: a yes or a no.
    binary: bool

    @classmethod
    def of(cls, response: Response, y: Array, t: Array, cell: Partition) -> "CountCells":
        """Sum the rows' events `y` and sizes `t` over each cell."""
        summed = summands(response, y, t, xlogy)
        binary = response.form == "proportion" and bool((t == 1).all())
        return cls(**{name: cell.sum(values) for name, values in summed.items()}, binary=binary)


def summands(
    response: Response, y: Any, t: Any, x_log_y: Callable[[Any, Any], Any]
) -> dict[str, Any]:
    """Return what each row adds to each field of `CountCells`.

    `y` and `t` are arrays or an engine's expressions, and `x_log_y` must suit them.
    """
    rest = x_log_y(t - y, (t - y) / t) if response.form == "proportion" else 0 - y
    return {
        "total": y,
        "size": t,
        "squares": y * y / t,
        "other_squares": (t - y) * (t - y) / t,
        "saturated": x_log_y(y, y / t) + rest,
    }


@dataclass(frozen=True)
class Fault:
    """A way for a row to be wrong."""

    column: str
    #: The column's values and where they are at fault, as arrays or an engine's expressions.
    values: Any
    found: Any
    advice: str

    def error(self, value: float, where: str = "") -> BadInputError:
        """Return the error for one faulty value. `where` is such as ' in line 4'."""
        shown = repr(float(value)).removesuffix(".0")
        return BadInputError(f"{self.column!r} has the value {shown}{where}, but {self.advice}")


def not_whole(values: Any, least: int) -> Any:
    """Mark the values that are not whole numbers from `least` to `LARGEST_COUNT`."""
    return (values < least) | (values > LARGEST_COUNT) | (values != values.round(0))


def faults(response: Response, y: Any, t: Any) -> list[Fault]:
    """Return each way in which the events `y` and sizes `t` of this response can be wrong."""
    name = written(response.column)
    if response.is_yes_or_no:
        advice = (
            "alone in proportion() it must hold 0 and 1. For so many out of n, write "
            f"'proportion({name}, n)'; for shares with no totals, write 'asin(sqrt({name}))'."
        )
        return [Fault(response.column, y, (y != 0) & (y != 1), advice)]
    advice = (
        "a count is a whole number, 0 or more. Correct it; or, if these are averages, rates or "
        f"per cents, give the numbers that were counted, or analyse '{name}' as it is."
    )
    found = [Fault(response.column, y, not_whole(y, 0), advice)]
    if not response.companions:
        return found
    size = response.companions[0]
    if response.form == "count":
        advice = "an exposure must be finite and above 0. Correct it, or delete the row."
        return [*found, Fault(size, t, (t < _EXPOSURES[0]) | (t > _EXPOSURES[1]), advice)]
    if response.of_failures:
        advice = "a number of failures is a whole number, 0 or more. Correct it, or delete the row."
        empty = f"so has {response.column!r}: that row has no trials. Delete it."
        return [
            *found,
            Fault(size, t - y, not_whole(t - y, 0), advice),
            Fault(size, t, t == 0, empty),
        ]
    bad_total = "a number of trials is a whole number, 1 or more. Correct it, or delete the row."
    excess = (
        f"it cannot exceed {size!r}, which must be the number of trials, not of failures. "
        "Correct one of them."
    )
    return [
        *found,
        Fault(size, t, not_whole(t, 1), bad_total),
        Fault(response.column, y, y > t, excess),
    ]


def neither_yes_nor_no(column: str, text: str | None, where: str = "") -> BadInputError:
    """Return the error for a word in a yes-or-no response that means neither."""
    shown = "other words" if text is None else quoted([text])
    return BadInputError(
        f"{column!r} has {shown}{where}, but alone in proportion() it must hold 1 and 0, "
        "yes and no, or true and false. Recode it so; or, for so many out of n, write "
        f"'proportion({written(column)}, n)'."
    )
