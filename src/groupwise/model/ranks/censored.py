"""Values and reporting limits, each limit kept: the Kaplan-Meier estimate and Peto's test.

Both walk through the measured values toward the limits: downward, unless the limits are upper ones.
Helsel (2012), Statistics for Censored Environmental Data Using Minitab and R, 2nd edition.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.data.sample import Sample
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import NotApplicableError
from groupwise.model.ranks.rank_sums import whitening
from groupwise.request.formula import Term

#: A share this near to a half is a half.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Walk:
    """The risk sets of censored data: rows by block, each in order toward the limits.

    A step is a distinct value in a block, and plays the part of a time in survival analysis; a
    measured value is an event. A row is at risk up to and at its own step, so that '<5' lies below
    a measured 5.
    """

    #: A measured value, or a limit.
    values: Array
    measured: Array
    group: Array
    block: Array
    #: 1 upward, -1 downward.
    direction: int

    @classmethod
    def of(cls, sample: Sample, groups: Term, blocks: Term = ()) -> "Walk":
        """Return the sample's rows in order. Refuse limits on both sides, or nothing measured."""
        values, censoring = sample.rows.values, sample.censoring
        beyond = np.zeros(values.size) if censoring is None else censoring.beyond
        if censoring is not None and beyond.min() < 0 < beyond.max():
            raise NotApplicableError(
                f"{sample.response.column!r} has limits on both sides ({censoring.labels}), and "
                "Peto's test allows one. Use kruskal or friedman, or test 'dunn', which take both."
            )
        if beyond.all():
            raise NotApplicableError(
                f"Every value of {sample.response.column!r} is beyond a reporting limit, so "
                "nothing can be compared. Peto's test needs some measured values."
            )
        direction = 1 if beyond.max() > 0 else -1
        block = sample.row_groups(blocks)
        order = np.argsort(direction * values)
        order = order[Partition(block.index[order], block.count).order]
        group = sample.row_groups(groups).index
        return cls(values, beyond == 0, group, block.index, direction).take(order)

    def take(self, rows: Array) -> "Walk":
        """Return the walk through only these rows, in the order given."""
        parts = (self.values, self.measured, self.group, self.block)
        values, measured, group, block = (part[rows] for part in parts)
        return Walk(values, measured, group, block, self.direction)

    def only(self, groups: Array) -> "Walk":
        """Return the walk through the rows of only these groups."""
        return self.take(np.sort(np.concatenate([self.rows_of[group] for group in groups])))

    @cached_property
    def rows_of(self) -> list[Array]:
        """Each group's rows, in order."""
        groups = Partition(self.group, int(self.group.max()) + 1)
        return groups.split()

    @cached_property
    def step(self) -> Array:
        """The number of each row's step."""
        new = (np.diff(self.values) != 0) | (np.diff(self.block) != 0)
        return np.concatenate([[0], new.cumsum()])

    @cached_property
    def first_rows(self) -> Array:
        """The first row of each step."""
        return np.flatnonzero(np.diff(self.step, prepend=-1))

    @cached_property
    def _ends_of_block(self) -> tuple[Array, Array]:
        """For each step, the first and last of its block."""
        block = self.block[self.first_rows]
        return block.searchsorted(block), block.searchsorted(block, "right") - 1

    def so_far(self, by_step: Array) -> Array:
        """Return cumulative sums over the steps, which start afresh in each block."""
        sums = np.concatenate([[0], by_step.cumsum()])
        return np.asarray(sums[1:] - sums[self._ends_of_block[0]])

    def at_risk(self, chosen: Array | None = None) -> Array:
        """Return the number of rows at risk at each step: of all, or of those marked `chosen`."""
        leaving = np.bincount(self.step, chosen)
        gone = self.so_far(leaving)
        return np.asarray(gone[self._ends_of_block[1]] - gone + leaving)

    @cached_property
    def hits(self) -> Array:
        """The number of events at each step: the rows that measure its value."""
        return np.bincount(self.step, self.measured)

    @cached_property
    def share_ahead(self) -> Array:
        """The Kaplan-Meier estimate just before each step: the product of 1 - events / at risk.

        Kaplan and Meier (1958), J. Amer. Statist. Assoc. 53, 457-481.
        """
        falls = self.hits / self.at_risk()
        logs = np.log1p(-np.where(falls < 1, falls, 0))  # only a block's last step can take all
        return np.asarray(np.exp(self.so_far(logs) - logs))


