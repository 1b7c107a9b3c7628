"""Reduction to cells inside the engine that holds the table, through Narwhals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.data import counts, validity
from groupwise.data.cells import Cells, Layout, Partition
from groupwise.data.covariates import CovariateCells
from groupwise.data.measured import needed_columns
from groupwise.data.merged import merged_cells_error, pattern_of
from groupwise.data.query import FIRST_ROWS, Aggregates, Query, has_arcsine
from groupwise.data.rows import Request, subsets
from groupwise.data.sample import Rows, Sample
from groupwise.data.thinning import thinned_sample
from groupwise.errors import BadInputError
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.reading.columns.engines import collected
from groupwise.reading.columns.levels import Factor, encode
from groupwise.reading.columns.source import Source, place
from groupwise.request.formula import Response, Term

#: Fetches the rows, and gives every sample of the call as made from them.
Fetch = Callable[[], Sequence[Sample]]


@dataclass(eq=False, kw_only=True)
class ReducedSample(Sample):
    """A sample whose cells came from an engine. Rows are fetched only if something needs them."""

    query: Query = field(repr=False)
    fetch: Fetch = field(repr=False)
    #: Given a share and a seed, gives this sample from about that share of the rows.
    thin: Callable[[float, int], Sample | None] = field(repr=False)

    @property
    def rows(self) -> Rows:
        if self.held is None:
            own = (self.response, self.subset)
            twin = next((s for s in self.fetch() if (s.response, s.subset) == own), None)
            if twin is None:
                raise _other_rows()
            self._require_same(twin.layout)
            self.held = twin.rows
            if self.source.remote:
                self.notes.append(fetched_note(self.layout.total))
        return self.held

    def thinned(self, size: int, seed: int) -> Sample:
        return self.thin(size / self.layout.total, seed) or super().thinned(size, seed)

    @property
    def rows_at_hand(self) -> bool:
        return self.held is not None or not self.source.remote

    def rank_cells(self, blocks: Term) -> Cells:
        aggregates = None if self.rows_at_hand else self.query.ranked(blocks)
        return self._moments(aggregates)[0] if aggregates else super().rank_cells(blocks)

    def rank_covariate_cells(self, blocks: Term) -> CovariateCells | None:
        aggregates = None if self.rows_at_hand else self.query.ranked(blocks)
        return self._moments(aggregates)[1] if aggregates else super().rank_covariate_cells(blocks)

    def medians(self, term: Term) -> Array:
        aggregates = None if self.rows_at_hand else self.query.middles(term)
        if aggregates is None:
            return super().medians(term)
        kept, cell = self._placed(aggregates)
        groups = self.layout.partition(term)
        middles = np.full((2, groups.count), np.nan)
        for middle, name in zip(middles, ("low", "high"), strict=True):
            np.fmin.at(middle, groups.index[cell.index], aggregates.column(name, kept))
        transform = self.response.transform
        return np.asarray((transform.forward(middles) if transform else middles).mean(axis=0))

    def _moments(self, aggregates: Aggregates) -> tuple[Cells, CovariateCells | None]:
        """Return the cells, and any covariates' cells, from a later pass of the engine."""
        kept, cell = self._placed(aggregates)
        names = [covariate.name for covariate in self.formula.covariates]
        return aggregates.moments(kept, cell, names, dict.fromkeys(self.query.variables, 0.0))

    def _placed(self, aggregates: Aggregates) -> tuple[Array, Partition]:
        """Return this subset's aggregates in a later pass, and each one's cell in the layout.

        That pass leaves out levels with no values, and without them the rest may sort otherwise.
        """
        kept = aggregates.matching(self.subset)
        keys = {}
        for name, own in self.layout.factors.items():
            position = {level: at for at, level in enumerate(own.levels)}
            key = aggregates.keys[name]
            codes = np.array([position.get(level, -1) for level in key.levels])[key.codes[kept]]
            if not codes.size or codes.min() < 0:
                raise _other_rows()
            keys[name] = Factor(own.levels, codes)
        layout, cell = Layout.of(keys, aggregates.column("n", kept))
        self._require_same(layout)
        return kept, cell

    def _require_same(self, layout: Layout) -> None:
        if not np.array_equal(layout.n, self.layout.n):
            raise _other_rows()


def _other_rows() -> BadInputError:
    """Return the error for an engine whose passes over the data disagree."""
    return BadInputError(
        "The engine gave other rows than it first counted. If the query samples, or its "
        "data change, save the result first; or collect it into memory."
    )


def fetched_note(count: int) -> Note:
    """Return the note that `count` rows were brought from an engine into memory."""
    return info("rows-fetched", f"This needs single values, so {count:,} rows were fetched.")


