"""Tests and degrees of freedom that allow for the variances being estimated.

Kenward and Roger (1997), Biometrics 53, 983-997. Satterthwaite's rule as extended to several
df by Fai and Cornelius (1996), J. Statist. Comput. Simul. 54, 363-378.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import f_isf, f_sf
from groupwise.model.estimates import Estimates
from groupwise.model.mixed.equations import Solution
from groupwise.model.mixed.reml import inverse_of, is_definite
from groupwise.model.satterthwaite import Precision

#: Kenward and Roger's factor on F is 1 or less, unless it is near a pole of their formula.
_MOST_SCALE = 1.1
#: Near 2 df their factor and df can both fall to 0. Elsewhere the F needed at 5% is within a third
#: of that on the contrasts' mean df, so this multiple of it marks a breakdown.
_MOST_CRITICAL = 2
#: A residual variance under this share of all the variances has lost its information to rounding.
_VANISHED = 1e-6
#: With more df than this, next to nothing is uncertain in an error.
AS_INFINITE = 1e6


class FTest(NamedTuple):
    df: int
    statistic: float
    error_df: float
    #: The approximation broke down, as it can with two df or so, and a simpler one stands in.
    is_rough: bool = False


@dataclass(frozen=True)
class Inference(ABC):
    """The fixed coefficients, and what is known of their precision."""

    coefficients: Array
    #: Phi, their covariance if the variances were known.
    plain: Array
    #: What standard errors use.
    covariance: Array
    #: The derivative of Phi by each variance.
    derivatives: Array
    #: W, the covariance of the estimated variances.
    uncertainty: Array

    @classmethod
    @abstractmethod
    def of(cls, at: Solution, estimated: Array, at_bound: Array) -> "Inference": ...

    def estimates(self, rows: Array, **labels: Any) -> "MixedEstimates":
        """These combinations of the coefficients, as means. `labels` are their other fields."""
        matrices = np.array([rows @ m @ rows.T for m in self._stack])
        return MixedEstimates(
            mean=rows @ self.coefficients, matrices=matrices, uncertainty=self.uncertainty, **labels
        )

    def of_rows(self, rows: Array) -> Precision:
        """The variance and df of each combination."""
        forms = np.array([((rows @ m) * rows).sum(axis=1) for m in self._stack])
        return variance_and_df(forms, self.uncertainty)

    @property
    def _stack(self) -> list[Array]:
        return [self.covariance, self.plain, *self.derivatives]

    @abstractmethod
    def test(self, hypothesis: Array) -> FTest:
        """That these independent combinations are all zero."""


@dataclass(frozen=True)
class MixedEstimates(Estimates):
    """The matrices are the stack that `variance_and_df` reads."""

    uncertainty: Array

    @property
    def covariance(self) -> Array:
        return np.asarray(self.matrices[0])

    def precision(self, forms: Array) -> Precision:
        return variance_and_df(forms, self.uncertainty)


def variance_and_df(forms: Array, uncertainty: Array) -> Precision:
    """From the quadratic forms of the covariance, of Phi, and of each derivative of Phi."""
    variance = np.where(forms[1] > 0, forms[0], np.nan)
    relative = forms[2:] / np.where(forms[1] > 0, forms[1], np.nan)
    with np.errstate(divide="ignore"):
        df = 2 / (relative * (uncertainty @ relative)).sum(axis=0)
    return Precision(variance, _tidy(df))


class KenwardRoger(Inference):
    @classmethod
    def of(cls, at: Solution, estimated: Array, at_bound: Array) -> "KenwardRoger":
        eq, weights = at.equations, at.estimator()
        vanished = at_bound & (at.variances < _VANISHED * at.variances.sum())
        vanished[: eq.terms] = False
        estimated = estimated & ~vanished
        w = inverse_of(at.expected_information, estimated)
        plain, bias = at.inverse[: eq.p, : eq.p], np.zeros((eq.p, eq.p))
        for i in np.flatnonzero(estimated).tolist():
            mixed = at.project(eq.covary(w[i], weights))
            bias += eq.loads(i, weights).T @ eq.loads(i, mixed)
        return cls(
            at.coefficients[: eq.p], plain, plain + bias + bias.T, _derivatives(at, weights), w
        )

    def test(self, hypothesis: Array) -> FTest:
        q, w = len(hypothesis), self.uncertainty
        # In these coordinates L Phi L' is the identity.
        rows = np.linalg.solve(
            np.linalg.cholesky(hypothesis @ self.plain @ hypothesis.T), hypothesis
        )
        estimate = rows @ self.coefficients
        f = float(estimate @ np.linalg.solve(rows @ self.covariance @ rows.T, estimate)) / q
        e = rows @ self.derivatives @ rows.T
        traces, flat = np.trace(e, axis1=1, axis2=2), e.reshape(len(e), -1)
        a1, a2 = traces @ w @ traces, np.vdot(w, flat @ flat.T)
        mean_df = float(_tidy(2 * q / a2)) if a2 > 0 else np.inf
        # For an exact F, or a known variance, the general form can be 0 / 0.
        if a1 >= q * a2 * (1 - 1e-9) or mean_df > AS_INFINITE:
            return FTest(q, f, mean_df)
        b = (a1 + 6 * a2) / (2 * q)
        g = ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
        c1, c2, c3 = np.array([g, q - g, q + 2 - g]) / (3 * q + 2 - 2 * g)
        rho = (1 - a2 / q) ** 2 * (1 + c1 * b) / (q * (1 - c2 * b) ** 2 * (1 - c3 * b))
        m = 4 + (q + 2) / (q * rho - 1)
        scale = m * (1 - a2 / q) / (m - 2)
        holds = m > 0 and 0 < scale < _MOST_SCALE
        if holds and f_sf(scale * _MOST_CRITICAL * f_isf(0.05, q, mean_df), q, m) < 0.05:
            return FTest(q, f * scale, m)
        return FTest(q, f, mean_df, is_rough=True)


class Satterthwaite(Inference):
    @classmethod
    def of(cls, at: Solution, estimated: Array, at_bound: Array) -> "Satterthwaite":
        p, free = at.equations.p, estimated & ~at_bound
        information = at.observed_information
        if not is_definite(information, free):
            information = at.expected_information
        plain, slopes = at.inverse[:p, :p], _derivatives(at, at.estimator())
        return cls(at.coefficients[:p], plain, plain, slopes, inverse_of(information, free))

    def test(self, hypothesis: Array) -> FTest:
        q = len(hypothesis)
        rows = np.linalg.eigh(hypothesis @ self.plain @ hypothesis.T).eigenvectors.T @ hypothesis
        variance, df = self.of_rows(rows)
        f = float(((rows @ self.coefficients) ** 2 / variance).mean())
        if df.min() >= df.max() * (1 - 1e-8):
            return FTest(q, f, float(df[0]))
        if df.min() <= 2:
            return FTest(q, f, 2.0)
        excess = (2 / (df - 2)).sum()  # E - q, for E the sum of df / (df - 2)
        return FTest(q, f, float(2 * (q + excess) / excess))


DF_METHODS: dict[str, type[Inference]] = {
    "kenward-roger": KenwardRoger,
    "satterthwaite": Satterthwaite,
}


def _derivatives(at: Solution, weights: Array) -> Array:
    loads = (at.equations.loads(i, weights) for i in range(at.equations.size))
    return np.array([load.T @ load for load in loads])


def _tidy(df: Array) -> Array:
    """Rounded, so that df that are the same in exact arithmetic are the same here."""
    whole = np.round(df)
    return np.where(np.isclose(df, whole, rtol=1e-8, atol=0), whole, np.round(df, 8))
