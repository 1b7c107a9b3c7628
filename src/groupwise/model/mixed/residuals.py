"""The rows' residuals where there are covariates, or a residual variance for each group."""

from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.model.design.structure import Design
from groupwise.model.linear.diagnostics import NO_TEST, Residuals, Test
from groupwise.model.linear.spans import Span
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.mixed.matrices import independent, scaled


class AdjustedResiduals(Residuals):
    """Least-squares residuals of the rows, after the factors and the covariates' slopes.

    Random terms are fitted as if fixed, so that each test on the residuals keeps its size.

    With `variances`, one for each cell, every residual is scaled to the same variance.
    """

    def __init__(
        self, sample: Sample, design: Design, columns: Array, variances: Array | None = None
    ) -> None:
        """Fit the factors, and then the slopes to what those leave (Frisch and Waugh 1933).

        `columns` are the slopes' columns of X, with a row for each row of the sample. With
        `variances`, the fit is weighted by their inverses.
        """
        model, self._cell = LinearModel.of(design), sample.rows.cell
        self._weights = np.ones(model.n.size)
        self._space = model.full
        self._weighted: Span | None = None
        if variances is not None:
            self._weights = np.average(variances, weights=model.n) / variances
            terms = [design.partition(term) for term in model.largest(design.terms)]
            self._space = self._weighted = Span(terms, model.n * self._weights)
        self._root = np.sqrt(self._weights)[self._cell.index]
        left = self._residuals_from_factors(columns)
        # A covariate of whole plots adds nothing within them.
        kept = independent(left.T @ left, self._root**2 @ columns**2)
        self._basis = np.linalg.qr(left[:, kept]).Q
        super().__init__(sample, design)
        self._fitted = self._y - self.values / self._root
        self.df -= kept.size
        self._has_slopes = bool(columns.size)

    def _residuals_from_factors(self, columns: Array) -> Array:
        """Return the residuals of these columns from the factors, times the root of the weights."""
        means = self._cell.sum(columns) / self._cell.sizes[:, None]
        left = columns - self._space.project(means)[self._cell.index]
        return np.asarray(scaled(self._root, left))

    def _unexplained(self, y: Array) -> Array:
        left = self._residuals_from_factors(y[:, None])[:, 0]
        return np.asarray(left - self._basis @ (self._basis.T @ left))

    def brown_forsythe(self, of_residuals: bool = False) -> Test:
        """Test for equal variances, unless there is one group or the model lets them differ."""
        if self._weighted or self.treatment_cells.count < 2:
            return NO_TEST
        return super().brown_forsythe(of_residuals or self._has_slopes)

    @cached_property
    def treatment_sds(self) -> Array:
        """Each treatment's standard deviation, without the spread that covariates explain."""
        return self.residual_sds if self._has_slopes else super().treatment_sds

    @property
    def blocks_mask_spread(self) -> bool:
        return not (self._weighted or self._has_slopes) and super().blocks_mask_spread

    @cached_property
    def leverage(self) -> Array:
        of_cells = self._weighted.leverage() if self._weighted else self.model.leverage
        return np.asarray(
            (of_cells * self._weights)[self._cell.index] + (self._basis**2).sum(axis=1)
        )
