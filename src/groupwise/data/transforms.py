"""The transformations of a response: each one's function, inverse and domain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from groupwise.arrays import Array


@dataclass(frozen=True)
class Transform:
    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]
    #: The same function of a Narwhals expression.
    in_engine: Callable[[Any], Any]
    #: For an array or an expression: where the function is finite.
    accepts: Callable[[Any], Any]
    domain: str


def _logarithm(forward: Callable[[Array], Array], base: float) -> Transform:
    return Transform(forward, lambda y: base**y, lambda y: y.log(base), lambda y: y > 0, "above 0")


TRANSFORMS = {
    "log": _logarithm(np.log, np.e),
    "log10": _logarithm(np.log10, 10.0),
    "log2": _logarithm(np.log2, 2.0),
    "log1p": Transform(np.log1p, np.expm1, lambda y: (y + 1).log(), lambda y: y > -1, "above -1"),
    "sqrt": Transform(
        np.sqrt,
        lambda y: np.maximum(y, 0) ** 2,
        lambda y: y.sqrt(),
        lambda y: y >= 0,
        "of 0 or more",
    ),
}
