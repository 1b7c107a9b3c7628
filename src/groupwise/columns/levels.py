"""A column to a factor: levels as text, in natural order, and each row's level by number."""

import datetime as dt
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.columns.summaries import mentions_summary
from groupwise.errors import GroupwiseError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_FEW_ROWS = 2_000
_DIGITS = re.compile("([0-9]+)")


@dataclass(frozen=True)
class Factor:
    levels: tuple[str, ...]
    #: -1 where the level is missing.
    codes: Array


def label(value: Any) -> str:
    """A value as a person would have typed it; empty if it is missing."""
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
    if isinstance(value, dt.timedelta) and value.days > 0:
        hours, rest = divmod(value, dt.timedelta(hours=1))
        return f"{hours}{str(rest)[1:]}"
    if isinstance(value, dt.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def as_number(level: str) -> float | None:
    text = level.replace("\u2212", "-")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def encode(column: pl.Series, name: str, missing: Collection[str] = ()) -> Factor:
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
        raise GroupwiseError(f"{name!r} holds {column.dtype} values. A factor needs plain labels.")
    declared = column.dtype.categories.to_list() if isinstance(column.dtype, pl.Enum) else None
    if column.dtype in (pl.Categorical, pl.Null):
        column = column.cast(pl.String)
    values, codes = _distinct(column)
    labels = [label(value) for value in values]
    absent = {"", "NaN", "nan", *missing}
    # In order, not a set: with a million labels, hopping about in memory would dominate.
    present = dict.fromkeys(text for text in labels if text not in absent)
    if declared is None:
        levels = _in_natural_order(present)
    else:
        levels = [level for level in dict.fromkeys(map(label, declared)) if level in present]
    position = {level: index for index, level in enumerate(levels)}
    return Factor(
        tuple(levels), np.array([position.get(text, -1) for text in labels] + [-1])[codes]
    )


def _distinct(column: pl.Series) -> tuple[list[Any], Array]:
    """The distinct values, and each row's index among them; a null may be -1."""
    if column.dtype == pl.Float32:
        column = column.cast(pl.String).cast(pl.Float64)
    if len(column) < _FEW_ROWS:  # each call into Polars costs more than this loop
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
    return distinct.to_list(), codes.fill_null(-1).to_numpy()


def _shapes(levels: Collection[str]) -> set[str]:
    """The levels with 0 for each run of digits. Very many levels have few shapes."""
    return set(_DIGITS.sub("0", "\0".join(levels)).split("\0"))


def _in_natural_order(levels: Collection[str]) -> list[str]:
    """Numbers by value, then text with its runs of digits by value: 4, 12, T2, T10."""

    shapes = _shapes(levels) if len(levels) > _FEW_ROWS else set()
    if len(shapes) == 1 and re.fullmatch(r"[^\W\d]*0", shapes.pop()):
        # One prefix and a number, as thousands of blocks or entries have.
        prefix = len(next(iter(levels)).rstrip("0123456789"))
        text = pl.Series(list(levels))
        whole = text.str.slice(prefix).cast(pl.UInt64, strict=False)
        if not whole.null_count():
            return (
                pl.DataFrame({"whole": whole, "text": text}).sort("whole", "text")["text"].to_list()
            )
    numbers = {level: number for level in levels if (number := as_number(level)) is not None}
    words = [level for level in levels if level not in numbers]

    def padded(level: str) -> str:
        runs = _DIGITS.split(level.casefold())
        for at in range(1, len(runs), 2):
            # A lone decimal point makes a fraction; 1.2.10 is three whole numbers.
            fraction = runs[at - 1] == "." and len(runs) < 7
            runs[at] = runs[at] if fraction and at > 1 else runs[at].zfill(30)
        return "".join(runs)

    return sorted(sorted(numbers), key=numbers.__getitem__) + sorted(sorted(words), key=padded)


def level_notes(name: str, levels: Sequence[str]) -> list[Note]:
    """Doubts about a factor's levels, which are all kept as they are."""
    notes: list[Note] = []
    if len(shapes := _shapes(levels)) == 1 < len(levels) and not mentions_summary(shapes.pop()):
        return notes  # they differ only in their digits
    plain = [" ".join(level.casefold().split()) for level in levels]
    spellings = Counter(plain)
    twins = [level for level, key in zip(levels, plain, strict=True) if spellings[key] > 1]
    if twins:
        message = (
            f"{name!r} has levels that differ only in letter case or spacing: {quoted(twins)}."
        )
        notes.append(caution("level-case", f"{message} They were kept apart."))
    summaries = [level for level in levels if mentions_summary(level)]
    if summaries:
        message = f"The levels of {name!r} include {quoted(summaries)}."
        notes.append(caution("summary-level", f"{message} Delete any row that sums up others."))
    codes = [level for level in levels if level in ("NA", "N/A", "#N/A")]
    if codes:
        message = f"{quoted(codes)} in {name!r} was analysed as a level."
        notes.append(
            caution("level-na", f"{message} To drop it, name it with the option 'missing'.")
        )
    return notes
