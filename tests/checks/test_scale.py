import numpy as np
import polars as pl
import pytest
from scipy.stats import boxcox_llf

import groupwise as gw
from groupwise.data.loading import load
from groupwise.fits.choice import leading_fit
from groupwise.reading.columns.frames import frame_source
from groupwise.request.formula import parse
from groupwise.request.options import Options


def test_a_small_trial_on_the_wrong_scale_is_doubted():
    """Oracle: logarithms undo the power, and give the wheat trial's published F."""
    wheat = gw.example("wheat")
    powers = wheat.with_columns(y=2 ** (pl.col("yield") - 20))
    first = gw.report(powers, "y ~ strain | block").notes[0]
    assert (first.code, first.severity) == ("wrong-scale", "doubt")
    mended, wanted = (
        gw.anova(powers, first.remedy["formula"]),
        gw.anova(wheat, "yield ~ strain | block"),
    )
    assert mended.table["p"][1] == pytest.approx(wanted.table["p"][1])


def test_the_gain_from_logarithms_is_box_and_coxs():
    """Oracle: SciPy's likelihood. The groups are alike, so their means explain nothing."""
    y = np.tile(np.random.default_rng(0).lognormal(size=8), 2)
    data = {"y": y, "a": np.repeat(["p", "q"], 8)}
    (sample,) = load(frame_source(data), parse("y ~ a"), (), None, "rows")
    found = leading_fit(sample, Options()).strata[0].residuals.against_logs
    assert found.statistic == pytest.approx(2 * (boxcox_llf(0, y) - boxcox_llf(1, y)) * 14 / 16)
