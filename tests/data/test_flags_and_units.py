"""Flags, units and labels that lie beside the formula. Oracle: the same data, typed in full."""

import duckdb
import pandas as pd
import pytest
import xlsxwriter

import groupwise as gw
from groupwise.data.flag_names import true_means
from tests.support import assert_same_tables, doubts, layout, note, notes, refused, rows

SITES, VALUES = list("AAABBB"), [0.5, 0.5, 0.9, 1.4, 0.5, 2.2]
TYPED = gw.kruskal({"site": SITES, "y": ["<0.5", "<0.5", 0.9, 1.4, "<0.5", 2.2]}, "y ~ site")


@pytest.mark.parametrize(
    ("name", "below", "measured"),
    [
        ("D_y", 0, 1),
        ("detect_flag", "N", "Y"),
        ("yCen", True, False),
        ("censored", "yes", "no"),
        ("flag", "UJ", "J"),
        ("qualifier", "U, B", "J+"),
    ],
)
def test_flags_are_read_as_laboratories_write_them(name, below, measured):
    data = {"site": SITES, "y": VALUES, name: [below if y == 0.5 else measured for y in VALUES]}
    assert_same_tables(gw.kruskal(data, f"censored(y, {name}) ~ site"), TYPED)
    assert doubts(gw.kruskal(data, "y ~ site"))[0] == "remark-ignored"


def test_a_rejected_value_is_not_taken_as_measured():
    with refused("'JR'"):
        gw.kruskal(
            {"site": SITES, "y": VALUES, "flag": ["U", "JR"] * 3}, "censored(y, flag) ~ site"
        )


@pytest.mark.parametrize("kind", [dict, lambda data: duckdb.from_df(pd.DataFrame(data))])
def test_two_units_are_doubted_only_within_one_analysis(kind):
    data = {"site": SITES * 2, "y": VALUES * 2, "what": ["zinc"] * 6 + ["iron"] * 6}
    data["units"] = ["ug/l"] * 3 + ["\u00b5g/L"] * 3 + ["mg/l"] * 6
    assert "mixed-units" in doubts(gw.anova(kind(data), "y ~ site"))
    assert "mixed-units" not in notes(gw.anova(kind(data), "y ~ site", by="what"))
    assert "mixed-units" not in notes(
        gw.anova(kind(data | {"units": [f"P{n}" for n in range(12)]}), "y ~ site")
    )


@pytest.mark.parametrize("extension", ["xlsx", "csv"])
@pytest.mark.parametrize(("lines", "means"), [("2-4,6-10", [2, 5.5, 8]), ("3-10", [2.5, 5, 8])])
def test_a_label_outlives_its_line(tmp_path, extension, lines, means):
    path = tmp_path / f"a.{extension}"
    if extension == "csv":
        path.write_text("g,y\nA,1\n,2\n,3\nB,4\n,5\n,6\nC,7\n,8\n,9\n")
    else:
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["g", "y"])
            sheet.write_column(1, 1, range(1, 10))
            for at, name in enumerate("ABC"):
                sheet.merge_range(1 + 3 * at, 0, 3 + 3 * at, 0, name)
    found = rows(gw.describe(gw.read(path, lines=lines), "y ~ g"))
    assert {each["g"]: each["mean"] for each in found} == dict(zip("ABC", means, strict=True))


def test_a_subtotal_is_noticed_anywhere(tmp_path):
    lines = [f"s{at},{'XY'[at % 2]},{20 + at % 11}" for at in range(900)]
    lines[400] = "Subtotal,X,5210"
    (tmp_path / "a.csv").write_text("\n".join(["sample,line,mass", *lines]))
    assert "line 402" in notes(gw.anova(tmp_path / "a.csv", "mass ~ line"))["summary-level"]


def test_a_mistyped_block_is_named():
    data = layout(block=6, a=4)
    assert "stray-label" not in notes(gw.anova(data[1:], "y ~ a | block"))
    data[0, "block"] = "blok"
    assert "'blok'" in note(gw.anova(data, "y ~ a | block"), "stray-label").message


