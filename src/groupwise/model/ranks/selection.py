"""Order statistics of all the sums a_i + b_j, without forming them when they are many.

Monahan (1984), ACM Trans. Math. Software 10, 265-270.
"""

import numpy as np

from groupwise.arrays import Array

#: Up to this many sums, forming and sorting them all is quicker than selecting.
_FEW = 12_000
#: Sums formed at a time, to bound the memory.
_BATCH = 500_000
_GOLDEN = (5**0.5 - 1) / 2


def scattered(count: int, size: int) -> Array:
    """Return one index in each of `count` equal stretches of `size`, on no regular grid."""
    steps = np.arange(count)
    return np.asarray((steps + (0.5 + steps * _GOLDEN) % 1) * (size / count), dtype=np.intp)


def ordered_sums(a: Array, b: Array, places: Array, triangle: bool = False) -> Array:
    """Return the sums a_i + b_j that have these `places` in ascending order, counted from 0.

    Each row of `a`, with that row of `b`, is a separate problem. Rows are sorted.

    With `triangle`, only the sums with j >= i take part.
    """
    m, n = a.shape[1], b.shape[1]
    if m * n > _FEW:
        start = np.arange(m) if triangle else np.zeros(m, dtype=np.intp)
        rows = zip(a, b, strict=True)
        return np.array([_selected(*row, start, np.full(m, n), places) for row in rows])
    kept = np.triu(np.ones((m, n), dtype=bool)).ravel() if triangle else slice(None)
    found, batch = [], _BATCH // (m * n)
    for at in range(0, len(a), batch):
        sums = a[at : at + batch, :, None] + b[at : at + batch, None, :]
        found.append(np.sort(sums.reshape(-1, m * n)[:, kept], axis=1)[:, places])
    return np.concatenate(found)


def _selected(a: Array, b: Array, low: Array, high: Array, places: Array) -> Array:
    """Return the sums at these `places`, among those of each a_i with b[low_i:high_i].

    Two pivots that should bracket the places are taken from a subset of the sums, and the search
    goes on in the part that holds each place.
    """
    ends = (high - low).cumsum()
    count = int(ends[-1])
    if count <= _FEW + a.size:
        j = np.repeat(high - ends, high - low) + np.arange(count)
        return np.asarray(np.partition(np.repeat(a, high - low) + b[j], places)[places])
    if np.ptp(places) > count / 2:
        halves = np.array_split(places, 2)
        return np.concatenate([_selected(a, b, low, high, half) for half in halves])

    probes = scattered(max(1_000, a.size // 2), count)
    i = ends.searchsorted(probes, "right")
    sums = np.sort(a[i] + b[high[i] - ends[i] + probes])
    margin = 0.7 * sums.size**0.5
    around = sums.size / count * np.array([places.min(), places.max()]) + [-margin, margin]
    pivots = sums[np.clip(around, 0, sums.size - 1).astype(int)]
    cuts = [low]
    for pivot in pivots:
        # Sums within rounding of a pivot tie with it, so that it always settles at least itself.
        rounding = 4 * np.finfo(float).eps * (np.abs(a) + abs(pivot))
        for position in (
            b.searchsorted(pivot - a - rounding),
            b.searchsorted(pivot - a + rounding, "right"),
        ):
            cuts.append(np.minimum(np.maximum(position, cuts[-1]), high))
    cuts.append(high)

    # Five parts: below the first pivot, tied with it, between, tied with the second, above it.
    before = np.array([(cut - low).sum() for cut in cuts])
    parts, found = before.searchsorted(places, "right") - 1, np.empty(places.size)
    for part in set(parts.tolist()):
        own = parts == part
        if part % 2:
            found[own] = pivots[part // 2]
        else:
            found[own] = _selected(a, b, cuts[part], cuts[part + 1], places[own] - before[part])
    return found
