"""A matrix T with T R T' = I, and the derivatives of R as they are after it: T R_i T'.

Whitened rows come in an order of their own, which no result depends on.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy
from numpy.linalg import LinAlgError

from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.model.correlated.structures import Field, Structure, powers


class Derivatives(ABC):
    """The matrices T R_i T', one for each parameter i."""

    @abstractmethod
    def times(self, columns: Array) -> Array:
        """Return each matrix times these whitened columns."""

    @abstractmethod
    def traces(self) -> Array:
        """Return the trace of each matrix."""

    @abstractmethod
    def forms(self, columns: Array) -> Array:
        """Return tr(C' T R_i T' C) for each matrix, and the columns C."""

    @abstractmethod
    def products(self) -> Array:
        """Return the trace of the product of each two matrices."""


class Whitening(ABC):
    """T at one theta. Making it raises LinAlgError if R is not positive definite there."""

    log_det: float

    @abstractmethod
    def of(self, laid_out: Array) -> Array:
        """Return T times columns from `Errors.laid_out`."""

    @abstractmethod
    def back(self, whitened: Array) -> Array:
        """Return T' times a whitened vector, in the order of the data's rows."""

    @abstractmethod
    def derivatives(self, theta: Array) -> Derivatives:
        """Return the derivatives of R at this theta, which need not be T's own."""


class Errors(ABC):
    """A structure on the rows of some data."""

    structure: Structure
    #: For each whitened row, the row of the data that it starts from; -1 for a gap in a grid.
    rows: Array

    def laid_out(self, columns: Array) -> Array:
        return np.where(self.rows[:, None] < 0, 0, columns[self.rows])

    @property
    def gaps(self) -> Array:
        """A column for each gap. As fixed effects they take its made-up value out of the fit."""
        return np.asarray(
            1.0 * (np.arange(self.rows.size)[:, None] == np.flatnonzero(self.rows < 0))
        )

    @abstractmethod
    def at(self, theta: Array) -> Whitening: ...


class ByUnit(Errors):
    """Errors that are independent between units. Units of one size are worked on together."""

    def __init__(self, structure: Structure, units: Partition) -> None:
        self.structure, self.units = structure, units
        places = structure.places.reshape(units.index.size, -1)
        order = np.lexsort((*places.T, units.index))
        #: For each size, a line of row numbers for each unit; and the lines that R needs.
        self.batches: list[Array] = []
        self.distinct: list[Array] = []
        for size in np.unique(units.sizes):
            rows = order[units.starts[units.sizes == size][:, None] + np.arange(size)]
            self.batches.append(rows)
            self.distinct.append(rows[:1] if (places[rows] == places[rows[0]]).all() else rows)
        self.rows = np.concatenate([rows.ravel() for rows in self.batches])

    def split(self, columns: Array) -> list[Array]:
        """Return whitened columns as an array for each batch, by unit, row and column."""
        parts = np.split(columns, np.cumsum([rows.size for rows in self.batches])[:-1])
        return [p.reshape(*rows.shape, -1) for p, rows in zip(parts, self.batches, strict=True)]

    def at(self, theta: Array) -> Whitening:
        return _OfUnits(self, theta)


class _OfUnits(Whitening):
    def __init__(self, errors: ByUnit, theta: Array) -> None:
        self._errors, self._inverses, self.log_det = errors, [], 0.0
        for rows, distinct in zip(errors.batches, errors.distinct, strict=True):
            root = np.linalg.cholesky(errors.structure.block(theta, distinct))
            logs = np.log(np.diagonal(root, axis1=1, axis2=2))
            self.log_det += 2 * float(logs.sum()) * len(rows) / len(distinct)
            if len(root) == 1:
                self._inverses.append(scipy.linalg.lapack.dtrtri(root[0], lower=1)[0][None])
            else:
                self._inverses.append(np.linalg.inv(root))

    def of(self, laid_out: Array) -> Array:
        parts = zip(self._inverses, self._errors.split(laid_out), strict=True)
        return np.vstack([(t @ part).reshape(-1, laid_out.shape[1]) for t, part in parts])

    def back(self, whitened: Array) -> Array:
        parts = zip(self._inverses, self._errors.split(whitened), strict=True)
        found = np.empty(whitened.size)
        found[self._errors.rows] = np.concatenate([(t.mT @ part).ravel() for t, part in parts])
        return found

    def derivatives(self, theta: Array) -> Derivatives:
        errors = self._errors
        parts = zip(self._inverses, errors.distinct, strict=True)
        blocks = [t @ errors.structure.derivatives(theta, rows) @ t.mT for t, rows in parts]
        return _Blocks(errors, blocks)


@dataclass(frozen=True)
class _Blocks(Derivatives):
    errors: ByUnit
    #: For each batch: by parameter, distinct unit, row and row.
    blocks: Sequence[Array]

    @property
    def _repeats(self) -> list[float]:
        """How many units each block of a batch stands for."""
        return [
            len(a) / len(b) for a, b in zip(self.errors.batches, self.errors.distinct, strict=True)
        ]

    def times(self, columns: Array) -> Array:
        parts = zip(self.blocks, self.errors.split(columns), strict=True)
        return np.hstack([(b @ part).reshape(len(b), -1, columns.shape[1]) for b, part in parts])

    def traces(self) -> Array:
        parts = zip(self.blocks, self._repeats, strict=True)
        return np.asarray(
            np.sum([np.einsum("iutt->i", b) * repeats for b, repeats in parts], axis=0)
        )

    def forms(self, columns: Array) -> Array:
        found = []
        for block, part in zip(self.blocks, self.errors.split(columns), strict=True):
            squares = part @ part.mT
            squares = squares.sum(axis=0) if block.shape[1] == 1 else squares
            found.append(block.reshape(len(block), -1) @ squares.ravel())
        return np.asarray(np.sum(found, axis=0))

    def products(self) -> Array:
        flat = (block.reshape(len(block), -1) for block in self.blocks)
        return np.asarray(
            np.sum([f @ f.T * n for f, n in zip(flat, self._repeats, strict=True)], axis=0)
        )


