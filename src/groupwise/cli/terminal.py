"""A result to the terminal or to files, and progress while the user waits."""

import sys
import threading
import time
from argparse import ArgumentError
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from groupwise.cli.parser import Parser
from groupwise.errors import BadInputError, listed, unknown
from groupwise.progress import told_to
from groupwise.request import values
from groupwise.request.options import EXTENSIONS, HELP, PICTURES, file_format

if TYPE_CHECKING:
    from groupwise.output.result import Result

#: The extension of each format that can be printed.
_FORMATS = {
    "text": "txt",
    "json": "json",
    "csv": "csv",
    "markdown": "md",
    "latex": "tex",
    "html": "html",
}
_PICTURE_FLAGS = ("plot", "order", "size", "dpi", "xlabel", "ylabel", "grey", "colours")
#: Progress is shown only after this long, so that an ordinary run prints none.
_QUIET_SECONDS = 1.5


@dataclass(frozen=True)
class Output:
    """Where a command's result goes: the files to save, and the format to print."""

    paths: Sequence[str]
    #: The extension of the format to print, if any.
    printed: str | None
    #: The options of `Result.save` that were given for pictures.
    picture: dict[str, Any]

    @staticmethod
    def add_options(parser: Parser) -> None:
        """Add the flags for saving, printing and plots to a command."""
        saves = f"Save, by extension: {', '.join(EXTENSIONS)}. May be repeated."
        parser.add_argument("-o", "--output", action="append", metavar="PATH", help=saves)
        parser.add_argument("--format", metavar="|".join(_FORMATS), help="Print in this format.")
        parser.add_argument("--plot", metavar="KIND", help=HELP["kind"])
        parser.add_argument("--order", action="append", metavar="LIST", help=HELP["order"])
        parser.add_argument("--size", metavar="W[,H]", help=HELP["size"])
        parser.add_argument("--dpi", type=float, metavar="N", help=HELP["dpi"])
        parser.add_argument("--xlabel", metavar="TEXT", help=HELP["xlabel"])
        parser.add_argument("--ylabel", metavar="TEXT", help=HELP["ylabel"])
        parser.add_argument("--grey", action="store_const", const=True, help=HELP["grey"])
        parser.add_argument("--colours", action="append", metavar="LIST", help=HELP["colours"])
        parser.set_defaults(plotted=None)
        with suppress(ArgumentError):  # suggest has a --response of its own, and no plot
            parser.add_argument("--response", dest="plotted", metavar="NAME", help=HELP["response"])

    @classmethod
    def of(cls, typed: dict[str, Any]) -> "Output":
        """Check the flags for output. This comes before the analysis, which may be long."""
        paths, name = typed["output"] or [], typed["format"]
        if name not in (None, *_FORMATS, *_FORMATS.values()):
            raise unknown(name, "a format to print", list(_FORMATS))
        given = {flag: typed[flag] for flag in _PICTURE_FLAGS if typed[flag] is not None}
        if typed["plotted"] is not None:
            given["response"] = typed["plotted"]
        pictures = [path for path in paths if file_format(path) in (*PICTURES, "toml")]
        if given and not pictures:
            flags = listed(f"--{flag}" for flag in given)
            raise BadInputError(f"With {flags}, name a picture to save: add -o plot.png.")
        if "plot" in given:
            given["kind"] = given.pop("plot")
        for flag in {"order", "colours"} & set(given):
            given[flag] = values.names(given[flag])
        if "size" in given:
            given["size"] = values.size(given["size"])
        printed = _FORMATS.get(name, name) or (None if paths else "txt")
        return cls(paths, printed, given)

    def show(self, result: "Result") -> None:
        """Save and print the result. Notes that no format holds go to standard error."""
        from groupwise.output.document import BEFORE_A_REMEDY, item

        for path in self.paths:
            with progress(f"Writing {path}"):
                if file_format(path) in (*PICTURES, "toml"):
                    result.save(path, **self.picture)
                else:
                    result.save(path)
            print(f"Wrote {path}", file=sys.stderr)
        if self.printed == "txt":
            print(result)
        elif self.printed:  # documents are UTF-8 whatever the console is
            page = str(result._render(self.printed)).rstrip("\n") + "\n"
            sys.stdout.buffer.write(page.encode("utf-8", "backslashreplace"))
        formats = {file_format(path) for path in self.paths}
        if self.printed:
            formats.add(self.printed)
        if formats <= {"csv", "toml", *PICTURES}:  # these have no place for the notes
            for note in result.notes:
                shown = item(note, result._origin)
                print(f"{shown.mark or 'Note: '}{shown.text}", file=sys.stderr)
                if shown.command:
                    print(f"  {BEFORE_A_REMEDY} {shown.command}", file=sys.stderr)


@contextmanager
def progress(doing: str) -> Iterator[None]:
    """Show how far long work has got on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    done, got = threading.Event(), [""]

    def note(words: str) -> None:
        got[0] = f"{words}, "

    def count() -> None:
        start, line = time.monotonic(), ""
        while not done.wait(0.5 if line else _QUIET_SECONDS):
            line = f"{doing[:36]}: {got[0]}{time.monotonic() - start:.0f} s".ljust(len(line))
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=count, daemon=True)
    thread.start()
    try:
        with told_to(note):
            yield
    finally:
        done.set()
        thread.join()
