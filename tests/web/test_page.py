"""The page in real Chromium, used as a person would. Oracle: the public function's own result."""

import os
import shlex

import docx
import openpyxl
import pytest
from playwright.sync_api import expect

import groupwise as gw
from groupwise import cli
from groupwise.examples import example_path
from groupwise.findings.calls import python_call
from groupwise.request.record import Record
from tests.web.browsing import (
    answer_of,
    downloaded,
    drop,
    formula_is,
    needs_browser,
    paste,
    press,
    role_of,
)
from tests.web.serving import messy_workbook, started

pytestmark = needs_browser


def test_pairs_get_their_t_test_and_a_margin(tab):
    page, formula = tab(), "pulse ~ time | subject"
    drop(page, "pulse.csv", example_path("pulse").read_bytes())
    expect(page.locator("#formula")).not_to_have_value("")
    page.fill("#formula", formula)
    page.click("#options > summary")
    page.fill("#option-margin", "5")
    press(page, "Make the report")
    expected = answer_of(gw.report(gw.example("pulse"), formula, margin=5))
    assert "paired t test" in expected
    expect(page.locator("article")).to_contain_text(expected)


def test_from_a_messy_workbook_to_word_with_two_clicks(tab, tmp_path, monkeypatch, capsys):
    page, path = tab(), messy_workbook(tmp_path / "north field.xlsx")
    drop(page, path.name, path.read_bytes())
    formula = "`Yield (lb)` ~ Strain | Block"
    formula_is(page, formula)
    expect(page.locator("tr.aside")).to_contain_text(["north field", "Total"])
    press(page, "Make the report")
    expected = gw.report(gw.read(path), formula)
    expect(page.locator("article")).to_contain_text(answer_of(expected))
    expect(page.locator("article")).to_contain_text("34.42")  # Snedecor's mean of strain A
    word = downloaded(page, "Word")
    assert word.suggested_filename == "north field-report.docx"
    paragraphs = [each.text for each in docx.Document(str(word.path())).paragraphs]
    assert 'groupwise report "north field.xlsx"' in "\n".join(paragraphs)
    assert answer_of(expected) in "\n".join(paragraphs)

    monkeypatch.chdir(tmp_path)
    names = {}
    exec(page.inner_text("#python"), names)
    assert names["result"].to_dict() == expected.to_dict()
    cli.run(shlex.split(page.inner_text("#command"))[1:])
    assert "34.42" in capsys.readouterr().out


def test_a_remedy_is_a_button_and_downloads_follow_it(tab, tmp_path):
    page, path = tab(), messy_workbook(tmp_path / "slip.xlsx", first=323)  # for 32.3
    data = gw.read(path, sheet="Harvest")
    notes = gw.report(data, "`Yield (lb)` ~ Strain | Block").notes
    remedy = next(note.remedy for note in notes if note.remedy)
    drop(page, path.name, path.read_bytes())
    press(page, "Make the report")
    press(page, "Analyse again with")
    expected = gw.report(data, remedy.formula, **remedy.options)
    expect(page.locator("#python")).to_contain_text(python_call(Record("report", **remedy)))
    formula_is(page, remedy.formula)
    paragraphs = docx.Document(str(downloaded(page, "Word").path())).paragraphs
    assert answer_of(expected) in "\n".join(each.text for each in paragraphs)
    downloaded(page, "Excel").save_as(tmp_path / "report.xlsx")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    head, first = list(book["tests"].values)[:2]
    assert first[head.index("p")] == pytest.approx(expected.tables["tests"]["p"][0])
    assert downloaded(page, "SVG").path().read_text("utf-8").count("<svg") == 1
    page.wait_for_function("() => document.querySelector('.plot img').naturalWidth > 0")


def test_nothing_is_analysed_until_the_question_is_answered_by_keyboard_on_a_phone(tab):
    page = tab()
    page.set_viewport_size({"width": 360, "height": 700})
    page.set_input_files("#file", example_path("cowpea"))
    page.locator("#formula").press("Enter")
    expect(page.locator(".question #error")).to_contain_text("Answer this first")
    expect(page.locator("#outcome")).to_be_hidden()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")  # at once: it must wait for the formula that follows the answer
    expect(page.locator(".subtitle")).to_contain_text("Error(block / variety)")
    expect(page.locator("#step-3")).to_be_focused()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_errors_stand_beside_their_causes_and_lose_no_choice(tab):
    page = tab()
    page.set_input_files("#file", example_path("wheat"))
    block = role_of(page, "block")
    block.select_option("Not used")
    formula_is(page, "yield ~ strain")
    page.get_by_text("More options").click()
    page.fill("#option-alpha", "5")
    press(page, "Make the report")
    expect(page.locator("#option-alpha + #error")).to_contain_text("between 0 and 1")
    page.fill("#option-alpha", "0,1")
    page.keyboard.press("Tab")
    page.fill("#formula", "yield ~ strian")
    press(page, "Make the report")
    expect(page.locator("#formula + #error")).to_contain_text("Did you mean 'strain'")

    drop(page, "broken.xlsx", b"PK\x03\x04 and no more")
    expect(page.locator("#drop #error")).to_contain_text("broken.xlsx")
    page.fill("#read-header", "999")
    page.keyboard.press("Enter")
    expect(page.locator("#reading #error")).to_be_visible()
    page.fill("#read-header", "1")
    page.keyboard.press("Enter")
    expect(page.locator("#error")).to_have_count(0)
    formula_is(page, "yield ~ strian")
    expect(block).to_have_value("unused")
    expect(page.locator("#option-alpha")).to_have_value("0.1")


