"""A workbook's bytes to the rows of the one sheet that is meant."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection
from typing import Any

from groupwise import limits
from groupwise.data.grid import Grid, Row, names_found
from groupwise.data.levels import label
from groupwise.data.source import Directory
from groupwise.errors import GroupwiseError, quoted, unknown
from groupwise.findings import Note

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def workbook_grid(raw: bytes, sheet: str | int | None, wanted: Collection[str]) -> Grid:
    from python_calamine import CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            _require_modest_size(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = book.sheet_names
        sheets = {
            name: _rows(book.get_sheet_by_name(name))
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
    fitting = [
        name
        for name, rows in filled.items()
        if any(names_found(row.cells, wanted) == len(wanted) for row in rows[:300])
    ]
    if len(fitting) != 1:
        why = "More than one could be meant" if fitting else "None has all the formula's columns"
        raise GroupwiseError(
            f"The workbook has the sheets {quoted(filled, 30)}. {why}: "
            "choose one with the option 'sheet'."
        )
    note = Note("sheet", f"Read the sheet {fitting[0]!r}, which alone has the formula's columns.")
    return Grid(filled[fitting[0]], "row", None, [note])


def _named(sheet: str | int, names: list[str]) -> str:
    position = Directory(names).find(sheet) if isinstance(sheet, str) else None
    if position is not None:
        return names[position]
    if str(sheet) in [str(number + 1) for number in range(len(names))]:
        return names[int(sheet) - 1]
    raise unknown(sheet, "a sheet's name, or its number counted from 1", names)


def _rows(sheet: Any) -> list[Row]:
    top = sheet.start[0] if sheet.start else 0
    return [
        Row(top + index, [label(cell) for cell in cells], cells)
        for index, cells in enumerate(sheet.to_python(skip_empty_area=True), start=1)
    ]


def _require_modest_size(raw: bytes) -> None:
    """The reader lays a sheet out in full, so one stray far cell could take all memory."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            entries = archive.infolist()
            limits.UNPACKED_BYTES.check(sum(entry.file_size for entry in entries), "The workbook")
            for entry in entries:
                if re.search(r"worksheets/[^/]*\.xml$", entry.filename):
                    limits.SHEET_CELLS.check(_extent(archive.read(entry)), "The workbook")
    except (zipfile.BadZipFile, zlib.error) as error:
        raise GroupwiseError(f"The workbook is damaged ({error}). Save it again.") from None


def _extent(sheet_xml: bytes) -> int:
    cells = re.findall(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)([0-9]+)"[^>/]*>', sheet_xml)
    if not cells:
        return 0
    last = max({letters for letters, _ in cells}, key=lambda letters: (len(letters), letters))
    columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
    return int(columns * max(int(row) for _, row in cells))
