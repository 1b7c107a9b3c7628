"""A table's columns as levels, and counts of their combinations: all the evidence of structure."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.data.merged import filled_down
from groupwise.errors import BadInputError, unknown
from groupwise.reading.columns.levels import Factor, encode
from groupwise.reading.columns.numerals import is_numeric, measures
from groupwise.reading.columns.source import Directory, Source, distinct_names, padded
from groupwise.reading.files.reading import source_of
from groupwise.reading.hints import Hint, hints_in

#: A column with more distinct values is no factor, and is not worth encoding.
_MOST_LEVELS = 200_000
#: As a multiple of the shortest.
_LONGEST_RUN = 5
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


@dataclass(frozen=True)
class Column:
    """What is known of one column of the table: its levels, its numbers and its name's hints."""

    name: str
    hints: frozenset[Hint]
    levels: int
    missing: int
    #: None if it has too many levels, or cells that cannot be labels.
    factor: Factor | None
    numeric: bool = False
    #: NaN where missing; None unless every cell can be read as a number.
    values: Array | None = None

    def hinted(self, *hints: Hint) -> bool:
        return not self.hints.isdisjoint(hints)

    def among(self, chosen: Array) -> "Column":
        """Return the column with only the chosen rows, and the levels that they have."""
        values = None if self.values is None else self.values[chosen]
        if not self.factor:
            return replace(self, values=values)
        codes = self.factor.codes[chosen]
        used = np.unique(codes[codes >= 0])
        levels = tuple(self.factor.levels[at] for at in used)
        factor = Factor(levels, np.where(codes < 0, -1, np.searchsorted(used, codes)))
        missing = int(np.count_nonzero(codes < 0))
        return replace(self, levels=len(used), missing=missing, factor=factor, values=values)

    @cached_property
    def amounts(self) -> Array | None:
        """The levels as numbers; None unless each is a number, and none is below 0."""
        try:
            if self.values is not None:
                amounts = np.unique(self.values[~np.isnan(self.values)])
            else:
                amounts = np.array(self.factor.levels if self.factor else (), dtype=float)
        except ValueError:
            return None
        return amounts if amounts.size and (amounts >= 0).all() else None

    @property
    def is_dose(self) -> bool:
        """Whether the column is named like a dose, and holds amounts that are no mere codes."""
        named = self.hinted(Hint.DOSE, Hint.NUTRIENT) or self.name.lower() in ("n", "p", "k")
        return named and self.amounts is not None and not self.serial

    @cached_property
    def whole(self) -> bool:
        return self.values is not None and not np.nansum(self.values % 1 > 0)

    @cached_property
    def serial(self) -> bool:
        """Whether the column's levels only count: 1, 2, 3 or I, II, III, perhaps as B1 or R1."""
        levels = self.factor.levels if self.factor else ()
        if self.values is not None:
            ends = np.nanmin(self.values, initial=np.inf), np.nanmax(self.values, initial=0)
            return self.whole and ends == (1, self.levels)
        bare = {re.sub("^(?:[BR]|rep|block) ?0*", "", level, flags=re.I) for level in levels}
        return bare in ({str(at + 1) for at in range(self.levels)}, set(ROMAN[: self.levels]))


