"""The report on a two-level design with no residual, whose effects are judged by Lenth's method."""

from dataclasses import replace

import numpy as np

from groupwise.analyses import screening
from groupwise.analyses.overview import headlines_of
from groupwise.analyses.provenance import to_reproduce, with_preparation
from groupwise.analyses.report.methods import text_table
from groupwise.data.sample import Sample
from groupwise.errors import listed
from groupwise.findings import Findings, Section
from groupwise.findings.numbers import figure, p_phrase
from groupwise.findings.tables import Table
from groupwise.model.design.terms import refuse_unused
from groupwise.request.options import Options
from groupwise.version import __version__


def analyse(sample: Sample, options: Options) -> Findings:
    """Return the answer with the plot and table of the effects, and then their tests."""
    refuse_unused(options, "control margin factor test", "a design that leaves a residual")
    found = screening.analyse(sample, options)
    effects, response = found.tables["effects"], sample.response.label
    rows = effects.take(np.argsort(effects["p"], kind="stable")).rows()
    active = [
        f"{r['term']} ({figure(r['effect'])}, {p_phrase(r['p'])})"
        for r in rows
        if r["p"] < options.alpha
    ]
    finding = (
        f"No effect on {response} stands out from the rest, which does not prove that there is "
        "none."
    )
    if active:
        finding = (
            f"{len(active)} of {len(rows)} effects on {response} stand{'s' * (len(active) == 1)} "
            f"out: {listed(active, 6)}."
        )
    answer = (
        f"{finding} No run was repeated, so the small effects serve as the error, and nothing "
        "else could be checked."
    )
    methods = (
        f"The design had {sample.layout.total} runs of factors at two levels. Effects were tested "
        "by "
        f"{screening.METHOD.words}: {screening.METHOD.reference}. The significance level was "
        f"{options.alpha:g}, and the software groupwise {__version__}."
    )
    methods, closing = with_preparation(sample, methods), to_reproduce("report", sample, options)
    notes = [*sample.notes, *found.notes]
    sections = [
        Section("The answer", [answer, *notes, found.charts["effects"]], lead=True),
        Section("", [effects]),
        Section("", [f"Methods. {methods}"], essential=False),
        Section("The tests", [found.tables["tests"]], essential=False, division="evidence"),
        Section("To reproduce", closing, essential=False, division="evidence"),
    ]
    p = {row["term"]: row["p"] for row in effects.rows()}
    names = "term p_mean p_rank p_range agree rank_test"
    verdict = Table.from_rows(
        "Each term by means", names, [{"term": t, "p_mean": own} for t, own in p.items()]
    )
    return replace(
        found,
        title=f"Which factors change {response}?",
        tables={"verdict": verdict, **found.tables}
        | {"text": text_table({"Answer": [answer], "Methods": [methods], "To reproduce": closing})},
        sections=sections,
        headlines=headlines_of(sample, p, {}, notes, options.alpha, finding)
        if sample.is_a_part
        else (),
    )
