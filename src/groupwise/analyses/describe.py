"""Each group's size, mean, standard deviation and quartiles."""

from dataclasses import replace

import numpy as np

from groupwise.analyses.charts.observed import data_charts, described
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.cells import Cells
from groupwise.data.ranks import quantiles, sorted_within
from groupwise.data.sample import Sample
from groupwise.data.summaries import pooled
from groupwise.findings import Findings
from groupwise.findings.notes import info
from groupwise.findings.tables import Table
from groupwise.request.formula import Term
from groupwise.request.options import Options

_QUARTILES = ("p25", "median", "p75")


def analyse(sample: Sample, options: Options) -> Findings:
    """Summarise each group. A figure that depends on a value beyond a limit is left empty."""
    factors = sample.formula.treatments or sample.formula.factors
    if not sample.has_rows:
        return _describe_summaries(sample, factors)
    groups, values = sample.row_groups(factors), sample.rows.values
    n = groups.sizes
    beyond = np.zeros(values.size) if sample.censoring is None else sample.censoring.beyond
    below, above = (groups.sum((side * beyond > 0).astype(int)) for side in (-1, 1))

    cells = Cells.of(values[groups.order], n)
    measured = np.where(below + above > 0, np.nan, 1)
    notes = []
    if sample.censoring is not None:
        # Within a group, nothing beyond its own most inclusive limit has a known place.
        floor = np.maximum.reduceat(
            np.where(beyond < 0, values, -np.inf)[groups.order], groups.starts
        )
        top = np.minimum.reduceat(np.where(beyond > 0, values, np.inf)[groups.order], groups.starts)
        low, high = values < floor[groups.index], values > top[groups.index]
        values = np.where(
            low | (beyond < 0), -np.inf, np.where(high | (beyond > 0), np.inf, values)
        )
        message = (
            f"{sample.response.column!r} has non-detects or other values beyond a reporting limit "
            f"({sample.censoring.labels}): {below.sum():,} below and {above.sum():,} above. "
            "A figure that would depend on them is left empty."
        )
        notes.append(info("non-detects", message))
    points = quantiles(sorted_within(values, groups), n, 0, 0.25, 0.5, 0.75, 1)
    points[~np.isfinite(points)] = np.nan
    table = Table.of(
        described(sample, factors),
        n=n,
        mean=(cells.single.mean + cells.single.origin) * measured,
        sd=np.sqrt(cells.single.ss / np.where(n > 1, n - 1, np.nan)) * measured,
        **dict(zip(("min", "p25", "median", "p75", "max"), points.T, strict=True)),
        n_below=below,
        n_above=above,
    ).led_by(sample.layout.columns(factors))
    return Findings("Groups", {"groups": table}, notes, data_charts([sample], factors))


def of_many(sample: Sample, some: Sample, options: Options) -> Findings:
    """Describe a large sample: quartiles from the subsample `some`, the rest from all rows."""
    found = analyse(some, options)
    if some is sample:
        return found
    factors = sample.formula.treatments or sample.formula.factors
    groups, cells = sample.layout.partition(factors), sample.cells.single
    place = {label: at for at, label in enumerate(some.layout.labels(factors))}
    rows = [place.get(label, len(place)) for label in sample.layout.labels(factors)]
    quartiles = {name: np.append(found.tables["groups"][name], np.nan)[rows] for name in _QUARTILES}
    low = np.minimum.reduceat(cells.low[groups.order], groups.starts) + cells.origin
    high = np.maximum.reduceat(cells.high[groups.order], groups.starts) + cells.origin
    table = _from_cells(sample, factors).with_columns(min=low, max=high, **quartiles)
    return replace(found, tables={"groups": table})


def _describe_summaries(sample: Sample, factors: Term) -> Findings:
    """Describe data that were given as means, sds and sizes."""
    note = info("summaries", "A table of means has no single values, so no quartiles or extremes.")
    tables = {"groups": _from_cells(sample, factors)}
    return Findings("Groups", tables, [note], data_charts([sample], factors))


def _from_cells(sample: Sample, factors: Term) -> Table:
    """Return the table of groups with only what the cells give: size, mean and sd."""
    layout, given = sample.layout, sample.cells
    groups = layout.partition(factors)
    n = groups.sum(layout.n)
    cells = pooled(given.single.mean, given.single.ss, layout.n, groups, given.origin).single
    return Table.of(
        described(sample, factors),
        n=n,
        mean=cells.mean + cells.origin,
        sd=np.sqrt(cells.ss / np.where(n > 1, n - 1, np.nan)),
        **dict.fromkeys(("min", *_QUARTILES, "max"), np.full(n.size, np.nan)),
        n_below=np.zeros_like(n),
        n_above=np.zeros_like(n),
    ).led_by(layout.columns(factors))


ANALYSIS = Analysis(analyse, without_factor=("one group",))
