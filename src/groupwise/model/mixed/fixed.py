"""The fixed part of a model: its columns X, and the rows that test terms and estimate means.

The coefficients are those of the factors, and then of each covariate's slopes. Covariates are
centred, so the factors' own coefficients give the response at the covariates' means. Nothing here
depends on the response or its distribution.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.errors import GroupwiseError, quoted
from groupwise.formula import Slope, Term, term_name
from groupwise.model.design import Design
from groupwise.model.linear import LinearModel
from groupwise.model.marginal import Marginals
from groupwise.model.mixed.factors import FactorModel
from groupwise.model.mixed.matrices import Matrix, beside, dense, independent, scaled
from groupwise.model.mixed.records import Records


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
        return self.factors if self.covariate is None else (*self.factors, self.covariate)

    @property
    def name(self) -> str:
        return term_name(self.variables)


class FixedPart:
    def __init__(self, design: Design) -> None:
        self.design = design
        terms = [term for term in design.terms if term not in design.random_terms]
        slopes = [Effect.of(slope) for slope in design.formula.slopes]
        for slope in slopes:
            if not any(set(slope.factors) <= set(term) for term in [(), *terms]):
                raise GroupwiseError(
                    f"{slope.name!r} would be a random slope, and random slopes are not fitted. "
                    f"Give {slope.covariate!r} one slope, or make {quoted(slope.factors)} fixed."
                )
        #: In the order of sequential tests: blocks, covariates, factors, and then by degree.
        self.effects = sorted([*map(Effect, terms), *slopes], key=self._turn)
        self.factors = FactorModel.of(design, terms)
        #: For each covariate, the model of its slope.
        self.slopes = self.slope_models(self.effects)

    def _turn(self, effect: Effect) -> tuple[int, bool]:
        if effect.covariate is None and effect.factors in self.design.formula.block_terms:
            return 0, False
        is_common_slope = not effect.factors
        return len(effect.variables), not is_common_slope

    def slope_models(self, effects: list[Effect]) -> dict[str, FactorModel]:
        terms: dict[str, list[Term]] = {}
        for effect in effects:
            if effect.covariate is not None:
                terms.setdefault(effect.covariate, []).append(effect.factors)
        return {name: FactorModel.of(self.design, own) for name, own in terms.items()}

    def columns(self, records: Records) -> Matrix:
        """X, with a row for each record. Call `require_slopes` first: then it has full rank."""
        limits.ESTIMATOR.check(records.cell.size * self.size, "This model")
        return beside([_columns(model, name, records) for name, model in self._models.items()])

    def slope_columns(self, effects: list[Effect], records: Records) -> Array:
        """The columns of the slopes among these effects, which may repeat what others span."""
        models = self.slope_models(effects)
        width = sum(model.size for model in models.values())
        limits.ESTIMATOR.check(records.cell.size * width, "This model")
        blocks = (dense(_columns(model, name, records)) for name, model in models.items())
        return np.hstack([np.zeros((records.cell.size, 0)), *blocks])

    @property
    def size(self) -> int:
        return sum(model.size for model in self._models.values())

    @property
    def coding(self) -> float:
        """Add this to a REML log-likelihood to have it for columns that sum to zero."""
        return sum(model.coding for model in self._models.values())

    def hypothesis(self, effect: Effect) -> Array:
        """Independent rows L for the type 3 hypothesis L b = 0; none if it is confounded."""
        return self._placed(effect.covariate, self.own_hypothesis(effect))

    def own_hypothesis(self, effect: Effect) -> Array:
        """The same, on the coefficients of the effect's own covariate alone."""
        model = self._models[effect.covariate]
        rows = model.hypothesis(effect.factors)
        if effect.covariate is not None and effect.factors:
            kin = [other for other in self.effects if other.covariate == effect.covariate]
            if not any(set(other.factors) < set(effect.factors) for other in kin):
                # With no common slope in the formula, the test is that the slopes are zero.
                return np.vstack([model.hypothesis(()), rows])
        return rows

    def means(self, factor: Term, within: Term = ()) -> tuple[Array, Marginals]:
        """The rows K of the marginal means of `within + factor`, at the covariates' means."""
        rows, marginals = self.factors.means(factor, within)
        return self._placed(None, rows), marginals

    def slopes_of(self, effect: Effect) -> tuple[list[str | None], Array, Array]:
        """Each level, the row of its whole slope on its covariate's coefficients, and if known."""
        model = self._models[effect.covariate]
        term = model.design.with_parents(effect.factors)
        rows, marginals = model.means(term)
        levels: list[str | None] = [*model.design.layout.labels(term)] if term else [None]
        return levels, rows, marginals.classes == 0

    def place(self, covariate: str | None) -> slice:
        """Where the coefficients of a covariate lie, or those of the factors."""
        names = list(self._models)
        start = sum(self._models[name].size for name in names[: names.index(covariate)])
        return slice(start, start + self._models[covariate].size)

    def require_slopes(self, records: Records) -> None:
        """Refuse a slope that the data cannot give."""
        slopes = [effect for effect in self.effects if effect.covariate is not None]
        if not slopes or self._spans_all(slopes, records):
            return
        for count, effect in enumerate(slopes, 1):
            if not self._spans_all(slopes[:count], records):
                raise self._unknown_slope(effect, records)

    def added_slopes(self, effect: Effect, records: Records) -> Array:
        """Independent columns for what these further slopes would add to the model."""
        present = self._unexplained(self.slope_columns(self.effects, records), records)
        columns = self.slope_columns([effect], records)
        left, basis = self._unexplained(columns, records), np.linalg.qr(present).Q
        left -= basis @ (basis.T @ left)
        return columns[:, independent(left.T @ left, records.weight @ columns**2)]

    @cached_property
    def _models(self) -> dict[str | None, FactorModel]:
        return {None: self.factors} | {name: model for name, model in self.slopes.items()}

    def _placed(self, covariate: str | None, rows: Array) -> Array:
        place = self.place(covariate)
        return np.pad(rows, ((0, 0), (place.start, self.size - place.stop)))

    def _spans_all(self, slopes: list[Effect], records: Records) -> bool:
        columns = self.slope_columns(slopes, records)
        left = self._unexplained(columns, records)
        return independent(left.T @ left, records.weight @ columns**2).size == columns.shape[1]

    def _unexplained(self, columns: Array, records: Records) -> Array:
        """What the factors leave of these columns, scaled so that plain sums of squares apply."""
        model, cell = LinearModel.of(self.factors.design), self.factors.cell[records.cell]
        weight = records.weight * records.is_mean
        totals = np.zeros((model.n.size, columns.shape[1]))
        np.add.at(totals, cell, scaled(weight, columns))
        fitted = model.full.project(totals / np.bincount(cell, weight)[:, None])[cell]
        return np.asarray(scaled(np.sqrt(records.weight), columns - scaled(records.is_mean, fitted)))

    def _unknown_slope(self, effect: Effect, records: Records) -> GroupwiseError:
        name = effect.covariate
        if effect.factors and self._spans_all([Effect((), name)], records):
            return GroupwiseError(
                f"The slopes {effect.name!r} cannot all be estimated: at some level of "
                f"{term_name(effect.factors)!r}, {name!r} has only one value, or follows from the "
                f"other terms. Give {name!r} one slope: write '+' for '*'."
            )
        values = records.values(name)
        for term in [(), *self.factors.design.terms]:
            group = self.design.partition(term).index[records.cell]
            weight = records.weight * records.is_mean
            mean = np.bincount(group, weight * values) / np.bincount(group, weight)
            left = values - mean[group] * records.is_mean
            if records.weight @ left**2 <= 1e-11 * (records.weight @ values**2):
                where = f"within each level of {term_name(term)!r}" if term else "in every row"
                cause = f"is the same {where}"
                break
        else:
            cause = "follows exactly from the other terms"
        return GroupwiseError(
            f"The covariate {name!r} {cause}, so its slope cannot be estimated. "
            "Leave it out of the formula."
        )


def _columns(model: FactorModel, covariate: str | None, records: Records) -> Matrix:
    return scaled(records.values(covariate), model.columns[model.cell[records.cell]])
