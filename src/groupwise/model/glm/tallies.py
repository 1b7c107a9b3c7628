"""Events out of a size, and how they depend on the linear predictor eta.

Counts have a log link and variance phi mu; proportions a logit and variance phi n p (1 - p).
Wedderburn (1974), Biometrika 61, 439-447.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, kl_div, xlogy

from groupwise.arrays import Array
from groupwise.data.counts import summands
from groupwise.data.sample import Sample

#: Further out, exp() would leave the range of a float when it is squared.
_FURTHEST = 300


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
        )

    @classmethod
    def of_rows(cls, sample: Sample) -> "Tallies":
        """Return a record for each row."""
        events, sizes = sample.rows.events, sample.rows.sizes
        assert sizes is not None
        bounded, none = sample.response.form == "proportion", np.zeros(events.size)
        return cls(bounded, events, sizes, np.ones(events.size), none, none)

    def only(self, chosen: Array) -> "Tallies":
        """Return the records at the `chosen` positions."""
        arrays = self.total, self.size, self.rows, self.scatter, self.own_deviance
        return Tallies(self.bounded, *(each[chosen] for each in arrays))

    def weighted(self, weights: Array) -> "Tallies":
        """Return the tallies with each record's log-likelihood multiplied by its weight."""
        return replace(self, total=self.total * weights, size=self.size * weights)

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

    def weight(self, eta: Array) -> Array:
        """Return the variance of each total if phi is 1, which is also its information on eta."""
        expected = self.size * self.rate(eta)
        return np.asarray(expected * self.rate(-eta) if self.bounded else expected)

    def excess(self, eta: Array) -> Array:
        """Return each total less its expectation."""
        if self.bounded:  # in a form that keeps its digits near 100%
            failures = self.size - self.total
            return np.asarray(self.total * self.rate(-eta) - failures * self.rate(eta))
        return np.asarray(self.total - self.size * self.rate(eta))

    def deviance(self, eta: Array) -> Array:
        """Return the deviance of each total. That of its rows is greater by `own_deviance`."""
        half = kl_div(self.total, self.size * self.rate(eta))
        if self.bounded:
            half += kl_div(self.size - self.total, self.size * self.rate(-eta))
        return np.asarray(2 * np.maximum(half, 0))

    def pearson_within(self, eta: Array) -> Array:
        """Return the part of Pearson's X^2 that lies among each record's rows."""
        return np.asarray(self.scatter * self.size / self.weight(eta))

    def pearson(self, eta: Array) -> Array:
        """Return each record's part of Pearson's X^2, the sum of (y - mu)^2 / variance."""
        return np.asarray(self.excess(eta) ** 2 / self.weight(eta) + self.pearson_within(eta))
