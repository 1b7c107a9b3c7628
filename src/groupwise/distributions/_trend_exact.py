"""Exact null laws of the scores for trend, with ties. Each gives the chances of -m to m.

Work is counted in steps of about ten microseconds, never timed, so every machine decides alike.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial, reduce
from math import comb, factorial, prod

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._rank_exact import TooMuchWorkError
from groupwise.distributions._shuffles import all_orders
from groupwise.distributions._two_sample import mann_whitney_law

#: Products or sums of array entries in one step.
_PER_STEP = 5_000
#: Up to this many values without ties, convolving Mann-Whitney distributions is quick.
_MOST_UNTIED = 150
#: A bound on the chances held at once, for the sake of memory.
_MOST_ENTRIES = 30_000_000
#: Page's test lists all k! orders of a block, which are too many past this k.
_MOST_ORDERED = 9


def kendall_law(n: Array, ties: Array, budget: int) -> Array:
    """Return the null distribution of Kendall's S: the rising pairs less the falling ones.

    `n` holds the sizes of the ordered groups, and `ties` those of the runs of equal values. Raises
    TooMuchWorkError past `budget` steps.
    """
    if n.sum() > budget:
        raise TooMuchWorkError
    if n.sum() <= _MOST_UNTIED and 1 in (n.max(), ties.max()):
        return _without_ties(n if ties.max() == 1 else ties)
    # The score treats groups and runs alike, so the side with fewer states is dealt to.
    rooms, runs = sorted((n.tolist(), ties.tolist()), key=lambda sizes: np.log1p(sizes).sum())
    most = (sum(rooms) ** 2 - sum(room**2 for room in rooms)) // 2
    cost, count = 1 + most / _PER_STEP, prod(room + 1 for room in rooms)
    if count > budget / cost / len(rooms) or count * most > _MOST_ENTRIES * len(runs) / 4:
        raise TooMuchWorkError
    # A state says how many values each group has been dealt, and holds its chance of each score.
    states = {(0,) * len(rooms): np.eye(1, 2 * most + 1, most)[0]}
    left, work = sum(rooms), 0.0
    for run in runs:
        grown: dict[tuple[int, ...], Array] = defaultdict(partial(np.zeros, 2 * most + 1))
        for held, law in states.items():
            free = [room - count for room, count in zip(rooms, held, strict=True)]
            # A new value lies above all that are held: it rises from the groups before its own.
            gains = [sum(held[:at]) - sum(held[at + 1 :]) for at in range(len(rooms))]
            for allocation in _allocations(run, free):
                work += cost
                if work > budget:
                    raise TooMuchWorkError
                gain = sum(count * each for count, each in zip(allocation, gains, strict=True))
                chance = prod(map(comb, free, allocation)) / comb(left, run)
                after = grown[tuple(map(sum, zip(held, allocation, strict=True)))]
                if gain >= 0:
                    after[gain:] += chance * law[: law.size - gain]
                else:
                    after[:gain] += chance * law[-gain:]
        states, left = grown, left - run
    return np.asarray(states[tuple(rooms)])


def _without_ties(n: Array) -> Array:
    """Return the null distribution of Kendall's S for groups of sizes `n`, with no ties.

    Each group against all before it gives an independent Mann-Whitney count.
    """
    parts = map(mann_whitney_law, n.cumsum()[:-1].tolist(), n[1:].tolist())
    rising = reduce(np.convolve, parts)
    law = np.zeros(2 * rising.size - 1)
    law[::2] = rising
    return law


def _allocations(size: int, free: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Yield every way to share `size` values among groups with these free places."""
    if not size or len(free) == 1:
        yield (size,) * len(free)
        return
    for own in range(max(0, size - sum(free[1:])), min(size, free[0]) + 1):
        for rest in _allocations(size - own, free[1:]):
            yield own, *rest


def page_law(blocks: Mapping[tuple[int, ...], int], budget: int) -> Array:
    """Return the null distribution of Page's score: the sum of place times centred score.

    `blocks` says how many blocks have each set of scores. Raises TooMuchWorkError past `budget`.
    """
    k, count = len(next(iter(blocks))), sum(blocks.values())
    width = k**3 / 3
    work = len(blocks) * factorial(min(k, 20)) * k * 10 + (count * width) ** 2 / 2
    if k > _MOST_ORDERED or work > budget * _PER_STEP:
        raise TooMuchWorkError
    law = np.ones(1)
    for scores, times in blocks.items():
        sums = np.array(scores)[all_orders(k)] @ np.arange(k)
        own = np.bincount(sums + sums.max()) / sums.size  # a reversed order negates the sum
        for _ in range(times):
            law = np.convolve(law, own)
    return law
