"""Roles, guessed or chosen, to the calls that they leave open. Each is tried first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from groupwise.analyses.suggest import writing
from groupwise.analyses.suggest.candidate import Answer, CandidateDesign
from groupwise.analyses.suggest.candidates import candidates
from groupwise.analyses.suggest.dry_run import dry_run
from groupwise.analyses.suggest.roles import RESPONSES, Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.wide import free_name, heading_factor
from groupwise.errors import BadInputError, GroupwiseError, listed
from groupwise.reading.hints import BLOCKS, Hint
from groupwise.request.formula import written

_NAME_THE_ROWS = (
    "If the values in a row belong together, a column must say so: add one that numbers the rows, "
    "such as 'subject'."
)


@dataclass(frozen=True)
class Proposal:
    """A call that is offered to the user: its formula and options, and its design in words."""

    formula: str
    design: str
    options: Mapping[str, Any] = field(default_factory=dict)
    #: What must be so for it to be right.
    answers: tuple[Answer, ...] = ()
    #: Why it does not run, if it does not.
    refusal: str = ""


class Plan:
    """The candidate designs that one set of roles leaves open, and the call for each."""

    def __init__(self, survey: Survey, roles: Roles) -> None:
        self._table = self._survey = survey
        self._options: dict[str, Any] = {}
        self._heads = playing(roles, Role.LEVEL)
        if self._heads:
            roles = self._lengthen(roles)
        else:
            self._left = left_side(roles)
            _require_names(survey, roles)
        self._roles = roles
        factors = playing(roles, Role.FACTOR)
        if not factors:
            raise BadInputError(
                "No column is a treatment or group, with each of its names on several rows."
            )
        blocks, units = playing(roles, Role.BLOCK), playing(roles, Role.UNIT)
        self.candidates = candidates(self._survey, factors, blocks, units)
        compares_columns = self._options.get("wide") in factors
        if compares_columns and not (blocks or units) and self._survey.replicated(*factors):
            self.candidates = _paired_or_not(self.candidates)

    def _lengthen(self, roles: Roles) -> Roles:
        if len(self._heads) < 2 or playing(roles, *RESPONSES, Role.COVARIATE):
            raise BadInputError(
                "In a wide table two or more columns hold the values of one level each, and no "
                "other column is a response or a covariate."
            )
        name, role = heading_factor(self._table, self._heads, bool(playing(roles, Role.FACTOR)))
        self._left = free_name(self._table, "value")
        self._survey = self._table.lengthened(self._heads, name)
        self._options["wide"] = name
        replicates = [n for n in playing(roles, Role.BLOCK) if self._table[n].hinted(*BLOCKS)]
        if role is Role.BLOCK and (replicates or playing(roles, Role.UNIT)):
            role = Role.BLOCK if self._survey[name].hinted(Hint.BLOCK) else Role.UNUSED
        return {**roles, name: role}

    def proposals(self) -> Iterator[Proposal]:
        return map(self.proposal, self.candidates)

    def proposal(self, candidate: CandidateDesign) -> Proposal:
        """Return the fullest call that runs; or else the fullest, with the reason why not."""
        calls, refusal = list(self._calls(candidate)), ""
        if candidate.unnamed_rows:
            return replace(calls[0], refusal=_NAME_THE_ROWS)
        for call in calls:
            try:
                dry_run(self._table.source, call.formula, call.options, self._heads)
            except GroupwiseError as error:
                refusal = str(error)
            else:
                return call
        return replace(calls[0], refusal=refusal)

    def _calls(self, candidate: CandidateDesign) -> Iterator[Proposal]:
        survey, options = self._survey, dict(self._options)
        by = [
            *playing(self._roles, Role.BY),
            *(candidate.trials if candidate.series == "apart" else ()),
        ]
        if by:
            options["by"] = by
        covariates = playing(self._roles, Role.COVARIATE)
        answers = candidate.answers
        if self._heads:
            if options["wide"] not in (*candidate.factors, *candidate.unit, *candidate.across):
                # The formula must name it.
                candidate = replace(candidate, numbering=(options["wide"],))
            question = f"Do the columns {listed(self._heads, 4)} all hold the same measurement?"
            answers = (Answer(question, "Yes"), *answers)
        for model in writing.models(survey, candidate.factors):
            right = writing.right_side(survey, candidate, model.text, covariates)
            formula = f"{self._left} ~ {right}"
            design = writing.in_words(survey, candidate, model)
            if covariates:
                design += f", adjusted for {listed(covariates)}"
            if candidate.repeated:  # which is refused if a unit missed an occasion
                repeated = options | {"repeated": list(candidate.repeated)}
                yield Proposal(formula, design, repeated, answers)
            yield Proposal(formula, design, options, answers)


def _paired_or_not(found: list[CandidateDesign]) -> list[CandidateDesign]:
    """Return the designs for columns side by side: as separate groups, then as paired values."""
    question = "Are the values in a row from one subject, plot or sample?"
    separate = [candidate.given(question, "No: each value is from its own") for candidate in found]
    paired = found[0].given(question, "Yes: they belong together")
    return [*separate, replace(paired, unnamed_rows=True)]


def _require_names(survey: Survey, roles: Roles) -> None:
    for at, (name, written_as) in enumerate(zip(survey.columns, survey.source.names, strict=True)):
        if name != written_as.strip() and roles.get(name, Role.UNUSED) is not Role.UNUSED:
            raise BadInputError(
                f"Column {at + 1} has no name, or the name of another. Give it one of its own."
            )


def left_side(roles: Roles) -> str:
    """Return the part of the formula before '~' for these roles."""
    responses = playing(roles, *RESPONSES)
    if not responses:
        raise BadInputError("No column is a response, with the numbers that were measured.")
    extra = {role: playing(roles, role) for role in (Role.SD, Role.SE, Role.N, Role.SIGN)}
    given = tuple(role for role, names in extra.items() for _ in names)
    if not given:
        return " + ".join(_alone(name, roles[name]) for name in responses)
    form = _FORMS.get(given)
    if form is None or len(responses) > 1:
        raise BadInputError(
            "One response may have a number tried, or a limit's sign, or a standard deviation or "
            "error with its n. Change the other columns' roles, or edit the formula."
        )
    return f"{form}({writing.joined([*responses, *(extra[role][0] for role in given)], ', ')})"


_FORMS: dict[tuple[Role, ...], str] = {
    (Role.SD, Role.N): "mean_sd",
    (Role.SE, Role.N): "mean_se",
    (Role.N,): "proportion",
    (Role.SIGN,): "censored",
}


def _alone(name: str, role: Role) -> str:
    form = {Role.COUNT: "count", Role.YES_OR_NO: "proportion"}.get(role)
    return f"{form}({written(name)})" if form else written(name)
