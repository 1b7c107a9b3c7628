"""Data that stay in their engine. Oracle: the same analysis in memory."""

import os
import sys
from dataclasses import asdict

import duckdb
import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise import limits
from groupwise.data.loading import load
from groupwise.reading.columns.frames import frame_source
from groupwise.request.formula import parse
from tests.data.test_forms import TRIAL, samples
from tests.support import (
    FROM_ROWS,
    SPLIT_PLOT,
    assert_same_tables,
    layout,
    notes,
    refused,
    with_effects,
)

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
_RUNS = np.repeat(range(4), 12)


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
    monkeypatch.setattr(limits, "FETCHED_ROWS", limits.Limit(0, "rows", ""))
    result = analysis(held(FRAME), formula, **options)
    empty = FROM_ROWS if "no-shift" in notes(result) else ()
    assert_same_tables(result, analysis(FRAME, formula, **options), without=empty)
    assert "missing" in notes(result)


def test_what_needs_rows_says_so_and_has_a_limit(held, monkeypatch):
    result = gw.describe(held(FRAME), "y ~ a")
    assert_same_tables(result, gw.describe(FRAME, "y ~ a"))
    assert "364 rows were fetched" in notes(result)["rows-fetched"]
    monkeypatch.setattr(limits, "FETCHED_ROWS", limits.Limit(100, "rows", "Sample."))
    with refused("needs 364 rows"):
        gw.describe(held(FRAME), "y ~ a")


def test_the_plot_is_of_means(held):
    figure = gw.compare(held(FRAME.rename({"a": "a b"})), "y ~ `a b`").plot()
    assert figure.axes[0].get_ylabel() == "Mean y"


@pytest.mark.parametrize(("formula", "value"), [("y ~ a", np.inf), ("log(y) ~ a", 0.0)])
def test_unusable_values_are_refused(formula, value, held):
    with refused(f"'y' has the value {value:g}"):
        gw.anova(held(pl.concat([CLEAN, CLEAN[0].with_columns(y=value)])), formula)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ a * covariate(x) + covariate(log(area + 1)) | b",
        "asin(sqrt(k / 100)) ~ a + covariate(asin(sqrt(n / 100)))",
        "count(k, area) + count(n) + proportion(k, n) ~ a * b",
        "proportion(alive) + proportion(answer) ~ a + covariate(x)",
    ],
)
def test_the_cells_of_every_form_equal_those_in_memory(formula, held, monkeypatch):
    monkeypatch.setattr(limits, "FETCHED_ROWS", limits.Limit(0, "rows", ""))

    def parts(sample):
        found = {"n": sample.layout.n, "ss": sample.cells.ss}
        found["mean"] = sample.cells.mean + sample.cells.origin
        if sample.response.is_counted:
            found |= asdict(sample.count_cells)
        if sample.formula.covariates:
            ranked = sample.rank_covariate_cells(sample.formula.blocks)
            for kind, cells in ("values", sample.covariate_cells), ("ranks", ranked):
                found |= {(kind, f): getattr(cells, f) for f in ("centre", "mean", "products")}
        return found

    for there, here in zip(samples(held(TRIAL), formula), samples(TRIAL, formula), strict=True):
        expected = parts(here)
        for name, values in parts(there).items():
            np.testing.assert_allclose(values, expected[name], 1e-11, 1e-11, err_msg=str(name))


@pytest.mark.parametrize(
    ("formula", "change", "words"),
    [
        ("count(k) ~ a", {"k": -3.0}, "value -3"),
        ("count(k) ~ a", {"k": np.inf}, "value inf"),
        ("count(k, area) ~ a", {"area": 0.0}, "exposure"),
        ("proportion(k, n) ~ a", {"k": 99.0}, "value 99"),
        ("proportion(answer) ~ a", {"answer": pl.lit("maybe")}, "yes and no"),
        ("y ~ a + covariate(log(area))", {"area": -1.0}, "'area' has the value -1"),
        ("y ~ a + covariate(x)", {"x": np.inf}, "'x' has the value inf"),
    ],
)
def test_bad_counts_and_covariates_are_refused(formula, change, words, held):
    with refused(words):
        samples(held(pl.concat([TRIAL, TRIAL[-1].with_columns(**change)])), formula)


@pytest.mark.parametrize(
    "labels",
    [
        [0.3, 0.1 + 0.2, 1.0, 2.0],
        ["\u00e9", "e\u0301", "x", "z"],
        ["x\u3000", "x", "y", "z"],
        ["\u2003", "x", "y", "z"],
    ],
)
def test_keys_that_only_the_engine_tells_apart_are_ranked_as_one_level(labels, held):
    frame = layout(0, 4, a=3, b=4).sort("b").with_columns(b=pl.Series(labels).gather(_RUNS))
    for analysis, formula, options in [
        (gw.anova, "y ~ a | b", {"method": "rank"}),
        (gw.kruskal, "y ~ a", {"p_method": "chi2", "by": "b"}),
        (gw.kruskal, "y ~ b", {"p_method": "chi2"}),
    ]:
        result = analysis(held(frame), formula, **options)
        assert_same_tables(result, analysis(frame, formula, **options))


def test_a_level_without_values_gives_no_other_level_its_ranks(held):
    """Beside 'later' the dates sort as text, and without it as dates."""
    days = pl.Series(["28/12/2023", "3/1/2024", "2/2/2024", "later"]).gather(_RUNS)
    frame = pl.DataFrame({"day": days, "y": [*range(36), *[None] * 12]})
    groups = gw.kruskal(held(frame), "y ~ day", p_method="chi2").tables["groups"]
    found = {level: rest for level, *rest in groups["level", "median", "mean_rank"].rows()}
    assert found == {"28/12/2023": [5.5, 6.5], "3/1/2024": [17.5, 18.5], "2/2/2024": [29.5, 30.5]}


@pytest.mark.parametrize("analysis", [gw.report, gw.kruskal])
def test_a_query_that_gives_other_rows_each_time_is_refused(analysis):
    engine = duckdb.connect(config={"threads": 1})
    engine.execute("SELECT setseed(0.5)").fetchall()
    drawn = engine.sql(
        "SELECT i % 9 AS a, i AS y FROM range(9000) t(i) ORDER BY random() LIMIT 900"
    )
    with refused("other rows than it first counted"):
        analysis(drawn, "y ~ a")


def test_a_small_subset_does_not_stop_the_sampling_of_a_large_one(held):
    frame = pl.concat(
        [layout(0, 2000, a=2, site=1), layout(1, 3, a=2, site=2).filter(site="site2")]
    )
    large = load(frame_source(held(frame)), parse("y ~ a"), ["site"], None, "cells")[0]
    for seed in range(4):
        thinned = large.thinned(600, seed)
        assert thinned.subset == {"site": "site1"}
        assert 500 < thinned.layout.total < 700
