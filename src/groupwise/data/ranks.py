"""Midranks and quantiles of values in groups."""

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Partition

#: Computed differences tie within this share of the largest centred value: well above rounding
#: error, and far below the precision of any measurement.
TIE_TOLERANCE = 1e-12


def midranks(values: Array, blocks: Array | None = None, tolerance: float = 0) -> Array:
    """Return ranks from 1, over all values or within each block. Ties share their mean rank.

    Neighbours that differ by no more than `tolerance` count as tied.
    """
    # A stable sort merges runs that are already in order, as each cell's values are.
    order = np.argsort(values, kind="stable")
    if blocks is not None:
        grouping = Partition(blocks[order], int(blocks.max()) + 1)
        order = order[grouping.order]
    ordered = values[order]
    new = np.ones(values.size, dtype=bool)
    np.greater(ordered[1:], ordered[:-1] + tolerance if tolerance else ordered[:-1], out=new[1:])
    if blocks is not None:
        new[grouping.starts] = True
    if new.all():
        in_order = np.arange(1.0, values.size + 1)
    else:
        starts = np.flatnonzero(new)
        sizes = np.diff(starts, append=values.size)
        in_order = np.repeat(starts + (sizes + 1) / 2, sizes)
    if blocks is not None:
        in_order -= np.repeat(grouping.starts, grouping.sizes)
    ranks = np.empty(values.size)
    ranks[order] = in_order
    return ranks


def sorted_within(values: Array, groups: Partition) -> Array:
    """Return the values group by group, each group in ascending order."""
    if groups.count * 100 > values.size:  # a loop over many small groups would be slower
        return np.asarray(values[np.lexsort((values, groups.index))])
    grouped = values[groups.order]
    for part in np.split(grouped, groups.starts[1:]):
        part.sort()
    return np.asarray(grouped)


def quantiles(grouped: Array, sizes: Array, *shares: float) -> Array:
    """Return each group's quantiles, a column for each share, from `sorted_within` values.

    The quantile p lies at position (n + 1) p, by linear interpolation: definition 6 of Hyndman and
    Fan (1996), Amer. Statist. 50, 361-365.
    """
    position = np.clip(np.outer(sizes + 1, shares) - 1, 0, sizes[:, None] - 1)
    below = np.floor(position).astype(np.intp)
    starts = (np.cumsum(sizes) - sizes)[:, None]
    low, high = grouped[starts + below], grouped[starts + np.ceil(position).astype(np.intp)]
    with np.errstate(invalid="ignore"):  # infinities stand for values beyond a limit
        between = np.where(np.isinf(low), low, low + (position - below) * (high - low))
    return np.asarray(np.where(low == high, low, between))


def medians(values: Array, groups: Partition) -> Array:
    """Return the median of each group's values."""
    return quantiles(sorted_within(values, groups), groups.sizes, 0.5)[:, 0]
