"""Whether a design is a series of trials, as over sites or years, and which terms belong to it."""

from groupwise.model.design.structure import Design
from groupwise.reading.hints import Hint, hints_in
from groupwise.request.formula import Term


def across_trials(design: Design) -> list[Term]:
    """Return the random terms in which treatments meet trials, such as 'variety:site'.

    Such a term is no kind of plot. A trial holds its own blocks, or is named like a site or year.
    """
    treatments, count = set(design.treatment_factors), design.layout.count
    groupings = [term for term in design.terms if treatments.isdisjoint(term)]
    found = []
    for term in design.random_terms:
        own, trial = treatments & set(term), trials_in(design, term)
        if not (own and trial) or count(term) <= max(count(trial), count(own)):
            continue
        holds_blocks = any(
            count(trial) < count(block) == count({*block, *trial}) < count({*block, *own})
            for block in groupings
        )
        if holds_blocks or all(hints_in(name) & {Hint.PLACE, Hint.YEAR} for name in trial):
            found.append(term)
    return found


def trials_in(design: Design, term: Term) -> Term:
    """Return the factors of a term that are no treatments."""
    return tuple(name for name in term if name not in design.treatment_factors)


def trial_factors(design: Design) -> Term:
    """Return the factors that tell the trials of a series apart; none for any other design."""
    return design.formula.term(n for t in across_trials(design) for n in trials_in(design, t))
