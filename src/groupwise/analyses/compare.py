"""Multiple comparisons, with letters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groupwise.analyses.shared.comparison_charts import comparison_charts
from groupwise.analyses.shared.comparison_tables import (
    critical_table,
    groups_table,
    pairs_table,
)
from groupwise.analyses.shared.fit import refuse_range_options, welch_table
from groupwise.analyses.shared.means import Means
from groupwise.analyses.shared.notes import of_scale
from groupwise.analyses.shared.terms import factor_and_within, level_named, refuse_unused
from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.comparisons.compare import Comparison, compare, is_stepwise
from groupwise.data.cells import Cells
from groupwise.data.levels import label
from groupwise.data.loading import Needs
from groupwise.data.ranks import sorted_within
from groupwise.data.sample import Sample
from groupwise.data.validity import in_subset
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import GroupwiseError, counted, quoted
from groupwise.findings import Findings, Note
from groupwise.formula import Term, term_name
from groupwise.model.design import Design
from groupwise.model.marginal import Family
from groupwise.model.rank_sums import RankSumTest
from groupwise.model.welch import separate_estimates
from groupwise.options import Options
from groupwise.output.numbers import p_phrase
from groupwise.procedures import PROCEDURES, Procedure
from groupwise.tables import Table, stacked

_TEST_COLUMNS = "term df test statistic error_term error_df p"


@dataclass(frozen=True)
class _Basis:
    """What is compared, and the overall test that goes with it."""

    factor: Term
    within: Term
    families: Sequence[Family]
    tests: Table
    cells: Cells
    notes: list[Note]
    sigma: float = np.nan
    df: float = np.nan
    mean_range: float = np.nan


def needs(options: Options) -> Needs:
    return "ranks" if (PROCEDURES[options.test].method or options.method) == "rank" else "cells"


def analyse(sample: Sample, options: Options) -> Findings:
    procedure = PROCEDURES[options.test]
    options = _checked(procedure, options)
    if procedure.variance == "groups":
        basis = _unpooled(sample, options)
    else:
        means = Means.of(sample, options)
        basis = (
            _pooled(means, options)
            if procedure.variance == "error"
            else _ranked(means, sample, options)
        )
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


def _pooled(means: Means, options: Options) -> _Basis:
    rows, errors = means.tested_rows, means.errors
    ms, df = (values[rows[-1], 0] for values in errors.errors)
    error = errors.expectations.error_row(rows[-1])
    ranges = means.fit.ranges
    return _Basis(
        means.factor,
        means.within,
        means.families(),
        means.fit.tests.take(np.array(rows)),
        means.fit.cells,
        means.notes(options.alpha),
        np.sqrt(ms),
        df,
        np.nan if ranges is None or error is None else ranges.mean_ranges[error],
    )


def _unpooled(sample: Sample, options: Options) -> _Basis:
    refuse_range_options(options)
    design = Design.of(sample.formula, sample.layout, options.random)
    ranked = options.method == "rank"
    cells = sample.rank_cells(()) if ranked else sample.cells
    estimates = separate_estimates(design, cells)
    factor, within = factor_and_within(design, options)
    if factor != design.formula.factors:
        raise GroupwiseError(
            "The Games-Howell test needs a one-way layout. Leave out 'factor' and 'within'."
        )
    notes = sample.rank_notes()
    try:
        tests = welch_table(design, cells).take(slice(1))
    except GroupwiseError as error:
        tests = Table.from_rows("", _TEST_COLUMNS, [{"term": term_name(factor)}])
        notes.append(Note("no-overall-test", f"There is no overall test. {error}"))
    if estimates.n.min() < 6:
        message = "With fewer than 6 values in a group, the Games-Howell test may reject too often."
        notes.append(Note("small-groups", message))
    return _Basis(
        factor, within, [Family({}, np.arange(sample.layout.size), estimates)], tests, cells, notes
    )


def _ranked(means: Means, sample: Sample, options: Options) -> _Basis:
    """Procedures that take the variance of the ranks as known."""
    design, procedure = means.design, PROCEDURES[options.test]
    blocks = design.ranking_unit
    afresh = procedure.variance == "pair" or procedure.routine == "stepwise-h"
    whole = means.within + means.factor
    if design.random_terms or (
        afresh and (blocks or sample.layout.count(whole) < sample.layout.size)
    ):
        raise GroupwiseError(
            f"{procedure.title} is not defined with "
            + ("blocks or further factors" if afresh else "random terms")
            + ". Use test 'conover', which takes its error from the design."
        )
    test = RankSumTest(sample, design.formula.term(set(whole) - set(blocks)) or whole, blocks)
    tests = Table.from_rows(
        "",
        _TEST_COLUMNS,
        [
            {"term": term_name(test.factor), "df": test.df, "test": "Xf" if blocks else "H"}
            | {"statistic": test.statistic, "p": float(chi2_sf(test.statistic, test.df))}
        ],
    )
    variance = test.block_ss.sum() / (sample.layout.total - test.block.count)
    errors = means.errors
    known = replace(
        errors, ms=np.full(errors.ms.shape, variance), df=np.full(errors.df.shape, np.inf)
    )
    families = means.families(known)
    if afresh:
        groups = sample.row_groups(whole)
        values = np.split(sorted_within(sample.ordinal, groups), groups.starts[1:])
        families = [
            replace(f, estimates=replace(f.estimates, values=[values[at] for at in f.groups]))
            for f in families
        ]
    notes = [note for note in means.notes(options.alpha) if note.code != "small-sample"]
    return _Basis(
        means.factor, means.within, families, tests, means.fit.cells, notes, variance**0.5, np.inf
    )


def _control(family: Family, basis: _Basis, options: Options) -> str | None:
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
    procedure: Procedure, basis: _Basis, comparisons: Sequence[Comparison], options: Options
) -> list[Note]:
    notes = []
    k = max(len(each.order) for each in comparisons)
    unadjusted = procedure.adjustable and options.adjust in ("none", "fdr")
    if k >= (3 if unadjusted else procedure.liberal_from or np.inf):
        message = (
            f"{title_of(options)} does not hold the overall error rate: among {k} groups the "
            f"chance of a false difference can exceed {options.alpha:g}. Tukey's test holds it."
        )
        notes.append(Note("familywise", message))
    elif k > 2 and options.method == "rank" and procedure.variance == "error":
        message = (
            "On joint ranks the chance of a false difference can exceed alpha when other groups "
            "lie far apart. In a one-way layout, tests 'mskw' and 'steel-dwass' hold it."
        )
        notes.append(Note("joint-ranks", message))
    p = basis.tests["p"][~np.isnan(basis.tests["p"])]
    if p.size and p.min() >= options.alpha:
        message = (
            f"The overall test of {term_name(basis.factor)!r} is not significant "
            f"({p_phrase(p.min())}), so treat any difference here with caution."
        )
        notes.append(Note("overall-not-significant", message))
    if (
        is_stepwise(procedure)
        and procedure.routine != "stepwise-h"
        and not all(c.even for c in comparisons)
    ):
        message = (
            f"{procedure.title} is built for equal sizes. These are unequal, or the means are "
            "unequally precise, so each has its own standard error and the test is approximate."
        )
        notes.append(Note("unequal-sizes", message))
    untested = sum(int(np.isnan(each.columns["se"]).sum()) for each in comparisons)
    if untested:
        message = (
            f"{counted(untested, 'pair')} cannot be tested: the difference or its error cannot be "
            "estimated. Where such levels share a letter, it does not show that they are alike."
        )
        notes.append(Note("untested-pairs", message))
    if any(each.verdicts.simulated for each in comparisons):
        message = (
            "The comparisons are unevenly correlated, so p-values carry a small correction from "
            f"simulation (seed {options.seed})."
        )
        notes.append(Note("simulated", message))
    return notes
