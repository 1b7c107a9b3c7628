"""Repeated measures as a multivariate regression, in which each comparison has its own error.

Y has a row for each unit and a column for each time, and Z holds what differs between the units.

    G = (Z'Z)^-1,    B = G Z'Y,    S = (Y - Z B)'(Y - Z B) on n df

A mean is z'B t, for weights z on the coefficients and t on the times. Two means have the covariance
(z1'G z2) (t1'S t2) / n. Nothing is assumed of how the times vary or correlate, so a pair of times
is a paired t test, and treatments at one time are compared by that time's variance alone.
Maxwell and Delaney (2004), Designing Experiments and Analyzing Data, chapters 13 and 14.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import scipy

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.data.covariates import CovariateCells
from groupwise.errors import NotApplicableError, quoted
from groupwise.model.design.structure import Design
from groupwise.model.estimates import Estimates
from groupwise.model.linear.marginal import Family, Marginals
from groupwise.model.mixed.ancova import OneError
from groupwise.model.mixed.fixed import FixedPart
from groupwise.model.mixed.matrices import gram
from groupwise.model.mixed.records import Records
from groupwise.model.satterthwaite import Precision, satterthwaite
from groupwise.request.formula import Slope, Term, term_name

#: A residual below this share of the largest value is what rounding leaves of zero.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class _ByGroup(Estimates):
    """Means whose covariance is a sum of independent shares, each estimated on its own df."""

    df: Array

    @property
    def covariance(self) -> Array:
        return np.asarray(self.matrices.sum(axis=0))

    def precision(self, forms: Array) -> Precision:
        return satterthwaite(forms, self.df)


class UnitsByTimes:
    """The complete table Y. Its columns are the combinations of the treatments inside a unit."""

    def __init__(
        self, design: Design, cells: Cells, unit: Term, covariates: CovariateCells | None
    ) -> None:
        layout, constant = design.layout, design.nesting.constant_within(unit)
        self.design, self.origin = design, cells.origin.item()
        #: The factors that keep one level in each unit, and the treatments that do not.
        self.between = design.formula.term(constant)
        self.inside = tuple(name for name in design.treatment_factors if name not in constant)
        self.units, self._times = design.partition(unit), layout.partition(self.inside)
        both = layout.partition(self.between + self.inside)
        due = self.units.count * np.prod(
            [layout.count([name]) for name in self.inside], dtype=float
        )
        if both.count < due:
            raise NotApplicableError(
                f"Not every {term_name(unit)} has every combination of {quoted(self.inside)}."
            )
        self.y = np.empty((self.units.count, self._times.count))
        means = both.mean(cells.mean, np.ones(layout.size)).ravel()
        self.y[self.units.index[both.members], self._times.index[both.members]] = means
        ones, none = np.ones(self.units.count), np.zeros(layout.size)
        self.records = Records(
            self.units.members, ones, ones, none, ones, self._of_units(covariates)
        )

    def _of_units(self, covariates: CovariateCells | None) -> dict[str, Array]:
        """Return each unit's value of each covariate, or refuse one that varies inside a unit."""
        if covariates is None:
            return {}
        values = {}
        for at, name in enumerate(covariates.names):
            by_cell = covariates.mean[:, at]
            values[name] = by_cell[self.units.members]
            inside = ((by_cell - values[name][self.units.index]) ** 2).sum()
            if inside + covariates.products[:, at, at].sum() > _ROUNDING * (by_cell @ by_cell):
                raise NotApplicableError(
                    f"With 'repeated', a covariate must have one value for each unit, and {name!r} "
                    "varies inside a unit. Use its value at the start; or leave out 'repeated', "
                    "for a fit by REML."
                )
        return values

    def regression(self, terms: Iterable[Term], slopes: Iterable[Slope]) -> "Regression":
        """Return the fit of every time to the parts of these terms that lie between units."""
        formula, layout = self.design.formula, self.design.layout

        def outer(term: Term) -> Term:
            return tuple(name for name in term if name in self.between)

        parts = (part for part in dict.fromkeys(map(outer, terms)) if part)
        kept = tuple(part for part in parts if layout.count(part) < self.units.count)
        formula = replace(
            formula,
            terms=kept,
            block_terms=tuple(term for term in formula.block_terms if term in kept),
            error_terms=(),
            slopes=tuple(dict.fromkeys(Slope(outer(s.factors), s.covariates) for s in slopes)),
        )
        return Regression(self, FixedPart(Design.of(formula, layout)))

    def time_weights(self, term: Term) -> tuple[Array, Array]:
        """Return t for the mean at each level of a term inside units, and each cell's level."""
        levels = self.design.layout.partition(term)
        member = levels.index[self._times.members] == np.arange(levels.count)[:, None]
        return member / member.sum(axis=1, keepdims=True), levels.index

    def contrasts(self, term: Term) -> Array:
        """Return orthonormal columns on the times that span a term's effects, or their mean."""

        def of_factor(name: str) -> Array:
            count = self.design.layout.count([name])
            mean = np.full((count, 1), count**-0.5)
            return np.asarray(scipy.linalg.null_space(mean.T)) if name in term else mean

        return reduce(np.kron, map(of_factor, self.inside))


