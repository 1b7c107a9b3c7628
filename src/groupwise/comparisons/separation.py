"""Means under separation: a level whose counts are all 0, or all 100%, has an infinite estimate.

Its standard error is infinite too, so a Wald test would never tell it from anything. A difference
that involves one is tested instead by the signed root of the rise in deviance.

A level with only a few events is nearly separated: far from another level, its standard error grows
faster than the difference (Hauck and Donner 1977, J. Amer. Statist. Assoc. 72, 851-853). Such a
difference, if Wald's test misses it, is tested in the same way, and its limits come from the
profile of the deviance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions import studentized_range
from groupwise.model.estimates import Estimates
from groupwise.model.satterthwaite import Precision

#: On the link's scale, a sevenfold ratio. At a narrower gap Wald's t is within a quarter of that
#: from the deviance, even for a level with one event.
WIDE_GAP = 2.0


class Profile(Protocol):
    """Tests and limits for a combination l'b of a model's coefficients, from its deviance."""

    def t_by_deviance(self, row: Array) -> float:
        """Return t for l'b = 0."""

    def limit_by_deviance(self, row: Array, t: float) -> float:
        """Return the value of l'b that lies `t` above its estimate; NaN if none is found."""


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
    #: For each level, whether it is finite but nearly separated.
    sparse: Array
    #: A square mask of the finite pairs to test by deviance, as when Wald's test misses them.
    understated: Array
    #: -1 or 1 for a level at minus or plus infinity; 0 if it is finite or only partly separated.
    side: Array
    #: Each level's combination of the coefficients.
    rows: Array
    #: The same for use in pairs, where levels with the same data share one, and so share refits.
    pair_rows: Array
    profile: Profile
    #: The df of a t from the deviance that involves a hidden level.
    df: float

    @classmethod
    def of(
        cls,
        plain: Estimates,
        hidden: Array,
        sparse: Array,
        side: Array,
        rows: Array,
        twin: Array,
        profile: Profile,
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
        none = np.zeros((hidden.size, hidden.size), dtype=bool)
        whole = cls(
            plain.levels, plain.n, plain.mean, 0.0, matrices, plain.classes,
            plain.precision, hidden, sparse, none, side, rows, rows[twin], profile, df,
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
            sparse=self.sparse[chosen],
            understated=self.understated[np.ix_(chosen, chosen)],
            side=self.side[chosen],
            rows=self.rows[chosen],
            pair_rows=self.pair_rows[chosen],
        )

    def t_of_pairs(self, first: Array, second: Array) -> Array:
        """Return each pair's t from the deviance. It is 0 for two levels at the same infinity."""
        t = np.zeros(first.size)
        for at, (one, other) in enumerate(zip(first, second, strict=True)):
            if not self.side[one] or self.side[one] != self.side[other]:
                t[at] = self.profile.t_by_deviance(self.pair_rows[one] - self.pair_rows[other])
        return t

    def missed_by_wald(self, alpha: float) -> tuple[Array, Array, Array]:
        """Return the wide pairs with a sparse level that Wald's t fails to separate.

        The three arrays are each pair's first level, its second, and its critical t.
        """
        k = len(self.levels)
        first, second = np.triu_indices(k, 1)
        gap = np.abs(self.mean[first] - self.mean[second])
        chosen = (gap > WIDE_GAP) & (self.sparse[first] | self.sparse[second])
        chosen &= ~self.hidden[first] & ~self.hidden[second]
        chosen &= self.classes[first] == self.classes[second]
        first, second, gap = first[chosen], second[chosen], gap[chosen]
        if not chosen.any():
            return first, second, gap
        variance, df = self.of_differences(first, second)
        critical = studentized_range.isf(alpha, k, df) / np.sqrt(2)
        missed = gap / np.sqrt(variance) < critical
        return first[missed], second[missed], critical[missed]

    def with_understated(self, alpha: float) -> Self:
        """Return the estimates with each missed pair that the deviance does separate marked."""
        first, second, critical = self.missed_by_wald(alpha)
        found = np.abs(self.t_of_pairs(first, second)) > critical
        understated = self.understated.copy()
        understated[first[found], second[found]] = understated[second[found], first[found]] = True
        return replace(self, understated=understated)

    def limits_of(self, rows: Array, critical: Array) -> Array:
        """Return the lower and upper limit of each row times the coefficients, as two rows."""
        ends = [
            [
                self.profile.limit_by_deviance(row, sign * t)
                for row, t in zip(rows, critical, strict=True)
            ]
            for sign in (-1, 1)
        ]
        return np.array(ends)


def hidden_levels(estimates: Estimates) -> Array:
    """Return a mask of the levels whose means involve an infinite coefficient."""
    if isinstance(estimates, SeparatedEstimates):
        return estimates.hidden
    return np.zeros(len(estimates.levels), dtype=bool)


def endless(signs: Array) -> Array:
    """Return infinity with the sign of each entry, and 0 where the entry is 0 or NaN."""
    return np.select([signs > 0, signs < 0], [np.inf, -np.inf], 0.0)
