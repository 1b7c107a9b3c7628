"""The field book: a plan as a workbook to carry out and fill in.

Only the sheet of plots holds numbers. Every other cell is text, so that a reader of tables finds
just one table in the book. `reading.files.field_book` has the stored format.
"""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from groupwise.findings import Findings, Note
from groupwise.findings.tables import Table
from groupwise.findings.whole import FieldBook
from groupwise.output.document import MARKS
from groupwise.reading.columns.levels import label
from groupwise.reading.files.field_book import PLOTS_SHEET, stored_lines

_TINTS = ("#FFFFFF", "#E4EEF6")
#: A paragraph is set in rows of so many letters, as a wrapped cell would widen its column.
_LINE = 90
#: The height of a line of text in a cell of the map.
_POINTS_A_LINE = 14


def field_book(findings: Findings, book: FieldBook) -> bytes:
    """Return the workbook: the plots, the map, the skeleton, and the analysis with the plan."""
    import xlsxwriter

    plots, stream = findings.tables["plots"], io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as file:
        sheets = _Sheets(file)
        sheets.plots(plots, book)
        sheets.map(plots, book)
        sheets.skeleton(findings)
        sheets.stored(stored_lines(book, plots))
    return stream.getvalue()


def plots_by_site(plots: Table, book: FieldBook) -> dict[str, Table]:
    """Return each site's plots by its name, which is empty if there is one site with none."""
    if book.site is None:
        return {"": plots}
    sites = plots[book.site]
    starts = [0, *(np.flatnonzero(sites[1:] != sites[:-1]) + 1)]
    ends = [*starts[1:], len(plots)]
    return {sites[a]: plots.take(slice(a, b)) for a, b in zip(starts, ends, strict=True)}


class _Sheets:
    """Writes each sheet. Text is always written as text, never as a formula or a link."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._styles: dict[str, Any] = {}

    def _style(self, **look: Any) -> Any:
        if repr(look) not in self._styles:
            self._styles[repr(look)] = self._file.add_format(look)
        return self._styles[repr(look)]

    def _sheet(self, name: str) -> Any:
        sheet = self._file.add_worksheet(name)
        sheet.fit_to_pages(1, 0)
        sheet.hide_gridlines(2)
        return sheet

    def plots(self, plots: Table, book: FieldBook) -> None:
        """Write a ruled row for each plot, with an empty cell for each response."""
        sheet = self._sheet(PLOTS_SHEET)
        sheet.hide_gridlines(0)
        columns = {name: plots.values(name) for name in plots.columns}
        columns |= {name: [] for name in book.responses}
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.set_default_row(20)
        plain = self._style(align="center", valign="vcenter")
        # A level that is retyped in a cell of this format stays text, and is never made a date.
        text = self._style(align="center", valign="vcenter", num_format="@")
        head = self._style(align="center", valign="vcenter", bold=True, bg_color=_TINTS[1])
        for at, (name, values) in enumerate(columns.items()):
            longest = max(len(str(each)) for each in [name, *values])
            sheet.set_column(at, at, min(max(longest + 3, 7 if values else 14), 50))
            sheet.write_string(0, at, name, head)
            are_numbers = all(map(_is_plain_number, set(values)))
            for row, value in enumerate(values, start=1):
                if are_numbers:
                    sheet.write_number(row, at, float(value), plain)
                else:
                    sheet.write_string(row, at, value, text)

    def map(self, plots: Table, book: FieldBook) -> None:
        """Write each site's map on its own page, with heavy lines round the largest units."""
        sheet, top, pages = self._sheet("Map"), 0, []
        width = int(plots["col"].max())
        longest = max(len(level) for name in book.factors for level in set(plots[name]))
        sheet.set_column(0, 0, 9)
        sheet.set_column(1, width, min(max(longest + 2, 11), 40))
        if width > 8:
            sheet.set_landscape()
        for site, own in plots_by_site(plots, book).items():
            title = f"{f'Site {site}: e' if site else 'E'}ach plot's {' and '.join(book.factors)}"
            sheet.write_string(top, 0, title, self._style(bold=True, font_size=13))
            for col in range(1, width + 1):
                sheet.write_string(top + 1, col, f"Column {col}", self._style(align="center"))
            height = int(own["row"].max())
            for row in range(1, height + 1):
                sheet.write_string(top + 1 + row, 0, f"Row {row}", self._style(valign="vcenter"))
                sheet.set_row(top + 1 + row, _POINTS_A_LINE * (len(book.factors) + 1) + 6)
            self._cells(sheet, top + 1, own, book)
            top += height + 3
            pages.append(top)
        sheet.set_h_pagebreaks(pages[:-1])

    def _cells(self, sheet: Any, top: int, plots: Table, book: FieldBook) -> None:
        rows = plots.rows()
        largest = {(each["row"], each["col"]): [each[u] for u in book.units[:1]] for each in rows}
        for each in rows:
            row, col = each["row"], each["col"]
            sides = {
                "top": (row - 1, col),
                "bottom": (row + 1, col),
                "left": (row, col - 1),
                "right": (row, col + 1),
            }
            lines = {
                side: 1 if largest.get(place) == largest[row, col] else 5
                for side, place in sides.items()
            }
            tint = _TINTS[each[book.units[-1]] % 2 if book.units else 0]
            style = self._style(
                align="center", valign="vcenter", text_wrap=True, bg_color=tint, **lines
            )
            text = "\n".join([f"Plot {each['plot']}", *(each[name] for name in book.factors)])
            sheet.write_string(top + row, col, text, style)

    def skeleton(self, findings: Findings) -> None:
        """Write what the plan says of itself, its notes, and its skeleton analysis."""
        sheet, row = self._sheet("Skeleton"), 2
        sheet.set_column(0, 3, 24)
        sheet.write_string(0, 0, findings.title, self._style(bold=True, font_size=13))
        for part in (part for section in findings.sections[:2] for part in section.parts):
            rows: list[Sequence[str]] = []
            if isinstance(part, Table):
                rows = [[part.caption], ["Term", "Its df", "Tested against", "Error df"]]
                rows += [list(map(_as_text, line.values())) for line in part.rows()]
            elif isinstance(part, str | Note):
                mark = MARKS[part.severity] if isinstance(part, Note) else ""
                rows = [[line] for line in textwrap.wrap(f"{mark}{part}", _LINE)]
            for number, cells in enumerate(rows):
                style = self._style(bold=isinstance(part, Table) and number < 2)
                for at, cell in enumerate(cells):
                    sheet.write_string(row + number, at, cell, style)
            row += len(rows) + 1

    def stored(self, lines: Sequence[str]) -> None:
        """Write the analysis and the plan, a line to a cell."""
        sheet = self._sheet("Analysis")
        sheet.set_column(0, 0, 110, self._style(num_format="@"))
        for row, line in enumerate(lines):
            if line:
                sheet.write_string(row, 0, line)


def _as_text(value: str | float | None) -> str:
    return f"{value:,.0f} df" if isinstance(value, float) else value or ""


def _is_plain_number(value: str | int) -> bool:
    """Whether a label would be read back the same from a number, as 60 is and 007 is not."""
    try:
        return bool(np.isfinite(float(value))) and label(float(value)) == str(value)
    except ValueError:
        return False
