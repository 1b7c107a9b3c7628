"""Nair's law: the largest deviation of k normal values from their mean, studentized."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, log_ndtr, wofz

from groupwise.arrays import Array
from groupwise.distributions._arguments import for_each_k, numbers, probabilities
from groupwise.distributions._numerics import (
    Chebyshev,
    Function,
    gauss_rule,
    log_normal_density,
    log_sum,
)
from groupwise.distributions._studentize import quantile, studentized
from groupwise.errors import BadInputError

# Beyond this, two deviations never exceed the bound together, so Bonferroni's sum is exact.
_FAR = 12.0
_EDGES = np.array([0, 1, 2, 3, 4, 6, 8, _FAR])


def _all_within(m: int, below: Array | None, above: Array) -> Array:
    """Return the chance that m normal deviations from their mean all lie in [-below, above].

    They are normal values conditioned to sum to zero, so a Fourier integral gives it.
    """
    if m == 2:
        return np.asarray(erf(above if below is None else np.minimum(below, above)))
    if m == 3:  # its Fourier integral converges slowly
        return _three_within(2 * above if below is None else below, above)
    step = 2 * np.pi / (10 * np.sqrt(m))
    t_end = {4: 300, 5: 120}.get(m, 60 if m < 12 else min(15, 400 / np.sqrt(m)))
    t = np.arange(0, t_end, step)

    def cut_off(z: Array, t: Array) -> Array:
        return np.asarray(np.exp(-(z**2) / 2 + 1j * t * z) * wofz((t + 1j * z) / np.sqrt(2)) / 2)

    transform = np.exp(-(t**2) / 2) - cut_off(above[:, None], t)
    if below is not None:
        transform -= cut_off(below[:, None], -t)
    terms = (transform**m).real
    return np.asarray(np.sqrt(2 * m / np.pi) * step * (terms.sum(axis=1) - terms[:, 0] / 2))


def _three_within(below: Array, above: Array) -> Array:
    """Return the chance that three normal deviations from their mean lie in [-below, above].

    Given the first deviation d, the others are -d / 2 plus and minus one normal value.
    """
    sd, (nodes, weights) = np.sqrt(2 / 3), gauss_rule(0, 1, 4)
    low, high = -np.minimum(below, 8), np.minimum(above, 8)
    bend, total = np.clip(below - above, low, high), np.zeros(above.shape)
    for start, end in ((low, bend), (bend, high)):
        d = start[:, None] + (end - start)[:, None] * nodes
        room = np.minimum(above[:, None] + d / 2, below[:, None] - d / 2)
        total += (end - start) * ((np.exp(log_normal_density(d / sd)) / sd * erf(room)) @ weights)
    return total


@lru_cache(maxsize=512)
def _log_upper(k: int, sides: int) -> Function:
    """Return the function log P(largest deviation > u), for k standard normal values.

    It integrates, over x > u, the density of one deviation at x times the chance that none of the
    others is larger, and multiplies by `sides` times k.
    """
    sd = np.sqrt(1 - 1 / k)
    if k == 2:  # the two deviations mirror each other
        return lambda u: np.log(2) + log_ndtr(-u / sd)

    def others_inside(x: Array) -> Array:
        return _all_within(k - 1, (k - 2) * x / (k - 1) if sides == 2 else None, k * x / (k - 1))

    inside = Chebyshev(others_inside, _EDGES, tolerance=1e-7)
    offsets, weights = gauss_rule(0, 9, 12)

    def direct(u: Array) -> Array:
        x = u[:, None] + offsets
        chance = np.maximum(inside(np.minimum(x, _FAR)), 1e-300)
        return log_sum(log_normal_density(x / sd) + np.log(sides * k / sd * weights * chance))

    table = Chebyshev(direct, _EDGES, tolerance=1e-10)
    return lambda u: np.where(
        u < _FAR, table(np.minimum(u, _FAR)), np.log(sides * k) + log_ndtr(-u / sd)
    )


class ExtremeDeviate:
    """The largest of `k` deviations from the mean, over an estimate of sigma on `df`.

    `sides=2` takes the largest absolute deviation. Nair (1948), Biometrika 35, 118-144.
    """

    def sf(self, u: ArrayLike, k: ArrayLike, df: ArrayLike, sides: int = 1) -> Any:
        """P(U > u)."""
        _check_sides(sides)

        def tail(x: Array, size: int, degrees: Array) -> Array:
            return np.asarray(np.exp(studentized(_log_upper(size, sides), x, degrees)))

        return for_each_k(tail, numbers(u, "u"), k, df, np.inf, (1, 0))

    def isf(self, p: ArrayLike, k: ArrayLike, df: ArrayLike, sides: int = 1) -> Any:
        """The u with P(U > u) = p."""
        _check_sides(sides)

        def point(chance: Array, size: int, degrees: Array) -> Array:
            return quantile(_log_upper(size, sides), np.log(chance), degrees)

        return for_each_k(point, probabilities(p), k, df, 1, (np.inf, 0))


def _check_sides(sides: int) -> None:
    if sides not in (1, 2):
        raise BadInputError(f"sides must be 1 or 2, not {sides!r}.")


extreme_deviate = ExtremeDeviate()
