"""Mixed models by REML. R is 4.2.2 with lmerTest, pbkrtest and emmeans."""

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise.model.mixed import reml
from groupwise.request.procedures import PROCEDURES
from tests.support import (
    SPLIT_PLOT,
    assert_same_tables,
    by_pair,
    column,
    layout,
    notes,
    one_way,
    refused,
    row,
    rows,
    with_effects,
)
from tools.calibration.mixed import Convergence

BARLEY, ALPHA_DESIGN = gw.example("barley"), "yield ~ line + (1 | rep:block) | rep"
PLOTS = with_effects(layout(a=3, c=3, block=4), "block", "a:block", "c", size=4)


def test_an_alpha_design():
    """Oracle: R, with anova(ddf = "Kenward-Roger"), VarCorr, ranova, ranef and logLik."""
    result = gw.anova(BARLEY, ALPHA_DESIGN)
    assert column(result, "statistic") == pytest.approx([2.68966890, 6.93578952])
    assert column(result, "error_df") == pytest.approx([8.25850819, 30.87828391])
    assert column(result, "variance", "components") == pytest.approx([0.0213164443, 0.0537556713])
    assert column(result, "p", "components") == pytest.approx([0.137843374 / 2, None])
    assert row(result, "predictions", level="1:2")["effect"] == pytest.approx(0.1053234807)
    assert row(result, "fit") == pytest.approx({"log_likelihood": -20.2086959, "aic": 88.4173918})
    assert "REML" in notes(result)["reml-chosen"]


@pytest.mark.parametrize(
    ("df_method", "se", "df"),
    [("kenward-roger", 0.215460861, 34.56), ("satterthwaite", 0.207553209, 34.44)],
)
def test_each_pair_has_its_own_error(df_method, se, df):
    """Oracle: R, pairs(emmeans())."""
    result, pair = gw.compare(BARLEY, ALPHA_DESIGN, df_method=df_method), frozenset(["L01", "L02"])
    assert by_pair(result, "se")[pair] == pytest.approx(se)
    assert by_pair(result, "df")[pair] == pytest.approx(df, abs=0.005)


def test_a_covariate_with_a_random_term_selects_reml():
    """Oracle: R, anova(lmer(gain ~ initial + ration + (1 | pen)), ddf = "Kenward-Roger")."""
    result = gw.anova(
        gw.example("steers"), "gain ~ ration + covariate(initial) | pen", random="pen"
    )
    assert column(result, "statistic") == pytest.approx([47.51963, 11.64299], rel=1e-5)
    assert column(result, "error_df") == pytest.approx([17.15906, 14.02954], rel=1e-5)


