"""Checks and broadcasting for the public distribution functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from groupwise.arrays import Array
from groupwise.errors import BadInputError


def numbers(value: ArrayLike, name: str) -> Array:
    """Return an argument as an array of floats, or refuse it by its `name`."""
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise BadInputError(f"{name} must be a number or an array of numbers.") from None


def whole(value: ArrayLike, name: str, least: int) -> Array:
    """Return an argument as an array of whole numbers, each `least` or more, or refuse it."""
    array = numbers(value, name)
    if not (np.isfinite(array) & (array >= least) & (array == np.floor(array))).all():
        raise BadInputError(f"{name} must be a whole number, {least} or more.")
    return array.astype(np.int64)


def probabilities(p: ArrayLike) -> Array:
    """Return `p` as an array, or refuse a value outside 0 to 1. NaN passes through."""
    array = numbers(p, "p")
    if ((array < 0) | (array > 1)).any():
        raise BadInputError("p must lie between 0 and 1.")
    return array


def for_each_k(
    function: Callable[[Array, int, Array], Array],
    x: Array,
    k: ArrayLike,
    df: ArrayLike,
    top: float,
    ends: tuple[float, float],
) -> Any:
    """Return `function(x, k, df)` over broadcast arguments, calling it once for each distinct k.

    It sees only the x inside (0, top). `ends` are the results for x <= 0 and for x >= top.
    """
    degrees = numbers(df, "df")
    if (degrees <= 0).any():
        raise BadInputError("df must be above 0; it may be fractional or infinite.")
    x, sizes, degrees = np.broadcast_arrays(x, whole(k, "k", 2), degrees)
    defined = ~np.isnan(degrees)
    out = np.select([defined & (x <= 0), defined & (x >= top)], list(ends), np.nan)
    inside = defined & (x > 0) & (x < top)
    for size in np.unique(sizes[inside]):
        rows = inside & (sizes == size)
        out[rows] = function(x[rows], int(size), degrees[rows])
    return out[()]
