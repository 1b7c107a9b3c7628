"""Where the table lies. Oracle: the rules in docs/data.md, on tables written out in full."""

import pytest

import groupwise as gw
from groupwise.cli import main
from groupwise.reading.columns.outline import Dialect
from groupwise.reading.files import stretches, text
from groupwise.reading.files.preview import preview
from tests.reading.dressing import outcome
from tests.support import column, notes, refused

VALUES = "I,4.1,5.2,6.9,3.3\nII,4.4,5.3,7.1,3.1\nIII,3.9,5.8,6.5,3.6\n"
LONG = "g,y\na,1.5\na,2.5\nb,4.5\nb,7.25\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "data.csv").write_text(content, "utf-8")
        return tmp_path / "data.csv"

    return save


def severities(result):
    return {note.code: note.severity for note in result.notes}


def test_a_dressed_table_gives_back_its_values_or_is_refused(tmp_path):
    outcomes = [outcome(seed, tmp_path / "data") for seed in range(200)]
    assert "wrong" not in outcomes
    assert all("is ambiguous" in found for found in outcomes if found != "right")
    assert outcomes.count("right") > 190


def test_size_changes_no_rule(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "LONG_BYTES", 0)
    monkeypatch.setattr(stretches, "BLOCK_BYTES", 8000)
    monkeypatch.setattr(stretches, "LEAST_BYTES", 1000)
    for seed in range(8):
        found = outcome(seed, tmp_path / "data", most_rows=500)
        assert found == "right" or "is ambiguous" in found, seed


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("Trial 7\nb,0,50,100,150\n", "b|0|50|100|150"),
        ("Year,2023\n\nb,0,50,100,150\n", "b|0|50|100|150"),
        (",Dose,,,\nb,0,50,100,150\n,kg,kg,kg,kg\n", "b|0|50|100|150"),
        ("b,Dose,,,\n,0,50,100,150\n", "b|0|50|100|150"),
        ("b,Control,50,100,150\n", "b|Control|50|100|150"),
        ("b,1d,3d,7d,14d\n", "b|1d|3d|7d|14d"),
        ("Trial 7, north, wet, late, 2023\nb,A,B,C,D\n", "b|A|B|C|D"),
        ("Site,North\nYear,2023\nPlots,12\nb,A,B,C,D\n", "b|A|B|C|D"),
        ("Meter,Range,Gain\nX2,10,2.5\nX3,20,3.5\n\nb,A,B,C,D\n", "b|A|B|C|D"),
        ("# b,A,B,C,D\n", "b|A|B|C|D"),
        (",Wet,,Dry,\nb,2022,2023,2022,2023\n", "b|Wet 2022|Wet 2023|Dry 2022|Dry 2023"),
        ("b,Wet,Wet,Dry,Dry\n,N,P,N,P\n", "b|Wet N|Wet P|Dry N|Dry P"),
        ("b,Wet,,Dry,\n,1,2,1,2\n", "b|Wet 1|Wet 2|Dry 1|Dry 2"),
        ("Title\nb,Wet,,Dry,\n,N,P,N,P\n,kg,kg,kg,kg\n", "b|Wet N|Wet P|Dry N|Dry P"),
        (",Site,,,\n,Wet,,Dry,\nb,N,P,N,P\n", "b|Wet N|Wet P|Dry N|Dry P"),
        (",X,,,Y\n,Wet,,Dry,Wet\nb,N,P,N,N\n", "b|X Wet N|X Wet P|X Dry N|Y Wet N"),
        (
            "b,Grain,Straw,Plant,Ear\nno,yield,mass,height,size\n",
            "b no|Grain yield|Straw mass|Plant height|Ear size",
        ),
    ],
)
def test_the_header_is_found_from_the_columns_below_it(top, names, saved):
    frame = gw.read(saved(top + VALUES))
    assert (frame.columns, frame.height) == (names.split("|"), 3)


def test_one_row_of_a_header_will_do_as_a_name(saved):
    path = saved("Plot,Seed,Grain\nnumber,lot,yield\n1,a,4.5\n2,a,5\n3,b,7.5\n4,b,6\n")
    assert column(gw.describe(path, "yield ~ lot"), "mean") == [4.75, 6.75]


def test_a_table_of_words_has_its_header(saved):
    frame = gw.read(saved("Survey\nYear,2023\n\ng,alive\n" + "a,yes\na,no\nb,no\nb,yes\n" * 2))
    assert (frame.columns, frame.height) == (["g", "alive"], 8)


def test_a_file_without_a_header_raises_a_doubt(saved):
    path = saved("4.1,6.2,5.9\n4.4,5.3,7.1\n3.9,5.8,6.5\n4.2,5.1,6.6\n")
    assert severities(gw.describe(path, "y ~ g", wide="g"))["header"] == "doubt"
    assert "header" not in notes(gw.describe(gw.read(path, header=1), "y ~ g", wide="g"))


@pytest.mark.parametrize("last", ["T3: manure,5.1", "\nthe mix from last year,5.1", "Mean,5.1"])
def test_wording_earns_a_doubt_and_no_more(last, saved):
    result = gw.describe(saved(f"{LONG}{last}\n"), "y ~ g")
    assert result.to_dict()["n"] == 5
    assert severities(result)["summary-level"] == "doubt"


@pytest.mark.parametrize("last", ["Mean,3.94", "\nTotal,15.75\nn,4\nSD,2.53", "Source,lab book"])
def test_arithmetic_or_misfit_sets_a_row_aside(last, saved):
    result = gw.describe(saved(f"{LONG}\n{last}\n"), "y ~ g")
    assert result.to_dict()["n"] == 4
    assert "option 'lines'" in notes(result)["skipped"]


