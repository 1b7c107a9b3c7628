"""Text to rows of cells, and which character parts them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from groupwise.errors import BadInputError
from groupwise.reading.columns.numerals import looks_numeric
from groupwise.reading.files.aligned_text import aligned_rows
from groupwise.reading.files.grid import COMMENT_MARKS, FIRST_ROWS, Row, is_comment

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_TWO_NUMBERS = re.compile(r"^[0-9]+\s\s+[-+<]?[0-9]")


class OpenQuoteError(BadInputError):
    """A quotation mark that is never closed, and would swallow the rows after it."""

    def __init__(self, line: int) -> None:
        super().__init__(
            f"A quotation mark in line {line} is not closed on that line, so the rows after it "
            "would be read as one cell. Close it or remove it."
        )


def likeliest_separator(text: str, decimal: str | None) -> str:
    """Return the separator that splits the first lines most like a table; by default, a comma.

    Each scores for rows of equal width, for rows with numbers, and for a header above them.
    """
    lines = [line for line in text.split("\n") if line.strip()]
    plain = list(islice((line for line in lines if not line.startswith(("#", "//"))), FIRST_ROWS))
    if len(plain) < 2 or not any(re.search("[0-9]", line) for line in plain):
        plain = [line for line in lines if not line.startswith(COMMENT_MARKS)][:FIRST_ROWS] or lines
    # Of very long lines, a few are enough.
    head = "\n".join(plain[: max(20, 100_000 // max(map(len, plain), default=1))])

    def merit(separator: str) -> float:
        if separator not in head:
            return 0
        try:
            rows = [row for row in rows_in(head, separator, strict=False) if len(row.cells) > 1]
        except OpenQuoteError:
            return 0
        # Two numbers with a wide gap in one cell show that the line was split wrongly.
        rows = [row for row in rows if not any(map(_TWO_NUMBERS.search, row.cells))]
        valued = [row for row in rows if row.has_numbers]
        widths = Counter(len(row.cells) for row in valued or rows)
        width = max(widths, key=widths.__getitem__, default=0)
        even = sum(len(row.cells) == width for row in rows)
        headed = any(len(row.cells) >= width and not row.has_numbers for row in rows[:20])
        # Commas and spaces also occur inside values, so on a near tie another character wins.
        trust = {",": 0.3 if decimal == "," else 0.7, " ": 0.4}.get(separator, 1)
        return trust * (even + len(valued) + headed)

    merits = {separator: merit(separator) for separator in SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best] else ","


def rows_in(text: str, separator: str, first_line: int = 1, strict: bool = True) -> Iterator[Row]:
    """Yield the rows of delimited text, quoted as RFC 4180 has it, with spaces around cells cut.

    The csv module is not used because it limits a cell's length. With `strict`, a quoted cell that
    seems to have swallowed other rows is refused.
    """
    if separator == " ":
        yield from aligned_rows(text)
        return
    gap, mark = "[ ]*" if separator == "\t" else "[ \t]*", re.escape(separator)
    cell = re.compile(rf'{gap}"((?:[^"]++|"")*+)"([^{mark}\n]*)|([^{mark}\n]*)')
    sentence = ", " if separator == "," else "\n"
    start, line = 0, first_line
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        raw, spanned = text[start:end], 0
        # A comment may hold a stray quote, which must not swallow the lines after it.
        if '"' not in raw or (raw.startswith(COMMENT_MARKS) and raw.count('"') % 2):
            cells = raw.split(separator)
            prose = sentence in raw
        else:
            cells, end, prose = _quoted_cells(text, start, cell, separator, line)
            spanned = text.count("\n", start, end)
            if spanned and strict:
                _require_closed_quotes(cells, separator, line, prose)
        cells = [each.strip() for each in cells]
        comment = raw[:1] in ("#", "/") and (is_comment(cells) or raw.startswith("# "))
        yield Row(line, cells, None, (), (), comment, prose)
        start, line = end + 1, line + spanned + 1


def _quoted_cells(
    text: str, start: int, cell: re.Pattern[str], separator: str, line: int
) -> tuple[list[str], int, bool]:
    """Return one row's cells, the offset of its end, and whether it reads as a sentence."""
    cells: list[str] = []
    prose = False
    while found := cell.match(text, start):
        inside, after, bare = found.groups()
        if bare is not None and bare.lstrip(" ").startswith('"'):
            raise OpenQuoteError(line)
        if bare is None and "\n" in inside and after.strip():
            raise OpenQuoteError(line)  # what closed it was the opening quote of a later cell
        prose |= separator == "," and bool(cells) and found[0].startswith(" ")
        cells.append(inside.replace('""', '"') + after if bare is None else bare)
        start = found.end() + 1
        if text[found.end() : start] != separator:
            break
    return cells, start - 1, prose


def _require_closed_quotes(cells: Sequence[str], separator: str, line: int, spaced: bool) -> None:
    """Raise if a cell that spans lines holds some that read as rows like its own."""
    numeric = [at for at, cell in enumerate(cells) if looks_numeric(cell.strip())]
    for at, cell in enumerate(cells):
        first, *swallowed = cell.split("\n")
        # The row's own numbers may be inside the cell too.
        own = [*cells[:at], *first.split(separator)]
        places = [n for n, field in enumerate(own) if looks_numeric(field.strip())]
        # Its first line is a whole row already, as between two ditto marks.
        alike = len(own) == len(cells) and {*places} - {at} == {*numeric} - {at}
        if swallowed and alike and max([0, *places]) > at:
            raise OpenQuoteError(line)
        places = places or numeric
        for fields in (each.split(separator) for each in swallowed):
            if len(cells) == 1 and len(fields) > 1:
                raise OpenQuoteError(line)
            if not spaced and all(field.startswith(" ") for field in fields[1:]):
                continue  # a sentence
            if (
                len(fields) == len(cells)
                and places
                and all(n < len(fields) and looks_numeric(fields[n].strip()) for n in places)
            ):
                raise OpenQuoteError(line)
