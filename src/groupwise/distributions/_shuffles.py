"""All the orders of a few items, and a p-value from a sample of shuffles."""

from collections.abc import Callable
from functools import cache
from itertools import chain, permutations

import numpy as np

from groupwise.arrays import Array

DRAWS = 9_999
_BATCH = 500_000


@cache
def all_orders(k: int) -> Array:
    """A row for each of the k! orders."""
    return np.fromiter(chain.from_iterable(permutations(range(k))), np.int8).reshape(-1, k)


def sampled_p(
    as_extreme: Callable[[np.random.Generator, int], Array], size: int, seed: int
) -> float:
    """`as_extreme` judges a batch of shuffles, of `size` values each. The data count as one."""
    generator, batch = np.random.default_rng(seed), max(1, _BATCH // size)
    hits = sum(
        int(as_extreme(generator, min(batch, DRAWS - done)).sum())
        for done in range(0, DRAWS, batch)
    )
    return (hits + 1) / (DRAWS + 1)
