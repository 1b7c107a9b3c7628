"""AMMI and GGE: a full table's patterns as singular vectors, and the test of how many are real.

Gauch (1988), Biometrics 44, 705-715. Yan, Hunt, Sheng and Szlavnics (2000), Crop Sci. 40, 597-605.
"""

from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.model.stability.measures import ROUNDING, interaction

#: The simulated tables behind each p-value.
DRAWS = 9_999


class Axes(NamedTuple):
    """A table as a sum of products: entry i, j is the sum over k of levels[i, k] trials[j, k]."""

    #: The squared singular values, largest first.
    squares: Array
    #: The singular vectors, each times the root of its singular value.
    levels: Array
    trials: Array

    @classmethod
    def of(cls, table: Array, count: int) -> "Axes":
        """Return the first `count` axes, each turned so that its largest level is positive."""
        left, d, right = np.linalg.svd(table, full_matrices=False)
        d = np.where(d**2 > ROUNDING * (d**2).sum(), d, 0)[:count]
        left, right = left[:, :count], right[:count].T
        signs = np.sign(left[np.abs(left).argmax(axis=0), np.arange(count)])
        return cls(d**2, left * signs * np.sqrt(d), right * signs * np.sqrt(d))

    @property
    def shares(self) -> Array:
        return np.asarray(self.squares / (self.squares.sum() or np.nan))


def ammi(y: Array) -> Axes:
    """Return the axes of the interaction of levels and trials."""
    return Axes.of(interaction(y), min(y.shape) - 1)


def gge(y: Array) -> Axes:
    """Return the axes of the table less its trials' means. The first points to high means."""
    axes = Axes.of(y - y.mean(axis=0), min(len(y) - 1, y.shape[1]))
    if axes.trials[:, 0].sum() < 0:
        axes.levels[:, 0] *= -1
        axes.trials[:, 0] *= -1
    return axes


def p_of_axes(squares: Array, shape: tuple[int, int], seed: int) -> Array:
    """Return the p of each AMMI axis of a g by e table, by the simple parametric bootstrap.

    Axis k has T = d_k^2 / (sum of d_j^2 over j >= k), which is set against that of the first axis
    in tables of noise, g - k by e - k. The last axis has no test.
    Forkman and Piepho (2014), Biometrics 70, 639-647.

    A standard normal matrix of m by n <= m has the singular values of a bidiagonal one, whose
    squared entries are chi-square on m, m - 1, ... df and, beside those, on n - 1, n - 2, ... df
    (Dumitriu and Edelman 2002, J. Math. Phys. 43, 5830-5847). Without its first row and column it
    serves the next axis.
    """
    rng, n, m = np.random.default_rng(seed), min(shape) - 1, max(shape) - 1
    diagonal = rng.chisquare(m - np.arange(n)[:, None], (n, DRAWS))
    beside = rng.chisquare(n - np.arange(1, n)[:, None], (n - 1, DRAWS))
    p, total = np.full(n, np.nan), diagonal[-1].copy()
    for k in reversed(range(n - 1)):
        total += diagonal[k] + beside[k]
        if squares[k] > 0:
            bound = total * squares[k] / squares[k:].sum()
            p[k] = (1 + _reaches(diagonal[k:], beside[k:], bound).sum()) / (DRAWS + 1)
    return p


def _reaches(diagonal: Array, beside: Array, bound: Array) -> Array:
    """Return whether each bidiagonal B has a squared singular value of at least its `bound`.

    It has none exactly if bound I - B'B is positive definite, so that every pivot is positive.
    A column of `diagonal` and `beside` holds the squared entries of one B.
    """
    pivot = bound - diagonal[0]
    reached = pivot <= 0
    for before, between, own in zip(diagonal, beside, diagonal[1:], strict=False):
        pivot = bound - own - between - before * between / np.where(reached, 1, pivot)
        reached |= pivot <= 0
    return np.asarray(reached)
