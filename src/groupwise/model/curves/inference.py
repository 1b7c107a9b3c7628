"""The precision of fitted curves, of the doses that are read off them, and their tests."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import f_sf, t_isf
from groupwise.model.curves import profiles
from groupwise.model.curves.criteria import Curves, Scatter, Test, inverse, times
from groupwise.model.curves.fit import CurveFit, State, fit_curves
from groupwise.model.curves.problems import Held, Problems
from groupwise.model.curves.shapes import Constant, LinearPlateau, Quantity
from groupwise.model.satterthwaite import Precision


@dataclass(frozen=True)
class Estimate:
    """One function of the parameters, for each curve. It is NaN where the data do not give it."""

    value: Array
    #: Its derivatives by c and theta: a row for each curve.
    gradient: Array
    se: Array
    df: Array


class Inference:
    """The covariance s2 (G' A G)^-1 of a fit, for G its derivatives, and what follows from it."""

    def __init__(self, fit: CurveFit, alpha: float) -> None:
        self.fit, self.alpha = fit, alpha
        self.is_found = np.array([state is State.FOUND for state in fit.states])
        if fit.shape.name == "quadratic":
            #: Whether each curve has the doses that are reported.
            self.has_doses = fit.c[2] * fit.curves.x[:, -1] ** 2 < -1e-12 * np.ptp(fit.fitted)
        else:
            self.has_doses = self.is_found
        #: The column of G for each parameter. One with no finite estimate has none.
        self.number = fit.numbered(fit.is_linear | (fit.is_free & self.is_found[:, None]))
        self._slopes = fit.gradient(fit.curves.x)
        self._g = fit.joined(self._slopes, self.number)
        self._loads = times(fit.criterion.derivatives(fit.fitted)[1], self._g)
        self._unscaled = inverse(self._g.T @ self._loads)

    @cached_property
    def scatter(self) -> Scatter:
        fit = self.fit
        return fit.criterion.scatter(fit.fitted, fit.parameters, bool(self.is_found.all()))

    @cached_property
    def weights(self) -> Array:
        """H = (G' A G)^-1 G' A, by which the estimates follow the means at the points."""
        return np.asarray(self._unscaled @ self._loads.T)

    @cached_property
    def _matrices(self) -> Array:
        covariance = self.scatter.variance * self._unscaled
        matrices = self.fit.criterion.matrices(covariance, lambda: self.weights)
        return np.pad(matrices, ((0, 0), (0, 1), (0, 1)))  # zeros for the parameters numbered -1

    @cached_property
    def _own(self) -> Array:
        """Each curve's own block of each of the matrices."""
        return self._matrices[:, self.number[:, :, None], self.number[:, None]]

    def rows(self, gradient: Array) -> Array:
        """Return each curve's gradient as a row over all the numbered parameters."""
        rows = np.zeros((len(gradient), len(self._unscaled) + 1))
        rows[np.arange(len(rows))[:, None], self.number] = np.nan_to_num(gradient)
        return rows[:, :-1]

    def precision(self, gradients: Array) -> Precision:
        """Return the variance and df of functions with these gradients: curves, parameters, any."""
        forms = ((self._own @ gradients) * gradients).sum(axis=2)
        variance, df = self.fit.criterion.precision(forms.reshape(len(forms), -1), self.scatter)
        return Precision(
            np.maximum(variance, 0).reshape(forms.shape[1:]), df.reshape(forms.shape[1:])
        )

    def differences(self, gradient: Array, first: Array, second: Array) -> Precision:
        """Return the variance and df of the differences in a function between pairs of curves."""
        rows = self.rows(gradient)
        matrices = rows @ self._matrices[:, :-1, :-1] @ rows.T
        forms = matrices[:, first, first] + matrices[:, second, second]
        forms -= 2 * matrices[:, first, second]
        return self.fit.criterion.precision(forms, self.scatter)

    def estimate(self, function: Callable[[Array, Array], Array], known: Array) -> Estimate:
        """Return a function of c and theta with the delta method's se, for the `known` curves.

        Its derivative is Im f(x + ih) / h, which is exact to rounding for a tiny h.
        """
        fit, h = self.fit, 1e-100
        at = np.vstack([fit.c, fit.theta])
        moved = at[..., None] + 1j * h * np.eye(len(at))[:, None]
        values = function(moved[: len(fit.c)], moved[len(fit.c) :])
        gradient = np.where(known[:, None] & (self.number >= 0), values.imag / h, 0)
        variance, df = (each[:, 0] for each in self.precision(gradient[..., None]))
        varies = gradient.any(axis=1)
        se, df = (np.where(varies, each, np.nan) for each in (np.sqrt(variance), df))
        return Estimate(np.where(known, values[:, 0].real, np.nan), gradient, se, df)

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """The parameters of the equation. A limit stays known where the doses reach it."""
        fit, states = self.fit, np.array(self.fit.states)
        is_known = ~fit.is_free | self.is_found[:, None]
        if fit.shape.nonlinear:
            is_known[:, 0] |= (fit.curves.x[:, 0] == 0) | (states == State.STEP)
            is_known[:, 1] |= (states == State.EARLY) | (states == State.STEP)

        def one(name: str) -> Estimate:
            found = self.estimate(lambda c, theta: fit.shape.parameters(c, theta)[name], everyone)
            known = is_known[np.arange(everyone.size), self._source(name)]
            value, se, df = (np.where(known, e, np.nan) for e in (found.value, found.se, found.df))
            return Estimate(value, found.gradient * known[:, None], se, df)

        everyone = np.ones(len(fit.curves), dtype=bool)
        return {name: one(name) for name in fit.shape.parameters(fit.c, fit.theta)}

    def _source(self, name: str) -> Array:
        """Return which of c and theta gives a parameter, in each curve."""
        fit = self.fit
        at = list(fit.shape.parameters(fit.c, fit.theta)).index(name)
        if name in ("bottom", "top"):
            return np.where(fit.c[1] >= fit.c[0], at, 1 - at)
        return np.full(len(fit.curves), at)

    @cached_property
    def _usual_df(self) -> Array:
        """For each curve, the df of the change from its lowest dose to its highest."""
        change = self._slopes[..., -1] - self._slopes[..., 0]
        df = self.precision(change[..., None]).df[:, 0]
        return np.where(np.isnan(df), self.scatter.df, df)

    def _rise(self, estimate: Estimate) -> tuple[Array, Array]:
        """Return t, and the rise in each curve's own criterion that marks a limit: t^2 s2."""
        fit = self.fit
        t = t_isf(self.alpha / 2, np.where(np.isnan(estimate.df), self._usual_df, estimate.df))
        rise = t**2 * self.scatter.variance
        if fit.is_joint and not fit.problems.targets.allows_for_others:
            free = self._slopes * (self.number >= 0)[..., None]
            white = fit.problems.targets.whitened(free.mT, fit.at(fit.curves.x))
            covariance = inverse(white.mT @ white)
            alone = np.einsum("ci,cij,cj->c", estimate.gradient, covariance, estimate.gradient)
            rise = np.where(alone > 0, t**2 * estimate.se**2 / alone, rise)
        return t, np.maximum(rise, 1e-24 * np.ptp(fit.fitted) ** 2 + 1e-300)

    def limits(self, quantity: Quantity, estimate: Estimate) -> Array:
        """Return a row of profile limits for each curve: 0 or infinite where there is none."""
        fit = self.fit
        if np.isnan(self.scatter.variance):
            return np.full((len(fit.curves), 2), np.nan)
        t, rise = self._rise(estimate)
        if quantity.kind == "vertex":
            limits = profiles.vertex_limits(fit.c, self._own[0], quantity.price, t)
            floor = np.where(estimate.value < 0, -np.inf, 0)[:, None]
            return np.where(self.has_doses[:, None], np.maximum(limits, floor), np.nan)
        half_width = t * estimate.se / estimate.value
        logs = profiles.position_limits(fit.problems, fit.theta, quantity.shift, rise, half_width)
        limits = np.exp(logs)
        if quantity.kind == "optimum":
            extremes = profiles.optimum_limits(fit.problems, fit.theta, quantity, rise, logs)
            is_the_join = isinstance(fit.shape, LinearPlateau) & (estimate.value > 0)
            limits = np.where(is_the_join[:, None], limits, extremes)
        states = np.array(fit.states)
        limits[states == State.UNREACHED, 1], limits[states == State.EARLY, 0] = np.inf, 0
        return limits

    @cached_property
    def p_of_each(self) -> Array:
        """For each curve, the p-value of its test against a constant."""
        return self.p_against_constants(1)

    def p_against_constants(self, inflation: Array | float) -> Array:
        """Return those p-values if each curve's error variance is so many times the common one."""
        fit, problems = self.fit, self.fit.problems
        flat = Problems(Constant(), problems.x, _nothing_held(len(problems)), problems.targets)
        rise = flat(np.zeros((0, len(flat), 1))) - problems(fit.theta[..., None])
        df = np.maximum(fit.is_free.sum(axis=1) - 1, 1)
        variance = inflation * self.scatter.variance
        return f_sf(np.maximum(rise[:, 0], 0) / df / variance, df, self._usual_df)

    def tests(self, choices: Callable[[int], list[Held]]) -> dict[str, Test]:
        """Test the curves against constants, a mean for each point, and one curve for all.

        `choices` gives what is held in a fit of so many curves.
        """
        fit, criterion, curves = self.fit, self.fit.criterion, self.fit.curves
        tests = {}
        group = curves.owner
        count = group.max() + 1
        if fit.parameters > count:
            alone = Curves(np.zeros(count), np.arange(count)[:, None])
            flat = fit_curves(Constant(), criterion.merged(group), alone, [_nothing_held(count)])
            tests["no effect"] = criterion.test(
                flat.least - fit.least,
                fit.parameters - count,
                self.scatter,
                lambda: _row_basis(
                    _beside(self._unit_weights @ np.eye(count)[group]) @ self._unit_weights
                ),
            )
        if (df := criterion.rank - fit.parameters) > 0:
            misfit = criterion.lack_of_fit(fit.least, df, lambda: _beside(self._g))
            if misfit:
                tests["lack of fit"] = misfit
        if len(curves) > 1:
            doses, group = np.unique(curves.dose, return_inverse=True)
            alone = Curves(doses, np.arange(doses.size)[None])
            one = fit_curves(fit.shape, criterion.merged(group), alone, choices(1))
            if (df := fit.parameters - one.parameters) > 0:
                rise = one.least - fit.least
                tests["one curve"] = criterion.test(rise, df, self.scatter, self._between_curves)
        return tests

    @property
    def _unit_weights(self) -> Array:
        return _row_basis(self.weights)

    def _between_curves(self) -> Array:
        """Return the contrasts of means that estimate how the curves' parameters differ."""
        rows = [self.rows(each.gradient)[each.se > 0] for each in self.parameters.values()]
        return _row_basis(np.vstack([np.diff(each, axis=0) for each in rows]) @ self.weights)

    def with_variances(self, change: Array) -> "Inference":
        """Return the inference that would hold if each mean's variance were greater by `change`."""
        other = Inference(self.fit, self.alpha)
        matrices = self._matrices.copy()
        matrices[0, :-1, :-1] += (self.weights * change) @ self.weights.T
        other._matrices = matrices
        return other


def _nothing_held(count: int) -> Held:
    return Held(np.full((count, 1), np.nan), np.zeros(count))


def _row_basis(rows: Array) -> Array:
    """Return orthonormal rows with the same span."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd(rows / np.where(lengths > 0, lengths, 1), full_matrices=False)
    return axes[sizes > 1e-8]


def _beside(columns: Array) -> Array:
    """Return orthonormal rows that are orthogonal to all these columns."""
    basis = _row_basis(columns.T)
    return np.linalg.qr(basis.T, mode="complete")[0].T[len(basis) :]
