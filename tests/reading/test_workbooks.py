"""Workbooks, written by other libraries. Oracle: the same values in a dict."""

import datetime as dt
import re
import zipfile
from itertools import zip_longest

import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, table, text

import groupwise as gw
from tests.support import assert_same_tables, column, notes, refused

CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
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
        with pd.ExcelWriter(str(path)) as book:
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


def hiding(path):
    """Row 3 and column C are hidden, and B6 holds an error."""
    rows = [["g", "y", "old"], ["a", 1, 0], ["a", 999, 0], ["a", 2, 0], ["b", 4, 0], ["b", None, 0]]
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(xlsx(path.parent, rows, B6="#DIV/0!"))
        book.active.row_dimensions[3].hidden = book.active.column_dimensions["C"].hidden = True
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("a", cell_overwrite_ok=True)
        for row, cells in enumerate(rows):
            for at, cell in enumerate(cells):
                sheet.write(row, at, cell)
        sheet.row(5).set_cell_error(1, "#DIV/0!")
        sheet.row(2).hidden = sheet.col(2).hidden = True
    else:
        book = opendocument.load(write(path, a=rows))
        (sheet,) = book.getElementsByType(table.Table)
        lines = sheet.getElementsByType(table.TableRow)
        lines[2].setAttribute("visibility", "filter")
        sheet.insertBefore(table.TableColumn(numbercolumnsrepeated=2), lines[0])
        sheet.insertBefore(table.TableColumn(visibility="collapse"), lines[0])
        error = table.TableCell(formula="of:=1/0", valuetype="string", stringvalue="")
        error.setAttrNS(CALC, "value-type", "error")
        error.addElement(text.P(text="#DIV/0!"))
        lines[5].insertBefore(error, lines[5].childNodes[1])
        lines[5].removeChild(lines[5].childNodes[2])
    book.save(path)
    return path


@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_what_is_hidden_or_in_error_is_not_passed_over(extension, tmp_path):
    path = hiding(tmp_path / f"hiding.{extension}")
    with refused("'#DIV/0!' in row 6"):
        gw.describe(path, "y ~ g")
    kept = gw.describe(gw.read(path, missing="#DIV/0!"), "y ~ g")
    assert column(kept, "max") == [999, 4]
    assert any("row 3, hidden" in note.message for note in kept.notes)
    skipped = gw.read(path, missing="#DIV/0!", hidden="skip")
    assert skipped.rows() == [("a", 1), ("a", 2), ("b", 4), ("b", None)]


def test_the_zero_that_stands_for_an_uncalculated_formula_is_refused(tmp_path):
    frame = pd.DataFrame({"g": list("aabb"), "y": [1, "=1+1", 3, 5]})
    frame.to_excel(tmp_path / "a.xlsx", engine="xlsxwriter", index=False)
    with refused("never calculated' in row 3"):
        gw.describe(tmp_path / "a.xlsx", "y ~ g")


def test_an_error_as_a_level_is_a_doubt(tmp_path):
    note = gw.describe(xlsx(tmp_path, TABLE, A3="#REF!"), "y ~ g").notes[0]
    assert (note.code, note.severity) == ("level-error", "doubt")


def test_merged_heads_are_replicates(tmp_path):
    rows = [["WT", None, None, "KO", None], [1.5, 2, 4, 7.5, 9], [2.5, 3, 1, 8, 6]]
    result = gw.describe(xlsx(tmp_path, rows, ["A1:C1", "D1:E1"]), "y ~ g", wide="g")
    assert (column(result, "g"), column(result, "n")) == (["WT", "KO"], [6, 4])


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/worksheets/sheet1.xml"] = change(parts["xl/worksheets/sheet1.xml"])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


XML_STYLES = {
    "indented": lambda xml: xml.replace(b"><", b">\n  <"),
    "prefixed": lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    "single quotes": lambda xml: xml.replace(b'"', b"'"),
    "no places": lambda xml: re.sub(rb' r="\w+"', b"", xml),
    "some places": lambda xml: re.sub(rb' r="(B[0-9]|3)"', b"", xml),
}


@pytest.mark.parametrize("style", XML_STYLES)
@pytest.mark.parametrize(("cell", "said"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "never calculated")])
def test_faults_are_found_however_the_xml_is_written(style, cell, said, tmp_path):
    path = rewritten(xlsx(tmp_path, TABLE, B3=cell), XML_STYLES[style])
    with refused(said, "in row 3"):
        gw.describe(path, "y ~ g")


def test_a_sheet_with_a_chart_hides_no_error(tmp_path):
    book = openpyxl.load_workbook(path := xlsx(tmp_path, TABLE, B3="#DIV/0!"))
    book.create_chartsheet("Chart").add_chart(openpyxl.chart.BarChart())
    book.save(path)
    with pytest.raises(gw.GroupwiseError, match="#DIV/0!"):
        gw.describe(path, "y ~ g")


def formatted(folder, code):
    book = openpyxl.load_workbook(path := xlsx(folder, TABLE))
    book.active["B2"].number_format = code
    book.save(path)
    return path


@pytest.mark.parametrize("code", ['"<"0.0', r"\<0.00", '"< "General'])
def test_a_format_that_shows_a_limit_makes_a_non_detect(code, tmp_path):
    assert gw.read(formatted(tmp_path, code))["y"].to_list() == ["<1.5", "2.25", "3", "5"]


@pytest.mark.parametrize(
    ("code", "noted"), [("0%", True), ("0.0%", True), ('0"%"', False), ("[<1]0.0;0", False)]
)
def test_other_formats_change_no_value(code, noted, tmp_path):
    result = gw.describe(formatted(tmp_path, code), "y ~ g")
    assert_same_tables(result, gw.describe(DATA, "y ~ g"))
    assert ("percent-cells" in notes(result)) == noted


def test_a_missing_column_names_what_was_guessed(tmp_path):
    sheets = {"Notes": [["sown in May"]], "Data": TABLE}
    with refused("no column 'weight'", "row 1 .option 'header'", "sheet is 'Data'"):
        gw.describe(write(tmp_path / "book.xlsx", **sheets), "weight ~ g")
    (tmp_path / "a.csv").write_bytes("g,zboże\na,1\nb,2\n".encode("cp1250"))
    with refused("no column", "option 'encoding'"):
        gw.describe(tmp_path / "a.csv", "zboże ~ g")
