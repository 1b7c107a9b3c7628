"""Panels with an axis of levels. Letters stand in a margin of their own, so none can collide."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from groupwise.arrays import Array
from groupwise.findings.charts import Bars, Sets, Strip
from groupwise.findings.numbers import column_texts
from groupwise.output import lettering
from groupwise.output.display import compact_letters
from groupwise.output.plots.frame import Curve, Dots, Frame, Margin, Mark, Room, Spans, Words
from groupwise.output.plots.scales import GAP, Names, Scale, names_across, names_down, spanning
from groupwise.output.plots.style import AXIS, DOTTED, GREY, WHITE, Pen

ByLevel = Strip | Sets | Bars
#: With more levels than this their names cannot be read, and the tables must serve.
MOST_NAMED = 300
#: With more than this, type is small and lines are thin.
_MANY = 30


def side_by_side(panel: ByLevel, width: float, size: float) -> bool:
    """Say whether the levels fit across a frame of this width; if not, they are listed downward."""
    count = len(panel.levels)
    room = width / (count + 0.2) - 2 * GAP
    if count > MOST_NAMED:
        return True
    if isinstance(panel, Bars):  # readers expect bars to stand, so short names are turned
        short = lettering.widest(panel.levels, size) < 8 * size and room > 0.6 * size
        return short or lettering.fits(panel.levels, room, size, 2)
    others = [compact_letters(letters) for letters in panel.letters]
    if isinstance(panel, Sets):
        others += column_texts(panel.means, "value")
    return lettering.fits(panel.levels, room, size, 2) and (
        lettering.widest(others, size, bold=True) <= room
    )


def height(panel: ByLevel, room: Room) -> float:
    """Return the height that suits a panel's frame, where `room.height` is the usual one."""
    count = len(panel.levels)
    if room.upright and isinstance(panel, Sets):
        return 26 if panel.style == "letters" else min(10 + 21 * len(panel.members), 500)
    if room.upright:
        return room.height
    row = 9.0
    if count <= _MANY:
        most = 3 if count <= 12 else 2
        enough = (
            n for n in range(1, most) if lettering.fits(panel.levels, room.beside, room.size, n)
        )
        row = 8 + next(enough, most) * room.size * lettering.LEADING
    if isinstance(panel, Bars):
        row = max(row, 11 * min(panel.heights.shape[1], 6))
    return max(90, row * (count + 0.2))


def slot(count: int, room: Room) -> float:
    """Return the points that each of `count` levels has along its axis."""
    return (room.width if room.upright else room.height) / (count + 0.2)


def framed(panel: ByLevel, values: Scale, marks: list[Mark], room: Room) -> Frame:
    """Return a frame of `marks`, with the scale `values` and an axis that names the levels."""
    count = len(panel.levels)
    if count > MOST_NAMED:
        label, names = f"{panel.level_label} ({count:,} levels; the table names them)", Names()
    elif room.upright:
        label = panel.level_label
        names = names_across(panel.levels, room.levels, slot(count, room), room.size, room.below)
    else:
        label = panel.level_label
        names = names_down(panel.levels, room.levels, slot(count, room), room.size, room.beside)
    if room.upright:
        return Frame(Scale(label, -0.6, count - 0.4, names=names), values, marks)
    return Frame(values, Scale(label, count - 0.4, -0.6, names=names), marks, upright=False)


def in_slots(texts: Sequence[str], length: float, room: Room, bold: bool = False) -> Names:
    """Fit short texts, each into `length` along the levels: smaller or turned if they must be."""
    at, size = range(len(texts)), room.size
    if room.upright:
        unturned = (length - 2) / (lettering.widest(texts, 1, bold) or 1)
        if unturned >= min(size, 7):
            return Names(at, texts, min(size, unturned), bold=bold)
    return Names(at, texts, min(size, length / lettering.LEADING), room.upright, bold)


def xy(level: Any, value: Any, room: Room) -> tuple[Any, Any]:
    """Return a level's position and a value as x and y, whichever way the levels run."""
    return (level, value) if room.upright else (value, level)


def spans(
    levels: tuple[Any, Any],
    values: tuple[Any, Any],
    pen: Pen,
    room: Room,
    shape: Literal["line", "box"] = "line",
) -> Spans:
    """Return lines or boxes, from the first to the second of both `levels` and `values`."""
    start, end = (xy(level, value, room) for level, value in zip(levels, values, strict=True))
    return Spans(*start, *end, pen, shape)


