"""A table laid out as in a book, with a level at the head of each column, to one row a value."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.columns.frames import series_of
from groupwise.columns.levels import label
from groupwise.columns.numerals import is_numeric, looks_missing, looks_numeric, measures
from groupwise.columns.source import Directory, Source, of_columns
from groupwise.columns.summaries import is_summary, may_be_summary, summary_rows
from groupwise.errors import GroupwiseError, quoted, unknown
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.formula import Formula

_NUMBERING = r"(no|nr|id|#)\.?"
_ROW_NUMBER = re.compile(
    rf"(plot|rep(licate)?|block|batch|sample|run|trial|row|obs|year) ?({_NUMBERING})?"
)


def lengthened(source: Source, formula: Formula, wide: str, by: Sequence[str]) -> Source:
    if wide not in (*formula.factors, *by):
        raise unknown(wide, "a factor of the formula, which 'wide' must name", formula.factors)
    if len(formula.responses) > 1 or formula.every_response:
        raise GroupwiseError("With 'wide' the cells are the one response. Give it any one name.")
    notes = list(source.notes)
    columns = _padded(source.fetch(range(len(source.names))))
    keys = _key_positions(source, [n for n in (*formula.factors, *by) if n != wide], notes)
    levels = _level_positions(source, columns, list(keys.values()), notes)
    levels, rows = _without_summaries(source, columns, levels, notes)
    names = [source.names[at] for at in levels]
    _require_two_levels(names, source)
    notes.append(info("wide", f"The columns {quoted(names)} were read as levels of {wide!r}."))
    values = [columns[at].gather(rows) for at in levels]
    if not keys and levels[0] == 0 and _counts_upward(values[0]) and not looks_numeric(names[0]):
        notes.append(_doubt(f"the column {names[0]!r}, whose whole numbers only rise"))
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
        merged={
            position: np.tile(source.merged[at][rows], len(names))
            for position, at in enumerate(keys.values(), start=2)
            if at in source.merged
        },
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
            notes.append(info("row-labels", f"The unnamed first column was read as {name!r}."))
        if position is None:
            raise unknown(name, "a column of row labels", source.names)
        keys[name] = position
    return keys


def _level_positions(
    source: Source, columns: list[pl.Series], keys: list[int], notes: list[Note]
) -> list[int]:
    levels = []
    for at, name in enumerate(source.names):
        if at in keys:
            continue
        if at < source.index_width or _holds_labels(name, columns[at], at == 0):
            message = f"Column {at + 1} ({name!r}) holds labels, and is not a level."
            notes.append(info("skipped", message))
        elif name:
            levels.append(at)
        elif is_numeric(columns[at]):
            raise GroupwiseError(
                f"Column {at + 1} has numbers but no name. With 'wide' each column is a level: "
                "give it a name in the header, or delete it."
            )
        else:
            notes.append(info("skipped", f"Column {at + 1} has no name, and was left out."))
    return levels


def _holds_labels(name: str, column: pl.Series, first: bool) -> bool:
    """Past the first column, brief text such as 'ND' may be meant as values, and is an error."""
    cells = [label(cell) for cell in column.head(200).to_list()]
    given = [cell for cell in cells if not looks_missing(cell)]
    if (first and not name) or any(map(is_summary, given)):
        return True
    if not any(map(looks_numeric, given)):
        return any(first or len(cell) > 5 for cell in given)
    if re.fullmatch(_NUMBERING, name.lower()):  # "No" may also be a level
        return _counts_upward(column)
    numbers_rows = bool(_ROW_NUMBER.fullmatch(name.lower())) and all(map(str.isdigit, given))
    return numbers_rows or (first and not is_numeric(column))


def _require_two_levels(names: list[str], source: Source) -> None:
    twice = sorted(name for name, count in Counter(names).items() if count > 1)
    if twice:
        raise GroupwiseError(f"The column name {quoted(twice)} is duplicated. Rename one.")
    if len(names) < 2:
        raise GroupwiseError(
            "With 'wide', each column that the formula does not name is a level, but there are "
            f"not two such columns among {quoted(source.names)}. Leave 'wide' out."
        )


def _without_summaries(
    source: Source, columns: list[pl.Series], levels: list[int], notes: list[Note]
) -> tuple[list[int], Array]:
    """The columns and rows of data, less the totals and means in the margins."""
    height, names = len(columns[0]), [source.names[at] for at in levels]
    texts = [
        c.to_list() for at, c in enumerate(columns) if at not in levels and not c.dtype.is_numeric()
    ]
    labels = [max(map(label, row), key=_likeness) for row in zip(*texts, strict=True)] or [
        ""
    ] * height
    table = np.array([_numbers(columns[at], source) for at in levels]).reshape(-1, height).T
    apart = np.diff(source.line_numbers(np.arange(height)), prepend=0) > 1
    plain = [not may_be_summary(name) for name in names]
    sure_rows, doubtful_rows = summary_rows(labels, table[:, plain], apart)
    sure, doubtful = summary_rows(names, table[~sure_rows].T, np.zeros(len(names), dtype=bool))
    if sure.any():
        message = f"Left out the summary column {quoted(compress(names, sure))}."
        notes.append(info("summary-dropped", message))
    if sure_rows.any():
        named = quoted(filter(None, compress(labels, sure_rows)))
        where = source.place(np.flatnonzero(sure_rows))
        notes.append(
            info("summary-dropped", f"Left out the summary in {where}{f': {named}' * bool(named)}.")
        )
    if doubtful.any():
        notes.append(_doubt(f"the column {quoted(compress(names, doubtful))}"))
    if doubtful_rows.any():
        notes.append(_doubt(source.place(np.flatnonzero(doubtful_rows))))
    return list(compress(levels, ~sure)), np.flatnonzero(~sure_rows)


def _likeness(text: str) -> tuple[bool, bool]:
    return is_summary(text), may_be_summary(text)


def _numbers(column: pl.Series, source: Source) -> Array:
    try:
        return measures(column, "", source).values
    except GroupwiseError:  # reported later, with its line
        return np.full(len(column), np.nan)


def _counts_upward(column: pl.Series) -> bool:
    cells = [label(cell) for cell in column.to_list()]
    whole = len(cells) > 2 and all(cell.isascii() and cell.isdigit() for cell in cells)
    steps = np.diff(np.array(cells, dtype=float)) if whole else np.zeros(1)
    return bool((steps > 0).all() and (np.ptp(steps) == 0 or (steps == 1).mean() >= 0.5))


def _doubt(what: str) -> Note:
    message = f"The analysis includes {what}. If that is a total, a mean or a label, delete it."
    return caution("summary-level", message)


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
