"""The charts of a comparison: a panel for each family of means."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from groupwise.analyses.charts.observed import (
    MANY_LEVELS,
    about_boxes,
    box_panel,
    data_charts,
    has_spread,
    interaction_panel,
)
from groupwise.arrays import Array
from groupwise.comparisons.compare import Comparison
from groupwise.comparisons.links import Link
from groupwise.comparisons.tables import mean_intervals
from groupwise.data.validity import subset_words
from groupwise.findings.charts import Chart, Panel, Rule, Sets, Strip
from groupwise.fits.base import Fit, Means
from groupwise.model.linear.marginal import Family
from groupwise.request.formula import term_name

#: More panels than this would be too small to read on a page.
_FAMILIES = 12
#: A page has room for this many labelled pairs.
_PAIRS = 60


def comparison_charts(
    fit: Fit, estimated: Means, comparisons: Sequence[Comparison], title: str
) -> dict[str, Chart]:
    """Return the charts of a comparison by kind. `title` names its procedure."""
    sample, alpha, quantity = fit.sample, fit.options.alpha, fit.scale.one
    factor, within = estimated.factor, estimated.within
    compared = list(zip(estimated.families, comparisons, strict=True))
    name, response = term_name(factor), sample.response.label
    value = quantity[0].upper() + quantity[1:]
    lettered = any(comparison.members.size for comparison in comparisons)
    rule = f"do not differ significantly ({title}, alpha {alpha:g})."
    sharing = ""
    if lettered:
        sharing = f" {'Levels in one panel' if within else 'Levels'} that share a letter {rule}"
    confidence = f"{100 * (1 - alpha):g}%"
    all_boxes = cache(partial(box_panel, sample, within + factor))
    # Transformed data are drawn as they were analysed, but counts and proportions as they are.
    link = Link.of(fit.scale.transform)
    link = link if link and link.of_model else None
    drawn: Callable[[Array], Array] = link.shown if link else np.asarray

    def chart(caption: str, panel: Callable[[Family, Comparison], Panel]) -> Chart:
        if len(compared) > _FAMILIES:
            caption += f" Only the first {_FAMILIES} panels are drawn."
        shown = compared[:_FAMILIES]
        return Chart(
            caption, lambda: [replace(panel(f, c), title=subset_words(f.within)) for f, c in shown]
        )

    def arranged(panel: Strip, comparison: Comparison) -> Strip:
        """Label a panel of sorted levels, and restore their own order unless they are many."""
        panel = replace(panel, levels=comparison.estimates.levels, level_label=name)
        panel = replace(panel, letters=comparison.letters if lettered else ())
        return (
            panel if len(panel.levels) > MANY_LEVELS else panel.take(np.argsort(comparison.order))
        )

    def box(family: Family, comparison: Comparison) -> Strip:
        return arranged(all_boxes().take(family.groups[comparison.order]), comparison)

    def means(_: Family, comparison: Comparison) -> Strip:
        intervals = drawn(mean_intervals(comparison.estimates, alpha).as_rows)
        return arranged(Strip((), name, value, intervals=intervals), comparison)

    def sets(_: Family, comparison: Comparison, style: Any) -> Sets:
        estimates = comparison.estimates
        centres = drawn(mean_intervals(estimates, alpha).mean)
        panel = Sets(
            estimates.levels, name, value, centres, comparison.members, comparison.letters, style
        )
        # Shaded boxes keep the levels' own order; letters and lines follow the means.
        return panel.take(np.argsort(comparison.order)) if style == "shaded" else panel

    charts = {}
    if has_spread(sample):
        charts["box"] = chart(f"{response} by {name}.{sharing} {about_boxes(sample)}", box)
    charts["means"] = chart(
        f"{value} by {name}, each with its own {confidence} interval.{sharing}", means
    )
    cut = f" Only the {_PAIRS} largest are drawn." if comparisons[0].first.size > _PAIRS else ""
    charts["pairs"] = chart(
        f"Differences, with {confidence} limits where the test gives them ({title}). "
        f"Filled points are significant.{cut}",
        partial(_pairs_panel, label=f"Difference in {quantity}", name=name),
    )
    if link:
        charts["pairs"] = chart(
            f"{link.ratio_heading}s, with {confidence} limits where the test gives them ({title}). "
            f"Filled points are significant.{cut} A ratio that is 0 or infinite is not drawn.",
            partial(_ratios_panel, link=link, name=name),
        )
    shown_by = {
        "letters": "share a letter",
        "lines": "one line joins",
        "shaded": "are shaded in one row",
    }
    for style, words in shown_by.items() if lettered else ():
        charts[style] = chart(
            f"{value} by {name}. Levels that {words} {rule}", partial(sets, style=style)
        )
    charts = charts | {
        k: v for k, v in data_charts([sample], within + factor).items() if k not in charts
    }
    others = within or tuple(n for n in sample.formula.treatments if n not in factor)[:1]
    if others:
        charts["interaction"] = Chart(
            f"Interaction plot: {quantity}, as observed.",
            lambda: [interaction_panel(sample, factor, others, fit.scale.ranks)],
        )
    return charts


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
