"""The open questions one after another, for a front end that can ask them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from groupwise.analyses.suggest.candidate import Answer, CandidateDesign
from groupwise.analyses.suggest.dry_run import TWO_GROUPS
from groupwise.analyses.suggest.proposals import Plan, Proposal
from groupwise.analyses.suggest.roles import TREATMENTS, Role, Roles, playing
from groupwise.analyses.suggest.studies import STUDIES, study_proposals, study_roles
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import listed
from groupwise.reading.hints import BLOCKS, Hint
from groupwise.request.formula import Term, term_name

_Option = TypeVar("_Option", CandidateDesign, Proposal)
Agrees = Callable[[Answer], bool]


@dataclass(frozen=True)
class Question:
    """A question about how the data were collected, with its answers and the one chosen."""

    text: str
    answers: Sequence[Answer]
    chosen: Answer | None


def interview(
    survey: Survey, roles: Roles, analysis: str, agrees: Agrees
) -> tuple[list[Question], Proposal]:
    """Return the questions up to the first unanswered one, and the likeliest call that is left."""
    if analysis in STUDIES:
        return _asked(study_proposals(survey, roles, analysis), agrees)
    plan = Plan(survey, roles, analysis)
    questions, candidate = _asked(plan.candidates, agrees)
    proposal = plan.proposal(candidate)
    if analysis == "tabulate" and all(question.chosen for question in questions):
        more, proposal = _asked(_tables(proposal, candidate.factors), agrees)
        questions += more
    return questions, proposal


def roles_for(survey: Survey, roles: Roles, analysis: str) -> Roles:
    """Return the roles for any analysis, given those that were guessed for a report."""
    if analysis in STUDIES:
        return study_roles(survey, roles, analysis)
    if analysis in TWO_GROUPS:
        return _of_two_groups(survey, roles)
    if analysis == "multisite":
        return _of_a_series(survey, roles)
    if analysis == "curve":
        return _of_a_curve(survey, roles)
    return roles


def _of_two_groups(survey: Survey, roles: Roles) -> Roles:
    """One factor is compared, of two levels if there is such; the others make subsets."""
    factors = sorted(playing(roles, *TREATMENTS), key=lambda name: survey[name].levels != 2)
    compared = [] if playing(roles, Role.LEVEL) else factors[:1]
    changed = dict.fromkeys([*factors, *playing(roles, Role.TRIAL)], Role.BY)
    if not playing(roles, Role.BLOCK, Role.UNIT):
        trials = playing(roles, Role.TRIAL)
        if len(trials) == 1 and not survey.replicated(*trials, *factors):
            changed[trials[0]] = Role.BLOCK
    changed |= dict.fromkeys(compared, Role.FACTOR)
    changed |= dict.fromkeys(playing(roles, Role.ROW, Role.COLUMN, Role.COVARIATE), Role.UNUSED)
    return {**roles, **changed, **dict.fromkeys(playing(roles, Role.COUNT), Role.RESPONSE)}


def _of_a_series(survey: Survey, roles: Roles) -> Roles:
    """Trials are told apart by what is named like a site or year, or else by a further label."""
    if playing(roles, Role.TRIAL):
        return roles
    labels = playing(roles, Role.FACTOR, Role.BLOCK, Role.UNIT, Role.BY)
    named = [name for name in labels if survey[name].hinted(Hint.PLACE, Hint.YEAR)]
    factors = playing(roles, Role.FACTOR)
    others = [*factors] if len(factors) > 1 else []
    others += [name for name in playing(roles, Role.BLOCK) if not survey[name].hinted(*BLOCKS)]
    others.sort(key=lambda name: (survey[name].hinted(Hint.TREATMENT), survey[name].levels))
    return {**roles, **dict.fromkeys(named[:2] or others[:1], Role.TRIAL)}


def _of_a_curve(survey: Survey, roles: Roles) -> Roles:
    """The dose is a column of amounts: one that is named so, or else the factor with most."""
    if playing(roles, Role.DOSE):
        return roles
    free = playing(roles, Role.FACTOR, Role.BLOCK, Role.COVARIATE, Role.UNUSED)
    amounts = [name for name in free if survey[name].could_be_dose]
    likely = [name for name in amounts if survey[name].is_dose or roles[name] is Role.FACTOR]
    likely.sort(key=lambda name: (not survey[name].is_dose, -survey[name].levels))
    return {**roles, **dict.fromkeys(likely[:1], Role.DOSE)}


def _tables(proposal: Proposal, factors: Term) -> list[Proposal]:
    """Return a proposal for each term whose levels could be the rows of a table."""
    if len(factors) < 2:
        return [proposal]
    terms = {f"Each {name}": name for name in factors}
    terms[f"Each combination of {listed(factors)}"] = term_name(factors)
    return [
        replace(
            proposal,
            options={**proposal.options, "factor": term},
            answers=(Answer("What should the table have a row for?", words),),
        )
        for words, term in terms.items()
    ]


def answers_for(survey: Survey, roles: Roles, analysis: str, formula: str) -> Sequence[Answer]:
    """Return the answers that lead to this formula, if any do."""
    if analysis in STUDIES:
        found: Iterable[Proposal] = study_proposals(survey, roles, analysis)
    else:
        found = Plan(survey, roles, analysis).proposals()
    for proposal in found:
        if proposal.formula == formula and not proposal.options.keys() - {
            "across",
            "dose",
            "method",
        }:
            return proposal.answers
    return ()


def _asked(left: Sequence[_Option], agrees: Agrees) -> tuple[list[Question], _Option]:
    questions: list[Question] = []
    while len(left) > 1:
        depth = len(questions)
        answers = list(dict.fromkeys(option.answers[depth] for option in left))
        chosen = next(filter(agrees, answers), None)
        questions.append(Question(answers[0].question, answers, chosen))
        if chosen is None:
            break
        left = [option for option in left if option.answers[depth] == chosen]
    return questions, left[0]
