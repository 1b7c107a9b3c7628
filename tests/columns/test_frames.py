"""Dicts and frames. Oracle: the rules in docs/data.md."""

import datetime as dt

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import groupwise as gw
from tests.support import column, notes, one_way, refused

G, Y = ["lo", "lo", "hi", "hi"], [1.0, 2.0, 4.0, 8.0]
ORDERED = pd.DataFrame({"g": pd.Categorical(G, ["lo", "unused", "hi"], ordered=True), "y": Y})


@pytest.mark.parametrize("analysis", [gw.describe, gw.kruskal])
@pytest.mark.parametrize(
    "data",
    [
        ORDERED,
        pl.DataFrame({"g": pl.Series(G, dtype=pl.Enum(["lo", "unused", "hi"])), "y": Y}),
        pa.Table.from_pandas(ORDERED),
        duckdb.from_df(ORDERED),
    ],
    ids=["pandas", "polars", "arrow", "duckdb"],
)
def test_a_categorical_keeps_its_order_and_loses_unused_levels(data, analysis):
    assert column(
        analysis(data, "y ~ g"), "g" if analysis is gw.describe else "level", "groups"
    ) == ["lo", "hi"]


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([4.0, 4.0, 12.0, 12.0], ["4", "12"]),
        (np.array([0.1, 0.1, 0.2, 0.2], dtype=np.float32), ["0.1", "0.2"]),
        ([False, False, True, True], ["False", "True"]),
        ([dt.date(2024, 9, 3)] * 2 + [dt.date(2024, 10, 1)] * 2, ["2024-09-03", "2024-10-01"]),
        ([2**60, 2**60, 2**60 + 1, 2**60 + 1], [str(2**60), str(2**60 + 1)]),
        ([" a", "a ", "b", "b"], ["a", "b"]),
    ],
)
@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame])
def test_levels_are_text(values, labels, kind):
    result = gw.describe(kind({"g": values, "y": Y}), "y ~ g")
    assert (column(result, "g"), column(result, "mean")) == (labels, [1.5, 6])


def test_every_kind_of_null_is_missing():
    g, y = pd.array([*G, pd.NA, " ", "hi"], "string"), pd.array([*Y, 1, 1, pd.NA], "Float64")
    for data in (
        pd.DataFrame({"g": g, "y": y}),
        {"g": [*G, None, np.nan, "hi"], "y": [*Y, 1, 1, np.nan]},
    ):
        result = gw.describe(data, "y ~ g")
        assert column(result, "mean") == [6, 1.5]
        assert "3 rows with a missing" in notes(result)["missing"]


def test_a_measurement_used_as_a_factor_is_noted():
    data = {"dose": [1, 2, 3, 4, 5, 6, 6], "y": [1, 2, 4, 3, 7, 6, 9]}
    assert "read as a factor" in notes(gw.anova(data, "y ~ dose"))["numeric-factor"]


@pytest.mark.parametrize(
    ("data", "formula", "words"),
    [
        (one_way([1, 0], [2, 3]), "log(y) ~ g", "'y' has the value 0 in row 2"),
        (one_way([1, np.inf], [2, 3]), "y ~ g", "'y' has the value inf in row 2"),
        ({"g": G, "y": Y[:3]}, "y ~ g", "differ in length"),
        ({"g": G, "y": [None] * 4}, "y ~ g", "all are missing"),
        ({"g": "a", "y": 1}, "y ~ g", "list of values"),
        ([1, 2, 3], "y ~ g", "not list"),
        (pa.table([G, Y, Y], names=["g", "y", "y"]), "y ~ g", "duplicated"),
    ],
)
def test_refusals(data, formula, words):
    with refused(words):
        gw.anova(data, formula)


def test_thousands_of_numbered_levels_sort_naturally():
    labels = ["B01", *(f"B{number}" for number in range(1, 3000))]
    assert column(gw.describe({"g": labels[::-1], "y": range(3000)}, "y ~ g"), "g") == labels
