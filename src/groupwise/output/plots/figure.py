"""A sheet as a Matplotlib figure, with no `pyplot` state and no change to the user's settings."""

import io
import math
import threading
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from groupwise.errors import TooLargeError
from groupwise.output.plots.axes import PLAIN, box_look, curve_look, paint
from groupwise.output.plots.legend import AFTER_SWATCH, BETWEEN_COLUMNS, BETWEEN_ROWS, SWATCH
from groupwise.output.plots.sheet import INCH, Sheet

#: At four bytes each, a picture of this many takes 400 MB to draw.
_MOST_PIXELS = 100_000_000
#: Matplotlib's settings are global, and it does not promise to render from several threads.
_RENDERING = threading.Lock()


class NotebookFigure(Figure):
    """A figure that a notebook shows although `pyplot` never saw it."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, format="png", dpi=110)


def figure_of(sheet: Sheet, dpi: float | None, adapting: bool) -> Figure:
    """Paint a sheet on a new figure.

    An `adapting` figure arranges itself again whenever it is drawn, so that it can be edited.
    """
    layout: Any = "constrained" if adapting else "none"
    inches = sheet.width / INCH, sheet.height / INCH
    figure = NotebookFigure(figsize=inches, dpi=dpi, layout=layout)
    grid = figure.add_gridspec(math.ceil(len(sheet.frames) / sheet.columns), sheet.columns)
    axes = [figure.add_subplot(grid[at]) for at in range(len(sheet.frames))]
    for ax, bounds in zip(axes, _bounds(sheet), strict=True):
        ax.set_position(bounds)
        ax.set_in_layout(True)
    _fill(sheet, axes, figure)
    return figure


def draw_on(ax: Axes, sheet: Sheet) -> Figure:
    """Paint a sheet on the user's axes, as insets if it has several frames. Return their figure."""
    if len(sheet.frames) == 1:
        _fill(sheet, [ax], ax)
    else:
        ax.set_axis_off()
        _fill(sheet, [ax.inset_axes(bounds) for bounds in _bounds(sheet)], ax)
    return ax.figure.figure


def space_of(ax: Axes) -> tuple[float, float]:
    """Return the width and height of the axes, in points."""
    extent, points = ax.get_window_extent(), INCH / ax.figure.dpi
    return extent.width * points, extent.height * points


def png(sheet: Sheet, dpi: float) -> bytes:
    """Return a sheet as the bytes of a PNG file."""
    pixels = np.round(np.array([sheet.width, sheet.height]) / INCH * dpi)
    if pixels.prod() > _MOST_PIXELS:
        raise TooLargeError(
            f"This picture would have {pixels.prod():,.0f} pixels, and the limit is "
            f"{_MOST_PIXELS:,}. Lower 'dpi', or save it as .pdf or .svg."
        )
    figure = figure_of(sheet, dpi, adapting=False)
    figure.set_size_inches(*(pixels + 0.01) / dpi)  # Matplotlib would drop part of a pixel
    return _rendered(figure, format="png", dpi=dpi)


def pdf(sheet: Sheet, dpi: float) -> bytes:
    """Return a sheet as the bytes of a PDF file, with no date, so that it repeats exactly."""
    figure = figure_of(sheet, None, adapting=False)
    return _rendered(figure, format="pdf", dpi=dpi, metadata={"CreationDate": None})


def _rendered(figure: Figure, **how: Any) -> bytes:
    """Return the bytes that `savefig` writes, at the figure's own size whatever the settings."""
    stream = io.BytesIO()
    with _RENDERING:
        # Journals refuse Type 3 fonts, and there is no other way to ask for TrueType.
        before = matplotlib.rcParams["pdf.fonttype"]
        if how["format"] == "pdf":
            matplotlib.rcParams["pdf.fonttype"] = 42
        try:
            figure.savefig(stream, bbox_inches=figure.bbox_inches.frozen(), **how)
        finally:
            if how["format"] == "pdf":
                matplotlib.rcParams["pdf.fonttype"] = before
    return stream.getvalue()


def _bounds(sheet: Sheet) -> list[tuple[float, float, float, float]]:
    """Return each frame's left, bottom, width and height, as shares of the sheet."""
    return [
        (
            box.left / sheet.width,
            1 - (box.top + box.height) / sheet.height,
            box.width / sheet.width,
            box.height / sheet.height,
        )
        for box in sheet.boxes
    ]


def _fill(sheet: Sheet, axes: Sequence[Axes], whole: Figure | Axes) -> None:
    """Paint each frame on its axes, and the legend on `whole`, which holds them all."""
    for ax, frame, box in zip(axes, sheet.frames, sheet.boxes, strict=True):
        paint(ax, frame, box, sheet.size)
    legend = sheet.legend
    if legend is None:
        return
    place: dict[str, Any] = {
        "loc": "outside upper center" if whole is axes[0].figure else "upper center"
    }
    if len(axes) == 1:  # it follows the frame, wherever that is moved
        whole, box, own = axes[0], sheet.boxes[0], sheet.legend_box
        if legend.beside:
            corner, loc, right, up = (1.0, 1), "upper left", own.left - box.left - box.width, 0.0
        else:
            corner, loc = (0.5, 1), "lower center"
            right = own.left + own.width / 2 - box.left - box.width / 2
            up = box.top - own.top - own.height + BETWEEN_ROWS * legend.size
        moved = ScaledTranslation(right / INCH, up / INCH, whole.figure.dpi_scale_trans)
        place = {"loc": loc, "bbox_to_anchor": corner, "bbox_transform": whole.transAxes + moved}
    drawn = whole.legend(
        [
            Line2D([], [], **curve_look(pen)) if pen.marker else Patch(**box_look(pen))
            for pen in legend.pens
        ],
        ["." for _ in legend.pens],  # given directly, a name with a leading "_" would be hidden
        title=legend.title,
        fontsize=legend.size,
        title_fontsize=legend.size,
        alignment="left",
        ncols=legend.columns,
        frameon=False,
        borderpad=0,
        borderaxespad=0 if len(axes) == 1 else 0.4,
        handlelength=SWATCH,
        handletextpad=AFTER_SWATCH,
        columnspacing=BETWEEN_COLUMNS,
        labelspacing=BETWEEN_ROWS,
        **place,
    )
    drawn.get_title().set(**PLAIN)
    for text, label in zip(drawn.get_texts(), legend.labels, strict=True):
        text.set(text=label, **PLAIN)
