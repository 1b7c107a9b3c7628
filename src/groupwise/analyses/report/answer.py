"""The answer: the conclusion, its doubts, and then the evidence in a few plain paragraphs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from groupwise.analyses.report.conclusion import conclusion
from groupwise.analyses.report.design_words import design_in_words
from groupwise.analyses.report.difference_words import differences_in_words
from groupwise.analyses.report.judgement import Judgement
from groupwise.analyses.report.other_analyses import interaction_with_trials
from groupwise.analyses.report.term_words import TermWords
from groupwise.analyses.report.trends import Trend
from groupwise.analyses.report.trust import whether_to_trust
from groupwise.analyses.report.verdict import Verdict
from groupwise.checks.reporting_limits import has_several_limits
from groupwise.checks.spread import gross_spread_in_words
from groupwise.errors import capitalised, listed
from groupwise.findings import Note, Severity
from groupwise.findings.notes import doubts_in, gravest_first, touching
from groupwise.findings.numbers import p_phrase
from groupwise.fits.base import Fit
from groupwise.fits.precision import gain_from_field
from groupwise.request.procedures import BASIS_WORDS


@dataclass(frozen=True)
class Answer:
    """The report's opening text: the conclusion, and what supports or qualifies it."""

    #: The first is the chief finding, and the last says whether to trust it.
    sentences: list[str]
    doubts: list[Note]
    #: The design, the tests and the differences, as paragraphs.
    evidence: list[str]
    #: Those that touch the answer. The rest are among the report's notes.
    cautions: list[Note]

    @property
    def paragraphs(self) -> list[str]:
        """The first page's answer and notes as text, in the order of reading."""
        return [" ".join(self.sentences), *map(str, self.doubts + self.cautions)]


def answer_of(judgement: Judgement, verdict: Verdict, trends: Mapping[str, Trend]) -> Answer:
    """Put the judgement and the verdict into words. `trends` is keyed by the factor's name."""
    answering = judgement.answering
    fit, split = answering.fit, _disagreements(judgement, verdict)
    evidence = [_setting(judgement), _effects(fit), _on_disagreements(judgement, verdict, split)]
    for compared in answering.each:
        if compared.name in trends:
            evidence.append(trends[compared.name].words)
        said = differences_in_words(compared, fit.p.get(compared.name, np.nan))
        is_one_test = judgement.two_group_test and compared.test == fit.usual_test
        evidence.append(
            said.replace(compared.findings.title, judgement.two_group_test) if is_one_test else said
        )
    relevant = list(judgement.notes)
    relevant += [note for test in verdict.tests[fit.basis].values() for note in test.notes]
    doubts = doubts_in(judgement.notes)
    relevant = gravest_first(doubts + touching(relevant, fit.terms_of_interest))
    cautions = [note for note in relevant if note.severity is Severity.CAUTION]
    trust = whether_to_trust(judgement, [BASIS_WORDS[basis] for basis in split], cautions)
    is_doubted = any(note.code == "unequal-variances" for note in doubts)  # and so said already
    sentences = [
        *conclusion(judgement, trends),
        "" if is_doubted else gross_spread_in_words(fit),
        interaction_with_trials(judgement.lead),
        gain_from_field(fit),
        trust,
    ]
    return Answer(
        list(filter(None, sentences)), doubts, list(dict.fromkeys(filter(None, evidence))), cautions
    )


def _setting(judgement: Judgement) -> str:
    """Return the paragraph on the design, the number of values and any non-detects."""
    sample, limits = judgement.sample, judgement.sample.censoring
    words = (
        f"The design is {design_in_words(judgement.lead)}: "
        f"{sample.layout.total:,} values of {sample.response.label}."
    )
    if limits is None:
        return words
    which = (
        f"the most inclusive is {limits.labels}" if has_several_limits(sample) else limits.labels
    )
    return (
        f"{words} Ranks lead, as {np.count_nonzero(limits.beyond):,} of the values are given only "
        f"as beyond a reporting limit ({which})."
    )


