"""The analysis of variance of ranks, taken within blocks if there are any."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise.data.cells import Cells
from groupwise.data.ranks import sorted_within
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import NotApplicableError
from groupwise.findings import Note
from groupwise.findings.tables import Table
from groupwise.fits.base import Assumption, Error, Means, Scale
from groupwise.fits.classical.mean_squares import MeanSquareFit, f_table, type_in_words
from groupwise.fits.classical.welch import TEST_COLUMNS, unpooled_means
from groupwise.fits.ranks import notes as rank_notes
from groupwise.model.design.structure import Design
from groupwise.model.linear.marginal import Family
from groupwise.model.ranks.rank_sums import RankSumTest
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.procedures import Procedure

#: With fewer error df, F and t on ranks are called rough. It is a rule of thumb.
_ENOUGH_DF = 20


class RankFit(MeanSquareFit):
    """The rank transform: the usual analysis of variance, applied to midranks.

    Conover and Iman (1981), Amer. Statist. 35, 124-129.
    """

    title = "Analysis by ranks"
    basis = "rank"
    needs = "ranks"
    assumes = Assumption.EQUAL_VARIANCES | Assumption.SPHERICITY
    in_words = "by ranks"

    @classmethod
    def require_forms(cls, formula: Formula) -> None:
        replace(formula, asks_for_reml=False).require_plain(cls.title)

    @cached_property
    def design(self) -> Design:
        return self.as_written.with_ranking_unit()

    @cached_property
    def cells(self) -> Cells:
        return self.sample.rank_cells(self.design.ranking_unit)

    @cached_property
    def _tests_by_row(self) -> Table:
        # Ranking within blocks has removed whatever differs between them.
        removed = [set(term) <= self.design.between_ranking_units for term in self.design.terms]
        caption = f"Analysis of variance of ranks, {type_in_words(self.options.ss_type)}"
        return f_table(caption, self.variation, np.array([*removed, False]))

    @cached_property
    def notes(self) -> list[Note]:
        return self._notes_on_ranks + rank_notes.of_few_ranks(self.design, _ENOUGH_DF)

    @cached_property
    def _notes_on_ranks(self) -> list[Note]:
        """The notes that hold also for procedures that use neither F nor t."""
        return [
            *self.sample.rank_notes(),
            *self._model_notes,
            *rank_notes.of_ranks(self.design, self._p_of_table, self.options.alpha),
        ]

    @property
    def scale(self) -> Scale:
        return Scale.of_ranks(self.sample.response.label, self.cells)

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        rank_notes.require_within_blocks(self.design, factor)
        if procedure is None or procedure.variance == "error":
            return super().means(factor, within)
        if procedure.variance == "groups":
            return unpooled_means(self.design, self.cells, factor, self.sample.rank_notes())
        return self._with_known_variance(factor, within, procedure)

    def _with_known_variance(self, factor: Term, within: Term, procedure: Procedure) -> Means:
        """Return mean ranks with their variance under the null hypothesis, on infinite df.

        That is the ranks' total variance within blocks, as in Dunn's and Nemenyi's tests. The
        overall test is then Kruskal and Wallis's or Friedman's.
        """
        design, layout = self.design, self.design.layout
        blocks, whole = design.ranking_unit, within + factor
        errors = self._errors_of_means
        if procedure.ranks_afresh and (blocks or layout.count(whole) < layout.size):
            raise _undefined(procedure, "blocks or further factors")
        if design.random_terms:
            raise _undefined(procedure, "random terms")
        tested = design.formula.term(set(whole) - set(blocks)) or whole
        test = RankSumTest(self.sample, tested, blocks, self.cells)
        overall = {
            "term": term_name(tested),
            "df": test.df,
            "test": "Xf" if blocks else "H",
            "statistic": test.statistic,
            "p": float(chi2_sf(test.statistic, test.df)),
        }
        variance = test.block_ss.sum() / (layout.total - test.block.count)
        known = replace(
            errors, ms=np.full(errors.ms.shape, variance), df=np.full(errors.df.shape, np.inf)
        )
        means = self._marginal_means(factor, within, known, self._notes_on_ranks)
        if procedure.ranks_afresh:
            means = replace(means, families=self._with_values(means))
        tests = Table.from_rows("", TEST_COLUMNS, [overall])
        return replace(means, tests=tests, error=Error(variance, np.inf))

    def _with_values(self, means: Means) -> list[Family]:
        """Return the families with each level's values, for procedures that rank them afresh."""
        groups = self.sample.row_groups(means.within + means.factor)
        values = np.split(sorted_within(self.sample.ordinal, groups), groups.starts[1:])
        return [
            replace(f, estimates=replace(f.estimates, values=[values[at] for at in f.groups]))
            for f in means.families
        ]


def _undefined(procedure: Procedure, obstacle: str) -> NotApplicableError:
    return NotApplicableError(
        f"{procedure.title} is not defined with {obstacle}. "
        "Use test 'conover', which takes its error from the design."
    )
