"""The rise in deviance without each term: the analysis of deviance, of types 1, 2 and 3."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groupwise.model.design.adjustment import adjusted_for
from groupwise.model.glm.glm import Glm
from groupwise.model.glm.separation import Separation
from groupwise.model.mixed.factors import FactorModel
from groupwise.model.mixed.fixed import Effect, FixedPart
from groupwise.model.mixed.matrices import Matrix, beside, gram, independent
from groupwise.model.mixed.records import Records


@dataclass(frozen=True)
class Deviances:
    """The deviances of a model and of the smaller models that test its terms."""

    fixed: FixedPart
    records: Records
    separation: Separation
    #: The model with every term, and the same with other fixed columns.
    whole: Glm
    with_columns: Callable[[Matrix], Glm]

    def rise(self, effect: Effect, ss_type: int) -> tuple[int, float]:
        """Return the df of a term, and the rise in deviance without it."""
        if ss_type == 3 and not self.averages_separated(effect):
            rows = self.fixed.hypothesis(effect)
            return len(rows), self.whole.rise(rows) if len(rows) else np.nan
        before = adjusted_for(effect, self.fixed.effects, ss_type, self._contains)
        smaller, larger = self._columns_of(before), self._columns_of([*before, effect])
        df = larger.shape[1] - smaller.shape[1]
        rise = self.with_columns(smaller).best.deviance - self.with_columns(larger).best.deviance
        return df, max(rise, 0) if df else np.nan

    def averages_separated(self, effect: Effect) -> bool:
        """Return whether the type 3 hypothesis averages an infinite effect, and so is useless."""
        if not self.separation.exists or not self._is_hidden(effect):
            return False
        containing = (other for other in self.fixed.effects if self._contains(other, effect))
        return any(map(self._is_hidden, containing))

    def _is_hidden(self, effect: Effect) -> bool:
        return bool(self.separation.hides(self.fixed.hypothesis(effect)).any())

    def _contains(self, outer: Effect, inner: Effect) -> bool:
        """Return whether `inner` is marginal to `outer`. Aliased factors contain each other."""
        closure = self.fixed.design.nesting.closure(outer.factors)
        return outer != inner and set(inner.variables) < {*outer.variables, *closure}

    def _columns_of(self, effects: list[Effect]) -> Matrix:
        """Return independent columns for a model with only these effects."""
        factors = FactorModel.of(self.fixed.design, [e.factors for e in effects if not e.covariate])
        slopes = self.fixed.slope_columns(effects, self.records)
        x = beside([factors.columns[factors.cell[self.records.cell]], slopes])
        products = gram(x, np.ones(x.shape[0]))
        return x[:, independent(products, np.diagonal(products))]