class Survey:
    """A table's columns, with counts of their combinations that show what is crossed or nested."""

    def __init__(self, source: Source, columns: Mapping[str, Column], rows: int) -> None:
        self.source, self.columns, self.rows = source, columns, rows
        self._sizes: dict[frozenset[str], Array] = {}

    @classmethod
    def of(cls, data: Any) -> Self:
        source = source_of(data)
        fetched = padded(source.fetch(range(len(source.names))))
        rows = max(map(len, fetched), default=0)
        names = distinct_names(name.strip() for name in source.names)
        columns = {
            name: _column(name, series, source) for name, series in zip(names, fetched, strict=True)
        }
        if not rows:
            raise BadInputError("The table has no rows of data. Check its file, sheet or header.")
        return cls(source, _filled(columns, source), rows)

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def named(self, name: str) -> str:
        """Return the column that a formula would mean by this name."""
        names = list(self.columns)
        position = Directory(names).find(name)
        if position is None:
            raise unknown(name, "a column", names)
        return names[position]

    def cells(self, names: Iterable[str]) -> Array:
        """Return a number for each row's combination of levels, or -1 if it lacks a level."""
        cell, placed = np.zeros(self.rows, dtype=np.int64), np.ones(self.rows, dtype=bool)
        for name in names:
            codes = self.codes(name)
            placed &= codes >= 0
            cell = cell * (codes.max() + 2) + codes + 1
            if cell.max() > 8 * self.rows:
                cell = np.unique(cell, return_inverse=True)[1]
        return np.where(placed, cell, -1)

    def sizes(self, names: Iterable[str]) -> Array:
        """Return the number of rows in each combination that occurs."""
        key = frozenset(names)
        if key not in self._sizes:
            cells = self.cells(key)
            sizes = np.bincount(cells[cells >= 0])
            self._sizes[key] = sizes[sizes > 0]
        return self._sizes[key]

    def codes(self, name: str) -> Array:
        factor = self[name].factor
        return factor.codes if factor else np.arange(self.rows)

    def count(self, *names: str) -> int:
        return len(self.sizes(names))

    def replicated(self, *names: str) -> bool:
        """Whether most combinations have several rows."""
        sizes = self.sizes(names)
        return bool(2 * np.count_nonzero(sizes > 1) > len(sizes))

    def sampled_again(self, unit: Sequence[str], factors: Sequence[str]) -> bool:
        """Whether each unit has one treatment, and at least one has several rows."""
        several = (self.sizes(unit) > 1).any()
        return bool(several) and all(self.constant(name, unit) for name in factors)

    def spanned(self, unit: str, factors: Sequence[str], blocks: Sequence[str]) -> tuple[str, ...]:
        """Return the blocks through which a unit keeps its treatment, as one of several with it."""
        if not any(self.constant(name, [unit]) for name in factors):
            return ()
        crossed = tuple(name for name in blocks if not self.constant(name, [unit]))
        several = self.count(*crossed, *factors, unit) > self.count(*crossed, *factors)
        return crossed if several else ()

    def numbers_within(self, name: str, outer: str, factors: Sequence[str]) -> bool:
        """Whether a column such as 'rep' may only count the readings of a larger unit."""
        inner, larger = self[name], self[outer]
        if not inner.hinted(Hint.REPLICATE) or inner.hinted(Hint.BLOCK):
            return False
        # Sheets name the larger unit first.
        order = list(self.columns)
        later = order.index(name) > order.index(outer) and not larger.hinted(Hint.TECHNICAL)
        crossed = self.filled([name], [outer, *factors]) > 0.8
        return crossed and (later or inner.hinted(Hint.TECHNICAL))

    def constant(self, name: str, within: Sequence[str]) -> bool:
        return self.count(name, *within) <= self.count(*within) and not (
            self[name].missing and self._varies(name, within)
        )

    def _varies(self, name: str, within: Sequence[str]) -> bool:
        """Whether a column with gaps varies within these: counts alone would miss lost cells."""
        given = self.codes(name) >= 0
        cells = np.array([self.codes(each)[given] for each in (name, *within)])
        return len(np.unique(cells.T, axis=0)) > len(np.unique(cells[1:].T, axis=0))

    def filled(self, *terms: Sequence[str]) -> float:
        """Return the share of the terms' combinations that occur: 1 if they are fully crossed."""
        possible = math.prod(self.count(*term) for term in terms)
        return self.count(*(name for term in terms for name in term)) / max(possible, 1)

    def has_control(self, factors: Sequence[str]) -> bool:
        """Whether these factors are crossed but for a control, which has its own level of each."""
        crossed = math.prod(self.count(name) - 1 for name in factors)
        if len(factors) < 2 or crossed < 4 or self.count(*factors) != crossed + 1:
            return False
        cells = np.unique(np.array([self.codes(name) for name in factors]).T, axis=0)
        cells = cells[(cells >= 0).all(axis=1)]
        alone = [np.bincount(codes)[codes] == 1 for codes in cells.T]
        return bool(np.all(alone, axis=0).any())

    def within(self, by: Sequence[str]) -> Self:
        """Return the survey of the largest subset that these columns make."""
        if not by or not self.count(*by):
            return self
        cells = self.cells(by)
        chosen = cells == np.bincount(cells[cells >= 0]).argmax()
        columns = {name: column.among(chosen) for name, column in self.columns.items()}
        return type(self)(self.source, columns, int(chosen.sum()))

    def lengthened(self, heads: Sequence[str], name: str) -> Self:
        """Return the survey with these columns stacked, and their names as a factor's levels."""
        columns = {
            own: replace(
                column,
                factor=Factor(column.factor.levels, np.tile(column.factor.codes, len(heads))),
                values=None if column.values is None else np.tile(column.values, len(heads)),
            )
            for own, column in self.columns.items()
            if own not in heads and column.factor
        }
        factor = Factor(tuple(heads), np.repeat(np.arange(len(heads)), self.rows))
        columns[name] = Column(name, hints_in(name), len(heads), 0, factor)
        return type(self)(self.source, columns, self.rows * len(heads))


