"""One-way methods that do not pool the groups' variances."""

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.errors import NotApplicableError, quoted
from groupwise.model.design.structure import Design
from groupwise.model.estimates import SeparateVariances


def group_variances(design: Design, cells: Cells, method: str) -> Array:
    if len(design.formula.terms) > 1 or design.random_terms:
        raise NotApplicableError(
            f"{method} needs a one-way layout: one fixed factor, with no blocks. Use 'by' to "
            "split the data, write 'a:b' to make the cells one factor, or pool the variances."
        )
    n = design.layout.n
    _refuse_levels(
        design, n < 2, f"{method} needs a variance for each level", "fewer than 2 values"
    )
    return np.asarray(cells.single.ss / (n - 1))


def welch_test(design: Design, cells: Cells) -> tuple[float, int, float]:
    """F, its df and the error's. Welch (1951), Biometrika 38, 330-336."""
    variance = group_variances(design, cells, "Welch's test")
    _refuse_levels(
        design, variance == 0, "Welch's test divides by each variance", "constant values"
    )
    n, mean = design.layout.n, cells.single.mean
    k, weight = n.size, n / variance
    between = weight @ (mean - np.average(mean, weights=weight)) ** 2 / (k - 1)
    doubt = ((1 - weight / weight.sum()) ** 2 / (n - 1)).sum() / (k**2 - 1)
    return float(between / (1 + 2 * (k - 2) * doubt)), k - 1, float(1 / (3 * doubt))


def separate_estimates(design: Design, cells: Cells) -> SeparateVariances:
    variance = group_variances(design, cells, "The Games-Howell test")
    layout, factor = design.layout, design.formula.factors
    limits.PAIRS.check(layout.size * (layout.size - 1) / 2, "The Games-Howell test")
    return SeparateVariances(
        levels=layout.labels(factor),
        n=layout.n,
        mean=cells.single.mean,
        origin=cells.single.origin,
        matrices=np.diag(variance / layout.n)[None],
        classes=np.zeros(layout.size, dtype=int),
    )


def inflation_by_small_groups(n: Array, cells: Cells) -> Array:
    """For each response, how many times the pooled variance understates that of the cells' means.

    It is 1 where the sizes are nearly equal, as then pooling does little harm.
    """
    replicated = n > 1
    if replicated.sum() < 2 or n.max() < 1.5 * n[replicated].min():
        return np.ones(cells.origin.size)
    df, ss = n[replicated] - 1, cells.ss[replicated]
    in_means = np.average(ss / df[:, None], axis=0, weights=1 / n[replicated])
    pooled = ss.sum(axis=0) / df.sum()
    return np.asarray(np.divide(in_means, pooled, out=np.ones(pooled.size), where=pooled > 0))


def _refuse_levels(design: Design, bad: Array, need: str, fault: str) -> None:
    if bad.any():
        levels = design.layout.labels(design.formula.factors, np.flatnonzero(bad))
        raise NotApplicableError(
            f"{need}, but {quoted(levels)} of {design.names[0]!r} has {fault}. "
            "Leave that level out, or pool the variances with method 'mean' and Tukey's test."
        )
