"""Text to numbers: decimal marks, separators, signs, codes for missing, and reporting limits."""

import re
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.errors import BadInputError, counted, quoted
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.reading.columns.source import Source

MISSING = ("", "na", "n/a", ".", "-", "#n/a", "nan", "\u2013", "\u2014")

#: What a workbook's cell is read as when its formula has no stored result.
UNCALCULATED = "a formula that was never calculated"

_ERROR = re.compile(r"#(?:[A-Z/0\u00a1\u00bf]+[!?]|GETTING_DATA|#+)|Err:[0-9]+")
#: What people type in place of a number: a slip, a lost plot, a non-detect without its limit.
_MEANT_AS_VALUE = re.compile(
    r"[-+]?\d*[.,]\d[-+\d.,\s]*\w?|[-+\d.,\s]+[*?]?|[<>]=?\s*[\d.,].*|[<>]\s*[dlmr][a-z]{1,2}|"
    r"n\.?\s?[dq]\.?|b?[dl][lo][dq]?|tr(ace)?\.?|tntc|"
    r"lost|dead|missing|null|-?inf|\?|\*",
    re.IGNORECASE,
)
_MINUS = "[\u2212\u2013\u2010\u2011]"
#: By the decimal mark, what may set off thousands.
_GROUPING = {".": "[, ']", ",": "[. ']"}
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_ANY_STYLE = re.compile(
    rf"(?:[<>\u2264\u2265]=?)?\s*(?:[-+]|{_MINUS})?\s*[.,]?[0-9][0-9.,'\u2019\s]*"
    rf"(?:[eE](?:[-+]|{_MINUS})?[0-9]+)?\s*%?"
)
_PARTS = r"^(?P<limit>[<>\x{2264}\x{2265}]=?)?\s*(?P<digits>.*?)\s*(?P<percent>%)?$"


def _style(decimal: str) -> str:
    """Return a pattern for the numerals that are valid with this decimal mark, lakhs included."""
    groups = rf"(?:{_GROUPING[decimal]}[0-9]{{3}})+"
    if decimal == ".":
        groups += r"|(?:,[0-9]{2})+,[0-9]{3}"
    whole = rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:{groups}))"
    return rf"^[-+]?{whole}(?:[{decimal}][0-9]*)?{_EXPONENT}$"


_STYLES = {mark: _style(mark) for mark in ".,"}
_COMPILED = {mark: re.compile(pattern) for mark, pattern in _STYLES.items()}


def looks_numeric(text: str) -> bool:
    """Whether text has the look of a number in any style, perhaps with '<' or '%'."""
    return _ANY_STYLE.fullmatch(text) is not None


def looks_missing(text: str) -> bool:
    """Whether text is empty or a usual code for a missing value, such as 'NA'."""
    return text.lower() in MISSING


def is_error(text: str) -> bool:
    """Whether a spreadsheet wrote this text, such as '#DIV/0!', in place of a result."""
    return text == UNCALCULATED or _ERROR.fullmatch(text) is not None


def is_word(text: str) -> bool:
    """Whether a cell is filled with something that could not stand for a value."""
    return not (
        looks_missing(text)
        or looks_numeric(text)
        or is_error(text)
        or _MEANT_AS_VALUE.fullmatch(text)
    )


def rough_numbers(column: pl.Series, mark: str) -> Array:
    """Return a column as floats for arithmetic on a table's margins, NaN for what is no number."""
    if column.dtype == pl.String:
        digits = column.str.replace_all("[,'\u2019%\\s]" if mark == "." else "[.'\u2019%\\s]", "")
        column = digits.str.replace(",", ".", literal=True).str.replace(_MINUS, "-")
    numbers = column.cast(pl.Float64, strict=False).to_numpy()
    return np.where(np.abs(numbers) < 1e100, numbers, np.nan)


def plain_numbers(text: pl.Series, mark: str) -> pl.Series | None:
    """Return text as numbers, or None unless each is missing or a bare number with this mark."""
    if mark == ",":
        if (text.str.contains(".", literal=True) & (text != ".")).any():
            return None
        text = text.str.replace(",", ".", literal=True)
    numbers = text.cast(pl.Float64, strict=False)
    if numbers.null_count() > text.null_count():
        text = text.str.strip_chars()
        numbers = text.cast(pl.Float64, strict=False)
        if not text.filter(numbers.is_null()).str.to_lowercase().is_in(MISSING).all():
            return None
    return numbers


