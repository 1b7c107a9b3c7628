"""One column of a table: its levels, its numbers, and what its name hints at."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import polars as pl

from groupwise.analyses.curve.doses import as_doses
from groupwise.arrays import Array
from groupwise.errors import BadInputError
from groupwise.reading.columns.levels import Factor, encode
from groupwise.reading.columns.numerals import is_numeric, measures
from groupwise.reading.columns.source import Source
from groupwise.reading.hints import NAMES_A_LABEL, Hint, hints_in, says_no_more

#: A column with more distinct values is no factor, and is not worth encoding.
_MOST_LEVELS = 200_000
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_LABELLED = re.compile(r"([^\W\d_]{3,})[ _-]?(?:\d+|(?<=[ _-])[A-Z]+)")
_UNIT = re.compile(r"(?:[mnuk\u00b5\u03bc]?(?:g|mol|eq|s)|t|cfu|mpn)/\w.*|%|pp[mb]|ntu", re.I)
ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
#: More lone levels than this are no slips of typing, however like the others they are.
_MOST_MISSPELT = 10


def slips_among(rows: int) -> int:
    """Return how many mistyped cells to allow for in so many rows."""
    return 1 + rows // 300


def _misspells(level: str, others: Sequence[str]) -> bool:
    """Whether a word is nearly one of the others. Those that differ in a digit are codes."""
    digits = re.sub(r"\D", "", level)
    alike = [other.casefold() for other in others if re.sub(r"\D", "", other) == digits]
    return bool(get_close_matches(level.casefold(), alike, cutoff=0.82))


@dataclass(frozen=True)
class Column:
    """What is known of one column of the table: its levels, its numbers and its name's hints."""

    name: str
    hints: frozenset[Hint]
    levels: int
    missing: int
    #: None if it has too many levels, or cells that cannot be labels.
    factor: Factor | None
    numeric: bool = False
    #: NaN where missing; None unless every cell can be read as a number.
    values: Array | None = None

    @classmethod
    def of(cls, name: str, series: pl.Series, source: Source) -> "Column":
        hints = hints_in(name)
        if series.dtype.is_temporal() or _holds_dates(series):
            hints |= {Hint.TIME}
        if series.dtype.is_nested() or series.dtype in (pl.Object, pl.Binary):
            return cls(name, hints, 0, series.null_count(), None)
        numeric, values = is_numeric(series), None
        if numeric:
            with suppress(BadInputError):  # a stray word; the analysis will say where
                values = measures(series, name, source).values
        if values is not None:
            values = np.where(np.isfinite(values), values, np.nan)
            series = series.set(pl.Series(np.isnan(values)), None)
        distinct = series.drop_nulls().n_unique()
        if distinct > _MOST_LEVELS or not distinct:
            return cls(name, hints, distinct, series.null_count(), None, numeric, values)
        factor = encode(series, name, source.dialect.missing)
        missing = int(np.count_nonzero(factor.codes < 0))
        hints = hints or _hints_of_levels(factor.levels)
        return cls(name, hints, len(factor.levels), missing, factor, numeric, values)

    def hinted(self, *hints: Hint) -> bool:
        return not self.hints.isdisjoint(hints)

    @property
    def named_as_label(self) -> bool:
        """Whether the name is all of a label's: true of 'Plot no', false of 'days to flowering'."""
        return self.hinted(Hint.IDENTIFIER, *NAMES_A_LABEL) and says_no_more(self.name)

    @cached_property
    def sizes(self) -> Array:
        """The number of rows of each level."""
        codes = self.factor.codes if self.factor else np.arange(self.levels)
        return np.bincount(codes[codes >= 0], minlength=self.levels)

    @cached_property
    def even(self) -> bool:
        return _are_even(self.sizes)

    @cached_property
    def patterned(self) -> bool:
        """Whether the levels come in runs or in turn, far more than by chance."""
        if not self.factor or self.levels < 2:
            return False
        codes, sizes = self.factor.codes, self.sizes
        steps = np.diff(codes[codes >= 0]) % len(sizes)
        chance = np.sum((sizes / sizes.sum()) ** 2)
        in_runs = np.mean(steps == 0) > 0.45 + 0.55 * chance
        moves = steps[steps > 0]
        in_turn = len(sizes) > 2 and len(moves) >= 5 and np.mean(moves == 1) > 0.8
        # Days that differ from unit to unit still rise within each.
        rises = np.diff(codes[codes >= 0]) > 0
        rising = len(sizes) > 4 and len(rises) >= 30 and np.mean(rises) > 0.7
        return bool(in_runs or in_turn or rising)

    @cached_property
    def whole(self) -> bool:
        return self.values is not None and not np.nansum(self.values % 1 > 0)

    @cached_property
    def serial(self) -> bool:
        """Whether the column's levels only count: 1, 2, 3 or I, II, III, perhaps as B1 or R1."""
        levels = self.factor.levels if self.factor else ()
        if self.values is not None:
            ends = np.nanmin(self.values, initial=np.inf), np.nanmax(self.values, initial=0)
            # In a long series, all rows of a few numbers may have been lost.
            return self.whole and ends[0] == 1 and self.levels >= 0.85 * ends[1]
        bare = {re.sub("^(?:[BR]|rep|block) ?0*", "", level, flags=re.I) for level in levels}
        return bare in ({str(at + 1) for at in range(self.levels)}, set(ROMAN[: self.levels]))

    @cached_property
    def amounts(self) -> Array | None:
        """The levels as rising numbers; None unless each is a number, and none is below 0."""
        if self.values is None:
            return None
        amounts = np.unique(self.values[~np.isnan(self.values)])
        return amounts if amounts.size and amounts[0] >= 0 else None

    @cached_property
    def could_be_dose(self) -> bool:
        """Whether a curve could take the levels as doses: numbers, or amounts with their units."""
        if self.values is not None or self.factor is None:
            return self.amounts is not None
        doses = as_doses(self.factor.levels)
        return doses is not None and max(doses.values, default=0) > 0

    @cached_property
    def censored(self) -> bool:
        """Whether some cells are limits, such as '<0.5'."""
        return self.factor is not None and any(
            level[:1] in ("<", ">") for level in self.factor.levels
        )

    @cached_property
    def holds_units(self) -> bool:
        """Whether the levels are several units of measure, such as 'mg/L' and 'ug/L'."""
        levels = self.factor.levels if self.factor and 1 < self.levels < 50 else ()
        return 2 * sum(bool(_UNIT.fullmatch(level)) for level in levels) > len(levels)

    @property
    def from_zero(self) -> bool:
        """Whether the levels are several amounts from 0 up, with gaps between them."""
        amounts = self.amounts
        return amounts is not None and amounts[0] == 0 and amounts[-1] > len(amounts) > 2

    @property
    def is_dose(self) -> bool:
        """Whether the column is named like a dose, and holds amounts that are no mere codes."""
        named = self.hinted(Hint.DOSE) or self.name.lower() in ("n", "p", "k")
        return named and self.amounts is not None and not self.serial

    @cached_property
    def strays(self) -> tuple[str, ...]:
        """The levels that look mistyped: a word among numbers, or one row among many of each."""
        if not self.factor or self.censored:
            return ()
        levels, sizes = self.factor.levels, self.sizes
        lone = np.flatnonzero(sizes == 1)
        if self.numeric and self.values is None:
            lone = np.array([at for at, level in enumerate(levels) if not _is_number(level)], int)
        elif len(sizes) - len(lone) < 2 or np.median(sizes[sizes > 1]) < 3:
            return ()
        usual = [level for level, size in zip(levels, sizes, strict=True) if size > 1]
        is_short = lone.size <= _MOST_MISSPELT
        unexplained = [at for at in lone if not (is_short and _misspells(levels[at], usual))]
        few = sizes[unexplained].sum() <= slips_among(sizes.sum())
        planned = (self.values is None and self.numeric) or _are_even(sizes[sizes > 1])
        return tuple(levels[at] for at in lone) if few and planned else ()

    def mended(self) -> "Column":
        """Return the column with its stray cells taken as missing."""
        if not self.factor or not self.strays:
            return self
        factor = self._without(np.flatnonzero(np.isin(self.factor.levels, self.strays)))
        values, missing = self.values, int(np.count_nonzero(factor.codes < 0))
        if values is None and all(map(_is_number, factor.levels)):
            values = np.array([float(level.replace(",", ".")) for level in factor.levels])
            values = values[factor.codes]
        if values is not None:
            values = np.where(factor.codes < 0, np.nan, values)
        hints = self.hints or _hints_of_levels(factor.levels)
        numeric = self.numeric or values is not None
        return Column(self.name, hints, len(factor.levels), missing, factor, numeric, values)

    def _without(self, levels: Array) -> Factor:
        assert self.factor
        codes = self.factor.codes
        return _renumbered(self.factor, np.where(np.isin(codes, levels), -1, codes))

    def among(self, chosen: Array) -> "Column":
        """Return the column with only the chosen rows, and the levels that they have."""
        values = None if self.values is None else self.values[chosen]
        if not self.factor:
            return replace(self, values=values)
        factor = _renumbered(self.factor, self.factor.codes[chosen])
        missing = int(np.count_nonzero(factor.codes < 0))
        levels = len(factor.levels)
        return replace(self, levels=levels, missing=missing, factor=factor, values=values)


def _are_even(sizes: Array) -> bool:
    """Whether levels recur about equally often. By chance, the variance would equal the mean."""
    return len(sizes) > 1 and sizes.var(ddof=1) < 0.3 * sizes.mean() and np.median(sizes) > 1


def _renumbered(factor: Factor, codes: Array) -> Factor:
    """Return a factor with these codes, less the levels that none of them has."""
    used = np.unique(codes[codes >= 0])
    levels = tuple(factor.levels[at] for at in used)
    return Factor(levels, np.where(codes < 0, -1, np.searchsorted(used, codes)))


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text))


def _holds_dates(series: pl.Series) -> bool:
    cells = series.drop_nulls().head(20).to_list() if series.dtype == pl.String else []
    return bool(cells) and all(map(_DATE.match, cells))


def _hints_of_levels(levels: tuple[str, ...]) -> frozenset[Hint]:
    """Return what levels such as 'Block 1' and 'Block 2' say of a column whose name is mute."""
    found = [_LABELLED.fullmatch(level) for level in levels[:50]]
    stems = {match[1].lower() if match else "" for match in found}
    return hints_in(stems.pop()) & set(NAMES_A_LABEL) if len(stems) == 1 else frozenset()
