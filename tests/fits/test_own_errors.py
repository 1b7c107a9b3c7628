"""With repeated=, each comparison has its own error. Oracle: SciPy's t tests on the same values."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from tests.support import by_pair, column, layout, note, notes, refused, row, rows, text

DAYS = [0, 2, 7, 14]
WALKS = np.random.default_rng(0).normal(size=(10, 4)).cumsum(axis=1) + np.sqrt(DAYS)
DATA = pl.DataFrame(
    {
        "animal": np.repeat(range(10), 4),
        "diet": np.repeat(["lean", "rich"], [16, 24]),
        "day": DAYS * 10,
        "y": WALKS.ravel(),
    }
)
ONE_GROUP, TWO_GROUPS = "y ~ day + Error(animal)", "y ~ diet * day + Error(animal)"


def test_a_pair_of_times_is_a_paired_t_test():
    p = by_pair(gw.compare(DATA, ONE_GROUP, repeated="day", test="lsd"), "p")
    for i, j in ((0, 1), (1, 3)):
        wanted = stats.ttest_rel(WALKS[:, i], WALKS[:, j]).pvalue
        assert p[frozenset(map(str, (DAYS[i], DAYS[j])))] == pytest.approx(wanted)


def test_treatments_at_one_time_are_a_two_sample_t_test():
    result = gw.compare(DATA, TWO_GROUPS, repeated="day", factor="diet", within="day")
    wanted = stats.ttest_ind(WALKS[:4], WALKS[4:]).pvalue
    assert column(result, "p", "pairs") == pytest.approx(wanted, rel=1e-6)
    assert set(column(result, "df", "pairs")) == {8}


def test_a_trend_is_tested_against_the_units_own_slopes():
    wanted = stats.ttest_1samp(WALKS @ (np.array(DAYS) - np.mean(DAYS)), 0).pvalue
    result = gw.contrasts(DATA, ONE_GROUP, repeated="day")
    assert row(result, contrast="linear")["p"] == pytest.approx(wanted)
    assert f"linear p = {wanted:.2g}" in text(gw.report(DATA, ONE_GROUP, repeated="day"))


def test_the_table_for_a_paper_quotes_the_corrected_p():
    corrected = row(gw.anova(DATA, ONE_GROUP, repeated="day"), "sphericity")["p_hf"]
    (trait,) = gw.tabulate(DATA, ONE_GROUP, repeated="day")._findings.traits
    assert trait.p == {"day": pytest.approx(corrected)}


def test_the_false_discovery_rate_adjusts_the_corrected_p():
    data = DATA.with_columns(z=pl.col("y").sin(), w=pl.col("y").cos())
    result = gw.anova(data, "y + z + w ~ day + Error(animal)", repeated="day")
    wanted = stats.false_discovery_control(column(result, "p_hf", "sphericity"))
    assert [r["p_fdr"] for r in rows(result) if r["term"] == "day"] == pytest.approx(wanted)


def test_in_a_split_plot_the_main_plots_are_the_units():
    """Two main-plot treatments at one cut are a paired t test of their means over the blocks."""
    data = layout(block=5, a=2, c=3, cut=3)
    formula = "y ~ a * c * cut + Error(block / a / c)"
    result = gw.compare(data, formula, repeated="cut", factor="a", within="cut")
    plots = data["y"].to_numpy().reshape(5, 2, 3, 3).mean(axis=2)
    wanted = stats.ttest_rel(plots[:, 0], plots[:, 1]).pvalue
    assert column(result, "p", "pairs") == pytest.approx(wanted, rel=1e-6)


def test_a_time_at_which_nothing_varies_has_no_tests():
    data = DATA.with_columns(y=(WALKS - WALKS[:, :1]).ravel())
    result = gw.compare(data, TWO_GROUPS, repeated="day", factor="diet", within="day")
    assert [p is None for p in column(result, "p", "pairs")] == [True, False, False, False]
    assert "untested-pairs" in notes(result)


def test_a_covariate_must_keep_one_value_in_each_unit():
    with refused("'x' varies inside a unit", "REML"):
        gw.anova(
            DATA.with_columns(x=pl.col("y").sin()), f"{ONE_GROUP} + covariate(x)", repeated="day"
        )


def test_pooled_times_are_doubted_and_mended():
    """Every animal rose by day 2, which the scatter of later days hides from a pooled error."""
    noise = np.random.default_rng(1).normal(size=(10, 4)) * [0.1, 0.1, 3, 6]
    data = DATA.with_columns(y=(noise + np.array([0, 1, 8, 16])).ravel())
    found = note(gw.compare(data, ONE_GROUP), "sphericity")
    assert found.severity == "doubt"
    assert "day 0 and 2 differ" in found.message
    assert found.remedy["options"] == {"repeated": ["day"]}
