"""Repeated measures may vary more at some times than at others, and their tests allow for that.

Pooled over the times, such residuals look heavy-tailed even where every time is normal.
"""

import numpy as np

from groupwise.arrays import Array
from groupwise.checks.residuals import Departure, Evidence
from groupwise.distributions._classical import t_sf
from groupwise.model.linear.diagnostics import ppcc
from groupwise.request.formula import Term

#: The times differ in spread if their median absolute residuals are further apart than this.
_UNEVEN = 1.5
#: A time with fewer residuals has no spread of its own to judge them by.
_FEWEST = 5


def comes_of_times(departure: Departure, evidence: Evidence, repeated: Term) -> bool:
    """Return whether a departure is only what a free covariance of the repeated factors gives.

    Whether the treatments differ in spread is left to `checks.spread`.
    """
    if not any(set(term) & set(repeated) for term in evidence.stratum.terms):
        return False
    code, options = departure.concern.code, evidence.options
    if code in ("unequal-variances", "nonadditivity"):
        return True
    if code not in ("non-normal", "outliers") or evidence.stratum.unit:
        return False
    residuals = evidence.residuals.studentized
    times = [residuals[rows] for rows in evidence.sample.row_groups(repeated).split()]
    if not all(own.size >= _FEWEST and np.isfinite(own).all() and own.std() for own in times):
        return False
    spreads = [np.median(np.abs(own)) for own in times]
    if max(spreads) < _UNEVEN * min(spreads):
        return False
    scaled = [(own - own.mean()) / own.std() for own in times]
    if code == "non-normal":
        return not ppcc(np.concatenate(scaled), options.seed).p < options.alpha
    return min(map(_p_of_farthest, scaled)) * residuals.size >= options.alpha


def _p_of_farthest(z: Array) -> float:
    """Return the two-sided p of the largest |z| against the other values (Grubbs's t)."""
    n, largest = z.size, (z**2).max()
    return float(2 * t_sf(np.sqrt((n - 2) * largest / max(n - 1 - largest, 1e-12)), n - 2))
