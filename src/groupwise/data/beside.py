"""Columns that the formula leaves out, although they say that some values are no measurements."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from groupwise.data.flag_names import may_flag, true_means
from groupwise.data.remarks import side_in, side_of
from groupwise.data.rows import Request
from groupwise.errors import BadInputError, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt
from groupwise.reading.columns.engines import collected
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.numerals import is_numeric
from groupwise.reading.columns.source import Source, folded
from groupwise.reading.columns.summaries import is_summary
from groupwise.request.formula import Response

_OF_REMARKS = re.compile(r"remark|rmk|qual|flag|cens|detect|\bb[dq]l\b|sign|prefix|operator|_cd$")
_OF_QUALIFIERS = re.compile(r"remark|rmk|qual(?!ity)|flag|^q$")
_OF_LIMITS = re.compile(r"limit|(?<![a-z])(m?[dr]l|pql|lo[dqr])(?![a-z])|rpt_lev")
#: Only so many columns are searched, so that a table of thousands still loads quickly.
_MOST_COLUMNS = 40
#: So many unused cells are read to look for totals, which takes a tenth of a second.
_MOST_CELLS = 500_000
#: So many first values show what kind of thing a column holds.
_GLIMPSE = 200


def unseen_summaries(source: Source, request: Request) -> Iterator[Note]:
    """Yield a doubt for rows that a column outside the formula calls totals or means.

    In a large table only the columns that have such a word near an end are searched.
    """
    if source.ends is None or source.outline is None or not source.guesses_rows:
        return
    others = sorted(set(range(len(source.names))) - set(request.positions.values()))[:_MOST_COLUMNS]
    is_small = source.lines is not None and source.lines.size * len(others) <= _MOST_CELLS
    for at, cells in zip(others, (source.fetch if is_small else source.ends)(others), strict=True):
        if cells.dtype != pl.String or not any(map(is_summary, _without_numbers(cells))):
            continue
        column = source.fetch([at])[0].str.strip_chars()
        words = list(filter(is_summary, column.drop_nulls().unique()))
        rows = column.is_in(words).arg_true().to_numpy()
        if len(rows) < len(column) / 2:
            message = (
                f"The analysis includes {source.place(rows)}, marked {quoted(sorted(words))}. "
                "Delete any row that sums up others, or say what is data with the option 'lines'."
            )
            yield doubt("summary-level", message)


def _without_numbers(cells: pl.Series) -> pl.Series:
    """Return the distinct texts, as few as if every number in them were 1."""
    return cells.drop_nulls().str.replace_all("[0-9]+", "1").unique()


def ignored_signs(source: Source, request: Request) -> dict[Response, Note]:
    """Return a note for each response whose non-detects are marked in an unused column."""
    plain = {request.positions[r.column]: r for r in request.responses if r.form == "value"}
    taken = set(request.positions.values())
    for at, response in list(plain.items()):  # a derived response rests on its operands
        if at in source.prepared.derived:
            plain = dict.fromkeys(source.prepared.derived[at].operands, response) | plain
    near = [
        at
        for at, name in enumerate(source.names)
        if at not in taken
        and (
            at - 1 in plain
            or at + 1 in plain
            or _OF_REMARKS.search(folded(name))
            or true_means(name)
        )
    ]
    found: dict[Response, Note] = {}
    for at in near[:_MOST_COLUMNS] if plain else ():
        if signs := _signs(source, at, [response.column for response in plain.values()]):
            owners = _owners(source, at, taken - plain.keys())
            for position in plain.keys() & owners if owners else list(plain)[:_MOST_COLUMNS]:
                response = plain[position]
                sure = len(owners) < 2 or owners[0] == position
                if sure or response not in found:
                    found[response] = _note(source, request, response, at, signs, sure)
    return found


def _glimpse(source: Source, at: int) -> pl.Series:
    """Return a column's first values, or none if it cannot be read."""
    try:
        if source.engine is None:
            return (source.ends or source.fetch)([at])[0].head(_GLIMPSE)
        name = source.engine.collect_schema().names()[at]
        return collected(source.engine.select(name).head(_GLIMPSE)).to_series()
    except BadInputError:  # a column that is not used may hold anything
        return pl.Series(dtype=pl.Object)


def _distinct(source: Source, at: int) -> pl.Series:
    """Return up to `_GLIMPSE` of the distinct values in a whole column."""
    if source.engine is None:
        return source.fetch([at])[0].unique().head(_GLIMPSE)
    name = source.engine.collect_schema().names()[at]
    return collected(source.engine.select(name).unique().head(_GLIMPSE)).to_series()


