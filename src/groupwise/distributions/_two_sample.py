"""The null laws of the Mann-Whitney and signed-rank statistics, without ties."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from groupwise.arrays import Array

#: Past these sizes the normal law stands in for the count.
_SMALLER_GROUP, _DIFFERENCES, _PAIRED = 50, 20_000, 200


def mann_whitney_law(m: int, n: int) -> Array:
    """The chances of 0 to mn: the coefficients of prod (1 - q^(n + i)) / (1 - q^i), i = 1 to m."""
    m, n = sorted((m, n))
    law = np.ones(1)
    for i in range(1, m + 1):
        size = i * n + 1
        grown = np.zeros(-(-(size + i) // i) * i)
        grown[: law.size] = law
        grown[n + i : n + i + law.size] -= law
        grown = grown.reshape(-1, i).cumsum(axis=0).ravel()[:size] * i / (n + i)
        # The law is symmetric, and its lower half has lost fewer digits.
        law = np.concatenate([grown[: (size + 1) // 2], grown[: size // 2][::-1]])
    return law


def signed_rank_law(n: int) -> Array:
    law = np.ones(1)
    for rank in range(1, n + 1):
        law = (np.pad(law, (0, rank)) + np.pad(law, (rank, 0))) / 2
    return law


@cache
def mann_whitney_point(tail: float, m: int, n: int) -> int:
    """The least count c with P(S <= c) >= tail."""
    if min(m, n) <= _SMALLER_GROUP and m * n <= _DIFFERENCES:
        return _counted_point(tail, mann_whitney_law(m, n))
    return _normal_point(tail, m * n / 2, m * n * (m + n + 1) / 12)


@cache
def signed_rank_point(tail: float, n: int) -> int:
    if n <= _PAIRED:
        return _counted_point(tail, signed_rank_law(n))
    return _normal_point(tail, n * (n + 1) / 4, n * (n + 1) * (2 * n + 1) / 24)


def _counted_point(tail: float, law: Array) -> int:
    return int((law.cumsum() >= tail * (1 - 1e-10)).argmax())


def _normal_point(tail: float, mean: float, variance: float) -> int:
    return max(0, int(np.ceil(mean - 0.5 + ndtri(tail) * variance**0.5)))
