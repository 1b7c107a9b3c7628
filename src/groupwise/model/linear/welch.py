"""One-way methods that do not pool the groups' variances."""

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.errors import NotApplicableError, quoted
from groupwise.model.design.structure import Design
from groupwise.model.estimates import SeparateVariances

#: What a control is set to, where every value is taken relative to it.
NORMALISED = (1, 100)


def group_variances(design: Design, cells: Cells, method: str) -> Array:
    """Return each level's variance s^2. `method` is named if the design or data are refused."""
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
    """Return Welch's F for k groups, its k - 1 df, and the error's df.

        F = [sum w_i (mean_i - m)^2 / (k - 1)] / [1 + 2 (k - 2) A],    error df = 1 / (3 A)
        A = sum [(1 - w_i / sum w)^2 / (n_i - 1)] / (k^2 - 1)

    The weights are w_i = n_i / s_i^2, and m is the weighted mean of the means. Welch (1951),
    Biometrika 38, 330-336.
    """
    variance = group_variances(design, cells, "Welch's test")
    constant = variance == 0
    # Two values tie too easily by rounding, unless they are what normalising leaves.
    is_known = (design.layout.n > 2) | np.isin(cells.single.mean + cells.single.origin, NORMALISED)
    if constant.sum() > 1 or (constant & ~is_known).any():
        _refuse_levels(design, constant, "Welch's test divides by each variance", "constant values")
    n, mean = design.layout.n, cells.single.mean
    k, weight = n.size, n / np.where(constant, np.inf, variance)
    # A constant group, such as a control normalised to 1, is known exactly: it takes all the
    # weight in m, and gives no df.
    share = 1.0 * constant if constant.any() else weight / weight.sum()
    between = weight @ (mean - share @ mean) ** 2 / (k - 1)
    a = ((1 - share) ** 2 / (n - 1)).sum() / (k**2 - 1)
    return float(between / (1 + 2 * (k - 2) * a)), k - 1, float(1 / (3 * a))


def separate_estimates(design: Design, cells: Cells) -> SeparateVariances:
    """Return the levels' means, each with its own variance s^2 / n, for Games and Howell."""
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
    """Return, for each response, how many times pooling understates the variance of means.

    That is the cells' variances averaged with weights 1 / n, over the pooled variance.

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
