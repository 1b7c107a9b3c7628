import numpy as np
import pytest

from groupwise import distributions as laws


def test_three_order_statistics():
    """Closed forms, as in David and Nagaraja, Order Statistics."""
    means, covariance = laws.normal_order_moments(3)
    root = np.sqrt(3) / np.pi
    assert means == pytest.approx(np.array([-1.5, 0, 1.5]) / np.sqrt(np.pi), abs=1e-12)
    expected = [1 + root / 2 - 9 / (4 * np.pi), root / 2, 9 / (4 * np.pi) - root]
    assert covariance[0] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("n", [2, 17, 200])
def test_identities_of_normal_order_statistics(n):
    """Each row of covariances sums to 1, and the second moments to n."""
    means, covariance = laws.normal_order_moments(n)
    assert covariance.sum(axis=1) == pytest.approx(np.ones(n), abs=1e-9)
    assert np.trace(covariance) + means @ means == pytest.approx(n, abs=1e-9)


def test_means_of_five_thousand_obey_the_triangle_rule():
    """(n - i) m(i, n) + i m(i + 1, n) = n m(i, n - 1), for any distribution."""
    n, i = 5000, np.arange(1, 5000)
    means = laws.normal_order_means(n)
    smaller = ((n - i) * means[:-1] + i * means[1:]) / n
    assert laws.normal_order_means(n - 1) == pytest.approx(smaller, abs=1e-9)


def test_corner_of_a_null_table():
    """Weisberg (1973), table 2."""
    means, sds = laws.two_way_order_moments(10, 10)
    assert (means[0, 0], sds[0, 0]) == pytest.approx((-0.9732, 0.9321), abs=5e-5)


def sort_table(tables):
    for axis in (1, 2):
        order = np.argsort(tables.mean(axis=3 - axis, keepdims=True), axis=axis)
        tables = np.take_along_axis(tables, order, axis=axis)
    return tables


def test_two_way_moments_by_simulation():
    rng, draws, variances = np.random.default_rng(0), 300_000, (2, 0.5, 1.5)
    shapes = (draws, 3, 1), (draws, 1, 4), (draws, 3, 4)
    tables = sum(rng.normal(0, v**0.5, shape) for v, shape in zip(variances, shapes, strict=True))
    cells = sort_table(tables).reshape(draws, -1)
    means, sds = laws.two_way_order_moments(3, 4, *variances)
    covariance = laws.two_way_order_covariance(3, 4, *variances)
    assert cells.mean(axis=0) == pytest.approx(means.ravel(), abs=0.012)
    assert np.cov(cells.T) == pytest.approx(covariance, abs=0.025)
    assert sds.ravel() ** 2 == pytest.approx(np.diag(covariance))


def test_blue_is_generalised_least_squares():
    """Oracle: Weisberg's equation 17 as written, with the whole covariance matrix."""
    table = np.random.default_rng(0).normal(size=(4, 5))
    m, n = laws.normal_order_means(4), laws.normal_order_means(5)
    x = np.column_stack([np.ones(20), np.repeat(m, 5), np.tile(n, 4)])
    weighted = np.linalg.solve(laws.two_way_order_covariance(4, 5, 2, 0.5, 1.5), x).T
    expected = np.linalg.solve(weighted @ x, weighted @ sort_table(table[None]).ravel())
    assert laws.two_way_order_blue(table, 2, 0.5, 1.5) == pytest.approx(expected, rel=1e-7)
