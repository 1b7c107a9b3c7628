"""The six panels that are usual for a gauge study; fewer, if it is nested or has one operator."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from groupwise.analyses.charts.observed import box_panel, interaction_panel
from groupwise.analyses.laboratory.gauge import control
from groupwise.analyses.laboratory.gauge.control import ControlChart
from groupwise.analyses.laboratory.gauge.study import Study
from groupwise.arrays import Array
from groupwise.findings.charts import Bars, Chart, Panel, Rule, Scatter, Series
from groupwise.findings.numbers import figure
from groupwise.findings.tables import Table

_BARS = {"gauge": "Gauge", "repeatability": "Repeat.", "reproducibility": "Reprod.", "part": "Part"}
_SHARES = {
    "contribution": "% contribution",
    "study_variation": "% study variation",
    "tolerance": "% tolerance",
}


def charts(study: Study, table: Table) -> dict[str, Chart]:
    """Return the charts by kind: 'gauge' holds every panel, and each is also a kind of its own."""
    label, found = study.sample.response.label, {}

    def add(kind: str, title: str, caption: str, panel: Callable[[], Panel]) -> None:
        found[kind] = Chart(f"{title}: {caption}", lambda: [replace(panel(), title=title)])

    add(
        "components",
        "Components of variation",
        "the lines at 10% and 30% judge the gauge's share of study variation and of tolerance.",
        lambda: _components(table),
    )
    add(
        "ranges",
        "Range chart",
        "the range of each set of trials should lie inside the control limits.",
        lambda: _control_panel(study, control.range_chart(study), f"Range of {label}"),
    )
    add(
        "means",
        "Mean chart",
        "the limits show the gauge's noise, so a good gauge puts most means outside them.",
        lambda: _control_panel(study, control.mean_chart(study), f"Mean {label}"),
    )
    add(
        "parts",
        "Readings by part",
        "each part's should lie close together, around the line of means.",
        lambda: _readings(study),
    )
    if study.operator is not None:
        add(
            "operators",
            "Readings by operator",
            "boxes show quartiles, and should be level with each other.",
            lambda: box_panel(study.sample, study.operator_term),
        )
    if study.is_crossed:
        add(
            "interaction",
            "Operators by part",
            "lines that are apart show a bias; lines that are not parallel, an interaction.",
            lambda: interaction_panel(study.sample, study.part_term, study.operator_term),
        )
    each = list(found.values())
    whole = Chart(
        "A good gauge has short bars beside those of the parts, every range inside its control "
        "limits, most means outside theirs, and readings of each part that lie close together.",
        lambda: [panel for chart in each for panel in chart.panels],
    )
    return {"gauge": whole, **found}


def _components(table: Table) -> Bars:
    shown = table.take(np.isin(table["source"], list(_BARS)))
    shares = [name for name in _SHARES if np.isfinite(shown[name]).any()]
    return Bars(
        [_BARS[source] for source in shown["source"]],
        "Source",
        "Per cent",
        np.column_stack([shown[name] for name in shares]),
        series=[_SHARES[name] for name in shares],
        legend="Share",
        rules=[Rule(10, "10%", dashed=True), Rule(30, "30%", dashed=True)],
    )


def _control_panel(study: Study, chart: ControlChart, label: str) -> Scatter:
    """Return a control chart that shows each operator's parts in turn."""
    layout = study.sample.layout
    cells = layout.partition((*study.operator_term, study.part)).members
    operators = layout.partition(study.operator_term).index[cells]
    x = np.arange(cells.size)
    series = [
        Series(x[operators == at], chart.values[cells][operators == at], name, "both")
        for at, name in enumerate(layout.labels(study.operator_term) or [""])
    ]
    rules = []
    for line, is_limit in ((chart.lower, True), (chart.centre, False), (chart.upper, True)):
        if np.nanmin(line) < np.nanmax(line):
            series.append(_steps(line[cells]))
        else:
            at = float(np.nanmax(line))
            like = float(np.nanmax(chart.upper - chart.lower))
            rules.append(Rule(at, figure(at, like) if at else "", dashed=is_limit))
    parts = layout.labels([study.part], cells)
    return Scatter(series, study.part, label, parts, study.operator or "", rules)


def _steps(heights: Array) -> Series:
    """Return a control limit that differs from cell to cell, as a stepped line."""
    edges = np.add.outer(np.arange(heights.size), [-0.4, 0.4]).ravel()
    return Series(edges, heights.repeat(2), style="guide")


def _readings(study: Study) -> Scatter:
    layout, boxes = study.sample.layout, box_panel(study.sample, study.part_term)
    assert boxes.points is not None
    means = layout.partition(study.part_term).mean(control.mean_chart(study).values, layout.n)
    series = [Series(*boxes.points), Series(np.arange(means.size), means, style="guide")]
    return Scatter(series, boxes.level_label, boxes.value_label, boxes.levels)
