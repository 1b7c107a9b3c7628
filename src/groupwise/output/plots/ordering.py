"""The order in which a picture shows levels: the user's, or else the one that a reader expects.

Tables keep the levels' own order.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.errors import BadInputError, NotApplicableError, quoted
from groupwise.findings.charts import Bars, Panel, Scatter, Strip
from groupwise.output.plots.by_level import ByLevel
from groupwise.reading.columns.expected_order import expected_order


def ordered(panel: Panel, order: Sequence[str] | None) -> Panel:
    """Return a panel with its levels in order, and any control marked."""
    panel = _as_asked(panel, order) if order else _as_expected(panel)
    if not isinstance(panel, Strip | Bars) or panel.control is None:
        return panel
    control = panel.control

    def marked(name: str) -> str:
        return f"{name} (control)" if name == control and "control" not in name.lower() else name

    if isinstance(panel, Bars) and panel.series:
        return replace(panel, series=list(map(marked, panel.series)))
    if isinstance(panel, Strip):
        brackets = [b._replace(one=marked(b.one), other=marked(b.other)) for b in panel.brackets]
        panel = replace(panel, brackets=brackets)
    return replace(panel, levels=list(map(marked, panel.levels)))


def _as_expected(panel: Panel) -> Panel:
    if isinstance(panel, Scatter) and panel.x_levels and not panel.in_order:
        return panel.take(expected_order(panel.x_levels))
    if not isinstance(panel, Strip | Bars):
        return panel
    control = panel.control
    if isinstance(panel, Bars) and panel.series:
        if panel.legend not in panel.in_order:
            panel = panel.turned().take(expected_order(panel.series, control)).turned()
        control = None
    if panel.level_label in panel.in_order:
        return panel
    return panel.take(expected_order(panel.levels, control))


def _as_asked(panel: Panel, order: Sequence[str]) -> Panel:
    """Return a panel with its levels, or the series of its bars, in the user's order."""
    if not isinstance(panel, ByLevel):
        raise NotApplicableError("This kind of plot has no axis of levels. Leave out 'order'.")
    place = {level: at for at, level in enumerate(order)}
    if isinstance(panel, Bars) and panel.series and set(panel.series) <= set(order):
        panel = panel.turned().take(np.argsort([place[name] for name in panel.series])).turned()
        if not set(panel.levels) <= set(order):
            return panel
    if not set(panel.levels) <= set(order):
        raise BadInputError(f"'order' must name every level: {quoted(panel.levels, 30)}.")
    return panel.take(np.argsort([place[level] for level in panel.levels]))
