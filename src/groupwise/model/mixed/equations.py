"""The mixed-model equations, and the derivatives of the REML likelihood that they give.

    V = sum of v_k Z_k Z_k' + R,    with R diagonal: r_g / weight for the records of group g.

The random term with most levels, Z below, is absorbed into V0 = v Z Z' + R, whose inverse has a
closed form. The fixed columns and the other random terms make up M = [X Z_k ...], and

    C = (M' V0^-1 M + diag(0 for X, 1 / v_k for Z_k))^-1,    P = V0^-1 - V0^-1 M C M' V0^-1.

V_i is the derivative of V by its i-th variance. Every record is scaled by the root of its weight.
Henderson (1975), Biometrics 31, 423-447; Gilmour, Thompson and Cullis (1995), 51, 1440-1450.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import LinAlgError, lapack

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.model.mixed.matrices import (
    Matrix,
    beside,
    dense,
    gram,
    one_in_each_row,
    row_forms,
    scaled,
    stored,
)
from groupwise.model.mixed.records import Records

#: Stands for a variance of zero, relative to the residual's, so that no formula divides by it.
_NOUGHT = 1e-40


def check_size(shape: tuple[int, int], random: Sequence[Partition], groups: Partition) -> None:
    """`shape` is that of X."""
    subject, (records, p) = "This model", shape
    width = p + sum(sorted(term.count for term in random)[:-1])
    limits.EQUATIONS.check(width, subject)
    limits.VARIANCES.check(groups.count, subject)
    limits.ESTIMATOR.check(records * p, subject)
    limits.MATRIX.check((len(random) + groups.count) * width**2, subject)


class Equations:
    """All that does not depend on the variances: those of the `random` terms, then of `groups`."""

    def __init__(
        self, x: Matrix, records: Records, n: Array, random: Sequence[Partition], groups: Partition
    ) -> None:
        """`n` counts the rows in each cell, and the partitions are of the cells."""
        self.p, self.terms, self.size = x.shape[1], len(random), len(random) + groups.count
        self.absorbed = max(range(self.terms), key=lambda k: random[k].count, default=None)
        #: For each other random term, its columns in M.
        self.places: dict[int, slice] = {}
        width = self.p
        for k, term in enumerate(random):
            if k != self.absorbed:
                self.places[k] = slice(width, width + term.count)
                width += term.count

        root = np.sqrt(records.weight)
        self.zs = [
            one_in_each_row(term.index[records.cell], root * records.is_mean, term.count)
            for term in random
        ]
        self.z = np.zeros((root.size, 0)) if self.absorbed is None else self.zs[self.absorbed]
        self.x, self.y, self.z_entry = scaled(root, x), root * records.y, root * records.is_mean
        self.m = beside([self.x, *(self.zs[k] for k in self.places)])
        self.group = groups.index[records.cell]
        self.group_rows = [np.flatnonzero(self.group == g) for g in range(groups.count)]
        self.group_n, self.group_ss = groups.sum(n), groups.sum(records.ss)
        self.df = int(n.sum()) - self.p

    def covary(self, variances: Array, u: Array) -> Array:
        """V u, for any variances, also negative ones."""
        total = scaled(variances[self.terms :][self.group], u)
        for z, variance in zip(self.zs, variances, strict=False):
            total += z @ (variance * (z.T @ u))
        return np.asarray(total)

    def loads(self, i: int, u: Array) -> Array:
        """The matrix whose cross-product is u' V_i u."""
        if i < self.terms:
            return np.asarray(self.zs[i].T @ u)
        return np.asarray(u[self.group_rows[i - self.terms]])

    def derivative(self, i: int, u: Array) -> Array:
        """V_i u."""
        if i < self.terms:
            return np.asarray(self.zs[i] @ self.loads(i, u))
        return np.asarray(scaled(self.group == i - self.terms, u))


