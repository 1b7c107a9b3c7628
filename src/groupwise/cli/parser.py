"""The command's parser: argparse, which starts in a fraction of the time of its rivals."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

from groupwise.errors import BadInputError, suggestion

#: What a command does with its arguments, by name.
Action = Callable[[dict[str, Any]], None]


class Parser(argparse.ArgumentParser):
    """An argument parser that raises `BadInputError` where argparse would print and exit."""

    def __init__(self, **settings: Any) -> None:
        layout = partial(argparse.RawDescriptionHelpFormatter, width=80)
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**settings, allow_abbrev=False, formatter_class=layout)

    @property
    def flags(self) -> list[str]:
        return [flag for action in self._actions for flag in action.option_strings]

    def read(self, arguments: list[str]) -> dict[str, Any]:
        """Return the value of every argument by its name, or refuse one that is not known."""
        joined: list[str] = []
        for argument in arguments:
            # Otherwise "--means -1,0,1" would be taken for two flags.
            if joined and joined[-1] in self.flags and re.match(r"-[0-9.]", argument):
                joined[-1] += f"={argument}"
            else:
                joined.append(argument)
        typed, extra = self.parse_known_args(joined)
        stray = next((word for word in extra if word.startswith("-")), None)
        if stray:
            self.error(f"There is no option {stray!r}.{suggestion(stray, self.flags)}")
        if extra:
            self.error(f"{extra[0]!r} is one argument too many. Put the formula in quotes.")
        return vars(typed)

    def error(self, message: str) -> NoReturn:
        stop = "" if message.endswith((".", "?")) else "."
        raise BadInputError(f"{message[0].upper()}{message[1:]}{stop} See '{self.prog} --help'.")


def add_parser(group: Any, name: str, about: str, epilog: str, action: Action) -> Parser:
    """Add a subcommand that runs `action`. The first paragraph of `about` is its summary."""
    parser: Parser = group.add_parser(name, description=about, epilog=epilog)
    parser.set_defaults(action=action)
    return parser


def example_lines(*commands: str) -> str:
    """Return commands under the heading "Example:", for the end of a `--help`."""
    return "\n  ".join(["Example:", *commands])
