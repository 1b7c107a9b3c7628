"""A limit counts what was asked for, and memory grows as the work does. Oracle: the sizes."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import studentized_range

import groupwise as gw
from tests.support import refused


def peak(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def crossed(**sizes):
    columns = dict(zip(sizes, (x.ravel() for x in np.indices(sizes.values())), strict=True))
    return columns | {"y": np.random.default_rng(1).normal(size=np.prod([*sizes.values()]))}


def test_a_control_is_compared_with_more_entries_than_all_pairs_could_be():
    data = crossed(entry=3_300, rep=2)
    with refused("5,443,350 pairs"):
        gw.compare(data, "y ~ entry")
    assert len(gw.compare(data, "y ~ entry", control=0).tables["pairs"]) == 3_299


def test_memory_within_entries_is_in_proportion_to_them():
    def work(entries):
        data = crossed(entry=entries, a=3, rep=2)
        return peak(lambda: gw.compare(data, "y ~ a * entry", factor="a", within="entry"))

    work(3)
    assert work(400) < 8 * 1200**2  # less than one matrix of all cells by all cells


def test_all_interactions_of_many_factors_agree_with_least_squares_in_little_memory():
    rng = np.random.default_rng(2)
    signs, y = rng.choice([-1, 1], (300, 12)), rng.normal(size=300)
    data = {f"f{k}": signs[:, k] for k in range(12)}
    formula = f"y ~ ({' + '.join(data)})^2"
    pairs = [signs[:, i] * signs[:, j] for i in range(12) for j in range(i)]
    x = np.column_stack([np.ones(300), signs, *pairs])
    inverse = np.linalg.inv(x.T @ x)
    wanted = ((inverse @ x.T @ y) ** 2 / inverse.diagonal())[1:13]
    assert gw.anova(data | {"y": y}, formula).table["ss"][:12].to_numpy() == pytest.approx(wanted)
    assert peak(lambda: gw.anova(data | {"y": y}, formula)) < 30e6


def test_duncans_ranges_for_many_entries_are_scipys():
    critical = gw.compare(crossed(entry=120, rep=2), "y ~ entry", test="duncan").tables["critical"]
    for span in (2, 37, 53):
        wanted = studentized_range.ppf(0.95 ** (span - 1), span, 120)
        assert critical.filter(span=span)["quantile"][0] == pytest.approx(wanted, rel=1e-6)
