"""The one face of every kind of fit. Analyses, checks and the report use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from groupwise.data.cells import Cells
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import GroupwiseError
from groupwise.findings import Note, Section
from groupwise.findings.charts import Charts
from groupwise.findings.tables import Table
from groupwise.formula import Term, Transform
from groupwise.model.design import Design
from groupwise.model.marginal import Family
from groupwise.model.range_estimators import RangeEstimator
from groupwise.model.residual_strata import Stratum, residual_strata
from groupwise.options import Options
from groupwise.procedures import Procedure


@dataclass(frozen=True)
class Error:
    """What a term is tested against."""

    mean_square: float = np.nan
    df: float = np.nan
    #: Where it was estimated from one mean range: that range, and how it was taken.
    mean_range: float = np.nan
    estimator: RangeEstimator | None = None


@dataclass(frozen=True)
class Scale:
    """What the fit's means are means of."""

    #: Such as "mean yield", or "mean rank of yield".
    one: str
    #: Such as "Means of yield".
    many: str
    #: Follows the name of a procedure, as in "Tukey's test on ranks".
    after_a_test: str = ""
    #: What takes the means back to the data's units.
    transform: Transform | None = None
    #: The cells of the ranks, if the means are mean ranks.
    ranks: Cells | None = None


@dataclass(frozen=True)
class Means:
    """A term's estimated means, and all that goes with them into a comparison."""

    factor: Term
    within: Term
    families: Sequence[Family]
    #: The overall tests that bear on them.
    tests: Table
    error: Error
    grand_mean: float
    #: Including those of the fit that bear on them.
    notes: list[Note]
    #: Further tables of the fit, such as slopes, to show beside them.
    tables: Mapping[str, Table] = field(default_factory=dict)


class Fit(ABC):
    """A new kind is a subclass in a file of its own, and an entry in `choice.KINDS`.

    Making one costs nothing: each part is worked out when it is first asked for.
    """

    title: ClassVar[str]
    #: Its column of the report's verdict: "mean", "rank" or "range".
    family: ClassVar[str] = "mean"
    needs: ClassVar[Needs] = "cells"
    #: The options that mean something only to some kinds, and do to this one.
    own_options: ClassVar[tuple[str, ...]] = ()

    def __init__(self, sample: Sample, options: Options) -> None:
        self.sample, self.options = sample, options

    @classmethod
    def of_several(cls, samples: Sequence[Sample], options: Options) -> Self | None:
        """One fit of responses that share a layout, if this kind can save time so.

        Its tables then hold equally many rows for each response in turn.
        """
        return None

    @cached_property
    def design(self) -> Design:
        return Design.of(self.sample.formula, self.sample.layout, self.options.random)

    @property
    @abstractmethod
    def tests(self) -> Table:
        """With the columns `term` and `p`, at least."""

    @property
    @abstractmethod
    def notes(self) -> list[Note]: ...

    @property
    def tables(self) -> dict[str, Table]:
        """All that `anova` gives, `tests` first."""
        return {"tests": self.tests}

    @property
    def sections(self) -> Sequence[Section]:
        """The order of reading, where it is more than the tables in turn."""
        return ()

    @property
    def charts(self) -> Charts:
        """Beyond those of the data themselves."""
        return {}

    @cached_property
    def p(self) -> dict[str, float]:
        """By the term's name; NaN where there is no test."""
        return dict(zip(self.tests["term"], self.tests["p"].tolist(), strict=True))

    @property
    def scale(self) -> Scale:
        response = self.sample.response
        return Scale(f"mean {response.label}", f"Means of {response.label}", "", response.transform)

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        """With the kind of variance that the procedure calls for; by default the model's."""
        raise GroupwiseError(f"{self.title} gives no means to compare. Use method 'mean'.")

    def error_of(self, term: Term) -> Error:
        raise GroupwiseError(f"{self.title} has no one error for a term. Use method 'mean'.")

    @cached_property
    def strata(self) -> list[Stratum]:
        """The residuals of the rows, then those of each kind of unit that tests a treatment."""
        return residual_strata(self.sample, self.design)
