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
    """An F statistic, with its numerator `df` and its denominator `error_df`."""

    df: int
    statistic: float
    error_df: float
    #: The approximation broke down, as it can with two df or so, and a simpler one stands in.
    is_rough: bool = False


#: The test of a term that has no df.
UNTESTED = FTest(0, np.nan, np.nan)


@dataclass(frozen=True)
class Inference(ABC):
    """The fixed coefficients b of a mixed model, and what tests of them need.

    Phi = (X' V^-1 X)^-1 is their covariance for known variances. A subclass is a method for df.
    """

    coefficients: Array
    #: Phi, their covariance if the variances were known.
    plain: Array
    #: The covariance that standard errors use: Phi, or Kenward and Roger's adjustment of it.
    covariance: Array
    #: The derivative of Phi by each variance.
    derivatives: Array
    #: W, the covariance of the estimated variances.
    uncertainty: Array

    @classmethod
    @abstractmethod
    def of(cls, at: Solution, estimated: Array, at_bound: Array) -> "Inference":
        """Build from the REML solution; the masks mark variances that are estimated, or at 0."""

    def estimates(self, rows: Array, **labels: Any) -> "MixedEstimates":
        """Return `rows` times the coefficients as means. `labels` are their other fields."""
        matrices = np.array([rows @ m @ rows.T for m in self._stack])
        return MixedEstimates(
            mean=rows @ self.coefficients, matrices=matrices, uncertainty=self.uncertainty, **labels
        )

    def of_rows(self, rows: Array) -> Precision:
        """Return the variance and df of each row times the coefficients."""
        forms = np.array([((rows @ m) * rows).sum(axis=1) for m in self._stack])
        return variance_and_df(forms, self.uncertainty)

    @property
    def _stack(self) -> list[Array]:
        return [self.covariance, self.plain, *self.derivatives]

    @abstractmethod
    def test(self, hypothesis: Array) -> FTest:
        """Return the F test of L b = 0, for L the independent rows of `hypothesis`."""


@dataclass(frozen=True)
class MixedEstimates(Estimates):
    """Means from a mixed model. The matrices are their covariance, Phi and Phi's derivatives."""

    uncertainty: Array

    @property
    def covariance(self) -> Array:
        return np.asarray(self.matrices[0])

    def precision(self, forms: Array) -> Precision:
        return variance_and_df(forms, self.uncertainty)


def variance_and_df(forms: Array, uncertainty: Array) -> Precision:
    """Return the variance and Satterthwaite's df of combinations l'b of the coefficients.

        df = 2 (l' Phi l)^2 / (g' W g),    g_i = l' (dPhi / dv_i) l

    The rows of `forms` are l'Ml for M the covariance, then Phi, then each derivative of Phi. W is
    `uncertainty`, the covariance of the estimated variances v.
    """
    variance = np.where(forms[1] > 0, forms[0], np.nan)
    relative = forms[2:] / np.where(forms[1] > 0, forms[1], np.nan)
    with np.errstate(divide="ignore"):
        df = 2 / (relative * (uncertainty @ relative)).sum(axis=0)
    return Precision(variance, _rounded_df(df))


class KenwardRoger(Inference):
    """Kenward and Roger's (1997) method: an inflated covariance, and a scaled F.

        Phi_A = Phi + 2 Phi [sum_ij W_ij (Q_ij - P_i Phi P_j)] Phi
        P_i = -X' V^-1 V_i V^-1 X,    Q_ij = X' V^-1 V_i V^-1 V_j V^-1 X

    V_i is the derivative of V by its i-th variance, and W inverts the expected information.
    """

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
        """Return the test of L b = 0, for q rows L, by a scaled F on q and m df.

            F = (Lb)' (L Phi_A L')^-1 (Lb) / q

        The scale and m match the first two moments of F. The names a1, a2, b, g, c1 to c3, rho and
        m are the paper's. Where that breaks down, the unscaled F is taken on 2 q / a2 df.
        """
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
        mean_df = float(_rounded_df(2 * q / a2)) if a2 > 0 else np.inf
        # For an exact F, or a known variance, the general form can be 0 / 0.
        if a1 >= q * a2 * (1 - 1e-9) or mean_df > AS_INFINITE:
            return FTest(q, f, mean_df)
        if np.isclose(2 * a2, (q + 1) * a1, rtol=1e-7) and 2 * q / a1 > q - 1 + 1e-6:
            nu = float(_rounded_df(2 * q / a1))  # Hotelling's test, where it is 0 / 0 at m = 2
            return FTest(q, f * (nu - q + 1) / nu, nu - q + 1)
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
    """Satterthwaite's df with the unadjusted covariance Phi, as in R's lmerTest."""

    @classmethod
    def of(cls, at: Solution, estimated: Array, at_bound: Array) -> "Satterthwaite":
        p, free = at.equations.p, estimated & ~at_bound
        information = at.observed_information
        if not is_definite(information, free):
            information = at.expected_information
        plain, slopes = at.inverse[:p, :p], _derivatives(at, at.estimator())
        return cls(at.coefficients[:p], plain, plain, slopes, inverse_of(information, free))

    def test(self, hypothesis: Array) -> FTest:
        """Return the test of L b = 0, from q uncorrelated contrasts with statistics t_i on df_i.

            F = sum t_i^2 / q,    error df = 2 E / (E - q),    E = sum df_i / (df_i - 2)

        E does not exist if any df_i is 2 or less, and then 2 df are taken.
        """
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
    """Return dPhi / dv_i = G' V_i G for each variance, where the `weights` G are V^-1 X Phi."""
    loads = (at.equations.loads(i, weights) for i in range(at.equations.size))
    return np.array([load.T @ load for load in loads])


def _rounded_df(df: Array) -> Array:
    """Return df rounded, so that those that are equal in exact arithmetic are equal here."""
    whole = np.round(df)
    return np.where(np.isclose(df, whole, rtol=1e-8, atol=0), whole, np.round(df, 8))
