"""The estimates that a procedure compares, with the kind of variance that it calls for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groupwise.data.cells import Cells
from groupwise.data.ranks import sorted_within
from groupwise.data.sample import Sample
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import GroupwiseError
from groupwise.findings import Note
from groupwise.findings.notes import caution
from groupwise.findings.tables import Table
from groupwise.fits.fit import refuse_range_options, welch_table
from groupwise.fits.marginal_means import Means
from groupwise.formula import Term, term_name
from groupwise.model.design import Design
from groupwise.model.marginal import Family
from groupwise.model.rank_sums import RankSumTest
from groupwise.model.terms import factor_and_within
from groupwise.model.welch import separate_estimates
from groupwise.options import Options
from groupwise.procedures import PROCEDURES

_TEST_COLUMNS = "term df test statistic error_term error_df p"


@dataclass(frozen=True)
class Basis:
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


def basis_of(sample: Sample, options: Options) -> Basis:
    variance = PROCEDURES[options.test].variance
    if variance == "groups":
        return _unpooled(sample, options)
    means = Means.of(sample, options)
    return _pooled(means, options) if variance == "error" else _ranked(means, sample, options)


def _pooled(means: Means, options: Options) -> Basis:
    rows, errors = means.tested_rows, means.errors
    ms, df = (values[rows[-1], 0] for values in errors.errors)
    error = errors.expectations.error_row(rows[-1])
    ranges = means.fit.ranges
    return Basis(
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


def _unpooled(sample: Sample, options: Options) -> Basis:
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
        notes.append(caution("no-overall-test", f"There is no overall test. {error}"))
    if estimates.n.min() < 6:
        message = "With fewer than 6 values in a group, the Games-Howell test may reject too often."
        notes.append(caution("small-groups", message))
    return Basis(
        factor, within, [Family({}, np.arange(sample.layout.size), estimates)], tests, cells, notes
    )


def _ranked(means: Means, sample: Sample, options: Options) -> Basis:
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
    return Basis(
        means.factor, means.within, families, tests, means.fit.cells, notes, variance**0.5, np.inf
    )
