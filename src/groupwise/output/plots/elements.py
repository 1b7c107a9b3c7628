"""The elements of SVG: text, lines, boxes, markers and images, at points of the sheet."""

import base64
import struct
import zlib
from dataclasses import replace
from html import escape

import numpy as np

from groupwise.arrays import Array
from groupwise.output import lettering
from groupwise.output.plots.frame import Box, Words
from groupwise.output.plots.style import Pen, marker_edge

Places = Array | float
#: The corners of each marker, by Matplotlib's name for it, for a marker of size 2.
_MARKERS: dict[str, list[tuple[float, float]]] = {
    "s": [(-1, -1), (1, -1), (1, 1), (-1, 1)],
    "D": [(0, -1.4), (1.4, 0), (0, 1.4), (-1.4, 0)],
    "^": [(0, -1), (1, 1), (-1, 1)],
    "v": [(0, 1), (1, -1), (-1, -1)],
    "<": [(-1, 0), (1, 1), (1, -1)],
    ">": [(1, 0), (-1, 1), (-1, -1)],
}
_RISING, _FALLING = "M-1 1L1-1M0 4L4 0M3 5L5 3", "M-1 3L1 5M0 0L4 4M3-1L5 1"
_HATCHES = {"/": _RISING, "\\": _FALLING, "x": _RISING + _FALLING, "|": "M2 0V4"}
PATTERNS = "".join(
    f'<pattern id="hatch{ord(sign)}" width="4" height="4" patternUnits="userSpaceOnUse">'
    f'<path d="{path}" stroke="#222222" stroke-width="0.6"/></pattern>'
    for sign, path in _HATCHES.items()
)


def image(colours: Array, box: Box) -> str:
    """Return an array of RGB colours as a PNG that fills `box`.

    It is enlarged first, so that no viewer blurs one entry into the next.
    """
    pixels = colours.round().astype(np.uint8)
    for axis, length in enumerate((box.height, box.width)):
        pixels = pixels.repeat(max(int(3 * length) // pixels.shape[axis], 1), axis)
    height, width, _ = pixels.shape
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),  # 8 bits, RGB
        b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels)),
        b"IEND",
    ]
    png = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
    return (
        f'<image x="{box.left:.2f}" y="{box.top:.2f}" width="{box.width:.2f}" '
        f'height="{box.height:.2f}" preserveAspectRatio="none" '
        f'xlink:href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    )


def text(words: Words) -> str:
    """Return a `text` element for each line of the words, aligned as Matplotlib would."""
    if not words.text:
        return ""
    sides = {"left": 0, "center": 1, "right": 2}[words.across]
    ends = {"top": 0, "center": 1, "bottom": 2}[words.down]
    along, lines_before = (2 - ends, sides / 2) if words.turned else (sides, ends / 2)
    # A line's letters stand 0.35 of their size below its middle.
    first = -lines_before * lettering.height(words.text, words.size)
    first += (lettering.LEADING / 2 + 0.35) * words.size
    turn = " rotate(-90)" if words.turned else ""
    look = (
        f'transform="translate({words.x:.2f} {words.y:.2f}){turn}" font-size="{words.size:.2f}" '
        f'text-anchor="{("start", "middle", "end")[along]}" fill="{words.colour}"'
    )
    if words.bold:
        look += ' font-weight="bold"'
    return "".join(
        f'<text y="{first + at * lettering.LEADING * words.size:.2f}" {look}>'
        f"{escape(line, quote=False)}</text>"
        for at, line in enumerate(words.text.split("\n"))
    )


def _paint(pen: Pen, fill: str | None = None) -> str:
    """Return a pen as the attributes of an element."""
    paint = f'fill="{fill or "none"}" stroke="{pen.colour}" stroke-width="{pen.width:g}"'
    if pen.dashes:
        paint += f' stroke-dasharray="{",".join(f"{d * pen.width:.2f}" for d in pen.dashes)}"'
    if pen.alpha < 1:
        paint += f' fill-opacity="{pen.alpha:g}" stroke-opacity="{pen.alpha:g}"'
    return paint


def _path(template: str, *numbers: Places) -> str:
    """Return `template` filled in once for each point, as one string."""
    rows = np.column_stack(np.broadcast_arrays(*numbers)).round(2).tolist()
    return "".join(template.format(*row) for row in rows)


def lines(x: Places, y: Places, to_x: Places, to_y: Places, pen: Pen) -> str:
    """Return one path of straight lines, each from (x, y) to (to_x, to_y)."""
    path = _path("M{} {}L{} {}", x, y, to_x, to_y)
    return f'<path d="{path}" {_paint(pen)}/>' if path else ""


def boxes(x: Places, y: Places, to_x: Places, to_y: Places, pen: Pen) -> str:
    """Return rectangles, each with opposite corners (x, y) and (to_x, to_y)."""
    path = _path("M{0} {1}H{2}V{3}H{0}Z", x, y, to_x, to_y)
    fills = [pen.fill, f"url(#hatch{ord(pen.hatch[0])})"] if pen.hatch else [pen.fill]
    return "".join(f'<path d="{path}" {_paint(pen, fill)}/>' for fill in fills if path)


def curve(x: Array, y: Array, pen: Pen) -> str:
    """Return a line through the points, broken at any that is not finite."""
    if not pen.width:
        return ""
    known = np.isfinite(x) & np.isfinite(y)
    moves = np.where(np.r_[False, known[:-1]], "L", "M")
    points = zip(moves[known], x[known], y[known], strict=True)
    return f'<path d="{"".join(f"{m}{a:.2f} {b:.2f}" for m, a, b in points)}" {_paint(pen)}/>'


def area(x: Array, lower: Array, upper: Array, pen: Pen) -> str:
    """Return the region between two curves, broken at any point that is not finite."""
    known = np.flatnonzero(np.isfinite(x + lower + upper))
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    outlines = [
        _path("L{} {}", np.r_[x[run], x[run[::-1]]], np.r_[lower[run], upper[run[::-1]]])
        for run in runs
        if run.size
    ]
    path = "".join(f"M{outline[1:]}Z" for outline in outlines)
    return f'<path d="{path}" {_paint(pen, pen.fill)}/>' if path else ""


def markers(x: Array, y: Array, pen: Pen) -> str:
    """Return the pen's marker at each finite point."""
    if not pen.marker:
        return ""
    known, half = np.isfinite(x) & np.isfinite(y), pen.size / 2
    if pen.marker == "o":
        shape = f'<circle cx="{{}}" cy="{{}}" r="{half:.2f}"/>'
    else:
        corners = " ".join(f"{a * half:.2f},{b * half:.2f}" for a, b in _MARKERS[pen.marker])
        shape = f'<polygon transform="translate({{}} {{}})" points="{corners}"/>'
    edged = replace(pen, width=marker_edge(pen), dashes=())
    return f"<g {_paint(edged, pen.fill)}>{_path(shape, x[known], y[known])}</g>"
