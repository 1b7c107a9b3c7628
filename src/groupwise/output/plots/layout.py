"""How a chart is arranged: its order, its columns of panels, and which way the levels run."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.errors import BadInputError, quoted
from groupwise.findings.charts import Bars, Chart, Panel
from groupwise.output.plots import by_level
from groupwise.output.plots.by_level import ByLevel
from groupwise.output.plots.look import Look
from groupwise.output.plots.sheet import INCH, MILLIMETRE, Sheet, sheet_of


def laid_out(chart: Chart, look: Look, space: tuple[float, float] | None = None) -> Sheet:
    """In the size that `look` asks for; else in `space`; else in the size that suits it."""
    whole = [_ordered(panel, look.order) if look.order else panel for panel in chart.panels]
    if space:
        return _best(whole, look, *space)
    panels = [piece for panel in whole for piece in _pieces(panel)]
    if len(panels) > len(whole):
        columns, width = min(len(panels), 4), 9.6 * INCH
    else:
        is_mixed = len(panels) > 4 and len(set(map(type, panels))) > 1
        columns = min(len(panels), 2 if len(panels) == 4 or is_mixed else 3)
        width = (6.0 if columns == 1 else 7.2) * INCH
    upright = _side_by_side(panels, width / columns)
    if look.size is None:
        return sheet_of(panels, look, columns, upright, width, None)
    across, down = look.size
    for growth in 1.1 ** np.arange(40):
        for size in ((across, down * growth), (across * growth, down * growth)):
            wide, high = size if growth == 1 else map(math.ceil, size)
            sheet = _best(panels, look, wide * MILLIMETRE, high * MILLIMETRE, upright)
            if sheet.readable and growth == 1:
                return sheet
            if sheet.readable:
                raise BadInputError(
                    f"At {across:g} by {down:g} mm this plot has no room for readable text. "
                    f"Give it a size of {wide}, {high} or more, or draw fewer levels or panels."
                )
    raise BadInputError("This plot has too much in it for a set size. Leave out 'size'.")


def narrow(chart: Chart) -> Sheet | None:
    """For half of a page, or a phone; None if it needs more."""
    panels, width = chart.panels, 4.8 * INCH
    if len(panels) > 4 or any(len(p.levels) > 30 for p in panels if isinstance(p, ByLevel)):
        return None
    columns = 2 if len(panels) == 4 else len(panels)
    sheet = sheet_of(panels, Look(), columns, _side_by_side(panels, width / columns), width, None)
    return sheet if sheet.readable and sheet.boxes[0].width > INCH else None


def _best(
    panels: Sequence[Panel], look: Look, width: float, height: float, upright: bool | None = None
) -> Sheet:
    """The first arrangement that can be read, trying panels of a pleasant shape first."""

    def oddness(columns: int) -> float:
        rows = math.ceil(len(panels) / columns)
        shape = (width / columns) / (height / rows)
        return abs(math.log(shape / 1.1)) + (rows * columns - len(panels)) / len(panels)

    choices = sorted(range(1, len(panels) + 1), key=oddness)[:3]
    if upright is None:
        upright = _side_by_side(panels, width / choices[0])
    tried = []
    for turn in (upright, not upright):
        for columns in choices:
            tried.append(sheet_of(panels, look, columns, turn, width, height))
            if tried[-1].readable:
                return tried[-1]
    return tried[0]


def _ordered(panel: Panel, order: Sequence[str]) -> Panel:
    if not isinstance(panel, ByLevel):
        raise BadInputError("This kind of plot has no axis of levels. Leave out 'order'.")
    place = {level: at for at, level in enumerate(order)}
    if isinstance(panel, Bars) and panel.series and set(panel.series) <= set(order):
        panel = panel.turned().take(np.argsort([place[name] for name in panel.series])).turned()
        if not set(panel.levels) <= set(order):
            return panel
    if not set(panel.levels) <= set(order):
        raise BadInputError(f"'order' must name every level: {quoted(panel.levels, 30)}.")
    return panel.take(np.argsort([place[level] for level in panel.levels]))


def _pieces(panel: Panel) -> list[Panel]:
    """A long list of levels runs on in further columns."""
    if not isinstance(panel, ByLevel) or not 75 < len(panel.levels) <= by_level.MOST_NAMED:
        return [panel]
    first, *rest = np.array_split(np.arange(len(panel.levels)), math.ceil(len(panel.levels) / 75))
    return [panel.take(first), *(replace(panel.take(part), title="") for part in rest)]


def _side_by_side(panels: Sequence[Panel], width: float) -> bool:
    return all(by_level.side_by_side(p, width - 45, 9) for p in panels if isinstance(p, ByLevel))
