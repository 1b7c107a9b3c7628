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


def preview(path: str | os.PathLike[str], dialect: Dialect, most_rows: int = 200) -> dict[str, Any]:
    """Return a file's first lines with their roles, and the settings by which it was read.

    A bad file raises nothing: `error` holds the refusal, and the rest is as far as it got.

    Each of `rows` has its `line`, its `cells`, a `role` ('header', 'data', 'aside', 'empty', or
    'unread' after a refusal) and, if set aside, a `reason`. They are the first `most_rows` lines,
    then up to 20 more that were set aside. `size` is the number of rows of data.
    """
    shown: dict[str, Any] = dict.fromkeys(
        ("sheet", "lines", "decimal", "separator", "encoding", "size", "error")
    )
    shown |= {"sheets": [], "header": [], "columns": [], "rows": []}
    file = File(path, dialect)
    try:
        with file.reading() as content:
            found = _found(file, content, shown, most_rows)
            if isinstance(found, Grid):
                _show_grid(found, dialect, shown, most_rows)
                shown["columns"] = list(narrowed(table_in(found, dialect), dialect).names)
            else:
                _show_columns(narrowed(found, dialect), shown, most_rows)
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


def _show_grid(grid: Grid, dialect: Dialect, shown: dict[str, Any], most_rows: int) -> None:
    """Put a grid's first rows in `shown`, and then their roles if its table can be found."""
    rows = list(grid.rows)
    for stretch in grid.stretches:
        if stretch.first_line <= most_rows:
            lines = normalised(stretch.block().decode()).split("\n")[
                : min(most_rows, stretch.height)
            ]
            rows += rows_in("\n".join(lines), str(grid.separator), stretch.first_line)
    rows.sort(key=lambda row: row.line)
    shown |= {"sheet": grid.sheet, "separator": grid.separator, "encoding": grid.encoding}
    shown["rows"] = [_row(row, None) for row in rows[:most_rows]]
    found = outlined(grid, dialect)
    outline = found.outline
    later = [row for row in rows[most_rows:] if row.line in outline.aside][-20:]
    shown |= {
        "header": list(outline.header),
        "lines": outline.lines,
        "decimal": outline.decimal,
        "columns": list(outline.columns.values()),
        "size": len(found.body.lines),
        "rows": [_row(row, outline) for row in [*rows[:most_rows], *later]],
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


def _show_columns(source: Source, shown: dict[str, Any], most_rows: int) -> None:
    """Put the first rows of a format with named columns in `shown`, with the names as line 0."""
    if source.engine is None:
        columns = source.fetch(range(len(source.names)))
        shown["size"] = len(columns[0]) if columns else 0
    else:
        columns = collected(source.engine.head(most_rows)).get_columns()
    cells = list(zip(*(column.head(most_rows).to_list() for column in columns), strict=True))
    lines = source.line_numbers(np.arange(len(cells))).tolist()
    shown["columns"] = list(source.names)
    shown["rows"] = [{"line": 0, "cells": list(source.names), "role": "header", "reason": None}] + [
        {"line": line, "cells": list(map(label, row)), "role": "data", "reason": None}
        for line, row in zip(lines, cells, strict=True)
    ]
