"""Descriptions of charts. They hold every number that is drawn; `output.plots` only draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from groupwise.arrays import Array


@dataclass(frozen=True)
class Rule:
    """A reference line across the axis of values."""

    at: float
    label: str = ""
    dashed: bool = False


class Bracket(NamedTuple):
    """A bracket that joins two levels, by name, and the text above it."""

    one: str
    other: str
    text: str


@dataclass(frozen=True)
class Strip:
    """A panel with a box, points or an interval for each level, against one axis of values."""

    levels: Sequence[str]
    level_label: str
    value_label: str
    #: A row for each level: lower whisker, three quartiles, upper whisker.
    boxes: Array | None = None
    #: Each point's level, by number, and its value.
    points: tuple[Array, Array] | None = None
    #: A row for each level: lower limit, centre, upper limit.
    intervals: Array | None = None
    #: For each level, whether its centre is highlighted.
    marked: Array | None = None
    letters: Sequence[str | None] = ()
    rules: Sequence[Rule] = ()
    #: Reporting limits: nothing is drawn beyond them.
    floor: Rule | None = None
    ceiling: Rule | None = None
    log: bool = False
    title: str = ""
    #: Like `points`, for the means of the units from which those were sampled.
    units: tuple[Array, Array] | None = None
    brackets: Sequence[Bracket] = ()
    control: str | None = None
    #: The labels of the axes and legend whose levels stand in an order that the user stated.
    in_order: tuple[str, ...] = ()

    def take(self, order: Array) -> "Strip":
        """Return the panel with only the levels at the positions `order`, in that order."""
        place = np.full(len(self.levels), -1)
        place[order] = np.arange(order.size)

        def moved(points: tuple[Array, Array] | None) -> tuple[Array, Array] | None:
            if points is None:
                return None
            level, values = points
            kept = place[level] >= 0
            return place[level[kept]], values[kept]

        return replace(
            self,
            levels=[self.levels[at] for at in order],
            letters=[self.letters[at] for at in order] if self.letters else (),
            points=moved(self.points),
            units=moved(self.units),
            boxes=None if self.boxes is None else self.boxes[order],
            intervals=None if self.intervals is None else self.intervals[order],
            marked=None if self.marked is None else self.marked[order],
        )


@dataclass(frozen=True)
class Series:
    """One set of points in a `Scatter`. A "guide" is a grey reference line behind the data."""

    x: Array
    y: Array
    name: str = ""
    #: "arrows" run from the origin to each point, as a biplot's trials do.
    style: Literal["points", "line", "both", "guide", "arrows"] = "points"
    #: The x and y of a fitted line, drawn in the same colour.
    line: tuple[Array, Array] | None = None
    #: The lower and upper ends of an error bar at each point.
    errors: tuple[Array, Array] | None = None
    #: The lower and upper edge of a band about `line`, at its x.
    band: tuple[Array, Array] | None = None
    #: A name to write beside each point, or None.
    names: Sequence[str | None] = ()
    #: The x and y of places on `line` to mark, each with a line down to the axis.
    marked: Sequence[tuple[float, float]] = ()


@dataclass(frozen=True)
class Scatter:
    """A panel of points or lines on two axes, such as a residual or an interaction plot."""

    series: Sequence[Series]
    x_label: str
    y_label: str
    #: Names for x = 0, 1, ...
    x_levels: Sequence[str] = ()
    legend: str = ""
    rules: Sequence[Rule] = ()
    log: bool = False
    title: str = ""
    in_order: tuple[str, ...] = ()
    #: Whether x is on a log scale. Points at x = 0 then stand apart on its left.
    log_x: bool = False
    #: Whether a unit is as long on both axes, with lines through the origin, as in a biplot.
    equal_scales: bool = False
    #: Whether it has one y scale with the other such panels of the same quantity.
    shares_y: bool = False

    def take(self, order: Array) -> "Scatter":
        """Return the panel with its `x_levels` in this order."""
        place, series = np.argsort(order), []
        for each in self.series:
            x = place[each.x.astype(int)]
            along = np.argsort(x, kind="stable")
            errors = each.errors and (each.errors[0][along], each.errors[1][along])
            series.append(replace(each, x=x[along], y=each.y[along], errors=errors))
        return replace(self, series=series, x_levels=[self.x_levels[at] for at in order])


@dataclass(frozen=True)
class Heat:
    """A panel that shows a two-way table as colours."""

    values: Array
    rows: Sequence[str]
    columns: Sequence[str]
    row_label: str
    column_label: str
    value_label: str
    #: Whether the colours diverge from zero, as suits residuals.
    centred: bool = False
    title: str = ""
    #: A text or None to write in each cell, shaped like `values`.
    texts: Array | None = None
    #: Whether the values only number areas, such as blocks. Each has a tint and an outline.
    areas: bool = False

    def take(self, rows: Array | None, columns: Array | None) -> "Heat":
        """Return the panel with its rows and its columns in these orders; None leaves one be."""
        down = np.arange(len(self.rows)) if rows is None else rows
        across = np.arange(len(self.columns)) if columns is None else columns
        return replace(
            self,
            values=self.values[np.ix_(down, across)],
            texts=None if self.texts is None else self.texts[np.ix_(down, across)],
            rows=[self.rows[int(at)] for at in down],
            columns=[self.columns[int(at)] for at in across],
        )


@dataclass(frozen=True)
class Sets:
    """A panel of the sets of levels that do not differ, as letters, lines or shaded boxes."""

    levels: Sequence[str]
    level_label: str
    value_label: str
    means: Array
    #: A row for each set, a column for each level.
    members: Array
    letters: Sequence[str | None]
    style: Literal["letters", "lines", "shaded"]
    title: str = ""

    def take(self, order: Array) -> "Sets":
        """Return the panel with only the levels at the positions `order`, in that order."""
        return replace(
            self,
            levels=[self.levels[at] for at in order],
            means=self.means[order],
            members=self.members[:, order],
            letters=[self.letters[at] for at in order],
        )


class BarPoints(NamedTuple):
    """Values drawn over bars, each with its bar's level and series, by number."""

    level: Array
    series: Array
    value: Array


