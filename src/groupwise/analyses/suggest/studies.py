"""Precision and gauge studies, whose columns have roles of their own."""

from groupwise.analyses.suggest.candidate import Answer
from groupwise.analyses.suggest.proposals import Proposal
from groupwise.analyses.suggest.roles import RESPONSES, Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.writing import left_side
from groupwise.errors import BadInputError
from groupwise.reading.hints import Hint
from groupwise.request.formula import written

#: By the function: the role that it needs, and the one that it may have.
STUDIES = {
    "precision": (Role.LABORATORY, Role.MATERIAL),
    "gauge": (Role.PART, Role.OPERATOR),
}
_LABELS = (Role.FACTOR, Role.DOSE, Role.BLOCK, Role.UNIT, Role.TRIAL)


def study_named(survey: Survey, roles: Roles) -> str | None:
    """Return the study that the names of the labels point to, if any."""
    labels = [survey[name] for name in playing(roles, *_LABELS)]
    for study, (needed, _) in STUDIES.items():
        if any(column.hinted(Hint[needed.name]) for column in labels):
            return study
    return None


def study_roles(survey: Survey, roles: Roles, study: str) -> Roles:
    """Return the roles in a study, given those in a comparison.

    Names decide; failing that, the role that the study needs goes to the column with more levels.
    """
    labels = sorted(
        playing(roles, *_LABELS),
        key=lambda name: (survey[name].hinted(Hint.REPLICATE), -survey[name].levels),
    )
    chosen: dict[str, Role] = {}
    for role in STUDIES[study]:
        named = [name for name in survey.columns if survey[name].hinted(Hint[role.name])]
        chosen |= dict.fromkeys([name for name in named if name not in chosen][:1], role)
    for role in STUDIES[study]:
        free = [name for name in labels if name not in chosen]
        if role not in chosen.values() and free and not survey[free[0]].hinted(Hint.REPLICATE):
            chosen[free[0]] = role
    responses = dict.fromkeys(playing(roles, *RESPONSES), Role.RESPONSE)
    return dict.fromkeys(roles, Role.UNUSED) | chosen | responses


def study_proposals(survey: Survey, roles: Roles, study: str) -> list[Proposal]:
    """Return the calls that would analyse a candidate design as a laboratory study."""
    needed, other = STUDIES[study]
    first, second = playing(roles, needed), playing(roles, other)
    if len(first) != 1 or len(second) > 1:
        raise BadInputError(f"Choose one column as the {needed}, and at most one as the {other}.")
    left, main = left_side(roles), written(first[0])
    options = {"by": list(by)} if (by := playing(roles, Role.BY)) else {}
    design = f"{study.capitalize()} study with {survey.count(*first):,} levels of {first[0]}"
    if not second:
        return [Proposal(f"{left} ~ {main}", design, options)]
    beside = written(second[0])
    design += f" and {survey.count(*second):,} of {second[0]}"
    if study == "precision":
        return [Proposal(f"{left} ~ {main} | {beside}", design, options)]
    nested = Proposal(f"{left} ~ {beside} / {main}", f"{design}, nested", options)
    if survey.constant(second[0], first):
        return [nested]
    question = f"Did every {second[0]} measure the very same parts?"
    return [
        Proposal(
            f"{left} ~ {main} * {beside}", f"{design}, crossed", options, (Answer(question, "Yes"),)
        ),
        Proposal(
            nested.formula,
            nested.design,
            options,
            (Answer(question, "No: each had their own, as when the test destroys them"),),
        ),
    ]
