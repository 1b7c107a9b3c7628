"""How the errors of one unit go together: a block R of the covariance, and its derivatives.

The response is scaled to a residual variance near 1 by least squares, and the starts suit that.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from groupwise.arrays import Array

#: A correlation in the field stops here, where the trend is as smooth as a plane.
MOST_IN_A_FIELD = 0.99
#: A variance of random slopes under this share of all the variance is rounding.
_NEGLIGIBLE = 1e-7


class Structure(ABC):
    """A covariance with parameters theta. `rows` always has a line of row numbers for each unit."""

    lower: Array
    upper: Array
    #: For each row, all that its covariances depend on. Units that are alike in it share a block.
    places: Array
    #: R is linear in theta, and so has no second derivatives.
    is_linear: ClassVar[bool] = False
    #: Only the observed information leads to its peak.
    needs_observed: ClassVar[bool] = False
    #: Kenward and Roger's method counts a parameter that is at its bound.
    counts_bounds: ClassVar[bool] = True
    #: Their method takes the observed information, and not the expected.
    tests_by_observed: ClassVar[bool] = False

    @abstractmethod
    def starts(self, residuals: Array) -> Sequence[Array]:
        """Return the values of theta to climb from, the likeliest first."""

    @abstractmethod
    def block(self, theta: Array, rows: Array) -> Array:
        """Return each unit's block of R."""

    @abstractmethod
    def derivatives(self, theta: Array, rows: Array) -> Array:
        """Return the blocks' derivative by each parameter."""

    def idle(self, theta: Array) -> Array:
        """Mark the parameters that have no effect at theta."""
        return np.zeros(theta.size, dtype=bool)

    def sizes(self, theta: Array) -> Array:
        """Return a natural unit for each parameter."""
        return np.ones(theta.size)

    def settled(self, theta: Array) -> Array:
        """Return the same R by a theta in which what has vanished is exactly zero."""
        return theta

    def for_tests(self, theta: Array) -> "tuple[Structure, Array]":
        """Return the parameters in which Kenward and Roger's method is applied."""
        return self, theta


def _pairs(values: Array, rows: Array) -> tuple[Array, Array]:
    """Return a value of each row as a column and as a line, for every pair in a unit."""
    own = values[rows]
    return own[:, :, None], own[:, None, :]


def _by_group(groups: Array, rows: Array) -> Array:
    """Return, for each group, the diagonal matrices that mark its rows."""
    member = groups[rows] == np.arange(groups.max() + 1)[:, None, None]
    return np.asarray(member[..., None] * np.eye(rows.shape[1]))


def powers(rho: float, distance: Array) -> tuple[Array, Array]:
    """Return rho^d and its derivative, for distances d that are 0 or at least 1."""
    return rho**distance, distance * rho ** np.maximum(distance - 1, 0)


class Unstructured(Structure):
    """Any covariance among the times. Theta is its upper triangle, row by row."""

    is_linear = tests_by_observed = True

    def __init__(self, time: Array) -> None:
        self.places, count = time, time.max() + 1
        self._first, self._second = np.triu_indices(count)
        self._number = np.zeros((count, count), dtype=np.intp)
        for pair in ((self._first, self._second), (self._second, self._first)):
            self._number[pair] = np.arange(self._first.size)
        self.upper = np.full(self._first.size, np.inf)
        self.lower = -self.upper

    def starts(self, residuals: Array) -> list[Array]:
        variances = np.bincount(self.places, residuals**2) / np.bincount(self.places)
        return [np.diag(np.maximum(variances, 1e-8))[self._first, self._second]]

    def among_times(self, theta: Array) -> Array:
        return np.asarray(theta[self._number])

    def sizes(self, theta: Array) -> Array:
        sd = np.sqrt(np.diagonal(self.among_times(theta)))
        return np.asarray(sd[self._first] * sd[self._second])

    def block(self, theta: Array, rows: Array) -> Array:
        return np.asarray(theta[self._number[_pairs(self.places, rows)]])

    def derivatives(self, theta: Array, rows: Array) -> Array:
        numbers = self._number[_pairs(self.places, rows)]
        return np.asarray(1.0 * (numbers == np.arange(theta.size)[:, None, None, None]))


