"""A table as it arrived, and the look-up of a formula's names among its columns."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.errors import BadInputError, listed, quoted
from groupwise.findings import Note
from groupwise.reading.columns.fingerprint import Fingerprint
from groupwise.reading.columns.outline import Dialect, Outline
from groupwise.request.preparation import Preparation
from groupwise.request.record import Record

#: From this many rows, an engine's group-by beats handling the rows here.
LARGE = 100_000
_NO_LEVEL = re.compile(r"(?i)n/?a|null|[-.?\u2013\u2014]|#.*[!?a]|err:.*|a formula .*")


class LeftOutCell(NamedTuple):
    """A cell on a line that the user left out."""

    text: str
    #: Whether its line has numbers, as a row of data has and a remark has not.
    is_in_data: bool


class Derivation(NamedTuple):
    """How a column was worked out."""

    #: The positions of the columns that it was made from.
    operands: tuple[int, ...]
    #: Whether it is one of them times a positive number, as in a change of units.
    only_scales: bool

    def after(self, earlier: Mapping[int, "Derivation"]) -> "Derivation":
        """Return it as made from the table's own columns, where it uses derived ones."""
        steps = [earlier.get(at, Derivation((at,), True)) for at in self.operands]
        operands = tuple(at for step in steps for at in step.operands)
        return Derivation(operands, self.only_scales and all(s.only_scales for s in steps))


@dataclass(frozen=True)
class Prepared:
    """What `prepare` has done to a source, and has asked of its presentation."""

    steps: Preparation = field(default_factory=Preparation)
    #: By a factor's name: the levels that come first, in their order.
    orders: Mapping[str, Sequence[str]] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    derived: Mapping[int, Derivation] = field(default_factory=dict)
    #: For the Methods.
    in_words: str = ""
    joined: Fingerprint | None = None
    #: False if the steps were taken on data that had been prepared already.
    is_whole: bool = True


@dataclass(frozen=True)
class Source:
    """A table from any file or frame: its names, a way to fetch columns, and where rows stood."""

    #: As written, so not always distinct.
    names: Sequence[str]
    #: Columns by position, as Polars series.
    fetch: Callable[[Sequence[int]], list[pl.Series]]
    #: A Narwhals lazy frame, if the table is to be reduced where it lives.
    engine: Any = None
    #: The engine holds the rows elsewhere, so fetching them has a cost and a limit.
    remote: bool = False
    #: Where each row stands, if not at `first_line` plus its index.
    lines: Array | None = None
    first_line: int = 1
    line_word: str = "row"
    #: By column: the rows that a workbook merges with the row above.
    merged: Mapping[int, Array] = field(default_factory=dict)
    #: By column and row: the last cell in the lines that the user left out just above that row.
    #: None if those lines were not read.
    left_out_above: Mapping[int, Mapping[int, LeftOutCell]] | None = field(default_factory=dict)
    #: The leading columns that were a frame's index, and so are labels.
    index_width: int = 0
    dialect: Dialect = field(default_factory=Dialect)
    #: Something in the file suggests that a point may separate thousands.
    continental: bool = False
    notes: Sequence[Note] = ()
    file: Fingerprint | None = None
    pandas: bool = False
    #: Where the table was found in its text file or sheet.
    outline: Outline | None = None
    #: By column: other names for it, such as one row of a header of two.
    aliases: Mapping[int, Sequence[str]] = field(default_factory=dict)
    #: By column, the first and last cells, where fetching it whole would take long.
    ends: Callable[[Sequence[int]], list[pl.Series]] | None = None
    #: The files that an engine reads for it.
    scanned: Sequence[str] = ()
    prepared: Prepared = field(default_factory=Prepared)
    #: Where rows have been left out: a column with merged labels filled down before they went.
    as_factor: Callable[[int], tuple[pl.Series, list[Note]]] | None = None
    #: Gives `lines` on first use, where an engine must be asked for them.
    fetch_lines: Callable[[], Array] | None = None

    @property
    def path(self) -> str | None:
        return self.file.path if self.file else None

    @property
    def directory(self) -> "Directory":
        return Directory(self.names, self.aliases)

    @property
    def missing_levels(self) -> list[str]:
        """The user's codes for missing that apply to factors too: NA does, but 0 may be a dose."""
        return [c for c in self.dialect.missing if _NO_LEVEL.fullmatch(c)]

    @property
    def guesses_rows(self) -> bool:
        """Whether rows may be set aside by guess: not if the user said which lines are data."""
        return self.dialect.lines is None

    def line_numbers(self, rows: Array) -> Array:
        """Return the numbers that the user's file or frame gives to the rows with these indices."""
        lines = self.fetch_lines() if self.lines is None and self.fetch_lines else self.lines
        return rows + self.first_line if lines is None else lines[rows]

    def stated_order(self, factor: str) -> Sequence[str] | None:
        """Return the levels of a factor that `prepare` was told to put first; None if none."""
        orders = self.prepared.orders
        return next((orders[name] for name in orders if folded(name) == folded(factor)), None)

    def in_stated_order(self, factor: str, levels: Sequence[str]) -> list[str] | None:
        """Return a factor's levels in the order that `prepare` was given; None without one."""
        if (order := self.stated_order(factor)) is None:
            return None
        place = {level: at for at, level in enumerate(order)}
        return sorted(levels, key=lambda level: place.get(level, len(place)))

    def is_derived(self, name: str) -> bool:
        return self.directory.find(name) in self.prepared.derived

    def record(self, analysis: str) -> Record:
        """Return the record of an analysis of this source, as yet without formula and options."""
        file = self.path if self.prepared.is_whole else None
        return Record(analysis, None, {}, file, self.dialect.stated, self.prepared.steps)

    def place(self, rows: Array | Sequence[int]) -> str:
        """Return where the rows with these indices stand, such as 'lines 4, 9 and 12'."""
        return place(self.line_word, self.line_numbers(np.asarray(rows, dtype=np.intp)))


