"""Oracle, unless another is named: R's survival package on 100 less each value."""

from itertools import permutations

import numpy as np
import pytest
from scipy import stats

import groupwise as gw
from tests.support import by_pair, column, doubts, layout, notes, one_way, refused, row, rows

WELLS = one_way(
    ["<1", "2.5", "<3", "4", "1", "0.8", "6", "<1"],
    ["3", "<3", "7.5", "4", "9", "<1", "5.5", "3"],
    ["<1", "<3", "0.6", "1", "<1", "2", "<3", "1.4"],
) | {"b": [1, 2] * 12}


def test_the_statistic_is_that_of_survdiff_with_rho_1():
    assert row(gw.peto(WELLS, "y ~ g"))["statistic"] == pytest.approx(7.65108206989)
    assert row(gw.peto(WELLS, "y ~ g | b"))["statistic"] == pytest.approx(6.25842000698)


def test_medians_and_means_are_those_of_survfit():
    result = gw.peto(WELLS, "y ~ g | b")
    assert column(result, "median", "groups") == pytest.approx([1, 3.5, 0.8])
    assert column(result, "mean", "groups") == pytest.approx([2.135, 4.25, 1.03333333333])
    assert column(result, "n_below", "groups") == [3, 2, 4]
    assert "'g2' is too high" in notes(result)["biased-mean"]


def test_upper_limits_mirror_lower_ones():
    flipped = [f">{100 - float(y[1:])}" if y[0] == "<" else str(100 - float(y)) for y in WELLS["y"]]
    result = gw.peto(WELLS | {"y": flipped}, "y ~ g")
    assert row(result)["statistic"] == pytest.approx(7.65108206989)
    assert column(result, "median", "groups") == pytest.approx([99, 96.5, 99.2])
    pair = gw.compare(WELLS | {"y": flipped}, "y ~ g", test="peto", control="g2")
    assert min(column(pair, "z", "pairs")) > 0


def test_complete_data_give_the_usual_median_and_mean():
    groups = [np.random.default_rng(n).normal(size=n).round(1) for n in (6, 7, 40)]
    result = gw.peto(one_way(*groups), "y ~ g")
    assert column(result, "median", "groups") == pytest.approx([np.median(g) for g in groups])
    assert column(result, "mean", "groups") == pytest.approx([g.mean() for g in groups])


def test_each_pair_is_tested_on_its_own_rows():
    result = gw.compare(WELLS, "y ~ g | b", test="peto", adjust="bonferroni")
    expected = {
        ("g1", "g2"): 2.1954380508,
        ("g1", "g3"): 1.04626088559,
        ("g2", "g3"): 4.66564417178,
    }
    for pair, statistic in expected.items():
        assert by_pair(result, "statistic")[frozenset(pair)] == pytest.approx(statistic)
        p = min(3 * stats.chi2.sf(statistic, 1), 1)
        assert by_pair(result, "p")[frozenset(pair)] == pytest.approx(p)
    assert column(result, "level") == ["g2", "g1", "g3"]


def test_within_is_the_same_as_separate_analyses():
    within = gw.compare(WELLS, "y ~ g * b", test="peto", factor="g", within="b")
    apart = gw.compare(WELLS, "y ~ g", test="peto", by="b")
    for name in ("groups", "pairs"):
        assert rows(within, name) == [pytest.approx(each) for each in rows(apart, name)]
    for name in ("statistic", "df"):
        assert row(within, "tests")[name] == pytest.approx(sum(column(apart, name, "tests")))


def test_a_level_that_its_limit_hides_is_left_untested():
    data = one_way([1, 2, 3, 5], [4, 6, 7, 8], ["<50"] * 3)
    result = gw.compare(data, "y ~ g", test="peto")
    assert row(result, "tests")["df"] == 1
    assert by_pair(result, "differ")[frozenset(["g1", "g3"])] is None
    assert {"disconnected", "untested-pairs", "no-median"} <= notes(result).keys()


def test_the_curves_step_down_to_what_is_left():
    """Closed form: one of four at 9, then one of three at 4, and half beyond the limits."""
    result = gw.peto(one_way(["9", "4", "<2", "<1"], [1, 2, 3, 4]), "y ~ g")
    lines = result.plot("curves").axes[0].lines
    curve = next(line for line in lines if line.get_linestyle() == "-")
    assert curve.get_xdata() == pytest.approx([1, 0.75, 0.75, 0.5])
    assert curve.get_ydata() == pytest.approx([9, 9, 4, 4])


def test_refusals():
    with refused("both sides", "kruskal"):
        gw.peto(one_way(["<1", "2", "3"], ["4", "5", ">9"]), "y ~ g")
    with refused("Every value of 'y'"):
        gw.peto(one_way(["<1", "<2"], ["<1", "<5"]), "y ~ g")
    with refused("No levels of 'g'"):
        gw.peto(one_way(["1", "2"], ["<5", "<5"]), "y ~ g")
    with refused("random terms"):
        gw.compare(layout(0, 2, a=2, b=3), "y ~ a + Error(a:b)", test="peto")
    with refused("not crossed"):
        gw.compare(layout(0, 2, a=2, b=3), "y ~ a / b", test="peto", factor="a")
    with refused("a level for each"):
        gw.peto(one_way([1], [2], [3]), "y ~ g")
    with refused("one term"):
        gw.peto(layout(0, 2, a=2, b=3), "y ~ a * b")


def test_one_detect_is_no_finding():
    """Enumeration: the one measured value falls in the group of 11 with a chance of 11 / 161."""
    result = gw.peto({"g": ["A"] * 11 + ["B"] * 150, "y": ["9"] + ["<1"] * 160}, "y ~ g")
    assert "small-sample" in doubts(result)


def test_with_a_tiny_group_p_is_the_share_of_all_arrangements():
    """Oracle: enumeration, with each arrangement's chi-square statistic."""
    values, labels = ["<1", "2", "<3", "4", "5", "7", "9"], "aaabbcc"

    def tested(order):
        return gw.peto({"g": list(order), "y": values}, "y ~ g").to_dict()["tables"]["tests"][0]

    observed = tested(labels)
    statistics = np.array([tested(order)["statistic"] for order in set(permutations(labels))])
    assert observed["p_method"] == "exact"
    assert observed["p"] == pytest.approx(np.mean(statistics >= observed["statistic"] - 1e-9))


def test_many_groups_get_one_permutation_p_in_every_analysis():
    y = np.random.default_rng(3).lognormal(np.repeat([0, 0, 0, 0, 0, 1.5], 6))
    data = {"g": np.repeat(range(6), 6), "y": [f"{v:.2f}" if v > 0.5 else "<0.5" for v in y]}
    (test,) = gw.peto(data, "y ~ g").to_dict()["tables"]["tests"]
    assert test["p_method"] == "permutation"
    assert gw.compare(data, "y ~ g", test="peto").tables["tests"]["p"][0] == test["p"]
    assert gw.report(data, "y ~ g", test="peto").tables["verdict"]["p_rank"][0] == test["p"]
