"""Oracles: statsmodels' mean squares, chi-square limits, the manual's constants, and coverage."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import chi2
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import groupwise as gw
from groupwise.analyses.laboratory.gauge.words import percent_text, verdict
from tests.support import (
    assert_same_tables,
    column,
    layout,
    notes,
    on_example,
    refused,
    row,
    rows,
    text,
    with_effects,
)
from tools.calibration.laboratory import CROSSED, NESTED, Coverage

STUDY = with_effects(with_effects(layout(3, 3, part=10, operator=3), "part", size=8), "operator")
PART = pl.col("part").str.slice(4).cast(int)
OPERATOR = pl.col("operator").str.slice(8).cast(int)


def variances(result):
    return dict(zip(column(result, "source"), column(result, "variance"), strict=True))


def mean_squares(frame, formula):
    return anova_lm(ols(formula, frame.to_pandas()).fit())["mean_sq"]


def answer(result):
    return " ".join(r["text"] for r in rows(result, "text") if r["part"] == "Answer")


def doubts(result):
    return {note.code: note for note in result.notes if note.severity == "doubt"}


def test_a_crossed_study_with_an_interaction():
    study = with_effects(STUDY, "part:operator", seed=5)
    p, o, i, e = mean_squares(study, CROSSED)
    operator, interaction, part = (o - i) / 30, (i - e) / 3, (p - i) / 9
    gauge = e + operator + interaction
    result = gw.gauge(study, CROSSED, tolerance=50)
    assert variances(result) == pytest.approx(
        {
            "gauge": gauge,
            "repeatability": e,
            "reproducibility": operator + interaction,
            "operator": operator,
            "interaction": interaction,
            "part": part,
            "total": gauge + part,
        }
    )
    found = row(result, source="gauge")
    assert found["six_sd"] == pytest.approx(6 * np.sqrt(gauge))
    assert found["tolerance"] == pytest.approx(12 * np.sqrt(gauge))
    assert found["study_variation"] == pytest.approx(100 * np.sqrt(gauge / (gauge + part)))
    assert row(result, "summary")["categories"] == int(1.41 * np.sqrt(part / gauge))


def test_a_pooled_study_is_the_additive_model_with_exact_limits_for_repeatability():
    p, o, e = mean_squares(STUDY, "y ~ part + operator")
    result = gw.gauge(STUDY, CROSSED, pool=0, alpha=0.1)
    found = variances(result)
    assert (found["part"], found["operator"]) == pytest.approx(((p - e) / 9, (o - e) / 30))
    assert "interaction" not in found
    limits = row(result, source="repeatability")
    exact = np.sqrt(78 * e / chi2.ppf([0.95, 0.05], 78))
    assert (limits["lower"], limits["upper"]) == pytest.approx(exact)
    assert "pooled" in notes(result)


def test_a_nested_study():
    o, p, e = mean_squares(STUDY, NESTED)
    result = gw.gauge(STUDY, NESTED)
    found = variances(result)
    assert (found["part"], found["operator"]) == pytest.approx(((p - e) / 3, max(0, (o - p) / 30)))
    assert row(result, source="gauge")["lower"] is None
    assert "part * operator" in notes(result)["shared-labels"]


@pytest.mark.parametrize(
    "case",
    [Coverage(CROSSED, (6, 3, 2), (3, 1, 1), {"pool": 1}), Coverage(NESTED, (4, 3, 2), (3, 1, 0))],
    ids=lambda case: case.name,
)
def test_the_limits_cover_the_truth(case):
    """Within 3 standard errors of 5%; and not so wide as never to miss."""
    missed = case.simulate(300)[0].values()
    assert min(missed) > 0
    assert max(missed) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 300)


def test_ranges_follow_the_manuals_constants():
    """K1 = 0.5908, K2 = 0.5231 and K3 = 0.3146; D4 = 2.575 and A2 = 1.023."""
    y = pl.col("y")
    mean_range = STUDY.group_by("part", "operator").agg(y.max() - y.min())["y"].mean()
    operators, parts = (
        np.ptp(STUDY.group_by(name).agg(y.mean())["y"].to_numpy()) for name in ("operator", "part")
    )
    repeatability = 0.5908 * mean_range
    expected = [
        repeatability,
        np.sqrt((0.5231 * operators) ** 2 - repeatability**2 / 30),
        0.3146 * parts,
    ]
    result = gw.gauge(STUDY, CROSSED, method="range")
    assert column(result, "sd")[1:4] == pytest.approx(expected, rel=2e-4)
    ranges, means = (result._findings.charts[kind].panels[0].rules for kind in ("ranges", "means"))
    assert ranges[-1].at == pytest.approx(2.575 * mean_range, rel=5e-4)
    assert means[-1].at - STUDY["y"].mean() == pytest.approx(1.023 * mean_range, rel=5e-4)


def test_lost_readings_give_the_components_of_anova_and_no_limits():
    study = with_effects(STUDY, "part:operator", seed=5)[2:]
    result = gw.gauge(study, CROSSED)
    expected = column(
        gw.anova(study, CROSSED, random=["part", "operator"]), "variance", "components"
    )
    found = [variances(result)[s] for s in ("part", "operator", "interaction", "repeatability")]
    assert found == pytest.approx(expected)
    assert set(column(result, "lower")) == {None}
    assert "1 to 3 trials" in answer(result)
    assert "unequal-trials" in notes(result)


@pytest.mark.parametrize(
    ("percent", "text", "expected"),
    [
        (9.996, "9.996%", "acceptable"),
        (10 - 1e-14, "10.00%", "conditionally acceptable"),
        (29.996, "30.00%", "conditionally acceptable"),
        (30 + 1e-14, "30.00%", "conditionally acceptable"),
        (30.004, "30.004%", "not acceptable"),
    ],
)
def test_a_share_is_never_rounded_across_a_bound(percent, text, expected):
    assert (percent_text(percent), verdict(percent)) == (text, expected)


def test_the_two_shares_are_judged_apart():
    six_sd = row(on_example(gw.gauge, "bore-gauge"), source="gauge")["six_sd"]
    words = answer(on_example(gw.gauge, "bore-gauge", tolerance=six_sd / 0.3001))
    assert "conditionally acceptable for telling these parts apart, and not acceptable" in words
    assert "30.01% of the tolerance" in words


def test_a_gauge_that_never_varies_is_not_called_acceptable():
    result = gw.gauge(STUDY.with_columns(y=PART * 0.1), CROSSED)
    assert answer(result).startswith("This study cannot judge")
    assert row(result, "summary")["categories"] is None
    assert list(doubts(result)) == ["resolution"]


def test_coarse_readings_are_doubted_if_rounding_could_change_the_verdict():
    """One reading of 90 is a step off: an sd of 0.105, where rounding alone gives 0.289."""
    study = STUDY.with_columns(y=PART + (pl.int_range(pl.len()) == 4))
    assert "steps of 1," in doubts(gw.gauge(study, CROSSED, tolerance=10))["resolution"].message
    assert list(doubts(gw.gauge(study.with_columns(pl.col("y") + 9 * PART), CROSSED))) == []


def test_swapped_factors_are_doubted():
    for frame, part, operator in (
        (STUDY, "part", "operator"),
        (STUDY.rename({"part": "pin", "operator": "who"}), "pin", "who"),
        (STUDY.rename({"part": "pin", "operator": "department"}), "pin", "department"),
        (STUDY.rename({"operator": "sampler"}), "part", "sampler"),
    ):
        remedy = doubts(gw.gauge(frame, f"y ~ {operator} * {part}"))["parts-first"].remedy
        assert remedy.formula == f"y ~ {part} * {operator}"
    assert "parts-first" not in notes(gw.gauge(STUDY.filter(PART < 3), CROSSED))


def test_a_standard_deviation_of_logarithms_is_said_to_be_so():
    result = gw.gauge(STUDY.with_columns(pl.col("y").exp()), "log(y) ~ part * operator")
    assert "on the log scale" in text(result)


def test_a_slip_in_one_reading_is_named():
    study = STUDY.with_columns(pl.col("y") + 30 * (pl.int_range(pl.len()) == 4))
    assert "part1 by operator2" in doubts(gw.gauge(study, CROSSED))["wild-trial"].message


def test_ranges_say_when_they_miss_an_interaction():
    study = STUDY.with_columns(pl.col("y") + 8 * (OPERATOR - 2) * (PART % 2 * 2 - 1))
    assert "unseen-interaction" in doubts(gw.gauge(study, CROSSED, method="range"))
    assert "unseen-interaction" not in notes(gw.gauge(STUDY, CROSSED, method="range"))


def test_pooling_is_doubted_if_the_verdict_turns_on_it():
    kept, pooled = (
        row(on_example(gw.gauge, "bore-gauge", pool=pool), source="gauge")["six_sd"]
        for pool in (1, 0)
    )
    result = on_example(gw.gauge, "bore-gauge", tolerance=(kept + pooled) / 0.6)
    assert doubts(result)["pooled"].remedy.options["pool"] == 0.25


def test_sheets_with_a_column_for_each_trial_or_operator():
    expected = gw.gauge(STUDY, CROSSED)
    numbered = STUDY.with_columns(trial=pl.int_range(pl.len()) % 3 + 1)
    for wide in ("trial", "operator"):
        sheet = numbered.pivot(wide, values="y")
        assert_same_tables(gw.gauge(sheet, CROSSED, wide=wide), expected)


def test_each_response_is_analysed_as_if_alone():
    study = STUDY.with_columns(z=pl.col("y") + PART * OPERATOR)
    both = gw.gauge(study, "y + z ~ part * operator", tolerance=50)
    alone = gw.gauge(study, "z ~ part * operator", tolerance=50)
    assert both.table.filter(response="z").drop("response").equals(alone.table)
    assert "one-tolerance" in notes(both)


@pytest.mark.parametrize(
    ("study", "formula", "options", "words"),
    [
        (STUDY, "y ~ part + operator", {}, "part \\* operator"),
        (STUDY, "y ~ part | operator", {}, "part \\* operator"),
        (STUDY, "mean_sd(y, s, n) ~ part", {}, "single readings"),
        (STUDY, CROSSED, {"pool": 5}, "'pool' is a p-value"),
        (STUDY, CROSSED, {"pool": 1, "method": "range"}, "'pool' applies only"),
        (STUDY, CROSSED, {"tolerance": 0}, "It is a width"),
        (STUDY, "sqrt(y) ~ part", {"tolerance": 1}, "transformation"),
        (STUDY, NESTED, {"method": "range"}, "nested"),
        (STUDY[1:], CROSSED, {"method": "range"}, "equally often"),
        (layout(part=4, operator=2), CROSSED, {}, "measured twice"),
        (STUDY.filter(PART % 3 + 1 == OPERATOR), CROSSED, {}, "'y ~ operator / part'"),
        (
            STUDY.filter(PART % 3 + 1 == OPERATOR),
            "y ~ part / operator",
            {},
            "'y ~ operator / part'",
        ),
        (STUDY.filter((PART <= 5) == (OPERATOR == 1)), CROSSED, {}, "in common"),
    ],
)
def test_refusals(study, formula, options, words):
    with refused(words):
        gw.gauge(study, formula, **options)


@pytest.mark.parametrize(("formula", "panels"), [(CROSSED, 6), (NESTED, 5), ("y ~ part", 4)])
def test_a_page_has_the_panels_and_every_note(formula, panels, tmp_path):
    result = gw.gauge(STUDY[2:], formula)
    assert len(result._findings.charts["gauge"].panels) == panels
    result.save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8").replace("&#39;", "'")
    assert all(note.message in page for note in result.notes)
