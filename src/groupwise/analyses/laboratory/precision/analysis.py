"""The repeatability and reproducibility of a method, from an interlaboratory study."""

from groupwise.analyses.laboratory.precision import charts as study_charts
from groupwise.analyses.laboratory.precision import tables as study_tables
from groupwise.analyses.laboratory.precision import words as study_words
from groupwise.analyses.laboratory.precision.study import Study, require_formula, require_known
from groupwise.analyses.laboratory.record import quality_record
from groupwise.analyses.laboratory.repeats import samples_of
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.sample import Sample
from groupwise.findings import Findings, Section
from groupwise.reading.columns.source import Source
from groupwise.request.formula import Formula
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    """Estimate the precision on each material, and screen the laboratories."""
    study, alpha = Study.of(sample, options.exclude), options.alpha
    tables, charts = study_tables.tables(study, alpha), study_charts.charts(study, alpha)
    each = [study_tables.printed_laboratories(study, m, alpha) for m in study.materials]
    evidence = [
        Section("Precision", [tables["precision"]]),
        Section("Screening", [study_tables.printed_screening(tables["screening"])]),
        Section("Charts", study_charts.printed(study, charts), essential=False),
        Section("The laboratories", each, essential=len(each) == 1),
    ]
    return quality_record(
        sample,
        "Precision of the method",
        answer=study_words.answer(study, alpha),
        evidence=evidence,
        methods=study_words.methods(alpha),
        tables=tables,
        charts=charts,
        notes=study_words.notes(study, options.exclude),
    )


def read(source: Source, formula: Formula, options: Options) -> list[Sample]:
    """Load the samples, and refuse a formula or option that does not suit this study."""
    require_formula(formula)
    samples = samples_of(source, formula, options, "cells")
    require_known(options.exclude, samples)
    return samples


ANALYSIS = Analysis(analyse, read=read)
