"""The means of counts and proportions, where some levels are at or near 0, or 100%."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.comparisons.separation import SeparatedEstimates, hidden_levels
from groupwise.distributions import studentized_range
from groupwise.errors import GroupwiseError
from groupwise.fits.marginal_notes import terms_behind
from groupwise.fits.model_based.counts.estimator import CountEstimator
from groupwise.model.estimates import Estimates
from groupwise.model.linear.marginal import Family, Marginals
from groupwise.request.formula import Term

#: Only a difference this wide on the link's scale can have a t so many times too small.
_WIDE, _GROSS = 2.0, 1.5
_MOST_REFITS = 5


def separated_terms(fitted: CountEstimator, shown: Term) -> list[Term]:
    """Return the terms that have separated levels and share no factor with `shown`, as blocks."""
    if not fitted.separation.exists:
        return []
    design = fitted.fixed.factors.design
    apart = (t for t in design.nesting.largest(design.terms) if not set(t) & set(shown))
    return [term for term in apart if fitted.separated_sides(term).any()]


def under_separation(fitted: CountEstimator, marginals: Marginals, family: Family) -> Estimates:
    """Return a family's means such that a separated level is compared by the deviance.

    The means are averaged only over those levels of other terms that are not separated.
    """
    shown, plain, fixed = marginals.within + marginals.factor, family.estimates, fitted.fixed
    rows = fixed.mean_rows(marginals.weights[:, family.groups])
    for term in separated_terms(fitted, shown):  # an empty block would make every mean zero
        whole = fixed.factors.design.nesting.with_parents(term)
        others = fixed.mean_rows(fixed.factors.marginals(whole).weights)
        if (inside := fitted.separated_sides(whole) == 0).any():
            rows = rows + others[inside].mean(axis=0) - others.mean(axis=0)
    hidden = fitted.separation.hides(rows)
    average = rows[~hidden].sum(axis=0) / max(np.count_nonzero(~hidden), 1)
    labels = {"levels": plain.levels, "n": plain.n, "origin": 0.0, "classes": plain.classes}
    finite = fitted.estimates_of(np.where(hidden[:, None], average, rows), **labels)
    if not hidden.any():
        return finite
    side = np.where(hidden, fitted.separated_sides(shown)[family.groups], 0)
    twin = _twins(fitted, marginals, family, side)
    if fitted.options.control is None:
        work = np.unique(twin[hidden]).size * hidden.size * fitted.deviances.whole.x.shape[1] ** 2
        limits.SEPARATED_REFITS.check(work, "This comparison")
    tested = terms_behind(marginals.design, marginals.factor, marginals.within)[-1]
    df = fitted.error_of(tested).df
    return SeparatedEstimates.of(finite, hidden, side, rows, twin, fitted.t_by_deviance, df)


def understated_pairs(
    fitted: CountEstimator, marginals: Marginals, family: Family
) -> Iterator[tuple[float, str, str]]:
    """Yield Tukey's p by deviance, and the levels, for pairs that Wald's test fails to separate.

    Near 0 or 100% the standard error grows faster than the difference (Hauck and Donner 1977).
    """
    means, alpha = family.estimates, fitted.options.alpha
    k, hidden = len(means.levels), hidden_levels(means)
    first, second = np.triu_indices(k, 1)
    gap = np.abs(means.mean[first] - means.mean[second])
    wide = (gap > _WIDE) & (means.classes[first] == means.classes[second])
    wide &= ~hidden[first] & ~hidden[second]
    if not wide.any():
        return
    first, second, gap = first[wide], second[wide], gap[wide]
    variance, df = means.of_differences(first, second)
    t, critical = gap / np.sqrt(variance), studentized_range.isf(alpha, k, df) / np.sqrt(2)
    missed = np.flatnonzero(t < critical)
    rows = fitted.fixed.mean_rows(marginals.weights[:, family.groups])
    with suppress(GroupwiseError):  # too large a model to refit
        for at in missed[np.argsort(-gap[missed])][:_MOST_REFITS]:
            by_deviance = abs(fitted.t_by_deviance(rows[first[at]] - rows[second[at]]))
            if by_deviance > max(critical[at], _GROSS * t[at]):
                p = float(studentized_range.sf(by_deviance * np.sqrt(2), k, df[at]))
                yield p, means.levels[first[at]], means.levels[second[at]]


def _twins(fitted: CountEstimator, marginals: Marginals, family: Family, side: Array) -> Array:
    """Return, for each level, the first that it could change places with, to share its refits.

    Separated levels can do so if their records differ in nothing but the factor.
    """
    twin, layout, records = np.arange(side.size), fitted.design.layout, fitted.records
    if len(marginals.factor) > 1 or marginals.within:
        return twin
    level = layout.partition(marginals.factor).index[records.cell]
    rest = layout.partition(set(layout.factors) - set(marginals.factor)).index[records.cell]
    tallies = fitted.tallies
    table = np.column_stack([rest, tallies.total, tallies.size, *records.covariates.values()])
    first: dict[tuple[tuple[float, ...], ...], int] = {}
    for at in np.flatnonzero(side).tolist():
        own = sorted(map(tuple, table[level == family.groups[at]].tolist()))
        twin[at] = first.setdefault(tuple(own), at)
    return twin
