"""Each format is read back by another library, or by its own rules."""

import csv
import json
import re
from pathlib import Path

import docx
import openpyxl
import polars as pl
import pytest

import groupwise as gw
from groupwise.examples import example_path
from groupwise.findings.numbers import p_text
from groupwise.request.options import EXTENSIONS
from tests.support import layout, on_example, refused, rows

LEVELS = ["<script>alert(1)</script>", "=1+1", "$x^2$ & a_b 5%", "[bold]\x1b[31m", "a|b"]
AWKWARD = gw.compare({"<b>g": LEVELS * 2, "y": [1, 2, 3, 5, 8, 2, 4, 4, 7, 9]}, "y ~ `<b>g`")


def written(result, path):
    result.save(path)
    return path.read_text("utf-8")


@pytest.mark.parametrize(
    "make",
    [
        lambda: gw.report(layout(a=3, block=3), "y ~ a | block"),
        lambda: on_example(gw.anova, "alfalfa", method="range"),
        lambda: gw.median_polish(
            layout(a=3, b=3).with_columns(y=pl.int_range(9) // 8), "y ~ a + b"
        ),
        lambda: gw.power(3, 4, ratio=1),
    ],
    ids=["report", "ranges", "null table", "power"],
)
def test_results_save_in_every_format(make, tmp_path):
    result = make()
    for extension in EXTENSIONS:
        result.save(tmp_path / f"out.{extension}")
    assert len([path for path in tmp_path.iterdir() if path.stat().st_size]) == len(EXTENSIONS)
    assert json.loads((tmp_path / "out.json").read_text()) == result.to_dict()
    assert "<table>" in result._repr_html_()


def test_text_stays_text_in_html_and_the_terminal(tmp_path):
    for page in (written(AWKWARD, tmp_path / "a.html"), AWKWARD._repr_html_()):
        assert "&lt;script&gt;" in page
        assert not re.search("<script|<b>", page)
    assert r"[bold]\x1b[31m" in str(AWKWARD)
    assert "\x1b" not in str(AWKWARD)


def test_text_stays_text_in_markdown_and_latex(tmp_path):
    markdown, latex = written(AWKWARD, tmp_path / "a.md"), written(AWKWARD, tmp_path / "a.tex")
    assert all(text in markdown for text in (r"| a\|b |", "&lt;script>", r"a\_b"))
    assert r"\$x\textasciicircum{}2\$ \& a\_b 5\%" in latex


def test_csv_has_full_precision_and_no_live_formula(tmp_path):
    found = list(csv.DictReader(written(AWKWARD, tmp_path / "a.csv").splitlines()))
    assert "'=1+1" in [line["level"] for line in found]
    assert [float(line["se"]) for line in found] == [r["se"] for r in rows(AWKWARD)]


def test_excel_has_a_sheet_for_each_table_with_numbers_as_numbers(tmp_path):
    AWKWARD.save(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Answer", *AWKWARD.tables, "notes"]
    cells = {level.value: (level.data_type, mean.value) for level, _, mean, *_ in book["groups"]}
    assert cells["=1+1"] == ("s", pytest.approx(3))


def test_word_has_real_tables_and_described_figures(tmp_path):
    AWKWARD.save(tmp_path / "a.docx")
    word = docx.Document(tmp_path / "a.docx")
    assert LEVELS[0] in [cell.text for cell in word.tables[0].columns[0].cells]
    assert "share a letter" in word.inline_shapes[0]._inline.docPr.get("descr")


def test_plots_take_no_name_for_mathematics(tmp_path):
    assert "$x^2$ &amp; a_b 5%" in written(AWKWARD, tmp_path / "a.svg")


def test_wide_tables_and_wide_letters_fit_the_terminal():
    levels = ["\u5bf9\u7167" * 30, "a long name " * 12, "b"]
    shown = str(gw.compare({"g": levels * 2, "y": [1, 2, 3, 5, 8, 2]}, "log(y) ~ g"))
    assert (
        max(len(line) + len(re.findall("[\u5bf9\u7167]", line)) for line in shown.splitlines())
        <= 80
    )


@pytest.mark.parametrize(
    ("p", "text"),
    [
        (0.5, "0.500"),
        (0.04996, "0.04996"),
        (0.0012, "0.0012"),
        (3e-9, "3.0e-9"),
        (0, "<1e-300"),
        (1, ">0.999"),
    ],
)
def test_a_p_value_is_never_rounded_to_zero_or_onto_a_level(p, text):
    assert p_text(p) == text


def test_an_input_is_never_written_over(tmp_path, monkeypatch):
    path, content = tmp_path / "wheat.csv", example_path("wheat").read_bytes()
    path.write_bytes(content)
    monkeypatch.chdir(tmp_path)
    results = [gw.anova(data, "yield ~ strain") for data in ("wheat.csv", gw.read(path).head(12))]
    monkeypatch.chdir(tmp_path.parent)
    for result in results:
        with refused("never written over"):
            result.save(path)
    assert path.read_bytes() == content


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    (tmp_path / "a.txt").write_text("old")

    def disk_full(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", disk_full)
    with refused("No space left"):
        AWKWARD.save(tmp_path / "a.txt")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_unknown_extension_lists_the_formats(tmp_path):
    with refused(r"\.docx"):
        AWKWARD.save(tmp_path / "a.doc")


def test_an_earlier_page_is_not_taken_for_the_data(tmp_path):
    data, formula = gw.example("cowpea").clone(), "yield ~ variety * spacing | block"
    gw.tabulate(data, formula, factor="variety", within="spacing").save(tmp_path / "a.html")
    gw.anova(data, formula).save(tmp_path / "a.html")
    assert "Residual" in (tmp_path / "a.html").read_text("utf-8")
