"""A model's residuals, and the statistics that check its assumptions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition, centred
from groupwise.data.ranks import medians
from groupwise.data.sample import Sample
from groupwise.distributions._classical import chi2_isf, chi2_sf, f_sf, t_sf
from groupwise.distributions._normality import (
    LARGEST_SAMPLE,
    approximate_cdf,
    blom_scores,
    correlation_cdf,
    shapiro_cdf,
    shapiro_weights,
    squared_correlation,
)
from groupwise.distributions._numerics import root
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import ROUNDING, LinearModel


class Test(NamedTuple):
    """A check's statistic and p-value. Both are NaN where the data are too few."""

    statistic: float
    p: float


NO_TEST = Test(np.nan, np.nan)
#: The Box-Cox powers that are searched, which go well past any that would be used.
_POWERS = np.linspace(-5, 5, 21)


@dataclass(frozen=True)
class BoxCox:
    """The likeliest Box-Cox power, its profile-likelihood limits, and the p-value of power 1."""

    power: float
    p: float
    #: NaN where the interval runs past the powers searched, -5 to 5.
    lower: float
    upper: float


class Residuals:
    """The least-squares residuals of a sample, with every term fitted as fixed.

    Arrays have an entry for each row, in the sample's order.
    """

    def __init__(self, sample: Sample, design: Design) -> None:
        self.sample, self.design = sample, design
        self.model = LinearModel.of(design)
        self._cell = sample.rows.cell
        values, origin = centred(sample.measured()[:, None])
        self._y, self._origin = values.ravel(), origin.item()
        self.values = self._unexplained(self._y)
        self._fitted = self._y - self.values
        self.ss = float(self.values @ self.values)
        self.df = self.model.residual_df
        self.all_zero = self.ss <= ROUNDING * self._y @ self._y

    @property
    def fitted(self) -> Array:
        return np.asarray(self._fitted + self._origin)

    def _unexplained(self, y: Array) -> Array:
        """Return the residuals of any values `y` of the rows from the model."""
        means = self._cell.sum(y) / self._cell.sizes
        return np.asarray(y - self.model.full.project(means[:, None]).ravel()[self._cell.index])

    @cached_property
    def free(self) -> Array:
        """The residuals, less those that the model forces to zero, whose leverage is 1."""
        if self.all_zero:
            return np.zeros(0)
        forced = self.leverage > 1 - 1e-9
        return self.values[~forced] if forced.any() else self.values

    @cached_property
    def skewness(self) -> float:
        """The moment skewness of the free residuals: m3 / m2^(3/2)."""
        if self.all_zero:
            return 0.0
        standard = self.free / self.free.std()
        return float((standard * standard) @ standard / standard.size)

    @property
    def strongly_skewed(self) -> bool:
        """Whether the skewness is beyond 1, and beyond twice its standard error sqrt(6 / n)."""
        return abs(self.skewness) > max(1, 2 * np.sqrt(6 / max(self.free.size, 1)))

    @cached_property
    def leverage(self) -> Array:
        """Each row's leverage h: its entry on the diagonal of the hat matrix."""
        return np.asarray(self.model.leverage[self._cell.index])

    @cached_property
    def studentized(self) -> Array:
        """The externally studentized residuals e / (s sqrt(1 - h)); NaN where there is none.

        Here s is the residual standard deviation of the fit without that row.
        """
        room = 1 - self.leverage
        own = self.values**2 / np.where(room > 1e-9, room, np.nan)
        if self.df < 2 or self.all_zero:
            return np.full(own.shape, np.nan)
        others = np.maximum(self.ss - own, 1e-16 * self.ss) / (self.df - 1)
        return np.asarray(np.sign(self.values) * np.sqrt(own / others))

    def outlier_p(self, rows: Array) -> Array:
        """Return the two-sided p of these rows' studentized residuals, by Bonferroni's bound."""
        tail = t_sf(np.abs(self.studentized[rows]), self.df - 1)
        return np.asarray(np.minimum(2 * self.free.size * tail, 1))

    @cached_property
    def treatment_cells(self) -> Partition:
        """The rows by treatment: by the factors that are neither blocks nor random, if any."""
        return self.sample.row_groups(
            self.design.treatment_factors or self.design.formula.treatments
        )

    @cached_property
    def treatment_sds(self) -> Array:
        """The standard deviation of the response in each treatment; NaN for a single value."""
        return self._sds(self._y)

    @property
    def residual_sds(self) -> Array:
        """The standard deviation of the residuals in each treatment; NaN for a single value."""
        return self._sds(self.values)

    def _sds(self, values: Array) -> Array:
        groups = self.treatment_cells
        ss = Cells.of(values[groups.order], groups.sizes).single.ss
        return np.asarray(np.sqrt(ss / np.where(groups.sizes > 1, groups.sizes - 1, np.nan)))

    @property
    def blocks_mask_spread(self) -> bool:
        """Whether blocks or random terms make over half of the variance within treatments."""
        groups = self.treatment_cells
        within = np.nansum((groups.sizes - 1) * self.treatment_sds**2)
        return bool(within * self.df > 2 * self.ss * (self.values.size - groups.count))

    def brown_forsythe(self, of_residuals: bool = False) -> Test:
        """Test for equal variances, by the one-way F of |y - the treatment's median|.

        Brown and Forsythe (1974), J. Amer. Statist. Assoc. 69, 364-367.
        """
        groups = self.treatment_cells
        # The two deviations of a pair are equal, so pairs alone leave no error.
        replicated = groups.sizes > 1
        if groups.sizes.max() < 3 or replicated.sum() < 2:
            return NO_TEST
        values = self.values if of_residuals else self._y
        deviations = np.abs(values - medians(values, groups)[groups.index])
        means = groups.sum(deviations) / groups.sizes
        n = groups.sizes[replicated]  # a lone value deviates by 0, which shows nothing
        between = n @ (means[replicated] - deviations.sum() / n.sum()) ** 2
        within = ((deviations - means[groups.index]) ** 2).sum()
        return f_test(between, n.size - 1, within, n.sum() - n.size)

    def nonadditivity(self) -> Test:
        """Test what the squared fitted values add to the model, on one df.

            SS = (z'e)^2 / z'z

        Here e are the residuals, and z the squared fitted values' own residuals from the model.
        Tukey (1949), Biometrics 5, 232-242.
        """
        squared = (self._fitted - self._fitted.mean()) ** 2
        new = self._unexplained(squared)
        if self.all_zero or new @ new <= 1e-18 * (squared @ squared + self.ss**2):
            return NO_TEST
        gain = (new @ self.values) ** 2 / (new @ new)
        return f_test(gain, 1, max(self.ss - gain, 1e-16 * self.ss), self.df - 1)

    @cached_property
    def against_logs(self) -> Test:
        """The test of how much better the logarithms fit: Box and Cox's power 0 against 1.

            chi-square on 1 df = residual df x log(SS of y / SS of g log y), or 0 if that is less

        SS is the residual sum of squares, and g the geometric mean of y.
        """
        values = self.sample.measured()
        if values.min() <= 0 or self.all_zero or self.df < 2:
            return NO_TEST
        logs = np.log(values)
        left = self._unexplained(logs) * np.exp(logs.mean())
        gain = max(self.df * np.log(self.ss / max(left @ left, 1e-16 * self.ss)), 0)
        return Test(float(gain), float(chi2_sf(gain, 1)))

    def box_cox(self, alpha: float) -> BoxCox | None:
        """Return the power that minimises n log(residual SS); None unless all y are positive.

        The transformation is ((y / g)^power - 1) / power, for g the geometric mean. Box and Cox
        (1964), J. Roy. Statist. Soc. B 26, 211-252.
        """
        values = self.sample.measured()
        if values.min() <= 0 or self.all_zero or self.df < 2:
            return None
        logs = np.log(values)
        logs -= logs.mean()  # dividing by the geometric mean absorbs the Jacobian

        def deviance(power: float) -> float:
            transformed = np.expm1(np.minimum(power * logs, 300)) / power if power else logs
            residuals = self._unexplained(transformed)
            return float(values.size * np.log(max(float(residuals @ residuals), 1e-300)))

        profile = np.array([deviance(power) for power in _POWERS])
        power = _minimum_near(deviance, _POWERS[profile.argmin()])
        best = deviance(power)
        bound = best + float(chi2_isf(alpha, 1))

        def limit(direction: int) -> float:
            outside = _POWERS[(profile > bound) & (direction * (_POWERS - power) > 0)]
            if not outside.size:
                return np.nan
            distance = outside[np.abs(outside - power).argmin()] - power

            def gap(x: Array, _: Array) -> Array:
                return np.array([deviance(power + distance * np.clip(x[0], 0, 1)) - bound]).round(9)

            return float(power + distance * root(gap, np.array([0.5]), step=0.5)[0])

        return BoxCox(power, float(chi2_sf(max(deviance(1) - best, 0), 1)), limit(-1), limit(1))


