"""What the fits of count() and proportion() share: the model, its scale and its residuals."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.links import LOG, LOGIT, Link
from groupwise.comparisons.separation import hidden_levels
from groupwise.data.cells import Cells
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.tables import Table
from groupwise.fits.base import Assumption, Means, Scale
from groupwise.fits.model_based import count_notes
from groupwise.fits.model_based.adjusted import AdjustedFit
from groupwise.fits.model_based.count_charts import with_curves
from groupwise.fits.model_based.count_edges import beside_edge, terms_at_edge, understated_pairs
from groupwise.model.estimates import Estimates
from groupwise.model.glm.deviances import Deviances
from groupwise.model.glm.edge import Edge
from groupwise.model.glm.glm import Glm
from groupwise.model.glm.residuals import CountResiduals, leverages, pearson_cells
from groupwise.model.glm.tallies import Tallies
from groupwise.model.linear.marginal import Family, Marginals
from groupwise.model.linear.residual_strata import Stratum
from groupwise.model.mixed.matrices import Matrix
from groupwise.model.mixed.records import Records
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import Formula, Term
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


class CountedFit(AdjustedFit):
    def __init__(self, sample: Sample, options: Options) -> None:
        super().__init__(sample, options)
        self.assumes = Assumption.SPHERICITY

    @classmethod
    def require_forms(cls, formula: Formula) -> None:
        """It honours them all."""

    @property
    @abstractmethod
    def dispersion(self) -> float: ...

    @property
    @abstractmethod
    def estimates_dispersion(self) -> bool:
        """If not, it is taken to be 1."""

    @property
    @abstractmethod
    def eta(self) -> Array:
        """The linear predictor of each record in the interior."""

    @abstractmethod
    def _glm_of(self, x: Matrix) -> Glm:
        """With these fixed columns. A rise in its deviance, over `dispersion`, is a chi-square."""

    @abstractmethod
    def estimates_of(self, rows: Array, **labels: Any) -> Estimates:
        """These combinations of the coefficients, none of which the edge hides."""

    @cached_property
    def records(self) -> Records:
        """They give the model its columns, and `tallies` hold their response."""
        sample = self.sample
        return Records.of_rows(sample) if sample.formula.covariates else super().records

    @cached_property
    def tallies(self) -> Tallies:
        sample = self.sample
        return Tallies.of_rows(sample) if sample.formula.covariates else Tallies.of_cells(sample)

    @cached_property
    def glm(self) -> Glm:
        """Of the fixed terms alone."""
        self.fixed.require_slopes(self.records)
        return Glm(self.fixed.columns(self.records), self.tallies)

    @cached_property
    def edge(self) -> Edge:
        return Edge.of(self.glm)

    @cached_property
    def _inner_x(self) -> Matrix:
        return self.glm.x[self.edge.interior][:, self.edge.kept]

    @cached_property
    def deviances(self) -> Deviances:
        return Deviances(
            self.fixed, self.records, self.edge, self._glm_of(self.glm.x), self._glm_of
        )

    @property
    def link(self) -> Link:
        return LOGIT if self.sample.response.form == "proportion" else LOG

    @property
    def scale(self) -> Scale:
        response = self.sample.response
        if self.link.in_per_cents:
            name = f"{response.column} (%)"
            return Scale(f"mean {name}", f"Means of {name}", "", self.link)
        return Scale(f"mean {response.label}", f"Means of {response.label}", "", self.link)

    @property
    def edge_lowers_dispersion(self) -> bool:
        return False

    def edge_sides(self, term: Term) -> Array:
        """For each level of a term: -1 if it is fitted as none, 1 as all, and otherwise 0."""
        return self.edge.side_of_groups(self.design.layout.partition(term).index[self.records.cell])

    @cached_property
    def uneven_interactions(self) -> list[Term]:
        terms = filter(self.design.is_interaction, self.fixed.factors.design.terms)
        return [term for term in terms if self.edge.exists and self.edge_sides(term).any()]

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        means = super().means(factor, within, procedure)
        marginals = self.fixed.factors.marginals(factor, within)
        understated = [p for own in means.families for p in understated_pairs(self, marginals, own)]
        notes = [
            *means.notes,
            *count_notes.of_means(self, means, terms_at_edge(self, within + factor)),
            *count_notes.of_near_edge(self, factor, understated),
        ]
        rate = self.tallies.total.sum() / self.tallies.size.sum()
        return replace(means, grand_mean=float(rate), notes=notes)

    def _undefined(self, procedure: Procedure) -> NotApplicableError:
        return NotApplicableError(
            f"{procedure.title} cannot take a response in {self.sample.response.form}(). Use test "
            "'tukey'; for a dispersion in each group, also set 'variances' to the treatment."
        )

    def _estimates(self, weights: Array, **labels: Any) -> Estimates:
        return self.estimates_of(self.fixed.mean_rows(weights), **labels | {"origin": 0.0})

    def _families(self, marginals: Marginals) -> Iterator[Family]:
        layout = self.design.layout  # that of `marginals` may count each row twice
        n = layout.partition(marginals.within + marginals.factor).sum(layout.n)
        for each in super()._families(marginals):
            family = replace(each, estimates=replace(each.estimates, n=n[each.groups]))
            if self.edge.exists:
                family = replace(family, estimates=beside_edge(self, marginals, family))
            yield family

    def _unless_hidden(self, rows: Array, precision: Precision) -> Precision:
        return Precision(np.where(self.edge.hides(rows), np.nan, precision.variance), precision.df)

    def _slopes(self, name: str, covariate: str, factors: Term) -> Table:
        table = super()._slopes(name, covariate, factors)
        caption = table.caption.replace("Slopes", f"Slopes on the {self.link.words} scale")
        estimate = np.where(np.isnan(table["se"]), np.nan, table["estimate"])
        return replace(table.with_columns(estimate=estimate), caption=caption)

    def lines(self, covariate: str) -> tuple[Array, Array]:
        means, slopes = super().lines(covariate)
        (family,) = self._families(self.fixed.factors.marginals(self.design.treatment_factors))
        return np.where(hidden_levels(family.estimates), np.nan, means), slopes

    @property
    def charts(self) -> dict[str, Chart]:
        charts = super().charts
        if "slopes" in charts:
            charts["slopes"] = with_curves(charts["slopes"], self.link, self.sample.response)
        return charts

    @cached_property
    def events_per_treatment(self) -> float:
        """For proportions, of the rarer outcome. NaN if there are no treatments."""
        design, events = self.design, self.tallies.total.sum()
        if self.tallies.bounded:
            events = min(events, self.tallies.size.sum() - events)
        return float(events / max(map(design.layout.count, design.treatment_terms), default=np.nan))

    @cached_property
    def notes_on_accuracy(self) -> list[Note]:
        return [*count_notes.of_assumed_dispersion(self), *count_notes.of_few_events(self)]

    @property
    def _shared_notes(self) -> list[Note]:
        changed = []
        if self.edge.exists and self.options.ss_type == 3:
            changed = [e.name for e in self.fixed.effects if self.deviances.averages_edge(e)]
        return [
            *count_notes.of_dispersion(self),
            *count_notes.of_edge(self, changed),
            *self.notes_on_accuracy,
        ]

    @property
    def adjusted_cells(self) -> Cells:
        """Pearson's residuals, which vary alike in all cells."""
        inside, n = self.edge.interior, self.design.layout.n
        mean, ss = pearson_cells(self.tallies.only(inside), self.eta, self.records.cell[inside], n)
        return replace(self.cells, mean=mean[:, None], ss=ss[:, None], origin=np.zeros(1))

    def _taken_by_random_terms(self, weight: Array) -> Array:
        """For records of the interior with these weights, their leverage on random effects."""
        return np.zeros(weight.size)

    @cached_property
    def residuals(self) -> CountResiduals:
        inside, sample = self.edge.interior, self.sample
        weight = self.tallies.only(inside).weight(self.eta)
        free = (1 - leverages(self._inner_x, weight)) * (1 - self._taken_by_random_terms(weight))
        eta, leverage = np.where(self.edge.side > 0, np.inf, -np.inf), np.ones(self.edge.side.size)
        eta[inside], leverage[inside] = self.eta, 1 - free
        if not sample.formula.covariates:  # from cells to rows
            cell, sizes = sample.rows.cell.index, Tallies.of_rows(sample).size
            shared = leverage[cell] * sizes / self.tallies.size[cell]
            eta, leverage = eta[cell], np.where(self.edge.side[cell], 1, shared)
        return CountResiduals(sample, self.design, eta, leverage)

    @cached_property
    def strata(self) -> list[Stratum]:
        return [Stratum((), self.design.treatment_terms, self.residuals)]
