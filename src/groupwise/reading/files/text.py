"""A text file to a grid. Its first and last rows are split here, and in a long one only those."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

from groupwise.errors import BadInputError
from groupwise.findings.notes import info
from groupwise.reading.columns.numerals import looks_numeric, mark_of
from groupwise.reading.columns.outline import Dialect, spans_in
from groupwise.reading.columns.source import folded
from groupwise.reading.files.aligned_text import lacks_corner
from groupwise.reading.files.delimited import (
    SEPARATORS,
    OpenQuoteError,
    likeliest_separator,
    rows_in,
)
from groupwise.reading.files.encodings import decoded, normalised
from groupwise.reading.files.grid import FIRST_ROWS, Grid, Row
from groupwise.reading.files.grid_table import decimal_of, header_of, shape_below
from groupwise.reading.files.names import names_in, parts_in
from groupwise.reading.files.stretches import Plan, Stretch, Window, blocks, line_end

#: Past this size, a few thousand rows, it pays to have Polars read the middle of a text.
LONG_BYTES = 1 << 17
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_FILLED_LINE = re.compile(rb"^[^#/\n]*?[0-9A-Za-z]", re.MULTILINE)


@dataclass(frozen=True)
class Wanted:
    """Folded names of the columns to read first. They change the speed, and not the table."""

    names: Collection[str] = ()
    responses: Collection[str] = ()


def text_grid(window: Window, size: int, dialect: Dialect, wanted: Wanted) -> Grid:
    """Return the grid for a text file of `size` bytes, finding its encoding and separator."""
    start = window(0, 4096)
    if size > LONG_BYTES and b"\0" not in start and dialect.encoding in (None, "utf-8"):
        try:
            if grid := _long_grid(window, size, dialect, wanted):
                return replace(grid, encoding="utf-8")
        except UnicodeDecodeError:
            pass
    text, encoding, notes = decoded(window(0, size), dialect.encoding)
    grid = None
    if size > LONG_BYTES and (encoding != "utf-8" or dialect.encoding or b"\n" not in start):
        raw = text.encode(errors="replace")
        grid = _long_grid(lambda start, end: raw[start:end], len(raw), dialect, wanted)
    grid = grid or split(text, dialect)
    return replace(grid, encoding=encoding, notes=[*notes, *grid.notes])


def split(text: str, dialect: Dialect) -> Grid:
    """Return the grid for a text, split row by row at the stated or likeliest separator."""
    separator = _SPELLED.get(dialect.separator or "", dialect.separator)
    if separator is not None and (len(separator) != 1 or separator in '"\n\r'):
        raise BadInputError("'separator' takes one character, or 'tab' or 'space'.")
    declared = re.match(r'"?sep=([^"\n])[^\n]*(?=\n)', text, re.IGNORECASE)
    if declared:
        separator, text = separator or declared[1], text[declared.end() :]
    notes = []
    if separator is None:
        separator = likeliest_separator(text, dialect.decimal)
        if separator != ",":
            message = f"The file was split at {SEPARATORS[separator]} (option 'separator')."
            notes.append(info("separator", message))
    rows = list(rows_in(text, separator))
    # After commas, a field too many is more likely the half of a number.
    if separator != "," and lacks_corner(rows):
        next(row for row in rows if any(row.cells) and not row.comment).cells.insert(0, "")
        message = "The header is one field short, so each line's first field is taken as its name."
        notes.append(info("row-names", message))
    return Grid(rows, "line", notes, separator)


def _long_grid(window: Window, size: int, dialect: Dialect, wanted: Wanted) -> Grid | None:
    """Return a long text's grid with its middle in stretches, or None if that cannot be done."""
    head_end, tail_start = _ends(window, size, dialect)
    if head_end >= tail_start:
        return None
    try:
        head = normalised(window(0, head_end).decode())
        grid = split(head, dialect)
        separator = str(grid.separator)
        if separator == " " or not separator.isascii():
            return None
        plan = _plan([row for row in grid.rows if any(row.cells)], separator, dialect, wanted)
        stretches, line = [], head.count("\n") + 1
        for block in blocks(window, head_end, tail_start, line, plan):
            if isinstance(block, Stretch):
                stretches.append(block)
                line = block.first_line + block.height
            else:
                text = normalised(block[1].decode())
                grid.rows += rows_in(text, separator, block[0])
                line = block[0] + text.count("\n")
        grid.rows += rows_in(normalised(window(tail_start, size).decode()), separator, line)
    except OpenQuoteError:  # a block may have ended inside a cell
        return None
    return replace(grid, stretches=stretches)


def _ends(window: Window, size: int, dialect: Dialect) -> tuple[int, int]:
    """Return the offsets where the head ends and the tail starts, each with enough rows."""
    stated = max([*dialect.header, min(spans_in(dialect.lines or "1"))[0]])
    head = tail = 1 << 12
    while head < size and len(_FILLED_LINE.findall(window(0, head))) < FIRST_ROWS + stated + 10:
        head *= 2
    while tail < size and len(_FILLED_LINE.findall(window(size - tail, size))) < FIRST_ROWS // 2:
        tail *= 2
    return line_end(window, head, size), line_end(window, max(size - tail, 0), size)


def _plan(rows: list[Row], separator: str, dialect: Dialect, wanted: Wanted) -> Plan:
    """Return how Polars is to read the middle of a text, as its first rows show."""
    header = header_of(rows, dialect, "line")
    names = names_in(header)
    below = [row for row in rows if row.line > header[-1].line and not row.comment]
    fields = max(Counter(len(row.cells) for row in below).most_common(1) or [(0, 0)])[0]
    fields = max(fields, len(names))
    called = [
        {folded(n) for n in (name, *parts)}
        for name, parts in zip(names, parts_in(header), strict=True)
    ]
    # Without named responses, every column may be one.
    chosen = [
        at for at, each in enumerate(called) if not wanted.responses or each & {*wanted.names}
    ]
    decimal = dialect.decimal or decimal_of(below, separator)
    numeric = []
    for at in shape_below(header, rows).numeric:
        if at in chosen and called[at] & {*wanted.responses} and not looks_numeric(names[at]):
            marks = {mark_of(row.cell(at)) for row in below}
            # Where the mark is in doubt, the column stays text and is judged as a whole.
            if dialect.decimal or decimal == "." or "," in marks:
                numeric.append(at)
    words = [*header, *(row for row in below[:2] if not row.has_numbers)]
    heads = {
        at: [row.cell(at) for row in reversed(words) if row.cell(at)] or [""]
        for at in range(fields)
    }
    return Plan(separator, decimal, fields, len(names), chosen or [0], numeric, heads)
