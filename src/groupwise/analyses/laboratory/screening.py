"""Mandel's, Cochran's and Grubbs's statistics and critical values (ISO 5725-2, ASTM E691)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import f_isf, t_isf

Verdict = Literal["correct", "straggler", "outlier"]
#: As ISO 5725-2 prints them.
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
        if self.cell is None:
            return None
        if self.statistic > self.critical_1:
            return "outlier"
        return "straggler" if self.statistic > self.critical_5 else "correct"


def critical_h(p: int, alpha: float) -> float:
    """The |h| that one of p normal means passes with probability alpha."""
    if p < 3:
        return np.nan
    t = t_isf(alpha / 2, p - 2)
    return float((p - 1) / np.sqrt(p * (1 + (p - 2) / t / t)))


def critical_share(n: Array, alpha: float) -> float:
    """The share of the summed variances that one cell passes with probability alpha.

    Cells of one result have no variance. The others are all taken to be of the commonest size.
    """
    replicated = n[n > 1]
    q = replicated.size
    if q < 2:
        return np.nan
    df = commonest(replicated) - 1
    return float(1 / (1 + (q - 1) / f_isf(alpha, df, (q - 1) * df)))


def critical_k(n: Array, alpha: float) -> float:
    return float(np.sqrt(np.count_nonzero(n > 1) * critical_share(n, alpha)))


def commonest(sizes: Array) -> int:
    """The smallest, if several are as common."""
    distinct, counts = np.unique(sizes, return_counts=True)
    return int(distinct[counts.argmax()])


def cochran(variances: Array, n: Array) -> Screen:
    """The largest variance as a share of them all. Cells of one result have NaN."""
    q = np.count_nonzero(n > 1)
    if q < 2 or not np.nansum(variances) > 0:
        return Screen("cochran")
    cell = int(np.nanargmax(variances))
    share = variances[cell] / np.nansum(variances)
    return Screen("cochran", cell, share, critical_share(n, 0.05 / q), critical_share(n, 0.01 / q))


def grubbs(check: str, h: Array) -> Screen:
    """The largest h, against the two-sided values of ISO's table."""
    p = h.size
    if p < 3 or np.isnan(h).any():
        return Screen(check)
    return Screen(check, int(h.argmax()), h.max(), critical_h(p, 0.05 / p), critical_h(p, 0.01 / p))
