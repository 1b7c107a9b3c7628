"""A table while it is being prepared: a Narwhals frame, in memory or in the table's own engine.

The steps see only levels, numbers and a mark on the rows that are kept, so each is written once.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np
import polars as pl

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data import merged
from groupwise.data.query import FIRST_ROWS
from groupwise.errors import BadInputError, counted, unknown
from groupwise.findings import Note
from groupwise.reading.columns.engines import (
    collected,
    lazy_source,
    with_row_numbers,
    worked_out_once,
)
from groupwise.reading.columns.levels import Factor, encode
from groupwise.reading.columns.numerals import measures
from groupwise.reading.columns.source import Directory, Source, place

LINE, KEPT = "line", "kept"


@dataclass(frozen=True)
class Combinations:
    """The distinct combinations of levels in some columns, over all rows."""

    #: The frame's columns of text that tell them apart, and each combination's values there.
    keys: Mapping[str, list[str | None]]
    #: Each combination's levels, with '' for a blank. Two may read alike, as 'A' and 'A ' do.
    levels: list[tuple[str, ...]]
    #: How many kept rows each has.
    kept: list[int]


class Numbers(NamedTuple):
    """A column as numbers, by the names of the frame's columns that hold them."""

    values: str
    #: -1 below a reporting limit, 1 above, else 0. None if every value was measured.
    beyond: str | None = None


class Table(ABC):
    """A source's columns by position, any that were added, and which rows are kept."""

    def __init__(self, source: Source, frame: Any) -> None:
        self.source, self.names = source, list(source.names)
        self.frame = frame.with_columns(nw.lit(True).alias(KEPT))
        self.notes: list[Note] = []
        #: By position: the frame's column that stands in for the source's.
        self._put: dict[int, str] = {}
        self._serial = count()

    @staticmethod
    def of(source: Source) -> "Table":
        return _InMemory(source) if source.engine is None else _InEngine(source)

    def find(self, name: str) -> int | None:
        return Directory(self.names, self.source.aliases).find(name)

    def position(self, name: str) -> int:
        """Return where a column stands, or refuse a name that no column has."""
        found = self.find(name)
        if found is None:
            raise unknown(name, "a column", self.names, 20)
        return found

    def stored(self, values: Any) -> str:
        """Add an expression or a series to the frame, and return the name that it gets there."""
        name = f"w{next(self._serial)}"
        if isinstance(values, pl.Series):
            values = nw.from_native(values, series_only=True)
        self.frame = self.frame.with_columns(values.alias(name))
        return name

    def settled(self, values: Any) -> str:
        """Store a long expression that others will build on."""
        name = self.stored(values)
        self.frame = worked_out_once(self.frame, name)
        return name

    def put(self, name: str, values: Any) -> int:
        """Make these values the column of this name, old or new. Return its position."""
        at = self.find(name)
        if at is None:
            at = len(self.names)
            self.names.append(name)
        self._put[at] = self.stored(values)
        return at

    def rename_levels(self, at: int, names: Mapping[str, str]) -> None:
        found = self.combinations([at])
        renamed = [names.get(level, level) or None for (level,) in found.levels]
        self._put[at] = self.stored(self.looked_up(found, pl.Series(renamed, dtype=pl.String)))

    def keep(self, chosen: Any) -> None:
        """Keep only those of the kept rows in which this expression is true."""
        self.frame = self.frame.with_columns((nw.col(KEPT) & chosen.fill_null(False)).alias(KEPT))

    def count(self, chosen: Any = True) -> int:
        """Return the number of kept rows in which an expression is true."""
        rows = self.frame.filter(nw.col(KEPT) & chosen)
        return int(collected(rows.select(nw.len())).item())

    def place(self, chosen: Any) -> str:
        """Say which kept rows an expression is true in, as 'lines 4 and 9'; '' if in none."""
        found = self.count(chosen)
        if not found or not self.has_lines or found > FIRST_ROWS:
            return counted(found, "row") if found else ""
        rows = self.frame.filter(nw.col(KEPT) & chosen).select(LINE)
        return place(self.source.line_word, collected(rows)[LINE].to_numpy())

    @property
    def has_lines(self) -> bool:
        return LINE in self.frame.collect_schema()

    def combinations(self, positions: Sequence[int]) -> Combinations:
        columns = [self._labels(at) for at in positions]
        keys = [self.stored(nw.col(name).cast(nw.String)) for name in columns]
        grouped = self.frame.group_by(*columns, *keys).agg(nw.col(KEPT).cast(nw.Int64).sum())
        found = collected(grouped.head(limits.CELLS.most + 1))
        limits.CELLS.check(found.height, "This step")
        levels = [
            texts(encode(found[name], self.names[at], self.source.missing_levels)).fill_null("")
            for name, at in zip(columns, positions, strict=True)
        ]
        return Combinations(
            {key: found[key].to_list() for key in keys},
            list(zip(*levels, strict=True)),
            found[KEPT].cast(pl.Int64).to_list(),
        )

    def in_order_of_appearance(self, at: int) -> list[str]:
        """Return a column's levels in the order of the lines on which they first stand."""
        self.require_lines("The order of the file")
        name = self._labels(at)
        first = collected(self.frame.group_by(name).agg(nw.col(LINE).min())).sort(LINE)
        return list(dict.fromkeys(texts(encode(first[name], self.names[at])).drop_nulls()))

    def require_lines(self, what: str) -> None:
        if not self.has_lines:
            raise BadInputError(f"{what} needs numbered rows, which this engine does not give.")

    def looked_up(self, found: Combinations, values: pl.Series) -> Any:
        """Return an expression that gives each row the value of its combination."""
        if self.source.engine is not None:
            limits.LOOKED_UP.check(len(values), "This step")
        number: Any = nw.lit(0)
        numbers = np.zeros(len(values), dtype=object)
        for key, own in found.keys.items():
            codes = {text: code for code, text in enumerate(set(own) - {None}, start=1)}
            number = number * (len(codes) + 1) + _replaced(nw.col(key), codes, 0, nw.Int64())
            numbers = numbers * (len(codes) + 1) + [codes.get(text, 0) for text in own]
        is_number = values.dtype.is_numeric()
        cells = values.cast(pl.Float64) if is_number else texts(encode(values, ""))
        given = {n: cell for n, cell in zip(numbers, cells, strict=True) if cell is not None}
        dtype = nw.Float64() if is_number else nw.String()
        return _replaced(nw.col(self.stored(number)), given, None, dtype)

    @abstractmethod
    def _labels(self, at: int) -> str:
        """Return the frame's column that holds a column's levels."""

    @abstractmethod
    def numbers(self, at: int) -> Numbers:
        """Return a column as numbers. Rows that are not kept may hold anything."""

    @abstractmethod
    def first_values(self, at: int) -> pl.Series:
        """Return enough of a column to tell what kind of thing it holds."""

    @abstractmethod
    def result(self) -> Source:
        """Return the source that has the kept rows of every column."""


