"""One rule that finds, for each term of a balanced design, the table whose ranges estimate it.

A table has factors G within which it is nested, and crossed sides. It serves a term if centring
along the sides removes every term that does not contain this one. Take the one with most df.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.distributions._mean_range import residual_constants
from groupwise.errors import NotApplicableError, counted
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.ranges.estimators import InLatinSquare, InTable, RangeEstimator, WithinCells
from groupwise.request.formula import Term

#: The tables in which few long ranges have more df than many short ones. At 3 by 6 the two differ
#: by 0.001, too little to leave to a comparison of floats.
_FEW_LONG_RANGES = {(2, 4), (2, 5), (3, 4), (3, 5), (3, 6)}


def range_estimators(design: Design, ranges: str | None, weighted: bool) -> list[RangeEstimator]:
    """Return an estimator for each term and then the residual, or refuse the design.

    `ranges` names the factor that is to have a range for each level, where there is a choice.
    """
    layout = design.layout
    limits.RANGE_FACTORS.check(len(layout.factors), "This formula")
    if design.is_one_way and len(design.terms[0]) == len(layout.factors):
        return [_range_of_means(design, design.terms[0]), WithinCells(layout, weighted)]
    model = LinearModel.of(design)
    grid = _factorial_grid(design)
    if not model.balanced or not model.degrees_of_freedom(3).all() or np.ptp(layout.n):
        raise _refusal(design, model.balanced)
    if grid is None:
        if not is_latin_square(design):
            raise _refusal(design, True)
        means = [_range_of_means(design, term) for term in design.terms]
        return [*means, _latin_residual(design, ranges)]

    closed = [design.nesting.with_parents(term) for term in design.terms]
    estimators: list[RangeEstimator] = [
        _best_table(design, grid, term, [t for t in closed if not set(term) <= set(t)], ranges)
        for term in closed
    ]
    if layout.n[0] > 1:
        return [*estimators, WithinCells(layout, True)]
    return [*estimators, _best_table(design, grid, tuple(layout.factors), closed, ranges)]


def _range_of_means(design: Design, term: Term) -> InTable:
    """Return the estimator that takes one range, of the term's means."""
    groups = design.partition(term)
    return InTable(design.layout, groups.order.reshape(1, groups.count, -1), (), term)


def _factorial_grid(design: Design) -> Array | None:
    """Return the cells' numbers with an axis for each factor; None if that array has gaps.

    Nested levels are numbered within their parents.
    """
    codes = []
    for name in design.layout.factors:
        around = design.formula.term(design.nesting.parents[name])
        own, outer = design.layout.partition((*around, name)), design.partition(around)
        codes.append(
            own.index - Partition(outer.index[own.members], outer.count).starts[outer.index]
        )
    shape = [int(each.max()) + 1 for each in codes]
    if math.prod(shape) != design.layout.size:
        return None
    grid = np.empty(shape, dtype=np.intp)
    grid[tuple(codes)] = np.arange(design.layout.size)
    return grid


def _splits(names: Sequence[str]) -> Iterator[list[Term]]:
    """Yield each way to divide factors into G, which is first and may be empty, and sides."""
    if not names:
        yield [()]
        return
    for split in _splits(names[:-1]):
        for at in range(len(split)):
            yield [*split[:at], (*split[at], names[-1]), *split[at + 1 :]]
        yield [*split, (names[-1],)]


def _best_table(
    design: Design, grid: Array, term: Term, removed: Sequence[Term], ranges: str | None
) -> InTable:
    """Return the term's table with most df, among those whose centring removes `removed`."""
    axis = {name: at for at, name in enumerate(design.layout.factors)}

    def size(names: Term) -> int:
        return math.prod(grid.shape[axis[name]] for name in names)

    def df(split: list[Term]) -> int:
        nest, *sides = split
        clean = all(any(not set(side) & set(other) for side in sides) for other in ((), *removed))
        return size(nest) * math.prod(size(side) - 1 for side in sides) if clean else 0

    nest, *sides = best = max(_splits(term), key=df)
    if not df(best):
        raise _refusal(design, True)
    across = _side_to_range_across(sides, [size(side) for side in sides], ranges)
    centred = [side for side in sides if side != across]
    parts = [nest, *centred, across, tuple(name for name in axis if name not in term)]
    shaped = grid.transpose([axis[name] for part in parts for name in part])
    along = tuple(name for part in (nest, *centred) for name in part)
    return InTable(design.layout, shaped.reshape([size(part) for part in parts]), along, across)


def _side_to_range_across(sides: list[Term], sizes: list[int], ranges: str | None) -> Term:
    """Return the side across which ranges have most df, other than the factor `ranges`.

    Sides come in the formula's order; on a tie the first has a range for each level.
    """
    free = [at for at, side in enumerate(sides) if side != (ranges,)] or [0]
    if len(free) == 1:
        return sides[free[0]]
    if len(sides) == 2:
        return sides[1] if ranges_across_second(*sizes) else sides[0]

    def df(at: int) -> float:
        return round(residual_constants(sizes[at], sizes[:at] + sizes[at + 1 :], 1)[1], 6)

    return sides[max(reversed(free), key=df)]


def ranges_across_second(first: int, second: int) -> bool:
    """Return whether a two-way table of these sides has a range for each level of the first."""
    short, long = sorted([first, second])
    if short == long or (short, long) == (2, 3):
        return True
    return second == (long if (short, long) in _FEW_LONG_RANGES else short)


def is_latin_square(design: Design) -> bool:
    """Return whether three additive factors, each of k levels, fill k^2 cells."""
    layout = design.layout
    sides = {len(factor.levels) for factor in layout.factors.values()}
    additive = len(layout.factors) == 3 and all(len(term) == 1 for term in design.terms)
    return additive and len(sides) == 1 and layout.size == min(sides) ** 2


def _latin_residual(design: Design, ranges: str | None) -> RangeEstimator:
    """Return the estimator of a Latin square's error: within cells, if they are replicated."""
    layout = design.layout
    if layout.n[0] > 1:
        return WithinCells(layout, True)
    along, across, third = sorted(layout.factors, key=lambda name: name != ranges)
    side = math.isqrt(layout.size)
    grid = layout.partition((along, across)).order.reshape(1, side, side, 1)
    return InLatinSquare(layout, grid, (along,), (across,), third)


def _refusal(design: Design, balanced: bool) -> NotApplicableError:
    """Return the error that says why ranges cannot analyse this design."""
    n = design.layout.n
    empty = design.empty_cells(tuple(design.layout.factors))
    if np.ptp(n):
        why = f"its cells hold from {n.min()} to {n.max()} values"
    elif balanced or not empty:
        why = "its terms do not form complete tables"
    else:
        why = f"{counted(empty, 'combination')} of levels {'is' if empty == 1 else 'are'} missing"
    return NotApplicableError(
        f"Ranges need a complete, balanced design, and this one is not: {why}. "
        "Use method 'mean', which allows for lost plots and unequal sizes."
    )