def test_the_decimal_mark_can_be_corrected(tab):
    page = tab()
    paste(page, "sort\tmass\nA\t1,250\nA\t1,310\nB\t2,100\nB\t2,400\n")
    press(page, "Make the report")
    expect(page.locator("#error")).to_contain_text("ambiguous")
    page.get_by_label("Decimal mark").select_option(",")
    page.get_by_label("Table for a paper").check()
    press(page, "Make the report")
    expect(page.locator("article")).to_contain_text("1.28")


def test_an_encoding_can_be_named_after_a_refusal(tab):
    page = tab()
    drop(page, "rice.csv", "品種,収量\nあ、,1.5\nあ、,2.5\nい,4\nい,5.5\n".encode("shift_jis"))
    expect(page.locator("#reading-error")).to_contain_text("\u201cEncoding\u201d")
    page.fill("#read-encoding", "shift_jis")
    page.keyboard.press("Tab")
    formula_is(page, "収量 ~ 品種")


def test_hidden_rows_can_be_skipped_as_their_note_says(tab, tmp_path):
    page, path = tab(), messy_workbook(tmp_path / "hidden.xlsx")
    book = openpyxl.load_workbook(path)
    book["Harvest"].row_dimensions[6].hidden = True
    book.save(path)
    drop(page, path.name, path.read_bytes())
    page.select_option("#read-hidden", "skip")
    expect(page.locator(".file")).to_contain_text("19 rows")
    press(page, "Make the report")
    expect(page.locator("#python")).to_contain_text("hidden='skip'")


def test_names_and_cells_stay_text(tab):
    page, name, cell = tab(), "<img src=x>", "<b>{{7*7}}</b>"
    lines = [f"{level},{value}" for level in (cell, "B") for value in (1.5, 2.25, 4.75)]
    drop(page, "<i>.csv", "\n".join([f"{name},y", *lines]).encode())
    formula_is(page, f"y ~ `{name}`")
    page.get_by_label("Table for a paper").check()
    press(page, "Make the report")
    for part in ("#table", "#columns", "article"):
        expect(page.locator(part)).to_contain_text(name)
        expect(page.locator(part)).to_contain_text(cell)
    expect(page.locator("b, i, img[src=x]")).to_have_count(0)


def test_a_gauge_study_asks_whether_the_parts_were_shared(tab):
    page = tab()
    page.get_by_text("Try an example").click()
    press(page, "bore-gauge")
    expect(page.get_by_label("Gauge study")).to_be_checked()
    page.get_by_label("No: each had their own").check()
    formula_is(page, "bore ~ operator / part")
    page.get_by_label("Yes", exact=True).check()
    press(page, "Make the report")
    expect(page.locator("#python")).to_contain_text("gauge(data, 'bore ~ part * operator')")


HELD = """
import ctypes, functools, groupwise
real = groupwise.tabulate

@functools.wraps(real)
def held(data, formula, **options):
    if "strain" in formula:  # waits at a pipe, and stops all threads, as LAPACK can
        ctypes.PyDLL(None).open({gate!r}.encode(), 0)
    return real(data, formula, **options)

groupwise.api.BY_NAME["tabulate"] = held
"""


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="Needs a named pipe")
def test_two_tabs_keep_their_data_and_a_long_analysis_holds_up_nothing_and_can_be_stopped(
    tab, tmp_path
):
    gate = tmp_path / "gate"
    os.mkfifo(gate)
    before = HELD.format(gate=str(gate))
    with started(tmp_path, str(example_path("wheat")), before=before) as server:
        slow, quick = tab(server.address), tab(server.address)
        quick.set_input_files("#file", example_path("doughnuts"))
        formula_is(quick, "absorbed ~ fat")
        for page in (slow, quick):
            page.get_by_label("Table for a paper").check()
            page.click("#make")
        expect(quick.locator(".subtitle")).to_contain_text("absorbed ~ fat")
        expect(slow.locator("#progress")).to_contain_text("Making the report")
        expect(slow.locator("#outcome")).to_be_hidden()
        slow.click("#stop")
        expect(slow.locator("#error")).to_contain_text("stopped")
        with pytest.raises(OSError, match="No such device"):  # nothing waits at the pipe any more
            os.open(gate, os.O_WRONLY | os.O_NONBLOCK)
        slow.click("#make")
        gate.write_text("")
        expect(slow.locator(".subtitle")).to_contain_text("yield ~ strain | block")
