"""The charts of a series: a heat map, the joint regression, stability, and the biplots."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from groupwise.analyses.multisite.patterns import Patterns
from groupwise.analyses.multisite.series import Series
from groupwise.arrays import Array
from groupwise.errors import capitalised, listed
from groupwise.findings.charts import Chart, Heat, Panel, Rule, Scatter
from groupwise.findings.charts import Series as Points
from groupwise.model.stability import measures

#: A page has room for so many lines in one panel, and rows of a heat map.
_LINES, _ROWS = 8, 64
#: Up to the first number of points all have names; of more, only the second number.
_NAMES, _AMONG_MANY = 24, 15


def series_charts(series: Series, patterns: Patterns) -> dict[str, Chart]:
    """Return the charts by kind, without those that the trials are too few for."""
    drawn, label = _Panels(series, patterns), series.given.response.label
    count, name = len(series.trials.levels), series.name
    caption = (
        f"{capitalised(label)} of each {name}, less the mean of its trial. Levels run from the "
        "highest mean down, and trials from the lowest. A row of one shade is a stable level."
    )
    if count > _ROWS:
        caption += f" Only the {_ROWS} highest are drawn."
    charts = {"heat": Chart(caption, drawn.heat)}
    if drawn.with_lines.size:
        caption = (
            f"Joint regression: each {name} against the mean of the trial. A steep line gains "
            "most in trials with a high mean, and lines that cross change rank."
        )
        if drawn.with_lines.size < count:
            caption += f" Of {count:,} levels, {drawn.with_lines.size} are drawn: checks, the "
            caption += "highest means, and the steepest and flattest lines."
        charts["regression"] = Chart(caption, drawn.regression)
    if not (patterns.axes and patterns.axes["ammi"].squares.any()):
        return charts
    some = sum(patterns.full.shape) > _AMONG_MANY
    named = " Where names would crowd, only checks and those furthest out have them." * some
    if patterns.complete.size < count:
        named += f" Only the {patterns.complete.size} levels that are in every trial are drawn."
    charts["stability"] = Chart(
        "Mean against instability, which is the standard deviation of a level's interaction with "
        f"trials. Levels at the lower right are both high and stable.{named}",
        drawn.stability,
    )
    real = {0: "Neither axis is", 1: "Only the first axis is"}.get(patterns.real_axes)
    verdict = f" {real} shown to be more than noise." if real else ""
    if patterns.lone_trial is not None:
        verdict = f" The first axis rests on one trial, {patterns.lone_trial}, and may be noise."
    charts["ammi"] = Chart(
        "AMMI biplot of the interaction. A level near the centre is stable; one that lies along a "
        f"trial's arrow does better there than its mean suggests.{verdict}{named}",
        partial(drawn.biplot, "ammi"),
    )
    charts["gge"] = Chart(
        "GGE biplot of the means less those of their trials. The level furthest along a trial's "
        f"arrow is about the highest there, and arrows close together rank levels alike.{named}",
        partial(drawn.biplot, "gge"),
    )
    return charts


def _some_names(names: Sequence[str], x: Array, y: Array, kept: Sequence[str]) -> list[str | None]:
    """Return the names of the `kept` points and of those furthest out, and None for the others."""
    distance = np.where(np.isin(names, kept), np.inf, np.hypot(x, y))
    chosen = set(
        np.argsort(-distance, kind="stable")[: _NAMES if len(names) <= _NAMES else _AMONG_MANY]
    )
    return [name if at in chosen else None for at, name in enumerate(names)]


class _Panels:
    """Makes each chart's panels, when it is first drawn."""

    def __init__(self, series: Series, patterns: Patterns) -> None:
        self._series, self._patterns, self._label = series, patterns, series.given.response.label
        self._levels, self._names = series.trials.levels, series.trials.names
        self._in_full = [self._levels[at] for at in patterns.complete]
        #: Each trial's mean, as it would be if all levels had been in it.
        additive = measures.Additive.of(patterns.y)
        self._trial_levels = np.nanmean(additive.means) + additive.effects
        self.with_lines = self._chosen_lines()

    def _chosen_lines(self) -> Array:
        lines, series = self._patterns.lines, self._series
        having = series.order[~np.isnan(lines.slope_se[series.order])]
        if having.size <= _LINES:
            return np.asarray(having)
        checks = [at for at in having if self._levels[at] in series.checks][:3]
        ends = having[[lines.slope[having].argmax(), lines.slope[having].argmin()]]
        chosen = list(dict.fromkeys([*checks, *ends, *having]))[:_LINES]
        return np.asarray(having[np.isin(having, chosen)])

    def heat(self) -> list[Panel]:
        rows, columns = self._series.order[:_ROWS], np.argsort(self._trial_levels, kind="stable")
        values = (self._patterns.y - self._trial_levels)[np.ix_(rows, columns)]
        panel = Heat(
            values,
            [self._levels[at] for at in rows],
            [self._names[at] for at in columns],
            self._series.name,
            ":".join(self._series.options.across),
            "Above the trial",
            centred=True,
        )
        return [panel]

    def regression(self) -> list[Panel]:
        patterns, lines, drawn = self._patterns, self._patterns.lines, []
        for at in self.with_lines:
            held = ~np.isnan(patterns.y[at])
            x, index = self._trial_levels[held], patterns.index[held]
            ends = [x.argmin(), x.argmax()]
            line = x[ends], lines.intercept[at] + lines.slope[at] * index[ends]
            drawn.append(Points(x, patterns.y[at, held], self._levels[at], line=line))
        x_label, y_label = f"Mean {self._label} of the trial", capitalised(self._label)
        return [Scatter(drawn, x_label, y_label, legend=self._series.name)]

    def stability(self) -> list[Panel]:
        full = self._patterns.full
        x = self._series.groups["mean"][np.argsort(self._series.order)][self._patterns.complete]
        x = np.where(np.isnan(x), full.mean(axis=1), x)
        y = np.sqrt(measures.ecovalence(full) / (full.shape[1] - 1))
        apart = [(v - v.mean()) / (v.std() or 1) for v in (x, y)]
        names = _some_names(self._in_full, apart[0], apart[1], self._series.checks)
        points = Points(x, y, names=names)
        return [Scatter([points], f"Mean {self._label}", "Instability", rules=[Rule(0)])]

    def biplot(self, model: str) -> list[Panel]:
        axes, series = self._patterns.axes[model], self._series
        (x, y), (u, v) = axes.levels.T[:2], axes.trials.T[:2]
        drawn = [
            Points(x, y, series.name, names=_some_names(self._in_full, x, y, series.checks)),
            Points(u, v, listed(series.across), "arrows", names=_some_names(self._names, u, v, ())),
        ]
        labels = [f"{model.upper()} axis {k + 1} ({100 * axes.shares[k]:.0f}%)" for k in (0, 1)]
        return [Scatter(drawn, labels[0], labels[1], equal_scales=True)]
