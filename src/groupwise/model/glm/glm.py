"""The least deviance of a linear predictor, with or without a hypothesis, by Newton's method.

Where some coefficients head for infinity the deviance still has a limit, and that is what is found.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from groupwise.arrays import Array
from groupwise.errors import NotConvergedError
from groupwise.model.glm.tallies import Tallies
from groupwise.model.mixed.matrices import Matrix, dense, gram
from groupwise.model.threads import threads_for

#: Under separation each step gains about one unit of eta, so these are far more than are needed.
_MOST_STEPS, _MOST_HALVINGS = 200, 60
#: The fall in deviance that is left: to stop at, and to accept from rounding.
_SETTLED, _NEAR_ENOUGH = 1e-10, 1e-5
#: Shares of the diagonal that are added to it, until rounding leaves the matrix definite.
_DAMPING = (1e-13, 1e-10, 1e-7)
#: Below this many rows times squared columns, dense products were measured to be quicker.
_QUICKER_DENSE = 2e7


class Point(NamedTuple):
    """Some coefficients b, with the linear predictor eta = X b and the deviance there."""

    coefficients: Array
    eta: Array
    #: The deviance of the records' totals, with any penalty.
    deviance: float


class Glm:
    """A generalised linear model of some tallies, fitted by iteratively weighted least squares.

    Nelder and Wedderburn (1972), J. Roy. Statist. Soc. A 135, 370-384.
    """

    def __init__(self, x: Matrix, tallies: Tallies, penalty: Array | None = None) -> None:
        """`x` has independent columns, but for those whose squared coefficient has a `penalty`."""
        self.x = dense(x) if x.shape[0] * x.shape[1] ** 2 < _QUICKER_DENSE else x
        self.tallies = tallies
        self._penalty = np.zeros(x.shape[1]) if penalty is None else penalty
        self._free = np.zeros((0, x.shape[1]))
        self._roots: dict[bytes, float] = {}
        #: Each column's length, so that the units of a covariate do not matter.
        self.lengths = np.sqrt(np.asarray((x * x).sum(axis=0)).ravel())

    @cached_property
    def best(self) -> Point:
        """The point of least deviance."""
        with threads_for(self.x.shape[1]):
            return self._descended(self._start(self._free), self._free)

    def rise(self, hypothesis: Array) -> float:
        """Return the rise in deviance under L b = 0, for L the independent rows of `hypothesis`.

        L may leave out the last columns, which are those of random effects.
        """
        rows = np.pad(hypothesis, ((0, 0), (0, self.x.shape[1] - hypothesis.shape[1])))
        with threads_for(self.x.shape[1]):
            rows = np.linalg.qr((rows / self.lengths).T).Q.T
            start = self._nearest(self.best.eta, rows)
            if not start.deviance < self.best.deviance + 4 * self.tallies.total.sum():  # far out
                start = min(start, self._start(rows), key=lambda point: point.deviance)
            rise = self._descended(start, rows).deviance - self.best.deviance
        return rise if rise > 100 * _SETTLED else 0.0

    def signed_root(self, row: Array) -> float:
        """Return the root of the rise in deviance under l'b = 0, with the sign of l'b."""
        sign = np.sign(row @ self.best.coefficients[: row.size])
        key = (sign * row + 0.0).tobytes()
        if key not in self._roots:
            self._roots[key] = np.sqrt(self.rise(row[None]))
        return float(sign * self._roots[key])

    def profile_limit(self, row: Array, root: float) -> float:
        """Return the value of l'b at which the signed root of the rise in deviance is `root`.

        The rise is convex in the value, so the secant method on its root settles in a few steps.
        """
        row = np.pad(row, (0, self.x.shape[1] - row.size))
        constraint = (row / self.lengths / np.linalg.norm(row / self.lengths))[None]
        along = self._solved(self.tallies.weight(self.best.eta), row, self._free)
        variance = row @ along
        before, root_before, shift = 0.0, 0.0, np.sign(root) * min(abs(root) * variance**0.5, 1)
        for _ in range(_MOST_HALVINGS):
            start = self._at(self.best.coefficients + along * shift / variance)
            rise = self._descended(start, constraint).deviance - self.best.deviance
            root_now = np.sign(shift) * np.sqrt(max(rise, 0))
            if abs(root_now - root) < 1e-7 * abs(root):
                return float(row @ self.best.coefficients + shift)
            if root_now == root_before:
                break
            step = (root - root_now) * (shift - before) / (root_now - root_before)
            before, root_before = shift, root_now
            shift *= np.clip(1 + step / shift, 0.5, 2)
        raise _not_converged()

    def _at(self, coefficients: Array) -> Point:
        eta = self.x @ coefficients
        deviance = self.tallies.deviance(eta).sum() + self._penalty @ coefficients**2
        return Point(coefficients, eta, float(deviance))

    def _start(self, rows: Array) -> Point:
        return self._nearest(self.tallies.start, rows)

    def _nearest(self, eta: Array, rows: Array) -> Point:
        """Return the point nearest to `eta` that meets the constraints `rows`."""
        weight = self.tallies.weight(eta)
        return self._at(self._solved(weight, self.x.T @ (weight * eta), rows))

    def _solved(self, weight: Array, right: Array, rows: Array) -> Array:
        """Solve (X'WX + penalty) b = right, under the constraints L b = 0 in `rows`.

        The rows are orthonormal, and are for columns of length 1.
        """
        h = (gram(self.x, weight) + np.diag(self._penalty)) / np.outer(self.lengths, self.lengths)
        h += rows.T @ rows
        for damping in _DAMPING:
            factor, failed = scipy.linalg.lapack.dpotrf(h + np.diag(damping * np.diagonal(h)))
            if not failed:
                break
        else:
            raise _not_converged()
        both, _ = scipy.linalg.lapack.dpotrs(
            factor, np.column_stack([right / self.lengths, rows.T])
        )
        free, pulls = both[:, 0], both[:, 1:]
        if len(rows):
            free = free - pulls @ np.linalg.solve(rows @ pulls, rows @ free)
        return np.asarray(free / self.lengths)

    def _descended(self, now: Point, rows: Array) -> Point:
        """Return the least deviance from `now`, by Newton's steps that keep the constraints."""
        rounding = 1e-15 * (self.tallies.total.sum() + self.tallies.total.size)
        for _ in range(_MOST_STEPS):
            score = self.x.T @ self.tallies.score(now.eta) - self._penalty * now.coefficients
            step = self._solved(self.tallies.curvature(now.eta), score, rows)
            gain = float(step @ score)
            trials = (self._at(now.coefficients + step / 2**k) for k in range(_MOST_HALVINGS))
            better = next((t for t in trials if t.deviance <= now.deviance + rounding), now)
            if abs(gain) < _SETTLED:
                return better
            stalled, now = better.deviance >= now.deviance, better
            if stalled:
                break
        if not abs(gain) < _NEAR_ENOUGH + 1e3 * rounding + 1e-9 * now.deviance:
            raise _not_converged()
        return now


def with_clumping(x: Matrix, tallies: Tallies, df: int) -> Glm:
    """Return the model whose clumping makes Pearson's X^2 equal to its residual `df`.

    The coefficients and the clumping are fitted in turn, as in Breslow (1984).
    """
    model = Glm(x, tallies)
    for _ in range(_MOST_STEPS):
        clumped = tallies.with_pearson_of(df, model.best.eta)
        if abs(clumped.clumping - model.tallies.clumping) <= 1e-8 * clumped.clumping:
            return model
        model = Glm(x, clumped)
    raise _not_converged()


def _not_converged() -> NotConvergedError:
    return NotConvergedError(
        "The model of these counts does not converge. Check for a count or a size that is far out "
        "of scale, or leave out a term."
    )
