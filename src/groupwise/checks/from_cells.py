"""The checks that need only cells. They cost little, so every test of a fit comes with them."""

from contextlib import suppress

from groupwise.checks.count_designs import of_count_design
from groupwise.checks.lone_cells import of_lone_cells
from groupwise.checks.sphericity import may_be_repeated, of_sphericity
from groupwise.checks.stray_labels import of_stray_labels, strays
from groupwise.checks.units import of_fixed_nesting, of_omitted_units, omitted_terms
from groupwise.checks.variances import of_small_groups
from groupwise.checks.weighing import Weighed
from groupwise.errors import GroupwiseError
from groupwise.findings import Note
from groupwise.findings.notes import doubts_in, touching
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.marginal_notes import of_interactions, terms_behind
from groupwise.model.design.structure import Design
from groupwise.request.formula import Term, term_name
from groupwise.request.procedures import PROCEDURES


def from_cells(fit: Fit, pooled: bool = True) -> list[Weighed]:
    if not fit.design.treatment_terms:
        return []
    cells = fit.adjusted_cells
    found = of_stray_labels(fit) + of_fixed_nesting(fit) + of_lone_cells(fit) + of_count_design(fit)
    with suppress(GroupwiseError):  # a model that REML fits may be too large for least squares
        found += of_omitted_units(fit, cells)
    # An omitted unit breaks sphericity too, and is the plainer thing to mend.
    if Assumption.SPHERICITY in fit.assumes and not doubts_in(each.note for each in found):
        found += of_sphericity(fit, cells)
    if pooled and Assumption.EQUAL_VARIANCES in fit.assumes:
        found += of_small_groups(
            fit, cells if fit.sample.formula.covariates else fit.scale.ranks or cells
        )
    return found


def notes_from_cells(fit: Fit) -> list[Note]:
    return [each.note for each in from_cells(fit)]


def notes_for_comparing(fit: Fit, factor: Term, within: Term) -> list[Note]:
    """What may make a comparison of these means mislead."""
    bearing = map(term_name, terms_behind(fit.design, factor, within))
    pooled = PROCEDURES[fit.options.test].variance != "groups"
    checked = [each.note for each in from_cells(fit, pooled)]
    return [*of_interactions(fit, factor, within), *touching(checked, bearing)]


def is_open_to_doubt(design: Design) -> bool:
    """Whether the design alone leaves room for a unit that the formula does not name."""
    nested = any(design.nesting.parents[name] for name in design.fixed_factors)
    return bool(nested or omitted_terms(design) or may_be_repeated(design) or any(strays(design)))
