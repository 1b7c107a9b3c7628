"""The verdict: each term tested by means, by ranks and by ranges, side by side.

A basis that is invalid for these data is left out, with a reason.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from groupwise.analyses.report.judgement import Judgement
from groupwise.errors import GroupwiseError, capitalised, first_sentence, quoted
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.findings.tables import Table
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.choice import fit_beside
from groupwise.fits.ranks.by_term import TermTest, trusted_test
from groupwise.request.formula import RESIDUAL
from groupwise.request.procedures import BASIS_WORDS


@dataclass(frozen=True)
class Verdict:
    """The test of each term on each basis, and the table that shows whether they agree."""

    #: By basis ("mean", "rank" or "range"), then by the term's name.
    tests: dict[str, dict[str, TermTest]]
    #: The fits that gave some test, by basis.
    fits: dict[str, Fit]
    table: Table
    notes: list[Note]


def verdict_of(judgement: Judgement) -> Verdict:
    """Test each term on every basis that applies, and say whether they agree at alpha."""
    lead, alpha = judgement.lead, judgement.options.alpha
    answering = judgement.answering.fit.basis
    in_formula = {*lead.terms_of_interest, *lead.sample.formula.term_names}
    names = [name for name in lead.tests["term"] if name != RESIDUAL and name in in_formula]
    # REML tests a random term apart from the table of the fixed ones.
    names += [name for name in lead.terms_of_interest if name in lead.p and name not in names]
    bases = {basis: _Basis(judgement, basis) for basis in BASIS_WORDS}
    tests = {basis: {name: tester.test(name) for name in names} for basis, tester in bases.items()}
    p = {basis: np.array([t.p for t in by_term.values()]) for basis, by_term in tests.items()}
    thinned = judgement.rows is not judgement.sample
    applied = sum(
        np.array(
            [not (np.isnan(test.p) or (thinned and test.powerless)) for test in by_term.values()]
        )
        for by_term in tests.values()
    )
    significant = sum(column < alpha for column in p.values())
    agree = np.array((significant == 0) | (significant == applied), dtype=object)
    caption = (
        f"Each term by each kind of test that applies; the answer follows {BASIS_WORDS[answering]}"
    )
    if thinned and lead.basis != "rank":
        caption += ". Ranks use a sample of the rows, and can miss a small effect"
    table = Table.of(
        caption,
        term=names,
        **{f"p_{basis}": column for basis, column in p.items()},
        agree=np.where(np.greater(applied, 1), agree, np.array(None)),
        rank_test=[None if np.isnan(test.p) else test.name for test in tests["rank"].values()],
    )
    fits = {
        key: tester.fit
        for key, tester in bases.items()
        if tester.fit and not np.isnan(p[key]).all()
    }
    notes = [note for basis in tests for note in _notes(lead, basis, tests[basis])]
    return Verdict(tests, fits, table, notes)


@dataclass
class _Basis:
    """One basis of the verdict: its fit, or the reason why it has none.

    An error of any kind is such a reason, as an option that suits one basis is bad input to
    another.
    """

    judgement: Judgement
    name: str
    fit: Fit | None = field(init=False, default=None)
    #: Why it has no test of any term.
    reason: str = field(init=False, default="")

    def __post_init__(self) -> None:
        lead, checked = self.judgement.lead, self.judgement.checked
        try:
            if self.name == lead.basis:
                self.fit = lead
            else:
                self.fit = (
                    checked.measured.ranks if self.name == "rank" else fit_beside(lead, self.name)
                )
                self.fit.tests  # noqa: B018 (it may refuse these data)
                self.reason = self._why_invalid(self.fit)
        except GroupwiseError as error:
            self.fit, self.reason = None, first_sentence(str(error))

    def _why_invalid(self, fit: Fit) -> str:
        """Return why a fit that assumes normal errors cannot be trusted here, or ""."""
        if Assumption.NORMAL_ERRORS not in fit.assumes:
            return ""
        for _, departure in self.judgement.checked.departures:
            if departure.concern.supersedes:
                return f"{capitalised(departure.concern.finding)}."
        lead = self.judgement.lead
        if (
            Assumption.NORMAL_ERRORS in lead.assumes
            and Assumption.EQUAL_VARIANCES not in lead.assumes
        ):
            return "They pool the variances, which the leading test does not."
        return ""

    def test(self, name: str) -> TermTest:
        """Return the test of the named term, with the leading fit's correction for sphericity."""
        lead = self.judgement.lead
        if self.fit is None or self.reason:
            return TermTest(reason=self.reason)
        if self.fit is lead:  # its doubts are the report's own
            return trusted_test(lead, name, heed_doubts=False)
        test = trusted_test(self.fit, name)
        if self.fit.sample.layout is not lead.sample.layout and test.p >= lead.options.alpha:
            test = replace(test, powerless=True)  # a subset of rows can miss what all show
        return test.with_p(lead.corrected(name, test.p))


def _notes(lead: Fit, basis: str, tests: dict[str, TermTest]) -> list[Note]:
    """Return the notes of one basis's tests, and a note for each reason that it lacks one."""
    if lead.sample.censoring is not None and basis != lead.basis:
        return []  # another note has said why
    by_reason = defaultdict(list)
    for name, test in tests.items():
        if test.reason:
            by_reason[test.reason].append(name)
    notes = [
        note for name, t in tests.items() if name in lead.terms_of_interest for note in t.notes
    ]
    for reason, names in by_reason.items():
        which = "" if len(names) == len(tests) else f" of {quoted(names)}"
        message = f"No test{which} by {BASIS_WORDS[basis]}. {reason}"
        notes.append(info("family-left-out", message, names if which else ()))
    return notes
