"""The binomial deviance as a criterion for curves, with any blocks added on the logit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit, logit, xlogy

from groupwise.arrays import Array
from groupwise.distributions._classical import chi2_sf
from groupwise.model.curves.criteria import Criterion, Curves, Scatter, Tangent, Test, inverse
from groupwise.model.curves.problems import EDGE, BinomialTargets, Targets


@dataclass(frozen=True)
class Binomial(Criterion):
    """The deviance of rows of `events` in `sizes` trials. Its dispersion is estimated."""

    events: Array
    sizes: Array
    #: Each row's point.
    point: Array
    #: Independent columns for the blocks, with a row for each row of data.
    blocks: Array

    @property
    def joins_curves(self) -> bool:
        return bool(self.blocks.size)

    @cached_property
    def rank(self) -> int:
        return int(self.point.max()) + 1

    def chances(self, f: Array) -> Array:
        """Return each row's fitted proportion, with the block effects that suit these curves."""
        p = np.clip(f, EDGE, 1 - EDGE)[self.point]
        return self._regressed(logit(p), self.blocks) if self.blocks.size else np.asarray(p)

    def _regressed(self, offset: Array, columns: Array) -> Array:
        """Return the fitted proportions of a logistic regression, by Newton's method."""
        p = np.clip(expit(offset), EDGE, 1 - EDGE)
        for _ in range(60):
            score = columns.T @ (self.events - self.sizes * p)
            step = inverse((columns.T * (self.sizes * p * (1 - p))) @ columns) @ score
            change = columns @ step
            offset = offset + change * min(1, 2 / (np.abs(change).max() + EDGE))
            p = np.clip(expit(offset), EDGE, 1 - EDGE)
            if step @ score < 1e-11:
                break
        return np.asarray(p)

    def deviances(self, p: Array) -> Array:
        """Return each row's deviance from its fitted proportion."""
        y, n = self.events, self.sizes
        return np.asarray(2 * (xlogy(y, y / (n * p)) + xlogy(n - y, (n - y) / (n * (1 - p)))))

    def value(self, f: Array) -> float:
        if f.min() < -1e-9 or f.max() > 1 + 1e-9:
            return np.inf
        return float(self.deviances(self.chances(f)).sum())

    def _summed(self, values: Array) -> Array:
        return np.bincount(self.point, values, self.rank)

    def derivatives(self, f: Array) -> tuple[Array, Array]:
        p, f = self.chances(f), np.clip(f, EDGE, 1 - EDGE)
        weights, per_logit = self.sizes * p * (1 - p), f * (1 - f)
        score, diagonal = self._summed(self.events - self.sizes * p), self._summed(weights)
        if not self.joins_curves:
            return score / per_logit, diagonal / per_logit**2
        loads = np.column_stack([self._summed(weights * column) for column in self.blocks.T])
        taken = loads @ inverse((self.blocks.T * weights) @ self.blocks) @ loads.T
        return score / per_logit, (np.diag(diagonal) - taken) / np.outer(per_logit, per_logit)

    def apart(self, curves: Curves) -> Targets:
        counts = self.events, self.sizes - self.events
        return BinomialTargets(*(curves.spread(self._summed(each)) for each in counts))

    def given_others(self, curves: Curves, f: Array, tangent: Tangent) -> Targets:
        """Return the counts that, in the mean block, would pull each curve as the data do."""
        p, f = self.chances(f), np.clip(f, EDGE, 1 - EDGE)
        yes = curves.spread(self._summed(self.events * (1 - p)) / (1 - f))
        no = curves.spread(self._summed((self.sizes - self.events) * p) / f)
        natural = f[curves.point[:, 0]]
        pull = tangent.followers @ self.derivatives(f)[0] * natural * (1 - natural)
        yes[:, 0] += np.maximum(pull, 0) / (1 - natural)
        no[:, 0] += np.maximum(-pull, 0) / natural
        return BinomialTargets(yes, no)

    def merged(self, group: Array) -> Self:
        return replace(self, point=group[self.point])

    def _dispersion(self, p: Array, parameters: int) -> Scatter:
        """Return Pearson's X^2 over its df; or 1 where the rows cannot tell, as with yes and no."""
        df = self.events.size - parameters - self.blocks.shape[1]
        squares = ((self.events - self.sizes * p) ** 2 / (self.sizes * p * (1 - p))).sum()
        if df <= 0 or (self.sizes == 1).all() or squares < 1e-6:
            return Scatter(1, np.inf)
        return Scatter(float(squares / df), df)

    def scatter(self, f: Array, parameters: int, is_regular: bool) -> Scatter:
        """A step fits rows of none and all exactly, which says nothing of their dispersion."""
        found = self._dispersion(self.chances(f), parameters)
        return found if is_regular else found._replace(variance=max(found.variance, 1))

    def lack_of_fit(self, least: float, df: int, rows: Callable[[], Array]) -> Test | None:
        shares = self._summed(self.events) / self._summed(self.sizes)
        p = np.clip(shares, EDGE, 1 - EDGE)[self.point]
        if self.joins_curves:
            columns = np.hstack([np.eye(self.rank)[self.point], self.blocks])
            p = self._regressed(np.zeros(p.size), columns)
        rise, scatter = max(least - self.deviances(p).sum(), 0), self._dispersion(p, self.rank)
        if np.isinf(scatter.df):
            return Test(df, float(rise), np.inf, float(chi2_sf(rise, df)))
        # Points of none or all add df and no scatter, which would make any misfit look large.
        varied = np.count_nonzero(((shares > 0) & (shares < 1))[self.point])
        pure_df = varied - np.count_nonzero((shares > 0) & (shares < 1)) - self.blocks.shape[1]
        if pure_df <= 0:
            return Test(df, float(rise), np.inf, float(chi2_sf(rise, df)))
        return self.test(rise, df, Scatter(scatter.variance * scatter.df / pure_df, pure_df), rows)
