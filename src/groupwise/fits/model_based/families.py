"""The response families of measured values and of their ranks. `counts.family` is the third."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from groupwise import limits
from groupwise.data.cells import Cells
from groupwise.data.covariates import CovariateCells
from groupwise.data.loading import Needs
from groupwise.errors import NotApplicableError
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.fits.base import Assumption, Means, Scale
from groupwise.fits.diagnostics import CountDiagnostics
from groupwise.fits.model_based.correlated_reml import CorrelatedReml
from groupwise.fits.model_based.covariances import Covariance
from groupwise.fits.model_based.estimator import Estimator, Model
from groupwise.fits.model_based.least_squares import LeastSquares, LeastSquaresOnRanks
from groupwise.fits.model_based.reml import Reml
from groupwise.fits.ranks import notes as rank_notes
from groupwise.model.design.structure import Design
from groupwise.model.linear.marginal import Family, Marginals
from groupwise.model.linear.residual_strata import Stratum, residual_strata
from groupwise.model.mixed.fixed import FixedPart
from groupwise.model.mixed.records import Records
from groupwise.model.mixed.residuals import AdjustedResiduals
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure

#: With fewer error df, F and t on ranks are called rough. It is a rule of thumb.
_ENOUGH_DF_FOR_RANKS = 20


class ResponseFamily(ABC):
    """What a model says of its response: its scale, its estimator and its residuals."""

    basis: ClassVar[str] = "mean"
    #: The options that it adds to those of its fit.
    own_options: ClassVar[tuple[str, ...]] = ()
    #: What its tests rest on, with independent errors.
    assumes: ClassVar[Assumption] = ~Assumption(0)

    def __init__(self, model: Model) -> None:
        self.model, self.sample = model, model.sample

    @classmethod
    @abstractmethod
    def method_for(cls, covariance: type[Covariance]) -> type[Estimator]:
        """Return the method of estimation that goes with this covariance."""

    @classmethod
    def needs(cls, options: Options) -> Needs:
        """Return how much of the data must be loaded."""
        return "cells"

    @classmethod
    def require_forms(cls, formula: Formula, title: str) -> None:
        """Refuse, on behalf of the fit `title`, a form of response that the family cannot take."""
        replace(formula, covariates=(), asks_for_reml=False, field=()).require_plain(title)

    @classmethod
    def design_for(cls, covariance: Covariance) -> Design:
        """Return the design to fit."""
        return covariance.design

    @classmethod
    def fixed_part(cls, design: Design, covariance: Covariance) -> FixedPart:
        return FixedPart(design)

    @property
    @abstractmethod
    def estimator(self) -> Estimator:
        """The model, fitted."""

    @property
    @abstractmethod
    def records(self) -> Records:
        """The rows of the model's matrix."""

    @property
    def cells(self) -> Cells:
        """The summaries by cell of what is analysed."""
        return self.sample.cells

    @property
    def scale(self) -> Scale:
        return Scale.of_values(self.sample.response)

    @property
    def notes(self) -> list[Note]:
        return self.estimator.notes

    @property
    def centres(self) -> list[str]:
        """In words, the value of each covariate to which means are adjusted."""
        given = self.sample.covariate_cells
        assert given is not None
        centres = zip(given.names, given.centre, strict=True)
        return [f"the mean of {name!r} ({centre:.6g})" for name, centre in centres]

    def require_comparable(self, factor: Term, procedure: Procedure | None) -> None:
        """Refuse a procedure that does not take its error from the model."""
        if procedure is None or procedure.variance == "error":
            return
        if procedure.variance == "groups":
            raise NotApplicableError(
                f"{procedure.title} needs a plain one-way layout. For unequal variances here, use "
                "test 'tukey' and set the option 'variances' to the treatment."
            )
        raise NotApplicableError(
            f"{procedure.title} cannot adjust for a covariate. "
            "Use test 'conover', which takes its error from the model."
        )

    def estimated_means(self, marginals: Marginals) -> Iterator[Family]:
        """Yield the means to compare at each level of `marginals.within`."""
        layout, factor = marginals.design.layout, marginals.factor
        for at, chosen, levels, n in layout.families(factor, marginals.within):
            limits.MEANS.check(chosen.size, f"{term_name(factor)!r}")
            estimates = self.estimator.means(
                marginals.weights[:, chosen],
                levels=levels,
                n=n,
                origin=self.cells.origin.item(),
                classes=marginals.classes[chosen],
            )
            yield Family(at, chosen, estimates)

    def completed(self, means: Means) -> Means:
        """Return the means with whatever this family must add or change."""
        return means

    def lines_in_units(self, lines: Chart) -> Chart | None:
        """Return the chart of fitted lines in the data's units; None if it cannot be drawn."""
        return lines

    @property
    def uneven_interactions(self) -> list[Term]:
        """The interactions over whose cells no mean can be taken."""
        return []

    @property
    def counts(self) -> CountDiagnostics | None:
        return None

    @property
    @abstractmethod
    def adjusted_cells(self) -> Cells:
        """The cells that the checks examine, as `Fit.adjusted_cells`."""

    @property
    @abstractmethod
    def strata(self) -> list[Stratum]:
        """The residuals of each kind of unit, as `Fit.strata`."""


