"""The weights that turn cell means into marginal means, and which of those can be estimated.

A marginal mean averages the model's cell means over a reference grid, in which the levels of every
other factor count equally, each within its parents.

Searle, Speed and Milliken (1980), Amer. Statist. 34, 216-221.
"""

import math
from dataclasses import dataclass

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.model.design.structure import AddedControl, Design
from groupwise.model.linear.cell_weights import CellWeights, Margin
from groupwise.model.linear.spans import Span
from groupwise.request.formula import Term

#: Weights add to 1, so a miss below this is rounding error and no lack of estimability.
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class GridWeights:
    """The weights on cell means that give some marginal means, and which are estimable."""

    #: On the cell means: a row for each cell, a column for each group.
    weights: CellWeights
    #: 0 where the mean can be estimated. Groups of one class have an estimable difference.
    classes: Array
    #: A random term lacks cells, whose effects were filled in as for missing plots.
    filled_in: bool


def grid_weights(design: Design, names: Term, full: Span) -> GridWeights:
    """Return the weights for the marginal means of the groups of these factors.

    The factors alone, without their parents, must tell the groups apart. `full` is the span of
    the whole model.
    """
    groups, target = design.layout.partition(names), design.nesting.with_parents(names)
    margins = {term: _grid_margin(design, term, target, groups) for term in ((), *design.terms)}
    lacking = [t for t in design.random_terms if not _complete(margins[t]).all()]
    for term in sorted(lacking, key=lambda term: len(design.nesting.closure(term))):
        margins[term] = _filled_in(design, term, margins)
    by_partition = {design.partition(term): margin for term, margin in margins.items()}
    weights = full.estimators(by_partition)
    return GridWeights(weights, _classes(design, margins, weights, target, groups), bool(lacking))


def _grid_margin(design: Design, term: Term, target: Term, groups: Partition) -> Margin:
    """Return the share of each target group's reference grid at each level of the term."""
    full = design.nesting.with_parents(term)
    fine = design.partition(full)
    share = np.ones(fine.count)
    # Beside an added control, a factorial's means average only over the factorial's own levels.
    control = design.added_control
    split = set(control.factors) if control and set(control.factors) & set(target) else set()
    for name in set(full) - set(target):
        parents = design.nesting.parents[name]
        around, own = design.partition(parents), design.partition({name, *parents})
        siblings = np.bincount(around.index[own.members])
        count = siblings[around.index[fine.members]]
        if control and name in split:
            count = np.where(control.cells[fine.members], 1, count - 1)
        share /= count
    if control and not split and (present := set(control.factors) & set(full)):
        share *= _for_added_control(design, control, present, fine)
    shared = design.partition(set(full) & set(target)).index
    if control and split & set(full):
        shared = Partition.by([shared, control.cells.astype(np.intp)], shared.size).index
    own, entries = design.partition(term), Partition(shared[fine.members], shared.max() + 1)
    return Margin(own.count, own.index[fine.members], share, entries, shared[groups.members])


def _for_added_control(
    design: Design, control: AddedControl, own: set[str], fine: Partition
) -> Array:
    """Return what turns equal shares for the levels of `own` into equal shares for the treatments.

    Those are the factorial's combinations and the control, over which any other factor is averaged.
    """
    sizes = {name: design.layout.count([name]) for name in control.factors}
    treatments = math.prod(size - 1 for size in sizes.values()) + 1
    at_a_level = math.prod(size - 1 for name, size in sizes.items() if name not in own)
    levels = math.prod(sizes[name] for name in own)
    return np.asarray(np.where(control.cells[fine.members], 1, at_a_level) * levels / treatments)


def _complete(margin: Margin) -> Array:
    """Return, for each group, whether all its grid falls on levels of the term that have data."""
    return np.asarray(np.abs(margin.times(np.ones((margin.levels, 1)))[:, 0] - 1) < _TOLERANCE)


def _filled_in(design: Design, term: Term, margins: dict[Term, Margin]) -> Margin:
    """Return the margin of a random term that lacks cells, as by Yates's missing-plot rule.

    Random effects average to zero, so any margin leaves a mean unbiased. Take the most even one
    that still eliminates the terms inside this one.
    """
    own = design.partition(term)
    inside = design.nesting.largest(
        other for other in design.terms if design.nesting.contains(term, other)
    )
    span = Span([design.partition(other) for other in inside], 1 / own.sizes[own.index])
    weights = span.estimators({design.partition(other): margins[other] for other in inside})
    return Margin.of_matrix(own.sum(weights.whole))


def _classes(
    design: Design,
    margins: dict[Term, Margin],
    weights: CellWeights,
    target: Term,
    groups: Partition,
) -> Array:
    """Return 0 for each estimable mean. Others share a class if they have the same bias.

    Biases are vectors, so they are compared by their products with one seeded random vector.
    """
    probe = np.random.default_rng(0)
    defect = np.zeros(groups.count)
    lacks = []
    for term, margin in margins.items():
        effects = probe.standard_normal((margin.levels, 1))
        missed = weights.times(effects[design.partition(term).index]) - margin.times(effects)
        defect += missed[:, 0]
        shared = design.partition(set(design.nesting.with_parents(term)) & set(target)).index
        lacks.append(np.where(_complete(margin), 0, shared[groups.members] + 1))
    order = np.argsort(defect)
    cluster = np.empty(groups.count, dtype=np.intp)
    cluster[order] = np.cumsum(np.diff(defect[order], prepend=-np.inf) > _TOLERANCE)
    estimable = (np.abs(defect) < _TOLERANCE) & ~np.any(lacks, axis=0)
    return np.where(estimable, 0, Partition.by([cluster, *lacks], groups.count).index + 1)
