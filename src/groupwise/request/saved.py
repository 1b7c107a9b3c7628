"""The saved analysis: a record as TOML. Every later release must open what this one writes."""

import os
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from groupwise import limits
from groupwise.errors import BadInputError, quoted, unknown
from groupwise.request.preparation import Preparation
from groupwise.request.record import Record

#: Raise it only for a change that an earlier release would misread; and go on reading the old.
VERSION = 1
READING = (
    *("sheet", "encoding", "separator", "decimal", "missing", "header", "lines", "columns"),
    "hidden",
)
FIGURE = ("kind", "response", "order", "size", "dpi", "xlabel", "ylabel", "grey", "colours")
_KEYS = ("groupwise", "analysis", "formula", "data", "prepare", "options", "figure")
_HEADING = "# An analysis for groupwise. To make it again: groupwise run THIS_FILE\n"


def as_toml(record: Record) -> str:
    """Return a record as the text of its file, with its paths just as the record has them."""
    import tomli_w

    figures = list(record.figures)
    content = {
        "groupwise": VERSION,
        "analysis": record.analysis,
        "formula": record.formula,
        "data": ({"file": record.file} if record.file else {}) | dict(record.reading),
        "prepare": record.preparation.stated,
        "options": dict(record.options),
        "figure": figures[0] if len(figures) == 1 else figures,
    }
    return _HEADING + tomli_w.dumps({key: value for key, value in content.items() if value})


def from_toml(content: bytes, name: str) -> Record:
    """Return the record in a file's content, refusing by name whatever is not known."""
    limits.SAVED_BYTES.check(len(content), repr(name))
    try:
        saved = tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise BadInputError(
            f"{name!r} is no saved analysis, or has a slip: {error}. It must be TOML, in UTF-8."
        ) from None
    _require_version(saved.get("groupwise"), name)
    _require_known(saved, _KEYS, f"a key of a saved analysis, in {name!r}")
    data = dict(_part(saved, "data", dict) or {})
    _require_known(data, ("file", *READING), f"a key of [data], in {name!r}")
    figures = saved.get("figure", [])
    figures = figures if isinstance(figures, list) else [figures]
    for figure in figures:
        _require_known(
            _part({"figure": figure}, "figure", dict), FIGURE, f"a key of [figure], in {name!r}"
        )
    return Record(
        _part(saved, "analysis", str) or "report",
        _part(saved, "formula", str),
        _part(saved, "options", dict) or {},
        _part(data, "file", str),
        {option: value for option, value in data.items() if option != "file"},
        Preparation.of(**_part(saved, "prepare", dict) or {}),
        tuple(figures),
    )


def _require_version(version: Any, name: str) -> None:
    if type(version) is not int or version < 1:
        raise BadInputError(
            f"{name!r} does not say that it is a saved analysis. Begin it with 'groupwise = 1'."
        )
    if version > VERSION:
        raise BadInputError(
            f"{name!r} has 'groupwise = {version}', a later version of the format than this "
            f"release reads ({VERSION}). Install a newer groupwise."
        )


def _require_known(given: Mapping[str, Any], known: Collection[str], what: str) -> None:
    for key in given:
        if key not in known:
            raise unknown(key, what, list(known))


def _part(saved: Mapping[str, Any], key: str, kind: type) -> Any:
    """Return one entry of a saved analysis, or None if it is absent."""
    if key in saved and not isinstance(saved[key], kind):
        wanted = "text in quotes" if kind is str else f"a table, headed [{key}]"
        raise BadInputError(
            f"In a saved analysis {key!r} must be {wanted}, not {quoted([saved[key]])}."
        )
    return saved.get(key)


def with_paths(record: Record, changed: Callable[[str], str]) -> Record:
    """Return the record with `changed` applied to the path of its data and of a joined table."""
    steps = record.preparation
    if isinstance(steps.join, str):
        steps = replace(steps, join=changed(steps.join))
    return replace(record, file=record.file and changed(record.file), preparation=steps)


def relative_to(folder: Path, record: Record) -> Record:
    """Return the record with its paths as seen from a folder, written alike on every system."""

    def relative(path: str) -> str:
        try:
            return PurePath(os.path.relpath(os.path.realpath(path), folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return path

    return with_paths(record, relative)


def found_from(folder: Path, record: Record) -> Record:
    """Return the record of a file in this folder, with paths that lead to its data."""

    def found(path: str) -> str:
        whole = str(folder / path)
        return f"./{whole}" if whole == "-" else whole  # a file, and never standard input

    return with_paths(record, found)
