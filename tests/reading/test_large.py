"""Files large enough for the fast paths. Oracle: NumPy's means of the values written."""

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise.reading.files.opening import File
from groupwise.reading.files.text import Wanted
from tests.support import column, notes, refused

Y = np.random.default_rng(0).normal(size=120_000).round(4)
LINES = [f"{at % 2 + 1},{y},dry" for at, y in enumerate(Y)]
MEANS = pytest.approx([Y[::2].mean(), Y[1::2].mean()], rel=1e-10)


@pytest.fixture
def saved(tmp_path):
    def save(*inserted):
        lines = ["g,y,note", *LINES[:110_000], *inserted, *LINES[110_000:]]
        (tmp_path / "large.csv").write_text("\n".join(lines))
        return tmp_path / "large.csv"

    return save


def means(result):
    return [
        mean
        for _, mean in sorted(zip(column(result, "level"), column(result, "mean"), strict=True))
    ]


def test_a_clean_file_goes_straight_through_polars(saved):
    assert means(gw.compare(saved(), "y ~ g")) == MEANS


@pytest.mark.parametrize("line", ["# was 1,99,dry", "g,y,note", "1,NA,dry", "1,n/a,dry", ",4,dry"])
def test_a_late_line_that_is_not_data_is_set_aside(line, saved):
    result = gw.compare(saved(line), "y ~ g")
    assert means(result) == MEANS
    assert "line 110002" in " ".join(notes(result).values())


def test_a_long_row_is_not_hidden_by_a_short_one(saved):
    with refused("Line 110003 has 4 fields"):
        gw.anova(saved("1,2", "1,1,5,dry"), "y ~ g")


def test_a_dressed_file_goes_through_polars_too(tmp_path):
    lines = [line.replace(",", ";").replace(".", ",") for line in LINES]
    total = f"Total;{Y.sum():.4f};".replace(".", ",")
    path = tmp_path / "a.csv"
    path.write_text("\n".join(["Trial 7", "g;y;note", *lines, " ; ; ", total, "* dried"]))
    with File(path).reading() as content:
        assert len(File(path).found(content, Wanted()).rows) < 2000
    result = gw.compare(path, "y ~ g")
    assert means(result) == MEANS
    assert "decimal-comma" in notes(result)


def test_a_late_change_of_type(saved):
    assert column(gw.describe(saved("01,1,", "1.0,1,", "x,1,"), "y ~ g"), "g") == [
        "01",
        "1",
        "1.0",
        "2",
        "x",
    ]
    assert "<0.5" in notes(gw.kruskal(saved("1,<0.5,"), "y ~ g"))["non-detects"]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["1,1,5,dry"], "Line 110002 has 4 fields"),
        (["1,lost,dry"], "'lost' in line 110002"),
        (["1,inf,dry"], "inf in line 110002"),
        (['1,1,"wet', "1,2,dry", '1,3,dry"'], "quotation mark in line 110002"),
    ],
)
def test_a_late_fault_is_refused_as_in_a_small_file(lines, words, saved):
    with refused(words):
        gw.anova(saved(*lines), "y ~ g")


def test_merged_cells_are_filled_in_memory_and_refused_in_a_stream(tmp_path):
    frame = pl.DataFrame({"g": ["a", None, "b", None] * 30_000, "y": Y})
    assert gw.anova(frame, "y ~ g").to_dict()["n"] == 120_000
    frame.write_parquet(tmp_path / "merged.parquet")
    with refused("merged cells"):
        gw.anova(tmp_path / "merged.parquet", "y ~ g")


def test_a_damaged_page_of_parquet_is_refused(tmp_path):
    path = tmp_path / "damaged.parquet"
    pl.DataFrame({"g": ["a", "b"] * 60_000, "y": Y}).write_parquet(path)
    path.write_bytes(b"PAR1" + b"\xff" * 3000 + path.read_bytes()[3004:])
    with refused("cannot be read"):
        gw.anova(path, "y ~ g")


def test_an_id_column_is_refused_before_memory_is_spent():
    frame = pl.DataFrame({"id": np.arange(120_000), "half": np.arange(120_000) // 2, "y": Y})
    with refused("read as a factor", "ID"):
        gw.anova(frame, "y ~ id")
    with refused("the limit is", "ID"):
        gw.compare(frame, "y ~ half")
