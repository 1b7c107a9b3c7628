"""A comparison as bars, with error bars, points and letters."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from groupwise.analyses.charts.observed import has_spread, limit_rules, measured_points
from groupwise.analyses.charts.typical import (
    has_own_medians,
    in_own_units,
    kind_shown,
    own_name,
    typical,
)
from groupwise.arrays import Array
from groupwise.findings.charts import BarPoints, Bars, Chart, Panel
from groupwise.findings.tables import Table
from groupwise.findings.traits import CENTRES, Typical
from groupwise.fits.base import Fit
from groupwise.request.formula import Term, term_name

#: With more levels than this in a group, a legend would be hard to follow.
_MOST_IN_A_GROUP = 8
#: More panels than this would be too small to read on a page.
_MOST_PANELS = 12
_SPREADS = {
    "se": "one standard error either way",
    "sd": "one standard deviation either way",
    "limits": "{confidence:g}% confidence limits",
    "quartiles": "quartiles",
}


def spread_in_words(spread: str, alpha: float) -> str:
    """Return what error bars of this kind show, such as 'one standard error either way'."""
    return _SPREADS[spread].format(confidence=100 * (1 - alpha))


def bars_chart(
    fit: Fit, factor: Term, within: Term, tables: Mapping[str, Table], title: str
) -> Chart:
    """Return the bar chart of the tables `groups` and `pairs`. `title` names their test."""
    options, layout = fit.options, fit.sample.layout
    kind = kind_shown(fit, tables["groups"], options.spread)
    grouped = bool(within) and layout.count(factor) <= _MOST_IN_A_GROUP
    limits_kept = has_own_medians(tables["groups"])

    def panels() -> list[Panel]:
        shown = typical(fit, factor, within, tables, options.spread)
        whole = _grouped(fit, factor, within, shown, limits_kept)
        if options.control is not None:
            whole = replace(whole, control=tables["pairs"]["versus"][0])
        if grouped:
            return [whole]
        return [_alone(whole, at) for at in range(min(len(whole.levels), _MOST_PANELS))]

    said = [f"Bars show {CENTRES[kind.centre]}"]
    if kind.centre != "mean":  # among several responses this may hold for one alone
        said = [f"For {own_name(fit.sample)}, bars show {CENTRES[kind.centre]}"]
    if kind.spread != "none":
        said.append(f"error bars {spread_in_words(kind.spread, options.alpha)}")
    sentences = [", and ".join(said) + "."]
    if has_spread(fit.sample):
        sentences.append("Points are the data (an even sample, in a large group).")
    if fit.sample.censoring is not None and limits_kept:
        sentences.append(
            "A value given only as a limit has no point, and a median that is unknown has no bar. "
            "The dashed line is the most inclusive limit."
        )
    elif fit.sample.censoring is not None:
        sentences.append("Nothing is drawn beyond a reporting limit.")
    start = f"Within each {term_name(within)}, bars" if within else "Bars"
    test = f"({title}, alpha {options.alpha:g})."
    if options.control is not None:
        sentences.append(f"{start} marked * differ significantly from the control {test}")
    else:
        sentences.append(f"{start} that share a letter do not differ significantly {test}")
    if within and not grouped and layout.count(within) > _MOST_PANELS:
        sentences.append(f"Only the first {_MOST_PANELS} panels are drawn.")
    return Chart(" ".join(sentences), panels)


def _grouped(fit: Fit, factor: Term, within: Term, shown: Typical, limits_kept: bool) -> Bars:
    """Return a group of bars for each level of `within`, so that compared bars stand together."""
    sample, layout = fit.sample, fit.sample.layout
    cells = layout.partition(within + factor).members
    group, bar = (layout.partition(term).index[cells] for term in (within, factor))

    def spread_out(values: Array, blank: float | None = np.nan) -> Array:
        table = np.full((group.max() + 1, bar.max() + 1), blank)
        table[group, bar] = values
        return table

    points = None
    if has_spread(sample) and (drawn := measured_points(sample, within + factor, limits_kept)):
        rows, values = drawn
        points = BarPoints(group[rows], bar[rows], in_own_units(sample, values))
    floor, ceiling = (
        rule and replace(rule, at=float(in_own_units(sample, np.array(rule.at))))
        for rule in limit_rules(sample)
    )
    lower, upper = np.clip(
        [shown.lower, shown.upper],
        floor.at if floor else -np.inf,
        ceiling.at if ceiling else np.inf,
    )
    known = np.isfinite(shown.value)
    return Bars(
        layout.labels(within) or [""],
        term_name(within),
        own_name(sample),
        spread_out(np.where(known, shown.value, np.nan)),
        layout.labels(factor),
        term_name(factor),
        spread_out(np.where(known, lower, np.nan)),
        spread_out(np.where(known, upper, np.nan)),
        points,
        spread_out(np.array(shown.letters, dtype=object), None),
        [rule for rule in (floor, ceiling) if rule],
    )


def _alone(whole: Bars, at: int) -> Bars:
    """Return one group of bars as a panel of its own, with the bars named along the axis."""
    title = f"{whole.level_label} = {whole.levels[at]}" if whole.level_label else ""
    return replace(whole.take(np.array([at])).turned(), series=(), legend="", title=title)
