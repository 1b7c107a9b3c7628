"""Tables at full precision: JSON, CSV and data frames."""

import csv
import io
import re
from copy import deepcopy
from typing import Any

import polars as pl

from groupwise.findings import Findings, Note, Origin
from groupwise.findings.tables import Table
from groupwise.output.display import holds_lettered

#: The version of the JSON's form. New fields do not change it.
SCHEMA = 1
_TYPES = {"text": pl.String, "flag": pl.Boolean}


def plain(findings: Findings, origin: Origin) -> dict[str, Any]:
    """Return a result as strict JSON values, as `Result.to_dict` gives it."""
    return {
        "schema": SCHEMA,
        "analysis": origin.record.analysis,
        "formula": origin.record.formula,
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
