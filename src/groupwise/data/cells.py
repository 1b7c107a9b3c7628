"""Cells: the combinations of levels that have data, and each one's summary of the response."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from groupwise.arrays import Array
from groupwise.reading.columns.levels import Factor
from groupwise.request.formula import Term

_Derived = TypeVar("_Derived")


@dataclass(frozen=True, eq=False)
class Partition:
    """A division of items (rows or cells) into `count` groups, none of them empty."""

    #: Each item's group, counted from 0.
    index: Array
    count: int

    @classmethod
    def by(cls, codes: Iterable[Array], size: int) -> "Partition":
        """Group `size` items by their combinations of codes, numbered with the first slowest."""
        index, count = np.zeros(size, dtype=np.intp), 1
        for each in codes:
            base = int(each.max()) + 1
            if count * base > 2**40:  # renumber well before a 64-bit index could overflow
                index, count = _compacted(index, count)
            index, count = index * base + each, count * base
        return cls(*_compacted(index, count))

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.index, minlength=self.count)

    @cached_property
    def order(self) -> Array:
        """The items, group by group."""
        narrow = self.index.astype(np.min_scalar_type(self.count))  # small integers radix-sort
        return np.argsort(narrow, kind="stable")

    @cached_property
    def starts(self) -> Array:
        """Where each group begins in `order`."""
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    @cached_property
    def members(self) -> Array:
        """One item of each group."""
        return self.order[self.starts]

    def split(self) -> list[Array]:
        """The items of each group."""
        return np.split(self.order, self.starts[1:])

    def sum(self, values: Array) -> Array:
        """Return each group's sum of `values`, which has a row for each item."""
        if self.count == self.index.size and values.dtype.kind == "f":  # nothing to add
            return np.asarray(values[self.order])
        return np.add.reduceat(values[self.order], self.starts, axis=0)

    def mean(self, values: Array, weights: Array) -> Array:
        """Return each group's weighted mean of `values`, which has a row for each item."""
        shares = weights / self.sum(weights)[self.index]
        return self.sum((values.T * shares).T)


def _compacted(index: Array, count: int) -> tuple[Array, int]:
    """Renumber the groups so that none is empty. Return the new index and their number."""
    if count > 4 * index.size + 1024:  # counting so many empty groups is slower than sorting
        distinct, index = np.unique(index, return_inverse=True)
        return index, distinct.size
    present = np.bincount(index, minlength=count) > 0
    return index if present.all() else (present.cumsum() - 1)[index], int(present.sum())


class LevelsWithin(NamedTuple):
    """The levels of a factor that are compared at one level of the term `within`."""

    #: The level of each factor of `within`.
    at: dict[str, str]
    #: Their numbers among the groups of within + factor.
    groups: Array
    labels: list[str]
    n: Array


@dataclass(frozen=True, eq=False)
class Layout:
    """Which levels each cell has, and its number of rows: all of the data but the response."""

    #: Each factor's level in each cell.
    factors: Mapping[str, Factor]
    n: Array
    _derived: dict[tuple[type, Hashable], Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls, factors: Mapping[str, Factor], counts: Array | None = None, size: int = 0
    ) -> tuple["Layout", Partition]:
        """Return the layout of these rows, and each row's cell.

        If `counts` is given, each row stands for that many observations. With no factors, all
        `size` rows lie in one cell.
        """
        size = next((factor.codes.size for factor in factors.values()), size)
        cells = Partition.by((factor.codes for factor in factors.values()), size)
        used = {}
        for name, factor in factors.items():
            present, codes = np.unique(factor.codes[cells.members], return_inverse=True)
            used[name] = Factor(tuple(factor.levels[at] for at in present.tolist()), codes)
        return cls(used, cells.sizes if counts is None else cells.sum(counts)), cells

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.n.size

    @cached_property
    def total(self) -> int:
        """The number of observations in all cells."""
        return int(self.n.sum())

    def partition(self, names: Iterable[str]) -> Partition:
        """Return the cells grouped by these factors. A set is taken in the formula's order."""
        key = tuple(names) if isinstance(names, Sequence) else self._ordered(names)
        codes = (self.factors[name].codes for name in key)
        return self.derived(Partition, key, lambda: Partition.by(codes, self.size))

    def derived(
        self, kind: type[_Derived], key: Hashable, make: Callable[[], _Derived]
    ) -> _Derived:
        """Return `make()`, cached under `kind` and `key` for every response with this layout."""
        if (kind, key) not in self._derived:
            self._derived[kind, key] = make()
        made: _Derived = self._derived[kind, key]
        return made

    def is_like(self, other: "Layout") -> bool:
        """Whether the other layout has the same factors, cells and counts, in the same order."""
        return (
            list(self.factors) == list(other.factors)
            and np.array_equal(self.n, other.n)
            and all(
                ours.levels == theirs.levels and np.array_equal(ours.codes, theirs.codes)
                for ours, theirs in zip(self.factors.values(), other.factors.values(), strict=True)
            )
        )

    def _ordered(self, names: Iterable[str]) -> tuple[str, ...]:
        chosen = set(names)
        return tuple(name for name in self.factors if name in chosen)

    def count(self, names: Iterable[str]) -> int:
        """Return the number of combinations of these factors that have data."""
        return self.partition(set(names)).count

    def families(self, factor: Term, within: Term) -> Iterator[LevelsWithin]:
        """Yield the factor's levels at each level of `within`: one family of comparisons each."""
        groups, outer = self.partition(within + factor), self.partition(within)
        n = groups.sum(self.n)
        for chosen in Partition(outer.index[groups.members], outer.count).split():
            cells = groups.members[chosen]
            at = {name: level.item() for name, level in self.columns(within, cells[:1]).items()}
            yield LevelsWithin(at, chosen, self.labels(factor, cells), n[chosen])

    def columns(self, names: Sequence[str], cells: Array | None = None) -> dict[str, Array]:
        """Return each factor's level in these cells; by default, in each group of `names`."""
        cells = self.partition(names).members if cells is None else cells
        return {
            name: np.array(self.factors[name].levels, dtype=object)[self.factors[name].codes[cells]]
            for name in names
        }

    def labels(self, names: Sequence[str], cells: Array | None = None) -> list[str]:
        """Return the levels from `columns` joined into one label each, such as 'A:low'."""
        if not names:  # all the rows are one group, which needs no name
            return [""]
        return [":".join(parts) for parts in zip(*self.columns(names, cells).values(), strict=True)]


