"""Shifts, medians and ratios; controls for tests of ranks; and the advice in their notes."""

import re

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from groupwise.distributions._two_sample import mann_whitney_point, signed_rank_point
from groupwise.model.ranks.selection import ordered_sums
from groupwise.model.ranks.shifts import between_groups, within_blocks
from tests.support import SPLIT_PLOT, column, layout, notes, one_way, refused, row, rows

A = np.array([1.83, 0.5, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.3])
B = np.array([0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.061, 3.14, 1.291])
TWO = one_way(A, B) | {"b": [*range(9)] * 2}


def ends(pair, name="shift"):
    return [pair[f"{name}_lower"], pair[name], pair[f"{name}_upper"]]


def test_shifts_are_those_of_wilcox_test():
    """Oracle: R, wilcox.test(A, B, conf.int = TRUE), and with paired = TRUE."""
    apart, paired = (gw.compare(TWO, f, test="dunn") for f in ("y ~ g", "y ~ g | b"))
    assert ends(row(apart, "pairs")) == pytest.approx([-0.37, 0.56, 1.183])
    assert ends(row(paired, "pairs")) == pytest.approx([0.009, 0.4595, 0.786])
    assert column(apart, "median") == [np.median(A), np.median(B)]
    assert re.search("Median +Mean rank", str(apart))


def test_the_points_are_those_of_qwilcox_and_qsignrank():
    assert mann_whitney_point(0.025, 50, 50) == 966
    assert mann_whitney_point(0.005, 40, 400) == 6034
    assert mann_whitney_point(0.025, 1000, 2) == 222
    assert signed_rank_point(0.025, 200) == 8445
    # These two come from the normal law.
    assert mann_whitney_point(0.025, 120, 150) == pytest.approx(7751, abs=1)
    assert signed_rank_point(0.025, 600) == pytest.approx(81826, abs=2)


@pytest.mark.parametrize("seed", range(20))
def test_selection_equals_sorting_all_the_sums(seed):
    rng = np.random.default_rng(seed)
    draw = [
        lambda n: rng.normal(size=n),
        lambda n: rng.normal(size=n).round(1),
        lambda n: rng.integers(2, size=n) / 10,
        lambda n: rng.lognormal(0, 30, n) * rng.choice([-1, 1], n),
        lambda n: 1e9 + rng.integers(50, size=n) / 10,
    ][seed % 5]
    triangle, (m, n) = seed % 2 == 1, (3, 20_000) if seed % 4 == 0 else rng.integers(150, 500, 2)
    a = np.sort(draw(m))
    b = a if triangle else np.sort(-draw(n))
    sums = np.add.outer(a, b)
    sums = np.sort(sums[np.triu_indices(m)] if triangle else sums.ravel())
    places = np.sort([0, sums.size - 1, *rng.integers(sums.size, size=4)])
    found = ordered_sums(a[None], b[None], places, triangle)[0]
    assert found == pytest.approx(sums[places], rel=1e-12, abs=1e-6 if seed % 5 == 4 else 1e-12)


def test_quantiles_stand_well_for_large_groups():
    table = np.random.default_rng(0).lognormal(size=(2, 30_000))
    pair = np.array([0]), np.array([1]), 0.05
    for shifts in (
        lambda most: between_groups(np.sort(table), np.asarray, *pair, most)[0],
        lambda most: within_blocks(table, *pair, most)[0],
    ):
        exact = shifts(30_000)
        assert shifts(300) == pytest.approx(exact, abs=0.05 * np.ptp(exact))


def test_very_large_data_say_that_quantiles_stand_for_them():
    """Closed form: one group is the other plus 3."""
    y = np.random.default_rng(0).normal(size=130_000)
    data = {"g": np.repeat([1, 2], y.size), "y": np.r_[y, y + 3]}
    result = gw.compare(data, "y ~ g", test="dunn")
    assert row(result, "pairs")["shift"] == pytest.approx(3, abs=1e-4)
    assert "quantiles" in notes(result)["shift"]


def test_shifts_stay_in_the_datas_units_and_a_logarithm_adds_ratios():
    pair = row(gw.compare(TWO, "log10(y) ~ g", test="dunn"), "pairs")
    assert ends(pair) == pytest.approx([-0.37, 0.56, 1.183])
    assert pair["ratio"] == pytest.approx(np.median(np.divide.outer(A, B)))


