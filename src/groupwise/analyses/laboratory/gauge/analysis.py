"""A gauge study: how much of the variation in the readings comes from measuring them."""

from groupwise.analyses.laboratory.gauge import charts as study_charts
from groupwise.analyses.laboratory.gauge import notes as study_notes
from groupwise.analyses.laboratory.gauge import words as study_words
from groupwise.analyses.laboratory.gauge.components import by_means, by_ranges
from groupwise.analyses.laboratory.gauge.study import Study, require_formula
from groupwise.analyses.laboratory.gauge.tables import printed_gauge, tables_of
from groupwise.analyses.laboratory.record import quality_record
from groupwise.analyses.laboratory.repeats import samples_of
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError
from groupwise.findings import Findings, Section
from groupwise.model.design.terms import refuse_unused
from groupwise.reading.columns.source import Source
from groupwise.request.formula import Formula
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    """Split the variance of the readings by source, and judge the gauge."""
    study = Study.of(sample)
    if options.method == "range":
        components = by_ranges(study)
    else:
        components = by_means(study, options.pool, options.alpha)
    tables = tables_of(study, components, options)
    evidence = [Section("Sources of variation", printed_gauge(tables["gauge"]))]
    if components.tests is not None:
        printed = components.tests.shown_as(hidden=["partial_eta_squared"])
        evidence.append(Section("Analysis of variance", [printed]))
    charts = study_charts.charts(study, tables["gauge"])
    evidence.append(Section("Charts", [charts["gauge"]], essential=False))
    return quality_record(
        sample,
        "Gauge repeatability and reproducibility",
        answer=study_words.answer(study, components, options),
        evidence=evidence,
        methods=study_words.methods(study, components, options),
        tables=tables,
        charts=charts,
        notes=study_notes.notes(study, components, options),
    )


def read(source: Source, formula: Formula, options: Options) -> list[Sample]:
    """Load the samples, and refuse a formula or option that does not suit this study."""
    require_formula(formula)
    if options.method == "range":
        refuse_unused(options, "pool", "method 'mean'")
    if not 0 <= options.pool <= 1:
        raise BadInputError(
            f"'pool' is a p-value, from 0 (always pool) to 1 (never), not {options.pool:g}."
        )
    if options.tolerance is not None and options.tolerance <= 0:
        raise BadInputError(
            f"'tolerance' must be above 0, not {options.tolerance:g}. It is a width: the upper "
            "specification limit less the lower."
        )
    if options.tolerance is not None and any(each.transform for each in formula.responses):
        raise BadInputError(
            "'tolerance' is in the units of the readings. Leave out it or the transformation."
        )
    return samples_of(source, formula, options, "rows")


ANALYSIS = Analysis(analyse, read=read)
