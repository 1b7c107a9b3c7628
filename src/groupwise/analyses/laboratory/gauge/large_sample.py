"""Confidence limits for a variance that is a sum or a difference of mean squares.

The modified large-sample method: Burdick, Borror and Montgomery (2005), Design and Analysis of
Gauge R&R Studies.
"""

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import chi2_isf, f_isf


def sd_limits(weights: Array, ms: Array, df: Array, alpha: float) -> tuple[float, float]:
    """Return confidence limits for the root of the variance `weights @ ms`.

    For a sum of terms t = weight * ms, the variance lies between

        sum t - sqrt(sum (G t)^2)  and  sum t + sqrt(sum (H t)^2),

    with G = 1 - df / chi2(alpha / 2) and H = df / chi2(1 - alpha / 2) - 1, from upper points. A
    difference of two terms adds a cross term. Any other mix of signs gives NaN.
    """
    used = np.abs(weights) > 1e-12 * np.abs(weights).max()
    order = np.flatnonzero(used)[np.argsort(-weights[used])]
    size = ms[order].max() or 1.0  # so that no square overflows
    terms, df = weights[order] * ms[order] / size, df[order]
    g = 1 - df / chi2_isf(alpha / 2, df)
    h = df / chi2_isf(1 - alpha / 2, df) - 1
    if (weights[order] > 0).all():
        below, above = np.sum((g * terms) ** 2), np.sum((h * terms) ** 2)
    elif order.size == 2:
        (a, b), (g1, g2), (h1, h2) = np.abs(terms), g, h
        high, low = f_isf(alpha / 2, *df), f_isf(1 - alpha / 2, *df)
        g12 = ((high - 1) ** 2 - (g1 * high) ** 2 - h2**2) / high
        h12 = ((1 - low) ** 2 - (h1 * low) ** 2 - g2**2) / low
        below = (g1 * a) ** 2 + (h2 * b) ** 2 + g12 * a * b
        above = (h1 * a) ** 2 + (g2 * b) ** 2 + h12 * a * b
    else:
        return np.nan, np.nan
    variance = terms.sum()
    return _root(size * (variance - _root(below))), _root(size * (variance + _root(above)))


def _root(value: float) -> float:
    return float(np.sqrt(max(value, 0)))
