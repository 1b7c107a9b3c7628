"""The fitted lines of a model with a link, as curves in the data's own units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.comparisons.links import Link
from groupwise.findings.charts import Chart, Panel, Scatter, Series
from groupwise.request.formula import Response

_POINTS = 40


def with_curves(lines: Chart, link: Link, response: Response) -> Chart:
    def curved(series: Series) -> Series:
        assert series.line is not None
        x, eta = (np.linspace(first, last, _POINTS) for first, last in series.line)
        return replace(series, y=series.y * link.per, line=(x, link.shown(eta)))

    def panels() -> Sequence[Panel]:
        label = f"{response.column} (%)" if link.in_per_cents else response.label
        drawn = (panel for panel in lines.panels if isinstance(panel, Scatter))
        return [replace(p, series=list(map(curved, p.series)), y_label=label) for p in drawn]

    return Chart(lines.caption.replace("lines", "curves"), panels)
