"""`median_polish`: a two-way table as overall + row + column + residual, fitted by medians.

Tukey (1977), Exploratory Data Analysis.
"""

from dataclasses import replace

import numpy as np

from groupwise import limits
from groupwise.analyses.charts.observed import boxes
from groupwise.analyses.running.analysis import Analysis
from groupwise.arrays import Array
from groupwise.data.ranks import sorted_within
from groupwise.data.sample import Sample
from groupwise.errors import counted
from groupwise.findings import Findings, Note
from groupwise.findings.charts import Chart, Heat, Panel, Rule, Scatter, Series, Strip
from groupwise.findings.notes import caution, info
from groupwise.findings.tables import Table
from groupwise.model.design.structure import require_two_levels
from groupwise.model.linear.two_way import MOST_POLISHES, Polish, polish, two_factors
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    """Polish the table of cell medians, and measure its non-additivity.

    A cell's comparison value is row effect * column effect / overall. If the residuals have slope b
    against those values, the power 1 - b of the response is nearer to additive.
    """
    sample.formula.require_plain("Median polish")
    names = two_factors(sample, "Median polish")
    layout = sample.layout
    require_two_levels(layout)
    sample.measured()  # refuses non-detects
    values = sample.medians(sample.formula.factors)
    rows, columns = (layout.partition((name,)) for name in names)
    fit = polish(values, rows, columns, options.iterations)

    has_scale = abs(fit.overall) > 1e-12 * np.abs(values).max()
    comparison = (
        fit.rows[rows.index] * fit.columns[columns.index] / (fit.overall if has_scale else np.nan)
    )
    spread = comparison - comparison.mean()
    slope = (
        spread @ fit.residuals / (spread @ spread)
        if np.ptp(comparison) > 1e-12 * np.ptp(values)
        else np.nan
    )
    levels = [layout.labels((name,)) for name in names]
    tables = {
        "effects": Table.of(
            f"Effects on {sample.response.label}, by median polish",
            term=["overall", *[names[0]] * rows.count, *[names[1]] * columns.count],
            level=[None, *levels[0], *levels[1]],
            effect=np.concatenate([[fit.overall], fit.rows, fit.columns]),
        ),
        "cells": Table.of(
            "Cells", value=values, residual=fit.residuals, comparison=comparison
        ).led_by(layout.columns(sample.formula.factors)),
        "additivity": Table.of("Residuals against comparison values", slope=slope, power=1 - slope),
    }
    notes = _notes(sample, fit, slope, options)
    return Findings("Median polish", tables, notes, _charts(sample, names, fit, comparison, slope))


def _notes(sample: Sample, fit: Polish, slope: float, options: Options) -> list[Note]:
    layout, notes = sample.layout, []
    empty = fit.rows.size * fit.columns.size - layout.size
    if empty:
        notes.append(
            caution("empty-cells", f"The polish skips the table's {counted(empty, 'empty cell')}.")
        )
    if layout.n.max() > 1:
        notes.append(info("replicates", "Replicates were first reduced to each cell's median."))
    if options.iterations is None and not fit.converged:
        notes.append(
            caution("not-converged", f"The polish had not settled after {MOST_POLISHES:,} rounds.")
        )
    if np.isnan(slope):
        message = "There is no slope: the overall value, or every effect of one factor, is zero."
        notes.append(info("no-slope", message))
    else:
        message = (
            "The suggested power is unstable when one factor is weak. Before transforming, run "
            "check, which tests additivity and refits."
        )
        notes.append(caution("unstable-power", message))
    return notes


def _charts(
    sample: Sample, names: tuple[str, str], fit: Polish, comparison: Array, slope: float
) -> dict[str, Chart]:
    layout, response = sample.layout, sample.response.label
    rows, columns = (layout.partition((name,)) for name in names)
    down, across = (layout.labels((name,)) for name in names)

    def effects() -> list[Panel]:
        return [
            Strip(
                levels,
                name,
                f"Effect on {response}",
                intervals=np.column_stack([np.minimum(effect, 0), effect, np.maximum(effect, 0)]),
                rules=[Rule(0)],
            )
            for name, levels, effect in zip(
                names, (down, across), (fit.rows, fit.columns), strict=True
            )
        ]

    def heat() -> list[Panel]:
        limits.MATRIX.check(rows.count * columns.count, "This heat map")
        table = np.full((rows.count, columns.count), np.nan)
        table[rows.index, columns.index] = fit.residuals
        return [Heat(table, down, across, *names, "Residual", centred=True)]

    def box() -> list[Panel]:
        panel = boxes(sorted_within(fit.residuals, columns), columns.sizes)
        return [
            replace(
                panel, levels=across, level_label=names[1], value_label="Residual", rules=[Rule(0)]
            )
        ]

    def diagnostic() -> list[Panel]:
        ends = np.array([comparison.min(), comparison.max()])
        line = Series(
            ends, fit.residuals.mean() + slope * (ends - comparison.mean()), style="guide"
        )
        return [Scatter([Series(comparison, fit.residuals), line], "Comparison value", "Residual")]

    return {
        "effects": Chart(f"Row and column effects on {response}, by median polish.", effects),
        "heatmap": Chart(f"Residuals of {response} from the median polish.", heat),
        "box": Chart(f"Residuals of {response} from the median polish, by {names[1]}.", box),
        "comparison": Chart(
            "Residuals against comparison values: a slope suggests non-additivity.", diagnostic
        ),
    }


ANALYSIS = Analysis(analyse)
