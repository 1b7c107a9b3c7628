"""Whether the dose that is read off a curve varies between blocks, as an IC50 does between plates.

The fit lets a block only raise or lower the curves. If each block has a potency of its own, its
values are not independent replicates, and the limits are too narrow. To first order an estimate is
a weighted sum of the values, so a block's pull on it is that sum over the block's residuals. The
spread of the pulls is the cluster-robust variance of Liang and Zeger (1986), Biometrika 73, 13-22.
"""

from typing import NamedTuple

import numpy as np

from groupwise.analyses.curve.study import Study
from groupwise.arrays import Array
from groupwise.distributions._classical import f_sf
from groupwise.request.formula import Term


class Variation(NamedTuple):
    """How each curve's chief dose varies between the levels of a term. NaN if that is unknown."""

    p: Array
    #: The standard error of the dose if the blocks are the replicates, and its df.
    se: Array
    df: Array


def between_blocks(study: Study, term: Term, rows: Array, point: Array, raw: Array) -> Variation:
    """Test the blocks' pulls by F. `raw` are the residuals of these `rows`, less block effects."""
    curves, estimate = study.assay.curves, study.chief.estimate
    blocks = study.sample.row_groups(term)
    n, sums = np.zeros((2, curves.dose.size, blocks.count))
    total = np.bincount(point)
    # Lack of fit is taken out, as it would pass for variation where blocks have different doses.
    raw = raw - (np.bincount(point, raw) / total)[point]
    np.add.at(n, (point, blocks.index[rows]), 1)
    np.add.at(sums, (point, blocks.index[rows]), raw)
    weights = study.inference.rows(estimate.gradient) @ study.inference.weights / total
    pulls = weights @ sums
    expected = weights**2 @ (total - (n**2).sum(axis=1) / total)

    # A block counts if it has two doses of the curve, and so could have a position of its own.
    is_dosed = curves.is_real & (curves.x > 0)
    df = (((n > 0)[curves.point] & is_dosed[..., None]).sum(axis=1) > 1).sum(axis=1) - 1
    between = (pulls**2).sum(axis=1) / expected
    left = curves.spread(np.bincount(point, raw**2)).sum(axis=1) - df * between
    left_df = curves.spread(total - 1).sum(axis=1) - 2 * df  # for the blocks' heights and pulls
    is_tested = (df > 0) & (left_df > 0) & (left > 0) & (expected > 0)
    df, left_df = (np.where(is_tested, each, np.nan) for each in (df, left_df))
    within = left / left_df
    se = np.sqrt(estimate.se**2 + np.maximum(between - within, 0) * (weights**2 @ total))
    return Variation(f_sf(between / within, df, left_df), se, df)
