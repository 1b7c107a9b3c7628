"""A result's figures by kind, and the looks that a saved analysis gives them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from groupwise.findings import Findings
from groupwise.findings.charts import Chart


def by_kind(findings: Findings) -> dict[str, Chart]:
    """Return every chart. One that only a report's pages show is named after its caption."""
    charts = dict(findings.charts)
    captions = {chart.caption for chart in charts.values()}
    for section in findings.sections:
        for part in section.parts:
            if isinstance(part, Chart) and part.caption not in captions:
                charts.setdefault(_named(part), part)
    return charts


def _named(chart: Chart) -> str:
    return "-".join(re.findall(r"\w+", chart.caption.partition(". ")[0].lower()))


def kind_of(chart: Chart, findings: Findings) -> str:
    """Return the name under which `by_kind` has a chart of these findings."""
    kinds = (kind for kind, own in findings.charts.items() if own.caption == chart.caption)
    return next(kinds, _named(chart))


def with_looks(findings: Findings, figures: Sequence[Mapping[str, Any]]) -> Findings:
    """Return the findings with each figure's options on its chart, also inside the sections."""
    from groupwise.output.plots.look import Look

    first = next(iter(findings.charts), "")
    looks = {str(each.get("kind", first)): Look.saved(each).stated for each in figures}

    def dressed(part: Any, kind: str = "") -> Any:
        if isinstance(part, Chart) and (look := looks.get(kind or kind_of(part, findings))):
            return replace(part, look=look)
        return part

    return replace(
        findings,
        charts={kind: dressed(chart, kind) for kind, chart in findings.charts.items()},
        sections=[replace(s, parts=list(map(dressed, s.parts))) for s in findings.sections],
    )
