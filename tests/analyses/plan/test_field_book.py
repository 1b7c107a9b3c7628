"""The field book. Oracle: the analysis of the same plots, with its formula written by hand."""

from pathlib import Path

import polars as pl
import pytest

import groupwise as gw
from groupwise.analyses.running.rerun import field_book_record, result_of
from groupwise.api import BY_NAME
from groupwise.cli import run
from tests.books import Book
from tests.support import assert_same_tables, column, doubts, note, notes, refused, row

FORMULA = "y ~ variety | block"
KEPT = Path(__file__).parent / "books"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def assert_as(result, book, formula=FORMULA, analysis=gw.report, **options):
    assert result.to_dict()["formula"] == formula
    expected = analysis(book.columns, formula, **options)
    assert_same_tables(result, expected, 1e-6, without=["text", "line"])


@pytest.mark.parametrize(
    ("treatments", "options", "formula", "analysed"),
    [
        ({"a": 3}, {"design": "one-way", "control": 2}, "y ~ a", {"control": "A2"}),
        ({"a": 5}, {"design": "latin-square", "alpha": 0.1}, "y ~ a | row + col", {"alpha": 0.1}),
        (
            {"a": 2, "N (kg)": [0, 7.5]},
            {"design": "split-plot"},
            "y ~ a * `N (kg)` + Error(block / a)",
            {},
        ),
        ({"a": 2, "b": 3}, {"design": "strip-plot"}, "y ~ a * b + Error(block / (a + b))", {}),
        ({"a": 9}, {"design": "alpha", "replicates": 3}, "y ~ a + (1 | rep:block) | rep", {}),
        (
            {"a": 9},
            {"design": "row-column", "replicates": 4},
            "y ~ a + (1 | rep:row) + (1 | rep:col) | rep",
            {},
        ),
        ({"a": 10}, {"design": "augmented", "checks": ["X", "Y"]}, "y ~ a | block", {}),
        ({"a": 3}, {"difference": 2, "sigma": 1}, "y ~ a | block", {"test": "lsd"}),
    ],
)
def test_a_filled_book_is_analysed_as_planned(path, treatments, options, formula, analysed):
    book = Book(path, treatments, **options)
    assert_as(book.run(), book, formula, **analysed)


def test_a_series_goes_to_multisite_and_its_sites_may_be_renamed(path):
    book = Book(path, sites=3, checks=["Elm"]).change_all("site", lambda p: f"Farm {p['site']}")
    result = book.run()
    assert_as(result, book, analysis=gw.multisite, across="site", checks=["Elm"])
    assert "treatment-changed" not in notes(result)
    planned = row(book.plan, "series", term="variety")
    assert row(result, "tests", term="variety")["error_df"] == pytest.approx(planned["error_df"])


@pytest.mark.parametrize("extension", ["xlsx", "ods", "xls"])
def test_books_of_version_1_still_open(extension):
    """LibreOffice 7.4 saved these, sorted, with plot 5 lost and plot 2 changed.

    Oracle: R 4.2.2, drop1(lm(yield ~ factor(block) + variety), test = "F").
    """
    result = gw.run(KEPT / f"version-1.{extension}")
    assert row(result, "tests", term="variety")["statistic"] == pytest.approx(1.024202471)
    assert set(column(result, "versus", "pairs")) == {"007"}
    assert "plot 2 has" in notes(result)["treatment-changed"]
    assert "plot 5" in notes(result)["plots-lost"]


def test_sorting_losing_and_adding(path):
    book = Book(path).change_all("remark", lambda p: "lodged" if p["plot"] in (3, 20) else None)
    book.change(20, y=None).change(1, y=None).change_all("year", lambda p: 2024)
    book.change_all("entry", lambda p: ord(p["variety"][0])).change_all(
        "bag", lambda p: 99 + p["plot"]
    )
    book.keep(lambda plots: sorted(plots[:8] + plots[9:], key=lambda p: p["variety"]))
    book.keep(lambda plots: [dict(reversed(plot.items())) for plot in plots])
    book.sheet.title = "Harvest"
    book.file.create_sheet("Weather", 0).append(["rain", 12, 14])
    result = book.run()
    assert_as(result, book)
    assert "treatment-changed" not in notes(result)
    said = " ".join(each.message for each in result.notes if each.code == "column-added")
    assert all(f"'{name}' was not analysed" in said for name in ("year", "entry", "bag"))


def test_words_for_a_lost_plot(path):
    result = Book(path).change(3, y="Lost").change(20, y="*").run()
    assert result.to_dict()["n"] == 18
    assert "'lost' and '*'" in notes(result)["plots-lost"]


def test_responses_that_are_empty_renamed_or_new(path):
    book = Book(path, responses=["y", "z", "w"], filled=False).measure("y").measure("z")
    result = book.rename("y", "Yield (t/ha)").measure("height").run()
    assert_as(result, book, "z + `Yield (t/ha)` + height ~ variety | block")
    assert "'y' and 'w'" in notes(result)["not-measured"]


def test_the_analysis_follows_a_changed_treatment_and_says_so(path):
    book = Book(path)
    first, second = (plot["variety"] for plot in book.plots[:2])
    result = book.change(1, variety=second).change(2, variety=first).run()
    assert_as(result, book)
    changed = note(result, "treatment-changed")
    assert f"plot 1 has '{second}' for '{first}'" in changed.message
    assert changed.severity == "caution"
    assert changed.message in " ".join(str(result).split())
    result.save(path.with_suffix(".toml"))
    for again in (gw.run(path.with_suffix(".toml")), result_of(field_book_record(path), BY_NAME)):
        assert again.to_dict() == result.to_dict()


