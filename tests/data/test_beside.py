"""Signs of non-detects in a column of their own. Oracle: the same signs before their values."""

import duckdb
import pandas as pd
import polars as pl
import pytest

import groupwise as gw
from tests.support import assert_same_tables, notes

SITES, SIGNS = list("AAABBB"), ["<", "<", None, None, "<", None]
VALUES = [0.5, 0.5, 0.9, 1.4, 0.5, 2.2]
TYPED = gw.kruskal({"site": SITES, "y": ["<0.5", "<0.5", 0.9, 1.4, "<0.5", 2.2]}, "y ~ site")


def ignored(result):
    return [note for note in result.notes if note.code == "remark-ignored"]


@pytest.mark.parametrize(
    "kind", [dict, pd.DataFrame, pl.LazyFrame, lambda data: duckdb.from_df(pd.DataFrame(data))]
)
def test_signs_that_are_left_out_raise_a_doubt_with_a_remedy(kind):
    data = kind({"site": SITES, "r": SIGNS, "y": VALUES})
    (note,) = ignored(gw.kruskal(data, "y ~ site"))
    assert (note.severity, note.remedy.formula) == ("doubt", "censored(y, r) ~ site")
    assert_same_tables(gw.kruskal(data, note.remedy.formula), TYPED)


def test_means_are_sent_to_ranks():
    (note,) = ignored(gw.anova({"site": SITES, "y": VALUES, "r": SIGNS}, "y ~ site"))
    assert note.remedy.options == {"method": "rank"}


def test_blank_values_take_their_limits_from_a_third_column(tmp_path):
    rows = [
        f"{site},Not Detected,Lead,,Reporting Level,{y}" if sign else f"{site},,Lead,{y},,"
        for site, sign, y in zip(SITES, SIGNS, VALUES, strict=True)
    ]
    header = "site,DetectionCondition,Name,y,LimitType,LimitValue"
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    (note,) = ignored(gw.kruskal(tmp_path / "a.csv", "y ~ site"))
    assert note.remedy.formula == "censored(y, DetectionCondition, LimitValue) ~ site"
    assert_same_tables(gw.kruskal(tmp_path / "a.csv", note.remedy.formula), TYPED)


def test_signs_belong_to_the_column_that_they_are_named_for():
    data = {"site": SITES, "Cu": VALUES, "Cu flag": SIGNS, "Zn": VALUES[::-1]}
    assert ignored(gw.kruskal(data, "Cu ~ site"))
    assert not ignored(gw.kruskal(data, "Zn ~ site"))


def test_a_label_is_no_sign():
    data = {"site": SITES, "state": ["ND", "SD", "MN"] * 2, "y": VALUES, "alive": [1, 0, 1] * 2}
    assert not ignored(gw.kruskal(data, "y ~ site"))


def test_a_level_that_is_also_a_missing_code_is_kept_and_noted(tmp_path):
    (tmp_path / "a.csv").write_text("g,y\nND,1\nND,2\nSD,ND\nSD,4\nSD,6\nNA,9\n")
    result = gw.describe(gw.read(tmp_path / "a.csv", missing=["ND", "NA"]), "y ~ g")
    assert result.table["g"].to_list() == ["ND", "SD"]
    assert "applies to responses" in notes(result)["level-na"]
