"""Oracle: the terms that R's terms.formula gives, and the grammar in docs/designs.md."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import groupwise as gw
from groupwise.formula import parse, term_name, written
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
        ("y ~ a + (1 | block)", r"'\| block'.*Error\(block\)"),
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


def test_a_wrong_name_is_underlined_and_the_nearest_offered():
    with pytest.raises(gw.GroupwiseError) as caught:
        gw.anova(layout(variety=2, block=3), "y ~ varety | block")
    message, formula, marks = str(caught.value).split("\n")
    assert "Did you mean 'variety'?" in message
    assert formula[marks.index("^") : len(marks)] == "varety"


@given(st.text(min_size=1).filter(lambda name: name not in ("y", "Residual")))
def test_any_name_can_be_written(name):
    assert parse(f"y ~ {written(name)}").factors == (name,)


PIECES = [*"yabc~~++*:/-|()^`.12, ", "Error(", "log(", "sqrt("]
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
