"""The checks of declared repeated measures. Oracle: paired t tests, and how inputs are made."""

import numpy as np
import pytest
from scipy import stats

import groupwise as gw
from groupwise.data.loading import load, opened
from groupwise.fits.choice import fit_of
from groupwise.request.formula import parse
from groupwise.request.options import Options
from tests.support import doubts, note, notes, text

UNIT, DAY = np.indices((24, 4)).reshape(2, -1)
FORMULA = "y ~ a * day + Error(unit)"


def walks(seed):
    """Normal walks whose steps grow tenfold, alike in all three groups."""
    steps = np.random.default_rng(seed).normal(size=(24, 4)) * [0.5, 0.5, 2, 5]
    y = 50 + steps.cumsum(axis=1).ravel() + DAY
    return {"unit": UNIT, "a": UNIT // 8, "day": DAY, "y": y, "x": np.cos(UNIT)}


def test_spread_that_grows_with_time_is_seldom_doubted():
    results = [gw.compare(walks(seed), FORMULA, factor="day", repeated="day") for seed in range(12)]
    assert not any("unequal-variances" in doubts(result) for result in results)
    assert sum(bool(doubts(result)) for result in results) <= 3


def test_unpooled_each_group_has_its_own_paired_test():
    data, formula = walks(0), parse(FORMULA)
    (sample,) = load(opened(data, formula, (), None), formula, (), None, "rows")
    family = fit_of(sample, Options(repeated=("day",))).unpooled_over_times(
        ("day",), ("a",), ("a",)
    )[1]
    (variance,), (df,) = family.estimates.of_differences(np.array([3]), np.array([1]))
    own = data["y"].reshape(24, 4)[8:16]
    assert (variance**0.5, df) == pytest.approx((stats.sem(own[:, 3] - own[:, 1]), 7))


def test_a_second_repeated_factor_is_still_checked():
    """Each unit has its own slope over time, which has no effect on average."""
    rng = np.random.default_rng(38)
    unit, time, side = np.indices((10, 5, 2)).reshape(3, -1)
    y = (
        rng.normal(size=10)[unit] * (time - 2)
        + 3 * rng.normal(size=10)[unit]
        + rng.normal(size=100) / 2
    )
    data = {"unit": unit, "time": time, "side": side, "y": y}
    found = note(
        gw.anova(data, "y ~ time * side + Error(unit / (time * side))", repeated="side"),
        "sphericity",
    )
    assert found.remedy["options"]["repeated"] == ["side", "time"]


def test_a_report_takes_a_covariate():
    result = gw.report(walks(0), "y ~ a * day + covariate(x) + Error(unit)", repeated="day")
    assert "adjusted for x" in text(result, "Methods")


def test_a_test_that_pools_the_times_is_not_said_to_keep_them_apart():
    result = gw.report(walks(0), FORMULA, repeated="day", test="conover")
    assert "pooled-times" in notes(result)
    assert "their own error" not in text(result, "Methods in detail")