def _signs(source: Source, at: int, responses: Sequence[str]) -> list[str]:
    """Return a column's remarks that put a value beyond a limit; none if it holds other things."""
    name = folded(source.names[at])
    meaning = true_means(source.names[at])
    # 'virus_detected' is no flag of another column.
    yes_marks = meaning == "below" or (
        meaning and any(may_flag(source.names[at], r) for r in responses)
    )
    engine = source.engine
    if engine is not None and not yes_marks and engine.collect_schema().dtypes()[at].is_numeric():
        return []
    first = _glimpse(source, at)
    if first.dtype.is_nested() or first.dtype == pl.Object:
        return []
    if not yes_marks and first.count() and is_numeric(first):
        return []
    known = [side_of(label(cell)) is not None for cell in first.to_list()]
    if 2 * sum(known) < len(known) and not (yes_marks or _OF_REMARKS.search(name) or name == "q"):
        return []
    cells = list(map(label, _distinct(source, at).to_list()))
    sides = {cell: side_in(cell, source.names[at] if yes_marks else "") for cell in cells}
    if meaning == "detected" and None in sides.values():
        return []  # such as a day of detection
    is_named = yes_marks or _OF_QUALIFIERS.search(name)
    marks = {cell for cell in cells if (sides[cell] if is_named else side_of(cell))}
    if not yes_marks:
        marks = {mark for mark in marks if folded(mark) not in ("1", "1.0", "true")}
    return sorted(marks)


def _owners(source: Source, at: int, factors: set[int]) -> list[int]:
    """Return the columns that the signs in column `at` may qualify, likeliest first.

    The list is empty if nothing points to one column more than to another.
    """
    own = folded(source.names[at])
    # As in 'Zn' and 'Zn flag', 'ZnCen', or 'p00010' and 'r00010'.
    stem = re.sub(r"[\W_]*(remarks?|rmk|qual\w*|flag|cen\w*|cd|q)[\W_]*|^r(?=[0-9])|^d_", "", own)
    others = [n for n in range(len(source.names)) if n != at and n not in factors]
    named = [n for n in others if stem and folded(source.names[n]) in (stem, f"p{stem}")]
    if named:
        return named
    beside = [n for n in (at + 1, at - 1) if n in others]
    return [n for n in beside if _holds_measurements(_glimpse(source, n))]


def _holds_measurements(cells: pl.Series) -> bool:
    """Whether a column has fractions: whole numbers may as well be replicates or years."""
    return is_numeric(cells) and not all(label(cell).isdecimal() for cell in cells.drop_nulls())


def _note(
    source: Source, request: Request, response: Response, at: int, signs: Sequence[str], sure: bool
) -> Note:
    """Return the note that column `at` marks non-detects: if `sure`, a doubt with remedies."""
    remark = source.names[at]
    made = source.prepared.derived.get(request.positions[response.column])
    if made and not made.only_scales:
        message = (
            f"The column {remark!r} has {quoted(signs)}. If that marks values as beyond a "
            f"reporting limit, {response.column!r} was worked out from limits, and is not known "
            "in those rows. Analyse the measured column with censored(...) instead."
        )
        return (doubt if sure else caution)("remark-ignored", message)
    companions = [(remark, limit) for limit in _limits(source, request, response, at, signs)]
    formulas = [
        request.formula.with_response(response, replace(response, form="censored", companions=each))
        for each in [*companions, (remark,)]
        if remark
    ]
    ranks = {"method": "rank"}
    changes = [Change(formula, options) for formula in formulas for options in ({}, ranks)]
    advice = f"Write {formulas[0]!r}" if formulas else "Name that column, write censored(...),"
    message = (
        f"The column {remark!r} has {quoted(signs)}, but was not used. If that marks values of "
        f"{response.column!r} as beyond a reporting limit, each limit was taken as a measured "
        f"value, or the row was dropped, and that biases the results. {advice} and use ranks."
    )
    if sure:
        return doubt("remark-ignored", message, (), *changes)
    return caution("remark-ignored", message)


def _limits(
    source: Source, request: Request, response: Response, at: int, signs: Sequence[str]
) -> list[str]:
    """Return the name of a column of reporting limits, if one is there and marked rows need it."""
    named = [
        n
        for n, name in enumerate(source.names)
        if _OF_LIMITS.search(folded(name)) and n != at and n not in request.positions.values()
    ]
    if not named or source.engine is not None:
        return []
    values, remarks = source.fetch([request.positions[response.column], at])
    marked = [label(cell) in signs for cell in remarks.to_list()]
    if values.filter(pl.Series(marked)).cast(pl.Float64, strict=False).fill_nan(None).null_count():
        return [source.names[n] for n in named if is_numeric(source.fetch([n])[0])][:1]
    return []


def coded_levels(name: str, levels: Sequence[str], codes: Sequence[str]) -> Iterator[Note]:
    """Yield a caution if a level of the factor is also one of the user's codes for missing."""
    if alike := [code for code in codes if code in levels]:
        message = (
            f"{quoted(alike)} is a level of {name!r}, and was kept: the option 'missing' applies "
            "to responses. If those rows have no level, leave the cell blank."
        )
        yield caution("level-na", message)
