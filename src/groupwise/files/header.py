"""Which rows name the columns. The types of the cells below decide, and never the formula."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby, islice, pairwise

import numpy as np

from groupwise.columns.levels import as_number
from groupwise.columns.numerals import is_word, looks_missing, looks_numeric
from groupwise.files.grid import SAMPLE, Row, Shape
from groupwise.files.names import names_in

_DEEPEST = 3
_SYMBOL = (
    r"[kcdmnu\u00b5\u03bc]?(?:[gmlsvw]|mol|pa|eq)|t|ha|h|d|in|ft|oz|lbs?|bu|ac|pp[mbt]|ntu|cfu|min|"
    r"(?:day|gram|ton|tonne|unit|number|count|score|pound|per ?cent)s?"
)
_POWER = r"-?[123]|[\u207b\u00b9\u00b2\u00b3]+"
_UNIT = re.compile(
    rf"[(\[].*[)\]]|%.*|\u00b0 ?\w?|\S{{1,8}} ?/ ?\S.{{0,9}}|(?:(?:{_SYMBOL})(?:{_POWER})?\b[ .]?)+",
    re.IGNORECASE,
)
#: A USGS RDB file gives each column's width and type, as 5s or 12n.
_FORMAT = re.compile(r"[0-9]*[sndSND]")


def find_header(rows: Sequence[Row], codes: Collection[str] = ()) -> list[Row]:
    """The header's rows, top first. `rows` are filled, and `codes` stand for missing values."""
    plain = list(islice((row for row in rows if not row.comment and not row.is_rule), SAMPLE))
    if not any(row.has_numbers for row in plain):  # labels may start as comments do
        marked = [row for row in rows[:SAMPLE] if row.has_numbers and row.filled > 1]
        plain = sorted(plain + marked) if marked else plain or list(rows[:SAMPLE])
    run = _first_values(plain, codes)
    shape = Shape.of(run)
    above = [row for row in plain if row.line < run[0].line]
    words = _row_of_names(above, shape) or _commented_header(rows, above, run[0], shape)
    at = _first_full(run, shape)
    if words is None:
        words = run[at]
    elif not _is_whole(words, shape):
        # Against a row that may be a title, less will do to show that numbers are heads.
        title = _is_key(words) or above[-1:] != [words] or words.line < run[0].line - 1
        if are_heads(run[at], run[at + 1 :]) or (title and rises(run[at], shape)):
            words = run[at]
    header = [words]
    for upper in reversed([row for row in plain if row.line < words.line]):
        if len(header) == _DEEPEST or not _completes(upper, header, shape):
            break
        header.insert(0, upper)
    return header


def _is_key(row: Row) -> bool:
    """As in 'Site:, North'."""
    return row.lead[1].endswith(":")


def _label(row: Row) -> tuple[int, str]:
    """Its first word, with its column; failing that, its first cell."""
    return next(((at, cell) for at, cell in enumerate(row.cells[:5]) if is_word(cell)), row.lead)


def _first_full(run: Sequence[Row], shape: Shape) -> int:
    """The row that is the header, if that holds numbers. A title stands apart from it."""
    full = [at for at, row in enumerate(run[:10]) if shape.is_covered_by(row.places)] or [0]
    for at, below in pairwise(full):
        apart = run[below].line > run[at].line + 1 and not rises(run[at], shape)
        narrower = run[at].filled < run[below].filled and run[at].cells[0] != ""
        if not ((apart or narrower) and rises(run[below], shape)):
            return at
    return full[-1]


def rises(row: Row, shape: Shape) -> bool:
    """Whether its numbers are whole and in order, as doses and years are."""
    heads = [row.cell(at) for at in sorted(shape.numeric & shape.used)]
    whole = len(heads) > 1 and all(map(str.isdecimal, heads))
    return whole and heads == sorted(set(heads), key=float)


