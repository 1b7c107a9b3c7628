"""A sheet as SVG. Pages show many figures, and this takes less time than importing Matplotlib."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.output.plots import elements
from groupwise.output.plots.frame import (
    KEY_GAP,
    KEY_WIDTH,
    Area,
    Box,
    Curve,
    Dots,
    Frame,
    Shading,
    Spans,
    Words,
    names_depth,
)
from groupwise.output.plots.heat import shades
from groupwise.output.plots.legend import AFTER_SWATCH, SWATCH, Legend
from groupwise.output.plots.margins import below_title
from groupwise.output.plots.scales import GAP, TICK, Scale, between_decades
from groupwise.output.plots.sheet import Sheet
from groupwise.output.plots.style import AXIS, DASHED, GRID, RULE, Pen


def svg(sheet: Sheet) -> str:
    """Return a sheet as the text of an SVG file."""
    parts = [
        part
        for frame, box in zip(sheet.frames, sheet.boxes, strict=True)
        for part in _frame(frame, box, sheet.size)
    ]
    if sheet.legend:
        parts += _legend(sheet.legend, sheet.legend_box)
    width, height = f"{sheet.width:.4f}", f"{sheet.height:.4f}"
    return "\n".join(
        [
            '<?xml version="1.0" encoding="utf-8"?>',
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" '
            'font-family="DejaVu Sans, Arial, Helvetica, sans-serif">',
            f"<defs>{elements.PATTERNS}</defs>",
            f'<rect width="{width}" height="{height}" fill="#FFFFFF"/>',
            *filter(None, parts),
            "</svg>\n",
        ]
    )


def _frame(frame: Frame, box: Box, size: float) -> Iterator[str]:
    """Yield the elements of one frame in its box, from back to front."""

    def across(values: Array | float) -> Array:
        return box.left + box.width * frame.x.share(values)

    def down(values: Array | float) -> Array:
        return box.top + box.height - box.height * frame.y.share(values)

    def words(each: Words) -> str:
        x = box.left + box.width * each.x if "x" in each.shares else across(each.x)
        y = box.top + box.height * (1 - each.y) if "y" in each.shares else down(each.y)
        return elements.text(replace(each, x=float(x) + each.dx, y=float(y) - each.dy))

    if frame.shading:
        yield from _shading(frame.shading, box, size)
    for mark in [*_behind(frame, size), *frame.marks, *frame.margin_words(size)]:
        match mark:
            case Words():
                yield words(mark)
            case Spans():
                x, y, to_x, to_y = mark.within(frame.x, frame.y).T
                draw = elements.boxes if mark.shape == "box" else elements.lines
                yield draw(across(x), down(y), across(to_x), down(to_y), mark.pen)
            case Area():
                yield elements.area(across(mark.x), down(mark.lower), down(mark.upper), mark.pen)
            case Curve() | Dots():
                yield elements.curve(across(mark.x), down(mark.y), mark.pen)
                yield elements.markers(across(mark.x), down(mark.y), mark.pen)
    yield from _axis_across(frame.x, box, size)
    yield from _axis_down(frame.y, box, size, outward=-1)
    above = below_title(frame, size)
    yield words(Words(0.5, 1, frame.title, size, down="bottom", dy=above, shares="xy"))


def _behind(frame: Frame, size: float) -> Iterator[Spans]:
    """Yield the grid lines and reference lines, which lie behind the data."""

    def through(at: Array, scale: Scale, pen: Pen) -> Spans:
        end = np.full(at.size, np.inf)
        return Spans(at, -end, at, end, pen) if scale is frame.x else Spans(-end, at, end, at, pen)

    for scale in (frame.x, frame.y):
        if scale.grid:
            yield through(np.array(scale.ticks(size).at, dtype=float), scale, GRID)
    for rule in frame.rules:
        if np.isfinite(rule.at):
            pen = replace(RULE, dashes=DASHED) if rule.dashed else RULE
            yield through(np.array([rule.at]), frame.values, pen)


def _tick_shares(scale: Scale, size: float) -> Iterator[tuple[Array, float]]:
    """Yield the places of the ticks, and then of a log axis's small ticks, with their length."""
    yield scale.share(np.array(scale.ticks(size).at, dtype=float)), TICK
    if scale.log and scale.names is None:
        yield scale.share(np.array(between_decades(scale.low, scale.high))), TICK / 2


def _axis_across(scale: Scale, box: Box, size: float) -> Iterator[str]:
    ticks, y = scale.ticks(size), box.top + box.height
    if scale.line:
        yield elements.lines(box.left, y, box.left + box.width, y, AXIS)
    for shares, length in _tick_shares(scale, size):
        x = box.left + box.width * shares
        yield elements.lines(x, y, x, y + length, AXIS)
    for at, text in zip(ticks.at, ticks.texts, strict=True):
        place = box.left + box.width * float(scale.share(at)), y + TICK + GAP
        yield elements.text(Words(*place, text, ticks.size, down="top", turned=ticks.turned))
    y += names_depth(scale, size, across=True)
    yield elements.text(Words(box.left + box.width / 2, y, scale.label, size, down="top"))


def _axis_down(scale: Scale, box: Box, size: float, outward: int) -> Iterator[str]:
    """Yield a vertical axis: on the left of the box if `outward` is -1, and on its right if 1."""
    ticks, x = scale.ticks(size), box.left if outward < 0 else box.left + box.width
    look = Words(x, 0, "", ticks.size, "right" if outward < 0 else "left")
    if scale.line:
        yield elements.lines(x, box.top, x, box.top + box.height, AXIS)
    for shares, length in _tick_shares(scale, size):
        y = box.top + box.height * (1 - shares)
        yield elements.lines(x, y, x + outward * length, y, AXIS)
    if scale.lettered:
        for at, text in zip(ticks.at, ticks.texts, strict=True):
            middle = box.top + box.height * (1 - float(scale.share(at)))
            yield elements.text(replace(look, x=x + outward * (TICK + GAP), y=middle, text=text))
    x += outward * names_depth(scale, size, across=False)
    middle = box.top + box.height / 2
    yield elements.text(Words(x, middle, scale.label, size, look.across, turned=True))


def _legend(legend: Legend, box: Box) -> Iterator[str]:
    size = legend.size
    yield elements.text(Words(box.left, box.top, legend.title, size, "left", "top"))
    for left, middle, label, pen in legend.entries():
        x, y, length = box.left + left, box.top + middle, SWATCH * size
        if pen.marker:
            yield elements.curve(np.array([x, x + length]), np.array([y, y]), pen)
            yield elements.markers(np.array([x + length / 2]), np.array([y]), pen)
        else:
            yield elements.boxes(x, y - 0.4 * size, x + length, y + 0.4 * size, pen)
        yield elements.text(Words(x + length + AFTER_SWATCH * size, y, label, size, "left"))


def _shading(shading: Shading, box: Box, size: float) -> Iterator[str]:
    """Yield a heat map, and its colour bar on the right."""
    cells = shades(shading, shading.key.share(shading.values))
    cells[np.isnan(shading.values)] = 255
    yield elements.image(cells, box)
    key = box._replace(left=box.left + box.width + KEY_GAP, width=KEY_WIDTH)
    yield elements.image(shades(shading, np.linspace(1, 0, 100)[:, None]), key)
    yield from _axis_down(shading.key, key, size, outward=1)
