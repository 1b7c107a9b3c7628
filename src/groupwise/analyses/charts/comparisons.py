"""The charts of a comparison: a panel for each family of means."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from groupwise.analyses.charts.brackets import ALL_PAIRS, MOST_PAIRS, brackets_of
from groupwise.analyses.charts.observed import (
    MANY_LEVELS,
    about_boxes,
    box_panel,
    data_charts,
    has_spread,
    interaction_panel,
    observed_means,
    shown_per,
)
from groupwise.analyses.charts.paired import paired_chart
from groupwise.analyses.charts.typical import own_name
from groupwise.arrays import Array
from groupwise.comparisons.compare import Comparison
from groupwise.comparisons.links import Link
from groupwise.comparisons.tables import mean_intervals
from groupwise.data.validity import subset_words
from groupwise.errors import capitalised
from groupwise.findings.charts import Chart, Panel, Rule, Sets, Strip
from groupwise.fits.base import Fit, Means
from groupwise.model.design.structure import Design, Unit
from groupwise.model.linear.marginal import Family
from groupwise.reading.columns.expected_order import expected_order
from groupwise.request.formula import Term, term_name

#: More panels than this would be too small to read on a page.
_FAMILIES = 12
#: A page has room for this many labelled pairs.
_PAIRS = 60
_SHOWN_BY = {
    "letters": "share a letter",
    "lines": "one line joins",
    "shaded": "are shaded in one row",
}


def comparison_charts(
    fit: Fit, estimated: Means, comparisons: Sequence[Comparison], title: str
) -> dict[str, Chart]:
    """Return the charts of a comparison by kind. `title` names its procedure."""
    sample, factor, within = fit.sample, estimated.factor, estimated.within
    charts = _Charts(fit, estimated, comparisons, title).by_kind()
    charts |= {k: v for k, v in data_charts([sample], within + factor).items() if k not in charts}
    if not within and (pairing := _pairing(fit, factor)):
        charts["paired"] = paired_chart(sample, factor, pairing)
    others = within or tuple(n for n in sample.formula.treatments if n not in factor)[:1]
    if others:
        charts["interaction"] = Chart(
            f"Interaction plot: {fit.scale.one}, as observed.",
            lambda: [interaction_panel(sample, factor, others, fit.scale.ranks)],
        )
    return charts


class _Charts:
    """The charts that have a panel for each family of means."""

    def __init__(
        self, fit: Fit, estimated: Means, comparisons: Sequence[Comparison], title: str
    ) -> None:
        self._fit, self._title, self._comparisons = fit, title, comparisons
        self._families, self._within = estimated.families, estimated.within
        self._term, self._name = estimated.within + estimated.factor, term_name(estimated.factor)
        self._value = capitalised(fit.scale.one)
        self._is_lettered = any(comparison.members.size for comparison in comparisons)
        self._unit = None if fit.sample.censoring else sampled_unit(fit.design, self._term)
        # Counts and proportions are drawn as they are, logarithms in the data's units on a
        # logarithmic axis, and other transformed data as they were analysed.
        link = Link.of(fit.scale.transform)
        self._link = link if link and link.of_model else None
        self._logarithm = link if link and link.base and not link.of_model else None

    def by_kind(self) -> dict[str, Chart]:
        sample, alpha, title = self._fit.sample, self._fit.options.alpha, self._title
        data, means = (f"{each} by {self._name}" for each in (sample.response.label, self._value))
        centres = means
        if self._logarithm:
            data = f"{own_name(sample)} by {self._name}"
            centres = f"Geometric mean {data}"
        confidence = f"{100 * (1 - alpha):g}%"
        rule, sharing = f"do not differ significantly ({title}, alpha {alpha:g}).", ""
        if self._is_lettered:
            levels = "Levels in one panel" if self._within else "Levels"
            sharing = f" {levels} that share a letter {rule}"
        charts, drawn = {}, f"Lines are {confidence} intervals."
        if has_spread(sample):
            drawn = about_boxes(sample)
            drawn += f" Diamonds are the means of each {self._unit.name}." if self._unit else ""
            charts["box"] = self._chart(f"{data}.{sharing} {drawn}", self._boxes)
        charts["means"] = self._chart(
            f"{centres}, each with its own {confidence} interval.{sharing}", self._means
        )
        charts["pairs"] = self._of_pairs(confidence)
        for style, words in _SHOWN_BY.items() if self._is_lettered else ():
            charts[style] = self._chart(
                f"{means}. Levels that {words} {rule}", partial(self._sets, style=style)
            )
        which = "each pair"
        if max(comparison.first.size for comparison in self._comparisons) > ALL_PAIRS:
            which = f"the pairs that differ, at most the {MOST_PAIRS} clearest"
        caption = f"{data}, with the p-value of {which} ({title}). {drawn}"
        return charts | {"brackets": self._chart(caption, self._bracketed)}

    def _chart(self, caption: str, panel: Callable[[Family, Comparison], Panel]) -> Chart:
        if len(self._families) > _FAMILIES:
            caption += f" Only the first {_FAMILIES} panels are drawn."
        order = expected_order([", ".join(family.within.values()) for family in self._families])
        shown = [(self._families[at], self._comparisons[at]) for at in order[:_FAMILIES]]
        return Chart(
            caption, lambda: [replace(panel(f, c), title=subset_words(f.within)) for f, c in shown]
        )

    def _of_pairs(self, confidence: str) -> Chart:
        link, name = self._link, self._name
        caption = (
            f"{link.ratio_heading if link else 'Difference'}s, with {confidence} limits where the "
            f"test gives them ({self._title}). Filled points are significant."
        )
        if self._comparisons[0].first.size > _PAIRS:
            caption += f" Only the {_PAIRS} largest are drawn."
        if link:
            caption += " A ratio that is 0 or infinite is not drawn."
            return self._chart(caption, partial(_ratios_panel, link=link, name=name))
        label = f"Difference in {self._fit.scale.one}"
        return self._chart(caption, partial(_pairs_panel, label=label, name=name))

    def _drawn(self, values: Array) -> Array:
        return self._link.shown(values) if self._link else values

    @cached_property
    def _all_boxes(self) -> Strip:
        sample, layout = self._fit.sample, self._fit.sample.layout
        panel = box_panel(sample, self._term)
        if self._unit is None:
            return panel
        units = layout.partition({*self._unit.term, *self._term})
        means = observed_means(sample.cells, layout.n, units) * shown_per(sample)
        return replace(panel, units=(layout.partition(self._term).index[units.members], means))

    def _arranged(self, panel: Strip, comparison: Comparison) -> Strip:
        """Label a panel of sorted levels, and restore their own order unless they are many."""
        levels = comparison.estimates.levels
        panel = replace(
            panel,
            levels=levels,
            level_label=self._name,
            letters=comparison.letters if self._is_lettered else (),
            control=None if self._fit.options.control is None else levels[comparison.second[0]],
        )
        if self._logarithm:
            label = own_name(self._fit.sample)
            label = label if panel.intervals is None else f"Geometric mean {label}"
            panel = _on_log_axis(replace(panel, value_label=label), self._logarithm)
        return panel if len(levels) > MANY_LEVELS else panel.take(np.argsort(comparison.order))

    def _boxes(self, family: Family, comparison: Comparison) -> Strip:
        return self._arranged(self._all_boxes.take(family.groups[comparison.order]), comparison)

    def _means(self, _: Family, comparison: Comparison) -> Strip:
        intervals = mean_intervals(comparison.estimates, self._fit.options.alpha).as_rows
        return self._arranged(
            Strip((), self._name, self._value, intervals=self._drawn(intervals)), comparison
        )

    def _bracketed(self, family: Family, comparison: Comparison) -> Strip:
        panel = (self._boxes if has_spread(self._fit.sample) else self._means)(family, comparison)
        return replace(panel, letters=(), brackets=brackets_of(comparison))

    def _sets(self, _: Family, comparison: Comparison, style: Any) -> Sets:
        estimates, members = comparison.estimates, comparison.members
        centres = self._drawn(mean_intervals(estimates, self._fit.options.alpha).mean)
        panel = Sets(
            estimates.levels, self._name, self._value, centres, members, comparison.letters, style
        )
        # Shaded boxes keep the levels' own order; letters and lines follow the means.
        return panel.take(np.argsort(comparison.order)) if style == "shaded" else panel


def _on_log_axis(panel: Strip, link: Link) -> Strip:
    """Return a panel of logarithms as the same picture, with its axis in the data's units."""
    return replace(
        panel,
        boxes=None if panel.boxes is None else link.shown(panel.boxes),
        intervals=None if panel.intervals is None else link.shown(panel.intervals),
        points=panel.points and (panel.points[0], link.shown(panel.points[1])),
        units=panel.units and (panel.units[0], link.shown(panel.units[1])),
        log=True,
    )


