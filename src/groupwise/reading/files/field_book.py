"""The field book's stored format. Every later release must open what this one writes.

One column of one sheet holds a line of text in each cell, which any spreadsheet keeps as it is:

    groupwise = 1                      a saved analysis, as `request.saved` has it
    analysis = "report"
    formula = "y ~ variety | block"

    groupwise_field_book = 1           from here on, the plan: TOML too, with its own version
    design = "blocks"
    seed = 1
    responses = ["y"]
    columns = ["plot", "row", "col", "block", "variety"]
    plots = [
    ["1", "1", "1", "1", "Birch"],     each plot's labels, in the order of `columns`
    ]

Both that sheet and the sheet of plots are found by what they hold, whatever they are called.
"""

import io
import json
import os
import re
import tomllib
import zipfile
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from groupwise import limits
from groupwise.errors import BadInputError, GroupwiseError, quoted
from groupwise.findings.tables import Table
from groupwise.findings.whole import FieldBook
from groupwise.paths import expanded
from groupwise.reading.columns.source import folded
from groupwise.reading.files.grid import FIRST_ROWS, Grid, Row
from groupwise.reading.files.opening import File
from groupwise.reading.files.workbook import SIGNATURES, workbook_grids
from groupwise.request.record import Record
from groupwise.request.saved import as_toml, from_toml

#: Raise it only for a change that an earlier release would misread; and go on reading the old.
VERSION = 1
PLOTS_SHEET, PLOT = "Plots", "plot"
_KEY = "groupwise_field_book"
_START_OF_PLAN = re.compile(rf"{_KEY}\s*=")
_RESTORE = "Copy that sheet from the book as it was planned, or give a formula to 'report'."


@dataclass(frozen=True)
class StoredBook:
    """A field book as it was read: its analysis, its plan, and all its other sheets."""

    analysis: Record
    design: str
    seed: int
    responses: Sequence[str]
    #: The planned label of each plot, by column.
    planned: Mapping[str, Sequence[str]]
    sheets: Mapping[str, Grid]

    def plots_sheet(self, needed: Collection[str]) -> str:
        """Return the name of the one sheet that has the `needed` columns, and measurements."""
        headers = {name: self._header(grid) for name, grid in self.sheets.items()}
        lacking = {
            name: [column for column in needed if folded(column) not in map(folded, header.cells)]
            for name, header in headers.items()
            if header
        }
        fitting = [name for name, columns in lacking.items() if not columns]
        if not fitting:
            nearest = min(lacking.values(), key=len, default=needed)
            raise BadInputError(
                f"The field book's sheet of plots has no column {quoted(nearest, joiner='or')}. "
                "Put back the heading or the column, or give a formula to 'report'."
            )
        # Beside the plots there may be a blank copy, or a summary with no plot numbers.
        filled = [name for name in fitting if self.has_measurements(name)] or fitting[:1]
        numbered = [name for name in filled if (h := headers[name]) and h.names_found([PLOT])]
        if len(numbered or filled) > 1:
            raise BadInputError(
                f"The sheets {quoted(numbered or filled)} all hold plots with measurements. Keep "
                "one; or on the sheet with the analysis, above 'groupwise_field_book', add the "
                'lines [data] and sheet = "NAME".'
            )
        return (numbered or filled)[0]

    def has_measurements(self, sheet: str) -> bool:
        """Whether a sheet of plots holds anything outside the columns that the plan filled."""
        grid = self.sheets[sheet]
        if (header := self._header(grid)) is None:
            return False
        ours = set(map(folded, self.planned))
        planned = {at for at, name in enumerate(header.cells) if folded(name) in ours}
        return any(row.places - planned for row in grid.rows if row.line > header.line)

    def _header(self, grid: Grid) -> Row | None:
        """Return the first row that names the most of the planned columns and responses."""
        names = {folded(name) for name in [*self.planned, *self.responses]}
        best = max(grid.rows[:FIRST_ROWS], key=lambda row: row.names_found(names), default=None)
        return best if best and best.names_found(names) > 1 else None


