"""A command for each public function, made from its signature and docstring."""

import inspect
import textwrap
from collections.abc import Callable, Sequence
from inspect import Parameter
from typing import Any, Literal, NoReturn, get_args, get_origin

from groupwise import api
from groupwise.cli import terminal
from groupwise.cli.parser import Parser, add_parser, example_lines
from groupwise.errors import BadInputError
from groupwise.request import values
from groupwise.request.docstrings import description, shell_example
from groupwise.request.formula import parse
from groupwise.request.options import (
    HELP,
    alternatives,
    choice_meanings,
    explained,
)
from groupwise.request.preparation.flags import FLAGS, preparation_from
from groupwise.request.record import Record

#: The options of `read`, which every command that takes a file also has.
_READING = list(inspect.signature(api.read).parameters.values())[1:]


def add_command(group: Any, function: Callable[..., Any]) -> None:
    """Add the command for a public function to `group`, argparse's set of subcommands."""
    own = dict(inspect.signature(function).parameters)
    reads = own.pop("data", None) is not None
    positional = ["FILE"] if reads else []
    if own.pop("formula", None):
        positional.append("FORMULA")
    if own.pop("treatments", None):
        positional.append("TREATMENTS...")

    def action(typed: dict[str, Any]) -> None:
        output = terminal.Output.of(typed)
        arguments = [_data(typed, "levels" in own)] if reads else []
        options = {name: _value(parameter, typed[name]) for name, parameter in own.items()}
        if "FORMULA" in positional:
            if typed["formula"] is None:
                _suggest_and_stop(arguments[0])
            arguments.append(typed["formula"])
        if "treatments" in typed:
            arguments.append(values.treatments(typed["treatments"]))
        with terminal.progress(f"Running {function.__name__}"):
            result = function(*arguments, **options)
        output.show(result)

    paragraphs = description(function).replace("`", "'").split("\n\n")
    about = "\n\n".join(textwrap.fill(paragraph, 79) for paragraph in paragraphs)
    name = function.__name__.replace("_", "-")
    parser = add_parser(group, name, about, example_lines(shell_example(function)), action)
    parser.usage = " ".join(["%(prog)s", *positional, "[options]"])
    _add_positional(parser, positional, function is api.report)
    for parameter in [*own.values(), *(_READING if reads else ())]:
        _add_option(parser, parameter, function.__name__)
    if reads:
        _add_steps(parser, [step for step in FLAGS if step not in own])
    terminal.Output.add_options(parser)


def _add_positional(parser: Parser, names: Sequence[str], can_suggest: bool) -> None:
    if "FILE" in names:
        about = "A CSV, text, workbook, Parquet or other data file; - for standard input."
        parser.add_argument("file", metavar="FILE", help=about)
    if "FORMULA" in names:
        about = 'Such as "yield ~ variety | block", in double quotes.'
        # Not nargs="?", which would lose a formula that follows a flag.
        parser.add_argument("formula", metavar="FORMULA", help=about).required = not can_suggest
    if "TREATMENTS..." in names:
        about = "Each factor, as 'variety: A, B, C', or 'entry: 20' for that many levels."
        parser.add_argument("treatments", nargs="+", metavar="TREATMENTS", help=about)


def _add_steps(parser: Parser, steps: Sequence[str]) -> None:
    group = parser.add_argument_group("preparing the data (each may be repeated)")
    for step in steps:
        flag, about = FLAGS[step].name, f'{HELP[step]} As in "{FLAGS[step].example}".'
        group.add_argument(f"--{flag}", dest=step, action="append", metavar="TEXT", help=about)


def _suggest_and_stop(file: Any) -> NoReturn:
    """Print formulas that fit the file, then refuse: nothing is analysed on a guess."""
    with terminal.progress("Looking at the table"):
        found = api.suggest(file)
    print(found, flush=True)
    raise BadInputError(
        "A FORMULA is required. Copy a command from above, or use 'groupwise serve' to be asked."
    )


def _add_option(parser: Parser, parameter: Parameter, function: str) -> None:
    """Add the flag for one parameter, with its type, choices and help."""
    kind, default = alternatives(parameter.annotation)[0], parameter.default
    settings: dict[str, Any]
    if values.is_list(parameter):
        settings = {"action": "append", "metavar": "LIST"}
    elif kind is bool:
        settings = {"action": "store_true"}
    elif get_origin(kind) is Literal:  # a wrong choice gets the same message as in Python
        settings = {"type": type(get_args(kind)[0]), "metavar": "|".join(map(str, get_args(kind)))}
    else:
        settings = {"type": kind, "metavar": {int: "N", float: "NUMBER"}.get(kind, "NAME")}
    as_typed = ",".join(map(str, default)) if isinstance(default, tuple) else default
    shown = f" Default: {as_typed}." if default not in (None, ()) and kind is not bool else ""
    flag = "--" + parameter.name.replace("_", "-")
    meaning = explained(
        parameter.name, choice_meanings(parameter.name, parameter.annotation), function
    )
    parser.add_argument(flag, help=(meaning + shown).replace("%", "%%"), **settings)


def _value(parameter: Parameter, typed: Any) -> Any:
    """Return the value to pass for a parameter, from what argparse collected for its flag."""
    if typed is None:
        return parameter.default
    return values.list_for(parameter, typed) if values.is_list(parameter) else typed


def _data(typed: dict[str, Any], has_own_levels: bool) -> Any:
    """Return the FILE argument with its flags for reading and preparing, as an analysis's `data`.

    Where the analysis has its own --levels, those that begin with a factor's name are taken out.
    """
    from groupwise.analyses.running.rerun import data_of

    reading = {parameter.name: typed[parameter.name] for parameter in _READING}
    reading["missing"] = values.missing_codes(typed["missing"] or [])
    reading["columns"] = values.names(typed["columns"] or [])
    steps = {step: typed[step] or [] for step in FLAGS}
    if has_own_levels:
        factors = [*parse(typed["formula"]).factors, *values.names(typed["by"] or [])]
        starts = ('{"', *(f"{name}:" for name in factors))
        typed["levels"] = [text for text in steps["levels"] if not text.startswith(starts)] or None
        steps["levels"] = [text for text in steps["levels"] if text.startswith(starts)]
    return data_of(Record("", None, {}, typed["file"], reading, preparation_from(steps)))


def add_run(group: Any) -> None:
    """Add `run` to `group`, argparse's set of subcommands."""

    def action(typed: dict[str, Any]) -> None:
        output = terminal.Output.of(typed)
        with terminal.progress("Running"):
            result = api.run(typed["saved"], typed["data"])
        output.show(result)

    about = "Analyse a filled-in field book, or run an analysis that was saved as .toml."
    parser = add_parser(group, "run", about, example_lines(shell_example(api.run)), action)
    parser.add_argument("saved", metavar="ANALYSIS", help="A saved analysis or a field book.")
    parser.add_argument(
        "--data", metavar="FILE", help="Analyse this in place of the file it names."
    )
    terminal.Output.add_options(parser)
