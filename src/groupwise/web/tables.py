"""The first step: a file as it was read, with the user's corrections."""

from dataclasses import dataclass
from typing import Any

import polars as pl

import groupwise as gw
from groupwise import limits
from groupwise.analyses.suggest.roles import Role
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import GroupwiseError, shortened
from groupwise.reading.files.preview import preview
from groupwise.reading.files.reading import dialect_of
from groupwise.web.fields import FieldError, Form, names_in
from groupwise.web.uploads import Upload

#: The options of `read` that the page offers.
_READING = (
    "sheet",
    "header",
    "lines",
    "columns",
    "decimal",
    "separator",
    "encoding",
    "missing",
    "hidden",
)
_SHOWN_ROWS, _SHOWN_COLUMNS = 150, 40


@dataclass(frozen=True)
class Loaded:
    upload: Upload
    #: The options of `read` that give this table again.
    reading: dict[str, Any]
    frame: pl.DataFrame
    survey: Survey
    suggestion: gw.Result

    @property
    def columns(self) -> list[dict[str, Any]]:
        """The rows of `suggest`'s table."""
        return list(self.suggestion.tables["columns"].rows(named=True))

    @property
    def roles(self) -> dict[str, Role]:
        return {column["column"]: Role(column["role"]) for column in self.columns}

    def first_values(self, position: int) -> str:
        values = self.frame.to_series(position).head(500).drop_nulls().to_list()
        distinct = list(dict.fromkeys(shortened(_typed(value), 16) for value in values))
        return ", ".join([*distinct[:3], "\u2026"] if len(distinct) > 4 else distinct)


def _typed(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def reading_options(form: Form) -> dict[str, Any]:
    reading: dict[str, Any] = {name: form[name] for name in _READING if form.get(name, "").strip()}
    if "missing" in reading:  # by semicolons, since a comma may be a decimal mark
        reading["missing"] = [code.strip() for code in reading["missing"].split(";")]
    if "columns" in reading:
        reading["columns"] = names_in(reading["columns"])
    return reading


def previewed(upload: Upload, form: Form) -> dict[str, Any]:
    try:
        shown = preview(upload.path, dialect_of(**reading_options(form)), _SHOWN_ROWS)
    except GroupwiseError as error:
        raise FieldError("reading", error) from None
    width = max((len(row["cells"]) for row in shown["rows"]), default=0)
    return shown | {"width": min(width, _SHOWN_COLUMNS), "cut": width > _SHOWN_COLUMNS}


def load(upload: Upload, reading: dict[str, Any]) -> Loaded:
    frame = gw.read(upload.path, **reading)
    limits.PAGE_COLUMNS.check(frame.width, "This table")
    return Loaded(upload, reading, frame, Survey.of(frame), gw.suggest(frame))
