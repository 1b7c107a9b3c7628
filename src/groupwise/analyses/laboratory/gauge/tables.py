"""The tables of a gauge study, and the form in which they are printed."""

from dataclasses import replace

import numpy as np

from groupwise.analyses.laboratory.gauge.components import Components
from groupwise.analyses.laboratory.gauge.study import Study
from groupwise.findings.tables import Table
from groupwise.request.options import Options


def tables_of(study: Study, components: Components, options: Options) -> dict[str, Table]:
    """Return the tables of sources and of the study's size, and any analysis of variance."""
    tables = {
        "gauge": _gauge(components, options.tolerance, options.alpha),
        "summary": Table.of(
            "The study",
            parts=study.parts,
            operators=study.operators,
            n=study.sample.layout.total,
            categories=components.categories,
        ),
    }
    if components.tests is not None:
        tables["tests"] = components.tests
    return tables


def _gauge(components: Components, tolerance: float | None, alpha: float) -> Table:
    sources = list(components.variances)
    variance = np.array(list(components.variances.values()))
    lower, upper = np.transpose([components.limits.get(s, (np.nan, np.nan)) for s in sources])
    caption = "Standard deviations"
    if components.limits:
        caption += f", with {100 * (1 - alpha):g}% confidence limits"
    return Table.of(
        caption,
        source=sources,
        variance=variance,
        sd=np.sqrt(variance),
        lower=lower,
        upper=upper,
        six_sd=6 * np.sqrt(variance),
        contribution=100 * variance / components.variances["total"],
        study_variation=[components.percent_of_study(source) for source in sources],
        tolerance=[components.percent_of_tolerance(source, tolerance) for source in sources],
    )


def printed_gauge(table: Table) -> list[Table]:
    """Split the table in two, as shares of variance add up to 100 and those judged do not."""
    variances = {name: table[name] for name in ("source", "variance", "contribution")}
    return [
        table.without("variance", "contribution"),
        replace(table, caption="Variances", columns=variances),
    ]