def reducible(frame: Any, request: Request) -> bool:
    """Whether the engine can reduce this request to cells, without its rows being fetched.

    Text, such as a non-detect or its remark, can be read only from fetched rows.
    """
    if not request.formula.factors or request.formula.field:  # nothing to group by; or places
        return False
    schema = frame.collect_schema().dtypes()
    dtypes = {name: schema[at] for name, at in request.positions.items()}
    numbers = [covariate.column for covariate in request.formula.covariates]
    for response in request.responses:
        if response.is_summary or response.form == "censored" or response.of_failures:
            return False
        words = dtypes[response.column] in (nw.String, nw.Boolean, nw.Categorical, nw.Enum)
        if not (response.is_yes_or_no and words):
            numbers += response.columns
    transforms = [each.transform for each in request.responses]
    transforms += [each.transform for each in request.formula.covariates]
    if any(each and each.name == "asin" for each in transforms) and not has_arcsine(frame):
        return False
    return all(dtypes[name].is_numeric() for name in numbers)


def reduced_samples(frame: Any, request: Request, source: Source, fetch: Fetch) -> list[Sample]:
    """Return a sample for each response and subset, with cells from the engine's group-by."""
    samples: list[Sample] = []
    formula = request.formula
    names = [covariate.name for covariate in formula.covariates]
    for response in request.responses:
        query = Query(frame, request, response)
        aggregates, origins = query.summarised()
        usable = aggregates.usable(None)
        needed = needed_columns(response, [covariate.column for covariate in formula.covariates])
        _refuse_merged_cells(query, aggregates)
        try:
            _require_usable_values(query, aggregates, origins)
            if not usable.size:
                raise validity.no_rows(needed, {})
        except BadInputError as error:
            request.excuse(response, {}, error)
            continue
        notes = list(source.notes)
        if dropped := int(aggregates.summary["rows"].sum() - aggregates.column("n", usable).sum()):
            notes.append(validity.missing_note(needed, dropped))
        for subset, rows in subsets(aggregates.keys, request.by):
            with request.excusing(response, subset):
                kept = aggregates.usable(rows)
                if not kept.size:
                    raise validity.no_rows(needed, subset)
                layout, cell = aggregates.layout(formula.factors, kept)
                cells, covariate_cells = aggregates.moments(kept, cell, names, origins)
                validity.require_variation(response, cells.high.max() - cells.low.min(), subset)
                cautions = validity.layout_notes(layout, formula)
                cautions += validity.lost_levels(aggregates.keys, rows, layout)
                thin = partial(thinned_sample, frame, request, source, response, subset)
                sample = ReducedSample(
                    formula, response, source, layout, subset, notes + cautions, None,
                    query=query, fetch=fetch, thin=thin,
                )  # fmt: skip
                sample.cells, sample.covariate_cells = cells, covariate_cells
                if response.is_counted:
                    sample.count_cells = _count_cells(response, aggregates, kept, cell)
                samples.append(sample)
    return samples


def _count_cells(
    response: Response, aggregates: Aggregates, kept: Array, cell: Partition
) -> counts.CountCells:
    summed = [each.name for each in fields(counts.CountCells) if each.name != "binary"]
    one_each = bool((aggregates.column("size", kept) == aggregates.column("n", kept)).all())
    return counts.CountCells(
        **{name: cell.sum(aggregates.column(name, kept)) for name in summed},
        binary=response.form == "proportion" and one_each,
    )


def _refuse_merged_cells(query: Query, aggregates: Aggregates) -> None:
    """Raise if a factor's blanks look like merged cells.

    An engine's rows have no sure order, so a factor is never filled down there.
    """
    for name, key in aggregates.keys.items():
        if aggregates.summary["n"].filter(key.codes < 0).sum():
            head = collected(query.frame.head(FIRST_ROWS))
            factor = encode(head[query.alias[name]], name)
            wanting = (factor.codes < 0) & head["y"].is_not_null().to_numpy()
            if wanting.any() and pattern_of(factor, wanting) in ("merged", "perhaps merged"):
                raise merged_cells_error(name, place("row", np.flatnonzero(wanting) + 1))


def _require_usable_values(
    query: Query, aggregates: Aggregates, origins: Mapping[str, float]
) -> None:
    """Raise if the engine met a faulty count, or a value that `validity.usable` rejects."""
    placed = aggregates.placed()

    def found(*names: str) -> Array:
        values = np.concatenate([aggregates.column(name, placed) for name in names])
        return np.asarray(values[~np.isnan(values)])

    for at, fault in enumerate(query.faults):
        if (values := found(f"fault{at}")).size:
            if query.response.is_yes_or_no and np.isinf(values[0]):
                raise counts.neither_yes_nor_no(fault.column, None)
            raise fault.error(values[0])
    for alias, variable in query.variables.items():
        if f"least_{alias}" in aggregates.summary.columns:
            ends = found(f"least_{alias}", f"most_{alias}")
        else:
            ends = found(f"low_{alias}", f"high_{alias}") + origins[alias]
        bad = ~validity.usable(variable, ends)
        if bad.any():
            raise validity.unusable_value(variable, ends[bad][0])


def in_polars(columns: Sequence[pl.Series]) -> Any:
    """Return columns in memory as a Narwhals lazy frame, so that Polars can be their engine."""
    frame = pl.DataFrame({f"c{index}": column for index, column in enumerate(columns)})
    return nw.from_native(frame.lazy())
