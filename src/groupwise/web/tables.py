"""The page's first step: a file as it was read, with the user's corrections."""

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
#: The size of the preview: enough to find the table by, and quick for a browser to draw.
_SHOWN_ROWS, _SHOWN_COLUMNS = 150, 40


@dataclass(frozen=True)
class Loaded:
    """A file that was read as a table, with what `suggest` makes of its columns."""

    upload: Upload
    #: The options of `read` that give this table again.
    reading: dict[str, Any]
    frame: pl.DataFrame
    survey: Survey
    suggestion: gw.Result

    @property
    def columns(self) -> list[dict[str, Any]]:
        """The rows of `suggest`'s table "columns": one for each column of the data."""
        return list(self.suggestion.tables["columns"].rows(named=True))

    @property
    def roles(self) -> dict[str, Role]:
        return {column["column"]: Role(column["role"]) for column in self.columns}

    def first_values(self, position: int) -> str:
        """Return a column's first few distinct values, as a reminder of what it holds."""
        values = self.frame.to_series(position).head(500).drop_nulls().to_list()
        distinct = list(dict.fromkeys(shortened(_value_text(value), 16) for value in values))
        return ", ".join([*distinct[:3], "\u2026"] if len(distinct) > 4 else distinct)


def _value_text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def reading_options(form: Form) -> dict[str, Any]:
    """Return the options of `read` that the form states."""
    reading: dict[str, Any] = {name: form[name] for name in _READING if form.get(name, "").strip()}
    if "missing" in reading:  # by semicolons, since a comma may be a decimal mark
        reading["missing"] = [code.strip() for code in reading["missing"].split(";")]
    if "columns" in reading:
        reading["columns"] = names_in(reading["columns"])
    return reading


def previewed(upload: Upload, form: Form) -> dict[str, Any]:
    """Return the file's first rows as they stand, with how the reader takes them."""
    try:
        shown = preview(upload.path, dialect_of(**reading_options(form)), _SHOWN_ROWS)
    except GroupwiseError as error:
        raise FieldError("reading", error) from None
    width = max((len(row["cells"]) for row in shown["rows"]), default=0)
    return shown | {"width": min(width, _SHOWN_COLUMNS), "cut": width > _SHOWN_COLUMNS}


def load(upload: Upload, reading: dict[str, Any]) -> Loaded:
    """Read an upload with these options of `read`, and survey its columns."""
    frame = gw.read(upload.path, **reading)
    limits.PAGE_COLUMNS.check(frame.width, "This table")
    return Loaded(upload, reading, frame, Survey.of(frame), gw.suggest(frame))
