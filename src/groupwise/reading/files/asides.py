"""Lines among the data that are no data: comments, rules, units and the header again."""

from collections.abc import Sequence

from groupwise.reading.columns.numerals import is_word, looks_missing, looks_numeric
from groupwise.reading.files.grid import Row, Shape
from groupwise.reading.files.header import are_formats, are_units

COMMENT, STRUCK_OUT = "comments", "commented out"


def strays(rows: Sequence[Row], header: Sequence[Row], shape: Shape) -> dict[int, str]:
    """Return, by line, why each comment, rule, row of units or repeated header is no data."""
    repeated = {_trimmed(row): "the header again" for row in header}
    unmarked = [row for row in rows[:100] if not row.comment and not row.is_rule]
    for row in unmarked[:2]:
        if are_formats(row):
            repeated[_trimmed(row)] = "the columns' formats"
        elif _is_gloss(row, unmarked, shape):
            repeated[_trimmed(row)] = "units"
        else:
            break
    starts = {cells[0] for cells in repeated}
    marks_are_labels = not any(row.has_numbers for row in rows if not row.comment)
    aside = {}
    for row in rows:
        if row.cells[0] in starts and _trimmed(row) in repeated:
            aside[row.line] = repeated[_trimmed(row)]
        elif row.comment:
            full = row.filled > 1 and len(row.cells) == len(header[-1].cells) and row.has_numbers
            if not full or shape.is_prose(row):
                aside[row.line] = COMMENT
            elif not marks_are_labels and not looks_numeric(row.cells[0].lstrip("#/ ")):
                aside[row.line] = STRUCK_OUT
        elif row.cells[0][:1] in "-=_:+" and row.is_rule:
            aside[row.line] = "ruled lines"
    return aside


def _trimmed(row: Row) -> tuple[str, ...]:
    return tuple(row.cells[: max(row.places) + 1])


def _is_gloss(row: Row, rows: Sequence[Row], shape: Shape) -> bool:
    """Whether a row has words, such as units, over the numbers, and no level that the data use."""
    given = {at: cell for at, cell in enumerate(row.cells) if not looks_missing(cell)}
    over_numbers = [given.pop(at) for at in shape.numeric if at in given]
    if not over_numbers or not all(map(is_word, over_numbers)):
        return False
    if given and not are_units(row, shape):  # it may be a group of one
        return False
    others = [other for other in rows if other.cells != row.cells]
    return not any(other.cell(at) == cell for at, cell in given.items() for other in others)
