"""Which rows name the columns. The types of the cells below decide, and never the formula."""

import re
from collections.abc import Collection, Sequence
from itertools import islice, pairwise

import numpy as np

from groupwise.reading.columns.levels import as_number
from groupwise.reading.columns.numerals import is_word, looks_missing, looks_numeric
from groupwise.reading.files.first_values import first_values, is_key, is_whole
from groupwise.reading.files.grid import FIRST_ROWS, Row, Shape
from groupwise.reading.files.names import names_in

#: The most rows that a header is found to have: a spanning name, a name and a unit.
_DEEPEST = 3
_SYMBOL = (
    r"[kcdmnu\u00b5\u03bc]?(?:[gmlsvw]|mol|pa|eq)|t|ha|h|d|in|ft|oz|lbs?|bu|ac|pp[mbt]|ntu|cfu|min|"
    r"(?:day|gram|ton|tonne|unit|number|count|score|pound|per ?cent)s?"
)
_POWER = r"-?[123]|[\u207b\u00b9\u00b2\u00b3]+"
_UNIT = re.compile(
    r"[(\[].*[)\]]|%.*|\u00b0 ?\w?|\S{0,7}[^\s\d/] ?/ ?\S.{0,9}|"
    rf"(?:(?:{_SYMBOL})(?:{_POWER})?\b[ .]?)+",
    re.IGNORECASE,
)
#: A USGS RDB file gives each column's width and type, as 5s or 12n.
_FORMAT = re.compile(r"[0-9]*[sndSND]")


def find_header(rows: Sequence[Row], codes: Collection[str] = ()) -> list[Row]:
    """Return the header's rows, top first. `rows` are filled, and `codes` mean missing values."""
    plain = list(islice((row for row in rows if not row.comment and not row.is_rule), FIRST_ROWS))
    if not any(row.has_numbers for row in plain):  # labels may start as comments do
        marked = [row for row in rows[:FIRST_ROWS] if row.has_numbers and row.filled > 1]
        plain = sorted(plain + marked) if marked else plain or list(rows[:FIRST_ROWS])
    run = first_values(plain, codes)
    shape = Shape.of(run)
    levels = {cell for row in run for cell in enumerate(row.cells[:5])}
    # A level on its own is a lost plot, or a section's title.
    above = [r for r in plain if r.line < run[0].line and (r.filled > 1 or r.lead not in levels)]
    # A line such as 'Site:, North' is a setting, unless the values start right below it.
    above = [r for r in above if not is_key(r) or (r.line + 1 == run[0].line and not r.has_numbers)]
    words = _row_of_names(above, shape) or _commented_header(rows, above, run[0], shape)
    at = _first_full(run, shape)
    if words is None:
        words = run[at]
    elif not is_whole(words, shape):
        # Against a row that may be a title, less will do to show that numbers are heads.
        title = is_key(words) or above[-1:] != [words] or words.line < run[0].line - 1
        if are_heads(run[at], run[at + 1 :]) or (title and rises(run[at], shape)):
            words = run[at]
    header = [words]
    for upper in reversed([row for row in plain if row.line < words.line]):
        if len(header) == _DEEPEST or not _completes(upper, header, shape):
            break
        header.insert(0, upper)
    return header


def _first_full(run: Sequence[Row], shape: Shape) -> int:
    """Return the index of the header in a run, supposing that it holds numbers and is no title."""
    full = [at for at, row in enumerate(run[:10]) if shape.is_covered_by(row.places)] or [0]
    for at, below in pairwise(full):
        apart = run[below].line > run[at].line + 1
        narrower = run[at].filled < run[below].filled and run[at].cells[0] != ""
        if rises(run[at], shape) or not ((apart or narrower) and rises(run[below], shape)):
            return at
    return full[-1]


def rises(row: Row, shape: Shape) -> bool:
    """Whether a row's numbers are whole and in order, as doses and years are."""
    heads = [row.cell(at) for at in sorted(shape.numeric & shape.used)]
    whole = len(heads) > 1 and all(map(str.isdecimal, heads))
    return whole and heads == sorted(set(heads), key=float)


def _row_of_names(above: Sequence[Row], shape: Shape) -> Row | None:
    """Return the last row that names the columns; failing that, the last with several cells."""
    near = above[-2 * _DEEPEST :]
    for at in reversed(range(len(near))):
        row = near[at]
        if at and _glosses(row, near[at - 1], shape):
            continue
        if shape.is_covered_by(row.places):
            return row
    several = [r for r in near[-2:] if r.filled > 1 and not shape.is_prose(r) and not is_key(r)]
    return next((row for row in reversed(several) if not are_units(row, shape)), None)


