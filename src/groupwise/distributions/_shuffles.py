"""All the orders of a few items, and a p-value from a sample of shuffles."""

from collections.abc import Callable
from functools import cache
from itertools import chain, permutations

import numpy as np

from groupwise.arrays import Array

#: With the data as one more, p is a multiple of 0.0001, with a standard error of 0.002 near 0.05.
DRAWS = 9_999
#: Values shuffled at a time, to bound the memory.
_BATCH = 500_000


@cache
def all_orders(k: int) -> Array:
    """Return the k! permutations of 0 to k - 1, a row each."""
    return np.fromiter(chain.from_iterable(permutations(range(k))), np.int8).reshape(-1, k)


def sampled_p(
    as_extreme: Callable[[np.random.Generator, int], Array],
    size: int,
    seed: int,
    enough: int = DRAWS,
) -> float:
    """Return the Monte Carlo p-value (hits + 1) / (draws + 1), which counts the data as a draw.

    `as_extreme(generator, draws)` makes that many shuffles, of `size` values each, and says which
    are hits: at least as extreme as the data. Costly shuffles may stop at `enough` hits, as in
    Besag and Clifford (1991), Biometrika 78, 301-304.
    """
    generator, batch = np.random.default_rng(seed), max(1, _BATCH // size)
    hits = done = 0
    while done < DRAWS and hits < enough:
        draws = min(batch, DRAWS - done)
        hits, done = hits + int(as_extreme(generator, draws).sum()), done + draws
    return (hits + 1) / (done + 1)
