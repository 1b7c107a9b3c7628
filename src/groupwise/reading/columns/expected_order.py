"""The order in which a reader expects levels, where that is not their sorted order."""

from collections.abc import Sequence

import numpy as np

from groupwise.arrays import Array
from groupwise.reading.columns.amounts import amounts_of

#: More levels than this come sorted by their means, and stay so.
_MOST_TO_SORT = 30
_STAGES = {
    "before": 0,
    "pre": 0,
    "baseline": 0,
    "start": 0,
    "during": 1,
    "after": 2,
    "post": 2,
    "end": 2,
}


def expected_order(levels: Sequence[str], control: str | None = None) -> Array:
    """Return the positions of the levels: a control first, then amounts by size or stages in turn.

    One name among amounts, such as 'vehicle' among doses, comes before them.
    """
    keys: Sequence[float] = [0] * len(levels)
    if len(levels) <= _MOST_TO_SORT:
        words = [level for level in levels if not level[:1].isdigit()]
        as_zero = ["0" if words == [level] else level for level in levels]
        if (amounts := amounts_of(as_zero)) and amounts.unit:
            keys = amounts.values
        elif all(level.lower() in _STAGES for level in levels):
            keys = [_STAGES[level.lower()] for level in levels]
    return np.lexsort((keys, [level != control for level in levels]))
