"""What one straight slope assumes: no curve, and no slopes of the units' own."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.checks.weighing import Concern, Sounder, sounder, weighed
from groupwise.data.sample import Sample
from groupwise.distributions._classical import f_isf, f_sf
from groupwise.findings import Note
from groupwise.findings.numbers import figure, p_phrase
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted
from groupwise.model.linear.diagnostics import f_test
from groupwise.request.formula import Covariate, Slope, term_name

#: As for any omitted error, a test on so few df is held to less than 5%.
_SUSPICIOUS = 0.2


class Outcome(NamedTuple):
    """Rows of the table `checks`, and the notes that follow from them."""

    rows: list[dict[str, Any]]
    notes: list[Note]


def straightness(fit: Fit, covariate: Covariate) -> Outcome:
    """The test of the covariate's square, added to the model."""
    square = Covariate(f"{covariate.name} squared")
    curved = sounder(
        "with its square added",
        lambda: refitted(fit, _with_square(fit.sample, covariate, square)),
    )
    p = curved[0].p[square.name] if curved else np.nan
    if np.isnan(p):
        return Outcome([], [])
    rows = [{"check": "straight-line", "level": covariate.name, "p": p}]
    if p >= fit.options.alpha:
        return Outcome(rows, [])
    concern = Concern(
        "curved-covariate",
        f"the response does not follow a straight line in {covariate.name} ({p_phrase(p)})",
        list(map(term_name, fit.design.treatment_terms)),
        "A column of its squares can be added as a second covariate.",
    )
    return Outcome(rows, [each.note for each in weighed(concern, fit, curved)])


def slopes_of_units(fit: Fit, covariate: Covariate) -> Outcome:
    """Random slopes are not fitted. Where units have them, tests of slopes are too bold."""
    design, residuals = fit.design, fit.strata[0].residuals
    own = [slope for slope in design.formula.slopes if covariate.name in slope.covariates]
    notes: list[Note] = []
    for unit in design.random_terms:
        groups = fit.sample.row_groups(unit)
        x = _values(fit.sample, covariate)
        x = x - (groups.sum(x) / groups.sizes)[groups.index]
        spread = groups.sum(x**2)
        varies = spread > 1e-12 * spread.max(initial=0)
        between = [s for s in own if set(s.factors) <= design.nesting.closure(unit)]
        df = int(varies.sum()) - max((design.layout.count(s.factors) for s in between), default=1)
        if df < 1 or not between or notes:
            continue
        gain = float((groups.sum(x * residuals.values)[varies] ** 2 / spread[varies]).sum())
        test = f_test(gain, df, max(residuals.ss - gain, 1e-12 * gain), residuals.df - df)
        if not test.p < _SUSPICIOUS:
            continue
        finding = (
            f"each {term_name(unit)} seems to have its own slope on {covariate.name} "
            f"(F = {figure(test.statistic)}, {p_phrase(test.p)})"
        )
        meaning = "Random slopes are not fitted: take each unit's slope, and analyse those."
        names = [slope.name for slope in between]
        concern = Concern(
            "random-slopes", finding, names, meaning, faint=test.p >= fit.options.alpha
        )
        p = _against_slopes(fit, names, test.statistic, df)
        found = weighed(concern, fit, [Sounder("against the units' own slopes", p)])
        notes += [each.note for each in found]
    return Outcome([], notes)


def _against_slopes(fit: Fit, names: list[str], ratio: float, df: int) -> dict[str, float]:
    """Each term's F, with the mean square of the units' slopes in place of the residual's."""
    tests = {row["term"]: row for row in fit.tests.rows() if row["p"] is not None}
    p = {}
    for name in filter(tests.__contains__, names):
        row = tests[name]
        f = f_isf(row["p"], row["df"], row["error_df"] or np.inf)
        p[name] = float(f_sf(f / ratio, row["df"], df))
    return p


def _values(sample: Sample, covariate: Covariate) -> Array:
    assert sample.rows.covariates is not None
    return sample.rows.covariates[:, sample.formula.covariates.index(covariate)]


def _with_square(sample: Sample, covariate: Covariate, square: Covariate) -> Sample:
    formula, rows, squares = sample.formula, sample.rows, _values(sample, covariate) ** 2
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
