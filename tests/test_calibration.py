"""A quick part of `make calibrate`. Oracle: the nominal 5%, within 3 standard errors."""

import numpy as np
import pytest

import groupwise as gw
from tools.calibration.classical import SPREAD, UNEVEN, anova, compare
from tools.calibration.simulation import Case, blocks, split_plot, too_often

DRAWS = 500


@pytest.mark.parametrize(
    "case",
    [
        anova("mean", split_plot(4)),
        anova("welch", SPREAD),
        anova("range", UNEVEN),
        compare("tukey", blocks(6, 4, 4)),
        Case(gw.friedman, blocks(4, 60, 20), {"p_method": "chi2"}, lognormal=True),
    ],
    ids=lambda case: case.name,
)
def test_the_true_size_is_the_nominal_one(case):
    assert case.simulate(DRAWS)[0] == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / DRAWS))


@pytest.mark.parametrize(
    "case", [anova("mean", SPREAD), compare("lsd", UNEVEN)], ids=lambda case: case.name
)
def test_what_is_off_by_nature_carries_a_warning(case):
    rate, unwarned, _ = case.simulate(200)
    assert too_often(rate, 200)
    assert not too_often(unwarned, 200)
