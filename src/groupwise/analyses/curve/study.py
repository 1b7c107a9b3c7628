"""One sample's fitted curves, and the doses that are read off them."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from groupwise.analyses.curve.assay import Assay
from groupwise.analyses.curve.request import Request
from groupwise.analyses.curve.setting import setting_of
from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.distributions import studentized_range
from groupwise.distributions._classical import t_isf, t_sf
from groupwise.errors import NotApplicableError, counted, quoted
from groupwise.model.curves.criteria import Test
from groupwise.model.curves.fit import CurveFit, State, fit_curves
from groupwise.model.curves.inference import Estimate, Inference
from groupwise.model.curves.shapes import SHAPES, Quantity, Shape

#: A profile limit this many times as far out as the delta method's makes that method rough.
_LOPSIDED = 1.5


@dataclass(frozen=True)
class Pairs:
    """Every two curves compared in one dose: by its log, if they are compared by a ratio."""

    first: Array
    second: Array
    difference: Array
    se: Array
    df: Array
    #: Half the width of Tukey's limits, and his p-value.
    margin: Array
    p: Array


@dataclass(frozen=True)
class Reading:
    """One dose, such as the ED50, as each curve gives it."""

    quantity: Quantity
    inference: Inference

    @cached_property
    def estimate(self) -> Estimate:
        return self.inference.estimate(self.quantity.value, self.inference.has_doses)

    @cached_property
    def limits(self) -> Array:
        return self.inference.limits(self.quantity, self.estimate)

    @cached_property
    def range(self) -> tuple[Array, Array]:
        """Each curve's lowest and highest dose. A log scale has no place for 0."""
        fit = self.inference.fit
        x = fit.curves.x
        lowest = np.where(x > 0, x, np.inf).min(axis=1) if fit.shape.nonlinear == 2 else x[:, 0]
        return lowest, x[:, -1]

    @cached_property
    def is_outside(self) -> Array:
        (lowest, highest), value = self.range, self.estimate.value
        is_step = np.array(self.inference.fit.states) == State.STEP
        return np.asarray(~((lowest <= value) & (value <= highest)) & ~is_step)

    @cached_property
    def is_lopsided(self) -> Array:
        """Which curves have a limit far beyond the delta method's, on which comparisons rest."""
        value, se, limits = self.estimate.value, self.estimate.se, self.limits
        if self.quantity.is_relative:
            value, se, limits = np.log(value), se / value, np.log(limits)
        margin = t_isf(self.inference.alpha / 2, self.estimate.df) * se
        return np.asarray(np.abs(limits - value[:, None]).max(axis=1) > _LOPSIDED * margin)

    @cached_property
    def pairs(self) -> Pairs:
        value, gradient = self.estimate.value, self.estimate.gradient
        if self.quantity.is_relative:
            value, gradient = np.log(value), gradient / value[:, None]
        first, second = np.triu_indices(value.size, 1)
        variance, df = self.inference.differences(gradient, first, second)
        difference, has_se = value[first] - value[second], self.estimate.se >= 0
        known = has_se[first] & has_se[second] & (variance > 0) & (variance < np.inf) & (df > 0)
        se, df = np.where(known, np.sqrt(variance), np.nan), np.where(known, df, np.nan)
        critical, p = np.full((2, first.size), np.nan)
        t, count, alpha = abs(difference / se)[known], int(has_se.sum()), self.inference.alpha
        if count == 2:
            critical[known], p[known] = t_isf(alpha / 2, df[known]), 2 * t_sf(t, df[known])
        elif known.any():
            distinct, back = np.unique(df[known], return_inverse=True)
            critical[known] = studentized_range.isf(alpha, count, distinct)[back] / np.sqrt(2)
            p[known] = studentized_range.sf(t * np.sqrt(2), count, df[known])
        return Pairs(first, second, difference, se, df, critical * se, p)


class Study:
    """The curves that a call asks for, fitted to one sample."""

    def __init__(self, sample: Sample, dose: str | None, request: Request) -> None:
        request.require_response(sample.response, sample.formula)
        self.sample, self.request = sample, request
        self.setting = setting_of(Assay.of(sample, dose), request)
        self.assay, self.alpha = self.setting.assay, request.alpha
        # The dose is read as amounts, so the warning that it was read as labels does not hold.
        about_dose = f"{self.assay.dose!r} "
        sample.notes[:] = [
            note
            for note in sample.notes
            if not (note.code == "numeric-factor" and note.message.startswith(about_dose))
        ]
        self.fit = self._fitted(request.shape)
        self.inference = Inference(self.fit, request.alpha)
        self.readings = [Reading(quantity, self.inference) for quantity in request.quantities]

    def _fitted(self, shape: Shape) -> CurveFit:
        curves = self.assay.curves
        choices = self.setting.choices(shape, self.request, len(curves))
        is_free = np.isnan(choices[0].coefficients)
        needed = is_free.sum(axis=1) + shape.nonlinear - bool(choices[0].slope)
        # Dose 0 tells nothing of a curve whose mean is held there.
        is_idle = np.all([~np.isnan(each.coefficients[:, 0]) for each in choices], axis=0)
        needed = np.maximum(needed + (is_idle & (curves.x[:, 0] == 0)), 2)
        if (is_short := curves.is_real.sum(axis=1) < needed).any():
            at = int(is_short.argmax())
            level, doses = self.assay.levels[at], counted(curves.is_real[at].sum(), "dose")
            remedies = ["Add doses"]
            if self.setting.held is None and is_free.any():
                remedies.append("hold a parameter with 'fixed'")
            if needed[at] > 3:
                remedies.append("choose another model")
            if not is_short.all():
                remedies.append("leave that level out with 'where'")
            raise NotApplicableError(
                f"A {shape.name} curve needs {needed[at]} doses here, and "
                f"{quoted([level or self.assay.dose])} has {doses}. {', or '.join(remedies)}; or "
                "compare the means, with report."
            )
        return fit_curves(shape, self.setting.criterion, curves, choices)

    @cached_property
    def tests(self) -> dict[str, Test]:
        return self.inference.tests(partial(self.setting.choices, self.fit.shape, self.request))

    @cached_property
    def fits(self) -> list[CurveFit]:
        """The fit of each model that the doses, the response and the held parameters allow."""
        fits = []
        for shape in SHAPES.values():
            if shape is self.fit.shape:
                fits.append(self.fit)
            elif self.setting.held is None and set(self.request.fixed) <= set(shape.can_hold):
                try:
                    fits.append(self._fitted(shape))
                except NotApplicableError:
                    continue
        return fits

    @property
    def chief(self) -> Reading:
        """The dose that the answer is about: the optimum, the ED50, or else the first."""
        by_name = {reading.quantity.name: reading for reading in self.readings}
        return by_name.get("optimum") or by_name.get("ED50") or self.readings[0]

    @cached_property
    def is_flat(self) -> Array:
        """Which curves are not shown to differ from a constant."""
        return np.asarray(self.inference.p_of_each >= self.alpha)

    @cached_property
    def is_meaningless(self) -> Array:
        """Which curves' doses mean nothing: they are flat, and no held limits give them a scale."""
        is_anchored = ~self.fit.is_free[:, 1] | (self.setting.held is not None)
        return np.asarray(self.is_flat & ~is_anchored)

    def in_state(self, state: State) -> Array:
        return np.array([each is state for each in self.fit.states])
