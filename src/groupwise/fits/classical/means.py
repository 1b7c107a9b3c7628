"""The classical analysis of variance, by least squares."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

from groupwise.data.cells import Cells
from groupwise.data.sample import Sample, cells_of
from groupwise.findings import Note
from groupwise.findings.tables import Table
from groupwise.fits.base import Means, Method
from groupwise.fits.classical.mean_squares import MeanSquareFit, f_table, type_in_words
from groupwise.fits.classical.welch import unpooled_means
from groupwise.fits.design_notes import of_recovery
from groupwise.fits.error_notes import of_unequal_spread
from groupwise.request.formula import Term
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


class MeanFit(MeanSquareFit):
    """The analysis of variance of the values. `others` are more responses on the same layout."""

    title = "Analysis by means"

    def __init__(self, sample: Sample, options: Options, others: Sequence[Sample] = ()) -> None:
        super().__init__(sample, options)
        self._samples = [sample, *others]

    @classmethod
    def of_several(cls, samples: Sequence[Sample], options: Options) -> Self | None:
        first, *others = samples
        return cls(first, options, others)

    @cached_property
    def cells(self) -> Cells:
        return cells_of(self._samples)

    @property
    def _responses(self) -> list[str]:
        return [sample.response.label for sample in self._samples]

    @cached_property
    def _tests_by_row(self) -> Table:
        caption = f"Analysis of variance, {type_in_words(self.options.ss_type)}"
        return f_table(caption, self.variation)

    @cached_property
    def notes(self) -> list[Note]:
        notes = self._model_notes + of_recovery(self.design)
        if len(self._samples) > 1:  # one response alone is weighed by `checks`
            notes += of_unequal_spread(self.design, self.cells, self._responses)
        return notes

    @property
    def methods(self) -> list[Method]:
        words = f"analysis of variance with {type_in_words(self.options.ss_type)}"
        return [Method(words), *self._methods_of_errors]

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        if procedure and procedure.variance == "groups":
            return unpooled_means(self.design, self.cells, factor, [])
        return super().means(factor, within)
