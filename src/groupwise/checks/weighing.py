"""A failed check is not yet a doubt: run the sounder analysis, and see whether it agrees."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.compare import told_apart
from groupwise.errors import GroupwiseError, capitalised, counted, listed
from groupwise.findings import Change, Note, Severity
from groupwise.findings.numbers import p_phrase
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted
from groupwise.request.formula import Term, term_name
from groupwise.request.procedures import PROCEDURES

#: Evidence this strong is no accident, so a difference that it takes away counts as well.
STRONG = 1e-3
_MOST_LEVELS_IN_PAIRS = 400


@dataclass(frozen=True)
class Sounder:
    """An analysis that does not rest on the assumption in question."""

    #: Such as "by ranks".
    in_words: str
    #: By the term's name; NaN or absent where it has no test.
    p: Mapping[str, float]
    #: The ways to ask for it, best first.
    changes: tuple[Change, ...] = ()
    fit: Fit | None = None


def sounder(in_words: str, make: Callable[[], Fit], *changes: Change) -> list[Sounder]:
    """That fit, or nothing if it refuses these data."""
    try:
        fit = make()
        return [Sounder(in_words, fit.p, changes, fit)]
    except GroupwiseError:
        return []


def without_rows(fit: Fit, rows: Sequence[int]) -> list[Sounder]:
    words = "without it" if len(rows) == 1 else "without them"
    return sounder(words, lambda: refitted(fit, fit.sample.without(rows)))


def with_random(fit: Fit, name: str) -> list[Sounder]:
    random = (*fit.design.random_factors, name)
    options, change = replace(fit.options, random=random), Change(options={"random": random})
    return sounder(f"with {name} random", lambda: refitted(fit, fit.sample, options), change)


@dataclass(frozen=True)
class Concern:
    code: str
    #: A clause, such as "the residuals are strongly skewed".
    finding: str
    #: The names of the terms whose tests it threatens.
    terms: Sequence[str]
    #: A sentence on what that means for the reader.
    meaning: str = ""
    #: The evidence alone is too weak to speak of. It counts only if it takes a finding away.
    faint: bool = False
    #: It counts also if it only changes which pairs differ.
    in_pairs: bool = False
    #: The first analysis is plainly invalid, and the answer is to come from the sounder one.
    supersedes: bool = False


@dataclass(frozen=True)
class Weighed:
    concern: Concern
    note: Note
    #: The analysis that overturned a conclusion, if one did.
    overturning: Sounder | None = None


def weighed(concern: Concern, fit: Fit, others: Sequence[Sounder]) -> list[Weighed]:
    """A doubt if a sounder analysis overturns a conclusion, or there is none; else a caution."""
    alpha = fit.options.alpha
    tested = [name for name in concern.terms if not np.isnan(fit.p.get(name, np.nan))]
    found = [name for name in tested if fit.p[name] < alpha]
    at_stake = found if concern.faint else tested
    if not at_stake:
        return []

    def noted(severity: Severity, outcome: str, terms: Sequence[str]) -> Note:
        changes = tuple(change for other in others for change in other.changes)
        words = [f"{capitalised(concern.finding)}.", concern.meaning, outcome]
        note = Note(concern.code, " ".join(filter(None, words)), severity, tuple(terms))
        worth_a_remedy = severity is Severity.DOUBT or concern.in_pairs
        return replace(note, _changes=changes) if worth_a_remedy else note

    for other in others:
        outcome, terms = _overturned(fit, other, at_stake)
        if not terms and concern.in_pairs:
            outcome, terms = _pairs_lost(fit, other, found)
        if terms:
            return [Weighed(concern, noted(Severity.DOUBT, outcome, terms), other)]
    confirmed = [n for n in at_stake if any(not np.isnan(o.p.get(n, np.nan)) for o in others)]
    unconfirmed = [name for name in (found if confirmed else at_stake) if name not in confirmed]
    if unconfirmed:
        outcome = f"There is no sounder test of {listed(unconfirmed)} here to check it by."
        return [Weighed(concern, noted(Severity.DOUBT, outcome, unconfirmed))]
    if concern.faint:
        return []
    ways = listed(other.in_words for other in others)
    outcome = f"{capitalised(ways)} the overall tests reach the same conclusions."
    return [Weighed(concern, noted(Severity.CAUTION, outcome, confirmed))]


def _overturned(fit: Fit, other: Sounder, names: Sequence[str]) -> tuple[str, list[str]]:
    alpha = fit.options.alpha
    both = [name for name in names if not np.isnan(other.p.get(name, np.nan))]
    changed = [name for name in both if (fit.p[name] < alpha) != (other.p[name] < alpha)]
    clauses = (
        f"{name} is {'significant' if other.p[name] < alpha else 'not significant'} "
        f"({p_phrase(other.p[name])}, in place of {p_phrase(fit.p[name])})"
        for name in changed
    )
    return f"{capitalised(other.in_words)}, {listed(clauses, 4)}.", changed


def _pairs_lost(fit: Fit, other: Sounder, names: Sequence[str]) -> tuple[str, list[str]]:
    if other.fit is None or other.fit.basis != fit.basis:
        return "", []
    design = fit.design
    found = [term for term in design.treatment_terms if term_name(term) in names]
    interactions = list(filter(design.is_interaction, found))
    for term in found:
        # Where factors interact, nothing is concluded from the pairs of their averages.
        interacts = any(set(term) <= set(each) for each in interactions)
        if interacts or not 2 < design.layout.count(term) <= _MOST_LEVELS_IN_PAIRS:
            continue
        try:
            lost = np.triu(_differing(fit, term) & ~_differing(other.fit, term)).sum()
        except GroupwiseError:
            continue
        if lost:
            pairs = f"{counted(lost, 'pair')} of {term_name(term)}"
            words = f"{capitalised(other.in_words)}, {pairs} can no longer be told apart."
            return words, [term_name(term)]
    return "", []


def _differing(fit: Fit, term: Term) -> Array:
    procedure = PROCEDURES[fit.usual_test]
    (family,) = fit.means(term, (), procedure).families
    return told_apart(family.estimates, procedure, fit.options.alpha)
