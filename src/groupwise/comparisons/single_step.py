"""Comparison procedures that refer every pair to the same distribution.

Throughout, t = |difference| / se and there are k means. `request.procedures` has the source of each
named test.
"""

from functools import lru_cache

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.comparisons.pairs import Pairs, Verdicts
from groupwise.distributions import studentized_range
from groupwise.distributions._classical import f_isf, f_sf, t_isf, t_sf
from groupwise.distributions._dunnett import LargestT
from groupwise.model.estimates import Estimates


def by_t(pairs: Pairs) -> Verdicts:
    """Test each pair by t on its df, then adjust the p-values: LSD, Bonferroni, Holm and so on.

    Holm's and the FDR adjustment give no intervals.
    """
    adjustment = ADJUSTMENTS[pairs.options.adjust or pairs.procedure.adjust]
    p = adjustment(pairs.tails * t_sf(pairs.toward, pairs.df))
    if adjustment.level is None:
        return Verdicts(pairs.t, p)
    level = adjustment.level(pairs.options.alpha, p.size)
    critical = t_isf(level / pairs.tails, pairs.df)
    return Verdicts(
        pairs.t, p, critical, critical_rows=[(2, level, critical[0], critical[0] * pairs.se[0])]
    )


@lru_cache(maxsize=256)
def _critical_range(alpha: float, k: int, df: float) -> float:
    """The upper alpha point of the studentized range, cached as the same few recur often."""
    return float(studentized_range.isf(alpha, k, df))


def critical_t_by_range(pairs: Pairs) -> Array:
    """Return the critical value of t for each pair in Tukey's test: q(alpha; k, df) / sqrt(2)."""
    alpha, (df, back) = pairs.options.alpha, np.unique(pairs.df, return_inverse=True)
    if df.size == 1:
        return np.full(back.size, _critical_range(alpha, pairs.k, df.item()) / np.sqrt(2))
    return np.asarray(studentized_range.isf(alpha, pairs.k, df)[back] / np.sqrt(2))


def by_range(pairs: Pairs) -> Verdicts:
    """Refer q = t sqrt(2) to the studentized range of k means: the Tukey-Kramer test.

    With other standard errors it is also the Games-Howell, Nemenyi and Steel-Dwass test. Kramer
    (1956), Biometrics 12, 307-310.
    """
    alpha, q, critical = pairs.options.alpha, pairs.t * np.sqrt(2), critical_t_by_range(pairs)
    row = (pairs.k, alpha, critical[0] * np.sqrt(2), critical[0] * pairs.se[0])
    return Verdicts(q, studentized_range.sf(q, pairs.k, pairs.df), critical, critical_rows=[row])


def by_scheffe(pairs: Pairs) -> Verdicts:
    """Refer t^2 / (k - 1) to F on k - 1 and the error's df.

    Scheffe (1953), Biometrika 40, 87-104.
    """
    alpha, rank = pairs.options.alpha, pairs.k - 1
    df, back = np.unique(pairs.df, return_inverse=True)
    critical = np.sqrt(rank * f_isf(alpha, rank, df))[back]
    row = (pairs.k, alpha, critical[0], critical[0] * pairs.se[0])
    return Verdicts(pairs.t, f_sf(pairs.t**2 / rank, rank, pairs.df), critical, critical_rows=[row])


def with_control(pairs: Pairs) -> Verdicts:
    """Refer each t to the largest of a multivariate t with the differences' own correlations.

    The second level of every pair is the control. Dunnett (1955), J. Amer. Statist. Assoc. 50,
    1096-1121.
    """
    options = pairs.options
    law = largest_t(pairs.estimates, pairs.first, pairs.second[0], pairs.tails, options.seed)
    critical = law.isf(options.alpha, pairs.df)
    row = (pairs.k, options.alpha, critical[0], critical[0] * pairs.se[0])
    p = law.sf(pairs.toward, pairs.df)
    return Verdicts(pairs.t, p, critical, critical_rows=[row], simulated=not law.exact)


def largest_t(estimates: Estimates, others: Array, control: int, tails: int, seed: int) -> LargestT:
    """Return the law of the largest t among the differences of `others` from the `control`."""
    covariance = estimates.covariance
    joint = covariance[np.ix_(others, others)] + covariance[control, control]
    joint -= covariance[others, control][:, None] + covariance[others, control]
    se = np.sqrt(np.diagonal(joint))
    return LargestT(joint / np.outer(se, se), tails, seed)