def _first_values(rows: Sequence[Row], codes: Collection[str]) -> list[Row]:
    """The first run of rows with values that is a table, and no list such as 'Year, 2023'."""
    leads = Counter(_label(row) for row in rows if row.has_numbers)
    keys_are_labels = 2 * sum(map(_is_key, rows)) > len(rows) and _is_key(rows[-1])

    def has_values(row: Row) -> bool:
        if _is_key(row) and not keys_are_labels and leads[_label(row)] < 2:
            return False
        if row.has_numbers or _label(row) in leads:
            return True
        rest = [cell for cell in row.cells[row.lead[0] + 1 :] if cell]
        return all(cell in codes or not is_word(cell) for cell in rest)

    # Neither a lone word nor the header again ends a run.
    firsts = {tuple(row.cells): row.line for row in reversed(rows)}
    telling = [
        row
        for row in rows
        if row.has_numbers or (row.filled > 1 and firsts[tuple(row.cells)] == row.line)
    ]
    runs: list[list[Row]] = []
    above = 0
    for valued, members in groupby(telling, has_values):
        run = list(members)
        if not valued:
            above = max(row.filled for row in run)
        elif _is_table(run, above, leads):
            return run
        else:
            runs.append(run)
    longest = max(reversed(runs), key=lambda run: sum(row.filled for row in run), default=[])
    usual = Counter(row.filled for row in rows).most_common(1)[0][0]
    full = [row for row in rows if row.filled >= usual]
    if 3 * len(longest) >= len(full) or (longest and longest[0].filled >= max(usual, 3)):
        return longest
    # A table of words starts with its first full row that is nothing like a title.
    for at, (row, below) in enumerate(pairwise(full)):
        sentence = row.prose and not below.prose
        if not (row.has_numbers or sentence or _is_key(row) or below.line > row.line + 1):
            return full[at + 1 :]
    return full[1:] or full


def _is_table(run: Sequence[Row], above: int, leads: Counter[tuple[int, str]]) -> bool:
    """`above` is the number of cells in the fullest row of words over it."""
    shape = Shape.of(run)
    if not shape.numeric or (len(run) < 3 and above < max(len(shape.used) - 1, 2)):
        return False
    if any(leads[_label(row)] > 1 for row in run) or looks_numeric(run[-1].lead[1]):
        return True
    return len(shape.numeric & shape.used) > 1 and len(run) > 1


def _row_of_names(above: Sequence[Row], shape: Shape) -> Row | None:
    """The last row that names the columns; failing that, the last with several cells."""
    near = [row for row in above if not (_is_key(row) and row.has_numbers)][-2 * _DEEPEST :]
    for at in reversed(range(len(near))):
        row = near[at]
        if at and _glosses(row, near[at - 1], shape):
            continue
        if shape.is_covered_by(row.places):
            return row
    several = [r for r in near[-2:] if r.filled > 1 and not shape.is_prose(r) and not _is_key(r)]
    return next((row for row in reversed(several) if not are_units(row, shape)), None)


def _glosses(row: Row, upper: Row, shape: Shape) -> bool:
    """Whether a row gives the units, or the like, of columns that the row above has named."""
    if shape.is_prose(upper) or _is_key(upper) or not row.places & shape.numeric:
        return False
    if are_formats(row) or are_units(row, shape):
        return upper.filled > 1 and (row.line == upper.line + 1 or upper.filled >= row.filled)
    labels = shape.used - shape.numeric
    unlabelled = bool(labels) and all(looks_missing(row.cell(at)) for at in labels)
    return unlabelled and _is_whole(upper, shape) and labels <= upper.places


def are_formats(row: Row) -> bool:
    return all(map(_FORMAT.fullmatch, row.cells)) and any(
        c[:-1] and c[-1] in "sS" for c in row.cells
    )


def are_units(row: Row, shape: Shape) -> bool:
    given = [row.cell(at) for at in shape.numeric if not looks_missing(row.cell(at))]
    # Single capitals, such as D, H and L, are more often the names of groups.
    units = [
        cell for cell in given if _UNIT.fullmatch(cell) and not re.fullmatch("[A-Z][0-9]?", cell)
    ]
    return 2 * len(units) > len(given) and not any(map(looks_numeric, given))


def _commented_header(
    rows: Sequence[Row], above: Sequence[Row], first: Row, shape: Shape
) -> Row | None:
    """NumPy writes its header as a comment, and a name may start with '#'."""
    start = above[-1].line if above and are_units(above[-1], shape) else first.line
    last = next((row for row in reversed(rows) if row.line < start and not row.is_rule), None)
    if last is None or not last.comment or last.has_numbers:
        return None
    if not last.cells[0].strip("#/ ") and len(last.cells) > len(first.cells):
        last = last._replace(cells=last.cells[1:])
    fits = shape.is_covered_by(last.places) and last.filled <= len(first.cells)
    return last if fits else None


def _is_whole(row: Row, shape: Shape) -> bool:
    """Whether it gives each column a name of its own."""
    names = [cell for cell in row.cells if cell]
    sentence = shape.is_prose(row) or row.comment or _is_key(row)
    return shape.is_covered_by(row.places) and len(set(names)) == len(names) and not sentence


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
    if upper.line != top.line - 1 or shape.is_prose(upper) or _is_key(upper):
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
    if upper.places & unnamed and not upper.has_numbers:
        return True
    # Words stacked over every column, as 'Grain' over 'yield'.
    return upper.filled > 2 and upper.places == top.places and not upper.has_numbers
