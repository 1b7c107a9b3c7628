"""The one face of every kind of fit. Analyses, checks and the report use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Flag, auto
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from groupwise.comparisons.links import Link
from groupwise.data.cells import Cells
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError
from groupwise.findings import Note, Section
from groupwise.findings.charts import Charts
from groupwise.findings.tables import Table
from groupwise.fits.diagnostics import CountDiagnostics, SlopeDiagnostics
from groupwise.model.design.structure import Design
from groupwise.model.linear.marginal import Family
from groupwise.model.linear.residual_strata import Stratum, residual_strata
from groupwise.model.ranges.estimators import RangeEstimator
from groupwise.request.formula import Formula, Response, Term, Transform
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


@dataclass(frozen=True)
class Method:
    """Words for the report's Methods, and the source to cite after them."""

    words: str
    reference: str = ""


@dataclass(frozen=True)
class Error:
    """What a term is tested against."""

    mean_square: float = np.nan
    df: float = np.nan
    #: Where it was estimated from one mean range: that range, and how it was taken.
    mean_range: float = np.nan
    estimator: RangeEstimator | None = None
    #: The variance of single rows, which is less where the term is tested against larger units.
    residual: float = np.nan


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
    transform: Transform | Link | None = None
    #: The cells of the ranks, if the means are mean ranks.
    ranks: Cells | None = None

    @classmethod
    def of_values(cls, response: Response) -> "Scale":
        """Return the scale of the response itself, with any transformation in the formula."""
        return cls(f"mean {response.label}", f"Means of {response.label}", "", response.transform)

    @classmethod
    def of_ranks(cls, label: str, ranks: Cells) -> "Scale":
        """Return the scale of mean ranks of the response `label`."""
        return cls(f"mean rank of {label}", f"Mean ranks of {label}", " on ranks", None, ranks)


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


class Assumption(Flag):
    """What a fit's tests rest on, and so what is worth checking."""

    NORMAL_ERRORS = auto()
    EQUAL_VARIANCES = auto()
    ADDITIVITY = auto()
    SPHERICITY = auto()


class Fit(ABC):
    """One analysis of one sample: its tests, its means, its residuals and its notes.

    Making one costs nothing: each part is worked out when it is first asked for.
    """

    title: str
    #: Ends "judged ...".
    in_words: str = "by means"
    #: Its column of the report's verdict: "mean", "rank" or "range".
    basis: str = "mean"
    needs: ClassVar[Needs] = "cells"
    #: The options that mean something only to some kinds, and do to this one; or 'option=value'.
    own_options: ClassVar[tuple[str, ...]] = ()
    assumes: Assumption = ~Assumption(0)
    #: Whether it lets errors go together, in time or in a field, as no classical fit can.
    is_correlated: bool = False
    #: The test that compares its means, unless the user names one.
    usual_test: ClassVar[str] = Options.test

    def __init__(self, sample: Sample, options: Options) -> None:
        self.sample, self.options = sample, options
        #: The method that it was chosen by, which a procedure or the report may have overruled.
        self.method = options.method

    @classmethod
    def serves(cls, formula: Formula, options: Options) -> bool:
        """Return whether this kind suits the call. A method uses its first kind that does."""
        return True

    @classmethod
    def require_forms(cls, formula: Formula) -> None:
        """Refuse whatever in the formula this kind would have to ignore."""
        formula.require_plain(cls.title)

    @classmethod
    def of_several(cls, samples: Sequence[Sample], options: Options) -> Self | None:
        """Return one fit of responses that share a layout, if this kind can save time so.

        Its tables then hold equally many rows for each response in turn.
        """
        return None

    @cached_property
    def as_written(self) -> Design:
        """The design of the formula as the user wrote it."""
        return Design.of(self.sample.formula, self.sample.layout, self.options.random)

    @cached_property
    def design(self) -> Design:
        """The design, with any terms that this kind of fit must add or take for the residual."""
        return self.as_written

    @property
    @abstractmethod
    def tests(self) -> Table:
        """The table of overall tests, with the columns `term` and `p` at least."""

    @property
    @abstractmethod
    def notes(self) -> list[Note]:
        """The notes on the design and on the tests. Those of checks are not among them."""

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
        """The fit's own charts, beyond those of the data themselves."""
        return {}

    @cached_property
    def p(self) -> dict[str, float]:
        """The p-value to conclude from, by the term's name; NaN where there is no test."""
        return self._p_of_table

    @cached_property
    def _p_of_table(self) -> dict[str, float]:
        return dict(zip(self.tests["term"], self.tests["p"].tolist(), strict=True))

    @property
    def terms_of_interest(self) -> list[str]:
        """The names of the terms and slopes that conclusions are about: no blocks or errors."""
        return self.design.terms_of_interest + [slope.name for slope in self.sample.formula.slopes]

    @property
    def untested(self) -> list[str]:
        """The names of the terms of interest that have no test."""
        return [name for name in self.terms_of_interest if np.isnan(self.p.get(name, np.nan))]

    @property
    def repeated(self) -> Term:
        """The factors that it takes as repeated measures, such as time."""
        return ()

    @property
    def as_fitted(self) -> Sample:
        """The sample, with any error terms that this fit has added to its formula."""
        return self.sample

    @property
    def uneven_interactions(self) -> list[Term]:
        """The interactions over whose cells no mean can be taken, whatever their tests say."""
        return []

    def unpooled_over_times(self, factor: Term, within: Term, groups: Term) -> Sequence[Family]:
        """Return means that involve repeated factors, each of `groups` on its own errors."""
        raise NotApplicableError("This fit has no repeated measures.")

    def corrected(self, name: str, p: float) -> float:
        """Return another fit's p for a term, with any correction that this fit makes to its own."""
        return p

    @property
    def methods(self) -> list[Method]:
        """For a paper: what the response was analysed by, then any further sentences."""
        return [Method(self.title[0].lower() + self.title[1:])]

    @property
    def scale(self) -> Scale:
        return Scale.of_values(self.sample.response)

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        """Return the means of `factor` at each level of `within`, ready to compare.

        They have the kind of variance that the procedure calls for; by default the model's.
        """
        raise NotApplicableError(f"{self.title} gives no means to compare. Use method 'mean'.")

    def error_of(self, term: Term) -> Error:
        """Return the error that a term is tested against."""
        raise NotApplicableError(f"{self.title} has no one error for a term. Use method 'mean'.")

    def methods_for(self, names: Sequence[str]) -> list[Method]:
        """Return the methods by which the named terms are tested, each once."""
        return self.methods[:1]

    @property
    def counts(self) -> CountDiagnostics | None:
        """What the checks need of a fit of count() or proportion(); None for any other fit."""
        return None

    @property
    def slopes(self) -> SlopeDiagnostics | None:
        """What the checks need of a fit with covariates; None if it has none."""
        return None

    @property
    def adjusted_cells(self) -> Cells:
        """The cells that the checks examine: the response, less what any covariates explain."""
        sample = self.sample
        return sample.cells if sample.censoring is None else sample.rank_cells(())

    @cached_property
    def strata(self) -> list[Stratum]:
        """The residuals of the rows, then those of each kind of unit that tests a treatment."""
        return residual_strata(self.sample, self.design)
