"""The step `join`: the columns of a second table, by the columns that both have."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from groupwise import limits
from groupwise.data.merged import column_filled_down
from groupwise.data.preparing.table import Table, texts
from groupwise.errors import BadInputError, counted, listed, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.reading.columns.frames import require_equal_lengths
from groupwise.reading.columns.levels import as_numbers, encode, label
from groupwise.reading.columns.outline import Dialect
from groupwise.reading.columns.source import Source
from groupwise.reading.files.opening import File
from groupwise.reading.files.reading import source_of, typed

_WITH_SHEET = re.compile(r"(.+)\[([^\[\]]+)\]")


def path_and_sheet(join: str) -> tuple[str, str | None]:
    """Return the two parts of 'book.xlsx[Layout]'; the sheet is None if none is named."""
    named = _WITH_SHEET.fullmatch(join)
    return (named[1], named[2]) if named else (join, None)


def second_table(join: Any) -> Source:
    """Return the source of the table to join."""
    try:
        if isinstance(join, str) and not Path(join).exists():
            path, sheet = path_and_sheet(join)
            return source_of(File(path, Dialect(sheet=sheet)))
        return source_of(join)
    except BadInputError as error:
        advice = str(error).replace("with the option 'sheet'", "as in 'book.xlsx[Layout]'")
        raise BadInputError(f"The table to join cannot be read. {advice}") from None


def as_recorded(second: Source) -> str | dict[str, list[Any]] | None:
    """Return a joined table as a record holds it: its path, or else its values if they are few."""
    stated = second.dialect.stated
    if second.path and stated.keys() <= {"sheet"}:
        return f"{second.path}[{stated['sheet']}]" if stated else second.path
    columns = _columns(second, ())[0]
    if len(columns[0]) > limits.LOOKED_UP.most:
        return None
    return {
        name: ["" if v is None else v if column.dtype.is_numeric() else label(v) for v in column]
        for name, column in zip(second.names, columns, strict=True)
    }


def _columns(second: Source, keys: Sequence[int]) -> tuple[list[pl.Series], list[Note]]:
    """Return the second table's columns with merged labels filled down, and the notes on that."""
    filled = [column_filled_down(second, at, at in keys) for at in range(len(second.names))]
    require_equal_lengths(second.names, [column for column, _ in filled])
    columns = [typed(c, name, second) for name, (c, _) in zip(second.names, filled, strict=True)]
    return columns, [note for _, notes in filled for note in notes]


def join(table: Table, second: Source) -> None:
    """Add the second table's other columns to each row that has the same keys."""
    shared = {
        at: own for at, n in enumerate(second.names) if n and (own := table.find(n)) is not None
    }
    added = [at for at, name in enumerate(second.names) if name and at not in shared]
    names = quoted(second.names[at] for at in shared)
    if not shared or not added:
        raise BadInputError(
            f"The table to join has the columns {quoted(second.names, 20)}, and the data have "
            f"{quoted(table.names, 20)}. It needs a column of the same name, such as 'plot', and "
            "another to add."
        )
    columns, notes = _columns(second, list(shared))
    found = table.combinations(list(shared.values()))
    keys = [texts(encode(columns[at], second.names[at])).fill_null("").to_list() for at in shared]
    ours = list(map(list, zip(*found.levels, strict=True)))
    for at in range(len(keys)):
        keys[at], ours[at] = _alike(keys[at], ours[at])
    row_of = _rows_by_key(list(zip(*keys, strict=True)), second, names)
    rows = pl.Series([row_of.get(key) for key in zip(*ours, strict=True)], dtype=pl.Int64)
    if not rows.count():
        raise BadInputError(
            f"No row matches the table to join, by {names}. Write those alike in both tables, or "
            "rename a column that is no key."
        )
    lost = table.place(table.looked_up(found, rows).is_null())
    for at in added:
        table.put(second.names[at], table.looked_up(found, columns[at].gather(rows)))

    of = Path(second.path).name if second.path else "the second table"
    message = f"Added {quoted(second.names[at] for at in added)} from {of}, by {names}."
    if spare := len(row_of) - rows.drop_nulls().n_unique():
        message += f" {counted(spare, 'row')} of it matched none of the data."
    table.notes.append(info("joined", message))
    if lost:
        unmatched = {", ".join(found.levels[at]) for at in rows.is_null().arg_true()}
        message = (
            f"{of} has no match for {lost} ({names}: {quoted(sorted(unmatched), 5)}), so the "
            "added columns are blank there."
        )
        table.notes.append(caution("unmatched", message))
    for note in [*second.notes, *notes]:
        table.notes.append(Note(note.code, f"In {of}: {note.message}", note.severity))


def _alike(one: list[str], other: list[str]) -> tuple[list[str], list[str]]:
    """Return two lists of keys with 01 written as 1, if that makes no two in either list alike."""
    numbers = []
    for keys in (one, other):
        levels = sorted(set(keys) - {""})
        found = dict(zip(levels, as_numbers(levels), strict=True))
        is_exact = all(n is not None and abs(n) < 2**53 for n in found.values())
        if not is_exact or len(set(found.values())) < len(levels):
            return one, other
        numbers.append([label(found.get(key)) for key in keys])
    return numbers[0], numbers[1]


def _rows_by_key(
    keys: Sequence[tuple[str, ...]], second: Source, names: str
) -> dict[tuple[str, ...], int]:
    rows: dict[tuple[str, ...], int] = {}
    for row, key in enumerate(keys):
        if key in rows:
            where = second.place(np.array([rows[key], row]))
            raise BadInputError(
                f"The table to join repeats {listed(map(repr, key))} for {names}, in its {where}. "
                "Each may stand only once: delete a row, or add the column that tells them apart."
            )
        if any(key):
            rows[key] = row
    return rows
