"""What each column says of itself, piece by piece: by its values, its order and its name.

A weight is in points. About 1 tips a balance, 3 is as much as a telling name, and 6 all but
settles the matter. `structure.py` has the evidence that comes from several columns together.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from groupwise.analyses.suggest.column import Column
from groupwise.analyses.suggest.roles import Role
from groupwise.analyses.suggest.survey import Survey
from groupwise.reading.hints import BLOCKS, UNITS, Hint, says_no_more

MEASURED = (Hint.OUTCOME, Hint.MEASURE, Hint.COUNT, Hint.BEFORE, Hint.MEAN, Hint.SD, Hint.SE)
#: The roles that a column of labels is scored for. ROW stands for either axis of a field.
SCORED = (Role.FACTOR, Role.BLOCK, Role.UNIT, Role.TRIAL, Role.ROW, Role.BY)
#: The points of a name for each of those roles. The first hint that a name has is the one to count.
_BY_NAME: dict[Hint | None, tuple[float, ...]] = {
    Hint.ANALYTE: (0, -3, -3, -3, -9, 5),
    Hint.TREATMENT: (3, -2, -1, -3, -9, -9),
    Hint.TECHNICAL: (-3, 0, 0, -9, -9, -9),
    Hint.BLOCK: (-2.5, 3, 0.5, -9, -9, -9),
    Hint.REPLICATE: (-3, 3, -0.5, -2, -9, -9),
    Hint.SUBJECT: (-2.5, 1.5, 2.5, -9, -9, -9),
    Hint.HOUSING: (-2.5, 0, 2.5, -9, -9, -9),
    Hint.PLOT: (-2.5, -4.5, 2.5, -9, -9, -9),
    Hint.SAMPLE: (-3.5, -0.5, 2.5, -9, -9, -9),
    Hint.POSITION: (-2.5, 1.3, -0.5, -9, 3, -9),
    Hint.COORDINATE: (-4, -2, -2, -9, 2, -9),
    Hint.PLACE: (0, 2, 0.5, 2.5, -9, -9),
    Hint.YEAR: (0.5, 2, -2, 2.5, -9, -9),
    Hint.TIME: (1.5, 1, -2, -2, -9, -9),
    Hint.WELL: (-0.5, -1, 1, -9, -9, -9),
    Hint.IDENTIFIER: (-1.5, 0, 0, -2, -1, -9),
    Hint.OBSERVER: (-2, 0, -2, -9, -9, -9),
    Hint.GROUP: (0.5, -1, -1, -3, -9, -9),
    None: (0, 0, -1, -2.5, 0, -9),
}
_CONTROLS = {"control", "ctrl", "untreated", "placebo", "vehicle", "check", "kontrolle", "testigo"}


class Evidence(NamedTuple):
    """One reason for or against something, its weight in points, and the columns it speaks of."""

    why: str
    weight: float
    columns: tuple[str, ...] = ()


def total(evidence: Iterable[Evidence]) -> float:
    return sum(piece.weight for piece in evidence)


def of_being_planned(survey: Survey, column: Column, others: Iterable[str]) -> Iterator[Evidence]:
    """Yield the evidence that a column's numbers are labels, and were not measured.

    `others` are the columns whose values recur, and which it may be crossed with.
    """
    if not column.factor or column.censored:
        yield Evidence("holds limits, or too many values", -9)
        return
    if column.hinted(*MEASURED):
        yield Evidence("named like a measurement", -2 if column.named_as_label else -3.5)
    elif column.named_as_label:
        yield Evidence("named like a label", 3.5)
    others = [name for name in others if name != column.name]
    sizes = column.sizes
    if np.mean(sizes > 1) < 0.6:
        # As with entries beside repeated checks, or samples of which a few were read twice.
        numbered = _is_numbering(column) and column.levels >= 10
        yield Evidence("most of its values occur once", 0.5 if numbered else -6)
        return
    yield Evidence("numbers are more often measured", -1.5)
    if column.even and sizes.min() > 1:
        yield Evidence("its values recur equally often", 2.5 if sizes.var() == 0 else 2)
    elif _is_spaced(column):
        yield Evidence("has a few values, far apart", 2)
    elif column.levels <= 4 and _is_numbering(column) and sizes.min() >= 5:
        yield Evidence("has a few codes", 1.4)
    if column.patterned:
        yield Evidence("its values come in runs or in turn", 2)
    elif column.levels >= 10 and not column.even and column.hinted(Hint.TIME, Hint.DOSE):
        yield Evidence("has many amounts, which recur as if by chance", -3)
    if _is_rounded(column):
        yield Evidence("its values differ only in their last decimal", -2.5)
    yield from _of_crossing(survey, column, others)


def _of_crossing(survey: Survey, column: Column, others: list[str]) -> Iterator[Evidence]:
    sizes = column.sizes
    if any(survey.surely_proportional(column.name, name) for name in others):
        yield Evidence("is crossed in proportion with another column", 3)
    groups = [name for name in others if 2 * survey.count(name) <= column.levels]
    if column.levels >= 6 and _is_numbering(column):
        if any(survey.constant(name, [column.name]) for name in groups):
            yield Evidence("numbers things that each lie within one group", 3)
        elif column.serial and column.levels >= 12 and sizes.var() < sizes.mean():
            yield Evidence("counts from 1 with no gap", 2)


def _is_numbering(column: Column) -> bool:
    amounts = column.amounts
    if amounts is None or not column.whole or len(amounts) < 2:
        return False
    return bool(np.mean(np.diff(amounts) == 1) > (0.7 if np.median(column.sizes) > 1 else 0.85))


def _is_spaced(column: Column) -> bool:
    """Whether a column's values leave gaps, as a few doses do and counts and scores do not."""
    sizes = column.sizes
    if column.values is None or len(sizes) > 8 or sizes.min() < 2 or sizes.mean() < 4:
        return False
    steps = np.diff(np.unique(column.values[~np.isnan(column.values)]))
    return bool(steps.size and (steps.min() >= 2 or steps.max() >= 4 * steps.min()))


