"""A grid to named columns, with a note of every row that is left out."""

from collections.abc import Collection, Sequence

import numpy as np

from groupwise.columns.frames import series_of
from groupwise.columns.levels import label
from groupwise.columns.numerals import mark_of
from groupwise.columns.source import Dialect, Source, of_columns, place
from groupwise.errors import GroupwiseError, counted, quoted
from groupwise.files.asides import set_aside
from groupwise.files.grid import Grid, Row
from groupwise.files.header import find_header, with_subheads
from groupwise.findings import Note
from groupwise.findings.notes import info


def table_in(grid: Grid, dialect: Dialect, wanted: Collection[str]) -> Source:
    rows = [row for row in grid.rows if any(row.cells)]
    if not rows:
        raise GroupwiseError("The file is empty. It needs a row of column names, then the data.")
    start, header = find_header(rows, wanted)
    above, below, notes = rows[:start], rows[start + 1 :], list(grid.notes)
    if below and (joined := with_subheads(header, below[0], wanted)):
        where = place(grid.line_word, [header.line, below[0].line])
        notes.append(info("header", f"The header takes up {where}: {quoted(joined.cells)}."))
        header, below = joined, below[1:]
    body, aside = set_aside(below, header, {row.line for row in grid.rows if not any(row.cells)})
    if not body:
        raise GroupwiseError(
            f"The file has no data below its header, {quoted(filter(None, header.cells))} in "
            f"{grid.line_word} {header.line}. It needs column names, then a row for each value."
        )
    _require_even_rows(body, header, grid)
    for reason, skipped in ({"above the header": above} | aside).items():
        if skipped:
            where = place(grid.line_word, [row.line for row in skipped])
            notes.append(info("skipped", f"Skipped {where} ({reason}): {_excerpt(skipped[0])}."))
    return _source(header, body, grid, dialect, notes)


def _excerpt(row: Row) -> str:
    return quoted([" ".join(filter(None, row.cells))])


def _require_even_rows(body: Sequence[Row], header: Row, grid: Grid) -> None:
    width, widest = len(header.cells), max(len(row.cells) for row in body)
    while grid.separator == "," and widest > width and not header.cells[width - 1]:
        width -= 1  # a trailing separator must not make room for the half of a number
    for row in body:
        if any(row.cells[width:]) or (grid.separator == " " and len(row.cells) < width):
            raise GroupwiseError(
                f"{grid.line_word.capitalize()} {row.line} has {counted(len(row.cells), 'field')}, "
                f"but the header in {grid.line_word} {header.line} has {width}: {_excerpt(row)}. "
                "Name every column, put quotes around a value that holds the separator (such as a "
                "decimal comma), or set the option 'separator'."
            )


def _source(
    header: Row, body: list[Row], grid: Grid, dialect: Dialect, notes: list[Note]
) -> Source:
    width = len(header.cells)
    cells = [row.typed or row.cells for row in body]
    padded = (row if len(row) >= width else [*row, *[""] * (width - len(row))] for row in cells)
    columns = list(zip(*padded, strict=False))
    kept = [at for at in range(width) if header.cells[at] or any(v != "" for v in columns[at])]
    merged = {column for row in body for column in row.merged}
    return Source(
        names=[label(header.cells[at]) for at in kept],
        fetch=of_columns([series_of(columns[at], dialect) for at in kept]),
        lines=np.array([row.line for row in body]),
        line_word=grid.line_word,
        merged={
            position: np.array([at in row.merged for row in body])
            for position, at in enumerate(kept)
            if at in merged
        },
        dialect=dialect,
        continental=_is_continental(body, grid.separator),
        notes=notes,
    )


def _is_continental(body: Sequence[Row], separator: str | None) -> bool:
    marks = {mark_of(cell) for row in body[:100] for cell in row.cells[:100]}
    if separator is None or (separator == "," and "." in marks):
        return False
    return "," in marks or (separator == ";" and "." not in marks)
