"""Every check of a fit: those of its cells, then those of the residuals that test each term."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from groupwise.checks.counts import CountChecks
from groupwise.checks.covariates import of_covariates
from groupwise.checks.forms import of_form
from groupwise.checks.from_cells import from_cells
from groupwise.checks.reporting_limits import of_several_limits
from groupwise.checks.residuals import Departure, Evidence, closing_words
from groupwise.checks.slopes import Outcome
from groupwise.checks.transformation import Cure, best_cure
from groupwise.checks.variances import without_pooling
from groupwise.checks.weighing import Sounder, Weighed, sounder, weighed, without_rows
from groupwise.errors import GroupwiseError, capitalised
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubts_in, info
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.choice import RANKS_BY_TERM, fit_beside, fit_of
from groupwise.fits.ranks.by_term import trusted_test
from groupwise.request.formula import term_name
from groupwise.request.options import Options


def evidence_of(fit: Fit) -> list[Evidence]:
    """For each stratum that tests a treatment, the smallest units first; or else for the rows."""
    rows, *units = fit.strata
    in_units = {term_name(term) for stratum in units for term in stratum.terms}
    of_rows = [name for name in fit.terms_of_interest if name not in in_units]
    found = [Evidence(fit.sample, s, list(map(term_name, s.terms)), fit.options) for s in units]
    if of_rows or not found:
        found.insert(0, Evidence(fit.sample, rows, of_rows, fit.options))
    return found


class Checked:
    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        sample = fit.sample
        #: Whether there are single, measured values to take residuals of.
        self.has_residuals = sample.has_rows and sample.censoring is None

    @cached_property
    def of_counts(self) -> CountChecks | None:
        """For counts and proportions these checks take the place of all `evidence`."""
        return CountChecks(self.fit, self.fit.counts) if self.fit.counts else None

    @cached_property
    def evidence(self) -> list[Evidence]:
        return evidence_of(self.fit) if self.has_residuals and not self.of_counts else []

    @property
    def examined_residuals(self) -> bool:
        return self.of_counts.can_check if self.of_counts else bool(self.evidence)

    @cached_property
    def of_rows(self) -> Evidence:
        """A slip in one row matters even where no treatment is tested against the rows."""
        if self.of_counts:
            return self.of_counts.of_rows
        rows = self.fit.strata[0]
        known = (each for each in self.evidence if each.stratum is rows)
        terms = self.fit.terms_of_interest
        return next(known, None) or Evidence(self.fit.sample, rows, terms, self.fit.options)

    @cached_property
    def departures(self) -> list[tuple[Evidence, Departure]]:
        found = [(one, each) for one in self.evidence for each in one.departures]
        if (
            self.evidence
            and self.of_rows not in self.evidence
            and (slip := self.of_rows.outliers())
        ):
            found.append((self.of_rows, slip))
        return found

    @cached_property
    def of_covariates(self) -> Outcome:
        return of_covariates(self.fit) if self.fit.sample.has_rows else Outcome([], [])

    @cached_property
    def ranks(self) -> Fit:
        return fit_beside(self.fit, RANKS_BY_TERM)

    @cached_property
    def cure(self) -> Cure | None:
        if not self.evidence or Assumption.NORMAL_ERRORS not in self.fit.assumes:
            return None
        return best_cure(self.fit, self.evidence, evidence_of)

    @cached_property
    def weighed(self) -> list[Weighed]:
        found = from_cells(self.fit) + of_several_limits(self.fit)
        if self.of_counts:
            found += self.of_counts.weighed(self._by_ranks)
        if self.evidence:
            found += of_form(self.fit, any(not each.slight for _, each in self.departures))
        for evidence, departure in self.departures:
            said = (each.concern.code for each in found if doubts_in([each.note]))
            if self._threatens(departure) and departure.concern.code not in said:
                others = self._sounder_than(evidence, departure)
                found += weighed(departure.concern, self.fit, others)
        return found

    @property
    def superseding(self) -> Weighed | None:
        """The doubt, if any, after which the answer must come from a sounder analysis."""
        chosen = (w for w in self.weighed if w.concern.supersedes and w.overturning)
        return next(chosen, None)

    def _threatens(self, departure: Departure) -> bool:
        return not departure.slight and departure.breaks in self.fit.assumes

    def _sounder_than(self, evidence: Evidence, departure: Departure) -> list[Sounder]:
        cure = self.cure
        transformed = [cure.sounder] if cure and departure in cure.cured else []
        if Assumption.EQUAL_VARIANCES in departure.breaks:
            return (self._unpooled(evidence) + transformed) or self._by_ranks()
        if Assumption.ADDITIVITY in departure.breaks:
            return transformed or self._by_ranks()
        if departure.rows:
            return without_rows(self.fit, departure.rows) + self._by_ranks()
        return self._by_ranks() + transformed

    def _unpooled(self, evidence: Evidence) -> list[Sounder]:
        if not evidence.stratum.unit:
            return without_pooling(self.fit)
        units, plain = evidence.residuals.sample, Options(alpha=self.fit.options.alpha)
        words = f"by Welch's test on the means of {evidence.stratum.name}"
        return sounder(words, lambda: fit_of(units, plain, "welch"))

    def _by_ranks(self) -> list[Sounder]:
        try:
            tests = {name: trusted_test(self.ranks, name) for name in self.fit.terms_of_interest}
        except GroupwiseError:
            return []
        p = {
            name: self.fit.corrected(name, test.p)
            for name, test in tests.items()
            if not test.powerless
        }
        return [Sounder("by ranks", p, (Change(options={"method": "rank"}),), self.ranks)]

    @cached_property
    def notes(self) -> list[Note]:
        notes = [each.note for each in self.weighed] + self.of_covariates.notes
        is_clear = not notes and not doubts_in([*self.fit.sample.notes, *self.fit.notes])
        if self.of_counts:
            return notes + self.of_counts.closing_notes(is_clear)
        if not self.evidence:
            return notes
        if self.of_rows.residuals.all_zero:
            message = "The formula fits every value exactly: there is nothing to check."
            return [*notes, caution("no-error", message)]
        notes += self._harmless()
        if self.cure:
            notes.append(self.cure.note)
        if Assumption.NORMAL_ERRORS not in self.fit.assumes:
            return notes
        fewest = min(self.evidence, key=lambda each: each.residuals.df)
        notes += closing_words(fewest, is_clear and not notes)
        if Assumption.EQUAL_VARIANCES in self.fit.assumes:
            notes += self._on_unchecked_variances()
        return notes

    def _harmless(self) -> Iterator[Note]:
        weighed_codes = {each.concern.code for each in self.weighed}
        for _, departure in self.departures:
            concern = departure.concern
            finding = capitalised(concern.finding)
            if departure.slight:
                yield info("slight-departure", f"{finding}, but too slightly to affect the tests.")
            elif departure.breaks not in self.fit.assumes:
                words = f"{finding}; tests {self.fit.in_words} allow for that. {concern.meaning}"
                yield info(concern.code, words.strip())
            elif concern.code not in weighed_codes:  # it threatens no test, as there is none
                yield caution(concern.code, f"{finding}.")

    def _on_unchecked_variances(self) -> list[Note]:
        first, *_ = self.evidence
        if np.isnan(first.variances.statistic):
            return [info("too-few", "The groups have too few values to compare their variances.")]
        if first.residuals.blocks_mask_spread and not first.variances.p < self.fit.options.alpha:
            message = (
                "The Brown-Forsythe test can miss unequal variances here, as blocks or random "
                "terms make most of the spread within a treatment, so the residuals' spread was "
                "compared as well."
            )
            return [info("masked-variances", message)]
        return []
