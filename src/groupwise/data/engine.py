"""Reduction to cells inside the engine that holds the table, through Narwhals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from groupwise import limits
from groupwise.arrays import Array
from groupwise.columns.frames import collected
from groupwise.columns.levels import Factor, encode
from groupwise.columns.source import Source, place
from groupwise.data import validity
from groupwise.data.cells import Cells, Layout, decimal_places
from groupwise.data.merged import merged_cells_error, pattern_of
from groupwise.data.rows import Request, layout_of, subsets
from groupwise.data.sample import Rows, Sample
from groupwise.data.transforms import TRANSFORMS
from groupwise.errors import GroupwiseError
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.formula import Response, Term

Fetch = Callable[[], Sequence[Sample]]
_SAMPLE = 500
_Y = nw.col("y")


@dataclass(frozen=True)
class _Records:
    """What a group-by returned. Keys that differ only in spacing are merged here."""

    keys: Mapping[str, Factor]
    summary: pl.DataFrame

    def usable(self, rows: Array | None) -> Array:
        complete = np.all([factor.codes >= 0 for factor in self.keys.values()], axis=0)
        usable = np.flatnonzero(complete & (self.summary["n"].to_numpy() > 0))
        return usable if rows is None else np.intersect1d(usable, rows)

    def matching(self, subset: Mapping[str, str]) -> Array:
        chosen = np.ones(self.summary.height, dtype=bool)
        for name, level in subset.items():
            chosen &= self.keys[name].codes == self.keys[name].levels.index(level)
        return self.usable(np.flatnonzero(chosen))

    def column(self, name: str, kept: Array) -> Array:
        return self.summary[name].cast(pl.Float64).to_numpy()[kept]

    def cells(self, factors: Term, kept: Array, origin: float) -> tuple[Layout, Cells]:
        counts = self.summary["n"].cast(pl.Int64).to_numpy()
        layout, cell = layout_of(self.keys, factors, kept, counts)
        n, means = counts[kept], self.column("mean", kept)
        low = np.minimum.reduceat(self.column("low", kept)[cell.order], cell.starts)
        high = np.maximum.reduceat(self.column("high", kept)[cell.order], cell.starts)
        mean = np.clip(cell.mean(means, n), low, high)
        within = np.nan_to_num(self.column("variance", kept)) * (n - 1)
        ss = cell.sum(within + n * (means - mean[cell.index]) ** 2) * (high > low)
        return layout, Cells(
            mean[:, None], ss[:, None], low[:, None], high[:, None], np.array([origin])
        )


class _Query:
    """One response and its keys, under plain names that suit every engine."""

    def __init__(self, frame: Any, request: Request, response: Response) -> None:
        self.alias = {name: f"k{index}" for index, name in enumerate(request.keys)}
        self.by = request.by
        self.transform = TRANSFORMS.get(response.transform or "")
        keys = [nw.nth(request.positions[name]).alias(key) for name, key in self.alias.items()]
        y = nw.nth(request.positions[response.column])
        if frame.collect_schema().dtypes()[request.positions[response.column]] == nw.Float32:
            y = y.cast(nw.String)  # so that 0.1 stays a decimal
        raw = frame.select(*keys, y.cast(nw.Float64).alias("y"))
        # Engines count NaN as a value, and rank it highest.
        self.frame = raw.with_columns(_Y.fill_nan(None))
        # Not the frame without nulls: DuckDB finds no rows so, in Parquet that lacks statistics.
        self._measured = raw.filter(~_Y.is_null() & ~_Y.is_nan())
        self._ranked: dict[Term, _Records] = {}

    def summarised(self) -> tuple[_Records, float]:
        """Records of the response less one of its values, and that value."""
        usable = _Y.abs() < validity.LARGEST_VALUE
        value = _Y
        if self.transform is not None:
            usable &= self.transform.accepts(_Y)
            value = self.transform.in_engine(nw.when(usable).then(_Y))
        sample = self._some_values()
        origin = float(sample[sample.size // 2])
        shifted = value - origin
        places = int(decimal_places(sample[:, None])[0])
        # Recovering decimals costs time, and matters only if the leading digits are constant.
        if places and abs(origin) > 100 * (
            sample[-1 - sample.size // 4] - sample[sample.size // 4]
        ):
            shifted = (
                nw.when(value.round(places) == value).then(shifted.round(places)).otherwise(shifted)
            )
        extra = {"rows": nw.len()}
        if self.transform is not None or not self.frame.implementation.is_polars():
            shifted = nw.when(usable).then(shifted)  # some engines raise on an infinite variance
            extra |= {"least": _Y.min(), "most": _Y.max()}
        return self._records(self.frame.with_columns(z=shifted), extra), origin

    def _some_values(self) -> Array:
        """Transformed and sorted, from as near the table's start as there are any."""
        for frame in (self.frame, self._measured):
            values = collected(frame.select("y").head(_SAMPLE))["y"].to_numpy()
            values = values[np.abs(values) < validity.LARGEST_VALUE]
            if self.transform is not None:
                values = self.transform.forward(values[self.transform.accepts(values)])
            if values.size:
                return np.sort(values)
        return np.zeros(1)

    def ranked(self, blocks: Term) -> _Records:
        if blocks not in self._ranked:
            self._ranked[blocks] = self._records(
                self._complete.with_columns(z=self._rank("average", blocks).cast(nw.Float64)), {}
            )
        return self._ranked[blocks]

    def middles(self, term: Term) -> _Records:
        """Each group's two middle values, by rank: engines' own medians are approximate."""
        keys = [self.alias[name] for name in (*self.by, *term)]
        frame = self._complete.with_columns(at=self._rank("max", term), size=_Y.count().over(keys))
        twice, size = 2 * nw.col("at").cast(nw.Int64), nw.col("size")
        frame = frame.with_columns(
            low=nw.when(twice >= size).then(_Y), high=nw.when(twice > size).then(_Y)
        )
        summary = {"n": nw.len(), "low": nw.col("low").min(), "high": nw.col("high").min()}
        return self._grouped(frame, (*self.by, *term), summary)

    def _rank(self, method: Any, within: Term) -> Any:
        keys = [self.alias[name] for name in (*self.by, *within)]
        return _Y.rank(method).over(keys) if keys else _Y.rank(method)

    @cached_property
    def _complete(self) -> Any:
        """The rows that have every value, with text keys trimmed as levels are."""
        frame = self._measured.drop_nulls()
        for key, dtype in frame.collect_schema().items():
            column = nw.col(key)
            if dtype in (nw.String, nw.Categorical):
                frame = frame.with_columns(column.cast(nw.String).str.strip_chars(" \t\r\n\xa0"))
                frame = frame.filter(~column.is_in(["", "NaN", "nan"]))
            elif dtype.is_float():
                frame = frame.filter(~column.is_nan())
        return frame

    def _records(self, frame: Any, extra: Mapping[str, Any]) -> _Records:
        z = nw.col("z")
        summary = {"n": z.count(), "mean": z.mean(), "variance": z.var()}
        summary |= {"low": z.min(), "high": z.max(), **extra}
        return self._grouped(frame, tuple(self.alias), summary)

    def _grouped(self, frame: Any, names: Term, summary: Mapping[str, Any]) -> _Records:
        grouped = frame.group_by([self.alias[name] for name in names]).agg(**summary)
        records = collected(grouped.head(limits.CELLS.most + 1))
        limits.CELLS.check(records.height, "This formula")
        return _Records({name: encode(records[self.alias[name]], name) for name in names}, records)


