"""A model with correlated errors, fitted by REML, in the units of its response."""

from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy
from numpy.linalg import LinAlgError

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.errors import NotApplicableError, quoted
from groupwise.model.correlated import climbing
from groupwise.model.correlated.likelihood import Likelihood, Problem
from groupwise.model.correlated.whitening import ByUnit, Errors
from groupwise.model.mixed.matrices import Matrix, dense
from groupwise.model.mixed.model import Accuracy, least_squares
from groupwise.model.mixed.records import Records
from groupwise.model.mixed.small_sample import Inference, KenwardRoger, Satterthwaite
from groupwise.model.threads import threads_for

#: A term with less than this share of a row's df has been taken up by the fixed terms.
_NO_DF = 1e-7


class CorrelatedModel:
    """The REML fit of y = X b + sum_k Z_k u_k + e, with errors e that go together.

    `random` groups the rows by each term. Those named in `optional` are left out, and not refused,
    if the fixed terms take up all their df.
    """

    def __init__(
        self,
        x: Matrix,
        records: Records,
        random: Mapping[str, Partition],
        errors: Errors,
        optional: tuple[str, ...] = (),
    ) -> None:
        self.x, self.records, self.random, self.errors = x, records, random, errors
        width = x.shape[1] + sum(t.count for t in random.values()) + (errors.rows < 0).sum()
        count = len(random) + errors.structure.lower.size
        limits.CORRELATED.check(float(errors.rows.size) * width * count, "This model")
        with threads_for(width):
            self._offset, self.scale = least_squares(x, records, records.y.size, None)
            self._y = (records.y - x @ self._offset) / self.scale
            self._problem = Problem.of(errors, list(random.values()), dense(x), self._y)
            starts = [np.r_[[0.2] * len(random), own] for own in errors.structure.starts(self._y)]
            self._held = self._problem.lower == self._problem.upper
            self._hold_what_has_no_df(Likelihood(self._problem, starts[0]), optional)
            self._starts = [np.where(self._held, 0, start) for start in starts]
            peak = climbing.highest(self._problem, self._starts, self._held)
        self.converged, self._at = peak.converged, peak.at
        theta = errors.structure.settled(peak.at.theta)
        if theta is not peak.at.theta:
            with suppress(LinAlgError):  # a residual has vanished too, and R needs the remnant
                whole = np.r_[peak.at.parameters[: len(random)], theta]
                self._at = Likelihood(self._problem, whole)

    def _hold_what_has_no_df(self, start: Likelihood, optional: tuple[str, ...]) -> None:
        for at, name in enumerate(self.random):
            self._held[at] = start.traces[at] < _NO_DF
            if self._held[at] and name not in optional:
                raise NotApplicableError(
                    f"The variance of {quoted([name])} cannot be estimated: the fixed terms take "
                    "up all its degrees of freedom. Leave it out."
                )
        sizes = np.r_[np.ones(len(self.random)), self.errors.structure.sizes(start.theta)]
        units = np.outer(sizes, sizes)
        #: Whether the design leaves some parameter unknown. A field's may stand in for each other.
        self.is_inseparable = self.errors.structure.counts_bounds and bool(
            climbing.flat_parameters(start.expected_information * units, ~self._held).any()
        )

    @property
    def coefficients(self) -> Array:
        return np.asarray(self._offset + self.scale * self._at.effects[self._problem.fixed])

    @property
    def variances(self) -> Array:
        """The variance of each random term; NaN for one that was left out."""
        found = np.where(self._held, np.nan, self._at.parameters * self.scale**2)
        return found[: len(self.random)]

    @property
    def theta(self) -> Array:
        """The parameters of the errors, for a response in units of `scale`."""
        return self._at.theta

    @property
    def parameter_count(self) -> int:
        return int(np.count_nonzero(~self._held))

    @property
    def log_likelihood(self) -> float:
        df = self._y.size - self._offset.size
        return float(-(self._at.deviance + df * np.log(2 * np.pi * self.scale**2)) / 2)

    @property
    def residuals(self) -> Array:
        """y - X b, for each row."""
        fitted = self.x @ self._at.effects[self._problem.fixed]
        return np.asarray(self.scale * (self._y - fitted))

    @cached_property
    def weighted_residuals(self) -> Array:
        """V^-1 (y - X b), in units of `scale`. Times a part of V, it predicts that part."""
        return self._at.whitening.back(self._at.e)

    def inference(self, df_method: str) -> Inference:
        """Return the coefficients and their covariance, for tests by this method."""
        with threads_for(self._problem.columns.shape[1]):
            at, structure = self._at, self.errors.structure
            is_bound = (at.parameters <= self._problem.lower) | (
                at.parameters >= self._problem.upper
            )
            inside = ~(self._held | is_bound | climbing.idle_at(at))
            if df_method == "satterthwaite":
                return self._inference(Satterthwaite, at, at.observed_information, inside)
            at = self._for_tests()
            by_observed = structure.tests_by_observed
            information = at.observed_information if by_observed else at.expected_information
            counted = ~self._held if structure.counts_bounds else inside
            return self._inference(KenwardRoger, at, information, counted)

    def _for_tests(self) -> Likelihood:
        structure, theta = self.errors.structure.for_tests(self.theta)
        if structure is self.errors.structure:
            return self._at
        errors = copy(self.errors)
        errors.structure = structure
        parameters = np.r_[self._at.parameters[: len(self.random)], theta]
        return Likelihood(replace(self._problem, errors=errors), parameters)

    def _inference(
        self, method: type[Inference], at: Likelihood, information: Array, free: Array
    ) -> Inference:
        """Return Phi and its derivatives; and for Kenward and Roger, Phi_A to the first order.

        The estimator's weights are G = H_x U, for H's columns H_x and L^-1's block U of X. So
            Phi = U'U,    dPhi_i = G'V_i G,    Phi_A = Phi + 2 sum_ij W_ij G'V_i P V_j G
        """
        fixed, w = self._problem.fixed, climbing.inverse_of(information, free)
        u = np.asfortranarray(self.scale * at.inverse_root[fixed, fixed])

        def around(middle: Array) -> Array:
            half = scipy.linalg.blas.dtrmm(1.0, u, middle, lower=1, trans_a=1)
            return np.asarray(scipy.linalg.blas.dtrmm(1.0, u, half, side=1, lower=1, overwrite_b=1))

        plain = covariance = u.T @ u
        if method is KenwardRoger:
            values, vectors = np.linalg.eigh(w[np.ix_(free, free)])
            roots = np.zeros((values.size, free.size))
            roots[:, free] = (vectors * np.sqrt(np.maximum(values, 0))).T
            carried, inner = (
                np.tensordot(roots, each[:, :, fixed], 1).reshape(-1, len(u))
                for each in (at.carried, at.inner)
            )
            covariance = plain + 2 * around(carried.T @ carried - inner.T @ inner)
        derivatives = np.array([around(each[fixed, fixed]) for each in at.inner[free]])
        return method(self.coefficients, plain, covariance, derivatives, w[np.ix_(free, free)])

    def effects(self, k: int) -> Array:
        """Return the best linear unbiased predictions for the levels of the k-th random term."""
        return np.asarray(self.scale * self._at.effects[self._problem.terms[k]])

    def predictions(self, k: int) -> Accuracy:
        """Return how accurate the predicted effects of the k-th random term are."""
        root, variance = self._at.inverse_root[:, self._problem.terms[k]], self._at.parameters[k]
        each, levels = (root**2).sum(axis=0), root.shape[1]
        of_differences = 2 * (each.sum() - (root.sum(axis=1) ** 2).sum() / levels) / (levels - 1)
        heritability = 1 - of_differences / (2 * variance) if variance else 0.0
        return Accuracy(np.sqrt(each) * self.scale, float(heritability))

    def of_units(self, covariances: Array, variance: float) -> tuple[Array, Array]:
        """Return the prediction and standard error of an effect that each unit has.

        It has this `variance`, and these `covariances` with the unit's rows, in units of `scale`.
        """
        assert isinstance(self.errors, ByUnit)
        units = Partition(self.errors.units.index[self.errors.rows], self.errors.units.count)
        w = self._at.whitening.of(self.errors.laid_out(covariances[:, None]))
        explained = units.sum(w[:, 0] ** 2) - (units.sum(w * self._at.h) ** 2).sum(axis=1)
        se = np.sqrt(np.maximum(variance - explained, 0))
        return self.scale * units.sum(w[:, 0] * self._at.e), self.scale * se

    def likelihood_ratio(self, k: int) -> float:
        """Return twice the log-likelihood lost without the k-th random term; NaN if that fails."""
        if not self._at.parameters[k]:
            return 0.0
        held = self._held | (np.arange(self._held.size) == k)
        starts = [np.where(held, 0, start) for start in (self._starts[0], self._at.parameters)]
        with threads_for(self._problem.columns.shape[1]):
            peak = climbing.highest(self._problem, starts[::-1], held)
        return max(peak.at.deviance - self._at.deviance, 0) if peak.converged else np.nan
