"""Adjustments of p-values, and of the level of intervals, for several tests made together."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groupwise.arrays import Array


@dataclass(frozen=True)
class Adjustment:
    """One adjustment. It gives both p-values and intervals, so that the two cannot disagree."""

    title: str
    #: Takes all of a family's raw p-values to adjusted ones, which may exceed 1.
    adjusted: Callable[[Array], Array]
    #: (alpha, tests) -> each interval's alpha; None for a stepwise rule, which has no intervals.
    level: Callable[[float, int], float] | None = None

    def __call__(self, p: Array) -> Array:
        """Return the adjusted p-values, at most 1. A NaN stays, and does not count as a test."""
        out, known = p.copy(), ~np.isnan(p)
        out[known] = np.minimum(self.adjusted(p[known]), 1)
        return out


def _sidak(p: Array) -> Array:
    """Return 1 - (1 - p)^m for m tests. Sidak (1967), J. Amer. Statist. Assoc. 62, 626-633."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(p.size * np.log1p(-p)))


def _holm(p: Array) -> Array:
    """Multiply the i-th smallest of m p-values by m - i + 1, and take the running maximum.

    Holm (1979), Scand. J. Statist. 6, 65-70.
    """
    order, out = np.argsort(p), np.empty(p.size)
    out[order] = np.maximum.accumulate(p[order] * np.arange(p.size, 0, -1))
    return out


def _benjamini_hochberg(p: Array) -> Array:
    """Multiply the i-th smallest of m p-values by m / i; take the minimum from there up."""
    order, out = np.argsort(-p), np.empty(p.size)
    out[order] = np.minimum.accumulate(p[order] * p.size / np.arange(p.size, 0, -1))
    return out


ADJUSTMENTS = {
    "none": Adjustment("no adjustment", lambda p: p, lambda alpha, tests: alpha),
    "bonferroni": Adjustment(
        "Bonferroni's adjustment", lambda p: p * p.size, lambda alpha, tests: alpha / tests
    ),
    "sidak": Adjustment(
        "Sidak's adjustment", _sidak, lambda alpha, tests: -np.expm1(np.log1p(-alpha) / tests)
    ),
    "holm": Adjustment("Holm's adjustment", _holm),
    "fdr": Adjustment("the Benjamini-Hochberg adjustment", _benjamini_hochberg),
}
