"""The precision of a method on one material, from each laboratory's size, mean and spread."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.analyses.laboratory.screening import Screen, cochran, grubbs
from groupwise.arrays import Array

#: Two results differ by less than 1.96 * sqrt(2) standard deviations 95% of the time. Both
#: standards round it so.
LIMIT_FACTOR = 2.8


@dataclass(frozen=True, eq=False)
class Material:
    """The one-way analysis of one material, as in ISO 5725-2 and ASTM E691.

    Arrays have an entry for each laboratory. What cannot be estimated is NaN.
    """

    #: Empty if the formula names no materials.
    name: str
    laboratories: list[str]
    n: Array
    #: Each mean less `origin`, which keeps the digits of large values.
    means: Array
    ss: Array
    origin: float

    @property
    def p(self) -> int:
        """The number of laboratories, by the standards' symbol."""
        return len(self.laboratories)

    @property
    def total(self) -> int:
        return int(self.n.sum())

    @property
    def is_replicated(self) -> bool:
        return self.total > self.p

    @property
    def is_usable(self) -> bool:
        """Whether there are two laboratories, and two results from at least one of them."""
        return self.p > 1 and self.is_replicated

    @property
    def mean(self) -> float:
        return float(np.average(self.means, weights=self.n) + self.origin)

    @cached_property
    def variances(self) -> Array:
        return np.asarray(self.ss / np.where(self.n > 1, self.n - 1, np.nan))

    @cached_property
    def sd_repeatability(self) -> float:
        """The pooled standard deviation within laboratories, s_r."""
        return float(np.sqrt(self.ss.sum() / (self.total - self.p))) if self.is_usable else np.nan

    @cached_property
    def between_variance(self) -> float:
        """The variance between laboratories, before a negative estimate is raised to 0.

        s_L^2 = (MS_between - s_r^2) / n0,    n0 = (N - sum n^2 / N) / (p - 1)
        """
        if not self.is_usable:
            return np.nan
        n, p = self.n.astype(float), self.p
        mean_square = n @ (self.means - np.average(self.means, weights=n)) ** 2 / (p - 1)
        typical_n = (n.sum() - n @ n / n.sum()) / (p - 1)
        return float((mean_square - self.sd_repeatability**2) / typical_n)

    @property
    def sd_between(self) -> float:
        return float(np.sqrt(np.maximum(self.between_variance, 0)))

    @property
    def sd_reproducibility(self) -> float:
        """The standard deviation of results from different laboratories: sqrt(s_r^2 + s_L^2)."""
        return float(np.hypot(self.sd_repeatability, self.sd_between))

    @property
    def repeatability_limit(self) -> float:
        return LIMIT_FACTOR * self.sd_repeatability

    @property
    def reproducibility_limit(self) -> float:
        return LIMIT_FACTOR * self.sd_reproducibility

    @cached_property
    def h(self) -> Array:
        """Mandel's h: each laboratory's mean less the mean of the means, over their sd."""
        # Means that differ only by rounding error would be given an h of the usual size.
        size = np.abs(self.means).max() + np.sqrt(self.ss.sum() / self.total)
        if np.ptp(self.means) <= 1e-13 * size:
            return np.full(self.p, np.nan)
        return np.asarray((self.means - self.means.mean()) / self.means.std(ddof=1))

    @cached_property
    def k(self) -> Array:
        """Mandel's k: each laboratory's sd over the root of the mean variance."""
        if not self.ss.any():
            return np.full(self.p, np.nan)
        return np.asarray(np.sqrt(self.variances / np.nanmean(self.variances)))

    @cached_property
    def screens(self) -> list[Screen]:
        """Cochran's test judges k, and Grubbs's two judge h."""
        return [self.screen_of_k, *self.screens_of_h]

    @cached_property
    def screen_of_k(self) -> Screen:
        return cochran(self.variances, self.n)

    @cached_property
    def screens_of_h(self) -> list[Screen]:
        return [grubbs("grubbs-high", self.h), grubbs("grubbs-low", -self.h)]

    def cell_name(self, at: int) -> str:
        """Return the name of a laboratory's cell on this material, as `exclude` spells it."""
        return f"{self.laboratories[at]}:{self.name}" if self.name else self.laboratories[at]
