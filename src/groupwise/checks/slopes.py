"""What one straight slope assumes: no curve, and no slopes of the units' own."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.checks.claims import Analysis, Claims
from groupwise.checks.outcomes import Concern, Failed, Strength
from groupwise.checks.weighing import (
    sensitivity,
    weighed,
)
from groupwise.data.sample import Sample
from groupwise.distributions._classical import f_isf, f_sf
from groupwise.errors import NotApplicableError
from groupwise.findings import Change, Severity
from groupwise.findings.notes import caution
from groupwise.findings.numbers import figure, p_phrase
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted
from groupwise.model.linear.diagnostics import f_test
from groupwise.request.formula import Covariate, Slope, term_name
from groupwise.request.formula.editing import with_random_slope

#: As for any omitted error, a test on so few df is held to less than 5%.
_SUSPICIOUS = 0.2


class Tested(NamedTuple):
    """Rows of the table `checks`, and the failures that follow from them."""

    rows: list[dict[str, Any]]
    failures: list[Failed]


def straightness(claims: Claims, covariate: Covariate) -> Tested:
    """Test the covariate's square, added to the model, and see what that would change."""
    fit = claims.fit
    square = Covariate(f"{covariate.name} squared")
    try:
        with_square = refitted(fit, _with_square(fit.sample, covariate, square))
        curved = Analysis.of(with_square, "with its square added")
    except NotApplicableError:  # it has two values, or there are no df to spare
        return Tested([], [])
    p = curved.p[square.name]
    if np.isnan(p):
        return Tested([], [])
    rows = [{"check": "straight-line", "level": covariate.name, "p": p}]
    if p >= fit.options.alpha:
        return Tested(rows, [])
    concern = Concern(
        "curved-covariate",
        f"the response does not follow a straight line in {covariate.name} ({p_phrase(p)})",
        list(map(term_name, fit.design.treatment_terms)),
        "A column of its squares can be added as a second covariate.",
    )
    return Tested(rows, weighed(concern, claims, [curved]))


def slopes_of_units(claims: Claims, covariate: Covariate) -> Tested:
    """Check whether units have their own slopes, which makes the tests of slopes too bold."""
    fit = claims.fit
    design, residuals = fit.design, fit.strata[0].residuals
    own = [slope for slope in design.formula.slopes if covariate.name in slope.covariates]
    found: list[Failed] = []
    for unit in () if fit.is_correlated else design.random_terms:
        groups = fit.sample.row_groups(unit)
        x = values_of(fit.sample, covariate)
        x = x - (groups.sum(x) / groups.sizes)[groups.index]
        spread = groups.sum(x**2)
        varies = spread > 1e-12 * spread.max(initial=0)
        between = [s for s in own if set(s.factors) <= design.nesting.closure(unit)]
        df = int(varies.sum()) - max((design.layout.count(s.factors) for s in between), default=1)
        if df < 1 or not between or found:
            continue
        gain = float((groups.sum(x * residuals.values)[varies] ** 2 / spread[varies]).sum())
        test = f_test(gain, df, max(residuals.ss - gain, 1e-12 * gain), residuals.df - df)
        if not test.p < _SUSPICIOUS:
            continue
        finding = (
            f"each {term_name(unit)} seems to have its own slope on {covariate.name} "
            f"(F = {figure(test.statistic)}, {p_phrase(test.p)})"
        )
        formula = with_random_slope(fit.sample.formula, covariate, unit)
        others = sensitivity(
            "with a random slope",
            partial(refitted, fit, fit.sample.with_formula(formula)),
            Change(formula.text),
        )
        meaning = "" if others else "Take each unit's slope, and analyse those."
        names = [slope.name for slope in between]
        concern = Concern(
            "random-slopes", finding, names, meaning, Strength.of(test.p, fit.options.alpha)
        )
        p = _against_slopes(fit, names, test.statistic, df)
        others = others or [Analysis("against the units' own slopes", p)]
        found += [_with_remedy(each, others[0]) for each in weighed(concern, claims, others)]
    return Tested([], found)


def _with_remedy(failure: Failed, other: Analysis) -> Failed:
    """Make plain evidence of the units' slopes a caution at least: the limits are too narrow."""
    if failure.note.severity is not Severity.INFO or not failure.concern.strength.is_sure:
        return failure
    note = failure.note
    message = f"{note.message} But the limits of the slopes are too narrow without them."
    return replace(failure, note=caution(note.code, message, note.terms, *other.changes))


def _against_slopes(fit: Fit, names: list[str], ratio: float, df: int) -> dict[str, float]:
    """Return each term's p, with the units' slopes as its error in place of the residual."""
    tests = {row["term"]: row for row in fit.tests.rows() if row["p"] is not None}
    p = {}
    for name in filter(tests.__contains__, names):
        row = tests[name]
        f = f_isf(row["p"], row["df"], row["error_df"] or np.inf)
        p[name] = float(f_sf(f / ratio, row["df"], df))
    return p


def values_of(sample: Sample, covariate: Covariate) -> Array:
    """Return each row's value of the covariate, less their mean."""
    assert sample.rows.covariates is not None
    return sample.rows.covariates[:, sample.formula.covariates.index(covariate)]


def _with_square(sample: Sample, covariate: Covariate, square: Covariate) -> Sample:
    formula, rows, squares = sample.formula, sample.rows, values_of(sample, covariate) ** 2
    assert rows.covariates is not None
    assert rows.centre is not None
    return sample.with_covariates(
        replace(
            formula,
            covariates=(*formula.covariates, square),
            slopes=(*formula.slopes, Slope((), (square.name,))),
        ),
        np.column_stack([rows.covariates, squares - squares.mean()]),
        np.append(rows.centre, squares.mean()),
    )
