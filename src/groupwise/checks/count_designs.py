"""Where the layout of counts or proportions, and not their residuals, makes tests too bold."""

import numpy as np

from groupwise.checks.weighing import (
    Concern,
    Weighed,
    sounder,
    weighed,
    with_random,
    without_rows,
)
from groupwise.distributions._classical import chi2_sf
from groupwise.findings import Change
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_beside, refitted
from groupwise.fits.diagnostics import CountDiagnostics
from groupwise.request.formula import Response, term_name

#: Each pair with a level at the edge is a refit, which a check can afford only for so many levels.
_MOST_IN_PAIRS = 50
#: Fixed blocks of yes and no are safe if they hold this many answers, or are fewer than this.
_ENOUGH_ANSWERS, _MANY_BLOCKS = 10, 6
#: Sizes with a smaller coefficient of variation weigh the rows nearly alike.
_UNEVEN = 0.3
#: Slight overdispersion does harm where they differ, so slight evidence of it must do.
_SUSPICIOUS = 0.1


def of_count_design(fit: Fit) -> list[Weighed]:
    if fit.counts is None:
        return []
    checks = _of_edge_rows, _of_empty_units, _of_small_blocks, _of_unequal_sizes
    return [each for check in checks for each in check(fit, fit.counts)]


def _of_empty_units(fit: Fit, counts: CountDiagnostics) -> list[Weighed]:
    """A random block that is all 0 cannot vary, yet its rows have df in the dispersion."""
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
            faint=True,
        )
        rows = np.flatnonzero(empty[groups.index][fit.sample.rows.cell.index])
        if found := weighed(concern, fit, without_rows(fit, rows.tolist())):
            return found
    return []


def _of_edge_rows(fit: Fit, counts: CountDiagnostics) -> list[Weighed]:
    """Rows that are all 0 cannot vary, yet have df in the dispersion of a fixed design."""
    if not counts.separation_lowers_dispersion:
        return []
    concern = Concern(
        "edge-dispersion",
        "rows that are all 0, or all 100%, make the dispersion look smaller than it is",
        fit.terms_of_interest,
        faint=True,
        in_pairs=fit.design.layout.count(fit.design.treatment_factors) <= _MOST_IN_PAIRS,
    )
    others = sounder(
        "with the dispersion of the other rows",
        lambda: fit_beside(fit, "reml", ss_type=3),
        Change(options={"method": "reml"}),
    )
    return weighed(concern, fit, others)


def _of_small_blocks(fit: Fit, counts: CountDiagnostics) -> list[Weighed]:
    """A parameter for every few answers inflates the other effects (Neyman and Scott 1948)."""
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
        in_pairs=True,
    )
    return weighed(concern, fit, with_random(fit, *blocks))


def _of_unequal_sizes(fit: Fit, counts: CountDiagnostics) -> list[Weighed]:
    """Where each row has its own true rate, a large row is worth less than its size says.

    One dispersion cannot allow for that. Williams (1982), Appl. Statist. 31, 144-148.
    """
    sample, response = fit.sample, fit.sample.response
    if not (response.companions and counts.estimates_dispersion and sample.rows_at_hand):
        return []
    sizes, df = sample.rows.sizes, counts.residual_df
    assert sizes is not None
    if (
        sizes.std() < _UNEVEN * sizes.mean()
        or not chi2_sf(df * counts.dispersion, df) < _SUSPICIOUS
    ):
        return []
    rates = "shares" if counts.link.in_per_cents else "rates"
    concern = Concern(
        "uneven-rows",
        f"the rows vary more than chance allows, and differ widely in {response.companions[0]}",
        fit.terms_of_interest,
        f"The largest rows may then count for too much. A column of the {rates}, analysed as plain "
        "numbers, does not have that fault.",
        faint=True,
    )
    plain = sample.with_values(sample.rows.values, Response(response.column))
    by_ranks = Change(options={"method": "rank"})
    others = sounder("with all rows weighted alike", lambda: refitted(fit, plain), by_ranks)
    return weighed(concern, fit, others)
