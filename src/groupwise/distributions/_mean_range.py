"""Moments of ranges, and Patnaik's chi approximation to a mean of ranges.

Patnaik (1950), Biometrika 37, 78-87. For the correlated ranges of residuals, Hartley (1950),
Biometrika 37, 271-280.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, owens_t, poch

from groupwise.arrays import Array
from groupwise.distributions._arguments import numbers, whole
from groupwise.distributions._numerics import gauss_rule, root
from groupwise.distributions._range import range_sf
from groupwise.errors import BadInputError


def range_moments(n: ArrayLike) -> tuple[Any, Any]:
    """The mean and variance of the range of `n` standard normal values."""
    mean, variance = np.vectorize(_moments, otypes="dd")(whole(n, "n", 2))
    return mean[()], variance[()]


def range_correlation(n: ArrayLike, r: ArrayLike) -> Any:
    """The correlation of two ranges of `n` normal values whose pairs have correlation `r`."""
    size = np.abs(numbers(r, "r"))
    if not (size <= 1).all():
        raise BadInputError("r is a correlation, and must lie between -1 and 1.")
    return np.vectorize(_correlation, otypes="d")(whole(n, "n", 2), size)[()]


def mean_range(
    count: ArrayLike, size: ArrayLike, correlated: bool = False, groups: ArrayLike = 1
) -> tuple[Any, Any]:
    """`(c, df)` such that a mean range over c behaves as a standard deviation on df.

    The mean is of `groups` independent sets of `count` ranges of `size` values. `correlated`
    is for the ranges of a two-way table's residuals.
    """

    def constants(k: int, n: int, sets: int) -> tuple[float, float]:
        return (
            residual_constants(n, [k], sets) if correlated else residual_constants(n, [], k * sets)
        )

    c, df = np.vectorize(constants, otypes="dd")(
        whole(count, "count", 2 if correlated else 1),
        whole(size, "size", 2),
        whole(groups, "groups", 1),
    )
    return c[()], df[()]


def residual_constants(size: int, centred: Sequence[int], groups: int) -> tuple[float, float]:
    """Return `(c, df)` for the mean range of `size` values, in `groups` independent tables.

    Each table is first centred along sides whose lengths are `centred`.
    """
    mean, variance = _moments(size)
    share = math.prod(1 - 1 / side for side in centred)
    linked = 0.0
    # Two ranges are correlated by 1 / (side - 1) for each side along which they differ.
    for others in product(*([1, side - 1] for side in centred)):
        linked += math.prod(others) * _correlation(size, 1 / math.prod(others))
    count = groups * math.prod(centred)
    return chi_constants(mean * math.sqrt(share), variance * share * linked / count)


def latin_square_constants(side: int) -> tuple[float, float]:
    """Return `(c, df)` for the mean range of a Latin square's residuals, one range a row."""
    mean, variance = _moments(side)
    share = (side - 2) / side
    linked = 1 + (side - 1) * _correlation(side, math.sqrt(2 / ((side - 1) * (side - 2))))
    return chi_constants(mean * math.sqrt(share), variance * share * linked / side)


def chi_constants(mean: float, variance: float) -> tuple[float, float]:
    """Return the c and df for which c chi / sqrt(df) has this mean and variance.

    c^2 = mean^2 + variance,    mean / c = sqrt(2 / df) Gamma((df + 1) / 2) / Gamma(df / 2)
    """
    target = math.log1p(variance / mean**2) / 2

    def gap(log_df: Array, _: Array) -> Array:
        df = np.exp(log_df)
        series = 1 / (4 * df) - 1 / (24 * df**3) + 1 / (20 * df**5)
        bias = np.where(df > 100, series, -np.log(poch(df / 2, 0.5) * np.sqrt(2 / df)))
        return np.asarray(np.log(target / bias))

    df = np.exp(root(gap, np.array([-math.log(4 * target)]))[0])
    return math.sqrt(mean**2 + variance), float(df)


@lru_cache(maxsize=4096)
def _moments(n: int) -> tuple[float, float]:
    """Return the mean and variance of the range of n standard normal values, by quadrature."""
    w, weights = gauss_rule(0, 20, 20)
    tail = weights * range_sf(w, n)
    return float(tail.sum()), float(2 * w @ tail - tail.sum() ** 2)


@lru_cache(maxsize=4096)
def _correlation(n: int, r: float) -> float:
    """Return the correlation of two ranges of n normal values whose pairs have correlation r.

    Hoeffding's identity gives the covariances of the two maxima and minima.
    """
    if r in (0, 1):
        return float(r)
    # Near r = 1 the integrand has a ridge along the diagonal, which needs finer panels.
    panels = int(min(8 + np.log(n) + 1 / np.sqrt(1 - r), 60))
    x, weights = gauss_rule(-8, 8, 2 * (panels // 2))  # an even count keeps nodes off zero
    s, t = x[:, None], x[None, :]

    def joint(rho: float) -> Array:
        half = owens_t(s, (t - rho * s) / (s * np.sqrt(1 - rho**2)))
        return np.asarray((ndtr(s) + ndtr(t) - (s * t < 0)) / 2 - half - half.T)

    excess = joint(r) ** n + joint(-r) ** n - 2 * (ndtr(s) * ndtr(t)) ** n
    return float(2 * weights @ excess @ weights / _moments(n)[1])
