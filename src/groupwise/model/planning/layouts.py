"""Randomised layouts. Every draw is a uniform permutation, independent of the others.

Treatments are numbered from 0, with the last factor's levels changing fastest. Draws come from
NumPy's `RandomState`, whose stream is the same in every release, so that a seed keeps its layout.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import RandomState

from groupwise.arrays import Array

#: Unless the columns are stated, a block of more plots than this takes several rows.
_WIDEST = 24


@dataclass(frozen=True)
class Layout:
    """One site's plots in walking order: along the first row, back along the second, and so on."""

    treatment: Array
    row: Array
    col: Array
    #: Each plot's block, replicate or main plot, by the name of that unit, the largest first.
    units: Mapping[str, Array]


def one_way(v: int, r: int, columns: int | None, rng: RandomState) -> Layout:
    """Permute all the plots."""
    places = _walk([v * r], columns or compact_width(v * r))
    return Layout(rng.permutation(v * r) % v, *places, {})


def blocks(v: int, r: int, columns: int | None, rng: RandomState) -> Layout:
    """Permute the plots of each block."""
    treatment = np.concatenate([rng.permutation(v) for _ in range(r)])
    return Layout(treatment, *_walk([v] * r, columns), {"block": np.arange(r).repeat(v)})


def latin_square(v: int, r: int, rng: RandomState) -> Layout:
    """Permute the rows, columns and symbols of cyclic squares, set one below another in r rows."""
    grid = rng.permutation(v)[(rng.permutation(r)[:, None] + rng.permutation(v)) % v]
    row, col = np.indices(grid.shape).reshape(2, -1)
    return _in_walking_order(grid.ravel(), row, col, {})


def split_plot(a: int, b: int, r: int, columns: int | None, rng: RandomState) -> Layout:
    """Permute the a main plots of each block, and the b plots of each main plot."""
    mains = np.concatenate([rng.permutation(a) for _ in range(r)])
    treatment = np.concatenate([main * b + rng.permutation(b) for main in mains])
    units = {"block": np.arange(r).repeat(a * b), "main_plot": np.arange(r * a).repeat(b)}
    runs = [a * b] * r if a * b <= _WIDEST else [b] * (a * r)
    return Layout(treatment, *_walk(runs, columns), units)


def strip_plot(a: int, b: int, r: int, side_by_side: int, rng: RandomState) -> Layout:
    """In each block permute the a rows, and the b columns that cross them."""
    grids = np.array([rng.permutation(a)[:, None] * b + rng.permutation(b) for _ in range(r)])
    block, row, col = np.indices(grids.shape).reshape(3, -1)
    down, across = np.divmod(block, side_by_side)
    return _in_walking_order(grids.ravel(), down * a + row, across * b + col, {"block": block})


def alpha(groups: Array, columns: int | None, rng: RandomState) -> Layout:
    """Permute a design's labels and replicates, the blocks of each, and the plots of each block."""
    r, _, v = groups.shape
    labels = rng.permutation(v)
    contents = [
        rng.permutation(labels[block_of == block])
        for (block_of,) in groups[rng.permutation(r)]
        for block in rng.permutation(block_of.max() + 1)
    ]
    sizes = [len(content) for content in contents]
    units = {"rep": np.arange(r).repeat(v), "block": np.arange(len(sizes)).repeat(sizes)}
    return Layout(np.concatenate(contents), *_walk(sizes, columns), units)


def row_column(groups: Array, rng: RandomState) -> Layout:
    """Permute a design's labels and replicates, and the rows and the columns of each."""
    r, _, v = groups.shape
    p, q = groups.max(axis=(0, 2)) + 1
    labels, shuffled = rng.permutation(v), groups[rng.permutation(r)]
    rep = np.arange(r).repeat(v)
    row = np.concatenate([rng.permutation(p)[rows] for rows, _ in shuffled])
    col = np.concatenate([rng.permutation(q)[cols] for _, cols in shuffled])
    return _in_walking_order(np.tile(labels, r), rep * p + row, col, {"rep": rep})


def augmented(checks: Array, new: Array, b: int, columns: int | None, rng: RandomState) -> Layout:
    """Share the new entries among b blocks by lot, add the checks, and permute each one's plots."""
    shares = np.array_split(rng.permutation(new), b)
    contents = [rng.permutation(np.r_[checks, shares[block]]) for block in rng.permutation(b)]
    sizes = [len(content) for content in contents]
    units = {"block": np.arange(b).repeat(sizes)}
    return Layout(np.concatenate(contents), *_walk(sizes, columns), units)


def compact_width(plots: int) -> int:
    """Return the columns of a nearly square grid for so many plots: a full one, if there is one."""
    least = int(np.ceil(np.sqrt(plots)))
    full = (width for width in range(least, int(1.6 * np.sqrt(plots)) + 1) if plots % width == 0)
    return next(full, least)


def _walk(sizes: Sequence[int], columns: int | None) -> tuple[Array, Array]:
    """Return the rows and columns of blocks of these sizes, laid to and fro along the walk.

    With `columns` stated every row is filled. Otherwise each block starts a new row.
    """
    width = columns or (max(sizes) if max(sizes) <= _WIDEST else compact_width(max(sizes)))
    rows, steps, first = [], [], 0
    for size in [sum(sizes)] if columns else sizes:
        down, along = np.divmod(np.arange(size), width)
        rows.append(first + down)
        steps.append(along)
        first += down[-1] + 1
    row, step = np.concatenate(rows), np.concatenate(steps)
    return row, np.where(row % 2, width - 1 - step, step)


def _in_walking_order(
    treatment: Array, row: Array, col: Array, units: Mapping[str, Array]
) -> Layout:
    order = np.lexsort([np.where(row % 2, -col, col), row])
    return Layout(treatment[order], row[order], col[order], {n: u[order] for n, u in units.items()})
