"""How a chart is arranged: its order, its columns of panels, and which way the levels run."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.errors import BadInputError, TooLargeError
from groupwise.findings.charts import Chart, Heat, Panel
from groupwise.output.plots import by_level, heat
from groupwise.output.plots.by_level import ByLevel
from groupwise.output.plots.look import Look
from groupwise.output.plots.ordering import ordered
from groupwise.output.plots.sheet import INCH, MILLIMETRE, Sheet, sheet_of

#: At 9 points each, this many levels fill the height of a page.
_LEVELS_IN_A_COLUMN = 75
#: A sheet grows to this width, about that of A3 paper on its side, before its texts shrink.
_WIDEST = 16 * INCH


def laid_out(chart: Chart, look: Look, space: tuple[float, float] | None = None) -> Sheet:
    """Arrange a chart on a sheet.

    The sheet fills `space`, in points, if that is given; else it has the size that `look` asks for,
    or the size that suits it. A size that leaves the text unreadable is refused.
    """
    whole = [ordered(panel, look.order) for panel in chart.panels]
    if space:
        return _first_readable(whole, look, *space)
    panels = [piece for panel in whole for piece in _pieces(panel)]
    if len(panels) > len(whole):
        columns, width = min(len(panels), 4), 9.6 * INCH
    else:
        is_mixed = len(panels) > 4 and len(set(map(type, panels))) > 1
        columns = min(len(panels), 2 if len(panels) == 4 or is_mixed else 3)
        width = (6.0 if columns == 1 else 7.2) * INCH
        width = max(width, min(columns * max(map(_width_for_texts, panels)), _WIDEST))
    upright = _side_by_side(panels, width / columns)
    if look.size is None:
        return sheet_of(panels, look, columns, upright, width, None)
    across, down = look.size
    if down is None:
        return _of_width(panels, look, across, upright)
    # Larger sizes are tried only so that the refusal can name one that works.
    for growth in 1.1 ** np.arange(40):
        for size in ((across, down * growth), (across * growth, down * growth)):
            wide, high = size if growth == 1 else map(math.ceil, size)
            sheet = _first_readable(panels, look, wide * MILLIMETRE, high * MILLIMETRE, upright)
            if sheet.readable and growth == 1:
                return sheet
            if sheet.readable:
                raise BadInputError(
                    f"At {across:g} by {down:g} mm this plot has no room for readable text. "
                    f"Give it a size of {wide}, {high} or more, or draw fewer levels or panels."
                )
    raise TooLargeError("This plot has too much in it for a set size. Leave out 'size'.")


def _width_for_texts(panel: Panel) -> float:
    """Return the width that a panel needs for the texts in its cells, with its margins."""
    if not isinstance(panel, Heat) or panel.texts is None:
        return 0
    return len(panel.columns) * heat.cell_size(panel)[0] + (60 if panel.areas else 140)


def _of_width(panels: Sequence[Panel], look: Look, across: float, upright: bool) -> Sheet:
    """Return the lowest sheet of this width in millimetres that can be read, with whole names."""
    width, readable = across * MILLIMETRE, []
    for height in min(0.72 * width, 3.6 * INCH) * 1.15 ** np.arange(16):
        sheet = _first_readable(panels, look, width, height, upright)
        if sheet.readable and sheet.has_whole_names:
            return sheet
        readable += [sheet] if sheet.readable else []
    if not readable:
        raise BadInputError(
            f"At {across:g} mm wide this plot has no room for readable text. Make it wider, or "
            "draw fewer levels or panels."
        )
    return readable[0]


def narrow(chart: Chart) -> Sheet | None:
    """Return a chart arranged for half of a page or a phone; or None if it needs more room."""
    panels, width = [ordered(panel, None) for panel in chart.panels], 4.8 * INCH
    if len(panels) > 4 or any(len(p.levels) > 30 for p in panels if isinstance(p, ByLevel)):
        return None
    columns = 2 if len(panels) == 4 else len(panels)
    sheet = sheet_of(panels, Look(), columns, _side_by_side(panels, width / columns), width, None)
    return (
        sheet if sheet.readable and sheet.has_whole_names and sheet.boxes[0].width > INCH else None
    )


def _first_readable(
    panels: Sequence[Panel], look: Look, width: float, height: float, upright: bool | None = None
) -> Sheet:
    """Return the first arrangement in this size that can be read, with whole names if any has.

    Numbers of columns are tried first if they make the panels nearly square and leave few gaps.
    """

    def misfit(columns: int) -> float:
        rows = math.ceil(len(panels) / columns)
        shape = (width / columns) / (height / rows)
        return abs(math.log(shape / 1.1)) + (rows * columns - len(panels)) / len(panels)

    choices = sorted(range(1, len(panels) + 1), key=misfit)[:3]
    if upright is None:
        upright = _side_by_side(panels, width / choices[0])
    tried = []
    for turn in (upright, not upright):
        for columns in choices:
            tried.append(sheet_of(panels, look, columns, turn, width, height))
            if tried[-1].readable and tried[-1].has_whole_names:
                return tried[-1]
    return next((sheet for sheet in tried if sheet.readable), tried[0])


def _pieces(panel: Panel) -> list[Panel]:
    """Split a panel with a long list of levels into several, which stand as columns."""
    if (
        not isinstance(panel, ByLevel)
        or not _LEVELS_IN_A_COLUMN < len(panel.levels) <= by_level.MOST_NAMED
    ):
        return [panel]
    count = len(panel.levels)
    first, *rest = np.array_split(np.arange(count), math.ceil(count / _LEVELS_IN_A_COLUMN))
    return [panel.take(first), *(replace(panel.take(part), title="") for part in rest)]


def _side_by_side(panels: Sequence[Panel], width: float) -> bool:
    """Say whether every panel's levels fit across this width, less 45 points for the axis."""
    return all(by_level.side_by_side(p, width - 45, 9) for p in panels if isinstance(p, ByLevel))
