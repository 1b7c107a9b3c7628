"""Levels read as times, and how far apart they lie."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from groupwise.reading.columns.amounts import amounts_of
from groupwise.reading.columns.order import as_iso_dates, as_numbers, shapes

#: A month or a day with its year first, as in 2024-03, 202403 and 20240314.
_YEAR_FIRST = re.compile(r"((?:19|20)\d\d)[-/]?(0[1-9]|1[0-2])(\d\d)?")
_CLOCK_SHAPES = ({"0:0"}, {"0:0:0"})
_HOURS = 24


class Spacing(NamedTuple):
    """Where each of some times lies."""

    positions: list[float]
    #: False if only their order is known, so that each is put one step after the last.
    is_measured: bool


def spacing_in_time(levels: Sequence[str], stated: Sequence[str] | None) -> Spacing | None:
    """Return where the times lie, or None if their order is not sure.

    `stated` are the levels that the user put first. Numbers keep their spacing whatever is stated,
    unless it says that they start again, as the months 11, 12, 1, 2 do.
    """
    named = [level for level in stated or () if level in levels]
    rest = [level for level in levels if level not in named]
    order = [*named, *rest]
    steps = Spacing([float(order.index(level)) for level in levels], is_measured=False)
    values = _as_values(levels)
    if values is None or len(set(values)) < len(values):
        return steps if named and (len(rest) < 2 or _as_values(rest)) else None
    is_clock = shapes(levels) in _CLOCK_SHAPES and max(values) < _HOURS
    if not named:
        longest = max((later - earlier for earlier, later in pairwise(sorted(values))), default=0)
        may_pass_midnight = is_clock and longest > _HOURS - (max(values) - min(values))
        return None if may_pass_midnight and len(values) > 2 else Spacing(values, is_measured=True)
    in_order = [values[levels.index(level)] for level in order]
    falls = sum(later < earlier for earlier, later in pairwise(in_order))
    if falls != 1 or in_order[-1] > in_order[0]:
        return Spacing(values, is_measured=True)
    if is_clock:
        return Spacing([(value - in_order[0]) % _HOURS for value in values], is_measured=True)
    return steps


def _as_values(levels: Sequence[str]) -> list[float] | None:
    """Return times as numbers: dates, amounts, or names such as 'day 7'. None for other words."""
    if dated := _with_year_first(levels):
        return dated
    if amounts := amounts_of(levels):
        return amounts.values
    readings = as_iso_dates(levels)
    if readings and readings[0] == readings[-1]:
        try:
            dates = [dt.datetime.fromisoformat(readings[0][level]) for level in levels]
            return [(date - dates[0]).total_seconds() for date in dates]
        except (ValueError, TypeError):
            return None
    if shapes(levels) in _CLOCK_SHAPES:
        return [sum(int(n) / 60**at for at, n in enumerate(lv.split(":"))) for lv in levels]
    shape, *others = shapes(levels)
    if others:
        return None
    before, found, after = shape.partition("0")
    numbers = as_numbers([lv.removeprefix(before).removesuffix(after) for lv in levels])
    known = [number for number in numbers if number is not None]
    return known if found and len(known) == len(levels) else None


def _with_year_first(levels: Sequence[str]) -> list[float] | None:
    """Return months or days that could pass for plain numbers, counted across the ends of years."""
    parts = [found.groups() for level in levels if (found := _YEAR_FIRST.fullmatch(level))]
    if len(parts) < len(levels):
        return None
    if not any(day for _, _, day in parts):
        return [12.0 * int(year) + int(month) for year, month, _ in parts]
    with suppress(ValueError, TypeError):
        return [float(dt.date(*map(int, each)).toordinal()) for each in parts]
    return None
