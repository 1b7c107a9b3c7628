"""REML where the errors are correlated: in time, by the units' slopes, or in a field."""

import hashlib
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import NotApplicableError, NotConvergedError
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.tables import Table, stacked
from groupwise.fits import design_notes
from groupwise.fits.base import Error, Method
from groupwise.fits.model_based import reml_notes, reml_tables
from groupwise.fits.model_based.charts import predictions_chart
from groupwise.fits.model_based.correlated import Correlated
from groupwise.fits.model_based.estimator import Model
from groupwise.fits.model_based.reml import RestrictedLikelihood
from groupwise.model.correlated.model import CorrelatedModel
from groupwise.model.mixed.matrices import Matrix, dense
from groupwise.model.mixed.records import Records
from groupwise.request.formula import Term, term_name


class CorrelatedReml(RestrictedLikelihood[CorrelatedModel]):
    """The tests of any REML fit, with the tables, charts and notes that its covariance gives."""

    def __init__(self, model: Model, records: Records) -> None:
        super().__init__(model, records)
        assert isinstance(model.covariance, Correlated)
        self._errors = model.covariance

    @property
    def _random_terms(self) -> list[Term]:
        return self._errors.terms

    def _model_of(self, x: Matrix) -> CorrelatedModel:
        covariance, sample = self._errors, self.model.sample
        own, errors = covariance.own_terms, covariance.errors
        random = {term_name(term): sample.row_groups(term) for term in covariance.terms} | own
        # A check and then its remedy ask for the same fit, which can take a second.
        digest = hashlib.sha256()
        for part in (self._records.y, errors.structure.places, x @ np.cos(np.arange(x.shape[1]))):
            digest.update(dense(part).tobytes())
        key = digest.digest(), x.shape, tuple(random), covariance.unit, self.options.correlation
        fitted = sample.layout.derived(
            CorrelatedModel,
            (type(covariance), *key),
            lambda: CorrelatedModel(x, self._records, random, errors, tuple(own)),
        )
        if fitted.is_inseparable:
            raise NotApplicableError(
                f"These data cannot tell apart the variances that {covariance.asked_as} asks for. "
                f"{covariance.simpler}"
            )
        covariance.require_fit(fitted)
        if not fitted.converged:
            raise NotConvergedError(
                f"REML did not converge with {covariance.asked_as}. {covariance.simpler}"
            )
        return fitted

    @property
    def methods(self) -> list[Method]:
        first, *others = super().methods
        own = self._errors.method
        joiner = " and" if self._errors.variance_term else ", with"
        return [Method(f"{first.words}{joiner} {own.words}", own.reference), *others]

    @cached_property
    def _components(self) -> Table:
        fitted, count = self._fitted, len(self._random_terms)
        of_terms = Table.of(
            "Variance components",
            term=list(map(term_name, self._random_terms)),
            level=[None] * count,
            variance=fitted.variances[:count],
            p=chi2_sf([fitted.likelihood_ratio(k) for k in range(count)], 1) / 2,
        )
        table = stacked([of_terms, self._errors.components(fitted)])
        return table if "correlation" in table.columns else table.with_columns(correlation=np.nan)

    @cached_property
    def _predictions(self) -> Table | None:
        tables = list(self._errors.predictions(self._fitted))
        if terms := self._random_terms:
            tables.insert(0, reml_tables.predictions_table(self.design, self._fitted, terms))
        return stacked(tables) if tables else None

    @property
    def tables(self) -> dict[str, Table]:
        tables = {"components": self._components, **self._errors.tables(self._fitted)}
        if self._random_terms:
            tables["heritability"] = self._heritability
        if self._predictions is not None:
            tables["predictions"] = self._predictions
        return tables | {"fit": self._fit_table(self._fitted.parameter_count)}

    @property
    def charts(self) -> dict[str, Chart]:
        charts, table = self._errors.charts(self._fitted), self._predictions
        if table is not None:
            label = self.model.sample.response.label
            charts["predictions"] = predictions_chart(lambda: table, label, self.options.alpha)
        return charts

    @cached_property
    def notes(self) -> list[Note]:
        variances = zip(self._random_terms, self._fitted.variances, strict=False)
        return [
            *reml_notes.of_choice(self.design, self.options),
            *design_notes.of_design(self.fixed.factors.design, self.options),
            *reml_notes.of_zeros([term_name(t) for t, v in variances if v == 0], self.options),
            *self._errors.notes(self._fitted),
            *reml_notes.of_tests(self._f_tests),
        ]

    def error_of(self, term: Term) -> Error:
        """Return only the df, as no one mean square stands for errors that go together."""
        return Error(df=self._f_tests[term_name(term)].error_df)

    @property
    def offsets(self) -> Array:
        return self._errors.offsets(self._fitted)
