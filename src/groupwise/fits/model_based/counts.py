"""Counts and proportions in a fixed design: the analysis of deviance, by quasi-likelihood."""

from functools import cached_property
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Layout
from groupwise.distributions._classical import chi2_sf, f_sf
from groupwise.findings import Note
from groupwise.findings.tables import Table
from groupwise.fits import design_notes
from groupwise.fits.base import Error, Method
from groupwise.fits.model_based import count_notes
from groupwise.fits.model_based.counted import CountedFit
from groupwise.model.design.structure import Design
from groupwise.model.estimates import Estimates
from groupwise.model.glm.edge import Edge
from groupwise.model.glm.glm import Glm, Point
from groupwise.model.mixed.ancova import OneError
from groupwise.model.mixed.fixed import FixedPart
from groupwise.model.mixed.matrices import Matrix, beside, gram
from groupwise.model.mixed.small_sample import FTest
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import RESIDUAL, Formula, Term
from groupwise.request.options import Options

#: Pearson's X^2 below this is what rounding leaves of an exact fit.
_NONE = 1e-9
_TYPES = {1: "type I", 2: "type II", 3: "type III"}


class CountFit(CountedFit):
    title = "Analysis of deviance"
    in_words = "by deviance"

    @classmethod
    def serves(cls, formula: Formula, options: Options) -> bool:
        return any(response.is_counted for response in formula.responses)

    @property
    def methods(self) -> list[Method]:
        model, tests = count_notes.model_in_words(self), _TYPES[self.options.ss_type]
        if not self.estimates_dispersion:
            return [Method(f"{model}, with {tests} likelihood-ratio tests")]
        return [
            Method(f"{model}, by quasi-likelihood", "Wedderburn (1974), Biometrika 61, 439-447"),
            Method(
                f"Terms had {tests} F tests of their deviance, with a dispersion of "
                f"{self.dispersion:.3g} from Pearson's statistic"
            ),
        ]

    @cached_property
    def fixed(self) -> FixedPart:
        """Least squares refuses a design with no residual, which these tests can do without.

        Doubling every cell's count leaves it one, and changes no hypothesis and no mean.
        """
        design, layout = self.design, self.design.layout
        if layout.size < layout.total:
            return FixedPart(design)
        doubled = layout.derived(Layout, "doubled", lambda: Layout(layout.factors, 2 * layout.n))
        return FixedPart(Design.of(design.formula, doubled))

    @cached_property
    def _inner(self) -> Point:
        if not self.edge.exists:
            return self.glm.best
        if not self.edge.interior.size:
            return Point(np.zeros(0), np.zeros(0), 0.0)
        return Glm(self._inner_x, self.tallies.only(self.edge.interior)).best

    @property
    def eta(self) -> Array:
        return self._inner.eta

    @property
    def residual_df(self) -> int:
        return self.design.layout.total - self.fixed.size

    @cached_property
    def _pearson(self) -> float:
        return float(self.tallies.only(self.edge.interior).pearson(self.eta).sum())

    @cached_property
    def estimates_dispersion(self) -> bool:
        return not self.sample.count_cells.binary and self.residual_df > 0 and self._pearson > _NONE

    @property
    def dispersion(self) -> float:
        return self._pearson / self.residual_df if self.estimates_dispersion else 1.0

    @property
    def edge_lowers_dispersion(self) -> bool:
        return self.edge.exists and self.estimates_dispersion

    @property
    def _error_df(self) -> float:
        return self.residual_df if self.estimates_dispersion else np.inf

    def _glm_of(self, x: Matrix) -> Glm:
        return self.glm if x is self.glm.x else Glm(x, self.tallies)

    @cached_property
    def tests(self) -> Table:
        effects, ss_type = self.fixed.effects, self.options.ss_type
        residual = self._inner.deviance + self.tallies.own_deviance.sum()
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
        return {"tests": self.tests, **self._slope_tables, "fit": count_notes.fit_table(self)}

    @cached_property
    def notes(self) -> list[Note]:
        return design_notes.of_design(self.fixed.design, self.options) + self._shared_notes

    def error_of(self, term: Term) -> Error:
        return Error(df=self._error_df)

    @cached_property
    def _covariance(self) -> Array:
        weight = self.tallies.only(self.edge.interior).weight(self.eta)
        return self.edge.widened(self.dispersion * np.linalg.inv(gram(self._inner_x, weight)))

    @property
    def _coefficients(self) -> Array:
        return self.edge.widened(self._inner.coefficients)

    @property
    def slope_values(self) -> Array:
        return self._coefficients[self.fixed.factors.size :]

    def _slope_precision(self, rows: Array) -> Precision:
        rows = self.fixed.widened(rows)
        variance = ((rows @ self._covariance) * rows).sum(axis=1)
        return self._unless_hidden(rows, Precision(variance, np.full(len(rows), self._error_df)))

    def estimates_of(self, rows: Array, **labels: Any) -> Estimates:
        mean, covariance = rows @ self._coefficients, rows @ self._covariance @ rows.T
        return OneError(mean=mean, matrices=covariance[None], df=self._error_df, **labels)

    def _test_of_added(self, columns: Array) -> FTest | None:
        df, wider = columns.shape[1], Glm(beside([self.glm.x, columns]), self.tallies)
        gain = max(self.glm.best.deviance - wider.best.deviance, 0) / df
        if not self.estimates_dispersion:
            return FTest(df, gain, np.inf)
        inner = Edge.of(wider).interior
        pearson = self.tallies.only(inner).pearson(wider.best.eta[inner]).sum()
        error_df = self.residual_df - df
        if error_df < 1 or pearson <= _NONE:
            return None
        return FTest(df, gain * error_df / pearson, error_df)
