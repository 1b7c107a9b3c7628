"""Wilcoxon's rank-sum and signed-rank tests, exact with ties.

Wilcoxon (1945), Biometrics Bulletin 1, 80-83.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.ranks import TIE_TOLERANCE, midranks

#: Up to so many values, or pairs, the exact law takes a few hundredths of a second.
_EXACT_VALUES, _EXACT_PAIRS = 100, 300


@dataclass(frozen=True)
class Wilcoxon:
    """The sum of the `chosen` midranks, as one of all the ways to choose.

    For two groups the chosen are one group's, and their number is fixed. For signed ranks they are
    the positive values', and any set is as likely as another.
    """

    ranks: Array
    chosen: Array
    is_signed: bool

    @classmethod
    def of_groups(cls, one: Array, other: Array, against: float = 0) -> "Wilcoxon":
        """Return the test that `one`, less `against`, lies where `other` does."""
        values = np.concatenate([one - against, other])
        tolerance = _tolerance(one, other, against) if against else 0
        return cls(midranks(values, tolerance=tolerance), np.arange(values.size) < one.size, False)

    @classmethod
    def of_pairs(cls, one: Array, other: Array, against: float = 0) -> "Wilcoxon":
        """Return the test that one - other is symmetric about `against`. Zeros are dropped."""
        differences, tolerance = one - other - against, _tolerance(one, other, against)
        differences = differences[np.abs(differences) > tolerance]
        return cls(midranks(np.abs(differences), tolerance=tolerance), differences > 0, True)

    @property
    def statistic(self) -> float:
        """R's V for signed ranks; for two groups its W, the rank sum less its least value."""
        n = self.chosen.sum()
        return float(self._sum - (0 if self.is_signed else n * (n + 1) / 2))

    @property
    def _sum(self) -> float:
        return float(self.ranks[self.chosen].sum())

    @property
    def _expected(self) -> float:
        return float(self.ranks.sum() * (0.5 if self.is_signed else self.chosen.mean()))

    def method(self, asked: str) -> str:
        """Return 'exact' or 'normal': what was `asked`, or for 'auto' whichever suits the size."""
        if asked != "auto":
            return asked
        most = _EXACT_PAIRS if self.is_signed else _EXACT_VALUES
        return "exact" if self.ranks.size <= most else "normal"

    def p(self, side: str, asked: str = "auto") -> float:
        """Return the p-value for a sum that is 'high', 'low', or on 'both' sides of its mean."""
        if not self.ranks.size:
            return 1.0
        excess = self._sum - self._expected
        if self.method(asked) == "exact":
            law = self._law
            others = np.arange(law.size) / 2 - self._expected
            toward = {"high": np.positive, "low": np.negative, "both": np.abs}[side]
            return min(float(law[toward(others) >= toward(excess) - 1e-9].sum()), 1.0)
        if not self._variance:
            return 1.0
        distance = {"high": excess, "low": -excess, "both": abs(excess)}[side]
        tail = float(ndtr(-(distance - 0.5) / np.sqrt(self._variance)))  # corrected for continuity
        return min(tail * (2 if side == "both" else 1), 1.0)

    @property
    def smallest_p(self) -> float:
        """The two-sided p of the most extreme outcome that these ranks allow."""
        order = np.argsort(self.ranks)
        count = order.size if self.is_signed else self.chosen.sum()
        ends = (np.isin(np.arange(order.size), each[:count]) for each in (order, order[::-1]))
        return min(Wilcoxon(self.ranks, chosen, self.is_signed).p("both") for chosen in ends)

    @property
    def _variance(self) -> float:
        if self.is_signed:
            return float(self.ranks @ self.ranks / 4)
        n, share = self.ranks.size, self.chosen.mean()
        return float(n * share * (1 - share) * self.ranks.var(ddof=1))

    @cached_property
    def _law(self) -> Array:
        """The chance of each value of twice the sum, which is whole, built up rank by rank."""
        doubled, n = np.rint(2 * self.ranks).astype(int), int(self.chosen.sum())
        size, rows = doubled.sum() + 1, 1 if self.is_signed else n + 1
        limits.EXACT_STEPS.check(float(doubled.size) * rows * size, "An exact p-value")
        # For two groups, row j counts the sets of j ranks.
        ways = np.zeros((rows, size))
        ways[0, 0] = 1
        for rank in doubled.tolist():
            if self.is_signed:
                ways[0, rank:] += ways[0, :-rank]
            else:
                ways[1:, rank:] += ways[:-1, :-rank]
            ways /= 2  # keeps the counts inside a float
        return np.asarray(ways[-1] / ways[-1].sum())


def _tolerance(one: Array, other: Array, against: float) -> float:
    """Return the gap within which differences of these values are equal in decimals."""
    values = np.abs(np.concatenate([one, other, [against]]))
    return float(TIE_TOLERANCE / 100 * values[np.isfinite(values)].max())
