"""Multiple comparisons, with letters: a fit gives the means, and a procedure judges the pairs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.columns.levels import label
from groupwise.comparisons.compare import Comparison, compare
from groupwise.comparisons.notes import of_comparisons, of_scale, title_of
from groupwise.comparisons.tables import critical_table, groups_table, pairs_table
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.data.validity import in_subset
from groupwise.errors import GroupwiseError, quoted
from groupwise.figures.bars import bars_chart
from groupwise.figures.comparisons import comparison_charts
from groupwise.findings import Findings, Note
from groupwise.findings.notes import caution
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Fit, Means
from groupwise.fits.choice import fit_of, kind_of
from groupwise.formula import Formula, Term, term_name
from groupwise.model.marginal import Family
from groupwise.model.terms import factor_and_within, level_named, refuse_unused
from groupwise.options import Options
from groupwise.procedures import PROCEDURES, Procedure
from groupwise.running.analysis import Analysis


def analyse(sample: Sample, options: Options) -> Findings:
    procedure = PROCEDURES[options.test]
    check_options(procedure, options)
    fit = fit_of(sample, options, procedure.method)
    factor, within = factor_and_within(fit.design, options)
    return compared(fit, factor, within, procedure)


def needs(formula: Formula, options: Options) -> Needs:
    procedure = PROCEDURES[options.test]
    check_options(procedure, options)
    return kind_of(formula, options, procedure.method).needs


def compared(fit: Fit, factor: Term, within: Term, procedure: Procedure) -> Findings:
    options, scale = fit.options, fit.scale
    means = fit.means(factor, within, procedure)
    comparisons = [
        compare(family.estimates, procedure, options, _control(family, factor, procedure, options))
        for family in means.families
    ]
    title = title_of(procedure, options.adjust, scale.after_a_test)
    notes = [
        *means.notes,
        *of_comparisons(title, procedure, comparisons, options, scale.ranks is not None),
        *_of_overall_test(means, options.alpha),
        *of_scale(scale.transform),
    ]
    tables = _tables(fit, means, comparisons, procedure, title)
    charts = comparison_charts(fit, means, comparisons, title)
    charts["bars"] = bars_chart(fit, factor, within, tables, title)
    return Findings(title, tables, notes, charts)


def check_options(procedure: Procedure, options: Options) -> None:
    if procedure.method and options.method not in (Options.method, procedure.method):
        raise GroupwiseError(
            f"Test {options.test!r} always uses {procedure.method}s. Leave out 'method'."
        )
    if procedure.routine != "control":
        refuse_unused(options, "control side", "test 'dunnett'")
    says_its_own = procedure.routine == "t" and options.adjust == procedure.adjust
    if not (procedure.adjustable or says_its_own):
        adjustable = [name for name, each in PROCEDURES.items() if each.adjustable]
        refuse_unused(options, "adjust", f"test {quoted(adjustable, joiner='or')}")


def _control(family: Family, factor: Term, procedure: Procedure, options: Options) -> str | None:
    levels = list(family.estimates.levels)
    if options.control is not None:
        what = f"a level of {term_name(factor)!r}{in_subset(family.within)}"
        return level_named(label(options.control), levels, what)
    if procedure.routine == "control":
        raise GroupwiseError(
            f"Dunnett's test needs the option 'control': one of {quoted(levels, 20, 'or')}."
        )
    return None


def _tables(
    fit: Fit, means: Means, comparisons: Sequence[Comparison], procedure: Procedure, title: str
) -> dict[str, Table]:
    alpha, scale = fit.options.alpha, fit.scale
    subject = f"{scale.many} by {term_name(means.factor)}"
    if means.within:
        subject += f", within each {term_name(means.within)}"
    caption = f"{subject}: {title}, alpha {alpha:g}"
    unit = means.error.mean_range if procedure.per_mean_range else None
    each = [(family.within, c) for family, c in zip(means.families, comparisons, strict=True)]
    sigma = np.sqrt(means.error.mean_square)
    cv = 100 * sigma / abs(means.grand_mean) if means.grand_mean and not scale.ranks else None
    return {
        "groups": stacked(
            groups_table(caption, c, alpha, scale.transform).led_by(at) for at, c in each
        ),
        "pairs": stacked(pairs_table(c, alpha, unit).led_by(at) for at, c in each),
        "critical": stacked(critical_table(c, unit).led_by(at) for at, c in each),
        "tests": replace(means.tests, caption="The overall test"),
        "summary": Table.of(
            "Summary", mean=means.grand_mean, sigma=sigma, cv=cv, df=means.error.df
        ),
        **means.tables,
    }


def _of_overall_test(means: Means, alpha: float) -> list[Note]:
    p = means.tests["p"][~np.isnan(means.tests["p"])]
    if not p.size or p.min() < alpha:
        return []
    name = term_name(means.factor)
    message = (
        f"The overall test of {name!r} is not significant ({p_phrase(p.min())}), so treat any "
        "difference here with caution."
    )
    return [caution("overall-not-significant", message, [name])]


ANALYSIS = Analysis(analyse, needs)
