"""Columns in memory to samples: drop what is missing, refuse what is bad, split by subset."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data import counts, summaries, validity
from groupwise.data.cells import Layout, Partition
from groupwise.data.covariates import less_their_means
from groupwise.data.measured import Measured, Reader, needed_columns
from groupwise.data.merged import filled_down, rough_values
from groupwise.data.sample import Censoring, Rows, Sample
from groupwise.errors import BadInputError, GroupwiseError
from groupwise.findings import Note
from groupwise.reading.columns.levels import Factor, encode
from groupwise.reading.columns.source import Source
from groupwise.request.formula import Covariate, Formula, Response


class LeftOut(NamedTuple):
    """A response, or one subset of it, that cannot be analysed, and why."""

    response: Response
    subset: Mapping[str, str]
    error: GroupwiseError


@dataclass(frozen=True)
class Request:
    """What is to be taken from a source: the formula's columns, and those that split the data."""

    formula: Formula
    responses: Sequence[Response]
    by: Sequence[str]
    #: The position in the source of every column that is used.
    positions: Mapping[str, int]
    #: Collects the parts that cannot be read. If it is None, the first such part stops the call.
    left_out: list[LeftOut] | None = None

    def excuse(self, response: Response, subset: Mapping[str, str], error: GroupwiseError) -> None:
        """Record that a part is left out for this error; or raise it, if none may be."""
        if self.left_out is None:
            raise error
        self.left_out.append(LeftOut(response, subset, error))

    @contextmanager
    def excusing(self, response: Response, subset: Mapping[str, str]) -> Iterator[None]:
        """Pass any refusal of this part's data to `excuse`."""
        try:
            yield
        except BadInputError as error:
            self.excuse(response, subset, error)

    @property
    def keys(self) -> tuple[str, ...]:
        """The columns of labels: those of `by`, then the factors."""
        return (*self.by, *self.formula.factors)


def samples_from_rows(
    request: Request, columns: Mapping[str, pl.Series], source: Source
) -> list[Sample]:
    """Return a sample for each response and subset, from columns that are held in memory."""
    factors = {name: encode(columns[name], name, source.missing_levels) for name in request.keys}
    notes = list(source.notes)
    gappy = [name for name, factor in factors.items() if (factor.codes < 0).any()]
    if gappy:
        measured = [response.column for response in request.responses]
        # A non-detect may have no value but its limit.
        measured += [n for r in request.responses if r.form == "censored" for n in r.companions[1:]]
        values = np.fmax.reduce([rough_values(columns[name]) for name in measured])
        for name in gappy:
            at = request.positions[name]
            factors[name], found_notes = filled_down(name, factors[name], values, source, at)
            notes += found_notes
    complete = np.ones(len(next(iter(columns.values()))), dtype=bool)
    for factor in factors.values():
        complete &= factor.codes >= 0
    if not complete.any():
        raise validity.no_rows([request.responses[0].column], {})
    parts = [
        _Subset(request.formula, source, factors, levels, rows, notes)
        for levels, rows in subsets(factors, request.by)
    ]
    limits.SUBSETS.check(len(parts) * len(request.responses), "This call")
    used = None if complete.all() else complete
    without_subset = np.flatnonzero(
        np.any([factors[name].codes < 0 for name in request.by], axis=0)
    )
    reader = Reader(columns, source, used)
    covariates = {name: reader.exact(name) for name in request.formula.with_each_value}
    samples = []
    for response in request.responses:
        try:
            found = reader.response(response, covariates)
        except BadInputError as error:
            request.excuse(response, {}, error)
            continue
        if without_subset.size:
            where = f" ({source.place(without_subset)})"
            found.notes.append(validity.missing_note([response.column], without_subset.size, where))
        for part in parts:
            with request.excusing(response, part.levels):
                samples.append(part.sample(response, found))
    return samples


def subsets(
    factors: Mapping[str, Factor], by: Sequence[str]
) -> Iterator[tuple[dict[str, str], Array | None]]:
    """Yield each combination of the `by` levels with its rows: None if there is no `by`."""
    if not by:
        yield {}, None
        return
    placed = np.flatnonzero(np.all([factors[name].codes >= 0 for name in by], axis=0))
    groups = Partition.by((factors[name].codes[placed] for name in by), placed.size)
    limits.SUBSETS.check(groups.count, "The option 'by'")
    for rows in np.split(placed[groups.order], groups.starts[1:]):
        yield {name: factors[name].levels[factors[name].codes[rows[0]]] for name in by}, rows


def layout_of(
    factors: Mapping[str, Factor],
    names: Sequence[str],
    kept: Array | None,
    sizes: Array | None = None,
    count: int = 0,
) -> tuple[Layout, Partition]:
    """Return the layout of the factors `names` in the `kept` rows, and each such row's cell.

    `kept` is None for all rows. `sizes` says how many observations each row stands for.
    `count` is the number of kept rows, which is needed only if there are no factors.
    """
    chosen = slice(None) if kept is None else kept
    narrowed = {name: Factor(factors[name].levels, factors[name].codes[chosen]) for name in names}
    return Layout.of(narrowed, None if sizes is None else sizes[chosen], count)


