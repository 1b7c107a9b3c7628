"""The analysis of covariance. R is 4.2.2, with sum-to-zero columns and `initial` centred."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import rankdata

import groupwise as gw
from tests.support import assert_same_tables, column, indicators, layout, notes, refused, row, rows

STEERS = gw.example("steers")
COMMON = "gain ~ ration + covariate(initial) | pen"
SEPARATE = "gain ~ ration * covariate(initial) | pen"


def measured(seed=0, **sizes):
    frame = layout(seed, **sizes)
    x = np.random.default_rng(seed + 1).normal(size=len(frame))
    return frame.with_columns(x=x, y=frame["y"] + x)


@pytest.mark.parametrize(
    ("formula", "ss_type", "expected"),
    [
        (COMMON, 3, {"pen": 3.22171, "initial": 39.58140, "ration": 11.86239}),
        (COMMON, 1, {"pen": 13.84755, "initial": 40.28369, "ration": 11.86239}),
        (SEPARATE, 2, {"initial": 55.46170, "ration": 16.62165, "ration:initial": 2.87230}),
    ],
)
def test_f_of_each_type(formula, ss_type, expected):
    """Oracle: R, car::Anova and anova."""
    result = gw.anova(STEERS, formula, ss_type=ss_type)
    found = {term: row(result, term=term)["statistic"] for term in expected}
    assert found == pytest.approx(expected, abs=1e-5)


def test_separate_slopes():
    """Oracle: R, emmeans::emtrends."""
    slopes = rows(gw.anova(STEERS, SEPARATE), "slopes")
    found = {each["level"]: [each["estimate"], each["se"]] for each in slopes}
    assert found["hay"] == pytest.approx([0.33695, 0.0952], abs=5e-5)
    assert found[None][0] == pytest.approx(np.mean([-0.00433, 0.33695, 0.41481, 0.3394]), abs=1e-5)


def test_adjusted_means_are_least_squares_on_the_rows():
    """Oracle: the normal equations, with a column for each level and one for x."""
    frame = measured(replicates=5, lost=4, a=3)
    x = np.column_stack([indicators(frame, "a"), frame["x"] - frame["x"].mean()])
    b, (ss,), *_ = np.linalg.lstsq(x, frame["y"].to_numpy())
    se = np.sqrt(np.diagonal(np.linalg.inv(x.T @ x)) * ss / (len(frame) - 4))
    result = gw.compare(frame, "y ~ a + covariate(x)")
    for at in range(3):
        found = row(result, "groups", level=f"a{at + 1}")
        assert (found["mean"], found["se"]) == pytest.approx((b[at], se[at]))
    assert column(result, "estimate", "slopes") == pytest.approx(b[3:])


def test_ranks_are_those_of_the_response_and_of_the_covariate():
    frame = measured(replicates=6, a=3).with_columns(pl.col("x").round(1))
    ranked = frame.with_columns(x=rankdata(frame["x"]), y=rankdata(frame["y"]))
    formula = "y ~ a + covariate(x)"
    assert_same_tables(gw.anova(frame, formula, method="rank"), gw.anova(ranked, formula))


def test_a_slope_with_no_common_one_tests_that_all_are_zero():
    """Oracle: sequential sums of squares add."""
    frame = measured(replicates=5, lost=2, a=3)
    whole = row(gw.anova(frame, "y ~ a + a:covariate(x)"), term="a:x")
    apart = gw.anova(frame, "y ~ a * covariate(x)", ss_type=1)
    within = row(gw.anova(frame, "y ~ a + covariate(x)"), term="x")["ss"]
    assert whole["df"] == 3
    assert whole["ss"] == pytest.approx(within + row(apart, term="a:x")["ss"])


@pytest.mark.parametrize("random", ["+ b", "+ (1 | b)"])
def test_order_labels_origin_and_scale_change_no_test(random):
    frame = measured(replicates=2, lost=5, a=3, b=4).with_columns(pl.col("x", "y").round(3))
    changed = frame.sample(fraction=1, shuffle=True, seed=1).with_columns(
        pl.col("a").replace({"a1": "z"}),
        pl.col("b").replace({"b4": "A"}),
        x=1e9 - 1000 * pl.col("x"),
        y=(5 + pl.col("y")) * 1e-30,
    )
    before, after = (gw.anova(d, f"y ~ a * covariate(x) {random}") for d in (frame, changed))
    in_units = ["ss", "ms", "variance", "slopes", "predictions", "fit"]
    assert_same_tables(after, before, 1e-6, in_units)


@pytest.mark.parametrize("random", ["+ b", "+ (1 | b)"])
def test_an_engine_gives_the_same(random):
    frame = measured(replicates=3, lost=5, a=3, b=4)
    formula = f"y ~ a * covariate(x) {random}"
    assert_same_tables(gw.anova(frame.lazy(), formula), gw.anova(frame, formula), rel=1e-6)


def test_blocks_may_have_any_number_of_levels():
    """Oracle: with two in each block, the regression of differences on differences."""
    frame = measured(b=5_000, a=2)
    x, y = (np.diff(frame[name].to_numpy().reshape(-1, 2)).ravel() for name in "xy")
    result = gw.anova(frame, "y ~ a + covariate(x) | b")
    assert column(result, "estimate", "slopes") == pytest.approx([np.polyfit(x, y, 1)[0]])


def test_slopes_that_cannot_be_estimated_are_refused():
    frame = measured(replicates=4, a=3)
    of_level = pl.col("x").mean().over("a")
    with refused("'x' is the same within each level of 'a'"):
        gw.anova(frame.with_columns(x=of_level), "y ~ a + covariate(x)")
    with refused("'z' follows exactly"):
        gw.anova(frame.with_columns(z=3 * pl.col("x")), "y ~ a + covariate(x) + covariate(z)")
    one_flat = pl.when(pl.col("a") == "a1").then(of_level).otherwise("x")
    with refused("'a:x' cannot all be estimated"):
        gw.anova(frame.with_columns(x=one_flat), "y ~ a * covariate(x)")


def test_methods_that_cannot_adjust_are_refused():
    with refused("covariate"):
        gw.anova(STEERS, COMMON, method="range")
    with refused("conover"):
        gw.compare(STEERS, COMMON, test="dunn")
    with refused("variances"):
        gw.compare(STEERS, COMMON, test="games-howell")


def test_the_plotted_lines_pass_through_the_adjusted_means():
    result, centre = gw.compare(STEERS, COMMON), STEERS["initial"].mean()
    assert f"{centre:g}" in notes(result)["covariate-adjusted"]
    lines = gw.anova(STEERS, COMMON).plot("slopes").axes[0].lines
    heights = [np.interp(centre, *line.get_data()) for line in lines if len(line.get_xdata()) == 2]
    assert sorted(heights) == pytest.approx(sorted(column(result, "mean", "groups")))
