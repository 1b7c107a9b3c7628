"""Charts of a fitted model: the data with their lines, and predicted effects in order."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.links import Link
from groupwise.data.sample import Sample
from groupwise.distributions._classical import t_isf
from groupwise.findings.charts import Chart, Panel, Rule, Scatter, Series, Strip
from groupwise.findings.tables import Table
from groupwise.model.mixed.records import Records
from groupwise.request.formula import Response, Term, term_name

#: More points, lines or ranked levels than these could not be told apart on a page.
_MOST_POINTS, _MOST_LINES, _MOST_RANKED = 3_000, 60, 60
#: Enough points for a curve to look smooth.
_CURVE_POINTS = 40


def lines_chart(sample: Sample, term: Term, lines: Callable[[str], tuple[Array, Array]]) -> Chart:
    """Return the chart of the response against each covariate, with a line for each treatment.

    `lines` gives, for a covariate, each treatment's adjusted mean and slope.
    """

    def panel(name: str, x: Array, centre: float) -> Scatter:
        groups, y = sample.row_groups(term), sample.rows.values
        labels = sample.layout.labels(term) if term else [""]
        means, slopes = lines(name)
        members = groups.split()
        if groups.count > _MOST_LINES:
            labels, members = [""], [groups.order]
            means, slopes = means.mean(keepdims=True), slopes.mean(keepdims=True)
        series = []
        for label, rows, mean, slope in zip(labels, members, means, slopes, strict=True):
            ends = np.array([x[rows].min(), x[rows].max()])
            shown = rows[:: 1 + y.size // _MOST_POINTS]
            line = ends, mean + slope * (ends - centre)
            series.append(Series(x[shown], y[shown], label, line=line))
        return Scatter(series, name, sample.response.label, legend=term_name(term))

    def panels() -> Sequence[Panel]:
        centred, centres = Records.of_rows(sample).covariates, sample.rows.centre
        assert centres is not None
        return [
            panel(name, centred[name] + at, at) for name, at in zip(centred, centres, strict=True)
        ]

    caption = f"{sample.response.label} as observed, with the fitted lines"
    if sample.layout.count(term) > _MOST_LINES:
        caption += " averaged over the treatments"
    if len(sample.formula.covariates) > 1 or len(term) < len(sample.formula.factors):
        caption += "; the lines hold the other terms at their means"
    return Chart(f"{caption}.", panels)


def predictions_chart(predictions: Callable[[], Table], response: str, alpha: float) -> Chart:
    """Return the chart of each random term's predicted effects in order, with their limits."""

    def panel(term: str, table: Table) -> Strip:
        order = np.argsort(-table["effect"], kind="stable")
        label = term
        if order.size > _MOST_RANKED:
            label += f" (the highest and lowest {_MOST_RANKED // 2} of {order.size:,})"
            order = np.concatenate([order[: _MOST_RANKED // 2], order[-_MOST_RANKED // 2 :]])
        effect, margin = table["effect"][order], t_isf(alpha / 2, np.inf) * table["se"][order]
        return Strip(
            list(table["level"][order]),
            "",
            f"Predicted effect on {response}",
            intervals=np.column_stack([effect - margin, effect, effect + margin]),
            rules=[Rule(0)],
            title=label,
        )

    def panels() -> Sequence[Panel]:
        table = predictions()
        terms = dict.fromkeys(table["term"])
        return [panel(term, table.take(table["term"] == term)) for term in terms]

    limits = f"{100 * (1 - alpha):g}% prediction limits"
    return Chart(f"Predicted effects (BLUPs) in order, with {limits}.", panels)


def with_curves(lines: Chart, link: Link, response: Response) -> Chart:
    """Return a chart of lines on a link's scale as curves in the data's own units."""

    def curved(series: Series) -> Series:
        assert series.line is not None
        x, eta = (np.linspace(first, last, _CURVE_POINTS) for first, last in series.line)
        return replace(series, y=series.y * link.per, line=(x, link.shown(eta)))

    def panels() -> Sequence[Panel]:
        label = f"{response.column} (%)" if link.in_per_cents else response.label
        drawn = (panel for panel in lines.panels if isinstance(panel, Scatter))
        return [replace(p, series=list(map(curved, p.series)), y_label=label) for p in drawn]

    return Chart(lines.caption.replace("lines", "curves"), panels)
