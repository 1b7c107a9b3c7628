"""The command that opens the local page."""

from pathlib import Path
from typing import Any

from groupwise.cli.parser import add_parser, example_lines
from groupwise.errors import BadInputError

_LAST_PORT = 65_535


def add_command(group: Any) -> None:
    """Add `serve` to `group`, argparse's set of subcommands."""
    about = (
        "Open a page in your browser: drop a file, check the design, get the report.\n\n"
        "The page runs on this computer only. Its address is the first line printed."
    )
    parser = add_parser(group, "serve", about, example_lines("groupwise serve cowpea.csv"), _serve)
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="Data, a saved analysis or a field book."
    )
    parser.add_argument("--port", type=int, default=0, metavar="N", help="Default: a free one.")
    parser.add_argument("--no-browser", action="store_true", help="Only print the address.")


def _serve(typed: dict[str, Any]) -> None:
    file = Path(typed["file"]) if typed["file"] else None
    if file and not file.is_file():
        raise BadInputError(f"The file {str(file)!r} was not found. Check its name and folder.")
    if not 0 <= typed["port"] <= _LAST_PORT:
        raise BadInputError(f"--port takes a number up to {_LAST_PORT}, not {typed['port']}.")
    from groupwise.web.server import serve

    serve(file, typed["port"], browser=not typed["no_browser"])
