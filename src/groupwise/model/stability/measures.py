"""Measures of how stable each level is over trials. NaN marks a level that a trial lacks."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from groupwise.arrays import Array

#: A sum of squares this small, beside the table's own, is what rounding leaves of zero.
ROUNDING = 1e-20


def interaction(y: Array) -> Array:
    """Return Z: a full table less its row and column means, plus its grand mean."""
    centred = y - y.mean(axis=0)
    z = centred - centred.mean(axis=1, keepdims=True)
    return np.asarray(z if (z**2).sum() > ROUNDING * (y**2).sum() else np.zeros(y.shape))


class Additive(NamedTuple):
    """The least-squares fit of level + trial to a table, which may have gaps."""

    #: Each level's mean in an average trial; NaN for a level with no value.
    means: Array
    #: Each trial's effect, which is its index for the lines. They sum to zero.
    effects: Array

    @classmethod
    def of(cls, y: Array) -> "Additive":
        """Fit the table, by the normal equations of the trials with the levels absorbed."""
        held = 1.0 * ~np.isnan(y)
        n, values = held.sum(axis=1), np.nan_to_num(y)
        shares = held / np.maximum(n, 1)[:, None]
        own = (shares * values).sum(axis=1)
        information = np.diag(held.sum(axis=0)) - held.T @ shares
        totals = (held * (values - own[:, None])).sum(axis=0)
        index = np.linalg.lstsq(information, totals, rcond=1e-10)[0]
        return cls(np.where(n > 0, own - shares @ index, np.nan), index)


def linked_sets(held: Array) -> Array:
    """Return a number for each trial, the same for those that a chain of shared levels links."""
    sets, count = np.arange(held.shape[1]), held.shape[1]
    while True:
        of_levels = np.where(held, sets, count).min(axis=1)
        merged = np.minimum(sets, np.where(held, of_levels[:, None], count).min(axis=0))
        if (merged == sets).all():
            return np.asarray(np.unique(sets, return_inverse=True)[1])
        sets = merged


class Lines(NamedTuple):
    """Each level's straight line on the trials' index, over the trials that hold it.

    Finlay and Wilkinson (1963), Austral. J. Agric. Res. 14, 742-754.
    """

    #: The line's height in an average trial.
    intercept: Array
    slope: Array
    slope_se: Array
    #: The residual mean square, and its df.
    deviation_ms: Array
    df: Array

    @classmethod
    def of(cls, y: Array, index: Array) -> "Lines":
        """Fit the lines. Two trials give a slope, and it takes three to give its error."""
        held = ~np.isnan(y)
        n = held.sum(axis=1)
        x_mean, y_mean = (np.where(held, v, 0).sum(axis=1) / np.maximum(n, 1) for v in (index, y))
        dx = np.where(held, index - x_mean[:, None], 0)
        dy = np.where(held, y - y_mean[:, None], 0)
        sxx = (dx**2).sum(axis=1)
        sxx[sxx <= ROUNDING * np.nansum(y**2, axis=1)] = np.nan
        slope, df = (dx * dy).sum(axis=1) / sxx, np.where(n > 2, n - 2, np.nan)
        ms = ((dy - slope[:, None] * dx) ** 2).sum(axis=1) / df
        return cls(y_mean - slope * x_mean, slope, np.sqrt(ms / sxx), ms, df)


def ecovalence(y: Array) -> Array:
    """Return each level's part of a full table's interaction, W_i = sum_j Z_ij^2.

    Wricke (1962), Z. Pflanzenzuecht. 47, 92-96.
    """
    return np.asarray((interaction(y) ** 2).sum(axis=1))


def shukla(y: Array) -> Array:
    """Return each level's stability variance in a full table of g >= 3 levels by e trials.

        (g (g - 1) W_i - sum of W) / ((g - 1)(g - 2)(e - 1))

    It is unbiased, and so can be negative. Shukla (1972), Heredity 29, 237-245.
    """
    (g, e), w = y.shape, ecovalence(y)
    return np.asarray((g * (g - 1) * w - w.sum()) / ((g - 1) * (g - 2) * (e - 1)))


def superiority(y: Array) -> Array:
    """Return half of each level's mean squared distance from the best of each trial.

    Lin and Binns (1988), Canad. J. Plant Sci. 68, 193-198.
    """
    return np.asarray(((y - y.max(axis=0)) ** 2).mean(axis=1) / 2)


def p_of_ecovalence(y: Array) -> Array:
    """Return, for each level of a full table, the p that it is no more or less stable than others.

    Row i of Z is one of g - 1 orthogonal contrasts of the rows, times sqrt((g - 1) / g). So with
    equal variances, g W_i / ((g - 1) sum of W) is Beta((e - 1) / 2, (g - 2)(e - 1) / 2). The p is
    two-sided, with Bonferroni's adjustment for the g levels.
    """
    (g, e), w = y.shape, ecovalence(y)
    if not w.any():
        return np.full(g, np.nan)
    share, a, b = np.minimum(g * w / ((g - 1) * w.sum()), 1), (e - 1) / 2, (g - 2) * (e - 1) / 2
    tail = np.minimum(betainc(a, b, share), betainc(b, a, 1 - share))
    return np.asarray(np.minimum(2 * g * tail, 1))


def differs_in_stability(y: Array, alpha: float) -> Array:
    """Mark the levels whose ecovalence is significant, also with the noisy trials scaled down.

    One noisy trial makes whichever level was luckiest there seem erratic. A trial's noise is
    judged from the other levels, so that an erratic level does not hide itself.
    """
    z, differs = interaction(y), p_of_ecovalence(y) < alpha
    for at in np.flatnonzero(differs):
        squares = (interaction(np.delete(y, at, axis=0)) ** 2).sum(axis=0)
        if usual := np.median(squares):
            weights = 1 / np.maximum(squares, usual)
            scaled = (z - np.average(z, axis=1, weights=weights)[:, None]) * np.sqrt(weights)
            differs[at] = p_of_ecovalence(scaled)[at] < alpha
    return np.asarray(differs)
