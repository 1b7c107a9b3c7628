import numpy as np
import pytest
from scipy import stats

import groupwise as gw
from groupwise.distributions import mean_range, studentized_range
from tests.support import refused, rows


def power(**options):
    return rows(gw.power(**options))[0]["power"]


def test_fixed_effects_agree_with_r():
    """Oracle: R 4.2.2, power.anova.test(4, 5, var(10:13), 4)."""
    assert power(means=[10, 11, 12, 13], sigma=2, replicates=5) == pytest.approx(0.4339371774)


@pytest.mark.parametrize("effects", [{"means": [0, 0, 1, 1.5], "sigma": 1}, {"ratio": 0.8}])
def test_the_range_test_by_simulation(effects):
    rng = np.random.default_rng(0)
    centres = effects.get("means") or rng.normal(0, 0.8, (200_000, 1, 4))
    tables = rng.normal(size=(200_000, 5, 4)) + centres
    c, df = mean_range(4, 5)
    q = np.sqrt(5) * np.ptp(tables.mean(axis=1), axis=1) * c / np.ptp(tables, axis=1).mean(axis=1)
    simulated = (q > studentized_range.isf(0.05, 4, df)).mean()
    assert power(groups=4, replicates=5, method="range", **effects) == pytest.approx(
        simulated, abs=0.005
    )


@pytest.mark.parametrize("method", ["mean", "range"])
@pytest.mark.parametrize("design", ["one-way", "blocks"])
def test_solving_gives_the_fewest_replicates_and_no_effect_gives_alpha(method, design):
    plan = {"groups": 5, "method": method, "design": design}
    (found,) = rows(gw.power(power=0.9, ratio=0.6, **plan))
    assert power(replicates=found["replicates"] - 1, ratio=0.6, **plan) < 0.9 <= found["power"]
    assert power(replicates=4, means=[1] * 5, sigma=1, **plan) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"groups": 3, "ratio": 1}, "either 'replicates' or 'power'"),
        ({"means": [1, 2], "replicates": 3}, "'means' and 'sigma'"),
        ({"means": [1, 1], "sigma": 1, "power": 0.8}, "No number of replicates"),
        ({"groups": 3, "means": [1, 2], "sigma": 1, "power": 0.8}, "'means' has 2"),
    ],
)
def test_refusals(options, words):
    with refused(words):
        gw.power(**options)


@pytest.mark.parametrize(
    ("n", "difference", "alpha"), [(2, 9, 0.001), (5, 0, 0.05), (5000, 0.05, 0.05)]
)
def test_a_pair_agrees_with_the_noncentral_t(n, difference, alpha):
    """Oracle: SciPy's noncentral t, on the n - 1 df of two groups in blocks."""
    plan = {"replicates": n, "sigma": 1, "design": "blocks", "alpha": alpha}
    shift = difference * np.sqrt(n / 2)

    def tail(level, centre):
        return stats.nct.sf(stats.t.isf(level, n - 1), n - 1, centre)

    both = tail(alpha / 2, shift) + tail(alpha / 2, -shift)
    assert power(difference=-difference, **plan) == pytest.approx(both, abs=1e-9)
    assert power(difference=difference, side="high", **plan) == pytest.approx(tail(alpha, shift))
    for side, sign in (("high", 1), ("low", -1)):
        found = power(difference=sign * difference, margin=0.5, side=side, **plan)
        assert found == pytest.approx(tail(alpha, shift + 0.5 * np.sqrt(n / 2)))


def test_one_sided_dunnett_has_the_tabled_point():
    """Oracle: Dunnett's (1955) table gives 2.23 for 3 treatments on 16 df, one-sided."""
    found = power(groups=4, replicates=5, difference=1.5, sigma=1, test="dunnett", side="high")
    assert found == pytest.approx(stats.nct.sf(2.23, 16, 1.5 * np.sqrt(2.5)), abs=0.002)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"difference": 1}, "'sigma'"),
        ({"difference": 1, "sigma": 1, "means": [1, 2]}, "one kind or the other"),
        ({"difference": 1, "sigma": 1, "test": "tukey", "side": "low"}, "'side' applies only"),
        ({"means": [1, 2], "sigma": 1, "test": "tukey"}, "'test' applies only"),
        ({"difference": 0, "sigma": 1}, "No number of replicates"),
        ({"difference": -1, "margin": 1, "sigma": 1, "side": "high"}, "'margin'"),
    ],
)
def test_refusals_of_a_pair(options, words):
    with refused(words):
        gw.power(power=0.8, **options)
