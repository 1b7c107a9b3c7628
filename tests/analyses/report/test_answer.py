"""The report's sentences. Oracle: figures worked by hand, and the report's own tables."""

import re

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise.findings.charts import Chart
from tests.support import layout, notes, on_example, one_way, rows, text, with_effects


def opening(result):
    return rows(result, "text")[0]["text"]


def test_it_opens_with_what_differs_by_how_much_and_whether_to_trust_it():
    """The limits are 10 plus or minus q(0.05; 3, 15) sqrt(1.112 / 6), where q is 3.67."""
    spread = np.array([-1.5, -0.7, -0.2, 0.2, 0.7, 1.5])
    result = gw.report(one_way(10 + spread, 20 + spread, 15 + spread), "y ~ g")
    assert opening(result) == (
        "y differs by g (p < 0.0001). g2 is highest (mean 20.0) and g1 lowest (mean 10.0), a "
        "difference of 10.0 (95% limits 8.4 to 11.6). The checks find no reason to doubt this."
    )
    first = result._findings.sections[0]
    assert first.lead
    assert isinstance(first.parts[1], Chart)


def test_with_a_control_it_speaks_only_of_the_control():
    data = one_way([9, 10, 11, 10], [7.5, 8.5, 9.5, 8.5], [10.4, 11.4, 12.4, 11.4])
    answer = text(gw.report(data, "y ~ g", test="dunnett", control="g1"))
    assert "no level can be told from the control" in answer
    assert not re.search("g3 exceeds g2|highest|widest gap", answer)


def test_a_small_ratio_keeps_its_digits():
    data = one_way([500.1, 500.2, 499.8, 499.9], [501.1, 500.9, 501.2, 500.8])
    assert "g2 is 1.0020 times g1" in text(gw.report(data, "log(y) ~ g"))


def test_a_median_between_two_limits_is_unknown():
    data = one_way(["<1", "<1", ">50", ">50"], ["<1", "<1", "<1", "3"])
    assert "(medians unknown and <1)" in text(gw.report(data, "y ~ g"))


def test_ranks_that_cannot_reach_alpha_are_not_said_to_disagree():
    """Enumeration: the least p of three groups of two is 3! / 90."""
    answer = text(gw.report(one_way([1, 1.2], [5, 5.3], [9.1, 9]), "y ~ g"))
    assert "cannot reach 0.05" in answer
    assert not re.search("borderline|agree", answer)


def test_methods_name_only_the_checks_that_ran():
    assert "equal variances" not in text(
        gw.report(layout(a=4, b=2), "y ~ a | b"), "Methods in detail"
    )
    assert "equal variances" in text(gw.report(layout(a=4, b=4), "y ~ a | b"), "Methods in detail")


def test_the_trend_of_a_dose_comes_before_its_pairs():
    dose = np.repeat([0, 10, 20, 40], 4)
    data = {"dose": dose, "y": dose / 10 + np.tile([-0.3, -0.1, 0.1, 0.3], 4)}
    answer = text(gw.report(data, "y ~ dose"))
    assert "y rises with dose, from a mean of 0.00 at 0 to a mean of 4.00 at 40" in answer
    assert answer.index("Taking dose as an amount") < answer.index("Comparing dose")
    assert "amount" not in text(on_example(gw.report, "mercury"))


def test_families_too_many_to_read_give_way_to_averages():
    frame = with_effects(layout(0, 2, gen=20, site=3), "gen:site")
    result = gw.report(frame, "y ~ gen * site")
    groups = result.tables["groups"]
    assert groups.filter(pl.col("term") == "site")["within"].to_list() == [None] * 3
    assert groups.filter(pl.col("term") == "gen")["within"].n_unique() == 3
    assert "averages" in notes(result)["interaction"]


def test_an_interaction_is_drawn_once():
    sections = on_example(gw.report, "cowpea")._findings.sections
    captions = [p.caption for s in sections for p in s.parts if isinstance(p, Chart)]
    assert sum(caption.startswith("Interaction plot") for caption in captions) == 1


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        ("block / a", "as a split plot with a on the main plots"),
        ("block / a / b", "as a split-split plot with a on the main plots and b on the subplots"),
        ("block / (a + b)", "as a strip plot of a across b"),
        ("block / (a * b)", "with separate errors for"),
    ],
)
def test_a_design_is_named_from_its_structure(errors, words):
    frame = layout(block=3, a=2, b=2, c=2)
    assert words in text(gw.report(frame, f"y ~ a * b * c + Error({errors})"))


def test_subjects_are_not_taken_for_the_blocks_of_a_field():
    frame = layout(subject=5, a=2, b=2, c=2)
    assert "plot" not in text(
        gw.report(frame, "y ~ a * b * c + Error(subject / (a + b))"), "Methods in detail"
    )


