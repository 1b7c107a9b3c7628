"""Is one level out of line? Moshman's g, Nair's u and Tukey's approximation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from groupwise.analyses.running.analysis import Analysis
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.distributions import extreme_deviate
from groupwise.errors import BadInputError, NotApplicableError, quoted
from groupwise.findings import Findings
from groupwise.findings.charts import Chart, Rule, Strip
from groupwise.findings.notes import caution, info, touching
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_of
from groupwise.model.design.structure import Design
from groupwise.model.design.terms import term_named
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.options import Options


@dataclass(frozen=True)
class StragglerTest:
    """One way to test whether a mean lies too far from the grand mean."""

    title: str
    #: The kind of fit that gives its error.
    fit: str = "mean"
    #: A normal approximation takes the place of the extreme deviate's own law.
    approximate: bool = False


TESTS = {
    "range": StragglerTest("Moshman's g", fit="range"),
    "nair": StragglerTest("Nair's u"),
    "tukey": StragglerTest("Tukey's approximation", approximate=True),
}


def needs(formula: Formula, options: Options) -> Needs:
    return "cells"


def analyse(sample: Sample, options: Options) -> Findings:
    """Test every main effect, or the one that `factor` names, for a straggling level."""
    sample.formula.require_plain("The straggler test")
    test = TESTS[options.method]
    fit = fit_of(sample, options, test.fit)
    terms = main_effects(fit.design, options.factor)
    found = stragglers_in(fit, terms, test)
    return replace(found, notes=touching(fit.notes, map(term_name, terms)) + found.notes)


def stragglers_in(fit: Fit, terms: Sequence[Term], test: StragglerTest) -> Findings:
    """Test the levels of each term. The findings carry the test's notes, but not the fit's."""
    options = fit.options
    fit.sample.cells  # noqa: B018 (non-detects are the first thing to report)
    if not LinearModel.of(fit.design).balanced:
        raise NotApplicableError(
            "The straggler test needs a balanced design, in which all means are equally precise, "
            "and these data have unequal sizes or missing cells. Use compare instead."
        )
    tables, panels = zip(*(_tested(fit, term, test) for term in terms), strict=True)
    notes = []
    if options.side != "both":
        message = (
            "A one-sided test holds its level only if the side was chosen before seeing the data."
        )
        notes.append(caution("one-sided", message))
    if test.approximate:
        message = (
            "Tukey's approximation is for 3 or more means, and is rough beyond 9 means or below 10 "
            "df. Its very small p-values mean nothing. Method 'nair' is exact."
        )
        notes.append(caution("approximate-test", message))
    broad = [
        term_name(term)
        for term, table in zip(terms, tables, strict=True)
        if table["straggler"].astype(bool).mean() > 0.5
    ]
    if broad:
        message = (
            f"Most levels of {quoted(broad)} lie outside the limits. They differ broadly, so a "
            "comparison of pairs says more."
        )
        notes.append(info("many-stragglers", message, broad))
    caption = (
        "Each mean, from the grand mean, against the dashed decision limits "
        f"({test.title}, alpha {options.alpha:g}). Filled points are stragglers."
    )
    chart = Chart(caption, lambda: panels)
    return Findings("Stragglers", {"stragglers": stacked(tables)}, notes, {"limits": chart})


def main_effects(design: Design, factor: str | None = None) -> list[Term]:
    """Return the main effects that can be tested, or only the one that `factor` names."""
    crossed = [(name,) for name in design.formula.factors if not design.nesting.parents[name]]
    mains: list[Term] = [term for term in crossed if term in design.terms]
    mains = mains or list(design.terms[:1])
    if factor is None:
        return mains
    term = design.formula.term(term_named(design.formula, factor, "factor"))
    if term not in mains:
        raise BadInputError(
            f"'factor' must be a main effect: {quoted(map(term_name, mains), joiner='or')}."
        )
    return [term]


def _tested(fit: Fit, term: Term, test: StragglerTest) -> tuple[Table, Strip]:
    """Return one term's table and panel. For k means of m values each,

        u = sqrt(m) |mean - grand mean| / sigma

    is referred to the law of the extreme deviate: Nair (1948), Biometrika 35, 118-144. Moshman's g
    is u rescaled to a sum of ranges. Tukey (1949), Biometrics 5, 99-114, takes (u - 1.2 log10 k) /
    (3 (1/4 + 1/df)) as normal, with 0.5 as the centre for three means.
    """
    sample, options, layout = fit.sample, fit.options, fit.sample.layout
    groups, error = layout.partition(term), fit.error_of(term)
    k, m = groups.count, layout.total / groups.count
    means = groups.mean(sample.cells.mean, layout.n).ravel()
    deviation = means - means.mean()
    sigma, df, sides = np.sqrt(error.mean_square), error.df, 2 if options.side == "both" else 1
    u = np.sqrt(m) * np.abs(deviation) / sigma

    extra = {}
    if test.approximate:
        centre = {2: np.nan, 3: 0.5}.get(k, 1.2 * np.log10(k))
        scale = 3 * (1 / 4 + 1 / df)
        statistic, critical = (u - centre) / scale, -ndtri(options.alpha / sides)
        p, bound = np.minimum(1, sides * ndtr(-statistic)), centre + scale * critical
    else:
        bound = extreme_deviate.isf(options.alpha, k, df, sides)
        statistic, critical, p = u, bound, extreme_deviate.sf(u, k, df, sides)
    if test is TESTS["range"]:
        estimator = error.estimator
        if estimator is None:
            raise NotApplicableError(
                f"No single mean range tests {term_name(term)!r}. Use method 'nair'."
            )
        c = estimator.constants.c
        g_per_u = k * np.sqrt(m * estimator.m) / (estimator.count * c)
        statistic, critical = u * g_per_u, bound * g_per_u
        orientation = "parallel" if estimator.along == term else "perpendicular"
        extra = {
            "range_sum": estimator.count * error.mean_range,
            "c": c,
            "orientation": orientation,
        }
    wrong_side = {"both": False, "low": deviation > 0, "high": deviation < 0}[options.side]
    p = np.where(wrong_side & ~np.isnan(p), 1, p)

    levels, means = layout.labels(term), means + sample.cells.origin
    table = Table.of(
        f"{sample.response.label}: {test.title}, alpha {options.alpha:g}",
        term=term_name(term),
        level=levels,
        mean=means,
        deviation=deviation,
        statistic=statistic,
        critical=critical,
        p=p,
        straggler=np.where(np.isnan(p), np.array(None), (p < options.alpha).astype(object)),
        sigma=sigma,
        df=df,
        **extra,
    )
    margin = bound * sigma / np.sqrt(m)
    rules = [Rule(means.mean())]
    if options.side != "high":
        rules.append(Rule(means.mean() - margin, dashed=True))
    if options.side != "low":
        rules.append(Rule(means.mean() + margin, dashed=True))
    stems = np.minimum(means, means.mean()), means, np.maximum(means, means.mean())
    intervals = np.column_stack(stems)
    label = f"Mean {sample.response.label}"
    return table, Strip(
        levels, term_name(term), label, intervals=intervals, marked=p < options.alpha, rules=rules
    )


ANALYSIS = Analysis(analyse, needs)
