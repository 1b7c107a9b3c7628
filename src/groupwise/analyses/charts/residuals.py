"""The four plots of a stratum's residuals."""

from dataclasses import replace

import numpy as np

from groupwise.analyses.charts.observed import boxes, normal_curve
from groupwise.arrays import Array
from groupwise.data.ranks import sorted_within
from groupwise.findings.charts import Chart, Panel, Rule, Scatter, Series
from groupwise.model.linear.residual_strata import Stratum
from groupwise.request.formula import term_name

#: More points than this only blacken the plot and swell its file.
_DRAWN = 2_000
#: A quarter of a figure has room for this many labelled boxes.
_BOXED = 9
_ZERO = (Rule(0),)


def residual_chart(stratum: Stratum) -> Chart:
    """Return the chart of one stratum's residuals, whose panels are made only when drawn."""
    subject = f"Residuals of the means of {stratum.name}" if stratum.unit else "Residuals"
    if stratum.residuals.sample.response.is_counted:
        subject = "Deviance residuals"
    caption = (
        f"{subject} against fitted values, against normal quantiles, and by group or row; and "
        "their size against the fit. A sound model shows no curve, funnel or stray point."
    )
    if stratum.residuals.sample.response.is_counted:
        caption += " Small counts lie in bands, which is no fault."
    return Chart(caption, lambda: _panels(stratum))


def _panels(stratum: Stratum) -> list[Panel]:
    residuals = stratum.residuals
    values, fitted = residuals.values, residuals.fitted
    order = np.argsort(values)
    # An even sample by size, which keeps the extremes.
    shown = order[np.unique(np.linspace(0, values.size - 1, _DRAWN).round().astype(int))]
    label = f"Fitted {residuals.sample.response.label}"
    free = residuals.free if residuals.free.size else values
    curve = replace(normal_curve(np.sort(free)), style="points")
    ends = np.array([curve.x.min(), curve.x.max()])
    size = np.sqrt(np.abs(values[shown]) / (values.std() or 1))
    return [
        Scatter([Series(fitted[shown], values[shown])], label, "Residual", rules=_ZERO),
        Scatter(
            [curve, Series(ends, free.std() * ends, style="guide")], "Normal quantile", "Residual"
        ),
        _by_group_or_line(stratum, shown),
        Scatter([Series(fitted[shown], size)], label, "Root of |residual| / sd"),
    ]


def _by_group_or_line(stratum: Stratum, shown: Array) -> Panel:
    """Return the residuals as a box for each group or, with many groups, in the data's order."""
    sample, values = stratum.residuals.sample, stratum.residuals.values
    term = sample.formula.treatments or sample.formula.factors
    groups = sample.row_groups(term)
    if groups.count <= _BOXED:
        return replace(
            boxes(sorted_within(values, groups), groups.sizes),
            levels=sample.layout.labels(term),
            level_label=term_name(term),
            value_label="Residual",
            rules=_ZERO,
        )
    if stratum.unit:
        places, label = shown + 1, f"{stratum.name}, in order"
    else:
        places = sample.source.line_numbers(sample.rows.source_rows(shown))
        label = f"{sample.source.line_word.capitalize()} of the data"
    return Scatter([Series(places, values[shown])], label, "Residual", rules=_ZERO)
