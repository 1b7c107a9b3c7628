"""An interaction that ranks cannot test may still be there, and letters would average over it."""

from contextlib import suppress

import numpy as np

from groupwise.checks.claims import Claims
from groupwise.checks.outcomes import Concern, Failed
from groupwise.errors import NotApplicableError
from groupwise.findings import Change
from groupwise.findings.notes import doubt
from groupwise.findings.numbers import p_phrase
from groupwise.fits.choice import fit_beside
from groupwise.request.formula import term_name


def of_untested_interactions(claims: Claims) -> list[Failed]:
    """Doubt a fit by ranks that has no test of an interaction which means, or plain ranks, show."""
    fit, found = claims.fit, []
    interactions = filter(fit.design.is_interaction, fit.design.treatment_terms)
    for term in (each for each in interactions if np.isnan(fit.p[term_name(each)])):
        name = term_name(term)
        p, how = float(fit.tests["p"][list(fit.tests["term"]).index(name)]), "plain ranks"
        with suppress(NotApplicableError):  # non-detects have no means
            p, how = fit_beside(fit, "mean").p[name], "means"
        if p < fit.options.alpha:
            finding = f"there is no valid test of {name} by ranks"
            message = (
                f"There is no valid test of {name} by ranks, but by {how} it is significant "
                f"({p_phrase(p)}). Letters that average over it can mislead: use compare with "
                "'within'."
            )
            names = [name, *term]
            note = doubt("untested-interaction", message, names, Change(options={"method": "mean"}))
            found.append(Failed(Concern(note.code, finding, names), note))
    return found
