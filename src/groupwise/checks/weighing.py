"""A flaw is not yet a doubt: run a sensitivity analysis, and see whether any claim changes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import log10
from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.checks.claims import NO_ANSWERS, Analysis, Answers, Claims, Question
from groupwise.checks.outcomes import Concern, Failed, Strength
from groupwise.errors import GroupwiseError, capitalised, counted, listed
from groupwise.findings import Change, Note, Severity
from groupwise.findings.notes import has_not_converged
from groupwise.findings.numbers import p_phrase
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted

#: A difference was missed if the result's own p is past twice alpha, and the other p is below a
#: fiftieth of alpha. Less than that is the usual play between two tests.
_NOT_NEAR, _PLAIN = 2, 0.02
#: A doubt names this many claims, and counts the rest.
_NAMED = 2


def sensitivity(in_words: str, make: Callable[[], Fit], *changes: Change) -> list[Analysis]:
    """Return that fit as a sensitivity analysis, or nothing if it refuses these data.

    `weighed` treats a flaw that is left with no sensitivity analysis as a doubt.
    """
    try:
        return [Analysis.of(make(), in_words, *changes)]
    except GroupwiseError:
        return []


def on_other_scale(analyses: Sequence[Analysis]) -> list[Analysis]:
    """Return the analyses, marked as being of a transformed response."""
    return [replace(each, on_other_scale=True) for each in analyses]


def without_rows(fit: Fit, rows: Sequence[int]) -> list[Analysis]:
    """Return the same analysis less these rows of its sample."""
    words = "without it" if len(rows) == 1 else "without them"
    return sensitivity(words, lambda: refitted(fit, fit.sample.without(rows)))


def with_random(fit: Fit, name: str) -> list[Analysis]:
    """Return the same analysis with one more factor random."""
    random = (*fit.design.random_factors, name)
    options, change = replace(fit.options, random=random), Change(options={"random": random})
    return sensitivity(f"with {name} random", lambda: refitted(fit, fit.sample, options), change)


class Changed(NamedTuple):
    """A claim on which two analyses disagree."""

    question: Question
    among: Answers
    key: object
    p: float
    other_p: float

    @property
    def subject(self) -> str:
        return self.among.subject(self.key)

    def in_words(self, alpha: float) -> str:
        verb = self.question.verbs[self.other_p >= alpha]
        if max(self.p, self.other_p) < alpha:
            verb += " the other way"
        return f"{self.subject} {verb} ({p_phrase(self.other_p)}, in place of {p_phrase(self.p)})"


@dataclass
class Comparison:
    """How the claims of a result fare in one sensitivity analysis."""

    overturned: list[Changed] = field(default_factory=list)
    #: Findings that are lost, or gained, but only just.
    borderline: list[Changed] = field(default_factory=list)
    #: The questions that it answered.
    answered: list[Question] = field(default_factory=list)

    @property
    def terms(self) -> list[str]:
        """The names of the terms that the overturned claims are about."""
        return list(dict.fromkeys(each.question.term for each in self.overturned))


def compared(
    claims: Claims, questions: Sequence[Question], other: Analysis, strength: Strength
) -> Comparison:
    """Put the questions to a sensitivity analysis, and collect the claims that change."""
    alpha, found = claims.fit.options.alpha, Comparison()
    for question in questions:
        own, theirs = _answers(claims.answers, question), NO_ANSWERS
        if _is_worth_asking(own, alpha, strength):
            theirs = _answers(lambda q: q.put_to(other), question)
        if not theirs:
            continue
        found.answered.append(question)
        _, at, their_at = np.intersect1d(own.keys, theirs.keys, return_indices=True)
        at, their_at = np.sort(at), their_at[np.argsort(at)]
        p, their_p = own.p[at], theirs.p[their_at]
        findings = int((own.p < alpha).sum())
        line = alpha * (1 + strength.value * log10(max(findings, 1)))
        lost = (p < alpha) & (alpha <= their_p)
        turned = (np.maximum(p, their_p) < alpha) & (own.sign[at] * theirs.sign[their_at] < 0)
        missed = _were_missed(question, p, their_p, other, strength, alpha)
        slight = lost & (their_p < line)
        if strength is Strength.WEAK:
            slight |= missed & (their_p > alpha / 2)
        grave = (lost | turned | missed) & ~slight
        for changes, chosen in ((found.overturned, grave), (found.borderline, slight)):
            rows = (column[chosen].tolist() for column in (own.keys[at], p, their_p))
            changes += [Changed(question, own, *row) for row in zip(*rows, strict=True)]
    # Terms first; then false findings before missed ones, each with the greatest change first.
    found.overturned.sort(
        key=lambda c: (not c.question.is_overall, c.p >= alpha, -abs(c.other_p - c.p))
    )
    return found


def _answers(ask: Callable[[Question], Answers], question: Question) -> Answers:
    """Return the answers to a question; none if it is refused, which `weighed` then says."""
    try:
        return ask(question)
    except GroupwiseError:
        return NO_ANSWERS


def _is_worth_asking(own: Answers, alpha: float, strength: Strength) -> bool:
    """Return whether any of these claims could be overturned by evidence of this strength."""
    return bool((own.p < alpha).any() if strength.is_faint else own)


def _were_missed(
    question: Question, p: Array, their_p: Array, other: Analysis, strength: Strength, alpha: float
) -> Array:
    """Return where the flaw has hidden an effect that the sensitivity analysis finds."""
    if strength.is_faint or (other.is_weaker and not question.is_overall):
        return np.zeros(p.size, dtype=bool)
    if question.is_overall:
        return np.asarray((their_p < alpha) & (alpha <= p))
    return np.asarray((p >= _NOT_NEAR * alpha) & (their_p < _PLAIN * alpha))


def changes_in_words(changes: Sequence[Changed], alpha: float) -> str:
    """Return the first few changed claims as clauses, and the number of the others."""
    words = listed(each.in_words(alpha) for each in changes[:_NAMED])
    if others := len(changes[_NAMED:]):
        words += (
            f"; {counted(others, 'other conclusion')} {'changes' if others == 1 else 'change'} too"
        )
    return words


def weighed(concern: Concern, claims: Claims, others: Sequence[Analysis]) -> list[Failed]:
    """Weigh a flaw by the sensitivity analyses `others`.

    It is a doubt if one of them overturns a claim, or if none can test what it threatens. It is a
    caution if only borderline findings go, and otherwise for information. A faint flaw is
    mentioned only as a doubt.
    """
    alpha, is_faint = claims.fit.options.alpha, concern.strength.is_faint
    questions = [
        question
        for question in claims.about(concern.terms)
        if _is_worth_asking(_answers(claims.answers, question), alpha, concern.strength)
    ]
    if not questions:
        return []

    def failed(severity: Severity, outcome: str, terms: Sequence[str]) -> Failed:
        words = " ".join(
            filter(None, [f"{capitalised(concern.finding)}.", concern.meaning, outcome])
        )
        changes = tuple(change for other in others for change in other.changes)
        offered = () if severity is Severity.INFO else changes
        return Failed(concern, Note(concern.code, words, severity, tuple(terms), None, offered))

    comparisons = []
    for other in others:
        comparison = compared(claims, questions, other, concern.strength)
        if comparison.overturned and other.fit and has_not_converged(other.fit.notes):
            continue
        if comparison.overturned:
            outcome = (
                f"{capitalised(other.in_words)}, {changes_in_words(comparison.overturned, alpha)}."
            )
            return [replace(failed(Severity.DOUBT, outcome, comparison.terms), overturning=other)]
        comparisons.append(comparison)
    answered = [question for each in comparisons for question in each.answered]
    if unchecked := list(_unchecked(claims, questions, answered, concern.strength)):
        names = list(dict.fromkeys(question.term for question in unchecked))
        what = "test" if unchecked[0].is_overall else "comparison"
        outcome = f"There is no other {what} of {listed(names)} here to check it by."
        return [failed(Severity.DOUBT, outcome, names)]
    if is_faint or not answered:
        return []
    terms = list(dict.fromkeys(question.term for question in answered))
    for other, comparison in zip(others, comparisons, strict=True):
        if comparison.borderline and not other.is_weaker:
            lost = changes_in_words(comparison.borderline, alpha)
            outcome = f"Only borderline findings depend on it: {other.in_words}, {lost}."
            return [failed(Severity.CAUTION, outcome, terms)]
    same = "much the same" if any(each.borderline for each in comparisons) else "the same"
    what = "conclusions" if len(set(answered)) == len(questions) else "overall conclusions"
    outcome = f"{capitalised(listed(other.in_words for other in others))} the {what} are {same}."
    return [failed(Severity.INFO, outcome, terms)]


def _unchecked(
    claims: Claims, questions: Sequence[Question], answered: Sequence[Question], strength: Strength
) -> Iterator[Question]:
    """Yield the questions that are in doubt because no sensitivity analysis answered them.

    Where some were answered, only findings are at stake: those of a term, or under strong evidence
    those of a pair or contrast too.
    """
    alpha, is_sure = claims.fit.options.alpha, strength.is_sure
    for question in questions:
        if question in answered or not (question.is_overall or is_sure):
            continue
        has_finding = (claims.answers(question).p < alpha).any()
        if has_finding or (question.is_overall and not answered):
            yield question
