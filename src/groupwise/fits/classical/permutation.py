"""The analysis by means, with p-values from permutation in place of the F distribution."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise.data.sample import Sample
from groupwise.distributions._shuffles import DRAWS
from groupwise.errors import NotApplicableError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.findings.tables import Table
from groupwise.fits.classical.means import MeanFit
from groupwise.fits.error_notes import sampled
from groupwise.model.linear.permutation import PermutationTest
from groupwise.request.formula import Formula, term_name
from groupwise.request.options import Options


class PermutationFit(MeanFit):
    """The usual F statistics, with p from permuting the residuals of the model without the term.

    Freedman and Lane (1983); see `PermutationTest`.
    """

    needs = "rows"
    own_options = ("p_method=permutation",)

    @classmethod
    def serves(cls, formula: Formula, options: Options) -> bool:
        return options.p_method == "permutation"

    @classmethod
    def of_several(cls, samples: Sequence[Sample], options: Options) -> None:
        return None

    @cached_property
    def _permuted(self) -> dict[int, PermutationTest]:
        """The permutation test of each term that has an F, by its row in the design."""
        design = self.design
        if design.random_terms:
            raise NotApplicableError(
                f"With the random term {quoted(map(term_name, design.random_terms))}, the rows are "
                "not exchangeable and cannot be permuted. Leave out 'p_method'."
            )
        return {
            row: PermutationTest(self.sample, design, term, self.options.ss_type)
            for row, term in enumerate(design.terms)
            if not np.isnan(self.variation.f[row].item())
        }

    @cached_property
    def _tests_by_row(self) -> Table:
        p = np.full(len(self.design.names), np.nan)
        for row, test in self._permuted.items():
            p[row] = test.p_value(self.options.seed)
        table = super()._tests_by_row
        return replace(table.with_columns(p=p), caption=f"{table.caption}, p by permutation")

    @cached_property
    def notes(self) -> list[Note]:
        notes, tests = (
            list(map(_without_permutation_in_remedies, super().notes)),
            self._permuted.values(),
        )
        for test in tests:
            if test.arrangements is not None:
                notes += _exact_notes(test, test.arrangements, self.options.alpha)
        drawn = [test for test in tests if test.arrangements is None]
        if drawn:
            what = "random permutations"
            if not self.design.is_one_way:
                names = [term_name(test.term) for test in drawn]
                what += f" for {quoted(names)}, of the residuals without that term (Freedman-Lane)"
            if any(test.blocks for test in drawn):
                what += ", within blocks for a treatment"
            notes.append(sampled(DRAWS, what, self.options.seed))
        return notes


def _exact_notes(test: PermutationTest, count: int, alpha: float) -> list[Note]:
    """Say that all `count` arrangements were counted, and warn if p cannot reach alpha."""
    name, where = term_name(test.term), " within blocks" if test.blocks else ""
    message = f"The p-value of {name!r} is exact: all {count:,} arrangements{where} were counted."
    notes = [info("exact-permutation", message, [name])]
    if test.smallest_p >= alpha:
        message = (
            f"With so few values, a permutation test of {name!r} cannot reach {alpha:g}, however "
            "far apart the groups lie."
        )
        notes.append(caution("too-few-to-permute", message, [name]))
    return notes


def _without_permutation_in_remedies(note: Note) -> Note:
    """Return the note with 'p_method' reset in each change of method, as only means permute."""
    plain = {"p_method": Options.p_method}
    changes = (
        replace(change, options={**change.options, **plain})
        if "method" in change.options
        else change
        for change in note._changes
    )
    return replace(note, _changes=tuple(changes))
