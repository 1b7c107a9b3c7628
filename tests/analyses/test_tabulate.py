"""Oracles: NumPy and SciPy on the raw groups, by the textbook formulas for a one-way layout."""

import pickle
import re

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from tests.support import column, groups_of, layout, one_way, row, rows, with_effects

FRAME = with_effects(layout(0, 5, a=3), "a").with_columns(y=pl.col("y") + 20, z=pl.col("y").exp())
GROUPS = groups_of(FRAME, "a")
SIGMA = np.sqrt(np.mean([group.var(ddof=1) for group in GROUPS]))


def numbers(cell):
    return [float(each) for each in re.findall(r"[0-9]+\.?[0-9]*", cell)]


def shown(value, cell):
    """Equal, to the decimals of the cell."""
    decimals = len(re.match(r"[0-9]*\.?([0-9]*)", cell)[1])
    return pytest.approx(value, abs=0.5001 * 10.0**-decimals)


def said(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("test", "name", "quantile"),
    [
        ("lsd", "Fisher's LSD (0.05)", stats.t.isf(0.025, 12) * np.sqrt(2)),
        ("tukey", "Tukey's HSD (0.05)", 3.773),  # q(3, 12), from Harter's table
    ],
)
def test_means_errors_and_the_last_rows(test, name, quantile):
    result = gw.tabulate(FRAME, "y ~ a", test=test)
    assert column(result, "level") == ["a1", "a2", "a3", "p", name, "CV (%)"]
    *cells, p, least, cv = column(result, "y")
    compared = gw.compare(FRAME, "y ~ a", test=test)
    for level, cell, group in zip(["a1", "a2", "a3"], cells, GROUPS, strict=True):
        assert numbers(cell) == shown([group.mean(), SIGMA / np.sqrt(5)], cell)
        assert cell.split()[-1] == row(compared, level=level)["letters"]
    assert float(p) == shown(stats.f_oneway(*GROUPS).pvalue, p)
    assert float(least) == shown(quantile * SIGMA / np.sqrt(5), least)
    assert float(cv) == shown(100 * SIGMA / FRAME["y"].mean(), cv)
    assert rows(result, "groups") == rows(compared, "groups")


def test_other_spreads():
    cell = column(gw.tabulate(FRAME, "y ~ a", spread="sd"), "y")[0]
    assert numbers(cell) == shown([GROUPS[0].mean(), GROUPS[0].std(ddof=1)], cell)
    assert len(numbers(column(gw.tabulate(FRAME, "y ~ a", spread="none"), "y")[0])) == 1


@pytest.mark.parametrize(("frame", "test"), [(FRAME[1:], "tukey"), (FRAME, "duncan")])
def test_no_least_difference_where_no_one_value_holds(frame, test):
    result = gw.tabulate(frame, "y ~ a", test=test)
    assert column(result, "level")[3:] == ["p", "CV (%)"]
    assert ("No single least significant difference" in said(result)) == (test == "duncan")


def test_the_average_least_difference_is_given_after_a_lost_plot():
    limits = stats.tukey_hsd(*groups_of(FRAME[1:], "a")).confidence_interval()
    wanted = (limits.high - limits.low)[np.triu_indices(3, 1)].mean() / 2
    assert f"varies by pair, and averages {wanted:.2f}." in said(gw.tabulate(FRAME[1:], "y ~ a"))


def test_a_logged_response_is_shown_in_its_own_units():
    result = gw.tabulate(FRAME, "y + log(z) ~ a")
    cell, *_, least, cv = column(result, "z")
    reach = stats.t.isf(0.025, 12) * SIGMA / np.sqrt(5)
    assert numbers(cell) == shown(
        np.exp(GROUPS[0].mean() - 20 + np.array([0, -reach, reach])), cell
    )
    assert (least, cv) == (None, None)
    assert "For z, values are back-transformed means with 95% confidence limits" in said(result)
    heights = [bar.get_height() for bar in result.plot().axes[1].patches]
    assert heights == pytest.approx([np.exp(group.mean() - 20) for group in GROUPS])


def test_ranks_give_medians_and_invent_nothing_below_a_limit():
    data = one_way(["<1", "<1", "<1", "2", "3"], ["10", "20", "30", "40", "50"])
    result = gw.tabulate(data, "y ~ g", test="dunn")
    assert column(result, "y")[:2] == ["<1 (<1 to 2) b", "30 (15\u201345) a"]
    assert "medians with quartiles" in said(result)
    assert rows(gw.tabulate(data, "log(y) ~ g", test="dunn")) == rows(result)


def test_adjusted_means_are_said_to_be():
    frame = layout(a=3, block=4)
    assert "not plain averages" in said(gw.tabulate(frame[1:], "y ~ a | block"))
    assert "not plain averages" not in said(gw.tabulate(frame, "y ~ a | block"))


def test_a_control_gets_marks():
    data = one_way([1, 2, 3], [1.5, 2.5, 3], [11, 12, 13])
    cells = column(gw.tabulate(data, "y ~ g", test="dunnett", control="g1"), "y")
    assert [cell.endswith("*") for cell in cells[:3]] == [False, False, True]


def test_within_by_and_a_level_that_one_response_lacks():
    frame = layout(0, 2, year=2, b=2, a=3)
    frame = frame.with_columns(level=pl.when(pl.col("a") != "a2").then(pl.col("y") + 50))
    result = gw.tabulate(frame, "level + y ~ a * b", factor="a", within="b", by="year")
    at = {"year": "year2", "b": "b1", "level": "a2"}
    mean = frame.filter(year="year2", b="b1", a="a2")["y"].mean()
    assert row(result, **at)["level_response"] is None
    assert float(row(result, **at)["y"].split()[0]) == pytest.approx(mean, abs=0.051)
    assert column(result, "level")[:8] == [*(["a1", "a2", "a3"] * 2), "p (a)", "p (a:b)"]
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