def _is_rounded(column: Column) -> bool:
    """Whether values such as 6.7, 6.8 and 6.9 lie close together, as rounded readings do."""
    amounts = column.amounts
    if amounts is None or column.whole or len(amounts) < 2:
        return False
    return bool(np.diff(amounts).min() < 0.04 * amounts[0])


def _leading_hint(column: Column) -> Hint | None:
    """Return the hint that counts: 'row spacing' and 'plant level' name no row and no plant."""
    weak = (Hint.POSITION, Hint.COORDINATE, Hint.WELL, Hint.HOUSING, *UNITS)
    qualified = column.hinted(Hint.QUALITY)
    for hint in _BY_NAME:
        if hint is Hint.WELL and not says_no_more(column.name):
            continue
        if hint in column.hints and not (qualified and hint in weak):
            return hint
    return None


def points_of_name(column: Column, role: Role) -> float:
    return _BY_NAME[_leading_hint(column)][SCORED.index(role)]


def for_role(survey: Survey, column: Column, role: Role) -> Iterator[Evidence]:
    """Yield the evidence that a column of labels gives, by itself, for playing a role."""
    hint = _leading_hint(column)
    yield Evidence("its name", points_of_name(column, role))
    yield Evidence("has empty cells", -6 * column.missing / survey.rows)
    if role is Role.FACTOR:
        yield from _for_factor(column, hint)
    elif role is Role.BLOCK and hint in (None, Hint.OBSERVER):
        if not column.even:
            yield Evidence("its levels recur unequally", -1)
        if not column.serial:
            yield Evidence("its levels do more than count", -4 if column.numeric else -2.5)
        if _changes(column) < 1.2 * column.levels:
            yield Evidence("its rows stand together", 0.5)
    elif role is Role.TRIAL and hint is None:
        if _changes(column) < 1.2 * column.levels:
            yield Evidence("its rows stand together", 1.5)
        if column.numeric and not column.serial and not _holds_years(column):
            yield Evidence("holds amounts", -3)
    elif role is Role.BY and _has_units_of_measure(survey, column):
        # Of an analyte and its class, which both have units of their own, the finer wins.
        points = 5 - points_of_name(column, role) + min(column.levels, 100) / 100
        yield Evidence("each level has its own unit of measure", points)
    elif role is Role.ROW and not (column.serial if hint is None else column.whole):
        yield Evidence("does not count", -1 if hint is Hint.POSITION else -9)


def _for_factor(column: Column, hint: Hint | None) -> Iterator[Evidence]:
    levels = column.factor.levels if column.factor else ()
    if column.serial and hint in (None, Hint.WELL, Hint.HOUSING, *UNITS, *BLOCKS):
        yield Evidence("only counts", -1.2)
    if _CONTROLS.intersection(level.lower() for level in levels[:200]):
        yield Evidence("has a control", 2)
    if hint is None and column.from_zero:
        yield Evidence("has amounts from 0 up, as doses are", 2)
    if np.median(column.sizes) < 2:
        checked = np.count_nonzero(column.sizes > 1) < 0.3 * column.levels
        yield Evidence("most of its levels have one row", -1 if checked else -4)
    elif not column.even:
        yield Evidence("its levels recur unequally", -0.6)


def _has_units_of_measure(survey: Survey, column: Column) -> bool:
    if column.numeric or np.median(column.sizes) < 4 or column.hinted(Hint.TREATMENT):
        return False
    units = [other.name for other in survey.columns.values() if other.holds_units]
    return any(survey.constant(name, [column.name]) for name in units)


def _changes(column: Column) -> int:
    """Return how often the level changes from one row to the next."""
    codes = column.factor.codes if column.factor else np.zeros(0)
    return int(np.count_nonzero(np.diff(codes[codes >= 0])))


def _holds_years(column: Column) -> bool:
    amounts = column.amounts
    return amounts is not None and column.whole and amounts[0] > 1850 and amounts[-1] < 2100
