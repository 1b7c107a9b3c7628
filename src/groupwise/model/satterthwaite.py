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
    """Return `total`, or exactly 0 where it is only the rounding error of terms of this size."""
    return np.where(np.abs(total) <= _CANCELLED * size, 0, total)


def product(left: Array, right: Array) -> Array:
    """Return the matrix product, with exact zeros where its terms cancel."""
    return unless_cancelled(left @ right, np.abs(left) @ np.abs(right))


def satterthwaite(parts: Array, df: Array) -> Precision:
    """Return a sum of multiples of independent mean squares, and its approximate df.

        variance = sum a_i MS_i,    df = variance^2 / sum (a_i MS_i)^2 / df_i

    `parts` has a row a_i MS_i for each mean square. Both results are NaN where the sum is not
    positive. Subtracting can take the df toward 0, where t and F mean nothing, so they stop at 1.

    Satterthwaite (1946), Biometrics Bulletin 2, 110-114.
    """
    total = unless_cancelled(parts.sum(axis=0), np.abs(parts).sum(axis=0))
    total = np.where(total > 0, total, np.nan)
    with np.errstate(divide="ignore"):
        combined = 1 / (((parts / total) ** 2).T / df).T.sum(axis=0)
    # Rounded, so that a df that is the same in exact arithmetic is the same here.
    return Precision(total, np.maximum(combined.round(10), min(1, df.min())))


def collapses(parts: Array, df: Array, too_few_df: float) -> Array:
    """Return where negative `parts` leave a sum no variance, or at most `too_few_df` df."""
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
        """The estimate of each variance component, which may be negative."""
        return product(self.weights, self.mean_squares)

    def without_negatives(self) -> Self:
        """Return these components with each negative one set to zero."""
        return replace(self, weights=np.where(self.values[:, None] < 0, 0, self.weights))

    def parts(self, multiples: Array) -> Array:
        """Return a_i MS_i for sums of components: a row for each mean square, a column a sum.

        `multiples` has a row for each component and a column for each sum.
        """
        return np.asarray(product(self.weights.T, multiples) * self.mean_squares[:, None])

    def precision(self, multiples: Array) -> Precision:
        """Return the variance and Satterthwaite's df of sums with these multiples of components."""
        return satterthwaite(self.parts(multiples), self.df)

    def spoiled(self, multiples: Array) -> bool:
        """Return whether a negative component leaves any of these sums useless for limits."""
        if not (self.values < 0).any():
            return False
        return bool(collapses(self.parts(multiples), self.df, _TOO_FEW_FOR_LIMITS).any())
