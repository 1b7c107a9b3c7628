"""The fixed part of a model: its columns X, and the rows that test terms and estimate means.

The coefficients are those of the factors, and then of each covariate's slopes. Covariates are
centred, so the factors' own coefficients give the response at the covariates' means. Nothing here
depends on the response or its distribution.
"""

from dataclasses import dataclass

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.errors import NotApplicableError, quoted
from groupwise.model.design.adjustment import adjusted_for
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.mixed.factors import FactorModel
from groupwise.model.mixed.matrices import SPANNED, Matrix, beside, dense, independent, scaled
from groupwise.model.mixed.records import Records
from groupwise.request.formula import Slope, Term, term_name


@dataclass(frozen=True)
class Effect:
    """A fixed term: of factors alone, of a covariate, or of slopes that differ between levels."""

    factors: Term
    covariate: str | None = None

    @classmethod
    def of(cls, slope: Slope) -> "Effect":
        return cls(slope.factors, *slope.covariates)

    @property
    def variables(self) -> Term:
        """The names in the term: its factors, then its covariate."""
        return self.factors if self.covariate is None else (*self.factors, self.covariate)

    @property
    def name(self) -> str:
        return term_name(self.variables)


class FixedPart:
    """The fixed effects of a design, with their columns X and the rows L of their hypotheses."""

    def __init__(self, design: Design) -> None:
        self.design = design
        terms = [term for term in design.terms if term not in design.random_terms]
        slopes = [Effect.of(slope) for slope in design.formula.slopes]
        for slope in slopes:
            if not any(set(slope.factors) <= set(term) for term in [(), *terms]):
                raise NotApplicableError(
                    f"{slope.name!r} would be a random slope. Write it as '(x | unit)', give "
                    f"{slope.covariate!r} one slope, or make {quoted(slope.factors)} fixed."
                )
        #: In the order of sequential tests: blocks, covariates, factors, and then by degree.
        self.effects = sorted([*map(Effect, terms), *slopes], key=self._sequential_order)
        self.factors = FactorModel.of(design, terms)
        #: For each covariate, the model of its slope.
        self.slopes = self.slope_models(self.effects)

    def _sequential_order(self, effect: Effect) -> tuple[int, bool]:
        """Return the key that sorts effects into the order of sequential tests."""
        if effect.covariate is None and effect.factors in self.design.formula.block_terms:
            return 0, False
        is_common_slope = not effect.factors
        return len(effect.variables), not is_common_slope

    def contains(self, outer: Effect, inner: Effect) -> bool:
        """Return whether `inner` is marginal to `outer`, as 'a' and 'x' are to the slopes 'a:x'."""
        if outer == inner or inner.covariate not in (None, outer.covariate):
            return False
        same_factors = outer.factors == inner.factors
        return same_factors or self.design.nesting.contains(outer.factors, inner.factors)

    def adjusted_for(self, effect: Effect, ss_type: int) -> list[Effect]:
        """Return the effects that a test of type 1 or 2 of this effect is adjusted for."""
        return adjusted_for(effect, self.effects, ss_type, self.contains)

    def slope_models(self, effects: list[Effect]) -> dict[str, FactorModel]:
        """Return, for each covariate in these effects, the factors' model of its slope."""
        terms: dict[str, list[Term]] = {}
        for effect in effects:
            if effect.covariate is not None:
                terms.setdefault(effect.covariate, []).append(effect.factors)
        return {name: FactorModel.of(self.design, own) for name, own in terms.items()}

    def columns(self, records: Records) -> Matrix:
        """Return X, with a row for each record. It has full rank if `require_slopes` passes."""
        limits.ESTIMATOR.check(records.cell.size * self.size, "This model")
        slopes = [_columns(model, name, records) for name, model in self.slopes.items()]
        return beside([_columns(self.factors, None, records), *slopes])

    def slope_columns(self, effects: list[Effect], records: Records) -> Array:
        """Return the columns of the slopes among these effects, which need not be independent."""
        models = self.slope_models(effects)
        width = sum(model.size for model in models.values())
        limits.ESTIMATOR.check(records.cell.size * width, "This model")
        blocks = (dense(_columns(model, name, records)) for name, model in models.items())
        return np.hstack([np.zeros((records.cell.size, 0)), *blocks])

    @property
    def slope_count(self) -> int:
        return sum(model.size for model in self.slopes.values())

    @property
    def size(self) -> int:
        """The number of fixed coefficients, p."""
        return self.factors.size + self.slope_count

    @property
    def coding(self) -> float:
        """The constant that converts a REML log-likelihood to that of sum-to-zero columns."""
        return sum(model.coding for model in [self.factors, *self.slopes.values()])

    def hypothesis(self, effect: Effect) -> Array:
        """Return independent rows L for the type 3 hypothesis L b = 0; none if it is confounded."""
        if effect.covariate is None:
            return np.pad(self.factors.hypothesis(effect.factors), ((0, 0), (0, self.slope_count)))
        return self.widened(self.slope_hypothesis(effect))

    def mean_rows(self, weights: Array) -> Array:
        """Return the rows K for which K b are marginal means, at the covariates' means.

        `weights` come from `factors.marginals`.
        """
        return np.pad(self.factors.rows(weights), ((0, 0), (0, self.slope_count)))

    def widened(self, slope_rows: Array) -> Array:
        """Return rows on the slopes as rows on all the coefficients, with zeros for the factors."""
        return np.pad(slope_rows, ((0, 0), (self.factors.size, 0)))

    def slope_hypothesis(self, effect: Effect) -> Array:
        """Return the rows L of a slope's type 3 hypothesis, on the slopes' coefficients alone."""
        assert effect.covariate is not None
        model = self.slopes[effect.covariate]
        rows = model.hypothesis(effect.factors)
        same_covariate = [other for other in self.effects if other.covariate == effect.covariate]
        if effect.factors and not any(
            set(other.factors) < set(effect.factors) for other in same_covariate
        ):
            # With no common slope in the formula, the test is that the slopes are zero.
            rows = np.vstack([model.hypothesis(()), rows])
        return self._among_slopes(effect.covariate, rows)

    def slope_rows(self, covariate: str, term: Term) -> tuple[Array, Array]:
        """Return rows on the slopes that give each level's whole slope, and which are estimable."""
        model = self.slopes[covariate]
        own = tuple(name for name in term if name in model.design.formula.factors)
        marginals = model.marginals(own)
        layout = self.design.layout
        level = layout.partition(own).index[layout.partition(term).members]
        rows = self._among_slopes(covariate, model.rows(marginals.weights))
        return rows[level], marginals.classes[level] == 0

    def require_slopes(self, records: Records) -> None:
        """Refuse a slope that the data cannot give."""
        slopes = [effect for effect in self.effects if effect.covariate is not None]
        if not slopes or self._are_estimable(slopes, records):
            return
        for count, effect in enumerate(slopes, 1):
            if not self._are_estimable(slopes[:count], records):
                raise self._unknown_slope(effect, records)

    def added_slopes(self, effects: list[Effect], records: Records) -> Array:
        """Return independent columns for what these further slopes would add to the model."""
        present = self._unexplained(self.slope_columns(self.effects, records), records)
        columns = self.slope_columns(effects, records)
        left, basis = self._unexplained(columns, records), np.linalg.qr(present).Q
        left -= basis @ (basis.T @ left)
        return columns[:, independent(left.T @ left, records.weight @ columns**2)]

    def _among_slopes(self, covariate: str, rows: Array) -> Array:
        """Return rows on one covariate's slopes as rows on the slopes of all the covariates."""
        sizes = [model.size for model in self.slopes.values()]
        at = list(self.slopes).index(covariate)
        return np.pad(rows, ((0, 0), (sum(sizes[:at]), sum(sizes[at + 1 :]))))

    def _are_estimable(self, slopes: list[Effect], records: Records) -> bool:
        """Return whether these slopes' columns are independent of each other and of the factors."""
        columns = self.slope_columns(slopes, records)
        left = self._unexplained(columns, records)
        return independent(left.T @ left, records.weight @ columns**2).size == len(columns.T)

    def _unexplained(self, columns: Array, records: Records) -> Array:
        """Return the residuals of these columns from the factors, times the root of the weights."""
        model, cell = LinearModel.of(self.factors.design), self.factors.cell[records.cell]
        weight = records.weight * records.is_mean
        totals = np.zeros((model.n.size, columns.shape[1]))
        np.add.at(totals, cell, scaled(weight, columns))
        fitted = model.full.project(totals / np.bincount(cell, weight)[:, None])[cell]
        return np.asarray(
            scaled(np.sqrt(records.weight), columns - scaled(records.is_mean, fitted))
        )

    def _unknown_slope(self, effect: Effect, records: Records) -> NotApplicableError:
        """Return the error that says why this slope cannot be estimated."""
        name = effect.covariate
        if effect.factors and self._are_estimable([Effect((), name)], records):
            return NotApplicableError(
                f"The slopes {effect.name!r} cannot all be estimated: at some level of "
                f"{term_name(effect.factors)!r}, {name!r} has only one value, or follows from the "
                f"other terms. Give {name!r} one slope: write '+' for '*'."
            )
        values = records.values(name)
        for term in [(), *self.factors.design.terms]:
            _, within = records.by_level(name, self.design.partition(term))
            if within <= SPANNED * (records.weight @ values**2):
                where = f"within each level of {term_name(term)!r}" if term else "in every row"
                cause = f"is the same {where}"
                break
        else:
            cause = "follows exactly from the other terms"
        return NotApplicableError(
            f"The covariate {name!r} {cause}, so its slope cannot be estimated. "
            "Leave it out of the formula."
        )


def _columns(model: FactorModel, covariate: str | None, records: Records) -> Matrix:
    """Return a factor model's 0/1 columns for each record, times the covariate if there is one."""
    return scaled(records.values(covariate), model.columns[model.cell[records.cell]])
