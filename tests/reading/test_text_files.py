"""Text files as people save them. Oracle: the clean file's result."""

import gzip
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import groupwise as gw
from tests.support import assert_same_tables, column, notes, refused

ROWS = [
    ("Ni\u00f1o", "1234.5"),
    ("Ni\u00f1o", "-2.25"),
    ("Ni\u00f1o", "3"),
    ("b", "4.5"),
    ("b", "0.125"),
    ("b", "6"),
]
CLEAN = gw.describe({"g": [g for g, _ in ROWS], "y": [float(y) for _, y in ROWS]}, "y ~ g")


def table(line="{g},{y}", header="g,y", number=str):
    lines = (line.format(g=g, y=number(y), n=at) for at, (g, y) in enumerate(ROWS, start=1))
    return "\n".join([header, *lines, ""])


def comma(y):
    return y.replace(".", ",")


PLAIN = table()
LINES = PLAIN.splitlines(keepends=True)
GAP = "".join(LINES[:4]) + "{}" + "".join(LINES[4:])
FORMS = {
    "utf-8 mark": (PLAIN.encode("utf-8-sig"), None),
    "utf-16": (PLAIN.encode("utf-16"), None),
    "utf-16 unmarked": (PLAIN.encode("utf-16-le"), "encoding"),
    "windows": (PLAIN.replace("\n", "\r\n").encode("cp1252"), "encoding"),
    "mac": (PLAIN.replace("\n", "\r").encode("mac-roman"), "encoding"),
    "gzip": (gzip.compress(PLAIN.encode(), mtime=0), None),
    "tabs": (PLAIN.replace(",", "\t"), "separator"),
    "bars": (PLAIN.replace(",", "|"), "separator"),
    "sep line": ("sep=;\n" + PLAIN.replace(",", ";"), None),
    "aligned": (table("{g:<8}{y:>8}", "g              y"), "separator"),
    "aligned, decimal commas": (
        table("{n}   {g:<8}{y:>8}", "n   g              y", comma),
        "decimal-comma",
    ),
    "markdown": (table("| {g} | {y} |", "| g | y |\n|---|--:|"), "skipped"),
    "R write.csv": (table('"{n}","{g}",{y}', '"","g","y"'), None),
    "R write.table": (table('"{n}" "{g}" {n} {y}', '"g" "rep" "y"'), "row-names"),
    "R write.table, tabs": (table("{n}\t{g}\t{y}", "g\ty"), "row-names"),
    "NumPy header": (table(header="# g,y"), None),
    "decimal commas": (table("{g};{y}", "g;y", comma), "decimal-comma"),
    "quoted decimal commas": (table('{g},"{y}"', number=comma), "decimal-comma"),
    "thousands": (PLAIN.replace("1234.5", '"1,234.5"'), "thousands"),
    "points in thousands": (table("{g};{y}", "g;y", comma).replace("1234", "1.234"), "thousands"),
    "hard spaces": (table("{g}\u00a0,\u00a0{y}").replace("1234", "1\u202f234"), "thousands"),
    "unicode minus": (PLAIN.replace("-", "\u2212"), None),
    "per cent": (table("{g},{y} %"), "percent"),
    "title": ("Trial 7, north field\n\n" + PLAIN, "skipped"),
    "comments": ('# 5" pots\n' + GAP.format("# second day\n"), "skipped"),
    "units": (table(header="g,y\n,t/ha"), "skipped"),
    "units with a label": (table(header="g,y\nname,(kg)"), "skipped"),
    "empty rows and columns": ("\n,,,\n" + table(",{g},,{y}\n", ",g,,y"), None),
    "repeated header": (GAP.format("\ufeffg,y\n"), "skipped"),
    "repeated units": (GAP.format("g,y\n-,kg\n").replace("y\nN", "y\n-,kg\nN"), "skipped"),
    "footnotes": (PLAIN + "\n* dried at 60 C\nSource: Smith et al., 2020\n", "skipped"),
    "statistics below": (PLAIN + "\nLSD (5%),1.2\nCV (%),12.5\n", "skipped"),
    "grand total": (PLAIN + "Total,1245.875\n", "skipped"),
    "second table": (PLAIN + "\nMeans\nNi\u00f1o,411.75\nb,3.54\n", "skipped"),
    "case and spaces": (table(header=" G , Y"), "column-name"),
    "note over two lines": (
        table("{g},{y},", "g,y,note").replace("3,", '3,"wet\nplots 3, 4"'),
        None,
    ),
    "merged cells": ("g,y\nNi\u00f1o,1234.5\n,-2.25\n,3\nb,4.5\n,0.125\n,6\n", "filled-down"),
    "merged, with a total": (
        "g,y\nNi\u00f1o,1234.5\n,-2.25\n,3\nb,4.5\n,0.125\n,6\n,1245.875\n",
        "skipped",
    ),
    "missing codes": (GAP.format("b,NA\nb,\nb,#N/A\nb,.\nb,-\nb,N/A\n,7\n"), "missing"),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result_and_says_what_it_did(form, saved):
    content, code = FORMS[form]
    result = gw.describe(saved(content), "y ~ g")
    assert_same_tables(result, CLEAN)
    assert code is None or code in notes(result)


@pytest.mark.parametrize("form", sorted(FORMS.keys() - {"NumPy header"}))
def test_a_frame_from_read_means_the_same_without_its_file(form, saved):
    frame = gw.read(saved(FORMS[form][0]))
    assert_same_tables(gw.describe(frame.clone(), "y ~ g"), CLEAN)


@pytest.mark.parametrize("first", ["12%", "\u22121.5", "1.5E-03", "1'234.5", "\u22640.5"])
def test_a_first_row_of_numbers_is_never_taken_for_units(first, saved):
    rest = "".join(f"b;{y}{'%' * ('%' in first)}\n" for y in (1.5, 2.5, 4))
    assert column(gw.describe(saved(f"g;y\nControl;{first}\n{rest}"), "y ~ g"), "n") == [3, 1]


def test_levels_stay_as_typed_and_sort_naturally(saved):
    levels = ["0", "01", "1", "1.1", "1.10", "4", "12", "NA", "None", "T2", "t2", "T10", "x-1, y"]
    result = gw.describe(
        saved("g,y\n" + "".join(f'"{g}",{len(g)}\n' for g in levels[::-1] * 2)), "y ~ g"
    )
    assert column(result, "g") == levels
    assert "'T2' and 't2'" in notes(result)["level-case"]


def test_notes_give_the_files_own_lines(saved):
    found = gw.describe(saved("Title\n\ng,y\n,kg\na,1\n\na,\nb,3\nb,5\n"), "y ~ g").notes
    messages = " ".join(note.message for note in found)
    assert all(words in messages for words in ("line 1 (above", "line 4 (units", "(line 7)"))


def test_a_non_detect_with_a_decimal_comma(saved):
    result = gw.kruskal(saved("g;y\na;< 0,5\na;0,7\nb;1,5\nb;2\n"), "y ~ g")
    assert "<0.5" in notes(result)["non-detects"]


@pytest.mark.parametrize(
    "content",
    [
        "g,y\nA,1\nA,2\nA Total,3\nB,3\nB,4\n",
        "g,rep,y\nA,1,1\nA,2,2\nA,Mean,1.5\nB,1,3\nB,2,4\nB,Mean,3.5\n",
    ],
)
def test_totals_in_a_long_table_are_pointed_out(content, saved):
    assert "summary-level" in notes(gw.describe(saved(content), "y ~ g"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("g,y\n", "no data below its header"),
        ('g,y\na,"1,234"\na,"2,345"\nb,"3,456"\n', "ambiguous.*'1,234' in line 2.*'decimal'"),
        ("g;y\na;1.234\na;987\nb;3.456\n", "ambiguous"),
        ("g;plot;ph;y\na;1.1;6,5;1.234\nb;1.2;6,7;987\n", "ambiguous"),
        ("g;y\na;1.5\na;2,5\nb;3\n", "mixes decimal points"),
        ("g,y\na,1,5\na,2,5\nb,3,5\n", "Line 2 has 3 fields"),
        ("g,y\na,5%\na,0.2\nb,3%\n", "per cent"),
        ("g,y\na,1\na,lost\nb,3\n", "'y'.*'lost' in line 3"),
        ("g,y\nControl,ND\na,1\na,2\nb,3\n", "'ND' in line 2"),
        ("g,y\na,1\na,inf\nb,3\n", "'y'.*inf in line 3"),
        ("g,y,y\na,1,2\nb,3,4\n", "duplicated"),
        ('g,y\n"a,1\na,2\nb,3\n', "quotation mark in line 2"),
        ("g,y\nA,1\n,2\n,2.5\nB,3\nB,5\n,6\n,6.5\nA,7\n,8\n", "merged cells"),
        ("A,B,C\n1,2,3\n4,5,7\n", "--wide g"),
        (PLAIN.encode() + b"\xe9,1\n", "line 8 has a byte from another encoding"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, "not text"),
        (b"PAR1 and no more", "Parquet file is damaged"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(content, words, saved):
    with refused(words):
        gw.describe(saved(content), "y ~ g")


def test_a_missing_file_gets_the_nearest_name(saved):
    with refused("not found", "Did you mean 'data.csv'"):
        gw.anova(saved(PLAIN).with_name("dta.csv"), "y ~ g")


def test_options_settle_what_is_ambiguous(saved):
    path = saved("g:y\n\u0161:1.234\n\u0161:-999\nb:2.000\nb:n.d.\n".encode("cp1250"))
    options = {"separator": ":", "encoding": "cp1250", "missing": [-999, "n.d."]}
    for mark, means in [(".", [2, 1.234]), (",", [2000, 1234])]:
        result = gw.describe(gw.read(path, decimal=mark, **options), "y ~ g")
        assert (column(result, "g"), column(result, "mean")) == (["b", "\u0161"], means)
        assert "lines 3 and 5" in notes(result)["missing"]


def test_read_keeps_as_text_what_numbers_would_lose(saved):
    frame = gw.read(
        saved("Site:;North;2023;x\ng;h;y;z\n1,1;01;<=5;1.234\n1,10;1;7;n.d.\n1,1;1;8;2,5\n")
    )
    assert frame.columns == ["g", "h", "y", "z"]
    assert frame.rows()[:2] == [("1,1", "01", "<=5", "1234"), ("1,10", "1", "7", "n.d.")]


PIECES = [
    *'gy,,;\t |\n\n\n\r"#<%-.0123456789ab',
    "g,y\n",
    "a,1\n",
    "b,2.5\n",
    "Total",
    "\u00a0",
    "1e999",
]
STARTS = [
    b"",
    b"g,y\n",
    b"g y\n",
    b"\xff\xfe",
    b"PK\x03\x04",
    b"PAR1",
    b"\x1f\x8b",
    b"\xd0\xcf\x11\xe0",
]


@settings(max_examples=1200)
@given(
    start=st.sampled_from(STARTS),
    rest=st.binary()
    | st.lists(st.sampled_from(PIECES), min_size=8, max_size=60).map(lambda p: "".join(p).encode()),
    wide=st.sampled_from([None, "g"]),
)
def test_any_bytes_give_a_result_or_a_refusal(start, rest, wide, tmp_path):
    path = tmp_path / "any.csv"
    path.write_bytes(start + rest)
    with suppress(gw.GroupwiseError):
        assert gw.describe(path, "y ~ g", wide=wide).to_dict()["n"] > 0
    with suppress(gw.GroupwiseError):
        assert gw.read(path).height > 0


def test_ditto_marks_swallow_no_row(tmp_path):
    (path := tmp_path / "ditto.csv").write_text('g,y\nA,2.5\n",2.7\n",2.8\nB,3.5\n",3.9\n",4.1\n')
    with pytest.raises(gw.GroupwiseError, match="quotation mark in line 3"):
        gw.read(path)


def test_tabs_that_line_up_a_table_raise_a_doubt(tmp_path):
    lines = ["g\t\ty\tz", "A\t\t1.2\t3", "Untreated\t1.3\t4", "A\t\t1.5\t4", "Untreated\t1.4\t5"]
    (path := tmp_path / "tabs.txt").write_text("\n".join(lines))
    assert "lines 3 and 5" in notes(gw.describe(path, "y ~ g"))["short-row"]
