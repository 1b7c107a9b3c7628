"""Quadrature, interpolation and root finding, each over many problems at once."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from groupwise.arrays import Array

Function = Callable[[Array], Array]
#: (x, which) -> values, where row i of x belongs to problem which[i].
Functions = Callable[[Array, Array], Array]

#: The number of terms in each polynomial piece of a `Chebyshev` table.
_ORDER = 18
_ANGLES = np.pi * (np.arange(_ORDER) + 0.5) / _ORDER
_TO_COEFFICIENTS = np.cos(np.outer(np.arange(_ORDER), _ANGLES)) * 2 / _ORDER
_TO_COEFFICIENTS[0] /= 2
_NEGLIGIBLE = 40.0  # on the log scale: 4e-18 of the peak
_BATCH = 16_384  # values that stay in the processor's cache


class Chebyshev:
    """A smooth function as polynomial pieces, halved until each meets the tolerance."""

    def __init__(self, function: Function, edges: Array, tolerance: float = 1e-13) -> None:
        left, width = edges[:-1], np.diff(edges)
        pieces = []
        for halvings_left in range(7, -1, -1):
            nodes = left[:, None] + width[:, None] * (np.cos(_ANGLES) + 1) / 2
            values = function(nodes.ravel()).reshape(nodes.shape)
            series = values @ _TO_COEFFICIENTS.T
            allowed = tolerance * np.maximum(1, np.abs(values).max(axis=1))
            rough = (np.abs(series[:, -2:]).max(axis=1) > allowed) & (halvings_left > 0)
            pieces.append((left[~rough], width[~rough], series[~rough]))
            if not rough.any():
                break
            left = np.concatenate([left[rough], left[rough] + width[rough] / 2])
            width = np.tile(width[rough] / 2, 2)
        left, width, series = (np.concatenate(part) for part in zip(*pieces, strict=True))
        order = np.argsort(left)
        self._left, self._width, self._series = left[order], width[order], series[order].T.copy()

    def __call__(self, x: Array) -> Array:
        flat = x.ravel()
        parts = [self._clenshaw(flat[i : i + _BATCH]) for i in range(0, flat.size, _BATCH)]
        return np.concatenate(parts or [flat]).reshape(x.shape)

    def _clenshaw(self, x: Array) -> Array:
        """Return the value at each x of its piece's series, by Clenshaw's recurrence."""
        piece = np.searchsorted(self._left[1:], x, side="right")
        twice = 4 * (x - self._left[piece]) / self._width[piece] - 2
        series = self._series.take(piece, axis=1)
        newer, older = series[-1], 0.0
        for coefficient in series[-2:0:-1]:
            newer, older = coefficient + twice * newer - older, newer
        return np.asarray(series[0] + twice / 2 * newer - older)


def smoothly(function: Function, x: Array, tolerance: float = 1e-12) -> Array:
    """Return a costly smooth function at many points, by interpolation where that is cheaper."""
    # A sample shows that there are many distinct points, and spares sorting them all.
    if np.unique(x[:: 1 + x.size // 500]).size <= 8 * _ORDER:
        distinct, back = np.unique(x, return_inverse=True)
        if distinct.size <= 8 * _ORDER:
            return np.asarray(function(distinct)[back])
    low, high = x.min(), x.max()
    edges = np.linspace(low, high, int(min(high - low, 24) / 3) + 2)
    return np.asarray(Chebyshev(function, edges, tolerance)(x))


def across(at_one: Callable[[float], Array], y: Array, tolerance: float = 1e-8) -> Array | None:
    """Return many smooth functions, each at its own y. `at_one(y)` gives them all at one y.

    They are interpolated between Chebyshev's extreme points, to which more are added until the last
    terms are negligible. None if they are too rough for that.
    """
    middle, half = (y.max() + y.min()) / 2, np.ptp(y) / 2
    known: dict[float, Array] = {}
    for degree in (4, 8, 16):
        nodes = np.cos(np.pi * np.arange(degree + 1) / degree)
        known |= {node: at_one(middle + half * node) for node in nodes if node not in known}
        values = np.array([known[node] for node in nodes])
        series = np.linalg.inv(chebyshev.chebvander(nodes, degree)) @ values
        if (np.abs(series[-1]) <= tolerance * np.maximum(1, np.abs(series[0]))).all():
            return np.asarray(chebyshev.chebval((y - middle) / (half or 1), series, tensor=False))
    return None


def along(
    at_one: Callable[[float], Array], y: Array, tolerance: float = 1e-8
) -> tuple[Array, Array] | None:
    """Return a basis and a series, whose product has a row `at_one(y)` for each y.

    The functions are interpolated as by `across`. None if they are too rough for that.
    """
    middle, half = (y.max() + y.min()) / 2, np.ptp(y) / 2
    known: dict[float, Array] = {}
    for degree in (16, 32):
        nodes = np.cos(np.pi * np.arange(degree + 1) / degree)
        known |= {node: at_one(middle + half * node) for node in nodes if node not in known}
        values = np.array([known[node] for node in nodes])
        series = np.linalg.inv(chebyshev.chebvander(nodes, degree)) @ values
        if (np.abs(series[-1]) <= tolerance * np.maximum(1, np.abs(series[0]))).all():
            return chebyshev.chebvander((y - middle) / half, degree), series
    return None


def log_integral(log_f: Functions, low: Array, high: Array) -> Array:
    """Return the logs of the integrals of single-peaked functions that vanish at both ends.

    Each interval shrinks to where its function matters. There the trapezoid rule converges
    geometrically, so a step is halved until the sum settles.
    """
    low, high = low.astype(float), high.astype(float)
    steps = 24
    grid = np.linspace(0, 1, steps + 1)
    values = np.empty((low.size, steps + 1))
    which = np.arange(low.size)
    for zooms_left in range(40, -1, -1):
        x = low[which, None] + (high - low)[which, None] * grid
        values[which] = seen = log_f(x, which)
        matters = seen >= seen.max(axis=1, keepdims=True) - _NEGLIGIBLE
        first = np.maximum(matters.argmax(axis=1) - 1, 0)
        last = np.minimum(steps + 1 - matters[:, ::-1].argmax(axis=1), steps)
        loose = np.flatnonzero(last - first < 0.7 * steps)
        if not (loose.size and zooms_left):
            break
        which = which[loose]
        low[which], high[which] = x[loose, first[loose]], x[loose, last[loose]]

    estimate = log_sum(values) + np.log((high - low) / steps)
    which = np.flatnonzero(np.isfinite(estimate))
    while which.size and steps < 20_000:
        step = (high - low)[which] / steps
        x = low[which, None] + step[:, None] * (np.arange(steps) + 0.5)
        between = log_sum(log_f(x, which)) + np.log(step)
        change = np.abs(between - estimate[which])
        estimate[which] = np.logaddexp(estimate[which], between) - np.log(2)
        which = which[change > 1e-9 + 1e-13 * np.abs(between)]
        steps *= 2
    return np.asarray(estimate)


def log_sum(logs: Array) -> Array:
    """Return log(sum(exp(logs))) along the last axis, without overflow."""
    peak = np.maximum(logs.max(axis=-1), -1e308)
    with np.errstate(divide="ignore"):
        return np.asarray(peak + np.log(np.exp(logs - peak[..., None]).sum(axis=-1)))


def root(rising: Functions, guess: Array, step: float = 0.25) -> Array:
    """Return where each rising function crosses zero, starting from its `guess`.

    Doubling steps bracket the root, and a modified false position closes in on it. Anderson and
    Bjorck (1973), BIT 13, 253-264.
    """
    which = np.arange(guess.size)
    a = guess.astype(float)
    fa = rising(a, which)
    b, fb = a.copy(), fa.copy()
    for doubling in range(13):
        a[which], fa[which] = b[which], fb[which]
        b[which] -= np.where(fb[which] > 0, 1, -1) * step * 2.0**doubling
        fb[which] = rising(b[which], which)
        which = which[np.sign(fa[which]) * np.sign(fb[which]) > 0]
        if not which.size:
            break
    which = np.flatnonzero(np.sign(fa) * np.sign(fb) <= 0)
    for _ in range(100):
        which = which[(np.abs(fb[which]) > 2e-14) & (np.abs(a - b)[which] > 1e-13)]
        if not which.size:
            break
        xa, xb, ya, yb = a[which], b[which], fa[which], fb[which]
        with np.errstate(invalid="ignore"):
            x = np.where(np.isfinite(ya - yb), xb - yb * (xb - xa) / (yb - ya), (xa + xb) / 2)
            y = rising(x, which)
            shrink = 1 - y / yb
        crossed = np.sign(y) != np.sign(yb)
        a[which] = np.where(crossed, xb, xa)
        fa[which] = np.where(crossed, yb, ya * np.where(shrink > 0, shrink, 0.5))
        b[which], fb[which] = x, y
        # Convergence is faster than linear, so after a step this small the error is far smaller.
        which = which[(np.abs(x - xb) > 1e-10) | (np.abs(shrink) < 0.99)]
    return b


@cache
def _legendre(order: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(order)


def gauss_rule(low: float, high: float, panels: int, order: int = 16) -> tuple[Array, Array]:
    """Return the nodes and weights of the composite Gauss-Legendre rule on equal panels."""
    nodes, weights = _legendre(order)
    half = (high - low) / panels / 2
    centres = low + half * (2 * np.arange(panels) + 1)
    return (centres[:, None] + half * nodes).ravel(), np.tile(half * weights, panels)


def log_normal_density(x: Array) -> Array:
    """Return the log of the standard normal density."""
    return np.asarray(-(x**2) / 2 - np.log(2 * np.pi) / 2)
