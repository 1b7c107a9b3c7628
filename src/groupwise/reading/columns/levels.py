"""A column to a factor: levels as text, in natural order, and each row's level by number."""

import datetime as dt
import math
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.errors import BadInputError, quoted, unknown
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt
from groupwise.reading.columns.numerals import is_error
from groupwise.reading.columns.order import (
    as_number,
    as_numbers,
    date_orders,
    in_natural_order,
    shapes,
)
from groupwise.reading.columns.source import folded
from groupwise.reading.columns.summaries import ends_as_summary, mentions_summary

__all__ = ["Factor", "as_number", "as_numbers", "encode", "label", "level_notes", "levels_meant"]

#: Below so many rows, a loop in Python finds the levels sooner than Polars does.
_FEW_ROWS = 2_000
_DITTOS = ('"', "''", '-"-', "-//-", "\u201d", "\u201e", "\u3003", "ditto", "idem")
_NO_VALUE = ("n/a", "#n/a", "n.a.")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff"))


@dataclass(frozen=True)
class Factor:
    """A column of labels: its levels in order, and each row's level by its index among them."""

    levels: tuple[str, ...]
    #: -1 where the level is missing.
    codes: Array


def label(value: Any) -> str:
    """Return a value as a person would have typed it; empty if it is missing."""
    if isinstance(value, str):
        text = value.strip()
        return text if text.isascii() else unicodedata.normalize("NFC", text.strip("\ufeff\u200b"))
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return ""
        if abs(float(value)) < 1e16 and value == int(value):
            return str(int(value))
        # A spreadsheet shows 15 digits, so that a computed 0.1 + 0.2 is the level 0.3.
        return f"{value:.15g}" if isinstance(value, float) else str(value)
    if isinstance(value, np.datetime64) or (isinstance(value, np.timedelta64) and _is_fixed(value)):
        return label(value.astype(f"{value.dtype.kind}8[us]").item())
    if isinstance(value, dt.timedelta):
        return _duration(value)
    if isinstance(value, dt.datetime):
        return "" if value != value else value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, Decimal):
        text = "" if value.is_nan() else f"{value:f}"  # normalize() would round to 28 digits
        return text.rstrip("0").removesuffix(".") if "." in text else text
    return "" if value is None else str(value)


def _is_fixed(duration: np.timedelta64) -> bool:
    """Whether a duration's unit has one length, which months and years have not."""
    return np.datetime_data(duration.dtype)[0] not in ("M", "Y", "generic")


