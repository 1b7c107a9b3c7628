"""A record as text to copy: a command where the data are in files, and otherwise Python."""

import json
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from groupwise.errors import listed
from groupwise.findings.notes import Remedy
from groupwise.findings.whole import Command
from groupwise.request.preparation.flags import flags_of
from groupwise.request.record import Record
from groupwise.request.titles import TITLES, choice_title


def call_to_copy(record: Record) -> Command:
    """Return the command that makes an analysis; or Python, if a table of it has no file."""
    if record.file and isinstance(record.preparation.join, str | None):
        return shell_command(record)
    return python_call(record)


def changes_in_words(record: Record, remedy: Remedy) -> str:
    """Say how a remedy differs from the call that was made, as in 'method: by ranks'."""
    changes = [] if remedy.formula == record.formula else [f"the formula {remedy.formula}"]
    for name in {**record.options, **remedy.options}:
        value = remedy.options.get(name)
        if value != record.options.get(name):
            title = TITLES[name][0].lower() + TITLES[name][1:]
            changes.append(
                f"the usual {title}" if value is None else f"{title}: {choice_title(name, value)}"
            )
    return listed(changes)


def python_call(record: Record) -> Command:
    """Return the line of Python that prepares and analyses a variable called `data`."""
    data, steps = "data", record.preparation.stated
    if steps:
        table = [] if isinstance(steps.get("join", ""), str) else ["join=second_table"]
        given = keywords({k: v for k, v in steps.items() if k != "join" or not table})
        data = f"groupwise.prepare({', '.join([data, *table, *given])})"
    arguments = [data, repr(record.formula), *keywords(record.options)]
    return Command(f"groupwise.{record.analysis}({', '.join(arguments)})")


def keywords(options: Mapping[str, Any]) -> list[str]:
    """Return options as Python's keyword arguments."""
    return [f"{name}={value!r}" for name, value in options.items()]


def shell_command(record: Record) -> Command:
    """Return the command that makes an analysis of a file, quoted for a POSIX shell."""
    options = {**record.options, **record.reading}
    flags = [flag for name, value in options.items() for flag in _flags(name, value)]
    flags += [f"--{flag}={text}" for flag, text in flags_of(record.preparation)]
    name = record.analysis.replace("_", "-")
    return Command(shlex.join(["groupwise", name, str(record.file), str(record.formula), *flags]))


def _flags(name: str, value: Any) -> Iterator[str]:
    """Yield the command's arguments for one option: a list repeats its flag."""
    flag = "--" + name.replace("_", "-")
    if value is True:
        yield flag
    elif isinstance(value, Mapping):
        yield f"{flag}={json.dumps(value)}"
    elif isinstance(value, list | tuple):
        yield from (f"{flag}={_one_of_a_list(str(each))}" for each in value)
    else:
        yield f"{flag}={value}"


def _one_of_a_list(text: str) -> str:
    """Quote a value as in CSV if it needs that: a flag that takes a list splits at commas."""
    if "," in text or '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text
