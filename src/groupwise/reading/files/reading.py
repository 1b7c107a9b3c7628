"""`read` and `example`: a Polars frame that remembers the file it came from."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from groupwise import limits
from groupwise.errors import BadInputError, unknown
from groupwise.reading.columns.frames import frame_source
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.numerals import is_numeric, looks_numeric, measures
from groupwise.reading.columns.outline import Dialect, spans_in
from groupwise.reading.columns.source import Source, distinct_names, of_columns
from groupwise.reading.files.opening import File, Unread
from groupwise.request.options import checked

#: The attribute in which a frame keeps a snapshot of itself, and its source.
_MEMORY = "_groupwise_source"


def dialect_of(
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: Any = None,
    header: Any = None,
    lines: Any = None,
    columns: Any = None,
    hidden: str | None = None,
) -> Dialect:
    """Check the options of `read`, and return them as a Dialect."""
    heads: set[int] = set()
    for name, value, choices in (("decimal", decimal, ".,"), ("hidden", hidden, ("keep", "skip"))):
        if value is not None and value not in list(choices):
            raise unknown(value, f"a choice of {name!r}", list(choices))
    checked("encoding", encoding, str | None)
    checked("separator", separator, str | None)
    for first, last in spans_in(_joined(header), "header") if header not in (None, (), []) else ():
        limits.HEADER_LINES.check(last - first + 1, "The option 'header'")
        heads.update(range(first, last + 1))
    if lines is not None:
        spans_in(lines := _joined(lines))
    return Dialect(
        sheet,
        encoding,
        separator,
        decimal,
        missing=_labels(missing),
        header=tuple(sorted(heads)),
        lines=lines,
        columns=_labels(columns),
        hidden="skip" if hidden == "skip" else None,
    )


def _labels(given: Any) -> tuple[str, ...]:
    several = given if isinstance(given, list | tuple | set | range) else [given]
    return tuple(filter(None, map(label, several)))


def _joined(numbers: Any) -> str:
    return ",".join(_labels(numbers))


def read_frame(path: str | os.PathLike[str], dialect: Dialect) -> pl.DataFrame:
    """Return a file's table as a Polars frame, which remembers its source for later notes."""
    if not isinstance(path, str | os.PathLike):
        raise BadInputError(f"read takes the path of a file, not {type(path).__name__}.")
    source = File(path, dialect).open()
    columns = source.fetch(range(len(source.names)))
    if source.outline is not None:
        columns = [_trimmed(column) for column in columns]
    source = replace(source, fetch=of_columns(columns), engine=None, remote=False)
    named = zip(distinct_names(source.names), columns, strict=True)
    frame = pl.DataFrame({name: typed(column, name, source) for name, column in named})
    vars(frame)[_MEMORY] = frame.clone(), source
    return frame


def source_of(data: Any, names: Collection[str] = (), responses: Collection[str] = ()) -> Source:
    """Return the source for any data. The names are passed to `File.open`."""
    if isinstance(data, str | os.PathLike):
        data = File(data)
    if isinstance(data, Unread):
        return data.open(names, responses)
    if isinstance(data, Source):
        return data
    return source_behind(data) or frame_source(data)


def path_as_typed(data: Any) -> str | None:
    """Return the path of the data as the user gave it; None if they came as a frame."""
    if isinstance(data, Unread):
        return data.as_typed
    return os.fspath(data) if isinstance(data, str | os.PathLike) else None


def source_behind(data: Any) -> Source | None:
    """Return the source of a frame from `read`; None for any other, or if it has been changed."""
    if not isinstance(data, pl.DataFrame):
        return None
    snapshot, source = vars(data).get(_MEMORY, (None, None))
    return source if snapshot is not None and snapshot.equals(data) else None


