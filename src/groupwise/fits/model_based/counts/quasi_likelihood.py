"""Counts and proportions with independent errors: the analysis of deviance."""

from functools import cached_property
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import chi2_sf, f_sf
from groupwise.findings import Note
from groupwise.findings.tables import Table
from groupwise.fits import design_notes
from groupwise.fits.base import Error, Method
from groupwise.fits.model_based.counts.estimator import CountEstimator
from groupwise.model.estimates import Estimates
from groupwise.model.glm.glm import Glm, Point, with_clumping
from groupwise.model.glm.separation import Separation
from groupwise.model.mixed.ancova import OneError
from groupwise.model.mixed.matrices import Matrix, beside, gram
from groupwise.model.mixed.small_sample import FTest
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import RESIDUAL, Term

#: Pearson's X^2 below this is what rounding leaves of an exact fit.
_NONE = 1e-9
_TYPES = {1: "type I", 2: "type II", 3: "type III"}


class QuasiLikelihood(CountEstimator):
    """Each term is tested by the rise in deviance without it.

        F = (rise / df) / dispersion,    dispersion = Pearson's X^2 / residual df

    Where there is no dispersion to estimate, the rise is referred to chi-square.
    Wedderburn (1974), Biometrika 61, 439-447.
    """

    title = "Analysis of deviance"
    in_words = "by deviance"
    tests_by_deviance = True

    @property
    def methods(self) -> list[Method]:
        model, tests = self._model_in_words, _TYPES[self.options.ss_type]
        if not self.estimates_dispersion:
            return [Method(f"{model}, with {tests} likelihood-ratio tests")]
        source = "Wedderburn (1974), Biometrika 61, 439-447"
        analysis = Method(f"{model}, by quasi-likelihood", source)
        if self.clumping:
            tested = Method(f"Terms had {tests} F tests of their deviance")
            return [analysis, *self._methods_of_clumping, tested]
        return [
            analysis,
            Method(
                f"Terms had {tests} F tests of their deviance, with a dispersion of "
                f"{self.dispersion:.3g} from Pearson's statistic"
            ),
        ]

    @cached_property
    def _best(self) -> Point:
        """The fit of the interior."""
        if not self.separation.exists:
            return self._whole.best
        if not self.separation.interior.size:
            return Point(np.zeros(0), np.zeros(0), 0.0)
        return Glm(self._interior_x, self.interior).best

    @cached_property
    def clumping(self) -> float:
        if not (self._is_clumped and self.separation.interior.size and self.residual_df > 0):
            return 0.0
        interior = self.tallies.only(self.separation.interior)
        return with_clumping(self._interior_x, interior, self.residual_df).tallies.clumping

    @property
    def residual_df(self) -> int:
        """The df of Pearson's X^2. Separated rows cannot clump, so there they have none."""
        if self._is_clumped:
            return self.separation.interior.size - self.separation.kept.size
        return super().residual_df

    @property
    def eta(self) -> Array:
        return self._best.eta

    @cached_property
    def _pearson(self) -> float:
        return float(self.interior.pearson(self.eta).sum())

    @cached_property
    def estimates_dispersion(self) -> bool:
        is_binary = self.model.sample.count_cells.binary
        return not is_binary and self.residual_df > 0 and self._pearson > _NONE

    @property
    def dispersion(self) -> float:
        return self._pearson / self.residual_df if self.estimates_dispersion else 1.0

    @property
    def separation_lowers_dispersion(self) -> bool:
        return self.separation.exists and self.estimates_dispersion and not self._is_clumped

    @property
    def _error_df(self) -> float:
        return self.residual_df if self.estimates_dispersion else np.inf

    def _glm_of(self, x: Matrix) -> Glm:
        return self._whole if x is self._glm.x else Glm(x, self._clumped)

    @cached_property
    def _whole(self) -> Glm:
        """The model of all records, with any clumping."""
        return Glm(self._glm.x, self._clumped) if self.clumping else self._glm

    @cached_property
    def tests(self) -> Table:
        effects, ss_type = self.fixed.effects, self.options.ss_type
        residual = self._best.deviance + self.tallies.own_deviance.sum()
        rises = [self.deviances.rise(effect, ss_type) for effect in effects]
        df, deviance = np.array([*rises, (self.residual_df, residual)]).T
        tested = (df > 0) & (np.arange(df.size) < len(effects))
        own_df = np.where(tested, df, np.nan)
        if self.estimates_dispersion:
            test, statistic = "F", deviance / own_df / self.dispersion
            p = f_sf(statistic, own_df, self.residual_df)
        else:
            test, statistic = "chi-square", np.where(tested, deviance, np.nan)
            p = chi2_sf(statistic, own_df)
        return Table.of(
            f"Analysis of deviance, {_TYPES[ss_type]}",
            term=[*(effect.name for effect in effects), RESIDUAL],
            df=df,
            deviance=deviance,
            test=np.where(tested, test, np.array(None)),
            statistic=statistic,
            error_df=np.where(tested, self._error_df, np.nan),
            p=p,
        )

    @property
    def tables(self) -> dict[str, Table]:
        return {"fit": self._fit_table}

    @property
    def notes(self) -> list[Note]:
        return design_notes.of_design(self.fixed.design, self.options)

    def error_of(self, term: Term) -> Error:
        return Error(df=self._error_df)

    @cached_property
    def _covariance(self) -> Array:
        """The covariance of the coefficients, dispersion (X'WX)^-1."""
        information = gram(self._interior_x, self.interior.weight(self.eta))
        return self.separation.widened(self.dispersion * np.linalg.inv(information))

    @property
    def _coefficients(self) -> Array:
        return self.separation.widened(self._best.coefficients)

    @property
    def slopes(self) -> Array:
        return self._coefficients[self.fixed.factors.size :]

    def _precision(self, rows: Array) -> Precision:
        variance = ((rows @ self._covariance) * rows).sum(axis=1)
        return Precision(variance, np.full(len(rows), self._error_df))

    def estimates_of(self, rows: Array, **labels: Any) -> Estimates:
        mean, covariance = rows @ self._coefficients, rows @ self._covariance @ rows.T
        return OneError(mean=mean, matrices=covariance[None], df=self._error_df, **labels)

    def test_of_added(self, columns: Array) -> FTest | None:
        df, wider = columns.shape[1], self._glm_of(beside([self._glm.x, columns]))
        gain = max(self._whole.best.deviance - wider.best.deviance, 0) / df
        if not self.estimates_dispersion:
            return FTest(df, gain, np.inf)
        inside = Separation.of(wider).interior
        pearson = wider.tallies.only(inside).pearson(wider.best.eta[inside]).sum()
        error_df = self.residual_df - df
        if error_df < 1 or pearson <= _NONE:
            return None
        return FTest(df, gain * error_df / pearson, error_df)
