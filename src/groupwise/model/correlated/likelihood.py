"""The restricted likelihood at one value of the parameters, with its score and information.

After whitening, the columns M = [Z sigma, X] have independent errors. With L L' = M'M + diag(I, 0)
and H = M L^-T, REML's projection P is I - H H', and the rest follows from the whitened derivatives
V_i of the covariance. Harville (1977), J. Amer. Statist. Assoc. 72, 320-338.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.model.correlated.whitening import Derivatives, Errors

#: The step of a central difference, as a share of a parameter's size. Its error is near 1e-10.
_STEP = 1e-5


@dataclass(frozen=True)
class Problem:
    """Data and a model. Its parameters are the variances of the random terms, and then theta."""

    errors: Errors
    #: The columns of the gaps, of each random term, of X, and last y.
    columns: Array
    terms: Sequence[slice]
    fixed: slice

    @classmethod
    def of(cls, errors: Errors, terms: Sequence[Partition], x: Array, y: Array) -> "Problem":
        zs = [1.0 * (term.index[:, None] == np.arange(term.count)) for term in terms]
        gaps = errors.gaps
        ends = np.cumsum([gaps.shape[1], *(term.count for term in terms), x.shape[1]]).tolist()
        *random, fixed = map(slice, ends[:-1], ends[1:])
        return cls(
            errors, np.hstack([gaps, errors.laid_out(np.column_stack([*zs, x, y]))]), random, fixed
        )

    @property
    def lower(self) -> Array:
        return np.asarray(np.r_[np.zeros(len(self.terms)), self.errors.structure.lower])

    @property
    def upper(self) -> Array:
        return np.asarray(np.r_[np.full(len(self.terms), np.inf), self.errors.structure.upper])


class Likelihood:
    """One point of a problem. Making it raises LinAlgError if the covariance is singular there."""

    def __init__(self, problem: Problem, parameters: Array) -> None:
        self.problem, self.parameters = problem, parameters
        self.theta = parameters[len(problem.terms) :]
        self.whitening = problem.errors.at(self.theta)
        self._white = self.whitening.of(problem.columns)
        self._products = self._white.T @ self._white
        self.sizes, prior = np.ones(len(self._products)), np.zeros(len(self._products))
        for term, variance in zip(problem.terms, parameters, strict=False):
            self.sizes[term], prior[term] = np.sqrt(variance), 1
        scaled = self._products * np.outer(self.sizes, self.sizes)
        scaled[np.diag_indices_from(scaled)] += prior
        # With y as the last column, the factor's last row is L^-1 M'y and its corner root y'Py.
        self._root = scipy.linalg.cholesky(scaled, lower=True, overwrite_a=True, check_finite=False)
        pivots = np.diagonal(self._root)
        #: -2 log likelihood, less (n - p) log(2 pi).
        self.deviance = self.whitening.log_det + 2 * np.log(pivots[:-1]).sum() + pivots[-1] ** 2

    @cached_property
    def inverse_root(self) -> Array:
        """L^-1, times the columns' sizes. Its cross-products are the errors of `effects`."""
        inverse = scipy.linalg.lapack.dtrtri(self._root[:-1, :-1], lower=1)[0]
        return np.asarray(inverse * self.sizes[:-1])

    @cached_property
    def effects(self) -> Array:
        """The predicted random effects and the fixed coefficients, in the order of the columns."""
        return np.asarray(self._root[-1, :-1] @ self.inverse_root)

    @cached_property
    def h(self) -> Array:
        whitened = self._white[:, :-1].T
        return np.asarray(scipy.linalg.blas.dtrmm(1.0, self.inverse_root, whitened, lower=1).T)

    @cached_property
    def e(self) -> Array:
        """The whitened residuals, P y."""
        return np.asarray(self._white @ np.r_[-self.effects, 1])

    @cached_property
    def _derivatives(self) -> Derivatives:
        return self.whitening.derivatives(self.theta)

    @cached_property
    def _loads(self) -> list[Array]:
        """H'Z for each random term."""
        return [self.inverse_root @ self._products[:-1, term] for term in self.problem.terms]

    @cached_property
    def _moved(self) -> Array:
        """V_i e, as a row for each parameter."""
        zs = (self._white[:, term] for term in self.problem.terms)
        of_theta = self._derivatives.times(self.e[:, None])[..., 0]
        return np.vstack([*(z @ (self.e @ z) for z in zs), of_theta])

    @cached_property
    def traces(self) -> Array:
        """tr(P V_i), which is 0 for a variance whose df the fixed terms take up."""
        own = zip(self.problem.terms, self._loads, strict=True)
        of_terms = [np.trace(self._products[t, t]) - np.vdot(load, load) for t, load in own]
        return np.asarray(
            np.r_[of_terms, self._derivatives.traces() - self._derivatives.forms(self.h)]
        )

    @cached_property
    def score(self) -> Array:
        """The derivatives of the log likelihood: (e'V_i e - tr(P V_i)) / 2."""
        return np.asarray((self._moved @ self.e - self.traces) / 2)

    @cached_property
    def average_information(self) -> Array:
        """e'V_i P V_j e / 2, which is near the other two and costs least."""
        along = self._moved @ self.h
        return np.asarray((self._moved @ self._moved.T - along @ along.T) / 2)

    @cached_property
    def carried(self) -> Array:
        """V_i H for each parameter."""
        own = zip(self.problem.terms, self._loads, strict=True)
        of_terms = [(self._white[:, term] @ load.T)[None] for term, load in own]
        return np.concatenate([*of_terms, self._derivatives.times(self.h)])

    @cached_property
    def inner(self) -> Array:
        """H'V_i H for each parameter."""
        of_terms = [(load @ load.T)[None] for load in self._loads]
        return np.concatenate([*of_terms, self.h.T @ self.carried[len(of_terms) :]])

    @cached_property
    def expected_information(self) -> Array:
        """tr(P V_i P V_j) / 2."""
        terms, count = self.problem.terms, self.parameters.size
        plain = np.zeros((count, count))
        plain[len(terms) :, len(terms) :] = self._derivatives.products()
        for at, term in enumerate(terms):
            of_terms = [(self._products[term, other] ** 2).sum() for other in terms]
            plain[at] = plain[:, at] = np.r_[
                of_terms, self._derivatives.forms(self._white[:, term])
            ]
        carried, inner = self.carried.reshape(count, -1), self.inner.reshape(count, -1)
        return np.asarray(plain / 2 - carried @ carried.T + inner @ inner.T / 2)

    @cached_property
    def observed_information(self) -> Array:
        """The curvature of the log likelihood, with its sign turned."""
        information = 2 * self.average_information - self.expected_information
        if not self.problem.errors.structure.is_linear:
            first = len(self.problem.terms)
            information[first:, first:] -= self._of_second_derivatives()
        return np.asarray(information)

    def _of_second_derivatives(self) -> Array:
        """Return the score's formula with each V_ij in place of V_i, by central differences."""
        structure, rows = self.problem.errors.structure, []

        def score_at(theta: Array) -> Array:
            there = self.whitening.derivatives(theta)
            return np.asarray(
                (there.forms(self.e[:, None]) + there.forms(self.h) - there.traces()) / 2
            )

        for at, step in enumerate(np.diag(_STEP * np.maximum(np.abs(self.theta), 0.01))):
            low, high = np.maximum(self.theta - step, structure.lower), self.theta + step
            rows.append((score_at(high) - score_at(low)) / (high - low)[at])
        return np.asarray((np.array(rows) + np.transpose(rows)) / 2)
