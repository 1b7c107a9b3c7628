"""The null law of the squared correlation between sorted values and normal scores."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from groupwise.arrays import Array
from groupwise.distributions._order import normal_order_means

#: Royston's approximations were fitted up to this sample size.
LARGEST_SAMPLE = 5_000
#: Up to this sample size, simulation is quick enough to replace the approximation.
_SIMULATED = 100


def blom_scores(n: int) -> Array:
    """Return Blom's (1958) normal scores: the normal quantiles of (i - 3/8) / (n + 1/4)."""
    return np.asarray(ndtri((np.arange(1, n + 1) - 3 / 8) / (n + 1 / 4)))


def squared_correlation(ordered: Array, scores: Array) -> Array:
    """Return the squared correlation of each row of sorted values with scores that sum to 0."""
    centred = ordered - ordered.mean(axis=-1, keepdims=True)
    squares = np.einsum("...i,...i", centred, centred)
    return np.asarray((centred @ scores) ** 2 / (scores @ scores * squares))


def correlation_cdf(w: float, n: int, exact_scores: bool, seed: int) -> float:
    """Return P(W' <= w), for W' the squared correlation of n normal values with their scores.

    The scores are the expected order statistics if `exact_scores`, and else Blom's. The result is
    in closed form for 3 values, simulated up to 100, and then Royston's approximation.
    """
    if not 3 <= n <= LARGEST_SAMPLE or np.isnan(w):
        return np.nan
    if n == 3:
        return float(np.clip(6 / np.pi * np.arcsin(np.sqrt(min(w, 1))) - 2, 0, 1))
    if n <= _SIMULATED:
        draws = _null_draws(n, exact_scores, seed)
        return float((np.searchsorted(draws, w, side="right") + 1) / (draws.size + 1))
    return approximate_cdf(w, n)


def approximate_cdf(w: float, n: int) -> float:
    """Return P(W' <= w) for 5 values or more, taking log(1 - W') as normal.

    Royston (1993), Statistics in Medicine 12, 181-184.
    """
    log_n = np.log(n)
    mean = -1.2725 + 1.0521 * (np.log(log_n) - log_n)
    sd = 1.0308 - 0.26758 * (np.log(log_n) + 2 / log_n)
    return float(ndtr((mean - np.log(max(1 - w, 1e-300))) / sd))


def shapiro_weights(n: int) -> Array:
    """Return the weights of Shapiro and Wilk's W for n sorted values, by Royston's polynomials.

    Royston (1992), Statistics and Computing 2, 117-119.

    SciPy has this test, but loading `scipy.stats` would take longer than the rest of a report.
    """
    scores = blom_scores(n)
    weights = scores / np.linalg.norm(scores)
    if n == 3:
        return np.asarray(weights)
    corrections = [
        (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0),  # for the largest value
        (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0),  # and for the next
    ][: 2 if n > 5 else 1]
    ends = weights[::-1][: len(corrections)] + [np.polyval(c, n**-0.5) for c in corrections]
    middle = scores[ends.size : -ends.size]
    middle = middle * np.sqrt((1 - 2 * ends @ ends) / (middle @ middle))
    return np.concatenate([-ends, middle, ends[::-1]])


def shapiro_cdf(w: float, n: int) -> float:
    """Return the p-value of Shapiro and Wilk's W, by Royston's (1992) normal approximations."""
    if n == 3:
        return correlation_cdf(w, n, False, 0)
    y = np.log(max(1 - w, 1e-300))
    if n < 12:
        y = -np.log(max(0.459 * n - 2.273 - y, 1e-300))
        mean = np.polyval([-0.0006714, 0.025054, -0.39978, 0.5440], n)
        log_sd = np.polyval([-0.0020322, 0.062767, -0.77857, 1.3822], n)
    else:
        mean = np.polyval([0.0038915, -0.083751, -0.31082, -1.5861], np.log(n))
        log_sd = np.polyval([0.0030302, -0.082676, -0.4803], np.log(n))
    return float(ndtr((mean - y) / np.exp(log_sd)))


def correlation_ppf(p: Array, n: int, seed: int) -> Array:
    """Return the w with P(W' <= w) = p, for the squared correlation with exact normal scores."""
    if n == 3:
        return np.asarray(np.sin(np.pi * (p + 2) / 6) ** 2)
    return np.asarray(np.quantile(_null_draws(n, True, seed), p))


@lru_cache(maxsize=128)
def _null_draws(n: int, exact_scores: bool, seed: int) -> Array:
    """Return simulated values of W' for n normal values, in ascending order."""
    scores = normal_order_means(n) if exact_scores else blom_scores(n)
    generator = np.random.default_rng(seed)
    batches = int(np.clip(1_000 // n, 10, 100))
    draws, found = np.empty((2_000, n)), []
    for _ in range(batches):
        generator.standard_normal(out=draws)
        draws.sort()
        found.append(squared_correlation(draws, scores))
    return np.sort(np.concatenate(found))
