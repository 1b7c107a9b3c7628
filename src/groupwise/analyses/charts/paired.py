"""The values of each pair or block, joined by a line."""

import numpy as np

from groupwise.analyses.charts.observed import axis_label, observed_means, shown_per
from groupwise.data.sample import Sample
from groupwise.findings.charts import Chart, Panel, Scatter, Series
from groupwise.request.formula import Term, term_name

#: More lines than this would be one grey patch.
_MOST_LINES = 200


def paired_chart(sample: Sample, factor: Term, unit: Term) -> Chart:
    """Return the chart with a line for each `unit` across the levels of `factor`."""
    layout, name = sample.layout, term_name(unit)

    def panels() -> list[Panel]:
        units, levels = layout.partition(unit), layout.partition(factor)
        both = layout.partition({*unit, *factor})
        table = np.full((units.count, levels.count), np.nan)
        means = observed_means(sample.cells, layout.n, both) * shown_per(sample)
        table[units.index[both.members], levels.index[both.members]] = means
        x = np.arange(levels.count)
        shown = table[np.unique(np.linspace(0, units.count - 1, _MOST_LINES).round().astype(int))]
        series = [Series(x, y, style="guide") for y in shown]
        series.insert(0, Series(np.tile(x, len(shown)), shown.ravel()))
        series.insert(1, Series(x, np.nanmean(table, axis=0), style="both"))
        return [Scatter(series, term_name(factor), axis_label(sample), layout.labels(factor))]

    caption = f"A grey line joins the values of each {name}, and squares mark their averages."
    if layout.count(unit) > _MOST_LINES:
        caption += f" An even sample of {_MOST_LINES} lines is drawn."
    return Chart(caption, panels)
