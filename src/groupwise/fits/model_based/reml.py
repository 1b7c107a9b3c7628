"""A mixed model by restricted maximum likelihood (REML)."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.distributions._classical import chi2_sf, f_sf
from groupwise.errors import GroupwiseError, NotApplicableError
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.tables import Table, stacked
from groupwise.fits import design_notes
from groupwise.fits.base import Assumption, Error, Method
from groupwise.fits.model_based import reml_notes
from groupwise.fits.model_based.adjusted import AdjustedFit
from groupwise.fits.model_based.adjusted_charts import predictions_chart
from groupwise.model.design.structure import Design
from groupwise.model.design.terms import term_named
from groupwise.model.estimates import Estimates
from groupwise.model.mixed.matrices import beside
from groupwise.model.mixed.model import MixedModel, Structure
from groupwise.model.mixed.small_sample import FTest, Inference
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import RESIDUAL, Formula, Term, term_name
from groupwise.request.options import Options

_DF_WORDS = {"kenward-roger": "Kenward-Roger", "satterthwaite": "Satterthwaite"}
_DF_METHODS = {
    "kenward-roger": Method(
        "Fixed terms had type III F tests, with the small-sample adjustment",
        "Kenward and Roger (1997), Biometrics 53, 983-997",
    ),
    "satterthwaite": Method(
        "Fixed terms had type III F tests, on approximate df",
        "Satterthwaite (1946), Biometrics Bulletin 2, 110-114",
    ),
}


class RemlFit(AdjustedFit):
    title = "Mixed model by REML"
    in_words = "by REML"
    own_options = ("df_method", "variances")

    def __init__(self, sample: Sample, options: Options) -> None:
        super().__init__(sample, options)
        if options.variances is not None:
            self.assumes = ~Assumption.EQUAL_VARIANCES

    @classmethod
    def serves(cls, formula: Formula, options: Options) -> bool:
        return bool(reml_notes.why_reml(formula, options))

    @property
    def methods(self) -> list[Method]:
        words = "a linear mixed model fitted by REML"
        if self.variance_term:
            words += f", with a residual variance for each {term_name(self.variance_term)}"
        methods = [Method(words), _DF_METHODS[self.options.df_method]]
        if any(not np.isnan(self.p[name]) for name in self._random_of_interest):
            methods.append(Method("Random factors had likelihood-ratio tests, with p halved"))
        return methods

    @property
    def _random_of_interest(self) -> list[str]:
        return [name for name in self.design.terms_of_interest if name in self.structure.random]

    @cached_property
    def p(self) -> dict[str, float]:
        """A random factor of interest is tested by its likelihood ratio."""
        random = self._random_of_interest
        if not random:
            return self._p_of_table
        ratios = dict(zip(self._components["term"], self._components["p"].tolist(), strict=True))
        return self._p_of_table | {name: ratios[name] for name in random}

    @cached_property
    def design(self) -> Design:
        """A random term with one row in each of its cells is the residual itself."""
        if self.options.ss_type != 3 or self.options.restricted:
            raise NotApplicableError(
                "REML gives type 3 tests of the unrestricted model. "
                "Leave out 'ss_type' and 'restricted'."
            )
        design, formula, layout = self.as_written, self.sample.formula, self.sample.layout
        single = [term for term in design.random_terms if layout.count(term) == layout.total]
        if not single:
            return design
        formula = replace(formula, error_terms=(*formula.error_terms, *single))
        return Design.of(formula, layout, self.options.random)

    @cached_property
    def variance_term(self) -> Term:
        """Each of its levels has its own residual variance."""
        named = self.options.variances
        return () if named is None else term_named(self.design.formula, named, "variances")

    @cached_property
    def structure(self) -> Structure:
        design, term = self.design, self.variance_term
        levels = design.layout.labels(term) if term else []
        return Structure(
            design.layout.n,
            {term_name(each): design.layout.partition(each) for each in design.random_terms},
            design.layout.partition(term),
            tuple(f"{RESIDUAL} in {level}" for level in levels) or (RESIDUAL,),
        )

    @cached_property
    def model(self) -> MixedModel:
        self.fixed.require_slopes(self.records)
        return MixedModel(self.fixed.columns(self.records), self.records, self.structure)

    @cached_property
    def inference(self) -> Inference:
        return self.model.inference(self.options.df_method)

    @cached_property
    def f_tests(self) -> dict[str, FTest]:
        inference, fixed = self.inference, self.fixed
        rows = {effect.name: fixed.hypothesis(effect) for effect in fixed.effects}
        untested = FTest(0, np.nan, np.nan)
        return {name: inference.test(own) if len(own) else untested for name, own in rows.items()}

    @cached_property
    def tests(self) -> Table:
        df, f, error_df, _ = np.reshape(list(self.f_tests.values()), (-1, 4)).T
        return Table.of(
            f"Type III tests of the fixed terms, with {_DF_WORDS[self.options.df_method]} df",
            term=list(self.f_tests),
            df=df,
            test=np.where(df > 0, "F", np.array(None)),
            statistic=f,
            error_df=error_df,
            p=f_sf(f, df, error_df),
        )

    @property
    def tables(self) -> dict[str, Table]:
        tables = {"tests": self.tests, **self._slope_tables, "components": self._components}
        if self.design.random_terms:
            tables |= {"heritability": self._heritability, "predictions": self._predictions}
        log_likelihood = self.model.log_likelihood + self.fixed.coding
        aic = 2 * (self.fixed.size + self.model.variances.size - log_likelihood)
        caption = "Restricted likelihood, to compare fits that have the same fixed terms"
        return tables | {"fit": Table.of(caption, log_likelihood=log_likelihood, aic=aic)}

    @cached_property
    def _components(self) -> Table:
        model, random, term = self.model, list(self.structure.random), self.variance_term
        levels = self.design.layout.labels(term) if term else [None]
        ratios = [model.likelihood_ratio(k) for k in range(len(random))]
        caption = "Variance components, each random term with its likelihood-ratio test"
        return Table.of(
            caption if random else "Residual variances",
            term=random + [RESIDUAL] * len(levels),
            level=[*[None] * len(random), *levels],
            variance=model.variances,
            p=chi2_sf(ratios + [np.nan] * len(levels), 1) / 2,
        )

    @cached_property
    def _predictions(self) -> Table:
        return stacked(
            Table.of(
                "Predicted effects (BLUPs)",
                term=term_name(term),
                level=self.design.layout.labels(term),
                effect=self.model.effects(k),
                se=self.model.predictions(k).se,
            )
            for k, term in enumerate(self.design.random_terms)
        )

    @property
    def _heritability(self) -> Table:
        plain = {k: term for k, term in enumerate(self.design.random_terms) if len(term) == 1}
        return Table.of(
            "Heritability, or the reliability of differences between levels",
            term=[term_name(term) for term in plain.values()],
            heritability=[self.model.predictions(k).heritability for k in plain],
        )

    @property
    def charts(self) -> dict[str, Chart]:
        charts = super().charts
        if self.design.random_terms:
            label, alpha = self.sample.response.label, self.options.alpha
            charts["predictions"] = predictions_chart(lambda: self._predictions, label, alpha)
        return charts

    @cached_property
    def notes(self) -> list[Note]:
        design, options = self.design, self.options
        return [
            *reml_notes.of_choice(design, options),
            *design_notes.of_design(self.fixed.factors.design, options),
            *reml_notes.of_variances(self.model, options),
            *reml_notes.of_tests(self.f_tests),
        ]

    def error_of(self, term: Term) -> Error:
        """Its mean square is that of the term's error in a balanced design of this size."""
        design, variances = self.design, self.model.variances
        df = self.f_tests[term_name(term)].error_df
        if self.variance_term:
            return Error(df=df)
        shares = [
            design.layout.total / design.layout.count(random) * variance
            for random, variance in zip(design.random_terms, variances, strict=False)
            if design.nesting.contains(random, term)
        ]
        return Error(float(variances[-1] + sum(shares)), df)

    @property
    def slope_values(self) -> Array:
        return self.model.coefficients[self.fixed.factors.size :]

    def _slope_precision(self, rows: Array) -> Precision:
        return self.inference.of_rows(self.fixed.widened(rows))

    def _estimates(self, weights: Array, **labels: Any) -> Estimates:
        return self.inference.estimates(self.fixed.mean_rows(weights), **labels)

    def _test_of_added(self, columns: Array) -> FTest | None:
        x = beside([self.model.x, columns])
        try:
            wider = MixedModel(x, self.records, self.structure)
        except GroupwiseError:
            return None
        added = np.eye(x.shape[1])[self.fixed.size :]
        return wider.inference(self.options.df_method).test(added) if wider.converged else None

    @property
    def _cell_variances(self) -> Array | None:
        if not self.variance_term:
            return None
        return self.model.variances[len(self.structure.random) :][self.structure.groups.index]
