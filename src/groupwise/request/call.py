"""One call of a public function, with its options checked against that function's signature."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from groupwise.errors import unknown
from groupwise.request.options import Options, checked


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
        stated = {}
        for name, parameter in inspect.signature(self.function).parameters.items():
            if parameter.kind is parameter.KEYWORD_ONLY:
                value = getattr(self.options, name)
                if value != parameter.default:
                    stated[name] = _plain(value)
        return stated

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
    for name in given.keys() - annotations.keys():
        raise unknown(name, f"an option of {function.__name__}", list(annotations))
    return Options(
        **{name: checked(name, value, annotations[name]) for name, value in given.items()}
    )


def _plain(value: Any) -> Any:
    """Return an option's value in the types that JSON has."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    if isinstance(value, str | int | None):
        return value
    if hasattr(value, "__float__"):
        return float(value)
    return str(value)
