"""The range of k standard normal values, and its studentized form.

Each tail of the range is tabulated once for each k, as a logarithm, and `_studentize` then
integrates it over the estimate of sigma.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, log_ndtr, ndtr

from groupwise.arrays import Array
from groupwise.distributions._arguments import for_each_k, numbers, probabilities
from groupwise.distributions._numerics import Chebyshev, Function, log_normal_density, log_sum
from groupwise.distributions._studentize import quantile, studentized

# Beyond this range two pairs never exceed it together, so Bonferroni's sum is exact.
_FAR = 28.0
#: The first pieces of the table, which are halved where they are too coarse.
_EDGES = np.array([0, 2, 3.5, 5, 6.5, 8, 10, 13, 17, 22, _FAR])


def range_sf(w: Array, k: float) -> Array:
    """Return P(range > w) for w up to 28, by the trapezoid rule over the smallest value x.

    With A = P(Z > x) and B = P(Z > x + w), the integrand is k phi(x) (A^(k-1) - (A - B)^(k-1)).
    """
    step = 0.3 / np.sqrt(2 * np.log(k) + 1)
    x = np.arange(-max(w.max() / 2 + 6.5, 10.5), 8.5, step)
    weight = k * step * np.exp(log_normal_density(x) + (k - 1) * log_ndtr(-x))
    x, weight = x[weight > 1e-18 * (x > -3)], weight[weight > 1e-18 * (x > -3)]
    share = np.minimum(ndtr(-x - w[:, None]) / ndtr(-x), 1)
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1((k - 1) * np.log1p(-share)) @ weight)


@lru_cache(maxsize=2048)
def _log_upper(k: float) -> Function:
    """Return the function log P(range > w), for k standard normal values."""
    table = Chebyshev(lambda w: np.log(range_sf(w, k)), _EDGES)

    def log_tail(w: Array) -> Array:
        near = w < _FAR
        out = np.empty(w.shape)
        out[near] = table(w[near])
        out[~near] = np.log(k * (k - 1.0)) + log_ndtr(-w[~near] / np.sqrt(2))
        return out

    return log_tail


@lru_cache(maxsize=2048)
def _log_lower(k: float) -> Function:
    """Return the function log P(range < w), for k standard normal values.

    Its table leaves out the factor that vanishes like w^(k-1), so that the rest is smooth.
    """

    def remainder(w: Array) -> Array:
        # The integrand in the midpoint z is symmetric, and narrow where w is small and k large.
        half = w[:, None] / 2
        curvature = 1 + (k - 2) * 2 * half * np.exp(log_normal_density(half)) / erf(half / 2**0.5)
        step = np.minimum(9.5 / np.sqrt(curvature), 7.5) / 56
        z = step * (np.arange(56) + 0.5)
        inside = np.where(
            half > 1,
            np.log1p(-np.minimum(ndtr(z - half) + ndtr(-z - half), 1 - 1e-16)),
            np.log(ndtr(half - z) - ndtr(-half - z)),
        )
        ends = np.logaddexp(log_normal_density(z - half), log_normal_density(z + half))
        total = log_sum(ends + (k - 1) * inside) + np.log(k * step[:, 0])
        return np.asarray(total - leading(w))

    def leading(w: Array) -> Array:
        return np.asarray((k - 1) * np.log(erf(w / np.sqrt(8))))

    switch = 2 * np.sqrt(2 * np.log(k))  # above the median range
    table = Chebyshev(remainder, np.linspace(0, switch, 4), tolerance=1e-13 * max(k / 10, 1))
    upper = _log_upper(k)

    def log_tail(w: Array) -> Array:
        low = w < switch
        out = np.empty(w.shape)
        out[low] = table(w[low]) + leading(w[low])
        out[~low] = np.log1p(-np.exp(upper(w[~low])))
        return out

    return log_tail


def _log_tail(q: Array, k: int, df: Array, upper: bool) -> Array:
    """Return log P(Q > q), or log P(Q <= q). Near 1, the other tail supplies the digits."""
    wanted, other = (_log_upper, _log_lower) if upper else (_log_lower, _log_upper)
    out = studentized(wanted(k), q, df)
    close = out > -1e-3
    if close.any():
        out[close] = np.log1p(-np.exp(studentized(other(k), q[close], df[close])))
    return out


def log_hazard(q: Array, k: float, df: Array) -> Array:
    """Return log(-log P(Q <= q)) for q > 0, which is smooth in k, whole or not.

    It is made to be interpolated over k, and so has only eight digits.
    """
    upper = studentized(_log_upper(k), q, df, 1e-9)
    is_low = upper > -0.1
    with np.errstate(divide="ignore"):
        out = np.where(upper < -40, upper, np.log(-np.log1p(-np.exp(upper))))
    if is_low.any():
        out[is_low] = np.log(-studentized(_log_lower(k), q[is_low], df[is_low], 1e-9))
    return out


def _isf(p: Array, k: int, df: Array) -> Array:
    """Return the q with P(Q > q) = p, for one k."""
    return quantile_at(np.log1p(-p), k, df)


def quantile_at(log_cdf: Array, k: float, df: Array, near: float | None = None) -> Array:
    """Return the q with log P(Q <= q) = `log_cdf`, a form that keeps the digits of either tail.

    A value `near` the answer saves steps.
    """
    out = np.empty(log_cdf.shape)
    high = log_cdf > -2
    if high.any():
        out[high] = quantile(_log_upper(k), np.log(-np.expm1(log_cdf[high])), df[high], True, near)
    if not high.all():
        out[~high] = quantile(_log_lower(k), log_cdf[~high], df[~high], False, near)
    return out


def log_cdf(q: ArrayLike, k: ArrayLike, df: ArrayLike) -> Any:
    """Return log P(Q <= q) for the studentized range of k values on df. Arguments broadcast."""
    return for_each_k(partial(_log_tail, upper=False), numbers(q, "q"), k, df, np.inf, (-np.inf, 0))


class StudentizedRange:
    """The range of `k` normal values over an independent estimate of sigma on `df`.

    Arguments broadcast. `df` is any real number above 0, or infinite.
    """

    def sf(self, q: ArrayLike, k: ArrayLike, df: ArrayLike) -> Any:
        """P(Q > q)."""
        return self._tail(_log_upper, q, k, df, (0, -np.inf))

    def cdf(self, q: ArrayLike, k: ArrayLike, df: ArrayLike) -> Any:
        """P(Q <= q)."""
        return self._tail(_log_lower, q, k, df, (-np.inf, 0))

    def logsf(self, q: ArrayLike, k: ArrayLike, df: ArrayLike) -> Any:
        """log P(Q > q), also where the tail is too small for a float."""
        return for_each_k(
            partial(_log_tail, upper=True), numbers(q, "q"), k, df, np.inf, (0, -np.inf)
        )

    def isf(self, p: ArrayLike, k: ArrayLike, df: ArrayLike) -> Any:
        """The q with P(Q > q) = p."""
        return for_each_k(_isf, probabilities(p), k, df, 1, (np.inf, 0))

    @staticmethod
    def _tail(
        law: Any, q: ArrayLike, k: ArrayLike, df: ArrayLike, ends: tuple[float, float]
    ) -> Any:
        """Return a tail of Q, given `law(k)`, the log tail with known sigma.

        `ends` are the log tail's values at q = 0 and at infinity.
        """

        def log_tail(x: Array, size: int, degrees: Array) -> Array:
            return studentized(law(size), x, degrees)

        return np.exp(for_each_k(log_tail, numbers(q, "q"), k, df, np.inf, ends))


studentized_range = StudentizedRange()