def _glosses(row: Row, upper: Row, shape: Shape) -> bool:
    """Whether a row gives the units, or the like, of columns that the row above has named."""
    if shape.is_prose(upper) or is_key(upper) or not row.places & shape.numeric:
        return False
    labels = shape.used - shape.numeric
    unlabelled = all(looks_missing(row.cell(at)) for at in labels)
    if are_formats(row) or (unlabelled and are_units(row, shape)):
        return upper.filled > 1 and (row.line == upper.line + 1 or upper.filled >= row.filled)
    if are_units(row, shape):  # beside a name, 'count' or 'days' is more likely a name too
        spelled = any(re.fullmatch("[A-Za-z]{4,}|days?", row.cell(at)) for at in shape.numeric)
        heads = shape.is_covered_by(upper.places) and not upper.has_numbers
        return heads and row.line == upper.line + 1 and not spelled
    return bool(labels) and unlabelled and is_whole(upper, shape) and labels <= upper.places


def are_formats(row: Row) -> bool:
    """Whether a row gives the columns' widths and types, as in a USGS RDB file."""
    return all(map(_FORMAT.fullmatch, row.cells)) and any(
        c[:-1] and c[-1] in "sS" for c in row.cells
    )


def are_units(row: Row, shape: Shape) -> bool:
    """Whether most of a row's cells over the columns of numbers are units, such as 'kg/ha'."""
    given = [row.cell(at) for at in shape.numeric if not looks_missing(row.cell(at))]
    # Single capitals, such as D, H and L, are more often the names of groups.
    units = [
        cell for cell in given if _UNIT.fullmatch(cell) and not re.fullmatch("[A-Z][0-9]?", cell)
    ]
    return 2 * len(units) > len(given) and not any(map(looks_numeric, given))


def _commented_header(
    rows: Sequence[Row], above: Sequence[Row], first: Row, shape: Shape
) -> Row | None:
    """Return the comment just above the data, if it names the columns as NumPy's does."""
    start = above[-1].line if above and are_units(above[-1], shape) else first.line
    last = next((row for row in reversed(rows) if row.line < start and not row.is_rule), None)
    if last is None or not last.comment or last.has_numbers:
        return None
    if not last.cells[0].strip("#/ ") and len(last.cells) > len(first.cells):
        last = last._replace(cells=last.cells[1:])
    fits = shape.is_covered_by(last.places) and last.filled <= len(first.cells)
    return last if fits else None


def are_heads(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row with numbers is unlike the values below it, as doses and years are."""
    shape = Shape.of(below)
    columns = sorted(shape.numeric & row.places)
    if 2 * sum(is_word(row.cells[at]) for at in columns) >= len(columns):
        return bool(columns)
    if is_word(row.lead[1]) and row.lead[0] in columns:
        return True
    heads = [n for at in columns if (n := as_number(row.cells[at])) is not None]
    cycle = list(dict.fromkeys(heads))
    steps = np.diff(cycle)
    if len(cycle) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    labels = shape.used - shape.numeric
    if labels and not labels & row.places and all(labels & other.places for other in below):
        return True
    values = [
        n for other in below for at in columns if (n := as_number(other.cell(at))) is not None
    ]
    if len(values) < 4:
        return False
    whole = all(row.cells[at].isdigit() for at in columns) and len(heads) > 2
    if whole and np.mean([not value.is_integer() for value in values]) > 0.7:
        return True
    margin = max(values) - min(values)
    outside = [not min(values) - margin <= head <= max(values) + margin for head in heads]
    return 2 * sum(outside) > len(heads)


def _completes(upper: Row, header: Sequence[Row], shape: Shape) -> bool:
    """Whether the row above a header is part of it, and no title."""
    top = header[0]
    if upper.line != top.line - 1 or shape.is_prose(upper) or is_key(upper):
        return False
    names = names_in(header)
    given = [name for name in names if name]
    if len(set(given)) < len(given):  # it may tell them apart
        after = [name for name in names_in([upper, *header]) if name]
        alone = upper.places <= {min(shape.used)}
        if not alone and len(after) - len(set(after)) < len(given) - len(set(given)):
            return True
    unnamed = {at for at in shape.used if at >= len(names) or not names[at]}
    if upper.filled < 2 or max(upper.places) >= max(len(names), max(shape.used) + 1):
        return False
    spans_numbers = top.has_numbers and upper.places <= shape.numeric
    if (upper.places & unnamed or spans_numbers) and not upper.has_numbers:
        return True
    # Words stacked over every column, as 'Grain' over 'yield'.
    return (
        upper.filled > 2
        and upper.places == top.places
        and not (upper.has_numbers or top.has_numbers)
    )
