"""All that a comparison sees: level means, and the variance and df of their combinations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from groupwise.arrays import Array
from groupwise.model.expectations import Precision, satterthwaite


@dataclass(frozen=True)
class Estimates(ABC):
    """A kind of fit says how precise its means are through `covariance` and `precision`."""

    levels: Sequence[str]
    n: Array
    #: Less `origin`, so that differences keep their digits.
    mean: Array
    origin: float
    #: A stack of square matrices, each with a row and a column for each level.
    matrices: Array
    #: 0 where the mean can be estimated. Levels of one class have an estimable difference.
    classes: Array
    #: Each level's sorted values, for the procedures that rank subsets afresh.
    values: Sequence[Array] = field(default=(), kw_only=True)

    @property
    @abstractmethod
    def covariance(self) -> Array:
        """Of the means."""

    @abstractmethod
    def precision(self, forms: Array) -> Precision:
        """The variance and df of combinations w of the means.

        `forms` holds w'Mw, with a row for each of the `matrices` M and a column for each w.
        """

    def of_means(self) -> Precision:
        return self.precision(np.diagonal(self.matrices, axis1=1, axis2=2))

    def of_differences(self, first: Array, second: Array) -> Precision:
        own = np.diagonal(self.matrices, axis1=1, axis2=2)
        return self.precision(own[:, first] + own[:, second] - 2 * self.matrices[:, first, second])

    def of_contrasts(self, weights: Array) -> Precision:
        return self.precision(((weights @ self.matrices) * weights).sum(axis=2))

    def only(self, chosen: Array) -> Self:
        return replace(
            self,
            levels=[self.levels[at] for at in chosen],
            n=self.n[chosen],
            mean=self.mean[chosen],
            matrices=self.matrices[:, chosen][:, :, chosen],
            classes=self.classes[chosen],
            values=[self.values[at] for at in chosen] if self.values else (),
        )


@dataclass(frozen=True)
class FromMeanSquares(Estimates):
    """The matrices are the parts of the covariance, one for each independent mean square."""

    part_df: Array

    @property
    def covariance(self) -> Array:
        return np.asarray(self.matrices.sum(axis=0))

    def precision(self, forms: Array) -> Precision:
        return satterthwaite(forms, self.part_df)


@dataclass(frozen=True)
class SeparateVariances(Estimates):
    """Independent means, each with its own variance v on n - 1 df: Welch's rule."""

    @property
    def covariance(self) -> Array:
        return np.asarray(self.matrices.sum(axis=0))

    def precision(self, forms: Array) -> Precision:
        """Here `forms` holds each level's own share, w^2 v."""
        return satterthwaite(forms, self.n - 1.0)

    def of_means(self) -> Precision:
        return Precision(np.diagonal(self.covariance), self.n - 1.0)

    def of_differences(self, first: Array, second: Array) -> Precision:
        variance, df = self.of_means()
        total = variance[first] + variance[second]
        total = np.where(total > 0, total, np.nan)
        doubt = sum((variance[side] / total) ** 2 / df[side] for side in (first, second))
        return Precision(total, np.asarray(1 / doubt))

    def of_contrasts(self, weights: Array) -> Precision:
        return self.precision((weights**2 * self.of_means().variance).T)
