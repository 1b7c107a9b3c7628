"""The analysis of covariance: least squares on what the factors leave of every variable.

    b = E_xx^-1 E_xy,    residual SS = E_yy - E_xy' b,    adjusted mean = mean(y) - mean(x)' b

E holds the cross-products of the residuals from the factors, and the covariates x are centred.
Cochran (1957), Biometrics 13, 261-281. The residuals of x are kept as QR, so that E_xx = R'R. Only
the slopes make a dense matrix, so the factors may have any number of levels.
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
    """Means whose every combination has the same `df`. The one matrix is their covariance."""

    df: float

    @property
    def covariance(self) -> Array:
        return np.asarray(self.matrices[0])

    def precision(self, forms: Array) -> Precision:
        variance = np.where(forms[0] > 0, forms[0], np.nan)
        return Precision(variance, np.full(variance.shape, float(self.df)))


class AncovaModel:
    """The least-squares fit of factors and slopes, in a design with no random term.

    The records must begin with the mean of each cell, as `Records.of_products` gives them.
    """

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
        self._basis, self._triangle = np.linalg.qr(
            self._residuals_from(self._linear.full, self._columns)
        )
        y = self._residuals_from(self._linear.full, records.y[:, None])[:, 0]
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
        """Return adjusted means for these weights on the cells, and their covariance / sigma^2."""
        shifts = self.whitened(weights.T @ self._columns[self._means])
        own = weights / self._root[self._means]
        return weights.T @ self.adjusted, own.T @ own + shifts @ shifts.T

    def whitened(self, rows: Array) -> Array:
        """Return L R^-1 for rows L on the slopes. Its rows' products are cov(L b) / sigma^2."""
        return np.asarray(scipy.linalg.solve_triangular(self._triangle, rows.T, trans="T").T)

    def sum_of_squares(self, effect: Effect, ss_type: int) -> tuple[int, float]:
        """Return an effect's df and its sum of squares of type 1, 2 or 3."""
        if ss_type == 3:
            return (
                self._type_three_of_slopes(effect)
                if effect.covariate
                else self._type_three_of_factors(effect)
            )
        before = self.fixed.adjusted_for(effect, ss_type)
        rank_without, residuals_without = self._fit(before)
        rank_with, residuals_with = self._fit([*before, effect])
        return rank_with - rank_without, self._ss(residuals_without - residuals_with)

    def gain_from(self, columns: Array) -> tuple[float, float]:
        """Return the sum of squares that further independent columns explain, and what is left."""
        left = self._residuals_from(self._linear.full, columns)
        basis = np.linalg.qr(left - self._basis @ (self._basis.T @ left)).Q
        explained = basis @ (basis.T @ self._residuals)
        return self._ss(explained), self._ss(self._residuals - explained) + self.records.ss.sum()

    def _fit(self, effects: list[Effect]) -> tuple[int, Array]:
        """Return the rank and the residuals of the model with only these effects."""
        space = self._linear.space(e.factors for e in effects if e.covariate is None)
        basis = np.linalg.qr(
            self._residuals_from(space, self.fixed.slope_columns(effects, self.records))
        ).Q
        y = self._residuals_from(space, self.records.y[:, None])[:, 0]
        return space.rank + basis.shape[1], y - basis @ (basis.T @ y)

    def _type_three_of_slopes(self, effect: Effect) -> tuple[int, float]:
        """Return the df and type 3 sum of squares of slopes: (Lb)' (L E_xx^-1 L')^-1 (Lb)."""
        rows = self.fixed.slope_hypothesis(effect)
        basis = np.linalg.qr(self.whitened(rows).T).Q
        return len(rows), self._ss(basis.T @ (self._triangle @ self.slopes))

    def _type_three_of_factors(self, effect: Effect) -> tuple[int, float]:
        """Return the df and type 3 sum of squares of a term of factors.

        It is the term's share of the adjusted means, less what other slopes could make up for.
        """
        space = self._linear.hypotheses(3)[self._linear.design.terms.index(effect.factors)]
        if not space.rank:
            return 0, 0.0
        both = np.column_stack([self._columns[self._means], self.adjusted])
        share = self._root[self._means] * space.project(both)
        basis = np.linalg.qr(np.vstack([share[:, :-1], self._triangle])).Q
        y = np.concatenate([share[:, -1], np.zeros(self.slopes.size)])
        return space.rank, self._ss(y - basis @ (basis.T @ y))

    def _residuals_from(self, space: Space, columns: Array) -> Array:
        """Return the residuals of columns from a space of factors, times the weights' roots."""
        left = columns.copy()
        left[self._means] -= space.project(columns[self._means])
        return np.asarray(self._root * left)

    def _ss(self, values: Array) -> float:
        """Return the sum of squares of these values, or 0 if it is only rounding error."""
        ss = float(values @ values)
        return ss if ss > ROUNDING * self._total else 0.0
