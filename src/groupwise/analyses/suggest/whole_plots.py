"""The evidence that a factor was applied to whole plots, which no count of its levels can give."""

from collections.abc import Iterator, Sequence

import numpy as np

from groupwise.analyses.suggest.survey import Survey
from groupwise.arrays import Array
from groupwise.reading.hints import Hint, suggests_large_plots
from groupwise.request.formula import Term

#: Fewer groups of plots may well lie together by chance.
_FEWEST_WHOLE_PLOTS = 6


def likely_wholes(survey: Survey, unit: Term, factors: Term, wholes: Sequence[Term]) -> list[Term]:
    """Return those `wholes`, or sets of factors, that seem to be on whole plots of each unit.

    Where the plots lie decides. Only if the table does not say that, a factor's name does.
    """
    if survey[factors[0]].hinted(Hint.PLOT):  # the treatment's column is called 'main plot'
        return [factors[:1]]
    numbered = [_in_order(survey, unit, key) for key in _plot_numbers(survey, unit, factors)]
    drawn = [rows for rows in numbered if _is_shuffled(survey, unit, factors, rows)]
    as_listed = _in_order(survey, unit, np.arange(survey.rows))

    def lies_together(whole: Term) -> bool:
        # A table that is sorted by a factor has it in runs too, but in one order in every block.
        orders = drawn or [rows for rows in [as_listed] if _is_shuffled(survey, unit, whole, rows)]
        in_runs = any(_in_runs(survey, (*unit, *whole), rows) for rows in orders)
        return in_runs or side_by_side(survey, unit, whole)

    together = list(filter(lies_together, wholes))
    if together or drawn:
        return together
    named = tuple(name for name in factors if suggests_large_plots(name))
    return [named] if named in wholes else []


def _plot_numbers(survey: Survey, unit: Term, factors: Term) -> Iterator[Array]:
    """Yield each numbering of a unit's plots: by a column, or along the map's rows or columns."""
    hints = (Hint.PLOT, Hint.POSITION, Hint.IDENTIFIER)
    keys: list[Term] = [(name,) for name, column in survey.columns.items() if column.hinted(*hints)]
    if len(axes := _axes(survey)) == 2:
        keys += [axes, axes[::-1]]
    for key in keys:
        if all(survey.constant(factor, [*unit, *key]) for factor in factors):
            yield survey.cells(key)


def _in_order(survey: Survey, unit: Term, key: Array) -> Array:
    """Return the rows, unit by unit, in the order of a key."""
    blocks = survey.cells(unit)
    rows = np.flatnonzero((blocks >= 0) & (key >= 0))
    return rows[np.lexsort((key[rows], blocks[rows]))]


def _is_shuffled(survey: Survey, unit: Term, factors: Term, rows: Array) -> bool:
    """Whether some two treatments come in one order in one unit, and the other way in another."""
    blocks, treatments = survey.cells(unit)[rows], survey.cells(factors)[rows]
    blocks, treatments = blocks[treatments >= 0], treatments[treatments >= 0]
    places: dict[int, dict[int, int]] = {}
    for block, treatment in dict.fromkeys(zip(blocks.tolist(), treatments.tolist(), strict=True)):
        own = places.setdefault(block, {})
        own[treatment] = len(own)
    first = max(places.values(), key=len, default={})
    in_each = ([first[each] for each in own if each in first] for own in places.values())
    return any(order != sorted(order) for order in in_each)


def _in_runs(survey: Survey, names: Term, order: Array) -> bool:
    """Whether each group's rows stand together in this order, but for a slip."""
    cells, groups = survey.cells(names)[order], survey.count(*names)
    runs = int(np.count_nonzero(np.diff(cells[cells >= 0]))) + 1
    return groups >= _FEWEST_WHOLE_PLOTS and runs <= groups + 2 * (groups >= 10)


def _axes(survey: Survey) -> Term:
    return tuple(name for name, column in survey.columns.items() if column.hinted(Hint.POSITION))


def side_by_side(survey: Survey, outer: Term, names: Term) -> bool:
    """Whether a field map shows each of these groups as a rectangle within its `outer` unit."""
    axes = _axes(survey)
    if len(axes) != 2 or set(axes) & set(names):
        return False
    if not all(survey.constant(name, [*outer, *axes]) for name in names):
        return False
    # The rectangles around the groups do not overlap, and are full but for lost plots.
    area = _area(survey, outer, names, axes)
    fits = area <= 1.05 * _area(survey, outer, (), axes)
    return fits and 0 < area <= 1.25 * survey.count(*outer, *axes)


def _area(survey: Survey, outer: Term, names: Term, axes: Term) -> int:
    """Return the number of places in the least rectangles that hold the groups."""
    rows = np.flatnonzero(survey.cells([*outer, *names, *axes]) >= 0)
    found, groups = np.unique(survey.cells([*outer, *names])[rows], return_inverse=True)
    areas = np.ones(len(found), dtype=np.int64)
    for axis in axes:
        # Only the lines that the outer unit has are counted, so paths and gaps do no harm.
        lines = np.unique(survey.cells([*outer, axis])[rows], return_inverse=True)[1]
        first, last = np.full(len(found), len(rows)), np.zeros(len(found), dtype=np.int64)
        np.minimum.at(first, groups, lines)
        np.maximum.at(last, groups, lines)
        areas *= last - first + 1
    return int(areas.sum())
