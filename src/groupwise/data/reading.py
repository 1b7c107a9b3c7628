"""`read` and `example`: a Polars frame that remembers the file it came from."""

import os
import weakref
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from groupwise.data.files import File
from groupwise.data.levels import label
from groupwise.data.numerals import is_numeric, measures
from groupwise.data.source import Dialect, Source, of_columns
from groupwise.errors import GroupwiseError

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
    typed = [_typed(column, source) for column in columns]
    frame = pl.DataFrame(dict(zip(_distinct(source.names), typed, strict=True)))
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


def _typed(column: pl.Series, source: Source) -> pl.Series:
    """Numbers as numbers, unless that would lose something that was typed."""
    if column.dtype == pl.String:
        column = column.set(column.is_in(source.dialect.missing).fill_null(False), None)
    if not is_numeric(column):
        return column
    try:
        found = measures(column, "", source)
    except GroupwiseError:  # it may be a factor; as a response it is refused with its line
        return column
    numbers = pl.Series(found.values).fill_nan(None)
    if column.dtype != pl.String:
        return column.set(numbers.is_null(), None) if source.dialect.missing else column
    given = column.filter(numbers.is_not_null())
    if found.beyond is not None:
        signs = np.array(["", ">", "<"])[found.beyond]
        texts = [sign + f"{value:.15g}" for sign, value in zip(signs, found.values, strict=True)]
        return pl.Series(texts).set(numbers.is_null(), None)
    padded = given.str.contains("^0[0-9]|^[0-9]{16,}$").any()
    merges = given.n_unique() != numbers.drop_nulls().n_unique()
    if (padded or merges) and not found.notes and not source.dialect.decimal:
        return column
    return numbers.cast(pl.Int64) if given.str.contains("^-?[0-9]{1,15}$").all() else numbers
