"""One call of a public function, with its options checked against that function's signature."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

from groupwise.errors import unknown
from groupwise.request.options import Options, checked

_NO_OPTIONS = {"data", "formula", "treatments", "return"}


@dataclass(frozen=True)
class Call:
    """A public function with the data, formula and checked options that it was given."""

    function: Callable[..., Any]
    data: Any
    formula: str
    options: Options

    @classmethod
    def of(cls, function: Callable[..., Any], /, data: Any, formula: str, **given: Any) -> Self:
        """Return the call, refusing any option or value that the function does not take."""
        return cls(function, data, formula, options_of(function, given))

    @property
    def stated(self) -> dict[str, Any]:
        """The options that are not at their defaults, as plain values."""
        return stated_options(self.function, self.options)

    def changed(self, formula: str | None, options: Mapping[str, Any]) -> Self:
        """Return the call with these options changed, and with another formula if one is given.

        It is refused if the function has no such option, or no such choice.
        """
        defaults = self.function.__kwdefaults__ or {}
        given = defaults | self.stated | dict(options)
        return self.of(self.function, self.data, formula or self.formula, **given)


def options_of(function: Callable[..., Any], given: Mapping[str, Any]) -> Options:
    """Return the given options, each checked against the function's annotation for it."""
    annotations = function.__annotations__
    for name in given.keys() - (annotations.keys() - _NO_OPTIONS):
        raise unknown(
            name,
            f"an option of {function.__name__}",
            [n for n in annotations if n not in _NO_OPTIONS],
        )
    return Options(
        **{name: checked(name, value, annotations[name]) for name, value in given.items()}
    )


def stated_options(function: Callable[..., Any], options: Options) -> dict[str, Any]:
    """Return the options of a function that are not at their defaults, as plain values."""
    parameters = inspect.signature(function).parameters
    values = {n: _plain(getattr(options, n)) for n in parameters if n not in _NO_OPTIONS}
    return {n: value for n, value in values.items() if value != _plain(parameters[n].default)}


def _plain(value: Any) -> Any:
    """Return an option's value in the types that JSON has."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Iterable):
        return [_plain(each) for each in value]
    if hasattr(value, "__float__"):
        return float(value)
    return str(value)
