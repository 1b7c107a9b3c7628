"""The notes that follow from a design and its fit, whichever analysis asked for them."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.data.sample import Sample
from groupwise.errors import counted, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.formula import term_name
from groupwise.model.design import Design, factor_named
from groupwise.model.linear import LinearModel
from groupwise.model.ranges import RangeFit
from groupwise.model.rank_sums import RankSumTest
from groupwise.model.variation import Variation
from groupwise.options import Options


def sampled(draws: int, what: str, seed: int) -> Note:
    return info(
        "simulated",
        f"p comes from {draws:,} {what} (seed {seed}), "
        f"so it cannot fall below {1 / (draws + 1):.0e}.",
    )


def of_scale(transform: str | None) -> list[Note]:
    message = (
        f"Tests and differences are on the {transform} scale. Back-transformed means are "
        "typical values, such as geometric means, and not averages."
    )
    return [info("transformed", message)] if transform else []


def of_too_few(test: RankSumTest, alpha: float) -> list[Note]:
    if test.smallest_p < alpha:
        return []
    message = (
        f"With so few values, an exact rank test of {term_name(test.factor)!r} cannot reach "
        f"{alpha:g}, however far apart the groups lie."
    )
    return [caution("too-few-for-ranks", message)]


def of_design(design: Design, options: Options) -> list[Note]:
    model = LinearModel.of(design)
    notes = []
    gaps = [t for t in design.terms if design.is_interaction(t) and design.empty_cells(t)]
    if gaps:
        message = (
            f"{term_name(gaps[-1])!r} has {counted(design.empty_cells(gaps[-1]), 'empty cell')}. "
            "What the tests of its factors mean depends on which cells are empty."
        )
        notes.append(caution("empty-cells", message))
    if not model.balanced and not design.is_one_way:
        after = {
            1: "the terms above it, so their order matters",
            2: "the terms that do not contain it",
            3: "all the others",
        }[options.ss_type]
        notes.append(
            info("unbalanced", f"The data are unbalanced. Each term is adjusted for {after}.")
        )
    df = model.degrees_of_freedom(options.ss_type)
    aliased = [name for name, count in zip(design.names, df, strict=True) if not count]
    if aliased:
        message = f"There is no test of {quoted(aliased)}: other terms take up all of the df."
        notes.append(caution("confounded", message))
    shared = design.layout.total - 1 - df.sum()
    if shared > 0:
        message = (
            f"The terms overlap, so {shared:,} df between the cells belong to no term's test, as "
            "when a control stands outside a factorial. To test all, write 'a:b' for 'a * b'."
        )
        notes.append(caution("untested-df", message))
    return notes + _of_nesting(design) + _of_random_terms(design, options)


def _of_nesting(design: Design) -> list[Note]:
    """A fixed factor that lies within another by its labels, though the formula crosses them."""
    notes = []
    for inner in (term[0] for term in design.terms if len(term) == 1):
        outer = design.formula.term(design.enclosing[inner])
        if outer and (inner,) not in design.random_terms:
            message = (
                f"Each level of {inner!r} lies within one level of {quoted(outer)}, so it is taken "
                f"as nested. If its levels are the units that were treated or sampled, make it "
                f"random, as in Error({inner}); otherwise p-values will be too small."
            )
            notes.append(doubt("nested", message))
    return notes


def _of_random_terms(design: Design, options: Options) -> list[Note]:
    notes = []
    random = design.random_terms
    if any(set(design.crossed_in(term)) & set(design.fixed_factors) for term in random):
        kind = "restricted" if options.restricted else "unrestricted"
        if design.random_factors or options.restricted:
            notes.append(info("mixed-model", f"Tests follow the {kind} mixed model."))
    # A fixed factor of three or more levels that varies inside a random unit.
    repeated = [
        name
        for name in design.treatment_factors
        if len(design.layout.factors[name].levels) > 2
        and any(name not in design.closure(unit) for unit in random)
    ]
    if repeated:
        message = (
            f"Tests of {quoted(repeated)} assume sphericity: equal variances for all differences "
            "within a unit. Randomised plots meet it. Repeated measures over time often do not, "
            "and their p-values are then too small."
        )
        notes.append(caution("sphericity", message))
    return notes


def of_errors(variation: Variation, responses: Sequence[str]) -> list[Note]:
    design, expectations = variation.design, variation.expectations
    names = np.array(design.names, dtype=object)
    notes = []
    has_df = variation.df[:-1] > 0
    combined = has_df & np.array(
        [expectations.error_row(row) is None for row in range(has_df.size)]
    )
    inexact = (expectations.error_weights[:, -1] != 1) & (not LinearModel.of(design).balanced)
    approximate = names[:-1][has_df & (combined | inexact)]
    if approximate.size:
        message = (
            f"The test of {quoted(approximate)} is approximate: its error is built from mean "
            "squares whose expectations match, with Satterthwaite's degrees of freedom."
        )
        notes.append(caution("approximate-test", message))
    untested = np.isnan(variation.errors[0][:-1]) & has_df[:, None]
    if untested.any():
        message = (
            f"There is no test of {quoted(names[:-1][untested.any(axis=1)])}"
            f"{_among(responses, untested)}: the error is zero, negative or cannot be estimated."
        )
        notes.append(caution("no-error", message))
    negative = variation.components < 0
    if negative.any():
        terms = names[expectations.random_rows][negative.any(axis=1)]
        message = (
            f"The variance estimate of {quoted(terms)} is negative{_among(responses, negative)}. "
            "It is kept as computed; read it as near zero."
        )
        notes.append(caution("negative-component", message))
    return notes


def of_unequal_spread(design: Design, cells: Cells, responses: Sequence[str]) -> list[Note]:
    """Pooled tests reject too often when the smaller groups vary more."""
    n = design.layout.n
    replicated = n > 2
    if replicated.sum() < 2 or n.max() < 1.5 * n[replicated].min():
        return []
    df, ss = n[replicated, None] - 1, cells.ss[replicated]
    weights = 1 / (df + 1)
    in_means = (weights * ss / df).sum(axis=0) / weights.sum()
    doubtful = in_means > 1.5 * ss.sum(axis=0) / df.sum()
    if not doubtful.any():
        return []
    remedy = "method 'welch' and test 'games-howell'" if design.is_one_way else "a transformation"
    message = (
        f"The smaller groups vary more{_among(responses, doubtful[None])}, so tests that pool "
        f"the variances give p-values that are too small. Consider {remedy}."
    )
    return [doubt("unequal-variances", message)]


def of_spread_in_ranks(sample: Sample, design: Design, ranks: Cells) -> list[Note]:
    """A small group that varies widely can land at one end, where its ranks vary little."""
    labels = [sample.response.label]
    measurable = sample.censoring is None and sample.layout.n.min() < 30
    found = of_unequal_spread(design, ranks, labels)
    return found or (of_unequal_spread(design, sample.cells, labels) if measurable else [])


def of_few_ranks(design: Design, enough: int) -> list[Note]:
    df = LinearModel.of(design).residual_df
    message = (
        f"With only {df} error df, F and t on ranks are rough, and may reject too often. "
        "For a main effect, kruskal and friedman give exact p-values."
    )
    return [caution("small-sample", message)] * (df < enough)


def of_ranks(design: Design) -> list[Note]:
    notes = of_few_ranks(design, 20)
    if design.formula.blocks and not design.ranking_unit:
        message = "Each combination of blocks holds one value, so all values are ranked together."
        notes.append(info("ranked-together", message))
    interactions = [
        term_name(term) for term in design.treatment_terms if design.is_interaction(term)
    ]
    if not interactions:
        return notes
    message = (
        f"Do not rely on the test of {quoted(interactions)}: the plain rank transform invents "
        "an interaction where two main effects are strong (up to 71% false findings at a nominal "
        "5%). Use method 'art' for interactions."
    )
    return [*notes, doubt("rank-interaction", message)]


def of_ranges(fit: RangeFit, options: Options) -> list[Note]:
    notes = []
    if fit.unequal and options.unequal == "unweighted":
        message = (
            "The unweighted range test ignores the unequal sizes, and rejects too often: 11% at "
            "a nominal 5% for sizes from 4 to 10, and 33% for 2 to 15. Prefer unequal 'weighted'."
        )
        notes.append(doubt("unweighted", message))
    kept, full = fit.variation.df[-1], fit.estimators[-1].full_df
    if full < fit.full_df[-1]:
        message = (
            f"Ranges take their error from {full:,} of the residual's {fit.full_df[-1]:,} df, and "
            "leave out interactions that the formula pools with it. If those exist, p-values by "
            "ranges are too small. Add them to the formula, or use method 'mean'."
        )
        notes.append(doubt("range-error", message))
    if kept < 0.6 * full:
        message = (
            f"Ranges keep only {kept:,.1f} of the residual's {full:,} df here, and long ranges "
            "lean hard on normality. Method 'mean' uses all of the data."
        )
        notes.append(caution("range-efficiency", message))
    if options.ranges is not None:
        name = factor_named(fit.variation.design.formula, options.ranges, "ranges")
        if not any(name in estimator.along for estimator in fit.estimators):
            message = f"No table has {name!r} as a side, so the option 'ranges' changed nothing."
            notes.append(info("ranges-unused", message))
    return notes


def _among(responses: Sequence[str], chosen: Array) -> str:
    if len(responses) == 1:
        return ""
    return f" for {quoted(compress(responses, chosen.sum(axis=0)))}"
