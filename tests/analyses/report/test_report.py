"""Oracle: the analyses that the report composes, each tested on its own."""

import shlex

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise.cli import run
from groupwise.examples import EXAMPLES, example_path
from groupwise.findings.numbers import p_phrase, p_text
from tests.support import (
    SPLIT_PLOT,
    column,
    doubts,
    layout,
    notes,
    on_example,
    one_way,
    row,
    rows,
    text,
    with_effects,
)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_is_reported_within_80_columns(name):
    result = on_example(gw.report, name)
    if "non-detects" not in notes(result):
        tests = {
            r["term"]: r["p"]
            for r in rows(on_example(gw.anova, name))
            if r["term"] not in ("Residual", "control v rest")
        }
        assert {r["term"]: r["p_mean"] for r in rows(result)} == tests
    # A command stays on one line, as no two shells continue a line alike.
    lines = [line for line in str(result).splitlines() if not line.startswith("groupwise ")]
    assert max(map(len, lines)) <= 80
    assert "no difference" not in text(result).lower()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("doughnuts", "one-way layout"),
        ("cowpea", "3 x 3 factorial of variety and spacing, in 4 complete blocks"),
        ("alfalfa", "split plot with variety on the main plots"),
    ],
)
def test_the_design_is_named(name, words):
    assert words in text(on_example(gw.report, name))


def test_each_term_gets_a_rank_test_that_is_valid_for_the_design():
    frame = layout(a=3, c=2, block=4)

    def by_ranks(formula, term):
        return row(gw.report(frame, formula), term=term)["p_rank"]

    assert [by_ranks("y ~ a", "a")] == column(gw.kruskal(frame, "y ~ a"), "p")
    assert [by_ranks("y ~ a * c | block", "a")] == column(
        gw.friedman(frame, "y ~ a | c + block"), "p"
    )
    for term, method in [("a", "rank"), ("a:c", "art")]:
        assert (
            by_ranks(SPLIT_PLOT, term)
            == row(gw.anova(frame, SPLIT_PLOT, method=method), term=term)["p"]
        )


def test_a_disagreement_is_stated_and_explained():
    frame = layout(0, 15, a=3, b=2)
    frame = frame.with_columns((pl.col("y") + 1.5 * (pl.col("a") == "a1")).exp())
    frame[80, "y"] = 5000
    result = gw.report(frame, "y ~ a * b")
    assert "Ranks and means disagree about a" in text(result)
    assert "strongly skewed" in text(result)
    assert text(result).startswith("Judged by ranks, y differs by a (p < 0.0001). a1 ranks highest")
    assert row(result, term="a")["agree"] is False
    assert row(result, term="a:b")["rank_test"] != "aligned rank transform"
    assert rows(result, "tests") == rows(gw.anova(frame, "y ~ a * b"))


def test_factors_that_interact_are_compared_within_each_other():
    groups = on_example(gw.report, "cowpea").tables["groups"].filter(term="variety")
    expected = on_example(gw.compare, "cowpea", factor="variety", within="spacing")
    assert groups["letters"].to_list() == column(expected, "letters")
    assert groups["within"][0] == "spacing = 4"


def test_non_detects_make_ranks_lead():
    result = gw.report(
        one_way(["<1", "<1", "2", "<1"], ["3", "5", "<1", "9"], [8, 9, 20, 7]), "y ~ g"
    )
    assert (rows(result)[0]["p_mean"], rows(result)[0]["p_range"]) == (None, None)
    assert "Ranks lead" in text(result)
    assert "method-substituted" in notes(result)


@pytest.mark.parametrize("seed", range(25))
def test_no_part_sinks_the_report(seed):
    """Small, tied, gappy data: whatever anova accepts is reported."""
    rng = np.random.default_rng(seed)
    frame = with_effects(layout(seed, 1, rng.integers(0, 6), a=3, c=2, block=3), "a")
    frame = frame.with_columns((pl.col("y") / rng.choice([0.1, 2])).round(0))
    formula = [SPLIT_PLOT, "y ~ a * c", "y ~ a / c | block", "y ~ a + block", "y ~ a:c"][seed % 5]
    method = ["mean", "rank"][seed % 2]
    assert rows(gw.report(frame, formula, method=method), "tests") == rows(
        gw.anova(frame, formula, method=method)
    )


