"""dispersion="clumped". Oracles: statsmodels' GLM with the same variance, and lme4."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import groupwise as gw
from tests.support import column, indicators, layout, notes, one_way, refused, row, text

TRIAL = layout(a=4, block=5)
X = np.hstack([indicators(TRIAL, "a"), indicators(TRIAL, "block")[:, 1:]])
DF = 12


def assert_matches(data, formula, fitted, parameter):
    """`fitted(x)` is statsmodels' fit with the columns x and the clumping `parameter`."""
    whole, without = fitted(X), fitted(indicators(TRIAL, "block"))
    result = gw.anova(data, formula, dispersion="clumped")
    f = (without.deviance - whole.deviance) / 3
    assert row(result, "fit") == pytest.approx({"dispersion": 1, "clumping": parameter}, rel=1e-6)
    assert row(result, term="a")["statistic"] == pytest.approx(f, rel=1e-6)
    assert row(result, term="a")["p"] == pytest.approx(stats.f.sf(f, 3, DF), rel=1e-5)
    weights = {"first two": {"a1": 1, "a2": -1}}
    found = row(gw.contrasts(data, formula, weights=weights, dispersion="clumped"))
    wanted = whole.t_test(np.r_[1, -1, np.zeros(6)])
    assert [found["estimate"], found["se"], found["df"]] == pytest.approx(
        [wanted.effect.item(), wanted.sd.item(), DF], rel=1e-6
    )


def test_counts_vary_as_the_negative_binomial_whose_pearson_statistic_equals_its_df():
    rng = np.random.default_rng(1)
    area = rng.uniform(1, 3, 20)
    y = rng.poisson(area * np.tile([4, 9, 30, 60, 150], 4) * rng.gamma(5, 1 / 5, 20))

    def fitted(x, k):
        family = sm.families.NegativeBinomial(alpha=1 / k)
        return sm.GLM(y, x, family, exposure=area).fit(tol=1e-13)

    k = optimize.brentq(lambda k: fitted(X, k).pearson_chi2 - DF, 0.5, 100, xtol=1e-11)
    data = TRIAL.with_columns(y=y, area=area)
    assert_matches(data, "count(y, area) ~ a | block", lambda x: fitted(x, k), k)


def test_proportions_are_weighted_as_by_williams():
    rng = np.random.default_rng(2)
    n = rng.integers(5, 200, 20)
    y = rng.binomial(n, rng.beta(6, 5, 20))

    def fitted(x, phi):
        weights = n / (1 + phi * (n - 1))
        return sm.GLM(y / n, x, sm.families.Binomial(), var_weights=weights).fit(tol=1e-13)

    phi = optimize.brentq(lambda phi: fitted(X, phi).pearson_chi2 - DF, 0, 1, xtol=1e-13)
    data = TRIAL.with_columns(y=y, n=n)
    assert_matches(data, "proportion(y, n) ~ a | block", lambda x: fitted(x, phi), phi)


def test_with_random_blocks_the_clumping_leaves_a_dispersion_of_one():
    """Oracle: lmerTest on the working response until it rests, with uniroot for sigma = 1."""
    y = [12, 30, 9, 55, 41, 20, 7, 16, 2, 140, 260, 31, 22, 75, 28]
    data = layout(block=5, a=3).with_columns(y=pl.Series(y))
    options = {"dispersion": "clumped", "df_method": "satterthwaite"}
    result = gw.anova(data, "count(y) ~ a + (1 | block)", **options)
    assert row(result, "fit")["clumping"] == pytest.approx(7.4365647, rel=1e-4)
    assert column(result, "variance", "components") == pytest.approx([1.0481507, 1], rel=1e-4)
    assert [row(result)["statistic"], row(result)["error_df"]] == pytest.approx(
        [12.247909, 7.9667888], rel=1e-3
    )


def test_counts_that_vary_less_than_chance_have_no_clumping():
    data = one_way([10, 11, 9], [20, 21, 22])
    clumped = gw.anova(data, "count(y) ~ g", dispersion="clumped")
    assert row(clumped, term="g") == pytest.approx(row(gw.anova(data, "count(y) ~ g"), term="g"))
    assert row(clumped, "fit")["clumping"] is None
    assert "too little to show any clumping" in notes(clumped)["dispersion"]


def test_a_level_of_zeros_gives_the_clumping_no_df():
    groups = [3, 25, 9, 14], [40, 95, 22, 61]
    alone, beside = (
        gw.anova(one_way(*groups, *zeros), "count(y) ~ g", dispersion="clumped")
        for zeros in ([], [[0] * 4])
    )
    assert row(beside, "fit") == pytest.approx(row(alone, "fit"))
    assert row(beside, term="g")["error_df"] == 6


def test_the_option_is_for_the_counted_responses_alone():
    data = TRIAL.with_columns(n=(pl.col("y").exp() * 20).round())
    both = gw.anova(data, "count(n) + y ~ a | block", dispersion="clumped")
    assert (
        row(both, response="y", term="a")["p"]
        == row(gw.anova(data, "y ~ a | block"), term="a")["p"]
    )
    with refused("'dispersion'", "count"):
        gw.anova(data, "y ~ a", dispersion="clumped")
    with refused("yes or no", "Error"):
        gw.anova(one_way([0, 1, 1], [0, 0, 1]), "proportion(y) ~ g", dispersion="clumped")


def test_the_methods_give_the_variance():
    report = gw.report(gw.example("mites"), "count(mites) ~ spray | block", dispersion="clumped")
    assert "mu + mu^2 / k" in text(report, "Methods in detail")
