"""Whether groups differ in the spread of their residuals, worked out from cells alone."""

from dataclasses import dataclass

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.distributions._classical import chi2_sf, f_sf
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.formula import Term

#: A group with fewer residual df than this has no variance of its own to speak of.
_LEAST_DF = 0.9
#: Past so many entries of the hat matrix, residuals are nearly independent and need none of it.
_MOST_ENTRIES = 200_000
#: The two tests overlap, so the smaller p is multiplied by less than Bonferroni's 2.
_FOR_TWO_TESTS = 1.5


@dataclass(frozen=True)
class Spread:
    """The residual standard deviation in each level of a term, and the test that all are equal."""

    term: Term
    #: NaN for a level that has no residual df.
    sd: Array
    df: Array
    p: float

    @property
    def ratio(self) -> float:
        """The largest standard deviation over the smallest; infinite if that is zero."""
        least = np.nanmin(self.sd)
        return float(np.nanmax(self.sd) / least) if least else np.inf


def spread_by(design: Design, cells: Cells, term: Term) -> Spread | None:
    """Return the spread in each level of `term`; None if fewer than two levels have any df.

    A level's df are the sum of 1 - leverage over its rows. The p is from the smaller of Bartlett's
    test, which finds a gradient, and that of the widest level against the rest.
    """
    model, groups = LinearModel.of(design), design.layout.partition(term)
    left = (cells.mean - model.full.project(cells.mean)).ravel()
    ss = groups.sum(cells.single.ss + model.n * left**2)
    df = groups.sum(model.n * (1 - model.leverage))
    usable = df > _LEAST_DF
    if usable.sum() < 2 or not (model.lack_of_fit(cells).item() or cells.ss.any()):
        return None
    variance = ss / np.where(usable, df, np.nan)
    widest = np.flatnonzero(groups.index == np.nanargmax(variance))
    p_of_widest = _against_the_rest(model, cells, left, widest) * usable.sum()
    p = np.fmin(bartlett_p(variance[usable], df[usable]), p_of_widest)
    return Spread(term, np.sqrt(variance), df, min(float(p) * _FOR_TWO_TESTS, 1))


def bartlett_p(variance: Array, df: Array) -> float:
    """Return the p-value of Bartlett's test that k variances are equal.

        chi-square = [f log(pooled) - sum f_i log(s_i^2)] / C,    f = sum f_i
        C = 1 + (sum 1 / f_i - 1 / f) / (3 (k - 1))

    Rounded data can tie by chance, so no variance is taken as less than 1/25 of the pooled.
    Bartlett (1937), Proc. Roy. Soc. A 160, 268-282.
    """
    pooled, k = np.average(variance, weights=df), variance.size
    statistic = df @ np.log(pooled / np.maximum(variance, pooled / 25))
    correction = 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (k - 1))
    return float(chi2_sf(max(statistic, 0) / correction, k - 1))


def _against_the_rest(model: LinearModel, cells: Cells, left: Array, chosen: Array) -> float:
    """Return the p-value of F for the residual SS that would go with the `chosen` cells.

        SS = e' (I - H)^- e + their SS within cells

    Here e are those cells' residuals and H their block of the hat matrix. The F is exact, although
    blocks spread one group's noise over the residuals of all the others.
    """
    n, within = model.n[chosen], cells.single.ss
    weighted, total = np.sqrt(n) * left[chosen], within.sum() + model.n @ left**2
    if chosen.size * model.n.size <= _MOST_ENTRIES:
        shares, directions = _hat_block(model, chosen)
        along, free = (weighted @ directions) ** 2, shares < 1 - 1e-8
        ss = weighted @ weighted - along.sum() + (along[free] / (1 - shares[free])).sum()
        df = float(chosen.size - np.count_nonzero(~free))
    else:
        ss, df = weighted @ weighted, float((1 - n * model.leverage[chosen]).sum())
    ss, df = ss + within[chosen].sum(), df + (n - 1).sum()
    rest_df = model.residual_df - df
    if df < _LEAST_DF or rest_df < _LEAST_DF:
        return np.nan
    return float(f_sf(ss / df / (max(total - ss, 1e-12 * total) / rest_df), df, rest_df))


def _hat_block(model: LinearModel, chosen: Array) -> tuple[Array, Array]:
    """Return the eigenvalues and vectors of some cells' block of H, but perhaps for those at 0."""
    if 2 * model.full.rank < chosen.size:
        directions, roots, _ = np.linalg.svd(model.basis[chosen], full_matrices=False)
        return roots**2, directions
    root, columns = np.sqrt(model.n[chosen]), np.zeros((model.n.size, chosen.size))
    columns[chosen, np.arange(chosen.size)] = 1 / root
    shares, directions = np.linalg.eigh(root[:, None] * model.full.project(columns)[chosen])
    return shares, directions
