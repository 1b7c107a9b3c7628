"""Assignments of roles to the columns of labels, ranked by their evidence."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from groupwise.analyses.suggest.evidence import SCORED, for_role, total
from groupwise.analyses.suggest.roles import Role, Roles
from groupwise.analyses.suggest.structure import of_design
from groupwise.analyses.suggest.survey import Survey

#: A role with fewer points than this from the column alone is not tried.
_HOPELESS = -6
#: The assignments whose neighbours are tried in each round.
_BEAM = 10
#: Each takes some passes over the rows, so a long table gets fewer.
_ROWS_FOR_ONE = 200_000


@dataclass(frozen=True)
class Ranked:
    """A role for each column of labels, and the points of all the evidence for that."""

    roles: Roles
    score: float


def ranked(survey: Survey, labels: Mapping[str, float], given: Roles | None = None) -> list[Ranked]:
    """Return the assignments that were tried, best first.

    `labels` has the points that each column loses in any role, if it may be a measurement. The
    search starts with none in use, and changes one role at a time in each of the best so far.
    The roles that are `given` stay as they are.
    """
    names = list(labels)
    points = [_points(survey, name, labels[name]) for name in names]
    scores: dict[tuple[Role, ...], float] = {}

    def score(state: tuple[Role, ...]) -> None:
        if state not in scores:
            own = sum(of_column[role] for of_column, role in zip(points, state, strict=True))
            design = of_design(survey, {**(given or {}), **dict(zip(names, state, strict=True))})
            scores[state] = round(own + total(design), 6)

    score((Role.UNUSED,) * len(names))
    # Names alone give a second start, which saves rounds where they are right.
    score(tuple(max(of_column, key=of_column.__getitem__) for of_column in points))
    expanded: set[tuple[Role, ...]] = set()
    beam = max(min(_BEAM, _ROWS_FOR_ONE // survey.rows), 2)
    while fresh := [state for state in _best_first(scores)[:beam] if state not in expanded]:
        for state in fresh:
            expanded.add(state)
            for neighbour in _neighbours(state, points):
                score(neighbour)
    return [
        Ranked(dict(zip(names, state, strict=True)), scores[state]) for state in _best_first(scores)
    ]


def _points(survey: Survey, name: str, handicap: float) -> dict[Role, float]:
    found = {role: handicap + total(for_role(survey, survey[name], role)) for role in SCORED}
    kept = {role: each for role, each in found.items() if each > _HOPELESS or role is Role.FACTOR}
    return {Role.UNUSED: 0.0} | kept


def _best_first(scores: Mapping[tuple[Role, ...], float]) -> list[tuple[Role, ...]]:
    """Return the assignments by score. In a tie, blocks stand to the left of what they hold."""
    order = (Role.BY, Role.TRIAL, Role.BLOCK, Role.ROW, Role.UNIT, Role.FACTOR, Role.UNUSED)
    place = {role: at for at, role in enumerate(order)}
    return sorted(scores, key=lambda state: (-scores[state], [place[role] for role in state]))


def _neighbours(
    state: tuple[Role, ...], points: list[dict[Role, float]]
) -> Iterator[tuple[Role, ...]]:
    """Yield the assignments with one role changed, two exchanged, or two columns made the axes."""
    for at, own in enumerate(points):
        for role in own:
            yield (*state[:at], role, *state[at + 1 :])
        for other in range(at):
            for pair in ((state[other], state[at]), (Role.ROW, Role.ROW)):
                if pair[0] in own and pair[1] in points[other]:
                    changed = list(state)
                    changed[at], changed[other] = pair
                    yield tuple(changed)
