"""`compare`: multiple comparisons with letters. A fit gives means, and a procedure tests pairs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise import limits
from groupwise.analyses.charts.bars import bars_chart
from groupwise.analyses.charts.comparisons import comparison_charts
from groupwise.analyses.charts.course import course_chart
from groupwise.analyses.rank_tests.peto_pairs import peto_compared
from groupwise.analyses.running.analysis import Analysis
from groupwise.arrays import Array
from groupwise.checks.claims import pair_questions
from groupwise.checks.comparing import notes_for_comparing
from groupwise.comparisons import notes as comparison_notes
from groupwise.comparisons import tables
from groupwise.comparisons.compare import Comparison, with_p
from groupwise.comparisons.families import against_margin, compare_families
from groupwise.comparisons.links import Link
from groupwise.comparisons.margins import on_scale
from groupwise.comparisons.sizes import Sizes
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError, quoted
from groupwise.findings import Findings, Note
from groupwise.findings.notes import caution
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Fit, Means
from groupwise.fits.choice import RANKS_BY_TERM, fit_beside, fit_of, kind_of
from groupwise.fits.marginal_notes import of_impossible_means
from groupwise.fits.ranks.by_term import TermTest, trusted_test
from groupwise.model.design.series import across_trials
from groupwise.model.design.terms import factor_and_within, refuse_unused
from groupwise.model.linear.marginal import Family
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES, Procedure

#: Beside the spread of the data, a mean this small is what rounding leaves of zero.
_ROUNDING = 1e-7


def analyse(sample: Sample, options: Options) -> Findings:
    """Compare the levels of the chosen factor, with the notes of the checks that bear on it."""
    fit, factor, within, procedure = planned(sample, options)
    findings = compared(fit, factor, within, procedure)
    findings.notes += _overall_test_notes(fit, findings.tables["tests"], factor)
    findings.notes += checked_notes(fit, factor, within, procedure)
    return findings


def planned(sample: Sample, options: Options) -> tuple[Fit, Term, Term, Procedure]:
    """Return the fit, the factor, the factors to compare it within, and the procedure."""
    options = with_test_for_control(sample, options)
    procedure = PROCEDURES[options.test]
    check_options(procedure, options)
    fit = fit_of(sample, options, procedure.method)
    factor, within = factor_and_within(fit.design, options)
    if not within:
        refuse_unused(options, "family", "'within', which makes several families")
    return fit, factor, within, procedure


def with_test_for_control(sample: Sample, options: Options, by_ranks: bool = False) -> Options:
    """Return the options with the test that suits a control, if that was given and no test was."""
    if options.control is None or options.test != Options.test:
        return options
    if not (by_ranks or options.method == "rank"):
        return replace(options, test="dunnett")
    formula = sample.formula
    needs_model = formula.error_terms or formula.covariates or options.random
    return replace(options, test="conover" if needs_model else "dunn")


def _test_of_two(fit: Fit, factor: Term, within: Term) -> TermTest | None:
    """Return the overall rank test of two groups, which is also the test of their pair."""
    options, design = fit.options, fit.design
    if within or options.side != "both" or design.layout.count(factor) != 2:
        return None
    is_usual = options.method == "rank" and options.test == Options.test and fit.basis == "rank"
    if fit.method != RANKS_BY_TERM:
        is_simple = fit.sample.formula.is_plain and len(design.treatment_terms) == 1
        if not (is_usual and is_simple and fit.sample.rows_at_hand):
            return None
        fit = fit_beside(fit, RANKS_BY_TERM)
    if term_name(factor) not in fit.p:
        return None
    test = trusted_test(fit, term_name(factor), heed_doubts=False)
    return None if np.isnan(test.p) or test.name == "rank transform" else test


def _with_test_of_two(means: Means, test: TermTest) -> Means:
    """Return the means with this test in place of F on ranks, and of its warning."""
    tests = Table.of(
        means.tests.caption,
        **dict.fromkeys(means.tests.columns)
        | {"term": term_name(means.factor), "df": 1, "test": test.name, "p": test.p},
    )
    notes = [note for note in means.notes if note.code != "small-sample"]
    return replace(means, tests=tests, notes=[*notes, *test.notes])


def checked_notes(fit: Fit, factor: Term, within: Term, procedure: Procedure) -> list[Note]:
    """Return the notes of every check, weighed against these pairs and their overall tests."""
    questions = pair_questions(fit, factor, within, procedure)
    # Beside the Games-Howell test stands Welch's, and not the fit's own.
    return notes_for_comparing(fit, factor, within, questions, procedure.variance != "groups")


def needs(formula: Formula, options: Options) -> Needs:
    """Say what must be loaded for this test: cells, ranks or rows."""
    procedure = PROCEDURES[options.test]
    if options.control is None:  # with one, the test may yet be chosen
        check_options(procedure, options)
    if procedure.keeps_limits:
        return "rows"
    return kind_of(formula, options, procedure.method).needs


def compared(fit: Fit, factor: Term, within: Term, procedure: Procedure) -> Findings:
    """Compare `factor` at each level of `within`, and return the tables, notes and charts."""
    if fit.basis == "rank":
        refuse_unused(fit.options, "margin", "means, or in wilcoxon. Neither takes non-detects")
    if procedure.keeps_limits:  # Peto's test works on each row's reporting limit, not on means
        return peto_compared(fit, factor, within, procedure)
    options, scale = fit.options, fit.scale
    if options.control is None:
        _require_few_pairs(fit, factor, within)
    means = fit.means(factor, within, procedure)

    comparisons = compare_families(means.families, factor, procedure, options)
    title = comparison_notes.title_of(procedure, options.adjust, scale.after_a_test)
    if of_two := _test_of_two(fit, factor, within):
        comparisons = [with_p(comparisons[0], np.array([of_two.p]), options.alpha)]
        means, title = _with_test_of_two(means, of_two), f"{of_two.name} test"
    if options.family == "all" and within:
        title += f", over all of {term_name(within)} together"
    sizes = advice = None
    if scale.ranks is not None:  # a mean rank says little, so medians and shifts go beside it
        pairs = sum(comparison.first.size for comparison in comparisons)
        sizes = Sizes(fit.sample, fit.design, factor, within, options.alpha, pairs)
        advice = comparison_notes.advice_on_ranks(fit.design, within + factor, options)
    notes = [
        *means.notes,
        *comparison_notes.of_comparisons(title, procedure, comparisons, options, advice),
        *comparison_notes.of_scale(scale.transform),
        *(sizes.notes() if sizes else ()),
        *of_impossible_means(fit, means),
    ]
    by_name = _tables(fit, means, comparisons, procedure, title, sizes)
    charts = comparison_charts(fit, means, comparisons, title)
    charts["bars"] = bars_chart(fit, factor, within, by_name, title)
    if course := course_chart(fit, factor, within, by_name):
        charts["course"] = course
    return Findings(title, by_name, notes, charts)


def _require_few_pairs(fit: Fit, factor: Term, within: Term) -> None:
    sizes = [chosen.size for _, chosen, _, _ in fit.design.layout.families(factor, within)]
    limits.PAIRS.check(max(sizes) * (max(sizes) - 1) / 2, repr(term_name(factor)))


def check_options(procedure: Procedure, options: Options) -> None:
    """Refuse 'method', 'control', 'side' or 'adjust' where the procedure would ignore it."""
    if procedure.method and options.method not in (Options.method, procedure.method):
        raise BadInputError(
            f"Test {options.test!r} always uses {procedure.method}s. Leave out 'method'."
        )
    if procedure.keeps_limits:
        refuse_unused(options, "family", "a test of means or mean ranks, such as 'dunn'")
    if not procedure.takes_control:
        able = [name for name, other in PROCEDURES.items() if other.takes_control]
        refuse_unused(options, "control side", f"test {quoted(able, joiner='or')}")
    elif options.control is None and procedure.routine != "control":
        refuse_unused(options, "side", "a 'control', which gives each pair its direction")
    # As in test="holm" with adjust="holm", which asks for nothing new.
    repeats_the_test = procedure.routine == "t" and options.adjust == procedure.adjust
    if not (procedure.adjustable or repeats_the_test):
        adjustable = [name for name, other in PROCEDURES.items() if other.adjustable]
        refuse_unused(options, "adjust", f"test {quoted(adjustable, joiner='or')}")


def _tables(
    fit: Fit,
    means: Means,
    comparisons: Sequence[Comparison],
    procedure: Procedure,
    title: str,
    sizes: Sizes | None,
) -> dict[str, Table]:
    """Return the tables of all families stacked, then the overall tests and the summary."""
    alpha, scale, link = fit.options.alpha, fit.scale, Link.of(fit.scale.transform)
    quantity = f"Medians and mean ranks of {fit.sample.response.column}" if sizes else scale.many
    subject = f"{quantity} by {term_name(means.factor)}"
    if means.within:
        subject += f", within each {term_name(means.within)}"
    caption = f"{subject}: {title}, alpha {alpha:g}"
    unit = means.error.mean_range if procedure.per_mean_range else None

    of_margins: list[dict[str, Array]] = [{} for _ in comparisons]
    if fit.options.margin is not None:
        margin = on_scale(fit.options.margin, link)
        of_margins = against_margin(comparisons, margin, procedure, fit.options)

    def family_tables(
        family: Family, comparison: Comparison, of_margin: dict[str, Array]
    ) -> dict[str, Table]:
        groups = tables.groups_table(caption, comparison, alpha, link)
        pairs = tables.pairs_table(comparison, alpha, unit)
        if sizes:
            groups = tables.with_medians(groups, sizes.medians(family, comparison))
            pairs = tables.with_shifts(
                pairs, alpha, sizes.shifts(family, comparison), sizes.ratios(family, comparison)
            )
        elif link and link.base:
            pairs = tables.with_ratios(pairs, link)
            if link.of_model:
                pairs = tables.with_back_differences(pairs, comparison, link)
            of_margin |= {n: link.ratios(v) for n, v in of_margin.items() if n.startswith("margin")}
        pairs = pairs.with_columns(**of_margin)
        by_name = {
            "groups": groups,
            "pairs": pairs,
            "critical": tables.critical_table(comparison, unit),
        }
        return {name: table.led_by(family.within) for name, table in by_name.items()}

    by_family = list(map(family_tables, means.families, comparisons, of_margins))
    return {
        **{name: stacked(family[name] for family in by_family) for name in by_family[0]},
        "tests": replace(means.tests, caption="The overall test"),
        "summary": _summary(fit, means, sizes is not None, link),
        **means.tables,
    }


def _summary(fit: Fit, means: Means, of_ranks: bool, link: Link | None) -> Table:
    """Return the grand mean, the error's sigma and df, and CV = 100 sigma / |mean|.

    In a series of trials that error holds the interaction with them, so the CV is a plot's instead.
    """
    mean, sigma = means.grand_mean, np.sqrt(means.error.mean_square)
    spread = np.nanmax([sigma, *(np.ptp(family.estimates.mean) for family in means.families)])
    is_rate = link is not None and link.of_model
    is_zero = not is_rate and abs(mean) <= _ROUNDING * spread
    in_series = any(set(means.factor) & set(term) for term in across_trials(fit.design))
    of_plot = np.sqrt(means.error.residual) if in_series else sigma
    cv = None if is_zero or of_ranks else 100 * of_plot / abs(mean)
    table = Table.of("Summary", mean=0 if is_zero else mean, sigma=sigma, cv=cv, df=means.error.df)
    # A CV of logarithms changes with the units of the data.
    return table.shown_as(hidden=["cv"]) if link and link.base else table


def _overall_test_notes(fit: Fit, tests: Table, factor: Term) -> list[Note]:
    """Return a caution if no overall test that bears on these means is significant."""
    slopes = [slope.name for slope in fit.sample.formula.slopes]
    p = np.array([fit.corrected(*row) for row in zip(tests["term"], tests["p"], strict=True)])
    p = p[~np.isnan(p) & ~np.isin(tests["term"], slopes)]
    if not p.size or p.min() < fit.options.alpha:
        return []
    name = term_name(factor)
    message = (
        f"The overall test of {name!r} is not significant ({p_phrase(p.min())}), so treat any "
        "difference here with caution."
    )
    return [caution("overall-not-significant", message, [name])]


ANALYSIS = Analysis(analyse, needs)
