"""What the user may choose about a picture, checked."""

import math
from collections.abc import Mapping, Sequence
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
    #: Width and height, in millimetres. With no height, the chart takes what it needs.
    size: tuple[float, float | None] | None = None
    dpi: float | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    grey: bool = False
    colours: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        order: Any,
        size: Any,
        dpi: Any,
        xlabel: Any,
        ylabel: Any,
        grey: Any,
        colours: Any = None,
    ) -> Self:
        """Check the options of `Result.plot` or `Result.save`, and return them as a `Look`."""
        if dpi is not None and not _between(dpi, *_DPI):
            raise BadInputError(
                f"'dpi' takes dots per inch, from {_DPI[0]} to {_DPI[1]:,}, not {quoted([dpi])}. "
                "Journals ask for 300 or 600."
            )
        if order is not None and (isinstance(order, str) or not hasattr(order, "__iter__")):
            raise BadInputError(f"'order' takes a list of the levels, not {quoted([order])}.")
        if grey and colours is not None:
            raise BadInputError("A plot is grey or has 'colours'. Leave out one of the two.")
        return cls(
            None if order is None else [label(level) for level in order],
            None if size is None else _size(size),
            None if dpi is None else float(dpi),
            checked("xlabel", xlabel, str | None),
            checked("ylabel", ylabel, str | None),
            checked("grey", grey, bool),
            () if colours is None else _colours(colours),
        )

    @classmethod
    def saved(cls, options: Mapping[str, Any]) -> Self:
        """Return the look that a saved figure's options give."""
        names = ("order", "size", "dpi", "xlabel", "ylabel")
        order, size, dpi, xlabel, ylabel = map(options.get, names)
        grey, colours = options.get("grey", False), options.get("colours")
        return cls.of(order, size, dpi, xlabel, ylabel, grey, colours)

    @property
    def stated(self) -> dict[str, Any]:
        """The choices that were made, as options of `plot` in the types that TOML has."""
        plain = vars(self) | {"size": [length for length in self.size or () if length]}
        return {k: list(v) if isinstance(v, tuple) else v for k, v in plain.items() if v}

    def over(self, options: Mapping[str, Any]) -> "Look":
        """Return these choices, and a saved figure's wherever none is made here."""
        if not options:
            return self
        saved = {k: v for k, v in options.items() if k not in ("grey", "colours")}
        return self.saved({**(saved if self.grey or self.colours else options), **self.stated})


def _size(size: Any) -> tuple[float, float | None]:
    lengths = list(size) if hasattr(size, "__iter__") else [size]
    if lengths[1:] == [None]:
        lengths.pop()
    if len(lengths) not in (1, 2) or not all(_between(each, *_MILLIMETRES) for each in lengths):
        raise BadInputError(
            f"'size' takes a width, or a width and a height, in millimetres from {_MILLIMETRES[0]} "
            f"to {_MILLIMETRES[1]:,}, not {quoted([size])}. One column of a journal is about 85."
        )
    return float(lengths[0]), float(lengths[1]) if lengths[1:] else None


def _colours(colours: Any) -> tuple[str, ...]:
    from matplotlib.colors import is_color_like, to_hex

    names = list(colours) if isinstance(colours, list | tuple) else [colours]
    wrong = [name for name in names if not (isinstance(name, str) and is_color_like(name))]
    if wrong or not names:
        raise BadInputError(
            "'colours' takes names or codes, such as 'navy' or '#0072B2', not "
            f"{quoted(wrong or [names])}."
        )
    return tuple(map(to_hex, names))


def _between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high
