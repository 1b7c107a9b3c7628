"""Each curve's own part of a criterion, as a function of its nonlinear parameters alone.

The coefficients are solved for exactly at each value of those: variable projection (Golub and
Pereyra 1973). Arrays run over curves, then trial values, then doses, so that one pass of NumPy
serves a whole grid for every curve.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from groupwise.arrays import Array
from groupwise.model.curves.shapes import Shape

#: A column with less than this share of its squared length left by the others adds nothing.
_SPANNED = 1e-20
#: Larger passes than this many values fall out of the processor's cache.
_AT_ONCE = 30_000
#: A fitted proportion stays this far inside 0 and 1.
EDGE = 1e-14


def _dot(one: Array, other: Array) -> Array:
    return np.asarray(np.einsum("...k,...k->...", one, other))


class Targets(ABC):
    """What each curve is fitted to, at its own doses."""

    #: Whether a rise in its criterion is the whole rise, once blocks and other curves follow.
    allows_for_others: ClassVar[bool] = True

    @abstractmethod
    def take(self, curves: Array | slice) -> Self:
        """Return the targets of some curves, which may be repeated."""

    @abstractmethod
    def solve(self, columns: list[Array], held: Array, sign: Array) -> tuple[Array, list[Array]]:
        """Return the least criterion with these columns, and the coefficients that give it."""

    @abstractmethod
    def whitened(self, columns: Array, fitted: Array) -> Array:
        """Return columns whose cross-products are the information about their coefficients."""


@dataclass(frozen=True)
class SquaresTargets(Targets):
    """The criterion |z - R f|^2 in the curve's values f."""

    z: Array
    #: R for each curve; only its diagonal where it has nothing else.
    root: Array

    def take(self, curves: Array | slice) -> Self:
        return replace(self, z=self.z[curves], root=self.root[curves])

    def whitened(self, columns: Array, fitted: Array | None = None) -> Array:
        if self.root.ndim == 2:
            return np.asarray(columns * self.root[:, None])
        return np.asarray(columns @ self.root.transpose(0, 2, 1))

    def solve(self, columns: list[Array], held: Array, sign: Array) -> tuple[Array, list[Array]]:
        """Solve by Gram and Schmidt's method, which here is a short loop over the columns."""
        white, is_free = [self.whitened(each) for each in columns], np.isnan(held)
        known = np.where(is_free, 0, held)
        residual, free = self.z[:, None], is_free.any(axis=0).nonzero()[0].tolist()
        is_bounded = sign.any()
        for j in known.any(axis=0).nonzero()[0]:
            residual = residual - known[:, j, None, None] * white[j]
        zeros = np.zeros(white[0].shape[:2])
        c = [zeros] * len(columns)
        done: dict[int, tuple[Array, Array]] = {}
        overlap = {}
        for j in free:
            column = white[j]
            whole = left = _dot(column, column)
            for i, (earlier, length) in done.items():
                overlap[i, j] = _dot(column, earlier) / length
                column = column - overlap[i, j][..., None] * earlier
                left = _dot(column, column)
            length = np.where((left > _SPANNED * whole) & is_free[:, j, None], left, np.inf)
            step = _dot(column, residual) / length
            if is_bounded:  # a top stays above a held bottom, and the reverse
                way, other = sign[:, None] * (1 if j else -1), known[:, 1 - j, None]
                step = np.where(is_free[:, j, None] & (way * (step - other) < 0), other, step)
            residual = residual - step[..., None] * column
            c[j], done[j] = step, (column, length)
        for (i, j), share in sorted(overlap.items(), reverse=True):
            c[i] = c[i] - share * c[j]
        c = [step + each[:, None] for step, each in zip(c, known.T, strict=True)]
        return _dot(residual, residual) + zeros, c


