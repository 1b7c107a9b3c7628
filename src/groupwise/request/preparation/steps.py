"""The options of `prepare`, checked and held as plain values."""

import datetime as dt
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Self

from groupwise import limits
from groupwise.errors import BadInputError, quoted, unknown
from groupwise.request.preparation.arithmetic import columns_in, parsed
from groupwise.request.preparation.conditions import Condition

#: In `levels`: the order in which the levels first appear.
AS_IN_FILE = "file"
_EXAMPLES = {
    "recode": "{'spray': {'ctrl': 'Control'}}",
    "derive": "{'gain': 'after - before'}",
    "where": "['year = 2023', 'line != A, B']",
    "omit": "[6, 17]",
    "levels": "{'dose': ['Vehicle', '1 nM']}",
    "labels": "{'yield': 'Grain yield (t/ha)'}",
}


@dataclass(frozen=True)
class Preparation:
    """What is to be done to a table before it is analysed, in the order of the steps."""

    #: A second table: a path as text, or a frame.
    join: Any = field(default=None, compare=False)
    recode: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    derive: Mapping[str, str] = field(default_factory=dict)
    where: tuple[Condition, ...] = ()
    omit: tuple[int, ...] = ()
    levels: Mapping[str, tuple[str, ...] | str] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, /, **given: Any) -> Self:
        """Check the options of `prepare`, as far as that can be done without the data."""
        checked = {}
        for name, value in given.items():
            if name not in _CHECKS:
                raise unknown(name, "a step of preparation", list(_CHECKS))
            try:
                if value is not None:
                    checked[name] = _CHECKS[name](value)
            except _WrongShapeError:
                raise BadInputError(
                    f"{name!r} takes something like {_EXAMPLES[name]}, not {quoted([value])}."
                ) from None
        return cls(**checked)

    @property
    def stated(self) -> dict[str, Any]:
        """The steps that were asked for, as options of `prepare` in the types that TOML has."""
        plain = {
            "recode": {name: dict(names) for name, names in self.recode.items()},
            "derive": dict(self.derive),
            "where": list(map(str, self.where)),
            "omit": list(self.omit),
            "levels": {n: o if isinstance(o, str) else list(o) for n, o in self.levels.items()},
            "labels": dict(self.labels),
        }
        join = {} if self.join is None else {"join": self.join}
        return join | {name: value for name, value in plain.items() if value}

    @property
    def changes_rows(self) -> bool:
        """Whether any step does more than choose how a result is shown."""
        return bool(self.stated.keys() - {"levels", "labels"})

    @property
    def columns_read(self) -> list[str]:
        """The columns whose values the steps need."""
        operands = (name for text in self.derive.values() for name in columns_in(parsed(text)))
        return [*self.recode, *operands, *(condition.column for condition in self.where)]

    def followed_by(self, later: Self) -> Self | None:
        """Return one preparation that does these steps and then the `later` ones, if one can."""
        if not self.stated:
            return later
        used = {*self.derive, *self.columns_read, *self.levels}
        changed = {*later.recode, *later.derive}
        if later.join is not None or set(map(_loosely, used)) & set(map(_loosely, changed)):
            return None
        joined: dict[str, Any] = {
            each.name: getattr(self, each.name) | getattr(later, each.name)
            for each in fields(self)
            if isinstance(getattr(self, each.name), dict)
        }
        omit = tuple(sorted({*self.omit, *later.omit}))
        return replace(self, **joined, where=self.where + later.where, omit=omit)


class _WrongShapeError(Exception):
    """An option is not of the kind that its step takes."""


def _loosely(name: str) -> str:
    """Return what is left of a column's name however it is spelt."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _text(value: Any) -> str:
    """Return a name or level as it would be typed."""
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.15g}"
    if isinstance(value, dt.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if value is None or _is_several(value) or not str(value).strip():
        raise _WrongShapeError
    return str(value).strip()


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _several(value: Any) -> list[Any]:
    return list(value) if _is_several(value) else [value]


def _by_name(check: Callable[[Any], Any]) -> Callable[[Any], dict[str, Any]]:
    """Return the check of a mapping from names to values that `check` takes."""

    def checked(given: Any) -> dict[str, Any]:
        if not isinstance(given, Mapping):
            raise _WrongShapeError
        return {_text(name): check(value) for name, value in given.items()}

    return checked


def _expression(value: Any) -> str:
    parsed(text := _text(value))
    return text


def _conditions(given: Any) -> tuple[Condition, ...]:
    if isinstance(given, Mapping):
        values = {_text(name): list(map(_text, _several(own))) for name, own in given.items()}
        if not all(values.values()):
            raise _WrongShapeError
        return tuple(Condition.among(name, "=", own) for name, own in values.items())
    if not all(isinstance(each, str) for each in _several(given)):
        raise _WrongShapeError
    return tuple(dict.fromkeys(map(Condition.parsed, _several(given))))


def _lines(given: Any) -> tuple[int, ...]:
    """Return line numbers, which may also be given as text such as '6,17,20-24'."""
    lines: set[int] = set()
    for each in _several(given):
        if isinstance(each, bool) or not isinstance(each, Integral | str):
            raise _WrongShapeError
        for part in str(each).split(","):
            span = re.fullmatch(r"\s*([0-9]{1,15})\s*(?:-\s*([0-9]{1,15})\s*)?", part)
            if span is None or int(span[2] or span[1]) < int(span[1]):
                raise _WrongShapeError
            first, last = int(span[1]), int(span[2] or span[1])
            limits.OMITTED.check(len(lines) + last - first + 1, "'omit'")
            lines.update(range(first, last + 1))
    return tuple(sorted(lines))


def _order(given: Any) -> tuple[str, ...] | str:
    if isinstance(given, str) and given == AS_IN_FILE:
        return AS_IN_FILE
    if isinstance(given, Mapping | set):
        raise _WrongShapeError
    levels = tuple(map(_text, _several(given)))
    if twice := {level for level in levels if levels.count(level) > 1}:
        raise BadInputError(f"'levels' repeats {quoted(sorted(twice))}. Name each level once.")
    return levels


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "join": lambda table: os.fspath(table) if isinstance(table, os.PathLike) else table,
    "recode": _by_name(_by_name(_text)),
    "derive": _by_name(_expression),
    "where": _conditions,
    "omit": _lines,
    "levels": _by_name(_order),
    "labels": _by_name(_text),
}
