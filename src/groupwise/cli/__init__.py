"""The `groupwise` command."""

import io
import os
import sys
from typing import Annotated

import typer

from groupwise import api
from groupwise.cli import analyses, lookups
from groupwise.errors import GroupwiseError
from groupwise.version import __version__

_BAD_INPUT, _INTERRUPTED = 2, 130


def _show_version(asked: bool) -> None:
    if asked:
        print(f"groupwise {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Do these groups differ, which ones, and can I trust that?

    \b
    Try:
      groupwise example cowpea -o cowpea.csv
      groupwise report cowpea.csv 'yield ~ variety * spacing | block'
    """


def application() -> typer.Typer:
    # Without markup, brackets in help and in users' text stay as they are.
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for function in api.ANALYSES:
        analyses.add_command(app, function)
    app.command("table", epilog=lookups.TABLE_EPILOG)(lookups.table)
    app.command("example", epilog=analyses.example_line("groupwise example wheat -o wheat.csv"))(
        lookups.example
    )
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack a level's letters
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            application()(prog_name="groupwise")
        finally:
            sys.stdout.flush()
    except GroupwiseError as error:
        lines = (
            "".join(c if c.isprintable() else "?" for c in line) for line in str(error).split("\n")
        )
        print("Error: " + "\n".join(lines), file=sys.stderr)
        sys.exit(_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
