"""Values whose reporting limit's sign stands in a column of its own, as laboratories export."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.errors import BadInputError, counted, quoted
from groupwise.findings import Note
from groupwise.findings.notes import doubt, info
from groupwise.reading.columns.levels import encode
from groupwise.reading.columns.numerals import Measures, looks_missing, measures
from groupwise.reading.columns.source import Source, folded
from groupwise.request.formula import Response, written

_LIMIT = (
    r"(?:(?:(?:method|instrument|daily|sample|lower|upper) )?"
    r"(?:detection|reporting|quantification|quantitation) (?:limit|level)|"
    r"limit of (?:detection|reporting|quantification|quantitation)|operating range|"
    r"lo[dqr]|[mp]?[dqr]l)"
)
_AT_MOST, _AT_LEAST = ("<=", "\u2264"), (">=", "\u2265")
_BELOW = re.compile(
    rf"<|u|n\.?d\.?|lt|b[dqr]l|less than|non[- ]?detect|not detected(?: at {_LIMIT})?|"
    rf"not present|detected not quantified|(?:present )?(?:below |< ?){_LIMIT}"
)
_ABOVE = re.compile(rf">|gt|greater than|(?:present )?(?:above |> ?){_LIMIT}")
_MEASURED = ("=", "0", "0.0", "false", "detected", "detected and quantified", "not reported")
_TRUE = ("1", "1.0", "true")


def side_of(remark: str) -> int | None:
    """Return where a laboratory's remark puts its value: -1 below a limit, 1 above, 0 neither.

    The result is None if the remark's meaning is not known.
    """
    word = folded(remark).removeprefix("*")
    if word in (*_TRUE, *_AT_MOST) or _BELOW.fullmatch(word):
        return -1
    if word in _AT_LEAST or _ABOVE.fullmatch(word):
        return 1
    return 0 if word in _MEASURED or looks_missing(word) else None


def censored_measures(
    response: Response, columns: Mapping[str, pl.Series], source: Source, used: Array | None
) -> Measures:
    """Return a censored() response as if each remark's sign were written before its value."""
    name, remark_name = response.column, response.companions[0]
    sides, inclusive, notes = _signs(columns[remark_name], remark_name, source, used)
    found = measures(_without_remarks(columns[name], sides), name, source, used)
    values, notes = found.values.copy(), notes + found.notes
    wanting = (sides != 0) & np.isnan(values)
    if len(response.companions) > 1:
        limit_name = response.companions[1]
        # Some laboratories report a non-detect as 0.
        sought = wanting | ((sides < 0) & (values == 0))
        limits = measures(columns[limit_name], limit_name, source, sought)
        taken = sought & ~np.isnan(limits.values)
        values[taken], wanting = limits.values[taken], wanting & ~taken
        if taken.any():
            message = (
                f"{counted(taken.sum(), 'reporting limit')} came from {limit_name!r}, where "
                f"{remark_name!r} has a remark and {name!r} is blank or 0."
            )
            notes += [*limits.notes, info("limit-column", message)]
    if wanting.any():
        raise _no_limit(response, source.place(np.flatnonzero(wanting)))
    values[inclusive] = np.nextafter(values, np.where(sides < 0, np.inf, -np.inf))[inclusive]
    if found.beyond is not None:
        clash = np.flatnonzero(found.beyond * sides < 0)
        if clash.size:
            raise BadInputError(
                f"{name!r} and {remark_name!r} have opposite signs in {source.place(clash)}. "
                "Correct one of them."
            )
        sides = np.where(sides == 0, found.beyond, sides)
    return Measures(values, sides if sides.any() else None, notes)


def _signs(
    column: pl.Series, name: str, source: Source, used: Array | None
) -> tuple[Array, Array, list[Note]]:
    """Return each row's side, whether its limit is itself a possible value, and any notes."""
    remarks = encode(column, name)
    codes = remarks.codes if used is None else np.where(used, remarks.codes, -1)
    sides = [side_of(level) for level in remarks.levels]
    unknown = [
        at
        for at in np.unique(codes[codes >= 0]).tolist()
        if sides[at] is None and remarks.levels[at] not in source.dialect.missing
    ]
    if unknown:
        raise BadInputError(
            f"The remarks in {name!r} include {quoted(remarks.levels[at] for at in unknown)} "
            f"({source.place(np.flatnonzero(np.isin(codes, unknown)))}), whose meaning is not "
            "known. Write '<', 'U' or 'ND' for a value below its limit, '>' for one above, and "
            "nothing for a value to be taken as measured, such as an estimated one."
        )
    notes = []
    if folded(name).startswith(("detected", "is_detect", "detect_")) and any(
        folded(level) in _TRUE for level in remarks.levels
    ):
        message = (
            f"True or 1 in {name!r} was taken to mean below the limit. If it means detected, as "
            "the name suggests, every result is wrong: reverse that column."
        )
        notes.append(doubt("remark-reversed", message))
    inclusive = [level in (*_AT_MOST, *_AT_LEAST) for level in remarks.levels]
    # The last entry serves the blanks, whose code is -1.
    by_level = np.array([side or 0 for side in sides] + [0], dtype=np.int8)
    return by_level[codes], np.array([*inclusive, False])[codes], notes


def _without_remarks(column: pl.Series, sides: Array) -> pl.Series:
    """Return the column with blanks for values such as 'ND', which only repeat their remark."""
    if column.dtype.is_numeric() or not sides.any():
        return column
    text = column.cast(pl.String)
    marked = text.filter(pl.Series(sides != 0)).drop_nulls().unique()
    words = [word for word in marked if side_of(word) and word.strip() not in _TRUE]
    return text.set(text.is_in(words).fill_null(False) & pl.Series(sides != 0), None)


def _no_limit(response: Response, where: str) -> BadInputError:
    """Return the error for a non-detect that has neither a value nor a limit."""
    remark, *limit = response.companions
    if limit:
        remedy = f"Give the limit in {limit[0]!r}."
    else:
        remedy = (
            "Name the column of limits, as in "
            f"'censored({written(response.column)}, {written(remark)}, limit)'."
        )
    return BadInputError(
        f"{remark!r} marks a value beyond a reporting limit in {where}, but {response.column!r} "
        f"is blank and no limit is given. Leaving such rows out would bias the results. {remedy}"
    )