@dataclass(eq=False, kw_only=True)
class ReducedSample(Sample):
    """A sample whose cells came from an engine. Rows are fetched only if something needs them."""

    query: _Query = field(repr=False)
    fetch: Fetch = field(repr=False)

    @property
    def rows(self) -> Rows:
        if self.held is None:
            twins = (
                s for s in self.fetch() if (s.response, s.subset) == (self.response, self.subset)
            )
            self.held = next(twins).rows
            if self.source.remote:
                self.notes.append(fetched_note(self.layout.total))
        return self.held

    @property
    def rows_at_hand(self) -> bool:
        return self.held is not None or not self.source.remote

    def rank_cells(self, blocks: Term) -> Cells:
        if self.rows_at_hand:
            return super().rank_cells(blocks)
        records = self.query.ranked(blocks)
        kept = records.matching(self.subset)
        if records.column("n", kept).sum() != self.layout.total:
            raise GroupwiseError(
                "The engine ranked other rows than it first counted. If the query samples, or its "
                "data change, save the result first; or collect it into memory."
            )
        return records.cells(self.formula.factors, kept, 0.0)[1]

    def medians(self, term: Term) -> Array:
        if self.rows_at_hand:
            return super().medians(term)
        records = self.query.middles(term)
        kept = records.matching(self.subset)
        kept = kept[layout_of(records.keys, term, kept)[1].members]
        middles = np.array([records.column("low", kept), records.column("high", kept)])
        transform = self.query.transform
        return np.asarray((transform.forward(middles) if transform else middles).mean(axis=0))


