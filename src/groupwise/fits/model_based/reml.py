"""A linear mixed model by restricted maximum likelihood (REML): its tests and tables."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import NotApplicableError, NotConvergedError, TooLargeError
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.tables import Table, View
from groupwise.fits import design_notes
from groupwise.fits.base import Error, Method
from groupwise.fits.model_based import reml_notes, reml_tables
from groupwise.fits.model_based.charts import predictions_chart
from groupwise.fits.model_based.estimator import Estimator, Model
from groupwise.model.correlated.model import CorrelatedModel
from groupwise.model.estimates import Estimates
from groupwise.model.mixed.matrices import Matrix, beside
from groupwise.model.mixed.model import MixedModel
from groupwise.model.mixed.records import Records
from groupwise.model.mixed.small_sample import UNTESTED, FTest, Inference
from groupwise.model.satterthwaite import Precision
from groupwise.reading.hints import BLOCKS, SETTINGS, Hint, hints_in
from groupwise.request.formula import RESIDUAL, Term, term_name

_Fitted = TypeVar("_Fitted", MixedModel, CorrelatedModel)


class RestrictedLikelihood(Estimator, Generic[_Fitted]):
    """Fixed terms get type III F tests, and random terms likelihood-ratio tests.

    A subclass fits the variances, and `model.mixed.small_sample` gives the tests.
    """

    title = "Mixed model by REML"
    in_words = "by REML"

    def __init__(self, model: Model, records: Records) -> None:
        super().__init__(model)
        self._records, self._covariance = records, model.covariance

    @abstractmethod
    def _model_of(self, x: Matrix) -> _Fitted:
        """Return the model with these fixed columns, fitted."""

    @property
    @abstractmethod
    def _components(self) -> Table:
        """The variances. A random term's p is halved, as its variance cannot be negative."""

    @property
    def _random_terms(self) -> Sequence[Term]:
        return self.design.random_terms

    def _fit_table(self, parameters: int) -> Table:
        log_likelihood = self._fitted.log_likelihood + self.fixed.coding
        aic = 2 * (self.fixed.size + parameters - log_likelihood)
        caption = "Restricted likelihood, to compare fits that have the same fixed terms"
        return Table.of(caption, log_likelihood=log_likelihood, aic=aic)

    @property
    def methods(self) -> list[Method]:
        words = "a linear mixed model fitted by REML"
        if term := self._covariance.variance_term:
            words += f", with a residual variance for each {term_name(term)}"
        methods = [Method(words), reml_tables.DF_METHODS[self.options.df_method]]
        if not np.isnan(list(self.p_of_random_factors.values())).all():
            methods.append(Method("Random factors had likelihood-ratio tests, with p halved"))
        return methods

    @cached_property
    def p_of_random_factors(self) -> dict[str, float]:
        random = [
            n for n in self.design.terms_of_interest if n in self._covariance.structure.random
        ]
        if not random:
            return {}
        ratios = dict(zip(self._components["term"], self._components["p"].tolist(), strict=True))
        return {name: ratios.get(name, np.nan) for name in random}

    @cached_property
    def _fitted(self) -> _Fitted:
        self.fixed.require_slopes(self._records)
        return self._model_of(self.fixed.columns(self._records))

    @cached_property
    def _inference(self) -> Inference:
        return self._fitted.inference(self.options.df_method)

    @cached_property
    def _f_tests(self) -> dict[str, FTest]:
        inference, fixed = self._inference, self.fixed
        rows = {effect.name: fixed.hypothesis(effect) for effect in fixed.effects}
        return {name: inference.test(own) if len(own) else UNTESTED for name, own in rows.items()}

    @cached_property
    def tests(self) -> Table:
        return reml_tables.tests_table(self._f_tests, self.options.df_method)

    @property
    def _heritability(self) -> Table:
        plain = {k: term for k, term in enumerate(self._random_terms) if len(term) == 1}
        table = Table.of(
            "Heritability, or the reliability of differences between levels",
            term=[term_name(term) for term in plain.values()],
            heritability=[self._fitted.predictions(k).heritability for k in plain],
            of_treatment=[self._may_be_treatment(name) for (name,) in plain.values()],
        )
        return replace(table, view=View(hidden=frozenset(["of_treatment"]), only="of_treatment"))

    def _may_be_treatment(self, name: str) -> bool:
        """Whether a random factor may be what is compared, and so has a heritability to show."""
        hints = hints_in(name)
        is_setting = hints & {*BLOCKS, *SETTINGS, Hint.POSITION, Hint.PLOT, Hint.SAMPLE}
        return Hint.TREATMENT in hints or not (is_setting or self.design.treatment_terms)

    def means(self, weights: Array, **labels: Any) -> Estimates:
        return self._inference.estimates(self.fixed.mean_rows(weights), **labels)

    @property
    def slopes(self) -> Array:
        return self._fitted.coefficients[self.fixed.factors.size :]

    def slope_precision(self, rows: Array) -> Precision:
        return self._inference.of_rows(self.fixed.widened(rows))

    def test_of_added(self, columns: Array) -> FTest | None:
        x = beside([self._fitted.x, columns])
        try:
            wider = self._model_of(x)
        except (NotApplicableError, NotConvergedError, TooLargeError):
            return None
        added = np.eye(x.shape[1])[self.fixed.size :]
        return wider.inference(self.options.df_method).test(added) if wider.converged else None


