"""A control beside a factorial shares no level with it, so no term's test compares the two."""

import numpy as np

from groupwise.checks.claims import Claims
from groupwise.checks.outcomes import Concern, Failed
from groupwise.checks.weighing import (
    sensitivity,
)
from groupwise.errors import capitalised
from groupwise.findings import Change
from groupwise.findings.notes import doubt
from groupwise.findings.numbers import p_phrase
from groupwise.fits.added_control import control_contrast
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted
from groupwise.model.linear.spans import Span
from groupwise.request.formula import Term, term_name
from groupwise.request.formula.editing import as_one_factor


def of_lone_cells(claims: Claims) -> list[Failed]:
    """Doubt a factorial in which no term is significant, and yet the combinations differ."""
    fit = claims.fit
    design, alpha = fit.design, fit.options.alpha
    cell, names = design.treatment_factors, list(map(term_name, design.treatment_terms))
    mains: list[Term] = [term for term in design.treatment_terms if len(term) == 1]
    if len(mains) < 2 or design.random_factors or not design.empty_cells(cell):
        return []
    if control_contrast(fit):  # then that difference has its own test
        return []
    if any(fit.p[name] < alpha for name in names) or not _falls_apart(fit, mains):
        return []
    formula = as_one_factor(fit.sample.formula, cell)
    change = Change(formula.text)
    for other in sensitivity("", lambda: refitted(fit, fit.sample.with_formula(formula))):
        if (p := other.p[term_name(cell)]) < alpha:
            finding = (
                f"no test here compares the combinations of {term_name(cell)} that share no level "
                "with the rest, such as a control"
            )
            outcome = f"Taken as one factor, the combinations do differ ({p_phrase(p)})."
            note = doubt("untested-difference", f"{capitalised(finding)}. {outcome}", names, change)
            return [Failed(Concern(note.code, finding, names), note)]
    return []


def _falls_apart(fit: Fit, mains: list[Term]) -> bool:
    """Return whether the factors' own effects overlap in more than the grand mean."""
    layout = fit.design.layout
    groups = [layout.partition(term) for term in mains]
    apart = 1 + sum(each.count - 1 for each in groups)
    return bool(Span(groups, np.ones(layout.size)).rank < apart)
