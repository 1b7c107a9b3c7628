from itertools import permutations, product

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from tests.support import column, note, notes, one_way, refused, row


def shares(statistics, observed):
    away, far = statistics - statistics.mean(), observed - statistics.mean()
    tests = {"high": away > far - 1e-9, "low": away < far + 1e-9}
    tests["both"] = np.abs(away) > abs(far) - 1e-9
    return {side: found.mean() for side, found in tests.items()}


def assert_as_enumerated(data, formula, statistics, observed):
    for side, p in shares(statistics, observed).items():
        found = row(gw.trend(data, formula, side=side))
        assert (found["statistic"], found["p_method"]) == (observed, "exact")
        assert found["p"] == pytest.approx(p, rel=1e-10)
        assert found["z"] == pytest.approx((observed - statistics.mean()) / statistics.std())
    sampled = row(gw.trend(data, formula, side="low", p_method="permutation"))["p"]
    assert sampled == pytest.approx(shares(statistics, observed)["low"], abs=0.02)  # 4 se


@pytest.mark.parametrize("seed", range(16))
def test_jonckheere_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    level = np.r_[0, 1, rng.integers(rng.integers(2, 7), size=5)]
    y = np.r_[0, 1, rng.integers([2, 3, 6, 1000][seed % 4], size=5)]
    orders = y[np.array(list(permutations(range(7))))]
    i, j = np.nonzero(level[:, None] < level)
    statistics = (np.sign(orders[:, j] - orders[:, i]) + 1).sum(axis=1) / 2
    assert_as_enumerated({"g": level, "y": y}, "y ~ g", statistics, statistics[0])


@pytest.mark.parametrize("seed", range(8))
def test_page_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    b, k = [(3, 4), (5, 3), (6, 2), (2, 5)][seed % 4]
    table = rng.integers(3 if seed < 4 else 100, size=(b, k))
    sums = [
        np.array(list(permutations(r))) @ np.arange(1, k + 1) for r in stats.rankdata(table, axis=1)
    ]
    statistics = np.array([sum(each) for each in product(*sums)])
    data = {"g": np.tile(range(k), b), "b": np.repeat(range(b), k), "y": table.ravel()}
    assert_as_enumerated(data, "y ~ g | b", statistics, statistics[0])


def test_a_large_sample_agrees_with_kendalls_test():
    """Oracle: SciPy's kendalltau."""
    rng = np.random.default_rng(1)
    level, y = rng.integers(37, size=3000), rng.normal(size=3000).round(1)
    found = row(gw.trend({"g": level, "y": y}, "y ~ g"))
    assert found["p_method"] == "normal"
    assert found["p"] == pytest.approx(stats.kendalltau(level, y).pvalue)


def test_the_promised_sizes_are_exact():
    rng = np.random.default_rng(2)
    tied = one_way(*rng.integers(4, size=(4, 3)))
    blocked = {"g": [*range(5)] * 10, "b": np.repeat(range(10), 5), "y": rng.integers(4, size=50)}
    assert row(gw.trend(tied, "y ~ g"))["p_method"] == "exact"
    assert row(gw.trend(blocked, "y ~ g | b"))["p_method"] == "exact"


DOSES = {"g": ["low", "mid", "high"] * 4, "y": [1, 5, 9, 2, 6, 10, 3, 7, 11, 4, 8, 12]}


def test_levels_set_the_order_and_words_have_none_of_their_own():
    assert "level-order" in notes(gw.trend(DOSES, "y ~ g"))
    result = gw.trend(DOSES, "y ~ g", levels=["high", "mid", "low"])
    assert column(result, "level", "groups") == ["high", "mid", "low"]
    assert row(result)["statistic"] == 0
    assert "tends to fall" in notes(result)["trend"]
    assert "level-order" not in notes(result)


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        (["low", "high"], "leaves out 'mid'"),
        (["low", "mid", "mid", "high"], "repeats 'mid'"),
        (["low", "middle", "high"], "Did you mean 'mid'"),
        ("low", "takes a list"),
    ],
)
def test_levels_must_name_each_once(levels, words):
    with refused(words):
        gw.trend(DOSES, "y ~ g", levels=levels)


def test_what_cannot_be_tested_is_refused():
    with refused("missing or replicated in '4'"):
        gw.trend(DOSES | {"b": [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 5]}, "y ~ g | b")
    with refused("exact count", "'permutation'"):
        gw.trend(one_way(*np.arange(900).reshape(3, 300) % 97), "y ~ g", p_method="exact")


def test_numbers_in_the_alphabets_order_are_doubted():
    doses = pl.Series(["5", "10", "100"] * 4, dtype=pl.Enum(["10", "100", "5"]))
    found = note(gw.trend(pl.DataFrame({"g": doses, "y": DOSES["y"]}), "y ~ g"), "level-order")
    assert found.remedy["options"] == {"levels": ["5", "10", "100"]}
