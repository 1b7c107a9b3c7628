"""A table laid out as in a book, with a level at the head of each column, to one row a value."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.data.frames import series_of
from groupwise.data.levels import is_summary, label
from groupwise.data.numerals import is_numeric, looks_missing, looks_numeric, measures
from groupwise.data.source import Directory, Source, of_columns
from groupwise.errors import GroupwiseError, quoted, unknown
from groupwise.findings import Note
from groupwise.formula import Formula

# Too short to drop with confidence: SE is also a region, and N a fertiliser.
_PERHAPS_SUMMARY = re.compile(r"s\.?[de]\.?m?|cv ?%?|lsd|range|min|max|count", re.IGNORECASE)


def lengthened(source: Source, formula: Formula, wide: str, by: Sequence[str]) -> Source:
    if wide not in (*formula.factors, *by):
        raise unknown(wide, "a factor of the formula, which 'wide' must name", formula.factors)
    if len(formula.responses) > 1 or formula.every_response:
        raise GroupwiseError("With 'wide' the cells are the one response. Give it any one name.")
    notes = list(source.notes)
    columns = _padded(source.fetch(range(len(source.names))))
    keys = _key_positions(source, [n for n in (*formula.factors, *by) if n != wide], notes)
    levels = _level_positions(source, columns, list(keys.values()), notes)
    names = [source.names[at] for at in levels]
    rows = _data_rows(source, columns, levels, notes)
    notes.append(Note("wide", f"The columns {quoted(names)} were read as levels of {wide!r}."))

    values = [columns[at].gather(rows) for at in levels]
    notes += _doubts(source, names, values, labelled=bool(keys))
    if not all(column.dtype.is_numeric() for column in values):
        cells = series_of([cell for column in values for cell in column.to_list()], source.dialect)
    else:
        cells = pl.concat([column.cast(pl.Float64) for column in values])
    heads = pl.Series(names, dtype=pl.Enum(names)).gather(np.repeat(range(len(names)), rows.size))
    long = [cells, heads, *(columns[at].gather(np.tile(rows, len(names))) for at in keys.values())]
    lines = np.tile(source.line_numbers(rows), len(names))
    if not keys:  # a short column's end is no missing value
        kept = np.concatenate([np.arange(rows.size) <= _last_filled(column) for column in values])
        long, lines = [column.filter(kept) for column in long], lines[kept]
    return replace(
        source,
        names=[formula.responses[0].column, wide, *keys],
        fetch=of_columns(long),
        engine=None,
        lines=lines,
        notes=notes,
    )


def _padded(columns: list[pl.Series]) -> list[pl.Series]:
    height = max(map(len, columns))
    return [column.extend_constant(None, height - len(column)) for column in columns]


def _last_filled(column: pl.Series) -> int:
    given = column.fill_nan(None) if column.dtype.is_float() else column
    return int(max(np.flatnonzero(given.is_not_null().to_numpy()), default=-1))


def _key_positions(source: Source, names: list[str], notes: list[Note]) -> dict[str, int]:
    directory = Directory(source.names)
    keys: dict[str, int] = {}
    for name in names:
        position = directory.find(name)
        if position is None and not source.names[0] and 0 not in keys.values():
            position = 0
            notes.append(Note("row-labels", f"The unnamed first column was read as {name!r}."))
        if position is None:
            raise unknown(name, "a column of row labels", source.names)
        keys[name] = position
    return keys


def _level_positions(
    source: Source, columns: list[pl.Series], keys: list[int], notes: list[Note]
) -> list[int]:
    levels, summaries = [], []
    for at, name in enumerate(source.names):
        if at in keys:
            continue
        if is_summary(name):
            summaries.append(name)
        elif name and not _holds_labels(columns[at], first=at == 0):
            levels.append(at)
        else:
            message = f"Column {at + 1} ({name!r}) has no name or holds labels, and was left out."
            notes.append(Note("skipped", message))
    if summaries:
        notes.append(Note("summary-dropped", f"Left out the summary column {quoted(summaries)}."))
    names = [source.names[at] for at in levels]
    if len(set(names)) < len(names):
        twice = [name for name in set(names) if names.count(name) > 1]
        raise GroupwiseError(f"The column name {quoted(sorted(twice))} is duplicated. Rename one.")
    if len(levels) < 2:
        raise GroupwiseError(
            "With 'wide', each column that the formula does not name is a level, but there are "
            f"not two such columns among {quoted(source.names)}. Leave 'wide' out."
        )
    return levels


def _holds_labels(column: pl.Series, first: bool) -> bool:
    """Only a first column is taken for row labels: text elsewhere is an error to report."""
    cells = [label(cell) for cell in column.head(200).to_list()]
    given = [cell for cell in cells if not looks_missing(cell)]
    return first and bool(given) and (not is_numeric(column) or any(map(is_summary, given)))


def _data_rows(
    source: Source, columns: list[pl.Series], levels: list[int], notes: list[Note]
) -> Array:
    summary = np.zeros(len(columns[0]), dtype=bool)
    found = []
    for at, column in enumerate(columns):
        if at not in levels and not column.dtype.is_numeric():
            cells = [label(cell) for cell in column.to_list()]
            marked = np.array([is_summary(cell) for cell in cells], dtype=bool)
            # Rows of SD or CV count as summaries when they follow one.
            vague = np.array([bool(_PERHAPS_SUMMARY.fullmatch(c)) for c in cells], dtype=bool)
            marked |= vague & (marked.cumsum() > 0)
            found += [cell for cell, chosen in zip(cells, marked, strict=True) if chosen]
            summary |= marked
    if found:
        where = source.place(np.flatnonzero(summary))
        notes.append(
            Note("summary-dropped", f"Left out the summary row {quoted(found)} ({where}).")
        )
    return np.flatnonzero(~summary)


def _doubts(
    source: Source, names: list[str], values: list[pl.Series], labelled: bool
) -> list[Note]:
    """Columns and rows that were analysed although they may not be data."""
    doubts = [f"the column {name!r}" for name in names if _PERHAPS_SUMMARY.fullmatch(name)]
    try:
        table = np.column_stack([measures(column, "", source).values for column in values])
    except GroupwiseError:  # reported later, with its line
        table = np.empty((0, 0))
    if len(table) > 2:
        if not labelled and (np.diff(table[:, 0]) == 1).all() and not looks_numeric(names[0]):
            doubts.append(f"the column {names[0]!r}, which only counts upward")
        doubts += ["the last row"] * _sums_up(table)
        doubts += [f"the last column, {names[-1]!r}"] * _sums_up(table.T)
    return [
        Note(
            "summary-level",
            f"The analysis includes {doubt}. It looks like a total, a mean or a label: "
            "if it is, delete it.",
        )
        for doubt in doubts
    ]


def _sums_up(table: Array) -> bool:
    """Whether the last row is the total or the mean of those above, to three figures."""
    if len(table) < 3 or not np.isfinite(table[-1]).all():
        return False
    total = np.nansum(table[:-1], axis=0)
    mean = total / np.maximum(np.isfinite(table[:-1]).sum(axis=0), 1)
    slack = 0.05 * np.sqrt(np.nanmean((table - mean) ** 2, axis=0)).min()
    return bool(np.allclose(table[-1], total, rtol=1e-3) or (abs(table[-1] - mean) <= slack).all())


def wide_hint(source: Source, formula: Formula) -> str:
    """A sentence that suggests `wide`, if the response and one factor are absent from numbers."""
    directory = Directory(source.names)
    absent = [name for name in formula.factors if directory.find(name) is None]
    others = [at for at, name in enumerate(source.names) if name not in formula.factors][:20]
    if source.engine is not None or directory.find(formula.responses[0].column) is not None:
        return ""
    try:
        numeric = sum(map(is_numeric, source.fetch(others)))
    except (KeyError, GroupwiseError):  # a large file was read without its other columns
        return ""
    if not absent or numeric < 2:
        return ""
    return (
        " The table looks wide, with a column for each level: "
        f"if so, add --wide {absent[-1]} (in Python, wide={absent[-1]!r})."
    )
