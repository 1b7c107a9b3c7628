"""Covariates in cells: their means, and their cross-products with one another and the response."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition, centred


@dataclass(frozen=True)
class CovariateCells:
    """All that an analysis of covariance needs to know of each cell."""

    names: tuple[str, ...]
    #: Each covariate's mean over the rows used.
    centre: Array
    #: Cells by covariates, less `centre`.
    mean: Array
    #: For each cell, sums of products of deviations from its own means. The response is last.
    products: Array

    @classmethod
    def of(
        cls, names: Sequence[str], origin: Array, covariates: Array, values: Array, cell: Partition
    ) -> "CovariateCells":
        """Summarise rows, whose `covariates` are measured from `origin`, cell by cell."""
        grouped = np.column_stack([covariates, values])[cell.order]
        cells = Cells.of(grouped, cell.sizes)
        deviations = centred(grouped)[0] - np.repeat(cells.mean, cell.sizes, axis=0)
        width = grouped.shape[1]
        products = np.empty((cell.count, width, width))
        for i, j in combinations_with_replacement(range(width), 2):
            sums = np.add.reduceat(deviations[:, i] * deviations[:, j], cell.starts)
            products[:, i, j] = products[:, j, i] = sums
        origin = origin + cells.origin[:-1]
        return cls.centring(names, origin, cells.mean[:, :-1], products, cell.sizes)

    @classmethod
    def centring(
        cls, names: Sequence[str], origin: Array, mean: Array, products: Array, n: Array
    ) -> "CovariateCells":
        """Build the summaries from cell means that are measured from `origin`.

        The means are moved to be measured from each covariate's overall mean.
        """
        overall = np.clip(n @ mean / n.sum(), mean.min(axis=0), mean.max(axis=0))
        return cls(tuple(names), origin + overall, mean - overall, products)


def less_their_means(columns: Array) -> tuple[Array, Array]:
    """Return each column less its mean, and the means, without losing digits to cancellation."""
    shifted, origin = centred(columns)
    mean = shifted.mean(axis=0)
    return shifted - mean, origin + mean
