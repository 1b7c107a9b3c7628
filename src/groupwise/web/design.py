"""The page's second step: the columns' roles, the questions, and the formula that follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import groupwise as gw
from groupwise.analyses.suggest.candidate import Answer
from groupwise.analyses.suggest.interview import Question, answers_for, interview
from groupwise.analyses.suggest.proposals import Proposal
from groupwise.analyses.suggest.roles import Role, Roles
from groupwise.analyses.suggest.studies import STUDIES, study_roles
from groupwise.errors import GroupwiseError, unknown
from groupwise.examples import EXAMPLES
from groupwise.web.fields import Form, as_text, key_of, options_of
from groupwise.web.tables import Loaded

#: The title and subtitle of each analysis that the page offers, by the function's name.
ANALYSES = {
    "report": ("Compare groups", "Which differ, and can I trust that?"),
    "tabulate": ("Table for a paper", "Means with letters, for each trait"),
    "precision": ("Precision study", "Within and between laboratories"),
    "gauge": ("Gauge study", "Parts measured by operators"),
}
#: The roles in a comparison of groups, with their labels, under the menu's headings.
_COMPARING = {
    "Usual": {
        Role.RESPONSE: "Response",
        Role.FACTOR: "Treatment or group",
        Role.BLOCK: "Block or replicate",
        Role.UNIT: "Plot or subject",
        Role.UNUSED: "Not used",
    },
    "Further": {
        Role.COUNT: "Response: a count",
        Role.YES_OR_NO: "Response: yes or no",
        Role.COVARIATE: "Covariate",
        Role.BY: "Analyse each separately",
        Role.LEVEL: "Values of one group",
    },
    "With the response": {
        Role.N: "Number tried, or n",
        Role.SD: "Standard deviation",
        Role.SE: "Standard error",
        Role.SIGN: "Sign of a limit, as <",
    },
}


def analysis_of(form: Form) -> str:
    """Return the name of the analysis that the form asks for."""
    name = form.get("analysis", "report")
    if name not in ANALYSES:
        raise unknown(name, "an analysis on this page", list(ANALYSES))
    return name


def function_of(form: Form) -> Callable[..., gw.Result]:
    """Return the public function that the form asks for."""
    function: Callable[..., gw.Result] = getattr(gw, analysis_of(form))
    return function


def offered_roles(analysis: str) -> dict[str, dict[Role, str]]:
    """Return the menu of roles for an analysis: under each heading, roles and their labels."""
    if analysis not in STUDIES:
        return _COMPARING
    own = {role: role.capitalize() for role in (Role.RESPONSE, *STUDIES[analysis])}
    return {"Usual": own | {Role.BY: "Analyse each separately", Role.UNUSED: "Not used"}}


def guessed_roles(table: Loaded, analysis: str) -> Roles:
    """Return each column's role as `suggest` guesses it for this analysis."""
    return study_roles(table.survey, table.roles, analysis) if analysis in STUDIES else table.roles


def roles_of(table: Loaded, form: Form) -> Roles:
    """Return each column's role: the user's if they changed it, and otherwise the guess.

    The form also holds the guess that it was shown, so a role that was left alone follows a better
    guess after the file is read anew.
    """
    analysis = analysis_of(form)
    offered = {role.value for group in offered_roles(analysis).values() for role in group}
    roles = dict(guessed_roles(table, analysis))
    for column in table.columns:
        name, key = column["column"], key_of(column["column"])
        chosen = form.get(f"role-{key}", "")
        if chosen in offered and chosen != form.get(f"guess-{key}"):
            roles[name] = Role(chosen)
        if "every-response" in form and column["kind"] == "response" and roles[name] is Role.UNUSED:
            roles[name] = Role.RESPONSE
    return roles


@dataclass(frozen=True)
class Draft:
    """The questions that the roles raise, and the call that follows from the answers so far."""

    questions: Sequence[Question] = ()
    proposal: Proposal | None = None
    #: Why the roles make no formula that runs.
    error: str = ""

    @property
    def open_question(self) -> Question | None:
        """The first question that has no answer yet."""
        return next((question for question in self.questions if not question.chosen), None)


def drafted(table: Loaded, form: Form) -> Draft:
    """Return the draft that the form's roles and answers give."""

    def agrees(answer: Answer) -> bool:
        return form.get(f"answer-{key_of(answer.question)}") == key_of(*answer)

    try:
        questions, found = interview(table.survey, roles_of(table, form), analysis_of(form), agrees)
    except GroupwiseError as error:
        return Draft(error=str(error))
    answered = all(question.chosen for question in questions)
    return Draft(questions, found, found.refusal if answered else "")


def is_edited(form: Form) -> bool:
    """Say whether the user typed a formula other than the one built from the roles."""
    return form.get("formula", "").split() not in (form.get("built", "").split(), [])


def call_fields(draft: Draft, form: Form, keep_edits: bool) -> dict[str, str]:
    """Return the text of the formula's field and of each option's, by the field's name.

    Each has a hidden twin, "built...", that holds what the roles gave. A field that differs from
    its twin was typed by the user, and is not overwritten.
    """
    built = draft.proposal or Proposal("", "")
    fields = {"built": built.formula, "formula": built.formula}
    if keep_edits and is_edited(form):
        fields["formula"] = form["formula"]
    for option in options_of(function_of(form)):
        from_roles = as_text(built.options.get(option.name, option.default))
        typed = form.get(option.field, "")
        is_own = typed != form.get(f"built-{option.field}", "") and "rebuild" not in form
        fields |= {
            option.field: typed if is_own else from_roles,
            f"built-{option.field}": from_roles,
        }
    return fields


def as_published(table: Loaded) -> dict[str, Any]:
    """Return the form's fields for an example's known design: its answers and its formula."""
    example = EXAMPLES[table.upload.example]
    roles = guessed_roles(table, example.analysis)
    answers = answers_for(table.survey, roles, example.analysis, example.formula)
    chosen = {f"answer-{key_of(answer.question)}": key_of(*answer) for answer in answers}
    return chosen | {"analysis": example.analysis, "formula": example.formula}
