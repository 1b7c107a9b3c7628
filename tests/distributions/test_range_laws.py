import numpy as np
import pytest
from scipy import stats

from groupwise import distributions as laws
from groupwise.distributions import extreme_deviate, studentized_range
from tests.support import refused


@pytest.mark.parametrize("df", [0.5, 1, 2.7, 30, 1e5, np.inf])
def test_two_means_give_t_far_into_the_tail(df):
    """Closed form: q = t sqrt(2)."""
    q = np.array([1e-3, 0.5, 3, 10, 40])
    tail = 2 * stats.t.sf(q / np.sqrt(2), df)
    assert studentized_range.sf(q, 2, df) == pytest.approx(tail, rel=1e-10, abs=0)
    assert extreme_deviate.sf(q / 2, 2, df) == pytest.approx(tail, rel=1e-10, abs=0)


@pytest.mark.parametrize(("q", "k", "df"), [(3.5, 3, 12), (5, 20, 4.5), (2, 6, 60), (6, 100, 297)])
def test_the_middle_agrees_with_scipy(q, k, df):
    """Oracle: SciPy's own quadrature, which is good to about 1e-9 away from the tails."""
    peer = stats.studentized_range.cdf(q, k, df)
    assert studentized_range.cdf(q, k, df) == pytest.approx(peer, abs=1e-8)


def test_a_tail_too_small_for_a_float_has_a_log():
    """Closed form: so far out, Bonferroni's sum over the 10 pairs is exact."""
    expected = np.log(20) + stats.norm.logsf(80 / np.sqrt(2))
    assert studentized_range.logsf(80, 5, np.inf) == pytest.approx(expected, rel=1e-12)


def test_the_lower_tail_keeps_its_digits():
    """Closed form: for small w, P(range < w) tends to sqrt(k) (w / sqrt(2 pi))^(k - 1)."""
    expected = np.sqrt(10) * (1e-4 / np.sqrt(2 * np.pi)) ** 9
    assert studentized_range.cdf(1e-4, 10, np.inf) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("law", [studentized_range, extreme_deviate])
def test_quantiles_invert_tails_and_broadcast(law):
    p, k, df = np.array([1e-12, 0.05, 0.9])[:, None, None], [[3], [200]], [1.5, 40, np.inf]
    back = law.sf(law.isf(p, k, df), k, df)
    assert back == pytest.approx(np.broadcast_to(p, (3, 2, 3)), rel=1e-8, abs=0)


def test_many_values_at_once_equal_each_alone():
    """The tabulated path against direct integration."""
    q = np.linspace(0.01, 30, 2000)
    alone = [studentized_range.sf(each, 50, 147) for each in q[::97]]
    assert studentized_range.sf(q, 50, 147)[::97] == pytest.approx(alone, rel=1e-9, abs=0)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize(("k", "df"), [(3, 4), (7, 20.5)])
def test_nairs_law_by_simulation(k, df, sides):
    rng, draws = np.random.default_rng(0), 400_000
    values = rng.normal(size=(draws, k))
    deviations = values - values.mean(axis=1, keepdims=True)
    largest = (np.abs(deviations) if sides == 2 else deviations).max(axis=1)
    u = largest / np.sqrt(rng.chisquare(df, draws) / df)
    rate = (u > extreme_deviate.isf(0.05, k, df, sides)).mean()
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / draws))


def test_moments_of_small_ranges():
    """Closed forms for 2 and 3 values."""
    mean, variance = laws.range_moments([2, 3])
    assert mean == pytest.approx([2 / np.sqrt(np.pi), 3 / np.sqrt(np.pi)], rel=1e-12)
    expected = [2 - 4 / np.pi, 2 + (3 * np.sqrt(3) - 9) / np.pi]
    assert variance == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("r", [0, 0.2, -0.5, 0.95, 1])
def test_correlation_of_ranges_of_two(r):
    """Closed form: that of the absolute values of two normal variables."""
    expected = (np.sqrt(1 - r**2) + r * np.arcsin(r) - 1) / (np.pi / 2 - 1)
    assert laws.range_correlation(2, r) == pytest.approx(expected, abs=1e-8)


def test_one_range_of_two_is_exactly_a_chi():
    assert laws.mean_range(1, 2) == pytest.approx((np.sqrt(2), 1), rel=1e-9)


@pytest.mark.parametrize("correlated", [False, True])
def test_mean_range_constants_by_simulation(correlated):
    tables = np.random.default_rng(0).normal(size=(200_000, 2, 4, 3))
    tables -= correlated * tables.mean(axis=2, keepdims=True)
    simulated = np.ptp(tables, axis=3).mean(axis=(1, 2))
    c, df = laws.mean_range(4, 3, correlated, groups=2)
    matching = stats.chi(df, scale=c / np.sqrt(df))
    assert simulated.mean() == pytest.approx(matching.mean(), rel=2e-3)
    assert simulated.var() == pytest.approx(matching.var(), rel=1.5e-2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: studentized_range.sf(3, 1, 10), "k must be a whole number, 2 or more"),
        (lambda: studentized_range.sf(3, 3, 0), "df must be above 0"),
        (lambda: studentized_range.isf(1.5, 3, 5), "between 0 and 1"),
        (lambda: extreme_deviate.sf(3, 3, 5, sides=3), "sides must be 1 or 2"),
        (lambda: laws.normal_order_means(10**6), "limit is 5,000"),
    ],
)
def test_bad_arguments(call, words):
    with refused(words):
        call()
