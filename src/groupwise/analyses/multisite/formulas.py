"""The model of a series, written from the formula of one trial.

Treatments are fixed. Random are the sites and years, each treatment term's interaction with them,
and the blocks and plots within each trial. Patterson (1997), in Statistical Methods for Plant
Variety Evaluation, 139-161.
"""

from dataclasses import replace

from groupwise.data.cells import Layout
from groupwise.findings import Change
from groupwise.request.formula import Formula, Term, parse
from groupwise.request.formula.editing import with_errors, written_term


def environments(across: Term) -> list[Term]:
    """Return each of the columns that tell trials apart and, for two, their interaction."""
    return list(dict.fromkeys([*((name,) for name in across), across]))


def treatment_terms(trial: Formula) -> list[Term]:
    return [term for term in trial.terms if term not in trial.block_terms + trial.error_terms]


def series_formula(trial: Formula, layout: Layout, across: Term, kinds: list[Term]) -> Formula:
    """Return the formula of the series, in which treatments vary with each of `kinds` of trial.

    A random term is left out if it groups the rows as an earlier one does, if it has one row for
    each level and so is the residual, or if each treatment lies in only one of its levels.
    """
    fixed = treatment_terms(trial)
    wanted = [
        *kinds,
        *(term + kind for term in fixed for kind in kinds),
        *(term + across for term in trial.terms if term not in fixed),
    ]
    random: list[Term] = []
    for term in wanted:
        is_repeat = any(groups_alike(layout, term, earlier) for earlier in random)
        is_spanned = any(layout.count(term + each) == layout.count(each) for each in fixed)
        if not (is_repeat or is_spanned or layout.count(term) == layout.total):
            random.append(term)
    right = " + ".join([*map(written_term, fixed), *(f"(1 | {written_term(t)})" for t in random)])
    return replace(
        trial,
        text=trial.with_right_side(right),
        right_side=right,
        terms=(*fixed, *random),
        block_terms=(),
        error_terms=tuple(random),
        asks_for_reml=True,
    )


def groups_alike(layout: Layout, one: Term, other: Term) -> bool:
    """Return whether two terms put the rows in the same groups."""
    return layout.count(one) == layout.count(other) == layout.count(one + other)


def for_one_trial(change: Change, series: Formula, trial: Formula, across: Term) -> Change | None:
    """Return a check's change to the series' formula as one to the trial's; None if it has none."""
    if change.formula is None or change.options:
        return None
    changed = parse(change.formula)
    known = {frozenset(term) for term in series.terms}
    added = [term for term in changed.terms if frozenset(term) not in known]
    if not all(term in changed.error_terms and set(across) < set(term) for term in added):
        return None
    if added:
        trial = with_errors(trial, [trial.term(set(term) - set(across)) for term in added])
    return Change(f"{changed.left_side} ~ {trial.right_side}")
