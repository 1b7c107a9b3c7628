"""An Excel file: sheets for people, as on the screen, and then each table at full precision."""

import io
import re
import textwrap
from typing import Any

from groupwise.findings import Findings, Origin
from groupwise.findings.notes import doubts_in
from groupwise.findings.tables import Lettered, Table
from groupwise.output.display import Display, holds_lettered, printable
from groupwise.output.document import (
    BEFORE_A_REMEDY,
    Bullets,
    Document,
    Heading,
    Paragraph,
    document,
    item,
)
from groupwise.output.field_book import field_book

#: Excel's limit of 2^20 rows, less the header.
_SHEET_ROWS = 1_048_575
#: Excel's limit on the characters in a cell, of which an emoji takes two.
_CELL = 32_767
#: A sheet for people shows so many rows of a table, whose own sheet has them all.
_SHOWN_ROWS = 500
#: A paragraph is set in rows of so many letters, as a wrapped cell would widen its column.
_LINE = 110
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.([0-9]+))?")


def workbook(findings: Findings, origin: Origin) -> bytes:
    """Return an Excel file with the sheets for people, one for each table, and the notes.

    That of a plan is its field book.
    """
    import xlsxwriter

    if findings.field_book:
        return field_book(findings, findings.field_book)
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        styles = {
            "head": book.add_format({"bold": True, "bottom": 1}),
            "wrap": book.add_format({"text_wrap": True, "valign": "top"}),
            "p": book.add_format({"num_format": "[<0.0001]0.0E+00;0.0000"}),
            "raised": book.add_format({"font_script": 1}),
            "bold": book.add_format({"bold": True}),
            "title": book.add_format({"bold": True, "font_size": 13}),
        }
        _SheetsForPeople(book, styles).write(document(findings, origin, _SHOWN_ROWS))
        for name, table in findings.tables.items():
            # A table longer than a sheet goes on in another.
            for part, start in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), start=1):
                piece = table.take(slice(start, start + _SHEET_ROWS))
                columns = {column: piece.values(column) for column in piece.columns}
                p_columns = {column for column in columns if piece.about(column).kind == "p"}
                sheet = book.add_worksheet(f"{name} {part}" if part > 1 else name)
                _sheet(sheet, columns, p_columns, styles)
                _as_printed(sheet, piece, styles)
        notes = book.add_worksheet("notes")
        _sheet(notes, _notes_columns(findings, origin), set(), styles)
        if doubts_in(findings.notes):
            notes.set_tab_color("#D55E00")
    return stream.getvalue()


def _as_printed(sheet: Any, table: Table, styles: dict[str, Any]) -> None:
    """Raise the letters in a sheet of `Lettered` entries, and write its caption and footnote."""
    lettered = [name for name in table.columns if holds_lettered(table, name)]
    for name in lettered:
        at = list(table.columns).index(name)
        for row, cell in enumerate(table[name], start=1):
            if isinstance(cell, Lettered) and cell.letters:
                sheet.write_rich_string(row, at, cell.number, styles["raised"], f" {cell.letters}")
    if lettered:
        lines = textwrap.wrap(printable(f"{table.caption} {table.view.footnote}"), 100)
        for row, line in enumerate(lines, start=len(table) + 2):
            sheet.write_string(row, 0, line)


def _notes_columns(findings: Findings, origin: Origin) -> dict[str, list[Any]]:
    """Return the columns of the notes' sheet, whose first rows say what was analysed."""
    about = {"analysis": findings.title, "formula": origin.record.formula, "n": origin.n}
    notes, blank = findings.notes, [None] * len(about)
    return {
        "code": [*about, *(note.code for note in notes)],
        "message": [*about.values(), *(note.message for note in notes)],
        "severity": [*blank, *(note.severity.value for note in notes)],
        "terms": [*blank, *(", ".join(note.terms) or None for note in notes)],
        "remedy": [*blank, *(item(note, origin).command or None for note in notes)],
    }


