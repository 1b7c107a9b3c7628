"""From the law of a statistic W with known sigma to that of W / S, where S = chi / sqrt(df)."""

import numpy as np
from scipy.special import gammaln

from groupwise.arrays import Array
from groupwise.distributions._numerics import Function, across, log_integral, root, smoothly

#: On more df than this, S is 1 to within rounding of the tail.
_AS_INFINITE = 1e14
#: Up to this many values, an integral for each is cheaper than tables over df.
_BATCH = 2_000


def studentized(log_tail: Function, q: Array, df: Array, tolerance: float = 1e-12) -> Array:
    """Return log E[tail(q S)] for q > 0: the log tail of W / S, given that of W.

    It serves either tail, so that none is formed as 1 less the other. Many values are
    interpolated, within the `tolerance`.
    """
    out = np.empty(q.shape)
    known = df > _AS_INFINITE
    if known.any():
        out[known] = log_tail(q[known])
    distinct, counts = np.unique(df, return_counts=True)
    group = np.searchsorted(distinct, df)
    tabled = (counts > 200) & (distinct <= _AS_INFINITE)
    for index in np.flatnonzero(tabled):
        rows = group == index
        out[rows] = _at_one_df(log_tail, q[rows], distinct[index], tolerance)
    rest = np.flatnonzero(~known & ~tabled[group])
    if rest.size:
        out[rest] = _at_many_df(log_tail, q[rest], df[rest], tolerance)
    return np.minimum(out, 0.0)


def quantile(
    log_tail: Function, log_p: Array, df: Array, upper: bool = True, near: float | None = None
) -> Array:
    """Return the q at which the studentized tail is exp(log_p). A value `near` it saves steps."""

    def solve(target: Array, nu: Array) -> Array:
        # The log of minus the log of a tail is nearly straight in log q.
        def gap(log_q: Array, which: Array) -> Array:
            tail = studentized(log_tail, np.exp(np.clip(log_q, -700, 700)), nu[which])
            with np.errstate(divide="ignore"):
                return np.asarray(np.log(tail / target[which]) * (1 if upper else -1))

        return root(gap, np.full(target.shape, np.log(near or 4)), step=0.01 if near else 0.4)

    df = np.minimum(df, 10 * _AS_INFINITE)
    if (log_p == log_p[0]).all():  # one level on many df, as with Satterthwaite's rule
        log_q = smoothly(lambda x: solve(np.full(x.shape, log_p[0]), np.exp(x)), np.log(df), 1e-11)
    else:
        log_q = solve(log_p, df)
    return np.where(log_q < 700, np.exp(np.minimum(log_q, 700)), np.inf)


def _at_one_df(log_tail: Function, q: Array, df: float, tolerance: float) -> Array:
    """Return the studentized log tail at many q that share one df, by a table in log q."""
    return smoothly(lambda x: _integrate(log_tail, x, np.full(x.shape, df)), np.log(q), tolerance)


def _at_many_df(log_tail: Function, q: Array, df: Array, tolerance: float) -> Array:
    """Return the log tail of each q on its own df, by interpolating between tables at a few df."""
    if q.size <= _BATCH:
        return _integrate(log_tail, np.log(q), df)
    log_df = np.log(df)
    if np.ptp(log_df) < 2:
        found = across(lambda x: _at_one_df(log_tail, q, np.exp(x), tolerance), log_df)
        if found is not None:
            return found
    out = np.empty(q.size)
    for half in np.array_split(np.argsort(df), 2):
        out[half] = _at_many_df(log_tail, q[half], df[half], tolerance)
    return out


def _integrate(log_tail: Function, log_q: Array, df: Array) -> Array:
    """Return the studentized log tail for each q and df, by quadrature over log S."""
    # log S = centre + sinh(u) puts nodes near the peak, yet spans the long tail of a small df.
    centre = -np.logaddexp(0, 2 * log_q - np.log(2 * df + 9)) / 2

    def log_f(u: Array, which: Array) -> Array:
        log_s = centre[which, None] + np.sinh(u)
        density = df[which, None] * (log_s - np.expm1(2 * log_s) / 2)
        w = np.exp(np.clip(log_q[which, None] + log_s, -700, 300))
        return np.asarray(density + log_tail(w) + np.log(np.cosh(u)))

    spread = 9 / np.sqrt(df)
    left = -np.arcsinh(45 / df + spread - centre + 1 / (1 + df / 1e3))
    # A lower tail rises as a power of S, which can move the peak far to the right.
    right = np.arcsinh(np.log1p(spread + 3e3 / np.sqrt(df)) - centre)
    return np.asarray(log_integral(log_f, left, right) + _log_chi_constant(df))


def _log_chi_constant(df: Array) -> Array:
    """Return the log of the constant in log S's density; by Stirling's series for large df."""
    x = df / 2
    series = np.polyval([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12], np.maximum(x, 20) ** -2.0) / x
    direct = gammaln(x) - (x - 0.5) * np.log(x) + x - np.log(2 * np.pi) / 2
    return np.asarray(np.log(df / np.pi) / 2 - np.where(x > 20, series, direct))
