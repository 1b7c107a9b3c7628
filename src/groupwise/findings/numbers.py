"""Numbers rounded for reading."""

import math

import numpy as np

from groupwise.arrays import Array
from groupwise.findings.glossary import Kind

#: The decimals of the kinds of column whose size does not depend on the data's units.
_FIXED_DECIMALS = {"ratio": 2, "share": 3, "constant": 4}
_MOST_DECIMALS = 12


def p_text(p: float) -> str:
    """Return a p-value for a table: to two or three figures, and never as zero."""
    if p < 1e-300:
        return "<1e-300"
    if p < 1e-4:
        return f"{p:.1e}".replace("e-0", "e-")
    if p > 0.999:
        return ">0.999"
    decimals = 3 if p >= 0.01 else 1 - math.floor(math.log10(p))
    # Rounding must not hide on which side of a customary level a p-value lies.
    while (
        decimals < 8
        and round(p, decimals) in (0.001, 0.01, 0.05, 0.1)
        and round(p, 8) != round(p, decimals)
    ):
        decimals += 1
    return f"{p:.{decimals}f}"


def p_phrase(p: float) -> str:
    """Return a p-value for a sentence, such as "p = 0.032" or "p < 0.0001"."""
    text = "<0.0001" if p < 1e-4 else p_text(p)
    return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"


def figure(value: float, like: float | None = None) -> str:
    """Return a number for a sentence: to three figures, or to the decimals that `like` gets."""
    size = abs(like or value)
    if not 1e-4 <= size < 1e12:
        return f"{value:.3g}"
    return _fixed(value, max(0, 2 - math.floor(math.log10(size))))


def column_texts(
    values: Array, kind: Kind, peers: Array | None = None, errors: Array | None = None
) -> list[str]:
    """Return a column's numbers as texts with the same decimals; NaN is blank.

    Where the values have standard `errors`, the decimals are those that give the usual error two
    figures. Otherwise they follow from the values and their `peers` on the same scale.
    """
    known = values[np.isfinite(values)]
    if kind == "p":
        return ["" if math.isnan(p) else p_text(p) for p in values.tolist()]
    decimals: int | None
    if kind == "value":
        decimals = _decimals(known if peers is None else peers[np.isfinite(peers)], peers is None)
        if (
            errors is not None
            and decimals is not None
            and (by_error := decimals_for(errors)) is not None
        ):
            # A small value beside large ones, as on a skewed scale, keeps a figure of its own.
            smallest = decimals_for(np.array([np.abs(errors[errors > 0]).min()])) or 0
            decimals = min(max(by_error, smallest - 1, 0), _MOST_DECIMALS)
    else:
        decimals = _FIXED_DECIMALS.get(kind, 0)

    def text(value: float) -> str:
        if not math.isfinite(value):
            return "" if math.isnan(value) else str(value)
        if kind == "df":
            return _fixed(value, 0 if abs(value - round(value)) < 1e-6 else 1)
        if decimals is None or abs(value) >= 1e15 or (kind == "ratio" and abs(value) >= 1e7):
            return f"{value:.3e}" if value else "0"
        return _fixed(value, decimals)

    return [text(value) for value in values.tolist()]


def decimals_for(errors: Array) -> int | None:
    """Return the decimals that show the median size of `errors` to two figures, if it has one."""
    sizes = np.abs(errors[np.isfinite(errors) & (errors != 0)])
    if not sizes.size:
        return None
    return 1 - math.floor(math.log10(float(f"{np.median(sizes):.1e}")))


def _decimals(values: Array, alone: bool) -> int | None:
    """Return the decimals for a column of values, or None if it needs scientific notation.

    The largest value gets four figures, and more if the values differ only further down. The
    smallest positive value gets two, at a cost of at most three more decimals. Decimals that are
    zero in every row are dropped. `alone` says that no other column shares the scale.
    """
    sizes = np.abs(values[values != 0])
    if not sizes.size:
        return 0
    if not 1e-4 <= sizes.max() < 1e15:
        return None
    spread = np.ptp(values)
    scale = min(sizes.max(), 10 * spread) if spread > 1e-9 * sizes.max() else sizes.max()
    decimals = 3 - math.floor(math.log10(scale))
    if (values >= 0).all() or not alone:  # small sums of squares, or small positive values
        smallest = sizes.min() if (values >= 0).all() else scale
        decimals = min(max(decimals, 1 - math.floor(math.log10(smallest))), decimals + 3)
    decimals = max(decimals, 0)
    while decimals and np.allclose(
        values.round(decimals - 1), values, rtol=1e-14, atol=1e-9 * scale
    ):
        decimals -= 1
    return decimals


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:.{decimals}f}"  # adding 0 drops the sign of -0
