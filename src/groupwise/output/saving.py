"""Formats by name, and files that are written whole or not at all."""

import json
import os
import stat
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from groupwise.errors import BadInputError, GroupwiseError
from groupwise.findings import Findings, Origin
from groupwise.output import data_formats
from groupwise.output.document import document
from groupwise.output.workbook import workbook
from groupwise.paths import expanded
from groupwise.reading.files.field_book import require_no_measurements
from groupwise.reading.files.inputs import is_input

Writer = Callable[[Findings, Origin], str | bytes]
#: In seconds, between tries to replace a file that is in use.
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


def _page(module: str, most_rows: int | None) -> Writer:
    """Return the writer that passes a result's document to `render` in the named module."""

    def write(findings: Findings, origin: Origin) -> str | bytes:
        # A writer's libraries load only when it is used.
        page: str | bytes = import_module(f"groupwise.output.{module}").render(
            document(findings, origin, most_rows)
        )
        return page

    return write


def _json(findings: Findings, origin: Origin) -> str:
    return json.dumps(data_formats.plain(findings, origin), allow_nan=False)


def _csv(findings: Findings, _: Origin) -> str:
    first_table = next(iter(findings.tables.values()))
    return data_formats.csv_text(first_table)


#: The writer for each extension. Pages cut a table at 300 rows, more than anyone reads, and say so;
#: text and the formats for numbers hold every row.
WRITERS: dict[str, Writer] = {
    "html": _page("html", 300),
    "docx": _page("word", 300),
    "md": _page("markdown", 300),
    "tex": _page("latex", 300),
    "txt": _page("text", None),
    "xlsx": workbook,
    "json": _json,
    "csv": _csv,
}


def as_bytes(content: str | bytes, name: str) -> bytes:
    """Return what a writer gave as the bytes of its file."""
    if isinstance(content, bytes):
        return content
    # Without a byte-order mark, Excel reads CSV in the computer's own code page.
    is_marked = name.lower().endswith(".csv") and not content.isascii()
    text = content.rstrip("\n") + "\n"
    return text.encode("utf-8-sig" if is_marked else "utf-8", "backslashreplace")


def write_whole(name: str | os.PathLike[str], content: str | bytes, origin: Origin | None) -> None:
    """Write a file, whole or not at all. The input that `origin` names is never written over."""
    content = as_bytes(content, os.fspath(name))
    path = expanded(name)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        require_no_measurements(path)
    try:
        if origin and is_input(path, content, origin):
            raise BadInputError(
                f"{str(path)!r} is an input file, or holds the same columns as the data, and is "
                "never written over. Choose another name."
            )
        _replace(Path(os.path.realpath(path)), content)
    except GroupwiseError:
        raise
    except (OSError, ValueError) as error:
        raise BadInputError(
            f"{str(path)!r} cannot be written: {getattr(error, 'strerror', None) or error}. "
            "Check that its folder exists, and that no program has the file open."
        ) from None


def _replace(target: Path, content: bytes) -> None:
    """Write a temporary file and rename it to `target`, so that a failure leaves the old one.

    The new file gets the old one's owner and permissions, as an ordinary write leaves them.
    """
    old = target.stat() if target.exists() else None
    if old and not stat.S_ISREG(old.st_mode):  # a pipe or a device must stay one
        target.write_bytes(content)
        return
    if old:
        target.open("ab").close()  # fails if the file is read-only
    # Its own name for each call, so that threads do not meet.
    partial = target.with_name(f".groupwise-{os.urandom(6).hex()}.part")
    try:
        partial.touch(0o600 if old else 0o666, exist_ok=False)
        partial.write_bytes(content)
        if old:
            with suppress(OSError, AttributeError):  # not everyone may, and Windows cannot
                os.chown(partial, old.st_uid, old.st_gid)
            partial.chmod(stat.S_IMODE(old.st_mode))
        _rename(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def _rename(partial: Path, target: Path) -> None:
    """Put `partial` in the place of `target`, and wait a little if either is in use.

    Windows refuses while anything has one open, as a virus scanner or another save briefly may.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(pause)
    partial.replace(target)
