"""Bytes to rows of text cells: compression, encoding, line ends and the separator."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterator

from groupwise import limits
from groupwise.columns.numerals import looks_numeric
from groupwise.columns.source import Dialect
from groupwise.errors import GroupwiseError
from groupwise.files.aligned_text import aligned_rows, lacks_corner
from groupwise.files.grid import SAMPLE, Grid, Row
from groupwise.findings import Note
from groupwise.findings.notes import caution, info

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_TWO_NUMBERS = re.compile(r"^[0-9]+\s\s+[-+<]?[0-9]")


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
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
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
        separator = _likeliest_separator(text, wanted, dialect.decimal)
        if separator != ",":
            notes.append(info("separator", f"The file was split at {_SEPARATORS[separator]}."))
    rows = list(_rows(text, separator, wanted))
    # After commas, a field too many is more likely the half of a number.
    if separator != "," and lacks_corner(rows, wanted):
        next(row for row in rows if any(row.cells)).cells.insert(0, "")
        message = "The header is one field short, so each line's first field is taken as its name."
        notes.append(info("row-names", message))
    return Grid(rows, "line", separator, notes)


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
        return text, [caution("encoding", message)]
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


def _likeliest_separator(text: str, wanted: Collection[str], decimal: str | None) -> str:
    head = "\n".join(text.split("\n", SAMPLE)[:SAMPLE])

    def merit(separator: str) -> tuple[bool, int, float]:
        try:
            rows = [row for row in _rows(head, separator, wanted, False) if len(row.cells) > 1]
        except GroupwiseError:
            return (False, 0, 0)
        # Two numbers with a wide gap in one cell show that the line was split wrongly.
        rows = [row for row in rows if not any(map(_TWO_NUMBERS.search, row.cells))]
        even = max(Counter(len(row.cells) for row in rows).values(), default=0)
        # Commas and spaces also occur inside values, so on a near tie another character wins.
        trust = {",": 0.3 if decimal == "," else 0.7, " ": 0.4}.get(separator, 1)
        named = max((row.names_found(wanted) for row in rows), default=0)
        return (bool(rows), named, trust * (even + sum(row.has_numbers for row in rows)))

    best = max(_SEPARATORS, key=merit)
    return best if merit(best)[0] else ","


def _rows(text: str, separator: str, wanted: Collection[str], strict: bool = True) -> Iterator[Row]:
    if separator == " ":
        yield from aligned_rows(text, wanted)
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
            prose = f"{separator} " in swallowed and len(fields) < len(cells)
            numeric = any(looks_numeric(field.strip()) for field in fields)
            as_row = len(fields) > 1 and numeric and not prose
            if as_row or (len(cells) == 1 and separator in swallowed):
                raise _open_quote(line)


def _open_quote(line: int) -> GroupwiseError:
    return GroupwiseError(
        f"A quotation mark in line {line} is not closed on that line, so the rows after it "
        "would be read as one cell. Close it or remove it."
    )
