"""The model-based fit, and the rule that says which family and covariance a call asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.data.cells import Cells
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError, capitalised
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.tables import Table
from groupwise.fits.base import Assumption, Error, Fit, Means, Method, Scale
from groupwise.fits.classical.mean_squares import grand_mean
from groupwise.fits.diagnostics import CountDiagnostics
from groupwise.fits.marginal_notes import notes_on_means, terms_behind
from groupwise.fits.model_based.charts import lines_chart
from groupwise.fits.model_based.correlated import Correlated
from groupwise.fits.model_based.counts.family import Counts
from groupwise.fits.model_based.covariances import Covariance, VarianceComponents
from groupwise.fits.model_based.estimator import Model
from groupwise.fits.model_based.families import Normal, Ranks, ResponseFamily
from groupwise.fits.model_based.in_field import InField
from groupwise.fits.model_based.in_time import InTime
from groupwise.fits.model_based.random_slopes import SlopesOfUnits
from groupwise.fits.model_based.reml_notes import why_reml
from groupwise.fits.model_based.slopes import Slopes
from groupwise.model.design.structure import Design
from groupwise.model.linear.residual_strata import Stratum
from groupwise.request.formula import Formula, Term, term_name, written
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


@dataclass(frozen=True)
class Composition:
    """A kind of model-based fit. Calling it on a sample makes the fit."""

    family: type[ResponseFamily]
    covariance: type[Covariance]
    needs: Needs

    @classmethod
    def of(cls, formula: Formula, options: Options, method: str) -> "Composition | None":
        """Return the parts that a call by 'mean', 'reml' or 'rank' asks for.

        None means that a classical fit serves it.
        """
        if correlated := _correlated(formula, options, method):
            return cls(Normal, correlated, "rows")
        family: type[ResponseFamily] = Normal
        is_mixed = method == "reml" or bool(why_reml(formula, options))
        if method == "rank":
            family, is_mixed = Ranks, False
        elif any(response.is_counted for response in formula.responses):
            family, is_mixed = Counts, is_mixed or bool(formula.error_terms or options.random)
        elif options.repeated and method == "mean" and options.variances is None:
            return None
        if not (is_mixed or formula.covariates or family is Counts):
            return None
        return cls(family, VarianceComponents if is_mixed else Covariance, family.needs(options))

    @property
    def title(self) -> str:
        return self.family.method_for(self.covariance).title

    @property
    def own_options(self) -> tuple[str, ...]:
        return self.family.own_options + self.covariance.own_options

    def require_forms(self, formula: Formula) -> None:
        self.family.require_forms(formula, self.title)

    def of_several(self, samples: Sequence[Sample], options: Options) -> None:
        """Return no joint fit, as each response has its own variances."""
        return

    def __call__(self, sample: Sample, options: Options) -> Fit:
        return ModelFit(sample, options, self)


def _correlated(formula: Formula, options: Options, method: str) -> type[Correlated] | None:
    """Return the covariance of correlated errors that a call asks for, or refuse a combination."""
    asked: dict[type[Correlated], object] = {
        InTime: options.correlation,
        SlopesOfUnits: formula.random_slope,
        InField: formula.field,
    }
    kinds = [kind for kind, given in asked.items() if given]
    if not kinds:
        return None
    first = kinds[0].asked_as
    if len(kinds) > 1 or (options.repeated and kinds != [InTime]):
        other = kinds[1].asked_as if kinds[1:] else "'repeated'"
        also = "; with field(), analyse each time on its own with 'by'" if formula.field else ""
        raise NotApplicableError(
            f"{capitalised(first)} and {other} are not fitted together. Keep one of them{also}."
        )
    if method == "rank":
        raise NotApplicableError(f"Ranks do not go with {first}. Use means, perhaps of logarithms.")
    for response in formula.responses:
        if response.is_counted or response.is_summary:
            name = written(response.column)
            instead = f"sqrt({name})" if response.form == "count" else "a column of single values"
            units = "(1 | row) + (1 | col)" if formula.field else "(1 | unit)"
            raise NotApplicableError(
                f"{response.form}() does not go with {first}. Analyse {instead}, or leave that out "
                f"and name the units in terms such as '{units}'."
            )
    return kinds[0]


class ModelFit(Fit):
    """A response family, a fixed part and a covariance, with the face of any other fit."""

    def __init__(self, sample: Sample, options: Options, parts: Composition) -> None:
        super().__init__(sample, options)
        self._parts = parts
        self.title, self.basis = parts.title, parts.family.basis
        self.in_words = parts.family.method_for(parts.covariance).in_words
        self.assumes = parts.family.assumes
        if options.variances is not None:
            self.assumes &= ~Assumption.EQUAL_VARIANCES
        self.is_correlated = parts.covariance.is_correlated
        if options.correlation is not None:
            self.assumes &= ~Assumption.SPHERICITY

    @property
    def repeated(self) -> Term:
        return self._covariance.repeated

    @cached_property
    def _covariance(self) -> Covariance:
        return self._parts.covariance(self.sample, self.as_written, self.options)

    @cached_property
    def design(self) -> Design:
        return self._parts.family.design_for(self._covariance)

    @cached_property
    def _family(self) -> ResponseFamily:
        family, design, covariance = self._parts.family, self.design, self._covariance
        fixed = family.fixed_part(design, covariance)
        return family(Model(self.sample, self.options, design, fixed, covariance))

    @property
    def tests(self) -> Table:
        return self._family.estimator.tests

    @cached_property
    def p(self) -> dict[str, float]:
        return self._p_of_table | self._family.estimator.p_of_random_factors

    @property
    def tables(self) -> dict[str, Table]:
        tables = {"tests": self.tests}
        if self.slopes:
            tables["slopes"] = self.slopes.table
        return tables | self._family.estimator.tables

    @property
    def charts(self) -> dict[str, Chart]:
        charts = {}
        if self.slopes and self.sample.rows_at_hand:
            lines = lines_chart(self.sample, self.design.treatment_factors, self.slopes.lines)
            if chart := self._family.lines_in_units(lines):
                charts["slopes"] = chart
        return charts | self._family.estimator.charts

    @cached_property
    def notes(self) -> list[Note]:
        return self._family.notes

    @property
    def methods(self) -> list[Method]:
        return self._family.estimator.methods

    @property
    def scale(self) -> Scale:
        return self._family.scale

    def error_of(self, term: Term) -> Error:
        return self._family.estimator.error_of(term)

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        response, fixed = self._family, self._family.model.fixed
        response.require_comparable(factor, procedure)
        marginals = fixed.factors.marginals(factor, within)
        terms = terms_behind(marginals.design, factor, within)
        names = list(self.tests["term"])
        notes, beside = notes_on_means(self, marginals, self.notes), {}
        if self.slopes:  # their tests and sizes are shown too
            notes += self.slopes.notes_on_adjusting(factor, self.p)
            others = [e.name for e in fixed.effects if not e.covariate and e.factors not in terms]
            tests = self.tests.take(~np.isin(self.tests["term"], others))
            beside = {"tests": tests, "slopes": self.slopes.table}
        means = Means(
            factor,
            within,
            list(response.estimated_means(marginals)),
            self.tests.take(np.array([names.index(term_name(term)) for term in terms])),
            self.error_of(terms[-1]),
            grand_mean(response.cells, self.design.layout.n),
            notes,
            beside,
        )
        return response.completed(means)

    @cached_property
    def slopes(self) -> Slopes | None:
        return Slopes(self._family) if self.sample.formula.covariates else None

    @property
    def counts(self) -> CountDiagnostics | None:
        return self._family.counts

    @cached_property
    def uneven_interactions(self) -> list[Term]:
        return self._family.uneven_interactions

    @cached_property
    def adjusted_cells(self) -> Cells:
        return self._family.adjusted_cells

    @cached_property
    def strata(self) -> list[Stratum]:
        return self._family.strata
