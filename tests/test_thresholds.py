"""Inputs on each side of a stated rule, and the smallest designs that a method takes."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import groupwise as gw
from groupwise.checks.sphericity import may_be_repeated
from groupwise.checks.spread import gross_spread_in_words
from groupwise.comparisons.compare import tested_pairs as pairs_with_p
from groupwise.fits.choice import fit_of
from groupwise.model.ranks.rank_sums import RankSumTest
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES
from tests.support import column, layout, notes, one_way, refused, row, rows
from tests.test_edges import fitted


def scores(n):
    values = stats.norm.ppf((np.arange(n) + 0.5) / n)
    return values / values.std(ddof=1)


@pytest.mark.parametrize(("days", "suspects"), [(2, []), (3, ["day"])])
def test_sphericity_is_at_stake_from_three_times(days, suspects):
    """Two times have one difference, which cannot vary unlike another."""
    assert (
        may_be_repeated(fitted(layout(animal=6, day=days), "y ~ day + Error(animal)").design)
        == suspects
    )


@pytest.mark.parametrize(("ratio", "is_said"), [(2.9, False), (3.1, True)])
def test_spread_is_a_finding_from_three_times_the_sd(ratio, is_said):
    fit = fitted(one_way(scores(40), ratio * scores(40)), "y ~ g")
    assert bool(gross_spread_in_words(fit)) == is_said


def test_a_pair_takes_part_in_brown_and_forsythes_test():
    """Oracle: SciPy."""
    groups = [1, 4], [2, 3, 7, 9], [5, 5.5, 6, 8]
    found = fitted(one_way(*groups), "y ~ g").strata[0].residuals.brown_forsythe()
    assert tuple(found) == pytest.approx(tuple(stats.levene(*groups)))


@pytest.mark.parametrize(("size", "is_masked"), [(0.9, False), (1.1, True)])
def test_blocks_mask_the_spread_once_they_make_half_of_it(size, is_masked):
    """Within a treatment the variance is 6 size^2 + 2, and the residual mean square is 4."""
    y = size * np.array([1, 1, -1, -1]) * np.sqrt(3) + np.array([1, -1, -1, 1])
    fit = fitted({"block": [1, 1, 2, 2], "a": list("ABAB"), "y": y}, "y ~ a | block")
    assert fit.strata[0].residuals.blocks_mask_spread == is_masked


def test_welchs_test_takes_a_constant_group_of_three_but_not_of_two():
    """With one group constant it is the other's one-sample t test. Oracle: SciPy."""
    other = [2.5, 4, 7, 8]
    result = gw.anova(one_way([3, 3, 3], other), "y ~ g", method="welch")
    assert column(result, "p")[0] == pytest.approx(stats.ttest_1samp(other, 3).pvalue)
    with refused("constant"):
        gw.anova(one_way([3, 3], other), "y ~ g", method="welch")


def test_a_procedure_with_no_p_values_lends_each_pair_that_of_its_t():
    """Oracle: SciPy's t test, as there are two groups."""
    groups = [1, 2, 4], [2, 3, 4.5]
    (family,) = fitted(one_way(*groups), "y ~ g").means(("g",), ()).families
    (p,) = pairs_with_p(family.estimates, PROCEDURES["scott-knott"], Options(), None).p
    assert p == pytest.approx(stats.ttest_ind(*groups).pvalue)


def test_clumping_is_estimated_on_one_df():
    """Pearson's X^2 = 2 x 15^2 / (25 + 25^2 / k) equals its 1 df."""
    k = optimize.brentq(lambda k: 450 / (25 + 625 / k) - 1, 0.1, 100)
    result = gw.anova(one_way([10, 40], [7]), "count(y) ~ g", dispersion="clumped")
    assert column(result, "clumping", "fit") == pytest.approx([k], rel=1e-4)


def test_events_that_come_in_clumps_count_for_less():
    """Each treatment has 40 events, and the dispersion is 4 x 9^2 / 10 / 3 = 10.8."""
    result = gw.anova(one_way([1, 19, 1, 19], [19, 1, 19, 1]), "count(y) ~ g")
    assert "worth 3.70" in notes(result)["few-events"]


def test_reml_names_its_test_only_where_there_is_one():
    """`copy` is `a` again, so each takes the other's df."""
    data = layout(block=4, a=3, b=2).with_columns(copy=pl.col("a") + "x")
    for each in rows(gw.anova(data, "y ~ a + copy + b + (1 | block)")):
        assert each["test"] == ("F" if each["df"] else None)


def test_a_simulated_p_counts_the_data_as_one_draw():
    """No normal draw comes near groups that lie 1,000 standard deviations apart."""
    data = one_way(*(1000 * at + scores(4) for at in range(3)))
    assert column(gw.anova(data, "y ~ g", method="range", p_method="simulation"), "p")[
        0
    ] == pytest.approx(1 / 20_000)


def test_a_latin_squares_ranges_draw_on_its_residual_df():
    """A 5 x 5 square has 4 x 3 of them."""
    r, c = np.indices((5, 5)).reshape(2, -1)
    data = {"r": r, "c": c, "t": (r + c) % 5, "y": np.sin(np.arange(25) ** 2)}
    sample = fitted(data, "y ~ t | r + c").sample
    assert fit_of(sample, Options(method="range"))._ranges.estimators[-1].full_df == 12


def test_sums_of_squares_of_repeated_measures_with_a_covariate_are_of_the_rows():
    """The error's is the sum of squared residuals of each unit's changes on the covariate."""
    y = np.random.default_rng(0).normal(size=(8, 3))
    unit, day = np.indices(y.shape).reshape(2, -1)
    x = np.column_stack([np.ones(8), np.arange(8) % 2, np.cos(np.arange(8))])
    changes = y - y.mean(axis=1, keepdims=True)
    data = {"unit": unit, "a": unit % 2, "day": day, "x": np.cos(unit), "y": y.ravel()}
    result = gw.anova(data, "y ~ a * day + covariate(x) + Error(unit)", repeated="day")
    assert row(result, term="Residual")["ss"] == pytest.approx(np.linalg.lstsq(x, changes)[1].sum())


@pytest.mark.parametrize(("groups", "is_small"), [(2, True), (3, True), (4, False)])
def test_up_to_three_groups_of_ten_are_always_exact(groups, is_small):
    sample = fitted(layout(0, 10, g=groups), "y ~ g").sample
    assert RankSumTest(sample, ("g",), ())._always_exact == is_small


def test_one_factors_relative_effects_are_drawn():
    """With equal sizes, each is (mean rank - 1 / 2) / N."""
    result = gw.anova(one_way([1, 2, 3, 5], [4, 6, 7, 8]), "y ~ g", method="bdm")
    (panel,) = result._chart("effects").panels
    assert panel.series[0].y == pytest.approx([(2.75 - 0.5) / 8, (6.25 - 0.5) / 8])


@pytest.mark.parametrize(("sd", "is_rough"), [(1e4, False), (1e5, True)])
def test_reml_warns_once_a_random_term_dwarfs_the_residual(sd, is_rough):
    """The variance of a block's mean is then 4 sd^2 times the residual's, and the limit is 2e9."""
    data = layout(block=6, a=4)
    data = data.with_columns(pl.col("y") + sd * scores(6)[data["block"].rank("dense") - 1])
    assert ("rounding" in notes(gw.anova(data, "y ~ a + (1 | block)"))) == is_rough
