"""An upload as a table: as it was read, and as it is after the steps of preparation."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import groupwise as gw
from groupwise import limits
from groupwise.analyses.suggest.roles import Role
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import shortened
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.numerals import is_error, looks_missing
from groupwise.reading.columns.source import Source
from groupwise.reading.files.preview import preview
from groupwise.reading.files.reading import dialect_of, source_of
from groupwise.web.uploads import Upload

#: The size of one page of the preview: quick for a browser to draw.
SHOWN_ROWS, _SHOWN_COLUMNS = 100, 40
_ROWS_OF_A_GLIMPSE = 5
#: More levels of one row than this were planned so, as in an augmented design.
_MOST_SLIPS = 4


@dataclass(frozen=True)
class Loaded:
    """A table, with what `suggest` makes of its columns."""

    source: Source

    @cached_property
    def survey(self) -> Survey:
        return Survey.of(self.source)

    @cached_property
    def suggestion(self) -> gw.Result:
        return gw.suggest(self.source)

    @cached_property
    def columns(self) -> list[dict[str, Any]]:
        """The rows of `suggest`'s table "columns": one for each column of the data."""
        return list(self.suggestion.tables["columns"].rows(named=True))

    @property
    def names(self) -> list[str]:
        return list(self.survey.columns)

    @property
    def roles(self) -> dict[str, Role]:
        return {column["column"]: Role(column["role"]) for column in self.columns}

    def levels(self, name: str) -> tuple[str, ...]:
        """Return a column's levels; none if it has too many, or there is no such column."""
        position = self.source.directory.find(name)
        factor = None if position is None else self.survey[self.names[position]].factor
        return factor.levels if factor else ()

    @cached_property
    def words(self) -> set[str]:
        """The names of the columns, and their levels."""
        return {word for name in self.names for word in (name, *self.levels(name))}

    def words_among_numbers(self, name: str) -> list[str]:
        """Return the words, such as 'dead', that keep a column from being read as numbers."""
        column = self.survey[name]
        if not column.numeric or column.values is not None:
            return []
        cells = [each for each in self.levels(name) if not looks_missing(each)]
        return [each for each in cells if is_error(each) or not re.search(r"\d", each)]

    def lone_levels(self, name: str) -> list[str]:
        """Return the levels of one row beside levels of many, as slips in typing make them."""
        sizes, levels = self.survey[name].sizes, self.levels(name)
        lone, others = np.flatnonzero(sizes == 1), sizes[sizes > 1]
        is_odd = 0 < lone.size <= min(_MOST_SLIPS, others.size) and np.median(others) >= 3
        return [levels[at] for at in lone] if levels and is_odd else []

    def first_values(self, position: int) -> str:
        """Return a column's first few distinct values, as a reminder of what it holds."""
        values = map(label, self.source.fetch([position])[0].head(500).to_list())
        distinct = list(dict.fromkeys(shortened(value, 16) for value in values if value))
        return ", ".join([*distinct[:3], "\u2026"] if len(distinct) > 4 else distinct)

    def cells_from(self, position: int, lines: list[int]) -> dict[int, list[str]]:
        """Return, for those of these lines that it has, the cells from this column on."""
        own = self.source.line_numbers(np.arange(self.survey.rows))
        columns = self.source.fetch(range(position, len(self.source.names)))
        rows = np.flatnonzero(np.isin(own, lines)).tolist()
        return {int(own[row]): [_brief(column[row]) for column in columns] for row in rows}


def _brief(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else label(value)


def read(upload: Upload, reading: Mapping[str, Any]) -> Loaded:
    """Read an upload with these options of `read`."""
    frame = gw.read(upload.path, **reading)
    limits.PAGE_COLUMNS.check(frame.width, "This table")
    return Loaded(source_of(frame))


def previewed(upload: Upload, reading: Mapping[str, Any], first_line: int = 1) -> dict[str, Any]:
    """Return some of the file's rows as they stand, with how the reader takes them."""
    shown = preview(upload.path, dialect_of(**reading), SHOWN_ROWS, first_line)
    width = max((len(row["cells"]) for row in shown["rows"]), default=0)
    return shown | {"width": min(width, _SHOWN_COLUMNS), "cut": width > _SHOWN_COLUMNS}


def glimpses(upload: Upload, sheets: list[str]) -> dict[str, list[list[str]]]:
    """Return the first rows of each sheet that has any."""
    found = {}
    for sheet in sheets[:20]:
        rows = preview(upload.path, dialect_of(sheet), SHOWN_ROWS)["rows"]
        found[sheet] = [row["cells"][:8] for row in rows if any(row["cells"])][:_ROWS_OF_A_GLIMPSE]
    return {sheet: rows for sheet, rows in found.items() if rows}
