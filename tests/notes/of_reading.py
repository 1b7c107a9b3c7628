"""Notes on files, columns, levels and non-detects."""

from pathlib import Path

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat

import groupwise as gw
from tests.notes.inputs import ONE_WAY
from tests.support import one_way

CSV = "g,y\nA,1.5\nA,2.5\nB,3.5\nB,5.5\n"
CENSORED = one_way(["<1", "<1", "<1", "2.5"], ["3.5", "4.1", "5.2", "6.3"])
REMARKED = {"g": list("AABB"), "y": [1.0, 2.5, 3.5, 5.5], "remark": ["<", "", "", ""]}


def of_file(text, formula="y ~ g", encoding="utf-8", **options):
    Path("data.csv").write_text(text, encoding)
    return gw.describe("data.csv", formula, **options)


def of_workbook(number_format="General", hidden=False, other_sheet=False):
    """The format is that of cell B2, and the row that may be hidden is the third."""
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Data"
    for row in [("g", "y"), ("A", 0.1), ("A", 0.2), ("B", 0.3), ("B", 0.5)]:
        sheet.append(row)
    sheet["B2"].number_format = number_format
    sheet.row_dimensions[3].hidden = hidden
    if other_sheet:
        book.create_sheet("Weather").append(["It rained."])
    book.save("data.xlsx")
    return gw.describe("data.xlsx", "y ~ g")


def of_folder():
    Path("parts").mkdir()
    for name in ("first", "second"):
        pl.DataFrame(ONE_WAY).write_parquet(f"parts/{name}.parquet")
    return gw.describe("parts", "y ~ g")


def of_spss():
    frame = pd.DataFrame({"g": [1, 1, 2, 2], "y": [1.5, 2.5, 3.5, 5.5]})
    pyreadstat.write_sav(frame, "data.sav", variable_value_labels={"g": {1: "dry", 2: "wet"}})
    return gw.describe("data.sav", "y ~ g")


def of_levels(*levels):
    return gw.describe({"g": levels, "y": np.arange(len(levels)) ** 2 + 0.5}, "y ~ g")


def of_values(*values):
    return gw.describe({"g": list("AABB"), "y": values}, "y ~ g")


def report_on_many_rows():
    rows = 1_000_001
    return gw.report(
        pl.DataFrame({"g": np.arange(rows) % 2, "y": np.random.default_rng(0).normal(size=rows)}),
        "y ~ g",
    )


