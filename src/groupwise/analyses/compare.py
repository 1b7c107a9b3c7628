"""Multiple comparisons, with letters."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.columns.levels import label
from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.comparisons.compare import Comparison, compare, is_stepwise
from groupwise.comparisons.tables import (
    critical_table,
    groups_table,
    pairs_table,
)
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.data.validity import in_subset
from groupwise.errors import GroupwiseError, counted, quoted
from groupwise.figures.comparisons import comparison_charts
from groupwise.findings import Findings, Note
from groupwise.findings.notes import caution, info
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table, stacked
from groupwise.fits.comparison_basis import Basis, basis_of
from groupwise.fits.notes import of_scale
from groupwise.formula import Formula, term_name
from groupwise.model.marginal import Family
from groupwise.model.terms import level_named, refuse_unused
from groupwise.options import Options
from groupwise.procedures import PROCEDURES, Procedure
from groupwise.running.analysis import Analysis


def needs(formula: Formula, options: Options) -> Needs:
    return "ranks" if (PROCEDURES[options.test].method or options.method) == "rank" else "cells"


def analyse(sample: Sample, options: Options) -> Findings:
    procedure = PROCEDURES[options.test]
    options = _checked(procedure, options)
    basis = basis_of(sample, options)
    comparisons = [
        compare(
            family.estimates, procedure, replace(options, control=_control(family, basis, options))
        )
        for family in basis.families
    ]
    compared = list(zip(basis.families, comparisons, strict=True))
    title = title_of(options)
    transform = sample.response.transform if options.method != "rank" else None
    unit = basis.mean_range if procedure.per_mean_range else None
    name = f"{'Mean ranks' if options.method == 'rank' else 'Means'} of {sample.response.label}"
    scope = f", within each {term_name(basis.within)}" * bool(basis.within)
    caption = f"{name} by {term_name(basis.factor)}{scope}: {title}, alpha {options.alpha:g}"
    grand = float(
        np.average(basis.cells.mean[:, 0], weights=sample.layout.n) + basis.cells.origin[0]
    )
    tables = {
        "groups": stacked(
            groups_table(caption, c, options.alpha, transform).led_by(f.within) for f, c in compared
        ),
        "pairs": stacked(pairs_table(c, options.alpha, unit).led_by(f.within) for f, c in compared),
        "critical": stacked(critical_table(c, unit).led_by(f.within) for f, c in compared),
        "tests": replace(basis.tests, caption="The overall test"),
        "summary": Table.of(
            "Summary",
            mean=grand,
            sigma=basis.sigma,
            cv=100 * basis.sigma / abs(grand) if grand and options.method != "rank" else None,
            df=basis.df,
        ),
    }
    notes = basis.notes + _notes(procedure, basis, comparisons, options)
    notes += of_scale(transform)
    ranks = basis.cells if options.method == "rank" else None
    charts = comparison_charts(
        sample, basis.factor, basis.within, compared, title, options.alpha, ranks
    )
    return Findings(title, tables, notes, charts)


def title_of(options: Options) -> str:
    procedure = PROCEDURES[options.test]
    if procedure.adjustable:
        return f"{procedure.title} with {ADJUSTMENTS[options.adjust or procedure.adjust].title}"
    scale = {"mean": "", "rank": " on ranks", "range": " with the error from ranges"}
    return procedure.title + scale[options.method] * (procedure.method is None)


def _checked(procedure: Procedure, options: Options) -> Options:
    if procedure.method and options.method not in ("mean", procedure.method):
        raise GroupwiseError(
            f"Test {options.test!r} always uses {procedure.method}s. Leave out 'method'."
        )
    if procedure.routine != "control":
        refuse_unused(options, "control side", "test 'dunnett'")
    if not procedure.adjustable and options.adjust != procedure.adjust * (procedure.routine == "t"):
        adjustable = [name for name, each in PROCEDURES.items() if each.adjustable]
        refuse_unused(options, "adjust", f"test {quoted(adjustable, joiner='or')}")
    if procedure.variance == "groups" and options.method == "range":
        raise GroupwiseError(
            "The Games-Howell test needs each group's variance, and has no form on ranges. "
            "Use method 'mean'."
        )
    return replace(options, method=procedure.method or options.method)


def _control(family: Family, basis: Basis, options: Options) -> str | None:
    levels, name = list(family.estimates.levels), term_name(basis.factor)
    if PROCEDURES[options.test].routine != "control":
        return None
    if options.control is None:
        raise GroupwiseError(
            f"Dunnett's test needs the option 'control': one of {quoted(levels, 20, 'or')}."
        )
    return level_named(
        label(options.control), levels, f"a level of {name!r}{in_subset(family.within)}"
    )


def _notes(
    procedure: Procedure, basis: Basis, comparisons: Sequence[Comparison], options: Options
) -> list[Note]:
    notes = []
    k = max(len(each.order) for each in comparisons)
    unadjusted = procedure.adjustable and options.adjust in ("none", "fdr")
    if k >= (3 if unadjusted else procedure.liberal_from or np.inf):
        message = (
            f"{title_of(options)} does not hold the overall error rate: among {k} groups the "
            f"chance of a false difference can exceed {options.alpha:g}. Tukey's test holds it."
        )
        notes.append(caution("familywise", message))
    elif k > 2 and options.method == "rank" and procedure.variance == "error":
        message = (
            "On joint ranks the chance of a false difference can exceed alpha when other groups "
            "lie far apart. In a one-way layout, tests 'mskw' and 'steel-dwass' hold it."
        )
        notes.append(caution("joint-ranks", message))
    p = basis.tests["p"][~np.isnan(basis.tests["p"])]
    if p.size and p.min() >= options.alpha:
        message = (
            f"The overall test of {term_name(basis.factor)!r} is not significant "
            f"({p_phrase(p.min())}), so treat any difference here with caution."
        )
        notes.append(caution("overall-not-significant", message))
    if (
        is_stepwise(procedure)
        and procedure.routine != "stepwise-h"
        and not all(c.even for c in comparisons)
    ):
        message = (
            f"{procedure.title} is built for equal sizes. These are unequal, or the means are "
            "unequally precise, so each has its own standard error and the test is approximate."
        )
        notes.append(caution("unequal-sizes", message))
    untested = sum(int(np.isnan(each.columns["se"]).sum()) for each in comparisons)
    if untested:
        message = (
            f"{counted(untested, 'pair')} cannot be tested: the difference or its error cannot be "
            "estimated. Where such levels share a letter, it does not show that they are alike."
        )
        notes.append(caution("untested-pairs", message))
    if any(each.verdicts.simulated for each in comparisons):
        message = (
            "The comparisons are unevenly correlated, so p-values carry a small correction from "
            f"simulation (seed {options.seed})."
        )
        notes.append(info("simulated", message))
    return notes


ANALYSIS = Analysis(analyse, needs)
