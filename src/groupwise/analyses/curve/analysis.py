"""Fits the curves of one sample, and puts what they show in the order of reading."""

from dataclasses import replace

import numpy as np

from groupwise.analyses.curve import words
from groupwise.analyses.curve.charts import MOST_DRAWN, charts_of
from groupwise.analyses.curve.checks import checked
from groupwise.analyses.curve.notes import notes_of
from groupwise.analyses.curve.request import Request
from groupwise.analyses.curve.study import Study
from groupwise.analyses.curve.tables import tables_of
from groupwise.analyses.provenance import to_reproduce, with_preparation
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.data.validity import subset_words
from groupwise.findings import Findings, Section, Severity
from groupwise.findings.notes import gravest_first
from groupwise.findings.overview import Headline
from groupwise.findings.tables import Table
from groupwise.request.formula import Formula
from groupwise.request.options import Options

#: An overview gives a sentence for up to so many analyses, and so many warnings in full.
_ALL_IN_WORDS, _MOST_WARNINGS = 12, 6
_ABOUT_TESTS = {
    "no effect": "'No effect' sets the curves against flat lines.",
    "lack of fit": "'Lack of fit' sets them against the mean at each dose: a small p is bad.",
    "one curve": "'One curve' asks whether a single curve would serve every level.",
}


def analyse(sample: Sample, options: Options) -> Findings:
    """Return the curves of one sample, with their doses, tests, checks and figures."""
    # What a curve does not give, such as the log of a dose that it lacks, is NaN by design.
    with np.errstate(all="ignore"):
        return _findings(Study(sample, options.dose, Request.of(options)), options)


def _findings(study: Study, options: Options) -> Findings:
    sample, tables, answer = study.sample, tables_of(study), words.answer(study)
    residuals, outcomes = checked(study)
    found = [outcome.note for outcome in outcomes if outcome.note]
    notes = gravest_first([*sample.notes, *found, *notes_of(study)])
    warnings = [note for note in notes if note.severity is not Severity.INFO]
    charts, methods = charts_of(study, residuals), with_preparation(sample, words.methods(study))
    has_many = len(study.assay.levels) > MOST_DRAWN and "doses" in charts
    opening = charts["doses" if has_many else "curve"]
    about_tests = " ".join(_ABOUT_TESTS[term] for term in study.tests)
    tests = replace(tables["tests"], view=replace(tables["tests"].view, footnote=about_tests))
    pairs = tables["pairs"].take(~np.isnan(tables["pairs"]["difference"]))
    of_checks = " ".join(outcome.words for outcome in outcomes if outcome.words)
    evidence = [
        Section("The curves", [tables["parameters"], *[charts["curve"]] * has_many]),
        Section("Comparisons", [pairs] if len(pairs) else [], essential=False),
        Section("Tests", [tests] if len(tests) else []),
        Section("Other models", [tables["models"]] if len(study.fits) > 1 else [], False),
        Section("Checks", [*filter(None, [of_checks, charts.get("residuals")])], essential=False),
        Section("Notes", [note for note in notes if note not in warnings]),
        Section("To reproduce", to_reproduce("curve", sample, options), essential=False),
    ]
    sections = [
        Section("The answer", [answer, opening], lead=True),
        Section("", warnings),
        Section("", [tables["doses"]]),
        Section("", [f"Methods. {methods}"], essential=False),
        *(replace(each, division="evidence") for each in evidence if each.parts),
    ]
    texts = {"Answer": answer, "Checks": of_checks, "Methods": methods}
    tables["text"] = Table.of("The report's text", part=list(texts), text=list(texts.values()))
    is_doubted = any(note.severity is Severity.DOUBT for note in notes)
    sentence = answer + (" This is in doubt." if is_doubted else "")
    headline = Headline(sample.response.label, sample.subset, study.assay.dose, sentence=sentence)
    return Findings(
        f"How does {sample.response.label} change with {study.assay.dose}?",
        tables,
        notes,
        charts,
        sections,
        headlines=[headline] if sample.is_a_part else [],
    )


def notes_alone(sample: Sample, options: Options) -> Findings:
    """Run only what can refuse the call or raise a note, for a remedy's dry run."""
    with np.errstate(all="ignore"):
        study = Study(sample, options.dose, Request.of(options))
        found = [outcome.note for outcome in checked(study)[1] if outcome.note]
        return Findings("", {}, [*found, *notes_of(study)])


def needs(formula: Formula, options: Options) -> Needs:
    """Refuse a faulty option or formula before the data are read. The checks need the rows."""
    Request.of(options).require_formula(formula)
    return "rows"


def with_overview(findings: Findings) -> Findings:
    """Open several analyses with all their answers, and move their own pages into the evidence."""
    said = [row for row in findings.headlines if row.sentence]
    if not said:
        return findings
    sentences = [
        ": ".join(filter(None, [subset_words(row.subset), row.sentence]))
        for row in (said if len(said) <= _ALL_IN_WORDS else [])
    ]
    warnings = [note for note in findings.notes if note.severity is not Severity.INFO]
    first, later = warnings[:_MOST_WARNINGS], warnings[_MOST_WARNINGS:]
    more = [f"The evidence opens with {len(later):,} more such notes."] if later else []
    chart = findings.charts["curve"]
    # Each analysis may have several panels, and too many could not be read.
    rows = len(findings.tables["parameters"]) // len(
        set(findings.tables["parameters"]["parameter"])
    )
    shown = [chart] if rows <= MOST_DRAWN else []
    opening = [
        Section("At a glance", [*sentences, *shown, findings.tables["doses"], *first, *more]),
        *([Section("More notes", later, lead=True, division="evidence")] if later else []),
    ]
    rest = [replace(each, division="evidence", essential=False) for each in findings.sections]
    title = findings.title
    if len({row.response for row in said}) > 1:
        title = f"How do these responses change with {said[0].term}?"
    return replace(findings, title=title, sections=[*opening, *rest], headlines=())


ANALYSIS = Analysis(analyse, needs, dry_run=notes_alone, finish=with_overview)
