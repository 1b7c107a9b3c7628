"""What adjusting for a covariate assumes: parallel slopes, and no effect of treatment on it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from groupwise.checks.claims import Analysis, Claims
from groupwise.checks.outcomes import Concern, Failed
from groupwise.checks.slopes import Tested, slopes_of_units, straightness, values_of
from groupwise.checks.weighing import sensitivity, weighed
from groupwise.data.sample import Sample
from groupwise.distributions._classical import f_sf, t_isf
from groupwise.errors import NotApplicableError
from groupwise.findings import Change
from groupwise.findings.notes import caution, doubt
from groupwise.findings.numbers import p_phrase
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_of, refitted
from groupwise.request.formula import Covariate, Formula, Response, Slope, term_name
from groupwise.request.formula.editing import with_separate_slopes, without_covariate


class CovariateChecks:
    """The four checks of each covariate of a fit. They need the sample's rows."""

    def __init__(self, claims: Claims) -> None:
        self._claims = claims

    @cached_property
    def _tested(self) -> list[Tested]:
        design = self._claims.fit.design
        checks = parallel_slopes, covariate_balance, straightness, slopes_of_units
        return [
            check(self._claims, covariate)
            for check in (checks if design.treatment_terms else checks[-1:])
            for covariate in design.formula.covariates
        ]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows for the table `checks`."""
        return [row for each in self._tested for row in each.rows]

    @property
    def failures(self) -> list[Failed]:
        return [failure for each in self._tested for failure in each.failures]


def parallel_slopes(claims: Claims, covariate: Covariate) -> Tested:
    """Test whether each treatment needs its own slope, and see what that would change."""
    fit, name = claims.fit, covariate.name
    test = fit.slopes.parallel(name) if fit.slopes else None
    if test is None:
        return Tested([], [])
    p = float(f_sf(test.statistic, test.df, test.error_df))
    rows = [{"check": "parallel-slopes", "level": name, "statistic": test.statistic, "p": p}]
    if not p < fit.options.alpha:
        return Tested(rows, [])
    formula, treatments = fit.sample.formula, fit.design.treatment_terms
    terms, change = (
        list(map(term_name, treatments)),
        Change(with_separate_slopes(formula, covariate, treatments)),
    )
    slopes = tuple(dict.fromkeys([*formula.slopes, *(Slope(term, (name,)) for term in treatments)]))
    separate = _refitted("with a slope for each", fit, replace(formula, slopes=slopes), change)
    finding = f"the slope on {name!r} differs between treatments ({p_phrase(p)})"
    concern = Concern("unequal-slopes", finding, terms)
    if overturned := [each for each in weighed(concern, claims, separate) if each.overturning]:
        return Tested(rows, overturned)
    opening = f"The slope on {name!r} differs between treatments ({p_phrase(p)})"
    if not any(fit.p[term] < fit.options.alpha for term in terms):
        harm = "so the treatments may differ at some of its values, though not on average"
        note = doubt(concern.code, f"{opening}, {harm}.", terms, change)
    elif any(other.fit and _lines_cross(other.fit, covariate) for other in separate):
        harm = "and the order of treatments that differ reverses within its range"
        note = doubt(concern.code, f"{opening}, {harm}.", terms, change)
    else:
        harm = f"so the sizes of their differences hold only near the mean of {name!r}"
        note = caution(concern.code, f"{opening}, {harm}.", terms, change)
    return Tested(rows, [Failed(concern, note)])


def covariate_balance(claims: Claims, covariate: Covariate) -> Tested:
    """Analyse the covariate as a response. Adjusting removes whatever a treatment did to it."""
    fit, name = claims.fit, covariate.name
    sample, terms = fit.as_fitted, list(map(term_name, fit.design.treatment_terms))
    bare = _with_formula(
        sample, replace(sample.formula, covariates=(), slopes=(), field=(), random_slope=None)
    )
    options = replace(
        fit.options,
        variances=None,
        df_method="kenward-roger",
        dispersion="scaled",
        repeated=(),
        correlation=None,
    )
    try:
        tests = fit_of(
            bare.with_values(values_of(sample, covariate), Response(name)), options
        ).tests
    except NotApplicableError:  # it is constant within some kind of unit
        return Tested([], [])
    tests = tests.take(np.isin(tests["term"], terms) & ~np.isnan(tests["p"]))
    if not len(tests):
        return Tested([], [])
    least = int(tests["p"].argmin())
    p = min(float(tests["p"][least]) * len(tests), 1.0)  # Bonferroni's bound over the terms
    statistic = tests["statistic"][least]
    rows = [{"check": "covariate-balance", "level": name, "statistic": statistic, "p": p}]
    if p >= fit.options.alpha:
        return Tested(rows, [])
    concern = Concern(
        "covariate-differs",
        f"{name!r} itself differs with {tests['term'][least]!r} ({p_phrase(p)})",
        terms,
        "If the treatment can have changed it, adjusting takes away part of the treatment's "
        "effect: leave it out.",
    )
    formula = fit.sample.formula
    without = replace(
        formula,
        covariates=tuple(other for other in formula.covariates if other != covariate),
        slopes=tuple(slope for slope in formula.slopes if name not in slope.covariates),
    )
    text = without_covariate(formula, covariate)
    others = _refitted("without it", fit, without, *([Change(text)] if text else []))
    return Tested(rows, weighed(concern, claims, others))


def _lines_cross(fit: Fit, covariate: Covariate) -> bool:
    """Return whether two treatments that differ change places, between centiles 5 and 95."""
    assert fit.slopes is not None
    (family,) = fit.means(fit.design.treatment_factors, ()).families
    first, second = np.triu_indices(len(family.estimates.levels), 1)
    variance, df = family.estimates.of_differences(first, second)
    means, slopes = fit.slopes.lines(covariate.name)
    apart = means[first] - means[second]
    differ = np.abs(apart) > t_isf(fit.options.alpha / 2, df) * np.sqrt(variance)
    ends = np.quantile(values_of(fit.sample, covariate), [0.05, 0.95])
    at_ends = apart + np.outer(ends, slopes[first] - slopes[second])
    return bool((differ & (at_ends * apart < 0)).any())


def _refitted(in_words: str, fit: Fit, formula: Formula, *changes: Change) -> list[Analysis]:
    return sensitivity(
        in_words, lambda: refitted(fit, _with_formula(fit.sample, formula)), *changes
    )


def _with_formula(sample: Sample, formula: Formula) -> Sample:
    """Return the same rows, with those of their covariates that this formula keeps."""
    kept = [sample.formula.covariates.index(covariate) for covariate in formula.covariates]
    columns, centre = sample.rows.covariates, sample.rows.centre
    assert columns is not None
    assert centre is not None
    return sample.with_covariates(formula, columns[:, kept], centre[kept])
