"""The analysis of covariance: the tables of a least-squares fit with covariates."""

from functools import cached_property
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import f_sf
from groupwise.findings import Note
from groupwise.findings.notes import caution
from groupwise.findings.tables import Table
from groupwise.fits import design_notes
from groupwise.fits.base import Error, Method
from groupwise.fits.classical.mean_squares import type_in_words
from groupwise.fits.model_based.estimator import Estimator, Model
from groupwise.model.estimates import Estimates
from groupwise.model.mixed.ancova import AncovaModel, OneError
from groupwise.model.mixed.fixed import Effect
from groupwise.model.mixed.records import Records
from groupwise.model.mixed.small_sample import FTest
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import RESIDUAL, Term


class LeastSquares(Estimator):
    """Every term is tested against the residual. `model.mixed.ancova` has the formulas."""

    title = "Analysis of covariance"
    in_words = "by adjusted means"
    #: Follows the title in a caption.
    _on_scale = ""

    def __init__(self, model: Model, records: Records) -> None:
        super().__init__(model)
        self._records = records

    @property
    def methods(self) -> list[Method]:
        return [Method(f"analysis of covariance with {type_in_words(self.options.ss_type)}")]

    @cached_property
    def _ancova(self) -> AncovaModel:
        return AncovaModel(self.fixed, self._records)

    def _is_tested(self, effect: Effect) -> bool:
        return True

    @cached_property
    def tests(self) -> Table:
        ancova, effects, ss_type = self._ancova, self.fixed.effects, self.options.ss_type
        sums = [ancova.sum_of_squares(effect, ss_type) for effect in effects]
        df, ss = np.array([*sums, (ancova.residual_df, ancova.residual_ss)]).T
        ms = ss / np.where(df > 0, df, np.nan)
        is_tested = np.array([*map(self._is_tested, effects), False]) & (df > 0) & (ms[-1] > 0)
        f = np.where(is_tested, ms / (ms[-1] or np.nan), np.nan)
        error_df = np.where(is_tested, ancova.residual_df, np.nan)
        return Table.of(
            f"Analysis of covariance{self._on_scale}, {type_in_words(ss_type)}",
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

    @cached_property
    def notes(self) -> list[Note]:
        notes = design_notes.of_design(self.design, self.options)
        if self._ancova.variance:
            return notes
        message = "There are no tests: the formula fits every value exactly, so the error is zero."
        return [*notes, caution("no-error", message)]

    def error_of(self, term: Term) -> Error:
        return Error(self._ancova.variance, self._ancova.residual_df)

    def means(self, weights: Array, **labels: Any) -> Estimates:
        ancova = self._ancova
        mean, covariance = ancova.means(weights)
        matrices = ancova.variance * covariance[None]
        return OneError(mean=mean, matrices=matrices, df=ancova.residual_df, **labels)

    @property
    def slopes(self) -> Array:
        return np.asarray(self._ancova.slopes)

    def slope_precision(self, rows: Array) -> Precision:
        ancova = self._ancova
        variance = (ancova.whitened(rows) ** 2).sum(axis=1) * (ancova.variance or np.nan)
        return Precision(variance, np.full(len(rows), ancova.residual_df))

    def test_of_added(self, columns: Array) -> FTest | None:
        df, (gain, left) = columns.shape[1], self._ancova.gain_from(columns)
        error_df = self._ancova.residual_df - df
        return FTest(df, gain / df / (left / error_df), error_df) if error_df and left else None


class LeastSquaresOnRanks(LeastSquares):
    """The same, on midranks of the response and of each covariate."""

    title = "Analysis of covariance by ranks"
    in_words = "by ranks"
    _on_scale = " on ranks"

    @property
    def methods(self) -> list[Method]:
        words = "analysis of covariance on ranks"
        return [Method(words, "Conover and Iman (1982), Biometrics 38, 715-724")]

    def _is_tested(self, effect: Effect) -> bool:
        """Return whether the effect survives ranking within blocks."""
        return bool(effect.covariate or set(effect.factors) - self.design.between_ranking_units)
