"""Text whose cells are parted by spaces, and tables whose header leaves out the row names."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from groupwise.reading.columns.numerals import looks_numeric
from groupwise.reading.files.grid import COMMENT_MARKS, FIRST_ROWS, Row

#: A cell is one word or, where wider gaps part the columns, several.
_WORD, _PHRASE = re.compile(r'"[^"]*"|\S+'), re.compile(r'"[^"]*"|\S+(?: \S+)*')
_GAP = re.compile(r"\S  +\S")

_Cells = Sequence[re.Match[str]]


def aligned_rows(text: str) -> list[Row]:
    """Return a row for each line of text whose columns are parted by spaces."""
    lines = text.expandtabs().split("\n")
    marked = {at for at, line in enumerate(lines) if line.startswith(COMMENT_MARKS) or line == "#"}
    rows = _rows(["" if at in marked else line for at, line in enumerate(lines)])
    for at in marked:
        rows[at] = Row(at + 1, _texts([*_WORD.finditer(lines[at])]), comment=True)
    return rows


def _rows(lines: Sequence[str]) -> list[Row]:
    """Split the lines into cells, placing a short row's under the columns of the full rows."""
    first_lines = [line for line in lines if line][:FIRST_ROWS]
    words = [Row(at, _texts([*_WORD.finditer(line)])) for at, line in enumerate(lines, start=1)]
    gapped = 2 * sum(bool(_GAP.search(line)) for line in lines) > sum(map(bool, lines))
    if lacks_corner(words, numbered=gapped):
        return words

    def usual_width(pattern: re.Pattern[str]) -> tuple[int, int]:
        widths = Counter(len(pattern.findall(line)) for line in first_lines)
        return max(((n, width) for width, n in widths.items() if width > 1), default=(0, 0))

    pattern = max((_PHRASE, _WORD), key=usual_width) if gapped else _WORD
    found = [[*pattern.finditer(line)] for line in lines]
    first = [[*pattern.finditer(line)] for line in first_lines]
    width = usual_width(pattern)[1]
    if pattern is _PHRASE:  # columns of unequal length leave most rows short
        numeric = (cells for cells in first if any(map(looks_numeric, _texts(cells))))
        width = max(map(len, [first[0], *numeric]))
    full = [cells for cells in first if len(cells) == width]
    spans = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*full, strict=True)
    ]
    return [Row(at, _placed(cells, spans)) for at, cells in enumerate(found, start=1)]


def lacks_corner(rows: Sequence[Row], numbered: bool = False) -> bool:
    """Whether the header is one field short of rows that each start with a name of their own.

    R writes its tables so. With `numbered`, only whole numbers count as such names.
    """
    filled = (row for row in rows if any(row.cells) and not row.comment)
    header, *body = list(islice(filled, FIRST_ROWS)) or [Row(0, [])]
    if len(body) < 2 or any(len(row.cells) != len(header.cells) + 1 for row in body):
        return False
    names = [row.cells[0] for row in body]
    kinds = {name.isdigit() for name in names}
    return (
        len(header.cells) > 1
        and len(set(names)) == len(names)
        and (kinds == {True} or (kinds == {False} and not numbered))
        and body[0].has_numbers
        and not _are_in_order(body[0].cells[1:], body[1].cells[1:])
        and any(row.cells[-1] for row in body)
    )


def _are_in_order(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether a row holds years or doses over decimals, so that the line above it is a title."""
    rising = all(map(str.isdecimal, first)) and list(first) == sorted(set(first), key=float)
    return rising and not any(map(str.isdecimal, second))


def _texts(cells: _Cells) -> list[str]:
    return [cell[0].strip('"') for cell in cells]


def _placed(cells: _Cells, spans: Sequence[tuple[int, int]]) -> list[str]:
    """Return a short row's texts under the columns that they overlap, or else in order."""
    if len(cells) >= len(spans):
        return _texts(cells)
    placed = [""] * len(spans)
    for cell, text in zip(cells, _texts(cells), strict=True):
        under = [
            at
            for at, (left, right) in enumerate(spans)
            if cell.start() < right and cell.end() > left
        ]
        if len(under) != 1 or placed[under[0]]:
            return _texts(cells)
        placed[under[0]] = text
    return placed
