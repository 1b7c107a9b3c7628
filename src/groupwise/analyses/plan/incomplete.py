"""Designs for many entries, whose blocks each hold only some: alpha, row-column and augmented."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.random import RandomState

from groupwise import limits
from groupwise.analyses.plan.designs import Design
from groupwise.errors import BadInputError, UnusedOptionError, counted, listed
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.model.planning import layouts, search
from groupwise.model.planning.efficiency import efficiency, efficiency_bound
from groupwise.model.planning.layouts import Layout
from groupwise.request.formula import Term
from groupwise.request.options import Options


class Searched(Design):
    """A design in complete replicates whose blocks are incomplete, found by a search."""

    @abstractmethod
    def _search(self, r: int) -> search.Resolvable: ...

    def found(self, r: int) -> search.Resolvable:
        limits.SEARCHED_ENTRIES.check(self.v, "This plan")
        limits.SEARCHED_REPLICATES.check(r, "This plan")
        return self._search(r)

    def efficiency(self, r: int) -> float:
        return self.found(r).efficiency

    def efficiency_bound(self, r: int) -> float:
        return efficiency_bound(self.v, r, sum(self.unit_df(1).values()))


class Alpha(Searched):
    title, units, takes_block_size = "alpha design", ("rep", "block"), True

    def _shape(self, options: Options) -> None:
        if self.v < 4 or (options.block_size or 2) >= self.v:
            raise BadInputError(
                f"An alpha design needs 4 treatments or more, and a 'block_size' below their "
                f"number, which is {self.v}. Give a smaller one, or use design 'blocks'."
            )
        self.asked = options.block_size
        self.s = math.ceil(self.v / self.asked) if self.asked else layouts.compact_width(self.v)
        if not self.asked:
            self.s = min(self.s, self.v // 2)
        self.sizes = _shares(self.v, self.s)

    @property
    def right_side(self) -> str:
        return f"{self.terms} + (1 | rep:block) | rep"

    def unit_df(self, r: int) -> dict[Term, int]:
        return {("rep",): r - 1, ("rep", "block"): r * (self.s - 1)}

    def _search(self, r: int) -> search.Resolvable:
        return search.in_blocks(self.v, self.s, r)

    def notes(self, r: int) -> list[Note]:
        return _uneven(f"{self.v:,} treatments", self.sizes, self.asked, "Each replicate")

    def in_words(self, r: int) -> str:
        return f"in {r} replicates, each of {_blocks_in_words(self.sizes)}"

    def layout(self, r: int, rng: RandomState) -> Layout:
        return layouts.alpha(self.found(r).groups, self.columns, rng)


class RowColumn(Searched):
    title, units = "row-column design", ("rep",)

    def _shape(self, options: Options) -> None:
        self.q = self.columns or layouts.compact_width(self.v)
        if self.v < 4 or not 1 < self.q < self.v:
            raise BadInputError(
                f"A row-column design needs 4 treatments or more, and from 2 'columns' to fewer "
                f"than the treatments, which are {self.v}. Give fewer, or use design 'blocks' or "
                "'latin-square'."
            )
        self.p = math.ceil(self.v / self.q)
        if self.v < self.p + self.q:
            raise BadInputError(
                f"With {self.q} 'columns' the rows and columns take up all the degrees of freedom. "
                f"Give {layouts.compact_width(self.v)}, for a grid that is nearly square."
            )

    @property
    def right_side(self) -> str:
        return f"{self.terms} + (1 | rep:row) + (1 | rep:col) | rep"

    def unit_df(self, r: int) -> dict[Term, int]:
        return {("rep",): r - 1, ("rep", "row"): r * (self.p - 1), ("rep", "col"): r * (self.q - 1)}

    def _search(self, r: int) -> search.Resolvable:
        return search.in_rows_and_columns(self.v, self.p, self.q, r)

    def notes(self, r: int) -> list[Note]:
        if not (spare := self.p * self.q - self.v):
            return []
        message = (
            f"Each replicate has {counted(spare, 'spare place')}, blank on the map. Keep the "
            "others where they are, and put there a filler that is not measured."
        )
        return [info("uneven-blocks", message)]

    def in_words(self, r: int) -> str:
        return f"in {r} replicates, each of {self.p} rows and {self.q} columns"

    def layout(self, r: int, rng: RandomState) -> Layout:
        return layouts.row_column(self.found(r).groups, rng)


class Augmented(Design):
    """Its replicates are those of the checks, and so are its blocks."""

    title, takes_block_size = "augmented design", True

    def _shape(self, options: Options) -> None:
        levels, *others = self.trial.factors.values()
        is_check = np.isin(levels, self.trial.checks)
        self.checks, self.new = np.flatnonzero(is_check), np.flatnonzero(~is_check)
        c, self.asked = self.checks.size, options.block_size
        if others or c < 2 or self.new.size < 2:
            raise BadInputError(
                "An augmented design needs one factor, with two 'checks' or more and two other "
                "levels or more. The checks are in every block, and they alone give the error."
            )
        if options.difference is not None:
            raise UnusedOptionError(
                "'difference' cannot size an augmented design, as each new entry has one plot. "
                "Give 'replicates', the number of blocks; or use design 'alpha'."
            )
        if self.asked and options.replicates:
            raise BadInputError("Give either 'replicates', the number of blocks, or 'block_size'.")
        if self.asked:
            if not c < self.asked < self.v:
                raise BadInputError(
                    f"'block_size' counts the {c} checks too, and there must be two blocks or "
                    f"more. Give one from {c + 1} to {self.v - 1}."
                )
            self.implied_replicates = math.ceil(self.new.size / (self.asked - c))
        limits.AUGMENTED_BLOCKS.check(
            self.implied_replicates or options.replicates or 0, "This plan"
        )
        if (options.replicates or 0) > self.new.size:
            raise BadInputError(
                f"There are {self.new.size} new entries, too few for each block to have one. Give "
                "fewer 'replicates', or use design 'blocks'."
            )

    def plots(self, r: int) -> int:
        return self.new.size + self.checks.size * r

    def efficiency(self, r: int) -> float:
        incidence = np.zeros((self.v, r))
        incidence[self.checks] = 1
        incidence[self.new, np.arange(self.new.size) % r] = 1
        return efficiency(incidence / np.sqrt(incidence.sum(axis=0)), incidence.sum(axis=1))

    def notes(self, r: int) -> list[Note]:
        sizes = _shares(self.plots(r), r)
        return _uneven(f"{self.new.size:,} new entries", sizes, self.asked, "The trial")

    def in_words(self, r: int) -> str:
        return (
            f"in {_blocks_in_words(_shares(self.plots(r), r))}, with the {self.checks.size} checks "
            "in every block and each of the others once"
        )

    def layout(self, r: int, rng: RandomState) -> Layout:
        return layouts.augmented(self.checks, self.new, r, self.columns, rng)


def _shares(plots: int, blocks: int) -> list[int]:
    """Return the sizes of blocks that share some plots as evenly as they can, largest first."""
    return [plots // blocks + (block < plots % blocks) for block in range(blocks)]


def _blocks_in_words(sizes: Sequence[int]) -> str:
    distinct = dict.fromkeys(sizes)
    return listed(f"{counted(sizes.count(k), 'block')} of {counted(k, 'plot')}" for k in distinct)


def _uneven(what: str, sizes: Sequence[int], asked: int | None, whole: str) -> list[Note]:
    """Return the note that blocks are not of the size that was asked for."""
    if asked is None or set(sizes) == {asked}:
        return []
    message = f"{what} do not fill blocks of {asked}. {whole} has {_blocks_in_words(sizes)}."
    return [info("uneven-blocks", f"{message} The analysis allows for that.")]
