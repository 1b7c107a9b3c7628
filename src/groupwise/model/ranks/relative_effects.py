"""Unweighted relative effects of cells, and the test of Brunner, Dette and Munk on them.

Brunner, Dette and Munk (1997), J. Amer. Statist. Assoc. 92, 1494-1502.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells


class BoxTest(NamedTuple):
    """The ANOVA-type statistic, which is nearly F on these df by Box's approximation."""

    statistic: float
    df: float
    error_df: float


@dataclass(frozen=True)
class RelativeEffects:
    """The relative effect of each cell, with its variance. Arrays have an entry for each cell."""

    #: The mean score: the chance that a value of this cell exceeds one of an average cell.
    q: Array
    #: The variance of that mean.
    v: Array
    n: Array

    @classmethod
    def of(cls, grouped: Array, n: Array) -> "RelativeEffects":
        """Return the effects of values that are `grouped` cell by cell, in cells of sizes `n`.

        A value scores the mean, over cells, of the share below it, with ties counting a half.
        """
        tie = np.unique(grouped, return_inverse=True)[1]
        share = np.bincount(tie, np.repeat(1 / (n * n.size), n))
        cells = Cells.of((share.cumsum() - share / 2)[tie], n).single
        return cls(cells.mean + cells.origin, cells.ss / (n - 1) / n, n)

    def test(self, shape: tuple[int, ...], tested: Collection[int]) -> BoxTest:
        """Test the term that crosses the `tested` axes, for cells that fill a table of `shape`.

            F = q'Tq / tr(TV),    df = tr(TV)^2 / tr(TVTV),    V = diag(v)

        T is the Kronecker product of I - J/a for each tested axis of a levels, and J/a for the
        rest. It is applied axis by axis, as is its elementwise square S: tr(TVTV) = v'Sv.
        """
        if not self.v.any():
            return BoxTest(np.nan, np.nan, np.nan)
        tq, sv, diagonal = self.q.reshape(shape), self.v.reshape(shape), 1.0
        for axis, a in enumerate(shape):
            mean_q, mean_v = tq.mean(axis, keepdims=True), sv.mean(axis, keepdims=True)
            if axis in tested:
                tq, sv = tq - mean_q, (1 - 2 / a) * sv + mean_v / a
                diagonal *= 1 - 1 / a
            else:
                tq, sv = mean_q, mean_v / a
                diagonal /= a
        trace = diagonal * self.v.sum()
        return BoxTest(
            statistic=float((np.broadcast_to(tq, shape) ** 2).sum() / trace),
            df=float(trace**2 / (self.v.reshape(shape) * sv).sum()),
            error_df=float(self.v.sum() ** 2 / (self.v**2 / (self.n - 1)).sum()),
        )