def _column(name: str, series: pl.Series, source: Source) -> Column:
    hints = hints_in(name)
    if series.dtype.is_temporal() or _holds_dates(series):
        hints |= {Hint.TIME}
    if series.dtype.is_nested() or series.dtype in (pl.Object, pl.Binary):
        return Column(name, hints, 0, series.null_count(), None)
    numeric, values = is_numeric(series), None
    if numeric:
        with suppress(BadInputError):  # a stray word; the analysis will say where
            values = measures(series, name, source).values
    if values is not None:
        values = np.where(np.isfinite(values), values, np.nan)
        series = series.set(pl.Series(np.isnan(values)), None)
    distinct = series.drop_nulls().n_unique()
    if distinct > _MOST_LEVELS or not distinct:
        return Column(name, hints, distinct, series.null_count(), None, numeric, values)
    factor = encode(series, name, source.dialect.missing)
    missing = int(np.count_nonzero(factor.codes < 0))
    return Column(name, hints, len(factor.levels), missing, factor, numeric, values)


def _holds_dates(series: pl.Series) -> bool:
    cells = series.drop_nulls().head(20).to_list() if series.dtype == pl.String else []
    return bool(cells) and all(map(_DATE.match, cells))


def _filled(columns: Mapping[str, Column], source: Source) -> dict[str, Column]:
    """Return the columns with labels filled down through merged cells, as an analysis does."""
    measured = [column for column in columns.values() if column.values is not None]
    fullest = min(measured, key=lambda column: (column.missing, -column.levels), default=None)
    filled = dict(columns)
    for at, (name, column) in enumerate(columns.items()):
        if not (fullest and fullest.values is not None and column.factor and column.missing):
            continue
        if column.hinted(Hint.REMARK, Hint.OUTCOME, Hint.MEASURE) or column.levels < 2:
            continue
        # Scattered remarks are mostly blank too, but their runs are of very different lengths.
        runs = np.diff(np.flatnonzero(column.factor.codes >= 0), append=len(fullest.values))
        regular = runs.max() <= _LONGEST_RUN * runs.min() or len(columns) - len(measured) == 1
        if at in source.merged or (regular and 2 * column.missing >= len(fullest.values)):
            with suppress(BadInputError):
                factor, _ = filled_down(name, column.factor, fullest.values, source, at)
                missing = int(np.count_nonzero(factor.codes < 0))
                filled[name] = replace(column, factor=factor, missing=missing)
    return filled
