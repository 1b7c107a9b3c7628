"""Panels with two numeric axes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.findings.charts import Scatter, Series
from groupwise.output.plots.frame import Area, Curve, Dots, Frame, Mark, Room, Spans, Words
from groupwise.output.plots.point_names import Named, point_names
from groupwise.output.plots.scales import Names, Scale, names_across, names_down, spanning
from groupwise.output.plots.style import BLACK, DASHED, GREY, MOST_IN_LEGEND, WHITE, Pen, tint

#: The least length for a name on an axis that may leave some out.
SLOT = 9
#: A marker is this share of the size of type; but so many points across in a crowded series.
_MARKER, _SMALL_MARKER, _CROWDED = 0.42, 2, 60
#: As shares of the rest of a log axis: how far apart zero stands, and half of a line's piece there.
_APART, _STUB = 0.16, 0.035
#: The length and half the width of an arrow's head, in points.
_HEAD = 6, 2


def scatter(panel: Scatter, room: Room) -> Frame:
    """Return the frame of a panel of points and lines."""
    many = len(room.series) > MOST_IN_LEGEND
    label = f"{panel.x_label} (a line for each {panel.legend})" if many else panel.x_label
    every, marks = list(panel.series), list[Mark]()
    if panel.x_levels:
        names = some_names(panel.x_levels, room, across=True)
        x = Scale(label, -0.4, len(panel.x_levels) - 0.6, names=names)
    elif panel.log_x:
        x, every, marks = _with_zero_apart(label, every, room)
    else:
        x = spanning(label, [], *(each for series in every for each in _places(series)))
    values = [np.array([rule.at for rule in panel.rules])]
    values += [each for series in every for each in _heights(series)]
    y = replace(spanning(panel.y_label, *values, log=panel.log), grid=not panel.equal_scales)
    if panel.equal_scales:
        _make_equal(x, y, room)
        zero, end = np.zeros(1), np.full(1, np.inf)
        pen = Pen("#BBBBBB", 0.6)
        marks += [Spans(-end, zero, end, zero, pen), Spans(zero, -end, zero, end, pen)]
    pens = [_pen(series, at, many, room) for at, series in enumerate(every)]
    drawn = sorted(zip(every, pens, strict=True), key=lambda pair: pair[0].style != "guide")
    marks += _marks(drawn, x, y, room)
    if any(len(series.names) for series in every):
        marks += point_names([each for pair in drawn for each in _named(*pair)], x, y, room)
    frame = Frame(x, y, marks, rules=panel.rules, equal_scales=panel.equal_scales)
    if len(room.series) > 1 and not many:
        frame.keys = {series.name: pen for series, pen in drawn if series.name}
    return frame


def _places(series: Series) -> list[Array]:
    """Return every x that the frame must hold for a series."""
    places = [series.x, np.array([x for x, _ in series.marked])]
    if series.style == "arrows":
        places.append(np.zeros(1))
    return [*places, series.line[0]] if series.line else places


def _heights(series: Series) -> list[Array]:
    """Return every y that the frame must hold for a series."""
    heights = [series.y, *(series.errors or ()), *(series.band or ())]
    if series.style == "arrows":
        heights.append(np.zeros(1))
    return [*heights, series.line[1]] if series.line else heights


def _marks(drawn: Sequence[tuple[Series, Pen]], x: Scale, y: Scale, room: Room) -> list[Mark]:
    """Return the marks of all the series, from back to front."""
    marks: list[Mark] = [
        Area(series.line[0], *series.band, Pen(pen.colour, fill=pen.colour, alpha=0.15))
        for series, pen in drawn
        if series.line and series.band
    ]
    for series, pen in drawn:
        if series.errors:
            low, high = series.errors
            marks.append(Spans(series.x, low, series.x, high, Pen(pen.colour, 0.9)))
    for series, pen in drawn:
        is_arrows = series.style == "arrows"
        marks.append(
            _arrows(series, pen, x, y, room) if is_arrows else Curve(series.x, series.y, pen)
        )
    for series, pen in drawn:
        if series.line:
            alpha = 1 if series.band else pen.alpha
            whole = replace(pen, width=pen.width or 1.2, marker="", alpha=alpha)
            marks.append(Curve(*series.line, whole))
        if series.marked:
            at, height = np.array(series.marked, dtype=float).T
            down = np.full(at.size, -np.inf)
            marks.append(Spans(at, height, at, down, Pen(pen.colour, 0.8, DASHED)))
            marks.append(Dots(at, height, Pen(pen.colour, fill=WHITE, marker="D", size=5)))
    return marks


def _arrows(series: Series, pen: Pen, x: Scale, y: Scale, room: Room) -> Spans:
    """Return a line from the origin to each point, with two more for its head."""
    per_point = np.array([(x.high - x.low) / room.width, (y.high - y.low) / room.height])
    tips = np.column_stack([series.x, series.y])
    lengths = np.hypot(*(tips / per_point).T)[:, None]
    along = tips / per_point / np.maximum(lengths, _HEAD[0])  # a short arrow gets a small head
    back, aside = along * _HEAD[0], along[:, ::-1] * [1, -1] * _HEAD[1]
    barbs = [tips - (back + side * aside) * per_point for side in (1, -1)]
    starts, ends = np.vstack([np.zeros_like(tips), *barbs]), np.tile(tips, (3, 1))
    pale = Pen(tint(pen.colour, 0.5), 0.7)  # so that a name which must cross one can be read
    return Spans(starts[:, 0], starts[:, 1], ends[:, 0], ends[:, 1], pale)


def _named(series: Series, pen: Pen) -> list[Named]:
    """Return a series' points with their names. Those of arrows are written in their colour."""
    if series.style == "guide" and not len(series.names):
        return []
    is_tip = series.style == "arrows"
    names = series.names if len(series.names) else [None] * series.x.size
    return [
        Named(float(x), float(y), name, pen.colour if is_tip else BLACK, is_tip)
        for x, y, name in zip(series.x, series.y, names, strict=True)
    ]


