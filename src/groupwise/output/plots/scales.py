"""An axis: its ends, its ticks and their texts. Lengths are points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from groupwise.arrays import Array
from groupwise.output import lettering

#: The length of a tick, and the gap between any two things that are lettered.
TICK = GAP = 3.0


@dataclass(frozen=True)
class Names:
    """Texts at places along an axis, such as the names of levels or the numbers of ticks."""

    at: Sequence[float] = ()
    texts: Sequence[str] = ()
    size: float = 0
    turned: bool = False
    bold: bool = False

    def depth(self, across: bool) -> float:
        """Return how far the texts extend from an axis that runs `across` the page, or down it."""
        if across and not self.turned:
            return lettering.tallest(self.texts, self.size)
        return lettering.widest(self.texts, self.size, self.bold)


@dataclass
class Scale:
    """One axis of a frame: its label, its ends, and how it is ticked."""

    label: str
    #: The value at the left or the bottom, which may be the greater.
    low: float
    high: float
    log: bool = False
    #: Texts to show in place of numbers.
    names: Names | None = None
    #: The most steps between numbered ticks.
    steps: int = 6
    grid: bool = False
    line: bool = True
    #: False where a neighbouring frame gives the texts.
    lettered: bool = field(default=True, kw_only=True)

    def share(self, values: Array | float) -> Array:
        """Return where values lie along the axis: 0 at the low end and 1 at the high end."""
        warp = np.log if self.log else np.asarray
        with np.errstate(all="ignore"):
            return np.asarray((warp(values) - warp(self.low)) / (warp(self.high) - warp(self.low)))

    def at(self, share: float) -> float:
        """Return the value that lies this share of the way along the axis."""
        if self.log:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)

    def ticks(self, size: float) -> Names:
        if self.names is not None:
            return self.names
        at = round_numbers(self.low, self.high, self.steps, self.log)
        return Names(at, number_texts(at, self.log), size)

    def thin_to(self, length: float, size: float, across: bool) -> None:
        """Set `steps` to give as many numbers as can be read along this length."""
        self.steps = int(np.clip(length // (2.6 * size), 3, 7))
        while across and self.names is None and self.steps > 2:
            ticks = self.ticks(size)
            apart = np.diff(self.share(np.array(ticks.at))).min(initial=1) * length
            if lettering.widest(ticks.texts, size) + size <= apart:
                break
            self.steps -= 1


def spanning(label: str, *values: Array | Sequence[float], log: bool = False) -> Scale:
    """Return a scale that holds every finite value, with 5% to spare at each end."""
    known = np.concatenate([np.ravel(each) for each in values])
    known = known[np.isfinite(known)]
    if log:
        known = np.log(known[known > 0])
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    varies = high - low > 1e-13 * abs(high)
    room = 0.05 * (high - low if varies else abs(high)) or 1
    ends = np.array([low - room, high + room])
    low, high = (np.exp(ends) if log else ends).tolist()
    return Scale(f"{label} (log axis)" if log else label, low, high, log)


def round_numbers(low: float, high: float, steps: int, log: bool = False) -> list[float]:
    """Return ticks in about `steps` steps of 1, 2 or 5 times a power of ten; at least two.

    A log axis that spans more than a factor of 20 gets powers of ten.
    """
    low, high = sorted((low, high))
    if log and high > 20 * low:
        first, last = math.ceil(math.log10(low)), math.floor(math.log10(high))
        if last > first:
            every = math.ceil((last - first) / steps)
            return [10.0**power for power in range(first, last + 1, every)]
        near = [m * 10.0**power for power in (first - 1, first) for m in (1, 3)]
        return [value for value in near if low <= value <= high]
    power = math.floor(math.log10((high - low) / steps))
    ticks: list[float] = []
    for step in (multiple * 10.0**power for multiple in (10, 5, 2, 1, 0.5)):
        if len(ticks) >= 2 and (high - low) / step > steps * 1.15:
            break
        first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
        ticks = [step * multiple for multiple in range(first, last + 1)]
    return ticks


def between_decades(low: float, high: float) -> list[float]:
    """Return the small ticks of a log axis; none from nine decades on, where they would merge."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    values = [multiple * 10.0**power for power in powers for multiple in range(2, 10)]
    return [value for value in values if low <= value <= high] if len(powers) < 9 else []


def number_texts(values: Sequence[float], log: bool = False) -> list[str]:
    """Return the texts of ticks, with just the digits that tell them apart."""
    if log or len(values) < 2:
        return [_signed(f"{value:g}") for value in values]
    step, largest = abs(values[1] - values[0]), max(map(abs, values))
    last_digit = math.floor(math.log10(step) + 0.01)
    if last_digit >= 6 or largest < 1e-5:
        digits = math.floor(math.log10(largest) + 1e-9) - last_digit
        return [_signed(f"{value:.{digits}e}") if value else "0" for value in values]
    return [_signed(f"{value:.{max(-last_digit, 0)}f}") for value in values]


def _signed(text: str) -> str:
    """Return a number's text with a short exponent and true minus signs."""
    short = text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return short.replace("-", "\u2212")


def names_across(
    names: Sequence[str], pool: tuple[str, ...], slot: float, size: float, depth: float
) -> Names:
    """Fit names to a horizontal axis: level if each fits `slot`, else turned, up to `depth` long.

    `pool` holds the names of all the panels, which must stay distinct when they are shortened.
    """
    at, room = range(len(names)), slot - 2 * GAP
    for smaller in (size, min(size, 8), min(size, 7)):
        if lettering.fits(names, room, smaller, 2):
            return Names(at, _texts(names, pool, room, smaller, 2), smaller)
    if room >= 8 * size:
        return Names(at, _texts(names, pool, room, size, 3), size)
    down = names_down(names, pool, slot, size, depth)
    return Names(at, down.texts, down.size, turned=True)


def names_down(
    names: Sequence[str], pool: tuple[str, ...], slot: float, size: float, depth: float
) -> Names:
    """Fit names to a vertical axis, each at most `slot` high and `depth` long."""
    size = min(size, slot / lettering.LEADING)
    lines = int(np.clip((slot - GAP) // (size * lettering.LEADING), 1, 3))
    return Names(range(len(names)), _texts(names, pool, depth, size, lines), size)


def _texts(
    names: Sequence[str], pool: tuple[str, ...], room: float, size: float, lines: int
) -> list[str]:
    labels = lettering.labels(pool, room, size, lines)
    return [labels[name] for name in names]