@pytest.mark.parametrize(
    ("names", "meaning"),
    [
        ("DetectFlag Zn.detected det_flag Detects uncensored not_censored D_Zn", "detected"),
        ("below_detect no_detect undetected NonDetect leadcen ZnCen BDL is_censored", "below"),
        ("licensed flag percent", None),
    ],
)
def test_a_name_says_what_true_means(names, meaning):
    assert {true_means(name) for name in names.split()} == {meaning}


def test_letters_that_may_mean_below_detection_are_not_taken_as_measured():
    with refused("'BD'"):
        gw.kruskal(
            {"site": SITES, "y": VALUES, "flag": ["BD", None] * 3}, "censored(y, flag) ~ site"
        )


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("community", ["oak/pine", "ash/elm"]),
        ("unit", ["M", "L"]),
        ("units", ["mg/L", "N/A"]),
        ("units", ["mg/L", "mg L-1"]),
        ("dose_unit", ["nM", "uM"]),
        ("D_treated", [0, 1]),
        ("virus_detected", ["yes", "no"]),
        ("operator", ["JU", "AB"]),
    ],
)
def test_other_columns_raise_no_doubt(name, cells):
    assert not doubts(gw.describe({"site": SITES, "y": VALUES, name: cells * 3}, "y ~ site"))


@pytest.mark.parametrize("line", ["g,y", "plot flooded,"])
def test_a_line_that_is_no_data_gives_no_label(tmp_path, line):
    (tmp_path / "a.csv").write_text(f"g,y\nA,1\n,2\nB,3\n{line}\n,5\nC,7\n,8\n")
    found = rows(gw.describe(gw.read(tmp_path / "a.csv", lines="2-4,6-8"), "y ~ g"))
    assert [each["mean"] for each in found] == [1.5, 4, 7.5]


def test_a_label_outlives_its_line_in_a_wide_table(tmp_path):
    (tmp_path / "a.csv").write_text("g,I,II\nA,1,1\n,2,2\nB,9,9\n,4,4\n,6,6\nC,7,7\n,8,8\n")
    data = gw.read(tmp_path / "a.csv", lines="2-3,5-8")
    assert [each["mean"] for each in rows(gw.describe(data, "y ~ g | rep", wide="rep"))][:3] == [
        1.5,
        5,
        7.5,
    ]


@pytest.mark.parametrize(
    ("names", "meaning"),
    [
        (["below_LOQ", "<LOD", "lt MDL", "BLOQ", "not above LOD", "unquantified"], "below"),
        (["above_lod", ">LOQ", "quantified", "not_below_LOD"], "detected"),
        (["LOD", "above ground", "Nd", "above_ULOQ"], None),
    ],
)
def test_a_name_may_say_on_which_side_of_the_limit(names, meaning):
    assert {true_means(name) for name in names} == {meaning}


@pytest.mark.parametrize(
    ("units", "are_mixed"),
    [
        (("mg N/L", "ug N/L"), True),
        (("copies/mL", "copies/uL"), True),
        (("U/L", "mU/L"), True),
        (("min", "h"), True),
        (("cm2", "m2"), True),
        (("kPa", "MPa"), True),
        (("M2", "M3"), False),
        (("mg/L", "N/A"), False),
        (("North/Main", "North/Annex"), False),
    ],
)
def test_units_are_known_as_laboratories_write_them(units, are_mixed):
    data = {"a": list("AABB"), "zinc": [1.0, 2.5, 3.0, 4.5], "zinc unit": [*units, *units]}
    assert ("mixed-units" in doubts(gw.describe(data, "zinc ~ a"))) == are_mixed
    derived = gw.prepare(data, derive={"load": "zinc * 2"})
    assert ("mixed-units" in doubts(gw.describe(derived, "load ~ a"))) == are_mixed