def test_a_total_in_any_language_is_shown_by_its_digits(saved):
    assert gw.read(saved("b,A,B,C,D\n" + VALUES + "\u5408\u8ba1,12.4,16.3,20.5,10\n")).height == 3


def test_a_grand_total_does_not_count_subtotals(saved):
    path = saved("g,y\nA,1\nA,2.5\nA Total,3.5\nB,3\nB,4\nB Total,7\nGrand Total,10.5\n")
    assert gw.read(path)["g"].to_list() == ["A", "A", "A Total", "B", "B"]


def test_a_short_row_raises_a_doubt(saved):
    result = gw.describe(saved("g,y,z\na,1,9\na,8\nb,3,7\nb,4,9\n"), "y ~ g")
    assert "line 3" in notes(result)["short-row"]


def test_stated_lines_are_exactly_the_data(saved):
    path = saved("Old\nx,z\n1,2\n3,4\n\n" + LONG + "# c,9\nTotal,24.75\nend\n")
    frame = gw.read(path, lines="7-8,10-12")
    assert (frame.columns, frame["y"].to_list()) == (["g", "y"], [1.5, 2.5, 7.25, 9, 24.75])
    assert gw.read(path, header=2, lines=[3, 4]).rows() == [(1, 2), (3, 4)]
    assert gw.read(saved(LONG), lines="4-").rows() == [("b", 4.5), ("b", 7.25)]


def test_stated_columns_are_the_only_ones_and_none_is_guessed_away(saved):
    path = saved("A,B,Sum,C\n1,2,3,9\n4,7,11,8\n2,3,5,1\n")
    assert column(gw.describe(path, "y ~ g", wide="g"), "g") != ["A", "B", "Sum"]
    chosen = gw.read(path, columns=["a", 2, "Sum"])
    assert column(gw.describe(chosen, "y ~ g", wide="g"), "g") == ["A", "B", "Sum"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"header": 0}, "counted from 1"),
        ({"header": 9}, "line 9, which is empty or past the end"),
        ({"lines": "5-2"}, "such as '3' or '5-40,42'"),
        ({"lines": "1-3"}, "names only the data"),
        ({"lines": "2-3", "header": 2}, "below the header"),
        ({"lines": "40-50"}, "no data in the lines 40-50"),
        ({"columns": "yy"}, "Did you mean 'y'"),
        ({"hidden": "no"}, "'keep' or 'skip'"),
    ],
)
def test_bad_options_are_refused(options, words, saved):
    with refused(words):
        gw.read(saved(LONG), **options)


def test_the_flags_do_the_same(saved, capsys, monkeypatch):
    flags = ["--header=1", "--lines=2-3,5", "--columns=g,y", "--hidden=skip"]
    monkeypatch.setattr("sys.argv", ["groupwise", "describe", str(saved(LONG)), "y ~ g", *flags])
    main()
    assert "n = 3" in capsys.readouterr().out


def test_an_rdb_file_with_a_long_preamble(saved):
    rows = "".join(f"USGS\t0100{at % 2}\t{at}.5\n" for at in range(6))
    frame = gw.read(saved("# a, b\n#\n" * 2000 + "agency\tsite\tva\n5s\t15s\t12n\n" + rows))
    assert frame.rows()[:2] == [("USGS", "01000", 0.5), ("USGS", "01001", 1.5)]


def test_a_missing_code_leaves_the_levels_alone(saved):
    frame = gw.read(saved("dose,y\n0,1.2\n0,2\n50,0\n50,4\n100,6\n100,7\n"), missing=0)
    for data in (frame, frame.clone()):
        assert column(gw.describe(data, "y ~ dose"), "n") == [2, 1, 2]


@pytest.mark.parametrize(
    ("cells", "code", "left"),
    [
        ("1 2 -999 1 2 -999", -999, [1, 2, None, 1, 2, None]),
        ("<1 2 -999.0 3", -999, ["<1", "2", None, "3"]),
        ("<1,5 2 -99,9 3", -99.9, ["<1,5", "2", None, "3"]),
        ("1 LOST Lost lost 3", "lost", [1, None, None, None, 3]),
        ("7 8 9 7 8 9", 9, [7, 8, 9, 7, 8, 9]),
    ],
)
def test_the_frame_itself_loses_a_missing_code_unless_it_is_a_level(cells, code, left, saved):
    lines = [f"{'ab'[at % 2]};{cell}\n" for at, cell in enumerate(cells.split())]
    assert gw.read(saved("".join(["g;y\n", *lines])), missing=code)["y"].to_list() == left


def test_a_preview_gives_each_line_its_role(saved):
    shown = preview(saved("Title\n\ng;y\n;kg\na;1,5\nb;2\nb;4\nTotal;7,5\n"), Dialect(), 6)
    roles = ["aside", "empty", "header", "aside", "data", "data", "aside"]
    assert [row["role"] for row in shown["rows"]] == roles
    assert shown["rows"][3] == {"line": 4, "cells": ["", "kg"], "role": "aside", "reason": "units"}
    assert [shown[k] for k in ("header", "lines", "separator", "decimal")] == [[3], "5-7", ";", ","]


@pytest.mark.parametrize(
    ("content", "role"), [(LONG + "b,1,5\n", "header"), ('g,y\n"a,1\n', "unread")]
)
def test_a_preview_goes_as_far_as_a_refusal(content, role, saved):
    shown = preview(saved(content), Dialect(), 10)
    assert shown["error"]
    assert shown["rows"][0]["role"] == role
