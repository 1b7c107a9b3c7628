"""The steps of `prepare` as the command's flags, read and written."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from groupwise.errors import BadInputError
from groupwise.request.preparation.conditions import joined, split
from groupwise.request.preparation.steps import AS_IN_FILE, Preparation


class Flag(NamedTuple):
    """The flag of one step, with an example of its text."""

    name: str
    example: str


FLAGS = {
    "join": Flag("join", "layout.csv"),
    "recode": Flag("recode", "spray: ctrl=Control"),
    "derive": Flag("derive", "gain = after - before"),
    "where": Flag("where", "year = 2023"),
    "omit": Flag("omit", "6,17"),
    "levels": Flag("levels", "dose: Vehicle, 1 nM"),
    "labels": Flag("label", "yield: Grain yield (t/ha)"),
}


def _renamings(text: str) -> dict[str, str]:
    pairs = [each.rpartition("=") for each in split(text)]
    if not all(old.strip() and new.strip() for old, _, new in pairs):
        raise ValueError(text)
    return {old.strip(): new.strip() for old, _, new in pairs}


class _Form(NamedTuple):
    """How a flag holds one column's part of a step: 'COLUMN' + sign + text."""

    sign: str
    read: Callable[[str], Any]
    write: Callable[[Any], str]


_FORMS = {
    "recode": _Form(": ", _renamings, lambda names: joined(map("=".join, names.items()))),
    "derive": _Form(" = ", str, str),
    "levels": _Form(
        ": ",
        lambda text: text if text == AS_IN_FILE else split(text),
        lambda order: order if order == AS_IN_FILE else joined(order),
    ),
    "labels": _Form(": ", str, str),
}


def preparation_from(typed: Mapping[str, Sequence[str]]) -> Preparation:
    """Return the steps that these texts ask for. Each is listed under its option of `prepare`."""
    given: dict[str, Any] = {step: list(texts) for step, texts in typed.items() if texts}
    if len(given.get("join", ())) > 1:
        raise BadInputError("Only one table can be joined. Give --join once.")
    if "join" in given:
        given["join"] = given["join"][0]
    for step in _FORMS.keys() & given.keys():
        given[step] = {}
        for text in typed[step]:
            for column, value in _entry(step, text).items():
                if step == "recode" and isinstance(value, dict):
                    value = given[step].get(column, {}) | value
                elif column in given[step]:
                    raise BadInputError(f"--{FLAGS[step].name} names {column!r} twice. Keep one.")
                given[step][column] = value
    return Preparation.of(**given)


def _entry(step: str, text: str) -> dict[str, Any]:
    """Return what one use of a flag says. JSON serves for names that hold the flag's own signs."""
    form = _FORMS[step]
    with suppress(ValueError):
        if text.startswith('{"'):
            return dict(json.loads(text))
        column, _, rest = text.partition(form.sign if form.sign in text else form.sign.strip())
        if column.strip() and rest.strip():
            return {column.strip().strip("`"): form.read(rest.strip())}
    flag = FLAGS[step]
    raise BadInputError(f"--{flag.name} cannot read {text!r}. Write it as '{flag.example}'.")


def flags_of(preparation: Preparation) -> Iterator[tuple[str, str]]:
    """Yield each flag, and its text, that asks for these steps."""
    for step, value in preparation.stated.items():
        if step in _FORMS:
            texts = [_written(step, column, own) for column, own in value.items()]
        elif step == "omit":
            texts = [",".join(map(str, value))]
        else:
            texts = value if step == "where" else [value]
        yield from ((FLAGS[step].name, text) for text in texts)


def _written(step: str, column: str, value: Any) -> str:
    text = column + _FORMS[step].sign + _FORMS[step].write(value)
    with suppress(BadInputError):
        if _entry(step, text) == {column: value}:
            return text
    return json.dumps({column: value}, ensure_ascii=False)
