"""Estimated marginal means: the model's cell means, averaged with equal weights."""

from dataclasses import dataclass

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition
from groupwise.errors import GroupwiseError, quoted
from groupwise.formula import Term, term_name
from groupwise.model.design import Design
from groupwise.model.estimates import Estimates, FromMeanSquares
from groupwise.model.linear import LinearModel
from groupwise.model.spans import Span
from groupwise.model.variation import Variation

_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Family:
    """The means that are compared with each other: those at one level of `within`."""

    within: dict[str, str]
    #: Their numbers among the groups of within + factor.
    groups: Array
    estimates: Estimates


@dataclass(frozen=True)
class Marginals:
    design: Design
    factor: Term
    within: Term
    #: On the cell means: a row for each cell, a column for each group of within + factor.
    weights: Array
    classes: Array
    #: A random term lacks cells, whose effects were filled in as for missing plots.
    filled_in: bool

    @classmethod
    def of(cls, design: Design, factor: Term, within: Term = ()) -> "Marginals":
        layout = design.layout
        groups = layout.partition(within + factor)
        target = design.nesting.with_parents(within + factor)
        if layout.count(target) > groups.count:
            outer = [name for name in target if name not in within + factor]
            raise GroupwiseError(
                f"{term_name(factor)!r} is nested in {quoted(outer)}, so its labels alone name no "
                f"group. Set 'factor' to {term_name(target)!r}, or 'within' to {quoted(outer)}."
            )
        limits.MATRIX.check(
            groups.count * layout.size, f"Estimating the means of {term_name(factor)!r}"
        )
        model = LinearModel.of(design)
        margins = {term: _grid_margin(design, term, target, groups) for term in ((), *design.terms)}
        lacking = [t for t in design.random_terms if not _complete(margins[t]).all()]
        for term in sorted(lacking, key=lambda term: len(design.nesting.closure(term))):
            margins[term] = _filled_in(model, term, margins)
        by_partition = {design.partition(term): margin for term, margin in margins.items()}
        weights = model.span(design.terms).estimators(by_partition)
        classes = _classes(design, margins, weights, target, groups)
        return cls(design, factor, within, weights, classes, bool(lacking))

    def families(self, cells: Cells, variation: Variation) -> list[Family]:
        """With errors from `variation`, which may hold mean squares or squared range estimates."""
        layout, expectations = self.design.layout, variation.expectations
        per_row = expectations.component_weights
        if np.isnan(per_row).any():
            raise GroupwiseError(
                "The variances of the random terms cannot be separated in this design, so the "
                "means have no standard errors. Leave out the term with no df, or use ss_type 3."
            )
        per_row = (per_row * np.nan_to_num(variation.ms.ravel()))[:, expectations.usable]
        groups = layout.partition(self.within + self.factor)
        outer = layout.partition(self.within)
        strata = Partition(outer.index[groups.members], outer.count)
        mean, n = self.weights.T @ cells.mean[:, 0], groups.sum(layout.n)
        families = []
        for chosen in np.split(strata.order, strata.starts[1:]):
            limits.PAIRS.check(chosen.size * (chosen.size - 1) / 2, f"{term_name(self.factor)!r}")
            weights = self.weights[:, chosen]
            loads = [self.design.partition(term).sum(weights) for term in self.design.random_terms]
            loads.append(weights / np.sqrt(layout.n)[:, None])
            estimates = FromMeanSquares(
                levels=layout.labels(self.factor, groups.members[chosen]),
                n=n[chosen],
                mean=mean[chosen],
                origin=float(cells.origin[0]),
                matrices=np.tensordot(per_row.T, [load.T @ load for load in loads], axes=1),
                part_df=variation.df[expectations.usable].astype(float),
                classes=self.classes[chosen],
            )
            at = layout.columns(self.within, groups.members[chosen[:1]])
            families.append(Family({name: at[name][0] for name in at}, chosen, estimates))
        return families


def _grid_margin(design: Design, term: Term, target: Term, groups: Partition) -> Array:
    """The share of each target group's reference grid that falls in each cell of the term."""
    full = design.nesting.with_parents(term)
    fine = design.partition(full)
    share = np.ones(fine.count)
    for name in set(full) - set(target):
        around, own = (
            design.partition(design.nesting.parents[name]),
            design.partition({name, *design.nesting.parents[name]}),
        )
        siblings = np.bincount(around.index[own.members])
        share /= siblings[around.index[fine.members]]
    shared = design.partition(set(full) & set(target)).index
    matches = shared[fine.members, None] == shared[groups.members]
    own = design.partition(term)
    return Partition(own.index[fine.members], own.count).sum(matches * share[:, None])


def _complete(margin: Array) -> Array:
    return np.asarray(np.abs(margin.sum(axis=0) - 1) < _TOLERANCE)


def _filled_in(model: LinearModel, term: Term, margins: dict[Term, Array]) -> Array:
    """Yates's missing-plot estimate, in general form.

    Random effects average to zero, so any margin leaves a mean unbiased. Take the most even one
    that still eliminates the terms inside this one.
    """
    design = model.design
    own = design.partition(term)
    inside = model.largest(other for other in design.terms if design.nesting.contains(term, other))
    span = Span([design.partition(other) for other in inside], 1 / own.sizes[own.index])
    return own.sum(span.estimators({design.partition(other): margins[other] for other in inside}))


def _classes(
    design: Design, margins: dict[Term, Array], weights: Array, target: Term, groups: Partition
) -> Array:
    """0 for an estimable mean. Others share a class if they miss their target in the same way."""
    probe = np.random.default_rng(0)
    defect = np.zeros(groups.count)
    lacks = []
    for term, margin in margins.items():
        missed = design.partition(term).sum(weights) - margin
        missed[np.abs(missed) < 1e-10] = 0
        defect += probe.standard_normal(len(missed)) @ missed
        shared = design.partition(set(design.nesting.with_parents(term)) & set(target)).index
        lacks.append(np.where(_complete(margin), 0, shared[groups.members] + 1))
    order = np.argsort(defect)
    cluster = np.empty(groups.count, dtype=np.intp)
    cluster[order] = np.cumsum(np.diff(defect[order], prepend=-np.inf) > _TOLERANCE)
    estimable = (np.abs(defect) < _TOLERANCE) & ~np.any(lacks, axis=0)
    return np.where(estimable, 0, Partition.by([cluster, *lacks], groups.count).index + 1)
