"""All that the report decides, before any of it is worded: the fit, its checks, and its notes."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.analyses.compare import check_options
from groupwise.analyses.questions import claims_of_report
from groupwise.analyses.report.comparisons import Comparisons, comparisons_of
from groupwise.checks.checked import Checked
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError, TooLargeError
from groupwise.findings import Note
from groupwise.findings.notes import gravest_first, info
from groupwise.fits.base import Fit
from groupwise.fits.choice import RANKS_BY_TERM, leading_fit
from groupwise.fits.ranks.by_term import trusted_test
from groupwise.request.formula import term_name
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES


@dataclass(frozen=True)
class Judgement:
    """The leading fit, its checks and its comparisons, and which fit gives the answer."""

    sample: Sample
    options: Options

    def __post_init__(self) -> None:
        check_options(PROCEDURES[self.options.test], self.options)

    @cached_property
    def lead(self) -> Fit:
        """The fit that was asked for, or ranks if there are non-detects.

        The report has its tables.
        """
        fit = leading_fit(self.sample, self.options)
        fit.tests  # noqa: B018 (what it refuses is the first thing to report)
        return fit

    @cached_property
    def checked(self) -> Checked:
        """The checks of the leading fit."""
        return Checked(claims_of_report(self.lead))

    @property
    def rows(self) -> Sample:
        """The sample that single values come from: all of the data, or a random subset of rows."""
        return self.checked.fit.sample

    @cached_property
    def compared(self) -> Comparisons:
        """The comparisons by the leading fit."""
        return comparisons_of(self.lead)

    @cached_property
    def _sensitivity(self) -> Comparisons | None:
        """The comparisons by ranks, if a check fails the leading fit and ranks overturn it."""
        doubt = self.checked.superseding
        other = doubt.overturning if doubt else None
        # A transformation was picked by looking at these data, so it is left as a remedy.
        if other is None or other.fit is None or other.fit.basis != "rank":
            return None
        if self.options.margin is not None:
            return None  # ranks cannot say whether means lie within it
        found = (
            name for name in self.lead.terms_of_interest if self.lead.p[name] < self.options.alpha
        )
        if any(np.isnan(other.p.get(name, np.nan)) for name in found):
            return None  # ranks cannot answer for a term that they do not test
        ranks = copy(other.fit)
        ranks.p = {**ranks.p, **other.p}  # with any correction for repeated measures
        try:
            return comparisons_of(ranks)
        except (NotApplicableError, TooLargeError):  # the test that was named cannot run on ranks
            return None

    @property
    def superseded(self) -> bool:
        """Whether the leading fit is plainly invalid here, so that ranks give the answer."""
        return self._sensitivity is not None

    @property
    def answering(self) -> Comparisons:
        """The comparisons, and so the fit, that the answer is drawn from."""
        return self._sensitivity or self.compared

    @cached_property
    def two_group_test(self) -> str:
        """The usual name of the answering test, if it is of two groups or of pairs; else ""."""
        fit = self.answering.fit
        formula, layout = fit.sample.formula, fit.sample.layout
        is_simple = formula.is_plain and not (
            fit.design.random_terms or fit.sample.response.is_counted
        )
        if not is_simple or len(formula.treatments) != 1 or layout.count(formula.treatments) != 2:
            return ""
        if formula.blocks and (layout.n.max() > 1 or len(formula.block_terms) > 1):
            return ""
        if fit.method == RANKS_BY_TERM:
            name = trusted_test(fit, term_name(formula.treatments), heed_doubts=False).name
            return f"{name} test" if name and "Wilcoxon" in name else ""
        if fit.method == "welch":
            return "Welch's t test"
        if fit.method != "mean":
            return ""
        return "paired t test" if formula.blocks else "Student's t test"

    @cached_property
    def notes_on_tests(self) -> list[Note]:
        """The notes on the data, the leading fit and its checks, but not on the comparisons."""
        notes = [*self.sample.notes, *self.lead.notes, *self.checked.notes]
        if self.sample.censoring is not None and self.options.method != self.lead.basis:
            message = "The data have non-detects, so ranks lead, and means and ranges are left out."
            notes.append(info("method-substituted", message))
        return notes

    @cached_property
    def notes(self) -> list[Note]:
        """All notes on the tests and on the answering comparisons, the gravest first."""
        notes = self.notes_on_tests + self.answering.notes
        if self.two_group_test.startswith("Wilcoxon"):  # its p does not come from F or t on ranks
            notes = [note for note in notes if note.code != "small-sample"]
        return gravest_first(notes)
