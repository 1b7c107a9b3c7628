"""Reduction to cells inside the engine that holds the table, through Narwhals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.columns.engines import collected
from groupwise.columns.levels import encode
from groupwise.columns.source import Source, place
from groupwise.data import counts, validity
from groupwise.data.cells import Cells, Partition
from groupwise.data.covariates import CovariateCells
from groupwise.data.measured import needed_columns
from groupwise.data.merged import merged_cells_error, pattern_of
from groupwise.data.query import SAMPLE, Query, Records, has_arcsine
from groupwise.data.rows import Request, layout_of, subsets
from groupwise.data.sample import Rows, Sample
from groupwise.data.thinning import thinned_samples
from groupwise.errors import GroupwiseError
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.formula import Response, Term

Fetch = Callable[[], Sequence[Sample]]


@dataclass(eq=False, kw_only=True)
class ReducedSample(Sample):
    """A sample whose cells came from an engine. Rows are fetched only if something needs them."""

    query: Query = field(repr=False)
    fetch: Fetch = field(repr=False)
    #: From a share of the rows and a seed.
    thin: Callable[[float, int], Sequence[Sample] | None] = field(repr=False)

    @property
    def rows(self) -> Rows:
        if self.held is None:
            self.held = self._twin(self.fetch()).rows
            if self.source.remote:
                self.notes.append(fetched_note(self.layout.total))
        return self.held

    def thinned(self, size: int, seed: int) -> Sample:
        samples = self.thin(size / self.layout.total, seed)
        return self._twin(samples) if samples else super().thinned(size, seed)

    def _twin(self, samples: Sequence[Sample]) -> Sample:
        return next(s for s in samples if (s.response, s.subset) == (self.response, self.subset))

    @property
    def rows_at_hand(self) -> bool:
        return self.held is not None or not self.source.remote

    def rank_cells(self, blocks: Term) -> Cells:
        if self.rows_at_hand:
            return super().rank_cells(blocks)
        return self._rank_moments(blocks)[0]

    def rank_covariate_cells(self, blocks: Term) -> CovariateCells | None:
        if self.rows_at_hand:
            return super().rank_covariate_cells(blocks)
        return self._rank_moments(blocks)[1]

    def _rank_moments(self, blocks: Term) -> tuple[Cells, CovariateCells | None]:
        records = self.query.ranked(blocks)
        kept = records.matching(self.subset)
        if records.column("n", kept).sum() != self.layout.total:
            raise GroupwiseError(
                "The engine ranked other rows than it first counted. If the query samples, or its "
                "data change, save the result first; or collect it into memory."
            )
        cell = records.layout(self.formula.factors, kept)[1]
        names = [covariate.name for covariate in self.formula.covariates]
        return records.moments(kept, cell, names, dict.fromkeys(self.query.variables, 0.0))

    def medians(self, term: Term) -> Array:
        if self.rows_at_hand:
            return super().medians(term)
        records = self.query.middles(term)
        kept = records.matching(self.subset)
        kept = kept[layout_of(records.keys, term, kept)[1].members]
        middles = np.array([records.column("low", kept), records.column("high", kept)])
        transform = self.response.transform
        return np.asarray((transform.forward(middles) if transform else middles).mean(axis=0))


def fetched_note(count: int) -> Note:
    return info("rows-fetched", f"This needs single values, so {count:,} rows were fetched.")


def reducible(frame: Any, request: Request) -> bool:
    """Text, such as a non-detect or its remark, can be read only from fetched rows."""
    schema = frame.collect_schema().dtypes()
    dtypes = {name: schema[at] for name, at in request.positions.items()}
    numbers = [covariate.column for covariate in request.formula.covariates]
    for response in request.responses:
        if response.is_summary or response.form == "censored":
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
    samples: list[Sample] = []
    formula = request.formula
    names = [covariate.name for covariate in formula.covariates]
    for response in request.responses:
        query = Query(frame, request, response)
        records, origins = query.summarised()
        usable = records.usable(None)
        _require_usable_values(query, records, origins)
        _refuse_merged_cells(query, records)
        needed = needed_columns(response, [covariate.column for covariate in formula.covariates])
        if not usable.size:
            raise validity.no_rows(needed, {})
        notes = list(source.notes)
        if dropped := int(records.summary["rows"].sum() - records.column("n", usable).sum()):
            notes.append(validity.missing_note(needed, dropped))
        for subset, rows in subsets(records.keys, request.by):
            kept = records.usable(rows)
            if not kept.size:
                raise validity.no_rows(needed, subset)
            layout, cell = records.layout(formula.factors, kept)
            cells, covariate_cells = records.moments(kept, cell, names, origins)
            validity.require_variation(response, cells.high.max() - cells.low.min(), subset)
            doubts = validity.layout_notes(layout, formula)
            doubts += validity.lost_levels(records.keys, rows, layout)
            sample = ReducedSample(
                formula, response, source, layout, subset, notes + doubts, None,
                query=query, fetch=fetch, thin=partial(thinned_samples, frame, request, source),
            )  # fmt: skip
            sample.cells, sample.covariate_cells = cells, covariate_cells
            if response.is_counted:
                sample.count_cells = _count_cells(response, records, kept, cell)
            samples.append(sample)
    return samples


def _count_cells(
    response: Response, records: Records, kept: Array, cell: Partition
) -> counts.CountCells:
    summed = [each.name for each in fields(counts.CountCells) if each.name != "binary"]
    one_each = bool((records.column("size", kept) == records.column("n", kept)).all())
    return counts.CountCells(
        **{name: cell.sum(records.column(name, kept)) for name in summed},
        binary=response.form == "proportion" and one_each,
    )


def _refuse_merged_cells(query: Query, records: Records) -> None:
    """An engine's rows have no sure order, so a factor is never filled down there."""
    for name, key in records.keys.items():
        if records.summary["n"].filter(key.codes < 0).sum():
            head = collected(query.frame.head(SAMPLE))
            factor = encode(head[query.alias[name]], name)
            wanting = (factor.codes < 0) & head["y"].is_not_null().to_numpy()
            if wanting.any() and pattern_of(factor, wanting) in ("merged", "perhaps merged"):
                raise merged_cells_error(name, place("row", np.flatnonzero(wanting) + 1))


def _require_usable_values(query: Query, records: Records, origins: Mapping[str, float]) -> None:
    placed = records.placed()

    def found(*names: str) -> Array:
        values = np.concatenate([records.column(name, placed) for name in names])
        return np.asarray(values[~np.isnan(values)])

    for at, fault in enumerate(query.faults):
        if (values := found(f"fault{at}")).size:
            if query.response.is_yes_or_no and np.isinf(values[0]):
                raise counts.neither_yes_nor_no(fault.column, None)
            raise fault.error(values[0])
    for alias, variable in query.variables.items():
        if f"least_{alias}" in records.summary.columns:
            ends = found(f"least_{alias}", f"most_{alias}")
        else:
            ends = found(f"low_{alias}", f"high_{alias}") + origins[alias]
        bad = ~validity.usable(variable, ends)
        if bad.any():
            raise validity.unusable_value(variable, ends[bad][0])


def in_polars(columns: Sequence[pl.Series]) -> Any:
    frame = pl.DataFrame({f"c{index}": column for index, column in enumerate(columns)})
    return nw.from_native(frame.lazy())