class Autoregressive(Structure):
    """v + r rho^d, for two times that are d of the least gap apart. Theta is (v, r, rho)."""

    def __init__(self, time: Array, positions: Array) -> None:
        gaps = np.diff(np.sort(positions))
        self.places, self._positions = time, positions / gaps.min()
        self._usual_gap = float(np.median(gaps) / gaps.min())
        # With two times, v and rho would say the same thing.
        self.lower, self.upper = np.zeros(3), np.array([np.inf, np.inf, (gaps.size > 1) * 1.0])

    def starts(self, residuals: Array) -> list[Array]:
        return [np.array([0.5, 0.5, self.upper[2] * 0.1 ** (1 / self._usual_gap)])]

    def _distance(self, times: Array) -> Array:
        return np.abs(np.subtract(*_pairs(self._positions, times)))

    def among_times(self, theta: Array) -> Array:
        v, r, rho = theta
        return np.asarray(v + r * rho ** self._distance(np.arange(self._positions.size)[None])[0])

    def block(self, theta: Array, rows: Array) -> Array:
        v, r, rho = theta
        return np.asarray(v + r * rho ** self._distance(self.places[rows]))

    def derivatives(self, theta: Array, rows: Array) -> Array:
        _, r, rho = theta
        power, slope = powers(rho, self._distance(self.places[rows]))
        return np.array([np.ones(power.shape), power, r * slope])


class ScaledByGroup(Structure):
    """Another structure, with each group's errors multiplied by its own s.

    Theta is the other's, and then log s for every group but the first.
    """

    def __init__(self, plain: Structure, groups: Array) -> None:
        self._plain, self._groups, self._size = plain, groups, plain.lower.size
        self.places = np.column_stack([plain.places, groups])
        self.upper = np.r_[plain.upper, np.full(groups.max(), np.inf)]
        self.lower = np.r_[plain.lower, np.full(groups.max(), -np.inf)]

    def starts(self, residuals: Array) -> list[Array]:
        return [np.r_[own, np.zeros(self._groups.max())] for own in self._plain.starts(residuals)]

    def _scales(self, theta: Array, rows: Array) -> Array:
        logs = np.r_[0, theta[self._size :]][self._groups]
        return np.asarray(np.exp(np.add(*_pairs(logs, rows))))

    def block(self, theta: Array, rows: Array) -> Array:
        return np.asarray(self._scales(theta, rows) * self._plain.block(theta[: self._size], rows))

    def derivatives(self, theta: Array, rows: Array) -> Array:
        own = self._scales(theta, rows) * self._plain.derivatives(theta[: self._size], rows)
        block, others = self.block(theta, rows), range(1, self._groups.max() + 1)
        of_scales = [block * np.add(*_pairs(1.0 * (self._groups == g), rows)) for g in others]
        return np.concatenate([own, of_scales])


class SlopeVariances(Structure):
    """Z G Z' + r I, for Z = (1, x). Theta is G's three entries, and then each group's r."""

    is_linear = True

    def __init__(self, x: Array, groups: Array) -> None:
        self._x, self._groups, self.places = x, groups, np.column_stack([x, groups])
        self.upper = np.full(4 + groups.max(), np.inf)
        self.lower = np.r_[np.full(3, -np.inf), np.zeros(1 + groups.max())]

    def starts(self, residuals: Array) -> list[Array]:
        return [np.r_[1, 0, 1, np.ones(self.upper.size - 3)] / 3]

    def block(self, theta: Array, rows: Array) -> Array:
        return np.tensordot(theta, self.derivatives(theta, rows), 1)

    def derivatives(self, theta: Array, rows: Array) -> Array:
        one, other = _pairs(self._x, rows)
        of_g = [np.ones_like(one * other), one + other, one * other]
        return np.concatenate([of_g, _by_group(self._groups, rows)])


