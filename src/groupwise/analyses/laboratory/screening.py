"""Mandel's, Cochran's and Grubbs's statistics and critical values (ISO 5725-2, ASTM E691)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import f_isf, t_isf

Verdict = Literal["correct", "straggler", "outlier"]
#: The stars that ISO 5725-2 prints beside a straggler and an outlier.
MARKS: dict[Verdict | None, str] = {"straggler": "*", "outlier": "**"}


@dataclass(frozen=True)
class Screen:
    """One test of the most extreme cell. Without a `cell`, it could not be made."""

    check: str
    cell: int | None = None
    statistic: float = np.nan
    critical_5: float = np.nan
    critical_1: float = np.nan

    @property
    def verdict(self) -> Verdict | None:
        """'outlier' past the 1% critical value, 'straggler' past the 5%, and else 'correct'."""
        if self.cell is None:
            return None
        if self.statistic > self.critical_1:
            return "outlier"
        return "straggler" if self.statistic > self.critical_5 else "correct"


def critical_h(p: int, alpha: float) -> float:
    """Return the |h| that a given one of p normal means passes with probability alpha.

    h = (p - 1) t / sqrt(p (t^2 + p - 2)),  t the upper alpha / 2 point on p - 2 df
    """
    if p < 3:
        return np.nan
    t = t_isf(alpha / 2, p - 2)
    return float((p - 1) / np.sqrt(p * (1 + (p - 2) / t / t)))


def critical_share(n: Array, alpha: float) -> float:
    """Return the share of q summed variances that a given cell passes with probability alpha.

        C = 1 / (1 + (q - 1) / F),  F the upper alpha point on df and (q - 1) df

    Cells of one result have no variance. The others are all taken to be of the commonest size.
    """
    replicated = n[n > 1]
    q = replicated.size
    if q < 2:
        return np.nan
    df = commonest(replicated) - 1
    return float(1 / (1 + (q - 1) / f_isf(alpha, df, (q - 1) * df)))


def critical_k(n: Array, alpha: float) -> float:
    """Return the critical value of Mandel's k for cells of sizes n: sqrt(q C), for q variances."""
    return float(np.sqrt(np.count_nonzero(n > 1) * critical_share(n, alpha)))


def commonest(sizes: Array) -> int:
    """Return the commonest size; the smallest, if several are as common."""
    distinct, counts = np.unique(sizes, return_counts=True)
    return int(distinct[counts.argmax()])


def cochran(variances: Array, n: Array) -> Screen:
    """Make Cochran's test of the largest of q variances, as a share of their sum, at alpha / q.

    Cells of one result have a variance of NaN, and are not counted.
    """
    q = np.count_nonzero(n > 1)
    if q < 2 or not np.nansum(variances) > 0:
        return Screen("cochran")
    cell = int(np.nanargmax(variances))
    share = variances[cell] / np.nansum(variances)
    return Screen("cochran", cell, share, critical_share(n, 0.05 / q), critical_share(n, 0.01 / q))


def grubbs(check: str, h: Array) -> Screen:
    """Make Grubbs's test of the largest of p values of h, against ISO's two-sided values."""
    p = h.size
    if p < 3 or np.isnan(h).any():
        return Screen(check)
    return Screen(check, int(h.argmax()), h.max(), critical_h(p, 0.05 / p), critical_h(p, 0.01 / p))
