"""Is one level out of line? Moshman's g, Nair's u and Tukey's approximation."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.distributions import extreme_deviate
from groupwise.errors import GroupwiseError, quoted
from groupwise.findings import Findings
from groupwise.findings.charts import Chart, Rule, Strip
from groupwise.findings.notes import caution
from groupwise.findings.tables import Table, stacked
from groupwise.fits.fit import Fit, fit
from groupwise.formula import Formula, Term, term_name
from groupwise.model.design import Design
from groupwise.model.linear import LinearModel
from groupwise.model.terms import term_named
from groupwise.options import Options
from groupwise.running.analysis import Analysis

_TITLES = {"range": "Moshman's g", "nair": "Nair's u", "tukey": "Tukey's approximation"}


def needs(formula: Formula, options: Options) -> Needs:
    return "cells"


def analyse(sample: Sample, options: Options) -> Findings:
    design = Design.of(sample.formula, sample.layout, options.random)
    sample.cells  # noqa: B018 (non-detects are the first thing to report)
    if not LinearModel.of(design).balanced:
        raise GroupwiseError(
            "The straggler test needs a balanced design, in which all means are equally precise, "
            "and these data have unequal sizes or missing cells. Use compare instead."
        )
    fitted = fit(
        [sample], design, replace(options, method="range" if options.method == "range" else "mean")
    )
    mains: list[Term] = [
        term for term in design.terms if len(term) == 1 and not design.parents[term[0]]
    ]
    mains = sorted(mains, key=lambda term: design.formula.factors.index(term[0])) or list(
        design.terms[:1]
    )
    if options.factor is not None:
        term = design.formula.term(term_named(design.formula, options.factor, "factor"))
        if term not in mains:
            raise GroupwiseError(
                f"'factor' must be a main effect: {quoted(map(term_name, mains), joiner='or')}."
            )
        mains = [term]
    tested = [_test(sample, fitted, term, options) for term in mains]
    table = stacked(table for table, _ in tested)

    notes = [
        note for note in fitted.notes if note.code not in ("negative-component", "mixed-model")
    ]
    if options.side != "both":
        message = (
            "A one-sided test holds its level only if the side was chosen before seeing the data."
        )
        notes.append(caution("one-sided", message))
    if options.method == "tukey":
        message = (
            "Tukey's approximation is for 3 or more means, and is rough beyond 9 means or below 10 "
            "df. Its very small p-values mean nothing. Method 'nair' is exact."
        )
        notes.append(caution("approximate-test", message))
    broad = [t["term"][0] for t, _ in tested if 2 * t["straggler"].astype(bool).sum() > len(t)]
    if broad:
        message = (
            f"Most levels of {quoted(broad)} lie outside the limits. They differ broadly, so a "
            "comparison of pairs says more."
        )
        notes.append(caution("many-stragglers", message))
    caption = (
        "Each mean, from the grand mean, against the dashed decision limits "
        f"({_TITLES[options.method]}, alpha {options.alpha:g}). Filled points are stragglers."
    )
    chart = Chart(caption, lambda: [panel for _, panel in tested])
    return Findings("Stragglers", {"stragglers": table}, notes, {"limits": chart})


def _test(sample: Sample, fitted: Fit, term: Term, options: Options) -> tuple[Table, Strip]:
    layout, variation = sample.layout, fitted.variation
    row, groups = variation.design.terms.index(term), layout.partition(term)
    k, m = groups.count, layout.total / groups.count
    means = groups.mean(fitted.cells.mean[:, 0], layout.n)
    deviation = means - means.mean()
    ms, df = (float(values[row, 0]) for values in variation.errors)
    sigma, sides = np.sqrt(ms), 2 if options.side == "both" else 1
    u = np.sqrt(m) * np.abs(deviation) / sigma

    extra = {}
    if options.method == "tukey":
        centre = {2: np.nan, 3: 0.5}.get(k, 1.2 * np.log10(k))
        scale = 3 * (1 / 4 + 1 / df)
        statistic, critical = (u - centre) / scale, -ndtri(options.alpha / sides)
        p, bound = np.minimum(1, sides * ndtr(-statistic)), centre + scale * critical
    else:
        bound = extreme_deviate.isf(options.alpha, k, df, sides)
        statistic, critical, p = u, bound, extreme_deviate.sf(u, k, df, sides)
    if fitted.ranges is not None:
        error = variation.expectations.error_row(row)
        if error is None:
            raise GroupwiseError(
                f"No single mean range tests {term_name(term)!r}. Use method 'nair'."
            )
        estimator = fitted.ranges.estimators[error]
        c = estimator.constants[0]
        g_per_u = k * np.sqrt(m * estimator.m) / (estimator.count * c)
        statistic, critical = u * g_per_u, bound * g_per_u
        extra = {"range_sum": estimator.count * fitted.ranges.mean_ranges[error], "c": c}
        extra["orientation"] = "parallel" if estimator.along == term else "perpendicular"
    wrong_side = {"both": False, "low": deviation > 0, "high": deviation < 0}[options.side]
    p = np.where(wrong_side & ~np.isnan(p), 1, p)

    levels, means = layout.labels(term), means + fitted.cells.origin[0]
    table = Table.of(
        f"{sample.response.label}: {_TITLES[options.method]}, alpha {options.alpha:g}",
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
    reach = bound * sigma / np.sqrt(m)
    rules = [Rule(means.mean())]
    rules += [Rule(means.mean() - reach, dashed=True)] * (options.side != "high")
    rules += [Rule(means.mean() + reach, dashed=True)] * (options.side != "low")
    stems = np.sort([np.full(k, means.mean()), means], axis=0)
    intervals = np.column_stack([stems[0], means, stems[1]])
    label = f"Mean {sample.response.label}"
    return table, Strip(
        levels, term_name(term), label, intervals=intervals, marked=p < options.alpha, rules=rules
    )


ANALYSIS = Analysis(analyse, needs)