@dataclass
class _Subset:
    """The rows at one combination of the `by` levels, from which each response's sample is made."""

    formula: Formula
    source: Source
    factors: Mapping[str, Factor]
    levels: Mapping[str, str]
    rows: Array | None
    notes: list[Note]
    #: By the rows that are missing: responses that lack the same ones share a layout.
    layouts: dict[bytes, tuple[Layout, Partition, list[Note]]] = field(default_factory=dict)

    def sample(self, response: Response, found: Measured) -> Sample:
        """Return this response's sample, dropping with a note the rows that lack a value."""
        kept = self.rows
        values = found.values if kept is None else found.values[kept]
        notes = self.notes + found.notes
        pattern = b""
        absent = np.isnan(values)
        if absent.any() or not values.size:
            everyone = np.arange(values.size) if kept is None else kept
            kept, values, pattern = everyone[~absent], values[~absent], absent.tobytes()
            needed = needed_columns(response, self.formula.with_each_value)
            if not kept.size:
                raise validity.no_rows(needed, self.levels)
            where = f" ({self.source.place(everyone[absent])})"
            notes.append(validity.missing_note(needed, int(absent.sum()), where))
        if response.is_summary:
            return self._summarised(response, found, kept, notes)
        if pattern not in self.layouts:
            self.layouts[pattern] = self._laid_out(kept, values.size)
        layout, cell, cautions = self.layouts[pattern]

        rows = self._rows(response, values, found, cell, kept)
        sample = Sample(
            self.formula, response, self.source, layout, self.levels, notes + cautions, rows
        )
        beyond = None if found.beyond is None else _taken(found.beyond, kept)
        if beyond is not None and beyond.any():
            sample.censoring = _censoring(response, values, rows.values, beyond)
        else:
            validity.require_variation(response, np.ptp(rows.values), self.levels)
        return sample

    def _laid_out(
        self, kept: Array | None, count: int, sizes: Array | None = None
    ) -> tuple[Layout, Partition, list[Note]]:
        """Return the layout of the `kept` rows, each row's cell, and the notes on its levels."""
        layout, cell = layout_of(self.factors, self.formula.factors, kept, sizes, count)
        cautions = validity.layout_notes(layout, self.formula)
        return layout, cell, cautions + validity.lost_levels(self.factors, self.rows, layout)

    def _rows(
        self,
        response: Response,
        values: Array,
        found: Measured,
        cell: Partition,
        kept: Array | None,
    ) -> Rows:
        """Return the rows as they are analysed: checked, transformed, and with counts as rates."""
        sizes = covariates = centre = None
        if response.is_counted:
            sizes = np.ones(values.size)
            if response.companions:
                sizes = _taken(found.others[response.companions[0]], kept)
            if response.of_failures:
                sizes = sizes + values
            self._refuse(counts.faults(response, values, sizes), kept)
            values = values / sizes
        if self.formula.covariates:
            columns = [
                self._transformed(each, _taken(found.others[each.column], kept), kept)
                for each in self.formula.covariates
            ]
            covariates, centre = less_their_means(np.column_stack(columns))
        analysed = self._transformed(response, values, kept)
        places = [_taken(found.others[name], kept) for name in self.formula.field]
        return Rows(
            analysed,
            cell,
            kept,
            covariates,
            centre,
            sizes,
            np.column_stack(places) if places else None,
        )

    def _summarised(
        self, response: Response, found: Measured, kept: Array | None, notes: list[Note]
    ) -> Sample:
        """Return the sample for a table of means, which has cells but no rows."""
        mean = self._transformed(response, _taken(found.values, kept), kept)
        spreads, sizes = (found.others[name] for name in response.companions)
        spread, n = _taken(spreads, kept), _taken(sizes, kept)
        self._refuse(summaries.faults(response, spread, n), kept)
        whole = np.nan_to_num(sizes).clip(0, counts.LARGEST_COUNT).astype(np.int64)
        layout, cell, cautions = self._laid_out(kept, mean.size, whole)
        sample = Sample(
            self.formula, response, self.source, layout, self.levels, notes + cautions, None
        )
        sample.cells = cells = summaries.summary_cells(response, mean, spread, n, cell)
        validity.require_variation(response, np.ptp(mean) + np.sqrt(cells.ss.max()), self.levels)
        return sample

    def _transformed(
        self, variable: Response | Covariate, values: Array, kept: Array | None
    ) -> Array:
        """Return the values on the variable's scale, refusing the first that is unusable."""
        if not validity.usable(variable, np.array([values.min(), values.max()])).all():
            row = int(validity.usable(variable, values).argmin())
            raise validity.unusable_value(variable, values[row], self._where(row, kept))
        return variable.transform.forward(values) if variable.transform else values

    def _refuse(self, faults: Sequence[counts.Fault], kept: Array | None) -> None:
        for fault in faults:
            if fault.found.any():
                row = int(fault.found.argmax())
                raise fault.error(fault.values[row], self._where(row, kept))

    def _where(self, row: int, kept: Array | None) -> str:
        return f" in {self.source.place([row if kept is None else kept[row]])}"


def _taken(values: Array, kept: Array | None) -> Array:
    return values if kept is None else values[kept]


def _censoring(response: Response, typed: Array, analysed: Array, beyond: Array) -> Censoring:
    """Return a response's most inclusive limits: the highest '<' and the lowest '>'."""
    floor = typed[beyond < 0].max(initial=-np.inf)
    ceiling = typed[beyond > 0].min(initial=np.inf)
    if floor > ceiling:
        raise BadInputError(
            f"The limits of {response.column!r} overlap (<{floor:.12g} and >{ceiling:.12g}), so "
            "its values cannot be ranked. Correct one, or leave those rows out."
        )
    return Censoring(
        beyond,
        analysed[beyond < 0].max(initial=-np.inf),
        analysed[beyond > 0].min(initial=np.inf),
        f"<{floor:.12g}" if np.isfinite(floor) else "",
        f">{ceiling:.12g}" if np.isfinite(ceiling) else "",
    )