def _duration(value: dt.timedelta) -> str:
    """Return a duration in hours, as a spreadsheet shows it: a week is 168:00:00."""
    hours, rest = divmod(abs(value) // dt.timedelta(microseconds=1), 3_600_000_000)
    sign = "-" if value < dt.timedelta(0) else ""
    return f"{sign}{hours}{str(dt.timedelta(microseconds=rest))[1:]}"


def encode(column: pl.Series, name: str, missing: Collection[str] = ()) -> Factor:
    """Return a column as a factor, with its levels in their declared order, or else natural order.

    Blanks, NaN and the labels in `missing` get the code -1. `name` is for messages.
    """
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
        raise BadInputError(f"{name!r} holds {column.dtype} values. A factor needs plain labels.")
    declared = column.dtype.categories.to_list() if isinstance(column.dtype, pl.Enum) else None
    if column.dtype in (pl.Categorical, pl.Null):
        column = column.cast(pl.String)
    values, codes = _distinct(column)
    labels = [label(value) for value in values]
    absent = {"", "NaN", "nan", *missing}
    # In order, not a set: with a million labels, hopping about in memory would dominate.
    present = dict.fromkeys(text for text in labels if text not in absent)
    if declared is None:
        levels = in_natural_order(present)
    else:
        levels = [level for level in dict.fromkeys(map(label, declared)) if level in present]
    position = {level: index for index, level in enumerate(levels)}
    return Factor(
        tuple(levels), np.array([position.get(text, -1) for text in labels] + [-1])[codes]
    )


def _distinct(column: pl.Series) -> tuple[list[Any], Array]:
    """Return a column's distinct values, and each row's index among them; a null may be -1."""
    if column.dtype == pl.Float32:
        column = column.cast(pl.String).cast(pl.Float64)
    # Each call into Polars costs more than this loop. But Python takes the two times 02:30 of the
    # night when clocks go back for one, and has no nanoseconds.
    if len(column) < _FEW_ROWS and not column.dtype.is_temporal():
        found: dict[Any, int] = {}
        places = [found.setdefault(value, len(found)) for value in column.to_list()]
        return list(found), np.array(places, dtype=np.intp)
    distinct = column.drop_nulls().unique().sort()
    if not len(distinct):
        return [], np.full(len(column), -1)
    if column.dtype == pl.String:
        codes = column.cast(pl.Enum(distinct)).to_physical().cast(pl.Int32)
    else:
        codes = column.to_physical().replace_strict(
            distinct.to_physical(), pl.Series(np.arange(len(distinct), dtype=np.int32)), default=-1
        )
    values = _to_the_nanosecond(distinct) if _has_nanoseconds(distinct) else distinct.to_list()
    return values, codes.fill_null(-1).to_numpy()


def _has_nanoseconds(column: pl.Series) -> bool:
    fine = column.dtype == pl.Time or getattr(column.dtype, "time_unit", None) == "ns"
    return fine and bool((column.to_physical() % 1000 != 0).any())


def _to_the_nanosecond(times: pl.Series) -> list[str]:
    if isinstance(times.dtype, pl.Datetime):
        zone = "%:z" if times.dtype.time_zone else ""
        return times.dt.to_string(f"%Y-%m-%d %H:%M:%S%.9f{zone}").to_list()
    if times.dtype == pl.Time:
        return times.dt.to_string("%H:%M:%S%.9f").to_list()
    labels = []
    for nanoseconds in times.to_physical():
        seconds, rest = divmod(abs(nanoseconds), 10**9)
        sign = "-" if nanoseconds < 0 else ""
        labels.append(f"{sign}{_duration(dt.timedelta(seconds=seconds))}.{rest:09}")
    return labels


def levels_meant(text: str, levels: Sequence[str], column: str) -> list[str]:
    """Return the levels that a typed value names: itself, or else those of the same number."""
    bare = text[1:-1] if len(text) > 2 and text[0] == text[-1] == "'" else text
    truth = bare.capitalize() if bare.lower() in ("true", "false") else bare
    for spelling in map(label, (text, bare, truth)):
        if spelling in levels:
            return [spelling]
    number, numbers = as_number(bare), zip(levels, as_numbers(levels), strict=True)
    alike = [level for level, own in numbers if own is not None and own == number]
    if not alike:
        raise unknown(text, f"a value of {column!r}", levels, 20)
    return alike


def level_notes(name: str, levels: Sequence[str]) -> list[Note]:
    """Return the notes on levels that look like slips or totals. All are kept as they are."""
    found = shapes(levels)
    notes = list(_on_numbers(name, levels, found))
    if len(found) == 1 < len(levels) and not mentions_summary(found.pop()):
        return notes  # they differ only in their digits
    if twins := _twins(levels, list(map(_as_seen, levels))):
        message = f"{name!r} has levels that differ only in how they are typed: {quoted(twins)}."
        notes.append(caution("level-case", f"{message} They were kept apart."))
    if summaries := [level for level in levels if mentions_summary(level)]:
        message = (
            f"The levels of {name!r} include {quoted(summaries)}. Delete any row that sums up "
            "others, or leave it out with the option 'lines'."
        )
        if any(map(ends_as_summary, summaries)):
            notes.append(doubt("summary-level", message))
        else:
            notes.append(caution("summary-level", message))
    if dittos := [level for level in levels if level in _DITTOS]:
        message = (
            f"{quoted(dittos)} in {name!r} was analysed as a level. If it stands for the level "
            "above it, write that level out."
        )
        notes.append(doubt("level-ditto", message))
    if codes := [level for level in levels if level == "NA" or level.lower() in _NO_VALUE]:
        message = f"{quoted(codes)} in {name!r} was analysed as a level."
        notes.append(
            caution("level-na", f"{message} To drop it, name it with the option 'missing'.")
        )
    if errors := list(filter(is_error, levels)):
        message = (
            f"{name!r} has {quoted(errors)}, which a spreadsheet left in place of a result. It was "
            "analysed as a level: correct the cell, or name that text with the option 'missing'."
        )
        notes.append(doubt("level-error", message))
    return notes


def _as_seen(level: str) -> str:
    """Return a level without letter case, invisible characters or closing punctuation."""
    return folded(level.translate(_INVISIBLE)).rstrip(".,;") or level


def _on_numbers(name: str, levels: Sequence[str], found: set[str]) -> Iterator[Note]:
    """Yield cautions for one number written in two ways, and for dates whose order is unsure."""
    if not any(as_number(shape) is not None or shape.startswith("0/") for shape in found):
        return
    if found == {"0"} and not any(level[0] == "0" for level in levels if len(level) > 1):
        return
    if twins := _twins(levels, as_numbers(levels)):
        message = (
            f"{name!r} has levels that are one number written in two ways: {quoted(twins)}. "
            "They were kept apart: if they are one level, write it one way."
        )
        yield caution("level-number", message)
    if len(date_orders(levels)) > 1:
        message = (
            f"The dates of {name!r}, such as {levels[0]!r}, could have the day or the month first. "
            "They were put in order as day first. Written as 2024-12-31 they leave no doubt."
        )
        yield caution("date-order", message)


def _twins(levels: Sequence[str], keys: Sequence[object]) -> list[str]:
    """Return the levels that share their key with another level."""
    counts = Counter(keys)
    pairs = zip(levels, keys, strict=True)
    return [level for level, key in pairs if key is not None and counts[key] > 1]
