"""Several responses and `by`. Oracle: one analysis at a time."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import false_discovery_control

import groupwise as gw
from tests.support import column, layout, notes, refused, rows

FRAME = layout(0, 2, year=2, a=3, b=2).with_columns(
    z=np.where(np.arange(24) == 5, np.nan, np.random.default_rng(1).normal(size=24)),
    w=np.random.default_rng(2).normal(size=24),
)


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        (gw.anova, {}),
        (gw.anova, {"random": "b"}),
        (gw.anova, {"method": "rank"}),
        (gw.compare, {"factor": "a", "within": "b"}),
        (gw.describe, {}),
        (gw.report, {}),
    ],
)
def test_each_response_and_subset_is_analysed_as_if_alone(analysis, options):
    joined = analysis(FRAME, "y + z + w ~ a * b", by="year", **options)
    for response in "yzw":
        for year in ("year1", "year2"):
            alone = analysis(FRAME.filter(year=year), f"{response} ~ a * b", **options)
            for name in alone.tables.keys() - {"text", "outliers"}:
                own = [
                    r for r in rows(joined, name) if (r["response"], r["year"]) == (response, year)
                ]
                for found, expected in zip(own, rows(alone, name), strict=True):
                    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert joined.table.columns[:2] == ["response", "year"]
    assert "z, year = year1" in notes(joined)["missing"]


def test_a_dot_takes_every_numeric_column_and_adds_a_false_discovery_rate():
    result = gw.anova(FRAME, ". ~ a * b")
    table = result.table.filter(term="a")
    assert table["response"].to_list() == ["y", "z", "w"]
    assert table["p_fdr"].to_list() == pytest.approx(false_discovery_control(table["p"]))
    assert "Left out as text: 'year'" in notes(result)["responses"]


def test_a_name_that_a_table_uses_is_kept_apart():
    result = gw.anova(FRAME.rename({"year": "term"}), "y ~ a", by="term")
    assert column(result, "term_level") == ["year1", "year1", "year2", "year2"]
    assert column(result, "term") == ["a", "Residual"] * 2


def test_a_subset_that_cannot_be_analysed_is_named_and_stops_no_other():
    data = FRAME.filter((pl.col("year") == "year1") | (pl.col("a") == "a1"))
    result = gw.anova(data, "y ~ a", by="year")
    assert set(column(result, "year")) == {"year1"}
    assert "year = year2. 'a' has only one level" in notes(result)["left-out"]
    with refused("year = year1", "only one level"):
        gw.anova(FRAME.filter(pl.col("a") == "a1"), "y ~ a", by="year")


def test_each_response_names_its_own_sections():
    data = layout(a=3, block=4).with_columns(z=pl.col("y") ** 2)
    lines = str(gw.anova(data, "y + z ~ a | block", method="range")).splitlines()
    assert {"For y", "Worksheet (y)", "For z", "Worksheet (z)"} <= set(lines)
    assert " (z)" not in str(gw.report(data, "y + z ~ a | block")).splitlines()
