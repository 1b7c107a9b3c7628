"""The formulas for a table, best first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from groupwise.analyses.suggest.proposals import Plan, Proposal
from groupwise.analyses.suggest.roles import Guess, Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.variants import simpler, variants
from groupwise.errors import BadInputError, GroupwiseError
from groupwise.reading.hints import Hint

#: Each is fitted before it is offered, and nobody reads a longer list.
MOST_CANDIDATES = 15
_ONE_GROUP = (
    "No column is a treatment or group, with each of its names on several rows. To describe one "
    "group, or test it against a value, give report or ttest a formula such as 'y ~ 1'."
)
_UNITS = (Hint.PLOT, Hint.SUBJECT, Hint.PLACE, Hint.BLOCK)


@dataclass(frozen=True)
class Suggested:
    """What the search for formulas found, or why it found none."""

    #: The roles in the first proposal.
    roles: Roles
    proposals: list[Proposal]
    #: The number of candidate designs that were not tried.
    left_off: int = 0
    #: Why a candidate design was left out, if any was.
    refusal: str = ""


def suggested(survey: Survey, guesses: Mapping[str, Guess], told: bool) -> Suggested:
    """Return the proposals that run, best first. `told` says that the user named the response."""
    guessed = {name: guess.role for name, guess in guesses.items()}
    found = first = _of_roles(survey, guessed, MOST_CANDIDATES)
    for roles in simpler(survey, guessed):
        if not found.proposals:
            found = _of_roles(survey, roles, MOST_CANDIDATES)
    if not found.proposals:
        return first
    proposals = list(found.proposals)
    settled = {name: replace(guess, role=found.roles[name]) for name, guess in guesses.items()}
    for roles, answer in variants(survey, settled, told):
        for other in _of_roles(survey, roles, 1).proposals:
            proposals.append(replace(other, answers=(answer, *other.answers)))
    distinct: dict[str, Proposal] = {}
    for proposal in proposals:
        distinct.setdefault(proposal.formula + str(proposal.options), proposal)
    return replace(found, proposals=list(distinct.values()))


def _of_roles(survey: Survey, roles: Roles, most: int) -> Suggested:
    try:
        plan = Plan(survey, roles)
        if not plan.candidates[0].factors and not playing(roles, Role.COVARIATE):
            raise BadInputError(_ONE_GROUP)
    except GroupwiseError as error:
        return Suggested(roles, [], refusal=str(error))
    tried = list(islice(plan.proposals(), most))
    good = [proposal for proposal in tried if not (proposal.refusal or proposal.reading)]
    refusal = next((proposal.refusal for proposal in tried if proposal.refusal), "")
    return Suggested(roles, good, len(plan.candidates) - len(tried), refusal)


def lone_units(survey: Survey, roles: Roles) -> Iterator[tuple[str, str]]:
    """Yield each unit that is alone in its treatment, as one tank to a diet, with that factor."""
    for unit in playing(roles, Role.UNUSED):
        for factor in playing(roles, Role.FACTOR):
            if not survey[unit].hinted(*_UNITS) or survey[unit].missing:
                continue
            if survey[unit].levels == survey.count(factor) == survey.count(unit, factor):
                yield unit, factor