def _make_equal(x: Scale, y: Scale, room: Room) -> None:
    """Widen the scales, in place, to hold the origin and to give a unit one length on both."""
    sides = (x, room.width), (y, room.height)
    for scale, _ in sides:
        scale.low, scale.high = min(scale.low, 0), max(scale.high, 0)
    # A little is added so that the outermost points have room for their names.
    per_point = 1.08 * max((scale.high - scale.low) / length for scale, length in sides)
    for scale, length in sides:
        middle, half = (scale.low + scale.high) / 2, per_point * length / 2
        scale.low, scale.high = middle - half, middle + half


def _with_zero_apart(
    label: str, every: Sequence[Series], room: Room
) -> tuple[Scale, list[Series], list[Mark]]:
    """Return a log scale, the series with x = 0 moved to its left end, and the axis's break."""
    places = np.concatenate([[], *(each for series in every for each in _places(series))])
    scale = spanning(label, places, log=True)
    if not (places == 0).any():
        return scale, list(every), []
    scale.thin_to(room.width * (1 - _APART), room.size, across=True)
    ticks, zero, ratio = scale.ticks(room.size), scale.at(-_APART), scale.high / scale.low
    stub = zero * ratio ** np.array([-_STUB, _STUB, np.nan])

    def moved(series: Series) -> Series:
        series = replace(
            series,
            x=np.where(series.x == 0, zero, series.x),
            marked=[(x or zero, y) for x, y in series.marked],
        )
        if series.line is None or not (series.line[0] == 0).any():
            return series
        x, y = series.line
        rest = np.flatnonzero(x > 0)
        rows = np.r_[np.flatnonzero(x == 0)[:1].repeat(stub.size), rest]
        band = series.band and (series.band[0][rows], series.band[1][rows])
        return replace(series, line=(np.r_[stub, x[rest]], y[rows]), band=band)

    names = Names([zero, *ticks.at], ["0", *ticks.texts], room.size)
    gap = Words(scale.at(-0.4 * _APART), 0, "//", room.size, shares="y")
    wider = replace(scale, low=scale.at(-_APART - 2 * _STUB), names=names)
    return wider, [moved(series) for series in every], [gap]


def _pen(series: Series, at: int, many: bool, room: Room) -> Pen:
    """Return the pen of the series at position `at`. With `many` series, all are thin and alike."""
    if series.style == "guide":
        return Pen(GREY, 1)
    if many:
        return replace(room.palette.line(0, _SMALL_MARKER), width=0.5, alpha=0.4)
    index = room.series.index(series.name) if series.name else at
    is_crowded = series.x.size > _CROWDED
    pen = room.palette.line(index, _SMALL_MARKER if is_crowded else _MARKER * room.size)
    if series.style == "arrows":
        return replace(pen, marker=">")
    return replace(pen, width=0, alpha=0.7) if series.style == "points" else pen


def some_names(names: Sequence[str], room: Room, across: bool) -> Names:
    """Return the names for an axis, with only every second, third and so on if all do not fit."""
    length = room.width if across else room.height
    step = math.ceil(len(names) / max(length // SLOT, 1))
    slot, pool = step * length / len(names), tuple(names)
    fit, depth = (names_across, room.below) if across else (names_down, room.beside)
    # Smaller type is better than a name cut short.
    tried = [fit(names[::step], pool, slot, min(room.size, size), depth) for size in (99, 8, 7)]
    whole = "".join("".join(names[::step]).split())
    fitted = next((t for t in tried if "".join("".join(t.texts).split()) == whole), tried[0])
    return replace(fitted, at=range(0, len(names), step))
