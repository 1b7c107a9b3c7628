"""The analysis of covariance: least squares on what the factors leave of every variable.

Only the slopes make a dense matrix, so the factors may have any number of levels.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from groupwise.arrays import Array
from groupwise.errors import NotApplicableError
from groupwise.model.estimates import Estimates
from groupwise.model.linear.spans import Space
from groupwise.model.linear.sums_of_squares import ROUNDING, LinearModel
from groupwise.model.mixed.fixed import Effect, FixedPart
from groupwise.model.mixed.records import Records
from groupwise.model.satterthwaite import Precision


@dataclass(frozen=True)
class OneError(Estimates):
    """The one matrix is the covariance of the means, from an error on `df`."""

    df: float

    @property
    def covariance(self) -> Array:
        return np.asarray(self.matrices[0])

    def precision(self, forms: Array) -> Precision:
        variance = np.where(forms[0] > 0, forms[0], np.nan)
        return Precision(variance, np.full(variance.shape, float(self.df)))


class AncovaModel:
    """For a design with no random term, and records that begin with the mean of each cell."""

    def __init__(self, fixed: FixedPart, records: Records) -> None:
        self.fixed, self.records = fixed, records
        self._linear = LinearModel.of(fixed.factors.design)
        self._means = slice(fixed.design.layout.size)
        self._root = np.sqrt(records.weight)[:, None]
        self._columns = fixed.slope_columns(fixed.effects, records)
        self.residual_df = self._linear.residual_df - self._columns.shape[1]
        if self.residual_df <= 0:
            raise NotApplicableError(
                "There are no residual degrees of freedom: the factors and slopes fit every "
                "value. Leave out a covariate or a term, or add replicates."
            )
        fixed.require_slopes(records)
        self._basis, self._triangle = np.linalg.qr(self._left(self._linear.full, self._columns))
        y = self._left(self._linear.full, records.y[:, None])[:, 0]
        self.slopes = scipy.linalg.solve_triangular(self._triangle, self._basis.T @ y)
        self._residuals = y - self._basis @ (self._basis.T @ y)
        self._total = records.weight @ records.y**2 + records.ss.sum()
        self.residual_ss = self._ss(self._residuals) + records.ss.sum()
        self.variance = self.residual_ss / self.residual_df

    @cached_property
    def adjusted(self) -> Array:
        """Each cell's mean, moved along the slopes to the means of the covariates."""
        return np.asarray((self.records.y - self._columns @ self.slopes)[self._means])

    def means(self, weights: Array) -> tuple[Array, Array]:
        """For weights on the cells: the adjusted means, and their covariance over the variance."""
        shifts = self.whitened(weights.T @ self._columns[self._means])
        own = weights / self._root[self._means]
        return weights.T @ self.adjusted, own.T @ own + shifts @ shifts.T

    def whitened(self, rows: Array) -> Array:
        """Rows on the slopes, as rows whose products are their covariances over the variance."""
        return np.asarray(scipy.linalg.solve_triangular(self._triangle, rows.T, trans="T").T)

    def sum_of_squares(self, effect: Effect, ss_type: int) -> tuple[int, float]:
        """With its degrees of freedom, which come first."""
        if ss_type == 3:
            return self._of_slopes(effect) if effect.covariate else self._of_factors(effect)
        before = self.fixed.adjusted_for(effect, ss_type)
        (rank, residuals), (more, fewer) = self._fit(before), self._fit([*before, effect])
        return more - rank, self._ss(residuals - fewer)

    def gain_from(self, columns: Array) -> tuple[float, float]:
        """The sum of squares that further independent columns explain, and that which is left."""
        left = self._left(self._linear.full, columns)
        basis = np.linalg.qr(left - self._basis @ (self._basis.T @ left)).Q
        explained = basis @ (basis.T @ self._residuals)
        return self._ss(explained), self._ss(self._residuals - explained) + self.records.ss.sum()

    def _fit(self, effects: list[Effect]) -> tuple[int, Array]:
        """The rank and residuals of a smaller model."""
        space = self._linear.space(e.factors for e in effects if e.covariate is None)
        basis = np.linalg.qr(self._left(space, self.fixed.slope_columns(effects, self.records))).Q
        y = self._left(space, self.records.y[:, None])[:, 0]
        return space.rank + basis.shape[1], y - basis @ (basis.T @ y)

    def _of_slopes(self, effect: Effect) -> tuple[int, float]:
        rows = self.fixed.slope_hypothesis(effect)
        basis = np.linalg.qr(self.whitened(rows).T).Q
        return len(rows), self._ss(basis.T @ (self._triangle @ self.slopes))

    def _of_factors(self, effect: Effect) -> tuple[int, float]:
        """The term's share of the adjusted means, less what other slopes could make up for."""
        space = self._linear.hypotheses(3)[self._linear.design.terms.index(effect.factors)]
        if not space.rank:
            return 0, 0.0
        both = np.column_stack([self._columns[self._means], self.adjusted])
        share = self._root[self._means] * space.project(both)
        basis = np.linalg.qr(np.vstack([share[:, :-1], self._triangle])).Q
        y = np.concatenate([share[:, -1], np.zeros(self.slopes.size)])
        return space.rank, self._ss(y - basis @ (basis.T @ y))

    def _left(self, space: Space, columns: Array) -> Array:
        """Residuals from a space of the factors, scaled so that plain sums of squares apply."""
        left = columns.copy()
        left[self._means] -= space.project(columns[self._means])
        return np.asarray(self._root * left)

    def _ss(self, values: Array) -> float:
        ss = float(values @ values)
        return ss if ss > ROUNDING * self._total else 0.0
