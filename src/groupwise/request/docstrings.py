"""The help of the public functions, composed from their own text and `options.HELP`.

A public function's docstring is written in up to three parts, with a blank line between them: what
it does; a Python example, which begins with ">>> "; and the same as a command, after "$ ".
`documented` puts the parameters between the first two. The command's `--help` and the manual's
reference take back the parts that they show.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from groupwise.request.options import HELP, choice_meanings

_Function = TypeVar("_Function", bound=Callable[..., Any])
_AFTER_THE_DESCRIPTION = re.compile(r"\n\n(?:>>> |(?:Parameters|Examples)\n---)")
#: `help` indents by four more, which fills a terminal of 80 columns.
_WIDTH = 76
#: The arguments of an analysis that are not options.
_ARGUMENTS = {
    "data": "A file's path, a dict of columns, or a frame of pandas, Polars, DuckDB or PySpark.",
    "formula": (
        "The response, '~', then the factors: 'y ~ a'. 'a * b' crosses two factors, 'a / b' nests "
        "b in a, '| block' names the blocks, and 'Error(block / a)' the units of a split plot."
    ),
}
_RETURNS = """Returns
-------
Result
    Print it, read its `tables` and `notes`, or call `plot` or `save`."""


def documented(function: _Function) -> _Function:
    """Add to the function's docstring an entry for each option, with its choices and default."""
    if not function.__doc__:  # python -OO strips docstrings
        return function
    text, prompt, examples = inspect.cleandoc(function.__doc__).partition(">>> ")
    signature = inspect.signature(function)
    entries = [
        _entry(parameter, HELP.get(f"{function.__name__}.{parameter.name}"))
        for parameter in signature.parameters.values()
        if parameter.name in HELP or parameter.name in _ARGUMENTS
    ]
    sections = [text.rstrip()]
    if entries:
        sections.append("\n".join(["Parameters", "----------", *entries]))
    if signature.return_annotation == "Result":
        sections.append(_RETURNS)
    sections.append(f"Examples\n--------\n>>> import groupwise as gw\n{prompt}{examples}")
    function.__doc__ = "\n\n".join(sections)
    return function


def description(member: object) -> str:
    """What a docstring says that its subject does, without the parameters and the examples."""
    return _AFTER_THE_DESCRIPTION.split(inspect.getdoc(member) or "")[0]


def shell_example(function: Callable[..., Any]) -> str:
    """The command that ends the function's docstring, on one line; or "" if there is none."""
    command = (function.__doc__ or "").partition("\n$ ")[2]
    return " ".join(command.replace("\\\n", " ").split())


@cache  # most options recur, and every `import groupwise` composes them all
def _entry(parameter: inspect.Parameter, own_help: str | None) -> str:
    """One parameter in the style of NumPy's docstrings: name, default, meaning and choices."""
    name, default = parameter.name, parameter.default
    if default is parameter.empty:
        lines = [name]
    elif default in (None, ()):
        lines = [f"{name} : optional"]
    else:
        lines = [f"{name} : default {default!r}"]
    lines += _wrapped(own_help or HELP.get(name) or _ARGUMENTS[name], hanging=0)
    for choice, meaning in choice_meanings(name, parameter.annotation).items():
        lines += _wrapped(f"- {choice!r}: {meaning}", hanging=2)
    return "\n".join(lines)


def _wrapped(text: str, hanging: int) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=" " * 4,
        subsequent_indent=" " * (4 + hanging),
        break_on_hyphens=False,
    )