def test_only_pairs_with_non_detects_lack_a_shift():
    result = gw.compare(one_way(A + 1, B + 1, ["<1", "<1", "2"]), "y ~ g", test="dunn")
    assert column(result, "shift", "pairs") == [pytest.approx(0.56), None, None]
    assert row(result, level="g3")["median"] is None


def test_another_factor_does_not_leak_into_a_shift():
    """Closed form: a2 is 1 above a1 at both levels of c, but lies mostly at the lower."""
    counts = {("a1", 0): 3, ("a1", 100): 9, ("a2", 0): 9, ("a2", 100): 3}
    table = [
        (a, c, c + (a == "a2") + y)
        for (a, c), n in counts.items()
        for y in np.linspace(-0.1, 0.1, n)
    ]
    frame = pl.DataFrame(table, schema=["a", "c", "y"], orient="row")
    for within in ((), "c"):
        result = gw.compare(frame, "y ~ a * c", method="rank", factor="a", within=within)
        assert set(np.round(column(result, "shift", "pairs"), 9)) == {1}


def test_rows_are_not_fetched_from_an_engine_for_shifts():
    result = gw.compare(pl.LazyFrame(TWO), "y ~ g", test="dunn")
    assert row(result, "pairs")["shift"] is None
    assert "engine" in notes(result)["no-shift"]
    assert "rows-fetched" not in notes(result)


@pytest.mark.parametrize("log", ["log", "log2", "log10"])
def test_a_ratio_is_that_of_the_geometric_means(log):
    """Oracle: SciPy's t interval on the natural logarithms."""
    lower, upper = np.exp(stats.ttest_ind(np.log(A), np.log(B)).confidence_interval())
    pair = row(gw.compare(TWO, f"{log}(y) ~ g", test="lsd"), "pairs")
    assert ends(pair, "ratio") == pytest.approx([lower, stats.gmean(A) / stats.gmean(B), upper])


@pytest.mark.parametrize("response", ["log(y + 1)", "sqrt(y)", "y"])
def test_other_scales_have_no_ratio(response):
    assert "ratio" not in row(gw.compare(TWO, f"{response} ~ g"), "pairs")


def test_a_mean_that_is_zero_but_for_rounding_has_no_cv():
    y = stats.zscore(np.r_[A, B] + 1000)
    assert row(gw.compare(TWO | {"y": y}, "y ~ g"), "summary")["cv"] is None
    assert row(gw.compare(TWO | {"y": y + 0.001}, "y ~ g"), "summary")["cv"] > 0


@pytest.mark.parametrize("test", ["dunn", "conover", "peto"])
def test_a_control_leaves_fewer_pairs_to_adjust_for(test):
    frame = layout(2, 6, g=4).with_columns(pl.col("y") + 1.5 * (pl.col("g") != "g2"))
    plain = gw.compare(frame, "y ~ g", test=test, adjust="none")
    own = {r["level"]: r["p"] for r in rows(plain, "pairs") if r["versus"] == "g2"}
    assert len(own) == 3
    for side, p in {
        "both": lambda p: p,
        "high": lambda p: p / 2,
        "low": lambda p: 1 - p / 2,
    }.items():
        result = gw.compare(frame, "y ~ g", test=test, adjust="bonferroni", control="g2", side=side)
        found = {r["level"]: r["p"] for r in rows(result, "pairs")}
        assert found == pytest.approx({level: min(3 * p(each), 1) for level, each in own.items()})
    with refused("'side'", "'control'"):
        gw.compare(frame, "y ~ g", test=test, side="high")


@pytest.mark.parametrize(
    ("formula", "options", "named"),
    [
        ("y ~ a", {"test": "lsd"}, 2),
        ("y ~ a", {"test": "tukey"}, 2),
        ("y ~ a", {"test": "dunnett", "control": "a1"}, 1),
        ("y ~ a | block", {"test": "duncan"}, 1),
        ("y ~ a * c", {"test": "conover", "factor": "a"}, 1),
        (SPLIT_PLOT, {"test": "lsd", "factor": "a"}, 0),
    ],
)
def test_advice_on_ranks_names_only_tests_that_work(formula, options, named):
    frame, codes = layout(a=3, c=2, block=4), {"familywise", "joint-ranks"}
    said = notes(gw.compare(frame, formula, method="rank", **options))
    (code,) = codes & said.keys()
    advised = re.findall("'([a-z-]+)'", said[code])
    assert len(advised) == named
    for test in advised:
        assert not codes & notes(gw.compare(frame, formula, **options | {"test": test})).keys()
