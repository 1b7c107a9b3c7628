"""Other roles that the columns may have, each with the question that decides."""

from collections.abc import Iterator, Mapping, Sequence

from groupwise.analyses.suggest.candidate import Answer
from groupwise.analyses.suggest.roles import Guess, Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import listed
from groupwise.reading.hints import NAMES_A_LABEL, SETTINGS, Hint

_MOST_RESPONSES = 12
#: A question, and the role that some columns have if the answer is yes.
_Variant = tuple[str, Role, Sequence[str]]


def variants(
    survey: Survey, guesses: Mapping[str, Guess], told: bool
) -> Iterator[tuple[Roles, Answer]]:
    """Yield other roles for the columns, each with the answer that would make them right.

    `told` says that the user named the response.
    """
    roles = {name: guess.role for name, guess in guesses.items()}
    measured = [name for name, guess in guesses.items() if guess.kind == "response"]
    spare = [name for name in measured if roles[name] is Role.UNUSED]
    found = [*_of_labels(survey, roles), *_of_measurements(survey, roles, spare, told)]
    for question, role, names in found:
        yield roles | dict.fromkeys(names, role), Answer(question, "Yes")


def _of_labels(survey: Survey, roles: Roles) -> Iterator[_Variant]:
    factors = playing(roles, Role.FACTOR)
    for name in playing(roles, Role.BLOCK):
        if not survey[name].hinted(*NAMES_A_LABEL) or survey[name].hinted(*SETTINGS):
            yield f"Is {name} to be compared too?", Role.FACTOR, [name]
    if len(factors) in (2, 3) and not playing(roles, Role.BLOCK, Role.UNIT, Role.LEVEL):
        for name in factors:
            if not survey[name].hinted(Hint.TREATMENT) and not survey.replicated(*factors):
                yield f"Is {name} only a block, of no interest itself?", Role.BLOCK, [name]


def _of_measurements(
    survey: Survey, roles: Roles, spare: Sequence[str], told: bool
) -> Iterator[_Variant]:
    responses = playing(roles, Role.RESPONSE)
    if not responses:
        return
    before = [name for name in spare if survey[name].hinted(Hint.BEFORE)]
    for name in before:
        yield f"Was {name} measured before the treatments?", Role.COVARIATE, [name]
    for name in responses:
        if survey[name].whole and survey[name].hinted(Hint.COUNT):
            yield f"Is {name} a count of things or events?", Role.COUNT, [name]
    if beside := playing(roles, Role.N, Role.SIGN):
        yield f"Has {listed(beside)} nothing to do with {responses[0]}?", Role.UNUSED, beside
    others = [name for name in spare if name not in before][: _MOST_RESPONSES - 1]
    if others and not told:
        yield f"Should {listed(others)} be analysed too?", Role.RESPONSE, others


def simpler(survey: Survey, roles: Roles) -> Iterator[Roles]:
    """Yield roles with ever fewer columns, for when no formula runs with all. Units stay."""
    roles = dict(roles)
    factors = sorted(playing(roles, Role.FACTOR), key=lambda n: survey[n].hinted(Hint.TREATMENT))
    plainer = dict.fromkeys(playing(roles, Role.N), Role.UNUSED)
    plainer |= dict.fromkeys(playing(roles, Role.YES_OR_NO), Role.RESPONSE)
    for change in filter(None, [plainer, *({name: Role.UNUSED} for name in factors[:-1])]):
        roles |= change
        yield dict(roles)
