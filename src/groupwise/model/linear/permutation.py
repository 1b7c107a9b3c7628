"""Permutation p-values for F: counted where there is one factor and few data, or else sampled."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations
from math import comb, factorial, lgamma, log, prod

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition, centred
from groupwise.data.sample import Sample
from groupwise.distributions._shuffles import DRAWS, all_orders, sampled_p
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.formula import Term

#: Every arrangement is held in memory at once, so more than this are sampled instead.
_MOST_COUNTED = 1_000_000
#: Sums of squares tie within this share of the total.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class PermutationTest:
    """The permutation test of one term. Treatments are shuffled within blocks, blocks freely."""

    sample: Sample
    design: Design
    term: Term
    ss_type: int

    @cached_property
    def blocks(self) -> Term:
        """The factors within whose combinations values are shuffled."""
        return () if self.term in self.design.formula.block_terms else self.design.ranking_unit

    @cached_property
    def _values(self) -> Array:
        """The centred values cell by cell, in an order that does not depend on the rows'."""
        self.sample.measured()  # refuses non-detects
        values = centred(self.sample.grouped[:, None])[0][:, 0]
        return np.asarray(values - values.mean())

    @cached_property
    def arrangements(self) -> int | None:
        """The number of arrangements that an exact test counts; None if they are sampled.

        It is N! / prod(n_i!) for one factor, and k!^(b - 1) for k treatments in b complete blocks.
        """
        layout, design = self.sample.layout, self.design
        k, b = layout.count(self.term), layout.count(self.blocks)
        others = set(design.terms) - {self.term, *design.formula.block_terms}
        if design.is_one_way:
            log_count = lgamma(layout.total + 1) - sum(lgamma(n + 1) for n in layout.n)
        elif self.blocks and not others and k * b == layout.size == layout.total:
            log_count = (b - 1) * lgamma(k + 1)
        else:
            return None
        return round(np.exp(log_count)) if log_count < log(_MOST_COUNTED + 0.5) else None

    @property
    def smallest_p(self) -> float:
        """The least p that an exact test can give. Groups of one size can swap and keep their F."""
        assert self.arrangements is not None
        if self.blocks:
            return 1 / self.arrangements
        alike = np.unique(self.sample.layout.n, return_counts=True)[1]
        return prod(map(factorial, alike)) / self.arrangements

    def p_value(self, seed: int) -> float:
        """Return the share of arrangements, counted or sampled, whose F is at least the data's."""
        if self.arrangements is None:
            return self._freedman_lane(seed)
        layout, values = self.sample.layout, self._values
        if self.blocks:
            table = np.empty((layout.count(self.blocks), layout.count(self.term)))
            table[layout.partition(self.blocks).index, layout.partition(self.term).index] = values
            values = table - table.mean(axis=1, keepdims=True)
            observed, between = (
                (values.sum(axis=0) ** 2).sum() / len(table),
                _all_ss_in_blocks(values),
            )
        else:
            sums = np.add.reduceat(values, layout.n.cumsum() - layout.n)
            observed, between = (sums**2 / layout.n).sum(), _all_ss_in_groups(values, layout.n)
        # The total is fixed, so F rises with the sum of squares between treatments.
        return float(np.mean(between >= observed - _ROUNDING * (values**2).sum()))

    def _freedman_lane(self, seed: int) -> float:
        """Shuffle the residuals of the model without the term, and take its F in the full model.

        With one factor that is the same as shuffling the values. Freedman and Lane (1983),
        J. Bus. Econ. Statist. 1, 292-298.
        """
        design, model, layout = self.design, LinearModel.of(self.design), self.sample.layout
        limits.DRAWS.check(DRAWS * layout.total * len(design.terms), "A permutation test this size")
        hypothesis = model.hypotheses(self.ss_type)[design.terms.index(self.term)]
        n, cell = layout.n, np.repeat(np.arange(layout.size), layout.n)

        def means_of(columns: Array) -> Array:
            return np.asarray(np.add.reduceat(columns, n.cumsum() - n) / n[:, None])

        y = self._values[:, None]
        without = model.full.project(means_of(y)) - hypothesis.project(means_of(y))
        residuals = y - without[cell]
        total = (residuals**2).sum()

        def sums_of_squares(columns: Array) -> tuple[Array, Array]:
            means = means_of(columns)
            return n @ hypothesis.project(means) ** 2, total - n @ model.full.project(means) ** 2

        observed, observed_error = sums_of_squares(residuals)
        blocks = layout.partition(self.blocks)
        units = Partition(blocks.index[cell], blocks.count)
        # Blocks of one size are shuffled together, as the rows of one array.
        alike = [
            units.order[units.starts[units.sizes == size, None] + np.arange(size)]
            for size in np.unique(units.sizes)
        ]

        def as_extreme(generator: np.random.Generator, draws: int) -> Array:
            shuffled = np.tile(residuals.T, (draws, 1))
            for rows in alike:
                shuffled[:, rows] = generator.permuted(shuffled[:, rows], axis=2)
            ss, error = sums_of_squares(shuffled.T)
            return np.asarray(ss * observed_error >= observed * error - _ROUNDING * total**2)

        return sampled_p(as_extreme, layout.total, seed)


def _all_ss_in_groups(values: Array, n: Array) -> Array:
    """Return the between-groups SS of every division of centred values into groups of sizes n."""
    *smaller, largest = sorted(n.tolist())
    left, between, dealt = values[None], np.zeros(1), np.zeros(1)
    for size in smaller:
        count = left.shape[1]
        subsets = np.fromiter(chain.from_iterable(combinations(range(count), size)), np.int32)
        subsets = subsets.reshape(comb(count, size), size)
        sums = sum(left[:, place] for place in subsets.T)
        between = (between[:, None] + sums**2 / size).ravel()
        dealt = (dealt[:, None] + sums).ravel()
        if count - size > largest:  # the largest group needs no dealing: it takes what is left
            kept = np.ones((len(subsets), count), dtype=bool)
            np.put_along_axis(kept, subsets, False, axis=1)
            left = left[:, kept.nonzero()[1]].reshape(-1, count - size)
    return np.asarray(between + dealt**2 / largest)


def _all_ss_in_blocks(table: Array) -> Array:
    """Return the between-treatments SS for every order within each block but the first.

    A row of the table is a block, centred on zero.
    """
    k = table.shape[1]
    sums = table[:1]
    for block in table[1:]:
        sums = (sums[:, None] + block[all_orders(k)]).reshape(-1, k)
    return np.asarray((sums**2).sum(axis=1) / len(table))
