"""A workbook's bytes to the rows of the one sheet that is meant."""

import io
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from groupwise.columns.levels import label
from groupwise.columns.source import Directory
from groupwise.errors import GroupwiseError, quoted, unknown
from groupwise.files import xlsx
from groupwise.files.grid import SAMPLE, Grid, Row
from groupwise.findings.notes import info

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def workbook_grid(raw: bytes, sheet: str | int | None, wanted: Collection[str]) -> Grid:
    from python_calamine import CalamineWorkbook

    try:
        faults = xlsx.inspected(raw) if raw.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = book.sheet_names
        sheets = {
            name: _rows(book.get_sheet_by_name(name), faults.get(name, {}))
            for name in (names if sheet is None else [_named(sheet, names)])
        }
    except (GroupwiseError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the reader's Rust panics are not Exceptions
        raise GroupwiseError(
            f"The workbook cannot be read ({error}). If it has a password, remove it; "
            "otherwise save it again as .xlsx or CSV."
        ) from None
    filled = {name: rows for name, rows in sheets.items() if any(any(r.cells) for r in rows)}
    if len(filled) < 2:
        return Grid(next(iter(filled.values()), []), "row", None, [])
    name = _meant(filled, wanted)
    note = info("sheet", f"Read the sheet {name!r}, the only one that fits, of {quoted(filled)}.")
    return Grid(filled[name], "row", None, [note])


def _meant(sheets: Mapping[str, list[Row]], wanted: Collection[str]) -> str:
    """The sheet with a table that has the wanted names."""
    tables = {
        name: rows[:SAMPLE]
        for name, rows in sheets.items()
        if any(row.filled > 1 and row.has_numbers for row in rows[:SAMPLE])
    }
    fitting = [
        name
        for name, rows in tables.items()
        if len(tables) == 1 or any(row.names_found(wanted) == len(wanted) for row in rows)
    ]
    if len(fitting) == 1:
        return fitting[0]
    why = "More than one could be meant" if fitting else "None has all the formula's columns"
    raise GroupwiseError(
        f"The workbook has the sheets {quoted(sheets, 30)}. {why}: check the names in the "
        "formula, or choose one with the option 'sheet'."
    )


def _named(sheet: str | int, names: list[str]) -> str:
    position = Directory(names).find(sheet) if isinstance(sheet, str) else None
    if position is not None:
        return names[position]
    if str(sheet) in [str(number + 1) for number in range(len(names))]:
        return names[int(sheet) - 1]
    raise unknown(sheet, "a sheet's name, or its number counted from 1", names)


def _rows(sheet: Any, faults: xlsx.Faults) -> list[Row]:
    table = sheet.to_python(skip_empty_area=False)
    for (row, column), text in faults.items():
        table += [[] for _ in range(row + 1 - len(table))]
        table[row] += [""] * (column + 1 - len(table[row]))
        table[row][column] = text
    merged = defaultdict(set)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in range(top + 1, min(bottom + 1, len(table))):
            merged[row].add(left)
    width = max(map(len, table), default=0)
    margin = sheet.start[1] if sheet.start else 0
    rows = []
    for at, cells in enumerate(table):
        typed = (cells + [""] * (width - len(cells)))[margin:]
        columns = [column - margin for column in merged.get(at, ())]
        rows.append(Row(at + 1, [label(cell) for cell in typed], typed, columns))
    return rows
