"""A result to the terminal or to files, and progress while the user waits."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from groupwise.cli import values
from groupwise.errors import GroupwiseError, unknown
from groupwise.options import EXTENSIONS, PICTURES, file_format

if TYPE_CHECKING:
    from groupwise.result import Result

_FORMATS = {
    "text": "txt",
    "json": "json",
    "csv": "csv",
    "markdown": "md",
    "latex": "tex",
    "html": "html",
}
_QUIET_SECONDS = 1.5

Files = Annotated[
    list[str] | None,
    typer.Option(
        "--output", "-o", metavar="PATH", help=f"Save, by extension: {', '.join(EXTENSIONS)}."
    ),
]
Format = Annotated[
    str | None, typer.Option("--format", metavar="|".join(_FORMATS), help="Print in this format.")
]


@dataclass(frozen=True)
class Output:
    output: Files = None
    format: Format = None
    plot: Annotated[
        str | None, typer.Option("--plot", metavar="KIND", help="The kind of plot to save.")
    ] = None
    order: Annotated[
        list[str] | None,
        typer.Option("--order", metavar="LIST", help="The order of levels in that plot."),
    ] = None

    def __post_init__(self) -> None:
        """Checked before the analysis, which may be long."""
        if self.format not in (None, *_FORMATS, *_FORMATS.values()):
            raise unknown(self.format, "a format to print", list(_FORMATS))
        pictures = [path for path in self.output or () if file_format(path) in PICTURES]
        if (self.plot or self.order) and not pictures:
            raise GroupwiseError("--plot and --order need a picture to save: add -o plot.png.")

    def show(self, result: "Result") -> None:
        for path in self.output or ():
            with progress(f"Writing {path}"):
                if file_format(path) in PICTURES:
                    result.save(path, kind=self.plot, order=self.order and values.names(self.order))
                else:
                    result.save(path)
            print(f"Wrote {path}", file=sys.stderr)
        extension = _FORMATS.get(self.format or "", self.format)
        if extension == "txt" or not (extension or self.output):
            print(result)
        elif extension:
            # Documents are UTF-8 whatever the console is.
            page = str(result._render(extension)).rstrip("\n") + "\n"
            sys.stdout.buffer.write(page.encode("utf-8", "backslashreplace"))
        saved = {file_format(path) for path in self.output or ()}
        if extension == "csv" or (not extension and saved and saved <= {"csv", *PICTURES}):
            from groupwise.output.document import printable

            for note in result.notes:  # these formats have no place for them
                print(f"Note: {printable(note.message)}", file=sys.stderr)


@contextmanager
def progress(doing: str) -> Iterator[None]:
    """On a terminal, work that lasts shows a spinner and its time on standard error."""
    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()

    def spin() -> None:
        start = time.monotonic()
        if done.wait(_QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status(Text(doing), spinner="line") as status:
            while not done.wait(0.2):
                status.update(Text(f"{doing} ({time.monotonic() - start:.0f} s)"))

    thread = threading.Thread(target=spin, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
