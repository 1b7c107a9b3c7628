"""The rows of data as Polars columns, whether they were split here or lie in stretches."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Self

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.reading.columns.frames import series_of
from groupwise.reading.columns.numerals import plain_numbers
from groupwise.reading.columns.outline import Dialect, among
from groupwise.reading.files.grid import FIRST_ROWS, Row
from groupwise.reading.files.stretches import Stretch


@dataclass(frozen=True)
class Body:
    """The rows below a header: those split in Python, and the stretches that Polars read."""

    rows: Sequence[Row]
    stretches: Sequence[Stretch]
    dialect: Dialect
    _columns: dict[int, pl.Series] = field(default_factory=dict, init=False)

    def without(self, lines: Collection[int]) -> Self:
        if not lines:
            return self
        return replace(self, rows=[row for row in self.rows if row.line not in lines])

    @cached_property
    def ends(self) -> list[Row]:
        """The first and last rows, which every file has split here whatever its size."""
        third = FIRST_ROWS // 3
        return [*self.rows[:third], *self.rows[third:][-third:]]

    @cached_property
    def _pieces(self) -> list[list[Row] | Stretch]:
        """The runs of split rows and the stretches between them, in the file's order."""
        starts = [stretch.first_line for stretch in self.stretches]
        before = np.searchsorted(starts, [row.line for row in self.rows]).tolist()
        runs = {
            at: [row for _, row in run]
            for at, run in groupby(zip(before, self.rows, strict=True), lambda pair: pair[0])
        }
        pieces: list[list[Row] | Stretch] = []
        for at, stretch in enumerate(self.stretches):
            pieces += [runs.get(at, []), stretch]
        return [*pieces, runs.get(len(starts), [])]

    @cached_property
    def _every_line(self) -> Array:
        count = len(self.rows) + sum(stretch.height for stretch in self.stretches)
        if self.stretches and self._pieces[0] and self._pieces[-1]:
            first, last = self.rows[0].line, self.rows[-1].line
            if last - first + 1 == count:  # no line between them was set aside
                return np.arange(first, last + 1, dtype=np.int32)
        return np.concatenate(
            [
                np.arange(piece.first_line, piece.first_line + piece.height, dtype=np.int32)
                if isinstance(piece, Stretch)
                else np.array([row.line for row in piece], dtype=np.int32)
                for piece in self._pieces
            ]
        )

    @cached_property
    def _chosen(self) -> Array | None:
        """A mask of the rows that the option 'lines' names; None if no row needs dropping here."""
        stated = self.dialect.lines
        return among(self._every_line, stated) if stated and self.stretches else None

    @cached_property
    def lines(self) -> Array:
        """The line number of each row of data."""
        return self._every_line if self._chosen is None else self._every_line[self._chosen]

    @staticmethod
    def series(cells: Sequence[str]) -> pl.Series:
        return pl.Series([cell or None for cell in cells], dtype=pl.String)

    def text(self, column: int) -> pl.Series:
        """Return one column as text, just as it was written."""
        if self.stretches:
            return self._texts([column])[0]
        return self.series([row.cell(column) for row in self.rows])

    def columns(self, columns: Sequence[int]) -> list[pl.Series]:
        """Return these columns as text, or as numbers where a workbook or a stretch has them so."""
        new = [at for at in dict.fromkeys(columns) if at not in self._columns]
        if self.stretches:
            self._columns.update({at: n for at in new if (n := self._numbers(at)) is not None})
            new = [at for at in new if at not in self._columns]
            self._columns.update(zip(new, self._texts(new), strict=True))
        elif new:
            cells = [row.typed or row.cells for row in self.rows]
            for at in new:
                values = [row[at] if at < len(row) else "" for row in cells]
                self._columns[at] = series_of(values, self.dialect)
        return [self._columns[at] for at in columns]

    def _numbers(self, column: int) -> pl.Series | None:
        """Return a column as numbers, or None unless it is plain numbers in every piece."""
        if any(column not in stretch.numbers for stretch in self.stretches):
            return None
        parts = []
        for piece in self._pieces:
            if isinstance(piece, Stretch):
                part: pl.Series | None = piece.numbers[column]
            else:
                cells = self.series([row.cell(column) for row in piece])
                part = plain_numbers(cells, self.stretches[0].plan.decimal)
            if part is None:
                return None
            parts.append(part)
        return self._joined(parts)

    def _texts(self, columns: Sequence[int]) -> list[pl.Series]:
        parts = [
            piece.texts(columns)
            if isinstance(piece, Stretch)
            else [self.series([row.cell(at) for row in piece]) for at in columns]
            for piece in self._pieces
        ]
        return [self._joined(column) for column in zip(*parts, strict=True)]

    def _joined(self, parts: Sequence[pl.Series]) -> pl.Series:
        whole = pl.concat(parts, rechunk=False)
        return whole if self._chosen is None else whole.filter(self._chosen)
