"""What a comparison procedure is given (`Pairs`), and what it gives back (`Verdicts`)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.data.validity import in_subset
from groupwise.errors import BadInputError, quoted
from groupwise.model.design.terms import level_named
from groupwise.model.estimates import Estimates
from groupwise.reading.columns.levels import label
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


@dataclass(frozen=True)
class Pairs:
    """The testable pairs of one family. The estimates are in order, the largest mean first."""

    estimates: Estimates
    procedure: Procedure
    options: Options
    #: For each pair, the positions of its two levels. The difference is first less second.
    first: Array
    second: Array
    difference: Array
    se: Array
    df: Array

    @property
    def k(self) -> int:
        """The number of means in the family."""
        return len(self.estimates.levels)

    @property
    def t(self) -> Array:
        """Each pair's |difference| / se."""
        return np.asarray(np.abs(self.difference) / self.se)

    @property
    def toward(self) -> Array:
        """Each pair's t, signed so that it is large in the direction that is tested."""
        signed = self.difference / self.se
        return {"both": self.t, "high": signed, "low": -signed}[self.options.side]

    @property
    def tails(self) -> int:
        """The number of tails of the test: 1 or 2."""
        return 2 if self.options.side == "both" else 1

    @property
    def even(self) -> bool:
        """Whether all differences have the same standard error and df, up to rounding."""
        return bool(np.ptp(self.se) <= 1e-9 * self.se[0] and np.allclose(self.df, self.df[0]))


@dataclass(frozen=True)
class Verdicts:
    """A procedure's results, each with an entry for every pair, or NaN if it has none."""

    statistic: Any = np.nan
    p: Any = np.nan
    #: Each interval is the difference plus or minus this many standard errors.
    critical_value: Any = np.nan
    #: Which pairs differ. It is given only by a procedure that has no p-values.
    differ: Array | None = None
    #: The df of the statistic, where they are not the error's.
    df: Array | None = None
    #: Rows of span, alpha, quantile and least range; used only if the pairs are even.
    critical_rows: list[tuple[float, float, float, float]] = field(default_factory=list)
    #: The p-values rest in part on seeded draws.
    simulated: bool = False


def control_among(
    levels: Sequence[str],
    factor: Term,
    within: Mapping[str, str],
    procedure: Procedure,
    options: Options,
) -> str | None:
    """Return the level that the option 'control' names, or None if it was not given.

    `within` names the subset or family, for the error if there is no such level.
    """
    if options.control is not None:
        what = f"a level of {term_name(factor)!r}{in_subset(within)}"
        return level_named(label(options.control), list(levels), what)
    if procedure.routine == "control":
        raise BadInputError(
            f"Dunnett's test needs the option 'control': one of {quoted(levels, 20, 'or')}."
        )
    return None
