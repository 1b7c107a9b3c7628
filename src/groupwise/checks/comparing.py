"""The checks that come with a table of pairs or contrasts: all of those that a report would run."""

from collections.abc import Sequence

from groupwise.checks.checked import Checked
from groupwise.checks.claims import Claims, HasEffect, Question
from groupwise.findings import Note
from groupwise.findings.notes import touching
from groupwise.fits.base import Fit
from groupwise.fits.marginal_notes import of_interactions, terms_behind
from groupwise.request.formula import Term, term_name


def notes_for_comparing(
    fit: Fit, factor: Term, within: Term, questions: Sequence[Question], with_terms: bool = True
) -> list[Note]:
    """Return whatever may make the answers to these questions about the means of `factor` mislead.

    `with_terms` adds the claims of the overall tests that bear on those means.
    """
    bearing = list(map(term_name, terms_behind(fit.design, factor, within)))
    overall = [HasEffect(name) for name in bearing if with_terms]
    checked = Checked(Claims(fit, [*overall, *questions]), may_fetch=False)
    return [
        *of_interactions(fit, factor, within),
        *touching(checked.notes_on_claims, [*bearing, term_name(factor)]),
    ]