def of_columns(columns: Sequence[pl.Series]) -> Callable[[Sequence[int]], list[pl.Series]]:
    """Return a `Source.fetch` for columns that are already in memory."""
    return lambda positions: [columns[position] for position in positions]


def place(word: str, numbers: Iterable[int] | Array) -> str:
    """Return numbers after their noun, sorted and each once, such as 'lines 4 and 9'."""
    distinct = np.unique(numbers if isinstance(numbers, np.ndarray) else list(numbers))
    return f"{word}{'s' if len(distinct) > 1 else ''} {listed(distinct.tolist())}"


def folded(name: str) -> str:
    """Return a name in a form that ignores letter case, spacing and the encoding of accents."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def distinct_names(names: Iterable[str]) -> list[str]:
    """Return the names, with its column's number added to any that is blank or repeated."""
    seen: dict[str, None] = {}
    for position, name in enumerate(names, start=1):
        while not name or name in seen:
            name = f"{name or 'column'}_{position}"
        seen[name] = None
    return list(seen)


def padded(columns: Sequence[pl.Series]) -> list[pl.Series]:
    """Return the columns made equally long with nulls, since a dict's may differ in length."""
    height = max(map(len, columns), default=0)
    return [column.extend_constant(None, height - len(column)) for column in columns]


class Directory:
    """A look-up of columns by name: exact or, where only one fits, despite case and spaces."""

    def __init__(
        self, names: Sequence[str], aliases: Mapping[int, Sequence[str]] | None = None
    ) -> None:
        self._names = names
        self._positions: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(names):
            self._positions[folded(name)].append(position)
        taken = set(self._positions)
        for position, others in (aliases or {}).items():
            for other in set(map(folded, others)) - taken:
                self._positions[other].append(position)

    def find(self, name: str) -> int | None:
        """Return the position of the column so named, or None. Raise if several fit."""
        alike = self._positions.get(folded(name), [])
        found = [at for at in alike if self._names[at].strip() == name.strip()] or alike
        if len(found) > 1:
            raise BadInputError(
                f"{name!r} could be any of {len(found)} columns: "
                f"{quoted(self._names[at] for at in found)} "
                f"({place('column', [at + 1 for at in found])}). "
                "The name is duplicated: write it in full, or rename all but one of them. If they "
                "are replicates of a level, use the option 'wide'."
            )
        return found[0] if found else None
