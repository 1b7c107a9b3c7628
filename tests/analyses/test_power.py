import numpy as np
import pytest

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