def jitter(count: int) -> Array:
    """Return offsets between -0.5 and 0.5 that keep points apart, the same in every drawing.

    Multiples of the golden ratio, modulo 1, are spread evenly however many are taken.
    """
    return np.arange(count) * 0.618034 % 1 - 0.5


def strip(panel: Strip, room: Room) -> Frame:
    """Return the frame of a panel of boxes, points or intervals, with any letters in its margin."""
    count = len(panel.levels)
    rules = [*panel.rules, *filter(None, [panel.floor, panel.ceiling])]
    marks: list[Mark] = []
    drawn = [np.array([rule.at for rule in rules])]
    if panel.boxes is not None:
        # Whatever lies beyond a reporting limit is cut off there.
        floor = panel.floor.at if panel.floor else -np.inf
        ceiling = panel.ceiling.at if panel.ceiling else np.inf
        drawn.append(np.clip(panel.boxes, floor, ceiling))
        marks += _boxes(panel.boxes, floor, ceiling, room)
    if panel.points is not None:
        level, values = panel.points
        drawn.append(values)
        size = 3.5 if level.size < 150 and count <= _MANY else 2.2
        if count <= _MANY:
            level = level + 0.36 * jitter(level.size)
        pen = Pen(GREY, fill=GREY, marker="o", size=size, alpha=0.65)
        marks.append(Dots(*xy(level, values, room), pen))
    if panel.units is not None:
        level, values = panel.units
        pen = Pen(WHITE, fill=room.palette.accent, marker="D", size=5.5 if level.size < 60 else 3)
        marks.append(Dots(*xy(level + 0.3 * jitter(level.size), values, room), pen))
    if panel.intervals is not None:
        drawn.append(panel.intervals)
        marks += _intervals(panel.intervals, panel.marked, room)
    scale = replace(spanning(panel.value_label, *drawn, log=panel.log), grid=True)
    if panel.brackets:
        marks += _brackets(panel, scale, room)
    frame = replace(framed(panel, scale, marks, room), rules=rules)
    if any(panel.letters) and count <= MOST_NAMED:
        letters = [compact_letters(each) for each in panel.letters]
        _add_margin(frame, Margin(in_slots(letters, slot(count, room), room, bold=True)))
    return frame


def _brackets(panel: Strip, scale: Scale, room: Room) -> list[Mark]:
    """Return the brackets, in tiers beyond the data, and lengthen the scale to hold them."""
    size, place = min(room.size, 8), {level: at for at, level in enumerate(panel.levels)}
    drawn = [
        (place[b.one], place[b.other], b.text)
        for b in panel.brackets
        if {b.one, b.other} <= set(place)
    ]
    ends = [(min(one, other), max(one, other), text) for one, other, text in drawn]
    tiers: list[list[tuple[float, float]]] = []
    placed = []
    for first, last, text in sorted(ends, key=lambda end: (end[1] - end[0], end[0])):
        middle = (first + last) / 2
        half = max(last - middle, lettering.width(text, size) / slot(len(place), room) / 2)
        free = (
            t for t, taken in enumerate(tiers) if all(abs(middle - m) >= half + h for m, h in taken)
        )
        tier = next(free, len(tiers))
        tiers += [[]] if tier == len(tiers) else []
        tiers[tier].append((middle, half))
        placed.append((first, last, text, tier))
    length = room.height if room.upright else room.width
    step = min(2.1 * size / length, 0.6 / max(len(tiers), 1))
    size = step * length / 2.1  # if this is too small to read, the sheet says so
    for_data = 1 - step * len(tiers)
    scale.high = scale.at(1 / for_data)
    marks: list[Mark] = []
    for first, last, text, tier in placed:
        foot, bar = (scale.at(for_data + step * (tier + share)) for share in (0, 0.2))
        levels = np.array([first, first, last, last]) + 0.04 * np.array([1, 1, -1, -1])
        marks.append(Curve(*xy(levels, np.array([foot, bar, bar, foot]), room), AXIS))
        words = Words(*xy((first + last) / 2, bar, room), text, size, down="bottom", dy=1)
        turned = replace(words, across="left", down="center", dx=1, dy=0, turned=True)
        marks.append(words if room.upright else turned)
    return marks


