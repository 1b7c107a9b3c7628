"""Analysis by ranges: each term's sigma from a mean range, then the ordinary denominators."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.distributions import studentized_range
from groupwise.errors import NotApplicableError
from groupwise.model.design.structure import Design, factor_named
from groupwise.model.linear.variation import Variation, by_means
from groupwise.model.ranges.estimators import RangeEstimator
from groupwise.model.ranges.plan import range_estimators
from groupwise.request.options import Options

SIMULATIONS = 19_999
#: The row of the one term in a one-way layout, the only one whose sizes may be unequal.
_BETWEEN = 0


class Shortfall(NamedTuple):
    """How far an error by ranges falls below the ordinary one."""

    #: Its sigma, as a share of the ordinary sigma.
    share: float
    #: In standard errors, were the data normal.
    z: float


@dataclass(frozen=True)
class MeanRanges:
    """Lists have an entry for each term, then the residual."""

    estimators: Sequence[RangeEstimator]
    mean_ranges: Array
    #: With each sigma squared as the mean square, on its equivalent df.
    variation: Variation
    #: The ordinary analysis, by means.
    ordinary: Variation
    unequal: bool
    #: The rows that are tested by q, as a range of means.
    by_q: Array

    @property
    def full_df(self) -> Array:
        """The ordinary df, of which ranges keep a share."""
        return self.ordinary.df

    @cached_property
    def shortfall(self) -> Shortfall:
        """The worst among the errors that test a treatment.

        The mean square is sufficient for sigma, so in normal data the log of a range's squared
        estimate over it has a variance of about 2 / (the range's df) - 2 / (its own df).
        """
        design, found = self.variation.design, [Shortfall(1, 0)]
        rows = [design.terms.index(term) for term in design.treatment_terms]
        used = np.nan_to_num(self.variation.expectations.error_weights[rows]).any(axis=0)
        for row in np.flatnonzero(used):
            by_range, ordinary = self.variation.ms[row].item(), self.ordinary.ms[row].item()
            lost = 1 / self.variation.df[row] - 1 / self.full_df[row]
            if by_range > 0 and lost > 1e-9:
                z = -np.log(by_range / ordinary) / np.sqrt(2 * lost)
                found.append(Shortfall(np.sqrt(by_range / ordinary), z))
        return max(found, key=lambda each: each.z)

    @cached_property
    def has_sigma(self) -> Array:
        """The rows whose mean range estimates a standard deviation."""
        has_sigma = ~self.by_q
        if self.unequal:
            has_sigma[_BETWEEN] = False
        return has_sigma

    @cached_property
    def means(self) -> Array:
        return np.where(self.by_q, self.full_df + 1, np.nan)

    @cached_property
    def statistic(self) -> Array:
        c = np.array([estimator.constants.c for estimator in self.estimators])
        f = self.variation.f.ravel()
        return np.where(self.by_q, c * np.sqrt(f), f)

    def approximate_p(self) -> Array:
        p, q = self.variation.p.flatten(), self.by_q
        p[q] = studentized_range.sf(
            self.statistic[q], self.means[q], self.variation.errors.df.ravel()[q]
        )
        return p

    def simulated_p(self, seed: int) -> Array:
        """The share of normal samples, under each term's null, with a statistic as large."""
        cost = sum(estimator.cost for estimator in self.estimators)
        limits.DRAWS.check(cost * SIMULATIONS, "Simulating this design")
        generator = np.random.default_rng(seed)
        variation = self.variation
        weights = np.nan_to_num(variation.expectations.error_weights) * variation.ms.ravel()
        terms = slice(variation.design.residual_row)
        needed = variation.f[terms] / variation.errors.variance[terms]
        hits = np.zeros(len(weights))
        batch = max(1, 2_000_000 // cost)
        for start in range(0, SIMULATIONS, batch):
            squares = self._simulated_squares(generator, min(batch, SIMULATIONS - start))
            hits += (squares[terms] >= needed * (weights @ squares)).sum(axis=1)
        p = np.where(np.isnan(needed.ravel()), np.nan, (hits + 1) / (SIMULATIONS + 1))
        return np.append(p, np.nan)

    def _simulated_squares(self, generator: np.random.Generator, draws: int) -> Array:
        """Each row's sigma squared when it is truly 1. The rows are independent."""
        squares = np.array(
            [(each.simulate(generator, draws) / each.constants.c) ** 2 for each in self.estimators]
        )
        if self.unequal and self.by_q[_BETWEEN]:
            n = self.variation.design.layout.n
            means = generator.standard_normal((draws, n.size)) / np.sqrt(n)
            squares[_BETWEEN] = (
                n.mean() * (np.ptp(means, axis=1) / self.estimators[_BETWEEN].constants.c) ** 2
            )
        elif self.unequal:
            squares[_BETWEEN] = (
                generator.chisquare(self.full_df[_BETWEEN], draws) / self.full_df[_BETWEEN]
            )
        return squares


def by_ranges(design: Design, cells: Cells, options: Options) -> MeanRanges:
    ranges = options.ranges and factor_named(design.formula, options.ranges, "ranges")
    unequal = bool(np.ptp(design.layout.n))
    weighted = options.unequal == "weighted" or not unequal
    if not weighted and design.is_one_way and design.layout.n.min() < 2:
        raise NotApplicableError("A group of one value has no range. Use unequal 'weighted'.")
    estimators = range_estimators(design, ranges, weighted)
    ordinary = by_means(design, cells, restricted=options.restricted)
    mean_ranges = np.array([estimator.mean_range(cells) for estimator in estimators])
    mean_ranges[ordinary.ms.ravel() == 0] = 0  # rounding error, and no more
    c, df = np.array([estimator.constants for estimator in estimators]).T
    ms = np.array([estimator.m for estimator in estimators]) * (mean_ranges / c) ** 2
    by_q = np.array([not estimator.along for estimator in estimators])
    if unequal and weighted:  # a range of unequally precise means has no simple law
        ms[_BETWEEN], df[_BETWEEN] = ordinary.ms[_BETWEEN].item(), ordinary.df[_BETWEEN]
        by_q[_BETWEEN] = False
    variation = Variation(ordinary.expectations, df, ms[:, None])
    return MeanRanges(estimators, mean_ranges, variation, ordinary, unequal, by_q)
