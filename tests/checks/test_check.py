import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.formula.api import ols

import groupwise as gw
from tests.support import column, groups_of, layout, notes, on_example, one_way, row, rows


def test_checks_agree_with_scipy():
    frame = layout(0, 12, 5, g=3)
    groups = groups_of(frame, "g")
    residuals = np.sort(np.concatenate([group - group.mean() for group in groups]))
    result = gw.check(frame, "y ~ g")
    for name, peer in [
        ("shapiro", stats.shapiro(residuals)),
        ("brown-forsythe", stats.levene(*groups)),
    ]:
        found = row(result, check=name)
        assert (found["statistic"], found["p"]) == pytest.approx(peer, rel=1e-6)
    blom = stats.norm.ppf((np.arange(1, 32) - 3 / 8) / 31.25)
    assert row(result, check="ppcc", level=None)["statistic"] == pytest.approx(
        np.corrcoef(residuals, blom)[0, 1]
    )


def test_mercury_is_not_additive_until_its_root_is_taken():
    """Oracles: statsmodels with the squared fit added; R 4.2.2, MASS::boxcox by 0.001."""
    frame, formula = gw.example("mercury").to_pandas(), "mercury ~ C(station) + C(date)"
    squared = ols(formula, frame).fit().fittedvalues ** 2
    peer = ols(f"{formula} + squared", frame.assign(squared=squared)).fit().pvalues["squared"]
    result = on_example(gw.check, "mercury")
    assert row(result, check="nonadditivity")["p"] == pytest.approx(peer)
    power = row(result, check="box-cox")
    assert [power[name] for name in ("statistic", "lower", "upper")] == pytest.approx(
        [0.295, 0.068, 0.541], abs=1e-3
    )
    assert "'sqrt(mercury) ~ station | date' cures" in notes(result)["transformation"]


def test_a_slip_is_found_by_its_row():
    frame = layout(0, 1, 3, t=5, block=6)
    frame[10, "y"] = 12
    peer = ols("y ~ t + block", frame.to_pandas()).fit().get_influence().resid_studentized_external
    (found,) = rows(gw.check(frame, "y ~ t | block"), "outliers")
    assert (found["line"], found["studentized"]) == pytest.approx((11, peer[10]))


def test_large_block_effects_are_said_to_hide_unequal_variances():
    """By construction: one treatment has 8 times the error, and blocks lie 100 apart."""
    rng = np.random.default_rng(0)
    treatment, block = np.divmod(np.arange(48), 12)
    errors = rng.normal(size=48) * np.where(treatment == 0, 8, 1)
    level, steep = (
        notes(gw.check({"t": treatment, "b": block, "y": errors + step * block}, "y ~ t | b"))
        for step in (0, 100)
    )
    assert "unequal-variances" in level
    assert "masked-variances" not in level
    assert (
        row(
            gw.check({"t": treatment, "b": block, "y": errors + 100 * block}, "y ~ t | b"),
            check="brown-forsythe",
        )["p"]
        > 0.05
    )
    assert {"masked-variances", "unequal-variances"} <= set(steep)
    assert "masked-variances" not in notes(gw.check(layout(0, 12, g=3), "y ~ g"))


def test_advice_follows_the_size_of_the_departure():
    rng = np.random.default_rng(0)
    slight = gw.check(one_way(rng.normal(0, 1, 2000), rng.normal(0, 1.15, 2000)), "y ~ g")
    assert row(slight, check="brown-forsythe")["p"] < 0.001
    assert "too slightly" in notes(slight)["slight-departure"]
    gross = gw.check(one_way(rng.normal(0, 1, 30), rng.normal(0, 6, 30)), "y ~ g")
    assert "each group's own variance" in notes(gross)["unequal-variances"]
    skewed = gw.check(layout(0, 30, g=3).with_columns((pl.col("y") * 1.5).exp()), "y ~ g")
    assert "By ranks" in notes(skewed)["non-normal"]
    assert "'log(y) ~ g'" in notes(skewed)["transformation"]
    assert "too-few" in notes(gw.check(one_way([1, 2, 4], [3, 5]), "y ~ g"))


def test_describe_uses_the_chapters_quantiles():
    """Oracle: NumPy's method 'weibull', which is R's type 6."""
    frame = layout(0, 9, 5, g=3)
    result, groups = gw.describe(frame, "y ~ g"), groups_of(frame, "g")
    assert column(result, "p25") == pytest.approx(
        [np.quantile(g, 0.25, method="weibull") for g in groups]
    )
    assert column(result, "sd") == pytest.approx([g.std(ddof=1) for g in groups])