class Reml(RestrictedLikelihood[MixedModel]):
    """REML for variance components, which works from the cells."""

    def _model_of(self, x: Matrix) -> MixedModel:
        return MixedModel(x, self._records, self._covariance.structure)

    @property
    def tables(self) -> dict[str, Table]:
        tables = {"components": self._components}
        if self.design.random_terms:
            tables |= {"heritability": self._heritability, "predictions": self._predictions}
        return tables | {"fit": self._fit_table(self._fitted.variances.size)}

    @cached_property
    def _components(self) -> Table:
        fitted, term = self._fitted, self._covariance.variance_term
        random = list(fitted.structure.random)
        levels = self.design.layout.labels(term) if term else [None]
        ratios = [fitted.likelihood_ratio(k) for k in range(len(random))]
        caption = "Variance components, each random term with its likelihood-ratio test"
        return Table.of(
            caption if random else "Residual variances",
            term=random + [RESIDUAL] * len(levels),
            level=[*[None] * len(random), *levels],
            variance=fitted.variances,
            p=chi2_sf(ratios + [np.nan] * len(levels), 1) / 2,
        )

    @cached_property
    def _predictions(self) -> Table:
        return reml_tables.predictions_table(self.design, self._fitted, self._random_terms)

    @property
    def charts(self) -> dict[str, Chart]:
        if not self.design.random_terms:
            return {}
        label, alpha = self.model.sample.response.label, self.options.alpha
        return {"predictions": predictions_chart(lambda: self._predictions, label, alpha)}

    @cached_property
    def notes(self) -> list[Note]:
        return [
            *reml_notes.of_choice(self.design, self.options),
            *design_notes.of_design(self.fixed.factors.design, self.options),
            *reml_notes.of_variances(self._fitted, self.options),
            *reml_notes.of_tests(self._f_tests),
        ]

    def error_of(self, term: Term) -> Error:
        """Return the term's error, with the mean square it would have in a balanced design."""
        design, variances = self.design, self._fitted.variances
        df = self._f_tests[term_name(term)].error_df
        if self._covariance.variance_term:
            return Error(df=df)
        shares = [
            design.layout.total / design.layout.count(random) * variance
            for random, variance in zip(design.random_terms, variances, strict=False)
            if design.nesting.contains(random, term)
        ]
        return Error(float(variances[-1] + sum(shares)), df, residual=float(variances[-1]))

    @property
    def cell_variances(self) -> Array | None:
        if not self._covariance.variance_term:
            return None
        structure = self._covariance.structure
        return self._fitted.variances[len(structure.random) :][structure.groups.index]
