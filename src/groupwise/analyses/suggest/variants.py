"""Other roles that the columns may have, each with the question that decides."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from groupwise.analyses.suggest.guess import Reading
from groupwise.analyses.suggest.ranking import Ranked
from groupwise.analyses.suggest.roles import Guess, Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import listed
from groupwise.reading.hints import Hint

#: An assignment within this many points of the best is close enough to be asked about.
CLOSE = 2.0
_MOST_RESPONSES = 12
#: Groups whose typical values differ by this factor may be different things measured.
_ANOTHER_SCALE = 30
#: In the order in which they are asked about.
_IS = {
    Role.FACTOR: "is {} a treatment or group to compare",
    Role.TRIAL: "was there a separate trial for each {}",
    Role.BY: "does {} say what was measured, so that each needs its own analysis",
    Role.BLOCK: "is {} only a block, and not to be compared",
    Role.UNIT: "is each {} a plot or subject that was measured several times",
    Role.ROW: "is {} a position in the field",
    Role.UNUSED: "was {} only noted, with no part in the design",
}
_IS_TIME = "is each {} to be compared with the others, within one experiment"


class Variant(NamedTuple):
    """The roles that the columns have if the answer to a question is yes."""

    question: str
    roles: Roles


def rivals(reading: Reading, best: Ranked) -> Iterator[Variant]:
    """Yield the assignments that are close to the best, and differ from it in one matter each."""
    survey = reading.survey
    asked: list[set[tuple[str, Role]]] = []
    seen = {_design(survey, best.roles)}
    for rival in reading.ranking:
        if rival.score < best.score - CLOSE:
            return
        changes = {(name, role) for name, role in rival.roles.items() if role != best.roles[name]}
        telling = {change for change in changes if change[1] not in (Role.UNUSED, Role.ROW)}
        if len(telling) > 2 or (
            all(survey[n].hinted(Hint.POSITION) for n, _ in changes) and _has_axes(best)
        ):
            continue  # too far to put in one question, or asked with the plots' places
        design = _design(survey, rival.roles)
        if rival.score > best.score or design in seen or any(each <= changes for each in asked):
            continue
        seen.add(design)
        asked.append(changes)
        yield Variant(_question(survey, telling or changes), reading.roles(rival))


def _has_axes(assignment: Ranked) -> bool:
    return len(playing(assignment.roles, Role.ROW)) == 2


def _design(survey: Survey, roles: Roles) -> frozenset[tuple[str, Role]]:
    """Return the roles that make the design, by the first of any columns with the same groups."""
    return frozenset(
        (next(first for first in roles if survey.same_groups([first], [name])), role)
        for name, role in roles.items()
        if role not in (Role.UNUSED, Role.ROW)
    )


def _question(survey: Survey, changes: set[tuple[str, Role]]) -> str:
    def clause(name: str, role: Role) -> str:
        is_time = role is Role.FACTOR and survey[name].hinted(Hint.YEAR, Hint.TIME)
        return (_IS_TIME if is_time else _IS[role]).format(name)

    clauses = [clause(n, role) for role in _IS for n in survey.columns if (n, role) in changes]
    text = "; and ".join(clauses)
    return f"{text[0].upper()}{text[1:]}?"


def _spare(guesses: Mapping[str, Guess]) -> list[str]:
    return [n for n, guess in guesses.items() if (guess.kind, guess.role) == ("response", "unused")]


def of_measurements(survey: Survey, guesses: Mapping[str, Guess], told: bool) -> Iterator[Variant]:
    """Yield other roles for the measurements. `told` says that the user named the response."""
    roles = {name: guess.role for name, guess in guesses.items()}
    responses, spare = playing(roles, Role.RESPONSE), _spare(guesses)
    if not responses:
        return

    def given(question: str, role: Role, names: Sequence[str]) -> Variant:
        return Variant(question, roles | dict.fromkeys(names, role))

    adjusted = playing(roles, Role.COVARIATE)
    for name in adjusted:
        yield given(f"Could the treatments have affected {name}?", Role.UNUSED, [name])
    before = [name for name in spare if survey[name].hinted(Hint.BEFORE)]
    for name in before[:2] or ([] if adjusted else _may_be_covariates(survey, responses[0], spare)):
        question = f"Was {name} measured before the treatments, or is it unaffected by them?"
        yield given(question, Role.COVARIATE, [name])
    beside = playing(roles, Role.N, Role.FAILURES, Role.SIGN, Role.LIMIT)
    for name in () if beside else responses:
        amounts = survey[name].amounts
        small = amounts is not None and 4 * amounts[0] <= amounts[-1]
        small = small and not survey[name].hinted(Hint.MEASURE)
        if survey[name].whole and (small or survey[name].hinted(Hint.COUNT)):
            yield given(f"Is {name} a count of things or events?", Role.COUNT, [name])
    if beside:
        yield given(f"Has {listed(beside)} nothing to do with {responses[0]}?", Role.UNUSED, beside)
    factors = playing(roles, Role.FACTOR)
    for name in factors if len(factors) > 1 else ():
        if not survey[name].numeric and _differ_in_scale(survey, name, responses[0]):
            yield given(_question(survey, {(name, Role.BY)}), Role.BY, [name])
    headed = {name.strip() for name in survey.source.names}
    others = [n for n in spare if n not in before and n in headed and survey[n].values is not None]
    others = [name for name in others if 2 * survey[name].missing < survey.rows]
    if others and not told and not beside:
        others = others[: _MOST_RESPONSES - 1]
        yield given(f"Should {listed(others)} be analysed too?", Role.RESPONSE, others)


def _may_be_covariates(survey: Survey, response: str, spare: Sequence[str]) -> list[str]:
    """Return an earlier reading, as 'weight1' beside 'weight2'; a dose; or the one spare column."""
    stem = re.sub(r"\d+$", "", response)
    usable = [name for name in spare if survey[name].values is not None]
    usable = [name for name in usable if 5 * survey[name].missing < survey.rows]
    earlier = [n for n in usable if re.fullmatch(rf"{re.escape(stem)}\d+", n) and n < response]
    earlier += [name for name in usable if re.fullmatch(r"\D+0", name) or survey[name].is_dose]
    lone = len(spare) == 1 and not survey[spare[0]].hinted(Hint.OUTCOME, Hint.FREQUENCY)
    return list(dict.fromkeys(earlier))[:2] or (usable if lone else [])


def _differ_in_scale(survey: Survey, name: str, response: str) -> bool:
    """Whether the values of each level are of so different a size as to suggest other units."""
    values, codes = survey[response].values, survey.codes(name)
    if values is None or survey[name].levels > 50 or survey[name].hinted(Hint.TREATMENT):
        return False
    groups = [values[(codes == at) & (values > 0)] for at in range(survey[name].levels)]
    groups = sorted((group for group in groups if group.size), key=np.median)
    if len(groups) < 2 or groups[0].max() >= groups[-1].min():
        return False
    return bool(np.median(groups[-1]) > _ANOTHER_SCALE * np.median(groups[0]))
