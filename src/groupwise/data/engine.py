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
from groupwise.data.query import SAMPLE, Query, Records, has_arcsine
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

Fetch = Callable[[], Sequence[Sample]]


@dataclass(eq=False, kw_only=True)
class ReducedSample(Sample):
    """A sample whose cells came from an engine. Rows are fetched only if something needs them."""

    query: Query = field(repr=False)
    fetch: Fetch = field(repr=False)
    #: From a share of the rows and a seed.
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
        records = None if self.rows_at_hand else self.query.ranked(blocks)
        return self._moments(records)[0] if records else super().rank_cells(blocks)

    def rank_covariate_cells(self, blocks: Term) -> CovariateCells | None:
        records = None if self.rows_at_hand else self.query.ranked(blocks)
        return self._moments(records)[1] if records else super().rank_covariate_cells(blocks)

    def medians(self, term: Term) -> Array:
        records = None if self.rows_at_hand else self.query.middles(term)
        if records is None:
            return super().medians(term)
        kept, cell = self._placed(records)
        groups = self.layout.partition(term)
        middles = np.full((2, groups.count), np.nan)
        for middle, name in zip(middles, ("low", "high"), strict=True):
            np.fmin.at(middle, groups.index[cell.index], records.column(name, kept))
        transform = self.response.transform
        return np.asarray((transform.forward(middles) if transform else middles).mean(axis=0))

    def _moments(self, records: Records) -> tuple[Cells, CovariateCells | None]:
        kept, cell = self._placed(records)
        names = [covariate.name for covariate in self.formula.covariates]
        return records.moments(kept, cell, names, dict.fromkeys(self.query.variables, 0.0))

    def _placed(self, records: Records) -> tuple[Array, Partition]:
        """This subset's records from a later pass, and each one's cell of the first.

        That pass leaves out levels with no values, and without them the rest may sort otherwise.
        """
        kept = records.matching(self.subset)
        keys = {}
        for name, own in self.layout.factors.items():
            position = {level: at for at, level in enumerate(own.levels)}
            key = records.keys[name]
            codes = np.array([position.get(level, -1) for level in key.levels])[key.codes[kept]]
            if not codes.size or codes.min() < 0:
                raise _other_rows()
            keys[name] = Factor(own.levels, codes)
        layout, cell = Layout.of(keys, records.column("n", kept))
        self._require_same(layout)
        return kept, cell

    def _require_same(self, layout: Layout) -> None:
        if not np.array_equal(layout.n, self.layout.n):
            raise _other_rows()


def _other_rows() -> BadInputError:
    return BadInputError(
        "The engine gave other rows than it first counted. If the query samples, or its "
        "data change, save the result first; or collect it into memory."
    )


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
            thin = partial(thinned_sample, frame, request, source, response, subset)
            sample = ReducedSample(
                formula, response, source, layout, subset, notes + doubts, None,
                query=query, fetch=fetch, thin=thin,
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
