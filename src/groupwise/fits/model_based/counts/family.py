"""The response family of count() and proportion(): a log or logit link, and a dispersion."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise.data.cells import Cells, Layout
from groupwise.data.loading import Needs
from groupwise.errors import NotApplicableError, TooLargeError
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.fits.base import Assumption, Means, Scale
from groupwise.fits.diagnostics import CountDiagnostics
from groupwise.fits.model_based.charts import with_curves
from groupwise.fits.model_based.counts import notes, separated_means
from groupwise.fits.model_based.counts.estimator import CountEstimator
from groupwise.fits.model_based.counts.pseudo_likelihood import PseudoLikelihood
from groupwise.fits.model_based.counts.quasi_likelihood import QuasiLikelihood
from groupwise.fits.model_based.covariances import Covariance
from groupwise.fits.model_based.families import ResponseFamily
from groupwise.model.design.structure import Design
from groupwise.model.glm.residuals import pearson_cells
from groupwise.model.linear.marginal import Family, Marginals
from groupwise.model.linear.residual_strata import Stratum
from groupwise.model.mixed.fixed import FixedPart
from groupwise.model.mixed.records import Records
from groupwise.request.formula import Formula, Term
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


class Counts(ResponseFamily):
    """Events in an exposure, or successes in a number of trials."""

    own_options = ("dispersion",)
    assumes = Assumption.SPHERICITY

    @classmethod
    def needs(cls, options: Options) -> Needs:
        return "rows" if options.dispersion == "clumped" else "cells"

    @classmethod
    def method_for(cls, covariance: type[Covariance]) -> type[QuasiLikelihood | PseudoLikelihood]:
        return QuasiLikelihood if covariance.is_independent else PseudoLikelihood

    @classmethod
    def require_forms(cls, formula: Formula, title: str) -> None:
        """Refuse nothing, as this family honours every form."""

    @classmethod
    def fixed_part(cls, design: Design, covariance: Covariance) -> FixedPart:
        """Return the fixed part, also of a design with no residual, which deviances can test.

        Least squares refuses such a design. Doubling every cell's count leaves it a residual, and
        changes no hypothesis and no mean.
        """
        layout = design.layout
        if layout.size < layout.total or not covariance.is_independent:
            return FixedPart(design)
        doubled = layout.derived(Layout, "doubled", lambda: Layout(layout.factors, 2 * layout.n))
        return FixedPart(Design.of(design.formula, doubled))

    @cached_property
    def estimator(self) -> CountEstimator:
        return self.method_for(type(self.model.covariance))(self.model)

    @property
    def counts(self) -> CountDiagnostics:
        return self.estimator

    @property
    def records(self) -> Records:
        return self.estimator.records

    @property
    def scale(self) -> Scale:
        response, link = self.sample.response, self.estimator.link
        name = f"{response.column} (%)" if link.in_per_cents else response.label
        return Scale(f"mean {name}", f"Means of {name}", "", link)

    @property
    def notes(self) -> list[Note]:
        fitted = self.estimator
        return [
            *fitted.notes,
            *notes.of_dispersion(fitted),
            *notes.of_separation(fitted),
            *fitted.notes_on_accuracy,
        ]

    def require_comparable(self, factor: Term, procedure: Procedure | None) -> None:
        if procedure is not None and procedure.variance != "error":
            raise NotApplicableError(
                f"{procedure.title} cannot take a response in {self.sample.response.form}(). Use "
                "test 'tukey'; for a dispersion in each group, also set 'variances' to the "
                "treatment."
            )

    def estimated_means(self, marginals: Marginals) -> Iterator[Family]:
        layout = self.model.design.layout  # that of `marginals` may count each row twice
        n = layout.partition(marginals.within + marginals.factor).sum(layout.n)
        for each in super().estimated_means(marginals):
            family = replace(each, estimates=replace(each.estimates, n=n[each.groups]))
            estimates = separated_means.under_separation(self.estimator, marginals, family)
            yield replace(family, estimates=estimates)

    def completed(self, means: Means) -> Means:
        """Return the means with the notes on separation, and the overall rate as grand mean."""
        fitted = self.estimator
        left_out = separated_means.separated_terms(fitted, means.within + means.factor)
        added = list(notes.of_means(fitted, means, left_out, self.uneven_interactions))
        try:
            families = separated_means.with_understated(fitted, means.families)
            means = replace(means, families=families)
            added += notes.of_understated(fitted, means)
        except TooLargeError:
            added.append(notes.of_too_many_near_separation(fitted, means.factor))
        rate = fitted.tallies.total.sum() / fitted.tallies.size.sum()
        return replace(means, grand_mean=float(rate), notes=means.notes + added)

    def lines_in_units(self, lines: Chart) -> Chart:
        return with_curves(lines, self.estimator.link, self.sample.response)

    @property
    def uneven_interactions(self) -> list[Term]:
        fitted = self.estimator
        if not fitted.separation.exists:
            return []
        terms = filter(self.model.design.is_interaction, fitted.fixed.factors.design.terms)
        return [term for term in terms if fitted.separated_sides(term).any()]

    @property
    def adjusted_cells(self) -> Cells:
        """Pearson's residuals, which vary alike in all cells, with any random effects put back.

        Those effects are in the units of a typical row's residual.
        """
        fitted, interior = self.estimator, self.estimator.interior
        cell = fitted.records.cell[fitted.separation.interior]
        mean, ss = pearson_cells(interior, fitted.eta, cell, self.model.design.layout.n)
        if fitted.random_part.any():
            unit = np.sqrt(interior.weight(fitted.eta).sum() / interior.rows.sum())
            mean = mean + unit * fitted.random_part
        return replace(self.cells, mean=mean[:, None], ss=ss[:, None], origin=np.zeros(1))

    @property
    def strata(self) -> list[Stratum]:
        return [Stratum((), self.model.design.treatment_terms, self.estimator.residuals)]
