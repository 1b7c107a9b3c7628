"""Bytes to rows of text cells: compression, encoding, line ends and the separator."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice

from groupwise import limits
from groupwise.data.grid import Grid, Row, names_found
from groupwise.data.numerals import looks_numeric
from groupwise.data.source import Dialect
from groupwise.errors import GroupwiseError
from groupwise.findings import Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_SAMPLE = 300


def unpacked(raw: bytes) -> bytes:
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(raw)) as stream:
            size = 0
            while chunk := stream.read(1 << 24):  # measure first, and keep nothing
                size += len(chunk)
                limits.UNPACKED_BYTES.check(size, "The compressed file")
        return gzip.decompress(raw)
    except (OSError, EOFError, zlib.error) as error:
        raise GroupwiseError(f"The compressed file is damaged ({error}). Save it again.") from None


def text_grid(raw: bytes, dialect: Dialect, wanted: Collection[str]) -> Grid:
    text, notes = _decoded(raw, dialect.encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise GroupwiseError(
            "The file is not text, a workbook or Parquet. Save it as CSV or .xlsx; "
            "if it is text, name its encoding with the option 'encoding'."
        )
    separator = _SPELLED.get(dialect.separator or "", dialect.separator)
    if separator is not None and (len(separator) != 1 or separator in '"\n\r'):
        raise GroupwiseError("'separator' takes one character, or 'tab' or 'space'.")
    declared = re.match(r'"?sep=([^"\n])[^\n]*(?=\n)', text, re.IGNORECASE)
    if declared:
        separator, text = separator or declared[1], text[declared.end() :]
    if separator is None:
        separator = _likeliest_separator(text, wanted)
        if separator != ",":
            notes.append(Note("separator", f"The file was split at {_SEPARATORS[separator]}."))
    return Grid(list(_rows(text, separator)), "line", separator, notes)


def _decoded(raw: bytes, encoding: str | None) -> tuple[str, list[Note]]:
    known = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    for guess in [known] if known else _guesses(raw):
        try:
            text = raw.decode(guess)
        except LookupError:
            raise GroupwiseError(
                f"{guess!r} is not a text encoding. Try 'utf-8', 'utf-16' or 'cp1252'."
            ) from None
        except UnicodeDecodeError as error:
            if guess == "utf-8":
                _refuse_damaged_utf8(raw, error.start)
            continue
        except ValueError:
            continue
        if known or guess == "utf-8":
            return text, []
        message = (
            f"The file is not UTF-8, and was read as {guess}. "
            "If names look wrong, set the option 'encoding'."
        )
        return text, [Note("encoding", message)]
    raise GroupwiseError(
        f"The file cannot be read as {known or 'UTF-8 or Windows-1252'} text. "
        "Name its encoding with the option 'encoding', or save it as UTF-8."
    )


def _refuse_damaged_utf8(raw: bytes, position: int) -> None:
    """Read in a code page, a mostly UTF-8 file would have its names garbled and split."""
    text = raw.decode("utf-8", "replace")
    if 2 * text.count("\ufffd") < len(re.findall("[^\0-\x7f]", text)):
        line = raw.count(b"\n", 0, position) + 1
        raise GroupwiseError(
            f"The file is UTF-8, but line {line} has a byte from another encoding. "
            "Retype that line, or name the encoding with the option 'encoding'."
        )


def _guesses(raw: bytes) -> list[str]:
    head = raw[:2000]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    # Only the classic Mac OS ends lines with a bare carriage return.
    return ["utf-8", "mac-roman" if b"\n" not in raw and b"\r" in raw else "Windows-1252"]


def _likeliest_separator(text: str, wanted: Collection[str]) -> str:
    head = "\n".join(text.split("\n", _SAMPLE)[:_SAMPLE])

    def merit(separator: str) -> tuple[bool, int, float]:
        try:
            rows = [row.cells for row in islice(_rows(head, separator, False), _SAMPLE)]
        except GroupwiseError:
            return (False, 0, 0)
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        numeric = sum(any(map(looks_numeric, cells)) for cells in rows if len(cells) > 1)
        # Commas and spaces also occur inside values, so on a near tie another character wins.
        trust = {",": 0.7, " ": 0.4}.get(separator, 1)
        named = max((names_found(cells, wanted) for cells in rows if len(cells) > 1), default=0)
        return (width > 1, named, trust * (count + numeric))

    best = max(_SEPARATORS, key=merit)
    return best if merit(best)[0] else ","


def _rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    if separator == " ":
        yield from _aligned_rows(text)
        return
    # A comment may hold a stray quote, which must not swallow the lines after it.
    lines = (line.replace('"', "") if line[:2] == "# " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if strict and reader.line_num > line:
                _require_closed_quotes(cells, separator, line)
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        raise _open_quote(line) from None


def _require_closed_quotes(cells: list[str], separator: str, line: int) -> None:
    """A cell may span lines, but not lines that read as rows of data."""
    for cell in cells:
        for swallowed in cell.split("\n")[1:]:
            fields = swallowed.split(separator)
            as_row = len(fields) > 1 and any(looks_numeric(field.strip()) for field in fields)
            if as_row or (len(cells) == 1 and separator in swallowed):
                raise _open_quote(line)


def _open_quote(line: int) -> GroupwiseError:
    return GroupwiseError(
        f"A quotation mark in line {line} is not closed on that line, so the rows after it "
        "would be read as one cell. Close it or remove it."
    )


def _aligned_rows(text: str) -> Iterator[Row]:
    """Cells between runs of spaces. A short row is placed under the columns of the full ones."""
    lines = text.expandtabs().split("\n")
    loose, tight = r'"[^"]*"|\S+(?: \S+)*', r'"[^"]*"|\S+'

    def shape(pattern: str) -> tuple[int, int]:
        widths = Counter(len(re.findall(pattern, line)) for line in lines[:_SAMPLE])
        return max(((n, width) for width, n in widths.items() if width > 1), default=(0, 0))

    pattern = max((loose, tight), key=shape)
    found = [list(re.finditer(pattern, line)) for line in lines]
    numeric = [cells for cells in found[:_SAMPLE] if any(looks_numeric(c[0]) for c in cells)]
    width = max(map(len, numeric), default=0) if pattern == loose else shape(pattern)[1]
    width = max(width, max((len(cells) for cells in found[:1]), default=0) * (pattern == loose))
    full = [cells for cells in found[:_SAMPLE] if len(cells) == width]
    spans = [
        (min(cells[at].start() for cells in full), max(cells[at].end() for cells in full))
        for at in range(width)
    ]
    for line, cells in enumerate(found, start=1):
        texts = [cell[0].strip('"') for cell in cells]
        if 0 < len(cells) < width:
            slots = [
                [
                    at
                    for at, (left, right) in enumerate(spans)
                    if c.start() < right and c.end() > left
                ]
                for c in cells
            ]
            if all(len(slot) == 1 for slot in slots) and len({s[0] for s in slots}) == len(cells):
                placed = {slot[0]: cell for slot, cell in zip(slots, texts, strict=True)}
                texts = [placed.get(at, "") for at in range(width)]
        yield Row(line, texts)
