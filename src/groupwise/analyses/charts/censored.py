"""The Kaplan-Meier curves of data with reporting limits."""

from collections.abc import Mapping, Sequence

import numpy as np

from groupwise.analyses.charts.observed import spans_decades
from groupwise.data.sample import Sample
from groupwise.findings.charts import Chart, Rule, Scatter, Series
from groupwise.model.ranks.censored import KaplanMeier
from groupwise.request.formula import Term, term_name

#: Finer steps than these could not be seen.
_STEPS = 300
#: With more reporting limits than this, their lines would hide the curves.
_MOST_RULES = 6


def curves_chart(
    sample: Sample,
    term: Term,
    curves: Sequence[KaplanMeier],
    upward: bool,
    limits: Mapping[float, str],
) -> Chart:
    """Return the chart of each group's curve, with the values upright as in the quantile plot.

    `upward` says that the limits are upper ones, and `limits` gives the label of each.
    """
    response = sample.response.label
    caption = (
        f"Kaplan-Meier estimates of the distribution of {response}, by {term_name(term)}. A curve "
        "ends at its group's last measured value; any rest lies beyond a limit."
    )
    rules = [Rule(at, text, dashed=True) for at, text in limits.items()]
    if len(rules) > _MOST_RULES:
        rules = []
    if rules:
        caption += " Dashed lines are the reporting limits."

    def panel() -> list[Scatter]:
        named = zip(curves, sample.layout.labels(term), strict=True)
        series = [_stairs(curve, name, upward) for curve, name in named]
        x_label = "Estimated share of values at or below"
        return [
            Scatter(
                series,
                x_label,
                response,
                legend=term_name(term),
                rules=rules,
                log=spans_decades(sample),
            )
        ]

    return Chart(caption, panel)


def _stairs(curve: KaplanMeier, name: str, upward: bool) -> Series:
    """Return one Kaplan-Meier curve as a stepped line."""
    size = curve.values.size
    if not size:
        return Series(np.empty(0), np.empty(0), f"{name} (none measured)", "line")
    shown = np.unique(np.linspace(0, size - 1, _STEPS).round().astype(int))
    beyond = np.repeat(np.concatenate([[1], curve.beyond[shown]]), 2)[1:-1]
    return Series(1 - beyond if upward else beyond, np.repeat(curve.values[shown], 2), name, "line")
