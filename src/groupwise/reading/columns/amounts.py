"""Levels that are amounts, such as '10 nM' and '1 µM', or '30 min' and '2 h', on one scale."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from groupwise.reading.columns.levels import as_number

#: A comma is a decimal mark only before a unit, and where it cannot separate thousands.
_WITH_COMMA = r"(?:0,\d+|\d+,(?:\d\d?|\d{4,}))(?=\s*(?:[^\W\d_]|%))"
_AMOUNT = re.compile(
    rf"(?P<number>{_WITH_COMMA}|(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]\d\d?)?)"
    r"\s*(?P<unit>[^\W\d_]+|[%\u00d7])?"
    r"(?P<of>\s[^\d/]*(?:(?<=[-\u2212])[123])?)?"  # as in 'kg N/ha' and 'kg ha-1'
    r"(?:/(?P<per>.+))?"
)
_PREFIXES = {
    "f": 1e-15,
    "p": 1e-12,
    "n": 1e-9,
    "u": 1e-6,
    "\u00b5": 1e-6,
    "\u03bc": 1e-6,
    "m": 1e-3,
    "c": 1e-2,
    "k": 1e3,
}
_BASES = ("M", "mol", "g", "L", "m", "Gy", "Pa", "V", "W", "Hz", "U")
_SECONDS = {
    1: "s sec",
    60: "min mins minute minutes",
    3_600: "h hr hrs hour hours",
    86_400: "d day days",
    604_800: "wk week weeks",
}
#: For each unit that has multiples, its base and how many of those it holds.
_UNITS = {name: ("s", float(size)) for size, names in _SECONDS.items() for name in names.split()}
_UNITS |= {prefix + base: (base, size) for base in _BASES for prefix, size in _PREFIXES.items()}
_UNITS |= {prefix + "l": ("L", size) for prefix, size in {**_PREFIXES, "": 1.0}.items()}
_UNITS |= {"t": ("g", 1e6), "mcg": ("g", 1e-6), "ppb": ("ppm", 1e-3)}
_UNITS |= {"X": ("x", 1.0), "\u00d7": ("x", 1.0)}


class Amounts(NamedTuple):
    """The amount of each level, in the smallest unit that any of them names."""

    values: list[float]
    unit: str


def amounts_of(levels: Sequence[str]) -> Amounts | None:
    """Return the levels as amounts; None unless all are numbers, or amounts of one kind.

    A zero needs no unit.
    """
    numbers = [number for level in levels if (number := as_number(level)) is not None]
    if len(numbers) == len(levels):
        return Amounts(numbers, "")
    values, units, kinds = [], {}, set()
    for level in levels:
        found = _AMOUNT.fullmatch(level.strip())
        if not found:
            return None
        number = float(found["number"].replace(",", "."))
        unit, of, per = ((found[part] or "").strip() for part in ("unit", "of", "per"))
        (base, size), (per, divisor) = (_UNITS.get(each, (each, 1.0)) for each in (unit, per))
        size /= divisor
        values.append(number * size)
        if number:
            units[size] = found.string[found.end("number") :].strip()
            kinds.add(("mol", of, "L") if (base, per) == ("M", "") else (base, of, per))
    if not kinds:
        return Amounts(values, "")
    if len(kinds) > 1:
        return None
    return Amounts([value / min(units) for value in values], units[min(units)])
