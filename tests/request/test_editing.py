"""Oracle: the grammar in docs/designs.md. An edited formula must also parse to the terms meant."""

import pytest

from groupwise.request.formula import Slope, parse, written
from groupwise.request.formula.editing import (
    as_one_factor,
    with_addition,
    with_errors,
    with_separate_slopes,
    without_covariate,
)

#: Names that hold the signs and phrases that an edit looks for.
ODD_NAMES = ["a | b", "(", "x)", "+", "it`s", "Error(id)", "u + covariate(x) + v", r"\1", "7"]


@pytest.mark.parametrize(
    ("right", "edited"),
    [
        ("a", "a + c"),
        ("a*b  |  block", "a*b + c  |  block"),
        ("a + (1 | plot) | block", "a + (1 | plot) + c | block"),
        ("a + (1 | (row + column))", "a + (1 | (row + column)) + c"),
    ],
)
def test_an_addition_goes_before_the_blocks(right, edited):
    assert with_addition(parse(f"y ~ {right}"), "c") == edited


@pytest.mark.parametrize(
    ("right", "edited"),
    [
        ("a + Error(id)", "a + Error(a:id)"),
        ("a + Error( `id` ) | block", "a + Error(a:id) | block"),
        ("a + Error(id + pen)", "a + Error(id + pen) + Error(a:id)"),
        ("a | id", "a + Error(a:id) | id"),
    ],
)
def test_a_new_error_replaces_only_a_lone_one(right, edited):
    formula = with_errors(parse(f"y ~ {right}"), [("a", "id")], instead_of=("id",))
    assert formula.text == f"y ~ {edited}"
    assert set(formula.terms) == set(parse(formula.text).terms)
    assert set(formula.error_terms) == set(parse(formula.text).error_terms)


@pytest.mark.parametrize(
    ("right", "edited"),
    [
        ("a + covariate(x) | block", "a * covariate(x) | block"),
        ("a+covariate(log(x))", "a * covariate(log(x))"),
        ("a * b + covariate(x) + covariate(z)", "a * b * covariate(x) + covariate(z)"),
        ("a:b + covariate(x)", "a:b * covariate(x)"),
        ("covariate(x) + a", "a * covariate(x) + covariate(x) + a"),
        ("a + b + covariate(x)", "(a + b) * covariate(x) + a + b"),
        ("a + covariate(x):block | block", "a * covariate(x) + a + covariate(x):block | block"),
    ],
)
def test_separate_slopes_cross_the_treatments(right, edited):
    formula = parse(f"y ~ {right}")
    covariate = formula.covariates[0]
    terms = [term for term in formula.terms if term not in formula.block_terms]
    text = with_separate_slopes(formula, covariate, terms)
    assert text == f"y ~ {edited}"
    assert {Slope(term, (covariate.name,)) for term in terms} <= set(parse(text).slopes)


@pytest.mark.parametrize(
    ("right", "edited"),
    [
        ("a + covariate(x)", "y ~ a"),
        ("covariate(x) + a | block", "y ~ a | block"),
        ("a + covariate(x) + covariate(z) | block", "y ~ a + covariate(z) | block"),
        ("a+covariate(log(`x`+1))", "y ~ a"),
        ("covariate(x) + covariate(x) + a", "y ~ a"),
        ("a * covariate(x)", None),
        ("covariate(x) * a", None),
    ],
)
def test_a_covariate_is_left_out_where_it_stands_alone(right, edited):
    formula = parse(f"y ~ {right}")
    assert without_covariate(formula, formula.covariates[0]) == edited


def test_one_factor_keeps_blocks_errors_and_a_common_slope():
    formula = as_one_factor(parse("y ~ a * b * covariate(x) + (1 | plot) | block"), ("a", "b"))
    assert formula.text == "y ~ a:b + covariate(x) + (1 | plot) | block"
    assert set(formula.terms) == set(parse(formula.text).terms)
    assert formula.slopes == parse(formula.text).slopes


@pytest.mark.parametrize("name", ODD_NAMES)
def test_no_edit_looks_inside_a_quoted_name(name):
    odd = written(name)
    formula = parse(f"y ~ {odd} + covariate(x) + Error(id) | block")
    (x,) = formula.covariates
    assert with_addition(formula, "c") == f"{odd} + covariate(x) + Error(id) + c | block"
    assert without_covariate(formula, x) == f"y ~ {odd} + Error(id) | block"
    crossed = with_separate_slopes(formula, x, [(name,)])
    assert crossed == f"y ~ {odd} * covariate(x) + Error(id) | block"
    replaced = with_errors(formula, [(name, "id")], instead_of=("id",))
    assert replaced.text == f"y ~ {odd} + covariate(x) + Error({odd}:id) | block"
    assert parse(replaced.text).error_terms == ((name, "id"),)
