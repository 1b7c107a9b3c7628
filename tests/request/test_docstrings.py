"""`help()` is enough to use a public function: it explains every option, and its example runs."""

import doctest
import inspect
import re
import subprocess
import sys
from typing import Literal

import pytest

import groupwise as gw
from groupwise import api, cli
from groupwise.request.options import CHOICES, HELP, choice_meanings, choices_in, help_of

FUNCTIONS = [member for name in gw.__all__ if inspect.isfunction(member := getattr(gw, name))]
FUNCTIONS += [
    member
    for name, member in vars(gw.Result).items()
    if inspect.isfunction(member) and not name.startswith("_")
]


def named(member):
    return member.__qualname__


def on_one_line(text):
    return " ".join(text.split())


@pytest.mark.parametrize("function", FUNCTIONS, ids=named)
def test_the_help_explains_every_option_with_its_choices_and_default(function):
    text = inspect.getdoc(function)
    for name, parameter in inspect.signature(function).parameters.items():
        if name in ("self", "path", "name", "ax"):  # what these mean depends on the function
            assert name == "self" or f"`{name}`" in text
            continue
        entries = re.findall(rf"^{name}( : .*)?\n((?:    .*\n)+)", text, re.MULTILINE)
        assert len(entries) == 1, f"Give {name!r} an entry in HELP, and use @documented."
        head, body = entries[0][0], on_one_line(entries[0][1])
        assert name in ("data", "formula") or help_of(name, function.__name__) in body
        if parameter.default not in (None, (), parameter.empty):
            assert head == f" : default {parameter.default!r}"
        listed = re.findall(r"^    - (.+?): ", entries[0][1], re.MULTILINE)
        assert listed == [repr(choice) for choice in choices_in(parameter.annotation)]


def test_no_help_is_left_over_from_an_option_or_a_choice_that_is_gone():
    parameters = [p for f in FUNCTIONS for p in inspect.signature(f).parameters.values()]
    own = {f"{f.__name__}.{name}" for f in FUNCTIONS for name in inspect.signature(f).parameters}
    assert set(HELP) <= {parameter.name for parameter in parameters} | own
    allowed = {(p.name, choice) for p in parameters for choice in choices_in(p.annotation)}
    assert {(name, choice) for name in CHOICES for choice in CHOICES[name]} == allowed


def test_a_choice_with_no_meaning_says_where_to_write_one():
    with pytest.raises(LookupError, match=r"\['up'\] mean in CHOICES\['side'\]"):
        choice_meanings("side", Literal["both", "up"])


@pytest.mark.parametrize("member", [*FUNCTIONS, gw.Result], ids=named)
def test_the_python_example_runs_as_shown(member, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(member), {}, named(member), "", 0)
    assert any(member.__name__.lower() in line.source for line in example.examples)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


@pytest.mark.parametrize("function", api.ANALYSES, ids=named)
def test_the_command_explains_each_option_once_and_shows_no_python(function):
    text = cli.commands()[1][function.__name__.replace("_", "-")].format_help()
    assert ">>>" not in text
    assert text.count("Example") == 1
    unwrapped = "".join(text.split())
    for name in inspect.signature(function).parameters.keys() & HELP.keys() - {"treatments"}:
        assert unwrapped.count("".join(help_of(name, function.__name__).split())) == 1


def test_python_without_docstrings_still_gives_the_options():
    arguments = [sys.executable, "-OO", "-B", "-m", "groupwise", "compare", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert HELP["alpha"] in on_one_line(done.stdout)
