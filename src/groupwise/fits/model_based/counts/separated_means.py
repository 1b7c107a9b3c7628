"""The means of counts and proportions, where some levels are at or near 0, or 100%."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.comparisons.separation import WIDE_GAP, SeparatedEstimates
from groupwise.fits.marginal_notes import terms_behind
from groupwise.fits.model_based.counts.estimator import CountEstimator
from groupwise.model.estimates import Estimates
from groupwise.model.linear.marginal import Family, Marginals
from groupwise.request.formula import Term

#: A level is nearly separated with this many events or fewer, after dividing by the dispersion.
#: With more, a gap wide enough to spoil Wald's t is significant by that t too.
_FEW = 3
#: A nearly separated pair takes about this many refits, for its test and its two limits.
_REFITS = 12


def separated_terms(fitted: CountEstimator, shown: Term) -> list[Term]:
    """Return the terms that have separated levels and share no factor with `shown`, as blocks."""
    if not fitted.separation.exists:
        return []
    design = fitted.fixed.factors.design
    apart = (t for t in design.nesting.largest(design.terms) if not set(t) & set(shown))
    return [term for term in apart if fitted.separated_sides(term).any()]


def under_separation(fitted: CountEstimator, marginals: Marginals, family: Family) -> Estimates:
    """Return a family's means such that levels at or near separation are compared by deviance.

    The means are averaged only over those levels of other terms that are not separated.
    """
    shown, plain, fixed = marginals.within + marginals.factor, family.estimates, fitted.fixed
    is_one_pair = fitted.tests_by_deviance and not marginals.within and len(plain.levels) == 2
    is_one_pair = is_one_pair and len(fitted.design.treatment_terms) == 1
    if not (fitted.separation.exists or is_one_pair) and np.ptp(plain.mean) <= WIDE_GAP:
        return plain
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
    sparse = _sparse_levels(fitted, shown)[family.groups] & ~hidden
    if not (hidden.any() or is_one_pair or (sparse.any() and np.ptp(finite.mean) > WIDE_GAP)):
        return finite
    side = np.where(hidden, fitted.separated_sides(shown)[family.groups], 0)
    twin = _twins(fitted, marginals, family, side)
    if hidden.any() and fitted.options.control is None:
        work = np.unique(twin[hidden]).size * hidden.size * fitted.deviances.whole.x.shape[1] ** 2
        limits.SEPARATED_REFITS.check(work, "This comparison")
    tested = terms_behind(marginals.design, marginals.factor, marginals.within)[-1]
    df = fitted.error_of(tested).df
    estimates = SeparatedEstimates.of(finite, hidden, sparse, side, rows, twin, fitted, df)
    if is_one_pair and not hidden.any() and np.ptp(finite.mean) > 1e-9:
        # The pair is then the overall test, and must have the same p.
        none = np.zeros(2, dtype=bool)
        return replace(estimates, understated=~np.eye(2, dtype=bool), sparse=none)
    return estimates


def _sparse_levels(fitted: CountEstimator, term: Term) -> Array:
    """Return a mask of the term's levels that have few events, or few of the rarer outcome."""
    level = fitted.design.layout.partition(term).index[fitted.records.cell]
    events, size = (
        np.bincount(level, each) for each in (fitted.tallies.total, fitted.tallies.size)
    )
    if fitted.tallies.bounded:
        events = np.minimum(events, size - events)
    return np.asarray(events <= _FEW * max(fitted.dispersion, 1))


def with_understated(fitted: CountEstimator, families: Sequence[Family]) -> list[Family]:
    """Return the families with the pairs marked that only the deviance can separate.

    Raises `TooLargeError` if that would take too many refits.
    """
    alpha = fitted.options.alpha
    near = {
        at: own
        for at, f in enumerate(families)
        if isinstance(own := f.estimates, SeparatedEstimates)
    }
    pairs = sum(own.missed_by_wald(alpha)[0].size for own in near.values())
    size = fitted.fixed.size + sum(map(fitted.design.layout.count, fitted.design.random_terms))
    limits.SEPARATED_REFITS.check(_REFITS * pairs * size**2, "Comparing levels with few events")
    return [
        replace(family, estimates=near[at].with_understated(alpha)) if at in near else family
        for at, family in enumerate(families)
    ]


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
