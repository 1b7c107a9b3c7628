"""One legend for all the panels of a figure. Lengths are points."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from groupwise.output import lettering
from groupwise.output.plots.style import Pen

#: As multiples of the size of type: the swatch that shows a pen, the gap after it, the gap between
#: columns, and that between rows.
SWATCH, AFTER_SWATCH, BETWEEN_COLUMNS, BETWEEN_ROWS = 2.0, 0.5, 1.2, 0.35


@dataclass(frozen=True)
class Legend:
    """The names of the series with their pens, arranged in columns."""

    title: str
    labels: list[str]
    pens: list[Pen]
    size: float
    columns: int
    #: Whether it stands to the right of the frames, or else above them.
    beside: bool

    def _columns(self) -> list[list[int]]:
        parts = np.array_split(np.arange(len(self.labels)), self.columns)
        return [part.tolist() for part in parts]

    def _column_width(self, column: list[int]) -> float:
        text = lettering.widest([self.labels[at] for at in column], self.size)
        return text + (SWATCH + AFTER_SWATCH) * self.size

    def _row_height(self, text: str) -> float:
        return lettering.height(text, self.size) + BETWEEN_ROWS * self.size if text else 0

    @property
    def width(self) -> float:
        gaps = (self.columns - 1) * BETWEEN_COLUMNS * self.size
        entries = sum(map(self._column_width, self._columns())) + gaps
        return max(entries, lettering.width(self.title, self.size))

    @property
    def height(self) -> float:
        tallest = max(
            sum(self._row_height(self.labels[at]) for at in column) for column in self._columns()
        )
        return self._row_height(self.title) + tallest

    def entries(self) -> Iterator[tuple[float, float, str, Pen]]:
        """Yield each entry's left end and middle, from the legend's top left, its label and pen."""
        left = 0.0
        for column in self._columns():
            top = self._row_height(self.title)
            for at in column:
                label = self.labels[at]
                yield left, top + lettering.height(label, self.size) / 2, label, self.pens[at]
                top += self._row_height(label)
            left += self._column_width(column) + BETWEEN_COLUMNS * self.size


def legend_of(
    title: str, keys: Mapping[str, Pen], size: float, width: float, height: float | None
) -> Legend:
    """Return a legend for a figure of this width, in as few rows as fit above the frames.

    If a `height` is given and one column fits in it, the legend stands beside the frames.
    """

    def arranged(room: float, columns: int, beside: bool) -> Legend:
        labels = lettering.labels(tuple(keys), room, size, 2 if beside else 1)
        heading = lettering.label(title, room if beside else width, size, 2)
        return Legend(heading, list(labels.values()), list(keys.values()), size, columns, beside)

    if height is not None and (legend := arranged(0.24 * width, 1, True)).height <= height:
        return legend
    for rows in range(1, len(keys) + 1):
        legend = arranged(width - 3 * size, math.ceil(len(keys) / rows), False)
        if legend.width <= width:
            break
    return legend
