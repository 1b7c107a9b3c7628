"""Data that stay in their engine. Oracle: the same analysis in memory."""

import os
import sys

import duckdb
import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise import limits
from groupwise.columns import frames
from tests.support import SPLIT_PLOT, assert_same_tables, layout, notes, refused, with_effects

CLEAN = with_effects(layout(0, 20, a=3, c=2, block=3), "a", "a:block", size=0.3).with_columns(
    (pl.col("y") + 1e9).round(2), z=pl.col("y").exp()
)
STRAYS = {
    "a": ["a1", "a1", None, ""],
    "c": "c1",
    "block": "block1",
    "y": [np.nan, None, 5, 5],
    "z": [None, np.nan, 1, 1],
}
FRAME = pl.concat([CLEAN, pl.DataFrame(STRAYS, strict=False)]).sample(
    fraction=1, shuffle=True, seed=0
)


@pytest.fixture(scope="module")
def spark():
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    os.environ["PYSPARK_PYTHON"] = sys.executable
    from pyspark.sql import SparkSession

    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": "2",
    }
    session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    yield session
    session.stop()


@pytest.fixture(params=["polars", "duckdb", pytest.param("spark", marks=pytest.mark.spark)])
def held(request, tmp_path):
    def hold(frame):
        path = (tmp_path / "data.parquet").as_posix()
        frame.write_parquet(path, compression="snappy", statistics=False)
        if request.param == "spark":
            return request.getfixturevalue("spark").read.parquet(path)
        return pl.scan_parquet(path) if request.param == "polars" else duckdb.read_parquet(path)

    return hold


@pytest.mark.parametrize(
    ("analysis", "formula", "options"),
    [
        (gw.anova, SPLIT_PLOT, {}),
        (gw.anova, "y ~ a * c", {"method": "range"}),
        (gw.anova, "y ~ a * c | block", {"method": "rank"}),
        (gw.anova, "y + log(z) ~ a", {"by": "c"}),
        (gw.compare, "y ~ a", {"test": "games-howell"}),
        (gw.compare, "y ~ a | block", {"test": "dunn"}),
        (gw.contrasts, "y ~ a | block", {"weights": {"w": {"a1": 1, "a2": -1}}}),
        (gw.stragglers, "y ~ a + block", {}),
        (gw.kruskal, "sqrt(z) ~ a", {"p_method": "chi2", "by": "c"}),
        (gw.kruskal, "y ~ a", {"p_method": "chi2"}),
    ],
)
def test_only_cells_come_back_and_results_equal_those_in_memory(
    analysis, formula, options, held, monkeypatch
):
    monkeypatch.setattr(frames.limits, "FETCHED_ROWS", limits.Limit(0, "rows", ""))
    result = analysis(held(FRAME), formula, **options)
    assert_same_tables(result, analysis(FRAME, formula, **options))
    assert "missing" in notes(result)


def test_what_needs_rows_says_so_and_has_a_limit(held, monkeypatch):
    result = gw.describe(held(FRAME), "y ~ a")
    assert_same_tables(result, gw.describe(FRAME, "y ~ a"))
    assert "364 rows were fetched" in notes(result)["rows-fetched"]
    monkeypatch.setattr(frames.limits, "FETCHED_ROWS", limits.Limit(100, "rows", "Sample."))
    with refused("needs 364 rows"):
        gw.describe(held(FRAME), "y ~ a")


def test_the_plot_is_of_means(held):
    figure = gw.compare(held(FRAME.rename({"a": "a b"})), "y ~ `a b`").plot()
    assert figure.axes[0].get_ylabel() == "Mean y"


@pytest.mark.parametrize(("formula", "value"), [("y ~ a", np.inf), ("log(y) ~ a", 0.0)])
def test_unusable_values_are_refused(formula, value, held):
    with refused(f"'y' has the value {value:g}"):
        gw.anova(held(pl.concat([CLEAN, CLEAN[0].with_columns(y=value)])), formula)
