"""Moments of normal order statistics, one-way and two-way (Weisberg 1973, as corrected)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from groupwise import limits
from groupwise.arrays import Array
from groupwise.distributions._arguments import numbers, whole
from groupwise.distributions._numerics import log_normal_density
from groupwise.errors import BadInputError

_BLOCK = 16  # powers of a probability this far from the block's centre stay inside a float


def normal_order_means(n: int) -> Array:
    """The expected order statistics of `n` standard normal values, smallest first."""
    return _marginal_moments(_size(n, "n"))[0].copy()


def normal_order_moments(n: int) -> tuple[Array, Array]:
    """The means and the covariance matrix of `n` standard normal order statistics."""
    return normal_order_means(n), _covariance(_size(n, "n"))


def two_way_order_moments(
    rows: int, columns: int, var_rows: float = 0, var_columns: float = 0, var_error: float = 1
) -> tuple[Array, Array]:
    """Means and sds of the cells of a table sorted by its row means and column means."""
    r, c = _size(rows, "rows"), _size(columns, "columns")
    of_rows, of_columns = _variances_of_means(r, c, var_rows, var_columns, var_error)
    (m, u), (n, v) = _marginal_moments(r), _marginal_moments(c)
    means = np.add.outer(np.sqrt(of_rows) * m, np.sqrt(of_columns) * n)
    variances = np.add.outer(of_rows * u, of_columns * v) + var_error * (1 - 1 / r - 1 / c)
    return means, np.sqrt(variances)


def two_way_order_covariance(
    rows: int, columns: int, var_rows: float = 0, var_columns: float = 0, var_error: float = 1
) -> Array:
    """The covariances of the sorted table's cells; cell (i, j) is number i * columns + j."""
    r, c = _size(rows, "rows"), _size(columns, "columns")
    limits.ORDER_STATISTICS.check(r * c, "The covariance matrix")
    of_rows, of_columns = _variances_of_means(r, c, var_rows, var_columns, var_error)
    by_row = of_rows * _covariance(r) - var_error / c * np.eye(r)
    by_column = of_columns * _covariance(c) - var_error / r * np.eye(c)
    shared = np.kron(by_row, np.ones((c, c))) + np.kron(np.ones((r, r)), by_column)
    return np.asarray(shared + var_error * np.eye(r * c))


def two_way_order_blue(
    table: ArrayLike, var_rows: float = 0, var_columns: float = 0, var_error: float = 1
) -> tuple[float, float, float]:
    """Best linear unbiased estimates of the mean, S_A and S_B (Weisberg's equation 17).

    The table is sorted here. Its row, column and residual parts are independent, so the
    generalised least squares fit separates into Lloyd's estimates from the two sets of sorted
    means, and is the same for any admissible variances.
    """
    values = numbers(table, "table")
    if values.ndim != 2 or min(values.shape) < 2 or not np.isfinite(values).all():
        raise BadInputError("table must be a complete two-way table, at least 2 by 2.")
    _variances_of_means(len(values), values.shape[1], var_rows, var_columns, var_error)

    def lloyd(means: Array) -> float:
        expected, covariance = normal_order_moments(means.size)
        weights = np.linalg.solve(covariance, expected)
        return float(weights @ np.sort(means - means.mean()) / (weights @ expected))

    return float(values.mean()), lloyd(values.mean(axis=1)), lloyd(values.mean(axis=0))


def _size(n: int, name: str) -> int:
    """Return `n` as one whole number within the limit of size, or refuse it by its `name`."""
    size = whole(n, name, 1)
    if size.ndim:
        raise BadInputError(f"{name} must be one whole number.")
    limits.ORDER_STATISTICS.check(int(size), f"{name}={n}")
    return int(size)


def _variances_of_means(
    r: int, c: int, var_rows: float, var_columns: float, var_error: float
) -> tuple[float, float]:
    """Return S_A^2 and S_B^2, the variances of a row's mean and of a column's mean.

    A component may be negative, as estimates can be, so long as these are not.
    """
    totals = var_rows + var_error / c, var_columns + var_error / r
    if not (var_error >= 0 and min(totals) >= -1e-12 * var_error):
        raise BadInputError("The variances must not be negative.")
    return max(totals[0], 0), max(totals[1], 0)


def _grid(n: int) -> Array:
    """Return quadrature nodes from -9 to 9, finer than the narrowest order statistic of n."""
    step = min(0.08, 0.8 / np.sqrt(n))
    return step * np.arange(-int(9 / step), int(9 / step) + 1)


def _weights(x: Array, n: int) -> Array:
    """Return trapezoid weights at `x` for the density of each order statistic, a row each."""
    below = np.arange(n)[:, None]
    logs = below * log_ndtr(x) + (n - 1 - below) * log_ndtr(-x) + log_normal_density(x)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@lru_cache(maxsize=64)
def _marginal_moments(n: int) -> tuple[Array, Array]:
    """Return the means and variances of the order statistics of n standard normal values."""
    x = _grid(n)
    weights = _weights(x, n)
    means = weights @ x
    means = (means - means[::-1]) / 2
    return means, weights @ x**2 - means**2


def _covariance(n: int) -> Array:
    """Return the covariance matrix of the order statistics of n standard normal values.

    For i < j, U(i) = U(j) V with V ~ Beta(i, j - i) independent of U(j).

    So one grid on the probit scale serves both integrals, and as V's density is a product of a
    power of i and a power of j, a block of pairs is one matrix product.
    """
    x = _grid(n)
    means, variances = _marginal_moments(n)
    log_v, log_rest = log_ndtr(x), log_ndtr(-x)
    given_v = (_weights(x, n) * (x - means[:, None])) @ ndtri_exp(np.add.outer(log_v, log_v))
    offsets = np.arange(_BLOCK)[:, None] - _BLOCK // 2
    of_i, of_j = np.exp(offsets * (log_v - log_rest)), np.exp(offsets * log_rest)
    upper = np.zeros((n, n))
    for i in range(0, n, _BLOCK):
        for j in range(i, n, _BLOCK):
            logs = (i + _BLOCK // 2) * log_v + (j - i - 1) * log_rest + log_normal_density(x)
            logs -= logs.max()
            near = logs > -600
            left = of_i[: n - i, near] * np.exp(logs[near])
            right = of_j[: n - j, near]
            moment = left @ (right * given_v[j : j + _BLOCK, near]).T
            upper[i : i + _BLOCK, j : j + _BLOCK] = moment / (left @ right.T)
    upper = np.triu(upper, 1)
    return np.asarray(upper + upper.T + np.diag(variances))