def stored_lines(book: FieldBook, plots: Table) -> list[str]:
    """Return the lines that store a plan's analysis, and the labels of each of its plots."""

    def toml(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)  # for printable text, the two are the same

    labels = zip(*(map(str, plots.values(name)) for name in plots.columns), strict=True)
    return [
        *as_toml(book.analysis).split("\n"),
        "# The analysis above may be edited. Below is the plan, which must stay as it is.",
        f"{_KEY} = {VERSION}",
        f"design = {toml(book.design)}",
        f"seed = {book.seed}",
        f"responses = {toml(list(book.responses))}",
        f"columns = {toml(list(plots.columns))}",
        "plots = [",
        *(f"{toml(plot)}," for plot in labels),
        "]",
    ]


def stored_book(path: str | os.PathLike[str]) -> StoredBook | None:
    """Return the field book at a path; None for any other file."""
    if not expanded(path).is_file():
        return None  # a pipe can be read only once
    with File(path).reading() as content:
        if not content.window(0, 8).startswith(SIGNATURES):
            return None
        raw = content.whole()
    if not _may_be_a_book(raw):
        return None
    sheets = workbook_grids(raw)
    found = [
        (name, at, column)
        for name, grid in sheets.items()
        for at, row in enumerate(grid.rows)
        for column, cell in enumerate(row.cells)
        if _START_OF_PLAN.match(cell)
    ]
    if not found:
        return None
    if len(found) > 1:
        raise BadInputError(
            f"The workbook holds several plans, in {quoted(name for name, *_ in found)}. Keep one."
        )
    ((name, start, column),) = found
    lines = [row.cell(column) for row in sheets.pop(name).rows]
    where = f"the sheet {name} of {Path(path).name}"
    plan = _plan_in("\n".join(lines[start:]), where)
    return StoredBook(from_toml("\n".join(lines[:start]).encode(), where), *plan, sheets)


def _may_be_a_book(raw: bytes) -> bool:
    """Whether a workbook is worth reading: a look at its text is much quicker than its cells."""
    if not raw.startswith(b"PK"):
        return b"W\0o\0r\0k\0b\0o\0o\0k\0" in raw  # the stream that an .xls file has
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            parts = archive.infolist()
            limits.UNPACKED_BYTES.check(sum(part.file_size for part in parts), "The workbook")
            texts = map(archive.read, parts)
            return any(_KEY.encode() in text or _KEY.encode("utf-16-le") in text for text in texts)
    except Exception:  # whatever is wrong with it, the reader of workbooks will say
        return False


def _plan_in(text: str, where: str) -> tuple[str, int, list[str], dict[str, Sequence[str]]]:
    """Return the design, seed, responses and planned columns that the stored plan gives."""
    try:
        version = tomllib.loads(text.partition("\n")[0])[_KEY]
        is_later = version > VERSION
        if not is_later:
            plan = tomllib.loads(text)
            columns = zip(plan["columns"], zip(*plan["plots"], strict=True), strict=True)
            planned: dict[str, Sequence[str]] = {
                str(name): list(map(str, labels)) for name, labels in columns
            }
            if PLOT not in planned:
                raise KeyError(PLOT)
            return str(plan["design"]), plan["seed"], list(map(str, plan["responses"])), planned
    except (ValueError, KeyError, TypeError, RecursionError):
        raise BadInputError(f"The plan in {where} is damaged. {_RESTORE}") from None
    raise BadInputError(
        f"The plan in {where} has '{_KEY} = {version}', a later version of the format than this "
        f"release reads ({VERSION}). Install a newer groupwise."
    )


def require_no_measurements(path: str | os.PathLike[str]) -> None:
    """Refuse a path that holds a field book in which anything has been filled in."""
    is_kept = True  # a book too damaged to read may hold measurements too
    with suppress(GroupwiseError):
        book = stored_book(path)
        is_kept = book is not None and any(map(book.has_measurements, book.sheets))
    if is_kept:
        raise BadInputError(
            f"{os.fspath(path)!r} is a field book that has been filled in or changed, and is never "
            "written over. Choose another name."
        )
