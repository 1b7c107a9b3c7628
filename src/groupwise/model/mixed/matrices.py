"""Matrices that are mostly zeros: sparse when large, and plain arrays where that is quicker."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from groupwise.arrays import Array

#: An array or a sparse array. Both have `@`, `.T` and slices.
Matrix = Any

#: Up to this many entries, a sparse array's overhead costs more than its zeros save.
_SMALL = 20_000
#: A column that keeps less of its sum of squares than this, beside others, is spanned by them.
SPANNED = 1e-11


def _is_sparse(matrix: Matrix) -> bool:
    """Return whether a matrix is sparse. SciPy's test takes as long as small algebra does."""
    return not isinstance(matrix, np.ndarray)


def _is_dense(shape: tuple[int, int], filled: int) -> bool:
    """Return whether a plain array is quicker: the matrix is small, or at least an eighth full."""
    return shape[0] * shape[1] <= max(_SMALL, 8 * filled)


def one_in_each_row(column: Array, value: Array, width: int) -> Matrix:
    """Return the matrix whose row i has value[i] at column[i], and zeros elsewhere."""
    shape = column.size, width
    if _is_dense(shape, column.size):
        matrix = np.zeros(shape)
        matrix[np.arange(column.size), column] = value
        return matrix
    return scipy.sparse.csr_array((value, column, np.arange(column.size + 1)), shape=shape)


def beside(matrices: Sequence[Matrix]) -> Matrix:
    """Return the matrices joined side by side."""
    shape = matrices[0].shape[0], sum(each.shape[1] for each in matrices)
    filled = sum(m.nnz if _is_sparse(m) else np.count_nonzero(m) for m in matrices)
    if _is_dense(shape, int(filled)):
        return np.hstack([dense(each) for each in matrices])
    return scipy.sparse.hstack([scipy.sparse.csr_array(each) for each in matrices], format="csr")


def stored(matrix: Matrix) -> Matrix:
    """Return the matrix as a plain array if it is sparse in form but too full to gain by that."""
    return beside([matrix]) if _is_sparse(matrix) else matrix


def dense(matrix: Matrix) -> Array:
    """Return the matrix as a plain array."""
    return np.asarray(matrix.toarray() if _is_sparse(matrix) else matrix)


def scaled(factors: Array, matrix: Matrix) -> Matrix:
    """Return diag(factors) M: each row of the matrix times its factor."""
    if not _is_sparse(matrix):
        return (matrix.T * factors).T
    rows = matrix.tocsr()
    values = rows.data * np.repeat(factors, np.diff(rows.indptr))
    return scipy.sparse.csr_array((values, rows.indices, rows.indptr), shape=rows.shape)


def gram(matrix: Matrix, weights: Array) -> Array:
    """Return the weighted cross-products M' diag(weights) M."""
    return dense(matrix.T @ scaled(weights, matrix))


def pair_traces(
    middle: Array, left: Sequence[Matrix], weights: Array, right: Sequence[Matrix]
) -> Array:
    """Return tr(middle A' diag(weights) B): a row for each A in `left`, a column for each B."""
    if not right or any(map(_is_sparse, [*left, *right])):
        weighted = [scaled(weights, b) for b in right]
        traces = [[np.vdot(middle, dense(a.T @ b)) for b in weighted] for a in left]
        return np.reshape(traces, (len(left), len(right)))
    carried = weights[:, None] * (np.array(left) @ middle)
    return np.asarray(carried.reshape(len(left), -1) @ np.reshape(right, (len(right), -1)).T)


def row_forms(matrix: Matrix, middle: Array) -> Array:
    """Return the diagonal of M middle M', a few rows at a time to save memory."""
    step = max(1, 2_000_000 // max(1, len(middle)))
    parts = (matrix[at : at + step] for at in range(0, matrix.shape[0], step))
    return np.concatenate([np.zeros(0), *(((m @ middle) * dense(m)).sum(axis=1) for m in parts)])


def independent(products: Array, sizes: Array) -> Array:
    """Return the positions of a largest independent set of columns, by pivoted Cholesky.

    `products` are the cross-products of the columns' residuals from the rest of the model, and
    `sizes` the columns' own sums of squares, against which rounding is judged.
    """
    root = np.sqrt(np.where(sizes > 0, sizes, np.inf))
    shares = products / np.outer(root, root)
    if np.diagonal(shares).max(initial=0) <= SPANNED:
        return np.zeros(0, dtype=np.intp)
    _, order, rank, _ = scipy.linalg.lapack.dpstrf(shares, tol=SPANNED)
    return np.sort(order[:rank] - 1)
