"""Groups under brackets that bear their p-values."""

from dataclasses import replace

import numpy as np

from groupwise.analyses.charts.observed import data_charts
from groupwise.comparisons.compare import Comparison
from groupwise.data.sample import Sample
from groupwise.findings.charts import Bracket, Chart, Panel, Strip
from groupwise.findings.numbers import p_phrase
from groupwise.request.formula import Term

#: Up to so many pairs, each gets a bracket. Of more, only the clearest that differ do.
ALL_PAIRS, MOST_PAIRS = 6, 10


def brackets_of(comparison: Comparison) -> list[Bracket]:
    """Return the brackets of one family: every tested pair if they are few, else the clearest."""
    p, differ = comparison.columns["p"], comparison.columns["differ"]
    shown = np.flatnonzero([each is not None for each in differ])
    if p.size > ALL_PAIRS:
        shown = np.flatnonzero(differ.astype(bool))
        shown = shown[np.argsort(p[shown], kind="stable")][:MOST_PAIRS]
    levels = comparison.estimates.levels

    def text(at: int) -> str:
        if np.isnan(p[at]):  # the procedure gives only a decision
            return "*" if differ[at] else "n.s."
        return p_phrase(p[at])

    return [
        Bracket(levels[comparison.first[at]], levels[comparison.second[at]], text(at))
        for at in shown.tolist()
    ]


def two_group_brackets(
    sample: Sample, factor: Term, p: float, test: str, control: str | None
) -> Chart | None:
    """Return two groups' data under the p-value of `test`; None for one group."""
    charts = data_charts([sample], factor) if factor else {}
    plain = charts.get("box") or charts.get("means")
    if plain is None:
        return None

    def panels() -> list[Panel]:
        (panel,) = plain.panels
        assert isinstance(panel, Strip)
        one, other = panel.levels
        return [replace(panel, brackets=[Bracket(one, other, p_phrase(p))], control=control)]

    return Chart(f"{plain.caption} The p-value is from {test}.", panels)
