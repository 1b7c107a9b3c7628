"""Colours and pens that all plots share."""

from dataclasses import dataclass, replace

BLACK, WHITE, GREY = "#000000", "#FFFFFF", "#555555"
DASHED, DOTTED = (3.7, 1.6), (1.0, 1.65)
#: With more series than this no legend could be read, and they are all drawn alike.
MOST_IN_LEGEND = 14
_MARKERS = "os^Dv<>"
_DASHES = ((), DASHED, DOTTED, (6.4, 1.6, 1.0, 1.6))
_HATCHES = ("", "////", "\\\\\\\\", "xxxx", "||||")


@dataclass(frozen=True)
class Pen:
    """How a line, or the edge and the inside of a box or marker, is drawn. Lengths are points."""

    colour: str
    width: float = 0
    #: Lengths on and off, as multiples of the width.
    dashes: tuple[float, ...] = ()
    fill: str | None = None
    hatch: str = ""
    marker: str = ""
    size: float = 0
    alpha: float = 1


AXIS, GRID, RULE = Pen(BLACK, 0.8), Pen("#E6E6E6", 0.6), Pen(GREY, 0.9)


def tint(colour: str, strength: float) -> str:
    """Return a colour, '#rrggbb', mixed with white: a `strength` of 1 leaves it as it is."""
    parts = bytes(round(255 - strength * (255 - part)) for part in bytes.fromhex(colour[1:]))
    return f"#{parts.hex()}"


def marker_edge(pen: Pen) -> float:
    """Return the width of the line around a pen's marker."""
    return pen.size / 6


@dataclass(frozen=True)
class Palette:
    """The colours of a figure, from which each series gets its pen."""

    lines: tuple[str, ...]
    #: For bars: pale enough for black points and error bars to show.
    fills: tuple[str, ...]
    accent: str
    pale: str
    #: Ramps for heat maps, from low to high.
    rising: tuple[str, ...]
    centred: tuple[str, ...]

    @property
    def main(self) -> str:
        return self.lines[0]

    def with_colours(self, colours: tuple[str, ...]) -> "Palette":
        """Return the palette with these colours, each '#rrggbb', for its series; if any."""
        if not colours:
            return self
        pale = tint(colours[0], 0.2)
        accent = (*colours[1:], self.accent)[0]
        return replace(self, lines=colours, fills=colours, accent=accent, pale=pale)

    def line(self, index: int, size: float) -> Pen:
        """Return the pen of the series with this index, with markers of `size` points.

        When the colours are used up, the dashes change; when the markers are, they go hollow.
        """
        cycle, colour = divmod(index, len(self.lines))
        hollow, marker = divmod(index, len(_MARKERS))
        return Pen(
            self.lines[colour],
            1.2,
            _DASHES[cycle % len(_DASHES)],
            fill=WHITE if hollow else self.lines[colour],
            marker=_MARKERS[marker],
            size=size,
        )

    def bar(self, index: int) -> Pen:
        """Return the pen of the bars with this index. Once the fills are used up, it hatches."""
        cycle, fill = divmod(index, len(self.fills))
        return Pen("#222222", 0.6, fill=self.fills[fill], hatch=_HATCHES[cycle % len(_HATCHES)])


#: Okabe and Ito's colours, which people with any kind of colour vision can tell apart.
COLOURED = Palette(
    lines=("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", BLACK),
    fills=("#56B4E9", "#E69F00", "#4DBB9D", "#F0E442", "#CC79A7", "#DDDDDD", "#E07E40"),
    accent="#D55E00",
    pale="#D6E8F4",
    rising=("#440154", "#3B528B", "#21918C", "#5EC962", "#FDE725"),  # viridis
    centred=("#053061", "#2A71B2", "#92C5DE", "#F7F7F7", "#F4A582", "#BA2832", "#67001F"),
)
GREYS = Palette(
    lines=(BLACK,),
    fills=("#D0D0D0", WHITE, "#909090"),
    accent=BLACK,
    pale="#E0E0E0",
    rising=("#FAFAFA", "#202020"),
    centred=("#FAFAFA", "#202020"),
)
