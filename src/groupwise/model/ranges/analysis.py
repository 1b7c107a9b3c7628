"""Analysis by ranges: each term's sigma from a mean range, then the ordinary denominators.

    mean square = m (mean range / c)^2,    on the equivalent df of that mean range

Here m observations lie behind each value whose range is taken. Patnaik (1950), Biometrika 37,
78-87; Hartley (1950), Biometrika 37, 271-280.
"""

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

#: With the data as one more, a simulated p is a multiple of 1 / 20,000.
SIMULATIONS = 19_999
#: The row of the one term in a one-way layout, the only one whose sizes may be unequal.
_BETWEEN = 0


class Shortfall(NamedTuple):
    """How far an error by ranges falls below the ordinary one."""

    #: Its sigma, as a share of the ordinary sigma.
    share: float
    #: The shortfall of its log, in the standard errors that normal data would give.
    z: float


@dataclass(frozen=True)
class MeanRanges:
    """An analysis of variance by ranges. Arrays have an entry for each term, then the residual."""

    estimators: Sequence[RangeEstimator]
    mean_ranges: Array
    #: The analysis with each range estimate of sigma, squared, as a mean square on its equivalent
    #: df.
    variation: Variation
    #: The ordinary analysis, by means.
    ordinary: Variation
    #: Whether the groups differ in size.
    unequal: bool
    #: The rows that are tested by q, as a range of means.
    by_q: Array

    @property
    def full_df(self) -> Array:
        """The ordinary df, of which ranges keep a share."""
        return self.ordinary.df

    @cached_property
    def shortfall(self) -> Shortfall:
        """The largest shortfall among the errors that test a treatment.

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
        """The number of means in the range, for each row that is tested by q; NaN for others."""
        return np.where(self.by_q, self.full_df + 1, np.nan)

    @cached_property
    def statistic(self) -> Array:
        """Each row's F, or its studentized range q = c sqrt(F) if it is a range of means."""
        c = np.array([estimator.constants.c for estimator in self.estimators])
        f = self.variation.f.ravel()
        return np.where(self.by_q, c * np.sqrt(f), f)

    def approximate_p(self) -> Array:
        """Return each row's p from the distribution of F or of q, on the equivalent df."""
        p, q = self.variation.p.flatten(), self.by_q
        p[q] = studentized_range.sf(
            self.statistic[q], self.means[q], self.variation.errors.df.ravel()[q]
        )
        return p

    def simulated_p(self, seed: int) -> Array:
        """Return the share of simulated normal data, under each null, with as large a statistic."""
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
        """Return draws of each row's estimate of sigma^2 when that is 1. Rows are independent."""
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
    """Return the analysis of variance of one response by mean ranges."""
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
