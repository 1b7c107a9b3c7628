"""Variances that are sums of mean squares, and their degrees of freedom."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from groupwise.arrays import Array

#: What is left of a sum of terms that cancel is rounding error, below this share of them.
_CANCELLED = 1e-11
#: An F test is weak but sound on any df above 1. Limits are of no use on 2 or fewer.
TOO_FEW_TO_TEST, _TOO_FEW_FOR_LIMITS = 1, 2


class Precision(NamedTuple):
    """Estimated variances, and the degrees of freedom of each."""

    variance: Array
    df: Array


def unless_cancelled(total: Array, size: Array) -> Array:
    """A sum, or exactly 0 where it is only the rounding error of terms of this size."""
    return np.where(np.abs(total) <= _CANCELLED * size, 0, total)


def product(left: Array, right: Array) -> Array:
    """The matrix product, with exact zeros where its terms cancel."""
    return unless_cancelled(left @ right, np.abs(left) @ np.abs(right))


def satterthwaite(parts: Array, df: Array) -> Precision:
    """The sum of independent multiples of mean squares, along the first axis, and its df.

    Both are NaN where the sum is not positive. Subtracting can take the formula's df toward 0,
    where t and F mean nothing, so they stop at 1.
    """
    total = unless_cancelled(parts.sum(axis=0), np.abs(parts).sum(axis=0))
    total = np.where(total > 0, total, np.nan)
    with np.errstate(divide="ignore"):
        combined = 1 / (((parts / total) ** 2).T / df).T.sum(axis=0)
    # Rounded, so that a df that is the same in exact arithmetic is the same here.
    return Precision(total, np.maximum(combined.round(10), min(1, df.min())))


def collapses(parts: Array, df: Array, too_few_df: float) -> Array:
    """Where subtracting leaves no variance, or one with no more than `too_few_df`."""
    return np.asarray((parts < 0).any(axis=0) & ~(satterthwaite(parts, df).df > too_few_df))


@dataclass(frozen=True)
class Components:
    """One response's variance components, each a weighted sum of independent mean squares."""

    #: A row for each component, a column for each mean square.
    weights: Array
    mean_squares: Array
    df: Array

    @property
    def values(self) -> Array:
        return product(self.weights, self.mean_squares)

    def without_negatives(self) -> Self:
        return replace(self, weights=np.where(self.values[:, None] < 0, 0, self.weights))

    def parts(self, multiples: Array) -> Array:
        """What each mean square gives to sums that have a row of `multiples` for each component."""
        return np.asarray(product(self.weights.T, multiples) * self.mean_squares[:, None])

    def precision(self, multiples: Array) -> Precision:
        return satterthwaite(self.parts(multiples), self.df)

    def spoiled(self, multiples: Array) -> bool:
        """Whether a negative component makes any of these sums useless as a variance."""
        if not (self.values < 0).any():
            return False
        return bool(collapses(self.parts(multiples), self.df, _TOO_FEW_FOR_LIMITS).any())
