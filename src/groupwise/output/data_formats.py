"""Tables at full precision: JSON, CSV, Excel and data frames."""

import csv
import io
import re
import textwrap
from copy import deepcopy
from typing import Any

import polars as pl

from groupwise.findings import Findings, Note, Origin
from groupwise.findings.notes import doubts_in
from groupwise.findings.tables import Lettered, Table
from groupwise.output.document import holds_lettered, item, printable

#: The version of the JSON's form. New fields do not change it.
SCHEMA = 1
#: Excel's limit of 2^20 rows, less the header.
_SHEET_ROWS = 1_048_575
_TYPES = {"text": pl.String, "flag": pl.Boolean}


def plain(findings: Findings, origin: Origin) -> dict[str, Any]:
    """Return a result as strict JSON values, as `Result.to_dict` gives it."""
    return {
        "schema": SCHEMA,
        "analysis": origin.analysis,
        "formula": origin.formula,
        "n": origin.n,
        "tables": {name: table.rows() for name, table in findings.tables.items()},
        "notes": [_plain_note(note) for note in findings.notes],
    }


def _plain_note(note: Note) -> dict[str, Any]:
    return {
        "code": note.code,
        "message": note.message,
        "severity": note.severity.value,
        "terms": list(note.terms),
        "remedy": deepcopy(dict(note.remedy)) if note.remedy else None,
    }


def frame(table: Table, pandas: bool) -> Any:
    """Return a table as a pandas frame if `pandas`, and otherwise as a Polars frame."""
    if pandas:
        import pandas as pd

        def column(name: str) -> Any:
            values, kind = table[name], table.about(name).kind
            if holds_lettered(table, name):
                return table.values(name)
            if kind not in ("count", "flag"):
                return values.copy()
            cells = table.values(name)
            return (
                pd.array(cells, dtype="Int64" if kind == "count" else "boolean")
                if None in cells
                else cells
            )

        return pd.DataFrame({name: column(name) for name in table.columns})

    def series(name: str) -> pl.Series:
        kind = table.about(name).kind
        if kind in _TYPES:
            return pl.Series(name, table[name].tolist(), dtype=_TYPES[kind])
        numbers = pl.Series(name, table[name].copy(), nan_to_null=True)
        return numbers.cast(pl.Int64) if kind == "count" else numbers

    return pl.DataFrame([series(name) for name in table.columns])


def csv_text(table: Table) -> str:
    """Return a table as CSV, with text that a spreadsheet cannot take for a formula."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_defused, table.columns))
    writer.writerows(
        zip(*(map(_defused, table.values(name)) for name in table.columns), strict=True)
    )
    return stream.getvalue()


def _defused(value: Any) -> Any:
    """Return a value that is safe in CSV: control characters are escaped, and so are formulas.

    A spreadsheet runs text that starts like a formula, unless an apostrophe leads it.
    """
    if isinstance(value, str):
        active = value.startswith(tuple("=+-@\t\r")) and not re.fullmatch(r"[-+][0-9.]*", value)
        text = re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda c: ascii(c[0])[1:-1], value)
        return f"'{text}" if active else text
    return value


def workbook(findings: Findings, origin: Origin) -> bytes:
    """Return an Excel file with a sheet for each table, and a last one for the notes."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        styles = {
            "head": book.add_format({"bold": True, "bottom": 1}),
            "wrap": book.add_format({"text_wrap": True, "valign": "top"}),
            "p": book.add_format({"num_format": "[<0.0001]0.0E+00;0.0000"}),
            "raised": book.add_format({"font_script": 1}),
        }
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
        if doubts_in(findings.notes):  # the workbook opens on them, and its sheets keep their order
            notes.set_tab_color("#D55E00")
            notes.activate()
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
    about = {"analysis": findings.title, "formula": origin.formula, "n": origin.n}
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
                sheet.write_string(row, at, value)
            elif value is not None:
                sheet.write(row, at, value)
