"""The saved analysis. Oracle: the result that was saved, and plain arithmetic."""

import hashlib
import json
import shlex
import shutil
import tomllib
from pathlib import Path

import polars as pl
import pytest

import groupwise as gw
from groupwise import api, cli
from groupwise.examples import example_path
from groupwise.request.docstrings import shell_example
from groupwise.request.preparation import Preparation
from groupwise.request.preparation.flags import FLAGS, flags_of, preparation_from
from tests.support import refused, row

FOLDER = Path(__file__).with_name("saved")
FORMULA = "after ~ ration | pen"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def printed(capsys, *arguments):
    capsys.readouterr()
    cli.run([*arguments, "--format", "json"])
    return json.loads(capsys.readouterr().out)


def test_version_1_opens_whole():
    result = gw.run(FOLDER / "version-1.toml")
    pigs = pl.read_csv("pigs.csv").filter(year=2023)
    gain = {r: (part["after"] - part["before"]).mean() for (r,), part in pigs.group_by("ration")}
    pair = row(result, "pairs", level="lupin", versus="Standard")
    assert pair["difference"] == pytest.approx(gain["lupin"] - gain["std"])
    assert "Weight gain (kg)" in str(result)
    figure = result.plot()
    assert list(figure.get_size_inches() * 25.4) == pytest.approx([85, 60])
    assert "Feed" in figure.axes[0].get_xlabel() + figure.axes[0].get_ylabel()
    result.save("again.toml")
    again, first = (tomllib.loads(Path(n).read_text()) for n in ("again.toml", "version-1.toml"))
    assert all(again[key] == first[key] for key in ("groupwise", "formula", "options", "figure"))
    assert gw.run("again.toml").to_dict() == result.to_dict()


@pytest.mark.parametrize("function", api.ANALYSES, ids=lambda function: function.__name__)
def test_every_analysis_saved_and_run_again_gives_the_same(function, capsys):
    _, *arguments = shlex.split(shell_example(function).split(" -o ")[0])
    if arguments[1].endswith(".csv"):
        shutil.copy(example_path(arguments[1].removesuffix(".csv")), arguments[1])
    Path("kept").mkdir()
    first = printed(capsys, *arguments, "-o", "kept/a.toml")
    again = printed(capsys, "run", "kept/a.toml")
    assert {**again["tables"], "text": 0} == {**first["tables"], "text": 0}


def test_an_analysis_of_frames_is_run_on_the_data_that_are_given():
    frame = pl.read_csv("pigs.csv")
    data = gw.prepare(frame, join=pl.read_csv("pens.csv"), derive={"after": "after * 2"}, omit=3)
    result = gw.anova(data, "after ~ ration | side")
    result.save("a.toml")
    assert gw.run("a.toml", frame).to_dict() == result.to_dict()
    assert gw.run("a.toml", data).to_dict() == result.to_dict()  # which is not prepared twice
    with refused("--data"):
        gw.run("a.toml")
    with refused("numbers its rows otherwise"):
        gw.run("version-1.toml", frame)


def test_codes_for_missing_hold_for_a_frame_too():
    gw.describe(gw.read("pigs.csv", missing=-9), "after ~ ration").save("a.toml")
    result = gw.run("a.toml", {"ration": list("aaabb"), "after": [1, 3, -9, 4, 6]})
    assert result.table["mean"].to_list() == [2, 5]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("groupwise = 1", "groupwise = 2", "groupwise = 2"),
        ("groupwise = 1", "", "groupwise = 1"),
        ("analysis =", 'output = "x.html"\nanalysis =', "'output'"),
        ('"report"', '"read"', "'read' is not an analysis"),
        ("separator =", "seperator =", "Did you mean 'separator'"),
        ("omit =", "run =", "'run'"),
        ("alpha =", "data =", "'data'"),
        ("xlabel =", "path =", "'path'"),
        ("after - before", "open('x', 'w')", "'open'"),
        ("[figure]", "[figure", "TOML"),
        ("size = [85, 60]", 'size = "large"', "'size'"),
    ],
)
def test_what_is_not_known_is_refused_by_name_and_nothing_is_written(old, new, words):
    Path("a.toml").write_text(Path("version-1.toml").read_text().replace(old, new))
    before = sorted(Path().iterdir())
    with refused(words):
        gw.run("a.toml")
    assert sorted(Path().iterdir()) == before


def test_a_report_has_the_checksum_of_its_data_and_a_command_that_repeats_it(capsys):
    result = gw.run("version-1.toml")
    command, about = (text for part, text in result.tables["text"].rows() if part == "To reproduce")
    for name in ("pigs.csv", "pens.csv"):
        assert hashlib.sha256(Path(name).read_bytes()).hexdigest() in about
    assert printed(capsys, *shlex.split(command)[1:]) == result.to_dict()


def test_the_checksum_of_a_frame_follows_its_values():
    def about(frame):
        return gw.report(frame, FORMULA).tables["text"]["text"][-1]

    frame = pl.read_csv("pigs.csv")
    assert about(frame) == about(frame.reverse()) != about(frame.with_columns(after="before"))


def test_the_flags_of_any_steps_read_back():
    odd = ["a: b", "x=1", "1,5", '"q"', "file", "`", "< 5"]
    steps = Preparation.of(
        recode={name: dict(zip(odd, reversed(odd), strict=True)) for name in odd},
        derive=dict.fromkeys(odd, "1 + x"),
        where=dict.fromkeys(odd, odd),
        levels={name: [name] for name in odd},
        labels={name: name for name in odd},
        omit=[3, 1],
    )
    flags = list(flags_of(steps))
    typed = {step: [t for name, t in flags if name == flag.name] for step, flag in FLAGS.items()}
    assert preparation_from(typed) == steps


def test_trend_takes_both_kinds_of_levels(capsys):
    call = "trend", "pigs.csv", "after ~ ration", "--levels"
    own = printed(capsys, *call, "barley,std,lupin")["tables"]
    assert printed(capsys, *call, "ration: barley, std")["tables"] == own


def test_stages_that_one_record_cannot_hold_are_not_saved_in_part(tmp_path):
    chosen = gw.prepare(gw.example("pigs"), where="ration != barley")
    result = gw.anova(gw.prepare(chosen, recode={"ration": {"std": "barley"}}), "after ~ ration")
    with refused("in stages"):
        result.save(tmp_path / "pigs.toml")
