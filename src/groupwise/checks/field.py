"""A pattern in the field, where the table has columns that give each plot's place.

A randomised trial is valid without a model of it. So the pattern is a doubt only if a term's
significance goes with it, as it can where plots were laid out in order.
"""

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.checks.claims import Analysis, Claims
from groupwise.checks.outcomes import Concern, Failed, Strength
from groupwise.checks.weighing import changes_in_words, compared
from groupwise.data.cells import Partition
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError, capitalised
from groupwise.findings import Change
from groupwise.findings.notes import caution, doubt, info
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted
from groupwise.fits.model_based.in_field import in_steps
from groupwise.fits.precision import gain_in_words, relative_efficiency
from groupwise.reading.columns.numerals import measures
from groupwise.reading.hints import Hint, hints_in
from groupwise.request.formula.editing import with_field

#: A smaller trial has little to gain. A larger one is not fitted unasked, as that takes seconds.
_FEWEST_PLOTS, _MOST_PLOTS = 24, 1_000
#: Neighbours' residuals must be this many standard errors more alike than chance makes them.
_PLAINLY_ALIKE = 2.3
#: A gain in precision that is worth the more complicated analysis.
_MUCH = 1.25


def may_lie_in_a_field(fit: Fit) -> bool:
    """Return whether field() could be added to this fit."""
    sample = fit.sample
    is_measured = fit.basis == "mean" and not (fit.counts or fit.repeated or fit.is_correlated)
    is_large = sample.layout.total >= _FEWEST_PLOTS
    return is_measured and is_large and fit.method in ("mean", "reml") and bool(_places(sample))


def _places(sample: Sample) -> dict[str, Array]:
    """Return the two columns that are named like a row and a column, and place every plot."""
    source, found = sample.source, dict[str, Array]()
    named = [at for at, name in enumerate(source.names) if Hint.POSITION in hints_in(name)]
    if len(named) != 2 or not sample.rows_at_hand or sample.censoring or source.engine is not None:
        return {}
    rows = sample.rows.source_rows(np.arange(sample.layout.total))
    for at, column in zip(named, source.fetch(named), strict=True):
        try:
            values = measures(column, source.names[at], source).values[rows]
        except (BadInputError, IndexError):
            return {}
        if not ((np.abs(values) < 1e9) & (values == np.round(values))).all():
            return {}
        found[source.names[at].strip()] = values
    steps = in_steps(np.column_stack(list(found.values())))
    is_grid = len(found) == 2 and steps.max() < limits.FIELD_SIDE.most
    return found if is_grid and Partition.by(steps.T, rows.size).count == rows.size else {}


def _likeness(places: Array, residuals: Array) -> tuple[float, float]:
    """Return the correlation of neighbours' residuals along the likelier direction, and its z."""
    steps = in_steps(places)
    grid = np.full(steps.max(axis=0) + 1, np.nan)
    grid[tuple(steps.T)] = residuals / residuals.std()
    found = []
    for products in (grid[1:] * grid[:-1], grid[:, 1:] * grid[:, :-1]):
        if pairs := np.count_nonzero(~np.isnan(products)):
            found.append((np.nansum(products) / np.sqrt(pairs), np.nansum(products) / pairs))
    z, correlation = max(found, default=(0, 0))
    return float(correlation), float(z)


def of_field(claims: Claims) -> list[Failed]:
    """Offer field() where neighbours are alike, and it would change a claim or gain much."""
    fit, sample = claims.fit, claims.fit.sample
    columns, residuals = _places(sample), fit.strata[0].residuals
    places = np.column_stack(list(columns.values()))
    correlation, z = (0, 0) if residuals.all_zero else _likeness(places, residuals.values)
    if z < _PLAINLY_ALIKE:
        return []
    formula = with_field(sample.formula, *columns)
    finding = f"neighbouring plots are alike (a correlation of {correlation:.2f})"
    concern, change = Concern("field-pattern", finding, fit.terms_of_interest), Change(formula.text)
    opening = capitalised(finding)
    if sample.layout.total > _MOST_PLOTS:
        message = f"{opening}. The formula '{formula.text}' may be more precise."
        return [Failed(concern, info(concern.code, message))]
    other = refitted(fit, sample.with_places(formula, places))
    changed = compared(claims, claims.questions, Analysis.of(other), Strength.WEAK).overturned
    gain, alpha = relative_efficiency(other, fit), fit.options.alpha
    if lost := [each for each in changed if each.question.is_overall and each.p < alpha]:
        message = (
            f"{opening}. With field(), {changes_in_words(lost, alpha)}. Unless the plots were "
            "randomised, the finding may be one of place."
        )
        return [Failed(concern, doubt(concern.code, message, [c.subject for c in lost], change))]
    if not (changed or gain >= _MUCH):
        return []
    outcomes = [gain_in_words(gain)] if gain > 1 else []
    outcomes += [changes_in_words(changed, alpha)] if changed else []
    message = (
        f"{opening}. If they were randomised this analysis is valid, but with field() "
        f"{', and '.join(outcomes)}."
    )
    return [Failed(concern, caution(concern.code, message, (), change))]
