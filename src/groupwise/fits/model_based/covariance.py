"""The analysis of covariance by least squares, of the values or of their ranks."""

from functools import cached_property
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.data.covariates import CovariateCells
from groupwise.distributions._classical import f_sf
from groupwise.errors import NotApplicableError
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.notes import caution
from groupwise.findings.tables import Table
from groupwise.fits import design_notes
from groupwise.fits.base import Assumption, Error, Means, Method, Scale
from groupwise.fits.classical.mean_squares import type_in_words
from groupwise.fits.model_based.adjusted import AdjustedFit
from groupwise.fits.ranks import notes as rank_notes
from groupwise.model.design.structure import Design
from groupwise.model.estimates import Estimates
from groupwise.model.mixed.ancova import AncovaModel, OneError
from groupwise.model.mixed.fixed import Effect
from groupwise.model.mixed.small_sample import FTest
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import RESIDUAL, Formula, Term
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


class CovarianceFit(AdjustedFit):
    title = "Analysis of covariance"
    in_words = "by adjusted means"

    @classmethod
    def serves(cls, formula: Formula, options: Options) -> bool:
        return bool(formula.covariates)

    @property
    def methods(self) -> list[Method]:
        return [Method(f"analysis of covariance with {type_in_words(self.options.ss_type)}")]

    @cached_property
    def model(self) -> AncovaModel:
        return AncovaModel(self.fixed, self.records)

    def _is_tested(self, effect: Effect) -> bool:
        return True

    @cached_property
    def tests(self) -> Table:
        model, effects, ss_type = self.model, self.fixed.effects, self.options.ss_type
        sums = [model.sum_of_squares(effect, ss_type) for effect in effects]
        df, ss = np.array([*sums, (model.residual_df, model.residual_ss)]).T
        ms = ss / np.where(df > 0, df, np.nan)
        is_tested = np.array([*map(self._is_tested, effects), False]) & (df > 0) & (ms[-1] > 0)
        f = np.where(is_tested, ms / (ms[-1] or np.nan), np.nan)
        error_df = np.where(is_tested, model.residual_df, np.nan)
        return Table.of(
            f"Analysis of covariance{self.scale.after_a_test}, {type_in_words(ss_type)}",
            term=[*(effect.name for effect in effects), RESIDUAL],
            df=df,
            ss=ss,
            ms=ms,
            test=np.where(is_tested, "F", np.array(None)),
            statistic=f,
            error_term=np.where(is_tested, RESIDUAL, np.array(None)),
            error_df=error_df,
            p=f_sf(f, df, error_df),
            partial_eta_squared=df * f / (df * f + error_df),
            partial_omega_squared=df * (f - 1) / (df * (f - 1) + self.design.layout.total),
        )

    @property
    def tables(self) -> dict[str, Table]:
        return {"tests": self.tests, **self._slope_tables}

    @cached_property
    def notes(self) -> list[Note]:
        notes = design_notes.of_design(self.design, self.options)
        if self.model.variance:
            return notes
        message = "There are no tests: the formula fits every value exactly, so the error is zero."
        return [*notes, caution("no-error", message)]

    def error_of(self, term: Term) -> Error:
        return Error(self.model.variance, self.model.residual_df)

    @property
    def slope_values(self) -> Array:
        return np.asarray(self.model.slopes)

    def _slope_precision(self, rows: Array) -> Precision:
        variance = (self.model.whitened(rows) ** 2).sum(axis=1) * (self.model.variance or np.nan)
        return Precision(variance, np.full(len(rows), self.model.residual_df))

    def _estimates(self, weights: Array, **labels: Any) -> Estimates:
        model = self.model
        mean, covariance = model.means(weights)
        matrices = model.variance * covariance[None]
        return OneError(mean=mean, matrices=matrices, df=model.residual_df, **labels)

    def _test_of_added(self, columns: Array) -> FTest | None:
        df, (gain, left) = columns.shape[1], self.model.gain_from(columns)
        error_df = self.model.residual_df - df
        return FTest(df, gain / df / (left / error_df), error_df) if error_df and left else None


class RankCovarianceFit(CovarianceFit):
    """Midranks of the response and of each covariate. Conover and Iman (1982), Biometrics 38."""

    title = "Analysis of covariance by ranks"
    basis = "rank"
    needs = "rows"
    in_words = "by ranks"
    assumes = Assumption.EQUAL_VARIANCES | Assumption.SPHERICITY

    @property
    def methods(self) -> list[Method]:
        words = "analysis of covariance on ranks"
        return [Method(words, "Conover and Iman (1982), Biometrics 38, 715-724")]

    @cached_property
    def design(self) -> Design:
        if self.as_written.random_terms:
            raise NotApplicableError(
                "Ranks cannot take both a covariate and a random term. "
                "Make the random terms fixed, as in '| block'; or use means, with test 'tukey'."
            )
        return self.as_written.with_ranking_unit()

    @cached_property
    def cells(self) -> Cells:
        return self.sample.rank_cells(self.design.ranking_unit)

    @cached_property
    def _covariate_cells(self) -> CovariateCells | None:
        return self.sample.rank_covariate_cells(self.design.ranking_unit)

    def _is_tested(self, effect: Effect) -> bool:
        """Ranking within blocks has removed whatever differs between them."""
        return bool(effect.covariate or set(effect.factors) - self.design.between_ranking_units)

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        rank_notes.require_within_blocks(self.design, factor)
        return super().means(factor, within, procedure)

    @cached_property
    def notes(self) -> list[Note]:
        return [
            *self.sample.rank_notes(),
            *super().notes,
            *rank_notes.of_ranks(self.design, self.p, self.options.alpha),
            *rank_notes.of_few_ranks(self.design, 20),
        ]

    @property
    def scale(self) -> Scale:
        return Scale.of_ranks(self.sample.response.label, self.cells)

    @property
    def _centres(self) -> list[str]:
        return [f"the mean rank of {name!r}" for name in self.fixed.slopes]

    @property
    def charts(self) -> dict[str, Chart]:
        """Lines among ranks cannot be drawn with the data."""
        return {}
