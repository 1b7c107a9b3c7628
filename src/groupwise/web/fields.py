"""A function's options as fields on the page, made from its signature."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, get_origin

from groupwise.errors import BadInputError
from groupwise.request import values
from groupwise.request.options import (
    CHOICES,
    Levels,
    Names,
    Weights,
    alternatives,
    checked,
    choices_in,
    help_of,
)
from groupwise.request.preparation.conditions import joined
from groupwise.request.procedures import PROCEDURES
from groupwise.request.titles import TITLES, choice_title

#: A menu of more levels than this is slow to draw, so they are typed.
_MOST_ON_A_MENU = 400
_IN_PER_CENT = ("alpha", "power", "pool")
#: The options whose chosen value is explained under the menu.
_EXPLAINED = ("correlation", "design", "dispersion", "method", "model", "ss_type")
#: In place of help that lists what the menu shows, or speaks of Python and the command.
_HELP_HERE = {
    **dict.fromkeys(("test", "design", "method", "model"), ""),
    "factor": "The factor whose levels are compared, or several, for their combinations.",
    "fixed": "Known values, such as bottom=0, top=100 for per cents of a control.",
    "weights": "'polynomial', or a line for each contrast, as: rest v A: A=-1, B=1/2, C=1/2",
}


@dataclass(frozen=True)
class Option:
    """One option of a public function, as a field."""

    function: str
    parameter: inspect.Parameter
    #: The factors or levels that it can name, where they are known.
    names: Sequence[str] | None = None

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def label(self) -> str:
        return TITLES[self.name]

    @property
    def default(self) -> Any:
        default = self.parameter.default
        return list(default) or None if isinstance(default, tuple) else default

    @property
    def help(self) -> str:
        return _HELP_HERE.get(self.name, help_of(self.name, self.function))

    def meaning(self, value: Any) -> str:
        """Return what a choice means, if its title does not say as much."""
        if self.name not in _EXPLAINED or value is None:
            return ""
        meaning = CHOICES[self.name].get(value, "")
        return f"{meaning[:1].upper()}{meaning[1:]}." if meaning else ""

    @property
    def is_ticked(self) -> bool:
        """Whether several of its `menu` may be chosen."""
        return bool(self.menu) and self.parameter.annotation in (Names, Levels)

    @property
    def menu(self) -> dict[str, str]:
        """The title of each value that can be chosen, under its text; empty if it is typed."""
        annotation, choices = self.parameter.annotation, list[Any]()
        if self.names is not None and 0 < len(self.names) <= _MOST_ON_A_MENU:
            choices = list(self.names)
        elif annotation is bool:
            choices = [False, True]
        elif annotation != Weights:
            choices = choices_in(annotation) or (list(PROCEDURES) if self.name == "test" else [])
        return {as_text(value): choice_title(self.name, value) for value in choices}

    def value(self, text: str) -> Any:
        """Return the checked value of what was typed or chosen; None if the field is blank."""
        annotation, text = self.parameter.annotation, text.strip()
        kind = alternatives(annotation)[0]
        value: Any = text
        if not text:
            return None
        if values.is_list(self.parameter):
            texts = text.splitlines() if annotation == Weights else [text.replace(";", ",")]
            value = values.list_for(self.parameter, texts)
        elif kind is bool:
            value = text == "True"
        elif kind is float and self.name in _IN_PER_CENT and text.endswith("%"):
            value = number(text.removesuffix("%")) / 100
        elif self.name == "price_ratio" and text.count("/") == 1:
            cost, price = map(number, text.split("/"))
            value = cost / price if price else 0
        elif kind in (int, float):
            value = number(text, kind)
        elif get_origin(kind):
            value = next((each for each in choices_in(annotation) if str(each) == text), text)
        checked(self.name, value, annotation)
        return value


def as_text(value: Any) -> str:
    """Return an option's value as its field shows it."""
    if isinstance(value, Mapping) and all(isinstance(own, Mapping) for own in value.values()):
        return "\n".join(f"{name}: {_weights(own)}" for name, own in value.items())
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={as_text(own)}" for name, own in value.items())
    if isinstance(value, list | tuple):
        return joined(map(as_text, value))
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value)


def _weights(weights: Mapping[Any, float]) -> str:
    """Return a contrast's weights with fractions, so that thirds still sum to zero."""
    return ", ".join(f"{level}={Fraction(w).limit_denominator()}" for level, w in weights.items())


def number(text: str, kind: Callable[[str], Any] = float) -> Any:
    """Return a typed number as `kind`. A comma is a decimal mark."""
    try:
        return kind(text.replace(",", "."))
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise BadInputError(f"{text!r} is not {wanted}.") from None


def options_of(
    function: Callable[..., Any], names: Mapping[str, Sequence[str]]
) -> dict[str, Option]:
    """Return the function's options by name. `names` has what some of them can name."""
    return {
        name: Option(function.__name__, parameter, names.get(name))
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is not parameter.empty
    }
