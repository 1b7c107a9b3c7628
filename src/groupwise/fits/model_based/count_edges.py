"""The means of counts and proportions, where some levels are at or near 0, or 100%."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.comparisons.separation import SeparatedEstimates, hidden_levels
from groupwise.distributions import studentized_range
from groupwise.errors import GroupwiseError
from groupwise.fits.marginal_notes import terms_behind
from groupwise.model.estimates import Estimates
from groupwise.model.linear.marginal import Family, Marginals
from groupwise.request.formula import Term

if TYPE_CHECKING:
    from groupwise.fits.model_based.counted import CountedFit

#: Only a difference this wide on the link's scale can have a t so many times too small.
_WIDE, _GROSS = 2.0, 1.5
_MOST_REFITS = 5


def terms_at_edge(fit: "CountedFit", shown: Term) -> list[Term]:
    """The terms that only add to the effects of those shown, and have levels at the edge."""
    design = fit.fixed.factors.design
    apart = (t for t in design.nesting.largest(design.terms) if not set(t) & set(shown))
    return [term for term in apart if fit.edge.exists and fit.edge_sides(term).any()]


def beside_edge(fit: "CountedFit", marginals: Marginals, family: Family) -> Estimates:
    shown, plain, fixed = marginals.within + marginals.factor, family.estimates, fit.fixed
    rows = fixed.mean_rows(marginals.weights[:, family.groups])
    for term in terms_at_edge(fit, shown):  # an empty block would make every mean zero
        whole = fixed.factors.design.nesting.with_parents(term)
        others = fixed.mean_rows(fixed.factors.marginals(whole).weights)
        if (inside := fit.edge_sides(whole) == 0).any():
            rows = rows + others[inside].mean(axis=0) - others.mean(axis=0)
    hidden = fit.edge.hides(rows)
    average = rows[~hidden].sum(axis=0) / max(np.count_nonzero(~hidden), 1)
    labels = {"levels": plain.levels, "n": plain.n, "origin": 0.0, "classes": plain.classes}
    finite = fit.estimates_of(np.where(hidden[:, None], average, rows), **labels)
    if not hidden.any():
        return finite
    side = np.where(hidden, fit.edge_sides(shown)[family.groups], 0)
    twin = _twins(fit, marginals, family, side)
    if fit.options.control is None:
        refits = np.unique(twin[hidden]).size * hidden.size
        limits.EDGE_REFITS.check(refits * fit.deviances.whole.x.shape[1] ** 2, "This comparison")
    tested = terms_behind(marginals.design, marginals.factor, marginals.within)[-1]
    df = fit.error_of(tested).df
    return SeparatedEstimates.of(finite, hidden, side, rows, twin, partial(_t_by_deviance, fit), df)


def understated_pairs(
    fit: "CountedFit", marginals: Marginals, family: Family
) -> Iterator[tuple[float, str, str]]:
    """Tukey's p by deviance, for levels that it tells apart and their standard error does not.

    Near the edge that error grows faster than the difference (Hauck and Donner 1977).
    """
    means, alpha = family.estimates, fit.options.alpha
    k, hidden = len(means.levels), hidden_levels(means)
    first, second = np.triu_indices(k, 1)
    gap = np.abs(means.mean[first] - means.mean[second])
    wide = (gap > _WIDE) & (means.classes[first] == means.classes[second])
    wide &= ~hidden[first] & ~hidden[second]
    if not wide.any():
        return
    first, second, gap = first[wide], second[wide], gap[wide]
    variance, df = means.of_differences(first, second)
    t, reach = gap / np.sqrt(variance), studentized_range.isf(alpha, k, df) / np.sqrt(2)
    missed = np.flatnonzero(t < reach)
    rows = fit.fixed.mean_rows(marginals.weights[:, family.groups])
    with suppress(GroupwiseError):  # too large a model to refit
        for at in missed[np.argsort(-gap[missed])][:_MOST_REFITS]:
            sounder = abs(_t_by_deviance(fit, rows[first[at]] - rows[second[at]]))
            if sounder > max(reach[at], _GROSS * t[at]):
                p = float(studentized_range.sf(sounder * np.sqrt(2), k, df[at]))
                yield p, means.levels[first[at]], means.levels[second[at]]


def _t_by_deviance(fit: "CountedFit", row: Array) -> float:
    return fit.deviances.whole.signed_root(row) / float(np.sqrt(fit.dispersion))


def _twins(fit: "CountedFit", marginals: Marginals, family: Family, side: Array) -> Array:
    """Levels at the edge whose records differ in nothing but the factor are interchangeable."""
    twin, layout, records = np.arange(side.size), fit.design.layout, fit.records
    if len(marginals.factor) > 1 or marginals.within:
        return twin
    level = layout.partition(marginals.factor).index[records.cell]
    rest = layout.partition(set(layout.factors) - set(marginals.factor)).index[records.cell]
    tallies = fit.tallies
    table = np.column_stack([rest, tallies.total, tallies.size, *records.covariates.values()])
    first: dict[tuple[tuple[float, ...], ...], int] = {}
    for at in np.flatnonzero(side).tolist():
        own = sorted(map(tuple, table[level == family.groups[at]].tolist()))
        twin[at] = first.setdefault(tuple(own), at)
    return twin
