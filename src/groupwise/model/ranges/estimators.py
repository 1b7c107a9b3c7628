"""The ways in which ranges estimate a standard deviation: within cells, or in a table."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri_exp

from groupwise.arrays import Array
from groupwise.data.cells import Cells, Layout
from groupwise.distributions import mean_range, range_moments
from groupwise.distributions._mean_range import (
    chi_constants,
    latin_square_constants,
    residual_constants,
)
from groupwise.request.formula import Term


class Constants(NamedTuple):
    """A mean range over c is distributed nearly as a standard deviation on df."""

    c: float
    df: float


@dataclass(frozen=True)
class Worksheet:
    """The values behind each range, a row for each, less the cells' origin."""

    rows: list[str]
    #: The label of each entry, in the shape of `values`.
    entries: Array
    values: Array
    residuals: Array


class RangeEstimator(Protocol):
    """A set of ranges whose mean estimates the standard deviation of one term or error."""

    @property
    def along(self) -> Term:
        """The factors with one range for each of their combinations."""

    @property
    def m(self) -> float:
        """The number of observations in each value whose range is taken."""

    @property
    def count(self) -> int:
        """The number of ranges that are averaged."""

    @property
    def constants(self) -> Constants:
        """The divisor c that turns the mean range into a standard deviation, and its df."""

    @property
    def full_df(self) -> int:
        """The ordinary df of the variation that the ranges draw on."""

    @property
    def cost(self) -> int:
        """The number of random values that one simulated mean range takes."""

    def mean_range(self, cells: Cells) -> float:
        """Return the mean of the ranges in these data."""

    def simulate(self, generator: np.random.Generator, draws: int) -> Array:
        """Return `draws` mean ranges of standard normal values."""

    def worksheet(self, cells: Cells) -> Worksheet:
        """Return the values behind each range, for checking by hand."""


@dataclass(frozen=True)
class WithinCells:
    """The `RangeEstimator` with one range for each cell.

    If `weighted`, a range counts as d / V, for d and V the mean and variance of the range of that
    many standard normal values. That gives the estimate of sigma with least variance.
    """

    layout: Layout
    weighted: bool
    m: float = 1

    @property
    def along(self) -> Term:
        return tuple(self.layout.factors)

    @property
    def count(self) -> int:
        return self.layout.size

    @property
    def full_df(self) -> int:
        return self.layout.total - self.count

    @property
    def cost(self) -> int:
        return 2 * self.count

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """The mean d and variance V of a standard normal range of each cell's size."""
        sizes, back = np.unique(np.maximum(self.layout.n, 2), return_inverse=True)
        mean, variance = range_moments(sizes)
        return mean[back], variance[back]

    @cached_property
    def _weights(self) -> Array:
        mean, variance = self._moments
        weights = mean / variance * (self.layout.n > 1) if self.weighted else np.ones(self.count)
        return np.asarray(weights / weights.sum())

    @cached_property
    def constants(self) -> Constants:
        if self.weighted:
            mean, variance = self._moments
            moments = float(self._weights @ mean), float(self._weights**2 @ variance)
            return Constants(*chi_constants(*moments))
        size = self.layout.n.mean()
        sizes = [math.floor(size), math.floor(size) + 1]
        c, df = (float(np.interp(size, sizes, at)) for at in mean_range(self.count, sizes))
        return Constants(c, df)

    def mean_range(self, cells: Cells) -> float:
        return float(self._weights @ (cells.single.high - cells.single.low))

    def simulate(self, generator: np.random.Generator, draws: int) -> Array:
        # The extremes of n uniform values can be drawn directly, whatever n is.
        n = np.maximum(self.layout.n, 2)
        first, second = generator.standard_exponential((2, draws, self.count))
        highest = -first / n
        lowest = highest + np.log(-np.expm1(-second / (n - 1)))
        return np.asarray((ndtri_exp(highest) - ndtri_exp(lowest)) @ self._weights)

    def worksheet(self, cells: Cells) -> Worksheet:
        values = np.hstack([cells.low, cells.high])
        entries = np.tile(np.array(["smallest", "largest"], dtype=object), (self.count, 1))
        return Worksheet(self.layout.labels(self.along), entries, values, values - cells.mean)


@dataclass(frozen=True)
class InTable:
    """The `RangeEstimator` for the residuals of a table of means.

    It averages the cells into a table, centres that along its other sides, and takes ranges
    `across` one side.
    """

    layout: Layout
    #: Cell numbers, shaped (groups, *centred sides, the side ranged across, averaged over).
    grid: Array
    along: Term
    across: Term

    @property
    def m(self) -> float:
        return float(self.grid.shape[-1] * self.layout.n.mean())

    @property
    def count(self) -> int:
        return math.prod(self.grid.shape[:-2])

    @property
    def full_df(self) -> int:
        return int(self.grid.shape[0] * math.prod(side - 1 for side in self.grid.shape[1:-1]))

    @property
    def cost(self) -> int:
        return math.prod(self.grid.shape[:-1])

    @cached_property
    def constants(self) -> Constants:
        groups, *centred, size, _ = self.grid.shape
        return Constants(*residual_constants(size, centred, groups))

    def residuals(self, tables: Array) -> Array:
        """Return the tables, stacked on a first axis, centred along all sides but the last."""
        for axis in range(2, tables.ndim - 1):
            tables = tables - tables.mean(axis=axis, keepdims=True)
        return tables

    def _table(self, cells: Cells) -> Array:
        return np.asarray(cells.single.mean[self.grid].mean(axis=-1)[None])

    def _mean_ranges(self, tables: Array) -> Array:
        return np.asarray(
            np.ptp(self.residuals(tables), axis=-1).reshape(len(tables), -1).mean(axis=1)
        )

    def mean_range(self, cells: Cells) -> float:
        return float(self._mean_ranges(self._table(cells))[0])

    def simulate(self, generator: np.random.Generator, draws: int) -> Array:
        return self._mean_ranges(generator.standard_normal((draws, *self.grid.shape[:-1])))

    def worksheet(self, cells: Cells) -> Worksheet:
        table, members = self._table(cells), self.grid[..., 0].reshape(self.count, -1)
        entries = np.array(self.layout.labels(self.across, members.ravel()), dtype=object)
        return Worksheet(
            self.layout.labels(self.along, members[:, 0]),
            entries.reshape(members.shape),
            table.reshape(members.shape),
            self.residuals(table).reshape(members.shape),
        )


@dataclass(frozen=True)
class InLatinSquare(InTable):
    """The `RangeEstimator` for a Latin square: a two-way table less its `third` factor's means."""

    third: str

    @property
    def full_df(self) -> int:
        return (self.count - 1) * (self.count - 2)

    @cached_property
    def constants(self) -> Constants:
        return Constants(*latin_square_constants(self.count))

    def residuals(self, tables: Array) -> Array:
        tables = super().residuals(tables)
        letters = self.layout.factors[self.third].codes[self.grid[..., 0]]
        places = np.argsort(letters.ravel(), kind="stable").reshape(self.count, -1)
        means = tables.reshape(len(tables), -1)[:, places].mean(axis=2)
        return np.asarray(tables - means[:, letters])
