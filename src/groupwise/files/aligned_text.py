"""Text whose cells are parted by spaces, and tables whose header leaves out the row names."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from groupwise.columns.numerals import looks_numeric
from groupwise.files.grid import SAMPLE, Row

#: A cell is one word or, where wider gaps part the columns, several.
_WORD, _PHRASE = re.compile(r'"[^"]*"|\S+'), re.compile(r'"[^"]*"|\S+(?: \S+)*')
_GAP = re.compile(r"\S  +\S")

_Cells = Sequence[re.Match[str]]


def aligned_rows(text: str, wanted: Collection[str]) -> list[Row]:
    """A short row is placed under the columns of the full ones."""
    lines = text.expandtabs().split("\n")
    words = [Row(at, _texts([*_WORD.finditer(line)])) for at, line in enumerate(lines, start=1)]
    gapped = 2 * sum(bool(_GAP.search(line)) for line in lines) > sum(map(bool, lines))
    if lacks_corner(words, wanted, numbered=gapped):
        return words

    def usual_width(pattern: re.Pattern[str]) -> tuple[int, int]:
        widths = Counter(len(pattern.findall(line)) for line in lines[:SAMPLE])
        return max(((n, width) for width, n in widths.items() if width > 1), default=(0, 0))

    pattern = max((_PHRASE, _WORD), key=usual_width) if gapped else _WORD
    found = [[*pattern.finditer(line)] for line in lines]
    width = usual_width(pattern)[1]
    if pattern is _PHRASE:  # columns of unequal length leave most rows short
        numeric = (cells for cells in found[:SAMPLE] if any(map(looks_numeric, _texts(cells))))
        width = max(map(len, [found[0], *numeric]))
    full = [cells for cells in found[:SAMPLE] if len(cells) == width]
    spans = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*full, strict=True)
    ]
    return [Row(at, _placed(cells, spans)) for at, cells in enumerate(found, start=1)]


def lacks_corner(rows: Sequence[Row], wanted: Collection[str], numbered: bool = False) -> bool:
    """Whether the header is one field short of rows that each start with a name of their own.

    R writes its tables so. With `numbered`, only whole numbers count as such names.
    """
    header, *body = [row for row in rows if any(row.cells)] or [Row(0, [])]
    if len(body) < 2 or any(len(row.cells) != len(header.cells) + 1 for row in body):
        return False
    names = [row.cells[0] for row in body]
    kinds = {name.isdigit() for name in names}
    return (
        len(header.cells) > 1
        and len(set(names)) == len(names)
        and (kinds == {True} or (kinds == {False} and not numbered))
        and body[0].has_numbers
        and not body[0].names_found(wanted)
        and any(row.cells[-1] for row in body)
    )


def _texts(cells: _Cells) -> list[str]:
    return [cell[0].strip('"') for cell in cells]


def _placed(cells: _Cells, spans: Sequence[tuple[int, int]]) -> list[str]:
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
