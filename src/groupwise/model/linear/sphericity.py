"""How far repeated measures depart from sphericity, and the corrections for it.

Take k orthonormal contrasts of each unit's values, and fit the terms that lie between units.
Everything follows from the eigenvalues of S, the residual cross-products, on n df.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincc

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition
from groupwise.distributions._classical import chi2_sf, f_isf, f_sf
from groupwise.model.design.structure import Design
from groupwise.model.linear.spans import Span
from groupwise.request.formula import Term

#: Filling gaps converges geometrically, and the result is approximate in any case.
_MOST_ROUNDS = 200


@dataclass(frozen=True)
class Sphericity:
    """The tests of sphericity and the epsilons, for k contrasts among times on n df."""

    #: The k eigenvalues of S, as shares of their sum, with zeros if n is less than k.
    eigenvalues: Array
    n: int
    #: Some units lack some times, which makes all of this approximate.
    has_gaps: bool = False

    @classmethod
    def of(cls, residuals: Array, k: int, n: int) -> "Sphericity":
        """Return the sphericity of residuals that have a row for each unit, and rank k or n."""
        eigenvalues = np.zeros(k)
        found = np.linalg.svd(residuals, compute_uv=False)[: min(n, k)] ** 2
        eigenvalues[: found.size] = found / found.sum()
        return cls(eigenvalues, n)

    @property
    def k(self) -> int:
        return self.eigenvalues.size

    @property
    def mauchly(self) -> float:
        """Mauchly's W = det S / (tr S / k)^k; NaN with fewer df than contrasts.

        Mauchly (1940), Ann. Math. Statist. 11, 204-209.
        """
        return float(np.prod(self.k * self.eigenvalues)) if self.n >= self.k else np.nan

    @property
    def mauchly_p(self) -> float:
        """The p-value of W: -n r log W is nearly chi-square on k (k + 1) / 2 - 1 df.

        The second term of the series, with weight w, is included. Box (1949), Biometrika 36,
        317-346.
        """
        k, n = self.k, self.n
        if k == 1 or not self.mauchly > 0:
            return np.nan
        r = 1 - (2 * k**2 + k + 2) / (6 * k * n)
        w = (
            (k + 2)
            * (k - 1)
            * (k - 2)
            * (2 * k**3 + 6 * k**2 + 3 * k + 2)
            / (288 * (n * k * r) ** 2)
        )
        df = k * (k + 1) / 2 - 1
        first, second = chi2_sf(max(-n * r * np.log(self.mauchly), 0), np.array([df, df + 4]))
        return float(min(first + w * (second - first), 1))

    @property
    def epsilon_gg(self) -> float:
        """Greenhouse and Geisser's epsilon, (tr S)^2 / (k tr(S S)), between 1 / k and 1.

        Greenhouse and Geisser (1959), Psychometrika 24, 95-112.
        """
        return float(1 / (self.k * (self.eigenvalues**2).sum()))

    @property
    def epsilon_hf(self) -> float:
        """Huynh and Feldt's epsilon, ((n + 1) k gg - 2) / (k (n - k gg)), which may exceed 1.

        Here gg is `epsilon_gg`. As corrected by Lecoutre (1991), J. Educ. Statist. 16, 371-372.
        """
        k, n, gg = self.k, self.n, self.epsilon_gg
        if k == 1 or n - k * gg < 1e-9:  # with one df between units, nothing can be learnt
            return 1.0 if n > 1 else gg
        return ((n + 1) * k * gg - 2) / (k * (n - k * gg))

    @property
    def john_p(self) -> float:
        """The p-value of John's (1971) test of sphericity, on tr(S S) / (tr S)^2.

        It serves also with fewer units than times. The statistic's distribution is taken as a gamma
        with the exact mean and variance, above its least value.
        """
        k, n = self.k, self.n
        if min(k, n) < 2:
            return np.nan
        df, first = n * k, n * k * (n + k + 1)
        second = first**2 + 4 * df * (2 * n**2 + 5 * df + 2 * k**2 + 5 * n + 5 * k + 5)
        mean = first / (df * (df + 2))
        variance = second / (df * (df + 2) * (df + 4) * (df + 6)) - mean**2
        least = 1 / min(k, n)
        scale = variance / (mean - least)
        excess = max((self.eigenvalues**2).sum() - least, 0)
        return float(gammaincc((mean - least) / scale, excess / scale))


def corrected_p(f: float, df: float, error_df: float, epsilon: float) -> float:
    """Return the p-value of F with both df multiplied by epsilon, which is capped at 1."""
    shrunk = min(epsilon, 1)
    return float(f_sf(f, shrunk * df, shrunk * error_df))


def corrected_from_p(p: float, df: float, error_df: float, epsilon: float) -> float:
    """Return any test's p corrected for sphericity, by way of the F that would have given it."""
    return corrected_p(float(f_isf(max(p, 1e-200), df, error_df)), df, error_df, epsilon)


