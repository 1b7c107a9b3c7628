"""Means over time or dose, with error bars, on an axis that is true to scale."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from groupwise.analyses.charts.bars import spread_in_words
from groupwise.analyses.charts.typical import kind_shown, own_name, typical
from groupwise.errors import capitalised
from groupwise.findings.charts import Chart, Panel, Scatter, Series
from groupwise.findings.tables import Table
from groupwise.findings.traits import CENTRES
from groupwise.fits.base import Fit
from groupwise.reading.columns.amounts import Amounts, amounts_of
from groupwise.reading.hints import suggests_time
from groupwise.request.formula import Term, term_name

#: A word and then a number, as in 'Day 7'.
_NUMBERED = re.compile(r"([^\W\d_]+)[ _.]*(-?\d+(?:\.\d+)?)")


def course_chart(fit: Fit, factor: Term, within: Term, tables: Mapping[str, Table]) -> Chart | None:
    """Return the chart along the factor whose levels are amounts, a time if any; else None.

    A control that is named by a word, such as 'vehicle', is the amount 0. Repeated readings whose
    times are only words stand at equal steps.
    """
    layout, options = fit.sample.layout, fit.options
    scales = {
        name: _amounts(name, layout.factors[name].levels, options.control)
        for name in factor + within
    }
    along = min(
        (name for name, scale in scales.items() if scale or name in options.repeated),
        key=lambda name: not (suggests_time(name) or name in options.repeated),
        default=None,
    )
    if along is None or (along in factor and len(factor) > 1):
        return None
    levels = layout.factors[along].levels
    scale = scales[along] or Amounts(list(range(len(levels))), "")
    # A row of `typical` has a level of each factor in `within`, and then the compared level.
    names = [*within, term_name(factor)]
    at = names.index(along)

    def panels() -> list[Panel]:
        shown = typical(fit, factor, within, tables, options.spread)
        amount = dict(zip(levels, scale.values, strict=True))
        x, lines = np.array([amount[row[at]] for row in shown.rows]), defaultdict(list)
        for number in np.argsort(x, kind="stable"):
            row = shown.rows[number]
            lines[", ".join(row[:at] + row[at + 1 :])].append(number)
        series = [
            Series(
                x[own], shown.value[own], name, "both", errors=(shown.lower[own], shown.upper[own])
            )
            for name, own in sorted(lines.items(), key=lambda line: line[0] != options.control)
        ]
        label = f"{along} ({scale.unit})" if scale.unit else along
        legend = ", ".join(names[:at] + names[at + 1 :])
        steps = () if scales[along] else levels
        return [Scatter(series, label, own_name(fit.sample), steps, legend)]

    kind = kind_shown(fit, tables["groups"], options.spread)
    caption = f"{capitalised(CENTRES[kind.centre])} of {own_name(fit.sample)} by {along}."
    if kind.spread != "none":
        caption += f" Error bars show {spread_in_words(kind.spread, options.alpha)}."
    return Chart(caption, panels)


def _amounts(name: str, levels: Sequence[str], control: str | float | None) -> Amounts | None:
    """Return a factor's levels as amounts, also if they are times such as 'Day 0' and 'Day 7'."""
    numbered = [found for level in levels if (found := _NUMBERED.fullmatch(level.strip()))]
    words = {found[1].casefold() for found in numbered}
    if len(numbered) < len(levels) or len(words) > 1:
        return amounts_of(["0" if x == control and x[0].isalpha() else x for x in levels])
    (word,) = words
    if not (suggests_time(word) or suggests_time(name)):
        return None
    unit = word if suggests_time(word) and word not in name.casefold() else ""
    return Amounts([float(found[2]) for found in numbered], unit)
