"""Least squares on cells: the space that some terms span, and projection on it.

A vector has an entry for each cell, and inner products weight each cell by its count, so no
matrix has a row for each observation. The term with most levels is absorbed by group means.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.model.linear.cell_weights import CellWeights, Margin


class Space(Protocol):
    """A subspace of the vectors of cell means: its dimension, and the projection P on it."""

    @property
    def rank(self) -> int: ...

    def project(self, y: Array) -> Array:
        """Return P y: the weighted least-squares fit to each column of `y`."""

    def trace(self, groups: Partition) -> float:
        """Return trace(Z'PZ), for Z the 0/1 columns of these groups on the observations."""


class Gain:
    """The part of a space that is orthogonal to a smaller one inside it: P = P1 - P0."""

    def __init__(self, larger: Space, smaller: Space) -> None:
        self._larger, self._smaller = larger, smaller
        self.rank = larger.rank - smaller.rank

    def project(self, y: Array) -> Array:
        return np.asarray(self._larger.project(y) - self._smaller.project(y))

    def trace(self, groups: Partition) -> float:
        return self._larger.trace(groups) - self._smaller.trace(groups)


class ColumnSpan:
    """The space that some independent columns span, held as their weighted QR factors."""

    def __init__(self, columns: Array, weights: Array) -> None:
        root = np.sqrt(weights)[:, None]
        orthonormal, self.triangle = np.linalg.qr(root * columns)
        self.vectors = orthonormal / root
        self.weighted = orthonormal * root
        self.rank = columns.shape[1]

    def project(self, y: Array) -> Array:
        return np.asarray(self.vectors @ (self.weighted.T @ y))

    def trace(self, groups: Partition) -> float:
        return float((groups.sum(self.weighted) ** 2).sum())


class Span:
    """The span of the 0/1 columns of some partitions."""

    def __init__(self, partitions: Sequence[Partition], weights: Array) -> None:
        self._absorbed, *self._rest = sorted(partitions, key=lambda groups: -groups.count)
        self._weights = weights
        self._totals = self._absorbed.sum(weights)
        columns = indicators(self._rest, weights.size)
        # The rank does not depend on the counts, so it is found without them, where it is clear.
        self._mixes = independent_mixes(columns - self._means(columns, np.ones(weights.size)))
        columns = columns @ self._mixes
        self._rest_span = ColumnSpan(columns - self._means(columns, weights), weights)
        self.rank = self._absorbed.count + self._rest_span.rank

    def _means(self, y: Array, weights: Array) -> Array:
        return np.asarray(self._absorbed.mean(y, weights)[self._absorbed.index])

    def project(self, y: Array) -> Array:
        return np.asarray(self._means(y, self._weights) + self._rest_span.project(y))

    def trace(self, groups: Partition) -> float:
        both = Partition.by([self._absorbed.index, groups.index], self._weights.size)
        totals = self._totals[self._absorbed.index[both.members]]
        return float((both.sum(self._weights) ** 2 / totals).sum()) + self._rest_span.trace(groups)

    def leverage(self) -> Array:
        """Return the leverage of one observation in each cell."""
        absorbed = 1 / self._totals[self._absorbed.index]
        return np.asarray(absorbed + (self._rest_span.vectors**2).sum(axis=1))

    def estimators(self, margins: Mapping[Partition, Margin]) -> CellWeights:
        """Return the weights on cell means, of least variance, whose group sums are `margins`.

        Where no weights have these sums, those returned do not: the caller checks.
        """
        own, basis = margins[self._absorbed], self._rest_span.weighted
        share = self._weights / self._totals[self._absorbed.index]
        first = CellWeights(own, self._absorbed, share, basis[:, :0], np.zeros((0, own.kind.size)))
        if not self._rest_span.rank:
            return first
        owed = [
            margins[groups].whole - first.times(indicators([groups], share.size)).T
            for groups in self._rest
        ]
        extra = np.linalg.solve(self._rest_span.triangle.T, self._mixes.T @ np.vstack(owed))
        return replace(first, basis=basis, extra=extra)


def indicators(partitions: Sequence[Partition], size: int) -> Array:
    """Return a 0/1 column for each group of each partition, with a row for each cell."""
    width = sum(groups.count for groups in partitions)
    limits.PARAMETERS.check(width, "This unbalanced design")
    limits.MATRIX.check(2 * width * size, "This unbalanced design")
    columns = np.zeros((size, width))
    offset = 0
    for groups in partitions:
        columns[np.arange(size), offset + groups.index] = 1
        offset += groups.count
    return columns


def independent_mixes(residuals: Array) -> Array:
    """Return T such that `residuals` @ T is orthonormal and spans the same space.

    They are residuals of 0/1 columns, so an eigenvalue that is not rounding error is far from 0.
    """
    values, vectors = np.linalg.eigh(residuals.T @ residuals)
    kept = values > 1e-11 * max(values.max(initial=0), 1e2)
    return np.asarray(vectors[:, kept] / np.sqrt(values[kept]))
