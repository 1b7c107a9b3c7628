"""The sensitivity analyses for unequal spread: those that give each group its own variance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.checks.claims import Analysis
from groupwise.checks.weighing import sensitivity
from groupwise.data.sample import Sample
from groupwise.errors import GroupwiseError, NotApplicableError
from groupwise.findings import Change
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.choice import fit_beside, fit_of
from groupwise.model.design.structure import Design
from groupwise.model.linear.marginal import Family
from groupwise.model.linear.residual_strata import unit_means
from groupwise.model.linear.spread import Spread, spread_by
from groupwise.request.formula import Term, term_name
from groupwise.request.formula.editing import written_term
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure

#: REML with more residual variances than this is slow, and each is too rough to judge a pair by.
MOST_VARIANCES = 24
#: In a smaller group that varies widely, the test of relative effects also rejects too often.
_ENOUGH_FOR_BDM = 7
_WELCH = Change(options={"method": "welch"}), Change(options={"test": "games-howell"})


def groupings(fit: Fit) -> list[Term]:
    """Return the ways to group rows that may differ in spread: all treatments, and each factor.

    Repeated factors are left out, as their comparisons have their own errors.
    """
    factors = tuple(name for name in fit.design.treatment_factors if name not in fit.repeated)
    terms = dict.fromkeys([factors, *((name,) for name in factors)])
    return [term for term in terms if term and _has_variances(fit.design, term)]


def _has_variances(design: Design, term: Term) -> bool:
    groups = design.partition(term)
    return bool(groups.count <= MOST_VARIANCES and groups.sum(design.layout.n).min() >= 3)


def most_uneven(fit: Fit) -> Spread | None:
    """Return the grouping whose spreads differ most surely, its p adjusted for those tried."""
    spreads = [spread_by(fit.design, fit.adjusted_cells, term) for term in groupings(fit)]
    tested = [each for each in spreads if each is not None]
    if not tested:
        return None
    surest = min(tested, key=lambda each: each.p)
    return replace(surest, p=min(surest.p * len(tested), 1))


def without_pooling(fit: Fit) -> list[Analysis]:
    """Return the analyses that allow unequal variances and accept these data."""
    if Assumption.NORMAL_ERRORS in fit.assumes:
        return by_separate_variances(fit)
    sample, found = fit.sample, []
    if sample.rows_at_hand:
        words, change = "by the Brunner-Dette-Munk test", Change(options={"method": "bdm"})
        found += sensitivity(words, lambda: fit_beside(fit, "bdm"), change)
    if sample.censoring is None and sample.layout.n.min() < _ENOUGH_FOR_BDM:
        found += [replace(each, is_weaker=True) for each in by_separate_variances(fit)]
    return found


def by_separate_variances(fit: Fit, term: Term | None = None) -> list[Analysis]:
    """Return Welch's test; or else REML, with a variance for each level of `term`.

    By default that is the term whose levels differ most surely in spread.
    """
    if term is None:
        spread = most_uneven(fit)
        term = spread.term if spread else ()
    separate = Change(options={"variances": written_term(term)})
    words = "with each group's own variance"
    if found := sensitivity(words, lambda: fit_beside(fit, "welch"), *_WELCH, separate):
        return found
    if not term:
        return []
    words, variances = f"with a variance for each {term_name(term)}", written_term(term)
    found = sensitivity(words, lambda: fit_beside(fit, "reml", variances=variances), separate)
    return (
        [_over_times(each, fit, term) for each in found]
        if fit.repeated and not fit.is_correlated
        else found
    )


def _over_times(reml: Analysis, fit: Fit, term: Term) -> Analysis:
    """Return the analysis by REML without its pooling over the repeated factors of `fit`."""

    def means_of(factor: Term, within: Term, procedure: Procedure | None) -> Sequence[Family]:
        if reml.means_of and set(fit.repeated).isdisjoint(factor + within):
            return reml.means_of(factor, within, procedure)
        return fit.unpooled_over_times(factor, within, term)

    return replace(reml, p={n: fit.corrected(n, p) for n, p in reml.p.items()}, means_of=means_of)


def fit_of_units(fit: Fit, units: Sample) -> Fit:
    """Return the classical fit of a sample of unit means from `unit_means`."""
    random = tuple(name for name in fit.design.random_factors if name in units.formula.factors)
    return fit_of(units, Options(alpha=fit.options.alpha, random=random))


def among_units(fit: Fit, unit: Term) -> list[Analysis]:
    """Return the analysis of the units' means, with a variance for each of their treatments.

    A comparison at one level of a factor inside the units uses their values at that level alone.
    """
    sample, design, cells = fit.sample, fit.design, fit.adjusted_cells
    try:
        of_units = fit_of_units(fit, unit_means(sample, design, cells, unit))
        spread = most_uneven(of_units)
    except GroupwiseError:
        return []
    term, outer = spread.term if spread else (), of_units.design.formula.factors
    found = by_separate_variances(of_units, term)

    def means_of(factor: Term, within: Term, procedure: Procedure | None) -> Sequence[Family]:
        if not set(factor) <= set(outer):
            raise NotApplicableError("The units' means say nothing of what varies inside them.")
        inside = tuple(name for name in within if name not in outer)
        between, families = tuple(name for name in within if name in outer), []
        levels = design.layout.partition(inside)
        for level, cell in enumerate(levels.members):
            chosen = levels.index == level
            own = found
            if inside:
                own_fit = fit_of_units(fit, unit_means(sample, design, cells, unit, chosen))
                own = by_separate_variances(own_fit, term)
            at = {n: x.item() for n, x in design.layout.columns(inside, np.array([cell])).items()}
            for family in (
                f for each in own if each.fit for f in each.fit.means(factor, between).families
            ):
                whole = at | family.within
                families.append(replace(family, within={name: whole[name] for name in within}))
        return families

    words = f"with each group's own variance among {term_name(unit)}"
    return [replace(each, in_words=words, means_of=means_of, changes=()) for each in found]
