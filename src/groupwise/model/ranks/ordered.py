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
from groupwise.errors import NotApplicableError

#: Steps of an exact count. Unasked that is a fraction of a second; asked for, half a minute.
_AUTO_WORK, _ASKED_WORK = 30_000, 3_000_000


class TrendTest(ABC):
    name: str

    @property
    @abstractmethod
    def score(self) -> int: ...

    @property
    @abstractmethod
    def mean(self) -> float:
        """Of the statistic under shuffling."""

    @property
    @abstractmethod
    def variance(self) -> float:
        """Of the score under shuffling, given the ties."""

    @abstractmethod
    def _law(self, budget: int) -> Array:
        """The chances of the scores from -m to m."""

    @abstractmethod
    def _sampled_p(self, side: str, seed: int) -> float: ...

    @property
    def statistic(self) -> float:
        return self.mean + self.score / 2

    @property
    def z(self) -> float:
        return float(self.score / np.sqrt(self.variance))

    def p_value(self, method: str, side: str, seed: int, coarse: bool) -> tuple[float, str]:
        """And how it was found. 'auto' counts if it can, and else permutes `coarse` data."""
        if method in ("auto", "exact"):
            with suppress(TooMuchWorkError):
                law = self._law(_AUTO_WORK if method == "auto" else _ASKED_WORK)
                scores = np.arange(law.size) - law.size // 2
                return min(float(law[self._as_extreme(scores, side)].sum()), 1.0), "exact"
        if method == "exact":
            raise NotApplicableError(
                "An exact count for a sample of this size would take minutes or far longer. "
                "Use p_method 'permutation', which samples the same arrangements, or 'normal'."
            )
        if method == "permutation" or (method == "auto" and coarse):
            return self._sampled_p(side, seed), "permutation"
        tails = {"both": 2 * ndtr(-abs(self.z)), "high": ndtr(-self.z), "low": ndtr(self.z)}
        return float(tails[side]), "normal"

    def _as_extreme(self, scores: Array, side: str) -> Array:
        if side == "both":
            return np.asarray(np.abs(scores) >= abs(self.score))
        return scores >= self.score if side == "high" else scores <= self.score


@dataclass(frozen=True)
class Jonckheere(TrendTest):
    """Counts the pairs from two levels in which the later level's value is larger, ties a half.

    Its score is Kendall's S between value and level.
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
        return _merged(self.groups)[1]

    @property
    def mean(self) -> float:
        return float(self._n.sum() ** 2 - self._n @ self._n) / 4

    @cached_property
    def variance(self) -> float:
        """Kendall's, in a form with no cancellation: from the pairs and triples not all tied."""
        n = int(self._n.sum())

        def untied(sizes: Array) -> tuple[int, int]:
            tied = sizes[sizes > 1].astype(object)
            pairs = n * (n - 1) - (tied * (tied - 1)).sum()
            return pairs, n * (n - 1) * (n - 2) - (tied * (tied - 1) * (tied - 2)).sum()

        (level_pairs, level_triples), (pairs, triples) = untied(self._n), untied(self._ties)
        of_triples = level_triples * triples / (9 * n * (n - 1) * max(n - 2, 1))
        return of_triples + level_pairs * pairs / (2 * n * (n - 1))

    def _law(self, budget: int) -> Array:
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


def _merged(groups: Sequence[Array]) -> tuple[Array, int]:
    """All their values in order, and the rising pairs less the falling ones."""
    if len(groups) == 1:
        return groups[0], 0
    half = len(groups) // 2
    (early, among_early), (late, among_late) = _merged(groups[:half]), _merged(groups[half:])
    rising = early.searchsorted(late).sum()
    falling = (early.size - early.searchsorted(late, "right")).sum()
    return np.sort(np.concatenate([early, late])), among_early + among_late + int(rising - falling)


@dataclass(frozen=True)
class Page(TrendTest):
    """L = the sum of j times level j's sum of midranks within blocks."""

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

    def _law(self, budget: int) -> Array:
        if self.ranks.size > budget:
            raise TooMuchWorkError
        return page_law(Counter(map(tuple, np.sort(self._centred, axis=1).tolist())), budget)

    def _sampled_p(self, side: str, seed: int) -> float:
        limits.DRAWS.check(DRAWS * self.ranks.size, "A permutation test this size")

        def as_extreme(generator: np.random.Generator, draws: int) -> Array:
            dealt = generator.permuted(np.tile(self._centred, (draws, 1, 1)), axis=2)
            return self._as_extreme(dealt.sum(axis=1) @ np.arange(self.ranks.shape[1]), side)

        return sampled_p(as_extreme, self.ranks.size, seed)
