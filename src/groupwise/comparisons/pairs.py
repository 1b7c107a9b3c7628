"""The pairs of one family of means, and what a procedure decides about them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.data.validity import in_subset
from groupwise.errors import NotApplicableError, quoted
from groupwise.model.design.terms import level_named
from groupwise.model.estimates import Estimates
from groupwise.reading.columns.levels import label
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


@dataclass(frozen=True)
class Pairs:
    """The pairs that can be tested. The estimates are in order, the largest mean first."""

    estimates: Estimates
    procedure: Procedure
    options: Options
    first: Array
    second: Array
    difference: Array
    se: Array
    df: Array

    @property
    def k(self) -> int:
        return len(self.estimates.levels)

    @property
    def t(self) -> Array:
        return np.asarray(np.abs(self.difference) / self.se)

    @property
    def toward(self) -> Array:
        """t, signed so that it is large in the direction that is tested."""
        signed = self.difference / self.se
        return {"both": self.t, "high": signed, "low": -signed}[self.options.side]

    @property
    def tails(self) -> int:
        return 2 if self.options.side == "both" else 1

    @property
    def even(self) -> bool:
        """Whether every difference is as precise as every other."""
        return bool(np.ptp(self.se) <= 1e-9 * self.se[0] and np.allclose(self.df, self.df[0]))


@dataclass(frozen=True)
class Verdicts:
    statistic: Any = np.nan
    p: Any = np.nan
    #: Each interval is the difference plus or minus this many standard errors.
    reach: Any = np.nan
    #: Only where there is no p to decide it.
    differ: Array | None = None
    #: If not the error's.
    df: Array | None = None
    #: Rows of span, alpha, quantile and least range; used only if the pairs are even.
    critical: list[tuple[float, float, float, float]] = field(default_factory=list)
    #: The p-values rest in part on seeded draws.
    simulated: bool = False


def control_among(
    levels: Sequence[str],
    factor: Term,
    within: Mapping[str, str],
    procedure: Procedure,
    options: Options,
) -> str | None:
    if options.control is not None:
        what = f"a level of {term_name(factor)!r}{in_subset(within)}"
        return level_named(label(options.control), list(levels), what)
    if procedure.routine == "control":
        raise NotApplicableError(
            f"Dunnett's test needs the option 'control': one of {quoted(levels, 20, 'or')}."
        )
    return None
