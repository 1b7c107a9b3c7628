"""The plain middle of a long text, straight through Polars.

A block of lines is plain if no rule could set any of them aside or refuse it. Any other block is
divided until what is left is small, and that is split row by row like a short file.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl

from groupwise.reading.columns.numerals import plain_numbers

#: The bytes of a file, from one offset up to another.
Window = Callable[[int, int], bytes]

#: A block is large enough to keep Polars busy, and small beside the memory of any machine.
BLOCK_BYTES = 1 << 23
#: A block this small is split in Python, which is then no slower than dividing it again.
LEAST_BYTES = 1 << 14


@dataclass(frozen=True)
class Plan:
    """What the first rows have shown of the rest."""

    separator: str
    decimal: str
    fields: int
    #: The fields that the header has. Any others must be empty.
    width: int
    #: The columns to read at once, and those of them that should be numbers.
    wanted: Collection[int]
    numeric: Collection[int]
    #: By column: its cells in the header and the row of units, which may come again.
    heads: Mapping[int, Sequence[str]]

    def read(self, block: bytes, columns: Collection[int], floats: Collection[int]) -> pl.DataFrame:
        """Return these columns of a block of lines: `floats` as numbers, the others as text."""
        schema = {str(at): pl.Float64 if at in floats else pl.String for at in range(self.fields)}
        # Polars looks for quotes and codes in every field, which is slower than a search for them.
        coded = floats if b"N" in block else ()
        rows = pl.scan_csv(
            block,
            has_header=False,
            separator=self.separator,
            schema=schema,
            quote_char='"' if b'"' in block else None,
            null_values={str(at): "NA" for at in coded} or None,
            decimal_comma=bool(floats) and self.decimal == ",",
        )
        return rows.select(map(str, sorted(columns))).collect()


@dataclass
class Stretch:
    """Lines that are each one full row."""

    plan: Plan
    block: Callable[[], bytes]
    height: int
    first_line: int = 0
    numbers: dict[int, pl.Series] = field(default_factory=dict)
    _texts: dict[int, pl.Series] = field(default_factory=dict)

    def texts(self, columns: Sequence[int]) -> list[pl.Series]:
        """Return these columns as text, reading the block again for any that it does not hold."""
        if new := {at for at in columns if at not in self._texts and at < self.plan.fields}:
            self._texts |= {int(c.name): c for c in self.plan.read(self.block(), new, ())}
        empty = pl.Series(dtype=pl.String)
        return [
            self._texts.get(
                at, empty.extend_constant(None, 0 if at in self._texts else self.height)
            )
            for at in columns
        ]


def blocks(
    window: Window, start: int, end: int, line: int, plan: Plan
) -> Iterator[Stretch | tuple[int, bytes]]:
    """Yield the text from `start` to `end` as stretches where it is plain.

    Any other block comes as its first line's number and its bytes.
    """
    size = BLOCK_BYTES
    begun: dict[tuple[int, int], Future[Stretch | None]] = {}
    with ThreadPoolExecutor(2) as pool:

        def begin(first: int) -> tuple[int, int]:
            span = first, line_end(window, min(first + size, end) - 1, end)
            if span not in begun:
                begun[span] = pool.submit(_stretch, partial(window, *span), plan)
            return span

        while start < end:
            _, stop = begin(start)
            if size == BLOCK_BYTES and stop < end:
                begin(stop)  # one block is checked while Polars splits another
            stretch = begun.pop((start, stop)).result()
            if stretch is not None:
                stretch.first_line = line
                yield stretch
                start, line, size = stop, line + stretch.height, min(2 * size, BLOCK_BYTES)
            elif size > LEAST_BYTES:
                size = min(size, stop - start) // 4
                begun.clear()
            else:
                block = window(start, stop)
                yield line, block
                start, line, size = stop, line + len(block.splitlines()), LEAST_BYTES


def line_end(window: Window, start: int, end: int) -> int:
    """Return the offset after the first line end from `start` on; at most `end`."""
    while start < end:
        found = window(start, start + 4096).find(b"\n")
        if found >= 0:
            return min(start + found + 1, end)
        start += 4096
    return end


def _count(block: bytes, character: str) -> int:
    raw, step = np.frombuffer(block, np.uint8), 1 << 18  # what stays in the processor's cache
    parts = (raw[at : at + step] == ord(character) for at in range(0, raw.size, step))
    return sum(map(np.count_nonzero, parts))


def _has_odd_bytes(block: bytes, separator: str) -> bool:
    """Whether a block may have comments, stray quotes or odd line ends, which Polars misreads.

    A lone byte is quick to seek, so each longer search waits on one.
    """
    for mark in (b"#", b"//"):
        if mark[:1] in block and (block.startswith(mark) or b"\n" + mark in block):
            return True
    if b'"' in block and (
        _count(block, '"') % 2 or (b" " in block and _opens_late(block, separator))
    ):
        return True
    if b"\r" in block:
        raw = np.frombuffer(block, np.uint8)
        if ((raw[:-1] == ord("\r")) & (raw[1:] != ord("\n"))).any():
            return True
    return b"\0" in block or (b"\xef" in block and b"\xef\xbb\xbf" in block)


def _opens_late(block: bytes, separator: str) -> bool:
    """Whether spaces come before a cell's opening quote, which Polars would keep as text."""
    return b' "' in block and any(
        block.find(start + gap) >= 0
        for start in (separator.encode(), b"\n")
        for gap in (b' "', b"  ")
    )


