"""The chance that the F test, the range test or a t test rejects."""

from functools import cache

import numpy as np
from scipy.special import ncfdtr, ndtr, roots_legendre

from groupwise.arrays import Array
from groupwise.distributions._classical import chi2_isf, f_isf, f_sf
from groupwise.distributions._numerics import Chebyshev, log_normal_density
from groupwise.distributions._range import studentized_range
from groupwise.distributions._studentize import studentized


def f_power(alpha: float, k: int, df: float, shifts: Array | None, inflation: float) -> float:
    """Return the power of the F test of k means, with an error on `df`.

    For fixed effects, `shifts` are the true means in standard errors, and F is noncentral with
    parameter sum (shift - mean)^2. Otherwise F is central, times the `inflation` that random
    effects give to the variance of a mean.
    """
    critical = f_isf(alpha, k - 1, df)
    if shifts is None or np.ptp(shifts) == 0:
        return float(f_sf(critical / inflation, k - 1, df))
    missed = ncfdtr(k - 1, df, k * shifts.var(), critical)
    return 1.0 if np.isnan(missed) else float(1 - missed)  # NaN is how it underflows


def range_power(alpha: float, k: int, df: float, shifts: Array | None, inflation: float) -> float:
    """Return the power of the studentized range test of k means, with an error on `df`.

    `shifts` are fixed true means, in standard errors; the range's distribution is then integrated
    over the smallest mean. Otherwise random effects multiply the variance of a mean by `inflation`.
    """
    critical = studentized_range.isf(alpha, k, df)
    if shifts is None or np.ptp(shifts) == 0:
        return float(studentized_range.sf(critical / np.sqrt(inflation), k, df))
    distinct, counts = np.unique(shifts - shifts.min(), return_counts=True)
    step = 0.4 / np.sqrt(1 + 2 * np.log(k))
    z = np.arange(-9, 9, step)[:, None] - distinct  # the smallest mean, from each true mean

    def range_cdf(widths: Array) -> Array:
        chances = []
        for w in widths:
            inside = np.log(np.maximum(ndtr(z + w) - ndtr(z), 1e-300))
            smallest = log_normal_density(z) + (inside @ counts)[:, None] - inside
            chances.append(step * (np.exp(smallest) @ counts).sum())
        return np.array(chances)

    low, high = max(distinct[-1] - 12, 0), distinct[-1] + 14
    table = Chebyshev(range_cdf, np.linspace(low, high, 6), tolerance=1e-11)

    def log_tail(w: Array) -> Array:
        return np.asarray(np.log(np.maximum(1 - table(np.clip(w, low, high)), 1e-13)))

    return float(np.exp(studentized(log_tail, np.array([critical]), np.array([df]))[0]))


def t_power(critical: float, df: float, above: float, below: float = np.inf) -> float:
    """Return the chance that t tests show a difference to lie above one edge and below another.

    The truth lies `above` the lower edge and `below` the upper by so many standard errors; a
    one-sided test has only the first. With u = sqrt(chi-square / df) and c the `critical` value,

        power = E max(0, Phi(above - c u) - Phi(c u - below)).

    Owen (1965), Biometrika 52, 437-446.
    """
    least, most = np.sqrt(chi2_isf([1 - 1e-14, 1e-14], df) / df)
    # Past this u the two tests cannot both reject, or one of them all but never does.
    last = min((above + below) / 2, above + 9, below + 9) / critical if critical > 0 else most
    if last <= least:
        return 0.0

    def integral(end: float) -> tuple[float, float]:
        """The integrals of u's density, but for its constant, with and without the chance."""
        nodes, weights = _legendre()
        u = least + (end - least) * (nodes + 1) / 2
        mass = weights * (end - least) * np.exp((df - 1) * np.log(u) - df * (u * u - 1) / 2)
        chance = ndtr(above - critical * u) - ndtr(critical * u - below)
        return float(mass @ np.maximum(chance, 0)), float(mass.sum())

    return min(integral(min(last, most))[0] / integral(most)[1], 1.0)


@cache
def _legendre() -> tuple[Array, Array]:
    nodes, weights = roots_legendre(200)
    return nodes, weights
