"""The permutation law of Peto's statistic: rows change groups within their blocks.

A row takes its value or limit with it, so the pooled Kaplan-Meier curve stays as it is. The whole
statistic U' V^- U is computed afresh for each arrangement, V included. The p-value is then exact if
all groups have the same chance of each limit, and still right in large samples if they do not,
which it would not be from U alone. Neuhaus (1993), Ann. Statist. 21, 1760-1779.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import factorial, prod

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._shuffles import DRAWS, sampled_p
from groupwise.model.ranks.censored import PetoTest

#: Statistics this close count as equal. It is well above the error that `_RIDGE` brings.
_TIED = 1e-7
#: V is singular. U lies in its column space, so adding this share of its diagonal gives U' V^- U.
_RIDGE = 1e-11
#: Chi-square is too bold with this many groups, unless all are as large as the second number; and
#: with fewer groups if one is as small as the third. The calibration has the sizes.
_MANY_GROUPS, _LARGE, _TINY = 5, 50, 3
#: Above this, a p by chi-square is near enough, as nothing hangs on it.
_FAR_FROM_SIGNIFICANT = 0.1
#: So many hits give p to within 7% of itself.
_ENOUGH_HITS = 200
#: An arrangement makes about this many tables of rows by groups, which sets the size of a batch.
_TABLES = 4
#: Past this many rows times groups, the permutations would take more than a few seconds.
_MOST_WORK = 30_000


def chi_square_is_bold(test: PetoTest) -> bool:
    """Return whether the groups are so many, or one so small, that chi-square rejects too often."""
    n = np.bincount(test.place)
    return bool(n.min() < _LARGE if n.size >= _MANY_GROUPS else n.size > 2 and n.min() <= _TINY)


def peto_p(test: PetoTest, alpha: float, seed: int) -> tuple[float, str]:
    """Return the test's p-value, and how it was found: 'chi2', 'exact' or 'permutation'."""
    permutations, matters = PetoPermutations(test), test.p < max(_FAR_FROM_SIGNIFICANT, 2 * alpha)
    if matters and chi_square_is_bold(test) and permutations.work <= _MOST_WORK:
        return permutations.p_value(seed)
    return test.p, "chi2"


@dataclass(frozen=True)
class PetoPermutations:
    """The rearrangements of one test's rows."""

    test: PetoTest

    @property
    def work(self) -> int:
        """The size of one arrangement's table of rows by groups."""
        return self.test.place.size * self.test.groups.size

    def p_value(self, seed: int) -> tuple[float, str]:
        """Return p, and 'exact' if every arrangement was counted or 'permutation' if a sample."""
        observed = self._statistics(self.test.place[np.newaxis])[0]
        least = observed - _TIED * max(abs(observed), 1)
        if prod(_count_orders(labels) for labels in self._labels_by_block) <= DRAWS:
            arrangements = self._all_arrangements()
            batches = np.array_split(arrangements, 1 + len(arrangements) * self.work // 500_000)
            statistics = np.concatenate([self._statistics(batch) for batch in batches])
            return float((statistics >= least).mean()), "exact"

        def as_extreme(generator: np.random.Generator, draws: int) -> Array:
            shuffled = [
                generator.permuted(np.tile(labels, (draws, 1)), axis=1)
                for labels in self._labels_by_block
            ]
            return np.asarray(self._statistics(np.hstack(shuffled)) >= least)

        return sampled_p(as_extreme, _TABLES * self.work, seed, _ENOUGH_HITS), "permutation"

    @cached_property
    def _labels_by_block(self) -> list[Array]:
        return np.split(self.test.place, np.flatnonzero(np.diff(self.test.walk.block)) + 1)

    def _all_arrangements(self) -> Array:
        """Return a row for each way to combine one order from every block."""
        orders = [_distinct_orders(labels) for labels in self._labels_by_block]
        rest, columns = np.arange(prod(len(each) for each in orders)), []
        for each in orders:
            rest, chosen = np.divmod(rest, len(each))
            columns.append(each[chosen])
        return np.hstack(columns)

    def _statistics(self, arrangements: Array) -> Array:
        """Return U' V^- U for each row of group labels."""
        test, walk, k = self.test, self.test.walk, self.test.groups.size
        # The axes are arrangement, group and row.
        member = arrangements[:, np.newaxis, :] == np.arange(k)[:, np.newaxis]
        u = member @ test.row_scores

        # At a step, the rows from its first to the end of its block are at risk.
        counting = test.step_weights > 0
        first = walk.first_rows[counting]
        end = walk.block.searchsorted(walk.block[first], "right")
        before = np.zeros((len(arrangements), k, walk.block.size + 1), np.int32)
        np.cumsum(member, axis=2, dtype=np.int32, out=before[:, :, 1:])
        at_risk = before.take(end, axis=2) - before.take(first, axis=2)
        weighted = at_risk * np.sqrt(test.step_weights[counting])

        v, diagonal = -(weighted @ weighted.transpose(0, 2, 1)), np.arange(k)
        v[:, diagonal, diagonal] = 0
        variances = -v.sum(axis=2)  # the rows of V sum to zero
        # A group that is never at risk beside another has U = 0, so any variance will do.
        variances[variances <= 0] = 1
        v[:, diagonal, diagonal] = variances * (1 + _RIDGE)
        return np.asarray((u * np.linalg.solve(v, u[:, :, np.newaxis])[:, :, 0]).sum(axis=1))


def _count_orders(labels: Array) -> int:
    """Return the multinomial coefficient: how many distinct orders these labels have."""
    return factorial(labels.size) // prod(factorial(n) for n in np.bincount(labels))


def _distinct_orders(labels: Array) -> Array:
    """Return a row for each distinct order of these labels."""
    if (labels == labels[0]).all():
        return labels[np.newaxis]
    rest = _distinct_orders(labels[labels != labels[0]])
    orders = []
    for places in combinations(range(labels.size), rest.shape[1]):
        order = np.full((len(rest), labels.size), labels[0])
        order[:, list(places)] = rest
        orders.append(order)
    return np.vstack(orders)
