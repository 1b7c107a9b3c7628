"""Runs the report, and puts its parts in the order of reading."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.analyses import describe, screening
from groupwise.analyses.charts.observed import MANY_LEVELS
from groupwise.analyses.compare import with_test_for_control
from groupwise.analyses.overview import headlines_of
from groupwise.analyses.questions import factors_to_compare, within_which
from groupwise.analyses.report import methods, one_group, screened
from groupwise.analyses.report.answer import Answer, answer_of
from groupwise.analyses.report.comparison_sections import comparison_sections, opening_figure
from groupwise.analyses.report.comparisons import Comparisons, notes_on_comparing
from groupwise.analyses.report.conclusion import headline, response_name
from groupwise.analyses.report.first_page import first_page, table_of_means
from groupwise.analyses.report.further import Further
from groupwise.analyses.report.judgement import Judgement
from groupwise.analyses.report.many import with_overview
from groupwise.analyses.report.other_analyses import pointer_to_curve
from groupwise.analyses.report.term_words import TermWords
from groupwise.analyses.report.trends import Trend, trend_of
from groupwise.analyses.report.verdict import Verdict, verdict_of
from groupwise.analyses.running.analysis import Analysis
from groupwise.analyses.tabulate import trait_of
from groupwise.checks.checked import MOST_ROWS
from groupwise.checks.reporting_limits import has_several_limits
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import listed
from groupwise.findings import Findings, Section
from groupwise.findings.charts import Chart
from groupwise.findings.notes import gravest_first
from groupwise.findings.overview import (
    DIFFERS,
    MARGIN_NOT_SHOWN,
    NOT_SHOWN,
    WITHIN_MARGIN,
    Headline,
)
from groupwise.findings.tables import Table, stacked
from groupwise.findings.traits import Trait
from groupwise.fits.added_control import is_added_control, p_of_control, tables_with_control
from groupwise.model.design.terms import refuse_unused
from groupwise.reading.columns.levels import label
from groupwise.request.formula import Formula, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES


def analyse(sample: Sample, options: Options) -> Findings:
    """Return the whole report for one sample: its sections, tables, notes and charts."""
    if one_group.applies(sample):
        return one_group.analyse(sample, options)
    refuse_unused(options, "value", "one group, as in 'y ~ 1'")
    if screening.applies(sample, options):
        return screened.analyse(sample, options)
    if sample.has_rows and sample.layout.total <= MOST_ROWS:
        sample.rows  # noqa: B018 (so few are fetched from an engine, and then plots can show them)
    judgement = _judgement(sample, options)
    lead, answering = judgement.lead, judgement.answering
    verdict, described = verdict_of(judgement), describe.of_many(sample, judgement.rows, options)
    trends = {compared.name: trend for compared in answering.each if (trend := trend_of(compared))}
    answer, further = answer_of(judgement, verdict, trends), Further(judgement)
    closing = methods.paragraphs(judgement, verdict, trends)
    notes = gravest_first(judgement.notes + verdict.notes + answer.cautions)
    opening = opening_figure(answering, bool(judgement.two_group_test))
    traits, chief = _traits(answering, verdict), headline(answering)
    means = next(
        (
            table_of_means(c, t, judgement.two_group_test)
            for c, t in zip(answering.each, traits, strict=True)
            if c is chief
        ),
        None,
    )

    evidence = [
        Section("In words", answer.evidence, essential=False),
        Section("Verdict" if len(verdict.table) else "", [verdict.table]),
        Section("The groups", _groups(judgement, described), essential=False),
        *_analysis_sections(judgement, trends, opening),
    ]
    to_curve = pointer_to_curve(lead)
    rest = [note for note in notes if note not in answer.doubts + answer.cautions]
    last = [Section("Notes", rest)] if rest else []
    last += [
        Section(title, text, False)
        for title, text in closing.items()
        if text and title != "Methods"
    ]
    sections = [
        *first_page(answer, opening, means, closing["Methods"][0]),
        *([Section("", to_curve)] if to_curve else []),
        *(replace(section, division="evidence") for section in evidence),
        *further.sections,
        *(replace(section, division="evidence") for section in last),
    ]

    tables = {
        "verdict": verdict.table,
        **tables_with_control(lead),
        **_comparison_tables(judgement.compared),
    }
    if judgement.superseded:
        tables |= {f"sounder_{k}": v for k, v in _comparison_tables(answering).items()}
    tables |= {"description": described.tables["groups"], **further.tables}
    tables["text"] = methods.text_table(
        {"Answer": answer.paragraphs, "Evidence": answer.evidence, "Curve": to_curve, **closing}
    )
    first = judgement.compared.each[0].findings if judgement.compared.each else described
    charts = {**first.charts, **lead.charts, **further.charts}
    headlines = _headlines(judgement, answer) if sample.is_a_part else []
    return Findings(
        _title(sample),
        tables,
        notes + further.notes,
        charts,
        sections,
        traits,
        lead.untested,
        headlines,
    )


def _judgement(sample: Sample, options: Options) -> Judgement:
    """Return the judgement. Where factors interact, an added control meets each combination."""
    if sample.formula.covariates and not sample.formula.treatments:
        refuse_unused(options, "control margin factor", "a treatment factor")
    options = with_test_for_control(sample, options, sample.censoring is not None)
    judgement = Judgement(sample, options)
    lead = judgement.lead
    if options.control is None or options.factor or not (added := lead.design.added_control):
        return judgement
    factor, *_ = factors_to_compare(lead)[0]
    cells = np.flatnonzero(added.cells)
    if label(options.control) in sample.layout.labels(factor, cells) and any(
        within_which(lead, factor)
    ):
        whole = sample.layout.labels(added.factors, cells)[0]
        return Judgement(sample, replace(options, factor=term_name(added.factors), control=whole))
    return judgement


def _title(sample: Sample) -> str:
    formula, response = sample.formula, response_name(sample)
    if formula.covariates and not formula.treatments:
        return (
            f"Does {response} change with {listed((c.name for c in formula.covariates), 4, 'or')}?"
        )
    return f"Does {response} differ by {listed(formula.treatments or formula.factors, 4, 'or')}?"


def _headlines(judgement: Judgement, answer: Answer) -> list[Headline]:
    """Return the rows of the overview, with the answer cut to its chief finding and any doubt."""
    answering, words = judgement.answering, TermWords(judgement.answering.fit)
    groups = {
        each.name: each.groups.take(~is_added_control(each.fit, each.factor, each.groups))
        for each in answering.each
        if not each.within
    }
    sentence, of_control = answer.sentences[0], p_of_control(answering.fit)
    if len(answer.sentences) > 2 and (words.found or of_control):
        sentence += f" {answer.sentences[1]}"
    if answer.doubts:
        sentence += " This is in doubt: read its own answer before relying on it."
    p = {name: words.p[name] for name in words.treatments or words.p} | of_control
    if judgement.options.side != "both":  # the F test looks both ways, and the question does not
        p |= {each.name: float(np.fmin.reduce(each.pairs["p"])) for each in answering.each}
    of_margin = {
        c.name: c.pairs["p_equivalence"].max()
        for c in answering.each
        if "p_equivalence" in c.pairs.columns
    }
    p |= of_margin
    rows = headlines_of(
        judgement.sample, p, groups, judgement.notes, judgement.options.alpha, sentence
    )
    renamed = {DIFFERS: WITHIN_MARGIN, NOT_SHOWN: MARGIN_NOT_SHOWN}
    return [
        replace(r, status=renamed.get(r.status, r.status)) if r.term in of_margin else r
        for r in rows
    ]


def _traits(answering: Comparisons, verdict: Verdict) -> list[Trait]:
    """Return each compared factor's column for the table of means.

    It takes the verdict's p-values, as those in a comparison's own table may be uncorrected.
    """
    traits = []
    for compared in answering.each:
        trait = trait_of(
            compared.fit, compared.factor, compared.within, compared.findings, compared.test
        )
        tests = verdict.tests[compared.fit.basis]
        p = {name: tests[name].p if name in tests else table_p for name, table_p in trait.p.items()}
        traits.append(replace(trait, p=p))
    return traits


def needs(formula: Formula, options: Options) -> Needs:
    """Say whether the report needs the rows, or can start from the summaries of the cells."""
    by_cells = formula.factors and options.method != "rank" and not PROCEDURES[options.test].method
    return "cells" if by_cells else "rows"


def notes_alone(sample: Sample, options: Options) -> Findings:
    """Run only the parts that can refuse the call or raise a doubt, for a remedy's dry run."""
    if screening.applies(sample, options) or one_group.applies(sample):
        return analyse(sample, options)
    judgement = _judgement(sample, options)
    notes = judgement.notes_on_tests + notes_on_comparing(judgement.lead)
    return Findings("", {}, notes, untested=judgement.lead.untested)


