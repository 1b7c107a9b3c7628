"""The analysis of variance by means, ranks, aligned ranks or ranges, or by Welch's test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import quoted
from groupwise.figures.observed import data_charts
from groupwise.findings import Findings, Note, Section
from groupwise.findings.notes import caution, doubt
from groupwise.findings.tables import Table
from groupwise.fits import notes
from groupwise.fits.fit import (
    FAMILY_WORDS,
    components_table,
    f_table,
    fit,
    refuse_range_options,
    welch_table,
)
from groupwise.fits.worksheet import worksheet_sections, worksheet_table
from groupwise.formula import Formula, term_name
from groupwise.model.aligned import art_cells, misaligned_terms
from groupwise.model.design import Design
from groupwise.model.diagnostics import Residuals
from groupwise.model.variation import by_means
from groupwise.options import Options
from groupwise.running.analysis import Analysis


def needs(formula: Formula, options: Options) -> Needs:
    return "rows" if options.method == "art" else "ranks" if options.method == "rank" else "cells"


def analyse(sample: Sample, options: Options) -> Findings:
    return analyse_together([sample], options)


def together(samples, options):
    return analyse_together(samples, options) if options.method == "mean" else None


def analyse_together(samples: Sequence[Sample], options: Options) -> Findings:
    sample = samples[0]
    design = Design.of(sample.formula, sample.layout, options.random).for_method(options.method)
    charts = data_charts(samples, sample.formula.treatments or sample.formula.factors)
    if options.method == "welch":
        refuse_range_options(options)
        tests = welch_table(design, sample.cells)
        return Findings("Welch's test", {"tests": tests}, _welch_notes(design), charts)
    if options.method == "art":
        refuse_range_options(options)
        tests, found = _aligned(sample, design, options)
        return Findings("Aligned rank transform", {"tests": tests}, found, charts)

    fitted = fit(samples, design, options)
    size = len(design.names)
    order = np.add.outer(size * np.arange(len(samples)), _by_stratum(design, options)).ravel()
    tables = {"tests": fitted.tests.take(order)}
    if design.random_terms:
        tables["components"] = components_table(fitted.variation)
    sections = []
    if fitted.ranges is not None:
        sections = [
            Section("", list(tables.values())),
            *worksheet_sections(fitted.ranges, fitted.cells),
        ]
        tables["worksheet"] = worksheet_table(fitted.ranges, fitted.cells)
    title = f"Analysis by {FAMILY_WORDS[options.method]}"
    return Findings(title, tables, fitted.notes, charts, sections)


def _by_stratum(design: Design, options: Options) -> Array:
    """Rows as a split plot is printed: each `Error()` term below those that it tests."""
    errors = [term for term in design.terms if term in design.formula.error_terms]

    def stratum(row: int) -> tuple[int, bool]:
        term = design.terms[row]
        around = [at for at, e in enumerate(errors) if e == term or design.contains(e, term)]
        return min(around, default=len(errors)), term in errors

    rows = range(len(design.terms))
    return np.array([*(rows if options.ss_type == 1 else sorted(rows, key=stratum)), len(rows)])


def _welch_notes(design: Design) -> list[Note]:
    n = design.layout.n
    if n.size < 3 or n.min() >= max(5, n.size):
        return []
    message = "With groups this small for their number, Welch's test tends to reject too often."
    return [caution("small-groups", message)]


def _aligned(sample: Sample, design: Design, options: Options) -> tuple[Table, list[Note]]:
    """Each term has its own ranks, so its row comes from its own column of the fit."""
    variation = by_means(design, art_cells(sample, design), options.ss_type, options.restricted)
    size = len(design.names)
    rows = [design.terms.index(term) for term in design.treatment_terms]
    table = f_table(variation, options, np.zeros(size, dtype=bool))
    table = table.take(np.append(size * np.arange(len(rows)) + rows, size - 1))
    ss, ms = (np.append(table[name][:-1], np.nan) for name in ("ss", "ms"))
    table = replace(table.with_columns(ss=ss, ms=ms), caption="Aligned rank transform (ART)")

    found = notes.of_design(design, options) + notes.of_few_ranks(design, 30)
    of_errors = notes.of_errors(variation, [sample.response.label])
    found += [note for note in of_errors if note.code != "negative-component"]
    residuals = Residuals(sample, design)
    if residuals.strongly_skewed:
        message = (
            f"The residuals are strongly skewed (skewness {residuals.skewness:.1f}), and then ART "
            "rejects too often: up to 74% false findings at a nominal 5%. Transform the response, "
            "or test main effects with plain ranks."
        )
        found.append(doubt("art-skewed", message))
    misaligned = [term_name(term) for term in misaligned_terms(sample, design)]
    if misaligned:
        message = (
            f"Do not rely on the test of {quoted(misaligned)}: ART aligns by observed means, and "
            "in these unbalanced data other effects leak into them and can pass for a finding. "
            "Use method 'mean', or test main effects with friedman."
        )
        found.append(doubt("art-unbalanced", message))
    if not any(set(design.treatment_factors) <= design.closure(term) for term in design.terms):
        message = (
            "Aligning removes the interactions that the formula leaves out, so the error is "
            "understated and p-values run small. Include every interaction of the treatments."
        )
        found.append(doubt("art-incomplete", message))
    return table, found


ANALYSIS = Analysis(analyse, needs, together)