def test_a_column_sorted_on_its_own_is_a_doubt(path):
    book = Book(path)
    in_order = iter(sorted(book.columns["variety"]))
    assert "treatment-changed" in doubts(book.change_all("variety", lambda _: next(in_order)).run())


def test_two_levels_that_change_places_are_not_taken_as_renamed(path):
    swap = {"Elm": "Birch", "Birch": "Elm"}
    result = Book(path).change_all("variety", lambda p: swap.get(p["variety"], p["variety"])).run()
    assert "treatment-changed" in doubts(result)


def test_a_renamed_control_is_still_the_control(path):
    book = Book(path, control="Elm").change_all("variety", lambda p: p["variety"].upper())
    assert_as(book.run(), book, control="ELM")


def test_levels_stay_as_they_were_typed(path):
    levels = ["007", "1.10", "=1+1", "1e3", "3-4", 'a "b", c', "Ölfrucht \\ 2", "60"]
    book = Book(path, levels)
    for (cell,) in book.sheet.iter_rows(min_col=5, max_col=5):
        assert cell.data_type == "s"
    for row_number, plot in enumerate(book.plots, start=2):
        book.sheet.cell(row_number, 6, plot["y"])
    book.file.save(path)
    result = gw.run(path)
    assert sorted(column(result, "level", "groups")) == sorted(levels)
    assert not {"treatment-changed", "treatment-renamed"} & set(notes(result))


def test_the_stored_analysis_may_be_edited(path):
    book = Book(path).measure("stand").retype("y ~ variety", "log(y) ~ variety + covariate(stand)")
    assert_as(book.run(), book, "log(y) ~ variety + covariate(stand) | block")


def test_other_data_may_stand_in_for_the_sheet(path):
    book = Book(path).change(1, variety="Oak")
    pl.DataFrame(book.columns).write_csv(path.with_suffix(".csv"))
    for data in (book.columns, path.with_suffix(".csv")):
        result = gw.run(path, data)
        assert_as(result, book)
        assert "plot 1 has 'Oak'" in notes(result)["treatment-changed"]


def test_any_analysis_and_the_command_find_the_plots(path, capsys):
    book = Book(path, {"variety": [0, 60, 120]})
    assert_as(gw.report(book.saved(), FORMULA), book)
    assert gw.read(path).to_dict(as_series=False) == book.columns
    run(["run", str(path)])
    assert FORMULA in capsys.readouterr().out


def test_other_files_are_no_field_books(path):
    gw.anova(gw.example("wheat"), "yield ~ strain").save(path)
    path.with_suffix(".csv").write_text("groupwise_field_book = 1\n")
    assert field_book_record(path) is field_book_record(path.with_suffix(".csv")) is None
    with refused("no field book"):
        gw.run(path)


def test_a_filled_book_is_never_written_over(path):
    Book(path, filled=False)
    book = Book(path)  # an empty one may be replaced
    before = book.saved().read_bytes()
    for result in (book.plan, gw.run(path)):
        with refused("never written over"):
            result.save(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda book: book.change_all("y", lambda _: None), "no measurements yet"),
        (lambda book: book.rename("variety", "cultivar"), "no column 'variety'"),
        (lambda book: book.retype("field_book = 1", "field_book = 2"), "newer groupwise"),
        (lambda book: book.retype('["3",', '["3'), "damaged"),
        (lambda book: book.retype('["3",', "["), "damaged"),
        (lambda book: book.retype("formula =", "formla ="), "Did you mean 'formula'"),
        (lambda book: book.change(4, y="dead"), "'dead'"),
        (lambda book: book.saved() and book.file.copy_worksheet(book.sheet), "all hold plots"),
    ],
)
def test_refusals(path, change, words):
    book = Book(path)
    change(book)
    with refused(words):
        book.run()


def test_a_word_among_the_numbers_is_refused_with_remedies_that_work(path):
    book = Book(path, responses=["y", "z"]).change(4, y="dead").change(9, y="lost")
    book.keep(lambda plots: plots[::-1])
    with refused("In 'y', plot 4 has 'dead'. A measurement"):
        book.run()
    result = book.change(4, y=0).run()
    assert "left-out" not in notes(result)
    assert_as(result, book.change(9, y=None), "y + z ~ variety | block")


def test_the_analysis_may_name_its_own_word_for_a_lost_plot(path):
    book = Book(path).change(4, y="dead").change(9, y="lost")
    book.retype('| block"', '| block"\n[data]\nmissing = ["dead"]')
    assert_as(book.run(), book.change(4, y=None).change(9, y=None))


def test_an_added_column_with_a_word_or_hardly_a_value_is_not_analysed(path):
    book = Book(path).measure("lodging").change(4, lodging="flat")
    assert "plot 4 has 'flat'" in note(book.run(), "column-added").message
    book.change_all("lodging", lambda plot: {2: 3, 7: 4}.get(plot["plot"]))
    assert "only 2 values" in note(book.run(), "column-added").message
    assert book.run().to_dict()["formula"] == FORMULA


def test_a_series_with_one_site_measured_is_analysed_as_that_trial(path):
    book = Book(path, sites=3, checks=["Elm"])
    result = book.change_all("y", lambda plot: plot["y"] if plot["site"] == "S2" else None).run()
    assert "'S2'" in note(result, "not-measured").message
    assert_as(result, book, control="Elm")
