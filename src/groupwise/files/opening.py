"""A file to a source, by what it holds and not by its name."""

import io
import os
import sys
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from groupwise.columns.frames import frame_source, lazy_source
from groupwise.columns.source import LARGE, Dialect, Source, folded
from groupwise.errors import GroupwiseError, suggestion
from groupwise.files import workbook
from groupwise.files.grid_table import table_in
from groupwise.files.large_csv import large_csv
from groupwise.files.text import text_grid, unpacked

STANDARD_INPUT = "-"
_PARQUET = b"PAR1"
#: Every file read so far. A frame that was filtered no longer knows where it came from.
_READ: set[tuple[int, ...]] = set()


@dataclass(frozen=True)
class File:
    """A file that is yet to be read: the formula's names help to find its sheet and header."""

    path: str | os.PathLike[str]
    dialect: Dialect = field(default_factory=Dialect)

    def open(self, names: Collection[str] = (), responses: Collection[str] = ()) -> Source:
        wanted = {folded(name) for name in names}
        if self.path == STANDARD_INPUT:
            with suppress(OSError):  # it may be a file, redirected
                _READ.add(_identity(os.fstat(sys.stdin.fileno())))
            return self._from_bytes(sys.stdin.buffer.read(), wanted)
        path = Path(os.path.expanduser(self.path))  # noqa: PTH111 (Path's raises on "~typo")
        try:
            source = self._large(path, wanted, responses) if path.is_file() else None
            source = source or self._from_bytes(path.read_bytes(), wanted)
            _READ.add(_identity(path.stat()))
        except GroupwiseError:
            raise
        except (OSError, ValueError) as error:
            raise _unreadable(path, error) from None
        return replace(source, path=str(path.absolute()))

    def _large(self, path: Path, wanted: set[str], responses: Collection[str]) -> Source | None:
        with path.open("rb") as stream:
            start = stream.read(4)
        if start == _PARQUET:
            return self._parquet(path)
        if start.startswith((*workbook.SIGNATURES, b"\x1f\x8b")):
            return None
        return large_csv(path, self.dialect, wanted, {folded(name) for name in responses})

    def _from_bytes(self, raw: bytes, wanted: set[str]) -> Source:
        raw = unpacked(raw)
        if raw.startswith(_PARQUET):
            return self._parquet(io.BytesIO(raw))
        if raw.startswith(workbook.SIGNATURES):
            grid = workbook.workbook_grid(raw, self.dialect.sheet, wanted)
        elif self.dialect.sheet is not None:
            raise GroupwiseError("The file is text, and has no sheets. Leave out 'sheet'.")
        else:
            grid = text_grid(raw, self.dialect, wanted)
        return table_in(grid, self.dialect, wanted)

    def _parquet(self, file: Path | io.BytesIO) -> Source:
        try:
            lazy = pl.scan_parquet(file, glob=False)
            large = lazy.select(pl.len()).collect().item() >= LARGE
            source = lazy_source(lazy) if large else frame_source(lazy.collect())
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise GroupwiseError(f"The Parquet file is damaged ({error}). Save it again.") from None
        return replace(source, dialect=self.dialect)


def was_read(path: Path) -> bool:
    return path.is_file() and _identity(path.stat()) in _READ


def _identity(file: os.stat_result) -> tuple[int, ...]:
    return file.st_dev, file.st_ino, file.st_size, file.st_mtime_ns


def _unreadable(path: Path, error: Exception) -> GroupwiseError:
    if isinstance(error, FileNotFoundError):
        beside = [entry.name for entry in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggestion(path.name, beside) or " Check its name and folder."
        return GroupwiseError(f"The file {str(path)!r} was not found.{hint}")
    reason = getattr(error, "strerror", None) or error
    return GroupwiseError(f"{str(path)!r} cannot be read: {reason}. Give the path of a data file.")
