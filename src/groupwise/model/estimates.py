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
    """The estimated means m of some levels, and the precision of any combination w'm.

    In every fit the variance and df of w'm follow from a few quadratic forms w'Mw. This class
    computes the forms from `matrices`; a subclass turns them into a variance and df in `precision`.
    """

    levels: Sequence[str]
    n: Array
    #: The means less `origin`, so that differences keep their digits.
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
        """The estimated covariance matrix of the means."""

    @abstractmethod
    def precision(self, forms: Array) -> Precision:
        """Return the variance and df of combinations w of the means.

        `forms` holds w'Mw, with a row for each of the `matrices` M and a column for each w.
        """

    def of_means(self) -> Precision:
        """Return the variance and df of each level's mean."""
        return self.precision(self._mean_forms)

    def of_differences(self, first: Array, second: Array) -> Precision:
        """Return the variance and df of mean[first] - mean[second], for arrays of positions."""
        return self.precision(self._difference_forms(first, second))

    def of_contrasts(self, weights: Array) -> Precision:
        """Return the variance and df of each row of `weights` times the means."""
        forms = ((weights @ self.matrices) * weights).sum(axis=2)
        return self.precision(unless_cancelled(forms, np.abs(self._mean_forms) @ (weights**2).T))

    @property
    def _mean_forms(self) -> Array:
        """The forms w'Mw of the single means: the diagonal of each matrix."""
        return np.diagonal(self.matrices, axis1=1, axis2=2)

    def _difference_forms(self, first: Array, second: Array) -> Array:
        """Return the forms w'Mw of differences between levels i and j: M_ii + M_jj - 2 M_ij."""
        both = self._mean_forms[:, first] + self._mean_forms[:, second]
        return unless_cancelled(both - 2 * self.matrices[:, first, second], np.abs(both))

    def only(self, chosen: Array) -> Self:
        """Return the estimates of the levels at the `chosen` positions."""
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
    """Means whose covariance is sum_k sigma_k^2 M_k, with Satterthwaite's df.

    Each variance component sigma_k^2 is estimated from mean squares, and M_k is its matrix.
    """

    components: Components
    #: A negative component spoiled the variance of some differences, and was taken as zero.
    truncated: bool = False

    @property
    def covariance(self) -> Array:
        return np.tensordot(self.components.values, self.matrices, axes=1)

    def precision(self, forms: Array) -> Precision:
        return self.components.precision(forms)

    def of_means(self) -> Precision:
        if self.components.spoiled(self._mean_forms):
            return self.components.without_negatives().precision(self._mean_forms)
        return super().of_means()

    def made_usable(self) -> Self:
        """Return these estimates, with negative variance components set to zero if they do harm.

        A negative component is kept, as the classical table keeps it, unless it gives some contrast
        a negative variance or leaves some difference too few df for limits.
        """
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
    """Independent means, each with its own variance v = s^2 / n on n - 1 df.

        var(w'm) = sum w_i^2 v_i,    df = var(w'm)^2 / sum (w_i^2 v_i)^2 / (n_i - 1)

    Welch (1947), Biometrika 34, 28-35.
    """

    @property
    def covariance(self) -> Array:
        return np.asarray(self.matrices.sum(axis=0))

    def precision(self, forms: Array) -> Precision:
        """Return Welch's variance and df. Here `forms` has a row w_i^2 v_i for each level."""
        return satterthwaite(forms, self.n - 1.0)

    def of_means(self) -> Precision:
        return Precision(np.diagonal(self.covariance), self.n - 1.0)

    def of_differences(self, first: Array, second: Array) -> Precision:
        variance, df = self.of_means()
        total = variance[first] + variance[second]
        total = np.where(total > 0, total, np.nan)
        inverse_df = sum((variance[side] / total) ** 2 / df[side] for side in (first, second))
        return Precision(total, np.asarray(1 / inverse_df))

    def of_contrasts(self, weights: Array) -> Precision:
        return self.precision((weights**2 * self.of_means().variance).T)
