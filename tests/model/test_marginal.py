"""Marginal means and the errors of their differences."""

import numpy as np
import polars as pl
import pytest
from statsmodels.formula.api import ols

import groupwise as gw
from tests.support import (
    SPLIT_PLOT,
    by_pair,
    column,
    layout,
    notes,
    refused,
    row,
    rows,
    with_effects,
)


@pytest.mark.parametrize("right", ["a + b", "a * b", "a * b + block"])
@pytest.mark.parametrize("seed", range(3))
def test_means_average_a_regression_over_the_grid(right, seed):
    """Oracle: statsmodels' fit, predicted on every combination, which is what emmeans does."""
    frame, grid = layout(seed, 1, 5, a=3, b=3, block=4), layout(a=3, b=3, block=4).to_pandas()
    fit = ols(f"y ~ {right}", frame.to_pandas()).fit()
    weights = ols(f"y ~ {right}", grid).exog.reshape(3, 12, -1).mean(axis=1)
    result = gw.compare(frame, f"y ~ {right}", factor="a", test="lsd")
    for at, level in enumerate(["a1", "a2", "a3"]):
        ours, peer = row(result, level=level), fit.t_test(weights[at])
        assert [ours["lower"], ours["upper"]] == pytest.approx(peer.conf_int()[0])
    peer = fit.t_test(weights[0] - weights[2]).pvalue
    assert by_pair(result, "p")[frozenset(["a1", "a3"])] == pytest.approx(peer)


def test_the_four_standard_errors_of_a_split_plot():
    """Closed forms, as in Cochran and Cox (1957), section 7.1."""
    r, a, c = 5, 3, 4
    frame = with_effects(layout(block=r, a=a, c=c), "a:block")
    table = gw.anova(frame, SPLIT_PLOT)
    main, sub = (row(table, term=term)["ms"] for term in ("a:block", "Residual"))
    mixed = main + (c - 1) * sub
    mixed_df = mixed**2 / (main**2 / 8 + ((c - 1) * sub) ** 2 / 36)
    for options, variance, df in [
        ({"factor": "a"}, 2 * main / (r * c), 8),
        ({"factor": "c"}, 2 * sub / (r * a), 36),
        ({"factor": "c", "within": "a"}, 2 * sub / r, 36),
        ({"factor": "a", "within": "c"}, 2 * mixed / (r * c), mixed_df),
    ]:
        for pair in rows(gw.compare(frame, SPLIT_PLOT, **options), "pairs"):
            assert (pair["se"] ** 2, pair["df"]) == pytest.approx((variance, df))


def test_a_lost_main_plot_is_filled_in_as_yates_would():
    """Oracle: the analysis in blocks of the main plots' means."""
    frame = with_effects(layout(block=4, a=3, c=2), "block", "a:block")[2:]
    plots = frame.group_by("block", "a").agg(pl.col("y").mean())
    result, expected = gw.compare(frame, SPLIT_PLOT, factor="a"), gw.compare(plots, "y ~ a | block")
    assert column(result, "mean") == pytest.approx(column(expected, "mean"))
    assert by_pair(result, "p") == pytest.approx(by_pair(expected, "p"))
    assert "missing-unit" in notes(result)


def test_a_mean_over_an_empty_cell_is_null():
    frame = layout(0, 3, a=3, b=2)[3:]
    result = gw.compare(frame, "y ~ a * b", factor="a")
    assert row(result, level="a1")["mean"] is None
    assert row(result, level="a2")["mean"] == pytest.approx(frame.filter(a="a2")["y"].mean())
    assert [p is None for p in by_pair(result, "p").values()].count(True) == 2
    assert {"not-estimable", "untested-pairs"} <= notes(result).keys()
    assert len(rows(gw.compare(frame, "y ~ a * b", factor="a:b"))) == 5


def test_treatments_in_unconnected_blocks_are_not_compared():
    data = {"block": np.repeat(range(4), 2), "t": list("ABABCDCD"), "y": [1, 3, 2, 5, 4, 4, 7, 9]}
    found = by_pair(gw.compare(data, "y ~ t | block"), "difference")
    known = {"".join(sorted(pair)): abs(gap) for pair, gap in found.items() if gap is not None}
    assert known == pytest.approx({"AB": 2.5, "CD": 1})


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("y ~ a * b", {}, "Set the option 'factor' to 'a', 'b' or 'a:b'"),
        ("y ~ a * b", {"factor": "b", "random": "b"}, "'b' is random"),
        ("y ~ a / b", {"factor": "b"}, "nested in 'a'"),
        ("y ~ a * b", {"factor": "a", "within": "a"}, "another factor"),
        ("y ~ a * b", {"factor": "c"}, "not a factor of the formula"),
    ],
)
def test_refusals(formula, options, words):
    with refused(words):
        gw.compare(layout(0, 2, a=3, b=2), formula, **options)
