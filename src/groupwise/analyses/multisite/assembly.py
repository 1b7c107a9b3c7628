"""Runs the analysis of a series, and puts its parts in the order of reading."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from groupwise.analyses.charts.residuals import residual_chart
from groupwise.analyses.multisite import methods
from groupwise.analyses.multisite.charts import series_charts
from groupwise.analyses.multisite.checking import SeriesChecks
from groupwise.analyses.multisite.committee import committee_table
from groupwise.analyses.multisite.patterns import Patterns
from groupwise.analyses.multisite.reading import read
from groupwise.analyses.multisite.series import Series
from groupwise.analyses.multisite.words import Words, whether_to_trust
from groupwise.analyses.report.methods import text_table
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.sample import Sample
from groupwise.errors import listed
from groupwise.findings import Findings, Note, Section, Severity
from groupwise.findings.charts import Chart
from groupwise.findings.notes import caution, gravest_first
from groupwise.findings.tables import Table
from groupwise.request.options import Options

#: More sites than this do not fit across a page, so the means come first and the sites later.
_MOST_COLUMNS = 12
#: The kinds of chart of `compare` that suit a series. Boxes would show little but the trials.
_OF_COMPARE = ("means", "pairs", "letters", "lines", "shaded")


def analyse(sample: Sample, options: Options) -> Findings:
    """Return the whole report on one response in a series: sections, tables, notes and charts."""
    series = Series(sample, options)
    patterns, checks = Patterns(series), SeriesChecks(series)
    notes = gravest_first([*sample.notes, *_notes(series, checks), *patterns.notes()])
    first = [note for note in notes if note.severity is not Severity.INFO]

    words = Words(series, patterns)
    answer = [words.which_lead(), words.whether_ranks_hold(), words.which_are_stable()]
    answer = [*filter(None, answer), whether_to_trust(checks, first)]
    closing = methods.paragraphs(series, patterns)
    is_wide = series.sample.layout.count(series.across[:1]) > _MOST_COLUMNS
    by_site = committee_table(series, series.across[:1])
    tables = {
        "table": by_site,
        "trials": series.trials.table,
        "cells": series.trials.cells,
        "tests": series.fit.tests,
        "components": series.components,
        "groups": series.groups,
        "pairs": series.comparison.tables["pairs"],
        "summary": series.summary,
        "stability": patterns.stability,
        "crossovers": patterns.crossovers,
        "ammi": patterns.ammi,
        "scores": patterns.scores,
        "text": text_table({"Answer": answer, **closing}),
    }
    charts = series_charts(series, patterns)
    charts |= {kind: c for kind, c in series.comparison.charts.items() if kind in _OF_COMPARE}
    charts["residuals"] = residual_chart(checks.measured.of_rows.stratum)

    further = [by_site] if is_wide else []
    if len(series.across) == 2:
        further.append(committee_table(series, series.across[1:], in_full=False))
    last = [Section("Notes", [note for note in notes if note not in first])]
    last += [Section(title, text, False) for title, text in closing.items() if title != "Methods"]
    sections = [
        Section("", [committee_table(series, ()) if is_wide else by_site]),
        Section("The answer", answer),
        Section("", first),
        Section("", [f"Methods. {closing['Methods'][0]}"], essential=False),
        *(
            replace(section, division="evidence")
            for section in [*_evidence(tables, charts, further, patterns), *last]
            if section.parts
        ),
        *_appendix(series, tables, charts),
    ]
    title = f"Series of trials: {series.name} across {listed(options.across)}"
    return Findings(title, tables, notes, charts, sections, untested=series.fit.untested)


def _notes(series: Series, checks: SeriesChecks) -> list[Note]:
    """Return every note that may be a doubt, or may have a remedy."""
    of_model = [*series.fit.notes, *series.comparison.notes]
    if series.options.df_method == Options.df_method:
        # A variance of zero is usual in a series, and Kenward and Roger's df allow for it.
        of_model = [
            replace(note, severity=Severity.INFO) if note.code == "zero-component" else note
            for note in of_model
        ]
    notes = [*series.notes(), *series.trials.notes(), *of_model, *checks.notes]
    p = np.array([series.fit.p[name] for name in series.fit.terms_of_interest])
    if not (p < series.options.alpha).any() and series.comparison.tables["pairs"]["differ"].any():
        message = (
            f"The overall test of {series.name!r} is not significant, so treat any difference "
            "between two of its levels with caution."
        )
        notes.append(caution("overall-not-significant", message, [series.name]))
    return notes


def notes_alone(sample: Sample, options: Options) -> Findings:
    """Run only the parts that can refuse the call or raise a doubt, for a remedy's dry run."""
    series = Series(sample, options)
    return Findings("", {}, _notes(series, SeriesChecks(series)), untested=series.fit.untested)


def _evidence(
    tables: dict[str, Table], charts: dict[str, Chart], further: list[Table], patterns: Patterns
) -> Iterator[Section]:
    def section(title: str, *parts: str | Table | Chart | None) -> Section:
        return Section(title, [part for part in parts if part], essential=False)

    yield section("The trials", *further, tables["trials"], charts["heat"])
    yield section(
        "Over all trials", *(tables[name] for name in ("tests", "components", "groups", "summary"))
    )
    yield section("Changes of rank", tables["crossovers"])
    if patterns.has_lines:
        yield section(
            "Stability", tables["stability"], charts.get("stability"), charts.get("regression")
        )
    of_axes = patterns.about_axes, tables["ammi"], charts.get("ammi"), charts.get("gge")
    yield section("AMMI and GGE", *of_axes)


def _appendix(
    series: Series, tables: dict[str, Table], charts: dict[str, Chart]
) -> Iterator[Section]:
    parts: dict[str, list[Table | Chart]] = {
        "Every trial": [committee_table(series, series.across, False)] if series.across[1:] else [],
        "Every pair": [tables["pairs"]],
        "Residuals": [charts["residuals"]],
    }
    for title, own in parts.items():
        if own:
            yield Section(title, own, essential=False, division="appendix")


ANALYSIS = Analysis(analyse, dry_run=notes_alone, read=read)
