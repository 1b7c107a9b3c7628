"""The checks that go with a named test of ranks, which is made without a fit."""

from groupwise.checks.catalogue import Check, notes_of, outcomes_of
from groupwise.checks.claims import Claims
from groupwise.checks.reporting_limits import of_several_limits
from groupwise.checks.spread import of_small_groups
from groupwise.checks.units import of_omitted_units
from groupwise.data.cells import Cells
from groupwise.data.sample import Sample
from groupwise.findings import Note
from groupwise.fits.choice import RANKS_BY_TERM, fit_of
from groupwise.request.options import Options


def notes_on_rank_test(
    sample: Sample, ranks: Cells, alpha: float, p: float | None = None
) -> list[Note]:
    """Check a one-way test for small noisy groups. `p` is Kruskal and Wallis's, if it is shown."""
    fit = fit_of(sample, Options(alpha=alpha), RANKS_BY_TERM)
    if p is not None:
        fit.p = dict.fromkeys(fit.design.terms_of_interest, p)
    return [each.note for each in of_small_groups(Claims.of_terms(fit), ranks)]


def notes_on_rank_sums(sample: Sample, options: Options) -> list[Note]:
    """Check Kruskal and Wallis's test, or Friedman's, for subsamples and several limits."""
    fit = fit_of(sample, Options(alpha=options.alpha, seed=options.seed), RANKS_BY_TERM)
    checks = (
        Check("several reporting limits", of_several_limits),
        Check("subsamples", of_omitted_units, lambda fit: fit.sample.formula.blocks),
    )
    return notes_of(outcomes_of(Claims.of_terms(fit), checks))
