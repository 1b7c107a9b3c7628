"""A series of trials whose formula is typed out. Oracle: how the data were made."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw

TYPED = "y ~ variety + (1 | site) + (1 | site:rep) + (1 | variety:site)"


def series(varieties=6, reps=3, crossing=1.0):
    """Plots have an SD of 0.4 about a mean of 8."""
    rng = np.random.default_rng(3)
    v, s, r = (x.ravel() for x in np.indices((varieties, 8, reps)))
    y = 8 + 0.3 * (v - v.mean()) + rng.normal(0, crossing, (varieties, 8))[v, s]
    y += rng.normal(0, 0.3, (8, reps))[s, r] + rng.normal(0, 0.4, v.size)
    return pl.DataFrame({"variety": [f"V{i}" for i in v], "site": s, "rep": r, "y": y})


@pytest.mark.parametrize("formula", [TYPED, "y ~ variety + Error(site / (rep + variety))"])
@pytest.mark.parametrize("reps", [2, 8])
def test_the_cv_is_that_of_a_plot(formula, reps):
    assert gw.compare(series(reps=reps), formula).tables["summary"]["cv"][0] == pytest.approx(
        100 * 0.4 / 8, rel=0.25
    )


def test_the_answer_tells_of_an_interaction_with_sites_only_where_there_is_one():
    for crossing, is_told in ((1.0, True), (0.0, False)):
        text = " ".join(str(gw.report(series(crossing=crossing), TYPED)).split())
        assert ("depends on site" in text) == is_told
        assert "split" not in text.lower()


def test_heritability_is_shown_for_varieties_and_kept_for_sites():
    found = gw.anova(series(), TYPED.replace("~ variety", "~ (1 | variety)"))
    shown = str(found).partition("Heritability")[2].partition("\n\n")[0]
    assert "variety" in shown
    assert "site" not in shown
    assert set(found.tables["heritability"]["term"]) == {"variety", "site"}


def test_two_varieties_by_ranks_are_not_paired_plot_by_plot():
    """Oracle: the t test of the sites' differences in mean rank, which is the rank transform."""
    data = series(varieties=2, reps=6).with_columns(rank=pl.col("y").rank())
    means = data.pivot("variety", index="site", values="rank", aggregate_function="mean")
    wanted = stats.ttest_rel(means["V0"], means["V1"]).pvalue
    found = gw.report(data, "y ~ variety + Error(site / (rep + variety))", method="rank")
    assert found.tables["verdict"].filter(term="variety")["p_rank"][0] == pytest.approx(wanted)


def test_a_report_on_doses_points_to_the_curve():
    data = gw.example("nitrogen")
    assert (
        "groupwise" in str(gw.report(data, "yield ~ nitrogen | block")).partition("curve along")[2]
    )
    assert "curve along" not in str(gw.report(gw.example("wheat"), "yield ~ strain | block"))
