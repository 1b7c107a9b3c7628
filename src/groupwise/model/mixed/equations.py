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
import scipy
from numpy.linalg import LinAlgError

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.model.mixed.matrices import (
    Matrix,
    beside,
    dense,
    gram,
    one_in_each_row,
    pair_traces,
    row_forms,
    scaled,
    stored,
)
from groupwise.model.mixed.records import Records

#: Stands for a variance of zero, relative to the residual's, so that no formula divides by it.
_NEARLY_ZERO = 1e-40


def check_size(shape: tuple[int, int], random: Sequence[Partition], groups: Partition) -> None:
    """Refuse a mixed model that is past the limits of size. `shape` is that of X."""
    subject, (records, p) = "This model", shape
    width = p + sum(sorted(term.count for term in random)[:-1])
    limits.EQUATIONS.check(width, subject)
    limits.VARIANCES.check(groups.count, subject)
    limits.ESTIMATOR.check(records * p, subject)
    limits.MATRIX.check((len(random) + groups.count) * width**2, subject)


class Equations:
    """The parts of the mixed-model equations that do not depend on the variances.

    There are `p` fixed coefficients and `size` variances: first one for each of the `terms` random
    terms, then a residual variance for each group.
    """

    def __init__(
        self, x: Matrix, records: Records, n: Array, random: Sequence[Partition], groups: Partition
    ) -> None:
        """Set up M and each Z_k. `n` counts the rows in each cell; the partitions are of cells."""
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
        #: The variances in V0, but for the last residual, whose derivatives follow from the others.
        self.in_v0 = np.array([i for i in range(self.size - 1) if i not in self.places], dtype=int)
        #: For each residual but the last: its records' rows of Z, and the diagonal of their Z'Z.
        self.group_zs = [self.z[rows] for rows in self.group_rows[:-1]]
        self.z_squares = np.zeros((groups.count - 1, self.z.shape[1]))
        for squares, z in zip(self.z_squares, self.group_zs, strict=True):
            squares[:] = (z * z).sum(axis=0)

    def covary(self, variances: Array, u: Array) -> Array:
        """Return V u, with V built from these variances, which may be negative."""
        total = scaled(variances[self.terms :][self.group], u)
        for z, variance in zip(self.zs, variances, strict=False):
            total += z @ (variance * (z.T @ u))
        return np.asarray(total)

    def loads(self, i: int, u: Array) -> Array:
        """Return the matrix F with F'F = u' V_i u: Z_i' u, or one residual group's rows of u."""
        if i < self.terms:
            return np.asarray(self.zs[i].T @ u)
        return np.asarray(u[self.group_rows[i - self.terms]])


