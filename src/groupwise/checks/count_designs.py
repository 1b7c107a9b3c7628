"""Where the layout of counts or proportions, and not their residuals, makes tests too bold."""

import numpy as np

from groupwise.checks.claims import Claims
from groupwise.checks.outcomes import Concern, Failed, Strength
from groupwise.checks.weighing import (
    sensitivity,
    weighed,
    with_random,
    without_rows,
)
from groupwise.findings import Change
from groupwise.fits.choice import fit_beside
from groupwise.request.formula import term_name

#: Fixed blocks of yes and no are safe if they hold this many answers, or are fewer than this.
_ENOUGH_ANSWERS, _MANY_BLOCKS = 10, 6


def of_empty_units(claims: Claims) -> list[Failed]:
    """Check for random blocks that are all 0: they cannot vary, yet have df in the dispersion."""
    fit, counts = claims.fit, claims.fit.counts
    assert counts is not None
    if not (counts.estimates_dispersion and fit.sample.has_rows):
        return []
    design, cells = fit.design, fit.sample.count_cells
    for unit in design.random_terms:
        whole = design.nesting.with_parents(unit)
        groups, constant = design.layout.partition(whole), design.nesting.closure(unit)
        total, size = groups.sum(cells.total), groups.sum(cells.size)
        empty = (total == 0) | (counts.link.in_per_cents & (total == size))
        empty &= counts.separated_sides(whole) == 0  # the fit has set those aside already
        inside = [term_name(t) for t in design.treatment_terms if not set(t) <= constant]
        if not (inside and empty.any()) or empty.all():
            continue
        concern = Concern(
            "edge-dispersion",
            f"levels of {term_name(unit)} that are all 0, or all 100%, make the dispersion look "
            "smaller than it is",
            inside,
            "They say nothing of the treatments within them, so leave their rows out.",
            Strength.FAINT,
        )
        rows = np.flatnonzero(empty[groups.index][fit.sample.rows.cell.index])
        if found := weighed(concern, claims, without_rows(fit, rows.tolist())):
            return found
    return []


def of_separated_rows(claims: Claims) -> list[Failed]:
    """Check for levels that are all 0: they cannot vary, yet have df in the dispersion."""
    fit, counts = claims.fit, claims.fit.counts
    assert counts is not None
    if not counts.separation_lowers_dispersion:
        return []
    concern = Concern(
        "edge-dispersion",
        "rows that are all 0, or all 100%, make the dispersion look smaller than it is",
        fit.terms_of_interest,
        strength=Strength.FAINT,
    )
    others = sensitivity(
        "with the dispersion of the other rows",
        lambda: fit_beside(fit, "reml", ss_type=3),
        Change(options={"method": "reml"}),
    )
    return weighed(concern, claims, others)


def of_small_blocks(claims: Claims) -> list[Failed]:
    """Check for a parameter to every few answers, which inflates effects (Neyman, Scott 1948)."""
    fit = claims.fit
    if not (fit.sample.count_cells.binary):
        return []
    design, layout = fit.design, fit.design.layout
    fixed = [term for term in design.terms if term not in design.random_terms and len(term) == 1]
    blocks = max(fixed, key=layout.count, default=())
    size = layout.total / layout.count(blocks)
    inside = [term_name(term) for term in design.treatment_terms if not set(blocks) <= set(term)]
    if size >= _ENOUGH_ANSWERS or layout.count(blocks) < _MANY_BLOCKS:
        return []
    concern = Concern(
        "small-blocks",
        f"each level of {term_name(blocks)} has only about {size:.0f} answers of yes or no",
        inside,
        "Taken as fixed, so many small levels make odds ratios too far from 1, and p-values too "
        "small.",
        Strength.CERTAIN,
    )
    return weighed(concern, claims, with_random(fit, *blocks))