def comma_note(name: str, example: str) -> Note:
    """Return the note that a column was read with a decimal comma."""
    message = f"{name!r} was read with a decimal comma, as in {example}"
    return info("decimal-comma", f"{message} (option 'decimal').")


def mark_of(text: str) -> str | None:
    """Return the decimal mark that one numeral proves, or None if it could have either."""
    digits = text.strip("<>=\u2264\u2265\u2212% ")
    valid = [mark for mark, pattern in _COMPILED.items() if pattern.match(digits)]
    return valid[0] if len(valid) == 1 and looks_numeric(text) else None


@dataclass
class Measures:
    """A column read as numbers, with its reporting limits and the notes on its reading."""

    #: NaN where missing; the limit itself where a value lies beyond one.
    values: Array
    #: -1 below a limit, 1 above, else 0. None if every value was measured.
    beyond: Array | None = None
    notes: list[Note] = field(default_factory=list)


def is_numeric(column: pl.Series) -> bool:
    """Whether a column is one of numbers, judged by most of its first cells."""
    if column.dtype != pl.String:
        return column.dtype.is_numeric()
    cells = [cell.strip() for cell in column.drop_nulls().head(200).to_list()]
    given = [cell for cell in cells if not looks_missing(cell)]
    return 2 * sum(map(looks_numeric, given)) > len(given)


def measures(column: pl.Series, name: str, source: Source, used: Array | None = None) -> Measures:
    """Return a column as numbers, or raise an error that names the first value that is none.

    Rows that are not `used` may hold anything.
    """
    if column.dtype == pl.Float32:  # by way of text, so that 0.1 stays a decimal
        found = Measures(column.cast(pl.String).cast(pl.Float64).to_numpy())
    elif column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
        found = Measures((column if column.dtype == pl.Float64 else column.cast(float)).to_numpy())
    elif column.dtype in (pl.String, pl.Categorical, pl.Enum):
        text = column.cast(pl.String)
        if used is not None:
            text = text.set(pl.Series(~used), None)
        found = _from_text(text, name, source)
    else:
        raise BadInputError(
            f"The column {name!r} holds {column.dtype} values, not numbers. "
            "Put the measurement before '~' and the factors after it."
        )
    for code in (
        () if source.dialect.missing and source.is_derived(name) else source.dialect.missing
    ):
        if looks_numeric(code) and (number := _plain(code)) is not None:
            found.values = np.where(found.values == number, np.nan, found.values)
    return found


