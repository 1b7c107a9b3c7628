"""What the analysis of covariance and REML share: a fixed part, with its means and slopes."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.data.covariates import CovariateCells
from groupwise.distributions._classical import t_isf, t_sf
from groupwise.errors import NotApplicableError, listed
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.notes import caution, info
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Fit, Means
from groupwise.fits.classical.mean_squares import grand_mean
from groupwise.fits.marginal_notes import notes_on_means, terms_behind
from groupwise.fits.model_based.adjusted_charts import lines_chart
from groupwise.model.estimates import Estimates
from groupwise.model.linear.marginal import Family, Marginals
from groupwise.model.linear.residual_strata import Stratum, residual_strata
from groupwise.model.mixed.fixed import Effect, FixedPart
from groupwise.model.mixed.records import Records
from groupwise.model.mixed.residuals import AdjustedResiduals
from groupwise.model.mixed.small_sample import FTest
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.procedures import Procedure


class AdjustedFit(Fit):
    @classmethod
    def require_forms(cls, formula: Formula) -> None:
        replace(formula, covariates=(), asks_for_reml=False).require_plain(cls.title)

    @property
    @abstractmethod
    def slope_values(self) -> Array:
        """The coefficients of the covariates."""

    @abstractmethod
    def _slope_precision(self, rows: Array) -> Precision:
        """Of these combinations of `slope_values`."""

    @abstractmethod
    def _estimates(self, weights: Array, **labels: Any) -> Estimates:
        """The means with these weights of `Marginals`. `labels` are their other fields."""

    @abstractmethod
    def _test_of_added(self, columns: Array) -> FTest | None:
        """The test of further independent columns; None if they leave no error."""

    @cached_property
    def fixed(self) -> FixedPart:
        return FixedPart(self.design)

    @property
    def cells(self) -> Cells:
        return self.sample.cells

    @property
    def _covariate_cells(self) -> CovariateCells | None:
        return self.sample.covariate_cells

    @cached_property
    def records(self) -> Records:
        n, mean = self.design.layout.n, self.cells.mean
        given = self._covariate_cells
        if given is None:
            return Records.of_means(n, mean.ravel(), self.cells.ss.ravel())
        return Records.of_products(n, np.hstack([given.mean, mean]), given.products, given.names)

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        if procedure is not None and procedure.variance != "error":
            raise self._undefined(procedure)
        marginals = self.fixed.factors.marginals(factor, within)
        terms = terms_behind(marginals.design, factor, within)
        names = list(self.tests["term"])
        notes = [*notes_on_means(self, marginals, self.notes), *self._of_adjusting(factor)]
        return Means(
            factor,
            within,
            list(self._families(marginals)),
            self.tests.take(np.array([names.index(term_name(term)) for term in terms])),
            self.error_of(terms[-1]),
            grand_mean(self.cells, self.design.layout.n),
            notes,
            self._beside_means(terms),
        )

    def _beside_means(self, terms: list[Term]) -> dict[str, Table]:
        """With covariates, their tests and slopes are shown too."""
        if not self.fixed.slopes:
            return {}
        others = [e.name for e in self.fixed.effects if not e.covariate and e.factors not in terms]
        tests = self.tests.take(~np.isin(self.tests["term"], others))
        return {"tests": tests, **self._slope_tables}

    def _undefined(self, procedure: Procedure) -> NotApplicableError:
        if procedure.variance == "groups":
            return NotApplicableError(
                f"{procedure.title} needs a plain one-way layout. For unequal variances here, use "
                "test 'tukey' and set the option 'variances' to the treatment."
            )
        return NotApplicableError(
            f"{procedure.title} cannot adjust for a covariate. "
            "Use test 'conover', which takes its error from the model."
        )

    def _families(self, marginals: Marginals) -> Iterator[Family]:
        layout, factor = marginals.design.layout, marginals.factor
        for at, chosen, levels, n in layout.families(factor, marginals.within):
            limits.PAIRS.check(chosen.size * (chosen.size - 1) / 2, f"{term_name(factor)!r}")
            estimates = self._estimates(
                marginals.weights[:, chosen],
                levels=levels,
                n=n,
                origin=self.cells.origin.item(),
                classes=marginals.classes[chosen],
            )
            yield Family(at, chosen, estimates)

    @cached_property
    def _slope_tables(self) -> dict[str, Table]:
        tables = [
            self._slopes(e.name, e.covariate, e.factors) for e in self.fixed.effects if e.covariate
        ]
        return {"slopes": stacked(tables)} if tables else {}

    def _slopes(self, name: str, covariate: str, factors: Term) -> Table:
        term = self.fixed.slopes[covariate].design.nesting.with_parents(factors)
        alpha = self.options.alpha
        rows, known = self.fixed.slope_rows(covariate, term)
        variance, df = (np.where(known, each, np.nan) for each in self._slope_precision(rows))
        estimate, se = np.where(known, rows @ self.slope_values, np.nan), np.sqrt(variance)
        margin = t_isf(alpha / 2, df) * se
        return Table.of(
            f"Slopes{self.scale.after_a_test}, with {100 * (1 - alpha):g}% limits",
            term=name,
            level=self.design.layout.labels(term) if term else None,
            estimate=estimate,
            se=se,
            lower=estimate - margin,
            upper=estimate + margin,
            df=df,
            p=2 * t_sf(np.abs(estimate / se), df),
        )

    def _of_adjusting(self, factor: Term) -> Iterator[Note]:
        if not self.fixed.slopes:
            return
        yield info("covariate-adjusted", f"Means are adjusted to {listed(self._centres)}.")
        for name in filter(lambda name: self._lies_apart(name, factor), self.fixed.slopes):
            message = (
                f"Some levels of {term_name(factor)!r} have no values of {name!r} near its mean, "
                "so their adjusted means extend the line beyond their own data."
            )
            yield caution("extrapolated", message, [term_name(factor)])
        for effect in self.fixed.effects:
            p = self.p[effect.name]
            if effect.covariate and set(effect.factors) & set(factor) and p < self.options.alpha:
                message = (
                    f"The slopes {effect.name!r} differ ({p_phrase(p)}), so these differences hold "
                    f"only at the mean of {effect.covariate!r}. The fitted lines show the rest."
                )
                yield caution("separate-slopes", message, [term_name(factor)])

    def _lies_apart(self, covariate: str, factor: Term) -> bool:
        """Whether a level's mean of it is three of the levels' own deviations from the centre."""
        means, ss = self.records.by_level(covariate, self.design.layout.partition(factor))
        df = self.design.layout.total - means.size
        return bool(np.abs(means).max() ** 2 * df > 9 * ss)

    @property
    def _centres(self) -> list[str]:
        given = self._covariate_cells
        assert given is not None
        centres = zip(given.names, given.centre, strict=True)
        return [f"the mean of {name!r} ({centre:.6g})" for name, centre in centres]

    @property
    def adjusted_cells(self) -> Cells:
        records = self.records
        left = records.y - self.fixed.slope_columns(self.fixed.effects, records) @ self.slope_values
        mean = np.bincount(records.cell, left * records.is_mean)
        ss = records.ss + np.bincount(records.cell, left**2 * (1 - records.is_mean))
        return replace(self.cells, mean=mean[:, None], ss=ss[:, None])

    def parallel_slopes(self, covariate: str) -> FTest | None:
        own = [Effect(term, covariate) for term in self.design.treatment_terms]
        columns = self.fixed.added_slopes(own, self.records)
        return self._test_of_added(columns) if columns.size else None

    def lines(self, covariate: str) -> tuple[Array, Array]:
        """For each treatment, its mean at the covariate's mean and its slope; NaN if unknown."""
        term = self.design.treatment_factors
        (family,) = self._families(self.fixed.factors.marginals(term))
        means = family.estimates
        rows, known = self.fixed.slope_rows(covariate, term)
        return (
            np.where(means.classes == 0, means.mean + means.origin, np.nan),
            np.where(known, rows @ self.slope_values, np.nan),
        )

    @property
    def charts(self) -> dict[str, Chart]:
        if not self.fixed.slopes or not self.sample.rows_at_hand:
            return {}
        return {"slopes": lines_chart(self.sample, self.design.treatment_factors, self.lines)}

    @property
    def _cell_variances(self) -> Array | None:
        """None where all cells have the same residual variance."""
        return None

    @cached_property
    def strata(self) -> list[Stratum]:
        sample, rows = self.sample, self.sample.rows
        columns, adjusted = np.zeros((rows.values.size, 0)), sample
        if self.fixed.slopes:
            columns = self.fixed.slope_columns(self.fixed.effects, Records.of_rows(sample))
            adjusted = sample.with_values(
                rows.values - columns @ self.slope_values, sample.response
            )
        of_rows = AdjustedResiduals(sample, self.design, columns, self._cell_variances)
        return residual_strata(adjusted, self.design, lambda *_: of_rows)
