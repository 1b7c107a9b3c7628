"""Runs the report, and puts its parts in the order of reading."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from groupwise.analyses import describe
from groupwise.analyses.charts.observed import MANY_LEVELS
from groupwise.analyses.report import methods
from groupwise.analyses.report.answer import Answer, answer_of
from groupwise.analyses.report.comparison_sections import comparison_sections, opening_figure
from groupwise.analyses.report.comparisons import Comparisons, notes_on_comparing
from groupwise.analyses.report.further import Further
from groupwise.analyses.report.judgement import Judgement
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
from groupwise.findings.notes import doubts_in, gravest_first
from groupwise.findings.tables import Table, stacked
from groupwise.findings.traits import Trait
from groupwise.output.paper_tables import paper_tables
from groupwise.request.formula import Formula
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES


def analyse(sample: Sample, options: Options) -> Findings:
    """Return the whole report for one sample: its sections, tables, notes and charts."""
    if sample.has_rows and sample.layout.total <= MOST_ROWS:
        sample.rows  # noqa: B018 (so few are fetched from an engine, and then plots can show them)
    judgement = Judgement(sample, options)
    lead, answering = judgement.lead, judgement.answering
    verdict, described = verdict_of(judgement), describe.of_many(sample, judgement.rows, options)
    trends = {compared.name: trend for compared in answering.each if (trend := trend_of(compared))}
    answer, further = answer_of(judgement, verdict, trends), Further(judgement)
    closing = methods.paragraphs(judgement, verdict, trends)
    notes = gravest_first(judgement.notes + verdict.notes + answer.cautions)
    opening = opening_figure(answering)

    sections = [
        *_answer_sections(answer, opening),
        Section("Verdict" if len(verdict.table) else "", [verdict.table]),
        Section("The groups", _groups(judgement, described), essential=False),
        *_analysis_sections(judgement, trends, opening),
        *further.sections,
    ]
    if rest := [note for note in notes if note not in answer.doubts + answer.cautions]:
        sections.append(Section("Notes", rest))
    sections += [Section(title, text, essential=False) for title, text in closing.items() if text]

    tables = {"verdict": verdict.table, **lead.tables, **_comparison_tables(judgement.compared)}
    if judgement.superseded:
        tables |= {f"sounder_{k}": v for k, v in _comparison_tables(answering).items()}
    tables |= {"description": described.tables["groups"], **further.tables}
    tables["text"] = _text_table({"Answer": answer.paragraphs, **closing})
    first = judgement.compared.each[0].findings if judgement.compared.each else described
    charts = {**first.charts, **lead.charts, **further.charts}
    factors = listed(sample.formula.treatments or sample.formula.factors, 4, "or")
    title = f"Does {sample.response.label} differ by {factors}?"
    traits = _traits(answering, verdict) if sample.formula.has_several_responses else []
    return Findings(title, tables, notes + further.notes, charts, sections, traits, lead.untested)


def with_table_of_means(findings: Findings) -> Findings:
    """Open a report on several responses with a paper's table of means for each factor."""
    by_factor = defaultdict(list)
    for trait in findings.traits:
        by_factor[trait.factor, trait.within].append(trait)
    if not by_factor:
        return findings
    tables = [table for traits in by_factor.values() for table in paper_tables(traits)]
    opening = Section("At a glance", [*doubts_in(findings.notes), *tables])
    title = (
        f"Do these responses differ by {listed(dict.fromkeys(f for f, _ in by_factor), 4, 'or')}?"
    )
    return replace(findings, title=title, sections=[opening, *findings.sections])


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
    by_cells = options.method != "rank" and not PROCEDURES[options.test].method
    return "cells" if by_cells else "rows"


def notes_alone(sample: Sample, options: Options) -> Findings:
    """Run only the parts that can refuse the call or raise a doubt, for a remedy's dry run."""
    judgement = Judgement(sample, options)
    notes = judgement.notes_on_tests + notes_on_comparing(judgement.lead)
    return Findings("", {}, notes, untested=judgement.lead.untested)


def _answer_sections(answer: Answer, opening: Chart | None) -> list[Section]:
    figure = [opening] if opening else []
    return [
        Section("The answer", [answer.conclusion, *figure], lead=True),
        Section("", [*answer.doubts, *answer.evidence, *answer.cautions]),
    ]


def _analysis_sections(
    judgement: Judgement, trends: dict[str, Trend], opening: Chart | None
) -> list[Section]:
    """Return the analysis of variance and the comparisons.

    If the leading fit is superseded, the comparisons by ranks come first and it follows them.
    """
    lead, answering = judgement.lead, judgement.answering
    shown = lead.sections[0].parts if lead.sections else list(lead.tables.values())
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


def _text_table(texts: dict[str, list[str]]) -> Table:
    return Table.of(
        "The report's text",
        part=[title for title, text in texts.items() for _ in text],
        text=[paragraph for text in texts.values() for paragraph in text],
    )


ANALYSIS = Analysis(analyse, needs, dry_run=notes_alone, finish=with_table_of_means)
