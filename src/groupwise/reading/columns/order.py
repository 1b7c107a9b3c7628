"""Levels read as numbers or dates, and the natural order that follows."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from contextlib import suppress

import polars as pl

from groupwise.reading.columns.numerals import mark_of

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,3})?")
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?:([,.'\u2019\s])[0-9]{3})(?:\1[0-9]{3})*(?:[.,][0-9]+)?"
)
#: One mark with three digits after it may set off decimals or thousands.
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_SIGNED = re.compile(r"([-+\u2212]?[0-9]+(?:[.,][0-9]+)?)(?![0-9.,])")
_DIGITS = re.compile("([0-9]+)")
_DATE = re.compile(r"(\w{1,9})[-./ ] ?(\w{1,9})(?:,? |[-./])([0-9]{4}|[0-9]{2})(?:[ T]([0-9:]+))?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
#: Above so many levels, it pays to look for a pattern that Polars can sort.
_MANY = 2_000


def as_number(level: str, mark: str | None = None) -> float | None:
    """Return a level as a number, or None if it is none.

    `mark` is the decimal mark, where that is known. Without it, '1,000' is no sure number.
    """
    text = level.replace("\u2212", "-")
    either = _EITHER.fullmatch(text)
    if either and either[1] == "," and mark is None:
        return None
    if _NUMBER.fullmatch(text) and not (either and mark not in (None, either[1])):
        return float(text.replace(",", "."))
    grouped = _GROUPED.fullmatch(text)
    return as_number(text.replace(grouped[1], ""), mark) if grouped else None


def as_numbers(levels: Sequence[str]) -> list[float | None]:
    """Return one factor's levels as numbers with a shared decimal mark; None for any in doubt."""
    if not any(map(_EITHER.fullmatch, levels)):
        return [as_number(level) for level in levels]
    marks = set(map(mark_of, levels)) - {None}
    if len(marks) == 1:
        mark = marks.pop()
        return [as_number(level, mark) for level in levels]
    # Beside 500, a level 1.000 may well be a thousand.
    large = any(level.isdecimal() and len(level) > 2 for level in levels)
    return [None if large and _EITHER.fullmatch(level) else as_number(level) for level in levels]


def shapes(levels: Collection[str]) -> set[str]:
    """Return the distinct levels with 0 for each run of digits. Many levels have few shapes."""
    return set(_DIGITS.sub("0", "\0".join(levels)).split("\0"))


def date_orders(levels: Collection[str]) -> list[list[str]]:
    """Return each order that the levels could have as dates with the year last.

    The order with the day first comes first. There is none if they are not all dates.
    """
    if not levels or not all(map(_DATE.fullmatch, levels)):
        return []
    orders: list[list[str]] = []
    for day_first in (True, False):
        try:
            order = sorted(sorted(levels), key=lambda level: _date(level, day_first))
        except ValueError:
            continue
        if order not in orders:
            orders.append(order)
    return orders


def as_iso_dates(levels: Collection[str]) -> list[dict[str, str]]:
    """Return each way to read all the levels as dates, with every date written as 2024-12-31."""
    if all(re.match(r"\d{4}([-/])\d\d\1\d\d", level) for level in levels):
        return [{level: level.replace("/", "-").replace("T", " ") for level in levels}]
    readings = []
    for day_first in (True, False) if all(map(_DATE.fullmatch, levels)) else ():
        with suppress(ValueError):
            readings.append({level: _date(level, day_first)[0].isoformat() for level in levels})
    return readings


def _date(level: str, day_first: bool) -> tuple[dt.date, str]:
    """Return a level's date and time of day, to sort by. Raise ValueError if it is no date."""
    found = _DATE.fullmatch(level)
    assert found is not None
    day, month, year, time = found.groups("")
    if day.isalpha() or not (day_first or month.isalpha()):
        day, month = month, day
    # Nobody puts the month first between points, and 1.2.10 is more likely a plot's code.
    if "." in level and not (day_first and (len(year) == 4 or len(day + month) == 4)):
        raise ValueError(level)
    number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as POSIX has it
    return dt.date(century + int(year), number, int(day)), _padded(time)


def in_natural_order(levels: Collection[str]) -> list[str]:
    """Return the levels in the order that a person expects: 4, 12, T2, T10.

    Dates and numbers go by value, and then text, with its runs of digits by value.
    """
    found = shapes(levels) if len(levels) > _MANY else set()
    if len(found) == 1 and re.fullmatch(r"[^\W\d]*0", found.pop()):
        # One prefix and a number, as thousands of blocks or entries have.
        prefix = len(next(iter(levels)).rstrip("0123456789"))
        text = pl.Series(list(levels))
        whole = text.str.slice(prefix).cast(pl.UInt64, strict=False)
        if not whole.null_count():
            return (
                pl.DataFrame({"whole": whole, "text": text}).sort("whole", "text")["text"].to_list()
            )
    if orders := date_orders(levels):
        return orders[0]
    ordered = sorted(levels)
    numbers = {}
    for level, number in zip(ordered, as_numbers(ordered), strict=True):
        if number is None and _EITHER.fullmatch(level):  # whichever it is, they sort alike
            number = float(re.sub("[.,]", "", level))
        if number is not None:
            numbers[level] = number
    words = [level for level in ordered if level not in numbers]
    return sorted(numbers, key=numbers.__getitem__) + sorted(words, key=_word_key)


def _word_key(level: str) -> tuple[float, str]:
    """Return the sort key of a level that is no number. A minus counts: '-20 C', '-5 C', '4 C'."""
    signed = _SIGNED.match(level) if level[0] in "-\u2212" else None
    below_zero = (as_number(signed[1]) or 0) if signed else 0
    return below_zero, _padded(level.removeprefix("+") if _SIGNED.match(level) else level)


def _padded(level: str) -> str:
    """Return a level with its whole numbers padded with zeros, so that text order is by value."""
    runs = _DIGITS.split(level.casefold())
    for at in range(1, len(runs), 2):
        # A lone decimal point makes a fraction; 1.2.10 is three whole numbers.
        fraction = runs[at - 1] == "." and len(runs) < 7
        runs[at] = runs[at] if fraction and at > 1 else runs[at].zfill(30)
    return "".join(runs)
