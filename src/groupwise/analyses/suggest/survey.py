"""Counts of the combinations of a table's columns, which show what is crossed and what is nested.

They bear with a few lost rows and a mistyped cell.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self, TypeVar, cast

import numpy as np

from groupwise.analyses.suggest.column import Column, slips_among
from groupwise.arrays import Array
from groupwise.data.merged import filled_down
from groupwise.errors import BadInputError, unknown
from groupwise.reading.columns.levels import Factor
from groupwise.reading.columns.source import Directory, Source, distinct_names, padded
from groupwise.reading.files.reading import source_of
from groupwise.reading.hints import Hint, hints_in

_Found = TypeVar("_Found")
#: As a multiple of the shortest.
_LONGEST_RUN = 5
#: One row may disagree with its group for every so many that agree.
_AGREEING = 8


class Survey:
    """A table's columns, with counts of their combinations that show what is crossed or nested."""

    def __init__(self, source: Source, columns: Mapping[str, Column], rows: int) -> None:
        self.source, self.columns, self.rows = source, columns, rows
        self._sizes: dict[frozenset[str], Array] = {}
        self._known: dict[Hashable, Any] = {}

    @classmethod
    def of(cls, data: Any) -> Self:
        source = source_of(data)
        fetched = padded(source.fetch(range(len(source.names))))
        rows = max(map(len, fetched), default=0)
        names = distinct_names(name.strip() for name in source.names)
        columns = {
            name: Column.of(name, series, source)
            for name, series in zip(names, fetched, strict=True)
        }
        if not rows:
            raise BadInputError("The table has no rows of data. Check its file, sheet or header.")
        return cls(source, _filled(columns, source), rows)

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def _once(self, key: Hashable, work: Callable[[], _Found]) -> _Found:
        if key not in self._known:
            self._known[key] = work()
        return cast("_Found", self._known[key])

    def mended(self) -> Self:
        """Return the survey with each column's stray cells taken as missing."""

        if "mended" not in self._known:
            columns = {name: column.mended() for name, column in self.columns.items()}
            self._known["mended"] = type(self)(self.source, columns, self.rows)
        return cast("Self", self._known["mended"])

    def named(self, name: str) -> str:
        """Return the column that a formula would mean by this name."""
        names = list(self.columns)
        position = Directory(names).find(name)
        if position is None:
            raise unknown(name, "a column", names)
        return names[position]

    def cells(self, names: Iterable[str]) -> Array:
        """Return a number for each row's combination of levels, or -1 if it lacks a level."""
        cell, placed = np.zeros(self.rows, dtype=np.int64), np.ones(self.rows, dtype=bool)
        for name in names:
            codes = self.codes(name)
            placed &= codes >= 0
            cell = cell * (codes.max() + 2) + codes + 1
            if cell.max() > 8 * self.rows:
                cell = np.unique(cell, return_inverse=True)[1]
        return np.where(placed, cell, -1)

    def sizes(self, names: Iterable[str]) -> Array:
        """Return the number of rows in each combination that occurs."""
        key = frozenset(names)
        if key not in self._sizes:
            cells = self.cells(key)
            sizes = np.bincount(cells[cells >= 0])
            self._sizes[key] = sizes[sizes > 0]
        return self._sizes[key]

    def codes(self, name: str) -> Array:
        factor = self[name].factor
        return factor.codes if factor else np.arange(self.rows)

    def count(self, *names: str) -> int:
        return len(self.sizes(names))

    def replicated(self, *names: str) -> bool:
        """Whether most combinations have several rows."""
        sizes = self.sizes(names)
        key = "replicated", frozenset(names)
        return self._once(key, lambda: bool(2 * np.count_nonzero(sizes > 1) > len(sizes)))

    def sampled_again(self, unit: Sequence[str], factors: Sequence[str]) -> bool:
        """Whether each unit has one treatment, and at least one has several rows."""
        several = (self.sizes(unit) > 1).any()
        return bool(several) and all(self.constant(name, unit) for name in factors)

    def spanned(self, unit: str, factors: Sequence[str], blocks: Sequence[str]) -> tuple[str, ...]:
        """Return the blocks through which a unit keeps its treatment, as one of several with it."""
        if not any(self.constant(name, [unit]) for name in factors):
            return ()
        crossed = tuple(name for name in blocks if not self.constant(name, [unit]))
        several = self.count(*crossed, *factors, unit) > self.count(*crossed, *factors)
        return crossed if several else ()

    def numbers_within(self, name: str, outer: str, factors: Sequence[str]) -> bool:
        """Whether a column such as 'rep' may only count the readings of a larger unit."""
        inner, larger = self[name], self[outer]
        if not inner.hinted(Hint.REPLICATE) or inner.hinted(Hint.BLOCK):
            return False
        # Sheets name the larger unit first.
        order = list(self.columns)
        later = order.index(name) > order.index(outer) and not larger.hinted(Hint.TECHNICAL)
        crossed = self.filled([name], [outer, *factors]) > 0.8
        return crossed and (later or inner.hinted(Hint.TECHNICAL))

    def constant(self, name: str, within: Sequence[str]) -> bool:
        """Whether a column has one level in each combination of these, but for a slip."""

        def work() -> bool:
            allowed = slips_among(self.rows)
            if self.count(name, *within) > self.count(*within) + allowed:
                return False
            if self.count(name, *within) == self.count(*within) and not self[name].missing:
                return True
            # At best the largest cells are the ones that agree. That needs no pass over the rows.
            sizes = np.sort(self.sizes([name, *within]))[::-1]
            if sizes[self.count(*within) :].sum() > allowed:
                return False
            slips, agreeing = len(self.disagreeing(name, within)), sizes.sum() - len(sizes)
            return slips <= allowed and _AGREEING * slips <= agreeing

        return self._once(("constant", name, frozenset(within)), work)

    def disagreeing(self, name: str, within: Sequence[str]) -> Array:
        """Return the rows whose level is not the commonest in their combination of these."""
        joint = self.cells([name, *within])
        rows = np.flatnonzero(joint >= 0)
        joint, groups = joint[rows], self.cells(within)[rows]
        order = np.lexsort((joint, -np.bincount(joint)[joint], groups))
        _, firsts, group = np.unique(groups[order], return_index=True, return_inverse=True)
        return np.sort(rows[order][joint[order] != joint[order][firsts][group]])

    def same_groups(self, some: Sequence[str], others: Sequence[str]) -> bool:
        """Whether two sets of columns divide the rows in the same way."""
        if abs(self.count(*some) - self.count(*others)) > slips_among(self.rows):
            return False
        return all(self.constant(name, others) for name in some if name not in others) and all(
            self.constant(name, some) for name in others if name not in some
        )

    def misfit(self, some: Sequence[str], others: Sequence[str]) -> float:
        """Return chi-square over its df for two terms' counts: 1 by chance, 0 if in proportion."""

        def work() -> float:
            joint = self.cells([*some, *others])
            given = joint >= 0
            one, other = (self.cells(names)[given] for names in (some, others))
            margins = np.bincount(one), np.bincount(other)
            df = math.prod(np.count_nonzero(margin) - 1 for margin in margins)
            if not given.any() or df < 1:
                return math.inf
            # Each row adds its cell's observed count over the expected one.
            observed = np.bincount(joint[given])[joint[given]]
            ratios = observed * float(len(one)) / margins[0][one] / margins[1][other]
            return max(float(ratios.sum() - len(one)), 0) / df

        return self._once(("misfit", frozenset([frozenset(some), frozenset(others)])), work)

    def proportional(self, some: Sequence[str], others: Sequence[str]) -> bool:
        """Whether two terms are crossed in proportion, but for a few lost rows."""
        return self.misfit(some, others) < 0.4 and self.filled(some, others) > 0.6

    def surely_proportional(self, name: str, other: str) -> bool:
        """Whether two columns are more nearly in proportion than chance would ever leave them."""
        df = (self.count(name) - 1) * (self.count(other) - 1)
        if df < 4 or not self.proportional([name], [other]):
            return False
        # The cube root of chi-square over df is nearly normal (Wilson and Hilferty 1931).
        variance = 2 / (9 * df)
        return bool(self.misfit([name], [other]) ** (1 / 3) < 1 - variance - 3.7 * variance**0.5)

    def share_held(
        self, outer: Sequence[str], block: Sequence[str], factors: Sequence[str]
    ) -> float:
        """Return the share of its trial's or replicate's treatments that a block holds."""
        held = self.count(*outer, *block, *factors) / max(self.count(*outer, *block), 1)
        return held * self.count(*outer) / max(self.count(*outer, *factors), 1)

    def holds_checks(self, block: Sequence[str], factors: Sequence[str]) -> bool:
        """Whether most treatments have one row, and each block holds the few that have more."""
        if len(factors) > 1 or self.replicated(*factors) or self.sizes(factors).max(initial=0) < 2:
            return False

        def work() -> bool:
            treatments, blocks = self.cells(factors), self.cells(block)
            given = (treatments >= 0) & (blocks >= 0)
            pairs = np.unique(np.array([treatments[given], blocks[given]]), axis=1)
            spread = np.bincount(pairs[0])
            checks = spread[spread > 1]
            return bool(checks.size and np.median(checks) >= 0.7 * self.count(*block))

        return self._once(("checks", frozenset(block), frozenset(factors)), work)

    def outermost_first(
        self, blocks: Sequence[str], trials: Sequence[str], factors: Sequence[str]
    ) -> tuple[str, ...]:
        """Return blocks in the order in which they would nest: complete replicates first."""

        def place(name: str) -> tuple[bool, bool, bool, int]:
            others = [other for other in blocks if other != name]
            inner = any(self.constant(other, [*trials, name]) for other in others)
            holds_all = self.share_held(trials, [name], factors) >= 0.9
            # A block's number may hold every treatment by chance, but not equally often.
            balanced = holds_all and self.misfit([name], factors) < 0.25
            named = self[name].hinted(Hint.REPLICATE) and not self[name].hinted(Hint.TECHNICAL)
            return inner, not balanced, not named, self.count(name)

        return tuple(sorted(blocks, key=place) if len(blocks) > 1 else blocks)

    def filled(self, *terms: Sequence[str]) -> float:
        """Return the share of the terms' combinations that occur: 1 if they are fully crossed."""
        possible = math.prod(self.count(*term) for term in terms)
        return self.count(*(name for term in terms for name in term)) / max(possible, 1)

    def has_control(self, factors: Sequence[str]) -> bool:
        """Whether these factors are crossed but for a control, which has its own level of each."""
        crossed = math.prod(self.count(name) - 1 for name in factors)
        if len(factors) < 2 or crossed < 4 or self.count(*factors) != crossed + 1:
            return False

        def work() -> bool:
            cells = np.unique(np.array([self.codes(name) for name in factors]).T, axis=0)
            cells = cells[(cells >= 0).all(axis=1)]
            alone = [np.bincount(codes)[codes] == 1 for codes in cells.T]
            return bool(np.all(alone, axis=0).any())

        return self._once(("control", frozenset(factors)), work)

    def within(self, by: Sequence[str]) -> Self:
        """Return the survey of the largest subset that these columns make."""
        if not by or not self.count(*by):
            return self
        key = "within", frozenset(by)
        if key not in self._known:
            cells = self.cells(by)
            chosen = cells == np.bincount(cells[cells >= 0]).argmax()
            columns = {name: column.among(chosen) for name, column in self.columns.items()}
            self._known[key] = type(self)(self.source, columns, int(chosen.sum()))
        return cast("Self", self._known[key])

    def lengthened(self, heads: Sequence[str], name: str) -> Self:
        """Return the survey with these columns stacked, and their names as a factor's levels."""
        rows = np.tile(np.arange(self.rows), len(heads))
        columns = {own: c.among(rows) for own, c in self.columns.items() if own not in heads}
        factor = Factor(tuple(heads), np.repeat(np.arange(len(heads)), self.rows))
        columns[name] = Column(name, hints_in(name), len(heads), 0, factor)
        return type(self)(self.source, columns, self.rows * len(heads))


def _filled(columns: Mapping[str, Column], source: Source) -> dict[str, Column]:
    """Return the columns with labels filled down through merged cells, as an analysis does."""
    measured = [column for column in columns.values() if column.values is not None]
    fullest = min(measured, key=lambda column: (column.missing, -column.levels), default=None)
    filled = dict(columns)
    for at, (name, column) in enumerate(columns.items()):
        if not (fullest and fullest.values is not None and column.factor and column.missing):
            continue
        if column.hinted(Hint.REMARK, Hint.OUTCOME, Hint.MEASURE) or column.levels < 2:
            continue
        # Scattered remarks are mostly blank too, but their runs are of very different lengths.
        runs = np.diff(np.flatnonzero(column.factor.codes >= 0), append=len(fullest.values))
        regular = runs.max() <= _LONGEST_RUN * runs.min() or len(columns) - len(measured) == 1
        if at in source.merged or (regular and 2 * column.missing >= len(fullest.values)):
            with suppress(BadInputError):
                factor, _ = filled_down(name, column.factor, fullest.values, source, at)
                missing = int(np.count_nonzero(factor.codes < 0))
                filled[name] = replace(column, factor=factor, missing=missing)
    return filled
