"""Means of which some are infinite on the link's scale, as for a level whose counts are all 0.

Their standard errors are infinite too, so a Wald test would never tell them from anything. Whatever
involves one is tested by the signed root of the rise in deviance instead.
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
    """A level at the edge has a stand-in mean and variance, which are never shown.

    They put it in order, and serve the procedures that need a covariance. The last of the
    `matrices` holds those variances.
    """

    #: Reads the other matrices.
    rule: Callable[[Array], Precision]
    #: For each level, whether it is at the edge; and its side, or 0 if only a part of it is.
    hidden: Array
    side: Array
    #: Each level's combination of the coefficients.
    rows: Array
    #: The same for use in pairs, where levels with the same data share one, and so share refits.
    pair_rows: Array
    #: t for any such combination, and its df.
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
        """In `plain`, each hidden level has the average of the others.

        `twin` gives for each level the first that could change places with it.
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
        return replace(whole, mean=whole._placed())

    def _placed(self) -> Array:
        """Each hidden level lies as many standard errors from its neighbour as their t says."""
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
        (variance, df), at_edge = self.rule(forms[:-1]), forms[-1] > 0
        return Precision(
            np.where(at_edge, forms[0] + forms[-1], variance), np.where(at_edge, self.df, df)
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
        t = np.zeros(first.size)
        for at, (one, other) in enumerate(zip(first, second, strict=True)):
            if not self.side[one] or self.side[one] != self.side[other]:
                t[at] = self.t_of(self.pair_rows[one] - self.pair_rows[other])
        return t


def hidden_levels(estimates: Estimates) -> Array:
    if isinstance(estimates, SeparatedEstimates):
        return estimates.hidden
    return np.zeros(len(estimates.levels), dtype=bool)


def endless(signs: Array) -> Array:
    """Infinite with these signs, and 0 where there is none."""
    return np.select([signs > 0, signs < 0], [np.inf, -np.inf], 0.0)
