"""A workbook's bytes to a grid for each sheet, and the choice of the one that is meant."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from groupwise import limits
from groupwise.errors import BadInputError, GroupwiseError, SeveralSheetsError, quoted, unknown
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.source import Directory, place
from groupwise.reading.files import unseen, xlsx
from groupwise.reading.files.grid import FIRST_ROWS, Grid, Row, is_comment
from groupwise.reading.files.unseen import Cell, Unseen

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def workbook_grids(raw: bytes, sheet: str | int | None = None) -> dict[str, Grid]:
    """Return a grid for each sheet, by name. If a sheet is chosen, the others are left empty."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        known = _inspected(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        chosen = None if sheet is None else _named(sheet, book.sheet_names)
        grids = {name: Grid([]) for name in book.sheet_names}
        for about in book.sheets_metadata:
            if chosen in (None, about.name):
                grid = _grid(book.get_sheet_by_name(about.name), known.get(about.name))
                if about.visible != SheetVisibleEnum.Visible and sheet is None:
                    message = f"The sheet {about.name!r} is hidden, but was read (option 'sheet')."
                    grid.notes.append(caution("hidden", message))
                grids[about.name] = grid
    except (GroupwiseError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the reader's Rust panics are not Exceptions
        raise BadInputError(
            f"The workbook cannot be read ({error}). If it has a password, remove it; "
            "otherwise save it again as .xlsx or CSV."
        ) from None
    return grids


def _inspected(raw: bytes) -> dict[str, Unseen]:
    """Return what is unseen in each sheet, refusing an archive that is too large or no workbook."""
    if not raw.startswith(b"PK"):
        return unseen.in_xls(raw)
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        limits.UNPACKED_BYTES.check(size, "The workbook")
        parts = set(archive.namelist())
        if "word/document.xml" in parts:
            raise BadInputError("The file is a Word document. Copy its table into a workbook.")
        if "content.xml" in parts:
            return unseen.in_ods(archive.read("content.xml"))
        if "[Content_Types].xml" not in parts:
            raise BadInputError("The file is a zip archive. Unpack it, and give the file inside.")
        return xlsx.inspected(archive)


def sheet_meant(
    grids: Mapping[str, Grid], sheet: str | int | None, wanted: Collection[str]
) -> Grid:
    """Return the sheet that was chosen, or else the only one that fits the `wanted` names."""
    filled = {name: grid for name, grid in grids.items() if any(any(r.cells) for r in grid.rows)}
    notes = []
    if sheet is not None:
        name = _named(sheet, list(grids))
    elif len(filled) > 1:
        name = _fitting(filled, wanted)
        message = f"Read the sheet {name!r}, the only one that fits, of {quoted(filled)}"
        notes.append(info("sheet", f"{message} (option 'sheet')."))
    else:
        name = next(iter(filled or grids), "")
    grid = grids.get(name, Grid([]))
    return replace(grid, sheet=name, notes=[*notes, *grid.notes])


def _fitting(grids: Mapping[str, Grid], wanted: Collection[str]) -> str:
    """Return the name of the one sheet with a table of the wanted names, or raise."""
    tables = {
        name: grid.rows[:FIRST_ROWS]
        for name, grid in grids.items()
        if any(row.filled > 1 and row.has_numbers for row in grid.rows[:FIRST_ROWS])
    }
    fitting = [
        name
        for name, rows in tables.items()
        if len(tables) == 1 or any(row.names_found(wanted) == len(wanted) for row in rows)
    ]
    if len(fitting) == 1:
        return fitting[0]
    why = "More than one could be meant" if fitting else "None has all the formula's columns"
    raise SeveralSheetsError(
        f"The workbook has the sheets {quoted(grids, 30)}. {why}: check the names in the "
        "formula, or choose one with the option 'sheet'."
    )


def _named(sheet: str | int, names: list[str]) -> str:
    """Return the name of the sheet that the user gave by name, or by number from 1."""
    position = Directory(names).find(sheet) if isinstance(sheet, str) else None
    if position is not None:
        return names[position]
    if str(sheet) in [str(number + 1) for number in range(len(names))]:
        return names[int(sheet) - 1]
    raise unknown(sheet, "a sheet's name, or its number counted from 1", names)


def _apply_signs(table: list[list[Any]], signs: Mapping[Cell, str]) -> list[Note]:
    """Write into the table each '<' or '>' that only a format shows, and return the notes.

    Laboratories mark a non-detect by a number format that shows '<' before its limit.
    """
    limited, shares = [], []
    for (row, column), sign in signs.items():
        value = table[row][column] if row < len(table) and column < len(table[row]) else None
        if type(value) not in (int, float):
            continue
        if sign == "%":
            shares.append(row + 1)
        else:
            table[row][column] = sign + label(value)
            limited.append(row + 1)
    notes = []
    if limited:
        where = place("row", sorted(set(limited)))
        message = f"Numbers that are formatted with '<' or '>' were read as limits, in {where}."
        notes.append(info("formats", message))
    if shares:
        message = "Cells that are formatted as per cent were read as fractions: 12% is 0.12."
        notes.append(info("percent-cells", message))
    return notes


def _grid(sheet: Any, known: Unseen | None) -> Grid:
    """Return a sheet as a grid, with its errors, merges and hidden rows put back."""
    notes = []
    if known is None:
        message = (
            "In this kind of workbook, hidden rows cannot be told from others, and a cell with an "
            "error is read as empty. Save it as .xlsx to have both pointed out."
        )
        known, notes = Unseen(), [caution("hidden", message)]
    table = sheet.to_python(skip_empty_area=False)
    for (row, column), text in known.faults.items():
        table += [[] for _ in range(row + 1 - len(table))]
        table[row] += [""] * (column + 1 - len(table[row]))
        table[row][column] = text
    notes += _apply_signs(table, known.signs)
    width = max(map(len, table), default=0)
    margin = min([sheet.start[1] if sheet.start else 0, *(column for _, column in known.faults)])
    merged: dict[int, set[int]] = defaultdict(set)
    joined: dict[int, set[int]] = defaultdict(set)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or known.merges:
        for row in range(top + 1, min(bottom + 1, len(table))):
            merged[row].add(left - margin)
        joined[top].update(range(left + 1 - margin, min(right + 1, width) - margin))
    rows = []
    for at, values in enumerate(table):
        typed = (values + [""] * (width - len(values)))[margin:]
        cells = [label(cell) for cell in typed]
        comment = is_comment(cells) and not any(cells[1:])  # nobody comments out a sheet's row
        rows.append(Row(at + 1, cells, typed, merged.get(at, ()), joined.get(at, ()), comment))
    return Grid(
        rows,
        notes=notes,
        hidden_rows={row + 1 for row in known.rows},
        hidden_columns={column - margin for column in known.columns},
    )
