"""`read` and `example`: a Polars frame that remembers the file it came from."""

import os
import weakref
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from groupwise.columns.levels import label
from groupwise.columns.numerals import is_numeric, looks_numeric, measures
from groupwise.columns.source import Dialect, Source, of_columns
from groupwise.errors import GroupwiseError
from groupwise.files.opening import File

#: By the frame's id: a snapshot of it, and its source with the notes and line numbers.
_REMEMBERED: dict[int, tuple[pl.DataFrame, Source]] = {}


def dialect_of(
    sheet: str | int | None,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    missing: Any,
) -> Dialect:
    codes = missing if isinstance(missing, list | tuple | set) else [missing]
    return Dialect(sheet, encoding, separator, decimal, tuple(filter(None, map(label, codes))))


def read_frame(path: str | os.PathLike[str], dialect: Dialect) -> pl.DataFrame:
    if not isinstance(path, str | os.PathLike):
        raise GroupwiseError(f"read takes the path of a file, not {type(path).__name__}.")
    source = File(path, dialect).open()
    columns = source.fetch(range(len(source.names)))
    source = replace(source, fetch=of_columns(columns), engine=None, remote=False)
    named = zip(_distinct(source.names), columns, strict=True)
    frame = pl.DataFrame({name: _typed(column, name, source) for name, column in named})
    _REMEMBERED[id(frame)] = frame.clone(), source
    weakref.finalize(frame, _REMEMBERED.pop, id(frame), None)
    return frame


def source_behind(data: Any) -> Source | None:
    """The source of a frame from `read`, unless the frame has been changed since."""
    snapshot, source = _REMEMBERED.get(id(data), (None, None))
    return source if snapshot is not None and snapshot.equals(data) else None


def _distinct(names: Sequence[str]) -> list[str]:
    seen: dict[str, None] = {}
    for position, name in enumerate(names, start=1):
        while not name or name in seen:
            name = f"{name or 'column'}_{position}"
        seen[name] = None
    return list(seen)


def _typed(column: pl.Series, name: str, source: Source) -> pl.Series:
    """Numbers as numbers, unless that would lose something that was typed."""
    if column.dtype != pl.String:
        if source.dialect.missing and column.dtype.is_numeric():
            return column.set(pl.Series(np.isnan(measures(column, name, source).values)), None)
        return column
    column = column.set(column.is_in(source.dialect.missing).fill_null(False), None)
    if not is_numeric(column):
        return column
    try:
        found = measures(column, name, source)
    except GroupwiseError:  # it may be a factor; as a response it is refused with its line
        return _without_points_in_thousands(column, name, source)
    numbers = pl.Series(found.values).fill_nan(None)
    given = column.filter(numbers.is_not_null())
    padded = given.str.contains("^0[0-9]|^[0-9]{16,}$").any()
    if padded or found.beyond is not None or given.n_unique() != numbers.drop_nulls().n_unique():
        return _without_points_in_thousands(column, name, source)
    return numbers.cast(pl.Int64) if given.str.contains("^-?[0-9]{1,15}$").all() else numbers


def _without_points_in_thousands(column: pl.Series, name: str, source: Source) -> pl.Series:
    """Text must mean the same without its file, where '1.234' would be taken for a decimal."""
    doubtful = column.str.contains(r"^[^0-9]*[1-9][0-9]{0,2}\.[0-9]{3}[ %]*$").fill_null(False)
    if not doubtful.any() or not (source.continental or source.dialect.decimal == ","):
        return column
    numeric = np.array([looks_numeric(cell or "") for cell in column])
    thousands = doubtful & pl.Series(np.abs(measures(column, name, source, numeric).values) >= 1000)
    return column.str.replace(".", "", literal=True).zip_with(thousands, column)
