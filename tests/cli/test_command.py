"""The command, in this process where that will do. Oracle: the Python function of the same name."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import groupwise as gw
from groupwise import cli
from groupwise.examples import example_path
from groupwise.request.constant_tables import CONSTANT_TABLES
from tests.support import on_example, refused

WHEAT = f"{shlex.quote(str(example_path('wheat')))} 'yield ~ strain | block'"


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["groupwise", *shlex.split(line)])
        try:
            cli.main()
        except SystemExit as stop:
            return stop.code, *capsys.readouterr()
        return 0, *capsys.readouterr()

    return call


def process(line, **settings):
    arguments = [sys.executable, "-m", "groupwise", *shlex.split(line)]
    return subprocess.run(
        arguments, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | settings
    )


@pytest.mark.parametrize("name", [name for name in cli.commands()[1] if name != "serve"])
def test_the_example_in_each_help_runs(name, command, tmp_path):
    shutil.copytree(example_path("wheat").parent, tmp_path, dirs_exist_ok=True)
    example = re.search(r"Example:\n  groupwise (.*)", command(f"{name} --help")[1])[1]
    assert example.startswith(name)
    if name == "run":
        command("anova wheat.csv 'yield ~ strain' -o wheat.toml")
    assert command(example)[0] == 0


@pytest.mark.parametrize(
    ("flags", "analysis", "options"),
    [
        (
            "anova --ss-type 2 --random block --restricted",
            gw.anova,
            {"ss_type": 2, "random": "block", "restricted": True},
        ),
        (
            "compare --test dunnett --control A --side low --alpha 0.1",
            gw.compare,
            {"test": "dunnett", "control": "A", "side": "low", "alpha": 0.1},
        ),
        (
            "contrasts --weights 'w: A=1, B=-1/2, C=-1/2'",
            gw.contrasts,
            {"weights": {"w": {"A": 1, "B": -0.5, "C": -0.5}}},
        ),
        ("median-polish --iterations 1", gw.median_polish, {"iterations": 1}),
    ],
)
def test_flags_are_the_functions_options(flags, analysis, options, command):
    _, out, _ = command(f"{flags} {WHEAT} --format json")
    assert json.loads(out) == on_example(analysis, "wheat", **options).to_dict()


@pytest.mark.parametrize("name", CONSTANT_TABLES)
def test_every_table_prints(name, command):
    code, out, _ = command(f"table {name} --sizes 4 --format json")
    assert code == 0
    assert all(None not in row.values() or "df" in row for row in json.loads(out)["tables"][name])


@pytest.mark.parametrize(
    ("line", "column", "printed"),
    [
        ("moshman-g --sizes 5 --counts 5 --alpha 0.05", "g", 2.47),  # Moshman (1952), table 1
        ("mean-range --sizes 2 --counts 2", "c", 1.28),  # Eklund (1966), table I
        ("range-weights --sizes 5", "d", 2.33),  # table IV
        ("power --sizes 4 --counts 6 --alpha 0.05", "range_power", 0.90),  # table 20a
        ("slue --sizes 2", "coefficient", -0.8862),  # Weisberg (1973), table 3
    ],
)
def test_tables_agree_with_the_papers_where_those_are_right(line, column, printed, command):
    (rows,) = json.loads(command(f"table {line} --format json")[1])["tables"].values()
    assert rows[0][column] == pytest.approx(printed, rel=0.01)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("anova absent.csv 'y ~ g'", "not found"),
        ("anova empty.csv 'y ~ g'", "empty"),
        ("anova one.csv 'y ~ g'", "only one level"),
        ("anova one.csv 'y ~ id'", "no residual degrees of freedom"),
        ("anova one.csv 'y ~ ids'", "Did you mean 'id'"),
        ("anova one.csv y ~ g", "in quotes"),
        ("anova one.csv 'y ~ g' --missing -99,9", "one number or two"),
        ("anova", "required"),
        ("anva", "Did you mean 'anova'"),
        (f"anova {WHEAT} --methd rank", "Did you mean '--method'"),
        (f"anova {WHEAT} --alpha five", "--alpha"),
        (f"anova {WHEAT} -o absent/out.html", "cannot be written"),
        (f"contrasts {WHEAT} --weights A", "NAME: LEVEL=WEIGHT"),
        ("table slue --df 3", "takes only --sizes"),
        ("table slue --sizes 2,10-5", "takes numbers such as"),
        ("table slue --sizes 2-999999999", "the limit is"),
        ("example weat", "Did you mean 'wheat'"),
    ],
)
def test_bad_input_gives_one_message_and_exit_code_2(line, words, command, tmp_path):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "one.csv").write_text("id,g,y\n1,a,1\n2,a,2\n3,a,4\n")
    code, out, err = command(line)
    assert (code, out, err.count("Error: ")) == (2, "", 1)
    assert words in err


def test_notes_are_not_lost_with_a_format_that_has_no_place_for_them(command):
    _, out, err = command(f"compare {WHEAT} --test lsd --format csv")
    assert out.startswith("level,n,mean")
    assert "overall error rate" in err


def test_ctrl_c_ends_quietly(command, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("groupwise.analyses.running.analysis.Analysis.run", interrupted)
    assert command(f"anova {WHEAT}") == (130, "", "")


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = process(f"compare {WHEAT}", stdout=writer)
    os.close(writer)
    assert done.stderr == b""


def test_standard_input_and_a_console_that_is_not_utf8():
    data = "g;y\n\u5bf9;1,5\n\u5bf9;2\nb;3\nb;5\n".encode()
    done = process("describe - 'y ~ g'", input=data, env=os.environ | {"PYTHONIOENCODING": "cp437"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert re.search(rb"\\u5bf9 +2 +1\.75", done.stdout)


def test_redirected_input_is_not_written_over(tmp_path):
    path = shutil.copy(example_path("wheat"), tmp_path)
    with (tmp_path / "wheat.csv").open("rb") as stream:
        done = process(f"anova - 'yield ~ strain' -o {shlex.quote(str(path))}", stdin=stream)
    assert b"never written over" in done.stderr


@pytest.mark.parametrize("line", ["--help", "compare --help", "table --help"])
def test_help_loads_no_numerical_library(line):
    done = process(line, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert b"groupwise.api" in done.stderr
    assert not re.search(rb"numpy|scipy|polars|narwhals|matplotlib", done.stderr)


def test_progress_shows_only_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(cli.terminal, "_QUIET_SECONDS", 0)
    with cli.terminal.progress("Working"):
        pass
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    seen = ""
    with cli.terminal.progress("Working"):
        while not seen:
            seen = capsys.readouterr().err
    assert seen.startswith("\rWorking")


def test_lists_among_the_flags_of_a_picture(command, tmp_path):
    command(
        f"compare {WHEAT} --order D,C,B,A --colours navy,red --response yield --size 85 -o a.svg"
    )
    options = {"order": list("DCBA"), "colours": ["navy", "red"], "size": 85}
    on_example(gw.compare, "wheat").save(tmp_path / "b.svg", **options)
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_the_flags_of_a_picture(command, tmp_path):
    command(f"tabulate {WHEAT} --size 85x60mm --grey --xlabel '' --ylabel Pounds -o a.svg")
    options = {"size": (85, 60), "grey": True, "xlabel": "", "ylabel": "Pounds"}
    on_example(gw.tabulate, "wheat").save(tmp_path / "b.svg", **options)
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    for flags, words in [("--grey", "name a picture"), ("--size wide -o a.png", "as 85,60")]:
        with refused(words):
            cli.run(shlex.split(f"compare {WHEAT} {flags}"))


def test_the_help_lists_every_command_once_by_task(capsys):
    with pytest.raises(SystemExit):
        cli.run(["--help"])
    listed = re.findall(r"^  ([a-z][a-z-]+)  ", capsys.readouterr().out, re.MULTILINE)
    assert listed[:3] == ["suggest", "report", "plan"]
    assert sorted(listed) == sorted(cli.commands()[1])
