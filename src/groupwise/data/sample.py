"""One response in one subset of the data: what every analysis starts from."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells, Layout, Partition
from groupwise.data.counts import CountCells
from groupwise.data.covariates import CovariateCells
from groupwise.data.ranks import medians, midranks, quantiles, sorted_within
from groupwise.errors import NotApplicableError, counted
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.reading.columns.levels import Factor
from groupwise.reading.columns.source import Source
from groupwise.request.formula import Formula, Response, Term


@dataclass(frozen=True)
class Censoring:
    """Values that are known only to lie beyond a reporting limit."""

    #: For each row: -1 below a limit, 1 above, else 0.
    beyond: Array
    #: The most inclusive limits on the analysed scale; infinite where there is none.
    floor: float
    ceiling: float
    #: The same as written, such as "<0.5".
    floor_label: str
    ceiling_label: str

    @property
    def labels(self) -> str:
        return " and ".join(filter(None, [self.floor_label, self.ceiling_label]))


@dataclass(frozen=True)
class Rows:
    """The single observations of a sample, each with its cell."""

    #: Transformed. For a value beyond a limit, the limit. For a count, the rate or share.
    values: Array
    cell: Partition
    #: Each row's index in the source; None if all are here, in order.
    kept: Array | None = None
    #: Rows by covariates: transformed, and less their means, which are `centre`.
    covariates: Array | None = None
    centre: Array | None = None
    #: For count() and proportion(): each row's exposure or binomial total, or else 1.
    sizes: Array | None = None
    #: For field(): each row's two coordinates.
    places: Array | None = None

    @property
    def events(self) -> Array:
        """For count() and proportion(): the whole numbers behind the rates."""
        assert self.sizes is not None
        return np.asarray(np.rint(self.values * self.sizes))

    def source_rows(self, rows: Array) -> Array:
        """Return where these of the sample's rows stand in the source."""
        return rows if self.kept is None else self.kept[rows]