@pytest.mark.parametrize("df_method", ["kenward-roger", "satterthwaite"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("formula", "effects", "sizes"),
    [
        (SPLIT_PLOT, "block a:block", {"a": 3, "c": 3, "block": 4}),
        (SPLIT_PLOT, "block a:block", {"a": 2, "c": 2, "block": 3}),
        ("y ~ a * c + Error(b / (a + c))", "b a:b c:b", {"a": 3, "c": 4, "b": 5}),
        ("y ~ a + Error(a:b / c)", "a:b a:b:c", {"a": 3, "b": 4, "c": 2, "replicates": 2}),
    ],
)
def test_balanced_designs_give_the_classical_table(formula, effects, sizes, seed, df_method):
    frame = layout(seed, **sizes)
    for depth, term in enumerate(reversed(effects.split()), 1):
        frame = with_effects(frame, term, size=6.0**depth, seed=seed + depth)
    classical = gw.anova(frame, formula)
    assert min(column(classical, "variance", "components")) > 0
    result = gw.anova(frame, formula, method="reml", df_method=df_method)
    for found in rows(result):
        for name in ("df", "statistic", "error_df", "p"):
            assert found[name] == pytest.approx(row(classical, term=found["term"])[name])
    variances = column(classical, "variance", "components")
    assert column(result, "variance", "components") == pytest.approx(variances)


@pytest.mark.parametrize(
    "test",
    [name for name, each in PROCEDURES.items() if each.variance == "error" and not each.method],
)
def test_every_pooled_procedure_agrees_with_the_classical_when_balanced(test):
    options = {"factor": "a", "within": "c", "test": test}
    if test == "dunnett":
        options["control"] = "a1"
    found, wanted = (gw.compare(PLOTS, SPLIT_PLOT, method=m, **options) for m in ("reml", "mean"))
    assert_same_tables(found, wanted, rel=1e-6, without=["tests"])


def test_heritability_and_predictions_when_balanced():
    """Oracle: each mean is shrunk by H = 1 - 1 / F, which is also the heritability."""
    frame = with_effects(layout(replicates=3, g=8), "g")
    h = 1 - 1 / row(gw.anova(frame, "y ~ g"), term="g")["statistic"]
    result = gw.anova(frame, "y ~ (1 | g)")
    means = frame["y"].to_numpy().reshape(8, 3).mean(axis=1)
    assert column(result, "heritability", "heritability") == pytest.approx([h])
    assert column(result, "effect", "predictions") == pytest.approx(h * (means - means.mean()))
    shown = [label.get_text() for label in result.plot("predictions").axes[0].get_xticklabels()]
    assert shown == [f"g{at + 1}" for at in np.argsort(-means)]


def test_order_labels_origin_and_scale_change_no_test():
    frame = with_effects(layout(lost=7, a=3, c=3, block=5), "block", "a:block")
    changed = frame.reverse().with_columns(
        pl.col("a").replace({"a1": "z"}),
        pl.col("block").replace({"block5": "A"}),
        y=1e12 * pl.col("y") - 1e15,
    )
    for options in ({}, {"df_method": "satterthwaite"}, {"variances": "c"}):
        before, after = (
            gw.anova(d, SPLIT_PLOT, method="reml", **options) for d in (frame, changed)
        )
        assert_same_tables(after, before, 1e-5, ["predictions", "fit", "variance"])


def test_one_way_variances_are_games_howell_and_welch():
    groups = [4.1, 4.6, 3.9, 4.4], [5.9, 8.4, 4.3, 9.9, 7.0, 6.1], [1.0, 3.5, 2.2]
    found = gw.compare(one_way(*groups), "y ~ g", variances="g")
    wanted = gw.compare(one_way(*groups), "y ~ g", test="games-howell")
    assert by_pair(found, "p") == pytest.approx(by_pair(wanted, "p"))
    two = one_way(*groups[:2])
    welch = row(gw.anova(two, "y ~ g", method="welch"), term="g")
    assert row(gw.anova(two, "y ~ g", variances="g"))["p"] == pytest.approx(welch["p"])


def test_a_component_at_zero_is_noted():
    frame = layout(replicates=4, g=5).with_columns(pl.col("y") - pl.col("y").mean().over("g"))
    result = gw.anova(frame, "y ~ (1 | g)")
    assert row(result, "components", term="g") == {
        "term": "g",
        "level": None,
        "variance": 0,
        "p": 0.5,
    }
    assert "'g'" in notes(result)["zero-component"]


def doubts(result):
    return {note.code for note in result.notes if note.severity == "doubt"}


def test_numbers_that_cannot_be_trusted_are_doubted(monkeypatch):
    flat = one_way([0, 0, 0, 0], [1, 4, 2, 6], [5, 9, 7, 8])
    assert "zero-residual" in doubts(gw.anova(flat, "y ~ g", variances="g"))
    dwarfed = with_effects(PLOTS, "block", size=1e5)
    assert "rounding" in doubts(gw.anova(dwarfed, SPLIT_PLOT, method="reml"))
    monkeypatch.setattr(reml, "_MOST_STEPS", 1)
    assert "not-converged" in doubts(gw.anova(BARLEY, ALPHA_DESIGN))


def test_small_unbalanced_designs_converge():
    assert Convergence({}, 60).failures() == Convergence({"variances": "a"}, 15).failures() == 0


def test_a_random_term_of_single_rows_is_the_residual():
    frame = layout(a=3, b=4)
    result = gw.anova(frame, "y ~ a * b", random="b", method="reml")
    assert column(result, "term", "components") == ["b", "Residual"]
    assert "'a:b'" in notes(result)["term-is-residual"]


def test_what_cannot_be_estimated_is_refused():
    frame = layout(replicates=3, a=3, b=4)
    with refused("'copy' cannot be estimated", "fixed terms"):
        gw.anova(frame.with_columns(copy="a"), "y ~ a + (1 | copy)")
    with refused("'b' and 'copy' cannot be estimated"):
        gw.anova(frame.with_columns(copy="b"), "y ~ a + (1 | b) + (1 | copy)")
    with refused("'Residual in g1'", "variances"):
        gw.anova(one_way([1], [2, 3, 4], [5, 6, 8]), "y ~ g", variances="g")
    with refused("fits every value"):
        gw.anova(frame.with_columns(pl.col("y").mean().over("b")), "y ~ a + (1 | b)")
    with refused("random slope"):
        gw.anova(frame.with_columns(x=np.arange(36.0)), "y ~ a + b * covariate(x)", random="b")
    with refused("ss_type"):
        gw.anova(frame, "y ~ a + (1 | b)", ss_type=2)


def test_past_the_stated_size_is_refused():
    a, b = np.random.default_rng(0).integers(5_000, size=(2, 20_000))
    with refused("limit is 4,000"):
        gw.anova({"a": a, "b": b, "y": np.sin(a + b)}, "y ~ (1 | a) + (1 | b)")


def test_the_highest_peak_may_have_a_term_low_and_a_residual_high():
    """Oracle: the dense likelihood, climbed by SciPy from 30 random starts."""
    labels = {"r": "00000011111222222", "a": "00011100011000111", "b": "01201201201012012"}
    y = [28.31, 31.15, 29.77, -0.02, -0.89, -2.17, 28.37, 27.84, 26.94, 0.82, -0.72, 31.5]
    y += [32.7, 29.52, -0.24, -0.83, -0.59]
    data = {name: list(levels) for name, levels in labels.items()} | {"y": y}
    result = gw.anova(data, "y ~ a * b + (1 | r) + (1 | r:a)", variances="a")
    found = column(result, "variance", "components")
    assert found == pytest.approx([0, 0.035245, 3.8519, 0.35441], rel=1e-3)


def test_an_error_of_two_df_does_not_scale_an_effect_away():
    """Oracle: mean squares, whose F differs only by the weight of one lost plot in 24."""
    rough = 0
    for seed in range(12):
        plots = with_effects(layout(seed, a=3, c=4, block=2), "a:block", size=2)[1:]
        plots = plots.with_columns(pl.col("y") + 30 * (pl.col("a") == "a1"))
        by_reml, by_means = (gw.anova(plots, SPLIT_PLOT, method=m) for m in ("reml", "mean"))
        if "zero-component" not in notes(by_reml):
            assert row(by_reml, term="a")["statistic"] > row(by_means, term="a")["statistic"] / 2.2
            rough += "approximate-test" in notes(by_reml)
    assert rough


def test_a_vanished_residual_leaves_the_tests_their_first_digit():
    """Oracle: invariance to the order of the levels, which changes only the rounding."""
    labels = {
        "r": "00000000011111111222222222",
        "a": "00011123300112333011122233",
        "b": "01201200201120012101201201",
    }
    x = [21.32, 21.49, 20.95, 19.24, 25.44, 13.35, 14.8, 18.48, 16.23, 12.33, 17.61, 17.75, 12.65]
    x += [22.58, 23.9, 23.7, 18.47, 20.44, 16.64, 20.62, 17.98, 21.23, 18.97, 23.1, 22.48, 23.72]
    y = [4.82, 21.37, 14.92, 1.51, 21.46, 9.74, 0.57, 2.24, 12.41, 23.32, 8.21, 4.53, 12.55]
    y += [23.98, 25.12, 6.24, 16.01, 26.51, 17.94, 23.96, 2.77, 20.3, 24.08, 4.58, 22.6, 27.14]
    data = {name: list(levels) for name, levels in labels.items()} | {"x": x, "y": y}
    formula = "y ~ a * b + covariate(x) + (1 | r) + (1 | r:a) + (1 | r:b)"
    result = gw.anova(data, formula, variances="b")
    assert "zero-residual" in notes(result)
    other = gw.anova(data | {"b": [2 - int(b) for b in data["b"]]}, formula, variances="b")
    assert column(result, "statistic") == pytest.approx(column(other, "statistic"), rel=0.1)


def test_several_responses_with_no_fixed_term():
    formula = "~ (1 | a) + (1 | block)"
    both = gw.anova(PLOTS.with_columns(z=2 * pl.col("y")), f"y + z {formula}")
    alone = column(gw.anova(PLOTS, f"y {formula}"), "variance", "components")
    assert column(both, "variance", "components") == pytest.approx([*alone, *4 * np.array(alone)])