class RandomSlopes(Structure):
    """The same with G = T T', which no step can make indefinite. Theta begins with T's triangle."""

    needs_observed = True

    def __init__(self, x: Array, groups: Array) -> None:
        self._linear = linear = SlopeVariances(x, groups)
        self.places, self.lower, self.upper = linear.places, linear.lower, linear.upper

    def starts(self, residuals: Array) -> list[Array]:
        return [np.r_[np.sqrt(own[:3]), own[3:]] for own in self._linear.starts(residuals)]

    def for_tests(self, theta: Array) -> tuple[Structure, Array]:
        a, b, c = theta[:3]
        return self._linear, np.r_[a * a, a * b, b * b + c * c, theta[3:]]

    def block(self, theta: Array, rows: Array) -> Array:
        return self._linear.block(self.for_tests(theta)[1], rows)

    def derivatives(self, theta: Array, rows: Array) -> Array:
        (a, b, c), chain = theta[:3], np.eye(theta.size)
        chain[:3, :3] = [[2 * a, b, 0], [0, a, 2 * b], [0, 0, 2 * c]]
        return np.tensordot(chain, self._linear.derivatives(theta, rows), 1)

    def settled(self, theta: Array) -> Array:
        g = self.for_tests(theta)[1]
        values, vectors = np.linalg.eigh(g[[[0, 1], [1, 2]]])
        rank = np.count_nonzero(values > _NEGLIGIBLE * (values.sum() + theta[3:].mean()))
        return (
            theta if rank == 2 else np.r_[rank * np.sqrt(values[1]) * vectors[:, 1], 0, theta[3:]]
        )

    def idle(self, theta: Array) -> Array:
        return np.asarray(
            np.r_[[not theta[:3].any()] * 2, theta[2] == 0, np.zeros(theta.size - 3, dtype=bool)]
        )


class Field(Structure):
    """v rho_row^i rho_col^j + r [i = j = 0], for plots i rows and j columns apart.

    Theta is (v, rho_row, rho_col), and then each group's r. Gilmour, Cullis and Verbyla (1997),
    J. Agric. Biol. Environ. Statist. 2, 269-293.
    """

    counts_bounds = False

    def __init__(self, row: Array, column: Array, groups: Array) -> None:
        self.row, self.column, self.groups = row, column, groups
        self.places = np.column_stack([row, column, groups])
        most = [MOST_IN_A_FIELD * (own.max() > 0) for own in (row, column)]
        self.upper = np.r_[np.inf, most, np.full(1 + groups.max(), np.inf)]
        self.lower = np.zeros(self.upper.size)

    def starts(self, residuals: Array) -> list[Array]:
        r = np.full(self.upper.size - 3, 0.5)
        pairs = (0.5, 0.5), (0.9, 0.9), (0.2, 0.9), (0.9, 0.2)
        return [np.minimum(np.r_[0.5, rhos, r], self.upper) for rhos in pairs]

    def _along(self, theta: Array, rows: Array) -> list[tuple[Array, Array]]:
        """Return the correlation of each pair along each direction, and its derivative."""
        found = []
        for rho, places in zip(theta[1:3], (self.row, self.column), strict=True):
            steps = np.abs(np.subtract(*_pairs(places, rows)))
            power, slope = powers(rho, np.arange(places.max() + 1.0))
            found.append((power[steps], slope[steps]))
        return found

    def block(self, theta: Array, rows: Array) -> Array:
        (down, _), (across, _) = self._along(theta, rows)
        own = theta[3:][self.groups[rows]][..., None] * np.eye(rows.shape[1])
        return np.asarray(theta[0] * down * across + own)

    def derivatives(self, theta: Array, rows: Array) -> Array:
        (down, by_row), (across, by_column) = self._along(theta, rows)
        of_trend = [down * across, theta[0] * by_row * across, theta[0] * down * by_column]
        return np.concatenate([of_trend, _by_group(self.groups, rows)])

    def idle(self, theta: Array) -> Array:
        return np.asarray(np.isin(np.arange(theta.size), (1, 2)) & (theta[0] == 0))
