"""A function's options as the fields of a form, made from its signature, and back again."""

import csv
import hashlib
import inspect
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from groupwise.errors import BadInputError, GroupwiseError
from groupwise.request.options import Names, alternatives, checked, choice_meanings, explained
from groupwise.request.procedures import PROCEDURES

#: The text of each field that the browser sent, by the field's name.
Form = Mapping[str, str]
#: Labels for the options whose names would not be clear on the page.
_LABELS = {
    "alpha": "Significance level",
    "by": "Separately for",
    "control": "Control level",
    "df_method": "Degrees of freedom",
    "factor": "Factor to compare",
    "p_method": "p-value from",
    "random": "Random factors",
    "repeated": "Repeated factors",
    "ss_type": "Sums of squares",
    "test": "Comparison test",
    "wide": "Factor across the columns",
}


class FieldError(BadInputError):
    """An error that belongs beside one part of the page, named by its id."""

    def __init__(self, where: str, message: object) -> None:
        super().__init__(str(message))
        self.where = where


def key_of(*texts: str) -> str:
    """Return a hash to stand for the user's text in an id or name, which browsers may alter."""
    return hashlib.sha256(repr(texts).encode("utf-8", "replace")).hexdigest()[:16]


def names_in(text: str) -> list[str]:
    """Return the names in a field, which is split at commas like a line of CSV."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [name.strip() for row in rows for name in row if name.strip()]


def as_text(value: Any) -> str:
    """Return an option's value as its field shows it; `names_in` reads a list back."""
    if isinstance(value, list | tuple):
        line = io.StringIO()
        csv.writer(line).writerow(value)
        return line.getvalue().strip()
    return "" if value is None else str(value)


@dataclass(frozen=True)
class Option:
    """One option of a public function, as a field of the form."""

    name: str
    default: Any
    annotation: Any

    @property
    def field(self) -> str:
        return f"option-{self.name}"

    @property
    def label(self) -> str:
        return _LABELS.get(self.name, self.name.replace("_", " ").capitalize())

    @property
    def default_text(self) -> str:
        return as_text(self.default)

    @property
    def help(self) -> str:
        if self.name == "test":  # its help lists the choices, which the field itself shows
            return ""
        return explained(self.name, choice_meanings(self.name, self.annotation))

    @property
    def choices(self) -> dict[str, Any]:
        """The values on the field's menu, by their text; empty if anything may be typed."""
        kind = alternatives(self.annotation)[0]
        values: Sequence[Any] = ()
        if self.name == "test":
            values = list(PROCEDURES)
        elif kind is bool:
            values = (False, True)
        elif get_origin(kind) is Literal:
            values = get_args(kind)
        return {as_text(value): value for value in ([self.default, *values] if values else ())}

    def value(self, typed: str) -> Any:
        """Return the value of what was typed, or the default if the field is blank."""
        if not typed.strip():
            return self.default
        if self.annotation == Names:
            return names_in(typed)
        value, kind = self.choices.get(typed, typed.strip()), alternatives(self.annotation)[0]
        try:
            if kind in (int, float):
                value = number(typed, kind)
            checked(self.name, value, self.annotation)
        except GroupwiseError as error:
            raise FieldError(self.field, error) from None
        return value


def number(typed: str, kind: Callable[[str], Any] = float) -> Any:
    """Return a typed number as `kind`. A comma is a decimal mark."""
    try:
        return kind(typed.replace(",", "."))
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise BadInputError(f"{typed!r} is not {wanted}.") from None


def options_of(function: Callable[..., Any]) -> list[Option]:
    """Return the function's keyword-only parameters, which are its options."""
    return [
        Option(parameter.name, parameter.default, parameter.annotation)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.kind is parameter.KEYWORD_ONLY
    ]


def named_in(message: str, function: Callable[..., Any]) -> str | None:
    """Return the field of the option that an error's message names, or None."""
    return next((o.field for o in options_of(function) if f"option {o.name!r}" in message), None)


def stated(function: Callable[..., Any], form: Form) -> dict[str, Any]:
    """Return the options that the form sets to something other than their defaults."""
    values = ((option, option.value(form.get(option.field, ""))) for option in options_of(function))
    return {option.name: value for option, value in values if value != option.default}


def filled(
    function: Callable[..., Any], formula: str, options: Mapping[str, Any]
) -> dict[str, str]:
    """Return the text of every field for a whole call, by the field's name."""
    texts = {o.field: as_text(options.get(o.name, o.default)) for o in options_of(function)}
    return {"formula": formula} | texts
