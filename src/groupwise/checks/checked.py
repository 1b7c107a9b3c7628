"""Every check of one result: those of its design, its residuals, its spread and its covariates."""

from dataclasses import replace
from functools import cached_property

from groupwise.checks import catalogue
from groupwise.checks.catalogue import Check, failures_in, notes_of, outcomes_of
from groupwise.checks.claims import Claims
from groupwise.checks.counts import CountChecks
from groupwise.checks.covariates import CovariateChecks
from groupwise.checks.measured import MeasuredChecks
from groupwise.checks.outcomes import Failed, NotRun, Outcome
from groupwise.checks.residuals import Departure, Evidence
from groupwise.errors import NotApplicableError
from groupwise.findings import Note
from groupwise.findings.notes import doubts_in, info
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.choice import refitted

#: Past the first, residuals are checked in about as many rows as the second, which is ample.
MOST_ROWS, _SAMPLED = 1_000_000, 100_000
#: A sample would leave too few rows in each of more cells than this.
_MOST_CELLS = 10_000


class Checked:
    """The outcomes of all checks of some claims, each worked out on first use.

    Unless it `may_fetch` them, rows that lie in a database stay there, and go unchecked.
    """

    def __init__(self, claims: Claims, may_fetch: bool = True) -> None:
        self._claims, sample = claims, claims.fit.sample
        self._has_rows = sample.has_rows and (may_fetch or sample.rows_at_hand)
        #: Whether there are single, measured values to take residuals of.
        self.has_residuals = self._has_rows and sample.censoring is None
        self._is_sampled = (
            self._has_rows
            and sample.layout.total > MOST_ROWS
            and sample.layout.size <= _MOST_CELLS
            and Assumption.NORMAL_ERRORS in claims.fit.assumes
        )

    @cached_property
    def _claims_on_rows(self) -> Claims:
        """The claims that checks of single rows weigh: in a very large table, those of a sample."""
        whole = self._claims.fit
        if not self._is_sampled:
            return self._claims
        sample = whole.sample.thinned(_SAMPLED, whole.options.seed)
        return Claims(refitted(whole, sample), self._claims.questions)

    @property
    def fit(self) -> Fit:
        """The fit whose rows are examined."""
        return self._claims_on_rows.fit

    @cached_property
    def measured(self) -> MeasuredChecks:
        """The checks of the residuals of measured values, and the fit by ranks that they use."""
        return MeasuredChecks(self._claims_on_rows)

    @cached_property
    def of_counts(self) -> CountChecks | None:
        """The checks that take the place of `measured` for counts and proportions."""
        counts = self.fit.counts
        return CountChecks(self._claims, counts) if counts and self._has_rows else None

    @cached_property
    def of_covariates(self) -> CovariateChecks:
        return CovariateChecks(self._claims_on_rows)

    @property
    def evidence(self) -> list[Evidence]:
        """The tests of measured residuals, by stratum; none for counts or without single values."""
        return self.measured.evidence if self.has_residuals and not self.of_counts else []

    @property
    def departures(self) -> list[tuple[Evidence, Departure]]:
        return self.measured.departures if self.evidence else []

    @property
    def of_rows(self) -> Evidence:
        """The tests of the single rows' residuals."""
        return self.of_counts.of_rows if self.of_counts else self.measured.of_rows

    @property
    def examined_residuals(self) -> bool:
        return self.of_counts.can_check if self.of_counts else bool(self.evidence)

    def _require_rows(self) -> None:
        if not self.fit.sample.has_rows:
            raise NotApplicableError("A table of means has no single values.")
        if not self._has_rows:
            raise NotApplicableError("The rows stay in their engine; report and check fetch them.")

    def _of_residuals(self, claims: Claims) -> list[Failed]:
        self._require_rows()
        if self.of_counts:
            return self.of_counts.failures(self.measured.by_ranks)
        failures = self.measured.failures(may_change_form=not self._is_sampled)
        return [replace(each, note=self._of_sample(each.note)) for each in failures]

    def _of_sample(self, note: Note) -> Note:
        """Return a note on residuals, which says so if they are those of a sample of the rows."""
        if not self._is_sampled:
            return note
        opening = f"In a sample of {self.fit.sample.layout.total:,} rows"
        return replace(note, message=f"{opening}: {note.message}")

    def _of_covariates(self, claims: Claims) -> list[Failed]:
        self._require_rows()
        return self.of_covariates.failures

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """What came of each check that applies."""
        of_residuals = Check(
            "outliers and the shape of the residuals",
            self._of_residuals,
            lambda fit: Assumption.NORMAL_ERRORS in fit.assumes or fit.counts,
        )
        of_covariates = Check(
            "the slopes of covariates",
            self._of_covariates,
            lambda fit: fit.slopes and (fit.design.treatment_terms or fit.design.random_terms),
        )
        checks = [of_residuals]
        if self._claims.fit.design.treatment_terms:
            checks = [*catalogue.OF_DESIGN, *catalogue.OF_RANKS, *checks, *catalogue.OF_SPREAD]
            checks += catalogue.OF_CORRELATION if self._has_rows else ()
        return outcomes_of(self._claims, [*checks, of_covariates])

    @property
    def failures(self) -> list[Failed]:
        return failures_in(self.outcomes)

    @property
    def not_run(self) -> list[NotRun]:
        return [each for each in self.outcomes if isinstance(each, NotRun)]

    @property
    def superseding(self) -> Failed | None:
        """The doubt, if any, after which the answer must come from the sensitivity analysis."""
        if self._is_sampled:  # the answer never comes from a sample
            return None
        return next((f for f in self.failures if f.concern.supersedes and f.overturning), None)

    @cached_property
    def notes_on_claims(self) -> list[Note]:
        """The notes of the checks that failed or were not run. Any table of claims carries them."""
        return notes_of(self.outcomes)

    @cached_property
    def notes(self) -> list[Note]:
        """All notes, with those on harmless departures and on what the checks could detect."""
        notes, whole = list(self.notes_on_claims), self._claims.fit
        is_clear = not notes and not doubts_in([*whole.sample.notes, *whole.notes])
        if self.of_counts:
            notes += self.of_counts.closing_notes(is_clear)
        elif self.evidence:
            notes += map(self._of_sample, self.measured.closing_notes(self.failures, is_clear))
        if self._is_sampled:
            message = (
                "Whatever needs single values (checks of residuals, tests by ranks, quartiles and "
                f"boxes) uses a sample of {self.fit.sample.layout.total:,} of the "
                f"{whole.sample.layout.total:,} rows (seed {whole.options.seed}). Means and "
                "their tests use them all."
            )
            notes.append(info("sampled-rows", message))
        return notes
