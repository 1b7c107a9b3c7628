"""The repeatability and reproducibility of a method, from an interlaboratory trial."""

from groupwise.analyses.laboratory.precision import charts as trial_charts
from groupwise.analyses.laboratory.precision import tables as trial_tables
from groupwise.analyses.laboratory.precision import words as trial_words
from groupwise.analyses.laboratory.precision.study import Trial, require_known, require_trial
from groupwise.analyses.laboratory.record import record
from groupwise.analyses.laboratory.repeats import samples_of
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.sample import Sample
from groupwise.findings import Findings, Section
from groupwise.reading.columns.source import Source
from groupwise.request.formula import Formula
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    trial, alpha = Trial.of(sample, options.exclude), options.alpha
    tables, charts = trial_tables.tables(trial, alpha), trial_charts.charts(trial, alpha)
    each = [trial_tables.printed_laboratories(trial, m, alpha) for m in trial.materials]
    evidence = [
        Section("Precision", [tables["precision"]]),
        Section("Screening", [trial_tables.printed_screening(tables["screening"])]),
        Section("Charts", trial_charts.printed(trial, charts), essential=False),
        Section("The laboratories", each, essential=len(each) == 1),
    ]
    return record(
        sample,
        "Precision of the method",
        answer=trial_words.answer(trial, alpha),
        evidence=evidence,
        methods=trial_words.methods(alpha),
        tables=tables,
        charts=charts,
        notes=trial_words.notes(trial, options.exclude),
    )


def read(source: Source, formula: Formula, options: Options) -> list[Sample]:
    require_trial(formula)
    samples = samples_of(source, formula, options, "cells")
    require_known(options.exclude, samples)
    return samples


ANALYSIS = Analysis(analyse, read=read)
