"""A command for each public function, made from its signature and docstring."""

import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from groupwise import api
from groupwise.cli import terminal, values
from groupwise.options import HELP, Names, Weights, alternatives, checked

_Parameter = inspect.Parameter
_FILE = "A CSV, text, Parquet or workbook file; or - for standard input."
_FORMULA = "Such as 'yield ~ variety * spacing | block', in quotes."
_READING = list(inspect.signature(api.read).parameters.values())[1:]


def example_line(command: str) -> str:
    return f"\b\nExample:\n  {command}"


def add_command(app: typer.Typer, function: Callable[..., Any]) -> None:
    own = dict(inspect.signature(function).parameters)
    reads = own.pop("data", None) is not None
    own.pop("formula", None)
    parameters = [_option(parameter) for parameter in [*own.values(), *_READING * reads]]
    if reads:
        parameters[:0] = [
            _Parameter(name, _Parameter.KEYWORD_ONLY, annotation=Annotated[str, argument])
            for name, argument in (
                ("file", typer.Argument(metavar="FILE", help=_FILE)),
                ("formula", typer.Argument(metavar="FORMULA", help=_FORMULA)),
            )
        ]
    parameters += inspect.signature(terminal.Output).parameters.values()

    def command(**typed: Any) -> None:
        output = terminal.Output(
            **{name: typed.pop(name) for name in terminal.Output.__annotations__}
        )
        options = {name: _value(parameter, typed[name]) for name, parameter in own.items()}
        with terminal.progress(f"Running {function.__name__}"):
            result = function(*([_file(typed), typed["formula"]] if reads else []), **options)
        output.show(result)

    command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [parameter.replace(kind=_Parameter.KEYWORD_ONLY) for parameter in parameters]
    )
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    text, example = inspect.cleandoc(function.__doc__ or "").partition("Example: ")[::2]
    app.command(
        function.__name__.replace("_", "-"),
        help=text.replace("`", "'"),
        short_help=text.split("\n")[0],
        epilog=example_line(" ".join(example.split())),
    )(command)


def _is_list(parameter: _Parameter) -> bool:
    kinds = alternatives(parameter.annotation)
    return parameter.annotation == Weights or any(get_origin(kind) is Sequence for kind in kinds)


def _option(parameter: _Parameter) -> _Parameter:
    kind, default = alternatives(parameter.annotation)[0], parameter.default
    metavar = {int: "N", float: "NUMBER"}.get(kind, "NAME")
    if _is_list(parameter):
        kind, default, metavar = list[str], None, "LIST"
    elif get_origin(kind) is Literal:
        # `checked` words the error for a wrong choice, as it does in Python.
        kind, metavar = type(get_args(kind)[0]), "|".join(map(str, get_args(kind)))
    flag = "--" + parameter.name.replace("_", "-")
    option = typer.Option(
        flag, help=HELP[parameter.name], metavar=None if kind is bool else metavar
    )
    return parameter.replace(annotation=Annotated[kind | None, option], default=default)


def _value(parameter: _Parameter, typed: Any) -> Any:
    if typed is None or not _is_list(parameter):
        return parameter.default if typed is None else typed
    if parameter.annotation == Weights:
        return values.weights(typed)
    if parameter.annotation == Names:
        return values.names(typed)
    return values.numbers(",".join(typed), parameter.name)


def _file(typed: dict[str, Any]) -> Any:
    from groupwise.data.files import File
    from groupwise.data.reading import dialect_of

    checked("decimal", typed["decimal"], api.read.__annotations__["decimal"])
    reading = {parameter.name: typed[parameter.name] for parameter in _READING}
    reading["missing"] = values.names(typed["missing"] or [])
    return File(typed["file"], dialect_of(**reading))