def _sheet(
    sheet: Any, columns: dict[str, list[Any]], p_values: set[str], styles: dict[str, Any]
) -> None:
    """Fill a worksheet with columns. Those named in `p_values` get the format for p."""
    sheet.freeze_panes(1, 0)
    sheet.fit_to_pages(1, 0)
    for at, (name, values) in enumerate(columns.items()):
        longest = max(len(text) for text in [name, *values[:500]] if isinstance(text, str))
        style = None
        if name in p_values:
            style = styles["p"]
        elif longest > 80:
            style = styles["wrap"]
        sheet.set_column(at, at, min(max(longest + 2, 11), 100), style)
        sheet.write_string(0, at, name, styles["head"])
        for row, value in enumerate(values, start=1):
            if isinstance(value, str):  # never as a formula or a link
                sheet.write_string(row, at, _within_a_cell(value))
            elif value is not None:
                sheet.write(row, at, value)


def _within_a_cell(text: str) -> str:
    """Return text that is too long for Excel cut short, after a note that says so."""
    if len(text.encode("utf-16-le", "replace")) // 2 <= _CELL:
        return text
    said = f"[Cut to fit a cell. A .json or .csv file has all {len(text):,} characters.]"
    return f"{said} {text[: _CELL // 2 - 100]}"


class _SheetsForPeople:
    """Writes a document down the rows of a sheet, with a new sheet for each of its divisions."""

    def __init__(self, book: Any, styles: dict[str, Any]) -> None:
        self._book, self._styles = book, styles
        self._open("Answer")

    def write(self, shown: Document) -> None:
        self._lines(shown.title, self._styles["title"])
        self._lines(shown.subtitle)
        for block in shown.in_turn():
            match block:
                case Heading(_, anchor, True):
                    self._open(anchor.capitalize())
                case Heading(text):
                    self._lines(text, self._styles["title"])
                case Paragraph(text, code):
                    self._lines(text, wrap=not code)
                case Bullets(items):
                    for each in items:
                        self._lines(
                            f"{each.mark}{each.text} {BEFORE_A_REMEDY if each.command else ''}"
                        )
                        self._lines(each.command, wrap=False)
                case Display():
                    self._table(block)

    def _open(self, name: str) -> None:
        self._sheet, self._row = self._book.add_worksheet(name), 0
        self._widths: dict[int, int] = {}
        self._sheet.hide_gridlines(2)
        self._sheet.fit_to_pages(1, 0)

    def _lines(self, text: str, style: Any = None, wrap: bool = True) -> None:
        for line in textwrap.wrap(text, _LINE) if wrap else text.splitlines():
            self._sheet.write_string(self._row, 0, _within_a_cell(line), style)
            self._row += 1
        self._row += bool(text)

    def _table(self, table: Display) -> None:
        self._lines(table.caption, self._styles["bold"])
        self._row -= 1
        for number, cells in enumerate([table.header, *table.rows]):
            for at, text in enumerate(cells):
                self._cell(at, text, table.numeric[at], is_heading=not number)
            self._row += 1
        self._lines(table.footnote)
        self._row += not table.footnote

    def _cell(self, column: int, text: str, is_numeric: bool, is_heading: bool) -> None:
        look: dict[str, Any] = {"align": "right" if is_numeric else "left"}
        look |= {"bold": True, "bottom": 1} if is_heading else {}
        number = _PLAIN_NUMBER.fullmatch(text) if is_numeric and not is_heading else None
        if number:
            look["num_format"] = f"0.{'0' * len(number[1])}" if number[1] else "0"
        if repr(look) not in self._styles:
            self._styles[repr(look)] = self._book.add_format(look)
        style = self._styles[repr(look)]
        if number:
            self._sheet.write_number(self._row, column, float(text), style)
        elif text or is_heading:
            self._sheet.write_string(self._row, column, _within_a_cell(text), style)
        if len(text) > self._widths.get(column, 8):
            self._widths[column] = len(text)
            self._sheet.set_column(column, column, min(len(text) + 2, 40))