@dataclass(frozen=True)
class BinomialTargets(Targets):
    """The binomial deviance of so many successes and failures at each dose."""

    allows_for_others = False
    successes: Array
    failures: Array

    def take(self, curves: Array | slice) -> Self:
        return replace(self, successes=self.successes[curves], failures=self.failures[curves])

    def whitened(self, columns: Array, fitted: Array) -> Array:
        p = np.clip(fitted, EDGE, 1 - EDGE)
        return np.asarray(columns * np.sqrt((self.successes + self.failures) / (p - p**2))[:, None])

    def solve(self, columns: list[Array], held: Array, sign: Array) -> tuple[Array, list[Array]]:
        """Only the first coefficient, the response at dose 0, is ever estimated."""
        yes, no, first = self.successes[:, None], self.failures[:, None], columns[0]
        c = [np.broadcast_to(each[:, None], first.shape[:2]) for each in held.T]
        # The chances of success and failure are summed apart, so that both keep their digits.
        p, q = np.full_like(first, EDGE), np.full_like(first, EDGE)
        for column, coefficient in zip(columns[1:], c[1:], strict=True):
            p, q = p + coefficient[..., None] * column, q + (1 - coefficient[..., None]) * column
        if np.isnan(held[:, 0]).any():
            c[0] = np.where(np.isnan(c[0]), self._natural(first, p, q), c[0])
        p, q = p + c[0][..., None] * first, q + (1 - c[0][..., None]) * first
        n = np.maximum(yes + no, EDGE)
        best_p, best_q = np.maximum(yes / n, EDGE), np.maximum(no / n, EDGE)
        return 2 * (_dot(yes, np.log(best_p / p)) + _dot(no, np.log(best_q / q))), c

    def _natural(self, first: Array, p: Array, q: Array) -> Array:
        """Return the natural response of greatest likelihood, by Newton's method on its logit."""
        yes, no = self.successes[:, None], self.failures[:, None]
        logit = np.log((_dot(yes, first**4) + 0.1) / (_dot(no, first**4) + 0.1))
        for _ in range(25):
            c = 1 / (1 + np.exp(-logit))
            up, down = first / (p + c[..., None] * first), first / (q + (1 - c[..., None]) * first)
            score = _dot(yes, up) - _dot(no, down)
            curvature = (_dot(yes, up**2) + _dot(no, down**2)) * c * (1 - c)
            step = np.clip(score / (curvature + np.abs(score * (1 - 2 * c)) + EDGE), -2, 2)
            logit = logit + step
            if (np.abs(step * score) * c * (1 - c)).max() < 1e-11:
                break
        return np.asarray(1 / (1 + np.exp(-logit)))


@dataclass(frozen=True)
class Held:
    """The parameters that are not estimated."""

    #: A row for each curve and a column for each coefficient; NaN where that is estimated.
    coefficients: Array
    #: 1 for a curve that must rise, -1 for one that must fall, and else 0.
    sign: Array
    #: The size of a log-logistic's slope.
    slope: float | None = None

    def take(self, curves: Array | slice) -> Self:
        return replace(self, coefficients=self.coefficients[curves], sign=self.sign[curves])


@dataclass(frozen=True)
class Problems:
    """Curves of one shape, each to be fitted to its own targets."""

    shape: Shape
    #: Each curve's doses in order. A short row repeats its last, which then has no weight.
    x: Array
    held: Held
    targets: Targets

    def __len__(self) -> int:
        return len(self.x)

    def take(self, curves: Array | slice) -> "Problems":
        held, targets = self.held.take(curves), self.targets.take(curves)
        return Problems(self.shape, self.x[curves], held, targets)

    def columns(self, theta: Array) -> list[Array]:
        return self.shape.columns(self.x[:, None], theta[..., None])

    def solve(self, theta: Array) -> tuple[Array, list[Array]]:
        """Return the least criterion and its coefficients. `theta` is parameters, curves, trials."""
        return self.targets.solve(self.columns(theta), self.held.coefficients, self.held.sign)

    def __call__(self, theta: Array) -> Array:
        """Return the least criterion at each trial value."""
        step = max(_AT_ONCE // (theta.shape[2] * self.x.shape[1]), 1)
        if step >= len(self):
            return self.solve(theta)[0]
        parts = (slice(at, at + step) for at in range(0, len(self), step))
        return np.vstack([self.take(part).solve(theta[:, part])[0] for part in parts])