class Solution:
    """The mixed-model equations solved at given variances, with the likelihood's derivatives.

    The symbols are those of the module's docstring. Raises LinAlgError if rounding leaves the
    equations singular.
    """

    def __init__(self, equations: Equations, variances: Array) -> None:
        self.equations = eq = equations
        self.variances = variances
        self._r = r = variances[eq.terms :]
        self._v = v = np.maximum(variances[: eq.terms], _NEARLY_ZERO * r.min())
        self._r_inverse = (1 / r)[eq.group]
        # V0^-1 = R^-1 - R^-1 Z diag(g) Z' R^-1, and Z' V0^-1 = diag(k) Z' R^-1.
        # Here t is the diagonal of Z' R^-1 Z, k = 1 / (1 + v t) and g = v k.
        self._absorbed_variance = 0.0 if eq.absorbed is None else v[eq.absorbed]
        self._t = eq.z.T @ (self._r_inverse * eq.z_entry)
        self._k = 1 / (1 + self._absorbed_variance * self._t)
        self._g = self._absorbed_variance * self._k
        # B = Z' R^-1 M, and A = M' V0^-1 M.
        self._b = stored(eq.z.T @ scaled(self._r_inverse, eq.m))
        self._a = gram(eq.m, self._r_inverse) - gram(self._b, self._g)

        # C = S H^-1 S. Scaling by the sds, S, keeps H well conditioned as a variance nears zero.
        self._s = np.ones(len(self._a))
        for k, place in eq.places.items():
            self._s[place] = np.sqrt(v[k])
        h = self._s[:, None] * self._a * self._s
        random = np.arange(eq.p, len(h))
        h[random, random] += 1
        self._factor, failed = scipy.linalg.lapack.dpotrf(h, lower=True, overwrite_a=True)
        if failed:
            raise LinAlgError("The mixed-model equations are singular.")

        #: The fixed coefficients, then the predicted effects of the terms in M.
        self.coefficients = self._solve(eq.m.T @ self._v0_solve(eq.y))
        left = eq.y - eq.m @ self.coefficients
        #: P y, which is V^-1 (y - X b).
        self.py = self._v0_solve(left)
        penalty = ((self.coefficients / self._s)[eq.p :] ** 2).sum()
        log_det = 2 * np.log(np.diagonal(self._factor)).sum() - np.log(self._k).sum()
        #: -2 restricted log-likelihood, less its constant: log|V| + log|X' V^-1 X| + y' P y.
        self.deviance = float(
            eq.group_n @ np.log(r) + log_det + left @ self.py + penalty + (eq.group_ss / r).sum()
        )

    def _v0_solve(self, u: Array) -> Array:
        """Return V0^-1 u, for V0 the covariance from the absorbed term and the residuals."""
        z, u = self.equations.z, scaled(self._r_inverse, u)
        return np.asarray(u - scaled(self._r_inverse, z @ scaled(self._g, z.T @ u)))

    def _solve(self, right: Array) -> Array:
        """Return C times `right`, for C the inverse of the equations' matrix."""
        solved, _ = scipy.linalg.lapack.dpotrs(self._factor, scaled(self._s, right), lower=True)
        return np.asarray(scaled(self._s, solved))

    def project(self, u: Array) -> Array:
        """Return P u, where P = V^-1 - V^-1 X (X' V^-1 X)^-1 X' V^-1."""
        m = self.equations.m
        return self._v0_solve(u - m @ (self.inverse @ (m.T @ self._v0_solve(u))))

    @cached_property
    def inverse(self) -> Array:
        """C, the inverse of the equations' matrix. Its first p rows and columns are cov(b)."""
        lower, _ = scipy.linalg.lapack.dpotri(self._factor, lower=True)
        whole = lower + lower.T
        np.fill_diagonal(whole, lower.diagonal())
        return np.asarray(self._s[:, None] * whole * self._s)

    def estimator(self) -> Array:
        """Return V^-1 X (X' V^-1 X)^-1: the weights on the records that give each coefficient."""
        eq = self.equations
        return self._v0_solve(eq.m @ self.inverse[:, : eq.p])

    def effects(self, k: int) -> Array:
        """Return the best linear unbiased predictions for random term k: v_k Z_k' P y."""
        return np.asarray(self.variances[k] * self.equations.loads(k, self.py))

    def prediction_errors(self, k: int) -> tuple[Array, float]:
        """Return the error variance of each prediction for random term k, and of their sum."""
        eq, c = self.equations, self.inverse
        if k != eq.absorbed:
            own = c[eq.places[k], eq.places[k]]
            return np.diagonal(own), float(own.sum())
        pulled, total = scaled(self._g, self._b), self._b.T @ self._g
        return self._g + row_forms(pulled, c), float(self._g.sum() + total @ c @ total)

    @cached_property
    def squares(self) -> Array:
        """y' P V_i P y for each variance. The score is (squares - traces) / 2."""
        eq = self.equations
        of_residuals = np.bincount(eq.group, self.py**2, self._r.size) + eq.group_ss / self._r**2
        return np.concatenate([[((z.T @ self.py) ** 2).sum() for z in eq.zs], of_residuals])

    @cached_property
    def traces(self) -> Array:
        """tr(P V_i). Weighted by the variances they add to n - p, which gives the last."""
        eq, c = self.equations, self.inverse
        traces = np.zeros(eq.size)
        for k, place in eq.places.items():
            traces[k] = np.vdot(self._a[place], c[place]) / self._v[k]
        if eq.absorbed is not None:
            traces[eq.absorbed] = self._t @ self._k
        traces[eq.terms : -1] = (eq.group_n[:-1] - self._t_by_group @ self._g) / self._r[:-1]
        traces[eq.in_v0] -= self._a_derivatives.reshape(-1, c.size) @ c.ravel()
        traces[-1] = (eq.df - self.variances @ traces) / self.variances[-1]
        return traces

    @cached_property
    def average_information(self) -> Array:
        """Half of y' P V_i P V_j P y: the mean of the observed and the expected information."""
        eq = self.equations
        working = np.zeros((self.py.size, eq.size))  # V_i P y
        for k, z in enumerate(eq.zs):
            working[:, k] = z @ (z.T @ self.py)
        working[np.arange(self.py.size), eq.terms + eq.group] = self.py
        within = np.concatenate([np.zeros(eq.terms), eq.group_ss / self._r**3])
        return np.asarray((working.T @ self.project(working) + np.diag(within)) / 2)

    @cached_property
    def observed_information(self) -> Array:
        """Minus the second derivatives of the restricted log-likelihood by the variances."""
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
        carried = c @ self._a_derivatives
        for k, place in places.items():
            beside_k = np.einsum("iab,ba->i", carried[:, place], j[k]) / self._v[k]
            twice[eq.in_v0, k] = twice[k, eq.in_v0] = beside_k
        products = carried.reshape(-1, c.size) @ carried.swapaxes(1, 2).reshape(-1, c.size).T
        twice[eq.in_v0[:, None], eq.in_v0] = self._within_v0() + products
        others, last = self.variances[:-1], self.variances[-1]
        twice[-1, :-1] = twice[:-1, -1] = (self.traces[:-1] - twice[:-1, :-1] @ others) / last
        twice[-1, -1] = (self.traces[-1] - twice[-1, :-1] @ others) / last
        return twice / 2

    @cached_property
    def _t_by_group(self) -> Array:
        """For each residual but the last, the diagonal of Z' R^-1 Z over its records."""
        return np.asarray(self.equations.z_squares / self._r[:-1, None])

    @cached_property
    def _n_by_group(self) -> list[Matrix]:
        """For each residual but the last, its records' rows of N = V0^-1 M."""
        eq = self.equations
        if self._r.size == 1:
            return []
        n = stored(scaled(self._r_inverse, eq.m - eq.z @ scaled(self._g, self._b)))
        return [n[rows] for rows in eq.group_rows[:-1]]

    @cached_property
    def _a_derivatives(self) -> Array:
        """M' V0^-1 V_i V0^-1 M for each of `in_v0`: minus the derivative of M' V0^-1 M."""
        spreads = [dense(n.T @ n) for n in self._n_by_group]
        if self.equations.absorbed is not None:
            spreads.insert(0, gram(self._b, self._k**2))
        return np.reshape(spreads, (-1, *self._a.shape))

    def _within_v0(self) -> Array:
        """tr(O_i O_j) - 2 tr(C M' O_i O_j V0^-1 M), for O_i = V0^-1 V_i and each of `in_v0`."""
        eq, c, k, g, b = self.equations, self.inverse, self._k, self._g, self._b
        r, t = self._r[:-1], self._t_by_group
        whole = np.zeros((eq.in_v0.size, eq.in_v0.size))
        residuals = slice(eq.in_v0.size - r.size, None)
        spread = self._a_derivatives[residuals].reshape(-1, c.size) @ c.ravel()
        whole[residuals, residuals] = np.diag((eq.group_n[:-1] - 2 * t @ g) / r**2 - 2 * spread / r)
        if eq.absorbed is None:
            return whole
        h, shares = self._t * k, t * g / r[:, None]
        loads = [stored(z.T @ n) for z, n in zip(eq.group_zs, self._n_by_group, strict=True)]
        whole[0, 0] = h @ h - 2 * np.vdot(c, gram(b, h * k**2))
        whole[0, 1:] = whole[1:, 0] = (t @ k**2 - 2 * pair_traces(c, [b], k**2, loads)[0]) / r
        whole[1:, 1:] += shares @ shares.T + 2 * pair_traces(c, loads, g, loads) / np.outer(r, r)
        return whole
