"""Counts and proportions with random terms, or a dispersion for each group: pseudo-likelihood."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition
from groupwise.errors import GroupwiseError, NotApplicableError
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.tables import Table
from groupwise.fits import design_notes
from groupwise.fits.base import Error, Method
from groupwise.fits.model_based import count_notes, reml_notes
from groupwise.fits.model_based.adjusted_charts import predictions_chart
from groupwise.fits.model_based.counted import CountedFit
from groupwise.fits.model_based.reml import RemlFit
from groupwise.model.estimates import Estimates
from groupwise.model.glm.glm import Glm
from groupwise.model.glm.pseudo import Pseudo, pseudo_likelihood
from groupwise.model.mixed.fixed import Effect
from groupwise.model.mixed.matrices import Matrix, beside, independent, one_in_each_row
from groupwise.model.mixed.model import MixedModel, Structure
from groupwise.model.mixed.small_sample import AS_INFINITE, FTest, Inference
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.options import Options


class MixedCountFit(CountedFit, RemlFit):
    """Rows at the edge say nothing of any variance, so REML sees only the others."""

    title = "Mixed model by pseudo-likelihood"
    in_words = "by pseudo-likelihood"

    @classmethod
    def serves(cls, formula: Formula, options: Options) -> bool:
        is_mixed = formula.error_terms or options.random or options.variances is not None
        is_counted = any(response.is_counted for response in formula.responses)
        return is_counted and bool(is_mixed or options.method == "reml")

    @property
    def methods(self) -> list[Method]:
        words = count_notes.model_in_words(self)
        if self.design.random_terms:
            words += " and normal random effects"
        if self.variance_term:
            words += f", with a dispersion for each {term_name(self.variance_term)}"
        source = "Wolfinger and O'Connell (1993), J. Statist. Comput. Simul. 48, 233-243"
        return [Method(f"{words}, by restricted pseudo-likelihood", source), *super().methods[1:]]

    @property
    def estimates_dispersion(self) -> bool:
        return not self.sample.count_cells.binary

    @cached_property
    def _inner_cell(self) -> Array:
        return np.asarray(self.records.cell[self.edge.interior])

    @cached_property
    def structure(self) -> Structure:
        whole = super().structure
        if self.variance_term and not self.estimates_dispersion:
            raise NotApplicableError(
                "Answers of yes and no have no dispersion. Leave out 'variances'."
            )
        if not self.edge.exists:
            return whole
        cell = self._inner_cell
        n = np.bincount(cell, self.tallies.rows[self.edge.interior], whole.n.size)
        if n.sum() <= self.edge.kept.size:
            raise NotApplicableError(
                "Too few rows are left to estimate a variance, as the others are in levels that "
                "are all 0, or all 100%. Make the random terms fixed, as in '| block'."
            )
        # Among the rows that are left, a term may be no different from a smaller unit.
        seen: list[Array] = []
        random = dict(whole.random)
        for name in sorted(random, key=lambda name: -random[name].count):
            own = Partition.by([random[name].index[cell]], cell.size)
            if own.count in (1, n.sum()) or any(_same_groups(own, other) for other in seen):
                del random[name]
            seen.append(own.index)
        used = np.unique(whole.groups.index[cell])
        group = np.minimum(np.searchsorted(used, whole.groups.index), used.size - 1)
        names = tuple(whole.group_names[at] for at in used)
        return Structure(n, random, Partition(group, used.size), names)

    def _pseudo_of(self, x: Matrix) -> Pseudo:
        tallies = self.tallies.only(self.edge.interior)
        given = None if self.estimates_dispersion else 1.0
        return pseudo_likelihood(x, tallies, self._inner_cell, self.structure, given)

    @cached_property
    def _pseudo(self) -> Pseudo:
        return self._pseudo_of(self._inner_x)

    @cached_property
    def model(self) -> MixedModel:
        return self._pseudo.model

    @property
    def eta(self) -> Array:
        return self._pseudo.eta

    @property
    def _dispersions(self) -> Array:
        return self.model.variances[len(self.structure.random) :]

    @property
    def dispersion(self) -> float:
        """If each group has its own, their mean."""
        rows = self.structure.groups.sum(self.structure.n)
        return float(np.average(self._dispersions, weights=rows))

    @cached_property
    def inference(self) -> Inference:
        found, widened = self.model.inference(self.options.df_method), self.edge.widened
        return replace(
            found,
            coefficients=widened(found.coefficients),
            plain=widened(found.plain),
            covariance=widened(found.covariance),
            derivatives=np.array([widened(each) for each in found.derivatives]),
        )

    def _glm_of(self, x: Matrix) -> Glm:
        """The variances stay as they are, and each random effect u adds phi u^2 / v."""
        cell, structure = self.records.cell, self.structure
        columns, penalties = [x], [np.zeros(x.shape[1])]
        for term, variance in zip(structure.random.values(), self.model.variances, strict=False):
            if variance > 0:
                columns.append(one_in_each_row(term.index[cell], np.ones(cell.size), term.count))
                penalties.append(np.full(term.count, self.dispersion / variance))
        penalty = np.concatenate(penalties)
        limits.EDGE_EQUATIONS.check(penalty.size, "Testing a level that is all 0, or all 100%,")
        weights = self.dispersion / self._dispersions[structure.groups.index[cell]]
        tallies = self.tallies.weighted(np.where(self.edge.side, 1, weights))
        return Glm(beside(columns), tallies, penalty)

    @cached_property
    def f_tests(self) -> dict[str, FTest]:
        try:
            return {effect.name: self._test(effect) for effect in self.fixed.effects}
        except np.linalg.LinAlgError:  # a variance has run away to zero or infinity
            raise NotApplicableError(
                "The pseudo-likelihood breaks down: there are too few events for so many "
                "variances. Leave out 'variances', or make blocks fixed, as in '| block'."
            ) from None

    def _test(self, effect: Effect) -> FTest:
        rows = self.fixed.hypothesis(effect)
        if not len(rows):
            return FTest(0, np.nan, np.nan)
        if not self.edge.hides(rows).any():
            test = self.inference.test(rows)
            is_known = not self.estimates_dispersion and test.error_df > AS_INFINITE
            return test._replace(error_df=np.inf) if is_known else test
        df, rise = self.deviances.rise(effect, 3)
        return FTest(df, rise / (df or np.nan) / self.dispersion, self._df_beside_edge(rows))

    def _df_beside_edge(self, rows: Array) -> float:
        """That of the part of a hypothesis that is finite; if none is, of the nearest that is."""
        moved = (rows / self.edge.lengths) @ self.edge.directions
        left, sizes, _ = np.linalg.svd(moved)
        finite = left[:, np.count_nonzero(sizes > 1e-7 * sizes[0]) :].T @ rows
        if not len(finite):
            products = rows @ self.inference.plain @ rows.T
            finite = rows[independent(products, np.full(len(rows), products.max()))]
        if not len(finite):
            finite = np.eye(self.fixed.size)[self.edge.kept]
        return float(np.median(self.inference.of_rows(finite).df))

    @property
    def tables(self) -> dict[str, Table]:
        tables = {"tests": self.tests, **self._slope_tables, "components": self._components}
        if self._has_predictions:
            tables["predictions"] = self._predictions
        return tables | {"fit": count_notes.fit_table(self)}

    @property
    def _has_predictions(self) -> bool:
        return 0 < len(self.structure.random) == len(self.design.random_terms)

    @cached_property
    def _components(self) -> Table:
        """A pseudo-likelihood gives no sound test of a variance."""
        random, names = list(self.structure.random), self.structure.group_names
        levels = [name.partition(" in ")[2] or None for name in names]
        return Table.of(
            f"Variances on the {self.link.words} scale; the residual's is the dispersion",
            term=random + [name.partition(" in ")[0] for name in names],
            level=[*[None] * len(random), *levels],
            variance=self.model.variances,
            p=np.nan,
        )

    @cached_property
    def p(self) -> dict[str, float]:
        return dict.fromkeys(self.design.terms_of_interest, np.nan) | self._p_of_table

    @property
    def charts(self) -> dict[str, Chart]:
        charts = super().charts
        charts.pop("predictions", None)
        if self._has_predictions:
            label, alpha = f"the {self.link.words} scale", self.options.alpha
            charts["predictions"] = predictions_chart(lambda: self._predictions, label, alpha)
        return charts

    @cached_property
    def notes(self) -> list[Note]:
        design, options = self.design, self.options
        lost = [n for n in map(term_name, design.random_terms) if n not in self.structure.random]
        return [
            *count_notes.of_pseudo_likelihood(self, self._pseudo.converged, lost),
            *reml_notes.of_choice(design, replace(options, method="reml")),
            *design_notes.of_design(self.fixed.factors.design, options),
            *reml_notes.of_variances(self.model, options),
            *reml_notes.of_tests(self.f_tests),
            *self._shared_notes,
        ]

    def error_of(self, term: Term) -> Error:
        return Error(df=self.f_tests[term_name(term)].error_df)

    @property
    def slope_values(self) -> Array:
        return self.inference.coefficients[self.fixed.factors.size :]

    def _slope_precision(self, rows: Array) -> Precision:
        return self._unless_hidden(self.fixed.widened(rows), super()._slope_precision(rows))

    def estimates_of(self, rows: Array, **labels: Any) -> Estimates:
        return self.inference.estimates(rows, **labels)

    def _test_of_added(self, columns: Array) -> FTest | None:
        if self.edge.exists:
            return None
        x = beside([self.glm.x, columns])
        try:
            wider = self._pseudo_of(x)
        except GroupwiseError:
            return None
        inference = wider.model.inference(self.options.df_method)
        return inference.test(np.eye(x.shape[1])[self.fixed.size :]) if wider.converged else None

    @property
    def adjusted_cells(self) -> Cells:
        """The random effects are put back, in the units of a typical row's residual."""
        cells, inner = super().adjusted_cells, self.tallies.only(self.edge.interior)
        unit = np.sqrt(inner.weight(self.eta).sum() / inner.rows.sum())
        return replace(cells, mean=cells.mean + unit * self.model.random_part[:, None])

    def _taken_by_random_terms(self, weight: Array) -> Array:
        """Roughly: as if each term were fitted alone, to what the others leave."""
        free = np.ones(weight.size)
        for term, v in zip(self.structure.random.values(), self.model.variances, strict=False):
            level = term.index[self._inner_cell]
            free *= 1 - v * weight / (self.dispersion + v * np.bincount(level, weight)[level])
        return 1 - free


def _same_groups(one: Partition, other: Array) -> bool:
    return bool(one.count == other.max() + 1 == Partition.by([one.index, other], other.size).count)
