"""Notes as typed facts. Oracle: the contract, and running each remedy."""

import io
import json
import pickle
import shlex

import docx
import openpyxl
import polars as pl
import pytest

import groupwise as gw
from groupwise.cli import run
from tests.support import doubts, followed, layout, note, one_way, with_effects

INTERACTING = with_effects(layout(0, 3, a=3, b=2), "a:b", size=5)


def test_a_remedy_is_the_whole_call_and_ends_its_doubt():
    result = gw.compare(INTERACTING, "y ~ a * b", factor="a", test="lsd", alpha=0.1)
    first = result.notes[0]
    assert (first.code, first.severity, first.terms) == ("interaction", "doubt", ("a",))
    options = {"factor": "a", "test": "lsd", "within": ["b"], "alpha": 0.1}
    assert first.remedy == {"formula": "y ~ a * b", "options": options}
    assert doubts(followed(gw.compare, INTERACTING, first.remedy)) == []
    plain = json.loads(json.dumps(result.to_dict()))["notes"][0]
    assert (plain["severity"], plain["terms"], plain["remedy"]) == ("doubt", ["a"], first.remedy)
    assert pickle.loads(pickle.dumps(result)).notes[0].remedy == first.remedy


def test_a_change_that_the_function_cannot_take_is_not_offered():
    data = one_way([1, 9, 30, 24], [1, 2, 3, 2] * 3, [2, 3, 1, 2.5] * 3)
    assert note(gw.anova(data, "y ~ g"), "unequal-variances").remedy.options == {"method": "welch"}
    found = note(gw.compare(data, "y ~ g"), "unequal-variances")
    assert found.remedy.options == {"test": "games-howell"}


def test_a_remedy_for_one_response_keeps_the_others():
    frame = gw.example("mercury").with_columns(other=pl.int_range(36) % 7 + 0.5)
    found = gw.check(frame, "mercury + other ~ station | date")
    assert note(found, "transformation").remedy.formula == "sqrt(mercury) + other ~ station | date"


def test_the_printed_command_runs_with_the_files_own_options(tmp_path, capsys):
    path = tmp_path / "my trial.csv"
    INTERACTING.write_csv(path, separator=";")
    run(["compare", str(path), "y ~ a * b", "--factor", "a", "--separator", ";"])
    printed = capsys.readouterr().out
    assert printed.index("DOUBT") < printed.index("Means of y")
    command = next(line for line in printed.splitlines() if line.startswith("    groupwise"))
    assert '--separator=";"' in command
    run(shlex.split(command)[1:])
    assert "DOUBT" not in capsys.readouterr().out


@pytest.mark.parametrize("extension", ["txt", "md", "tex", "html", "docx"])
def test_every_page_shows_a_doubt_before_the_numbers(extension):
    page = gw.compare(INTERACTING, "y ~ a * b", factor="a")._render(extension)
    if extension == "docx":
        page = " ".join(each.text for each in docx.Document(io.BytesIO(page)).paragraphs)
    page = page.lower()
    remedy = "analyse again with compare within" if extension == "docx" else "groupwise.compare("
    assert page.index("doubt:") < page.index(remedy) < page.index("means of y")


def test_a_workbook_opens_on_its_doubts():
    saved = gw.compare(INTERACTING, "y ~ a * b", factor="a")._render("xlsx")
    book = openpyxl.load_workbook(io.BytesIO(saved))
    _title, _formula, first, *_ = (line for line, *_ in book.active.values if line)
    assert first.startswith("Doubt: ")
    code, _, severity, terms, remedy = list(book["notes"].values)[4]
    assert (code, severity, terms) == ("interaction", "doubt", "a")
    assert remedy.startswith("groupwise.compare(data")
