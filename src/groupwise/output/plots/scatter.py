"""Panels with two numeric axes, and heat maps."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.findings.charts import Heat, Scatter, Series
from groupwise.findings.numbers import figure
from groupwise.output import lettering
from groupwise.output.plots.frame import Curve, Frame, Mark, Room, Shading, Spans, Words
from groupwise.output.plots.scales import GAP, Names, Scale, names_across, names_down, spanning
from groupwise.output.plots.style import BLACK, GREY, MOST_IN_LEGEND, WHITE, Pen

#: The least length for a name on an axis that may leave some out.
_SLOT = 9
#: A marker is this share of the size of type; but so many points across in a crowded series.
_MARKER, _SMALL_MARKER, _CROWDED = 0.42, 2, 60


def scatter(panel: Scatter, room: Room) -> Frame:
    """Return the frame of a panel of points and lines."""
    many = len(room.series) > MOST_IN_LEGEND
    pens = [_pen(series, at, many, room) for at, series in enumerate(panel.series)]
    drawn = sorted(zip(panel.series, pens, strict=True), key=lambda pair: pair[0].style != "guide")
    errors = [(series.x, series.errors, pen) for series, pen in drawn if series.errors]
    marks: list[Mark] = [
        Spans(x, low, x, high, Pen(pen.colour, 0.9)) for x, (low, high), pen in errors
    ]
    marks += [Curve(series.x, series.y, pen) for series, pen in drawn]
    lines = [(series.line, pen) for series, pen in drawn if series.line is not None]
    marks += [Curve(*line, replace(pen, width=pen.width or 1.2, marker="")) for line, pen in lines]
    label = f"{panel.x_label} (a line for each {panel.legend})" if many else panel.x_label
    if panel.x_levels:
        names = _some_names(panel.x_levels, room, across=True)
        x = Scale(label, -0.4, len(panel.x_levels) - 0.6, names=names)
    else:
        x = spanning(label, [], *(series.x for series in panel.series))
    values = [np.array([rule.at for rule in panel.rules]), *(series.y for series in panel.series)]
    values += [heights for (_, heights), _ in lines]
    values += [end for _, ends, _ in errors for end in ends]
    y = replace(spanning(panel.y_label, *values, log=panel.log), grid=True)
    frame = Frame(x, y, marks, rules=panel.rules)
    if len(room.series) > 1 and not many:
        frame.keys = {series.name: pen for series, pen in drawn if series.name}
    return frame


def _pen(series: Series, at: int, many: bool, room: Room) -> Pen:
    """Return the pen of the series at position `at`. With `many` series, all are thin and alike."""
    if series.style == "guide":
        return Pen(GREY, 1)
    if many:
        return replace(room.palette.line(0, _SMALL_MARKER), width=0.5, alpha=0.4)
    index = room.series.index(series.name) if series.name else at
    is_crowded = series.x.size > _CROWDED
    pen = room.palette.line(index, _SMALL_MARKER if is_crowded else _MARKER * room.size)
    return replace(pen, width=0, alpha=0.7) if series.style == "points" else pen


def _some_names(names: Sequence[str], room: Room, across: bool) -> Names:
    """Return the names for an axis, with only every second, third and so on if all do not fit."""
    length = room.width if across else room.height
    step = math.ceil(len(names) / max(length // _SLOT, 1))
    slot, pool = step * length / len(names), tuple(names)
    if across:
        fitted = names_across(names[::step], pool, slot, room.size, room.below)
    else:
        fitted = names_down(names[::step], pool, slot, room.size, room.beside)
    return replace(fitted, at=range(0, len(names), step))


def heat(panel: Heat, room: Room) -> Frame:
    """Return the frame of a heat map."""
    known = panel.values[np.isfinite(panel.values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0, 0)
    if panel.centred:
        high = max(-low, high)
        low = -high
    key = Scale(panel.value_label, low, high) if low < high else spanning(panel.value_label, [low])
    shading = Shading(
        panel.values, room.palette.centred if panel.centred else room.palette.rising, key
    )
    rows, columns = panel.values.shape
    x = Scale(panel.column_label, -0.5, columns - 0.5, names=_some_names(panel.columns, room, True))
    y = Scale(panel.row_label, rows - 0.5, -0.5, names=_some_names(panel.rows, room, False))
    return Frame(x, y, _cell_texts(shading, room), shading=shading)


def _cell_texts(shading: Shading, room: Room, size: float = 7) -> list[Mark]:
    """Return each value as text on its colour, in white on a dark one; none unless all fit."""
    rows, columns = shading.values.shape
    if room.height / rows < size + GAP or room.width / columns < size + GAP:
        return []
    brightness = shades(shading, shading.key.share(shading.values)) @ [0.3, 0.59, 0.11]
    like = shading.key.high - shading.key.low
    words = [
        Words(x, y, figure(value, like), size, colour=WHITE if brightness[y, x] < 130 else BLACK)
        for (y, x), value in np.ndenumerate(shading.values)
        if np.isfinite(value)
    ]
    fit = lettering.widest([each.text for each in words], size) + 2 <= room.width / columns
    return [*words] if fit else []


def shades(shading: Shading, shares: Array) -> Array:
    """Return the colours at `shares` of the ramp: red, green and blue, 0 to 255, on a last axis."""
    ramp = np.array([list(bytes.fromhex(colour[1:])) for colour in shading.colours])
    stops = np.linspace(0, 1, len(ramp))
    return np.stack([np.interp(shares, stops, channel) for channel in ramp.T], axis=-1)
