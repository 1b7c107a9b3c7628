"""A text file or a sheet as rows of cells, before any is known to be header or data."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from groupwise.columns.numerals import looks_missing, looks_numeric
from groupwise.columns.source import folded
from groupwise.findings import Note

#: The rows from which a file's layout is judged.
SAMPLE = 300


class Row(NamedTuple):
    line: int
    cells: list[str]
    #: A workbook's cells with their types.
    typed: Sequence[Any] | None = None
    #: The columns in which a workbook merges it with the row above.
    merged: Collection[int] = ()

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def has_numbers(self) -> bool:
        return any(map(looks_numeric, self.cells))

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        if first.startswith(("# ", "##", "//")):
            return True
        return first.startswith("#") and self.filled == 1 and not looks_missing(first)

    def names_found(self, wanted: Collection[str]) -> int:
        """How many of the wanted names, which are folded, are among its cells."""
        return len({folded(cell) for cell in self.cells}.intersection(wanted)) if wanted else 0


@dataclass
class Grid:
    rows: list[Row]
    line_word: str
    #: None for a workbook.
    separator: str | None
    notes: list[Note]
