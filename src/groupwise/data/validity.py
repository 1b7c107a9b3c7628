"""The refusals and notes that apply alike to rows in memory and to cells from an engine."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Layout
from groupwise.errors import BadInputError, counted, listed, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution
from groupwise.reading.columns.levels import Factor, as_number, level_notes
from groupwise.request.formula import Covariate, Formula, Response, Transform

#: Squares of differences must stay inside a float.
LARGEST_VALUE = 1e100


def subset_words(subset: Mapping[str, str]) -> str:
    """Return a subset's levels in words, such as 'site = A and year = 2020'."""
    return listed(f"{name} = {level}" for name, level in subset.items())


def in_subset(subset: Mapping[str, str]) -> str:
    """Return ' where site = A' for a message, or nothing if the data are not split."""
    return f" where {subset_words(subset)}" if subset else ""


def usable(variable: Response | Covariate, values: Array) -> Array:
    """Mark the values that are not too large, and lie in the domain of any transformation."""
    finite = np.abs(values) < LARGEST_VALUE
    return np.asarray(finite & variable.transform.accepts(values) if variable.transform else finite)


def unusable_value(variable: Response | Covariate, value: float, where: str = "") -> BadInputError:
    """Return the error for a value that `usable` rejects, with a scale that would take it."""
    found = f"{variable.column!r} has the value {value:.12g}{where}"
    transform = variable.transform
    if transform is None or not abs(value) < LARGEST_VALUE:
        return BadInputError(f"{found}, which is infinite or too large. Correct or delete it.")
    other = "ranks, or no transformation"
    if transform.name == "asin":
        if transform.divisor == 1 and 1 < value <= 100:
            other = f"'{replace(variable, transform=Transform('asin', divisor=100)).text}'"
            other += " if these are per cents"
    elif value == 0 and transform.is_plain_logarithm:
        plus_one = replace(variable, transform=Transform(transform.name, 1))
        other = f"'{plus_one.text}', 'log1p', 'sqrt' or ranks"
    return BadInputError(
        f"{found}, but {transform.words} needs values {transform.domain}. "
        f"Correct it, or use {other}."
    )


def require_variation(response: Response, spread: float, subset: Mapping[str, str]) -> None:
    """Raise if the response is constant. `spread` is the range of its values."""
    if not spread > 1 / LARGEST_VALUE:
        name = response.label if response.is_counted else response.column
        raise BadInputError(
            f"The response {name!r} is constant{in_subset(subset)}, so there is no "
            "variation to analyse. Check that the formula names the right column."
        )


def no_rows(needed: Sequence[str], subset: Mapping[str, str]) -> BadInputError:
    """Return the error for data in which no row has every level and every `needed` value."""
    return BadInputError(
        f"No row{in_subset(subset)} has both a value of {quoted(needed)} and a level of each "
        "factor: all are missing or the data are empty. Check the columns that the formula names."
    )


def missing_note(needed: Sequence[str], count: int, where: str = "") -> Note:
    """Return the caution that `count` incomplete rows were dropped."""
    return caution(
        "missing",
        f"Dropped {counted(count, 'row')} with a missing value of {quoted(needed, joiner='or')} "
        f"or a missing level{where}.",
    )


def layout_notes(layout: Layout, formula: Formula) -> list[Note]:
    """Return the notes on suspect levels and factors. Raise if there are too many cells."""
    limits.CELLS.check(layout.size, "This formula")
    notes = []
    for name, factor in layout.factors.items():
        count = len(factor.levels)
        notes += level_notes(name, factor.levels)
        if name in formula.treatments:
            notes += _on_lone_levels(name, factor, layout.n)
        # A planned factor with two rows to a level has half as many levels as rows.
        if count >= max(0.6 * layout.total, 5) and None not in map(as_number, factor.levels):
            message = (
                f"{name!r} holds numbers but was read as a factor, with {count:,} levels in "
                f"{layout.total:,} rows. If it is a measurement, write "
                f"'{Covariate(name).text}'; if an ID, leave it out."
            )
            change = Change(formula.with_covariate(name))
            notes.append(caution("numeric-factor", message, (), change))
    return notes


def _on_lone_levels(name: str, factor: Factor, n: Array) -> list[Note]:
    """Return a caution for a level of one row, which a slip in typing a label would make.

    It is given only for one or two such levels beside others of 6 rows or more. Among small groups
    a single row is no surprise.
    """
    sizes = np.bincount(factor.codes, n)
    lone, others = np.flatnonzero(sizes == 1), sizes[sizes > 1]
    if not 0 < lone.size <= 2 or others.size < 2 or others.min() < 6:
        return []
    message = (
        f"Only one row has {quoted(factor.levels[at] for at in lone)} for {name!r}, where the "
        f"other levels have {others.min():,.0f} or more. Check that it is not mistyped."
    )
    return [caution("stray-label", message)]


def lost_levels(factors: Mapping[str, Factor], rows: Array | None, layout: Layout) -> list[Note]:
    """Return a caution for each factor with levels that occur only in incomplete rows."""
    notes = []
    for name, left in layout.factors.items():
        factor = factors[name]
        if len(left.levels) < len(factor.levels):
            codes = np.unique(factor.codes if rows is None else factor.codes[rows])
            lost = {factor.levels[code] for code in codes[codes >= 0]} - set(left.levels)
            if lost:
                message = (
                    f"{quoted(sorted(lost))} of {name!r} is left out, as each of its rows lacks "
                )
                lacking = _also_blank(factors, name, lost, rows)
                notes.append(caution("level-lost", f"{message}{lacking}."))
    return notes


def _also_blank(
    factors: Mapping[str, Factor], name: str, lost: set[str], rows: Array | None
) -> str:
    """Return what the rows of these levels lack, such as "a value" or "a level of 'block'"."""
    factor, chosen = factors[name], slice(None) if rows is None else rows
    own = np.isin(factor.codes[chosen], [factor.levels.index(level) for level in lost])
    blank = {other: each.codes[chosen][own] < 0 for other, each in factors.items()}
    names = [other for other, is_blank in blank.items() if is_blank.any()]
    words = [f"a level of {quoted(names, joiner='or')}"] if names else []
    if not np.any(list(blank.values()), axis=0).all():
        words.insert(0, "a value")
    return " or ".join(words)