@dataclass(frozen=True)
class KaplanMeier:
    """One group's distribution, as R's survfit summarises it."""

    #: The distinct measured values, in the order of the walk.
    values: Array
    #: The estimated share that lies beyond each.
    beyond: Array
    #: The group's last value or limit, where any share that is left over is placed.
    end: float

    @classmethod
    def of(cls, walk: Walk) -> "KaplanMeier":
        """Return the estimate from the walk through one group, with no blocks."""
        beyond = walk.share_ahead * (1 - walk.hits / walk.at_risk())
        measured = walk.hits > 0
        return cls(walk.values[walk.first_rows][measured], beyond[measured], walk.values[-1])

    @property
    def left_over(self) -> float:
        """The estimated share that lies beyond the last measured value."""
        return float(self.beyond[-1]) if self.values.size else 1.0

    @property
    def median(self) -> float:
        """The value at which the estimate passes a half; NaN if it is beyond those measured."""
        if self.left_over >= 0.5 - _ROUNDING:
            return np.nan
        reached, passed = self.beyond <= 0.5 + _ROUNDING, self.beyond < 0.5 - _ROUNDING
        return float((self.values[reached][0] + self.values[passed][0]) / 2)

    @property
    def mean(self) -> float:
        """The restricted mean, which places the share that is left over at `end`."""
        if not self.values.size:
            return np.nan
        return float(-np.diff(self.beyond, prepend=1) @ self.values + self.left_over * self.end)


@dataclass(frozen=True)
class PetoTest:
    """Peto and Peto's test of groups with censored values, as R's survdiff(rho = 1).

        U = sum w (d_g - d s),    V = sum w^2 d (n - d) / (n - 1) (diag(s) - s s')

    The sums are over steps, with n rows at risk, s each group's share of them, d events of which
    d_g are in each group, and w the Kaplan-Meier estimate just before. The statistic is U' V^- U,
    on rank(V) df. Peto and Peto (1972), J. Roy. Statist. Soc. A 135, 185-207.
    """

    walk: Walk
    #: The groups that the walk holds, in the order of the results.
    groups: Array

    @cached_property
    def place(self) -> Array:
        """The position of each row's group among `groups`."""
        order = self.groups.argsort()
        return np.asarray(order[self.groups[order].searchsorted(self.walk.group)])

    def _by_group(self, by_row: Array) -> Array:
        return np.bincount(self.place, by_row, self.groups.size)

    @cached_property
    def row_scores(self) -> Array:
        """Each row's share of U, which does not depend on its group. A large value scores high."""
        walk, w = self.walk, self.walk.share_ahead
        expected = walk.so_far(w * walk.hits / walk.at_risk())
        observed = w[walk.step] * walk.measured
        return np.asarray(-walk.direction * (observed - expected[walk.step]))

    @cached_property
    def scores(self) -> Array:
        """U, signed so that a group of large values scores high."""
        return self._by_group(self.row_scores)

    @cached_property
    def step_weights(self) -> Array:
        """At each step, what multiplies two groups' numbers at risk in their entry of -V."""
        n, d = self.walk.at_risk(), self.walk.hits
        return np.asarray(self.walk.share_ahead**2 * d * (n - d) / np.maximum(n - 1, 1) / n**2)

    @cached_property
    def covariance(self) -> Array:
        """V, the covariance of the groups' scores under the null hypothesis."""
        walk, k = self.walk, self.groups.size
        limits.PARAMETERS.check(k, "Peto's test")
        limits.RERANKED.check(k * walk.step.size, "Peto's test")
        # Rows of V sum to zero. Built from the entries between groups, it has exact zeros for
        # groups that are never at risk together.
        between = np.zeros((k, k))
        for at in range(1, k):
            met = walk.so_far(self.step_weights * walk.at_risk(self.place == at))
            between[at, :at] = self._by_group(met[walk.step])[:at]
        between += between.T
        return np.asarray(np.diag(between.sum(axis=1)) - between)

    @cached_property
    def _whitening(self) -> Array:
        return whitening(self.covariance, np.diag(self.covariance))

    @property
    def df(self) -> int:
        return len(self._whitening)

    @property
    def statistic(self) -> float:
        return float(((self._whitening @ self.scores) ** 2).sum()) if self.df else np.nan

    @property
    def p(self) -> float:
        return float(chi2_sf(self.statistic, self.df)) if self.df else np.nan


def pair_z(walk: Walk, first: int, second: int) -> float:
    """Return Peto's z = U / sqrt(V) on two groups' own rows; NaN if they cannot be compared."""
    pair = np.array([first, second])
    test = PetoTest(walk.only(pair), pair)
    variance = test.covariance[0, 0]
    return float(test.scores[0] / np.sqrt(variance)) if variance > 0 else np.nan