@dataclass(eq=False)
class Sample:
    """One response's data in one subset, ready to analyse. Summaries are made on first use."""

    formula: Formula
    response: Response
    source: Source
    layout: Layout
    #: The levels of `by` that select it.
    subset: Mapping[str, str]
    notes: list[Note]
    #: The rows, if they are in memory. Use `rows`, which fetches or refuses where they are not.
    held: Rows | None = field(repr=False)
    censoring: Censoring | None = None

    @property
    def rows(self) -> Rows:
        self.require_rows("This analysis")
        assert self.held is not None
        return self.held

    @property
    def has_rows(self) -> bool:
        """Whether single values exist. A table of means has only cells, without extremes."""
        return not self.response.is_summary

    @property
    def rows_at_hand(self) -> bool:
        """Whether `rows` can be had without fetching them from a remote engine."""
        return self.has_rows

    @property
    def is_a_part(self) -> bool:
        """Whether it is one of several responses, or a subset of the rows."""
        return self.formula.has_several_responses or bool(self.subset)

    def require_rows(self, what: str) -> None:
        """Raise, on behalf of the method `what`, if the data are only a table of means."""
        if not self.has_rows:
            raise NotApplicableError(
                f"{what} needs single values, and {self.response.form}() gives only each group's "
                "summary. Use anova, compare or contrasts, by means; or give the raw data."
            )

    @cached_property
    def cells(self) -> Cells:
        return Cells.of(self.measured()[self.rows.cell.order], self.layout.n)

    @cached_property
    def covariate_cells(self) -> CovariateCells | None:
        if not self.formula.covariates:
            return None
        rows, names = self.rows, [covariate.name for covariate in self.formula.covariates]
        assert rows.covariates is not None
        assert rows.centre is not None
        return CovariateCells.of(names, rows.centre, rows.covariates, self.measured(), rows.cell)

    @cached_property
    def count_cells(self) -> CountCells:
        """Each cell's sums of events and sizes. Only count() and proportion() have them."""
        rows = self.rows
        assert rows.sizes is not None
        return CountCells.of(self.response, rows.events, rows.sizes, rows.cell)

    def measured(self) -> Array:
        """Return the rows' values for a method that averages or subtracts: no non-detects."""
        if self.censoring is not None:
            count = counted(np.count_nonzero(self.censoring.beyond), "value")
            raise NotApplicableError(
                f"{self.response.column!r} has {count} beyond a reporting limit "
                f"({self.censoring.labels}). Such non-detects cannot be averaged or subtracted. "
                "Use plain ranks: method 'rank', kruskal, friedman or report."
            )
        return self.rows.values

    @cached_property
    def ordinal(self) -> Array:
        """The rows' values, with everything beyond the most inclusive limit infinite."""
        self.require_rows("A method that ranks or orders the data")
        values, limits = self.rows.values, self.censoring
        if limits is None:
            return values
        low = (limits.beyond < 0) | (values < limits.floor)
        high = (limits.beyond > 0) | (values > limits.ceiling)
        return np.where(low, -np.inf, np.where(high, np.inf, values))

    @cached_property
    def grouped(self) -> Array:
        """The ordinal values cell by cell, each cell in ascending order."""
        return sorted_within(self.ordinal, self.rows.cell)

    def row_groups(self, term: Term) -> Partition:
        """Return the rows grouped by the levels of a term."""
        cells = self.layout.partition(term)
        return Partition(cells.index[self.rows.cell.index], cells.count)

    def ranks(self, blocks: Term) -> Array:
        """Return the midranks of the `grouped` values, within each combination of `blocks`."""
        units = np.repeat(self.layout.partition(blocks).index, self.layout.n) if blocks else None
        return midranks(self.grouped, units)

    def rank_cells(self, blocks: Term) -> Cells:
        """Return the cells' summaries of the midranks within `blocks`."""
        return Cells.of(self.ranks(blocks), self.layout.n)

    def rank_covariate_cells(self, blocks: Term) -> CovariateCells | None:
        """Return the covariates' cells to go with `rank_cells`, each ranked as the response is."""
        if not self.formula.covariates:
            return None
        rows, names = self.rows, [covariate.name for covariate in self.formula.covariates]
        assert rows.covariates is not None
        units = self.row_groups(blocks).index if blocks else None
        ranks = np.column_stack([midranks(column, units) for column in rows.covariates.T])
        response = midranks(self.ordinal, units)
        return CovariateCells.of(names, np.zeros(len(names)), ranks, response, rows.cell)

    def medians(self, term: Term) -> Array:
        """Return the median at each level of a term, infinite if beyond a reporting limit."""
        if term == tuple(self.layout.factors):
            return quantiles(self.grouped, self.layout.n, 0.5)[:, 0]
        return medians(self.ordinal, self.row_groups(term))

    def rank_notes(self) -> list[Note]:
        """Return the note that values beyond a reporting limit are tied, if there are any."""
        if self.censoring is None:
            return []
        tied = np.isinf(self.ordinal)
        measured = np.count_nonzero(tied & (self.censoring.beyond == 0))
        also = f", {measured:,} of them measured," if measured else ""
        message = (
            f"For ranks, the {counted(tied.sum(), 'value')} of {self.response.column!r} beyond the "
            f"most inclusive reporting limit ({self.censoring.labels}){also} are tied."
        )
        return [info("non-detects", message)]

    def without(self, dropped: Sequence[int]) -> "Sample":
        """Return the sample less these rows, to see what hangs on them."""
        return self._only(np.delete(np.arange(self.layout.total), dropped))

    def thinned(self, size: int, seed: int) -> "Sample":
        """Return a sample of about `size` of the rows, picked at random by the seed."""
        chosen = np.random.default_rng(seed).choice(self.layout.total, size, replace=False)
        return self._only(np.sort(chosen))

    def _only(self, kept: Array) -> "Sample":
        """Return a sample of the `kept` rows, with a new layout and no notes or censoring."""
        rows = self.rows
        cell_of = rows.cell.index[kept]
        factors = {n: Factor(f.levels, f.codes[cell_of]) for n, f in self.layout.factors.items()}
        layout, cell = Layout.of(factors, size=kept.size)
        left = Rows(rows.values[kept], cell, rows.source_rows(kept))
        if rows.sizes is not None:
            left = replace(left, sizes=rows.sizes[kept])
        if rows.places is not None:
            left = replace(left, places=rows.places[kept])
        if rows.covariates is not None and rows.centre is not None:
            shift = rows.covariates[kept].mean(axis=0)
            left = replace(
                left, covariates=rows.covariates[kept] - shift, centre=rows.centre + shift
            )
        return Sample(self.formula, self.response, self.source, layout, self.subset, [], left)

    def with_formula(self, formula: Formula) -> "Sample":
        """Return the same rows and cells under a formula with other terms of the same factors."""
        other = copy(self)
        other.formula = formula
        return other

    def with_covariates(self, formula: Formula, columns: Array, centre: Array) -> "Sample":
        """Return the same rows with this formula's covariates, each less its `centre`."""
        rows = replace(self.rows, covariates=columns, centre=centre)
        return Sample(
            formula, self.response, self.source, self.layout, self.subset, [], rows, self.censoring
        )

    def with_places(self, formula: Formula, places: Array) -> "Sample":
        """Return the same rows under a formula with field(), at these places."""
        rows = replace(self.rows, places=places)
        return Sample(formula, self.response, self.source, self.layout, self.subset, [], rows)

    def with_values(self, values: Array, response: Response) -> "Sample":
        """Return the same rows with another response, for a refit."""
        rows = replace(self.rows, values=values)
        return Sample(self.formula, response, self.source, self.layout, self.subset, [], rows)


def cells_of(samples: Sequence[Sample]) -> Cells:
    """Return the cells of responses that share a layout, a column for each."""
    first = samples[0]
    if len(samples) == 1:
        return first.cells
    values = np.array([sample.measured() for sample in samples]).T
    return Cells.of(values[first.rows.cell.order], first.layout.n)
