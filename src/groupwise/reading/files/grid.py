"""A text file or a sheet as rows of cells, before any is known to be header or data."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from groupwise.findings import Note
from groupwise.reading.columns.numerals import is_error, is_word, looks_missing, looks_numeric
from groupwise.reading.columns.source import folded
from groupwise.reading.files.stretches import Stretch

#: A file's table is found from so many of its first rows, not counting comments: more than any
#: titles take up, and few enough to split in Python.
FIRST_ROWS = 300
COMMENT_MARKS = ("# ", "#\t", "##", "//")


class Row(NamedTuple):
    """One line of a text file, or row of a sheet, as the text of its cells."""

    line: int
    cells: list[str]
    #: A workbook's cells with their types.
    typed: Sequence[Any] | None = None
    #: The columns in which a workbook merges it with the row above.
    merged: Collection[int] = ()
    #: The columns in which a workbook merges a cell with the one to its left.
    joined: Collection[int] = ()
    comment: bool = False
    #: It was split at a comma and a space, as a sentence would be.
    prose: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        """The number of cells that hold something."""
        return len(self.cells) - self.cells.count("")

    @property
    def places(self) -> set[int]:
        """The columns in which the row holds something."""
        return {at for at, cell in enumerate(self.cells) if cell}

    @property
    def lead(self) -> tuple[int, str]:
        """The column and text of the row's first filled cell."""
        return next(((at, cell) for at, cell in enumerate(self.cells) if cell), (0, ""))

    @property
    def has_numbers(self) -> bool:
        return any(map(looks_numeric, self.cells))

    @property
    def is_rule(self) -> bool:
        """Whether the row is a ruled line, such as '-----'."""
        text = "".join(self.cells)
        ruled = not text.strip("-=_:+ ") and len(text) >= 3 * self.filled > 0
        return ruled and any(mark in text for mark in "-=_")

    def names_found(self, wanted: Collection[str]) -> int:
        """Return how many of the wanted names, which are `folded`, are among the row's cells."""
        return len({folded(cell) for cell in self.cells}.intersection(wanted)) if wanted else 0


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a row starts with '#' or '//' as a comment does, and not as '#N/A' does."""
    first = cells[0] if cells else ""
    if first[:1] not in ("#", "/") or (is_error(first) and first.strip("#")):
        return False
    alone = first[0] == "#" and not any(cells[1:]) and not looks_missing(first)
    return alone or first.startswith(COMMENT_MARKS)


@dataclass
class Grid:
    """All the rows of a text file or a sheet, with what was learnt in splitting them."""

    #: Every row, but for those in the stretches.
    rows: list[Row]
    line_word: str = "row"
    notes: list[Note] = field(default_factory=list)
    separator: str | None = None
    encoding: str | None = None
    #: Runs of plain rows in a long text, which Polars has read.
    stretches: Sequence[Stretch] = ()
    sheet: str | None = None
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()


@dataclass(frozen=True)
class Shape:
    """The types of the columns, as some rows of data show them."""

    #: The columns that most rows fill.
    used: frozenset[int]
    #: The columns whose cells are mostly numbers.
    numeric: frozenset[int]
    prose: bool

    @classmethod
    def of(cls, rows: Sequence[Row]) -> Self:
        # A table of thousands of columns shows its shape in fewer rows.
        rows = rows[: max(10, 20_000 // max((len(row.cells) for row in rows), default=1))]
        filled: Counter[int] = Counter()
        balance: Counter[int] = Counter()
        for row in rows:
            for at, cell in enumerate(row.cells):
                if cell:
                    filled[at] += 1
                    balance[at] += 1 if looks_numeric(cell) else -is_word(cell)
        return cls(
            frozenset(at for at, count in filled.items() if 2 * count > len(rows)),
            frozenset(at for at in filled if balance[at] > 0),
            2 * sum(row.prose for row in rows) > len(rows),
        )

    def is_prose(self, row: Row) -> bool:
        """Whether a row is punctuated as a sentence, where the rows of data are not."""
        return row.prose and not self.prose

    def is_covered_by(self, places: set[int]) -> bool:
        """Whether cells in these places would name the columns. The first may go unnamed."""
        others = self.used - {min(self.used, default=0)}
        return bool(places) and ((others & self.numeric) or others or self.used) <= places
