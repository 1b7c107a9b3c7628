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


def levels_of(values):
    return column(gw.describe({"g": values, "y": range(len(values))}, "y ~ g"), "g")


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (np.array([7, 1], dtype="m8[D]"), ["24:00:00", "168:00:00"]),
        (pd.Series(pd.to_timedelta([7, 1], unit="D")), ["24:00:00", "168:00:00"]),
        (pl.Series([dt.timedelta(7), dt.timedelta(1)]), ["24:00:00", "168:00:00"]),
        (pd.Series([0.2, 0.1], dtype="Float32"), ["0.1", "0.2"]),
        (pd.Series([0.2, 0.1], dtype="float32").astype("category"), ["0.1", "0.2"]),
        (list(np.array([0.2, 0.1], dtype="float32")), ["0.1", "0.2"]),
        (pl.Series(["10.50", "2.00"]).cast(pl.Decimal(5, 2)), ["2", "10.5"]),
        (list(np.array(["2024-10-01", "2024-09-03"], dtype="M8[s]")), ["2024-09-03", "2024-10-01"]),
    ],
)
def test_a_level_has_one_label_in_any_container(values, labels):
    assert levels_of(values) == labels


@pytest.mark.parametrize(
    "levels",
    [
        ["28/12/2023", "3/1/2024", "17/01/2024", "2/2/2024"],
        ["12/28/2023", "1/3/2024", "2/2/2024"],
        ["28.12.2023", "03.01.2024"],
        ["30-Dec-23", "3-Jan-24", "1-Feb-24"],
        ["-20", "\u22125", "0", "4"],
        ["-80 C", "-20 C", "-5 C", "4 C", "+20 C"],
        ["0", "500", "1,000", "12,000"],
        ["0,75", "1,125", "2"],
    ],
)
def test_levels_sort_by_value(levels):
    assert levels_of(levels[::-1]) == levels


@pytest.mark.parametrize(
    ("levels", "code"), [(["1", "1.0", "2"], "level-number"), (["1/2/24", "2/1/24"], "date-order")]
)
def test_levels_that_could_be_meant_otherwise_are_noted(levels, code):
    assert code in notes(gw.describe({"g": levels, "y": range(len(levels))}, "y ~ g"))


@pytest.mark.parametrize("thousand", ["1,000", "1.000"])
def test_a_dose_is_never_taken_for_a_thousandth_of_itself(thousand):
    with refused(thousand):
        gw.contrasts({"dose": ["0", "500", thousand] * 2, "y": [1, 5, 9, 2, 6, 7]}, "y ~ dose")


@pytest.mark.parametrize("kind", [list, lambda values: pd.array(values, "boolean")])
def test_true_and_false_are_one_and_zero(kind):
    data = {"g": [*G, "hi"], "y": kind([True, False, True, True, None])}
    assert column(gw.describe(data, "y ~ g"), "mean") == [1, 0.5]


def test_series_are_paired_by_their_index():
    g, y = pd.Series(G), pd.Series(Y)[::-1]
    assert column(gw.describe({"g": g, "y": y}, "y ~ g"), "mean") == [6, 1.5]
    assert column(gw.describe({"g": g, "y": y.drop(0)}, "y ~ g"), "mean") == [6, 2]
    with refused("different indexes"):
        gw.describe({"g": g, "y": y, "h": G}, "y ~ g")


def test_an_engines_repeated_names_shift_no_column():
    joined = duckdb.sql("select i k, i % 2 g, i k, i K, 100.0 + i y from range(4) t(i)")
    assert column(gw.describe(joined, "y ~ g"), "mean") == [101, 102]
    with refused("duplicated"):
        gw.anova(joined, "k ~ g")


def test_an_engines_error_becomes_ours():
    with refused("cannot be read", "Conversion"):
        gw.anova(duckdb.sql("select i % 2 g, ('<' || i)::double y from range(4) t(i)"), "y ~ g")


def test_a_level_of_one_row_among_large_ones_is_pointed_out():
    data = {"g": ["low"] * 6 + ["high"] * 6 + ["hihg"], "y": np.arange(13.0)}
    assert "'hihg'" in notes(gw.anova(data, "y ~ g"))["stray-label"]


@pytest.mark.parametrize(
    ("level", "code"),
    [
        *((typed, "level-case") for typed in ("lo\u200e", "lo.", "\uff4c\uff4f")),
        ('"', "level-ditto"),
        ("n/a", "level-na"),
    ],
)
def test_a_level_that_may_stand_for_another_is_pointed_out(level, code):
    assert code in notes(gw.describe({"g": ["lo", level, "hi", "hi"], "y": Y}, "y ~ g"))


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (
            np.array([2, 1], dtype="M8[ns]"),
            ["1970-01-01 00:00:00.000000001", "1970-01-01 00:00:00.000000002"],
        ),
        (pd.Series(pd.to_timedelta([2, 1])), ["0:00:00.000000001", "0:00:00.000000002"]),
        (pl.Series([2, 1]).cast(pl.Time), ["00:00:00.000000001", "00:00:00.000000002"]),
        (
            pl.Series(
                [dt.datetime(2024, 10, 27, hour, 30, tzinfo=dt.UTC) for hour in (0, 1)]
            ).dt.convert_time_zone("Europe/Berlin"),
            ["2024-10-27 02:30:00+01:00", "2024-10-27 02:30:00+02:00"],
        ),
        (
            pl.Series([str(10**33), str(10**33 + 1)]).cast(pl.Decimal(38, 0)),
            [str(10**33), str(10**33 + 1)],
        ),
    ],
)
def test_values_that_python_would_round_or_equate_stay_two_levels(values, labels):
    assert sorted(levels_of(values)) == labels


def test_a_last_row_without_a_level_may_equal_the_mean_by_chance():
    """Each row has its own label, so none would be filled down."""
    data = {"g": [*"aaa", None, *"bbb", None], "y": [1, 2, 3, 4, 5, 6, 7, 4]}
    assert column(gw.describe(data, "y ~ g"), "n") == [3, 3]
