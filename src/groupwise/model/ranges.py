"""Analysis by ranges: each term's sigma from a mean range, then the ordinary denominators."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.distributions import studentized_range
from groupwise.errors import GroupwiseError
from groupwise.model.design import Design, factor_named
from groupwise.model.range_estimators import RangeEstimator
from groupwise.model.range_plan import range_estimators
from groupwise.model.variation import Variation, by_means
from groupwise.options import Options

SIMULATIONS = 19_999


@dataclass(frozen=True)
class RangeFit:
    """Lists have an entry for each term, then the residual."""

    estimators: Sequence[RangeEstimator]
    mean_ranges: Array
    #: With each sigma squared as the mean square, on its equivalent df.
    variation: Variation
    #: The ordinary df, of which ranges keep a share.
    full_df: Array
    unequal: bool
    #: The rows that are tested by q, as a range of means.
    by_q: Array

    @cached_property
    def means(self) -> Array:
        return np.where(self.by_q, self.full_df + 1, np.nan)

    @cached_property
    def statistic(self) -> Array:
        c = np.array([estimator.constants[0] for estimator in self.estimators])
        f = self.variation.f[:, 0]
        return np.where(self.by_q, c * np.sqrt(f), f)

    def approximate_p(self) -> Array:
        p, q = self.variation.p[:, 0].copy(), self.by_q
        p[q] = studentized_range.sf(
            self.statistic[q], self.means[q], self.variation.errors[1][q, 0]
        )
        return p

    def simulated_p(self, seed: int) -> Array:
        """The share of normal samples, under each term's null, with a statistic as large."""
        cost = sum(estimator.cost for estimator in self.estimators)
        limits.DRAWS.check(cost * SIMULATIONS, "Simulating this design")
        generator = np.random.default_rng(seed)
        variation = self.variation
        weights = np.nan_to_num(variation.expectations.error_weights) * variation.ms[:, 0]
        needed = variation.f[:-1] / variation.errors[0][:-1]
        hits = np.zeros(len(weights))
        batch = max(1, 2_000_000 // cost)
        for start in range(0, SIMULATIONS, batch):
            squares = self._simulated_squares(generator, min(batch, SIMULATIONS - start))
            hits += (squares[:-1] >= needed * (weights @ squares)).sum(axis=1)
        p = np.where(np.isnan(needed[:, 0]), np.nan, (hits + 1) / (SIMULATIONS + 1))
        return np.append(p, np.nan)

    def _simulated_squares(self, generator: np.random.Generator, draws: int) -> Array:
        """Each row's sigma squared when it is truly 1. The rows are independent."""
        squares = np.array(
            [(each.simulate(generator, draws) / each.constants[0]) ** 2 for each in self.estimators]
        )
        if self.unequal and self.by_q[0]:
            n = self.variation.design.layout.n
            means = generator.standard_normal((draws, n.size)) / np.sqrt(n)
            squares[0] = n.mean() * (np.ptp(means, axis=1) / self.estimators[0].constants[0]) ** 2
        elif self.unequal:
            squares[0] = generator.chisquare(self.full_df[0], draws) / self.full_df[0]
        return squares


def by_ranges(design: Design, cells: Cells, options: Options) -> RangeFit:
    ranges = options.ranges and factor_named(design.formula, options.ranges, "ranges")
    unequal = bool(np.ptp(design.layout.n))
    weighted = options.unequal == "weighted" or not unequal
    if not weighted and design.is_one_way and design.layout.n.min() < 2:
        raise GroupwiseError("A group of one value has no range. Use unequal 'weighted'.")
    estimators = range_estimators(design, ranges, weighted)
    ordinary = by_means(design, cells, restricted=options.restricted)
    mean_ranges = np.array([estimator.mean_range(cells) for estimator in estimators])
    mean_ranges[ordinary.ms[:, 0] == 0] = 0  # rounding error, and no more
    c, df = np.array([estimator.constants for estimator in estimators]).T
    ms = np.array([estimator.m for estimator in estimators]) * (mean_ranges / c) ** 2
    by_q = np.array([not estimator.along for estimator in estimators])
    if unequal and weighted:  # a range of unequally precise means has no simple law
        ms[0], df[0], by_q[0] = ordinary.ms[0, 0], ordinary.df[0], False
    variation = Variation(ordinary.expectations, df, ms[:, None])
    return RangeFit(estimators, mean_ranges, variation, ordinary.df, unequal, by_q)
