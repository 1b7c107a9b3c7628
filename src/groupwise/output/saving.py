"""Formats by name, and files that are written whole or not at all."""

import json
import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from groupwise.errors import GroupwiseError
from groupwise.files.opening import was_read
from groupwise.findings import Findings, Origin
from groupwise.output import data_formats
from groupwise.output.document import document

Writer = Callable[[Findings, Origin], str | bytes]


def _page(module: str, most_rows: int | None) -> Writer:
    def write(findings: Findings, origin: Origin) -> str | bytes:
        # A writer's libraries load only when it is used.
        page: str | bytes = import_module(f"groupwise.output.{module}").render(
            document(findings, origin, most_rows)
        )
        return page

    return write


#: By extension. Pages for reading cut very long tables, and say so.
WRITERS: dict[str, Writer] = {
    "html": _page("html", 300),
    "docx": _page("word", 300),
    "md": _page("markdown", 300),
    "tex": _page("latex", 300),
    "txt": _page("text", None),
    "xlsx": data_formats.workbook,
    "json": lambda *result: json.dumps(data_formats.plain(*result), allow_nan=False),
    "csv": lambda findings, _: data_formats.csv_text(next(iter(findings.tables.values()))),
}


def write_whole(path: Path, content: str | bytes, source: str | None) -> None:
    if isinstance(content, str):
        content = (content.rstrip("\n") + "\n").encode("utf-8", "backslashreplace")
    try:
        if was_read(path) or (source is not None and path.resolve() == Path(source).resolve()):
            raise GroupwiseError(
                f"{str(path)!r} is an input file, and is never written over. Choose another name."
            )
        target = path.resolve()
        partial = target.with_name(f".groupwise-{os.urandom(6).hex()}.part")
        try:
            partial.write_bytes(content)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise GroupwiseError(
            f"{str(path)!r} cannot be written: {error.strerror}. "
            "Check that its folder exists, and that no program has the file open."
        ) from None
