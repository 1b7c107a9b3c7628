"""All that a comparison sees: level means, and the variance and df of their combinations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from groupwise.arrays import Array
from groupwise.model.satterthwaite import Components, Precision, satterthwaite, unless_cancelled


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
        return self.precision(self._own_forms)

    def of_differences(self, first: Array, second: Array) -> Precision:
        return self.precision(self._difference_forms(first, second))

    def of_contrasts(self, weights: Array) -> Precision:
        forms = ((weights @ self.matrices) * weights).sum(axis=2)
        return self.precision(unless_cancelled(forms, np.abs(self._own_forms) @ (weights**2).T))

    @property
    def _own_forms(self) -> Array:
        return np.diagonal(self.matrices, axis1=1, axis2=2)

    def _difference_forms(self, first: Array, second: Array) -> Array:
        both = self._own_forms[:, first] + self._own_forms[:, second]
        return unless_cancelled(both - 2 * self.matrices[:, first, second], np.abs(both))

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
    """The covariance is the sum of the matrices, each times its variance component."""

    components: Components
    #: A negative component spoiled the variance of some differences, and was taken as zero.
    truncated: bool = False

    @property
    def covariance(self) -> Array:
        return np.tensordot(self.components.values, self.matrices, axes=1)

    def precision(self, forms: Array) -> Precision:
        return self.components.precision(forms)

    def of_means(self) -> Precision:
        if self.components.spoiled(self._own_forms):
            return self.components.without_negatives().precision(self._own_forms)
        return super().of_means()

    def made_usable(self) -> Self:
        """A negative component is kept, as the classical table keeps it, until it does harm."""
        if not (self.components.values < 0).any():
            return self
        centred = self.covariance - self.covariance.mean(axis=0)
        of_contrasts = np.linalg.eigvalsh(centred - centred.mean(axis=1, keepdims=True))
        indefinite = of_contrasts.min() < -1e-9 * np.abs(of_contrasts).max()
        pairs = np.triu_indices(len(self.levels), 1)
        if indefinite or self.components.spoiled(self._difference_forms(*pairs)):
            return replace(self, components=self.components.without_negatives(), truncated=True)
        return self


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
