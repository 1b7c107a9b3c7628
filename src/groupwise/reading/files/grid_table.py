"""A grid to named columns in two steps: find the table's outline, then read what it says."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, islice

import numpy as np

from groupwise.errors import BadInputError, counted
from groupwise.findings import Note
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.numerals import looks_numeric, mark_of
from groupwise.reading.columns.outline import Dialect, Outline, among, spans_in, spans_text
from groupwise.reading.columns.source import LeftOutCell, Source
from groupwise.reading.columns.summaries import is_summary
from groupwise.reading.files import asides, remarks
from groupwise.reading.files.body import Body
from groupwise.reading.files.foot import Foot
from groupwise.reading.files.grid import FIRST_ROWS, Grid, Row, Shape
from groupwise.reading.files.header import find_header
from groupwise.reading.files.names import names_in, parts_in


@dataclass(frozen=True)
class Found:
    """An outline, with the rows that it names."""

    outline: Outline
    header: Sequence[Row]
    body: Body
    notes: Sequence[Note]


def header_of(rows: Sequence[Row], dialect: Dialect, line_word: str) -> list[Row]:
    """Return the header's rows, as stated or else as found. `rows` must have no empty row."""
    if not rows:
        raise BadInputError("The file is empty. It needs a row of column names, then the data.")
    if dialect.header:
        header = [row for row in rows if row.line in dialect.header]
        if len(header) < len(dialect.header):
            line = min(set(dialect.header) - {row.line for row in header})
            raise BadInputError(
                f"The option 'header' names {line_word} {line}, which is empty or past the end. "
                "Count from 1, and count empty lines too."
            )
        return header
    if dialect.lines is None:
        return find_header(rows, dialect.missing)
    first = min(spans_in(dialect.lines))[0]
    above, data = [row for row in rows if row.line < first], _chosen(rows, dialect.lines)
    # Rows of data may lie above the chosen ones, and so may other tables.
    for start in (_last_block(above), 0):
        header = find_header([*above[start:], *data[:FIRST_ROWS]] or rows, dialect.missing)
        if header[-1].line < first and not (start and header[-1].has_numbers):
            return header
    raise BadInputError(
        f"No header was found above {line_word} {first}. The option 'lines' names only the data: "
        "leave the header out of it, and name that with the option 'header'."
    )


def _last_block(rows: Sequence[Row]) -> int:
    """Return the index of the first row after the last gap in the line numbers, or 0."""
    gaps = (at for at in reversed(range(1, len(rows))) if rows[at].line > rows[at - 1].line + 1)
    return next(gaps, 0)


def _chosen(rows: Sequence[Row], lines: str) -> list[Row]:
    return list(compress(rows, among(np.array([row.line for row in rows]), lines)))


