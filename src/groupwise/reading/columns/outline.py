"""Where a table lies in its file: what the user stated, and what was found."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.errors import BadInputError

_LAST_LINE = 2**62


@dataclass(frozen=True)
class Dialect:
    """What the user said about a file, in place of detection."""

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    header: tuple[int, ...] = ()
    lines: str | None = None
    columns: tuple[str, ...] = ()
    #: "skip", or None to keep what a workbook hides.
    hidden: str | None = None

    @property
    def stated(self) -> dict[str, Any]:
        """The settings that were given, as options of `read`."""
        return {name: value for name, value in vars(self).items() if value}


@dataclass(frozen=True)
class Outline:
    """A table as it was found. Lines are counted from 1, and columns from 0."""

    header: tuple[int, ...]
    #: The data, as the option 'lines' takes them. Empty lines may lie among them.
    lines: str
    #: Each column's name, by its place in a line.
    columns: Mapping[int, str]
    #: Why each other line that holds something is not data.
    aside: Mapping[int, str]
    decimal: str
    #: None for a workbook.
    separator: str | None
    encoding: str | None
    sheet: str | None


def spans_in(text: str, option: str = "lines") -> list[tuple[int, int]]:
    """Return the first and last line of each span in text such as '5-40,42'. '5-' has no end."""
    spans = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,15})\s*(?:([-:\u2013])\s*([0-9]{0,15}))?\s*", part)
        first = last = int(found[1]) if found else 0
        if found and found[2]:
            last = int(found[3] or _LAST_LINE)
        if not 0 < first <= last:
            raise BadInputError(
                f"{option!r} takes line numbers counted from 1, such as '3' or '5-40,42', "
                f"not {text!r}."
            )
        spans.append((first, last))
    return spans


def among(lines: Array, text: str) -> Array:
    """Mark which of these ascending line numbers the text, such as '5-40,42', names."""
    chosen = np.zeros(len(lines), dtype=bool)
    for first, last in spans_in(text):
        chosen[np.searchsorted(lines, first) : np.searchsorted(lines, last, "right")] = True
    return chosen


def spans_text(first: int, last: int, without: Iterable[int] = ()) -> str:
    """Return the lines from `first` to `last`, less some, as text such as '5-40,42'."""
    spans = []
    for gap in [*sorted(line for line in without if first <= line <= last), last + 1]:
        if first < gap:
            spans.append(f"{first}-{gap - 1}" if first < gap - 1 else str(first))
        first = gap + 1
    return ",".join(spans)
