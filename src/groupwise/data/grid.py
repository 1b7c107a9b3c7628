"""Rows of cells to a table: finding the header, and setting aside what is not data."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from groupwise.data.frames import series_of
from groupwise.data.levels import label
from groupwise.data.numerals import looks_missing, looks_numeric, mark_of
from groupwise.data.source import Dialect, Source, folded, of_columns, place
from groupwise.errors import GroupwiseError, counted, quoted
from groupwise.findings import Note

_SAMPLE = 300
_RULE = re.compile(r"[-=_:+ ]{3,}")
_FOOTNOTE = re.compile(
    r"[*\u2020\u2021#\u00b9\u00b2]|\w+ ?: |\(?[a-z0-9]\) |notes?\b", re.IGNORECASE
)


class Row(NamedTuple):
    line: int
    cells: list[str]
    #: A workbook's cells with their types.
    typed: Sequence[Any] | None = None


@dataclass
class Grid:
    rows: list[Row]
    line_word: str
    separator: str | None
    notes: list[Note]


def names_found(cells: Sequence[str], wanted: Collection[str]) -> int:
    """How many of the wanted names, which are folded, are among these cells."""
    return len({folded(cell) for cell in cells}.intersection(wanted)) if wanted else 0


def table_in(grid: Grid, dialect: Dialect, wanted: Collection[str]) -> Source:
    rows = [row for row in grid.rows if any(row.cells)]
    if not rows:
        raise GroupwiseError("The file is empty. It needs a row of column names, then the data.")
    start = _header_index(rows, wanted)
    header = rows[start]
    skipped = defaultdict(list, {"above the header": rows[:start]})
    body: list[Row] = []
    for row in rows[start + 1 :]:
        reason = _why_not_data(row, header)
        (skipped[reason] if reason else body).append(row)
    if not body:
        raise GroupwiseError(
            f"The file has no data below its header, {quoted(filter(None, header.cells))} in "
            f"{grid.line_word} {header.line}. It needs column names, then a row for each value."
        )
    numeric = _numeric_columns(body[1 : _SAMPLE + 1], len(header.cells))
    if _holds_units(body, numeric):
        skipped["units"].append(body.pop(0))
    end = _footnotes_start(body, numeric, {row.line for row in grid.rows if not any(row.cells)})
    body, skipped["footnotes"] = body[:end], body[end:]
    _require_even_rows(body, header, grid)
    notes = grid.notes + [
        Note("skipped", f"Skipped {_where(grid, aside)} ({reason}): {_excerpt(aside[0])}.")
        for reason, aside in skipped.items()
        if aside
    ]
    return _source(header, body, grid, dialect, notes)


def _where(grid: Grid, rows: Sequence[Row]) -> str:
    return place(grid.line_word, [row.line for row in rows])


def _excerpt(row: Row) -> str:
    return quoted([" ".join(filter(None, row.cells))])


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    if first.startswith(("# ", "##", "//")):
        return True
    return first.startswith("#") and _filled(row) == 1 and not looks_missing(first)


def _header_index(rows: Sequence[Row], wanted: Collection[str]) -> int:
    """The first row with most of the wanted names; else the first full row that heads numbers."""
    head = rows[:_SAMPLE]
    matches = [names_found(row.cells, wanted) * (_filled(row) > 1) for row in head]
    if max(matches) >= min(len(wanted), 2) > 0:
        return matches.index(max(matches))
    with_numbers = [row for row in head if any(map(looks_numeric, row.cells))] or head
    usual = Counter(map(_filled, with_numbers)).most_common(1)[0][0]
    full = [
        index
        for index, row in enumerate(head)
        if _filled(row) >= max(2, usual - 1) and not _is_comment(row)
    ] or [0]
    # A title may have several cells too. It is narrower than the header, or stands apart.
    for index, following in pairwise(full):
        row, below = head[index], head[following]
        heads_data = any(map(looks_numeric, below.cells))
        apart = below.line > row.line + 1 and not heads_data
        if not (apart or (_filled(row) < _filled(below) and (row.cells[0] or not heads_data))):
            return index
    return full[0]


def _why_not_data(row: Row, header: Row) -> str | None:
    first = row.cells[0]
    if first == header.cells[0] and row.cells[: len(header.cells)] == header.cells:
        return "the header again"
    if first[:1] in ("#", "/") and _is_comment(row) and not _fits_numbers(row, header):
        return "comments"
    if first[:1] in "-=_:+" and all(_RULE.fullmatch(cell) for cell in row.cells if cell):
        return "ruled lines"
    return None


def _fits_numbers(row: Row, header: Row) -> bool:
    """Such as '# 1,4.2': a level that merely starts like a comment."""
    numbered = looks_numeric(row.cells[0].lstrip("#/ "))
    return numbered and len(row.cells) == len(header.cells)


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _numeric_columns(rows: Sequence[Row], width: int) -> list[int]:
    def mostly_numbers(column: int) -> bool:
        given = [cell for row in rows[:30] if not looks_missing(cell := _cell(row, column))]
        return 2 * sum(map(looks_numeric, given)) > len(given)

    return [column for column in range(width) if mostly_numbers(column)]


def _holds_units(body: Sequence[Row], numeric: Sequence[int]) -> bool:
    """Words over every column of numbers, and no level that the data go on to use."""
    first, rest = body[0], body[1:]
    over_numbers = [cell for column in numeric if not looks_missing(cell := _cell(first, column))]
    if not over_numbers or any(re.fullmatch(r"[-+<>\d.,\s]+\w?", cell) for cell in over_numbers):
        return False
    return not any(
        cell and any(_cell(row, column) == cell for row in rest)
        for column, cell in enumerate(first.cells)
    )


def _footnotes_start(body: Sequence[Row], numeric: Sequence[int], blank: Collection[int]) -> int:
    """Footnotes are last, unlike any level, and hold no numbers unless marked and set apart."""
    end = len(body)
    seen = {cell for row in body[:-20] for cell in row.cells[:2]}
    apart = [index for index in range(max(end - 20, 1), end) if body[index].line - 1 in blank]
    while end > max(1, len(body) - 20):
        row = body[end - 1]
        text = next(cell for cell in row.cells if cell)
        if text in seen or any(text in other.cells for other in body[-20 : end - 1]):
            break
        marked, set_apart = bool(_FOOTNOTE.match(text)), bool(apart) and end > apart[0]
        words = not looks_numeric(text) and " " in text
        if any(looks_numeric(_cell(row, column)) for column in numeric):
            footnote = marked and set_apart and words
        else:
            footnote = not looks_numeric(text) and (marked or set_apart or _filled(row) == 1)
            footnote &= marked or words or _filled(row) == 1
        if not footnote:
            break
        end -= 1
    return end


def _require_even_rows(body: Sequence[Row], header: Row, grid: Grid) -> None:
    width = len(header.cells)
    while grid.separator == "," and not header.cells[width - 1] and _ragged(body, width):
        width -= 1  # a trailing separator must not make room for the half of a number
    for row in body:
        uneven = any(row.cells[width:]) or (grid.separator == " " and len(row.cells) < width)
        if uneven:
            raise GroupwiseError(
                f"{grid.line_word.capitalize()} {row.line} has {counted(len(row.cells), 'field')}, "
                f"but the header in {grid.line_word} {header.line} has {width}: {_excerpt(row)}. "
                "Put quotes around a value that holds the separator, such as a decimal comma, "
                "or set the option 'separator'."
            )


def _ragged(body: Sequence[Row], width: int) -> bool:
    return any(len(row.cells) > width for row in body)


def _source(
    header: Row, body: list[Row], grid: Grid, dialect: Dialect, notes: list[Note]
) -> Source:
    width = len(header.cells)
    cells = [row.typed or row.cells for row in body]
    padded = (row if len(row) >= width else [*row, *[""] * (width - len(row))] for row in cells)
    columns = [
        (label(name), values)
        for name, values in zip(header.cells, zip(*padded, strict=False), strict=False)
        if name or any(value != "" for value in values)
    ]
    marks = {mark_of(cell) for row in body[:100] for cell in row.cells[:100]}
    continental = "." not in marks and (grid.separator == ";" or "," in marks)
    return Source(
        names=[name for name, _ in columns],
        fetch=of_columns([series_of(values, dialect) for _, values in columns]),
        lines=np.array([row.line for row in body]),
        line_word=grid.line_word,
        dialect=dialect,
        continental=continental and grid.separator is not None,
        notes=notes,
    )
