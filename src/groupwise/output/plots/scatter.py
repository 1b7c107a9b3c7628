"""Panels with two numeric axes, and heat maps."""

import numpy as np
from matplotlib.axes import Axes

from groupwise.findings.charts import Heat, Scatter
from groupwise.findings.numbers import figure
from groupwise.output.plots import style
from groupwise.output.plots.style import COLOURS, GREY, MARKERS, wrapped

_MOST_IN_LEGEND = 14


def scatter(ax: Axes, panel: Scatter, width: float) -> None:
    style.value_axis(ax, True, panel.y_label, panel.log)
    named = [series for series in panel.series if series.name]
    many = len(named) > _MOST_IN_LEGEND
    handles = []
    for index, series in enumerate(panel.series):
        if series.style == "guide":
            ax.plot(series.x, series.y, color=GREY, lw=1, zorder=1.5)
            continue
        colour = 0 if many else index % len(COLOURS)
        handles += ax.plot(
            series.x,
            series.y,
            color=COLOURS[colour],
            linestyle=""
            if series.style == "points"
            else "-"
            if many or index < len(COLOURS)
            else "--",
            linewidth=0.5 if many else 1.2,
            marker=MARKERS[colour],
            markersize=2.5 if many or series.x.size > 60 else 4.5,
            markeredgewidth=0,
            alpha=0.4 if many else 0.7 if series.style == "points" else 1,
        )
    if panel.x_levels:
        style.name_ticks(ax.xaxis, panel.x_levels, width - 2)
        ax.set_xlim(-0.4, len(panel.x_levels) - 0.6)
    ax.set_xlabel(wrapped(panel.x_label) + f" (a line for each {wrapped(panel.legend)})" * many)
    style.rules(ax, panel.rules)
    if len(named) > 1 and not many:
        beside = width > 4 and not any(rule.label for rule in panel.rules)
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if beside else {"fontsize": 8}
        legend = ax.legend(
            handles, ["."] * len(handles), title=wrapped(panel.legend, 20), frameon=False, **place
        )
        for text, series in zip(legend.get_texts(), named, strict=True):
            text.set_text(wrapped(series.name, 22))  # given directly, a leading "_" would hide it


def heat(ax: Axes, panel: Heat, width: float) -> None:
    low, high = np.nanmin(panel.values), np.nanmax(panel.values)
    if panel.centred:
        high = max(-low, high) or 1
        low = -high
    colours = "RdBu_r" if panel.centred else "viridis"
    mesh = ax.imshow(
        panel.values, cmap=colours, vmin=low, vmax=high, aspect="auto", interpolation="nearest"
    )
    ax.set_facecolor("#BBBBBB")  # shows through at empty cells
    ax.figure.colorbar(mesh, ax=ax).set_label(wrapped(panel.value_label), parse_math=False)
    style.name_ticks(ax.xaxis, panel.columns, width - 1.5)
    style.name_ticks(ax.yaxis, panel.rows, min(0.22 * len(panel.rows) + 1, 6))
    ax.set(xlabel=wrapped(panel.column_label), ylabel=wrapped(panel.row_label))
    if len(panel.rows) <= 20 and len(panel.columns) <= 2 * width:
        for (row, column), value in np.ndenumerate(panel.values):
            share = (value - low) / (high - low or 1)
            dark = abs(share - 0.5) > 0.3 if panel.centred else share < 0.55
            text = "" if np.isnan(value) else figure(value, like=high - low)
            ax.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                size=7,
                color="white" if dark else "black",
            )
