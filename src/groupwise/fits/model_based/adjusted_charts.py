"""Charts of a fitted model: the data with their lines, and predicted effects in order."""

from collections.abc import Callable, Sequence

import numpy as np

from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.distributions._classical import t_isf
from groupwise.findings.charts import Chart, Panel, Rule, Scatter, Series, Strip
from groupwise.findings.tables import Table
from groupwise.model.mixed.records import Records
from groupwise.request.formula import Term, term_name

_MOST_POINTS, _MOST_LINES, _MOST_RANKED = 3_000, 60, 60


def lines_chart(sample: Sample, term: Term, lines: Callable[[str], tuple[Array, Array]]) -> Chart:
    """`lines` gives, for a covariate, each treatment's adjusted mean and slope."""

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
