"""The page never loses work. Oracle: the public functions, and the screen before each step."""

import os
import random
import tomllib
from pathlib import Path

import docx
import openpyxl
import pytest
from playwright.sync_api import expect

import groupwise as gw
from groupwise.examples import example_path
from tests.web.browsing import (
    answer_of,
    back,
    choose,
    downloaded,
    drop,
    enter,
    formula_is,
    idle,
    needs_browser,
    paste,
    press,
    role_of,
    set_role,
)
from tests.web.serving import messy_workbook, started

pytestmark = needs_browser
PIGS, WHEAT = example_path("pigs"), example_path("wheat")
SAVED = Path(__file__).parents[1] / "request" / "saved"
#: What each control holds, and the report's words.
SCREEN = """() => [
    ...[...document.querySelectorAll("#work :is(input, select, textarea)")]
        .map((each) => [each.id, each.type === "checkbox" || each.type === "radio"
            ? each.checked : each.value]),
    document.querySelector("#report")?.textContent, Boolean(document.querySelector("#stale")),
]"""


def saved(page, folder):
    downloaded(page, "Save the analysis").save_as(folder / "saved.toml")
    return tomllib.loads((folder / "saved.toml").read_text("utf-8"))


def test_from_raw_rows_to_a_saved_analysis_and_back(tab, tmp_path):
    page = tab()
    choose(page, PIGS)
    enter(page, "#add-derive", "gain = after - before")
    enter(page, "#add-where", "year = 2023")
    page.click("#line-20 td:nth-child(4)")
    for column, role in {"before": "unused", "after": "unused", "pen": "block"}.items():
        set_role(page, column, role)
    page.get_by_label("Edit ration").click()
    page.get_by_label("barley", exact=True).uncheck()
    enter(page, "[aria-label='New name for std']", "Standard")
    press(page, "Move std up")
    press(page, "Move std up")
    page.select_option("#option-control", "Standard")
    formula_is(page, "gain ~ ration | pen")
    press(page, "Make the report")
    page.get_by_text("Size and labels").first.click()
    enter(page, "#figure-1-width", "85")
    enter(page, "#figure-1-ylabel", "Kilograms")
    assert "Kilograms" in downloaded(page, "SVG").path().read_text("utf-8")

    record = saved(page, tmp_path)
    assert record["prepare"] == {
        "recode": {"ration": {"std": "Standard"}},
        "derive": {"gain": "after - before"},
        "where": ["year = 2023", "ration != barley"],
        "omit": [20],
        "levels": {"ration": ["Standard", "barley", "lupin"]},
    }
    assert (record["figure"]["size"], record["data"]) == ([85], {"file": "pigs.csv"})
    answer = answer_of(gw.run(tmp_path / "saved.toml", PIGS))
    page.reload()
    expect(page.locator("#report")).to_contain_text(answer)

    other = tab()
    choose(other, tmp_path / "saved.toml")
    expect(other.locator("#awaited")).to_contain_text("pigs.csv")
    choose(other, PIGS)
    press(other, "Make the report")
    expect(other.locator("#report")).to_contain_text(answer)
    assert saved(other, tmp_path) == record


def test_a_remedy_stays_through_other_changes_and_can_be_undone(tab):
    page = tab()
    choose(page, PIGS)
    for column, role in {"before": "unused", "after": "response", "year": "unused"}.items():
        set_role(page, column, role)
    set_role(page, "pen", "unused")
    enter(page, "#formula", "log(after) ~ ration")
    set_role(page, "before", "response")
    set_role(page, "year", "by")
    page.get_by_label("Table for a paper").check()
    formula_is(page, "log(after) + before ~ ration")
    enter(page, "#formula", "log(after) ~ ration + covariate(before)")
    set_role(page, "pen", "block")
    press(page, "Make the report")
    expect(page.locator("#clash #error")).to_be_visible()
    back(page)
    expect(page.locator("#clash")).to_have_count(0)


def test_roles_outlast_corrections_and_a_corrected_file(tab, tmp_path):
    page, path = tab(), messy_workbook(tmp_path / "a.xlsx")
    choose(page, path)
    set_role(page, "Block", "unused")
    enter(page, "#read-lines", "4-18")
    for sheet in ("Read me", "Harvest"):
        page.select_option("#read-sheet", sheet)
        idle(page)
    choose(page, messy_workbook(tmp_path / "b.xlsx", first=33.3))
    formula_is(page, "`Yield (lb)` ~ Strain")
    press(page, "Make the report")
    screen = page.evaluate(SCREEN)
    paste(page, "Dear colleague,\nhere are the data.")
    expect(page.locator("#error")).to_contain_text("no table")
    openpyxl.Workbook().save(tmp_path / "empty.xlsx")
    choose(page, tmp_path / "empty.xlsx")
    expect(page.locator("#error")).to_contain_text("empty")
    assert page.evaluate(SCREEN) == screen


def test_two_sheets_of_data_are_a_question(tab, tmp_path):
    book, page = openpyxl.Workbook(), tab()
    for sheet, name in ((book.active, "wheat"), (book.create_sheet("Fats"), "doughnuts")):
        for cells in [gw.example(name).columns, *gw.example(name).rows()]:
            sheet.append(cells)
    book.save(tmp_path / "two.xlsx")
    choose(page, tmp_path / "two.xlsx")
    expect(page.locator("#which-sheet")).to_contain_text("absorbed")
    press(page, "Sheet")
    formula_is(page, "yield ~ strain | block")


