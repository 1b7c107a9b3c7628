"""The weights on cell means that give estimates, and their sums, without a dense matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition


@dataclass(frozen=True)
class Margin:
    """A matrix with a row for each level of a term and a column for each estimate, mostly zeros.

    It is held as its entries: each has a `level`, a `share`, and the kind of column it stands in.
    """

    levels: int
    level: Array
    share: Array
    #: The entries grouped by their kind of column, and each column's kind.
    entries: Partition
    kind: Array
    #: All of it, where few entries are zero, as products are then quicker so.
    matrix: Array | None = None

    @classmethod
    def of_matrix(cls, matrix: Array) -> "Margin":
        level, column = np.indices(matrix.shape).reshape(2, -1)
        columns = Partition(column, matrix.shape[1])
        return cls(len(matrix), level, matrix.ravel(), columns, np.arange(columns.count), matrix)

    def columns(self, chosen: Array) -> Array:
        kinds, back = np.unique(self.kind[chosen], return_inverse=True)
        place = np.full(self.entries.count, -1)
        place[kinds] = np.arange(kinds.size)
        own = np.flatnonzero(place[self.entries.index] >= 0)
        flat = self.level[own] * kinds.size + place[self.entries.index[own]]
        sums = np.bincount(flat, self.share[own], self.levels * kinds.size)
        return sums.reshape(self.levels, -1)[:, back]

    @property
    def whole(self) -> Array:
        return self.columns(np.arange(self.kind.size))

    def times(self, values: Array) -> Array:
        """Return its transpose times columns of values, which have a row for each level."""
        if self.matrix is not None:
            return np.asarray(self.matrix.T @ values)
        return np.asarray(self.entries.sum(self.share[:, None] * values[self.level])[self.kind])


@dataclass(frozen=True)
class CellWeights:
    """Weights W with a row for each cell and a column for each estimate, held in two small parts.

    One spreads the absorbed term's margin over its cells. The other, `basis` times `extra`, meets
    the margins of the rest. So thousands of estimates take no square of memory.
    """

    margin: Margin
    absorbed: Partition
    #: Each cell's share of its level of the absorbed term.
    share: Array
    basis: Array
    extra: Array

    def columns(self, chosen: Array) -> Array:
        limits.MATRIX.check(self.share.size * chosen.size, "Estimating these means")
        weights = self.margin.columns(chosen)[self.absorbed.index]
        weights *= self.share[:, None]
        if self.extra.size:
            weights += self.basis @ self.extra[:, chosen]
        return weights

    @cached_property
    def whole(self) -> Array:
        return self.columns(np.arange(self.margin.kind.size))

    def times(self, values: Array) -> Array:
        """Return W' times columns of values, which have a row for each cell."""
        first = self.margin.times(self.absorbed.sum(self.share[:, None] * values))
        return np.asarray(first + self.extra.T @ (self.basis.T @ values))
