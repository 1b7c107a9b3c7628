"""Oracle: the terms that R's terms.formula gives, and the grammar in docs/designs.md."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import groupwise as gw
from groupwise.request.formula import Response, Transform, parse, term_name, written
from tests.support import layout, refused


@pytest.mark.parametrize(
    ("right", "terms"),
    [
        ("a + b", "a b"),
        ("a * b", "a b a:b"),
        ("b:a + a", "a b:a"),
        ("a / b", "a a:b"),
        ("a / b / c", "a a:b a:b:c"),
        ("(a + b) / c", "a b a:b:c"),
        ("(a + b) * c", "a b c a:c b:c"),
        ("a * b * c - a:b:c", "a b c a:b a:c b:c"),
        ("(a + b + c)^2", "a b c a:b a:c b:c"),
        ("a + a + a:a", "a"),
        ("a * b | block", "block a b a:b"),
        ("a * c + Error(block / a)", "a c block a:c a:block"),
        ("yield + class + Site.ID + d\u00e9p\u00f4t", "yield class Site.ID d\u00e9p\u00f4t"),
    ],
)
def test_terms(right, terms):
    assert " ".join(map(term_name, parse(f"y ~ {right}").terms)) == terms


def test_blocks_errors_and_responses_are_told_apart():
    formula = parse("log(y) + `Yield (t/ha)` ~ a * c + Error(block / a) | site")
    assert [r.label for r in formula.responses] == ["log(y)", "Yield (t/ha)"]
    assert formula.blocks == ("site",)
    assert formula.error_terms == (("block",), ("a", "block"))
    assert formula.treatments == ("a", "c")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y", "no '~'"),
        ("y ~", "ends where"),
        ("y ~ a +", "ends where"),
        ("y ~ (a + b", r"'\)'"),
        ("y ~ `a", "never closed"),
        ("y ~ a + (a | block)", "has no slope"),
        ("y ~ a + (1 + covariate(x) | block)", "needs a mean slope"),
        ("y ~ a + b:covariate(x) + (1 | b)", "For a random slope"),
        ("y ~ a * (1 | b)", "on its own"),
        ("y ~ a + (1 | a / b)", "both fixed and random"),
        ("y ~ a + Error(a | b)", "cannot stand inside"),
        ("y ~ a + (1 | covariate(x))", "covariate cannot stand inside"),
        ("y ~ a + Error(b / covariate(x))", "covariate cannot stand inside"),
        ("y ~ a | covariate(x)", "covariate cannot stand after"),
        ("y ~ a + covariate(x) * covariate(z)", "product"),
        ("y ~ b + a:covariate(x)", r"add '\+ a'"),
        ("y ~ x + covariate(log(x))", "both a factor and a covariate"),
        ("y ~ a + covariate(y)", "both sides"),
        ("y ~ a - 1", "always in the model"),
        ("log(count(y)) ~ a", "cannot be transformed"),
        ("log(y + c) ~ a", "A number"),
        ("asin(y) ~ a", r"asin\(sqrt\(y\)\)"),
        ("asin(sqrt(y / 0)) ~ a", "above 0"),
        ("proportion(y, 25) ~ a", "column of its own"),
        ("proportion(y, y) ~ a", "twice"),
        ("mean_sd(m, s) ~ a", r"mean_sd\(mean, sd, n\)"),
        ("mean_sd(m, s, n) ~ a + covariate(x)", "single values"),
        ("y + count(y) ~ a", "both be called"),
        ("y ~ C(a)", "every name there is a factor"),
        ("exp(y) ~ a", "not a transformation"),
        ("y ~ y", "both sides"),
        ("y ~ a | a", "both a treatment and a block"),
        ("y ~ a * Error(b)", "on its own"),
        ("y ~ a - a", "no factor"),
        ("dry weight ~ a", "back quotes"),
        ("y ~ " + "(" * 500 + "a" + ")" * 500, "limit is 30"),
        ("y ~ " + " * ".join("abcdefghijklmnopqrst"), "limit is 255"),
        pytest.param("y ~ a" + " + a" * 100_000, "limit is 200,000", id="long"),
    ],
)
def test_errors_name_the_cause(text, words):
    with refused(words):
        parse(text)


@pytest.mark.parametrize(
    ("right", "terms", "slopes"),
    [
        ("a + covariate(x) | b", "b a", ["x"]),
        ("covariate(x) * a", "a", ["x", "a:x"]),
        ("a / covariate(log(x + 1))", "a", ["a:log(x + 1)"]),
        ("a * b * covariate(x) - a:b:covariate(x)", "a b a:b", ["x", "a:x", "b:x"]),
        ("covariate + covariate(count)", "covariate", ["count"]),
    ],
)
def test_covariates_are_kept_out_of_the_terms(right, terms, slopes):
    formula = parse(f"y ~ {right}")
    assert " ".join(map(term_name, formula.terms)) == terms
    assert [slope.name for slope in formula.slopes] == slopes


@pytest.mark.parametrize(
    ("bars", "errors"),
    [
        ("a * c + (1 | b / a)", "a * c + Error(b / a)"),
        ("1 + a + (1 | b) + (1 | b:c)", "a + Error(b + b:c)"),
        ("a + (1 | r:b) | r", "a + Error(r:b) | r"),
    ],
)
def test_random_terms_are_error_terms_that_ask_for_reml(bars, errors):
    one, other = parse(f"y ~ {bars}"), parse(f"y ~ {errors}")
    assert one.asks_for_reml
    assert replace(one, text=other.text, right_side=errors, asks_for_reml=False) == other


def test_a_model_may_be_all_random():
    formula = parse("y ~ 1 + (1 | g)")
    assert (formula.terms, formula.error_terms, formula.treatments) == ((("g",),), (("g",),), ())


@pytest.mark.parametrize(
    ("left", "label"),
    [
        ("count", "count"),
        ("count(count)", "count"),
        ("count(y, `area (m2)`)", "y per area (m2)"),
        ("proportion(y, n)", "y / n"),
        ("mean_se(m, se, n)", "m"),
        ("log10(censored(v, r, limit) + 0.5)", "log10(v + 0.5)"),
        ("log(y + 1e-06)", "log(y + 1e-06)"),
        ("sqrt(`2020` - 3)", "sqrt(2020 - 3)"),
        ("asin(sqrt(y / 100))", "asin(sqrt(y / 100))"),
    ],
)
def test_a_response_spells_itself(left, label):
    (response,) = parse(f"{left} ~ a").responses
    assert (response.text, response.label) == (left, label)


@pytest.mark.parametrize(
    ("left", "y", "z", "gives_ratios"),
    [
        ("log10(y)", 100, 2, True),
        ("log2(1 + y)", 7, 3, False),
        ("log1p(y)", np.e - 1, 1, False),
        ("sqrt(y + 0.5)", 8.5, 3, False),
        ("asin(sqrt(y / 100))", 25, np.pi / 6, False),
    ],
)
def test_transformations_against_closed_forms(left, y, z, gives_ratios):
    transform = parse(f"{left} ~ a").responses[0].transform
    assert transform.forward(np.array([y])) == pytest.approx([z])
    assert transform.back(np.array([z])) == pytest.approx([y])
    assert transform.is_plain_logarithm == gives_ratios


def test_remedies_rewrite_only_their_own_part():
    formula = parse("u + `dry weight` ~ a * dose | b")
    old = formula.responses[1]
    new = replace(old, transform=Transform("log", 1))
    assert formula.with_response(old, new) == "u + log(`dry weight` + 1) ~ a * dose | b"
    assert formula.with_right_side("a") == "u + `dry weight` ~ a"
    assert formula.with_covariate("dose") == "u + `dry weight` ~ a * covariate(dose) | b"
    every = replace(parse(". ~ a"), found_responses=tuple(map(Response, "uyn")))
    share = Response("y", None, "proportion", ("n",))
    assert every.with_response(Response("y"), share) == "u + proportion(y, n) ~ a"
    assert every.with_right_side("b") == ". ~ b"


@pytest.mark.parametrize("text", ["y ~ a + covariate(x)", "count(y) ~ a", "y ~ a + (1 | b)"])
def test_what_needs_a_model_can_be_refused(text):
    parse("log(censored(y, r)) ~ a + Error(b)").require_plain("kruskal")
    with refused("kruskal cannot"):
        parse(text).require_plain("kruskal")


def test_a_wrong_name_is_underlined_and_the_nearest_offered():
    with pytest.raises(gw.GroupwiseError) as caught:
        gw.anova(layout(variety=2, block=3), "y ~ varety | block")
    message, formula, marks = str(caught.value).split("\n")
    assert "Did you mean 'variety'?" in message
    assert formula[marks.index("^") : len(marks)] == "varety"


@given(st.text(min_size=1).filter(lambda name: name not in ("y", "Residual")))
def test_any_name_can_be_written(name):
    assert parse(f"y ~ {written(name)}").factors == (name,)


PIECES = [*"yabc~~++*:/-|()^`.12, ", "Error(", "log(", "sqrt(", "(1|", "covariate(", "count("]
DATA = layout(a=2, b=3, c=2, replicates=2)


@settings(max_examples=600)
@given(
    st.text()
    | st.lists(st.sampled_from(PIECES)).map("".join)
    | st.lists(st.sampled_from(PIECES[1:])).map(lambda pieces: "y ~ a" + "".join(pieces))
)
def test_any_text_gives_a_result_or_a_refusal(text):
    with suppress(gw.GroupwiseError):
        assert gw.anova(DATA, text).to_dict()["n"] == 24
