"""Each curve's own part of a criterion, as a function of its nonlinear parameters alone.

The coefficients are solved for exactly at each value of those: variable projection (Golub and
Pereyra 1973). Arrays run over curves, then doses, then trial values, so that one pass of NumPy
serves a whole grid for every curve.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from groupwise.arrays import Array
from groupwise.model.curves.shapes import Shape

#: A column with less than this share of its squared length left by the others adds nothing.
_SPANNED = 1e-20
#: Larger passes than this many values fall out of the processor's cache.
_AT_ONCE = 30_000
#: A fitted proportion stays this far inside 0 and 1.
EDGE = 1e-14


def dot(one: Array, other: Array) -> Array:
    """Return the sums of products over the doses, keeping that axis."""
    sums: Array = np.einsum("cdt,cdt->ct", one, other)
    return sums[:, None]


@dataclass(frozen=True)
class Held:
    """The parameters that are not estimated."""

    #: A row for each curve and a column for each coefficient; NaN where that is estimated.
    coefficients: Array
    #: 1 for a curve that must rise, -1 for one that must fall, and else 0.
    sign: Array
    #: The size of a log-logistic's slope.
    slope: float | None = None

    def take(self, curves: Array | slice) -> "Held":
        return Held(self.coefficients[curves], self.sign[curves], self.slope)

    @cached_property
    def values(self) -> dict[int, Array]:
        """Each coefficient that some curve holds, by its number; NaN in the other curves."""
        some = (self.coefficients == self.coefficients).any(axis=0).tolist()
        return {j: self.coefficients[:, j, None, None] for j, held in enumerate(some) if held}


class Targets(ABC):
    """What each curve is fitted to, at its own doses."""

    #: Whether a rise in its criterion is the whole rise, once blocks and other curves follow.
    allows_for_others: ClassVar[bool] = True

    @abstractmethod
    def take(self, curves: Array | slice) -> "Targets":
        """Return the targets of some curves, which may be repeated."""

    @abstractmethod
    def solve(self, columns: list[Array], held: Held) -> tuple[Array, list[Array]]:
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

    def take(self, curves: Array | slice) -> Targets:
        return SquaresTargets(self.z[curves], self.root[curves])

    def whitened(self, columns: Array, fitted: Array | None = None) -> Array:
        white: Array = (
            self.root @ columns if self.root.ndim == 3 else self.root[..., None] * columns
        )
        return white

    def solve(self, columns: list[Array], held: Held) -> tuple[Array, list[Array]]:
        """Solve by Gram and Schmidt's method, which here is a short loop over the columns."""
        white, residual = [self.whitened(each) for each in columns], self.z[..., None]
        known = {j: np.where(np.isnan(value), 0, value) for j, value in held.values.items()}
        for j, value in known.items():
            residual = residual - value * white[j]
            white[j] = white[j] * np.isnan(held.values[j])
        c, lengths, overlaps = [], list[Array](), []
        for j, column in enumerate(white):
            whole = left = dot(column, column)
            for i, length in enumerate(lengths):
                overlaps.append((i, j, dot(column, white[i]) / length))
                column = column - overlaps[-1][2] * white[i]
                left = dot(column, column)
            white[j] = column
            lengths.append(np.where(left > _SPANNED * whole, left, np.inf))
            step = dot(column, residual) / lengths[j]
            if 1 - j in known and held.sign.any():  # a top stays above a held bottom, and so on
                way, other = held.sign[:, None, None] * (1 if j else -1), known[1 - j]
                step = np.where((whole > 0) & (way * (step - other) < 0), other, step)
            residual = residual - step * column
            c.append(step)
        for i, j, overlap in reversed(overlaps):
            c[i] = c[i] - overlap * c[j]
        for j, value in known.items():
            c[j] = c[j] + value
        return dot(residual, residual)[:, 0], [each[:, 0] for each in c]


@dataclass(frozen=True)
class BinomialTargets(Targets):
    """The binomial deviance of so many successes and failures at each dose."""

    allows_for_others = False
    successes: Array
    failures: Array

    def take(self, curves: Array | slice) -> Targets:
        return BinomialTargets(self.successes[curves], self.failures[curves])

    def whitened(self, columns: Array, fitted: Array) -> Array:
        p, n = np.clip(fitted, EDGE, 1 - EDGE), self.successes + self.failures
        return np.asarray(columns * np.sqrt(n / (p - p**2))[..., None])

    def solve(self, columns: list[Array], held: Held) -> tuple[Array, list[Array]]:
        """Only the first coefficient, the response at dose 0, is ever estimated."""
        yes, no, first = self.successes[..., None], self.failures[..., None], columns[0]
        c = [each[:, None, None] + 0 * first[:, :1] for each in held.coefficients.T]
        # The chances of success and failure are summed apart, so that both keep their digits.
        p, q = np.full_like(first, EDGE), np.full_like(first, EDGE)
        for column, coefficient in zip(columns[1:], c[1:], strict=True):
            p, q = p + coefficient * column, q + (1 - coefficient) * column
        if np.isnan(held.coefficients[:, 0]).any():
            c[0] = np.where(np.isnan(c[0]), self._natural(first, p, q), c[0])
        p, q = p + c[0] * first, q + (1 - c[0]) * first
        n = np.maximum(yes + no, EDGE)
        best_p, best_q = np.maximum(yes / n, EDGE), np.maximum(no / n, EDGE)
        deviance = 2 * (dot(yes, np.log(best_p / p)) + dot(no, np.log(best_q / q)))
        return deviance[:, 0], [each[:, 0] for each in c]

    def _natural(self, first: Array, p: Array, q: Array) -> Array:
        """Return the natural response of greatest likelihood, by Newton's method on its logit."""
        yes, no = self.successes[..., None], self.failures[..., None]
        near_zero = (first**2) ** 2
        logit = np.log((dot(yes, near_zero) + 0.1) / (dot(no, near_zero) + 0.1))
        for _ in range(25):
            c = 1 / (1 + np.exp(-logit))
            up, down = first / (p + c * first), first / (q + (1 - c) * first)
            score = dot(yes, up) - dot(no, down)
            curvature = (dot(yes, up**2) + dot(no, down**2)) * c * (1 - c)
            step = np.clip(score / (curvature + np.abs(score * (1 - 2 * c)) + EDGE), -2, 2)
            logit = logit + step
            if (np.abs(step * score) * c * (1 - c)).max() < 1e-11:
                break
        return np.asarray(1 / (1 + np.exp(-logit)))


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
        return self.shape.columns(self.x[..., None], theta[:, :, None])

    def solve(self, theta: Array) -> tuple[Array, list[Array]]:
        """Return the least criterion and its coefficients, for theta by curve and trial."""
        return self.targets.solve(self.columns(theta), self.held)

    def __call__(self, theta: Array) -> Array:
        """Return the least criterion at each trial value."""
        step = max(_AT_ONCE // (theta.shape[2] * self.x.shape[1]), 1)
        if step >= len(self):
            return self.solve(theta)[0]
        parts = (slice(at, at + step) for at in range(0, len(self), step))
        return np.vstack([self.take(part).solve(theta[:, part])[0] for part in parts])
