"""Saving beside the data. Oracle: what an ordinary write does, and the bytes that were there."""

import os
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pandas as pd
import polars as pl
import pytest

import groupwise as gw
from tests.support import layout, refused

TEXT = "g,h,y\nA,p,1.2\nA,q,1.5\nB,p,2.1\nB,q,2.6\nB,q,2.9\n"
RESULT = gw.describe({"g": list("aabb"), "y": [1, 2, 4, 6]}, "y ~ g")


@pytest.mark.parametrize(
    ("reader", "formula"),
    [
        (lambda path: gw.read(path).head(4), "y ~ g"),
        (lambda path: gw.read(path).rename({"y": "z"}), "z ~ g"),
        (lambda path: pl.scan_csv(path).select(a="g", z="y"), "z ~ a"),
        (lambda path: duckdb.read_csv(str(path)), "y ~ g"),
        (pd.read_csv, "y ~ g"),
    ],
)
def test_the_file_behind_a_frame_is_not_written_over(reader, formula, tmp_path):
    path = tmp_path / "data.csv"
    path.write_text(TEXT)
    with refused("never written over"):
        gw.compare(reader(path), formula).save(path)
    assert path.read_text() == TEXT


@pytest.mark.parametrize("extension", ["csv", "txt", "md", "xlsx", "html", "json"])
def test_an_earlier_result_is_written_over(extension, tmp_path):
    frame, path = pl.read_csv(TEXT.encode()), tmp_path / f"out.{extension}"
    gw.describe(frame, "y ~ g + h").save(path)
    before = path.read_bytes()
    gw.kruskal(frame, "y ~ g").save(path)
    assert path.read_bytes() != before


@pytest.mark.skipif(os.name != "posix", reason="permissions are those of POSIX")
def test_permissions_and_links_are_kept(tmp_path):
    (tmp_path / "out.txt").write_text("old")
    (tmp_path / "out.txt").chmod(0o640)
    (tmp_path / "link.txt").symlink_to("out.txt")
    RESULT.save(tmp_path / "link.txt")
    assert (tmp_path / "out.txt").stat().st_mode & 0o777 == 0o640
    assert "y ~ g" in (tmp_path / "out.txt").read_text()


def test_threads_leave_one_whole_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(RESULT.save, ["~draft.csv"] * 12))
    assert [path.read_text().count("\n") for path in tmp_path.iterdir()] == [3]


@pytest.mark.parametrize("extension", ["md", "tex", "txt"])
@pytest.mark.parametrize("analysis", [gw.multisite, gw.tabulate])
def test_an_earlier_page_is_not_taken_for_the_data(tmp_path, analysis, extension):
    frame = layout(site=3, variety=3, rep=2)
    frame = frame.with_columns(z=frame["y"].reverse())
    option, path = "across" if analysis is gw.multisite else "by", tmp_path / f"out.{extension}"
    gw.tabulate(frame, "y~variety|rep", by="site").save(path)
    analysis(frame, "z~variety|rep", **{option: "site"}).save(path)
    gw.describe(frame, "y ~ rep").save(path)
    assert "variety" not in path.read_text("utf-8")