def _trimmed(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    column = column.str.strip_chars()
    return column.set((column == "").fill_null(False), None)


def typed(column: pl.Series, name: str, source: Source) -> pl.Series:
    """Return a column as numbers, unless that would lose something typed, as in '007' or '<5'."""
    if source.dialect.missing and _is_designed(column, source.dialect.missing):
        source = replace(source, dialect=replace(source.dialect, missing=()))
    if column.dtype != pl.String:
        if source.dialect.missing and column.dtype.is_numeric():
            return column.set(pl.Series(np.isnan(measures(column, name, source).values)), None)
        return column
    uncoded = _without_codes(column, source.dialect.missing)
    if not is_numeric(uncoded):
        return column.set(column.is_in(source.missing_levels).fill_null(False), None)
    column = uncoded
    try:
        found = measures(column, name, source)
    except BadInputError:  # it may be a factor; as a response it is refused with its line
        return _without_points_in_thousands(column, name, source)
    numbers = pl.Series(found.values).fill_nan(None)
    given = column.filter(numbers.is_not_null())
    padded = given.str.contains("^0[0-9]|^[0-9]{16,}$").any()
    if (
        padded
        or _are_codes(given)
        or found.beyond is not None
        or given.n_unique() != numbers.drop_nulls().n_unique()
    ):
        return _without_points_in_thousands(column, name, source)
    return numbers.cast(pl.Int64) if given.str.contains("^-?[0-9]{1,15}$").all() else numbers


def _plain_numbers(cells: pl.Series) -> pl.Series:
    text = cells.cast(pl.String).str.replace(",", ".").str.replace("\u2212", "-")
    return text.cast(pl.Float64, strict=False)


def _without_codes(text: pl.Series, codes: Sequence[str]) -> pl.Series:
    """Return text with nulls for the codes for missing, in any letter case; -999.0 is -999."""
    if not codes:
        return text
    coded = text.str.to_lowercase().is_in([code.lower() for code in codes])
    numbers = _plain_numbers(pl.Series(codes)).drop_nulls().to_list()
    return text.set((coded | _plain_numbers(text).is_in(numbers)).fill_null(False), None)


def _is_designed(column: pl.Series, codes: Sequence[str]) -> bool:
    """Whether several levels are each used equally often, as a measurement's values seldom are.

    Of the codes for missing, only 0 or one in step with the other levels can be among them.
    """
    if not is_numeric(column):
        return False
    counts = column.unique_counts()
    words = column.dtype == pl.String and not all(looks_numeric(c or "") for c in column.unique())
    if words or len(counts) < 2 or counts.n_unique() > 1 or counts[0] < 2:
        return False
    levels = _plain_numbers(column.unique()).drop_nulls().sort().to_numpy()
    coded = np.isin(levels, _plain_numbers(pl.Series(codes)).to_numpy())
    others = levels[~coded]
    step = np.diff(others).max(initial=0)
    return all(code == 0 or (np.abs(others - code) <= step).any() for code in levels[coded])


def _are_codes(given: pl.Series) -> bool:
    """Whether numerals are labels that numbers would garble: plots 1E1, or 1.9 and 1.10."""
    if given.str.contains("^[0-9]+[eE][0-9]+$").any():
        return True
    # Measurements are written with all their zeros or with none, and seldom repeat so much.
    padded, bare = (given.str.contains(rf"^[0-9]+\.[1-9]{end}$").any() for end in ("0", ""))
    return padded and bare and 2 * given.n_unique() <= len(given)


def _without_points_in_thousands(column: pl.Series, name: str, source: Source) -> pl.Series:
    """Return text without the points that set off its thousands.

    Text must mean the same without its file, where '1.234' would be taken for a decimal.
    """
    doubtful = column.str.contains(r"^[^0-9]*[1-9][0-9]{0,2}\.[0-9]{3}[ %]*$").fill_null(False)
    if not doubtful.any() or not (source.continental or source.dialect.decimal == ","):
        return column
    numeric = np.array([looks_numeric(cell or "") for cell in column])
    thousands = doubtful & pl.Series(np.abs(measures(column, name, source, numeric).values) >= 1000)
    return column.str.replace(".", "", literal=True).zip_with(thousands, column)
