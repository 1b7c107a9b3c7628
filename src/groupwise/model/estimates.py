"""All that a comparison sees: level means, and the variance and df of their combinations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from groupwise.arrays import Array
from groupwise.model.expectations import satterthwaite


@dataclass(frozen=True)
class Estimates:
    levels: Sequence[str]
    n: Array
    #: Less `origin`, so that differences keep their digits.
    mean: Array
    origin: float
    #: The covariance matrix of the means, as one part for each independent mean square.
    parts: Array
    part_df: Array
    #: 0 where the mean can be estimated. Levels of one class have an estimable difference.
    classes: Array
    #: Each level's sorted values, for the procedures that rank subsets afresh.
    values: Sequence[Array] = ()

    def of_means(self) -> tuple[Array, Array]:
        """The variance and df of each mean."""
        return satterthwaite(np.diagonal(self.parts, axis1=1, axis2=2), self.part_df)

    def of_differences(self, first: Array, second: Array) -> tuple[Array, Array]:
        own = np.diagonal(self.parts, axis1=1, axis2=2)
        parts = own[:, first] + own[:, second] - 2 * self.parts[:, first, second]
        return satterthwaite(parts, self.part_df)

    def of_contrasts(self, weights: Array) -> tuple[Array, Array]:
        return satterthwaite(((weights @ self.parts) * weights).sum(axis=2), self.part_df)

    def only(self, chosen: Array) -> Self:
        return replace(
            self,
            levels=[self.levels[at] for at in chosen],
            n=self.n[chosen],
            mean=self.mean[chosen],
            parts=self.parts[:, chosen][:, :, chosen],
            classes=self.classes[chosen],
            values=[self.values[at] for at in chosen] if self.values else (),
        )


@dataclass(frozen=True)
class SeparateVariances(Estimates):
    """Independent means, each with its own variance on n - 1 df."""

    def of_means(self) -> tuple[Array, Array]:
        return np.diagonal(self.parts[0]), self.n - 1.0

    def of_differences(self, first: Array, second: Array) -> tuple[Array, Array]:
        variance, df = self.of_means()
        total = variance[first] + variance[second]
        total = np.where(total > 0, total, np.nan)
        shares = [(variance[side] / total) ** 2 / df[side] for side in (first, second)]
        return total, 1 / (shares[0] + shares[1])