@dataclass(frozen=True)
class Bars:
    """A group of bars for each level, and in it a bar for each series. Bars start at zero."""

    levels: Sequence[str]
    level_label: str
    value_label: str
    #: A row for each level, a column for each series. NaN leaves a gap.
    heights: Array
    #: The names of the series, for the legend; one series needs none.
    series: Sequence[str] = ()
    legend: str = ""
    #: The ends of the error bars, shaped like `heights`.
    lower: Array | None = None
    upper: Array | None = None
    points: BarPoints | None = None
    #: Texts or None, shaped like `heights`.
    letters: Array | None = None
    rules: Sequence[Rule] = ()
    title: str = ""
    #: One of the levels, or of the series.
    control: str | None = None
    in_order: tuple[str, ...] = ()

    def take(self, order: Array) -> "Bars":
        """Return the panel with only the levels at the positions `order`, in that order."""
        place = np.full(len(self.levels), -1)
        place[order] = np.arange(order.size)
        points = self.points
        if points is not None:
            kept = place[points.level] >= 0
            points = BarPoints(place[points.level[kept]], points.series[kept], points.value[kept])
        return replace(
            self,
            levels=[self.levels[at] for at in order],
            heights=self.heights[order],
            lower=None if self.lower is None else self.lower[order],
            upper=None if self.upper is None else self.upper[order],
            points=points,
            letters=None if self.letters is None else self.letters[order],
        )

    def turned(self) -> "Bars":
        """Return the panel transposed: a group for each series, and in it a bar for each level."""
        points = self.points
        return replace(
            self,
            levels=self.series,
            level_label=self.legend,
            series=self.levels,
            legend=self.level_label,
            heights=self.heights.T,
            lower=None if self.lower is None else self.lower.T,
            upper=None if self.upper is None else self.upper.T,
            letters=None if self.letters is None else self.letters.T,
            points=points and BarPoints(points.series, points.level, points.value),
        )


Panel = Strip | Scatter | Heat | Sets | Bars


@dataclass
class Chart:
    """Panels with a caption. They are worked out on first use, so they never slow an analysis."""

    caption: str
    build: Callable[[], Sequence[Panel]] = field(repr=False)
    #: Where the panels are of several responses, gives the chart of the one with this label.
    pick: Callable[[str], "Chart | None"] | None = field(default=None, repr=False)
    #: The options of `plot` that a saved analysis gives it.
    look: Mapping[str, Any] = field(default_factory=dict)

    def changed(
        self,
        change: Callable[[Sequence[Panel]], Sequence[Panel]],
        reword: Callable[[str], str] = str,
    ) -> "Chart":
        """Return the chart with a change to its panels, made when they are first drawn."""

        def pick(label: str) -> Chart | None:
            own = self.of_response(label)
            return own and own.changed(change, reword)

        return Chart(reword(self.caption), lambda: change(self.panels), self.pick and pick)

    def of_response(self, label: str) -> "Chart | None":
        """Return the chart of one response alone; None if it has no chart of this kind."""
        return self.pick(label) if self.pick else self

    @cached_property
    def panels(self) -> Sequence[Panel]:
        return self.build()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the finished panels, since `build` is often a closure, which cannot be."""
        pick = partial(_by_title, self.caption, self.panels) if self.pick else None
        return Chart, (self.caption, partial(list, self.panels), pick, self.look)


def _by_title(caption: str, panels: Sequence[Panel], label: str) -> Chart | None:
    """Return the chart of those panels whose titles name this response, or that have none."""
    own = [panel for panel in panels if not panel.title or label in panel.title.split(", ")]
    return Chart(caption, partial(list, own)) if own else None


Charts = Mapping[str, Chart]
