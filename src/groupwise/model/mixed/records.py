"""The data as a few weighted records for each cell, which have the same cross-products."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition
from groupwise.data.covariates import CovariateCells
from groupwise.data.sample import Sample


@dataclass(frozen=True)
class Records:
    """The rows of a model-based fit, as arrays with an entry for each record.

    A record is a mean of some rows of one cell, or else a contrast among them. With `ss` they have
    the same X'X, X'y and y'y as the data, and so give the same fit.
    """

    cell: Array
    #: A record's residual variance is sigma^2 / weight: a count of rows, or their total weight.
    weight: Array
    y: Array
    #: For each cell, the weighted sum of squares of the response that its records leave out.
    ss: Array
    #: 1 for a mean; 0 for a contrast, which no factor moves.
    is_mean: Array
    #: Each covariate's values, less its overall mean.
    covariates: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of_means(cls, weight: Array, mean: Array, ss: Array) -> "Records":
        """Return one record for each cell: its mean."""
        return cls(np.arange(mean.size), weight.astype(float), mean, ss, np.ones(mean.size))

    @classmethod
    def of_cells(cls, n: Array, cells: Cells, covariates: CovariateCells | None) -> "Records":
        """Return the fewest records that stand for cells of sizes `n`, with any covariates."""
        if covariates is None:
            return cls.of_means(n, cells.mean.ravel(), cells.ss.ravel())
        means = np.hstack([covariates.mean, cells.mean])
        return cls.of_products(n, means, covariates.products, covariates.names)

    @classmethod
    def of_rows(cls, sample: Sample) -> "Records":
        """Return one record for each row, for the fits that cannot work from cells."""
        rows, ones = sample.rows, np.ones(sample.rows.values.size)
        names = [covariate.name for covariate in sample.formula.covariates]
        columns = [] if rows.covariates is None else list(rows.covariates.T)
        covariates = dict(zip(names, columns, strict=True))
        return cls(rows.cell.index, ones, rows.values, np.zeros(rows.cell.count), ones, covariates)

    @classmethod
    def of_products(
        cls, n: Array, means: Array, products: Array, names: Sequence[str]
    ) -> "Records":
        """Return records from each cell's means and centred cross-products.

        Both hold the covariates and then the response.

        The means come first, in order. The contrasts are the rows of the products' Cholesky factor.
        """
        # Below 1e-14 or so of a sum of squares, what elimination leaves of it is rounding error.
        left, df_left = products.copy(), n - 1
        cells, values = [np.arange(n.size)], [means]
        for j in range(len(names)):
            varies = np.flatnonzero((left[:, j, j] > 1e-14 * products[:, j, j]) & (df_left > 0))
            contrast = left[varies, j] / np.sqrt(left[varies, j, j])[:, None]
            left[varies] -= contrast[:, :, None] * contrast[:, None, :]
            df_left[varies] -= 1
            cells.append(varies)
            values.append(contrast)
        cell, table = np.concatenate(cells), np.vstack(values)
        is_mean = np.arange(cell.size) < n.size
        is_real = (df_left > 0) & (left[:, -1, -1] > 1e-15 * products[:, -1, -1])
        return cls(
            cell=cell,
            weight=np.where(is_mean, n[cell], 1.0),
            y=table[:, -1],
            ss=np.where(is_real, left[:, -1, -1], 0),
            is_mean=is_mean.astype(float),
            covariates={name: table[:, j] for j, name in enumerate(names)},
        )

    def values(self, covariate: str | None) -> Array:
        """Return what a coefficient multiplies in each record: a covariate, or the constant."""
        return self.is_mean if covariate is None else self.covariates[covariate]

    def by_level(self, covariate: str | None, levels: Partition) -> tuple[Array, float]:
        """Return a covariate's mean in each of these groups, and its sum of squares within them."""
        values, level = self.values(covariate), levels.index[self.cell]
        weight = self.weight * self.is_mean
        means = np.bincount(level, weight * values) / np.bincount(level, weight)
        return means, float(self.weight @ (values - means[level] * self.is_mean) ** 2)
