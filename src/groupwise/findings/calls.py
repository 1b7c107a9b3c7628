"""A call as text to copy: a command where the data came from a file, and otherwise Python."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from groupwise.findings.whole import Command


def python_call(analysis: str, formula: str, options: Mapping[str, Any]) -> Command:
    """Return the line of Python that runs an analysis on a variable called `data`."""
    arguments = ["data", repr(formula), *(f"{name}={value!r}" for name, value in options.items())]
    return Command(f"groupwise.{analysis}({', '.join(arguments)})")


def shell_command(analysis: str, file: str, formula: str, options: Mapping[str, Any]) -> Command:
    """Return the command that runs an analysis on a file, quoted for a POSIX shell."""
    flags = [flag for name, value in options.items() for flag in _flags(name, value)]
    return Command(shlex.join(["groupwise", analysis.replace("_", "-"), file, formula, *flags]))


def _flags(name: str, value: Any) -> list[str]:
    """Return the command's arguments for one option: a list repeats its flag."""
    flag = "--" + name.replace("_", "-")
    if value is True:
        return [flag]
    if isinstance(value, Mapping):
        return [f"{flag}={json.dumps(value)}"]
    if isinstance(value, list | tuple):
        return [f"{flag}={_one_of_a_list(str(each))}" for each in value]
    return [f"{flag}={value}"]


def _one_of_a_list(text: str) -> str:
    """Quote a value as in CSV if it needs that: a flag that takes a list splits at commas."""
    if "," in text or '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text