def _minimum_near(function: Callable[[float], float], start: float) -> float:
    """Return the minimum within half a unit of `start`, by parabolas through closer points."""
    at = start
    for step in (0.25, 0.1, 0.02, 2e-3, 2e-4):
        below, here, above = (function(at + offset) for offset in (-step, 0, step))
        if below - 2 * here + above > 0:
            at -= step * (above - below) / (2 * (below - 2 * here + above))
        at = float(np.clip(at, max(start - 0.5, _POWERS[0]), min(start + 0.5, _POWERS[-1])))
    return at


def f_test(ss: float, df: int, error_ss: float, error_df: int) -> Test:
    """Return F = (ss / df) / (error_ss / error_df) and its p; no test without an error."""
    if error_df < 1 or error_ss <= ROUNDING * ss:
        return NO_TEST
    f = (ss / df) / (error_ss / error_df)
    return Test(float(f), float(f_sf(f, df, error_df)))


def ppcc(values: Array, seed: int, rough_above: float = 1) -> Test:
    """Test normality by the correlation of the sorted values with Blom's normal scores.

    This is the probability plot correlation coefficient of Looney and Gulledge (1985), Amer.
    Statist. 39, 75-79. An approximate p-value above `rough_above` is not worth simulating.
    """
    if values.size < 3 or np.ptp(values) == 0:
        return NO_TEST
    w = float(squared_correlation(np.sort(values / np.ptp(values)), blom_scores(values.size)))
    if 5 <= values.size <= LARGEST_SAMPLE and (p := approximate_cdf(w, values.size)) > rough_above:
        return Test(float(np.sqrt(w)), p)
    # Of three values, two that tie by rounding would give a p-value of zero.
    tied = values.size == 3 and w < 0.75 + 1e-12
    p = np.nan if tied else correlation_cdf(w, values.size, False, seed)
    return Test(float(np.sqrt(w)), p)


def shapiro_wilk(values: Array) -> Test:
    """Test normality by W = (sum a_i x_(i))^2 / sum (x - mean)^2, with Royston's weights a.

    Shapiro and Wilk (1965), Biometrika 52, 591-611.
    """
    if not 3 <= values.size <= LARGEST_SAMPLE or np.ptp(values) == 0:
        return NO_TEST
    w = float(squared_correlation(np.sort(values / np.ptp(values)), shapiro_weights(values.size)))
    return Test(w, shapiro_cdf(w, values.size))