def shape_below(header: Sequence[Row], rows: Sequence[Row]) -> Shape:
    """Return the columns' types, as the first rows of values under the header show them."""
    below = list(
        islice((r for r in rows if r.line > header[-1].line and not r.is_rule), FIRST_ROWS // 3)
    )
    values = [row for row in below if row.has_numbers]
    return Shape.of([row for row in values if not row.comment] or values or below)


def decimal_of(rows: Sequence[Row], separator: str | None) -> str:
    """Return the decimal mark that the file suggests. Each response must still show its own."""
    marks = {mark_of(cell) for row in rows[:100] for cell in row.cells[:100]}
    if separator in (",", None) and "." in marks:
        return "."
    return "," if "," in marks or (separator == ";" and "." not in marks) else "."


def outlined(grid: Grid, dialect: Dialect) -> Found:
    """Find the table in a grid: its header, its data, and why each other line is set aside."""
    rows = [row for row in grid.rows if any(row.cells)]
    header = header_of(rows, dialect, grid.line_word)
    names = [label(name) for name in names_in(header)]
    below = [row for row in rows if row.line > header[-1].line]
    aside = {row.line: "above the header" for row in rows[: len(rows) - len(below)]}
    for row in header:
        del aside[row.line]
    if dialect.lines:
        if (first := min(spans_in(dialect.lines))[0]) <= header[-1].line:
            raise BadInputError(
                f"The option 'lines' starts at {first}, but the data lie below the header, in "
                f"{grid.line_word} {header[-1].line}. Correct 'lines' or 'header'."
            )
        chosen = {row.line for row in _chosen(below, dialect.lines)}
        aside |= {row.line: remarks.UNCHOSEN for row in below if row.line not in chosen}
    shape = shape_below(
        header, [row for row in below[: 2 * FIRST_ROWS] if row.line not in aside] or below
    )
    if not dialect.lines:
        aside |= asides.strays(below, header, shape)
    body = Body(below, grid.stretches, dialect).without(aside)
    decimal = dialect.decimal or decimal_of(body.ends, grid.separator)
    notes: list[Note] = []
    long = True
    if body.rows and not dialect.lines:
        blank = {row.line for row in grid.rows if not any(row.cells)}
        foot = Foot(body, shape, len(names), decimal, blank)
        under, doubtful = foot.judged()
        aside, body, long = aside | under, body.without(under), foot.is_long
        notes += remarks.kept_in_doubt(doubtful, grid)
    if dialect.hidden:
        aside |= {row.line: remarks.HIDDEN for row in body.rows if row.line in grid.hidden_rows}
        body = body.without(aside)
    columns = {
        at: name
        for at, name in enumerate(names)
        if (name or grid.stretches or any(row.cell(at) for row in body.rows))
        and not (dialect.hidden and at in grid.hidden_columns)
    }
    ends = body.lines[[0, -1]].tolist() if len(body.lines) else [1, 0]
    outline = Outline(
        header=tuple(row.line for row in header),
        lines=dialect.lines or spans_text(ends[0], ends[1], aside),
        columns=columns,
        aside=aside,
        decimal=decimal,
        separator=grid.separator,
        encoding=grid.encoding,
        sheet=grid.sheet,
    )
    by_reason = defaultdict(list)
    for row in rows if aside else ():
        if row.line in aside:
            by_reason[aside[row.line]].append(row)
    notes += remarks.on_header(header, list(columns.values()), body, grid)
    notes += remarks.on_asides(by_reason, grid, shape, long)
    notes += remarks.on_short_rows(body, names, shape, grid)
    notes += remarks.on_hidden(body, names, grid)
    return Found(outline, header, body, notes)


def table_in(grid: Grid, dialect: Dialect) -> Source:
    """Return the grid's table as a source, refusing one with no data or with uneven rows."""
    found = outlined(grid, dialect)
    outline, body, header = found.outline, found.body, found.header
    if not len(body.lines) or not outline.columns:
        where = f" in the lines {dialect.lines}" if dialect.lines else ""
        raise BadInputError(
            f"The file has no data{where} below its header, {remarks.excerpt(header[-1])} in "
            f"{grid.line_word} {header[-1].line}. It needs column names, then a row for each "
            "value. If that is not the header, set the option 'header'."
        )
    _require_even_rows(body.rows, names_in(header), header[-1].line, grid)
    kept = list(outline.columns)
    merged = {column for row in body.rows for column in row.merged}
    parts = parts_in(header)
    return Source(
        names=list(outline.columns.values()),
        fetch=lambda positions: body.columns([kept[at] for at in positions]),
        ends=lambda positions: [
            Body.series([r.cell(kept[at]) for r in body.ends]) for at in positions
        ],
        lines=body.lines,
        line_word=grid.line_word,
        merged={
            position: np.array([at in row.merged for row in body.rows])
            for position, at in enumerate(kept)
            if at in merged
        },
        left_out_above=None if grid.stretches and dialect.lines else _left_out_above(grid, found),
        dialect=dialect,
        continental=grid.separator is not None and decimal_of(body.ends, grid.separator) == ",",
        notes=[*grid.notes, *found.notes, *remarks.on_commas(body, outline.columns)],
        outline=outline,
        aliases={
            position: [
                name
                for name in {*parts[at], *(r.cell(at) for r in header)}
                if name and not looks_numeric(name)
            ]
            for position, at in enumerate(kept)
            if len(header) > 1 or header[0].comment
        },
    )


def _left_out_above(grid: Grid, found: Found) -> dict[int, dict[int, LeftOutCell]]:
    """Return `Source.left_out_above`. Such a cell may be the label of the rows below it."""
    aside, cells = found.outline.aside, defaultdict[int, dict[int, LeftOutCell]](dict)
    for row in grid.rows if aside else ():
        if aside.get(row.line) in (remarks.UNCHOSEN, remarks.HIDDEN):
            below = int(np.searchsorted(found.body.lines, row.line))
            for position, (at, name) in enumerate(found.outline.columns.items()):
                text = row.cell(at)
                is_label = text and label(text) != name and not is_summary(text)
                if is_label and below < len(found.body.lines):
                    cells[position][below] = LeftOutCell(text, row.has_numbers)
    return cells


def _require_even_rows(rows: Sequence[Row], names: Sequence[str], line: int, grid: Grid) -> None:
    """Raise if a row has more fields than the header; or fewer, where spaces part them."""
    width, widest = len(names), max((len(row.cells) for row in rows), default=0)
    while grid.separator == "," and widest > width and not names[width - 1]:
        width -= 1  # a trailing separator must not make room for the half of a number
    for row in rows:
        if any(row.cells[width:]) or (grid.separator == " " and len(row.cells) < width):
            raise BadInputError(
                f"{grid.line_word.capitalize()} {row.line} has {counted(len(row.cells), 'field')}, "
                f"but the header in {grid.line_word} {line} has {width}: {remarks.excerpt(row)}. "
                "Name every column, put quotes around a value that holds the separator (such as a "
                "decimal comma), or set the option 'separator', 'header' or 'lines'."
            )
