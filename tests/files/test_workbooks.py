"""Workbooks, written by other libraries. Oracle: the same values in a dict."""

import datetime as dt
import zipfile
from itertools import zip_longest

import openpyxl
import pandas as pd
import pytest
import xlwt

import groupwise as gw
from tests.support import assert_same_tables, column, notes, refused

DATA = {"g": [4, 4, 12, 12], "y": [1.5, 2.25, 3, 5]}
TABLE = [["g", "y"], *map(list, zip(*DATA.values(), strict=True))]


def write(path, **sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for row, cells in enumerate(rows):
                for at, cell in enumerate(cells):
                    sheet.write(row, at, cell)
        book.save(path)
    else:
        with pd.ExcelWriter(path) as book:
            for name, rows in sheets.items():
                padded = list(zip(*zip_longest(*rows), strict=True))
                pd.DataFrame(padded).to_excel(book, sheet_name=name, header=False, index=False)
    return path


def xlsx(folder, rows, merge=(), **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for span in merge:
        book.active.merge_cells(span)
    for place, value in cells.items():
        book.active[place] = value
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_the_sheet_with_the_formulas_columns_is_read(extension, tmp_path):
    offset = [[None, "Trial 7"], [], *([None, *row] for row in [*TABLE, [12, None]])]
    sheets = {"Notes": [["sown in May"]], "Rain": [["day", "mm"], [1, 2]], "Data": offset}
    result = gw.describe(write(tmp_path / f"book.{extension}", **sheets), "y ~ g")
    assert_same_tables(result, gw.describe(DATA, "y ~ g"))
    assert column(result, "g") == ["4", "12"]
    assert "'Data'" in notes(result)["sheet"]
    assert "row 8" in notes(result)["missing"]


def test_two_sheets_that_fit_need_a_choice(tmp_path):
    path = write(tmp_path / "book.xlsx", Spring=TABLE, Autumn=TABLE[:-1])
    with refused("'Spring' and 'Autumn'", "option 'sheet'"):
        gw.describe(path, "y ~ g")
    assert [gw.read(path, sheet=sheet).height for sheet in ("autumn", 1)] == [3, 4]
    with refused("Did you mean 'Autumn'"):
        gw.read(path, sheet="Autum")


@pytest.mark.parametrize(
    ("levels", "labels"),
    [
        ([dt.datetime(2024, 10, 1), dt.datetime(2024, 9, 30)], ["2024-09-30", "2024-10-01"]),
        ([dt.timedelta(hours=36), dt.time(8)], ["08:00:00", "36:00:00"]),
        (["01", 1, 0.1 + 0.2, "1.10"], ["0.3", "01", "1", "1.10"]),
    ],
)
def test_typed_cells_are_labelled_as_they_are_shown(levels, labels, tmp_path):
    path = xlsx(tmp_path, [["g", "y"], *([level, at] for at, level in enumerate(levels * 2))])
    assert column(gw.describe(path, "y ~ g"), "g") == labels


def test_merged_cells_are_filled_as_far_as_they_reach(tmp_path):
    rows = [["g", "y"], ["A", 1], [None, 2], ["B", 3], ["B", 4], ["A", 6], ["B", 8], [None, 99]]
    result = gw.describe(xlsx(tmp_path, rows, ["A2:A3"]), "y ~ g")
    assert column(result, "mean") == [3, 5]
    assert {"filled-down", "missing"} <= notes(result).keys()


def test_numbers_among_text_follow_its_decimal_mark(tmp_path):
    result = gw.describe(xlsx(tmp_path, TABLE, B3="2,25"), "y ~ g")
    assert_same_tables(result, gw.describe(DATA, "y ~ g"))


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"B3": "#DIV/0!"}, "'#DIV/0!' in row 3"),
        ({"B3": "=1+1"}, "never calculated' in row 3"),
        ({"B3": "2,345"}, "ambiguous"),
        ({"XFD1048576": 1}, "cells in a sheet"),
    ],
)
def test_cells_that_cannot_be_trusted_are_refused(cells, words, tmp_path):
    with refused(words):
        gw.describe(xlsx(tmp_path, TABLE, **cells), "y ~ g")


def test_an_archive_is_not_mistaken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("data.csv", "g,y\n")
    with refused("zip archive"):
        gw.read(tmp_path / "data.zip")
