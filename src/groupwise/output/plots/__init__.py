"""Charts as pictures.

A `Chart` holds panels of numbers. `arrangement` turns each panel into a `Frame` of plain marks, and
places the frames on a `Sheet`. Then `svg` or `figure` (Matplotlib) only paints the sheet.
"""

from typing import TYPE_CHECKING

from groupwise.errors import BadInputError
from groupwise.findings.charts import Chart
from groupwise.output.plots.arrangement import laid_out
from groupwise.output.plots.look import Look
from groupwise.output.plots.svg import svg

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["Look", "draw", "picture"]

#: The least that journals usually ask for.
_PRINT_DPI = 300


def draw(chart: Chart, look: Look, ax: "Axes | None" = None) -> "Figure":
    """Return a chart as a Matplotlib figure that can be edited: a new one, or that of `ax`."""
    from groupwise.output.plots import figure

    if ax is None:
        look = look.over(chart.look)
        return figure.figure_of(laid_out(chart, look), look.dpi, adapting=True)
    if look.size or look.dpi:
        raise BadInputError(
            "With 'ax' the figure is yours, and so are its size and dpi. Leave out 'ax', or those."
        )
    look, (width, height) = look.over(chart.look), figure.space_of(ax)
    if len(chart.panels) == 1:  # then the axes are the frame, and the labels lie outside it
        width, height = width + 50, height + 50
    return figure.draw_on(ax, laid_out(chart, look, (width, height)))


def picture(chart: Chart, look: Look, extension: str) -> bytes:
    """Return a chart as the bytes of a file, whose extension is "svg", "png" or "pdf"."""
    look = look.over(chart.look)
    sheet = laid_out(chart, look)
    if extension == "svg":
        return svg(sheet).encode()
    from groupwise.output.plots import figure

    render = figure.png if extension == "png" else figure.pdf
    return render(sheet, look.dpi or _PRINT_DPI)
