"""Order statistics of all the sums a_i + b_j, without forming them when they are many.

Monahan (1984), ACM Trans. Math. Software 10, 265-270.
"""

import numpy as np

from groupwise.arrays import Array

#: So few sums are formed outright.
_FEW = 100_000
_BATCH = 500_000
_PROBES = 4_096


def ordered_sums(a: Array, b: Array, places: Array, triangle: bool = False) -> Array:
    """For each row of `a` and of `b`, both sorted, the sums at these places, counted from 0.

    With `triangle`, only the sums with j >= i take part.
    """
    m, n = a.shape[1], b.shape[1]
    if m * n > _FEW:
        rows = zip(a, b, strict=True)
        return np.array([[_selected(*row, place, triangle) for place in places] for row in rows])
    kept = np.triu(np.ones((m, n), dtype=bool)).ravel() if triangle else slice(None)
    found, batch = [], _BATCH // (m * n)
    for at in range(0, len(a), batch):
        sums = a[at : at + batch, :, None] + b[at : at + batch, None, :]
        found.append(np.sort(sums.reshape(-1, m * n)[:, kept], axis=1)[:, places])
    return np.concatenate(found)


def _selected(a: Array, b: Array, place: int, triangle: bool) -> float:
    """Each a_i keeps a run of b that may hold the answer. Pivots on both sides shorten the runs."""
    start = np.arange(a.size) if triangle else np.zeros(a.size, dtype=np.intp)
    low, high = start, np.full(a.size, b.size)
    generator = np.random.default_rng(0)  # it bears on the speed, never on the answer
    while True:
        ends, wanted = (high - low).cumsum(), place - (low - start).sum()
        if ends[-1] <= 4 * _PROBES:
            i = np.repeat(np.arange(a.size), high - low)
            sums = a[i] + b[high[i] - ends[i] + np.arange(i.size)]
            return float(np.partition(sums, wanted)[wanted])
        probes = np.sort(generator.integers(ends[-1], size=_PROBES))
        i = ends.searchsorted(probes, "right")
        sums = np.sort(a[i] + b[high[i] - ends[i] + probes])
        around = _PROBES * (wanted / ends[-1]) + np.array([-1, 1]) * _PROBES**0.5
        for pivot in sums[np.clip(around, 0, _PROBES - 1).astype(int)]:
            # Sums within rounding of the pivot tie with it, so every pivot ends at least itself.
            rounding = 4 * np.finfo(float).eps * (np.abs(a) + abs(pivot))
            through = np.clip(b.searchsorted(pivot - a + rounding, "right"), low, high)
            if (through - start).sum() <= place:
                low = through
                continue
            high = np.clip(b.searchsorted(pivot - a - rounding), low, high)
            if (high - start).sum() <= place:
                return float(pivot)
            break