def _effects(fit: Fit) -> str:
    """Return the paragraph that sorts the terms into significant, not shown and untested."""
    words = TermWords(fit)

    def with_p(names: list[str], joiner: str) -> str:
        return listed((f"{words.named(n)} ({p_phrase(fit.p[n])})" for n in names), 8, joiner)

    mains = [name for name in words.found if len(words.sides(name)) == 1]
    interactions = [name for name in words.found if name not in mains]
    clauses = []
    factors = [name for name in mains if words.term(name)]
    covariates = [name for name in mains if name not in factors]
    if factors:
        clauses.append(f"{fit.sample.response.label} differs by {with_p(factors, 'and')}.")
    if covariates:
        clauses.append(f"the response changes with {with_p(covariates, 'and')}.")
    if len(interactions) > 2:
        named = (f"{name} ({p_phrase(fit.p[name])})" for name in interactions)
        clauses.append(f"effects depend on each other, in the interactions {listed(named)}.")
    else:
        for name in interactions:
            first, *others = words.sides(name)
            p = p_phrase(fit.p[name])
            clauses.append(f"the effect of {first} depends on {listed(others)} ({p}).")
    if words.unproven:
        alone = [name for name in words.unproven if len(words.sides(name)) == 1]
        joint = [
            f"{name} ({p_phrase(fit.p[name])})" for name in words.unproven if name not in alone
        ]
        averaged = any(name in words.factors(interactions) for name in alone)
        lacking = []
        if alone:
            lacking.append(
                f"an {'overall effect' if averaged else 'effect'} of {with_p(alone, 'or')}"
            )
        if joint:
            lacking.append(f"an interaction {listed(joint, 4, 'or')}")
        shown = ", or ".join(lacking)
        clauses.append(f"the data do not show {shown}, which does not prove that there is none.")
    if words.untested:
        untested = listed(map(words.named, words.untested), 8, "or")
        clauses.append(f"there is no valid test of {untested} {fit.in_words}.")
    if not clauses:
        return ""
    first_clause, *rest = clauses
    opening = f"Judged {fit.in_words} at alpha {fit.options.alpha:g}, {first_clause}"
    return " ".join([opening, *map(capitalised, rest)])


def _disagreements(judgement: Judgement, verdict: Verdict) -> dict[str, list[str]]:
    """Return, by basis, the terms whose significance differs from the answer's.

    A test that had no power to agree does not count.
    """
    fit, alpha = judgement.answering.fit, judgement.options.alpha
    split = {}
    for basis, tests in verdict.tests.items():
        names = [
            name
            for name, p in TermWords(fit).p.items()
            if name in tests
            and not tests[name].powerless
            and not np.isnan([p, tests[name].p]).any()
            and (p < alpha) != (tests[name].p < alpha)
        ]
        if names and basis != fit.basis:
            split[basis] = names
    return split


def _on_disagreements(judgement: Judgement, verdict: Verdict, split: dict[str, list[str]]) -> str:
    """Return the paragraph on where means, ranks and ranges disagree, and the likely reason."""
    fit = judgement.answering.fit
    words, sentences = TermWords(fit), []
    for basis, names in split.items():
        other, tests = BASIS_WORDS[basis], verdict.tests[basis]
        about = listed(f"{words.named(n)} ({p_phrase(tests[n].p)} by {other})" for n in names)
        sentences.append(
            f"{capitalised(BASIS_WORDS[fit.basis])} and {other} disagree about {about}."
        )
    doubted = doubts_in(judgement.notes)
    unexplained = {n for names in split.values() for n in names if not touching(doubted, [n])}
    if unexplained:
        sentences.append(_likely_reason(judgement, sorted(unexplained)))
    if fit.basis != "rank":
        powerless = [
            t for n, t in verdict.tests["rank"].items() if t.powerless and n in words.found
        ]
        sentences += [note.message for test in powerless[:1] for note in test.notes[:1]]
    return " ".join(sentences)


def _likely_reason(judgement: Judgement, names: list[str]) -> str:
    """Return a sentence on why the bases may disagree about these terms."""
    fit, departures = judgement.answering.fit, judgement.checked.departures
    words = TermWords(fit)
    findings = [departure.concern.finding for _, departure in departures if not departure.slight]
    if findings:
        return f"A likely reason is that {listed(findings)}."
    if all(words.partners((name,)) for name in names):
        return (
            "Where factors interact, a main effect averages unlike effects, which each test "
            "weighs in its own way: rely on the comparisons below."
        )
    # A judgement: at alpha 0.05, a p between 0.005 and 0.2 counts as borderline.
    if all(0.1 < fit.p[name] / fit.options.alpha < 4 for name in names):
        return "No check explains it, so treat that evidence as borderline."
    return "No check explains it. The tests differ in power, and in how they weigh the data."
