"""The report on one group against a value, by the t test and by Wilcoxon's."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from groupwise.analyses.overview import headlines_of
from groupwise.analyses.provenance import to_reproduce, with_preparation
from groupwise.analyses.report.methods import text_table
from groupwise.analyses.two_groups import ttest, wilcoxon
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError, GroupwiseError
from groupwise.findings import Findings, Section, Severity
from groupwise.findings.notes import doubts_in, gravest_first
from groupwise.findings.tables import Table
from groupwise.model.design.terms import refuse_unused
from groupwise.request.options import Options
from groupwise.version import __version__

_TESTS = {"mean": ttest.analyse, "rank": wilcoxon.analyse}


def applies(sample: Sample) -> bool:
    """Return whether the formula is 'y ~ 1'."""
    return not (sample.formula.factors or sample.formula.covariates)


def analyse(sample: Sample, options: Options) -> Findings:
    """Return the answer by the method that was asked for, with the other test beside it."""
    if options.method not in _TESTS:
        raise BadInputError("One group is tested by method 'mean' or 'rank'.")
    refuse_unused(options, "factor test random repeated variances family", "a factor after '~'")
    found = {options.method: _TESTS[options.method](sample, options)}
    for basis in _TESTS.keys() - found.keys():
        with suppress(GroupwiseError):
            found[basis] = _TESTS[basis](sample, options)
    lead, response = found[options.method], sample.response.label
    p = {basis: float(each.tables["tests"]["p"][0]) for basis, each in found.items()}
    agree = len({own < options.alpha for own in p.values()}) == 1 if len(p) > 1 else None
    verdict = Table.of(
        "By means and by ranks",
        term=response,
        **{f"p_{basis}": p.get(basis, np.nan) for basis in ("mean", "rank", "range")},
        agree=agree,
        rank_test="Wilcoxon signed-rank" if "rank" in p else None,
    )
    notes = gravest_first([*sample.notes, *lead.notes])
    finding, *tables = lead.sections[0].parts
    trust = "Means and ranks do not agree on this." if agree is False else ""
    if doubts_in(notes):
        trust = "Do not rely on this before reading the doubt below."
    answer = f"{finding} {trust}".strip()
    methods = (
        f"The {sample.layout.total:,} values of {response} were one group. {lead.title} was used, "
        f"at a significance level of {options.alpha:g}, in groupwise {__version__}."
    )
    methods, closing = with_preparation(sample, methods), to_reproduce("report", sample, options)
    grave = [note for note in notes if note.severity is not Severity.INFO]
    sections = [
        Section("The answer", [answer, *grave, next(iter(lead.charts.values()))], lead=True),
        Section("", tables),
        Section("", [f"Methods. {methods}"], essential=False),
        Section("Verdict", [verdict, *notes[len(grave) :]], division="evidence"),
        Section("To reproduce", closing, essential=False, division="evidence"),
    ]
    text = text_table({"Answer": [answer], "Methods": [methods], "To reproduce": closing})
    own = {response: p[options.method]}
    subject = sample.response.column if options.value else response  # 'value' is in its units
    return replace(
        lead,
        title=f"Does {subject} differ from {options.value:g}?",
        tables={"verdict": verdict, **lead.tables, "text": text},
        sections=sections,
        headlines=headlines_of(sample, own, {}, notes, options.alpha, str(finding))
        if sample.is_a_part
        else (),
    )