class OneResponse(NamedTuple):
    """The fields of `Cells` for a single response, as vectors with an entry for each cell."""

    mean: Array
    ss: Array
    low: Array
    high: Array
    origin: float


@dataclass(frozen=True)
class Cells:
    """Each cell's mean, sum of squares about that mean, and least and greatest value.

    Each array has a row for each cell and a column for each response. `mean`, `low` and `high` are
    measured from `origin`, a typical value, so that constant leading digits cost no precision.
    """

    mean: Array
    ss: Array
    low: Array
    high: Array
    origin: Array

    @property
    def single(self) -> OneResponse:
        """The same summaries as vectors. There must be only one response."""
        return OneResponse(
            self.mean.ravel(),
            self.ss.ravel(),
            self.low.ravel(),
            self.high.ravel(),
            self.origin.item(),
        )

    @classmethod
    def of(cls, grouped: Array, n: Array) -> "Cells":
        """Summarise values that are in order of cell, `n` to each cell.

        The sum of squares takes two passes, sum (y - mean)^2, which avoids cancellation.
        """
        values, origin = centred(grouped.reshape(len(grouped), -1))
        starts = np.cumsum(n) - n
        low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        mean = np.clip(np.add.reduceat(values, starts) / n[:, None], low, high)
        values -= np.repeat(mean, n, axis=0)
        return cls(mean, np.add.reduceat(values**2, starts), low, high, origin)


def centred(values: Array) -> tuple[Array, Array]:
    """Return each column less a typical one of its values, and those values.

    Where a column holds decimals, the differences are rounded to its places. That makes them as
    exact as if the data had been typed without their leading digits.
    """
    some_rows = values[:: max(1, len(values) // 500)]  # enough to find a middle value
    origin = np.sort(some_rows, axis=0)[len(some_rows) // 2]
    shifted = values - origin
    places = decimal_places(some_rows)
    for digits in np.unique(places[places > 0]):
        chosen = np.flatnonzero(places == digits)
        decimal = values[:, chosen].round(digits) == values[:, chosen]
        shifted[:, chosen] = np.where(decimal, shifted[:, chosen].round(digits), shifted[:, chosen])
    return shifted, origin


def decimal_places(some_rows: Array) -> Array:
    """Return the fewest decimal places that hold each column's values.

    The answer is 0 for a column that needs more than the 15 digits of a float.
    """
    places = np.zeros(some_rows.shape[1], dtype=int)
    largest = np.abs(some_rows).max(axis=0)
    undecided = np.arange(places.size)
    for digits in range(16):
        undecided = undecided[largest[undecided] < 10.0 ** (15 - digits)]
        fits = (some_rows[:, undecided].round(digits) == some_rows[:, undecided]).all(axis=0)
        places[undecided[fits]] = digits
        undecided = undecided[~fits]
        if not undecided.size:
            break
    return places
