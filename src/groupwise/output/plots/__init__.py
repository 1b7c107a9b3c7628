"""Charts as Matplotlib figures, without any `pyplot` state."""

import io
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from groupwise.errors import GroupwiseError, quoted
from groupwise.findings.charts import Bars, Chart, Heat, Panel, Scatter, Sets, Strip
from groupwise.output.plots import bars, by_level, scatter
from groupwise.output.plots.style import SETTINGS, wrapped

_PAGE = 7.2  # inches


class NotebookFigure(Figure):
    """A notebook shows it although `pyplot` never saw it."""

    def _repr_png_(self) -> bytes:
        return image(self, "png", dpi=110)


def draw(chart: Chart, ax: Axes | None = None, order: Sequence[str] | None = None) -> Figure:
    panels = [_ordered(panel, order) if order else panel for panel in chart.panels]
    pieces = [piece for panel in panels for piece in (_pieces(panel) if ax is None else [panel])]
    columns = _columns(pieces, split=len(pieces) > len(panels))
    rows = math.ceil(len(pieces) / columns)
    width = 6.0 if columns == 1 else (9.6 if len(pieces) > len(panels) else _PAGE) / columns
    with matplotlib.rc_context(SETTINGS):
        if ax is None:
            height = max(_height(piece, width) for piece in pieces)
            figure: Figure = NotebookFigure(
                figsize=(width * columns, height * rows),
                layout=ConstrainedLayoutEngine(wspace=0.07),
            )
            axes = [figure.add_subplot(rows, columns, at + 1) for at in range(len(pieces))]
        else:
            figure = ax.figure.figure
            width = ax.get_position().width * figure.get_figwidth() / columns
            axes = _inside(ax, rows, columns, len(pieces))
        for piece, each in zip(pieces, axes, strict=True):
            _draw_panel(each, piece, width)
        _share_scales(pieces, axes, width, columns)
    return figure


def image(figure: Figure, extension: str, dpi: int = 200) -> bytes:
    stream = io.BytesIO()
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        if extension == "svg":  # its text stays text, which the viewer's own fonts draw
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=extension, dpi=dpi, metadata=undated.get(extension))
    return stream.getvalue()


def _ordered(panel: Panel, order: Sequence[str]) -> Panel:
    if not isinstance(panel, Strip | Sets | Bars):
        raise GroupwiseError("This kind of plot has no axis of levels. Leave out 'order'.")
    if not set(panel.levels) <= set(order):
        raise GroupwiseError(f"'order' must name every level: {quoted(panel.levels, 30)}.")
    place = {level: at for at, level in enumerate(order)}
    return panel.take(np.argsort([place[level] for level in panel.levels]))


def _pieces(panel: Panel) -> list[Panel]:
    """A long list of levels runs on in further columns."""
    if not isinstance(panel, Strip | Sets) or not 70 < len(panel.levels) <= by_level.MOST_NAMED:
        return [panel]
    parts = np.array_split(np.arange(len(panel.levels)), math.ceil(len(panel.levels) / 75))
    return [
        replace(panel.take(part), title=panel.title * (at == 0)) for at, part in enumerate(parts)
    ]


def _columns(pieces: Sequence[Panel], split: bool) -> int:
    if split:
        return min(len(pieces), 4)
    return min(len(pieces), 2 if len(pieces) == 4 else 3)


def _height(panel: Panel, width: float) -> float:
    usual = 3.6 if width > 4 else 3.0
    if isinstance(panel, Strip | Sets):
        return by_level.height(panel, width, usual)
    return max(usual, min(0.22 * len(panel.rows) + 1, 7)) if isinstance(panel, Heat) else usual


def _inside(ax: Axes, rows: int, columns: int, count: int) -> list[Axes]:
    if count == 1:
        return [ax]
    ax.set_axis_off()
    corners = ((at % columns / columns, 1 - (at // columns + 1) / rows) for at in range(count))
    return [
        ax.inset_axes((x + 0.15 / columns, y + 0.1 / rows, 0.8 / columns, 0.75 / rows))
        for x, y in corners
    ]


def _draw_panel(ax: Axes, panel: Panel, width: float) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    match panel:
        case Strip():
            by_level.strip(ax, panel, width)
        case Sets():
            by_level.sets(ax, panel, width)
        case Bars():
            bars.bars(ax, panel, width)
        case Scatter():
            scatter.scatter(ax, panel, width)
        case Heat():
            scatter.heat(ax, panel, width)
    lettered = isinstance(panel, Strip) and bool(panel.letters) and by_level.upright(panel, width)
    ax.set_title(wrapped(panel.title, int(width * 11), 3), pad=18 if lettered else 6)
    for text in ax.findobj(Text):  # a "$" in a name is no formula
        text.set_parse_math(False)


def _share_scales(
    pieces: Sequence[Panel], axes: Sequence[Axes], width: float, columns: int
) -> None:
    """Panels of one quantity get one scale, so that the eye can compare them."""
    strips = [piece for piece in pieces if isinstance(piece, Strip)]
    kinds = {(s.value_label, s.log, by_level.upright(s, width)) for s in strips}
    if len(strips) < max(len(pieces), 2) or len(kinds) > 1:
        return
    upright = kinds.pop()[2]
    ends = np.array([ax.get_ylim() if upright else ax.get_xlim() for ax in axes])
    for at, ax in enumerate(axes):
        (ax.set_ylim if upright else ax.set_xlim)(ends.min(), ends.max())
        if at % columns and len({s.level_label for s in strips}) == 1:
            ax.set_ylabel("")
            ax.tick_params(labelleft=not upright)
