"""The residuals of counts and proportions, each in units of its own Poisson or binomial error."""

from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.model.design.structure import Design
from groupwise.model.glm.tallies import Tallies
from groupwise.model.linear.diagnostics import Residuals
from groupwise.model.mixed.matrices import Matrix, gram, row_forms


class CountResiduals(Residuals):
    """The residuals of a model of counts. `values` are deviance residuals, the nearer to normal."""

    def __init__(
        self, sample: Sample, design: Design, rows: Tallies, eta: Array, leverage: Array
    ) -> None:
        """All have an entry for each row. In a separated row, eta is infinite and leverage 1."""
        self.sample, self.design, self.leverage = sample, design, leverage
        inside = np.isfinite(eta)
        score = rows.score(eta)
        #: Each row's Poisson or binomial variance, and what a clumping would multiply in it.
        self.chance_variance, self.clump_size = rows.chance_variance(eta), rows.clump_size(eta)
        self.values = np.where(inside, np.sign(score) * np.sqrt(rows.deviance(eta)), 0)
        self.on_link_scale = rows.start
        self.pearson = np.where(inside, score / np.sqrt(rows.weight(eta)), 0)
        self._fitted, self._origin = np.where(inside, rows.rate(eta), eta > 0), 0.0
        self.ss = float(self.values @ self.values)
        self.df = round(float((1 - leverage).sum()))
        self.all_zero = np.asarray(self.df < 1 or self.ss < 1e-10)

    @cached_property
    def room(self) -> Array:
        """1 less the leverage; NaN for a row that the model is bound to fit."""
        return np.where(self.leverage < 1 - 1e-6, 1 - self.leverage, np.nan)

    @cached_property
    def studentized(self) -> Array:
        """Each residual over its standard error, with the dispersion of the other rows.

        That dispersion is taken as at least 1, so no row is odd that pure chance could give.
        """
        if self.df < 2 or self.all_zero:
            return np.full(self.values.shape, np.nan)
        own = self.values**2 / self.room
        others = np.maximum((self.ss - own) / (self.df - 1), 1)
        return np.asarray(np.sign(self.values) * np.sqrt(own / others))


def leverages(x: Matrix, weight: Array) -> Array:
    """Return the diagonal of the weighted hat matrix: w_i x_i' (X'WX)^-1 x_i."""
    return np.asarray(weight * row_forms(x, np.linalg.inv(gram(x, weight))))


def pearson_cells(tallies: Tallies, eta: Array, cell: Array, n: Array) -> tuple[Array, Array]:
    """Return each cell's mean Pearson residual, and the sum of squares about that mean.

    n mean^2 is the X^2 of the cell's total, and the sum of squares is the rest of its X^2.
    """
    weight = np.bincount(cell, tallies.weight(eta), n.size)
    mean = np.bincount(cell, tallies.score(eta), n.size) / np.sqrt(n * np.where(weight, weight, 1))
    whole = np.bincount(cell, tallies.pearson(eta), n.size)
    rest = whole - n * mean**2
    return mean, np.where(rest > 1e-12 * whole, rest, 0)
