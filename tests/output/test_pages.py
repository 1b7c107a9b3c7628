"""Tables on pages: read back by other libraries, or compiled by pdfLaTeX."""

import re
import shutil
import subprocess
import sys

import docx
import openpyxl
import polars as pl
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

import groupwise as gw
from groupwise.findings import Findings, Origin, Section
from groupwise.findings.tables import Table
from groupwise.output.display import display
from groupwise.output.latex_text import escaped
from groupwise.output.result import Result
from groupwise.request.record import Record
from tests.support import layout, on_example

TABLE = on_example(gw.tabulate, "wheat")


def test_letters_are_raised_wherever_they_can_be(tmp_path):
    for extension in ("docx", "xlsx", "html", "tex"):
        TABLE.save(tmp_path / f"a.{extension}")
    runs = docx.Document(tmp_path / "a.docx").tables[0].cell(4, 1).paragraphs[0].runs
    assert [(r.text, r.font.superscript) for r in runs] == [("28.38 ± 0.66", None), (" b", True)]
    number, letters = openpyxl.load_workbook(tmp_path / "a.xlsx", rich_text=True)["means"][
        "B5"
    ].value
    assert (str(number), letters.text) == ("28.38 ± 0.66", " b")
    assert letters.font.vertAlign == "superscript"
    assert re.search("28.38 ± 0.66<sup[^>]*> b</sup>", (tmp_path / "a.html").read_text("utf-8"))
    assert r"\textsuperscript{b}" in (tmp_path / "a.tex").read_text("utf-8")


def test_no_word_is_wider_than_its_cell_in_word(tmp_path):
    """Oracle: Matplotlib's measure of DejaVu Sans, which is wider than Word's own fonts."""
    frame = layout(0, 2, a=2, b=2).with_columns(
        pl.col("a") + " with a long description",
        **{f"Trait{n}": pl.col("y") * 1e5 for n in range(2)},
    )
    result = gw.compare(frame, "Trait0 + Trait1 ~ a * b", factor="a", within="b")
    Result(Findings("", result._findings.tables), Origin(Record(""))).save(tmp_path / "a.docx")
    for table in docx.Document(tmp_path / "a.docx").tables:
        assert sum(column.width.inches for column in table.columns) <= 6.51
        for cell in (cell for row in table.rows[:2] for cell in row.cells):
            (run,) = cell.paragraphs[0].runs
            font = FontProperties(family="DejaVu Sans", weight="bold" if run.bold else "normal")
            font.set_size(run.font.size.pt)
            for word in run.text.split():
                width = text_to_path.get_text_width_height_descent(word, font, False)[0]
                assert width <= cell.width.pt - 7.9, word


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("β", r"\ensuremath{\beta}"),
        ("µ", r"\ensuremath{\mu}"),
        ("CO₂", r"CO\textsubscript{2}"),
        ("≥", r"\ensuremath{{\geq}}"),
        ("č", r"\v{c}"),
        ("e\u0301", "é"),
        ("对", r"\groupwisechar{5BF9}{对}"),
        ("a---b", "a-{}-{}-b"),
    ],
)
def test_characters_become_commands_or_their_codes(text, latex):
    assert escaped(text) == latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdfLaTeX is not installed")
def test_any_character_compiles_with_pdflatex(tmp_path):
    codes = [*range(0x20, 0x460), *range(0x1E00, 0x2300), 0x5BF9, 0xFB01, 0xFF05, 0x1F331]
    lines = [" ".join(map(chr, codes[at : at + 20])) for at in range(0, len(codes), 20)]
    sections = [Section("", [*lines, *TABLE._findings.sections[0].parts])]
    Result(Findings("β ≥ ₂", {}, sections=sections), Origin(Record(""))).save(tmp_path / "a.tex")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300)
    assert run.returncode == 0, run.stdout[-600:]
    assert b"Missing character" not in (tmp_path / "a.log").read_bytes()
    assert "stands for a character" in (tmp_path / "a.tex").read_text("utf-8")


def test_a_table_is_printed_as_it_asks_and_stored_as_it_is():
    table = Table.of("", level="a", mean=1, se=2, back_mean=3)
    asked = table.shown_as(["back_mean", "mean"], {"mean": "Log mean"}, ["se"]).led_by({"y": "1"})
    assert display(asked, None).header == ["y", "Level", "Back mean", "Log mean"]
    assert list(asked.columns) == ["y", "level", "mean", "se", "back_mean"]


def test_each_response_has_its_own_decimals():
    table = Table.of("", mean=[0.0123, 0.0456, 5000, 7000]).led_by({"response": list("aabb")})
    assert [mean for _, mean in display(table, None).rows] == ["0.0123", "0.0456", "5000", "7000"]


def test_a_leading_figure_stands_beside_its_sentences_and_after_them_in_word(tmp_path):
    section = Section("Answer", [TABLE._findings.charts["bars"], "They differ."], lead=True)
    result = Result(Findings("", {}, sections=[section]), Origin(Record("")))
    assert re.search(r'(?s)class="beside">.*They differ.*<img', result._render("html"))
    result.save(tmp_path / "a.docx")
    texts = [paragraph.text for paragraph in docx.Document(tmp_path / "a.docx").paragraphs]
    assert texts[-3] == "They differ."
    assert texts[-1].startswith("Bars show")


def test_a_page_with_figures_does_not_load_matplotlib():
    code = (
        "import sys, groupwise as gw; r = gw.compare(gw.example('wheat'), 'yield ~ strain'); "
        "print('<img' in r._render('html'), 'matplotlib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True False"
