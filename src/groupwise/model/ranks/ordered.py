"""Tests for a trend across ordered levels: Jonckheere's and, in blocks, Page's.

Each has a `score`: its statistic less the mean under shuffling, doubled to be a whole number.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from groupwise import limits
from groupwise.arrays import Array
from groupwise.distributions._rank_exact import TooMuchWorkError
from groupwise.distributions._shuffles import DRAWS, sampled_p
from groupwise.distributions._trend_exact import kendall_law, page_law
from groupwise.model.ranks.rank_sums import too_large_to_count

#: Steps of an exact count. Unasked that is a fraction of a second; asked for, half a minute.
_AUTO_WORK, _ASKED_WORK = 30_000, 3_000_000


class TrendTest(ABC):
    """A rank test for a trend, with an exact, permutation or normal p-value."""

    name: str

    @property
    @abstractmethod
    def score(self) -> int:
        """Twice the statistic's excess over its mean under shuffling: a whole number."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The mean of the statistic under shuffling."""

    @property
    @abstractmethod
    def variance(self) -> float:
        """The variance of the score under shuffling, given the ties."""

    @abstractmethod
    def _null_distribution(self, budget: int) -> Array:
        """Return the chances of the scores -m to m; TooMuchWorkError past `budget` steps."""

    @abstractmethod
    def _sampled_p(self, side: str, seed: int) -> float:
        """Return the p-value from random shuffles."""

    @property
    def statistic(self) -> float:
        return self.mean + self.score / 2

    @property
    def z(self) -> float:
        return float(self.score / np.sqrt(self.variance))

    def p_value(self, method: str, side: str, seed: int, coarse: bool) -> tuple[float, str]:
        """Return the p-value, and whether it is 'exact', by 'permutation' or 'normal'.

        `method` is one of these or 'auto', which counts if it can, and else permutes `coarse` data.
        `side` is 'high', 'low' or 'both'.
        """
        if method in ("auto", "exact"):
            with suppress(TooMuchWorkError):
                law = self._null_distribution(_AUTO_WORK if method == "auto" else _ASKED_WORK)
                scores = np.arange(law.size) - law.size // 2
                return min(float(law[self._as_extreme(scores, side)].sum()), 1.0), "exact"
        if method == "exact":
            raise too_large_to_count("normal")
        if method == "permutation" or (method == "auto" and coarse):
            return self._sampled_p(side, seed), "permutation"
        tails = {"both": 2 * ndtr(-abs(self.z)), "high": ndtr(-self.z), "low": ndtr(self.z)}
        return float(tails[side]), "normal"

    def _as_extreme(self, scores: Array, side: str) -> Array:
        """Return which of these scores are at least as extreme as the data's, on this side."""
        if side == "both":
            return np.asarray(np.abs(scores) >= abs(self.score))
        return scores >= self.score if side == "high" else scores <= self.score


