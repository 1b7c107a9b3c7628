"""Two-way tables as colours: heat maps, and maps of a field's blocks."""

import re
from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.findings.charts import Heat
from groupwise.findings.numbers import figure
from groupwise.output import lettering
from groupwise.output.plots.frame import Frame, Mark, Room, Shading, Spans, Words
from groupwise.output.plots.scales import GAP, Scale, spanning
from groupwise.output.plots.scatter import some_names
from groupwise.output.plots.style import BLACK, WHITE, Pen, tint

#: The sizes of type that are tried for the texts of cells, and the one for which room is sought.
_SIZES, _EASY = (9, 8, 7, 6.5, 6, 5.5, 5, 4.5, 4, 3.5, 3), 6.5
#: The space between a text and the sides of its cell, both together.
_PADDING = 3
#: A text is wrapped, if it can be, at this many times the size of type.
_LINE = 9
_WORD = re.compile(r"[^ :_/]*[:_/]*")
_PLOT_EDGE, _AREA_EDGE, _NO_VALUE = Pen("#999999", 0.4), Pen(BLACK, 1.3), Pen("#BBBBBB", 0.5)


def heat(panel: Heat, room: Room) -> Frame:
    """Return the frame of a heat map, or of a map of areas."""
    rows, columns = panel.values.shape
    x = Scale(panel.column_label, -0.5, columns - 0.5, names=some_names(panel.columns, room, True))
    y = Scale(panel.row_label, rows - 0.5, -0.5, names=some_names(panel.rows, room, False))
    if panel.areas:
        # The outline would be cut in half at the frame's edge.
        x.high, y.high = x.high + columns / room.width, y.high - rows / room.height
        inks = np.full(panel.values.shape, BLACK)
        return Frame(x, y, [*_areas(panel.values, room), *_given_texts(panel.texts, inks, room)])
    known = panel.values[np.isfinite(panel.values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0, 0)
    if panel.centred:
        high = max(-low, high)
        low = -high
    key = Scale(panel.value_label, low, high) if low < high else spanning(panel.value_label, [low])
    shading = Shading(
        panel.values, room.palette.centred if panel.centred else room.palette.rising, key
    )
    inks = np.where(_brightness(shades(shading, key.share(panel.values))) < 130, WHITE, BLACK)
    if panel.texts is None:
        marks = _values_as_texts(shading, inks, room)
    else:
        marks = _given_texts(panel.texts, inks, room)
    is_blank = np.isnan(panel.values)
    if panel.texts is not None:
        is_blank &= ~panel.texts.astype(bool)
    if is_blank.any() and _brightness(shades(shading, np.linspace(0, 1, 7))).max() > 240:
        # A stroke tells a blank cell from the palest colour.
        down, across = np.nonzero(is_blank)
        marks.append(Spans(across - 0.5, down + 0.5, across + 0.5, down - 0.5, _NO_VALUE))
    return Frame(x, y, marks, shading=shading)


def cell_size(panel: Heat) -> tuple[float, float]:
    """Return the width and height of a cell in which each of the panel's texts is easy to read."""
    if panel.texts is None:
        return 0, 0
    texts = [_wrapped(text, _LINE * _EASY, _EASY) for text in _distinct(panel.texts)]
    return lettering.widest(texts, _EASY) + _PADDING, lettering.tallest(texts, _EASY) + _PADDING


def shades(shading: Shading, shares: Array) -> Array:
    """Return the colours at `shares` of the ramp: red, green and blue, 0 to 255, on a last axis."""
    ramp = np.array([list(bytes.fromhex(colour[1:])) for colour in shading.colours])
    stops = np.linspace(0, 1, len(ramp))
    return np.stack([np.interp(shares, stops, channel) for channel in ramp.T], axis=-1)


def _brightness(colours: Array) -> Array:
    return np.asarray(colours @ [0.3, 0.59, 0.11])


def _areas(numbers: Array, room: Room) -> list[Mark]:
    """Return a tinted box for each cell, and a heavy line wherever one area ends."""
    known = np.isfinite(numbers)
    area = np.full(numbers.shape, -1)
    area[known] = np.unique(numbers[known], return_inverse=True)[1]
    fills, marks = room.palette.fills, list[Mark]()
    for at, fill in enumerate(fills):
        y, x = np.nonzero(known & (area % len(fills) == at))
        pen = replace(_PLOT_EDGE, fill=tint(fill, 0.3))
        marks.append(Spans(x - 0.5, y - 0.5, x + 0.5, y + 0.5, pen, "box"))
    bordered = np.pad(area, 1, constant_values=-1)
    y, x = np.nonzero(np.diff(bordered[1:-1], axis=1))
    marks.append(Spans(x - 0.5, y - 0.5, x - 0.5, y + 0.5, _AREA_EDGE))
    y, x = np.nonzero(np.diff(bordered[:, 1:-1], axis=0))
    return [*marks, Spans(x - 0.5, y - 0.5, x + 0.5, y - 0.5, _AREA_EDGE)]


def _values_as_texts(shading: Shading, inks: Array, room: Room, size: float = 7) -> list[Mark]:
    """Return each value as text on its colour; none unless all fit."""
    rows, columns = shading.values.shape
    if room.height / rows < size + GAP or room.width / columns < size + GAP:
        return []
    like = shading.key.high - shading.key.low
    words = [
        Words(x, y, figure(value, like), size, colour=str(inks[y, x]))
        for (y, x), value in np.ndenumerate(shading.values)
        if np.isfinite(value)
    ]
    fit = lettering.widest([each.text for each in words], size) + 2 <= room.width / columns
    return [*words] if fit else []


def _given_texts(texts: Array | None, inks: Array, room: Room) -> list[Mark]:
    """Return the cells' texts, all in one size of type."""
    if texts is None:
        return []
    rows, columns = texts.shape
    fitted, size, turned = _fitted(_distinct(texts), room.width / columns, room.height / rows, room)
    return [
        Words(x, y, fitted[str(text)], size, turned=turned, colour=str(inks[y, x]))
        for (y, x), text in np.ndenumerate(texts)
        if text
    ]


def _distinct(texts: Array) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(text) for text in texts.flat if text))