def _replaced(column: Any, values: Mapping[Any, Any], default: Any, dtype: Any) -> Any:
    otherwise = nw.lit(default, dtype)
    if not values:
        return otherwise
    return column.replace_strict(values, default=otherwise, return_dtype=dtype).fill_null(otherwise)


def texts(factor: Factor) -> pl.Series:
    """Return each row's level as text, and null for a blank."""
    return pl.Series([*factor.levels, None], dtype=pl.String).gather(factor.codes)


class _InMemory(Table):
    """A table in memory. Its columns come into the frame only as they are needed."""

    def __init__(self, source: Source) -> None:
        if source.lines is None:  # a dict's columns may differ in length
            columns = source.fetch(range(1 if source.pandas else len(source.names)))
            lines = source.line_numbers(np.arange(max(map(len, columns), default=0)))
        else:
            lines = source.lines
        super().__init__(source, nw.from_native(pl.DataFrame({LINE: lines})))
        self._renamed: dict[int, Mapping[str, str]] = {}

    def _column(self, at: int) -> pl.Series:
        if at in self._put:
            return pl.Series(self.frame[self._put[at]].to_native())
        column = self.source.fetch([at])[0]
        return column.extend_constant(None, len(self.frame) - len(column))

    def _as_factor(self, at: int, is_surely_one: bool) -> tuple[pl.Series, list[Note]]:
        """Return a column with merged labels filled down, which must precede any loss of rows."""
        if at in self._put and at not in self._renamed:
            return self._column(at), []
        column, notes = merged.column_filled_down(self.source, at, is_surely_one)
        if at in self._renamed:
            column = texts(encode(column, self.names[at])).replace(self._renamed[at])
        return column.extend_constant(None, len(self.frame) - len(column)), notes

    def _filled(self, at: int) -> pl.Series:
        column, notes = self._as_factor(at, is_surely_one=False)
        self.notes += notes
        return column

    def _labels(self, at: int) -> str:
        return self.stored(texts(encode(self._filled(at), self.names[at])))

    def put(self, name: str, values: Any) -> int:
        at = super().put(name, values)
        self._renamed.pop(at, None)
        return at

    def rename_levels(self, at: int, names: Mapping[str, str]) -> None:
        column = self._column(at)
        factor = encode(column, self.names[at])
        renamed = texts(factor).replace(names)
        if isinstance(column.dtype, pl.Enum):  # it keeps its declared order
            renamed = renamed.cast(pl.Enum(dict.fromkeys(names.get(n, n) for n in factor.levels)))
        if at not in self._put:
            self._renamed[at] = names
        self._put[at] = self.stored(renamed)

    def numbers(self, at: int) -> Numbers:
        kept = self.frame[KEPT].to_numpy()
        found = measures(self._filled(at), self.names[at], self.source, kept)
        self.notes += found.notes
        values = self.stored(pl.Series(found.values, nan_to_null=True))
        return Numbers(
            values, None if found.beyond is None else self.stored(pl.Series(found.beyond))
        )

    def first_values(self, at: int) -> pl.Series:
        return self._column(at).filter(self.frame[KEPT].to_native())

    def result(self) -> Source:
        source, kept = self.source, self.frame[KEPT].to_native()

        def narrowed(column: pl.Series) -> pl.Series:
            return column.filter(kept.head(len(column)))

        def fetch(positions: Sequence[int]) -> list[pl.Series]:
            plain = [at for at in positions if at not in self._put]
            columns = dict(zip(plain, source.fetch(plain) if plain else (), strict=True))
            return [
                narrowed(columns[at] if at in columns else self._column(at)) for at in positions
            ]

        def as_factor(at: int) -> tuple[pl.Series, list[Note]]:
            column, notes = self._as_factor(at, is_surely_one=True)
            return narrowed(column), notes

        return replace(
            source,
            names=self.names,
            fetch=fetch,
            ends=source.ends and fetch,
            lines=self.frame.filter(KEPT)[LINE].to_numpy(),
            merged={at: rows[kept.to_numpy()] for at, rows in source.merged.items()},
            left_out_above={},
            as_factor=as_factor,
        )


