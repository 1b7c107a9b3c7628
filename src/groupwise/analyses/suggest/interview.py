"""The open questions one after another, for a front end that can ask them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from groupwise.analyses.suggest.candidate import Answer, CandidateDesign
from groupwise.analyses.suggest.proposals import Plan, Proposal
from groupwise.analyses.suggest.roles import Roles
from groupwise.analyses.suggest.studies import STUDIES, study_proposals
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import listed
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
    plan = Plan(survey, roles)
    questions, candidate = _asked(plan.candidates, agrees)
    proposal = plan.proposal(candidate)
    if analysis == "tabulate" and all(question.chosen for question in questions):
        more, proposal = _asked(_tables(proposal, candidate.factors), agrees)
        questions += more
    return questions, proposal


def _tables(proposal: Proposal, factors: Term) -> list[Proposal]:
    """Return a proposal for each term whose levels could be the rows of a table."""
    if len(factors) == 1:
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
    study = analysis in STUDIES
    found = study_proposals(survey, roles, analysis) if study else Plan(survey, roles).proposals()
    for proposal in found:
        if proposal.formula == formula and not proposal.options:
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