def sets(panel: Sets, room: Room) -> Frame:
    """Return the frame of a panel of sets that do not differ, with the means in its margin."""
    count = len(panel.levels)
    members = panel.members[panel.members.any(axis=1)]
    depth = 1 if panel.style == "letters" else len(members)
    marks: list[Mark] = []
    if panel.style != "letters":
        marks += _set_marks(members, panel.style == "lines", room)
    elif count <= MOST_NAMED:
        texts = [compact_letters(letters) for letters in panel.letters]
        fitted = in_slots(texts, slot(count, room), room, bold=True)
        marks += [
            Words(*xy(at, 0, room), text, fitted.size, turned=fitted.turned, bold=True)
            for at, text in enumerate(texts)
        ]
    first, last = (depth - 0.4, -0.6) if room.upright else (-0.6, depth - 0.4)
    frame = framed(panel, Scale("", first, last, names=Names(), line=False), marks, room)
    frame.levels.grid = panel.style != "letters" and count <= _MANY
    if count <= MOST_NAMED:
        means = in_slots(column_texts(panel.means, "value"), slot(count, room), room)
        _add_margin(frame, Margin(means, panel.value_label))
    return frame


def _add_margin(frame: Frame, margin: Margin) -> None:
    """Put a margin on the side of the frame opposite the names of the levels."""
    if frame.upright:
        frame.top = margin
    else:
        frame.right = margin


def _set_marks(members: Array, lines: bool, room: Room) -> list[Mark]:
    """Return lines or shaded boxes for the sets, where `members` has a row for each set."""
    colour, count = room.palette.main, members.shape[1]
    if not lines and count <= _MANY:
        row, first = np.nonzero(members)
        last = first
    else:  # each unbroken run of levels is one mark
        steps = np.diff(np.pad(members.astype(int), [(0, 0), (1, 1)]))
        row, first = np.nonzero(steps > 0)
        last = np.nonzero(steps < 0)[1] - 1
    if not lines:
        pen = Pen(WHITE, 0.6 if count <= _MANY else 0, fill=colour)
        return [spans((first - 0.5, last + 0.5), (row - 0.4, row + 0.4), pen, room, "box")]
    # A dotted stretch passes levels that are not in the set.
    rows = np.arange(len(members))
    ends = members.argmax(axis=1), count - 1 - members[:, ::-1].argmax(axis=1)
    solid = Pen(colour, 2 if len(members) < 20 else 1)
    return [
        spans(ends, (rows, rows), Pen(colour, 0.8, DOTTED), room),
        spans((first - 0.3, last + 0.3), (row, row), solid, room),
    ]


def _boxes(boxes: Array, floor: float, ceiling: float, room: Room) -> list[Mark]:
    """Return box plots, cut off at the reporting limits `floor` and `ceiling`."""
    low, first, _, third, high = np.clip(boxes, floor, ceiling).T
    quartiles = boxes[:, 1:-1]
    _, median, _ = np.where(np.isfinite(quartiles), quartiles, np.nan).T
    first = np.where(np.isfinite(quartiles).any(axis=1), first, np.nan)
    at, colour = np.arange(len(boxes)), room.palette.main
    thin, sides = 1 if at.size <= _MANY else 0.5, (at - 0.3, at + 0.3)
    return [
        spans((at, at), (low, high), Pen(colour, thin), room),
        spans(sides, (first, third), Pen(colour, thin, fill=room.palette.pale), room, "box"),
        spans(sides, (median, median), Pen(colour, 2 * thin), room),
    ]


def _intervals(intervals: Array, marked: Array | None, room: Room) -> list[Mark]:
    """Return a line for each interval and a dot at its centre; `marked` ones stand out."""
    low, centre, high = intervals.T
    at, many = np.arange(centre.size), centre.size > _MANY
    colour, accent = room.palette.main, room.palette.accent
    line = Pen(colour, 0.7 if many else 1.4)
    closed = np.where(np.isinf(low), centre, low), np.where(np.isinf(high), centre, high)
    marks: list[Mark] = [spans((at, at), closed, line, room)]
    for end in (low, high):  # a one-sided interval runs to the edge
        is_open = np.isinf(end)
        levels, values = (at[is_open], at[is_open]), (centre[is_open], end[is_open])
        marks.append(spans(levels, values, replace(line, dashes=DOTTED), room))
    point = Pen(colour, fill=colour, marker="o", size=3.2 if many else 0.63 * room.size)
    if marked is None:
        return [*marks, Dots(*xy(at, centre, room), point)]
    return [
        *marks,
        Dots(*xy(at[~marked], centre[~marked], room), replace(point, fill=WHITE)),
        Dots(*xy(at[marked], centre[marked], room), replace(point, colour=accent, fill=accent)),
    ]
