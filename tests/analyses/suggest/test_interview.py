"""Roles and answers to a formula. Oracle: the table of designs in docs/designs.md."""

import numpy as np
import pytest

from groupwise.analyses.suggest.interview import interview, roles_for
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
    proposal = answered(survey=Survey.of(table), roles=roles)[1]
    assert (proposal.refusal, proposal.reading) == ("", {"columns": ["low", "high"]})


def test_roles_that_make_no_formula():
    with refused("No column is a response"):
        answered(roles=ROLES | {"y": Role.UNUSED})
    with refused("one column as the laboratory"):
        answered(analysis="precision")


def first(data, roles, analysis="report"):
    """Returns the questions and the proposal where every question gets its first answer."""
    return interview(Survey.of(data), roles, analysis, lambda answer: True)


def test_questions_are_about_one_subset():
    questions, proposal = answered(roles=ROLES | {"b": Role.BY, "c": Role.BY})
    assert questions == []
    assert (proposal.formula, proposal.options) == ("y ~ a | block", {"by": ["b", "c"]})


def test_a_response_needs_no_factor():
    table = {"y": [1.5, 2.0, 3.25, 2.5], "x": [4.0, 6.5, 5.0, 7.0]}
    for role, formula in [(Role.UNUSED, "y ~ 1"), (Role.COVARIATE, "y ~ covariate(x)")]:
        _, proposal = first(table, {"y": Role.RESPONSE, "x": role})
        assert (proposal.formula, proposal.refusal) == (formula, "")
    with refused("Make block one"):
        answered(roles={"y": Role.RESPONSE, "block": Role.BLOCK})


def test_one_row_is_called_so():
    with refused("only one row"):
        first({"a": ["x"], "y": [1.0]}, {"a": Role.FACTOR, "y": Role.RESPONSE})


def test_the_places_of_plots_are_asked_about():
    data = layout(block=3, a=12).to_dict()
    plots = np.arange(36)
    data |= {"row": plots // 4 + 1, "col": plots % 4 + 1}
    data["a"] = np.concatenate([np.random.default_rng(k).permutation(12) for k in range(3)])
    roles = {"block": Role.BLOCK, "a": Role.FACTOR, "y": Role.RESPONSE}
    roles |= {"row": Role.ROW, "col": Role.COLUMN}
    starts = ("No", "Yes: rows", "Yes: plots")
    assert [answered(s, survey=Survey.of(data), roles=roles)[1].formula for s in starts] == [
        "y ~ a | block",
        "y ~ a + (1 | block:row) + (1 | block:col) | block",
        "y ~ a + field(row, col) | block",
    ]


@pytest.mark.parametrize("analysis", ["ttest", "wilcoxon"])
def test_two_groups(analysis):
    data = layout(pair=6, a=2)
    roles = {"pair": Role.BLOCK, "a": Role.FACTOR, "y": Role.RESPONSE}
    for unused, formula in [([], "y ~ a | pair"), (["pair"], "y ~ a"), (["pair", "a"], "y ~ 1")]:
        _, proposal = first(data, roles | dict.fromkeys(unused, Role.UNUSED), analysis)
        assert (proposal.formula, proposal.refusal) == (formula, "")
    assert "two groups" in first(layout(pair=6, a=3), roles, analysis)[1].refusal
    assert first(data, roles)[1].call == ("ttest", "y ~ a | pair", {})


def test_a_series_for_multisite():
    data = layout(site=3, year=2, rep=2, a=4)
    roles = dict.fromkeys(["site", "year", "rep"], Role.BLOCK) | {"a": Role.FACTOR}
    roles = roles_for(Survey.of(data), roles | {"y": Role.RESPONSE}, "multisite")
    call = ("multisite", "y ~ a | rep", {"across": ["site", "year"]})
    questions, proposal = first(data, roles, "multisite")
    assert (questions, proposal.formula, proposal.options) == ([], *call[1:])
    _, report = first(data, roles)
    assert report.formula == "y ~ a + Error(site / a + year / a + site:year / (rep + a))"
    assert (report.call, report.refusal) == (call, "")


def test_a_dose_for_a_curve():
    data = {"dose": [0, 1, 3, 10, 30] * 2, "y": [9.1, 8.2, 6.0, 3.1, 1.2, 9.4, 8.0, 5.5, 2.7, 1.0]}
    roles = {"dose": Role.FACTOR, "y": Role.RESPONSE}
    _, proposal = first(data, roles_for(Survey.of(data), roles, "curve"), "curve")
    assert (proposal.formula, proposal.options) == ("y ~ dose", {"dose": "dose"})
    assert first(data, roles)[1].call == ("curve", "y ~ dose", {"dose": "dose"})
