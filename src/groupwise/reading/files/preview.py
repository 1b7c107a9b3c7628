"""A file's first lines as they were read, each with its role, as plain data for a page to show."""

import os
from contextlib import suppress
from typing import Any

import numpy as np

from groupwise.errors import GroupwiseError
from groupwise.reading.columns.engines import collected
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.outline import Dialect, Outline, among
from groupwise.reading.columns.source import Source
from groupwise.reading.files.delimited import OpenQuoteError, rows_in
from groupwise.reading.files.encodings import decoded, normalised
from groupwise.reading.files.grid import Grid, Row
from groupwise.reading.files.grid_table import outlined, table_in
from groupwise.reading.files.narrowing import narrowed
from groupwise.reading.files.opening import Content, File
from groupwise.reading.files.remarks import UNCHOSEN
from groupwise.reading.files.text import Wanted
from groupwise.reading.files.workbook import sheet_meant


def preview(
    path: str | os.PathLike[str], dialect: Dialect, most_rows: int = 200, first_line: int = 1
) -> dict[str, Any]:
    """Return some of a file's lines with their roles, and the settings by which it was read.

    A bad file raises nothing: `error` holds the refusal, and the rest is as far as it got.

    Each of `rows` has its `line`, its `cells`, a `role` ('header', 'data', 'aside', 'empty', or
    'unread' after a refusal) and, if set aside, a `reason`. They are the header, `most_rows`
    lines from `first_line` on, and up to 20 later ones that were set aside. `size` is the number
    of rows of data, and `last_line` that of the file's last line.
    """
    shown: dict[str, Any] = dict.fromkeys(
        ("sheet", "lines", "decimal", "separator", "encoding", "size", "error")
    )
    shown |= {"sheets": [], "header": [], "columns": [], "rows": [], "last_line": 0}
    lines = range(first_line, first_line + most_rows)
    file = File(path, dialect)
    try:
        with file.reading() as content:
            found = _found(file, content, shown, most_rows)
            if isinstance(found, Grid):
                _show_grid(found, dialect, shown, lines)
                shown["columns"] = list(narrowed(table_in(found, dialect), dialect).names)
            else:
                _show_columns(narrowed(found, dialect), shown, lines)
    except GroupwiseError as error:
        shown["error"] = str(error)
    return shown


def _found(file: File, content: Content, shown: dict[str, Any], most_rows: int) -> Grid | Source:
    """Do as `File.found` does, and put the sheets or raw lines in `shown` even if it fails."""
    try:
        sheets = file.sheets(content)
    except GroupwiseError:
        with suppress(GroupwiseError):  # the sheet's name may have been wrong
            shown["sheets"] = list(File(file.path).sheets(content) or ())
        raise
    if sheets is not None:
        shown["sheets"] = list(sheets)
        return sheet_meant(sheets, file.dialect.sheet, ())
    try:
        return file.found(content, Wanted())
    except OpenQuoteError:
        lines = decoded(content.whole(), file.dialect.encoding)[0].split("\n")[:most_rows]
        shown["rows"] = [_row(Row(at, [text]), None) for at, text in enumerate(lines, start=1)]
        raise


def _show_grid(grid: Grid, dialect: Dialect, shown: dict[str, Any], lines: range) -> None:
    """Put a grid's first rows in `shown`, and then their roles if its table can be found."""
    rows = list(grid.rows)
    for stretch in grid.stretches:
        if stretch.first_line < lines.stop and lines.start < stretch.first_line + stretch.height:
            first = max(lines.start, stretch.first_line)
            texts = normalised(stretch.block().decode()).split("\n")[: stretch.height]
            texts = texts[first - stretch.first_line : lines.stop - stretch.first_line]
            rows += rows_in("\n".join(texts), str(grid.separator), first)
    rows.sort(key=lambda row: row.line)
    shown["last_line"] = max((row.line for row in rows if any(row.cells)), default=0)
    shown |= {"sheet": grid.sheet, "separator": grid.separator, "encoding": grid.encoding}
    shown["rows"] = [_row(row, None) for row in rows if row.line in lines]
    found = outlined(grid, dialect)
    outline = found.outline
    later = [row for row in rows if row.line >= lines.stop and row.line in outline.aside][-20:]
    above = [row for row in rows if row.line < lines.start and row.line in outline.header]
    chosen = [*above, *(row for row in rows if row.line in lines), *later]
    shown |= {
        "header": list(outline.header),
        "lines": outline.lines,
        "decimal": outline.decimal,
        "columns": list(outline.columns.values()),
        "size": len(found.body.lines),
        "rows": [_row(row, outline) for row in chosen],
    }


def _row(row: Row, outline: Outline | None) -> dict[str, Any]:
    role, reason = "data", None
    if not any(row.cells):
        role = "empty"
    elif outline is None:
        role = "unread"
    elif row.line in outline.header:
        role = "header"
    elif row.line in outline.aside:
        role, reason = "aside", outline.aside[row.line]
    elif not among(np.array([row.line]), outline.lines)[0]:
        role, reason = "aside", UNCHOSEN
    return {"line": row.line, "cells": list(row.cells), "role": role, "reason": reason}


def _show_columns(source: Source, shown: dict[str, Any], chosen: range) -> None:
    """Put some rows of a format with named columns in `shown`, with the names as line 0."""
    if source.engine is None:
        columns = source.fetch(range(len(source.names)))
        shown["size"] = len(columns[0]) if columns else 0
    else:
        columns = collected(source.engine.head(chosen.stop)).get_columns()
    every = source.line_numbers(np.arange(len(columns[0]) if columns else 0))
    rows = np.flatnonzero((every >= chosen.start) & (every < chosen.stop))
    cells = list(zip(*(column.gather(rows).to_list() for column in columns), strict=True))
    lines, shown["last_line"] = every[rows].tolist(), int(every.max(initial=0))
    shown["columns"] = list(source.names)
    shown["rows"] = [{"line": 0, "cells": list(source.names), "role": "header", "reason": None}] + [
        {"line": line, "cells": list(map(label, row)), "role": "data", "reason": None}
        for line, row in zip(lines, cells, strict=True)
    ]
