"""The answer's last sentence: how far the checks support it."""

from collections.abc import Sequence

import numpy as np

from groupwise.analyses.report.judgement import Judgement
from groupwise.analyses.report.term_words import TermWords
from groupwise.errors import listed
from groupwise.findings import Note
from groupwise.findings.notes import doubts_in


def whether_to_trust(judgement: Judgement, dissent: Sequence[str], cautions: Sequence[Note]) -> str:
    """Return the sentence on how far the checks support the conclusion, the gravest case first.

    `dissent` names the other bases, such as "ranks", that disagree with it.
    """
    checked, doubts = judgement.checked, doubts_in(judgement.notes)
    terms = TermWords(judgement.answering.fit)
    if judgement.superseded and checked.superseding:
        doubts = [note for note in doubts if note not in _residual_doubts(judgement)]
        about = ""
        if len(terms.p) > 1:
            about = f" of {listed(map(terms.named, checked.superseding.note.terms))}"
        words = (
            f"The test {judgement.lead.in_words} says otherwise{about}, but is not to be trusted "
            f"here, as {checked.superseding.concern.finding}"
        )
        return f"{words}; and another doubt stands below." if doubts else f"{words}."
    if doubts:
        reasons = [each.concern.finding for each in checked.failures if each.note in doubts]
        if not reasons:
            return f"Do not rely on this before reading the {_doubts_below(len(doubts))}."
        return f"Do not rely on this yet, as {reasons[0]}: see the {_doubts_below(len(doubts))}."
    if dissent:
        return f"No check overturns this, but tests by {listed(dissent)} do not agree on all of it."
    if terms.untested and not terms.found:
        return "The notes say why some terms have no test."
    if not checked.examined_residuals:
        return "These data cannot be checked for odd values or skew."
    if checked.not_run:
        subjects = listed((each.subject for each in checked.not_run), joiner="or")
        return f"This could not be checked for {subjects}: see the notes."
    if cautions:
        return f"No check overturns this, but mind the caution{'s' * (len(cautions) > 1)} below."
    if any(each.is_too_small for each in checked.evidence or [checked.of_rows]):
        return "The checks find no reason to doubt this, but with so few units they can miss much."
    if any(np.isnan(each.variances.p) for each in checked.evidence):
        return "The checks that could be run find no reason to doubt this."
    return "The checks find no reason to doubt this."


def _doubts_below(count: int) -> str:
    return "doubt below" if count == 1 else f"{count} doubts below"


def _residual_doubts(judgement: Judgement) -> list[Note]:
    """Return the doubts of the residuals' shape, which do not touch an analysis by ranks."""
    concerns = [departure.concern for _, departure in judgement.checked.departures]
    return [each.note for each in judgement.checked.failures if each.concern in concerns]
