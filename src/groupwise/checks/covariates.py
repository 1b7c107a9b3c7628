"""What adjusting for a covariate assumes: parallel slopes, and no effect of treatment on it."""

from dataclasses import replace
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.checks.slopes import Outcome, slopes_of_units, straightness
from groupwise.data.sample import Sample
from groupwise.distributions._classical import f_sf, t_isf
from groupwise.errors import GroupwiseError, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt
from groupwise.findings.numbers import p_phrase
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_of
from groupwise.model.mixed.records import Records
from groupwise.request.formula import Covariate, Formula, Response, Slope, term_name
from groupwise.request.formula.editing import with_separate_slopes, without_covariate


def of_covariates(fit: Fit) -> Outcome:
    """Rows for the table `checks`, and notes. It needs the sample's rows."""
    rows: list[dict[str, Any]] = []
    notes: list[Note] = []
    if fit.slopes and fit.design.treatment_terms:
        for check in (parallel_slopes, covariate_balance, straightness, slopes_of_units):
            for covariate in fit.design.formula.covariates:
                found, said = check(fit, covariate)
                rows, notes = rows + found, notes + said
    return Outcome(rows, notes)


def parallel_slopes(fit: Fit, covariate: Covariate) -> Outcome:
    """F for giving each treatment its own slope."""
    assert fit.slopes is not None
    name, test = covariate.name, fit.slopes.parallel(covariate.name)
    if test is None:
        return Outcome([], [])
    p = float(f_sf(test.statistic, test.df, test.error_df))
    rows = [{"check": "parallel-slopes", "level": name, "statistic": test.statistic, "p": p}]
    if not p < fit.options.alpha:
        return Outcome(rows, [])
    terms = list(map(term_name, fit.design.treatment_terms))
    change = Change(with_separate_slopes(fit.sample.formula, covariate, fit.design.treatment_terms))
    message = f"The slope on {name!r} differs between treatments ({p_phrase(p)})"
    harm = _harm_of_one_slope(fit, covariate)
    if harm:
        return Outcome(rows, [doubt("unequal-slopes", f"{message}, and {harm}.", terms, change)])
    message += f", so the sizes of their differences hold only near the mean of {name!r}."
    return Outcome(rows, [caution("unequal-slopes", message, terms, change)])


def covariate_balance(fit: Fit, covariate: Covariate) -> Outcome:
    """The covariate, analysed as a response. Adjusting removes whatever a treatment did to it."""
    sample, name, alpha = fit.sample, covariate.name, fit.options.alpha
    bare = replace(sample.formula, covariates=(), slopes=())
    as_response = _with_formula(sample, bare).with_values(_values(fit, name), Response(name))
    terms = list(map(term_name, fit.design.treatment_terms))
    try:
        options = replace(fit.options, variances=None, df_method="kenward-roger")
        tests = fit_of(as_response, options).tests
    except GroupwiseError:  # it is constant within some kind of unit
        return Outcome([], [])
    tests = tests.take(np.isin(tests["term"], terms) & ~np.isnan(tests["p"]))
    if not len(tests):
        return Outcome([], [])
    least = int(tests["p"].argmin())
    p = min(float(tests["p"][least]) * len(tests), 1.0)  # Bonferroni's bound over the terms
    statistic = tests["statistic"][least]
    rows = [{"check": "covariate-balance", "level": name, "statistic": statistic, "p": p}]
    if p >= alpha:
        return Outcome(rows, [])
    message = (
        f"{name!r} itself differs with {tests['term'][least]!r} ({p_phrase(p)}). If the treatment "
        "can have changed it, adjusting takes away part of the treatment's effect: leave it out."
    )
    formula = sample.formula
    without = replace(
        formula,
        covariates=tuple(other for other in formula.covariates if other != covariate),
        slopes=tuple(slope for slope in formula.slopes if name not in slope.covariates),
    )
    flipped = _flipped(fit, _refitted(fit, without))
    if flipped:
        message += f" Without it, the conclusion on {quoted(flipped)} changes."
        text = without_covariate(formula, covariate)
        changes = [] if text is None else [Change(text)]
        return Outcome(rows, [doubt("covariate-differs", message, flipped, *changes)])
    return Outcome(rows, [caution("covariate-differs", message, terms)])


def _harm_of_one_slope(fit: Fit, covariate: Covariate) -> str | None:
    formula, name, design = fit.sample.formula, covariate.name, fit.design
    if not any(fit.p[term_name(term)] < fit.options.alpha for term in design.treatment_terms):
        return "so the treatments may differ at some of its values, though not on average"
    added = [Slope(term, (name,)) for term in design.treatment_terms]
    slopes = tuple(dict.fromkeys([*formula.slopes, *added]))
    separate = _refitted(fit, replace(formula, slopes=slopes))
    if separate is None:
        return None
    if flipped := _flipped(fit, separate):
        return f"with a slope for each, the conclusion on {quoted(flipped)} changes"
    if _lines_cross(separate, name):
        return "the order of treatments that differ reverses within its range"
    return None


def _lines_cross(fit: Fit, name: str) -> bool:
    """Between the 5th and 95th centiles, for two treatments that differ at the mean."""
    (family,) = fit.means(fit.design.treatment_factors, ()).families
    first, second = np.triu_indices(len(family.estimates.levels), 1)
    variance, df = family.estimates.of_differences(first, second)
    assert fit.slopes is not None
    means, slopes = fit.slopes.lines(name)
    apart = means[first] - means[second]
    differ = np.abs(apart) > t_isf(fit.options.alpha / 2, df) * np.sqrt(variance)
    x = _values(fit, name)
    at_ends = apart + np.outer(np.quantile(x, [0.05, 0.95]), slopes[first] - slopes[second])
    return bool((differ & (at_ends * apart < 0)).any())


def _flipped(fit: Fit, other: Fit | None) -> list[str]:
    if other is None:
        return []
    alpha, names = fit.options.alpha, map(term_name, fit.design.treatment_terms)
    return [name for name in names if (fit.p[name] < alpha) != (other.p[name] < alpha)]


def _refitted(fit: Fit, formula: Formula) -> Fit | None:
    try:
        other = fit_of(_with_formula(fit.sample, formula), fit.options)
        return other if other.p else None
    except GroupwiseError:
        return None


def _with_formula(sample: Sample, formula: Formula) -> Sample:
    """The same rows, with those of their covariates that this formula keeps."""
    kept = [sample.formula.covariates.index(covariate) for covariate in formula.covariates]
    columns, centre = sample.rows.covariates, sample.rows.centre
    assert columns is not None
    assert centre is not None
    return sample.with_covariates(formula, columns[:, kept], centre[kept])


def _values(fit: Fit, name: str) -> Array:
    """Less their mean."""
    return Records.of_rows(fit.sample).covariates[name]
