"""The search for designs. Oracles: closed forms for lattices, and the definition of efficiency."""

import numpy as np
import pytest

from groupwise.model.planning import search
from groupwise.model.planning.efficiency import efficiency_bound


def square_lattice(k, r):
    """Yates's efficiency factor of a square lattice."""
    return (k + 1) * (r - 1) / ((k + 1) * (r - 1) + r)


def by_definition(groups):
    """2 / r over the mean variance of a difference, from the full model's matrix."""
    r, _, v = groups.shape
    treatments = np.tile(np.eye(v), (r, 1))
    labels = [(np.arange(r)[:, None] * v + each).ravel() for each in groups.swapaxes(0, 1)]
    blocks = np.hstack([each[:, None] == np.unique(each) for each in labels]).astype(float)
    within = treatments - blocks @ np.linalg.lstsq(blocks, treatments)[0]
    return (v - 1) / (r * np.linalg.pinv(within.T @ within, 1e-9).trace())


@pytest.mark.parametrize(("k", "r"), [(5, 2), (5, 3), (4, 5), (6, 3), (8, 4), (9, 4)])
def test_square_lattices_are_found(k, r):
    found = search.in_blocks(k * k, k, r)
    assert found.efficiency == pytest.approx(square_lattice(k, r))
    assert by_definition(found.groups) == pytest.approx(found.efficiency)
    assert efficiency_bound(k * k, r, k - 1) == pytest.approx(found.efficiency)


@pytest.mark.parametrize(("k", "r"), [(3, 2), (5, 3), (4, 5)])
def test_balanced_lattice_squares_are_found(k, r):
    found = search.in_rows_and_columns(k * k, k, k, r)
    assert found.efficiency == pytest.approx((k - 1) / (k + 1))
    assert by_definition(found.groups) == pytest.approx(found.efficiency)


@pytest.mark.parametrize(("v", "s", "mark"), [(20, 5, 35 / 47), (24, 6, 0.7265)])
def test_the_search_matches_published_designs(v, s, mark):
    """Oracle: the rectangular lattice; and John and Williams's (1995) alpha design for oats."""
    assert by_definition(search.in_blocks(v, s, 3).groups) > mark - 1e-9


@pytest.mark.parametrize("places", [[np.arange(11) % 3], np.divmod(np.arange(11), 4)])
def test_each_gain_is_that_of_starting_afresh(places):
    rng = np.random.default_rng(1)
    groups = np.array([np.array(places)[:, rng.permutation(11)] for _ in range(4)])
    before = 10 / (4 * by_definition(groups))
    gains = search.Exchanges(groups).gains(1, np.arange(11))
    assert np.isfinite(gains).sum() > 70
    for a, b in np.argwhere(np.isfinite(gains))[::5]:
        design = search.Exchanges(groups)
        design.exchange(1, a, b)
        after = 10 / (4 * by_definition(design.groups))
        assert (before - gains[a, b], design.criterion) == pytest.approx((after, after))
