"""A large, clean CSV file straight through Polars. On any doubt the careful reader takes over."""

import mmap
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from groupwise.columns.numerals import MISSING
from groupwise.columns.source import Dialect, Source, folded
from groupwise.errors import GroupwiseError
from groupwise.files.grid_table import table_in
from groupwise.files.text import text_grid

_LARGE_BYTES = 1 << 20
_SAMPLE_BYTES = 1 << 13


def large_csv(
    path: Path, dialect: Dialect, wanted: Collection[str], responses: Collection[str]
) -> Source | None:
    size = path.stat().st_size
    if size < _LARGE_BYTES or dialect.encoding or dialect.sheet is not None:
        return None
    sampled = _clean_ends(path, size, dialect, wanted)
    if sampled is None:
        return None
    sample, separator = sampled
    names = sample.names
    if not {folded(name) for name in names}.issuperset(wanted):
        return None
    # Without named responses every column may be one.
    used = [at for at, name in enumerate(names) if not responses or folded(name) in wanted]
    plain = not sample.continental and dialect.decimal != ","
    numeric = [at for at in used if plain and folded(names[at]) in responses]
    for floats in [numeric, []] if numeric else [[]]:
        try:
            columns = _read(path, separator, len(names), used, floats)
        except pl.exceptions.PolarsError:
            continue
        first = used[0]
        if first not in floats and (columns[first] == names[first]).any():
            return None  # the header again
        if not _line_is_row(path, len(columns[first])):
            return None

        def fetch(at: Sequence[int], columns: Any = columns) -> list[pl.Series]:
            return [columns[position] for position in at]

        return replace(sample, fetch=fetch, lines=None, first_line=2)
    return None


def _clean_ends(
    path: Path, size: int, dialect: Dialect, wanted: Collection[str]
) -> tuple[Source, str] | None:
    """The file's first and last lines as a table, if the careful reader sets none aside."""
    with path.open("rb") as stream:
        head = stream.read(_SAMPLE_BYTES)
        stream.seek(size - _SAMPLE_BYTES // 8)
        tail = stream.read()
    if b"\n" not in head or b"\n" not in tail or b"\0" in head:
        return None
    raw = head[: head.rindex(b"\n")] + tail[tail.index(b"\n") :]
    try:
        grid = text_grid(raw, dialect, wanted)
        sample = table_in(grid, dialect, wanted)
    except GroupwiseError:
        return None
    assert sample.lines is not None
    clean = (
        all(note.code == "separator" for note in sample.notes)
        and grid.separator in list(",;\t|")
        and len(sample.names) == len(grid.rows[0].cells)
        and np.array_equal(sample.lines, np.arange(2, len(grid.rows) + 1))
        and f'{grid.separator} "'.encode() not in raw
    )
    return (sample, str(grid.separator)) if clean else None


def _read(
    path: Path, separator: str, width: int, used: list[int], floats: list[int]
) -> dict[int, pl.Series]:
    schema = {f"c{at}": pl.Float64 if at in floats else pl.String for at in range(width)}
    options: dict[str, Any] = {
        "has_header": False,
        "skip_rows": 1,
        "separator": separator,
        "schema": schema,
        "null_values": {f"c{at}": MISSING[1].upper() for at in floats} or None,
        "glob": False,
    }
    frame = pl.scan_csv(path, **options).select(f"c{at}" for at in used).collect()
    # Polars overlooks a row with too many fields unless it parses them all.
    if len(used) < width and _count(path, separator) != (width - 1) * (frame.height + 1):
        frame = pl.read_csv(path, **options)
    return {at: frame[f"c{at}"] for at in used}


def _line_is_row(path: Path, rows: int) -> bool:
    """No line is a comment, and no quotation mark joins lines. A lone byte is quick to seek."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as raw:
        if raw.find(b"#") >= 0 and max(raw.find(b"\n# "), raw.find(b"\n##")) >= 0:
            return False
        return raw.find(b'"') < 0 or _count(path, "\n") + (raw[-1:] != b"\n") == rows + 1


def _count(path: Path, character: str) -> int:
    total = 0
    buffer = np.empty(1 << 18, dtype=np.uint8)
    with path.open("rb", buffering=0) as stream:
        while size := stream.readinto(buffer.data):
            total += int(np.count_nonzero(buffer[:size] == ord(character)))
    return total
