"""Readings of one unit that go together in time: the option 'correlation'."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.errors import BadInputError, NotApplicableError, NotConvergedError, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import doubt, info
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Method
from groupwise.fits.model_based.correlated import Correlated
from groupwise.fits.repeated.units import repeated_factors, unit_of
from groupwise.model.correlated.model import CorrelatedModel
from groupwise.model.correlated.structures import Autoregressive, ScaledByGroup, Unstructured
from groupwise.model.correlated.whitening import Errors
from groupwise.model.design.structure import Design
from groupwise.model.mixed.records import Records
from groupwise.reading.columns.times import Spacing, spacing_in_time
from groupwise.request.formula import RESIDUAL, Term
from groupwise.request.formula.editing import with_errors
from groupwise.request.preparation.conditions import Condition

#: With fewer units than this for each time, an unstructured F by Satterthwaite is far too bold.
_UNITS_FOR_EACH_TIME = 12
#: A matrix of correlations with a smaller eigenvalue has run to a singular one.
_SINGULAR = 1e-6
#: Fewer readings than this can be equal, or lie on a line, by chance.
_FEWEST_TO_JUDGE = 4


class InTime(Correlated):
    """A covariance among the times of each unit. A unit may lack any of them."""

    asked_as = "'correlation'"
    own_options = (*Correlated.own_options, "repeated", "correlation")

    @cached_property
    def repeated(self) -> Term:
        if len(self.options.repeated) != 1:
            raise BadInputError(
                "'correlation' needs one factor in 'repeated', such as the time. If there are "
                "two, join them in one column, or leave out 'correlation'."
            )
        return repeated_factors(self.as_written, self.options)

    @cached_property
    def unit(self) -> Term:
        design = self.as_written
        whole = unit_of(design, self.repeated)
        own = design.nesting.constant_within
        named = (
            t
            for t in design.formula.terms
            if own(t) == own(whole) and not set(t) & set(self.repeated)
        )
        return next(named, whole)

    @cached_property
    def design(self) -> Design:
        """The design in which the unit is a random term, however it was written."""
        formula, layout, unit = super().design.formula, self.as_written.layout, self.unit
        if layout.n.max() > 1:
            cell = layout.labels(formula.factors, np.array([layout.n.argmax()]))
            raise NotApplicableError(
                f"'correlation' needs one value for each unit and time, and {quoted(cell)} has "
                f"{layout.n.max()}. Name the column of the units, as in '+ Error(subject)'; or, if "
                "those are subsamples of one unit, average them."
            )
        blocks = tuple(term for term in formula.block_terms if term != unit)
        if unit not in formula.error_terms:
            formula = with_errors(replace(formula, block_terms=blocks), [unit])
        return Design.of(formula, layout, self.options.random)

    @cached_property
    def _times(self) -> list[str]:
        return self.design.layout.labels(self.repeated)

    @cached_property
    def _among_times(self) -> Unstructured | Autoregressive:
        time = self.sample.row_groups(self.repeated).index
        if self.options.correlation == "ar1":
            return Autoregressive(time, np.array(self._spacing.positions))
        if self._time_without_error:
            raise NotApplicableError(self._time_without_error)
        limits.UNSTRUCTURED_TIMES.check(len(self._times), "correlation 'unstructured'")
        return Unstructured(time)

    @cached_property
    def _spacing(self) -> Spacing:
        name = self.repeated[0]
        spacing = spacing_in_time(self._times, self.sample.source.stated_order(name))
        if spacing is None:
            raise BadInputError(
                f"correlation 'ar1' needs the order of {name!r}, and {quoted(self._times)} are no "
                "numbers or sure dates, or may pass midnight. Name them all in order with "
                "'levels' in prepare, or use correlation 'unstructured'."
            )
        return spacing

    @cached_property
    def _time_without_error(self) -> str | None:
        """The words on a time whose readings have no error, as a baseline's often have none."""
        y, covariates = self.sample.rows.values, Records.of_rows(self.sample).covariates
        for at, rows in enumerate(self.sample.row_groups(self.repeated).split()):
            if rows.size < _FEWEST_TO_JUDGE:
                continue
            copies = [name for name, x in covariates.items() if _on_a_line(x[rows], y[rows])]
            if copies or not np.ptp(y[rows]):
                what = f"only repeat the covariate {copies[0]!r}" if copies else "are all the same"
                condition = Condition.among(self.repeated[0], "!=", [self._times[at]])
                return (
                    f"The readings at {self.repeated[0]} = {self._times[at]} {what}, so they have "
                    f"no error. Leave them out, with '{condition}' in the option 'where'."
                )
        return None

    @cached_property
    def errors(self) -> Errors:
        units = self.sample.row_groups(self.unit)
        if not self.variance_term:
            return self.by_unit(self._among_times, units)
        if set(self.repeated) & set(self.variance_term):
            raise NotApplicableError(
                "For a variance at each time use correlation 'unstructured', and leave the time "
                "out of 'variances'."
            )
        return self.by_unit(ScaledByGroup(self._among_times, self.variance_groups), units)

    @property
    def method(self) -> Method:
        time, unit = self.repeated[0], self.unit_name
        if self.options.correlation == "ar1":
            return Method(
                f"a variance for {unit} and first-order autoregressive errors over {time}"
            )
        return Method(f"an unstructured covariance over {time} within each {unit}")

    @property
    def simpler(self) -> str:  # type: ignore[override]
        if self.options.correlation == "ar1":
            return "Leave out 'correlation' and 'repeated', and use method 'reml'."
        return "Use correlation 'ar1', which has fewer parameters."

    def _theta(self, fitted: CorrelatedModel) -> Array:
        return fitted.theta[: self._among_times.lower.size]

    def _block(self, fitted: CorrelatedModel) -> tuple[Array, Array]:
        """Return the covariances and the correlations of a unit that has every time."""
        block = self._among_times.among_times(self._theta(fitted)) * fitted.scale**2
        sd = np.sqrt(np.abs(np.diagonal(block)))
        return block, block / np.outer(sd, sd)

    def require_fit(self, fitted: CorrelatedModel) -> None:
        if self.options.correlation == "ar1":
            return
        block, correlations = self._block(fitted)
        variances = np.diagonal(block)
        is_flat = variances.min() < _SINGULAR**2 * variances.max()
        if not fitted.converged or is_flat or np.linalg.eigvalsh(correlations)[0] < _SINGULAR:
            raise NotConvergedError(
                f"An unstructured covariance of {len(self._times)} times cannot be estimated: too "
                f"few units have them all, or the readings at one time do not vary. {self.simpler}"
            )

    def components(self, fitted: CorrelatedModel) -> Table:
        theta = self._theta(fitted)
        multiples = np.exp(2 * np.r_[0, fitted.theta[theta.size :]])
        groups = self.design.layout.labels(self.variance_term) if self.variance_term else [None]
        if self.options.correlation == "ar1":
            v, r = np.outer(theta[:2], multiples) * fitted.scale**2
            unit = Table.of("", term=self.unit_name, level=groups, variance=v)
            return stacked([unit, self.residual_rows(r, correlation=theta[2])])
        levels = [":".join(filter(None, [group, t])) for group in groups for t in self._times]
        variances = np.outer(multiples, np.diagonal(self._block(fitted)[0])).ravel()
        return Table.of("", term=RESIDUAL, level=levels, variance=variances)

    def tables(self, fitted: CorrelatedModel) -> dict[str, Table]:
        (block, correlations), times = self._block(fitted), np.array(self._times, dtype=object)
        is_ar1 = self.options.correlation == "ar1"
        order = np.argsort(self._spacing.positions) if is_ar1 else np.arange(times.size)
        first, second = (order[each] for each in np.triu_indices(times.size))
        caption = f"How the readings of one {self.unit_name} go together"
        if self.variance_term:
            caption += f", for {self.design.layout.labels(self.variance_term)[0]}"
        table = Table.of(
            caption,
            level=times[first],
            versus=times[second],
            covariance=block[first, second],
            correlation=correlations[first, second],
        )
        table = table.shown_as(headings={"level": self.repeated[0], "versus": "With"})
        footnote = self._on_spacing(order) if is_ar1 else ""
        return {"covariance": replace(table, view=replace(table.view, footnote=footnote))}

    def _on_spacing(self, order: Array) -> str:
        """Return the sentence that says between which times the residual's correlation holds."""
        if not self._spacing.is_measured:
            return "The times are taken as equally spaced. For other gaps, recode them as numbers."
        closest = np.diff(np.sort(self._spacing.positions)).argmin()
        one, other = (self._times[at] for at in order[closest : closest + 2])
        return (
            "Among the variance components, the residual's correlation is for times as far apart "
            f"as {one} and {other}."
        )

    def predictions(self, fitted: CorrelatedModel) -> Iterator[Table]:
        if self.options.correlation == "ar1" and not self.variance_term:
            v, rows = fitted.theta[0], self.sample.layout.total
            yield self.unit_predictions(fitted, self.unit_name, np.full(rows, v), v)

    def notes(self, fitted: CorrelatedModel) -> Iterator[Note]:
        units, times = self.sample.row_groups(self.unit), len(self._times)
        if lacking := int(np.count_nonzero(units.sizes < times)):
            message = (
                f"{lacking:,} of the {units.count:,} units lack some readings, and all that they "
                "have is used. That is fair if a loss depends only on what was recorded before it."
            )
            yield info("dropouts", message)
        if self._time_without_error:
            message = f"{self._time_without_error} With them, the tests can be far too bold."
            yield doubt("not-autoregressive", message, [":".join(t) for t in self.design.terms])
        is_free = self.options.correlation == "unstructured" and times > 2
        is_few = units.count < _UNITS_FOR_EACH_TIME * times
        if is_free and is_few and self.options.df_method == "satterthwaite":
            message = (
                f"With {units.count:,} units and {times} times, Satterthwaite's df make the F "
                f"tests of {self.repeated[0]!r} far too bold under an unstructured covariance."
            )
            terms = [":".join(term) for term in self.design.terms if self.repeated[0] in term]
            yield doubt("few-units", message, terms, Change(options={"df_method": "kenward-roger"}))


def _on_a_line(x: Array, y: Array) -> bool:
    """Return whether both vary, and y is a linear function of x but for rounding."""
    return bool(np.ptp(x) and np.ptp(y) and 1 - np.corrcoef(x, y)[0, 1] ** 2 < _SINGULAR**2)
