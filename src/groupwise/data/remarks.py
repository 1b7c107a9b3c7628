"""Values whose reporting limit's sign stands in a column of its own, as laboratories export."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.data.flag_names import true_means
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
_YES, _NO = (*_TRUE, "y", "yes", "t"), ("0", "0.0", "false", "n", "no", "f")
#: Qualifiers of a value that was measured: estimated (J, E), in the blank too, diluted, held long.
_QUALIFIERS = ("j", "j+", "j-", "e", "est", "estimated", "b", "d", "h")
#: Fewer values than this on either side say nothing of which side holds the limits.
_ENOUGH_TO_TELL = 4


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


def side_in(remark: str, column: str) -> int | None:
    """Return `side_of` a remark in the named column of flags, which may hold several qualifiers."""
    word = folded(remark)
    if word in _YES + _NO and (meaning := true_means(column)):
        return -int(word in (_NO if meaning == "detected" else _YES))
    if (side := side_of(remark)) is not None:
        return side
    # Letters run together only around U or J. 'BD', for one, may mean below detection.
    is_run = re.fullmatch("[A-Z<>]{2,3}", remark.strip()) and set(word) & set("uj<>")
    parts = list(word) if is_run else re.split("[ ,;/]+", word)
    sides = {0 if part in _QUALIFIERS else side_of(part) for part in parts} - {0}
    return sides.pop() if len(sides) == 1 else None if sides else 0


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
    notes += _if_reversed(values, sides, remark_name)
    return Measures(values, sides if sides.any() else None, notes)


def _if_reversed(values: Array, sides: Array, name: str) -> list[Note]:
    """Doubt flags whose 'limits' look measured, and whose 'measured' values look like limits."""
    limits, measured = (values[(sides == side) & ~np.isnan(values)] for side in (-1, 0))
    if min(limits.size, measured.size) < _ENOUGH_TO_TELL:
        return []
    of_limits, of_measured = (np.unique(each).size / each.size for each in (limits, measured))
    if of_limits < 2 * of_measured or np.median(limits) <= np.median(measured):
        return []
    message = (
        f"The values that {name!r} marks as below a limit are mostly the larger ones and seldom "
        "repeat, while the others repeat as limits do. If the flags mean the opposite, every "
        "result is wrong: name the column 'detected' or 'censored', for what true means."
    )
    return [doubt("remark-reversed", message)]


def _signs(
    column: pl.Series, name: str, source: Source, used: Array | None
) -> tuple[Array, Array, list[Note]]:
    """Return each row's side, whether its limit is itself a possible value, and any notes."""
    remarks = encode(column, name)
    codes = remarks.codes if used is None else np.where(used, remarks.codes, -1)
    sides = [side_in(level, name) for level in remarks.levels]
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
            "'J' or nothing for a value to be taken as measured."
        )
    notes = []
    if any(folded(level) in _YES + _NO for level in remarks.levels):
        meaning = "detected" if true_means(name) == "detected" else "below the limit"
        notes.append(
            info("remark-read", f"True, yes or 1 in {name!r} was taken to mean {meaning}.")
        )
    pairs = zip(remarks.levels, sides, strict=True)
    if qualified := [
        level
        for level, side in pairs
        if side == 0 and side_of(level) is None and folded(level) not in _YES + _NO
    ]:
        notes.append(
            info(
                "remark-read",
                f"Values marked {quoted(qualified)} in {name!r} were taken as measured.",
            )
        )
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
    words = [word for word in marked if side_of(word) and folded(word) not in _TRUE]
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
