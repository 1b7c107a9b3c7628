"""Plans, field books, series and curves on the page. Oracle: the public functions."""

import openpyxl
from playwright.sync_api import expect

import groupwise as gw
from groupwise.examples import example_path
from tests.web.browsing import (
    answer_of,
    choose,
    downloaded,
    enter,
    formula_is,
    idle,
    needs_browser,
    press,
)

pytestmark = needs_browser


def tick(page, role, name):
    page.get_by_role(role, name=name).first.check()
    idle(page)


def test_a_trial_is_planned_and_its_book_analysed_with_no_question(tab, tmp_path):
    page, path = tab(), tmp_path / "book.xlsx"
    press(page, "Plan a trial")
    enter(page, "#treatments", "water: dry, wet\nvariety: A, B, C")
    page.select_option("#option-design", "split-plot")
    idle(page)
    enter(page, "#option-replicates", "4")
    press(page, "Make the plan")
    downloaded(page, "Field book").save_as(path)
    book = openpyxl.load_workbook(path)
    header, *plots = book.worksheets[0].iter_rows()
    for at, plot in enumerate(plots):
        plot[[cell.value for cell in header].index("y")].value = 10 + at * at % 11
    book.save(path)
    choose(page, path)
    press(page, "Make the report")
    expect(page.locator("#report")).to_contain_text(answer_of(gw.run(path)))


def test_a_series_takes_its_checks_from_a_list(tab):
    page, formula = tab(), "yield ~ variety | rep"
    choose(page, example_path("series"))
    tick(page, "radio", "Series of trials")
    formula_is(page, formula)
    tick(page, "checkbox", "Alder")
    press(page, "Make the report")
    wanted = gw.multisite(gw.example("series"), formula, across=["site", "year"], checks="Alder")
    expect(page.locator("#report")).to_contain_text(answer_of(wanted))


def test_a_curve_keeps_the_blocks_and_is_saved(tab, tmp_path):
    page = tab()
    choose(page, example_path("herbicides"))
    tick(page, "radio", "Dose-response curve")
    tick(page, "radio", "Every combination had its own plot")
    press(page, "Make the report")
    wanted = gw.curve(gw.example("herbicides"), "biomass ~ product * dose | block", dose="dose")
    expect(page.locator("#report")).to_contain_text(answer_of(wanted))
    downloaded(page, "Save the analysis").save_as(tmp_path / "curve.toml")
    again = gw.run(tmp_path / "curve.toml", example_path("herbicides"))
    assert again.to_dict()["tables"] == wanted.to_dict()["tables"]
