"""Lists and contrast weights as a person types them."""

import csv
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from inspect import Parameter
from typing import Any, get_origin

from groupwise import limits
from groupwise.errors import BadInputError
from groupwise.request.options import Fixed, Levels, Names, Weights, alternatives

#: One LEVEL=WEIGHT, where the weight may be a fraction, and the separator after it.
_WEIGHT = re.compile(r"\s*(.+?)\s*=\s*([-+]?[0-9.]+(?:/[0-9]+)?)\s*(?:[,;]\s*|\s+|$)")


def is_list(parameter: Parameter) -> bool:
    """Say whether an option takes several values, so that its flag may be repeated."""
    kinds: Iterable[Any] = map(get_origin, alternatives(parameter.annotation))
    return any(kind in (Sequence, Mapping) for kind in kinds)


def list_for(parameter: Parameter, typed: Sequence[str]) -> Any:
    """Return the value of an option that takes several, from the texts that were given for it."""
    if parameter.annotation == Weights:
        return weights(typed)
    if parameter.annotation == Fixed:
        return named_numbers(",".join(typed), parameter.name)
    if parameter.annotation in (Names, Levels):
        return names(typed)
    if int in alternatives(parameter.annotation):
        return count_or_names(typed)
    return numbers(",".join(typed), parameter.name)


def names(typed: Sequence[str]) -> list[str]:
    """Return the names given to a flag, which may be repeated or hold several between commas."""
    return [name.strip() for row in csv.reader(typed, skipinitialspace=True) for name in row]


def missing_codes(typed: Sequence[str]) -> list[str]:
    """Return the codes given to --missing. One like '9,9' is ambiguous, and is refused."""
    for text in typed:
        if re.fullmatch(r"-?[0-9]+,[0-9]+", text):
            raise BadInputError(
                f"--missing {text} could be one number or two. Write one with a point, as "
                f"{text.replace(',', '.')}, whatever the file has; for two, repeat the flag."
            )
    return names(typed)


def numbers(typed: str, option: str) -> list[float]:
    """Return the numbers in a text such as '2-5,10,inf'. An error names the flag `option`."""
    found: list[float] = []
    for word in filter(None, re.split(r"[,\s]+", typed)):
        run = re.fullmatch(r"([0-9]+)(?:-|\.\.)([0-9]+)", word)
        if run and int(run[1]) <= int(run[2]):
            limits.TABLE_ROWS.check(int(run[2]) - int(run[1]), f"--{option}")
            found += range(int(run[1]), int(run[2]) + 1)
            continue
        try:
            found.append(float(word))
        except ValueError:
            found = []
            break
    if not found:
        raise BadInputError(f"--{option} takes numbers such as '2,3,10' or '2-10', not {typed!r}.")
    return found


def whole_numbers(typed: str, option: str) -> list[int]:
    """Return the numbers in a text such as '2-5,10', which must be whole and positive."""
    found = numbers(typed, option)
    if not all(float(number).is_integer() and 0 < number < 1e9 for number in found):
        raise BadInputError(f"--{option} takes whole numbers above 0, not {typed!r}.")
    return [int(number) for number in found]


def named_numbers(typed: str, option: str) -> dict[str, float]:
    """Return the numbers by name in a text such as 'bottom=0, top=100'; or in JSON."""
    try:
        if typed.startswith("{"):
            return dict(json.loads(typed))
        pairs = [each.split("=") for each in typed.split(",")]
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise BadInputError(
            f"--{option} takes names with numbers, such as 'bottom=0, top=100', not {typed!r}."
        ) from None


def count_or_names(typed: Sequence[str]) -> int | list[str]:
    """Return the names in these texts; or the number, if they hold one whole number alone."""
    found = names(typed)
    return int(found[0]) if len(found) == 1 and re.fullmatch("[0-9]{1,9}", found[0]) else found


def treatments(typed: Sequence[str]) -> dict[str, int | list[str]]:
    """Return each factor's levels from texts such as 'variety: A, B' and 'entry: 20'."""
    factors = {}
    for text in typed:
        name, _, levels = text.partition(":") if ":" in text else ("treatment", "", text)
        if re.search(r";[^,;]+:", levels):
            raise BadInputError(
                f"{text!r} holds two factors. Give each on its own, in a pair of quotes or a line."
            )
        if name.strip() in factors:
            raise BadInputError(
                f"The factor {name.strip()!r} is given twice. Put each factor with all its levels "
                "in one pair of quotes, as in 'variety: A, B, C'."
            )
        factors[name.strip()] = count_or_names([levels])
    return factors


def size(typed: str) -> tuple[float, float] | float:
    """Return the width, and any height, in a text such as '85', '85,60' or '85x60mm'."""
    number = r"\s*([0-9]+(?:\.[0-9]+)?)\s*(?:mm)?\s*"
    found = re.fullmatch(f"{number}(?:[,x\u00d7 ]{number})?", typed.lower())
    if not found:
        raise BadInputError(
            f"--size takes a width in millimetres, and perhaps a height, as 85,60; not {typed!r}."
        )
    return (float(found[1]), float(found[2])) if found[2] else float(found[1])


def weights(typed: Sequence[str]) -> Any:
    """Return the option `weights` from the texts given to --weights.

    Each is 'NAME: LEVEL=WEIGHT, LEVEL=WEIGHT', where the name may be left out; or JSON.
    """
    if list(typed) == ["polynomial"]:
        return "polynomial"
    contrasts: dict[str, Any] = {}
    for text in typed:
        try:
            given = json.loads(text) if text.startswith("{") else _contrast(text)
        except (ValueError, ZeroDivisionError):
            raise BadInputError(
                f"--weights cannot read {text!r}. Write 'NAME: LEVEL=WEIGHT, LEVEL=WEIGHT', as in "
                "'control v rest: A=1, B=-1/2, C=-1/2', and repeat the flag for each contrast."
            ) from None
        if given.keys() & contrasts.keys():
            raise BadInputError(f"Two contrasts have the name in {text!r}. Rename one.")
        contrasts |= given
    return contrasts


def _contrast(text: str) -> dict[str, dict[str, float]]:
    """Return {name: {level: weight}} for one typed contrast, or raise ValueError."""
    # A colon with a space ends the name; one without belongs to a cell's label.
    name, colon, rest = text.partition(": ")
    name, rest = (name.strip(), rest) if colon else (text, text)
    pairs = _WEIGHT.findall(rest)
    if not pairs or _WEIGHT.sub("", rest).strip() or len(dict(pairs)) < len(pairs):
        raise ValueError(text)
    return {name: {level: float(Fraction(weight)) for level, weight in pairs}}
