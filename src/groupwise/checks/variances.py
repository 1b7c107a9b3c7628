"""A pooled error misjudges groups whose variances differ, above all if small ones vary more."""

import numpy as np

from groupwise.checks.weighing import Concern, Sounder, Weighed, sounder, weighed
from groupwise.data.cells import Cells
from groupwise.findings import Change
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.choice import fit_beside
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.linear.welch import inflation_by_small_groups
from groupwise.request.formula import Term, term_name
from groupwise.request.formula.editing import written_term

#: A small group's variance is known so poorly that slight evidence must do.
_SUSPICIOUS, _PLAIN = 1.3, 2.5
_MOST_VARIANCES = 24
#: In a smaller group that varies widely, the test of relative effects also rejects too often.
_ENOUGH_FOR_BDM = 7
_WELCH = Change(options={"method": "welch"}), Change(options={"test": "games-howell"})


def of_small_groups(fit: Fit, cells: Cells) -> list[Weighed]:
    design, sample = fit.design, fit.sample
    terms = [term_name(term) for term in design.treatment_terms if not design.errors_of(term)]
    inflation = inflation_by_small_groups(design.layout.n, cells).item()
    of_ranks = Assumption.NORMAL_ERRORS not in fit.assumes
    if of_ranks and sample.censoring is None and design.layout.n.min() < 30:
        # A small group that varies widely can land at one end, where its ranks vary little.
        inflation = max(inflation, inflation_by_small_groups(design.layout.n, sample.cells).item())
    if inflation < _SUSPICIOUS:
        return []
    concern = Concern(
        "unequal-variances",
        "the smaller groups vary more",
        terms,
        "A pooled error then gives p-values that are too small.",
        faint=inflation < _PLAIN,
        in_pairs=inflation >= _PLAIN,
    )
    if concern.faint and not any(fit.p.get(name, 1) < fit.options.alpha for name in terms):
        return []
    return weighed(concern, fit, without_pooling(fit))


def without_pooling(fit: Fit) -> list[Sounder]:
    """The analyses that allow unequal variances and accept these data."""
    if Assumption.NORMAL_ERRORS in fit.assumes:
        return _by_separate_variances(fit)
    sample, found = fit.sample, []
    if sample.rows_at_hand:
        change = Change(options={"method": "bdm"})
        found += sounder("by the Brunner-Dette-Munk test", lambda: fit_beside(fit, "bdm"), change)
    if sample.censoring is None and sample.layout.n.min() < _ENOUGH_FOR_BDM:
        found += _by_separate_variances(fit)
    return found


def _by_separate_variances(fit: Fit) -> list[Sounder]:
    term = _varying_term(fit)
    separate = Change(options={"variances": written_term(term)})
    if found := sounder("by Welch's test", lambda: fit_beside(fit, "welch"), *_WELCH, separate):
        return found
    if not term:
        return []
    words = f"with a variance for each {term_name(term)}"
    return sounder(words, lambda: fit_beside(fit, "reml", variances=written_term(term)), separate)


def _varying_term(fit: Fit) -> Term:
    """All the treatments if each combination can have a variance, or else the likeliest one."""
    design = fit.design
    terms = [design.treatment_factors, *((name,) for name in design.treatment_factors)]
    usable = [term for term in terms if _has_variances(design, term)]
    if not usable or design.treatment_factors in usable:
        return usable[0] if usable else ()
    cells, n = fit.adjusted_cells, design.layout.n
    residuals = (cells.mean - LinearModel.of(design).full.project(cells.mean)).ravel()

    def unevenness(term: Term) -> float:
        groups = design.partition(term)
        variances = groups.sum(cells.single.ss + n * residuals**2) / groups.sum(n)
        return float(np.std(variances) / np.mean(variances))

    return max(usable, key=unevenness)


def _has_variances(design: Design, term: Term) -> bool:
    groups = design.partition(term)
    return bool(groups.count <= _MOST_VARIANCES and groups.sum(design.layout.n).min() >= 3)