def _analysis_sections(
    judgement: Judgement, trends: dict[str, Trend], opening: Chart | None
) -> list[Section]:
    """Return the analysis of variance and the comparisons.

    If the leading fit is superseded, the comparisons by ranks come first and it follows them.
    """
    lead, answering = judgement.lead, judgement.answering
    shown = lead.sections[0].parts if lead.sections else list(tables_with_control(lead).values())
    if PROCEDURES[judgement.options.test].keeps_limits and has_several_limits(lead.sample):
        caveat = (
            "These ranks tie all that lies beyond the most inclusive limit. The answer follows "
            "Peto's test, which does not."
        )
        shown = [caveat, *shown]
    anova_section = Section("Analysis of variance", [*shown, *lead.charts.values()])
    if not judgement.superseded:
        return [anova_section, *comparison_sections(answering, trends, opening)]
    by_ranks = comparison_sections(answering, trends, opening, f", {answering.fit.in_words}")
    doubted = [compared.findings.tables["groups"] for compared in judgement.compared.each]
    title = f"The analysis {lead.in_words}, which is in doubt"
    return [*by_ranks, Section(title, [*shown, *doubted], essential=False)]


def _groups(judgement: Judgement, described: Findings) -> Sequence[Table | Chart]:
    """Return the table that describes the groups, with a chart unless a comparison has it."""
    design, table = judgement.lead.design, described.tables["groups"]
    groups = design.layout.count(design.formula.treatments)
    if groups == design.layout.total and "interaction" in described.charts:
        values = table.without("n", "min", "p25", "median", "p75", "max")
        return [values, described.charts["interaction"]]
    shown_already = len(design.formula.factors) == 1 and judgement.answering.each
    if shown_already or groups > MANY_LEVELS or "box" not in described.charts:
        return [table]
    return [table, described.charts["box"]]


def _comparison_tables(comparisons: Comparisons) -> dict[str, Table]:
    if not comparisons.each:
        return {}
    return {
        "groups": stacked(compared.groups for compared in comparisons.each),
        "pairs": stacked(compared.pairs for compared in comparisons.each),
    }


ANALYSIS = Analysis(
    analyse,
    needs,
    dry_run=notes_alone,
    finish=with_overview,
    without_factor=("covariates", "one group"),
)
