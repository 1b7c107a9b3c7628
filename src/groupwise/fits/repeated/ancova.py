"""Repeated measures with covariates that have one value for each unit, such as a baseline."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.data.sample import Sample
from groupwise.distributions._classical import f_sf
from groupwise.errors import NotApplicableError
from groupwise.findings import Note
from groupwise.findings.charts import Charts
from groupwise.findings.tables import Table, stacked
from groupwise.fits import design_notes
from groupwise.fits.base import Error, Fit, Means, Method
from groupwise.fits.classical.mean_squares import grand_mean
from groupwise.fits.diagnostics import SlopeDiagnostics
from groupwise.fits.marginal_notes import terms_behind
from groupwise.fits.model_based.covariances import VarianceComponents
from groupwise.fits.model_based.families import Normal
from groupwise.fits.model_based.fit import Composition
from groupwise.fits.model_based.slopes import slopes_table
from groupwise.fits.repeated.fit import RepeatedFit
from groupwise.model.linear.residual_strata import Stratum
from groupwise.model.linear.sphericity import Sphericity
from groupwise.model.mixed.fixed import Effect
from groupwise.model.mixed.multivariate import Regression, UnitsByTimes
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import RESIDUAL, Formula, Slope, Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


class _Row(NamedTuple):
    """One line of the analysis of covariance, before it is tested."""

    term: str
    df: int
    ss: float


class RepeatedAncovaFit(RepeatedFit):
    """An analysis of covariance of the units' means, and one of each set of contrasts over time.

    Each covariate is crossed with the repeated factors, so its slope may change with time.
    """

    title = "Analysis of covariance with repeated measures"
    in_words = "by adjusted means, corrected for repeated measures"

    @classmethod
    def serves(cls, formula: Formula, options: Options) -> bool:
        return bool(options.repeated and formula.covariates)

    @cached_property
    def _table(self) -> UnitsByTimes:
        if self.options.ss_type != 3 or self.options.restricted:
            raise NotApplicableError(
                "Repeated measures with a covariate have type 3 tests of the unrestricted model. "
                "Leave out 'ss_type' and 'restricted'."
            )
        table = super()._table
        if table.inside != self.repeated or table.units.count < self.design.layout.count(
            self._unit
        ):
            raise NotApplicableError(
                "With a covariate, 'repeated' needs all treatments to be applied to one kind of "
                "unit. Leave out 'repeated', for a fit by REML."
            )
        return table

    @cached_property
    def _sets_of_times(self) -> list[Term]:
        """Each set of the repeated factors, the empty one first. Each has its own error."""
        sizes = range(len(self.repeated) + 1)
        return [names for size in sizes for names in combinations(self.repeated, size)]

    @cached_property
    def _all_slopes(self) -> tuple[Slope, ...]:
        """The slopes that are written, and each covariate's by each set of repeated factors."""
        formula = self.sample.formula
        crossed = (
            Slope(times, (x.name,)) for times in self._sets_of_times for x in formula.covariates
        )
        return tuple(dict.fromkeys([*formula.slopes, *crossed]))

    @property
    def terms_of_interest(self) -> list[str]:
        return self.design.terms_of_interest + [slope.name for slope in self._all_slopes]

    @cached_property
    def _regressions(self) -> dict[Term, Regression]:
        """For each set of repeated factors, the fit to the terms that are crossed with it."""

        def fit_for(times: Term) -> Regression:
            terms = [term for term in self.design.terms if self._times_in(term) == times]
            slopes = [s for s in self._all_slopes if self._times_in(s.factors) == times]
            return self._table.regression(terms, slopes)

        return {times: fit_for(times) for times in self._sets_of_times}

    def _times_in(self, term: Term) -> Term:
        return tuple(name for name in self.repeated if name in term)

    def _effects(self, times: Term) -> Iterator[_Row]:
        """Yield the sum of squares of each effect that is tested against the error of `times`."""
        regression, formula = self._regressions[times], self.sample.formula
        fixed, contrasts = regression.fixed, self._table.contrasts(times)
        for effect in [Effect(()), *fixed.effects] if times else fixed.effects:
            rows = fixed.hypothesis(effect)
            name = Effect(formula.term(effect.factors + times), effect.covariate).name
            ss = regression.sum_of_squares(rows, contrasts) if len(rows) else 0.0
            yield _Row(name, len(rows) * contrasts.shape[1], ss)

    def _error_row(self, times: Term) -> _Row:
        design, regression = self.design, self._regressions[times]
        contrasts = self._table.contrasts(times)
        whole = design.nesting.constant_within(design.formula.term(self._unit + times))
        names = (term_name(t) for t in design.terms if design.nesting.constant_within(t) == whole)
        ss = float(((regression.residuals @ contrasts) ** 2).sum())
        return _Row(next(names, RESIDUAL), regression.df * contrasts.shape[1], ss)

    @cached_property
    def tests(self) -> Table:
        return stacked(map(self._tests_of, self._sets_of_times))

    def _tests_of(self, times: Term) -> Table:
        """Return the F tests against one error, and below them the error itself."""
        error, total = self._error_row(times), self.design.layout.total
        rows = [*self._effects(times), error]
        df = np.array([row.df for row in rows], dtype=float)
        # An entry of the table is a mean of this many rows.
        ss = np.array([row.ss for row in rows]) * total / self._table.y.size
        ms = ss / np.where(df > 0, df, np.nan)
        is_tested = (df > 0) & (ms[-1] > 0) & (np.arange(df.size) < df.size - 1)
        f = np.where(is_tested, ms / (ms[-1] or np.nan), np.nan)
        error_df = np.where(is_tested, error.df, np.nan)
        return Table.of(
            "Analysis of covariance, type III sums of squares",
            term=[row.term for row in rows],
            df=df,
            ss=ss,
            ms=ms,
            test=np.where(is_tested, "F", np.array(None)),
            statistic=f,
            error_term=np.where(is_tested, error.term, np.array(None)),
            error_df=error_df,
            p=f_sf(f, df, error_df),
            partial_eta_squared=df * f / (df * f + error_df),
            partial_omega_squared=np.nan,
        )

    def _sphericities(self) -> Iterator[tuple[str, Sphericity]]:
        for times in self._sets_of_times[1:]:
            regression = self._regressions[times]
            residuals = regression.residuals @ self._table.contrasts(times)
            if residuals.any():
                sphericity = Sphericity.of(residuals, residuals.shape[1], regression.df)
                yield from ((row.term, sphericity) for row in self._effects(times))

    @cached_property
    def _slopes_table(self) -> Table:
        return stacked(map(self._table_of_slope, self._all_slopes))

    def _table_of_slope(self, slope: Slope) -> Table:
        """Return a slope at each level of its factors, each with the error of its own times."""
        regression, layout = self._whole_regression, self.design.layout
        times = self._times_in(slope.factors)
        outer = tuple(name for name in slope.factors if name not in times)
        rows, known = regression.fixed.slope_rows(slope.covariates[0], outer)
        weights, time = self._table.time_weights(times)
        cell = layout.partition(slope.factors).members
        level = layout.partition(outer).index[cell]
        z = regression.fixed.widened(rows)[level]
        estimate, covariance = regression.estimates(z, weights[time[cell]])
        variance = np.diagonal(covariance)
        usable: Array = np.where(known[level] & (variance > 0), 1, np.nan)
        precision = Precision(variance * usable, regression.df * usable)
        labels = layout.labels(slope.factors) if slope.factors else None
        alpha = self.options.alpha
        return slopes_table("Slopes", slope.name, labels, estimate * usable, precision, alpha)

    @property
    def tables(self) -> dict[str, Table]:
        return {"tests": self.tests, "sphericity": self._sphericity, "slopes": self._slopes_table}

    @property
    def _notes_on_model(self) -> list[Note]:
        return design_notes.of_design(self.design, self.options)

    @property
    def methods(self) -> list[Method]:
        words = "analysis of covariance with type III sums of squares and a slope for each time"
        return [Method(words), *self._methods_of_correction]

    def error_of(self, term: Term) -> Error:
        error = self._error_row(self._times_in(term))
        return Error(error.ss / error.df * self.design.layout.total / self._table.y.size, error.df)

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        if procedure is not None and procedure.variance != "error":
            raise NotApplicableError(
                f"{procedure.title} cannot take a covariate or repeated measures. Use test 'tukey'."
            )
        assert self.slopes is not None
        terms = terms_behind(self.design, factor, within)
        names = [*map(term_name, terms), *(slope.name for slope in self._all_slopes)]
        means = Means(
            factor,
            within,
            (),
            self.tests.take(np.isin(self.tests["term"], names)),
            self.error_of(terms[-1]),
            grand_mean(self.cells, self.design.layout.n),
            [*self.notes, *self.slopes.notes_on_adjusting(factor, self.p)],
            {"slopes": self._slopes_table},
        )
        return self._with_own_errors(means)

    @property
    def as_fitted(self) -> Sample:
        return self.sample.with_formula(replace(self.design.formula, slopes=self._all_slopes))

    @cached_property
    def _by_reml(self) -> Fit:
        """The same terms as a mixed model, whose residuals and lines serve the checks."""
        parts = Composition(Normal, VarianceComponents, "cells")
        return parts(self.as_fitted, replace(self.options, repeated=()))

    @property
    def slopes(self) -> SlopeDiagnostics | None:
        return self._by_reml.slopes

    @property
    def charts(self) -> Charts:
        return {"slopes": charts["slopes"]} if "slopes" in (charts := self._by_reml.charts) else {}

    @property
    def adjusted_cells(self) -> Cells:
        return self._by_reml.adjusted_cells

    @cached_property
    def strata(self) -> list[Stratum]:
        return self._by_reml.strata