def sampled_unit(design: Design, term: Term) -> Unit | None:
    """Return the largest declared unit of which each level of `term` has several values."""
    layout = design.layout
    declared = (unit for unit in design.units if unit.term in design.random_terms)
    sampled = [
        unit
        for unit in declared
        if not unit.inside and layout.count(term) < layout.count({*unit.term, *term}) < layout.total
    ]
    return min(sampled, key=lambda unit: layout.count(unit.term), default=None)


def _pairing(fit: Fit, factor: Term) -> Term:
    """Return the factors, such as blocks, whose levels each meet several levels of `factor`."""
    layout = fit.sample.layout
    others = tuple(name for name in fit.design.formula.factors if name not in factor)
    has_pairs = others and layout.count(others) < layout.size and fit.sample.censoring is None
    return others if has_pairs and not fit.design.added_control else ()


def _pairs_panel(_: Family, comparison: Comparison, label: str, name: str) -> Strip:
    """Return the largest differences with their limits, marking those that are significant."""
    columns, levels = comparison.columns, comparison.estimates.levels
    shown = np.sort(np.argsort(-np.abs(columns["difference"]), kind="stable")[:_PAIRS])
    return Strip(
        [f"{levels[comparison.first[at]]} \u2212 {levels[comparison.second[at]]}" for at in shown],
        name,
        label,
        intervals=np.column_stack(
            [columns[end][shown] for end in ("lower", "difference", "upper")]
        ),
        marked=columns["differ"][shown].astype(bool),
        rules=[Rule(0)],
    )


def _ratios_panel(_: Family, comparison: Comparison, link: Link, name: str) -> Strip:
    """Return the ratios farthest from 1 with their limits, on a logarithmic axis."""
    columns, levels = comparison.columns, comparison.estimates.levels
    finite = np.flatnonzero(~np.isnan(columns["se"]))
    widest = np.argsort(-np.abs(columns["difference"][finite]), kind="stable")[:_PAIRS]
    shown = np.sort(finite[widest]) if finite.size else np.zeros(1, dtype=int)
    ends = np.column_stack([columns[end][shown] for end in ("lower", "difference", "upper")])
    return Strip(
        [f"{levels[comparison.first[at]]} / {levels[comparison.second[at]]}" for at in shown],
        name,
        link.ratio_heading,
        intervals=link.ratios(np.where(np.isfinite(ends), ends, np.nan)),
        marked=columns["differ"][shown].astype(bool),
        rules=[Rule(1)],
        log=True,
    )
