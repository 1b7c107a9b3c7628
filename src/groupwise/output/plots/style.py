"""Colours, type and axes that all plots share."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import FuncFormatter, NullFormatter

from groupwise.findings.charts import Rule
from groupwise.output.document import printable

#: Okabe and Ito's palette, which people with any kind of colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION = COLOURS[:2]
PALE, GREY = "#D6E8F4", "#555555"
MARKERS = "os^Dv<>"
SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "groupwise",
    "pdf.fonttype": 42,
}
#: Characters of ordinary type in an inch.
PER_INCH = 12


def wrapped(text: str, width: int = 40, lines: int = 2) -> str:
    """A name that is still too long loses its middle, as names often differ at the end."""
    text = printable(text)
    if len(text) > width * lines:
        half = (width * lines - 4) // 2
        text = f"{text[:half]}\u2026{text[-half:]}"
    first, colon, rest = text.rpartition(":")
    if len(text) > width and lines > 1 and colon and max(len(first), len(rest)) < width:
        return f"{first}:\n{rest}"
    return textwrap.fill(text, width, break_on_hyphens=False)


def name_ticks(axis: Axis, names: Sequence[str], inches: float) -> None:
    """As many names as fit, turned if they must be."""
    step = -(-len(names) // max(int(inches * 6), 1))
    longest = max(map(len, names))
    turned = isinstance(axis, XAxis) and (longest + 1) * len(names) > inches * PER_INCH
    labels = [wrapped(name, 24, 1) for name in names[::step]]
    axis.set_ticks(range(0, len(names), step), labels, rotation=90 * turned)


def value_axis(ax: Axes, upright: bool, label: str, log: bool) -> None:
    axis = ax.yaxis if upright else ax.xaxis
    if log:
        (ax.set_yscale if upright else ax.set_xscale)("log")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(wrapped(label + " (log axis)" * log, 34))
    axis.grid(color="#E6E6E6", linewidth=0.6)
    ax.set_axisbelow(True)


def rules(ax: Axes, lines: Sequence[Rule], upright: bool = True) -> None:
    """Each is labelled outside the frame, where nothing can collide with it."""
    known = [rule for rule in lines if np.isfinite(rule.at)]
    for rule in known:
        dashes = "--" if rule.dashed else "-"
        (ax.axhline if upright else ax.axvline)(rule.at, color=GREY, lw=0.9, ls=dashes, zorder=1.5)
    named = [rule for rule in known if rule.label]
    if named:
        side = ax.secondary_yaxis("right") if upright else ax.secondary_xaxis("top")
        labels = [wrapped(rule.label, 11, 3) for rule in named]
        side.set_ticks([rule.at for rule in named], labels, fontsize=7.5, color=GREY)
        side.tick_params(which="both", length=0)
        side.spines[:].set_visible(False)
        (side.yaxis if upright else side.xaxis).set_minor_formatter(NullFormatter())
