"""Other containers, written by other libraries. Oracle: the same values in a dict."""

import bz2
import sqlite3
import sys

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather

import groupwise as gw
from tests.support import assert_same_tables, column, notes, refused

DATA = {"g": ["01", "01", "b", "b"], "y": [1.5, 2.25, 3, 5]}
FRAME = pd.DataFrame(DATA)


def arrow_stream(path):
    table = pa.table(DATA)
    with pa.ipc.new_stream(path, table.schema) as stream:
        stream.write(table)


WRITERS = {
    "feather": lambda path: feather.write_feather(FRAME, path),
    "arrow stream": arrow_stream,
    "folder": lambda path: FRAME.to_parquet(path, partition_cols=["g"]),
    "json lines": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "json list": lambda path: FRAME.to_json(path, orient="records", indent=1),
    "html": lambda path: FRAME.to_html(path, index=False),
    "stata": lambda path: FRAME.to_stata(path, write_index=False),
    "stata 118": lambda path: FRAME.to_stata(path, write_index=False, version=118),
    "spss": lambda path: pytest.importorskip("pyreadstat").write_sav(FRAME, path),
    "spss portable": lambda path: pytest.importorskip("pyreadstat").write_por(FRAME, path),
    "sas transport": lambda path: pytest.importorskip("pyreadstat").write_xport(FRAME, path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_known_by_its_content(kind, tmp_path):
    if "stata" in kind:
        pytest.importorskip("pyreadstat")
    WRITERS[kind](str(tmp_path / "data.xls"))
    assert_same_tables(gw.describe(tmp_path / "data.xls", "y ~ g"), gw.describe(DATA, "y ~ g"))


def test_value_labels_become_levels_in_the_order_of_their_codes(tmp_path, monkeypatch):
    labels = {"g": {1: "low", 2: "high"}, "y": {5: "the most"}}
    pytest.importorskip("pyreadstat").write_sav(
        FRAME.assign(g=[1, 1, 2, 2]), tmp_path / "a.sav", variable_value_labels=labels
    )
    result = gw.describe(tmp_path / "a.sav", "y ~ g")
    assert (column(result, "g"), column(result, "mean")) == (["low", "high"], [1.875, 4])
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with refused("SPSS", "pip install pyreadstat"):
        gw.read(tmp_path / "a.sav")


def test_a_page_with_merged_cells_and_an_open_tag(tmp_path):
    (tmp_path / "lims.xls").write_text(
        "<html><meta charset='windows-1250'><table><tr><td>Report</table><table>"
        "<tr><th>g<th>y<tr><td rowspan=2>\u0161<td>1,5<tr><td>&lt;0,5"
        "<tr><td>b<td><b>2</b>,5<tr><td>b<td>3&nbsp;</table>",
        "cp1250",
    )
    result = gw.describe(tmp_path / "lims.xls", "y ~ g")
    assert (column(result, "g"), column(result, "max")) == (["b", "\u0161"], [3, 1.5])
    assert "'Table 2'" in notes(result)["sheet"]


@pytest.mark.parametrize("name", [None, "plot"])
def test_a_stored_index_is_no_level(name, tmp_path):
    frame = pd.DataFrame({"A": [1.5, 2, 4], "B": [3.0, 5, 9]}, pd.Index([7, 3, 12], name=name))
    frame.to_parquet(tmp_path / "a.parquet")
    assert column(gw.describe(tmp_path / "a.parquet", "y ~ g", wide="g"), "g") == ["A", "B"]


def test_text_may_start_as_parquet_does(tmp_path):
    (tmp_path / "a.csv").write_text("PAR1,g\n812,PAR1\n790,PAR1")
    assert gw.read(tmp_path / "a.csv").shape == (2, 2)


def test_a_known_format_is_named_in_its_refusal(tmp_path):
    with sqlite3.connect(tmp_path / "SQLite") as database:
        database.execute("create table t (y)")
    database.close()
    (tmp_path / "bzip2").write_bytes(bz2.compress(b"g,y\n"))
    (tmp_path / "PDF").write_text("%PDF-1.7\n1 0 obj\n")
    (tmp_path / "line 2").write_text('{"g": "a", "y": 1}\n{"g": "a", "y":\n')
    for path in tmp_path.iterdir():
        with refused(path.name):
            gw.read(path)
    with refused("folder without Parquet"):
        gw.read(tmp_path)


@pytest.mark.parametrize(
    ("cell", "read"),
    [
        ('<span style="display:none">00<span>7</span>9</span>1', 1),
        ("<style>p {}</style>1", 1),
        ("1<sub>2</sub>", "1_2"),
        ("<s>7</s>1", "[struck out] 71"),
        ("<LOD", "<LOD"),
    ],
)
def test_markup_in_a_cell_makes_no_other_number(cell, read, tmp_path):
    cells = [("g", "y"), ("a", 2), ("a", cell), ("b", 3), ("b", 5)]
    body = "".join(f"<tr><td>{g}</td><td>{y}</td></tr>" for g, y in cells)
    (path := tmp_path / "export.xls").write_text(f"<table>{body}</table>")
    assert gw.read(path).row(1) == ("a", read)


def test_statas_short_floats_are_the_decimals_that_were_typed(tmp_path):
    pytest.importorskip("pyreadstat")
    frame = pd.DataFrame({"g": [0.1, 0.1, 0.1, 0.2], "y": [1.1, 99.9, 2.2, 3.3]}, dtype="float32")
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    result = gw.describe(gw.read(tmp_path / "a.dta", missing=99.9), "y ~ g")
    assert (column(result, "g"), column(result, "max")) == (["0.1", "0.2"], [2.2, 3.3])


@pytest.mark.parametrize("kind", ["json lines", "stata"])
def test_a_stated_encoding_is_used(kind, tmp_path):
    pytest.importorskip("pyreadstat")
    path = tmp_path / "data"
    WRITERS[kind](str(path))
    head, _, tail = path.read_bytes().rpartition(b"b")
    path.write_bytes(head + "\u0142".encode("cp1250") + tail)
    assert gw.read(path, encoding="cp1250")["g"][-1] == "\u0142"


def test_short_and_long_floats_in_one_folder_are_the_same_levels(tmp_path):
    for kind in ("float32", "float64"):
        FRAME.assign(g=[0.1, 0.1, 0.2, 0.2]).astype(kind).to_parquet(tmp_path / f"{kind}.parquet")
    assert column(gw.describe(tmp_path, "y ~ g"), "g") == ["0.1", "0.2"]


@pytest.mark.parametrize("log", ["_delta_log/0.json", "metadata/v1.metadata.json", ".hoodie/a"])
def test_a_folder_that_keeps_its_deleted_rows_is_refused(log, tmp_path):
    FRAME.to_parquet(tmp_path / "part-0.parquet")
    (tmp_path / log).parent.mkdir()
    (tmp_path / log).touch()
    with refused("deleted rows", "pass that frame"):
        gw.read(tmp_path)
