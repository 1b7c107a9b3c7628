"""Means under separation: a level whose counts are all 0, or all 100%, has an infinite estimate.

Its standard error is infinite too, so a Wald test would never tell it from anything. A difference
that involves one is tested instead by the signed root of the rise in deviance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from groupwise.arrays import Array
from groupwise.model.estimates import Estimates
from groupwise.model.satterthwaite import Precision


@dataclass(frozen=True)
class SeparatedEstimates(Estimates):
    """Estimates in which each separated level has a finite stand-in mean and variance.

    The stand-ins are never shown. They put the level in order, and serve the procedures that need a
    covariance. The last of the `matrices` holds the stand-in variances.
    """

    #: The fit's own `precision`, for combinations of finite means. It takes all but the last
    #: matrix.
    rule: Callable[[Array], Precision]
    #: For each level, whether its mean involves an infinite coefficient.
    hidden: Array
    #: -1 or 1 for a level at minus or plus infinity; 0 if it is finite or only partly separated.
    side: Array
    #: Each level's combination of the coefficients.
    rows: Array
    #: The same for use in pairs, where levels with the same data share one, and so share refits.
    pair_rows: Array
    #: The signed root of the deviance test that a combination of the coefficients is zero; its df.
    t_of: Callable[[Array], float]
    df: float

    @classmethod
    def of(
        cls,
        plain: Estimates,
        hidden: Array,
        side: Array,
        rows: Array,
        twin: Array,
        t_of: Callable[[Array], float],
        df: float,
    ) -> "SeparatedEstimates":
        """Add stand-ins to `plain`, in which each hidden level has the average of the others.

        The stand-in variance is half the median variance of the differences between successive
        finite levels, or 1 if there are none. `twin` gives for each level the first level that
        could change places with it.
        """
        finite, variance = np.flatnonzero(~hidden), np.nan
        if finite.size > 1:
            variance = np.median(plain.of_differences(finite[:-1], finite[1:]).variance) / 2
        variance = variance if variance > 0 else 1.0
        matrices = np.concatenate([plain.matrices, np.diag(variance * hidden)[None]])
        whole = cls(
            plain.levels, plain.n, plain.mean, 0.0, matrices, plain.classes,
            plain.precision, hidden, side, rows, rows[twin], t_of, df,
        )  # fmt: skip
        return replace(whole, mean=whole._stand_in_means())

    def _stand_in_means(self) -> Array:
        """Return the means, with each hidden level put t standard errors from a finite one.

        That is the largest finite mean for a level at plus infinity, and otherwise the smallest.
        Levels at the same infinity then share their average, so that they tie.
        """
        mean, finite = self.mean.copy(), np.flatnonzero(~self.hidden)
        in_order = finite[np.argsort(mean[finite])] if finite.size else np.zeros(1, dtype=int)
        for level in np.flatnonzero(self.hidden):
            near = in_order[-1 if self.side[level] > 0 else 0]
            pair = np.array([level]), np.array([near])
            if near != level:
                se = np.sqrt(self.of_differences(*pair).variance)
                mean[level] = mean[near] + (self.t_of_pairs(*pair) * se).item()
        for side in (-1, 1):
            if (alike := self.side == side).any():
                mean[alike] = mean[alike].mean()
        return mean

    @property
    def covariance(self) -> Array:
        return np.asarray(self.matrices[0] + self.matrices[-1])

    def precision(self, forms: Array) -> Precision:
        (variance, df), separated = self.rule(forms[:-1]), forms[-1] > 0
        return Precision(
            np.where(separated, forms[0] + forms[-1], variance), np.where(separated, self.df, df)
        )

    def only(self, chosen: Array) -> Self:
        return replace(
            super().only(chosen),
            hidden=self.hidden[chosen],
            side=self.side[chosen],
            rows=self.rows[chosen],
            pair_rows=self.pair_rows[chosen],
        )

    def t_of_pairs(self, first: Array, second: Array) -> Array:
        """Return each pair's t from the deviance. It is 0 for two levels at the same infinity."""
        t = np.zeros(first.size)
        for at, (one, other) in enumerate(zip(first, second, strict=True)):
            if not self.side[one] or self.side[one] != self.side[other]:
                t[at] = self.t_of(self.pair_rows[one] - self.pair_rows[other])
        return t


def hidden_levels(estimates: Estimates) -> Array:
    """Return a mask of the levels whose means involve an infinite coefficient."""
    if isinstance(estimates, SeparatedEstimates):
        return estimates.hidden
    return np.zeros(len(estimates.levels), dtype=bool)


def endless(signs: Array) -> Array:
    """Return infinity with the sign of each entry, and 0 where the entry is 0 or NaN."""
    return np.select([signs > 0, signs < 0], [np.inf, -np.inf], 0.0)
