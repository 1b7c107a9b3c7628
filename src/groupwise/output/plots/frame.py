"""One panel as plain marks on two scales. Either painter draws exactly these."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.findings.charts import Rule
from groupwise.output import lettering
from groupwise.output.plots.scales import GAP, TICK, Names, Scale
from groupwise.output.plots.style import Palette, Pen

KEY_GAP, KEY_WIDTH = 8.0, 9.0  # of the bar that explains a shading


@dataclass(frozen=True)
class Curve:
    """A line through the points, a marker at each, or both, as the pen says. NaN breaks it."""

    x: Array
    y: Array
    pen: Pen


@dataclass(frozen=True)
class Dots:
    """A marker at each point."""

    x: Array
    y: Array
    pen: Pen


@dataclass(frozen=True)
class Area:
    """The region between a lower and an upper curve, filled as the pen says. NaN breaks it."""

    x: Array
    lower: Array
    upper: Array
    pen: Pen


@dataclass(frozen=True)
class Spans:
    """Lines or boxes, each from (x, y) to (to_x, to_y). An infinite end is the frame's edge."""

    x: Array
    y: Array
    to_x: Array
    to_y: Array
    pen: Pen
    shape: Literal["line", "box"] = "line"

    def within(self, x: Scale, y: Scale) -> Array:
        """Return a row of x, y, to_x, to_y for each span without NaN, clipped to the scales."""
        ends = np.column_stack(np.broadcast_arrays(self.x, self.y, self.to_x, self.to_y))
        least, most = np.sort([[x.low, y.low] * 2, [x.high, y.high] * 2], axis=0)
        return np.asarray(np.clip(ends, least, most)[~np.isnan(ends).any(axis=1)])


@dataclass(frozen=True)
class Words:
    """One text at a point of the frame."""

    x: float
    y: float
    text: str
    size: float
    #: Which side of the text, as it lies on the page, is at the point.
    across: Literal["left", "center", "right"] = "center"
    down: Literal["top", "center", "bottom"] = "center"
    #: Points to the right, and up.
    dx: float = 0
    dy: float = 0
    turned: bool = False
    bold: bool = False
    colour: str = "#000000"
    #: Which of the coordinates are shares of the frame, from 0 to 1, and not values.
    shares: Literal["", "x", "y", "xy"] = ""


Mark = Curve | Dots | Area | Spans | Words


@dataclass(frozen=True)
class Shading:
    """A table of values as colours, with its first row at y = 0."""

    values: Array
    colours: Sequence[str]
    key: Scale


@dataclass
class Margin:
    """Texts beyond the top or the right of a frame, where no mark can collide with them."""

    names: Names
    label: str = ""
    colour: str = "#000000"
    #: How far each is moved along the frame, to clear its neighbours.
    shifts: Sequence[float] = ()

    def placed(self) -> Iterator[tuple[float, float, Words]]:
        """Yield each text's place on its scale, its shift, and how it is lettered."""
        names = self.names
        look = Words(0, 0, "", names.size, turned=names.turned, bold=names.bold, colour=self.colour)
        shifts = self.shifts or [0] * len(names.at)
        for at, shift, text in zip(names.at, shifts, names.texts, strict=True):
            yield at, shift, replace(look, text=text)

    def depth(self, size: float, across: bool) -> float:
        """Return how far the margin extends from the frame; `across` for one along the top."""
        labelled = GAP + lettering.height(self.label, size) if self.label else 0
        return GAP + self.names.depth(across) + labelled


class Box(NamedTuple):
    """A rectangle, in points from the top left of the sheet."""

    left: float
    top: float
    width: float
    height: float


@dataclass
class Frame:
    """One panel ready to paint: two scales, the marks on them, and the texts around them."""

    x: Scale
    y: Scale
    marks: list[Mark] = field(default_factory=list)
    #: Whether the values, and so the rules' places, are on the vertical scale.
    upright: bool = True
    rules: Sequence[Rule] = ()
    top: Margin | None = None
    right: Margin | None = None
    shading: Shading | None = None
    title: str = ""
    #: The pen of each series that the legend names.
    keys: dict[str, Pen] = field(default_factory=dict)
    #: Whether a unit must stay as long on both scales.
    equal_scales: bool = False

    @property
    def values(self) -> Scale:
        return self.y if self.upright else self.x

    @property
    def levels(self) -> Scale:
        return self.x if self.upright else self.y

    def margin_words(self, size: float) -> list[Words]:
        """Return the texts and labels of the top and right margins, each in its place."""
        words = []
        if self.top:
            words += [
                replace(each, x=at, y=1, dx=shift, dy=GAP, down="bottom", shares="y")
                for at, shift, each in self.top.placed()
            ]
            beyond = 2 * GAP + self.top.names.depth(across=True)
            words.append(Words(0.5, 1, self.top.label, size, down="bottom", dy=beyond, shares="xy"))
        if self.right:
            words += [
                replace(each, x=1, y=at, dx=GAP, dy=shift, across="left", shares="x")
                for at, shift, each in self.right.placed()
            ]
            beyond, label = 2 * GAP + self.right.names.depth(across=False), self.right.label
            words.append(Words(1, 0.5, label, size, "left", dx=beyond, turned=True, shares="xy"))
        return [each for each in words if each.text]


def names_depth(scale: Scale, size: float, across: bool) -> float:
    """Return the distance from an axis, past its ticks and their texts, to its label."""
    depth = scale.ticks(size).depth(across) if scale.lettered else 0
    return depth + TICK + 2 * GAP if depth else TICK


@dataclass(frozen=True)
class Room:
    """What a panel is told of its place in a figure. Lengths are points."""

    #: The size of the frame, inside its margins.
    width: float
    height: float
    #: The size of ordinary text.
    size: float
    palette: Palette
    #: Whether levels stand side by side, or are listed downward.
    upright: bool
    #: The most that names may take beside the frame, and below it.
    beside: float
    below: float
    #: The levels and series of all the panels, so that one name has one label and one colour.
    levels: tuple[str, ...]
    series: tuple[str, ...]
