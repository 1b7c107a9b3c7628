"""The null laws of the Mann-Whitney and signed-rank statistics, without ties."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from groupwise.arrays import Array

#: Past these sizes (the smaller group, m n, and the pairs) counting is slow, and the normal
#: distribution is close enough to stand in.
_SMALLER_GROUP, _DIFFERENCES, _PAIRED = 50, 20_000, 200


def mann_whitney_law(m: int, n: int) -> Array:
    """Return the chances that Mann and Whitney's U is 0 to m n, for groups of m and n.

    They are proportional to the coefficients of prod (1 - q^(n + i)) / (1 - q^i), i = 1 to m.
    """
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
    """Return the chances that Wilcoxon's signed-rank sum is 0 to n (n + 1) / 2."""
    law = np.ones(1)
    for rank in range(1, n + 1):
        law = (np.pad(law, (0, rank)) + np.pad(law, (rank, 0))) / 2
    return law


@cache
def mann_whitney_point(tail: float, m: int, n: int) -> int:
    """Return the lower critical value of U: the least c with P(U <= c) >= tail."""
    if min(m, n) <= _SMALLER_GROUP and m * n <= _DIFFERENCES:
        return _exact_critical(tail, mann_whitney_law(m, n))
    return _normal_critical(tail, m * n / 2, m * n * (m + n + 1) / 12)


@cache
def signed_rank_point(tail: float, n: int) -> int:
    """Return the lower critical value of the signed-rank sum: least c with P(S <= c) >= tail."""
    if n <= _PAIRED:
        return _exact_critical(tail, signed_rank_law(n))
    return _normal_critical(tail, n * (n + 1) / 4, n * (n + 1) * (2 * n + 1) / 24)


def _exact_critical(tail: float, law: Array) -> int:
    """Return the least value whose cumulative chance reaches `tail`, to within rounding."""
    return int((law.cumsum() >= tail * (1 - 1e-10)).argmax())


def _normal_critical(tail: float, mean: float, variance: float) -> int:
    """Return a lower critical value by the normal approximation, with continuity correction."""
    return max(0, int(np.ceil(mean - 0.5 + ndtri(tail) * variance**0.5)))
