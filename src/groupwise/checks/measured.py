"""The checks of a measured response's residuals, each departure with its sensitivity analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise.checks.claims import Analysis, Claims
from groupwise.checks.forms import of_form
from groupwise.checks.outcomes import Failed
from groupwise.checks.over_times import comes_of_times
from groupwise.checks.residuals import Departure, Evidence, closing_words
from groupwise.checks.transformation import Cure, best_cure
from groupwise.checks.unpooled import among_units, without_pooling
from groupwise.checks.weighing import weighed, without_rows
from groupwise.data.ranks import midranks
from groupwise.errors import GroupwiseError, capitalised
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.choice import RANKS_BY_TERM, fit_beside, refitted
from groupwise.fits.ranks.by_term import trusted_test
from groupwise.request.formula import Response, term_name


def evidence_of(fit: Fit) -> list[Evidence]:
    """Return the tests of each stratum that tests a treatment, smallest first; else of the rows."""
    rows, *units = fit.strata
    in_units = {term_name(term) for stratum in units for term in stratum.terms}
    of_rows = [name for name in fit.terms_of_interest if name not in in_units]
    found = [Evidence(fit.sample, s, list(map(term_name, s.terms)), fit.options) for s in units]
    if of_rows or not found:
        found.insert(0, Evidence(fit.sample, rows, of_rows, fit.options))
    return found


def _as_curved(departure: Departure) -> Failed:
    """Return non-additivity among covariates alone as a doubt of their slopes."""
    concern = replace(departure.concern, finding="the response does not follow a straight line")
    message = (
        f"{capitalised(concern.finding)}, so a slope describes it poorly, and may be zero though "
        "the two are related. Plot them; then take logarithms, or add the square as a covariate."
    )
    return Failed(concern, doubt(concern.code, message, concern.terms))


class MeasuredChecks:
    """Normality, equal variances, additivity and outliers, in each stratum of one fit."""

    def __init__(self, claims: Claims) -> None:
        self._claims, self.fit = claims, claims.fit

    @cached_property
    def evidence(self) -> list[Evidence]:
        return evidence_of(self.fit)

    @cached_property
    def of_rows(self) -> Evidence:
        """The tests of the rows. A slip in one matters even if no treatment is tested by rows."""
        rows = self.fit.strata[0]
        known = (each for each in self.evidence if each.stratum is rows)
        terms = self.fit.terms_of_interest
        return next(known, None) or Evidence(self.fit.sample, rows, terms, self.fit.options)

    @cached_property
    def departures(self) -> list[tuple[Evidence, Departure]]:
        """Each departure from the assumptions, with the tests of the stratum that shows it."""
        found = [(one, each) for one in self.evidence for each in one.departures]
        if self.of_rows not in self.evidence and (slip := self.of_rows.outliers()):
            found.append((self.of_rows, slip))
        return found

    @cached_property
    def ranks(self) -> Fit:
        """The same data and design by ranks."""
        return fit_beside(self.fit, RANKS_BY_TERM)

    @cached_property
    def cure(self) -> Cure | None:
        """The transformation that removes most departures, if any removes one."""
        if Assumption.NORMAL_ERRORS not in self.fit.assumes:
            return None
        return best_cure(self.fit, self.evidence, evidence_of)

    def failures(self, may_change_form: bool) -> list[Failed]:
        """Weigh each departure that threatens the fit, and the look of the response itself."""
        departs = any(not each.slight for _, each in self.departures)
        found = of_form(self._claims, departs) if may_change_form else []
        for evidence, departure in self.departures:
            doubted = (each.concern.code for each in found if each.is_doubt)
            threatens = not (departure.slight or self._is_allowed_for(evidence, departure))
            if (
                threatens
                and departure.concern.code == "nonadditivity"
                and not self.fit.design.treatment_terms
                and self.fit.sample.formula.covariates
            ):
                found.append(_as_curved(departure))
            elif threatens and departure.concern.code not in doubted:
                others = self._sensitivity_to(evidence, departure)
                found += weighed(departure.concern, self._claims, others)
        return found

    def _is_allowed_for(self, evidence: Evidence, departure: Departure) -> bool:
        """Return whether the fit does not assume what this departure breaks."""
        is_assumed = departure.breaks in self.fit.assumes
        return not is_assumed or comes_of_times(departure, evidence, self.fit.repeated)

    def _sensitivity_to(self, evidence: Evidence, departure: Departure) -> list[Analysis]:
        """Return the analyses that a departure would not harm, the most apt first."""
        cure, unit = self.cure, evidence.stratum.unit
        transformed = [cure.analysis] if cure and departure in cure.cured else []
        if Assumption.EQUAL_VARIANCES in departure.breaks:
            unpooled = among_units(self.fit, unit) if unit else without_pooling(self.fit)
            return (unpooled + transformed) or self.by_ranks()
        if Assumption.ADDITIVITY in departure.breaks:
            return transformed or self.by_ranks()
        if departure.rows:
            return without_rows(self.fit, departure.rows) + self.by_ranks()
        return self.by_ranks() + transformed

    def by_ranks(self) -> list[Analysis]:
        """Return the analysis by ranks, without any test that is too small to be significant."""
        try:
            if self.fit.is_correlated:  # no rank test allows for that, so the model takes the ranks
                ranked = Analysis.of(self._on_ranks(), "by ranks")
                return [replace(ranked, fit=None, on_other_scale=True, is_weaker=True)]
            tests = {name: trusted_test(self.ranks, name) for name in self.fit.terms_of_interest}
            analysis = Analysis.of(self.ranks, "by ranks", Change(options={"method": "rank"}))
            if self.fit.repeated:  # so that each comparison keeps its own error
                analysis = replace(analysis, means_of=Analysis.of(self._on_ranks()).means_of)
        except GroupwiseError:
            return []
        p = {name: self.fit.corrected(name, t.p) for name, t in tests.items() if not t.powerless}
        return [replace(analysis, p=p, on_other_scale=True, is_weaker=True)]

    def _on_ranks(self) -> Fit:
        """Return the same model with the ranks as its response."""
        sample = self.fit.sample
        ranked = sample.with_values(midranks(sample.ordinal), Response(sample.response.column))
        return refitted(self.fit, ranked)

    def closing_notes(self, failures: Sequence[Failed], is_clear: bool) -> list[Note]:
        """Return the notes on what needed no weighing. `is_clear` if nothing has been found."""
        if self.of_rows.residuals.all_zero:
            message = "The formula fits every value exactly: there is nothing to check."
            return [caution("no-error", message)]
        notes = list(self._harmless({each.concern.code for each in failures}))
        if self.cure:
            notes.append(self.cure.note)
        if Assumption.NORMAL_ERRORS not in self.fit.assumes:
            return notes
        fewest = min(self.evidence, key=lambda each: each.residuals.df)
        notes += closing_words(fewest, is_clear and not notes)
        if Assumption.EQUAL_VARIANCES in self.fit.assumes:
            notes += self._on_unchecked_variances()
        return notes

    def _harmless(self, weighed_codes: set[str]) -> Iterator[Note]:
        """Yield a note for each departure that is slight, allowed for, or threatens no test."""
        for evidence, departure in self.departures:
            concern = departure.concern
            finding = capitalised(concern.finding)
            if departure.slight and concern.code not in weighed_codes:
                yield info("slight-departure", f"{finding}, but too slightly to affect the tests.")
            elif self.fit.options.correlation == "ar1" and comes_of_times(
                departure, evidence, self.fit.repeated
            ):
                words = f"{finding}. Correlation 'unstructured' allows for that; 'ar1' does not."
                yield info(concern.code, words)
            elif self._is_allowed_for(evidence, departure):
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