@dataclass(frozen=True)
class Jonckheere(TrendTest):
    """Jonckheere's J: the number of pairs from two levels in which the later level is larger.

    Ties count a half. The mean is (N^2 - sum n_i^2) / 4, and the score is Kendall's S between value
    and level. Jonckheere (1954), Biometrika 41, 133-145.
    """

    name = "Jonckheere"

    #: Each level's sorted values, in the levels' order.
    groups: Sequence[Array]

    @cached_property
    def _n(self) -> Array:
        return np.array([group.size for group in self.groups])

    @cached_property
    def _ties(self) -> Array:
        return np.unique(np.concatenate(self.groups), return_counts=True)[1]

    @cached_property
    def score(self) -> int:
        return _merge_and_score(self.groups)[1]

    @property
    def mean(self) -> float:
        return float(self._n.sum() ** 2 - self._n @ self._n) / 4

    @cached_property
    def variance(self) -> float:
        """The variance of Kendall's S with ties, in a form that has no cancellation.

            var = T_levels T_values / (9 n (n - 1) (n - 2)) + P_levels P_values / (2 n (n - 1))

        P and T count the ordered pairs and triples that are not all tied, in level or in value.
        """
        n = int(self._n.sum())

        def untied(sizes: Array) -> tuple[int, int]:
            tied = sizes[sizes > 1].astype(object)
            pairs = n * (n - 1) - (tied * (tied - 1)).sum()
            return pairs, n * (n - 1) * (n - 2) - (tied * (tied - 1) * (tied - 2)).sum()

        (level_pairs, level_triples), (pairs, triples) = untied(self._n), untied(self._ties)
        of_triples = level_triples * triples / (9 * n * (n - 1) * max(n - 2, 1))
        return of_triples + level_pairs * pairs / (2 * n * (n - 1))

    def _null_distribution(self, budget: int) -> Array:
        return kendall_law(self._n, self._ties, budget)

    def _sampled_p(self, side: str, seed: int) -> float:
        # The score treats levels and ties alike, so the fewer of them are shuffled as labels.
        shuffled, runs = sorted((self._n, self._ties), key=len)
        labels = np.repeat(np.arange(shuffled.size), shuffled)
        limits.DRAWS.check(DRAWS * labels.size * shuffled.size / 2, "A permutation test this size")

        def as_extreme(generator: np.random.Generator, draws: int) -> Array:
            dealt = generator.permuted(np.tile(labels, (draws, 1)), axis=1)
            scores, lower = np.zeros(draws, dtype=int), np.zeros((draws, runs.size), dtype=int)
            for label in range(shuffled.size):
                own = np.add.reduceat(dealt == label, runs.cumsum() - runs, axis=1, dtype=int)
                through = lower.cumsum(axis=1)
                before, after = through - lower, through[:, -1:] - through
                scores += (own * (before - after)).sum(axis=1)
                lower += own
            return self._as_extreme(scores, side)

        return sampled_p(as_extreme, labels.size, seed)


def _merge_and_score(groups: Sequence[Array]) -> tuple[Array, int]:
    """Return all the groups' values in order, and the rising pairs less the falling ones."""
    if len(groups) == 1:
        return groups[0], 0
    half = len(groups) // 2
    (early, among_early), (late, among_late) = (
        _merge_and_score(groups[:half]),
        _merge_and_score(groups[half:]),
    )
    rising = early.searchsorted(late).sum()
    falling = (early.size - early.searchsorted(late, "right")).sum()
    return np.sort(np.concatenate([early, late])), among_early + among_late + int(rising - falling)


@dataclass(frozen=True)
class Page(TrendTest):
    """Page's L = sum_j j R_j, for R_j the sum of level j's midranks within blocks.

    For k levels in b blocks its mean is b k (k + 1)^2 / 4. Page (1963), J. Amer. Statist. Assoc.
    58, 216-230.
    """

    name = "Page"

    #: A row for each block, and a column for each level in order.
    ranks: Array

    @cached_property
    def _centred(self) -> Array:
        """Twice each rank less the block's mean of those: whole numbers."""
        return np.asarray(np.rint(2 * self.ranks).astype(int) - (self.ranks.shape[1] + 1))

    @cached_property
    def score(self) -> int:
        return int(self._centred.sum(axis=0) @ np.arange(self.ranks.shape[1]))

    @property
    def mean(self) -> float:
        b, k = self.ranks.shape
        return float(b * k * (k + 1) ** 2 / 4)

    @property
    def variance(self) -> float:
        k = self.ranks.shape[1]
        return float(k * (k + 1) / 12 * (self._centred**2.0).sum())

    def _null_distribution(self, budget: int) -> Array:
        if self.ranks.size > budget:
            raise TooMuchWorkError
        return page_law(Counter(map(tuple, np.sort(self._centred, axis=1).tolist())), budget)

    def _sampled_p(self, side: str, seed: int) -> float:
        limits.DRAWS.check(DRAWS * self.ranks.size, "A permutation test this size")

        def as_extreme(generator: np.random.Generator, draws: int) -> Array:
            dealt = generator.permuted(np.tile(self._centred, (draws, 1, 1)), axis=2)
            return self._as_extreme(dealt.sum(axis=1) @ np.arange(self.ranks.shape[1]), side)

        return sampled_p(as_extreme, self.ranks.size, seed)
