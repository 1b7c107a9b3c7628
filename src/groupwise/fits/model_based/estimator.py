"""What every method of estimation gives to a model-based fit."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.tables import Table
from groupwise.fits.base import Error, Method
from groupwise.fits.model_based.covariances import Covariance
from groupwise.model.design.structure import Design
from groupwise.model.estimates import Estimates
from groupwise.model.mixed.fixed import FixedPart
from groupwise.model.mixed.small_sample import FTest
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import Term
from groupwise.request.options import Options


@dataclass(frozen=True)
class Model:
    """A sample with the fixed part and the covariance that are to be fitted to it."""

    sample: Sample
    options: Options
    design: Design
    fixed: FixedPart
    covariance: Covariance


class Estimator(ABC):
    """The estimates and tests of a model by one method, such as REML. All are made on first use."""

    title: ClassVar[str]
    #: Ends "judged ...".
    in_words: ClassVar[str]

    def __init__(self, model: Model) -> None:
        self.model, self.options = model, model.options
        self.design, self.fixed = model.design, model.fixed

    @property
    @abstractmethod
    def tests(self) -> Table:
        """The tests of the fixed terms."""

    @property
    def p_of_random_factors(self) -> dict[str, float]:
        """The p-value of each random factor of interest, which `tests` does not hold."""
        return {}

    @property
    def tables(self) -> dict[str, Table]:
        """The tables that follow the tests and the slopes."""
        return {}

    @property
    def charts(self) -> dict[str, Chart]:
        return {}

    @property
    @abstractmethod
    def notes(self) -> list[Note]:
        """The notes on the design and on the estimation."""

    @property
    @abstractmethod
    def methods(self) -> list[Method]:
        """For a paper: what the response was analysed by, then any further sentences."""

    @abstractmethod
    def error_of(self, term: Term) -> Error:
        """Return the error that a fixed term is tested against."""

    @abstractmethod
    def means(self, weights: Array, **labels: Any) -> Estimates:
        """Return the means with these weights of `Marginals`. `labels` are their other fields."""

    @property
    @abstractmethod
    def slopes(self) -> Array:
        """The coefficients of the covariates."""

    @abstractmethod
    def slope_precision(self, rows: Array) -> Precision:
        """Return the variance and df of these combinations of `slopes`."""

    @abstractmethod
    def test_of_added(self, columns: Array) -> FTest | None:
        """Return the test of further independent columns, or None if it cannot be made."""

    @property
    def offsets(self) -> Array | None:
        """What to take from each row, beside the fixed terms, before its residual is examined."""
        return None

    @property
    def cell_variances(self) -> Array | None:
        """The residual variance of each cell; None where all have the same."""
        return None
