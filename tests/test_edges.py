"""Numbers that an ordinary example does not reach: the smallest sizes, infinite df, small terms
of a series, values that are only plotted, and the exact place of a stated limit."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from groupwise import limits
from groupwise.analyses import constants
from groupwise.analyses.laboratory.gauge.control import _moments
from groupwise.data.loading import load
from groupwise.distributions._classical import f_isf, f_sf, t_isf, t_sf
from groupwise.distributions._mean_range import latin_square_constants
from groupwise.fits.choice import fit_of
from groupwise.model.linear.diagnostics import shapiro_wilk
from groupwise.model.linear.sphericity import Sphericity
from groupwise.reading.columns.frames import frame_source
from groupwise.request.constant_tables import CONSTANT_TABLES
from groupwise.request.formula import parse
from groupwise.request.options import Options
from tests.support import column, layout, notes, one_way, refused, with_effects


def fitted(data, formula):
    (sample,) = load(frame_source(data), parse(formula), (), None, "rows")
    return fit_of(sample, Options())


@pytest.mark.parametrize("values", [[1, 2, 4], [1, 2, 4, 9]])
def test_shapiro_and_wilks_test_takes_as_few_as_three_values(values):
    """Oracle: SciPy."""
    found, wanted = shapiro_wilk(np.array(values, dtype=float)), stats.shapiro(values)
    assert tuple(found) == pytest.approx(tuple(wanted), rel=1e-4)


def test_on_infinite_df_f_is_chi_square_and_t_is_normal():
    """Oracle: SciPy."""
    assert f_isf(0.03, 4, np.inf) == pytest.approx(stats.chi2.isf(0.03, 4) / 4)
    assert f_sf(2.5, 4, np.inf) == pytest.approx(stats.chi2.sf(10, 4))
    assert t_isf(0.03, np.inf) == pytest.approx(stats.norm.isf(0.03))
    assert t_sf(1.7, np.inf) == pytest.approx(stats.norm.sf(1.7))


def test_the_range_of_two_readings_has_its_closed_form():
    """|X - Y| has the mean 2 / sqrt(pi), and the mean square 2."""
    study = type("Study", (), {"repeats": np.array([2, 1])})
    d, v = _moments(study)
    assert [d[0], v[0]] == pytest.approx([2 / np.sqrt(np.pi), 2 - 4 / np.pi])
    assert np.isnan(d[1])


def test_mauchlys_p_has_the_second_term_of_boxs_series():
    """Oracle: the formula of Anderson (2003), section 10.7.4, where that term is large."""
    k, n, eigenvalues = 6, 8, np.array([9, 5, 3, 1.5, 1, 0.5]) / 20
    rho = 1 - (2 * k * k + k + 2) / (6 * k * n)
    omega = 8 * 5 * 4 * (432 + 216 + 18 + 2) / (288 * (k * n * rho) ** 2)
    first, second = stats.chi2.sf(-n * rho * np.log(np.prod(k * eigenvalues)), [20, 24])
    assert Sphericity(eigenvalues, n).mauchly_p == pytest.approx(first + omega * (second - first))


def test_johns_p_is_a_gamma_with_the_statistics_own_moments():
    """Closed form: for k = 2, 2 tr(S S) / (tr S)^2 - 1 is beta(1, (n - 1) / 2)."""
    n, eigenvalues = 7, np.array([0.85, 0.15])
    mean, variance = stats.beta(1, (n - 1) / 2).stats()
    wanted = stats.gamma.sf(
        2 * eigenvalues @ eigenvalues - 1, mean**2 / variance, 0, variance / mean
    )
    assert Sphericity(eigenvalues, n).john_p == pytest.approx(wanted)


def test_the_mean_range_of_a_latin_square_has_the_moments_of_its_constants():
    """Simulation: 100,000 squares of side 4 give the variance to half a per cent."""
    y = np.random.default_rng(0).normal(size=(100_000, 4, 4))
    letter = np.add.outer(range(4), range(4)) % 4
    left = y - y.mean(axis=1, keepdims=True) - y.mean(axis=2, keepdims=True)
    left -= np.stack([y[:, letter == at].mean(axis=1) for at in range(4)], axis=1)[:, letter]
    mean_range = np.ptp(left, axis=2).mean(axis=1)
    c, df = latin_square_constants(4)
    law = stats.chi(df, scale=c / np.sqrt(df))
    assert mean_range.mean() == pytest.approx(law.mean(), rel=0.005)
    assert mean_range.var() == pytest.approx(law.var(), rel=0.06)


def test_the_fitted_values_of_units_are_in_the_units_of_the_data():
    data = with_effects(layout(replicates=2, a=2, plot=3), "a").with_columns(pl.col("y") + 100)
    _, of_plots = fitted(data, "y ~ a + Error(a:plot)").strata
    means = data["y"].to_numpy().reshape(2, 6).mean(axis=1)
    assert of_plots.residuals.fitted == pytest.approx(np.repeat(means, 3))


def test_separated_rows_are_fitted_as_none_or_all():
    data = one_way([0, 0], [3, 5], [8, 8]) | {"n": [8] * 6}
    residuals = fitted(data, "proportion(y, n) ~ g").counts.residuals
    assert residuals.fitted == pytest.approx([0, 0, 0.5, 0.5, 1, 1])


def test_no_p_against_a_control_passes_one():
    """Uneven correlations bring a simulated correction, which could push it past 1."""
    data = layout(3, lost=9, a=6, block=5)
    means = gw.compare(data, "y ~ a | block").tables["groups"].select("level", "mean")
    level = data.join(means, left_on="a", right_on="level").with_columns(
        y=pl.col("y") - pl.col("mean")
    )
    p = column(gw.compare(level, "y ~ a | block", test="dunnett", control="a1"), "p", "pairs")
    assert p == pytest.approx([1] * 5)
    assert max(p) <= 1


@pytest.mark.parametrize("formula", ["y ~ a", "y ~ a + (1 | block)"])
def test_a_limit_on_pairs_counts_just_the_pairs(formula, monkeypatch):
    data = layout(a=4, block=3)
    monkeypatch.setattr(limits, "PAIRS", limits.Limit(6, "pairs", ""))
    assert len(gw.compare(data, formula).tables["pairs"]) == 6
    monkeypatch.setattr(limits, "PAIRS", limits.Limit(5, "pairs", ""))
    with refused("needs 6 pairs"):
        gw.compare(data, formula)


@pytest.mark.parametrize(("answers", "is_noted"), [(9, True), (10, False)])
def test_blocks_of_under_ten_answers_are_small(answers, is_noted):
    """The manual's threshold, from either side."""
    size = 6 * answers
    y = np.random.default_rng(0).integers(0, 2, size)
    data = {"block": np.repeat(range(6), answers), "a": np.arange(size) % 2, "y": y}
    assert ("small-blocks" in notes(gw.anova(data, "proportion(y) ~ a | block"))) == is_noted


def test_a_table_of_constants_takes_any_seed_from_zero():
    assert constants.Sizes([3]).counts == (2,)
    assert (
        len(constants.analyse(next(iter(CONSTANT_TABLES)), constants.Sizes([3], seed=1)).tables)
        == 1
    )
    with refused("seed"):
        constants.analyse(next(iter(CONSTANT_TABLES)), constants.Sizes([3], seed=-1))
