"""The ways to allow for where each plot lies in the field."""

from dataclasses import replace

from groupwise.analyses.suggest.candidate import CandidateDesign
from groupwise.analyses.suggest.roles import Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import BadInputError, listed
from groupwise.reading.hints import Hint
from groupwise.request.formula import Term

#: Fewer rows or columns say too little of a variance or a correlation.
_FEWEST_LINES = 3
#: From so many, a replicate is seldom uniform, and its rows and columns are worth their df.
_MANY_ENTRIES = 20


def placed(survey: Survey, candidate: CandidateDesign, roles: Roles) -> list[CandidateDesign]:
    """Return a design as it is, with random rows and columns, and with `field()`, best first."""
    rows, columns = playing(roles, Role.ROW), playing(roles, Role.COLUMN)
    if len(rows) > 1 or len(columns) > 1:
        raise BadInputError("Choose at most one column as the plot's row, and one as its column.")
    axes = (*rows, *columns)
    if not axes or not candidate.factors:
        return [candidate]
    if len(axes) == 1:  # the other may serve as a block
        axes += tuple(name for name in candidate.blocks if survey[name].hinted(Hint.POSITION))[:1]
        axes = axes if rows else axes[::-1]
    question = f"Should the analysis allow for where the plots lie, by {listed(axes)}?"
    found = [candidate.given(question, "No: the design as it was randomised is enough")]
    frame = _frame(survey, candidate, axes)
    if lines := _lines(survey, candidate, frame, axes):
        found.append(
            replace(candidate, lines=lines).given(
                question,
                "Yes: rows and columns are blocks too, taken as random",
                f"with random effects of {listed([term[-1] for term in lines])}",
            )
        )
        is_planned = _is_row_column(survey, candidate, axes) or _is_latin(survey, candidate, axes)
        if len(lines) == 2 and is_planned:
            found.reverse()
    if len(axes) == 2 and _is_one_field(survey, candidate, axes):
        found.append(
            replace(candidate, field=axes).given(
                question,
                "Yes: plots near each other are alike",
                "with a trend across the field",
            )
        )
    return found if len(found) > 1 else [candidate]


def _frame(survey: Survey, candidate: CandidateDesign, axes: Term) -> Term:
    """Return the columns within which rows and columns count: trials, and replicates if square."""
    replicate = (*candidate.trials, *candidate.blocks[:1])
    spans = [survey.count(*replicate, name) / survey.count(*replicate) for name in axes]
    anew = survey.count(*replicate, *axes) > survey.count(*candidate.trials, *axes) + 1
    if len(axes) == 2 and (min(spans) > 1.5 or anew):
        return replicate
    return candidate.trials


def _lines(survey: Survey, candidate: CandidateDesign, frame: Term, axes: Term) -> tuple[Term, ...]:
    """Return the terms of the rows and columns, but for any that the design has already."""
    unit, factors = candidate.unit, candidate.factors
    taken = [unit[:size] for size in range(len(unit) + 1)]
    taken += [(*candidate.trials, name) for name in (*candidate.blocks, *factors)]
    taken += [(*unit, *factors), factors, *((*unit, name) for name in candidate.strips)]
    own = () if candidate.series != "apart" else candidate.trials
    terms = []
    for term in ((*frame, name) for name in axes):
        known = any(survey.same_groups(term, other) for other in taken)
        if survey.count(*term) >= _FEWEST_LINES and survey.replicated(*term) and not known:
            terms.append(tuple(name for name in term if name not in own))
    return tuple(terms)


def _is_row_column(survey: Survey, candidate: CandidateDesign, axes: Term) -> bool:
    """Whether each replicate is a grid of its own, or is too large to be uniform."""
    factors = candidate.factors
    if len(candidate.blocks) > 1 or len(factors) > 1 or candidate.strata or candidate.subsamples:
        return False
    unit = candidate.unit
    anew = survey.count(*unit, *axes) > survey.count(*candidate.trials, *axes) + 1
    is_grid = min(survey.count(*unit, name) for name in axes) > 2.8 * survey.count(*unit)
    large = survey.count(*factors) >= _MANY_ENTRIES or (bool(candidate.blocks) and is_grid)
    return anew or (large and survey.replicated(*factors))


def _is_latin(survey: Survey, candidate: CandidateDesign, axes: Term) -> bool:
    """Whether each row and each column of every block holds each level of each factor."""
    unit, factors = candidate.unit, candidate.factors
    held = (survey.share_held(unit, [axis], [name]) for axis in axes for name in factors)
    return min(survey.count(name) for name in factors) > 2 and min(held) > 0.95


def _is_one_field(survey: Survey, candidate: CandidateDesign, axes: Term) -> bool:
    """Whether the rows and columns are whole numbers that give each row of data its own place."""
    apart = candidate.trials if candidate.series == "apart" else ()
    numbered = all(survey[name].whole and survey.count(name) > 1 for name in axes)
    return numbered and survey.sizes([*apart, *axes]).max(initial=0) == 1
