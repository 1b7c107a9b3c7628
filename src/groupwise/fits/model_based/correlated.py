"""What every covariance with correlated errors gives to its fit. Each has a module of its own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.tables import Table
from groupwise.fits.base import Method
from groupwise.fits.model_based.covariances import VarianceComponents
from groupwise.model.correlated.model import CorrelatedModel
from groupwise.model.correlated.structures import Structure
from groupwise.model.correlated.whitening import ByUnit, Errors
from groupwise.request.formula import RESIDUAL, Term, term_name


class Correlated(VarianceComponents, ABC):
    """V = sum_k sigma_k^2 Z_k Z_k' + R, where the errors of some rows go together in R."""

    is_correlated = True
    #: What the user wrote to ask for it.
    asked_as: ClassVar[str]
    #: What to do if it cannot be fitted.
    simpler: ClassVar[str]

    @property
    @abstractmethod
    def errors(self) -> Errors:
        """R, on the sample's rows."""

    @property
    @abstractmethod
    def method(self) -> Method:
        """Words that follow "a linear mixed model fitted by REML, with"."""

    @abstractmethod
    def components(self, fitted: CorrelatedModel) -> Table:
        """Return its own rows of the table `components`."""

    @property
    def unit(self) -> Term:
        """The random term whose variance is part of R, if any."""
        return ()

    @cached_property
    def terms(self) -> list[Term]:
        """The formula's random terms that stand beside R."""
        design, own = self.design, self.design.nesting.constant_within
        return [t for t in design.random_terms if not self.unit or own(t) != own(self.unit)]

    @property
    def own_terms(self) -> dict[str, Partition]:
        """The random terms that it adds to those, each as groups of rows."""
        return {}

    @cached_property
    def variance_groups(self) -> Array:
        """Each row's level of the option 'variances'."""
        groups = self.sample.row_groups(self.variance_term)
        limits.CORRELATED_VARIANCES.check(groups.count, "This model")
        return groups.index

    def by_unit(self, structure: Structure, units: Partition) -> ByUnit:
        """Return errors with a block for each unit, unless those are too large."""
        entries = float((units.sizes.astype(float) ** 2).sum()) * structure.lower.size
        limits.BLOCKS.check(entries, "This model")
        return ByUnit(structure, units)

    def residual_rows(self, variances: Array, **columns: object) -> Table:
        """Return the rows of `components` for a residual variance in each level of 'variances'."""
        term = self.variance_term
        levels = self.design.layout.labels(term) if term else None
        return Table.of("", term=RESIDUAL, level=levels, variance=variances, **columns)

    def require_fit(self, fitted: CorrelatedModel) -> None:
        """Refuse a fit that has run to a covariance that is no use."""

    def tables(self, fitted: CorrelatedModel) -> dict[str, Table]:
        return {}

    def predictions(self, fitted: CorrelatedModel) -> Iterator[Table]:
        """Yield the predicted effects of the units."""
        return iter(())

    def unit_predictions(
        self, fitted: CorrelatedModel, name: str, of_rows: Array, variance: float
    ) -> Table:
        effect, se = fitted.of_units(of_rows, variance)
        levels = self.design.layout.labels(self.unit)
        return Table.of("Predicted effects (BLUPs)", term=name, level=levels, effect=effect, se=se)

    def charts(self, fitted: CorrelatedModel) -> dict[str, Chart]:
        return {}

    def notes(self, fitted: CorrelatedModel) -> Iterator[Note]:
        return iter(())

    def offsets(self, fitted: CorrelatedModel) -> Array:
        """Return what to take from each row before its residual is examined."""
        return np.zeros(self.sample.layout.total)

    @property
    def unit_name(self) -> str:
        return term_name(self.unit)
