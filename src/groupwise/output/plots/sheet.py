"""Panels as frames in their places, worked out once from measured text. Lengths are points."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from groupwise.findings.charts import Bars, Heat, Panel, Scatter, Sets, Strip
from groupwise.output.plots import bars, by_level, heat, margins, scatter
from groupwise.output.plots.by_level import ByLevel
from groupwise.output.plots.frame import Box, Frame, Room, Words
from groupwise.output.plots.legend import Legend, legend_of
from groupwise.output.plots.look import Look
from groupwise.output.plots.style import COLOURED, GREYS, Pen

INCH, MILLIMETRE = 72, 72 / 25.4
#: The blank border of a sheet, and the gap between neighbouring panels.
EDGE, BETWEEN = 4.0, 10.0
#: Below these a figure cannot be read: the size of type, and a side of a frame.
_SMALLEST_TYPE, _SMALLEST_FRAME = 6, 30
#: A heat map grows until it can name this many rows, which fill a page.
_MOST_ROWS_NAMED = 72


@dataclass(frozen=True)
class Sheet:
    """A whole figure ready to paint: each frame, the box in which it stands, and the legend."""

    width: float
    height: float
    #: The size of ordinary text.
    size: float
    columns: int
    frames: list[Frame]
    boxes: list[Box]
    legend: Legend | None
    legend_box: Box

    @property
    def has_whole_names(self) -> bool:
        """Whether no name on an axis was shortened to fit."""
        names = (s.names for frame in self.frames for s in (frame.x, frame.y) if s.names)
        return not any("\u2026" in text for each in names for text in each.texts)

    @property
    def readable(self) -> bool:
        """Whether no frame and no text is too small to read."""
        sizes = []
        for frame, box in zip(self.frames, self.boxes, strict=True):
            if box.width < _SMALLEST_FRAME or box.height < (
                _SMALLEST_FRAME if frame.y.line else 12
            ):
                return False
            sizes += [s.names.size for s in (frame.x, frame.y) if s.names and s.names.texts]
            words = [*frame.marks, *frame.margin_words(self.size)]
            sizes += [mark.size for mark in words if isinstance(mark, Words)]
        return min(sizes, default=self.size) >= _SMALLEST_TYPE


def sheet_of(
    panels: Sequence[Panel],
    look: Look,
    columns: int,
    upright: bool,
    width: float,
    height: float | None,
) -> Sheet:
    """Place panels in `columns` columns, on a sheet of this size.

    `upright` sets the levels side by side. Without a `height`, the sheet is as tall as suits them.
    """
    rows = math.ceil(len(panels) / columns)
    usual = 205 if columns == 1 else 155
    room = _first_room(panels, look, columns, upright, width, height / rows if height else None)
    if height is None:
        room = replace(room, height=max(_height(p, replace(room, height=usual)) for p in panels))
    # Margins depend a little on the frames' size, which depends on the margins.
    for _ in range(3):
        frames = _frames(panels, room, look, columns)
        legend = _legend(panels, frames, room, width, beside=len(panels) == 1 and width > 5 * INCH)
        beside = legend.width + BETWEEN if legend and legend.beside else 0
        above = legend.height if legend and not legend.beside else 0
        sides = [margins.around(frame, room) for frame in frames]
        lefts = [max(each.left for each in sides[at::columns]) for at in range(columns)]
        rights = [max(each.right for each in sides[at::columns]) for at in range(columns)]
        by_row = [sides[at : at + columns] for at in range(0, len(sides), columns)]
        tops = [max(each.top for each in row) for row in by_row]
        bottoms = [max(each.bottom for each in row) for row in by_row]
        across = 2 * EDGE + beside + sum(lefts + rights) + BETWEEN * (columns - 1)
        down = 2 * EDGE + above + sum(tops + bottoms) + BETWEEN * (rows - 1)
        room = replace(
            room,
            width=max((width - across) / columns, 1),
            height=max((height - down) / rows, 1) if height else room.height,
        )
    if any(isinstance(p, Scatter) and (p.equal_scales or _has_names(p)) for p in panels):
        frames = _frames(panels, room, look, columns)  # these depend on their exact size
    xs = _starts(EDGE, lefts, room.width, rights)
    ys = _starts(EDGE + above, tops, room.height, bottoms)
    boxes = [Box(x, y, room.width, room.height) for y in ys for x in xs][: len(frames)]
    place = Box(0, 0, 0, 0)
    if legend and legend.beside:
        place = Box(width - EDGE - legend.width, ys[0], legend.width, legend.height)
    elif legend:
        centred = (xs[0] + xs[-1] + room.width - legend.width) / 2
        left = max(min(centred, width - EDGE - legend.width), EDGE)
        place = Box(left, EDGE, legend.width, legend.height)
    height = height or down + rows * room.height
    return Sheet(width, height, room.size, columns, frames, boxes, legend, place)


def _starts(
    at: float, before: Sequence[float], length: float, after: Sequence[float]
) -> list[float]:
    """Return where each frame of this `length` starts, given its margins `before` and `after`."""
    starts = []
    for leading, trailing in zip(before, after, strict=True):
        starts.append(at + leading)
        at += leading + length + trailing + BETWEEN
    return starts


def _first_room(
    panels: Sequence[Panel],
    look: Look,
    columns: int,
    upright: bool,
    width: float,
    row: float | None,
) -> Room:
    """Return a first guess at each panel's room. `row` is a row's height, if that is fixed."""
    column = width / columns
    if row is None:
        size = 9.5 if columns == 1 else 9
    elif column < 1.6 * INCH or row < 1.4 * INCH:
        size = 7
    else:
        size = 8 if column < 5 * INCH else 9.5
    series = [name for panel in panels for name in _series(panel)]
    return Room(
        width=max(column - 50, 10),
        height=max((row or 0) - 40, 10),
        size=size,
        palette=GREYS if look.grey else COLOURED.with_colours(look.colours),
        upright=upright,
        beside=0.42 * (min(width, 2 * column) if _same_levels(panels) else column),
        below=0.3 * row if row else 100,
        levels=_once(level for p in panels if isinstance(p, ByLevel) for level in p.levels),
        series=_once(filter(None, series)),
    )


def _once(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


def _series(panel: Panel) -> Sequence[str]:
    if isinstance(panel, Scatter):
        return [series.name for series in panel.series]
    return panel.series if isinstance(panel, Bars) else []


def _same_levels(panels: Sequence[Panel]) -> bool:
    """Say whether all the panels have the same axis of levels, so that one may name it for all."""
    lists = {(p.level_label, *p.levels) if isinstance(p, ByLevel) else None for p in panels}
    return len(lists) == 1 and None not in lists


def _has_names(panel: Scatter) -> bool:
    return any(len(series.names) for series in panel.series)


def _height(panel: Panel, room: Room) -> float:
    if isinstance(panel, Heat):
        rows, (_, needed) = len(panel.rows), heat.cell_size(panel)
        if panel.areas:
            return max(rows * needed, min(rows * 36, 450))
        named = scatter.SLOT * min(rows, _MOST_ROWS_NAMED) + 1
        return max(room.height, min(16 * rows, 450), named, rows * needed)
    if isinstance(panel, Scatter) and (panel.equal_scales or _has_names(panel)):
        return max(room.height, 0.85 * room.width)
    return by_level.height(panel, room) if isinstance(panel, ByLevel) else room.height


def _frame(panel: Panel, room: Room) -> Frame:
    match panel:
        case Strip():
            return by_level.strip(panel, room)
        case Sets():
            return by_level.sets(panel, room)
        case Bars():
            return bars.bars(panel, room)
        case Scatter():
            return scatter.scatter(panel, room)
        case Heat():
            return heat.heat(panel, room)


def _frames(panels: Sequence[Panel], room: Room, look: Look, columns: int) -> list[Frame]:
    """Return each panel's finished frame. Only the first in a row letters a shared axis."""
    frames = [replace(_frame(panel, room), title=panel.title) for panel in panels]
    # Panels of one quantity get one scale, so that the eye can compare them.
    shared = all(isinstance(panel, Strip | Bars) for panel in panels) and (
        len({(frame.values.label, frame.values.log) for frame in frames}) == 1
    )
    low, high = min(f.values.low for f in frames), max(f.values.high for f in frames)
    # But quantities of very unlike size, such as analytes, would be flattened by one scale.
    if shared and not frames[0].values.log:
        shared = 8 * min(f.values.high - f.values.low for f in frames) > high - low
    titles, same_levels = _once(panel.title for panel in panels), _same_levels(panels)
    _share_y(
        [f for f, p in zip(frames, panels, strict=True) if isinstance(p, Scatter) and p.shares_y]
    )
    _relabel(frames, look)
    for at, frame in enumerate(frames):
        if shared:
            frame.values.low, frame.values.high = low, high
        if at % columns and (shared if room.upright else same_levels):
            frame.y.label, frame.y.lettered = "", False
        elif at % columns and shared:
            frame.y.label = ""
        margins.finish(frame, room, titles)
    return frames


