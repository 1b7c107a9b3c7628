"""Estimated marginal means: the model's cell means, averaged with equal weights."""

from dataclasses import dataclass

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.errors import NotApplicableError, quoted
from groupwise.model.design.structure import Design
from groupwise.model.estimates import Estimates, FromMeanSquares
from groupwise.model.linear.cell_weights import CellWeights
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.linear.variation import Variation
from groupwise.request.formula import Term, term_name


@dataclass(frozen=True)
class Family:
    """The means that are compared with each other: those at one level of `within`."""

    within: dict[str, str]
    #: The positions of these means among the groups of within + factor.
    groups: Array
    estimates: Estimates


@dataclass(frozen=True)
class Marginals:
    """The weights that give the marginal means of `factor` at each level of `within`."""

    design: Design
    factor: Term
    within: Term
    #: On the cell means: a row for each cell, a column for each group of within + factor.
    cell_weights: CellWeights
    #: 0 where the mean can be estimated. Groups of one class have an estimable difference.
    classes: Array
    #: A random term lacks cells, whose effects were filled in as for missing plots.
    filled_in: bool

    @classmethod
    def of(cls, design: Design, factor: Term, within: Term = ()) -> "Marginals":
        """Return the weights, or refuse a nested factor whose labels alone name no group."""
        layout = design.layout
        groups = layout.partition(within + factor)
        target = design.nesting.with_parents(within + factor)
        if layout.count(target) > groups.count:
            outer = [name for name in target if name not in within + factor]
            raise NotApplicableError(
                f"{term_name(factor)!r} is nested in {quoted(outer)}, so its labels alone name no "
                f"group. Set 'factor' to {term_name(target)!r}, or 'within' to {quoted(outer)}."
            )
        grid = LinearModel.of(design).grid_weights(within + factor)
        return cls(design, factor, within, grid.weights, grid.classes, grid.filled_in)

    @property
    def weights(self) -> Array:
        return self.cell_weights.whole

    def families(self, cells: Cells, variation: Variation) -> list[Family]:
        """Return the means to compare at each level of `within`, with their covariance.

            cov = sum_k sigma_k^2 (Z_k' W)' (Z_k' W) + sigma^2 W' diag(1 / n) W

        W are the weights, and Z_k the 0/1 columns of random term k. The variance components come
        from `variation`, which may hold mean squares or squared range estimates.
        """
        layout = self.design.layout
        if np.isnan(variation.expectations.component_weights).any():
            raise NotApplicableError(
                "The variances of the random terms cannot be separated in this design, so the "
                "means have no standard errors. Leave out the term with no df."
            )
        mean = self.cell_weights.times(cells.mean.reshape(-1, 1))[:, 0]
        families = []
        for at, chosen, levels, n in layout.families(self.factor, self.within):
            limits.MEANS.check(chosen.size, f"{term_name(self.factor)!r}")
            weights = self.cell_weights.columns(chosen)
            loads = [self.design.partition(term).sum(weights) for term in self.design.random_terms]
            loads.append(weights / np.sqrt(layout.n)[:, None])
            estimates = FromMeanSquares(
                levels=levels,
                n=n,
                mean=mean[chosen],
                origin=cells.origin.item(),
                matrices=np.array([load.T @ load for load in loads]),
                components=variation.components_of(0),
                classes=self.classes[chosen],
            )
            families.append(Family(at, chosen, estimates.made_usable()))
        return families
