"""The Kruskal-Wallis and Friedman statistics, as one, and the choice of their p-value."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition
from groupwise.data.sample import Sample
from groupwise.distributions._classical import chi2_sf
from groupwise.distributions._rank_exact import Block, RankSums, TooMuchWorkError
from groupwise.errors import NotApplicableError, TooLargeError
from groupwise.request.formula import Term

#: The forecast of work that an exact count may have, and the work at which it gives up.
#: Unasked that is under a second; asked for, under half a minute.
_AUTO_WORK, _ASKED_WORK = (2e7, 8e6), (4e8, 6e8)
#: No larger sample is counted exactly, or permuted unasked.
SMALL = 1_000
#: Without ties the far tail is lighter than chi-square's, so no permutation reaches this one.
_OUT_OF_REACH = 1e-9


def whitening(covariance: Array, sizes: Array) -> Array:
    """Return a matrix W for which W'W is a generalised inverse of `covariance`.

    W has a row for each df. Rounding error is judged against `sizes`, the scale of each variance.
    """
    scale = 1 / np.sqrt(np.where(sizes > 0, sizes, 1))
    values, vectors = np.linalg.eigh(covariance * np.outer(scale, scale))
    kept = values > 1e-10
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T * scale)


def too_large_to_count(approximation: str) -> TooLargeError:
    """Return the error for an exact p that is out of reach, naming the large-sample p_method."""
    return TooLargeError(
        "An exact count for a sample of this size would take minutes or far longer. "
        f"Use p_method 'permutation', which samples the same arrangements, or {approximation!r}."
    )


def is_coarse(sample: Sample, n: Array) -> bool:
    """Return whether a large-sample p would be rough, so that it is better to permute.

    It is with 150 values or fewer, or if the smallest of the groups of sizes `n` expects fewer than
    8 values outside the largest tie.
    """
    total = sample.layout.total
    untied = 1 - np.unique(sample.grouped, return_counts=True)[1].max() / total
    return bool(total <= 150 or n.min() * untied < 8)


@dataclass(frozen=True)
class RankSumTest:
    """The rank-sum test: Kruskal and Wallis's H in one block, Friedman's Xf in many.

    In a block of m values a rank scores (rank - (m + 1) / 2) sqrt(12 / (m + 1)). A holds the scores
    summed by treatment and V their covariance under shuffling within blocks; the statistic is A'
    V^- A, on rank(V) df. Skillings and Mack (1981), Technometrics 23, 171-177.
    """

    sample: Sample
    factor: Term
    blocks: Term
    #: The cells of the ranks within those blocks, if the caller has them.
    ranked: Cells | None = None

    @cached_property
    def ranks(self) -> Cells:
        return self.ranked or self.sample.rank_cells(self.blocks)

    @cached_property
    def _treatment(self) -> Partition:
        return self.sample.layout.partition(self.factor)

    @cached_property
    def block(self) -> Partition:
        return self.sample.layout.partition(self.blocks)

    @cached_property
    def block_sizes(self) -> Array:
        return self.block.sum(self.sample.layout.n)

    @cached_property
    def n(self) -> Array:
        return self._treatment.sum(self.sample.layout.n)

    @cached_property
    def mean_ranks(self) -> Array:
        ranks = self.ranks
        return self._treatment.mean(ranks.mean[:, 0] + ranks.origin[0], self.sample.layout.n)

    @cached_property
    def _deviations(self) -> Array:
        """Each cell's mean rank less its block's."""
        centres = (self.block_sizes + 1) / 2 - self.ranks.origin[0]
        return np.asarray(self.ranks.mean[:, 0] - centres[self.block.index])

    @cached_property
    def block_ss(self) -> Array:
        """The sum of squares of the ranks about their mean, in each block."""
        return self.block.sum(self.ranks.ss[:, 0] + self.sample.layout.n * self._deviations**2)

    @cached_property
    def counts(self) -> Array:
        """The number of values of each treatment (a column) in each block (a row)."""
        shape = self.block.count, self._treatment.count
        limits.MATRIX.check(shape[0] * shape[1], "This table of blocks and treatments")
        place = self.block.index * shape[1] + self._treatment.index
        return np.bincount(place, self.sample.layout.n, shape[0] * shape[1]).reshape(shape)

    @cached_property
    def informative(self) -> Array:
        """Whether each block holds two treatments and two different values."""
        return np.asarray((self.block_ss > 0) & (self.counts.max(axis=1) < self.block_sizes))

    @cached_property
    def _score_weights(self) -> Array:
        return np.asarray(np.sqrt(12 / (self.block_sizes + 1)))

    @cached_property
    def _score_variances(self) -> Array:
        m = self.block_sizes
        return np.asarray(self._score_weights**2 * self.block_ss / np.maximum(m - 1, 1))

    @cached_property
    def _whitening(self) -> Array:
        """The matrix W with W'W = V^-, for V the covariance of the treatments' score sums."""
        limits.PARAMETERS.check(self._treatment.count, "This rank test")
        counts, variances = self.counts, self._score_variances
        own = variances @ counts
        covariance = np.diag(own) - (counts.T * (variances / self.block_sizes)) @ counts
        return whitening(covariance, own)

    def require_information(self) -> None:
        """Refuse data in which no block has ranks that could tell treatments apart."""
        censored = self.sample.censoring
        if not self.informative.any() and censored is not None and not censored.beyond.all():
            raise NotApplicableError(
                f"Ranks tie every value beyond the most inclusive limit ({censored.labels}), which "
                "leaves nothing to compare. Peto's test keeps each limit: use peto, or test 'peto'."
            )
        if not self.informative.any():
            raise NotApplicableError(
                f"No ranks of {self.sample.response.column!r} can be compared: "
                + (
                    "no block holds two treatments with different values."
                    if self.blocks
                    else "all its values tie."
                )
                + " Check the formula's columns."
            )

    @cached_property
    def df(self) -> int:
        self.require_information()
        return len(self._whitening) if self.blocks else self._treatment.count - 1

    @cached_property
    def statistic(self) -> float:
        """H or Xf, corrected for ties: A' V^- A, for A the treatments' sums of scores."""
        weighted = self.sample.layout.n * self._deviations * self._score_weights[self.block.index]
        sums = self._treatment.sum(weighted)
        if self.df and not self.blocks:  # V has a closed inverse, so any number of groups will do
            return float((sums**2 / self.n).sum() / self._score_variances[0])
        return float(((self._whitening @ sums) ** 2).sum())

    def p_value(self, method: str, seed: int) -> tuple[float, str]:
        """Return the p-value, and whether it is 'exact', by 'permutation' or from 'chi2'.

        `method` is one of these or 'auto', which counts exactly where that is quick, and otherwise
        permutes small or heavily tied data.
        """
        total = self.sample.layout.total
        if method == "exact":
            return self._exact(*_ASKED_WORK), method
        if method == "auto" and total <= SMALL:
            with suppress(NotApplicableError, TooLargeError):
                return self._exact(*(_ASKED_WORK if self._always_exact else _AUTO_WORK)), "exact"
            if is_coarse(self.sample, self.n):
                method = "permutation"
        if method == "permutation":
            limits.DRAWS.check(self.draws * total, "A permutation test of this size")
            if self._is_untied and chi2_sf(self.statistic, self.df) < _OUT_OF_REACH:
                return 1 / (self.draws + 1), method  # as no draw would be so extreme
            return self._null_distribution.sampled_p(self.draws, seed), method
        return float(chi2_sf(self.statistic, self.df)), "chi2"

    @property
    def _is_untied(self) -> bool:
        m = self.block_sizes
        return bool(np.allclose(self.block_ss, (m**2 - 1.0) * m / 12, rtol=1e-12))

    @property
    def smallest_p(self) -> float:
        """A lower bound on the exact p: the chance of one arrangement of the ranks.

        Without ties, other arrangements are sure to give the same statistic, and are counted too.
        """
        m = self.block_sizes
        untied = self._is_untied
        # Treatments with the same counts in every block can swap places without changing it.
        twins = np.array([*Counter(column.tobytes() for column in self.counts.T).values()])
        alike = max(gammaln(twins + 1).sum(), np.log(2)) if untied else 0
        return float(np.exp(alike + gammaln(self.counts + 1).sum() - gammaln(m + 1).sum()))

    @property
    def draws(self) -> int:
        """The number of shuffles in a permutation test: more with few values, as they are cheap."""
        return 99_999 if self.sample.layout.total <= 150 else 19_999

    @property
    def _always_exact(self) -> bool:
        """Whether 'auto' allows the work of 'exact', as the design is a small one.

        That is up to 3 groups of 10, or 5 treatments in 10 complete blocks, whatever the ties.
        """
        if not self.blocks:
            return bool(self.n.size <= 3 and self.n.max() <= 10)
        return bool(self.n.size <= 5 and self.block.count <= 10 and (self.counts == 1).all())

    def _exact(self, forecast: float, budget: float) -> float:
        """Return the exact p. Refuse if expected work passes `forecast`, or real work `budget`."""
        if (
            self.sample.layout.total <= SMALL
            and self._null_distribution.expected_work() <= forecast
        ):
            with suppress(TooMuchWorkError):
                return min(self._null_distribution.exact_p(budget), 1.0)
        raise too_large_to_count("chi2")

    @cached_property
    def _null_distribution(self) -> RankSums:
        """The statistic's distribution under shuffling within the informative blocks."""
        ranks = self.sample.ranks(self.blocks)
        units = Partition(np.repeat(self.block.index, self.sample.layout.n), self.block.count)
        blocks = [
            Block(
                np.sort(2 * own - (own.size + 1)).astype(np.int64),
                counts.astype(np.int64),
                weight / 2,
            )
            for own, counts, weight, informative in zip(
                np.split(ranks[units.order], units.starts[1:]),
                self.counts,
                self._score_weights,
                self.informative,
                strict=True,
            )
            if informative
        ]
        return RankSums(blocks, self._whitening, self.statistic)
