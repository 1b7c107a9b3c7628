"""Columns in memory to samples: drop what is missing, refuse what is bad, split by subset."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from groupwise import limits
from groupwise.arrays import Array
from groupwise.columns.levels import Factor, encode
from groupwise.columns.numerals import Measures, measures
from groupwise.columns.source import Source
from groupwise.data import validity
from groupwise.data.cells import Layout, Partition
from groupwise.data.merged import filled_down
from groupwise.data.sample import Censoring, Rows, Sample
from groupwise.data.transforms import TRANSFORMS
from groupwise.errors import GroupwiseError
from groupwise.findings import Note
from groupwise.formula import Formula, Response


@dataclass(frozen=True)
class Request:
    formula: Formula
    responses: Sequence[Response]
    by: Sequence[str]
    #: The position in the source of every column that is used.
    positions: Mapping[str, int]

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.by, *self.formula.factors)


def samples_from_rows(
    request: Request, columns: Mapping[str, pl.Series], source: Source
) -> list[Sample]:
    factors = {name: encode(columns[name], name, source.dialect.missing) for name in request.keys}
    notes = list(source.notes)
    gappy = [name for name, factor in factors.items() if (factor.codes < 0).any()]
    if gappy:
        values = np.fmax.reduce([_rough_values(columns[r.column]) for r in request.responses])
        for name in gappy:
            merged = source.merged.get(request.positions[name])
            factors[name], found_notes = filled_down(name, factors[name], values, source, merged)
            notes += found_notes
    complete = np.all([factor.codes >= 0 for factor in factors.values()], axis=0)
    if not complete.any():
        raise validity.no_rows(request.responses[0], {})
    parts = [
        _Subset(request.formula, source, factors, levels, rows, notes)
        for levels, rows in subsets(factors, request.by)
    ]
    limits.SUBSETS.check(len(parts) * len(request.responses), "This call")
    used = None if complete.all() else complete
    homeless = np.flatnonzero(np.any([factors[name].codes < 0 for name in request.by], axis=0))
    samples = []
    for response in request.responses:
        found = measures(columns[response.column], response.column, source, used)
        if used is not None:
            found.values = np.where(used, found.values, np.nan)
        if homeless.size:
            where = f" ({source.place(homeless)})"
            found.notes.append(validity.missing_note(response, homeless.size, where))
        samples += [part.sample(response, found) for part in parts]
    return samples


def subsets(
    factors: Mapping[str, Factor], by: Sequence[str]
) -> Iterator[tuple[dict[str, str], Array | None]]:
    """Each combination of the `by` levels, with its records: None for all of them."""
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
    counts: Array | None = None,
) -> tuple[Layout, Partition]:
    chosen = slice(None) if kept is None else kept
    narrowed = {name: Factor(factors[name].levels, factors[name].codes[chosen]) for name in names}
    return Layout.of(narrowed, None if counts is None else counts[chosen])


def _rough_values(column: pl.Series) -> Array:
    """NaN where a cell is empty, and infinite where it holds no plain number."""
    if not (column.dtype.is_numeric() or column.dtype == pl.String):
        return np.where(column.is_null().to_numpy(), np.nan, np.inf)
    numbers = column.cast(pl.Float64, strict=False)
    return np.where(
        (numbers.is_null() & column.is_not_null()).to_numpy(), np.inf, numbers.to_numpy()
    )


@dataclass
class _Subset:
    formula: Formula
    source: Source
    factors: Mapping[str, Factor]
    levels: Mapping[str, str]
    rows: Array | None
    notes: list[Note]
    #: By the rows that are missing: responses that lack the same ones share a layout.
    layouts: dict[bytes, tuple[Layout, Partition, list[Note]]] = field(default_factory=dict)

    def sample(self, response: Response, found: Measures) -> Sample:
        kept = self.rows
        values = found.values if kept is None else found.values[kept]
        notes = self.notes + found.notes
        pattern = b""
        absent = np.isnan(values)
        if absent.any() or not values.size:
            everyone = np.arange(values.size) if kept is None else kept
            kept, values, pattern = everyone[~absent], values[~absent], absent.tobytes()
            if not kept.size:
                raise validity.no_rows(response, self.levels)
            where = f" ({self.source.place(everyone[absent])})"
            notes.append(validity.missing_note(response, int(absent.sum()), where))
        if pattern not in self.layouts:
            layout, cell = layout_of(self.factors, self.formula.factors, kept)
            doubts = validity.layout_notes(layout)
            doubts += validity.lost_levels(self.factors, self.rows, layout)
            self.layouts[pattern] = layout, cell, doubts
        layout, cell, doubts = self.layouts[pattern]

        analysed, spread = self._transformed(response, values, kept)
        rows = Rows(analysed, cell, kept)
        sample = Sample(
            self.formula, response, self.source, layout, self.levels, notes + doubts, rows
        )
        beyond = found.beyond if kept is None or found.beyond is None else found.beyond[kept]
        if beyond is not None and beyond.any():
            sample.censoring = _censoring(response, values, analysed, beyond)
        else:
            validity.require_variation(response, spread, self.levels)
        return sample

    def _transformed(
        self, response: Response, values: Array, kept: Array | None
    ) -> tuple[Array, float]:
        """The values on the analysed scale, and their spread."""
        transform = TRANSFORMS.get(response.transform or "")
        low, high = values.min(), values.max()
        if max(-low, high) >= validity.LARGEST_VALUE or (transform and not transform.accepts(low)):
            usable = np.abs(values) < validity.LARGEST_VALUE
            row = int((usable & transform.accepts(values) if transform else usable).argmin())
            where = self.source.place([row if kept is None else kept[row]])
            raise validity.unusable_value(response, values[row], f" in {where}")
        if transform is None:
            return values, high - low
        return transform.forward(values), float(np.ptp(transform.forward(np.array([low, high]))))


def _censoring(response: Response, typed: Array, analysed: Array, beyond: Array) -> Censoring:
    floor = typed[beyond < 0].max(initial=-np.inf)
    ceiling = typed[beyond > 0].min(initial=np.inf)
    if floor > ceiling:
        raise GroupwiseError(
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