def _stretch(read: Callable[[], bytes], plan: Plan) -> Stretch | None:
    """Return the block that `read` gives as a stretch, or None if it is not plain."""
    block = read()
    if not block.isascii():
        block.decode()  # the caller learns that this is not UTF-8
    height, separators = _count(block, "\n"), _count(block, plan.separator)
    expected = height * (plan.fields - 1)
    quoted = b'"' in block
    if separators < expected or (separators > expected and not quoted):
        return None
    if _has_odd_bytes(block, plan.separator):
        return None
    frame = _full_rows(block, plan, counted=separators == expected)
    if frame is None or frame.height != height or _repeats_heads(frame, plan):
        return None
    stretch = Stretch(plan, read, height)
    for at in plan.wanted:
        column = frame[str(at)]
        if column.dtype != pl.String:
            stretch.numbers[at] = column
            continue
        stretch._texts[at] = column
        if at in plan.numeric and (numbers := plain_numbers(column, plan.decimal)) is not None:
            stretch.numbers[at] = numbers
    return stretch


def _full_rows(block: bytes, plan: Plan, counted: bool) -> pl.DataFrame | None:
    """Return a block's columns; None unless each line has the header's fields and is not empty.

    `counted` says that the block has just as many separators as that needs.
    """
    last = plan.fields - 1
    # With decimal commas Polars would also take a point, which may separate thousands.
    doubtful = plan.decimal == "," and (plan.separator == "," or b"." in block)
    for floats in [()] if doubtful or not plan.numeric else [plan.numeric, ()]:
        try:
            # If no row is short, the count of separators shows that none is long. Otherwise
            # Polars finds a long row only by splitting every field.
            frame = plan.read(block, {*plan.wanted, last} if counted else range(last + 1), floats)
            if counted and last < plan.width and not _blank(frame[str(last)]).any():
                return frame
            if frame.width < plan.fields:
                frame = plan.read(block, range(plan.fields), floats)
        except pl.exceptions.PolarsError:
            continue
        return frame if _are_full(block, frame, plan) else None
    return None


def _blank(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column.is_null()
    if (column < "!").any():  # some cell is empty, or starts with a space
        return (column.str.strip_chars() == "").fill_null(True)
    return column.is_null()


def _are_full(block: bytes, frame: pl.DataFrame, plan: Plan) -> bool:
    blank = np.array([_blank(column).to_numpy() for column in frame])
    if blank.all(axis=0).any() or not blank[plan.width :].all():
        return False
    if b'"' not in block:
        return True
    inside = pl.col(pl.String).str.count_matches(plan.separator, literal=True).sum()
    between = _count(block, plan.separator) - frame.select(inside).to_numpy().sum()
    return bool(between == frame.height * (plan.fields - 1))


def _repeats_heads(frame: pl.DataFrame, plan: Plan) -> bool:
    """Whether a header, units or a rule may be among the rows. A column of numbers shows none."""
    if any(dtype != pl.String for dtype in frame.dtypes):
        return False
    witness = min(plan.numeric or plan.wanted)
    cells = frame[str(witness)]
    if witness in plan.numeric:
        cells = cells.filter(
            ~cells.str.slice(-1).is_between(pl.lit("0"), pl.lit("9"))
            | (cells == plan.heads[witness][0])
        )
    cells = cells.unique().str.strip_chars()
    return bool((cells.is_in(plan.heads[witness]) | cells.str.contains("^[-=_:+ ]{3,}$")).any())
