"""The checks that go with a named test of ranks, which is made without a fit."""

from groupwise.checks.reporting_limits import of_several_limits
from groupwise.checks.units import of_omitted_units, omitted_terms
from groupwise.checks.variances import of_small_groups
from groupwise.data.cells import Cells
from groupwise.data.sample import Sample
from groupwise.findings import Note
from groupwise.fits.choice import RANKS_BY_TERM, fit_of
from groupwise.request.options import Options


def notes_on_rank_test(
    sample: Sample, ranks: Cells, alpha: float, p: float | None = None
) -> list[Note]:
    """Without blocks. `p` is that of the Kruskal-Wallis test, where the result shows one."""
    fit = fit_of(sample, Options(alpha=alpha), RANKS_BY_TERM)
    if p is not None:
        fit.p = dict.fromkeys(fit.design.terms_of_interest, p)
    return [each.note for each in of_small_groups(fit, ranks)]


def notes_on_rank_sums(sample: Sample, options: Options) -> list[Note]:
    """For the tests of Kruskal and Wallis and of Friedman: subsamples, and several limits."""
    fit = fit_of(sample, Options(alpha=options.alpha, seed=options.seed), RANKS_BY_TERM)
    found = of_several_limits(fit)
    if sample.formula.blocks and omitted_terms(fit.design):
        found += of_omitted_units(fit, fit.adjusted_cells)
    return [each.note for each in found]