def test_the_printed_command_reproduces_the_report(monkeypatch, capsys):
    path = example_path("wheat")
    result = gw.report(path, "yield ~ strain | block", test="duncan", alpha=0.1, seed=7)
    command = next(r["text"] for r in rows(result, "text") if r["part"] == "To reproduce")
    monkeypatch.chdir(path.parent)
    run(shlex.split(command)[1:])
    assert capsys.readouterr().out == f"{result}\n"
    assert "(Duncan 1955)" in text(result, "Methods in detail")


def test_cells_as_one_factor_are_not_called_an_interaction():
    frame = with_effects(layout(a=2, c=2, block=4), "a", size=9)
    assert "differs by a:c" in text(gw.report(frame, "y ~ a:c | block"))
    found, expected = (gw.compare(frame, f"y ~ a {sign} c | block", factor="a") for sign in ":*")
    assert column(found, "p", "pairs") == pytest.approx(column(expected, "p", "pairs"))


def test_medians_are_in_the_datas_units_and_bounds_where_they_must_be():
    data = one_way(["<1", "<1", "40", "60"], ["80", "90", "100", "120"])
    assert "(medians 95.0 and <20.5)" in text(gw.report(data, "log10(y) ~ g"))


def test_the_answer_owns_up_to_what_could_not_be_tested():
    data = {"block": np.repeat(range(4), 2), "t": list("ABABCDCD"), "y": [1, 3, 2, 5, 4, 4, 7, 9]}
    assert "Another 4 pairs cannot be tested" in text(gw.report(data, "y ~ t | block"))
    assert "cannot reach 0.05" in text(gw.report(one_way([1, 2, 3], [11, 12, 13]), "y ~ g"))


def test_ranks_that_agree_in_every_block_are_still_compared():
    result = gw.report(
        layout(block=5, t=3).with_columns(y=np.arange(15) ** 1.3), "y ~ t | block", method="rank"
    )
    assert "t3 ranks above t1" in text(result)
    assert "Nemenyi" in notes(result)["method-substituted"]


def skewed_over_time(seed):
    frame = with_effects(layout(seed, u=10, day=4), "u", size=0.3)
    day = pl.col("day").str.slice(3).cast(int)
    return frame.with_columns((day * (0.7 * pl.col("y") + 0.3)).exp().alias("y"), day=day)


def test_the_answer_quotes_the_verdict_even_where_a_sounder_analysis_overturns_it():
    """Only logarithms overturn the first of these data sets, and ranks the second."""
    followed = set()
    for seed in (4, 40):
        result = gw.report(skewed_over_time(seed), "y ~ day + Error(u)", repeated="day")
        family = "rank" if "sounder_groups" in result.tables else "mean"
        assert f"day ({p_phrase(row(result, term='day')[f'p_{family}'])})" in text(result)
        assert text(result).startswith("Judged by ranks") == (family == "rank")
        if "non-normal" in doubts(result):
            followed.add(family)
    assert followed == {"mean", "rank"}


@pytest.mark.parametrize(
    ("options", "family"), [({"repeated": "day"}, "mean"), ({"method": "rank"}, "rank")]
)
def test_the_table_of_several_responses_has_the_verdicts_p_values(options, family):
    frame = skewed_over_time(0).with_columns(pl.col("y").log(), z=pl.col("y").log() + 1)
    formula = "y + z ~ day + Error(u)" if "repeated" in options else "y + z ~ day | u"
    result = gw.report(frame, formula, **options)
    (line,) = (line for line in str(result).splitlines() if line.startswith("p  "))
    assert line.split()[1] == p_text(row(result, response="y", term="day")[f"p_{family}"])


def test_the_verdict_has_a_random_term_that_reml_tests():
    frame = with_effects(layout(1, gen=12, block=3), "gen")
    result = gw.report(frame, "y ~ gen | block", random="gen", method="reml")
    assert row(result, term="gen")["p_mean"] == row(result, "components", term="gen")["p"]