def _share_y(frames: Sequence[Frame]) -> None:
    """Give the frames that have the same y label one y scale, in place."""
    for frame in frames:
        same = [other.y for other in frames if other.y.label == frame.y.label]
        frame.y.low, frame.y.high = min(y.low for y in same), max(y.high for y in same)


def _relabel(frames: Sequence[Frame], look: Look) -> None:
    """Apply the user's labels to the first panel, and to those that show the same quantity.

    The label of an axis that is not drawn goes to the margin of values.
    """
    across = [frame.x if frame.x.line else frame.right or frame.x for frame in frames]
    down = [frame.y if frame.y.line else frame.top or frame.y for frame in frames]
    for label, axes in ((look.xlabel, across), (look.ylabel, down)):
        same = [axis for axis in axes if axis.label == axes[0].label]
        for axis in same:
            axis.label = axis.label if label is None else label


def _legend(
    panels: Sequence[Panel], frames: Sequence[Frame], room: Room, width: float, beside: bool
) -> Legend | None:
    """Return one legend for the series of all the frames, or None if they name none."""
    keys: dict[str, Pen] = {}
    for frame in frames:
        keys |= frame.keys
    if not keys:
        return None
    title = ", ".join(_once(p.legend for p in panels if isinstance(p, Scatter | Bars) and p.legend))
    return legend_of(title, keys, room.size, width - 2 * EDGE, room.height if beside else None)
