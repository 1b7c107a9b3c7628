"""Other roles that the columns may have, each with the question that decides."""

from collections.abc import Iterator, Mapping

from groupwise.errors import listed
from groupwise.suggesting.hints import Hint
from groupwise.suggesting.labels import NAMES_A_LABEL
from groupwise.suggesting.layouts import Answer
from groupwise.suggesting.roles import Guess, Role, Roles, playing
from groupwise.suggesting.survey import Survey

_MOST_RESPONSES = 12


def variants(
    survey: Survey, guesses: Mapping[str, Guess], told: bool
) -> Iterator[tuple[Roles, Answer]]:
    """`told`: the user named the response."""
    roles = {name: guess.role for name, guess in guesses.items()}
    responses, factors = playing(roles, Role.RESPONSE), playing(roles, Role.FACTOR)
    spare = [
        n for n, guess in guesses.items() if (guess.kind, guess.role) == ("response", "unused")
    ]

    def yes(question: str, role: Role, *names: str) -> tuple[Roles, Answer]:
        return roles | dict.fromkeys(names, role), Answer(question, "Yes")

    for name in playing(roles, Role.BLOCK):
        if not survey[name].hinted(*NAMES_A_LABEL) or survey[name].hinted(Hint.TIME, Hint.PLACE):
            yield yes(f"Is {name} to be compared too?", Role.FACTOR, name)
    if len(factors) > 1 and not playing(roles, Role.BLOCK, Role.UNIT, Role.LEVEL):
        for name in factors:
            if not survey[name].hinted(Hint.TREATMENT) and not survey.replicated(*factors):
                yield yes(f"Is {name} only a block, of no interest itself?", Role.BLOCK, name)
    if not responses:
        return
    before = [name for name in spare if survey[name].hinted(Hint.BEFORE)]
    for name in before:
        yield yes(f"Was {name} measured before the treatments?", Role.COVARIATE, name)
    for name in responses:
        if survey[name].whole and survey[name].hinted(Hint.COUNT):
            yield yes(f"Is {name} a count of things or events?", Role.COUNT, name)
    if companions := playing(roles, Role.N, Role.SIGN):
        question = f"Has {listed(companions)} nothing to do with {responses[0]}?"
        yield yes(question, Role.UNUSED, *companions)
    others = [name for name in spare if name not in before][: _MOST_RESPONSES - 1]
    if others and not told:
        yield yes(f"Should {listed(others)} be analysed too?", Role.RESPONSE, *others)


def simpler(survey: Survey, roles: Roles) -> Iterator[Roles]:
    """Ever fewer columns, for when no formula runs with all. Units are never given up."""
    roles = dict(roles)
    factors = sorted(playing(roles, Role.FACTOR), key=lambda n: survey[n].hinted(Hint.TREATMENT))
    groups = [playing(roles, Role.N), *((name,) for name in factors[:-1])]
    for names in filter(None, groups):
        roles |= dict.fromkeys(names, Role.UNUSED)
        yield dict(roles)
