"""What a trial is to compare, where, and by what measurements: the user's names, checked."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

from groupwise import limits
from groupwise.errors import BadInputError, quoted, unknown
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.reading.columns.levels import label, levels_meant
from groupwise.reading.columns.source import folded
from groupwise.request.options import Options

SITE = "site"
_EXAMPLE = "as in {'variety': ['A', 'B'], 'nitrogen': [0, 60]} or {'entry': 20}"


@dataclass(frozen=True)
class Trial:
    """The factors with their levels, the sites and the responses of a trial."""

    #: The treatments as they were given, in the types that TOML has.
    given: Mapping[str, int | list[str]]
    factors: Mapping[str, Sequence[str]]
    #: Levels of the first factor.
    checks: Sequence[str]
    #: A factor, and its level that the others are compared with.
    control: tuple[str, str] | None
    #: Empty for one site with no name.
    sites: Sequence[str]
    responses: Sequence[str]
    notes: Sequence[Note]

    @classmethod
    def of(cls, treatments: Any, options: Options) -> Self:
        """Return the trial that is asked for, refusing names that a field book could not keep."""
        given = _given(treatments)
        factors = {name: _levels(name, levels) for name, levels in given.items()}
        first = next(iter(factors))
        checks, added = _checks(options.checks, first, factors[first], given[first])
        factors[first] += added
        for name, levels in factors.items():
            if len(levels) < 2:
                raise BadInputError(f"{name!r} needs two levels or more, {_EXAMPLE}.")
        limits.PLOTS.check(2 * math.prod(map(len, factors.values())), "This plan")
        limits.RESPONSES.check(len(options.responses), "This plan")
        responses = _names(options.responses, "'responses'")
        if not responses:
            raise BadInputError("'responses' needs the name of one measurement or more.")
        control = None if options.control is None else _control(options.control, factors, given)
        sites, notes = _sites(options.sites), []
        if added:
            message = f"Added to the levels of {first!r}, as checks: {quoted(added)}."
            notes.append(info("planned-checks", message))
        if checks and options.design != "augmented":
            if len(checks) == 1 and control is None and len(sites) < 2:
                control = first, checks[0]
            elif (control or len(sites) < 2) and [control] != [(first, each) for each in checks]:
                message = "The checks are laid out and compared as any other level is."
                if control is None:
                    message += " To compare every level with one of them, name it as 'control'."
                notes.append(info("planned-checks", message))
        return cls(given, factors, checks, control, sites, responses, notes)

    @property
    def sizes(self) -> list[int]:
        return [len(levels) for levels in self.factors.values()]

    @property
    def v(self) -> int:
        """The number of treatments, each a combination of levels."""
        return math.prod(self.sizes)

    @property
    def is_series(self) -> bool:
        return len(self.sites) > 1

    def require_own_names(self, taken: Iterable[str]) -> None:
        """Refuse a factor or response that has the name of another column of the field book."""
        names = [*taken, *self.factors, *self.responses]
        counts = Counter(map(folded, names))
        if clash := next((name for name in reversed(names) if counts[folded(name)] > 1), None):
            raise BadInputError(
                f"The field book would have two columns called {clash!r}, among "
                f"{quoted(names, 12)}. Give that factor or response another name."
            )


def _given(treatments: Any) -> dict[str, int | list[str]]:
    factors = treatments if isinstance(treatments, Mapping) else {"treatment": treatments}
    if not factors:
        raise BadInputError(f"'treatments' needs a factor with its levels, {_EXAMPLE}.")
    limits.FACTORS.check(len(factors), "This plan")
    given: dict[str, int | list[str]] = {}
    for name, levels in zip(_names(factors, "'treatments'"), factors.values(), strict=True):
        if isinstance(levels, Integral) and not isinstance(levels, bool):
            given[name] = int(levels)
        elif isinstance(levels, Iterable) and not isinstance(levels, str | bytes):
            given[name] = _names(levels, repr(name))
        else:
            raise BadInputError(
                f"{name!r} takes a list of levels or their number, {_EXAMPLE}, "
                f"not {quoted([levels])}."
            )
    return given


def _names(values: Iterable[Any], of: str) -> list[str]:
    """Return values as the distinct labels that will be read back from a spreadsheet."""
    names = []
    for value in sorted(values, key=label) if isinstance(values, set | frozenset) else values:
        name = label(value)
        is_nested = isinstance(value, Iterable) and not isinstance(value, str)
        is_legible = name.replace("\xa0", " ").isprintable()
        if is_nested or not is_legible or name in ("", "NaN", "nan"):
            raise BadInputError(
                f"{quoted([value])} cannot be a name in {of}. Give a number, or one line of text."
            )
        limits.NAME_LENGTH.check(len(name), quoted([name]))
        names.append(name)
        limits.PLOTS.check(len(names), of)
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise BadInputError(f"{of} has {quoted(twice)} more than once. Give each its own name.")
    return names


def _prefix(factor: str) -> str:
    """Return the letter before a level's number. A bare number would be taken for an amount."""
    return factor[0].upper() if factor[0].isalpha() else "L"


def _levels(factor: str, given: int | list[str]) -> list[str]:
    if isinstance(given, list):
        return list(given)
    limits.PLOTS.check(given, "This plan")
    return [f"{_prefix(factor)}{number + 1}" for number in range(given)]


def _found(name: str, factor: str, levels: Sequence[str], given: int | list[str]) -> str | None:
    """Return the level that a name stands for. Where levels were counted, 3 stands for V3."""
    if isinstance(given, int) and _prefix(factor) + name in levels:
        return _prefix(factor) + name
    try:
        return levels_meant(name, levels, factor)[0]
    except BadInputError:
        return None


def _as_list(value: Any) -> Iterable[Any]:
    return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _checks(
    named: Any, factor: str, levels: Sequence[str], given: int | list[str]
) -> tuple[list[str], list[str]]:
    """Return the checks, and those of them that are not yet among the levels."""
    checks, added = [], []
    for name in _names(() if named is None else _as_list(named), "'checks'"):
        level = _found(name, factor, levels, given)
        if level is None and folded(name) in map(folded, levels):
            raise unknown(name, f"a level of {factor!r}", levels)
        if level is None:
            added.append(name)
        checks.append(level or name)
    return list(dict.fromkeys(checks)), added


def _control(
    named: Any, factors: Mapping[str, Sequence[str]], given: Mapping[str, int | list[str]]
) -> tuple[str, str]:
    (name,) = _names([named], "'control'")
    found = [
        (factor, level)
        for factor, levels in factors.items()
        if (level := _found(name, factor, levels, given[factor]))
    ]
    if not found:
        raise unknown(name, "a level for 'control'", [n for each in factors.values() for n in each])
    if len(found) > 1:
        raise BadInputError(
            f"The 'control' {name!r} is a level of {quoted(factor for factor, _ in found)}. "
            "Give it a name that only one factor has."
        )
    return found[0]


def _sites(sites: Any) -> list[str]:
    if sites is None:
        return []
    is_count = isinstance(sites, Integral) and not isinstance(sites, bool)
    if is_count:
        names = _levels(SITE, int(sites))
    else:
        names = [] if isinstance(sites, bool | float) else _names(_as_list(sites), "'sites'")
    if not names:
        raise BadInputError(f"'sites' takes a number from 1, or names, not {quoted([sites])}.")
    return [] if is_count and len(names) == 1 else names
