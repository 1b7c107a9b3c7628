"""The steps `where` and `omit`: which rows are kept."""

import operator
import re
from collections.abc import Sequence
from typing import Any

import narwhals as nw

from groupwise.data.preparing.table import LINE, Combinations, Table
from groupwise.errors import BadInputError, counted, quoted
from groupwise.findings.notes import caution, info
from groupwise.reading.columns.amounts import amounts_of
from groupwise.reading.columns.engines import collected
from groupwise.reading.columns.levels import as_number, label, levels_meant
from groupwise.reading.columns.numerals import is_numeric
from groupwise.reading.columns.order import as_iso_dates, in_natural_order
from groupwise.reading.columns.source import place
from groupwise.request.preparation.conditions import Condition

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
#: The note on so few omitted lines shows what they hold, as a file may have changed since.
_LINES_SHOWN, _CELLS_SHOWN = 6, 5


def omit(table: Table, lines: Sequence[int]) -> None:
    """Leave out these lines, refusing a number that is no line of data."""
    table.require_lines("'omit'")
    word, chosen = table.source.line_word, nw.col(LINE).is_in(list(lines))
    found = set(collected(table.frame.filter(chosen).select(LINE))[LINE])
    if absent := set(lines) - found:
        ends = collected(table.frame.select(a=nw.col(LINE).min(), b=nw.col(LINE).max())).row(0)
        raise BadInputError(
            f"'omit' names {place(word, absent)}, but no data stand there. They are in {word}s "
            f"{ends[0]} to {ends[1]}, numbered as the notes number them."
        )
    table.keep(~chosen)
    message = f"Left out {place(word, lines)}, as asked"
    if len(lines) <= _LINES_SHOWN and table.source.engine is None:
        rows = collected(table.frame.select(chosen))[LINE].arg_true()
        columns = table.source.fetch(range(min(len(table.source.names), _CELLS_SHOWN)))
        held = [", ".join(label(c[row]) for c in columns if row < len(c)) for row in rows]
        message += f": {quoted(held)}"
    table.notes.append(info("omitted", f"{message}."))


def where(table: Table, condition: Condition) -> None:
    """Keep the rows that meet a condition. A blank meets only '!='."""
    at = table.position(condition.column)
    number = as_number(condition.value)
    if not condition.names_values and number is not None and is_numeric(table.first_values(at)):
        meets, is_blank = _by_numbers(table, at, condition, number)
        blanks = table.place(is_blank)
    else:
        found = table.combinations([at])
        named = (_named if condition.names_values else _in_range)(condition, found)
        meets = _among(found, named)
        blanks = table.place(~_among(found, {level for (level,) in found.levels if level}))
    before = table.count()
    table.keep(~meets if condition.sign == "!=" else meets)
    left = table.count()
    if not left:
        raise BadInputError(
            f"No row is left by the condition '{condition}', after those before it. Every "
            "condition must hold; to keep several values, write them as in 'year = 2022, 2023'."
        )
    message = f"Kept {left:,} of {counted(before, 'row')}, where {condition}."
    if blanks and condition.sign == "!=":
        message += f" Those in which {condition.column!r} is blank were kept."
    elif blanks:
        blank = f"{condition.column!r} is blank in {blanks}, which '{condition}' left out."
        table.notes.append(caution("rows-chosen", blank))
    table.notes.append(info("rows-chosen", message))


def _among(found: Combinations, levels: set[str]) -> Any:
    """Return an expression that is true in the rows that have one of these levels."""
    ((key, own),) = found.keys.items()
    chosen = [text for text, (level,) in zip(own, found.levels, strict=True) if level in levels]
    return nw.col(key).is_in(chosen or [""]).fill_null(False) & nw.lit(bool(chosen))


def _named(condition: Condition, found: Combinations) -> set[str]:
    levels = in_natural_order({level for (level,) in found.levels if level})
    # '0,5' is one value if the data have it.
    values = [condition.value] if condition.value in levels else condition.values
    return {level for text in values for level in levels_meant(text, levels, condition.column)}


def _in_range(condition: Condition, found: Combinations) -> set[str]:
    """Return the levels that lie on the condition's side of a date, or of an amount with a unit."""
    used = zip(found.levels, found.kept, strict=True)
    levels = sorted({level for (level,), rows in used if level and rows})
    holds, bound = _COMPARISONS[condition.sign], condition.value
    if re.fullmatch(r"\d{4}(-\d\d){0,2}( [\d:]+)?", bound) and (readings := as_iso_dates(levels)):
        # Cut to the bound's length, so that '<= 2023-06' takes in the whole month.
        chosen = [
            {lv for lv, day in r.items() if holds(day[: len(bound)], bound)} for r in readings
        ]
        if chosen[0] != chosen[-1]:
            raise BadInputError(
                f"The dates of {condition.column!r}, such as {levels[0]!r}, could have the day or "
                "the month first. Write them as 2024-12-31, or list those to keep after '='."
            )
        return chosen[0]
    if amounts := amounts_of([*levels, bound]):
        *values, limit = (float(f"{value:.12g}") for value in amounts.values)
        return {level for level, value in zip(levels, values, strict=True) if holds(value, limit)}
    raise BadInputError(
        f"'{condition}' compares sizes, but {quoted([bound])} and the values {quoted(levels, 4)} "
        "are not all numbers, amounts or dates. Give one number, or a date as 2024-12-31; or "
        "list the values to keep after '='."
    )


def _by_numbers(table: Table, at: int, condition: Condition, bound: float) -> tuple[Any, Any]:
    """Return expressions for the rows that meet a comparison with a number, and for the blanks."""
    numbers = table.numbers(at)
    values = nw.col(numbers.values)
    meets = _COMPARISONS[condition.sign](values, bound)
    if numbers.beyond is not None:
        side = nw.col(numbers.beyond)
        if unknown := table.place(
            ((side < 0) & (values > bound)) | ((side > 0) & (values < bound))
        ):
            raise BadInputError(
                f"{condition.column!r} is known only to lie beyond a limit in {unknown}, so "
                f"'{condition}' may or may not hold there. Choose another bound."
            )
        meets = nw.when(side == 0).then(meets).otherwise((side < 0) == ("<" in condition.sign))
    return meets, values.is_null()