class OnGrid(Errors):
    """A field with one residual variance, filled out to a whole grid.

    R = v A (x) B + r I there, which the eigenvectors of the two small matrices make diagonal.
    """

    #: A smaller field is as quick without the grid.
    FEWEST_PLOTS: ClassVar[int] = 60

    def __init__(self, field: Field) -> None:
        self.structure, self.shape = field, (field.row.max() + 1, field.column.max() + 1)
        self.rows = np.full(self.shape[0] * self.shape[1], -1)
        self.rows[field.row * self.shape[1] + field.column] = np.arange(field.row.size)
        self.steps = [
            np.abs(np.subtract.outer(*[np.arange(1.0 * size)] * 2)) for size in self.shape
        ]

    def at(self, theta: Array) -> Whitening:
        return _OfGrid(self, theta)


def _kronecker(left: Array, right: Array, columns: Array) -> Array:
    """Return (left (x) right) times columns, without making that product."""
    down = (left @ columns.reshape(len(left), -1)).reshape(len(left), len(right), -1)
    return np.asarray((right @ down).reshape(columns.shape))


class _OfGrid(Whitening):
    def __init__(self, errors: OnGrid, theta: Array) -> None:
        self._errors, self._theta = errors, theta
        pairs = zip(theta[1:3], errors.steps, strict=True)
        (a, down), (b, across) = (np.linalg.eigh(rho**steps) for rho, steps in pairs)
        self._values, self._vectors = (a, b), (down, across)
        variances = theta[0] * np.outer(a, b).ravel() + theta[3]
        if variances.min() <= 0:
            raise LinAlgError
        self._scale, self.log_det = variances**-0.5, float(np.log(variances).sum())

    def of(self, laid_out: Array) -> Array:
        turned = _kronecker(self._vectors[0].T, self._vectors[1].T, laid_out)
        turned *= self._scale[:, None]
        return turned

    def back(self, whitened: Array) -> Array:
        rows, found = self._errors.rows, _kronecker(*self._vectors, self._scale * whitened)
        return np.asarray(found[np.argsort(rows)[np.count_nonzero(rows < 0) :]])

    def derivatives(self, theta: Array) -> Derivatives:
        (a, by_row), (b, by_column) = (
            [vectors.T @ each @ vectors for each in powers(rho, steps)]
            for rho, steps, vectors in zip(
                theta[1:3], self._errors.steps, self._vectors, strict=True
            )
        )
        if np.array_equal(theta[1:3], self._theta[1:3]):
            a, b = map(np.diag, self._values)
        pairs = [(a, b), (theta[0] * by_row, b), (a, theta[0] * by_column)]
        return _Kroneckers([*pairs, (np.eye(len(a)), np.eye(len(b)))], self._scale)


@dataclass(frozen=True)
class _Kroneckers(Derivatives):
    """Matrices S (A (x) B) S, for a diagonal S."""

    pairs: Sequence[tuple[Array, Array]]
    scale: Array

    def _diagonal(self, a: Array, b: Array) -> Array:
        return np.asarray(np.outer(np.diagonal(a), np.diagonal(b)).ravel() * self.scale**2)

    def times(self, columns: Array) -> Array:
        scaled, found = self.scale[:, None] * columns, np.empty((len(self.pairs), *columns.shape))
        for own, (a, b) in zip(found, self.pairs, strict=True):
            if _is_diagonal(a) and _is_diagonal(b):
                np.multiply(self._diagonal(a, b)[:, None], columns, out=own)
            else:
                np.multiply(self.scale[:, None], _kronecker(a, b, scaled), out=own)
        return found

    def traces(self) -> Array:
        return np.array([self._diagonal(a, b).sum() for a, b in self.pairs])

    def forms(self, columns: Array) -> Array:
        scaled = self.scale[:, None] * columns
        by_row = scaled.reshape(len(self.pairs[0][0]), len(self.pairs[0][1]), -1)
        by_column = by_row.transpose(1, 0, 2)
        in_rows, in_columns = by_row @ by_row.mT, by_column @ by_column.mT

        def form(a: Array, b: Array) -> float:
            if _is_diagonal(a):
                return float(np.diagonal(a) @ (in_rows * b).sum(axis=(1, 2)))
            if _is_diagonal(b):
                return float(np.diagonal(b) @ (in_columns * a).sum(axis=(1, 2)))
            return float(np.vdot(scaled, _kronecker(a, b, scaled)))

        return np.array([form(a, b) for a, b in self.pairs])

    def products(self) -> Array:
        w = (self.scale**2).reshape(len(self.pairs[0][0]), -1)
        return np.array(
            [[np.vdot(w, (a * c) @ w @ (b * d)) for c, d in self.pairs] for a, b in self.pairs]
        )


def _is_diagonal(matrix: Array) -> bool:
    return bool(np.count_nonzero(matrix) == np.count_nonzero(np.diagonal(matrix)))
