"""A table laid out as in a book, with a level at the head of each column, to one row a value."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.data.margins import unproven, without_summaries
from groupwise.errors import BadInputError, quoted, unknown
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.reading.columns.frames import series_of
from groupwise.reading.columns.levels import label, levels_meant
from groupwise.reading.columns.numerals import is_numeric, is_word, looks_missing, looks_numeric
from groupwise.reading.columns.source import LeftOutCell, Source, folded, of_columns, padded
from groupwise.reading.columns.summaries import is_summary, may_be_summary
from groupwise.request.formula import Formula

_NUMBERING = r"(no|nr|id|#)\.?"
#: What pandas calls a column that had no name in its file.
_UNNAMED = re.compile(r"Unnamed: [0-9]+")
_REPLICATE = re.compile(r" (r|y|rep(licate)? ?)?[0-9]{1,2}$", re.IGNORECASE)
_ROW_NUMBER = re.compile(
    rf"(plot|rep(licate)?|block|batch|sample|run|trial|row|obs|year) ?({_NUMBERING})?"
)


def lengthened(source: Source, formula: Formula, wide: str, by: Sequence[str]) -> Source:
    """Return a wide table as a source with a row for each value.

    Its columns are the response, the factor `wide` with the old heads as levels, and the labels of
    the old rows. Totals and means in the margins are left out.
    """
    if wide not in (*formula.factors, *by):
        raise unknown(wide, "a factor of the formula, which 'wide' must name", formula.factors)
    if len(formula.responses) > 1 or formula.every_response:
        raise BadInputError("With 'wide' the cells are the one response. Give it any one name.")
    notes = list(source.notes)
    columns = padded(source.fetch(range(len(source.names))))
    keys = _key_positions(source, [n for n in (*formula.factors, *by) if n != wide], notes)
    source = replace(source, names=_with_shared_heads(source, columns, list(keys.values())))
    levels = _level_positions(source, columns, list(keys.values()), notes)
    levels, rows = without_summaries(source, columns, levels, notes)
    names = [source.names[at] for at in levels]
    _require_two_levels(names, source)
    notes += _level_notes(names, wide, source)
    values = [columns[at].gather(rows) for at in levels]
    unsure = not (keys or source.dialect.columns or looks_numeric(names[0]))
    if unsure and levels[0] == 0 and _counts_upward(values[0]):
        what = f"the column {names[0]!r}, whose whole numbers only rise"
        notes.append(unproven(what, "columns"))
    if not all(column.dtype.is_numeric() for column in values):
        cells = series_of([cell for column in values for cell in column.to_list()], source.dialect)
    else:
        cells = pl.concat([column.cast(pl.Float64) for column in values])
    heads = pl.Series(names, dtype=pl.Enum(list(dict.fromkeys(names))))
    heads = heads.gather(np.repeat(range(len(names)), rows.size))
    long = [cells, heads, *(columns[at].gather(np.tile(rows, len(names))) for at in keys.values())]
    if source.as_factor is not None:
        for position, at in enumerate(keys.values(), start=2):
            column, of_filling = source.as_factor(at)
            long[position] = column.gather(np.tile(rows, len(names)))
            notes += of_filling
    lines = np.tile(source.line_numbers(rows), len(names))
    if not keys:  # a short column's end is no missing value
        kept = np.concatenate([np.arange(rows.size) <= _last_filled(column) for column in values])
        long, lines = [column.filter(kept) for column in long], lines[kept]
    return replace(
        source,
        names=[formula.responses[0].column, wide, *keys],
        fetch=of_columns(long),
        engine=None,
        ends=None,
        as_factor=source.as_factor and (lambda at: (long[at], [])),
        prepared=replace(source.prepared, derived={}, orders=_orders(source, wide, names)),
        aliases={},
        lines=lines,
        merged={
            position: np.tile(source.merged[at][rows], len(names))
            for position, at in enumerate(keys.values(), start=2)
            if at in source.merged
        },
        left_out_above=source.left_out_above
        and {
            position: _tiled(source.left_out_above.get(at, {}), rows, len(names))
            for position, at in enumerate(keys.values(), start=2)
        },
        notes=notes,
    )


def _orders(source: Source, wide: str, heads: Sequence[str]) -> dict[str, Sequence[str]]:
    """Return the stated orders, with that of `wide` held against its levels, now they are known.

    An empty one stands for the order of the file.
    """
    orders, levels = dict(source.prepared.orders), list(dict.fromkeys(map(label, heads)))
    for name, order in orders.items():
        if folded(name) == folded(wide):
            meant = [level for text in order for level in levels_meant(text, levels, wide)]
            orders[name] = tuple(meant or levels)
    return orders


def _tiled(cells: Mapping[int, LeftOutCell], rows: Array, times: int) -> dict[int, LeftOutCell]:
    """Return cells that are keyed by a wide table's rows, keyed by the long table's."""
    places = {
        int(np.searchsorted(rows, row)): cell for row, cell in cells.items() if row <= rows[-1]
    }
    return {turn * rows.size + at: cell for turn in range(times) for at, cell in places.items()}


def _last_filled(column: pl.Series) -> int:
    """Return the index of a column's last value, or -1 if it has none."""
    given = column.fill_nan(None) if column.dtype.is_float() else column
    return int(max(np.flatnonzero(given.is_not_null().to_numpy()), default=-1))


def _key_positions(source: Source, names: list[str], notes: list[Note]) -> dict[str, int]:
    """Return where each column of row labels stands. An unnamed first column may be one."""
    directory = source.directory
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


