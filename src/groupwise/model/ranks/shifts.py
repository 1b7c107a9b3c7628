"""Hodges-Lehmann shifts: by how much two levels differ, with limits that assume no distribution.

Hodges and Lehmann (1963), Ann. Math. Statist. 34, 598-611.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.distributions._two_sample import mann_whitney_point, signed_rank_point
from groupwise.model.ranks.selection import ordered_sums, scattered

#: Values worked on at a time, to bound the memory.
_BATCH = 500_000


def between_groups(
    groups: Sequence[Array],
    scale: Callable[[Array], Array],
    first: Array,
    second: Array,
    alpha: float,
    most: int,
) -> Array:
    """Return, for each pair of sorted groups: lower limit, median difference, upper limit.

    Of all m n differences first - second, the limits are the c-th from each end, for c the
    Mann-Whitney critical value at alpha / 2.

    Values first go through `scale`, which keeps their order. A group of more than `most` values is
    represented by that many quantiles.
    """
    sizes = np.array([group.size for group in groups])
    ones = [scale(_thinned(group, most)) for group in groups]
    others = [-scale(_thinned(group, most, evenly=True))[::-1] for group in groups]
    found = np.empty((first.size, 3))
    for pairs in _batches_by_size(sizes[first], sizes[second]):
        m, n = int(sizes[first[pairs[0]]]), int(sizes[second[pairs[0]]])
        a = np.array([ones[at] for at in first[pairs]])
        b = np.array([others[at] for at in second[pairs]])
        found[pairs] = _with_limits(a, b, mann_whitney_point(alpha / 2, m, n), m * n, False)
    return found


def within_blocks(table: Array, first: Array, second: Array, alpha: float, most: int) -> Array:
    """Return, for each pair of levels in blocks: lower limit, shift, upper limit.

    The shift is the median of the Walsh averages (d_i + d_j) / 2, i <= j, of the differences d
    within blocks. The limits are the c-th from each end, for c the signed-rank critical value.

    The table has a row for each level and a column for each block, with NaN for no value.
    """
    found = np.full((first.size, 3), np.nan)
    batch = max(1, _BATCH // table.shape[1])
    for at in range(0, first.size, batch):
        chosen = slice(at, at + batch)
        halves = np.sort(table[first[chosen]] - table[second[chosen]], axis=1) / 2  # NaN goes last
        shared = np.count_nonzero(~np.isnan(halves), axis=1)
        for n in np.unique(shared[shared > 0]).tolist():
            own, critical = halves[shared == n, :n], signed_rank_point(alpha / 2, n)
            a, b = _thinned(own, most), _thinned(own, most, evenly=True)
            # Among so many that they are thinned, counting each mean twice changes nothing.
            found[chosen][shared == n] = _with_limits(a, b, critical, n * (n + 1) // 2, n <= most)
    return found


def _batches_by_size(m: Array, n: Array) -> Iterator[Array]:
    """Yield batches of the positions of pairs whose groups have the same two sizes, m and n."""
    kinds = Partition.by([m, n], m.size)
    for pairs in kinds.split():
        batch = max(1, _BATCH // int(m[pairs[0]] + n[pairs[0]]))
        yield from np.split(pairs, range(batch, pairs.size, batch))


def _thinned(ordered: Array, most: int, evenly: bool = False) -> Array:
    """Return at most `most` quantiles of sorted values, spaced `evenly` or irregularly.

    If both sides of a pair were thinned evenly, their errors would add up and not cancel.
    """
    size = ordered.shape[-1]
    if size <= most:
        return ordered
    if evenly:
        return ordered[..., (2 * np.arange(most) + 1) * size // (2 * most)]
    return ordered[..., scattered(most, size)]


def _with_limits(a: Array, b: Array, critical: int, whole: int, triangle: bool) -> Array:
    """Return the lower limit, median and upper limit of the sums a_i + b_j, for each row.

    The limits are the `critical`-th from each end of the `whole` number of sums before thinning.
    With `triangle`, only the sums with j >= i take part.
    """
    m, n = a.shape[1], b.shape[1]
    count = m * (m + 1) // 2 if triangle else m * n
    end = min(max(0, (2 * critical - 1) * count // (2 * whole)), (count - 1) // 2)
    places = np.array([end, (count - 1) // 2, count // 2, count - 1 - end])
    lower, below, above, upper = ordered_sums(a, b, places, triangle).T
    found = np.column_stack([lower, (below + above) / 2, upper])
    if not critical:  # even the extremes have less confidence than was asked for
        found[:, 0] = found[:, 2] = np.nan
    return found
