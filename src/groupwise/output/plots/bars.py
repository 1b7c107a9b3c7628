"""Groups of bars, with error bars, points and letters."""

from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.findings.charts import Bars
from groupwise.output.display import compact_letters
from groupwise.output.plots.by_level import (
    MOST_NAMED,
    framed,
    in_slots,
    jitter,
    slot,
    spans,
    xy,
)
from groupwise.output.plots.frame import Dots, Frame, Mark, Room, Words
from groupwise.output.plots.scales import GAP, Names, Scale, spanning
from groupwise.output.plots.style import BLACK, MOST_IN_LEGEND, WHITE, Pen


def bars(panel: Bars, room: Room) -> Frame:
    """Return the frame of a bar chart."""
    count, series = panel.heights.shape
    step = 0.8 / series if series > 1 else 0.66
    places = np.arange(count)[:, None] + (np.arange(series) - (series - 1) / 2) * step
    thickness = step * slot(count, room)
    named = 1 < len(room.series) <= MOST_IN_LEGEND and bool(panel.series)
    pens = [
        room.palette.bar(room.series.index(panel.series[at]) if named else 0)
        for at in range(series)
    ]
    marks: list[Mark] = []
    for centres, heights, pen in zip(places.T, panel.heights.T, pens, strict=True):
        sides, edged = (centres - step / 2, centres + step / 2), min(pen.width, thickness / 10)
        marks.append(spans(sides, (0, heights), replace(pen, width=edged), room, "box"))
    # The ends of each bar, with all that is drawn on it.
    lowest, highest = np.fmin(panel.heights, 0.0), np.fmax(panel.heights, 0.0)
    if panel.points is not None:
        level, in_series, value = panel.points
        np.minimum.at(lowest, (level, in_series), value)
        np.maximum.at(highest, (level, in_series), value)
        size = float(np.clip(thickness / 4, 1.5, 3))
        pen = Pen("#333333", fill=WHITE, marker="o", size=size, alpha=0.9)
        beside = places[level, in_series] + 0.6 * step * jitter(level.size)
        marks.append(Dots(*xy(beside, value, room), pen))
    if panel.lower is not None and panel.upper is not None:
        lowest, highest = np.fmin(lowest, panel.lower), np.fmax(highest, panel.upper)
        cap = min(step / 4, 4 / slot(count, room))
        marks += _error_bars(places.ravel(), panel.lower.ravel(), panel.upper.ravel(), cap, room)
    scale = _from_zero(panel, lowest, highest)
    if panel.letters is not None and count <= MOST_NAMED:
        texts = [compact_letters(letters) for letters in panel.letters.ravel()]
        names = in_slots(texts, thickness if series > 1 else slot(count, room), room)
        below = panel.heights.ravel() < 0
        ends = np.where(below, lowest.ravel(), highest.ravel())
        marks += _letters(names, places.ravel(), np.clip(ends, scale.low, scale.high), below, room)
        _make_room(scale, names, ends, below, room)
    zero = spans((-np.inf, np.inf), (0, 0), Pen(BLACK, 0.8), room)
    frame = replace(framed(panel, scale, [*marks, zero], room), rules=panel.rules)
    if named:
        frame.keys = dict(zip(panel.series, pens, strict=True))
    elif series > 1:
        frame.levels.label += f" (a bar for each {panel.legend or 'series'}, in order)"
    return frame


def _from_zero(panel: Bars, lowest: Array, highest: Array) -> Scale:
    """Return the scale of values, which holds every bar and rule. Bars of one sign start at 0."""
    extent = np.concatenate([lowest.ravel(), highest.ravel(), [rule.at for rule in panel.rules]])
    scale = replace(spanning(panel.value_label, extent), grid=True)
    if not (extent < 0).any():
        scale.low = 0
    elif not (extent > 0).any():
        scale.high = 0
    return scale


def _error_bars(places: Array, lower: Array, upper: Array, cap: float, room: Room) -> list[Mark]:
    pen, sides = Pen(BLACK, 0.9), (places - cap, places + cap)
    return [
        spans((places, places), (lower, upper), pen, room),
        *(spans(sides, (end, end), pen, room) for end in (lower, upper)),
    ]


def _letters(names: Names, places: Array, ends: Array, below: Array, room: Room) -> list[Mark]:
    """Return each bar's letters, just beyond its end. `below` marks the bars that are negative."""
    marks: list[Mark] = []
    for text, place, end, is_below in zip(names.texts, places, ends, below, strict=True):
        words = Words(*xy(place, end, room), text, names.size, turned=names.turned)
        gap = -GAP if is_below else GAP
        if text and room.upright:
            marks.append(replace(words, down="top" if is_below else "bottom", dy=gap))
        elif text:
            marks.append(replace(words, across="right" if is_below else "left", dx=gap))
    return marks


def _make_room(scale: Scale, names: Names, ends: Array, below: Array, room: Room) -> None:
    """Lengthen the scale, in place, until the letters lie inside the frame."""
    length = room.height if room.upright else room.width
    share = min((names.depth(across=room.upright) + GAP) / length, 0.3)
    sides = int(below.any()) + int((~below).any())
    extra = (scale.high - scale.low) * share / (1 - sides * share)
    known = np.clip(ends, scale.low, scale.high)
    if below.any():
        scale.low = min(scale.low, known[below].min() - extra)
    if not below.all():
        scale.high = max(scale.high, known[~below].max() + extra)
