"""Whether a file holds the data of the result that is about to replace it."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from groupwise.errors import GroupwiseError
from groupwise.findings import Origin
from groupwise.findings.glossary import COLUMNS
from groupwise.reading.columns.source import folded
from groupwise.reading.files.grid import FIRST_ROWS, Grid
from groupwise.reading.files.grid_table import header_of
from groupwise.reading.files.names import names_in
from groupwise.reading.files.opening import Content, File
from groupwise.reading.files.text import Wanted

#: Only so much of a large file is read, which is enough to find its header.
_START_BYTES = 1 << 20
#: Marks a page as an earlier result: HTML by its class, and text by the line under its title,
#: whose '~' Markdown and LaTeX escape.
_OUR_PAGE = re.compile(
    rb'<main class="groupwise">'
    rb"|\A(?:.*\n){1,12}(?=.*(?:~|\\textasciitilde)).*  \(n = [0-9,]+\)\r?\n"
)


def is_input(path: Path, content: bytes, origin: Origin) -> bool:
    """Whether writing `content` to `path` would replace the data that it was made from.

    Where the data came as a frame, the file is known only by the names of its columns.
    """
    if not path.is_file():
        return False
    for known in origin.inputs:
        with suppress(OSError, ValueError):
            if path.samefile(known):
                return True
    with suppress(OSError, ValueError, AttributeError):  # standard input may be this file
        if (
            origin.typed
            and origin.typed.file == "-"
            and os.path.samestat(path.stat(), os.fstat(sys.stdin.fileno()))
        ):
            return True
    # A frame that was filtered, or made by another library, does not know its file.
    if origin.record.file is not None or not origin.columns:
        return False
    if _OUR_PAGE.search(Content(path).window(0, _START_BYTES)):
        return False
    ours = list(_headers(Content(content)))
    return any(_holds_data(names, origin) for names in _headers(Content(path)) if names not in ours)


def _holds_data(names: set[str], origin: Origin) -> bool:
    """Whether a file with these column names holds the data, and is no earlier result.

    An earlier result names the factors too, but its other columns are ours.
    """
    given = set(map(folded, origin.columns))
    # A model's own scale is headed by its name, as in "Logit scale".
    others = {name for name in names - given if not name.endswith(" scale")}
    ours = {folded(word) for name, column in COLUMNS.items() for word in (name, column.heading)}
    earlier_result = bool(others) and others <= ours and not given <= names
    return len(names & given) > 1 and not earlier_result


def _headers(content: Content) -> Iterator[set[str]]:
    """Yield the folded names in each row of a file that could be its header."""
    file = File("")
    with suppress(GroupwiseError, OSError):
        sheets = file.sheets(content)
        if sheets is None and content.size > _START_BYTES:
            content = Content(content.window(0, _START_BYTES).rpartition(b"\n")[0] + b"\n")
        for found in sheets.values() if sheets else [file.found(content, Wanted())]:
            if not isinstance(found, Grid):
                yield set(map(folded, found.names))
                continue
            rows = [row for row in found.rows[:FIRST_ROWS] if any(row.cells)]
            if rows and any("~" in " ".join(row.cells).split() for row in rows[:5]):
                continue  # a page of ours starts with its formula
            # The file may have been read with another header or separator than is found now.
            for row in rows:
                if not row.has_numbers:
                    cells = row.cells if row.filled > 1 else re.split("[:^~!@]", row.lead[1])
                    yield set(map(folded, cells)) - {""}
            if rows := [row for row in found.rows if any(row.cells)]:
                yield set(map(folded, names_in(header_of(rows, file.dialect, "line")))) - {""}
