"""The comparisons as sections of the report, with each figure shown once."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from groupwise.analyses.charts.comparisons import sampled_unit
from groupwise.analyses.charts.observed import MANY_LEVELS
from groupwise.analyses.report.comparisons import Compared, Comparisons
from groupwise.analyses.report.conclusion import headline
from groupwise.analyses.report.trends import Trend
from groupwise.checks.reporting_limits import has_several_limits
from groupwise.errors import listed
from groupwise.findings import Section
from groupwise.findings.charts import Bars, Chart, Panel, Strip
from groupwise.findings.tables import Table
from groupwise.reading.hints import suggests_time
from groupwise.request.procedures import PROCEDURES

#: With fewer values in a group, a box says less than a mean and its interval.
_FOR_A_BOX = 4
#: The pairs of ten levels, which is about a page.
_MOST_PAIRS = 45
#: Of many levels, the opening figure shows so many from each end. The best matter most.
HIGHEST, LOWEST = 10, 3


def opening_figure(answering: Comparisons, is_two_groups: bool) -> Chart | None:
    """Return the chart of the headline comparison, cut to its ends if the levels are many."""
    compared = headline(answering)
    if compared is None:
        return None
    charts = compared.findings.charts
    if is_two_groups and (own := charts.get("paired") or charts.get("brackets")):
        return own
    if "course" in charts and any(map(suggests_time, compared.factor + compared.within)):
        return charts["course"]
    if _interaction_chart(compared) and compared.within:
        return _interaction_chart(compared)
    chart = _lettered_chart(compared)
    ranked = compared.groups["level"][~np.isnan(compared.heights)]
    if len(ranked) <= MANY_LEVELS or compared.within:
        return chart

    def ends() -> list[Panel]:
        panel = chart.panels[0]
        assert isinstance(panel, Strip | Bars)
        place = {level: at for at, level in enumerate(panel.levels)}
        kept = [*ranked[:HIGHEST], *ranked[-LOWEST:]]
        return [panel.take(np.array([place[level] for level in kept]))]

    return Chart(f"The {HIGHEST} highest and the {LOWEST} lowest. {chart.caption}", ends)


def comparison_sections(
    comparisons: Comparisons, trends: Mapping[str, Trend], opening: Chart | None, suffix: str = ""
) -> Iterator[Section]:
    """Yield the sections of each comparison, without the chart that is `opening`.

    `suffix` is added to each title.
    """
    first = headline(comparisons)
    drawn = {frozenset(first.factor + first.within)} if first and opening else set()
    for compared in comparisons.each:
        title = f"Comparing {compared.name}"
        if compared.within:
            title += f" within {listed(compared.within)}"
        parts: list[Table | Chart] = []
        if compared.name in trends:
            parts.append(trends[compared.name].table)
        parts.append(compared.findings.tables["groups"])
        if _lettered_chart(compared) is not opening and len(compared.groups) > 2:
            parts.append(_lettered_chart(compared))
        factors, interaction = (
            frozenset(compared.factor + compared.within),
            _interaction_chart(compared),
        )
        if interaction and factors not in drawn:
            parts.append(interaction)
            drawn.add(factors)
        # The terminal has the headline's means from the first page.
        yield Section(title + suffix, parts, essential=compared is not first)
        yield Section("", [_pairs_to_show(compared)], essential=False)


def _lettered_chart(compared: Compared) -> Chart:
    """Choose the chart that bears the letters: boxes if they are fair, otherwise means.

    Boxes show the raw values, which adjusted or blocked means can seem to contradict.
    """
    charts, design = compared.findings.charts, compared.fit.design
    if PROCEDURES[compared.test].keeps_limits and has_several_limits(compared.fit.sample):
        return charts["bars"]  # boxes end at the highest limit, and the test does not
    alone = set(design.formula.factors) == set(compared.factor + compared.within)
    plain = (alone and not design.formula.covariates) or compared.fit.basis == "rank"
    is_sampled = sampled_unit(design, compared.within + compared.factor) is not None
    if (
        "box" in charts
        and (plain or (is_sampled and not design.formula.covariates))
        and np.median(compared.groups["n"]) >= _FOR_A_BOX
    ):
        return charts["box"]
    return charts["means"] if "means" in charts else next(iter(charts.values()))


def _interaction_chart(compared: Compared) -> Chart | None:
    """Return the interaction plot, if the factor is compared within one that it crosses."""
    parents = compared.fit.design.nesting.with_parents(compared.factor)
    crossed = set(compared.within) - set(parents)
    return compared.findings.charts.get("interaction") if crossed else None


def _pairs_to_show(compared: Compared) -> Table:
    """Return the table of pairs; if it is long, only the widest of those that differ."""
    pairs = compared.findings.tables["pairs"]
    if len(pairs) <= _MOST_PAIRS:
        return pairs
    differing = np.flatnonzero(pairs["differ"].astype(bool))
    widest = differing[np.argsort(-np.abs(compared.differences[differing]))][:_MOST_PAIRS]
    cut = f"{widest.size} widest of the " if widest.size < differing.size else ""
    caption = f"{pairs.caption}: the {cut}{differing.size:,} that differ"
    return replace(pairs.take(widest), caption=caption)
