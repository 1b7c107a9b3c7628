"""Adjustments for several tests. One entry gives both the p-values and the intervals' level."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groupwise.arrays import Array


@dataclass(frozen=True)
class Adjustment:
    title: str
    adjusted: Callable[[Array], Array]
    #: (alpha, tests) -> each interval's alpha; None for a stepwise rule, which has no intervals.
    level: Callable[[float, int], float] | None = None

    def __call__(self, p: Array) -> Array:
        """Adjusted p-values. NaN stays, and does not count as a test."""
        out, known = p.copy(), ~np.isnan(p)
        out[known] = np.minimum(self.adjusted(p[known]), 1)
        return out


def _sidak(p: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(p.size * np.log1p(-p)))


def _holm(p: Array) -> Array:
    order, out = np.argsort(p), np.empty(p.size)
    out[order] = np.maximum.accumulate(p[order] * np.arange(p.size, 0, -1))
    return out


def _benjamini_hochberg(p: Array) -> Array:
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
