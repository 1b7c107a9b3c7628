"""Groups of bars."""

import numpy as np
from matplotlib.axes import Axes

from groupwise.findings.charts import Bars
from groupwise.output.plots import style
from groupwise.output.plots.style import COLOURS, wrapped


def bars(ax: Axes, panel: Bars, width: float) -> None:
    count, series = panel.heights.shape
    step = 0.8 / series
    places = np.arange(count)[:, None] + (np.arange(series) - (series - 1) / 2) * step
    style.value_axis(ax, True, panel.value_label, False)
    handles = [
        ax.bar(places[:, at], panel.heights[:, at], step, color=COLOURS[at % len(COLOURS)])
        for at in range(series)
    ]
    tops = np.fmax(panel.heights, 0)
    if panel.lower is not None and panel.upper is not None:
        ax.vlines(places.ravel(), panel.lower.ravel(), panel.upper.ravel(), color="black", lw=1)
        tops = np.fmax(tops, panel.upper)
    if panel.points is not None:
        level, of, value = panel.points
        ax.scatter(places[level, of], value, s=6, color="black", lw=0, zorder=3)
        np.fmax.at(tops, (level, of), value)
    if panel.letters is not None:
        for bar, letters in np.ndenumerate(panel.letters):
            ax.text(places[bar], tops[bar], letters or "", ha="center", va="bottom")
    style.rules(ax, panel.rules)
    style.name_ticks(ax.xaxis, panel.levels, width - 1)
    ax.set_xlabel(wrapped(panel.level_label))
    if series > 1:
        names = [wrapped(name, 22) for name in panel.series]
        ax.legend(handles, names, title=wrapped(panel.legend, 20), frameon=False)
