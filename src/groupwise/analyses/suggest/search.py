"""The formulas for a table, best first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from groupwise.analyses.suggest.better import BetterCall
from groupwise.analyses.suggest.candidate import Answer, CandidateDesign
from groupwise.analyses.suggest.guess import Reading, read
from groupwise.analyses.suggest.proposals import Plan, Proposal
from groupwise.analyses.suggest.ranking import Ranked
from groupwise.analyses.suggest.roles import RESPONSES, Guess, Role, Roles, playing
from groupwise.analyses.suggest.studies import study_named, study_proposals, study_roles
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.variants import of_measurements, rivals
from groupwise.errors import BadInputError, GroupwiseError

#: Each is fitted before it is offered, and nobody reads a longer list.
MOST_LAYOUTS = 15
_MOST_RIVALS, _LAYOUTS_OF_A_RIVAL = 4, 4
#: How many responses, and how many assignments for each, are tried before giving up.
_RESPONSES_TRIED, _ASSIGNMENTS_TRIED = 3, 8
#: An assignment so many points below the best is not offered even if nothing better runs.
_FAR = 7
_ONE_GROUP = (
    "No column is a treatment or group, with each of its names on several rows. To describe one "
    "group, or test it against a value, give report or ttest a formula such as 'y ~ 1'."
)


@dataclass(frozen=True)
class Suggested:
    """What the search for formulas found, or why it found none."""

    proposals: list[Proposal]
    #: The number of candidate designs that were not tried.
    left_off: int = 0
    #: Why a likelier design was left out, if any was.
    refusal: str = ""
    #: What each column is in the first proposal.
    guesses: Mapping[str, Guess] = field(default_factory=dict)

    @property
    def roles(self) -> Roles:
        return {name: guess.role for name, guess in self.guesses.items()}


def suggested(survey: Survey, asked: Sequence[str]) -> Suggested:
    """Return the proposals that run, best first. `asked` are the responses that the user named."""
    attempts: list[Suggested] = []
    passed_over: list[str] = []
    for _ in range(1 if asked else _RESPONSES_TRIED):
        found = _of_reading(survey, read(survey, asked, passed_over), told=bool(asked))
        if found.proposals and not found.proposals[0].reading:
            reasons = [attempt.refusal for attempt in attempts] + [found.refusal]
            return replace(found, refusal=next(filter(None, reasons), ""))
        attempts.append(found)
        if not (responses := playing(found.roles, *RESPONSES)):
            break
        passed_over += responses
    return attempts[0]


def _of_reading(survey: Survey, reading: Reading, told: bool) -> Suggested:
    """Return the proposals of the best assignment that has any, and then those of its rivals."""
    best = reading.ranking[0]
    likely = [
        each for each in reading.ranking[:_ASSIGNMENTS_TRIED] if each.score > best.score - _FAR
    ]
    refusal = ""
    for labels in likely:
        for guesses in _ever_plainer(reading.guesses(labels)):
            roles = {name: guess.role for name, guess in guesses.items()}
            found = replace(_of_roles(survey, roles, MOST_LAYOUTS), guesses=guesses)
            refusal = refusal or found.refusal
            if found.proposals:
                proposals = _with_variants(survey, reading, labels, found, told)
                proposals[0] = _as_study(survey, roles, proposals[0])
                return replace(found, proposals=proposals, refusal=refusal)
    return Suggested([], refusal=refusal, guesses=reading.guesses(best))


def _ever_plainer(guesses: Mapping[str, Guess]) -> Iterator[Mapping[str, Guess]]:
    """Yield the guesses, and then those with a plain response: no proportion and no covariate."""
    yield guesses
    plain = {Role.N: Role.UNUSED, Role.FAILURES: Role.UNUSED, Role.YES_OR_NO: Role.RESPONSE}
    plain[Role.COVARIATE] = Role.UNUSED
    if any(guess.role in plain for guess in guesses.values()):
        yield {n: replace(g, role=plain.get(g.role, g.role)) for n, g in guesses.items()}


def _with_variants(
    survey: Survey, reading: Reading, labels: Ranked, found: Suggested, told: bool
) -> list[Proposal]:
    """Return the proposals with those for other roles. Close rivals put their question to all."""
    distinct = {_key(proposal): proposal for proposal in found.proposals}
    own, denied = list(distinct), []
    close = [(each, _LAYOUTS_OF_A_RIVAL) for each in islice(rivals(reading, labels), _MOST_RIVALS)]
    others = [(each, 1) for each in of_measurements(survey, found.guesses, told)]
    for (question, roles), most in close + others:
        fresh = [p for p in _of_roles(survey, roles, most).proposals if _key(p) not in distinct]
        for proposal in fresh:
            answers = (Answer(question, "Yes"), *proposal.answers)
            distinct[_key(proposal)] = replace(proposal, answers=answers)
        matters = (Role.COVARIATE, Role.BY)
        if fresh and (most > 1 or playing(roles, *matters) != playing(found.roles, *matters)):
            denied.append(Answer(question, "No"))
    for key in own:
        distinct[key] = replace(distinct[key], answers=(*distinct[key].answers, *denied))
    needs_reading = bool(found.proposals[0].reading)
    return [proposal for proposal in distinct.values() if needs_reading or not proposal.reading]


def _as_study(survey: Survey, roles: Roles, proposal: Proposal) -> Proposal:
    """Return the proposal with the call of a gauge or precision study, if names point to one."""
    study = study_named(survey, roles)
    if study is None or proposal.options.keys() & {"wide", "method"}:
        return proposal
    try:
        own = study_proposals(survey, study_roles(survey, roles, study), study)[0]
    except GroupwiseError:
        return proposal
    return replace(proposal, call=BetterCall(study, own.formula, own.options))


def _key(proposal: Proposal) -> str:
    return proposal.formula + str(proposal.options)


def _of_roles(survey: Survey, roles: Roles, most: int) -> Suggested:
    try:
        plan = Plan(survey, roles)
        if not plan.candidates[0].factors and not playing(roles, Role.COVARIATE):
            raise BadInputError(_ONE_GROUP)
    except GroupwiseError as error:
        return Suggested([], refusal=str(error))
    listed = _worth_listing(plan.candidates)
    tried = [plan.proposal(candidate) for candidate in listed[:most]]
    good = [proposal for proposal in tried if not proposal.refusal]
    if good and most == MOST_LAYOUTS and (sloped := plan.with_slopes(listed[0])):
        good.append(sloped)
    # A model of the plots' places is an extra, and no layout of the experiment.
    layouts = [p for p, c in zip(tried, listed, strict=False) if not (c.lines or c.field)]
    refusal = next((proposal.refusal for proposal in layouts if proposal.refusal), "")
    return Suggested(good, len(listed) - len(tried), refusal)


def _worth_listing(candidates: Sequence[CandidateDesign]) -> list[CandidateDesign]:
    """Return every layout; but only the likeliest also with each model of the plots' places."""
    likeliest = candidates[0].answers[:-1]
    return [c for c in candidates if not (c.lines or c.field) or c.answers[:-1] == likeliest]
