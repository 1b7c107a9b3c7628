"""One frame on Matplotlib axes. Every size is stated, so that no global setting need change."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Rectangle
from matplotlib.ticker import Formatter, Locator, NullFormatter, NullLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from groupwise.output.plots.frame import (
    KEY_GAP,
    KEY_WIDTH,
    Area,
    Box,
    Curve,
    Dots,
    Frame,
    Mark,
    Shading,
    Spans,
    Words,
)
from groupwise.output.plots.margins import below_title
from groupwise.output.plots.scales import GAP, TICK, Scale, number_texts, round_numbers
from groupwise.output.plots.sheet import INCH
from groupwise.output.plots.style import GRID, RULE, WHITE, Pen, marker_edge

#: Settings for all text, so that a "$" in a name is not read as mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
#: Up to this many boxes are each a patch that the user can restyle.
_MOST_PATCHES = 60


class _RoundNumbers(Locator):
    """A locator of the same ticks as `Scale` has, which follows if the user sets other limits."""

    def __init__(self, steps: int) -> None:
        self.steps = steps

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = axis.get_view_interval()
        return round_numbers(low, high, self.steps, axis.get_scale() == "log")


class _Numbers(Formatter):
    """A formatter that writes ticks as `Scale` does."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        axis: Any = self.axis
        return number_texts(list(values), axis.get_scale() == "log")


def paint(ax: Axes, frame: Frame, box: Box, size: float) -> None:
    """Draw a frame on `ax`, whose size on the sheet is `box`, with text of `size` points."""
    if frame.shading:
        _shading(ax, frame.shading, box, size)
    if frame.x.log:
        ax.set_xscale("log")
    if frame.y.log:
        ax.set_yscale("log")
    _axis(ax.xaxis, frame.x, size)
    _axis(ax.yaxis, frame.y, size)
    ax.set(xlim=(frame.x.low, frame.x.high), ylim=(frame.y.low, frame.y.high), axisbelow=True)
    if frame.equal_scales:
        ax.set_aspect("equal")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines["bottom"].set_visible(frame.x.line)
    ax.spines["left"].set_visible(frame.y.line)
    for rule in frame.rules:
        if np.isfinite(rule.at):
            draw = ax.axhline if frame.upright else ax.axvline
            dashes = "--" if rule.dashed else "-"
            draw(rule.at, color=RULE.colour, lw=RULE.width, ls=dashes, zorder=1.5)
    for mark in [*frame.marks, *frame.margin_words(size)]:
        _mark(ax, mark, frame)
    ax.set_title(frame.title, y=1, pad=below_title(frame, size), size=size, va="bottom", **PLAIN)


def curve_look(pen: Pen) -> dict[str, Any]:
    """Return a pen as the keyword arguments of a Matplotlib line."""
    return {
        "color": pen.colour,
        "linewidth": pen.width,
        "linestyle": _dashes(pen) if pen.width else "none",
        "marker": pen.marker,
        "markersize": pen.size,
        "markerfacecolor": pen.fill,
        "markeredgewidth": marker_edge(pen),
        "alpha": pen.alpha,
    }


def box_look(pen: Pen) -> dict[str, Any]:
    """Return a pen as the keyword arguments of a Matplotlib patch."""
    return {
        "facecolor": pen.fill,
        "edgecolor": pen.colour,
        "linewidth": pen.width,
        "hatch": pen.hatch or None,
    }


def _dashes(pen: Pen) -> Any:
    return (0, pen.dashes) if pen.dashes else "-"


def _mark(ax: Axes, mark: Mark, frame: Frame) -> None:
    """Draw one mark. All have the same `zorder`, so each lies over those before it."""
    match mark:
        case Words():
            _words(ax, mark)
        case Curve(x, y, pen):
            ax.plot(x, y, zorder=2, **curve_look(pen))
        case Dots(x, y, pen):
            look = {"facecolors": pen.fill, "edgecolors": pen.colour, "lw": marker_edge(pen)}
            ax.scatter(x, y, marker=pen.marker, s=pen.size**2, alpha=pen.alpha, zorder=2, **look)  # type: ignore[arg-type]
        case Area(x, lower, upper, pen):
            ax.fill_between(x, lower, upper, color=pen.fill, alpha=pen.alpha, lw=0, zorder=2)
        case Spans(shape="box"):
            boxes = [
                Rectangle((x, y), to_x - x, to_y - y, zorder=2, **box_look(mark.pen))
                for x, y, to_x, to_y in mark.within(frame.x, frame.y)
            ]
            if len(boxes) > _MOST_PATCHES:
                ax.add_collection(PatchCollection(boxes, zorder=2, **box_look(mark.pen)))
            else:
                for each in boxes:
                    ax.add_patch(each)
        case Spans(pen=pen):
            ends = list(mark.within(frame.x, frame.y).reshape(-1, 2, 2))
            ax.add_collection(
                LineCollection(ends, color=pen.colour, lw=pen.width, ls=_dashes(pen), zorder=2)
            )


def _words(ax: Axes, words: Words) -> None:
    x, y = (ax.transAxes if name in words.shares else ax.transData for name in "xy")
    moved = ScaledTranslation(words.dx / INCH, words.dy / INCH, ax.figure.dpi_scale_trans)
    ax.text(
        words.x,
        words.y,
        words.text,
        transform=blended_transform_factory(x, y) + moved,
        size=words.size,
        ha=words.across,
        va=words.down,
        rotation=90 if words.turned else 0,
        weight="bold" if words.bold else "normal",
        color=words.colour,
        **PLAIN,
    )


def _axis(axis: Axis, scale: Scale, size: float) -> None:
    names = scale.names
    axis.set_tick_params(length=TICK, pad=GAP, labelsize=names.size or size if names else size)
    if not scale.lettered:
        axis.set_tick_params(labelleft=False)
    if names is None:
        axis.set_major_locator(_RoundNumbers(scale.steps))
        axis.set_major_formatter(_Numbers())
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_ticks(names.at, names.texts, rotation=90 if names.turned else 0, **PLAIN)
        axis.set_minor_locator(NullLocator())
    if scale.grid:
        axis.grid(color=GRID.colour, linewidth=GRID.width)
    axis.labelpad = GAP
    axis.set_label_text(scale.label, size=size, **PLAIN)


def _shading(ax: Axes, shading: Shading, box: Box, size: float) -> None:
    """Draw a heat map, with its colour bar on the right."""
    colours = LinearSegmentedColormap.from_list("shades", list(shading.colours))
    key = shading.key
    image = ax.imshow(
        shading.values, colours, vmin=key.low, vmax=key.high, aspect="auto", interpolation="nearest"
    )
    ax.set_facecolor(WHITE)  # shows through at empty cells
    bar = ax.inset_axes((1 + KEY_GAP / box.width, 0, KEY_WIDTH / box.width, 1))
    ax.figure.colorbar(image, cax=bar)
    _axis(bar.yaxis, key, size)
