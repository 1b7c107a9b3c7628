"""Counts and proportions with random terms, or with a dispersion for each group."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.errors import NotApplicableError, NotConvergedError, TooLargeError, quoted
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.notes import doubt, info
from groupwise.findings.tables import Table
from groupwise.fits import design_notes
from groupwise.fits.base import Error, Method
from groupwise.fits.model_based import reml_notes, reml_tables
from groupwise.fits.model_based.charts import predictions_chart
from groupwise.fits.model_based.counts.estimator import CountEstimator
from groupwise.model.estimates import Estimates
from groupwise.model.glm.glm import Glm
from groupwise.model.glm.pseudo import Pseudo, mean_dispersion, pseudo_likelihood
from groupwise.model.mixed.fixed import Effect
from groupwise.model.mixed.matrices import Matrix, beside, independent, one_in_each_row
from groupwise.model.mixed.model import MixedModel, Structure
from groupwise.model.mixed.small_sample import AS_INFINITE, UNTESTED, FTest, Inference
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import Term, term_name

_SOURCE = "Wolfinger and O'Connell (1993), J. Statist. Comput. Simul. 48, 233-243"


class PseudoLikelihood(CountEstimator):
    """REML on a linearised response, repeated until it rests; `model.glm.pseudo` iterates.

    Separated rows say nothing of any variance, so REML sees only the interior.
    """

    title = "Mixed model by pseudo-likelihood"
    in_words = "by pseudo-likelihood"

    @property
    def methods(self) -> list[Method]:
        words = self._model_in_words
        if self.design.random_terms:
            words += " and normal random effects"
        if term := self.model.covariance.variance_term:
            words += f", with a dispersion for each {term_name(term)}"
        return [
            Method(f"{words}, by restricted pseudo-likelihood", _SOURCE),
            *self._methods_of_clumping,
            reml_tables.DF_METHODS[self.options.df_method],
        ]

    @property
    def estimates_dispersion(self) -> bool:
        return not self.model.sample.count_cells.binary

    @cached_property
    def _interior_cell(self) -> Array:
        return np.asarray(self.records.cell[self.separation.interior])

    @cached_property
    def _structure(self) -> Structure:
        """The covariance's sources of variance, as far as the interior can tell them apart."""
        whole = self.model.covariance.structure
        if self.model.covariance.variance_term and not self.estimates_dispersion:
            raise NotApplicableError(
                "Answers of yes and no have no dispersion. Leave out 'variances'."
            )
        if not self.separation.exists:
            return whole
        cell = self._interior_cell
        n = np.bincount(cell, self.tallies.rows[self.separation.interior], whole.n.size)
        if n.sum() <= self.separation.kept.size:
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
        given = None if self.estimates_dispersion else 1.0
        interior, cell = self.tallies.only(self.separation.interior), self._interior_cell
        return pseudo_likelihood(x, interior, cell, self._structure, given, self._is_clumped)

    @cached_property
    def _pseudo(self) -> Pseudo:
        return self._pseudo_of(self._interior_x)

    @property
    def _fitted(self) -> MixedModel:
        return self._pseudo.model

    @property
    def eta(self) -> Array:
        return self._pseudo.eta

    @property
    def random_part(self) -> Array:
        return self._fitted.random_part

    @property
    def _dispersions(self) -> Array:
        return self._fitted.variances[len(self._structure.random) :]

    @property
    def dispersion(self) -> float:
        """The dispersion; or, if each group has its own, their mean."""
        return mean_dispersion(self._fitted)

    @property
    def clumping(self) -> float:
        return self._pseudo.clumping

    @cached_property
    def _inference(self) -> Inference:
        """The inference of the interior, with zeros for the coefficients that are infinite."""
        found, widened = self._fitted.inference(self.options.df_method), self.separation.widened
        return replace(
            found,
            coefficients=widened(found.coefficients),
            plain=widened(found.plain),
            covariance=widened(found.covariance),
            derivatives=np.array([widened(each) for each in found.derivatives]),
        )

    def _glm_of(self, x: Matrix) -> Glm:
        """Return the model with the variances v held: a random effect u adds phi u^2 / v."""
        cell, structure = self.records.cell, self._structure
        columns, penalties = [x], [np.zeros(x.shape[1])]
        for term, variance in zip(structure.random.values(), self._fitted.variances, strict=False):
            if variance > 0:
                columns.append(one_in_each_row(term.index[cell], np.ones(cell.size), term.count))
                penalties.append(np.full(term.count, self.dispersion / variance))
        penalty = np.concatenate(penalties)
        limits.SEPARATED_EQUATIONS.check(
            penalty.size, "Testing a level that is all 0, or all 100%,"
        )
        weights = self.dispersion / self._dispersions[structure.groups.index[cell]]
        tallies = self._clumped.weighted(np.where(self.separation.side, 1, weights))
        return Glm(beside(columns), tallies, penalty)

    @cached_property
    def _f_tests(self) -> dict[str, FTest]:
        try:
            return {effect.name: self._test(effect) for effect in self.fixed.effects}
        except np.linalg.LinAlgError:  # a variance has run away to zero or infinity
            raise NotConvergedError(
                "The pseudo-likelihood breaks down: there are too few events for so many "
                "variances. Leave out 'variances', or make blocks fixed, as in '| block'."
            ) from None

    def _test(self, effect: Effect) -> FTest:
        """Return Wald's F for an effect; or, if it is separated, the F of its deviance."""
        rows = self.fixed.hypothesis(effect)
        if not len(rows):
            return UNTESTED
        if not self.separation.hides(rows).any():
            test = self._inference.test(rows)
            is_known = not self.estimates_dispersion and test.error_df > AS_INFINITE
            return test._replace(error_df=np.inf) if is_known else test
        df, rise = self.deviances.rise(effect, 3)
        return FTest(df, rise / (df or np.nan) / self.dispersion, self._separated_df(rows))

    def _separated_df(self, rows: Array) -> float:
        """Return the denominator df for L b = 0 under separation.

        It is the median df of the contrasts in L that avoid the infinite coefficients. If there
        are none, L's finite part stands in, or else the finite coefficients themselves.
        """
        moved = (rows / self.separation.lengths) @ self.separation.directions
        left, sizes, _ = np.linalg.svd(moved)
        finite = left[:, np.count_nonzero(sizes > 1e-7 * sizes[0]) :].T @ rows
        if not len(finite):
            products = rows @ self._inference.plain @ rows.T
            finite = rows[independent(products, np.full(len(rows), products.max()))]
        if not len(finite):
            finite = np.eye(self.fixed.size)[self.separation.kept]
        return float(np.median(self._inference.of_rows(finite).df))

    @cached_property
    def tests(self) -> Table:
        return reml_tables.tests_table(self._f_tests, self.options.df_method)

    @property
    def p_of_random_factors(self) -> dict[str, float]:
        """NaN for each, as a pseudo-likelihood gives no sound test of a variance."""
        return {name: np.nan for name in self.design.terms_of_interest if name not in self._f_tests}

    @property
    def tables(self) -> dict[str, Table]:
        tables = {"components": self._components}
        if self._has_predictions:
            tables["predictions"] = self._predictions
        return tables | {"fit": self._fit_table}

    @property
    def _has_predictions(self) -> bool:
        return 0 < len(self._structure.random) == len(self.design.random_terms)

    @cached_property
    def _predictions(self) -> Table:
        return reml_tables.predictions_table(self.design, self._fitted, self.design.random_terms)

    @property
    def _components(self) -> Table:
        random, names = list(self._structure.random), self._structure.group_names
        levels = [name.partition(" in ")[2] or None for name in names]
        return Table.of(
            f"Variances on the {self.link.words} scale; the residual's is the dispersion",
            term=random + [name.partition(" in ")[0] for name in names],
            level=[*[None] * len(random), *levels],
            variance=self._fitted.variances,
            p=np.nan,
        )

    @property
    def charts(self) -> dict[str, Chart]:
        if not self._has_predictions:
            return {}
        label, alpha = f"the {self.link.words} scale", self.options.alpha
        return {"predictions": predictions_chart(lambda: self._predictions, label, alpha)}

    @property
    def notes(self) -> list[Note]:
        return [
            *self._notes_on_method(),
            *reml_notes.of_choice(self.design, replace(self.options, method="reml")),
            *design_notes.of_design(self.fixed.factors.design, self.options),
            *reml_notes.of_variances(self._fitted, self.options),
            *reml_notes.of_tests(self._f_tests),
        ]

    def _notes_on_method(self) -> Iterator[Note]:
        message = "The model is fitted by pseudo-likelihood: REML on a linearised response."
        if self.design.random_terms:
            message += " Means are those of a typical unit, whose random effects are zero."
        yield info("pseudo-likelihood", message)
        if not self._pseudo.converged:
            message = (
                "The pseudo-likelihood did not converge, so no number here can be relied on. There "
                "may be too few events for so many variances: add up the rows of each unit, or "
                "make large blocks fixed, as in '| block'."
            )
            yield doubt("not-converged", message)
        names = map(term_name, self.design.random_terms)
        if lost := [name for name in names if name not in self._structure.random]:
            message = (
                f"Without the rows that are all 0, or all 100%, the variance of {quoted(lost)} "
                "cannot be told from that of a smaller unit, and is counted with it."
            )
            yield info("term-is-residual", message)

    def error_of(self, term: Term) -> Error:
        return Error(df=self._f_tests[term_name(term)].error_df)

    @property
    def slopes(self) -> Array:
        return self._inference.coefficients[self.fixed.factors.size :]

    def _precision(self, rows: Array) -> Precision:
        return self._inference.of_rows(rows)

    def estimates_of(self, rows: Array, **labels: Any) -> Estimates:
        return self._inference.estimates(rows, **labels)

    def test_of_added(self, columns: Array) -> FTest | None:
        if self.separation.exists:
            return None
        x = beside([self._glm.x, columns])
        try:
            wider = self._pseudo_of(x)
        except (NotApplicableError, TooLargeError):
            return None
        inference = wider.model.inference(self.options.df_method)
        return inference.test(np.eye(x.shape[1])[self.fixed.size :]) if wider.converged else None

    def _leverage_on_random_terms(self, weight: Array) -> Array:
        """Return it roughly: as if each term were fitted alone, to what the others leave."""
        free = np.ones(weight.size)
        for term, v in zip(self._structure.random.values(), self._fitted.variances, strict=False):
            level = term.index[self._interior_cell]
            free *= 1 - v * weight / (self.dispersion + v * np.bincount(level, weight)[level])
        return 1 - free


def _same_groups(one: Partition, other: Array) -> bool:
    return bool(one.count == other.max() + 1 == Partition.by([one.index, other], other.size).count)