def _plain(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _from_text(text: pl.Series, name: str, source: Source) -> Measures:
    """Read a column of text as numbers, with one decimal mark that fits every value."""
    if source.dialect.decimal != "," and not source.continental:
        direct = plain_numbers(text, ".")
        if direct is not None:
            return Measures(direct.to_numpy())

    codes = [*MISSING, *(code.lower() for code in source.dialect.missing)]
    trimmed = text.str.replace_all(r"\s+", " ").str.strip_chars()
    trimmed = trimmed.set(trimmed.str.to_lowercase().is_in(codes).fill_null(False), None)
    parts = trimmed.str.replace_all(_MINUS, "-").str.extract_groups(_PARTS).struct.unnest()
    digits = parts["digits"].str.replace_all("\u2019", "'").str.replace(r"^([-+]) ", "$1")
    valid = {
        mark: (digits.str.contains(pattern) & digits.str.contains("^[^eE]*[0-9]")).fill_null(True)
        for mark, pattern in _STYLES.items()
    }
    reader = _TextColumn(name, trimmed, source)
    reader.refuse_text((~valid["."] & ~valid[","]).to_numpy())
    mark = reader.decimal_mark({mark: fits.to_numpy() for mark, fits in valid.items()})

    grouping = _GROUPING[mark]
    numbers = digits.str.replace_all(grouping, "").str.replace(",", ".").cast(float, strict=False)
    reader.refuse_text((numbers.is_null() & trimmed.is_not_null()).to_numpy())
    notes = reader.percent_notes(parts["percent"].is_not_null().to_numpy(), numbers.to_numpy())
    if not source.dialect.decimal:
        notes += reader.style_notes(mark, digits.str.contains(grouping), digits.str.contains(","))
    limit = parts["limit"].fill_null("")
    beyond = limit.str.contains("[>\u2265]").cast(pl.Int8) - limit.str.contains("[<\u2264]")
    values, sides = numbers.to_numpy(), beyond.to_numpy()
    # "At most 5" takes in a measured 5, which "below 5" does not.
    inclusive = limit.str.contains("[=\u2264\u2265]").to_numpy()
    values = np.where(inclusive, np.nextafter(values, np.where(sides < 0, np.inf, -np.inf)), values)
    return Measures(values, sides if sides.any() else None, notes)


@dataclass(frozen=True)
class _TextColumn:
    """A column of text that is being read as numbers, with the errors and notes about it."""

    name: str
    text: pl.Series
    source: Source

    def first(self, chosen: Array) -> str:
        """Return the first chosen value and its place, such as "'1,5' in line 4"."""
        row = int(chosen.argmax())
        return f"{quoted([self.text[row]])} in {self.source.place([row])}"

    def refuse_text(self, bad: Array) -> None:
        if bad.any():
            if is_error(self.text[int(bad.argmax())]):
                raise BadInputError(
                    f"The column {self.name!r} has {self.first(bad)}. Open the workbook in a "
                    "spreadsheet, recalculate and save it, or correct the cell. To count such "
                    "cells as missing, name that text with the option 'missing'."
                )
            more = f" and {counted(bad.sum() - 1, 'other')}" if bad.sum() > 1 else ""
            raise BadInputError(
                f"The column {self.name!r} has text that is not a number: {self.first(bad)}"
                f"{more}. Correct it; write a non-detect with its limit, as '<0.5'; or, if it "
                "marks a missing value, name it with the option 'missing'. If its row is not "
                "data, leave it out with the option 'lines'."
            )

    def decimal_mark(self, valid: dict[str, Array]) -> str:
        """Return the column's decimal mark, refusing a column that mixes two or proves neither.

        `valid` marks, for '.' and for ',', the values that are numerals with that mark.
        """
        told = self.source.dialect.decimal
        remedy = "Set the option 'decimal' to '.' or ','."
        if told:
            if not valid[told].all():
                raise BadInputError(
                    f"{self.name!r} has {self.first(~valid[told])}, which is not a number with "
                    f"{told!r} as the decimal mark. Correct it, or change the option 'decimal'."
                )
            return told
        if not (valid["."].all() or valid[","].all()):
            raise BadInputError(
                f"{self.name!r} mixes decimal points ({self.first(~valid[','])}) and decimal "
                f"commas ({self.first(~valid['.'])}). Write them all one way."
            )
        if not (valid["."].all() and valid[","].all()):
            return "." if valid["."].all() else ","
        doubtful = "[.,]" if self.source.continental else ","
        ambiguous = self.text.str.contains(doubtful).fill_null(False).to_numpy()
        if ambiguous.any():
            raise BadInputError(
                f"{self.name!r} is ambiguous: in {self.first(ambiguous)} the mark may separate "
                f"decimals or thousands, and no other value in the column decides it. {remedy}"
            )
        return "."

    def percent_notes(self, percent: Array, values: Array) -> list[Note]:
        """Return a note if values have '%'. Raise if some have it and others have not."""
        if not percent.any():
            return []
        bare = ~percent & (np.abs(values) > 0)
        if bare.any():
            raise BadInputError(
                f"{self.name!r} has values with a per cent sign ({self.first(percent)}) and "
                f"without ({self.first(bare)}), which may be fractions. Write them all one way."
            )
        return [info("percent", f"{self.name!r} is in per cent: '12%' was read as 12.")]

    def style_notes(self, mark: str, grouped: pl.Series, comma: pl.Series) -> list[Note]:
        """Return the notes that a decimal comma, or thousands separators, were found."""
        notes = []
        if mark == "," and comma.any():
            notes.append(comma_note(self.name, self.first(comma.fill_null(False).to_numpy())))
        if grouped.any():
            example = self.first(grouped.fill_null(False).to_numpy())
            message = f"{self.name!r} was read with thousands separators, as in {example}"
            notes.append(info("thousands", f"{message} (option 'decimal')."))
        return notes