def fetched_note(count: int) -> Note:
    return info("rows-fetched", f"This needs single values, so {count:,} rows were fetched.")


def reducible(frame: Any, request: Request) -> bool:
    """Text in a response, such as a non-detect, can be read only from fetched rows."""
    dtypes = frame.collect_schema().dtypes()
    return all(dtypes[request.positions[r.column]].is_numeric() for r in request.responses)


def reduced_samples(frame: Any, request: Request, source: Source, fetch: Fetch) -> list[Sample]:
    samples: list[Sample] = []
    for response in request.responses:
        query = _Query(frame, request, response)
        records, origin = query.summarised()
        usable = records.usable(None)
        _require_usable_values(records, response, origin)
        _refuse_merged_cells(query, records)
        if not usable.size:
            raise validity.no_rows(response, {})
        dropped = int(records.summary["rows"].sum() - records.column("n", usable).sum())
        notes = [*source.notes, *[validity.missing_note(response, dropped)] * (dropped > 0)]
        for subset, rows in subsets(records.keys, request.by):
            kept = records.usable(rows)
            if not kept.size:
                raise validity.no_rows(response, subset)
            layout, cells = records.cells(request.formula.factors, kept, origin)
            spread = records.column("high", kept).max() - records.column("low", kept).min()
            validity.require_variation(response, spread, subset)
            doubts = validity.layout_notes(layout) + validity.lost_levels(
                records.keys, rows, layout
            )
            sample = ReducedSample(
                request.formula, response, source, layout, subset, notes + doubts, None,
                query=query, fetch=fetch,
            )  # fmt: skip
            sample.cells = cells
            samples.append(sample)
    return samples


def _refuse_merged_cells(query: _Query, records: _Records) -> None:
    """An engine's rows have no sure order, so a factor is never filled down there."""
    for name, key in records.keys.items():
        if records.summary["n"].filter(key.codes < 0).sum():
            head = collected(query.frame.head(_SAMPLE))
            factor = encode(head[query.alias[name]], name)
            wanting = (factor.codes < 0) & head["y"].is_not_null().to_numpy()
            if wanting.any() and pattern_of(factor, wanting) in ("merged", "perhaps merged"):
                raise merged_cells_error(name, place("row", np.flatnonzero(wanting) + 1))


def _require_usable_values(records: _Records, response: Response, origin: float) -> None:
    placed = np.flatnonzero(np.all([key.codes >= 0 for key in records.keys.values()], axis=0))
    if "least" in records.summary.columns:
        ends = np.concatenate([records.column(end, placed) for end in ("least", "most")])
    else:
        ends = np.concatenate([records.column(end, placed) for end in ("low", "high")]) + origin
    ends = ends[~np.isnan(ends)]
    bad = np.abs(ends) >= validity.LARGEST_VALUE
    if response.transform:
        bad |= ~TRANSFORMS[response.transform].accepts(ends)
    if bad.any():
        raise validity.unusable_value(response, ends[bad][0])


def in_polars(columns: Sequence[pl.Series]) -> Any:
    frame = pl.DataFrame({f"c{index}": column for index, column in enumerate(columns)})
    return nw.from_native(frame.lazy())
