"""A file to a source, by what it holds and not by its name."""

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from groupwise.errors import BadInputError, GroupwiseError, suggestion
from groupwise.paths import expanded
from groupwise.reading.columns.fingerprint import Fingerprint
from groupwise.reading.columns.outline import Dialect
from groupwise.reading.columns.source import Source, folded
from groupwise.reading.files import formats, workbook
from groupwise.reading.files.encodings import unpacked
from groupwise.reading.files.grid import Grid
from groupwise.reading.files.grid_table import table_in
from groupwise.reading.files.html_tables import html_grids, is_html
from groupwise.reading.files.narrowing import narrowed
from groupwise.reading.files.text import Wanted, text_grid

STANDARD_INPUT = "-"


@dataclass(frozen=True)
class Content:
    """The bytes of a file, which stay on disk if they can."""

    held: Path | bytes

    @property
    def size(self) -> int:
        return len(self.held) if isinstance(self.held, bytes) else self.held.stat().st_size

    def window(self, start: int, end: int) -> bytes:
        """Return the bytes from offset `start` up to `end`."""
        if isinstance(self.held, bytes):
            return self.held[start:end]
        with self.held.open("rb") as stream:
            stream.seek(start)
            return stream.read(end - start)

    def whole(self) -> bytes:
        return self.window(0, self.size)


class Unread(ABC):
    """Data that are yet to be read."""

    @abstractmethod
    def open(self, names: Collection[str] = (), responses: Collection[str] = ()) -> Source:
        """Return the source. A formula's `names` and `responses` say what will be needed of it."""

    @property
    @abstractmethod
    def as_typed(self) -> str | None:
        """The path of the file as the user gave it, if the data are a file."""


@dataclass(frozen=True)
class File(Unread):
    """A file that is yet to be read."""

    path: str | os.PathLike[str]
    dialect: Dialect = field(default_factory=Dialect)

    def open(self, names: Collection[str] = (), responses: Collection[str] = ()) -> Source:
        """Read the file, and return its table as a source.

        The formula's `names` choose among sheets, and with `responses` say which columns to read
        first.
        """
        wanted = Wanted({folded(name) for name in names}, {folded(name) for name in responses})
        with self.reading() as content:
            found = self.found(content, wanted)
            source = table_in(found, self.dialect) if isinstance(found, Grid) else found
        file = None if self.path == STANDARD_INPUT else Fingerprint(self._path.absolute())
        return replace(narrowed(source, self.dialect), file=file)

    @property
    def as_typed(self) -> str:
        return os.fspath(self.path)

    @property
    def _path(self) -> Path:
        return expanded(self.path)

    @contextmanager
    def reading(self) -> Iterator[Content]:
        """Give the file's content, unpacked, and turn the system's errors into BadInputError."""
        try:
            if self.path == STANDARD_INPUT:
                content = Content(sys.stdin.buffer.read())
            elif self._path.is_file() or self._path.is_dir():
                content = Content(self._path)
            else:  # a pipe can be read only once
                content = Content(self._path.read_bytes())
            if not self._is_folder(content) and content.window(0, 2) == b"\x1f\x8b":
                content = Content(unpacked(content.whole()))
            yield content
        except GroupwiseError:
            raise
        except (OSError, ValueError) as error:
            raise _unreadable(self._path, error) from None

    @staticmethod
    def _is_folder(content: Content) -> bool:
        return isinstance(content.held, Path) and content.held.is_dir()

    def sheets(self, content: Content) -> dict[str, Grid] | None:
        """Return a workbook's sheets or a page's tables by name; None for any other file."""
        start = b"" if self._is_folder(content) else content.window(0, 4096)
        if start.startswith(workbook.SIGNATURES):
            return workbook.workbook_grids(content.whole(), self.dialect.sheet)
        return html_grids(content.whole(), self.dialect.encoding) if is_html(start) else None

    def found(self, content: Content, wanted: Wanted) -> Grid | Source:
        """Return a source if the format names its columns, or else a grid to find the table in."""
        if (sheets := self.sheets(content)) is not None:
            return workbook.sheet_meant(sheets, self.dialect.sheet, wanted.names)
        if self.dialect.sheet is not None:
            raise BadInputError("The file is no workbook, and has no sheets. Leave out 'sheet'.")
        if isinstance(content.held, Path) and content.held.is_dir():
            return formats.parquet_folder(content.held)
        size = content.size
        start, end = content.window(0, 4096), content.window(max(size - 8, 0), size)
        if reader := formats.reader_of(start, end, self.dialect.encoding):
            return reader(content.held)
        return text_grid(content.window, size, self.dialect, wanted)


def _unreadable(path: Path, error: Exception) -> BadInputError:
    if isinstance(error, FileNotFoundError):
        beside = [entry.name for entry in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = suggestion(path.name, beside) or " Check its name and folder."
        return BadInputError(f"The file {str(path)!r} was not found.{hint}")
    reason = getattr(error, "strerror", None) or error
    remedy = "Give the path of a data file."
    if isinstance(error, PermissionError):
        remedy = "If another program has it open, close it there; or else use a copy."
    return BadInputError(f"{str(path)!r} cannot be read: {reason}. {remedy}")
