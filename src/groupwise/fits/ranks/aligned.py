"""The aligned rank transform (ART): each treatment term is tested on ranks of its own."""

from functools import cached_property

import numpy as np

from groupwise.errors import quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import doubt
from groupwise.findings.tables import Table
from groupwise.fits import design_notes, error_notes
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.classical.mean_squares import f_table
from groupwise.fits.ranks import notes as rank_notes
from groupwise.model.linear.diagnostics import Residuals
from groupwise.model.linear.variation import Variation, by_means
from groupwise.model.ranks.aligned import art_cells, misaligned_terms
from groupwise.request.formula import RESIDUAL, term_name

_BY_MEANS = Change(options={"method": "mean"})
#: A response is taken for scores or small counts, whose ties mislead ART, if it has at most this
#: many distinct values and the commonest has this share. Both are judgements.
_FEW_VALUES, _COMMON = 12, 0.2
#: With fewer error df, F on aligned ranks is called rough. It is a rule of thumb.
_ENOUGH_DF = 30


class AlignedRankFit(Fit):
    """For each term, the F test on the ranks of the residuals plus that term's effect.

    Wobbrock and others (2011), Proceedings of CHI, 143-146.
    """

    title = "Aligned rank transform"
    basis = "rank"
    needs = "rows"
    assumes = Assumption.SPHERICITY
    in_words = "by aligned ranks"

    @cached_property
    def _variation(self) -> Variation:
        """The analysis of variance of the aligned ranks, with a column for each treatment term."""
        cells = art_cells(self.sample, self.design)
        return by_means(self.design, cells, self.options.ss_type, self.options.restricted)

    @cached_property
    def tests(self) -> Table:
        design = self.design
        rows = [
            column * len(design.names) + design.terms.index(term)
            for column, term in enumerate(design.treatment_terms)
        ]
        whole = f_table("Aligned rank transform (ART)", self._variation)
        table = whole.take(np.array([*rows, design.residual_row]))
        # Each term has its own residual, so that row gives only the df.
        blank = table["term"] == RESIDUAL
        return table.with_columns(**{n: np.where(blank, np.nan, table[n]) for n in ("ss", "ms")})

    @cached_property
    def notes(self) -> list[Note]:
        design = self.design
        return [
            *design_notes.of_design(design, self.options),
            *rank_notes.of_few_ranks(design, _ENOUGH_DF),
            *error_notes.of_tests(self._variation, [self.sample.response.label]),
            *self._doubts(),
        ]

    def _doubts(self) -> list[Note]:
        """Doubt the tests if there is skew, many ties, imbalance or an omitted interaction."""
        design, notes = self.design, []
        residuals = Residuals(self.sample, design)
        if residuals.strongly_skewed:
            message = (
                f"The residuals are strongly skewed (skewness {residuals.skewness:.1f}), and then "
                "ART rejects too often: up to 74% false findings at a nominal 5%."
            )
            notes.append(doubt("art-skewed", message, (), Change(options={"method": "rank"})))
        tie_sizes = np.unique(self.sample.measured(), return_counts=True)[1]
        if tie_sizes.size <= _FEW_VALUES and tie_sizes.max() >= _COMMON * tie_sizes.sum():
            message = (
                f"The response takes only {tie_sizes.size} values. Aligning breaks their ties in "
                "the same way throughout a cell, and then ART rejects too often."
            )
            changes = [Change(options={"method": method}) for method in ("bdm", "rank")]
            notes.append(doubt("art-ties", message, (), *changes))
        misaligned = [term_name(term) for term in misaligned_terms(self.sample, design)]
        if misaligned:
            message = (
                f"The test of {quoted(misaligned)} is unsafe: ART aligns by observed means, and in "
                "these unbalanced data other effects leak into them and can pass for a finding."
            )
            notes.append(doubt("art-unbalanced", message, misaligned, _BY_MEANS))
        treatments = set(design.treatment_factors)
        if not any(treatments <= design.nesting.closure(term) for term in design.terms):
            message = (
                "Aligning removes the interactions that the formula leaves out, so the error is "
                "understated and p-values run small. ART needs every interaction of the treatments."
            )
            notes.append(doubt("art-incomplete", message, (), _BY_MEANS))
        return notes
