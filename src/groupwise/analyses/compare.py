"""`compare`: multiple comparisons with letters. A fit gives means, and a procedure tests pairs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.analyses.charts.bars import bars_chart
from groupwise.analyses.charts.comparisons import comparison_charts
from groupwise.analyses.rank_tests.peto_pairs import peto_compared
from groupwise.analyses.running.analysis import Analysis
from groupwise.checks.claims import pair_questions
from groupwise.checks.comparing import notes_for_comparing
from groupwise.comparisons import notes as comparison_notes
from groupwise.comparisons import tables
from groupwise.comparisons.compare import Comparison, compare
from groupwise.comparisons.links import Link
from groupwise.comparisons.pairs import control_among
from groupwise.comparisons.sizes import Sizes
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError, quoted
from groupwise.findings import Findings, Note
from groupwise.findings.notes import caution
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Fit, Means
from groupwise.fits.choice import fit_of, kind_of
from groupwise.model.design.terms import factor_and_within, refuse_unused
from groupwise.model.linear.marginal import Family
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES, Procedure

#: Beside the spread of the data, a mean this small is what rounding leaves of zero.
_ROUNDING = 1e-7


def analyse(sample: Sample, options: Options) -> Findings:
    """Compare the levels of the chosen factor, with the notes of the checks that bear on it."""
    procedure = PROCEDURES[options.test]
    check_options(procedure, options)
    fit = fit_of(sample, options, procedure.method)
    factor, within = factor_and_within(fit.design, options)
    findings = compared(fit, factor, within, procedure)
    findings.notes += _overall_test_notes(fit, findings.tables["tests"], factor)
    findings.notes += checked_notes(fit, factor, within, procedure)
    return findings


def checked_notes(fit: Fit, factor: Term, within: Term, procedure: Procedure) -> list[Note]:
    """Return the notes of every check, weighed against these pairs and their overall tests."""
    questions = pair_questions(fit, factor, within, procedure)
    # Beside the Games-Howell test stands Welch's, and not the fit's own.
    return notes_for_comparing(fit, factor, within, questions, procedure.variance != "groups")


def needs(formula: Formula, options: Options) -> Needs:
    """Say what must be loaded for this test: cells, ranks or rows."""
    procedure = PROCEDURES[options.test]
    check_options(procedure, options)
    if procedure.keeps_limits:
        return "rows"
    return kind_of(formula, options, procedure.method).needs


def compared(fit: Fit, factor: Term, within: Term, procedure: Procedure) -> Findings:
    """Compare `factor` at each level of `within`, and return the tables, notes and charts."""
    if procedure.keeps_limits:  # Peto's test works on each row's reporting limit, not on means
        return peto_compared(fit, factor, within, procedure)
    options, scale = fit.options, fit.scale
    means = fit.means(factor, within, procedure)

    def judged(family: Family) -> Comparison:
        estimates = family.estimates
        control = control_among(estimates.levels, factor, family.within, procedure, options)
        return compare(estimates, procedure, options, control)

    comparisons = [judged(family) for family in means.families]
    title = comparison_notes.title_of(procedure, options.adjust, scale.after_a_test)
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
    ]
    by_name = _tables(fit, means, comparisons, procedure, title, sizes)
    charts = comparison_charts(fit, means, comparisons, title)
    charts["bars"] = bars_chart(fit, factor, within, by_name, title)
    return Findings(title, by_name, notes, charts)


def check_options(procedure: Procedure, options: Options) -> None:
    """Refuse 'method', 'control', 'side' or 'adjust' where the procedure would ignore it."""
    if procedure.method and options.method not in (Options.method, procedure.method):
        raise BadInputError(
            f"Test {options.test!r} always uses {procedure.method}s. Leave out 'method'."
        )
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

    def family_tables(family: Family, comparison: Comparison) -> dict[str, Table]:
        groups = tables.groups_table(caption, comparison, alpha, link)
        pairs = tables.pairs_table(comparison, alpha, unit)
        if sizes:
            groups = tables.with_medians(groups, sizes.medians(family, comparison))
            pairs = tables.with_shifts(
                pairs, alpha, sizes.shifts(family, comparison), sizes.ratios(family, comparison)
            )
        elif link and link.base:
            pairs = tables.with_ratios(pairs, link)
        by_name = {
            "groups": groups,
            "pairs": pairs,
            "critical": tables.critical_table(comparison, unit),
        }
        return {name: table.led_by(family.within) for name, table in by_name.items()}

    by_family = [family_tables(*both) for both in zip(means.families, comparisons, strict=True)]
    return {
        **{name: stacked(family[name] for family in by_family) for name in by_family[0]},
        "tests": replace(means.tests, caption="The overall test"),
        "summary": _summary(means, sizes is not None, link),
        **means.tables,
    }


def _summary(means: Means, of_ranks: bool, link: Link | None) -> Table:
    """Return the grand mean, the error's sigma and df, and CV = 100 sigma / |mean|."""
    mean, sigma = means.grand_mean, np.sqrt(means.error.mean_square)
    spread = np.nanmax([sigma, *(np.ptp(family.estimates.mean) for family in means.families)])
    is_rate = link is not None and link.of_model
    is_zero = not is_rate and abs(mean) <= _ROUNDING * spread
    cv = None if is_zero or of_ranks else 100 * sigma / abs(mean)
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