def test_several_responses_open_with_the_table_for_a_paper():
    frame = layout(0, 4, a=3).with_columns(z=pl.col("y") ** 2)
    page = str(gw.report(frame, "y + z ~ a"))
    assert page.index("Overview") < page.index("\u00b1")


def test_petos_medians_are_in_the_datas_units():
    data = one_way(["<1", 20, 30, 40, 50], [100, 200, 300, 400, 500])
    assert "(medians 300 and 30.0)" in text(gw.report(data, "log(y) ~ g", test="peto"))


def test_petos_figure_shows_measured_values_below_the_highest_limit():
    data = one_way(["<1", 2, 3, 4, "<30"], [5, 6, 7, 40, 50])
    result = gw.report(data, "y ~ g", test="peto")
    assert "These ranks tie all" in str(result)
    (bars,) = result._findings.sections[0].parts[-1].panels
    assert sorted(bars.points.value) == [2, 3, 4, 5, 6, 7, 40, 50]


@pytest.mark.parametrize("test", ["tukey", "dunn", "peto"])
def test_the_opening_figure_of_many_levels_has_the_highest_and_the_lowest(test):
    """Each level's values lie above all those of the level before."""
    data = one_way(*np.arange(128.0).reshape(32, 4))
    (panel,) = gw.report(data, "y ~ g", test=test)._findings.sections[0].parts[-1].panels
    assert panel.levels == [f"g{at}" for at in [*range(32, 22, -1), 3, 2, 1]]


def test_a_rate_is_not_called_a_count():
    """Every count of g1 is the larger, and every rate of g2."""
    data = one_way([40, 44, 38, 42], [20, 23, 19, 18]) | {"hours": [10] * 4 + [1] * 4}
    assert opening(gw.report(data, "count(y, hours) ~ g")).startswith(
        "y per hours differs by g (p < 0.0001). g2 is higher"
    )


def test_a_caution_of_the_test_or_its_pairs_is_not_met_with_comfort():
    spread = np.array([-1.5, -0.7, -0.2, 0.2, 0.7, 1.5])
    result = gw.report(one_way(10 + spread, 20 + spread, 15 + spread), "y ~ g", test="duncan")
    assert "familywise" in notes(result)
    assert opening(result).endswith("mind the caution below.")


def test_no_overall_effect_does_not_hide_a_trend():
    """By hand: F = 1.9 on 5 and 18 df overall, and 9.4 on 1 and 18 for the straight line."""
    dose = np.repeat([0, 10, 20, 30, 40, 50], 4)
    data = {"dose": dose, "y": 0.047 * dose + np.tile([-1.5, -0.5, 0.5, 1.5], 6)}
    assert "The evidence does show the trend in dose" in opening(gw.report(data, "y ~ dose"))


def test_a_trend_does_not_run_backwards():
    """The line rises, though the highest mean comes just before the lowest."""
    dose = np.repeat(10 * np.arange(8), 10)
    means = np.repeat([0, 0, 0, 1.05, -0.05, 1, 1, 1], 10)
    result = gw.report({"dose": dose, "y": means + np.tile([-1, 1], 40)}, "y ~ dose")
    assert "the mean y rises" in text(result)
    assert "dose 30 is highest" in opening(result)


def test_an_interaction_is_not_lost_behind_a_control_or_a_random_factor():
    frame = layout(0, 3, a=2, b=2)
    crossing = (pl.col("a") == "a1") ^ (pl.col("b") == "b1")
    frame = frame.with_columns(pl.col("y") + 10 * crossing)
    assert "depends on b" in opening(gw.report(frame, "y ~ a * b", test="dunnett", control="a1"))
    assert "does show the interaction of a and b" in opening(
        gw.report(frame, "y ~ a * b", random="b")
    )


def test_no_variance_is_said_to_come_from_groups_with_one_mean():
    result = gw.report(one_way([1, 2, 6], [2, 3, 4], [0, 4, 5]), "y ~ g", random="g")
    assert opening(result).startswith("These data do not show that any of the variance of y")


def test_the_lower_limit_of_a_ratio_is_not_rounded_to_zero():
    data = one_way(np.exp([-4.0, 0, 4]), np.exp([0.0, 4, 8]))
    lower = np.exp(4 - 2.776445 * 4 * np.sqrt(2 / 3))  # t on 4 df
    assert f"limits {lower:.5f} to" in text(gw.report(data, "log(y) ~ g"))


def test_methods_name_what_was_done():
    frame = layout(a=3, b=2, block=4)
    result = gw.report(frame, "y ~ a * b | block")
    assert rows(result)[-1]["rank_test"] in text(result, "Methods in detail")
    assert "Levels were compared with the control, a1, by Peto" in text(
        gw.report(frame, "y ~ a", test="peto", control="a1"), "Methods in detail"
    )
    doses = frame.with_columns(dose=pl.col("a").str.slice(1))
    assert "polynomial contrasts" in text(gw.report(doses, "y ~ dose"), "Methods in detail")