CASES = {
    # The byte for é in Windows-1252 is not valid UTF-8.
    "encoding": ("1252", lambda: of_file(CSV.replace("A", "Blé"), encoding="cp1252")),
    # The folder has two files.
    "files": ("2 Parquet files", of_folder),
    # The cell holds 0.1, and shows <0.1.
    "formats": ("row 2", lambda: of_workbook('"<"0.0')),
    # Each column has two lines of words above its numbers.
    "header": (
        "lines 1",
        lambda: of_file("Dry,Dry,Wet,Wet\nA,B,A,B\n1.5,2.5,3.5,5.5\n2.5,3.5,4.5,7.5\n", wide="g"),
    ),
    # Someone who looks at the sheet does not see row 3.
    "hidden": ("row 3", lambda: of_workbook(hidden=True)),
    # The cell shows 10%, and holds 0.1.
    "percent-cells": ("per cent", lambda: of_workbook("0%")),
    # R's write.table gives the row names no head.
    "row-names": ("first field", lambda: of_file("g\ty\n1\tA\t1.5\n2\tA\t2.5\n3\tB\t3.5\n")),
    # A file named .csv is not split at commas.
    "separator": ("semicolon", lambda: of_file(CSV.replace(",", ";"))),
    # Only one of two sheets has the formula's columns.
    "sheet": ("'Data'", lambda: of_workbook(other_sheet=True)),
    # Line 3 has two fields of three.
    "short-row": ("line 3", lambda: of_file("g,y,z\nA,1.5,7\nA,2.5\nB,3.5,8\nB,5.5,9\n")),
    # A title stands above the header.
    "skipped": ("line 1", lambda: of_file(f"North field\n\n{CSV}")),
    # The last line of a wide table holds the sums of its columns.
    "summary-dropped": (
        "'Total'",
        lambda: of_file("day,A,B\nI,1,5\nII,3,6\nIII,4,9\nTotal,8,20\n", "y ~ g | day", wide="g"),
    ),
    # A frame has no foot to set aside, so its total is a level.
    "summary-level": ("'Total'", lambda: of_levels("A", "A", "Total", "B", "B")),
    # Every code of g has a label.
    "value-labels": ("'g'", of_spss),
    # Only two labels of five are followed by a blank: too few for merged cells.
    "blank-levels": ("'g'", lambda: of_levels("A", None, "B", None, "A", "B", "A")),
    # The column is y, and the formula has Y.
    "column-name": ("'Y'", lambda: gw.describe(ONE_WAY, "Y ~ g")),
    # The second may be 3 January or 1 March.
    "date-order": ("03/01/2024", lambda: of_levels("01/02/2024", "03/01/2024")),
    # One digit after a comma cannot be a group of thousands.
    "decimal-comma": ("1,5", lambda: of_values("1,5", "2,5", "3,5", "5,5")),
    # Each level is written once, at the top of its run.
    "filled-down": ("'g'", lambda: of_file("g,y\nA,1\n,2\n,4\nB,3\n,5\n,7\nC,6\n,8\n,9\n")),
    # Dry and dry are probably one level.
    "level-case": ("'Dry'", lambda: of_levels("dry", "Dry", "wet")),
    # 'ditto' stands for A.
    "level-ditto": ("'ditto'", lambda: of_levels("A", "ditto", "B")),
    # #REF! is what a broken formula leaves.
    "level-error": ("'#REF!'", lambda: of_levels("A", "#REF!", "B")),
    # The only value of g3 is missing.
    "level-lost": ("'g3'", lambda: gw.describe(one_way([1.5], [2.5], [None]), "y ~ g")),
    # NA may be a missing level, or North America.
    "level-na": ("'NA'", lambda: of_levels("EU", "NA")),
    # 01 and 1 are one number.
    "level-number": ("'01'", lambda: of_levels("01", "1", "2")),
    # One response of four is missing.
    "missing": ("1 row", lambda: of_values(1.5, None, 3.5, 5.5)),
    # Every row has a number of its own, as a measurement would.
    "numeric-factor": ("covariate(g)", lambda: of_levels(1.2, 2.7, 3.1, 4.9, 5.3)),
    # Every value has a per cent sign.
    "percent": ("'y'", lambda: of_values("10%", "20%", "35%", "50%")),
    # Two columns are headed A, and two B.
    "replicates": ("'g'", lambda: of_file("A,A,B,B\n1,2,5,7\n3,1,6,9\n", wide="g")),
    # y is the only numeric column.
    "responses": ("'y'", lambda: gw.describe(ONE_WAY, ". ~ g")),
    # The formula names blocks, and only the first column, with no head, can hold them.
    "row-labels": ("'day'", lambda: of_file(",A,B\nI,1,5\nII,3,6\n", "y ~ g | day", wide="g")),
    # Checks of residuals need the rows, which are in a database.
    "rows-fetched": (
        "9 rows",
        lambda: gw.check(duckdb.from_arrow(pl.DataFrame(ONE_WAY).to_arrow()), "y ~ g"),
    ),
    # The report takes a sample of more than a million rows.
    "sampled-rows": ("1,000,001", report_on_many_rows),
    # One row has Bb, beside six each of A and B.
    "stray-label": ("'Bb'", lambda: of_levels(*"AAAAAABBBBBB", "Bb")),
    # Means, standard deviations and sizes do not determine quartiles.
    "summaries": (
        "quartiles",
        lambda: gw.describe(
            {"g": ["A", "B"], "m": [1.5, 2.5], "s": [1.0, 1.2], "n": [4, 5]}, "mean_sd(m, s, n) ~ g"
        ),
    ),
    # With a point after it, the comma must separate thousands.
    "thousands": ("1,200.5", lambda: of_values("1,200.5", "1,300.5", "2,100.5", "2,400.5")),
    # The levels of g head the columns.
    "wide": ("'A'", lambda: gw.describe({"A": [1.5, 2.5], "B": [3.5, 5.5]}, "y ~ g", wide="g")),
    # The lowest values of g1 are counted at their limit, though they lie below it.
    "biased-mean": ("g1", lambda: gw.peto(CENSORED, "y ~ g")),
    # The first value is blank, and its remark says that it lies below the limit.
    "limit-column": (
        "'mdl'",
        lambda: gw.describe(
            REMARKED | {"y": [None, 2.5, 3.5, 5.5], "mdl": [1.0] * 4},
            "censored(y, remark, mdl) ~ g",
        ),
    ),
    # Three of the four values of g1 are below the limit.
    "no-median": ("g1", lambda: gw.peto(CENSORED, "y ~ g")),
    # Nothing says in what order the three values of <1 lie.
    "non-detects": ("<1", lambda: gw.kruskal(CENSORED, "y ~ g")),
    # A column of remarks has <, and the formula does not name it.
    "remark-ignored": ("'remark'", lambda: gw.anova(REMARKED, "y ~ g")),
    # The column is named for what was detected.
    "remark-read": (
        "'detected'",
        lambda: gw.describe(
            REMARKED | {"detected": [False, True, True, True]}, "censored(y, detected) ~ g"
        ),
    ),
    # The flagged values are large and all different; the others are one small number.
    "remark-reversed": (
        "'flag'",
        lambda: gw.describe(
            {"y": [1] * 5 + [3, 4, 5, 6, 7], "flag": [0] * 5 + [1] * 5}, "censored(y, flag) ~ 1"
        ),
    ),
    # The two groups are in different units.
    "mixed-units": (
        "'mg/l'",
        lambda: gw.describe({"y": [1, 2], "unit": ["mg/l", "ug/l"]}, "y ~ 1"),
    ),
    # Three values are below the limit.
    "reporting-limits": ("3 values", lambda: gw.peto(CENSORED, "y ~ g")),
    # One limit of 50 hides every measured value but two, and with them the difference.
    "several-limits": (
        "<50",
        lambda: gw.report(
            one_way(["<1", "<50", *"2345678", "60"], [*map(str, range(20, 29)), "70"]), "y ~ g"
        ),
    ),
    # Seasons are the blocks.
    "within-strata": (
        "'season'",
        lambda: gw.compare(gw.example("river-lead"), "lead ~ site | season", test="peto"),
    ),
}


def _prepared(**steps):
    return lambda: gw.describe(gw.prepare(gw.example("pigs"), **steps), "after ~ ration")


# Each step has its own note. The second table lacks pens 3 to 5.
CASES |= {
    "derived": ("'gain'", _prepared(derive={"gain": "after - before"})),
    "joined": ("'side'", _prepared(join={"pen": [1, 2], "side": ["N", "S"]})),
    "labelled": ("Feed", _prepared(labels={"ration": "Feed"})),
    "omitted": ("line 6", _prepared(omit=6)),
    "ordered": ("std", _prepared(levels={"ration": ["std"]})),
    "recoded": ("'Standard'", _prepared(recode={"ration": {"std": "Standard"}})),
    "rows-chosen": ("15 of 30", _prepared(where="year = 2023")),
    "unmatched": ("'3'", _prepared(join={"pen": [1, 2], "side": ["N", "S"]})),
}