class Regression:
    """The least-squares fit of all columns of Y to the same Z."""

    def __init__(self, table: UnitsByTimes, fixed: FixedPart) -> None:
        self.table, self.fixed = table, fixed
        self.df = table.units.count - fixed.size
        if self.df < 1:
            raise NotApplicableError(
                "The terms between units leave them no degrees of freedom. Leave out a covariate "
                "or a term, or add units."
            )
        fixed.require_slopes(table.records)
        self._z = z = fixed.columns(table.records)
        self._g = np.linalg.inv(gram(z, np.ones(table.units.count)))
        self._b = self._g @ (z.T @ table.y)
        left = table.y - z @ self._b
        self.residuals = np.where(np.abs(left) > _ROUNDING * np.abs(table.y).max(), left, 0)

    def estimates(self, z: Array, t: Array) -> tuple[Array, Array]:
        """Return z'B t for each pair of rows z and t, and the covariance matrix of them all."""
        scores = self.residuals @ t.T
        covariance = (z @ self._g @ z.T) * (scores.T @ scores) / self.df
        return ((z @ self._b) * t).sum(axis=1), covariance

    def _by_group(self, z: Array, t: Array, groups: Array) -> tuple[Array, Array]:
        """Return each group's share of that covariance, from its own units alone, and its df.

        z'B t is a'Y t, with a = Z G z. A group adds (sum of a1 a2) (t1'S t2) / df, where its df are
        the sum of 1 - leverage.
        """
        solved = self._z @ self._g
        a, scores = solved @ z.T, self.residuals @ t.T
        leverage = np.asarray((self._z * solved).sum(axis=1)).ravel()
        df = np.bincount(groups, 1 - leverage)
        if df.min() < 1:
            raise NotApplicableError("A group has too few units for a variance of its own.")
        own = (groups == at for at in range(df.size))
        shares = np.array([(a[i].T @ a[i]) * (scores[i].T @ scores[i]) for i in own])
        return shares / df[:, None, None], df

    def sum_of_squares(self, hypothesis: Array, contrasts: Array) -> float:
        """Return the sum of squares for L B C = 0: tr[(LBC)' (L G L')^-1 (LBC)]."""
        effects = hypothesis @ self._b @ contrasts
        spread = hypothesis @ self._g @ hypothesis.T
        return float((effects * np.linalg.solve(spread, effects)).sum())

    def marginals(self, factor: Term, within: Term) -> Marginals:
        """Return the marginal weights of those of these factors that lie between units."""
        outer = tuple(name for name in within + factor if name in self.table.between)
        return self.fixed.factors.marginals(outer)

    def families(self, factor: Term, within: Term, unpooled: Term = ()) -> Sequence[Family]:
        """Return the means of `factor` to compare at each level of `within`.

        Each level of `unpooled`, a term between units, has its own S.
        """
        table, marginals = self.table, self.marginals(factor, within)
        layout = table.design.layout
        cell = layout.partition(within + factor).members
        outer = layout.partition(marginals.factor).index[cell]
        z = self.fixed.mean_rows(marginals.weights)[outer]
        weights, level = table.time_weights(tuple(n for n in within + factor if n in table.inside))
        # Means that cannot be estimated have an estimable difference only at the same times.
        unknown = marginals.classes[outer]
        classes = np.where(unknown, unknown * len(weights) + level[cell], 0)
        families = []
        for at, chosen, levels, n in layout.families(factor, within):
            limits.MEANS.check(chosen.size, f"{term_name(factor)!r}")
            times = weights[level[cell[chosen]]]
            mean, covariance = self.estimates(z[chosen], times)
            estimates: Estimates = OneError(
                levels, n, mean, table.origin, covariance[None], classes[chosen], self.df
            )
            if unpooled:
                groups = layout.partition(unpooled).index[table.units.members]
                shares, df = self._by_group(z[chosen], times, groups)
                estimates = _ByGroup(levels, n, mean, table.origin, shares, classes[chosen], df)
            families.append(Family(at, chosen, estimates))
        return families
