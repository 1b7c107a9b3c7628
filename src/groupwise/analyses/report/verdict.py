"""Each term by means, ranks and ranges. One that is invalid here is left out, with a reason."""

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
    #: By family, then by the term's name.
    tests: dict[str, dict[str, TermTest]]
    #: Those that gave some test, by family.
    fits: dict[str, Fit]
    table: Table
    notes: list[Note]


def verdict_of(judgement: Judgement) -> Verdict:
    lead, alpha = judgement.lead, judgement.options.alpha
    answering = judgement.answering.fit.basis
    in_formula = {*lead.terms_of_interest, *lead.sample.formula.term_names}
    names = [name for name in lead.tests["term"] if name != RESIDUAL and name in in_formula]
    # REML tests a random term apart from the table of the fixed ones.
    names += [name for name in lead.terms_of_interest if name in lead.p and name not in names]
    families = {family: _Family(judgement, family) for family in BASIS_WORDS}
    tests = {family: {name: each.test(name) for name in names} for family, each in families.items()}
    p = {family: np.array([t.p for t in own.values()]) for family, own in tests.items()}
    sampled = judgement.rows is not judgement.sample
    applied = sum(
        np.array([not (np.isnan(test.p) or (sampled and test.powerless)) for test in own.values()])
        for own in tests.values()
    )
    significant = sum(column < alpha for column in p.values())
    agree = np.array((significant == 0) | (significant == applied), dtype=object)
    caption = f"Each term by each family that applies; the answer follows {BASIS_WORDS[answering]}"
    if sampled and lead.basis != "rank":
        caption += ". Ranks use a sample of the rows, and can miss a small effect"
    table = Table.of(
        caption,
        term=names,
        **{f"p_{family}": column for family, column in p.items()},
        agree=np.where(np.greater(applied, 1), agree, np.array(None)),
        rank_test=[None if np.isnan(test.p) else test.name for test in tests["rank"].values()],
    )
    fits = {f: each.fit for f, each in families.items() if each.fit and not np.isnan(p[f]).all()}
    notes = [note for family in tests for note in _notes(lead, family, tests[family])]
    return Verdict(tests, fits, table, notes)


@dataclass
class _Family:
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
                self.fit = checked.ranks if self.name == "rank" else fit_beside(lead, self.name)
                self.fit.tests  # noqa: B018 (it may refuse these data)
                self.reason = self._why_invalid(self.fit)
        except GroupwiseError as error:
            self.fit, self.reason = None, first_sentence(str(error))

    def _why_invalid(self, fit: Fit) -> str:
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
        lead = self.judgement.lead
        if self.fit is None or self.reason:
            return TermTest(reason=self.reason)
        if self.fit is lead:  # its doubts are the report's own
            return trusted_test(lead, name, heed_doubts=False)
        found = trusted_test(self.fit, name)
        if self.fit.sample.layout is not lead.sample.layout and found.p >= lead.options.alpha:
            found = replace(found, powerless=True)  # a sample can miss what all the rows show
        return found.with_p(lead.corrected(name, found.p))


def _notes(lead: Fit, family: str, tests: dict[str, TermTest]) -> list[Note]:
    if lead.sample.censoring is not None and family != lead.basis:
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
        message = f"No test{which} by {BASIS_WORDS[family]}. {reason}"
        notes.append(info("family-left-out", message, names if which else ()))
    return notes
