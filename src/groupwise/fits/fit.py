"""The analysis of variance by means, ranks or ranges, as a table with its notes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.data.sample import Sample, cells_of
from groupwise.distributions._classical import f_sf
from groupwise.findings import Note
from groupwise.findings.tables import Table
from groupwise.fits import notes
from groupwise.model.design import Design
from groupwise.model.ranges import SIMULATIONS, RangeFit, by_ranges
from groupwise.model.terms import refuse_unused
from groupwise.model.variation import Variation, by_means
from groupwise.model.welch import welch_test
from groupwise.options import Options

FAMILY_WORDS = {"mean": "means", "rank": "ranks", "range": "ranges"}


@dataclass(frozen=True)
class Fit:
    cells: Cells
    variation: Variation
    #: In the design's order of rows, for each response in turn.
    tests: Table
    notes: list[Note] = field(default_factory=list)
    ranges: RangeFit | None = None


def fit(samples: Sequence[Sample], design: Design, options: Options) -> Fit:
    """Several samples, which share a layout, only by means."""
    sample = samples[0]
    if options.method == "range":
        return _by_ranges(sample, design, options)
    refuse_range_options(options)
    ranked = options.method == "rank"
    cells = sample.rank_cells(design.ranking_unit) if ranked else cells_of(samples)
    variation = by_means(design, cells, options.ss_type, options.restricted)
    labels = [each.response.label for each in samples]
    found = notes.of_design(design, options) + notes.of_errors(variation, labels)
    untested = np.zeros(len(design.names), dtype=bool)
    if ranked:
        found = sample.rank_notes() + found + notes.of_ranks(design)
        found += notes.of_spread_in_ranks(sample, design, cells)
        # Ranking within blocks has removed whatever differs between them.
        untested[:-1] = [set(term) <= set(design.ranking_unit) for term in design.terms]
    else:
        found += notes.of_unequal_spread(design, cells, labels)
    return Fit(cells, variation, f_table(variation, options, untested), found)


def refuse_range_options(options: Options) -> None:
    refuse_unused(options, "unequal p_method ranges", "method 'range'")


def f_table(variation: Variation, options: Options, untested: Array) -> Table:
    design, responses = variation.design, variation.ms.shape[1]
    f = np.where(untested[:, None], np.nan, variation.f)
    df, error_df = variation.df[:, None], np.where(np.isnan(f), np.nan, variation.errors[1])
    excess = df * (f - 1)
    # Omega squared assumes one error for all terms.
    omega = excess / (excess + design.layout.total) * (np.nan if design.random_terms else 1)
    is_tested = ~np.isnan(f).T.ravel()
    scale = " of ranks" if options.method != "mean" else ""
    return Table.of(
        f"Analysis of variance{scale}, type {'I' * options.ss_type} sums of squares",
        term=design.names * responses,
        df=np.tile(variation.df, responses),
        ss=np.nan_to_num(variation.ms * df).T.ravel(),
        ms=variation.ms.T.ravel(),
        test=np.where(is_tested, "F", np.array(None)),
        statistic=f.T.ravel(),
        error_term=np.where(is_tested, np.tile(_error_names(variation), responses), np.array(None)),
        error_df=error_df.T.ravel(),
        p=f_sf(f, df, error_df).T.ravel(),
        partial_eta_squared=(df * f / (df * f + error_df)).T.ravel(),
        partial_omega_squared=omega.T.ravel(),
    )


def welch_table(design: Design, cells: Cells) -> Table:
    f, df, error_df = welch_test(design, cells)
    tested = {"term": design.names[0], "df": df, "test": "F", "statistic": f, "error_df": error_df}
    tested |= {"error_term": design.names[-1], "p": float(f_sf(f, df, error_df))}
    return Table.from_rows(
        "Welch's analysis of variance, which does not assume equal variances",
        "term df test statistic error_term error_df p",
        [tested, {"term": design.names[-1], "df": error_df}],
    )


def components_table(variation: Variation) -> Table:
    names = [variation.design.names[row] for row in variation.expectations.random_rows]
    return Table.of(
        "Variance components",
        term=names * variation.ms.shape[1],
        variance=variation.components.T.ravel(),
    )


def _error_names(variation: Variation) -> Array:
    rows = range(len(variation.design.terms))
    return np.array([*map(variation.expectations.error_name, rows), None], dtype=object)


def _by_ranges(sample: Sample, design: Design, options: Options) -> Fit:
    ranges = by_ranges(design, sample.cells, options)
    variation = ranges.variation
    simulated = options.p_method == "simulation"
    has_sigma = ~ranges.by_q
    has_sigma[0] &= not ranges.unequal

    def where_sigma(values: Array | list[float]) -> Array:
        return np.where(has_sigma, values, np.nan)

    tested = ~np.isnan(ranges.statistic)
    tests = Table.of(
        "Each error from a mean range",
        term=design.names,
        df=np.where(has_sigma, variation.df, ranges.full_df),
        mean_range=where_sigma(ranges.mean_ranges),
        c=where_sigma([estimator.constants[0] for estimator in ranges.estimators]),
        sigma=where_sigma(np.sqrt(variation.ms[:, 0])),
        test=np.where(tested, np.where(ranges.by_q, "q", "F"), np.array(None)),
        means=ranges.means,
        statistic=ranges.statistic,
        error_term=np.where(tested, _error_names(variation), np.array(None)),
        error_df=variation.errors[1][:, 0],
        p=ranges.simulated_p(options.seed) if simulated else ranges.approximate_p(),
    )
    found = notes.of_design(design, options) + notes.of_errors(variation, [sample.response.label])
    found += notes.of_ranges(ranges, options)
    found += notes.of_unequal_spread(design, sample.cells, [sample.response.label])
    if simulated:
        found.append(notes.sampled(SIMULATIONS, "simulated normal data sets", options.seed))
    return Fit(sample.cells, variation, tests, found, ranges)
