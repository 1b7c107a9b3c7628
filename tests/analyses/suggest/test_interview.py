"""Roles and answers to a formula. Oracle: the table of designs in docs/designs.md."""

import pytest

from groupwise.analyses.suggest.interview import interview
from groupwise.analyses.suggest.roles import Role
from groupwise.analyses.suggest.survey import Survey
from tests.support import layout, refused

TRIAL = Survey.of(layout(block=3, a=2, b=3, c=2))
ROLES = {"block": Role.BLOCK, "y": Role.RESPONSE} | dict.fromkeys("abc", Role.FACTOR)


def answered(*starts, survey=TRIAL, roles=ROLES, analysis="report"):
    return interview(survey, roles, analysis, lambda answer: answer.text.startswith(starts))


@pytest.mark.parametrize(
    ("starts", "right"),
    [
        (["Every combination"], "| block"),
        (["a on whole", "b on subplots"], "+ Error(block / a / b)"),
        (["a and c on whole"], "+ Error(block / a:c)"),
    ],
)
def test_answers_lead_to_the_formula(starts, right):
    questions, proposal = answered(*starts)
    assert [question.chosen is not None for question in questions] == [True] * len(starts)
    assert (proposal.formula, proposal.refusal) == (f"y ~ a * b * c {right}", "")


def test_a_question_waits_for_the_one_before():
    assert [question.chosen for question in answered()[0]] == [None]
    assert [bool(question.chosen) for question in answered("a on whole")[0]] == [True, False]


def test_a_table_of_a_factorial_asks_for_its_rows():
    _, proposal = answered("Every combination", "Each b", analysis="tabulate")
    assert proposal.options == {"factor": "b"}


def test_a_series_of_trials_is_taken_as_the_user_says():
    survey = Survey.of(layout(site=3, rep=2, a=4))
    roles = {"site": Role.BLOCK, "rep": Role.BLOCK, "a": Role.FACTOR, "y": Role.RESPONSE}
    found = [answered(start, survey=survey, roles=roles)[1] for start in ("All", "These", "Each")]
    assert [(each.formula, each.options) for each in found] == [
        ("y ~ a + Error(site / (rep + a))", {}),
        ("y ~ a * site + Error(site:rep)", {}),
        ("y ~ a | rep", {"by": ["site"]}),
    ]


def test_an_unused_column_of_numbers_does_not_become_a_level():
    table = {"low": [1.5, 2.0, 3.25], "high": [4.0, 6.5, 5.0], "rain": [12.0, 30.5, 8.0]}
    roles = {"low": Role.LEVEL, "high": Role.LEVEL, "rain": Role.UNUSED}
    assert "'rain' would be read" in answered(survey=Survey.of(table), roles=roles)[1].refusal


def test_roles_that_make_no_formula():
    with refused("No column is a response"):
        answered(roles=ROLES | {"y": Role.UNUSED})
    with refused("one column as the laboratory"):
        answered(analysis="precision")
