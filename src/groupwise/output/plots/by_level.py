"""Panels with an axis of levels. Letters stand in a margin of their own, so none can collide."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from groupwise.arrays import Array
from groupwise.findings.charts import Sets, Strip
from groupwise.findings.numbers import column_texts
from groupwise.output.document import compact_letters
from groupwise.output.plots import style
from groupwise.output.plots.style import BLUE, GREY, PALE, VERMILION, wrapped

#: With more levels than this their names cannot be read, and the tables must serve.
MOST_NAMED = 300


def upright(panel: Strip | Sets, width: float) -> bool:
    """Whether the levels fit side by side; otherwise they are listed downward."""
    words = [*panel.levels, *map(compact_letters, panel.letters)]
    words += column_texts(panel.means, "value") if isinstance(panel, Sets) else []
    fits = (max(map(len, words)) + 1) * len(panel.levels) <= (width - 0.7) * style.PER_INCH
    return fits or len(panel.levels) > MOST_NAMED


def height(panel: Strip | Sets, width: float, usual: float) -> float:
    count = len(panel.levels)
    if upright(panel, width):
        rows = 1 if isinstance(panel, Sets) and panel.style == "letters" else None
        return (
            usual if isinstance(panel, Strip) else min(1.2 + 0.3 * (rows or len(panel.members)), 8)
        )
    tall = max(map(len, panel.levels)) > _name_width(width) and count <= 30
    return max(2.0, 1 + count * (0.125 if count > 30 else 0.42 if tall else 0.27))


def strip(ax: Axes, panel: Strip, width: float) -> None:
    up = upright(panel, width)
    count = len(panel.levels)
    style.value_axis(ax, up, panel.value_label, panel.log)
    if panel.boxes is not None:
        _boxes(ax, panel, panel.boxes, up)
    if panel.points is not None:
        level, values = panel.points
        jitter = (np.arange(level.size) * 0.618034 % 1 - 0.5) * 0.36 * (count <= 30)
        size = 12 if level.size < 150 and count <= 30 else 5
        ax.scatter(*_xy(level + jitter, values, up), s=size, color=GREY, alpha=0.65, lw=0, zorder=3)
    if panel.intervals is not None:
        _intervals(ax, panel, panel.intervals, up)
    style.rules(ax, [*panel.rules, *filter(None, [panel.floor, panel.ceiling])], up)
    ax.autoscale_view()
    if panel.intervals is not None:
        _open_ends(ax, panel.intervals, up)
    _level_axis(ax, panel, up, width)
    if count <= MOST_NAMED:
        _margin(ax, [compact_letters(letters) for letters in panel.letters], up, weight="bold")


def sets(ax: Axes, panel: Sets, width: float) -> None:
    up, count = upright(panel, width), len(panel.levels)
    members = panel.members[panel.members.any(axis=1)]
    depth = 1 if panel.style == "letters" else len(members)
    if panel.style == "letters":
        for at, letters in enumerate(panel.letters if count <= MOST_NAMED else ()):
            ax.text(
                *_xy(at, 0, up),
                compact_letters(letters),
                ha="center",
                va="center",
                weight="bold",
                size=_size(count),
            )
    for row, chosen in enumerate(members if panel.style != "letters" else ()):
        places = np.flatnonzero(chosen)
        runs = [
            (run[0], run[-1]) for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
        ]
        if panel.style == "lines":
            # A dotted stretch passes levels that are not in the set.
            ax.plot(*_xy(places[[0, -1]], [row, row], up), ":", color=BLUE, lw=0.8)
            for first, last in runs:
                ax.plot(
                    *_xy([first - 0.3, last + 0.3], [row, row], up),
                    color=BLUE,
                    lw=2 if depth < 20 else 1,
                )
        else:
            sides = [(at, at) for at in places] if count <= 30 else runs
            corners = [
                [_xy(x, y, up) for x, y in _rectangle(a - 0.5, b + 0.5, row - 0.4, row + 0.4)]
                for a, b in sides
            ]
            ax.add_collection(
                PolyCollection(corners, facecolor=BLUE, edgecolor="white", lw=0.6 * (count <= 30))
            )
    _level_axis(ax, panel, up, width)
    across = ax.yaxis if up else ax.xaxis
    across.set_ticks([])
    if panel.style != "letters" and count <= 30:
        ax.grid(axis="x" if up else "y", color="#E6E6E6", linewidth=0.6)
        ax.set_axisbelow(True)
    (ax.set_ylim(depth - 0.4, -0.6) if up else ax.set_xlim(-0.6, depth - 0.4))
    ax.spines["left" if up else "bottom"].set_visible(False)
    if count <= MOST_NAMED:
        means = column_texts(panel.means, "value")
        side = ax.secondary_xaxis("top") if up else ax.secondary_yaxis("right")
        side.set_ticks(range(count), means, size=_size(count))
        side.tick_params(length=0)
        (side.set_xlabel if up else side.set_ylabel)(wrapped(panel.value_label))


def _xy(level: Any, value: Any, up: bool) -> tuple[Any, Any]:
    return (level, value) if up else (value, level)


def _rectangle(left: Any, right: Any, low: Any, high: Any) -> list[tuple[Any, Any]]:
    return [(left, low), (right, low), (right, high), (left, high)]


def _size(count: int) -> float:
    return 7 if count > 30 else 9.5


def _name_width(width: float) -> int:
    return max(int(width * style.PER_INCH * 0.42), 10)


def _segments(
    ax: Axes, levels: tuple[Any, Any], values: tuple[Any, Any], up: bool, **look: Any
) -> None:
    ends = np.stack(
        [np.column_stack(_xy(*end, up)) for end in zip(levels, values, strict=True)], axis=1
    )
    ax.add_collection(LineCollection(list(ends[np.isfinite(ends).all(axis=(1, 2))]), **look))


def _boxes(ax: Axes, panel: Strip, boxes: Array, up: bool) -> None:
    """Whatever lies beyond a reporting limit is cut off there."""
    floor, ceiling = (
        rule.at if rule else end for rule, end in ((panel.floor, -np.inf), (panel.ceiling, np.inf))
    )
    low, first, _, third, high = np.clip(boxes, floor, ceiling).T
    at, thin = np.arange(len(boxes)), 1 if len(boxes) <= 30 else 0.5
    _segments(ax, (at, at), (low, high), up, color=BLUE, lw=thin, zorder=1.8)
    corners = [
        [_xy(x, y, up) for x, y in _rectangle(i - 0.3, i + 0.3, first[i], third[i])]
        for i in at[np.isfinite(boxes[:, 1:4]).any(axis=1)]
    ]
    ax.add_collection(PolyCollection(corners, facecolor=PALE, edgecolor=BLUE, lw=thin, zorder=2))
    _segments(
        ax,
        (at - 0.3, at + 0.3),
        (boxes[:, 2], boxes[:, 2]),
        up,
        color=BLUE,
        lw=2 * thin,
        zorder=2.5,
    )


def _intervals(ax: Axes, panel: Strip, intervals: Array, up: bool) -> None:
    low, centre, high = intervals.T
    at, many = np.arange(len(intervals)), len(intervals) > 30
    ends = np.where(np.isinf(low), centre, low), np.where(np.isinf(high), centre, high)
    _segments(ax, (at, at), ends, up, color=BLUE, lw=0.7 if many else 1.4, zorder=2)
    marked = np.zeros(at.size, dtype=bool) if panel.marked is None else panel.marked
    faces = np.where(marked, VERMILION, BLUE if panel.marked is None else "white")
    edges = np.where(marked, VERMILION, BLUE)
    ax.scatter(
        *_xy(at, centre, up),
        s=10 if many else 36,
        facecolors=faces,
        edgecolors=list(edges),
        zorder=3,
    )


def _open_ends(ax: Axes, intervals: Array, up: bool) -> None:
    """A one-sided interval runs to the edge."""
    limits = ax.get_ylim() if up else ax.get_xlim()
    for column, edge in zip((0, 2), limits, strict=True):
        at = np.flatnonzero(np.isinf(intervals[:, column]))
        _segments(
            ax, (at, at), (intervals[at, 1], np.full(at.size, edge)), up, color=BLUE, lw=1.4, ls=":"
        )
    (ax.set_ylim if up else ax.set_xlim)(*limits)


def _level_axis(ax: Axes, panel: Strip | Sets, up: bool, width: float) -> None:
    count, axis = len(panel.levels), ax.xaxis if up else ax.yaxis
    if count > MOST_NAMED:
        axis.set_ticks([])
        axis.set_label_text(
            f"{wrapped(panel.level_label)} ({count:,} levels; the table names them)"
        )
    else:
        names = [wrapped(name, _name_width(width), 1 if count > 30 else 2) for name in panel.levels]
        axis.set_ticks(range(count), names, size=_size(count))
        axis.set_label_text(wrapped(panel.level_label))
    (ax.set_xlim(-0.6, count - 0.4) if up else ax.set_ylim(count - 0.4, -0.6))


def _margin(ax: Axes, texts: Sequence[str], up: bool, **look: Any) -> None:
    frame = ax.get_xaxis_transform() if up else ax.get_yaxis_transform()
    align: dict[str, Any] = (
        {"ha": "center", "va": "bottom"} if up else {"ha": "left", "va": "center"}
    )
    for at, text in enumerate(texts):
        x, y = _xy(at, 1.01, up)
        ax.text(x, y, text, transform=frame, size=_size(len(texts)), **align, **look)
