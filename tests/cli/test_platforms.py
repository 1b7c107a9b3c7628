"""Printed commands, saved text and pipes serve Windows as well as sh.

Oracles: sh itself; Microsoft's rules for cmd, which knows only double quotes and acts on | & < > ^
outside them; and Excel's, which takes a CSV as UTF-8 only after a byte-order mark.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import groupwise as gw
from groupwise import errors
from groupwise.cli import run
from groupwise.findings.calls import shell_command
from groupwise.paths import expanded
from groupwise.progress import told_to
from groupwise.request.record import Record
from groupwise.request.saved import from_toml

ROWS = [(g, b, 10 + 2 * i + b + (i * b * 7 % 5) / 7) for b in range(4) for i, g in enumerate("ABC")]


def trial(folder, name, level="A"):
    lines = [f"{level if g == 'A' else g};{b};{y:.2f}" for g, b, y in ROWS]
    (folder / "my trial.csv").write_text("\n".join([f"group;block;{name}", *lines]), "utf-8")
    return Record("anova", f"`{name}` ~ group | block", file="my trial.csv")


@pytest.mark.skipif(not shutil.which("sh"), reason="needs sh")
@pytest.mark.parametrize("name", ["Pods >5cm", "N & P (%)", "a^2|b", "µg/l", "5$ a head"])
def test_a_printed_command_runs_in_sh_and_shows_cmd_nothing_to_act_on(name, tmp_path, capsys):
    record = trial(tmp_path, name)
    command = shell_command(record)
    assert not set(re.sub(r'"[^"]*"', "", command)) & set("'|&<>^~()")
    echoed = subprocess.run(
        ["sh", "-c", f"printf '%s\\n' {command}"], capture_output=True, encoding="utf-8", check=True
    )
    analysis, file, *rest = echoed.stdout.splitlines()[1:]
    run([analysis, str(tmp_path / file), *rest, "--format=json"])
    wanted = gw.anova(tmp_path / file, record.formula).to_dict()["tables"]
    assert json.loads(capsys.readouterr().out)["tables"] == wanted


@pytest.mark.parametrize("name", ["$HOME", "%PATH%", 'the "best"', "wow!x", "back\\\\"])
def test_a_name_that_no_quoting_serves_gets_the_saved_analysis(name, tmp_path):
    record = trial(tmp_path, name)
    text = shell_command(record)
    assert text.startswith("#")
    assert from_toml(text.encode(), "analysis.toml") == record


@pytest.mark.parametrize(("level", "is_marked"), [("A", False), ("Bärlauch", True)])
def test_a_saved_csv_has_a_byte_order_mark_only_if_it_needs_one(level, is_marked, tmp_path):
    trial(tmp_path, "y", level)
    gw.describe(tmp_path / "my trial.csv", "y ~ group").save(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf") == is_marked


def test_a_pipe_gets_utf_8_with_no_mark_whatever_the_code_page(tmp_path):
    trial(tmp_path, "y", "Łąka")
    command = [sys.executable, "-m", "groupwise", "describe", "my trial.csv", "y ~ group"]
    command.append("--format=csv")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    printed = subprocess.run(command, cwd=tmp_path, env=plain, capture_output=True, check=True)
    assert printed.stdout.startswith(b"group")
    assert "Łąka".encode() in printed.stdout


def test_only_a_lone_tilde_is_the_home_folder():
    assert expanded("~/a.csv") == Path.home() / "a.csv"
    assert expanded("~draft.csv").parts == ("~draft.csv",)


def test_text_too_long_for_a_cell_says_that_it_was_cut(tmp_path):
    data = {"group": ["x" * 40_000, "b"] * 3, "y": [1, 2, 3, 4, 5, 7]}
    gw.describe(data, "y ~ group").save(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    long = [c.value for s in book for row in s for c in row if "x" * 9_000 in str(c.value)]
    assert long
    assert all("Cut to fit a cell" in text and len(text) <= 32_767 for text in long)


def test_work_over_many_groups_says_how_far_it_has_got():
    data = {"site": [1, 2, 3] * 4, "g": list("aaabbb") * 2, "y": [x * x % 7 for x in range(12)]}
    said = []
    with told_to(said.append):
        gw.compare(data, "y ~ g", by="site")
    assert any("2 of 3" in words for words in said)


@pytest.mark.parametrize(
    ("python", "advice"),
    [
        (r"C:\trial\.venv\Scripts\python.exe", r"C:\trial\.venv\Scripts\python.exe -m pip install"),
        (r"C:\R&D trial\python.exe", r'"C:\R&D trial\python.exe" -m pip install'),
    ],
)
def test_install_advice_names_the_python_that_is_running(python, advice, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: object())
    monkeypatch.setattr(sys, "executable", python)
    assert errors.installing("pyarrow").startswith(f"{advice} pyarrow")


def test_without_pip_install_advice_is_for_uv(monkeypatch):
    monkeypatch.setitem(sys.modules, "pip", None)
    advice = errors.installing("pyarrow")
    assert "--with pyarrow straight after uvx" in advice
    assert "-m pip" not in advice


@pytest.mark.parametrize("refusals", [2, 100])
def test_a_save_waits_a_little_for_a_file_that_is_in_use(refusals, tmp_path, monkeypatch):
    path, rename, pauses = tmp_path / "means.csv", Path.replace, []
    path.write_text("old")

    def as_on_windows(partial, target):
        if len(pauses) < refusals:
            raise PermissionError(13, "Access is denied")
        return rename(partial, target)

    result = gw.describe({"g": list("aabb"), "y": [1, 2, 4, 6]}, "y ~ g")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("time.sleep", pauses.append)
    if refusals == 2:
        result.save(path)
        assert path.read_text().startswith("g,")
    else:
        with pytest.raises(gw.GroupwiseError, match="no program has the file open"):
            result.save(path)
        assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]
