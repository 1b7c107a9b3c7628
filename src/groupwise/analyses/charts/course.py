"""Means over time or dose, with error bars, on an axis that is true to scale."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from groupwise.analyses.charts.bars import spread_in_words
from groupwise.analyses.charts.typical import kind_shown, own_name, typical
from groupwise.errors import capitalised
from groupwise.findings.charts import Chart, Panel, Scatter, Series
from groupwise.findings.tables import Table
from groupwise.findings.traits import CENTRES
from groupwise.fits.base import Fit
from groupwise.reading.columns.amounts import amounts_of
from groupwise.reading.hints import suggests_time
from groupwise.request.formula import Term, term_name


def course_chart(fit: Fit, factor: Term, within: Term, tables: Mapping[str, Table]) -> Chart | None:
    """Return the chart along the factor whose levels are amounts, a time if any; else None.

    A control that is named by a word, such as 'vehicle', is the amount 0.
    """
    layout, options = fit.sample.layout, fit.options
    scales = {
        name: amounts_of(
            [
                "0" if each == options.control and each[0].isalpha() else each
                for each in layout.factors[name].levels
            ]
        )
        for name in factor + within
    }
    along = min(
        (n for n, s in scales.items() if s), key=lambda n: not suggests_time(n), default=None
    )
    if along is None or (along in factor and len(factor) > 1) or (scale := scales[along]) is None:
        return None
    # A row of `typical` has a level of each factor in `within`, and then the compared level.
    names = [*within, term_name(factor)]
    at = names.index(along)

    def panels() -> list[Panel]:
        shown = typical(fit, factor, within, tables, options.spread)
        amount = dict(zip(layout.factors[along].levels, scale.values, strict=True))
        x, lines = np.array([amount[row[at]] for row in shown.rows]), defaultdict(list)
        for number in np.argsort(x, kind="stable"):
            row = shown.rows[number]
            lines[", ".join(row[:at] + row[at + 1 :])].append(number)
        series = [
            Series(
                x[own], shown.value[own], name, "both", errors=(shown.lower[own], shown.upper[own])
            )
            for name, own in lines.items()
        ]
        label = f"{along} ({scale.unit})" if scale.unit else along
        legend = ", ".join(names[:at] + names[at + 1 :])
        return [Scatter(series, label, own_name(fit.sample), legend=legend)]

    kind = kind_shown(fit, tables["groups"], options.spread)
    caption = f"{capitalised(CENTRES[kind.centre])} of {own_name(fit.sample)} by {along}."
    if kind.spread != "none":
        caption += f" Error bars show {spread_in_words(kind.spread, options.alpha)}."
    return Chart(caption, panels)
