from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

import groupwise as gw
from tests.support import assert_same_tables, layout, notes, one_way, refused, row, with_effects


def permuted(data, formula, **options):
    return gw.anova(data, formula, p_method="permutation", **options)


@pytest.mark.parametrize("sizes", [(3, 4), (1, 2, 4), (2, 2, 3), (1, 1, 2, 3), (3, 1, 3)])
@pytest.mark.parametrize("origin", [0, 1e6])
def test_one_factor_equals_enumeration(sizes, origin):
    """The oracle works in whole tenths, so its ties are exact."""
    tenths = np.random.default_rng(sizes).integers(9, size=7)
    starts = np.cumsum(sizes) - sizes
    sums = np.add.reduceat(np.array(list(permutations(tenths))), starts, axis=1)
    between = sums**2 @ (12 // np.array(sizes))
    data = one_way(*np.split((origin + tenths / 10).round(1), starts[1:]))
    assert row(permuted(data, "y ~ g"), term="g")["p"] == pytest.approx(
        (between >= between[0]).mean()
    )


@pytest.mark.parametrize(("b", "k"), [(3, 4), (4, 3), (9, 2)])
def test_blocks_equal_enumeration(b, k):
    tenths = np.random.default_rng(b).integers(9, size=(b, k))
    between = (np.array(list(product(*map(permutations, tenths)))).sum(axis=1) ** 2).sum(axis=1)
    data = {"g": np.tile(range(k), b), "b": np.repeat(range(b), k), "y": tenths.ravel() / 10}
    result = permuted(data, "y ~ g | b")
    assert row(result, term="g")["p"] == pytest.approx((between >= between[0]).mean())
    assert "within blocks" in notes(result)["exact-permutation"]


def test_several_terms_follow_freedman_and_lane():
    """Oracle: least squares on rows, coded to sum to zero. The tolerance is 4 standard errors."""
    frame = with_effects(layout(4, 4, 3, a=2, b=2), "b")
    a, b = (np.where(frame[name] == f"{name}1", 1.0, -1.0) for name in "ab")
    y, x = np.exp(frame["y"].to_numpy()), np.column_stack([a**2, a, b, a * b])
    result = permuted(frame.with_columns(y=y), "y ~ a * b")

    def left(columns, values):
        return values - columns @ np.linalg.lstsq(columns, values, rcond=None)[0]

    for at, term in enumerate(["a", "b", "a:b"], start=1):
        less = np.delete(x, at, axis=1)
        shuffles = np.random.default_rng(0).permuted(np.tile(left(less, y), (20_000, 1)), axis=1)
        both = np.column_stack([y, shuffles.T])
        ratio = (left(less, both) ** 2).sum(axis=0) / (left(x, both) ** 2).sum(axis=0)
        assert row(result, term=term)["p"] == pytest.approx((ratio >= ratio[0]).mean(), abs=0.025)


def test_only_p_changes_and_normal_data_agree_with_f():
    frame = with_effects(layout(1, 3, 4, a=3, block=5), "block")
    result = permuted(frame, "y ~ a | block")
    assert_same_tables(result, gw.anova(frame, "y ~ a | block"), without=["p"])
    found = row(result, term="a")
    by_f = stats.f.sf(found["statistic"], found["df"], found["error_df"])
    assert found["p"] == pytest.approx(by_f, abs=0.03)


def test_too_few_values_to_reach_alpha():
    """Closed form: 2 of the 20 ways to split six values are the most extreme."""
    result = permuted(one_way([1, 2, 3], [11, 12, 13]), "y ~ g")
    assert row(result, term="g")["p"] == pytest.approx(0.1)
    assert "too-few-to-permute" in notes(result)


def test_refusals():
    frame = layout(0, 2, a=2, b=3)
    with refused("random term 'b'"):
        permuted(frame, "y ~ a + b", random="b")
    with refused("only with method 'mean'"):
        permuted(frame, "y ~ a", method="range")
    with refused("reporting limit"):
        permuted(one_way(["<1", "2"], ["3", "4"]), "y ~ g")
