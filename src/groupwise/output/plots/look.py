"""What the user may choose about a picture, checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

from groupwise.errors import BadInputError, quoted
from groupwise.reading.columns.levels import label
from groupwise.request.options import checked

#: From a thumbnail to a poster. A size outside these was probably meant in inches or pixels.
_MILLIMETRES = (20, 2_000)
#: From a coarse preview to twice the 1,200 that journals ask for line art.
_DPI = (30, 2_400)


@dataclass(frozen=True)
class Look:
    """The user's choices for a picture; None leaves a choice to the chart."""

    order: Sequence[str] | None = None
    #: Width and height, in millimetres.
    size: tuple[float, float] | None = None
    dpi: float | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    grey: bool = False

    @classmethod
    def of(cls, order: Any, size: Any, dpi: Any, xlabel: Any, ylabel: Any, grey: Any) -> Self:
        """Check the options of `Result.plot` or `Result.save`, and return them as a `Look`."""
        if dpi is not None and not _between(dpi, *_DPI):
            raise BadInputError(
                f"'dpi' takes dots per inch, from {_DPI[0]} to {_DPI[1]:,}, not {quoted([dpi])}. "
                "Journals ask for 300 or 600."
            )
        return cls(
            None if order is None else [label(level) for level in order],
            None if size is None else _size(size),
            None if dpi is None else float(dpi),
            checked("xlabel", xlabel, str | None),
            checked("ylabel", ylabel, str | None),
            checked("grey", grey, bool),
        )


def _size(size: Any) -> tuple[float, float]:
    lengths = list(size) if hasattr(size, "__iter__") else []
    if len(lengths) != 2 or not all(_between(length, *_MILLIMETRES) for length in lengths):
        raise BadInputError(
            f"'size' takes a width and a height in millimetres, each from {_MILLIMETRES[0]} to "
            f"{_MILLIMETRES[1]:,}, not {quoted([size])}. One column of a journal is about 85, 60."
        )
    width, height = map(float, lengths)
    return width, height


def _between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high
