"""Bytes to text: compression, encoding and line ends."""

import codecs
import gzip
import io
import re
import zlib

from groupwise import limits
from groupwise.errors import BadInputError
from groupwise.findings import Note
from groupwise.findings.notes import caution

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unpacked(raw: bytes) -> bytes:
    """Return the bytes with any gzip compression undone, refusing a file that is too large."""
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
        raise BadInputError(f"The compressed file is damaged ({error}). Save it again.") from None


def normalised(text: str) -> str:
    """Return text with plain line ends and no byte-order marks. Raise if it is binary data."""
    if "\0" in text:
        raise BadInputError(
            "The file is not text, a workbook or another format that is read. Save it as CSV or "
            ".xlsx; if it is text, name its encoding with the option 'encoding'."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def decoded(raw: bytes, encoding: str | None) -> tuple[str, str, list[Note]]:
    """Return the text, the encoding that it had, and a note if that was a guess."""
    known = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    for guess in [known] if known else _guesses(raw):
        try:
            text = raw.decode(guess)
        except LookupError:
            raise BadInputError(
                f"{guess!r} is not a text encoding. Try 'utf-8', 'utf-16' or 'cp1252'."
            ) from None
        except UnicodeDecodeError as error:
            if guess == "utf-8":
                _refuse_damaged_utf8(raw, error.start)
            continue
        except ValueError:
            continue
        if known or guess == "utf-8":
            return normalised(text), guess, []
        message = (
            f"The file is not UTF-8, and was read as {guess}. "
            "If names look wrong, set the option 'encoding'."
        )
        return normalised(text), guess, [caution("encoding", message)]
    raise BadInputError(
        f"The file cannot be read as {known or 'UTF-8 or Windows-1252'} text. "
        "Name its encoding with the option 'encoding', or save it as UTF-8."
    )


def _refuse_damaged_utf8(raw: bytes, position: int) -> None:
    """Raise if a file is mostly UTF-8: read in a code page, its names would be garbled."""
    text = raw.decode("utf-8", "replace")
    if 2 * text.count("\ufffd") < len(re.findall("[^\0-\x7f]", text)):
        line = raw.count(b"\n", 0, position) + 1
        raise BadInputError(
            f"The file is UTF-8, but line {line} has a byte from another encoding. "
            "Retype that line, or name the encoding with the option 'encoding'."
        )


def _guesses(raw: bytes) -> list[str]:
    """Return the encodings to try for a file with no byte-order mark, likeliest first."""
    head = raw[:2000]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    # Only the classic Mac OS ends lines with a bare carriage return.
    return ["utf-8", "mac-roman" if b"\n" not in raw and b"\r" in raw else "Windows-1252"]
