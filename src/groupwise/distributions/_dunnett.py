"""The largest of several correlated t statistics, for comparisons with a control.

Dunnett (1955), J. Amer. Statist. Assoc. 50, 1096-1121.
"""

import numpy as np
from scipy.special import log_ndtr

from groupwise.arrays import Array
from groupwise.distributions._classical import f_sf
from groupwise.distributions._numerics import Chebyshev, log_normal_density, log_sum, root, smoothly
from groupwise.distributions._studentize import studentized

#: The table ends here, where a normal tail is already too small for a float.
_FAR = 40.0


class LargestT:
    """The distribution of the largest t, or with `sides=2` the largest |t|, on shared df.

    Quadrature is exact if correlations are products l_i l_j, as in orthogonal designs.

    Otherwise it serves for the nearest such matrix, and seeded directions on the sphere, shared by
    both matrices, measure the small factor by which the true tail differs.
    """

    def __init__(self, correlation: Array, sides: int, seed: int) -> None:
        self._sides = sides
        self._size = len(correlation)
        loadings = _loadings(correlation)
        nearest = np.outer(loadings, loadings)
        np.fill_diagonal(nearest, 1)
        self.exact = bool(np.abs(nearest - correlation).max() < 1e-9)
        self._loadings, self._counts = np.unique(loadings.round(11), return_counts=True)
        edges = np.array([-10, -5, -2, 0, 2, 4, 7, 12, 20, _FAR])
        self._table = Chebyshev(self._log_normal_tail, edges[3 if sides == 2 else 0 :], 1e-11)
        self._histograms = (
            [] if self.exact else self._simulate_directions([correlation, nearest], seed)
        )

    def sf(self, t: Array, df: Array) -> Array:
        """Return the chance that the largest statistic exceeds each t: Dunnett's adjusted p."""
        log_tail = np.empty(t.shape)
        size = np.maximum(np.abs(t), 1e-300)
        log_tail[t >= 0] = studentized(self._log_tail, size[t >= 0], df[t >= 0])
        log_tail[t < 0] = studentized(lambda w: self._log_tail(-w), size[t < 0], df[t < 0])
        tail = np.exp(log_tail)
        if self._histograms:
            # Far out both tails tend to Bonferroni's sum; the constant lets the ratio do so too.
            true, nearest = (self._spherical(each, t, df) + 1e-4 for each in self._histograms)
            tail *= true / nearest
        return np.asarray(np.minimum(tail, 1))

    def isf(self, p: float, df: Array) -> Array:
        """Return, for each df, the critical value that the largest exceeds with chance p."""

        def solve(log_df: Array) -> Array:
            def gap(x: Array, which: Array) -> Array:
                return np.asarray(np.log(p / self.sf(np.sinh(x), np.exp(log_df[which]))))

            return np.asarray(np.sinh(root(gap, np.full(log_df.shape, 1.6))))

        return smoothly(solve, np.log(np.minimum(df, 1e12)).round(12), 1e-8)

    def _log_tail(self, w: Array) -> Array:
        """Return log P(largest > w) with known sigma, from the table."""
        beyond = log_ndtr(-w) - log_ndtr(-_FAR)
        return np.asarray(self._table(np.clip(w, -10, _FAR)) + np.minimum(beyond, 0))

    def _log_normal_tail(self, w: Array) -> Array:
        """Return log P(largest > w) with known sigma, by quadrature over the shared part z.

            one-sided P = 1 - integral of phi(z) prod_i Phi((w - l_i z) / sqrt(1 - l_i^2)) dz

        Given z, the statistics are independent.
        """
        spreads = np.sqrt(1 - self._loadings**2)
        step = max(spreads.min(), 0.02) * 0.4 / np.sqrt(1 + np.log(self._size))
        z_end = np.abs(w).max() + 9
        z = np.arange(-z_end, z_end, step)
        hazard = np.full((w.size, z.size), -np.inf)  # the log of -log P(none exceeds)
        for loading, spread, count in zip(self._loadings, spreads, self._counts, strict=True):
            one = log_ndtr((loading * z - w[:, None]) / spread)
            if self._sides == 2:
                one = np.logaddexp(one, log_ndtr((-loading * z - w[:, None]) / spread))
            clipped = np.clip(one, -40, -1e-16)
            one += np.log(-np.log1p(-np.exp(clipped))) - clipped
            hazard = np.logaddexp(hazard, one + np.log(count))
        clipped = np.maximum(hazard, -40)
        any_exceeds = np.log(-np.expm1(-np.exp(clipped))) + hazard - clipped
        return np.asarray(log_sum(any_exceeds + log_normal_density(z)) + np.log(step))

    def _simulate_directions(self, matrices: list[Array], seed: int) -> list[tuple[Array, Array]]:
        """Return, for each matrix, a histogram of the largest statistic over unit directions."""
        draws = int(np.clip(2e6 / self._size, 10_000, 200_000))
        directions = np.random.default_rng(seed).standard_normal((draws, self._size))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        histograms = []
        for matrix in matrices:
            values, vectors = np.linalg.eigh(matrix)
            points = directions @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
            ends = np.stack([points.max(axis=1), -points.min(axis=1)])
            largest = np.sort(ends.max(axis=0) if self._sides == 2 else ends.ravel())
            bins = ((largest + 1) * 400).astype(int)
            counts = np.bincount(bins)
            means = np.bincount(bins, largest)[counts > 0] / counts[counts > 0]
            histograms.append((means, counts[counts > 0] / largest.size))
        return histograms

    def _spherical(self, histogram: tuple[Array, Array], t: Array, df: Array) -> Array:
        """Return P(largest > t) from a histogram over directions.

        The squared length of k independent t statistics, over k, is F on k and `df`, whatever their
        direction.
        """
        largest, share = histogram
        longer = f_sf((t[:, None] / largest) ** 2 / self._size, self._size, df[:, None])
        exceeds = np.where(t[:, None] >= 0, longer * (largest > 0), 1 - longer * (largest < 0))
        return np.asarray(exceeds @ share)


def _loadings(correlation: Array) -> Array:
    """Return the l whose products l_i l_j are nearest to the correlations, by least squares."""
    size = len(correlation)
    off_diagonal = correlation - np.eye(size)
    if size <= 2:
        shared = off_diagonal[0, -1]
        return np.asarray(np.sqrt(abs(shared)) * np.array([1, np.sign(shared)])[:size])
    loadings = np.full(size, 0.7)
    for _ in range(2000):
        others = np.maximum(loadings @ loadings - loadings**2, 1e-12)
        change = np.clip(off_diagonal @ loadings / others, -0.9995, 0.9995) - loadings
        loadings += change / 2
        if np.abs(change).max() < 1e-13:
            break
    return loadings