class Solution:
    """The equations at some variances. Raises LinAlgError if rounding leaves them singular."""

    def __init__(self, equations: Equations, variances: Array) -> None:
        self.equations = eq = equations
        self.variances = variances
        self._r = r = variances[eq.terms :]
        self._v = v = np.maximum(variances[: eq.terms], _NOUGHT * r.min())
        self._rho = (1 / r)[eq.group]
        # V0^-1 = R^-1 - R^-1 Z diag(g) Z' R^-1, and Z' V0^-1 = diag(k) Z' R^-1.
        self._own = 0.0 if eq.absorbed is None else v[eq.absorbed]
        self._t = eq.z.T @ (self._rho * eq.z_entry)
        self._k = 1 / (1 + self._own * self._t)
        self._g = self._own * self._k
        self._b = stored(eq.z.T @ scaled(self._rho, eq.m))
        self._a = gram(eq.m, self._rho) - gram(self._b, self._g)

        self._s = np.ones(len(self._a))
        for k, place in eq.places.items():
            self._s[place] = np.sqrt(v[k])
        h = self._s[:, None] * self._a * self._s
        random = np.arange(eq.p, len(h))
        h[random, random] += 1
        self._factor, failed = lapack.dpotrf(h, lower=True, overwrite_a=True)
        if failed:
            raise LinAlgError("The mixed-model equations are singular.")

        #: The fixed coefficients, then the predicted effects of the terms in M.
        self.coefficients = self._solve(eq.m.T @ self._whiten(eq.y))
        left = eq.y - eq.m @ self.coefficients
        self.py = self._whiten(left)
        penalty = ((self.coefficients / self._s)[eq.p :] ** 2).sum()
        log_det = 2 * np.log(np.diagonal(self._factor)).sum() - np.log(self._k).sum()
        #: -2 log-likelihood, less its constant.
        self.deviance = float(
            eq.group_n @ np.log(r) + log_det + left @ self.py + penalty + (eq.group_ss / r).sum()
        )

    def _whiten(self, u: Array) -> Array:
        """V0^-1 u."""
        z, u = self.equations.z, scaled(self._rho, u)
        return np.asarray(u - scaled(self._rho, z @ scaled(self._g, z.T @ u)))

    def _solve(self, right: Array) -> Array:
        """C right."""
        solved, _ = lapack.dpotrs(self._factor, scaled(self._s, right), lower=True)
        return np.asarray(scaled(self._s, solved))

    def project(self, u: Array) -> Array:
        """P u."""
        m = self.equations.m
        return self._whiten(u - m @ (self.inverse @ (m.T @ self._whiten(u))))

    @cached_property
    def inverse(self) -> Array:
        """C. Its first p rows and columns are the covariance of the fixed coefficients."""
        lower, _ = lapack.dpotri(self._factor, lower=True)
        return np.asarray(self._s[:, None] * (lower + np.tril(lower, -1).T) * self._s)

    def estimator(self) -> Array:
        """The weights on the records that give each fixed coefficient."""
        eq = self.equations
        return self._whiten(eq.m @ self.inverse[:, : eq.p])

    def effects(self, k: int) -> Array:
        """The best linear unbiased predictions for a random term."""
        return np.asarray(self.variances[k] * self.equations.loads(k, self.py))

    def prediction_errors(self, k: int) -> tuple[Array, float]:
        """The error variance of each prediction, and of their sum."""
        eq, c = self.equations, self.inverse
        if k != eq.absorbed:
            own = c[eq.places[k], eq.places[k]]
            return np.diagonal(own), float(own.sum())
        pulled, total = scaled(self._g, self._b), self._b.T @ self._g
        return self._g + row_forms(pulled, c), float(self._g.sum() + total @ c @ total)

    @cached_property
    def squares(self) -> Array:
        """y' P V_i P y. The score is half of this less `traces`."""
        eq = self.equations
        squares = np.array([(eq.loads(i, self.py) ** 2).sum() for i in range(eq.size)])
        squares[eq.terms :] += eq.group_ss / self._r**2
        return squares

    @cached_property
    def traces(self) -> Array:
        """tr(P V_i). Weighted by the variances they add to n - p, which gives the last."""
        eq, c = self.equations, self.inverse
        traces = np.zeros(eq.size)
        for k, place in eq.places.items():
            traces[k] = np.vdot(self._a[place], c[place]) / self._v[k]
        if eq.absorbed is not None:
            traces[eq.absorbed] = self._t @ self._k
        for i, (_, t, _) in self._groups.items():
            traces[i] = (eq.group_n[i - eq.terms] - self._g @ t) / self.variances[i]
        for i, spread in self._spreads.items():
            traces[i] -= np.vdot(c, spread)
        traces[-1] = (eq.df - self.variances @ traces) / self.variances[-1]
        return traces

    @cached_property
    def average_information(self) -> Array:
        """Half of y' P V_i P V_j P y: the mean of the observed and the expected information."""
        eq = self.equations
        working = np.column_stack([eq.derivative(i, self.py) for i in range(eq.size)])
        within = np.concatenate([np.zeros(eq.terms), eq.group_ss / self._r**3])
        return np.asarray((working.T @ self.project(working) + np.diag(within)) / 2)

    @property
    def observed_information(self) -> Array:
        return np.asarray(2 * self.average_information - self.expected_information)

    @cached_property
    def expected_information(self) -> Array:
        """Half of tr(P V_i P V_j). Weighted by the variances, a row adds to half its trace."""
        eq, c, places = self.equations, self.inverse, self.equations.places
        twice = np.zeros((eq.size, eq.size))
        # Z_k' P = J_k' M' V0^-1, for J_k the columns of C that belong to Z_k, over v_k.
        j = {k: c[:, place] / self._v[k] for k, place in places.items()}
        for k, other in combinations_with_replacement(places, 2):
            twice[k, other] = twice[other, k] = ((self._a[places[k]] @ j[other]) ** 2).sum()
        carried = {i: c @ spread for i, spread in self._spreads.items()}
        for i, product in carried.items():
            for k, place in places.items():
                twice[i, k] = twice[k, i] = np.vdot(product[place], j[k].T) / self._v[k]
        for i, other in combinations_with_replacement(carried, 2):
            whole = self._absorbed_pair(i, other) + np.einsum("ij,ji", carried[i], carried[other])
            twice[i, other] = twice[other, i] = whole
        for row in range(eq.size):
            last = (self.traces[row] - twice[row, :-1] @ self.variances[:-1]) / self.variances[-1]
            twice[row, -1] = twice[-1, row] = last
        return twice / 2

    @cached_property
    def _groups(self) -> dict[int, tuple[Matrix, Array, Matrix]]:
        """For each residual but the last: its rows N of V0^-1 M, Z' R^-1 Z and Z' R^-1 N."""
        eq, groups = self.equations, {}
        for i, rows in enumerate(eq.group_rows[:-1], eq.terms):
            z, rho = eq.z[rows], 1 / self.variances[i]
            n = stored(rho * (eq.m[rows] - z @ scaled(self._g, self._b)))
            groups[i] = n, rho * (z.T @ eq.z_entry[rows]), stored(rho * (z.T @ n))
        return groups

    @cached_property
    def _spreads(self) -> dict[int, Array]:
        """M' V0^-1 V_i V0^-1 M, for the variances in V0 but the last."""
        absorbed = self.equations.absorbed
        spreads = {} if absorbed is None else {absorbed: gram(self._b, self._k**2)}
        return spreads | {i: dense(n.T @ n) for i, (n, _, _) in self._groups.items()}

    def _absorbed_pair(self, i: int, j: int) -> float:
        """tr(O_i O_j) - 2 tr(C M' O_i O_j V0^-1 M), for O_i = V0^-1 V_i and i before j."""
        eq, c, k, g, r = self.equations, self.inverse, self._k, self._g, self.variances
        if j == eq.absorbed:
            h = self._t * k
            return float(h @ h - 2 * np.vdot(c, gram(self._b, h * k**2)))
        _, t, loads = self._groups[j]
        if i == eq.absorbed:
            return float(k**2 @ t / r[j] - 2 * np.vdot(c, dense(self._b.T @ scaled(k**2, loads))))
        _, other_t, other_loads = self._groups[i]
        whole = g**2 @ (t * other_t) / (r[i] * r[j])
        whole += 2 * np.vdot(c, dense(other_loads.T @ scaled(g, loads)))
        if i == j:
            whole += (eq.group_n[i - eq.terms] - 2 * g @ t) / r[i] ** 2
            whole -= 2 * np.vdot(c, self._spreads[i]) / r[i]
        return float(whole)