class _InEngine(Table):
    """A table that stays in its engine. Only counts and distinct levels are brought here."""

    def __init__(self, source: Source) -> None:
        plain = source.engine.select(nw.nth(at).alias(f"c{at}") for at in range(len(source.names)))
        numbered = with_row_numbers(plain, LINE, source.first_line)
        super().__init__(source, plain if numbered is None else numbered)

    def _name(self, at: int) -> str:
        return self._put.get(at, f"c{at}")

    def _labels(self, at: int) -> str:
        if at not in self._put:
            head = collected(self.frame.select(self._name(at)).head(FIRST_ROWS)).to_series()
            merged.refuse_if_merged(self.names[at], head)
        return self._name(at)

    def numbers(self, at: int) -> Numbers:
        name = self._labels(at)
        dtype = self.frame.collect_schema()[name]
        if dtype.is_numeric() and not self.source.dialect.missing:
            exact = nw.col(name).cast(nw.String) if dtype == nw.Float32 else nw.col(name)
            values = nw.col(self.stored(exact.cast(nw.Float64)))
            return Numbers(self.stored(nw.when(~values.is_nan()).then(values)))
        found = self.combinations([at])
        cells = pl.Series([level for (level,) in found.levels], dtype=pl.String)
        among = replace(self.source, line_word="distinct value", lines=None, first_line=1)
        read = measures(cells, self.names[at], among, np.array(found.kept) > 0)
        values = self.looked_up(found, pl.Series(read.values, nan_to_null=True))
        if read.beyond is None:
            return Numbers(self.stored(values))
        return Numbers(
            self.stored(values), self.stored(self.looked_up(found, pl.Series(read.beyond)))
        )

    def first_values(self, at: int) -> pl.Series:
        rows = self.frame.filter(nw.col(KEPT)).select(self._name(at))
        return collected(rows.head(FIRST_ROWS)).to_series()

    def result(self) -> Source:
        rows = self.frame.filter(nw.col(KEPT))
        inner = lazy_source(rows.select(map(self._name, range(len(self.names)))).to_native())

        @cache
        def lines() -> Array:
            return collected(rows.select(LINE))[LINE].sort().to_numpy()

        return replace(
            self.source,
            names=self.names,
            fetch=inner.fetch,
            engine=inner.engine,
            fetch_lines=lines if self.has_lines else None,
            line_word=self.source.line_word if self.has_lines else "kept row",
        )
