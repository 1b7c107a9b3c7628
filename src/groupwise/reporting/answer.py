"""The report's opening: a few plain sentences that say what was found and what to doubt."""

from collections.abc import Sequence

import numpy as np

from groupwise.checks.advice import Checks
from groupwise.data.sample import Sample
from groupwise.errors import listed
from groupwise.findings import Note
from groupwise.findings.numbers import p_phrase
from groupwise.formula import Term, term_name
from groupwise.model.design import Design
from groupwise.model.linear import LinearModel
from groupwise.options import Options
from groupwise.procedures import FAMILY_WORDS
from groupwise.reporting.comparisons import Compared
from groupwise.reporting.design_words import design_in_words
from groupwise.reporting.difference_words import differences_in_words
from groupwise.reporting.verdict import Verdict

#: Notes on the data that belong in the answer.
_DOUBTS = (
    "missing",
    "level-case",
    "summary-level",
    "numeric-factor",
    "filled-down",
    "blank-levels",
)
#: Notes on the verdict that may account for a disagreement.
_EXPLANATIONS = ("too-few-for-ranks", "range-error")


def factors_in_words(design: Design) -> str:
    return listed(design.formula.treatments, 4, "or")


def sentences(
    sample: Sample,
    design: Design,
    options: Options,
    verdict: Verdict,
    compared: Sequence[Compared],
    notes: Sequence[Note],
    checks: Checks | None,
) -> list[str]:
    """A paragraph each."""
    disagreement = _disagreement(design, options, verdict, checks)
    lead = verdict.p[options.method]
    paragraphs = [
        _setting(sample, design),
        _effects(sample, design, options, verdict),
        disagreement,
        *(differences_in_words(sample, each, lead.get(each.factor, np.nan)) for each in compared),
        *(note.message for note in notes if note.code in ("no-comparison", "untested-df")),
        _doubts(sample, options, None if disagreement else checks),
    ]
    return list(dict.fromkeys(filter(None, paragraphs)))


def _setting(sample: Sample, design: Design) -> str:
    balance = "balanced" if LinearModel.of(design).balanced else "unbalanced"
    words = (
        f"The design is {design_in_words(design)}: "
        f"{sample.layout.total:,} values of {sample.response.label}, {balance}."
    )
    if sample.censoring is None:
        return words
    return (
        f"{words} Ranks lead, as {np.count_nonzero(sample.censoring.beyond):,} of the values are "
        f"given only as beyond a reporting limit ({sample.censoring.labels})."
    )


def _of_interest(design: Design) -> list[Term]:
    aside = design.formula.block_terms + design.formula.error_terms
    return [term for term in design.terms if term not in aside]


def _named(design: Design, term: Term) -> str:
    crossed = design.nesting.crossed_in(term)
    name = (
        f"the interaction of {listed(crossed)}"
        if design.is_interaction(term)
        else term_name(crossed)
    )
    outer = [factor for factor in term if factor not in crossed]
    return name + f" within {listed(outer)}" * bool(outer)


def _effects(sample: Sample, design: Design, options: Options, verdict: Verdict) -> str:
    p = {term: verdict.p[options.method][term] for term in _of_interest(design)}
    family = FAMILY_WORDS[options.method]

    def those(chosen: list[Term], joiner: str) -> str:
        return listed((f"{_named(design, t)} ({p_phrase(p[t])})" for t in chosen), 8, joiner)

    found = [term for term in p if p[term] < options.alpha]
    mains = [term for term in found if not design.is_interaction(term)]
    unproven = [term for term in p if p[term] >= options.alpha]
    untested = [_named(design, term) for term in p if np.isnan(p[term])]
    clauses = [f"{sample.response.label} differs by {those(mains, 'and')}."] * bool(mains)
    for term in (term for term in found if term not in mains):
        first, *others = design.nesting.crossed_in(term)
        clauses.append(f"the effect of {first} depends on {listed(others)} ({p_phrase(p[term])}).")
    if unproven:
        clauses.append(
            f"the data do not show an effect of {those(unproven, 'or')}, "
            "which does not prove that there is none."
        )
    if untested:
        clauses.append(f"there is no valid test of {listed(untested, 8, 'or')} by {family}.")
    if options.method == "rank":
        clauses += [note.message for note in verdict.notes if note.code == "too-few-for-ranks"]
    first, *rest = clauses or ["nothing can be tested."]
    opening = f"Judged by {family} at alpha {options.alpha:g}, {first}"
    return " ".join([opening, *(clause[0].upper() + clause[1:] for clause in rest)])


def _disagreement(design: Design, options: Options, verdict: Verdict, checks: Checks | None) -> str:
    lead, leader = verdict.p[options.method], FAMILY_WORDS[options.method]
    words = []
    for family, p in verdict.p.items():
        other = FAMILY_WORDS[family]
        split = [
            f"{_named(design, term)} ({p_phrase(p[term])} by {other})"
            for term in _of_interest(design)
            if (p[term] - options.alpha) * (lead[term] - options.alpha) < 0
        ]
        words += [f"{leader.capitalize()} and {other} disagree about {listed(split)}."] * bool(
            split
        )
    if not words or checks is None:
        return ""
    explained = [note.message for note in verdict.notes if note.code in _EXPLANATIONS]
    if explained:
        words += explained if options.method != "rank" else []
        if not checks.serious or _too_few(verdict):
            return " ".join(words)
    interacting = [t for t in design.treatment_terms if design.is_interaction(t)]
    if not checks.serious and any(verdict.p["mean"][t] < options.alpha for t in interacting):
        words.append(
            "The checks find no fault. Where factors interact, a main effect averages unlike "
            "effects, which each family weighs in its own way: rely on the comparisons below."
        )
        return " ".join(words)
    if not checks.serious:
        words.append(
            "The checks find no fault to explain it. The tests differ in power, "
            "so treat that evidence as borderline."
        )
        return " ".join(words)
    words.append(f"The likely reason is that {listed(c.finding for c in checks.serious)}.")
    if any(concern.code in ("non-normal", "outliers") for concern in checks.serious):
        words.append(
            "Extreme values swell the error of means and ranges but barely move ranks, so the "
            "ranks deserve more trust"
            + (": method 'rank' lets them lead." if options.method != "rank" else ".")
        )
    return " ".join(filter(None, [*words, checks.cure]))


def _too_few(verdict: Verdict) -> bool:
    return any(note.code == "too-few-for-ranks" for note in verdict.notes)


def _doubts(sample: Sample, options: Options, checks: Checks | None) -> str:
    words = [note.message for note in sample.notes if note.code in _DOUBTS]
    if checks is not None and checks.serious:
        findings = listed(concern.finding for concern in checks.serious)
        if options.method == "rank":
            words.append(f"The checks of the F tests find that {findings}.")
        else:
            words += [f"Take care: {findings}.", checks.cure or str(checks.serious[0].remedy)]
    elif checks is not None:
        words.append(checks.notes()[0].message)
    return " ".join(words)