def _with_shared_heads(source: Source, columns: list[pl.Series], keys: list[int]) -> list[str]:
    """Return the names, with each head spread over the unnamed replicates to its right.

    That is how merged heads are saved as text. Only equal spans show it.
    """
    names = ["" if _UNNAMED.fullmatch(name) else name for name in source.names]
    spans: dict[int, list[int]] = {}
    for at, name in enumerate(names):
        if at in keys or at < source.index_width:
            continue
        if name and not _holds_labels(name, columns[at], at == 0):
            spans[at] = [at]
        elif not name and is_numeric(columns[at]) and spans and spans[max(spans)][-1] == at - 1:
            spans[max(spans)].append(at)
    sizes = {len(span) for span in spans.values() if not may_be_summary(names[span[0]])}
    if len(sizes) == 1:
        for head, span in spans.items():
            names[head : head + len(span)] = [names[head]] * len(span)
    return names


def _level_notes(names: list[str], wide: str, source: Source) -> list[Note]:
    levels = list(dict.fromkeys(names))
    message = f"The columns {quoted(levels)} were read as levels of {wide!r}"
    notes = [info("wide", f"{message} (option 'columns').")]
    if len(levels) < len(names):
        message = f"Columns that share a head were read as replicates of that level of {wide!r}."
        notes.append(info("replicates", message))
    elif source.outline and len(source.outline.header) > 1 and all(map(_REPLICATE.search, names)):
        message = (
            f"Each of {quoted(names, 4)} is a level of its own. If they are replicates, set the "
            f"option 'header' to {source.outline.header[0]} and 'lines' to {source.outline.lines}."
        )
        notes.append(caution("replicates", message))
    return notes


def _level_positions(
    source: Source, columns: list[pl.Series], keys: list[int], notes: list[Note]
) -> list[int]:
    """Return the columns that hold a level's values, adding a note for each that is left out."""
    levels = []
    for at, name in enumerate(source.names):
        if at in keys:
            continue
        chosen = bool(name) and name in source.dialect.columns and is_numeric(columns[at])
        if chosen:
            levels.append(at)
        elif at < source.index_width or _holds_labels(name, columns[at], at == 0):
            message = f"Column {at + 1} ({name!r}) holds labels, and is not a level."
            notes.append(info("skipped", message))
        elif name:
            levels.append(at)
        elif is_numeric(columns[at]):
            raise BadInputError(
                f"Column {at + 1} has numbers but no name. With 'wide' each column is a level: "
                "give it a name in the header (the same name for replicates), or leave it out "
                "with the option 'columns'."
            )
        else:
            notes.append(info("skipped", f"Column {at + 1} has no name, and was left out."))
    return levels


def _holds_labels(name: str, column: pl.Series, first: bool) -> bool:
    """Whether a column of a wide table names or numbers the rows, and holds no values.

    Past the first column, brief text such as 'ND' may be meant as values, and is an error.
    """
    cells = [label(cell) for cell in column.head(200).to_list()]
    given = [cell for cell in cells if not looks_missing(cell)]
    if (first and not name) or (first and any(map(is_summary, given))):
        return True
    if not any(map(looks_numeric, given)):
        labels = len(set(filter(is_word, given))) > 1 or _ROW_NUMBER.fullmatch(name.lower())
        return any(first or labels or len(cell) > 5 for cell in given)
    if re.fullmatch(_NUMBERING, name.lower()):  # "No" may also be a level
        return _counts_upward(column)
    numbers_rows = bool(_ROW_NUMBER.fullmatch(name.lower())) and all(map(str.isdigit, given))
    return numbers_rows or (first and not is_numeric(column))


def _require_two_levels(names: list[str], source: Source) -> None:
    """Raise if the heads give fewer than two levels, or a few are repeated as if by a slip."""
    counts = Counter(names)
    twice = sorted(name for name, count in counts.items() if count > 1)
    if 0 < 2 * len(twice) <= len(counts) and len(twice) < len(counts):
        raise BadInputError(
            f"The column name {quoted(twice)} is duplicated, and most others are not. If that is a "
            "slip, rename one. If they are replicates, repeat each level's name, if need be over "
            "an empty column."
        )
    if len(counts) < 2:
        raise BadInputError(
            "With 'wide', each column that the formula does not name is a level, but there are "
            f"not two such columns among {quoted(source.names)}. Leave 'wide' out."
        )


def _counts_upward(column: pl.Series) -> bool:
    """Whether a column has rising whole numbers, in equal steps or mostly by 1, as IDs do."""
    cells = [label(cell) for cell in column.to_list()]
    whole = len(cells) > 2 and all(cell.isascii() and cell.isdigit() for cell in cells)
    steps = np.diff(np.array(cells, dtype=float)) if whole else np.zeros(1)
    return bool((steps > 0).all() and (np.ptp(steps) == 0 or (steps == 1).mean() >= 0.5))


def wide_hint(source: Source, formula: Formula) -> str:
    """Return a sentence that suggests the option `wide`, or nothing.

    It is given if neither the response nor some factor is a column, and several hold numbers.
    """
    directory = source.directory
    absent = [name for name in formula.factors if directory.find(name) is None]
    others = [at for at, name in enumerate(source.names) if name not in formula.factors][:20]
    if source.engine is not None or directory.find(formula.responses[0].column) is not None:
        return ""
    try:
        numeric = sum(map(is_numeric, source.fetch(others)))
    except (KeyError, BadInputError):  # a large file was read without its other columns
        return ""
    if not absent or numeric < 2:
        return ""
    return (
        " The table looks wide, with a column for each level: "
        f"if so, add --wide {absent[-1]} (in Python, wide={absent[-1]!r})."
    )
