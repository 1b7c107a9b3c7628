"""Events out of a size, and how they depend on the linear predictor eta.

Counts have a log link and proportions a logit. With a dispersion phi and a clumping c,

    var(count) = phi mu (1 + c mu),    var(successes) = phi n p (1 - p) (1 + c (n - 1))

c = 0 is the quasi-likelihood of Wedderburn (1974), Biometrika 61, 439-447. Otherwise counts vary as
the negative binomial with k = 1 / c (Breslow 1984, Appl. Statist. 33, 38-44), and proportions as in
Williams (1982), Appl. Statist. 31, 144-148.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, kl_div, xlogy

from groupwise.arrays import Array
from groupwise.data.counts import summands
from groupwise.data.sample import Sample

#: Further out, exp() would leave the range of a float when it is squared.
_FURTHEST = 300
#: Newton's method for the clumping doubles it until it is near, so this covers any counts.
_MOST_STEPS = 100


@dataclass(frozen=True)
class Tallies:
    """The events and sizes of each record: some rows that the model cannot tell apart."""

    #: Whether these are proportions, whose total cannot pass their size.
    bounded: bool
    #: The sum of the events, the sum of the exposures or trials, and the number of rows.
    total: Array
    size: Array
    rows: Array
    #: Among its rows, the sum of size (rate - the record's rate)^2.
    scatter: Array
    #: The deviance of its rows from the record's own rate.
    own_deviance: Array
    #: What multiplies each record's log-likelihood.
    prior_weight: Array
    #: The c of the variance. If it is not 0, each record must be one row.
    clumping: float = 0.0

    @classmethod
    def of_cells(cls, sample: Sample) -> "Tallies":
        """Return a record for each cell."""
        cells, n = sample.count_cells, sample.layout.n
        pooled = summands(sample.response, cells.total, cells.size, xlogy)
        # Either outcome gives the same scatter, and the rarer loses fewer digits.
        squares = np.minimum(cells.squares, cells.other_squares)
        of_mean = np.where(squares == cells.squares, pooled["squares"], pooled["other_squares"])
        scatter = squares - of_mean
        varies = scatter > 1e-14 * squares
        return cls(
            bounded=sample.response.form == "proportion",
            total=cells.total,
            size=cells.size,
            rows=n,
            scatter=np.where(varies, scatter, 0),
            own_deviance=np.where(varies, 2 * (cells.saturated - pooled["saturated"]), 0),
            prior_weight=np.ones(n.size),
        )

    @classmethod
    def of_rows(cls, sample: Sample) -> "Tallies":
        """Return a record for each row."""
        events, sizes = sample.rows.events, sample.rows.sizes
        assert sizes is not None
        bounded, none = sample.response.form == "proportion", np.zeros(events.size)
        return cls(bounded, events, sizes, none + 1, none, none, none + 1)

    def only(self, chosen: Array) -> "Tallies":
        """Return the records at the `chosen` positions."""
        arrays = self.total, self.size, self.rows, self.scatter, self.own_deviance
        total, size, rows, scatter, own = (each[chosen] for each in arrays)
        weight = self.prior_weight[chosen]
        return Tallies(self.bounded, total, size, rows, scatter, own, weight, self.clumping)

    def weighted(self, weights: Array) -> "Tallies":
        """Return the tallies with each record's log-likelihood multiplied by its weight."""
        return replace(self, prior_weight=self.prior_weight * weights)

    @property
    def side(self) -> Array:
        """-1 where nothing happened, 1 where every trial succeeded, and otherwise 0."""
        return np.select([self.total == 0, self.bounded & (self.total == self.size)], [-1, 1], 0)

    @property
    def start(self) -> Array:
        """The data on the link's scale, moved in from the ends by half an event."""
        if self.bounded:
            return np.asarray(np.log((self.total + 0.5) / (self.size - self.total + 0.5)))
        return np.asarray(np.log((self.total + 0.5) / self.size))

    def rate(self, eta: Array) -> Array:
        """Return the events expected in a unit of size: the inverse of the link."""
        eta = np.clip(eta, -_FURTHEST, _FURTHEST)
        return np.asarray(expit(eta) if self.bounded else np.exp(eta))

    def chance_variance(self, eta: Array) -> Array:
        """Return the Poisson or binomial variance of each total."""
        expected = self.size * self.rate(eta)
        return np.asarray(expected * self.rate(-eta) if self.bounded else expected)

    def clump_size(self, eta: Array) -> Array:
        """Return what c multiplies in the variance: mu for counts, and n - 1 for proportions."""
        return self.size - 1 if self.bounded else np.asarray(self.size * self.rate(eta))

    def _worth(self, eta: Array) -> Array:
        """Return the share of its chance information that each record keeps."""
        if not self.clumping:
            return self.prior_weight
        return np.asarray(self.prior_weight / (1 + self.clumping * self.clump_size(eta)))

    def weight(self, eta: Array) -> Array:
        """Return each record's expected information on eta, if phi is 1."""
        return np.asarray(self.chance_variance(eta) * self._worth(eta))

    def curvature(self, eta: Array) -> Array:
        """Return the observed information, which differs from `weight` for clumped counts."""
        if self.bounded or not self.clumping:
            return self.weight(eta)
        observed, expected = self.total, self.clump_size(eta)
        ratio = (1 + self.clumping * observed) / (1 + self.clumping * expected)
        return np.asarray(self.weight(eta) * ratio)

    def score(self, eta: Array) -> Array:
        """Return the derivative of the log-likelihood by eta; without clumping, y - mu."""
        if self.bounded:  # in a form that keeps its digits near 100%
            failures = self.size - self.total
            excess = self.total * self.rate(-eta) - failures * self.rate(eta)
        else:
            excess = self.total - self.size * self.rate(eta)
        return np.asarray(excess * self._worth(eta))

    def deviance(self, eta: Array) -> Array:
        """Return the deviance of each total. That of its rows is greater by `own_deviance`."""
        y, mu, c = self.total, self.size * self.rate(eta), self.clumping
        if self.bounded:
            half = kl_div(y, mu) + kl_div(self.size - y, self.size * self.rate(-eta))
            half *= self._worth(eta)
        elif c:
            half = xlogy(y, y / mu) - (y + 1 / c) * (np.log1p(c * y) - np.log1p(c * mu))
            half *= self.prior_weight
        else:
            half = kl_div(y, mu) * self.prior_weight
        return np.asarray(2 * np.maximum(half, 0))

    def pearson_within(self, eta: Array) -> Array:
        """Return the part of Pearson's X^2 that lies among each record's rows."""
        return np.asarray(self.scatter * self.size / self.weight(eta))

    def pearson(self, eta: Array) -> Array:
        """Return each record's part of Pearson's X^2, the sum of (y - mu)^2 / variance."""
        return np.asarray(self.score(eta) ** 2 / self.weight(eta) + self.pearson_within(eta))

    def with_pearson_of(self, target: float, eta: Array) -> "Tallies":
        """Return the tallies with the clumping at which Pearson's X^2 equals `target`.

        For proportions it is a correlation, and so stops at 1.
        """
        c = clumping_for(replace(self, clumping=0.0).pearson(eta), self.clump_size(eta), target)
        return replace(self, clumping=min(c, 1.0) if self.bounded else c)


def clumping_for(squares: Array, x: Array, target: float) -> float:
    """Return the c for which sum squares / (1 + c x) = target; 0 if the sum is already less.

    The sum is convex and falls as c grows, so Newton's method from 0 cannot overshoot.
    """
    c = 0.0
    for _ in range(_MOST_STEPS):
        parts = squares / (1 + c * x)
        gap, slope = parts.sum() - target, parts @ (x / (1 + c * x))
        if gap <= 1e-12 * target or not slope:
            break
        c += float(gap / slope)
    return c