class Normal(ResponseFamily):
    """Measured values with normal errors."""

    @classmethod
    def method_for(cls, covariance: type[Covariance]) -> type[LeastSquares | Reml | CorrelatedReml]:
        if covariance.is_correlated:
            return CorrelatedReml
        return LeastSquares if covariance.is_independent else Reml

    @cached_property
    def estimator(self) -> Estimator:
        return self.method_for(type(self.model.covariance))(self.model, self.records)

    @property
    def _covariate_cells(self) -> CovariateCells | None:
        return self.sample.covariate_cells

    @cached_property
    def records(self) -> Records:
        if not self.model.covariance.is_correlated:
            return self._records_of_cells
        rows = Records.of_rows(self.sample)
        return replace(rows, y=rows.y - self.cells.origin.item())

    @cached_property
    def _records_of_cells(self) -> Records:
        return Records.of_cells(self.model.design.layout.n, self.cells, self._covariate_cells)

    @property
    def adjusted_cells(self) -> Cells:
        records, fixed = self._records_of_cells, self.model.fixed
        left = records.y - fixed.slope_columns(fixed.effects, records) @ self.estimator.slopes
        mean = np.bincount(records.cell, left * records.is_mean)
        ss = records.ss + np.bincount(records.cell, left**2 * (1 - records.is_mean))
        return replace(self.cells, mean=mean[:, None], ss=ss[:, None])

    @property
    def strata(self) -> list[Stratum]:
        sample, design, fixed = self.sample, self.model.design, self.model.fixed
        if (offsets := self.estimator.offsets) is not None and offsets.any():
            sample = sample.with_values(sample.rows.values - offsets, sample.response)
        columns, adjusted = np.zeros((sample.rows.values.size, 0)), sample
        if fixed.slopes:
            columns = fixed.slope_columns(fixed.effects, Records.of_rows(sample))
            values = sample.rows.values - columns @ self.estimator.slopes
            adjusted = sample.with_values(values, sample.response)
        of_rows = AdjustedResiduals(sample, design, columns, self.estimator.cell_variances)
        return residual_strata(adjusted, design, lambda *_: of_rows)


class Ranks(Normal):
    """Midranks of the response and of each covariate, taken within any blocks."""

    basis = "rank"
    assumes = Assumption.EQUAL_VARIANCES | Assumption.SPHERICITY

    @classmethod
    def method_for(cls, covariance: type[Covariance]) -> type[LeastSquares]:
        return LeastSquaresOnRanks

    @classmethod
    def needs(cls, options: Options) -> Needs:
        return "rows"

    @classmethod
    def design_for(cls, covariance: Covariance) -> Design:
        if covariance.as_written.random_terms:
            raise NotApplicableError(
                "Ranks cannot take both a covariate and a random term. "
                "Make the random terms fixed, as in '| block'; or use means, with test 'tukey'."
            )
        return covariance.design.with_ranking_unit()

    @cached_property
    def cells(self) -> Cells:
        return self.sample.rank_cells(self.model.design.ranking_unit)

    @cached_property
    def _covariate_cells(self) -> CovariateCells | None:
        return self.sample.rank_covariate_cells(self.model.design.ranking_unit)

    @property
    def scale(self) -> Scale:
        return Scale.of_ranks(self.sample.response.label, self.cells)

    @property
    def notes(self) -> list[Note]:
        design, tests = self.model.design, self.estimator.tests
        p = dict(zip(tests["term"], tests["p"].tolist(), strict=True))
        return [
            *self.sample.rank_notes(),
            *self.estimator.notes,
            *rank_notes.of_ranks(design, p, self.model.options.alpha),
            *rank_notes.of_few_ranks(design, _ENOUGH_DF_FOR_RANKS),
        ]

    @property
    def centres(self) -> list[str]:
        return [f"the mean rank of {name!r}" for name in self.model.fixed.slopes]

    def require_comparable(self, factor: Term, procedure: Procedure | None) -> None:
        rank_notes.require_within_blocks(self.model.design, factor)
        super().require_comparable(factor, procedure)

    def lines_in_units(self, lines: Chart) -> None:
        """Return no chart, as lines among ranks cannot be drawn with the data."""
        return
