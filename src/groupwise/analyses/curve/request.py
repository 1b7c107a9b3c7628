"""The options of `curve`, checked before any data are read."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from groupwise.errors import (
    BadInputError,
    NotApplicableError,
    UnusedOptionError,
    quoted,
    unknown,
)
from groupwise.model.curves.shapes import SHAPES, Quantity, Shape
from groupwise.request.formula import Formula, Response, written
from groupwise.request.formula.editing import written_term
from groupwise.request.options import Options

_MOST_EFFECTS = 20


@dataclass(frozen=True)
class Request:
    """Which curve is wanted, what is held in it, and which doses are to be read off it."""

    shape: Shape
    fixed: Mapping[str, float]
    quantities: list[Quantity]
    price: float | None
    alpha: float

    @classmethod
    def of(cls, options: Options) -> "Request":
        shape, effects = SHAPES[options.model], _effects(options.effects)
        quantities = shape.quantities(effects, options.price_ratio)
        if options.price_ratio is not None and quantities[-1].name != "optimum":
            others = [name for name in SHAPES if name != shape.name]
            raise UnusedOptionError(
                f"The option 'price_ratio' applies only with model {quoted(others, joiner='or')}."
            )
        if effects != list(Options.effects) and not quantities[0].is_relative:
            raise UnusedOptionError(
                "The option 'effects' applies only with model 'log-logistic' or 'mitscherlich'."
            )
        fixed = _fixed(options.fixed, shape)
        return cls(shape, fixed, quantities, options.price_ratio, options.alpha)

    def require_formula(self, formula: Formula) -> None:
        if formula.field:
            raise NotApplicableError("A curve cannot take field(). Leave it out, or use contrasts.")
        if formula.covariates:
            covariate = formula.covariates[0]
            raise NotApplicableError(
                f"A curve cannot be adjusted for '{covariate.text}'. If that is the dose, write "
                f"'{written(covariate.column)}' alone; otherwise leave it out."
            )
        plain = (t for t in formula.terms if t not in formula.block_terms + formula.error_terms)
        if both := formula.term(name for term in plain for name in term if name in formula.blocks):
            blocks = " + ".join(map(written_term, formula.block_terms))
            raise NotApplicableError(
                f"{quoted(both)} is both a treatment and part of the blocks, so its levels would "
                f"get no curves of their own. Write '+ Error({blocks})' in place of '| {blocks}', "
                "or name it only in 'by'."
            )

    def require_response(self, response: Response, formula: Formula) -> None:
        """Refuse a kind of response that this curve cannot be fitted to."""
        name = written(response.column)
        if response.form == "count":
            raise NotApplicableError(
                f"A curve cannot take a response in count(). Write '{name}' alone, or "
                f"'sqrt({name})' if large counts scatter more."
            )
        if response.transform and self.price is not None:
            raise NotApplicableError(
                f"'price_ratio' is in the units of {response.column!r}, not of {response.label}. "
                "Leave out it or the transformation."
            )
        if response.form != "proportion":
            return
        if self.shape.name != "log-logistic":
            raise NotApplicableError(
                "A response in proportion() takes only the model 'log-logistic'. Leave out "
                "'model', or give the shares as plain numbers."
            )
        if formula.error_terms:
            raise NotApplicableError(
                "A curve of a response in proportion() cannot take random terms. Write blocks "
                "after '|'; or, for a split plot, give the shares as plain numbers."
            )
        low, high = self.fixed.get("bottom", 0), self.fixed.get("top", 1)
        if not 0 <= low < high <= 1:
            raise BadInputError(
                "For a response in proportion(), 'bottom' and 'top' are shares from 0 to 1, with "
                f"'bottom' the lower, not {low:g} and {high:g}."
            )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _effects(given: Any) -> list[float]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    effects = list(given) if is_list else [given]
    wrong = [each for each in effects if not (_is_number(each) and 0 < each < 100)]
    if wrong or not 0 < len(effects) <= _MOST_EFFECTS:
        raise BadInputError(
            f"'effects' takes 1 to {_MOST_EFFECTS} per cents between 0 and 100, such as [50, 90], "
            f"not {quoted(wrong or [effects])}."
        )
    return list(dict.fromkeys(map(float, effects)))


def _fixed(given: Any, shape: Shape) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(map(_is_number, given.values())):
        raise BadInputError(
            "'fixed' takes parameters with their values, such as "
            f"{{{shape.can_hold[0]!r}: 0}}, not {quoted([given])}."
        )
    for name in given:
        if name not in shape.can_hold:
            raise unknown(name, f"a parameter that a {shape.name} curve can hold", shape.can_hold)
    fixed = {name: float(value) for name, value in given.items()}
    if fixed.get("bottom", -math.inf) >= fixed.get("top", math.inf):
        raise BadInputError(
            "In 'fixed', 'top' must be above 'bottom', whether the curve rises or falls."
        )
    if fixed.get("slope") == 0 or fixed.get("intercept", math.nan) == fixed.get("plateau"):
        raise BadInputError("The values in 'fixed' make the curve flat. Leave one out.")
    return fixed