def _fitted(
    texts: tuple[str, ...], width: float, height: float, room: Room
) -> tuple[dict[str, str], float, bool]:
    """Return each text as it fits a cell, the size of type, and whether the texts are turned.

    Level text is preferred while it is easy to read. Only in the smallest type is any shortened.
    """
    tries = [(size, turned) for size in _SIZES for turned in (False, True) if size <= room.size]
    tries.sort(key=lambda each: (-min(each[0], _EASY), each[1]))
    longest_first = sorted(texts, key=len, reverse=True)
    for size, turned in tries:
        along, deep = (height, width) if turned else (width, height)
        along, deep = along - min(_PADDING, along / 10), deep - min(_PADDING, deep / 10)
        fitted = {}
        for text in longest_first:
            wrapped = _wrapped(text, along, size)
            if lettering.width(wrapped, size) > along or lettering.height(wrapped, size) > deep:
                break
            fitted[text] = wrapped
        else:
            return fitted, size, turned
    size, along, deep = _SIZES[-1], max(width, height), min(width, height)
    lines = max(int(deep // (size * lettering.LEADING)), 1)
    return lettering.labels(texts, 0.9 * along, size, lines), size, height > width


def _wrapped(text: str, room: float, size: float) -> str:
    """Return a text with each of its own lines wrapped between words, none of which is broken."""
    lines = []
    for line in text.split("\n"):
        needed = max(room, lettering.widest(_WORD.findall(line), size) + 0.01)
        lines.append(lettering.label(line, needed, size, len(line) + 1))
    return "\n".join(lines)
