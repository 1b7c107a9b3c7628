"""A record as text to copy: a command where the data are in files, and otherwise Python."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from groupwise.errors import BadInputError, listed
from groupwise.findings.notes import Remedy
from groupwise.findings.whole import Command
from groupwise.request import values
from groupwise.request.formula.tokens import without_back_quotes
from groupwise.request.preparation.conditions import joined
from groupwise.request.preparation.flags import flags_of
from groupwise.request.record import Record
from groupwise.request.saved import as_toml
from groupwise.request.titles import TITLES, choice_title

_BARE = re.compile(r"[\w./:+-]+")
#: What sh, cmd or PowerShell would act on even between double quotes.
_UNQUOTABLE = re.compile(
    r'["`\u201c-\u201e\x00-\x1f\x7f-\x9f]|\$[^ /)]|![^= ]|!$|%\w+[%:]|\\(?:[\\$]|$)'
)
_INSTEAD = "# No command can hold these names. Save these lines as analysis.toml, and run that.\n"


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
    """Return the command for an analysis of a file, which runs alike in sh, cmd and PowerShell.

    Where no quoting serves all three, it is the text of the saved analysis instead.
    """
    options = {**record.options, **record.reading}
    flags = [(name, text) for name, value in options.items() for text in _texts(name, value)]
    for flag, text in flags_of(record.preparation):
        flags.append((flag, without_back_quotes(text) if flag == "derive" else text))
    file = str(record.file)
    first = [
        f"./{file}" if re.match("-.", file) else file,
        without_back_quotes(str(record.formula)),
    ]
    if any(_UNQUOTABLE.search(text) for text in [*first, *(text for _, text in flags if text)]):
        return Command(_INSTEAD + as_toml(record).rstrip())
    words = ["groupwise", record.analysis.replace("_", "-"), *map(_quoted, first)]
    for name, own in flags:
        words.append(f"--{name.replace('_', '-')}{'' if own is None else '=' + _quoted(own)}")
    return Command(" ".join(words))


def _quoted(text: str) -> str:
    return text if _BARE.fullmatch(text) else f'"{text}"'


def _texts(name: str, value: Any) -> Iterator[Any]:
    """Yield the text of each use of an option's flag; None for a flag that takes none."""
    if value is True:
        yield None
    elif name == "weights" and isinstance(value, Mapping):
        yield from _contrasts(value)
    elif isinstance(value, Mapping):
        yield ",".join(f"{key}={each}" for key, each in value.items())
    elif isinstance(value, list | tuple):
        yield from (joined([_on_one_line(name, each)]) for each in value)
    else:
        yield "tab" if value == "\t" else _on_one_line(name, value)


def _on_one_line(option: str, value: Any) -> str:
    """Return a value as text. A column is found despite its spacing, and a level is not."""
    is_level = option in ("control", "checks", "levels", "exclude")
    return str(value) if is_level else re.sub(r"\s*[\r\n]\s*", " ", str(value))


def _contrasts(weights: Mapping[str, Mapping[str, float]]) -> list[str]:
    texts = [
        f"{name}: {', '.join(f'{level}={weight!r}' for level, weight in own.items())}"
        for name, own in weights.items()
    ]
    with suppress(BadInputError):
        if values.weights(texts) == weights:
            return texts
    return [json.dumps(weights)]