def sphericity_of(design: Design, cells: Cells, term: Term, repeated: Term) -> Sphericity | None:
    """Return the sphericity of the errors that test a term; None if the units leave no error.

    `repeated` names the factors that vary within a unit. Missing times count against the df.
    """
    layout, nesting = design.layout, design.nesting
    within = tuple(name for name in term if name in repeated)
    errors = design.errors_of(term) or [design.formula.factors]
    between = set().union(*map(nesting.closure, errors)) - set(repeated)
    units, shape = design.partition(between), [layout.count([name]) for name in within]
    limits.MATRIX.check(units.count * np.prod(shape, dtype=float), "The table of units by times")
    both = design.partition(between.union(within))
    table = np.full((units.count, *shape), np.nan)
    places = [layout.factors[name].codes[both.members] for name in within]
    means = both.mean(cells.mean, np.ones(layout.size)).ravel()
    table[(units.index[both.members], *places)] = means
    lost, size = np.isnan(table), np.nansum(table**2)

    # The terms between units whose interactions with these times are in the model.
    crossed = [set(t) - set(within) for t in design.terms if set(within) <= set(t)]
    fitted = [t for t in crossed if t <= between and layout.count(t) < units.count]
    groups = [Partition.by([design.partition(t).index[units.members]], units.count) for t in fitted]
    span = Span(groups or [Partition.by([], units.count)], np.ones(units.count))
    k = int(np.prod([side - 1 for side in shape]))
    n = units.count - span.rank - round(lost.sum() / k)
    if n < 1:
        return None
    residuals = _with_gaps(table, span) if lost.any() else _residuals(table, span)
    if (residuals**2).sum() <= 1e-22 * size:
        return None
    complete = Sphericity.of(residuals.reshape(units.count, -1), k, units.count - span.rank)
    return replace(complete, n=n, has_gaps=bool(lost.any()))


def _residuals(table: Array, between: Span) -> Array:
    """Return a units-by-times table centred over times, less the terms `between` units."""
    for axis in range(1, table.ndim):
        table = table - table.mean(axis=axis, keepdims=True)
    flat = table.reshape(len(table), -1)
    return np.asarray((flat - between.project(flat)).reshape(table.shape))


def _with_gaps(table: Array, between: Span) -> Array:
    """Return the residuals with each gap filled as a missing plot (Healy and Westmacott 1956).

    A gap's residual is then zero, so each time is scaled up for the values that it lacks.
    """
    lost = np.isnan(table)
    filled = np.where(lost, np.nanmean(table, axis=0), table)
    for _ in range(_MOST_ROUNDS):
        residuals = _residuals(filled, between)
        if (residuals[lost] ** 2).sum() <= 1e-8 * (residuals**2).sum():
            break
        filled[lost] -= residuals[lost]
    return _residuals(residuals / np.sqrt((~lost).mean(axis=0)), between)