def test_options_follow_the_design(tab):
    page = tab()
    choose(page, WHEAT)
    page.select_option("#option-control", "B")
    page.get_by_text("More options").click()
    enter(page, "#option-alpha", "10%")
    enter(page, "#option-value", "3")
    page.get_by_label("Edit strain").click()
    page.locator(".level").get_by_label("B", exact=True).uncheck()
    expect(page.locator("#notices")).to_contain_text("Control level")
    page.select_option("#option-test", label="Duncan's multiple range test")
    press(page, "Make the report")
    expect(page.locator("#notices")).to_contain_text("Value to test against")
    expect(page.locator("#python")).to_contain_text("alpha=0.1")


def test_a_failed_request_is_said_and_changes_nothing(tab):
    page = tab()
    choose(page, WHEAT)
    page.route("**/step", lambda route: route.abort())
    set_role(page, "block", "unused")
    expect(page.locator("#error")).to_contain_text("not done")
    expect(role_of(page, "block")).to_have_value("block")


def test_every_row_can_be_reached(tab):
    page = tab()
    lines = [f"g{at % 3},{at}.5" for at in range(20_000)]
    drop(page, "long.csv", "\n".join(["g,y", *lines]).encode()[:150_000].rpartition(b"\n")[0])
    enter(page, "#first-line", "7002")
    expect(page.locator("#line-7003")).to_contain_text("7001.5")


def test_cells_from_libreoffice_are_read_as_text_and_not_as_their_picture(tab):
    page = tab()
    page.evaluate(
        """() => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/html", "<table><tr><td>g</td></tr></table>");
            clipboardData.setData("text/plain", "g\\tmass\\nA\\t1,2\\nA\\t1\\nB\\t2\\nB\\t2,4\\n");
            clipboardData.items.add(new File(["x"], "image.png", {type: "image/png"}));
            const event = new ClipboardEvent("paste", {clipboardData, bubbles: true});
            document.body.dispatchEvent(event);
        }"""
    )
    formula_is(page, "mass ~ g")


def test_serve_opens_a_saved_analysis_and_follows_its_file(tab, tmp_path):
    for file in SAVED.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    with started(tmp_path, str(tmp_path / "version-1.toml")) as server:
        page = tab(server.address)
        press(page, "Make the report")
        expect(page.locator("#report")).to_contain_text(answer_of(gw.run(SAVED / "version-1.toml")))
        with (tmp_path / "pigs.csv").open("a") as file:
            file.write("2023,5,lupin,20.0,99.9\n")
        page.evaluate("dispatchEvent(new Event('focus'))")
        expect(page.locator("#line-32")).to_contain_text("99.9")
        expect(page.locator("#stale")).to_be_visible()


def _act(page, rng):
    def one(selector):
        found = page.locator(selector)
        return found.nth(rng.randrange(found.count())) if found.count() else None

    def click(selector):
        if control := one(selector):
            control.dispatch_event("click") if not control.is_visible() else control.click()

    page.evaluate("document.querySelectorAll('#design details').forEach((d) => d.open = true)")
    rng.choice(
        [
            lambda: one(".column > select").select_option(rng.choice(["unused", "block", "by"])),
            lambda: set_role(page, *rng.choice([("ration", "factor"), ("after", "response")])),
            lambda: click("#sheet input"),
            lambda: click(".level [type=checkbox]"),
            lambda: click(".level button"),
            lambda: click(".question input, #clash button, #steps button"),
            lambda: click("#analysis-report, #analysis-tabulate"),
            lambda: enter(page, "#add-derive", f"gain = after - before * {rng.randint(1, 3)}"),
            lambda: enter(page, "#formula", "log(after) ~ ration | pen"),
            lambda: enter(page, "#option-alpha", rng.choice(["10%", "0.01"])),
            *[lambda: page.click("#make")] * 3,
        ]
    )()
    idle(page)


def _tidy(page):
    """Give the roles and a formula that can be analysed, wherever the walk has led."""
    roles = {"ration": "factor", "after": "response", "year": "block", "pen": "unused"}
    for column, role in (roles | {"before": "unused"}).items():
        set_role(page, column, role)
    enter(page, "#formula", "after ~ ration | year + pen")


@pytest.mark.parametrize("seed", range(int(os.environ.get("GROUPWISE_WALKS", "1"))))
def test_a_random_walk(tab, tmp_path, seed):
    page, rng, reports = tab(), random.Random(seed), 0
    choose(page, PIGS)
    _tidy(page)
    for left in reversed(range(20)):
        if not left:
            _tidy(page)
        before, depth = page.evaluate(SCREEN), page.evaluate("history.state.depth")
        if left:
            _act(page, rng)
        else:
            press(page, "Make the report")
        if page.locator("#error").count():
            assert page.evaluate("history.state.depth") == depth
            page.reload()
            idle(page)
            assert page.evaluate(SCREEN) == before
        elif page.evaluate("history.state.depth") > depth:
            after = page.evaluate(SCREEN)
            back(page)
            assert page.evaluate(SCREEN) == before
            page.evaluate("history.forward()")
            page.wait_for_function(f"() => history.state.depth > {depth}")
            idle(page)
            assert page.evaluate(SCREEN) == after
        if page.locator("#downloads").count():
            assert saved(page, tmp_path)["formula"] == page.input_value("#formula")
            gw.run(tmp_path / "saved.toml", PIGS).save(tmp_path / "run.docx")
            ours, theirs = (
                [[cell.text for cell in table._cells] for table in docx.Document(str(path)).tables]
                for path in (downloaded(page, "Word").path(), tmp_path / "run.docx")
            )
            assert ours == theirs
            assert ours[0][-1] in " ".join(page.locator("#report").text_content().split())
            reports += 1
    assert reports or seed
