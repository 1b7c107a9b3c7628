"""What a fit of counts or proportions assumes: one dispersion for all rows, and no stray row."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.checks.claims import Analysis, Claims
from groupwise.checks.clumping import as_clumped
from groupwise.checks.outcomes import Concern, Failed, Strength
from groupwise.checks.residuals import Evidence, closing_words
from groupwise.checks.weighing import (
    sensitivity,
    weighed,
    without_rows,
)
from groupwise.distributions._classical import chi2_sf
from groupwise.findings import Change, Note
from groupwise.findings.notes import doubts_in
from groupwise.findings.numbers import figure
from groupwise.fits.choice import fit_beside, refitted
from groupwise.fits.diagnostics import CountDiagnostics
from groupwise.model.linear.diagnostics import NO_TEST, Test, f_test
from groupwise.request.formula import Response, Transform, term_name
from groupwise.request.formula.editing import written_term

#: A row with less variance than this is mostly 0, and its residual's size follows its mean.
_COARSE = 1.0
#: Dispersions within this factor, which is 2 in standard deviations, do little harm.
_SLIGHT = 4
#: Events to a treatment, over the dispersion, below which a finding is checked by ranks.
_VERY_FEW = 3
_MOST_DISPERSIONS = 24


class CountChecks:
    """The checks of the residuals of a fit of count() or proportion()."""

    def __init__(self, claims: Claims, counts: CountDiagnostics) -> None:
        self._claims, fit = claims, claims.fit
        self.fit, self.counts, self.residuals = fit, counts, counts.residuals
        self.of_rows = Evidence(fit.sample, fit.strata[0], fit.terms_of_interest, fit.options)
        #: Single answers, or a formula that fits every row, leave no spread to examine.
        self.can_check = counts.estimates_dispersion and not self.residuals.all_zero

    @cached_property
    def _usable(self) -> Array:
        """The rows whose residuals can say something of their dispersion."""
        residuals = self.residuals
        return np.flatnonzero((residuals.chance_variance >= _COARSE) & ~np.isnan(residuals.room))

    @cached_property
    def _sizes(self) -> Array:
        """The absolute standardised residuals of the usable rows."""
        return np.asarray(
            (np.abs(self.residuals.values) / np.sqrt(self.residuals.room))[self._usable]
        )

    @cached_property
    def _groups(self) -> Array:
        level = self.residuals.treatment_cells.index[self._usable]
        return np.unique(level, return_inverse=True)[1]

    @cached_property
    def between_groups(self) -> Test:
        """Levene's test: the sizes of the residuals, by treatment."""
        sizes, group = self._sizes, self._groups
        n = np.bincount(group)
        # The two residuals of a pair are nearly equal in size, which leaves the test no error.
        if n.size < 2 or np.median(n) < 3 or self.fit.options.variances is not None:
            return NO_TEST
        means = np.bincount(group, sizes) / n
        between, within = n @ (means - sizes.mean()) ** 2, ((sizes - means[group]) ** 2).sum()
        return f_test(between, n.size - 1, within, min(sizes.size - n.size, self.residuals.df))

    @cached_property
    def with_mean(self) -> Test:
        """Glejser's test: the sizes of the residuals, against the log of their variance."""
        x = np.log(self.residuals.chance_variance[self._usable])
        if x.size < 6 or np.ptp(x) < 1e-6 or self.fit.options.variances is not None:
            return NO_TEST
        x, sizes = x - x.mean(), self._sizes - self._sizes.mean()
        gain = (x @ sizes) ** 2 / (x @ x)
        return f_test(gain, 1, sizes @ sizes - gain, min(x.size, self.residuals.df) - 2)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows for the table `checks`."""
        fit, df = self.fit, self.residuals.df
        if not self.can_check:
            return [{"check": "dispersion", "statistic": self.counts.dispersion}]
        p = chi2_sf(self.residuals.pearson @ self.residuals.pearson, df)
        tests = {
            "dispersion": Test(
                self.counts.dispersion, np.nan if fit.design.random_terms else float(p)
            ),
            "equal-dispersion": self.between_groups,
            "dispersion-trend": self.with_mean,
        }
        return [{"check": name, **test._asdict()} for name, test in tests.items()]

    @property
    def names(self) -> list[str]:
        """The names of what could be checked, for a paper's methods."""
        if not self.can_check:
            return []
        compared = not np.isnan([self.between_groups.p, self.with_mean.p]).all()
        return ["a constant dispersion", "outliers"] if compared else ["outliers"]

    def failures(self, by_ranks: Callable[[], list[Analysis]]) -> list[Failed]:
        """Weigh unequal dispersions, outliers, and too few events."""
        found = self._of_dispersions() + self._of_outliers() if self.can_check else []
        return found + self._of_few_events(by_ranks)

    def _of_few_events(self, by_ranks: Callable[[], list[Analysis]]) -> list[Failed]:
        """Check very sparse counts by ranks, as Pearson's X^2 understates their dispersion."""
        fit = self.fit
        if not (
            self.can_check
            and self.counts.events_per_treatment < _VERY_FEW * max(self.counts.dispersion, 1)
        ):
            return []
        finding = "there are too few events for the tests to be accurate"
        concern = Concern("few-events", finding, fit.terms_of_interest, strength=Strength.FAINT)
        return [each for each in weighed(concern, self._claims, by_ranks()) if each.overturning]

    def _of_dispersions(self) -> list[Failed]:
        fit, among, trend = self.fit, self.between_groups.p, self.with_mean.p
        p = 2 * np.fmin(among, trend)  # Bonferroni's bound for the two
        if not p < fit.options.alpha:
            return []
        squares = (self.residuals.pearson**2 / self.residuals.room)[self._usable]
        if trend == p / 2:
            weight = self.residuals.chance_variance[self._usable]
            parts = np.array_split(squares[np.argsort(weight, kind="stable")], 3)
            first, last = parts[0].mean(), parts[-1].mean()
            finding = f"the dispersion {'grows' if last > first else 'falls'} with the numbers"
        else:
            own = np.bincount(self._groups, squares) / np.bincount(self._groups)
            first, last = own.min(), own.max()
            finding = "the dispersion differs between treatments"
        if max(first, last) < _SLIGHT * min(first, last):
            return []
        concern = Concern(
            "unequal-dispersion",
            f"{finding} (from {figure(first)} to {figure(last)})",
            fit.terms_of_interest,
            "One dispersion then gives some comparisons p-values that are too small.",
            Strength.of(p, fit.options.alpha),
        )
        grows = trend == p / 2 and last > first and not self.counts.clumping
        others = (as_clumped(fit) if grows else []) + self._with_dispersions()
        return weighed(concern, self._claims, others or self._on_link_scale())

    def _with_dispersions(self) -> list[Analysis]:
        fit, term = self.fit, self.fit.design.treatment_factors
        sizes = self.residuals.treatment_cells.sizes
        if not term or sizes.size > _MOST_DISPERSIONS or sizes.min() < 3:
            return []
        found = sensitivity(
            f"with a dispersion for each {term_name(term)}",
            lambda: fit_beside(
                fit, "reml", variances=written_term(term), dispersion=fit.options.dispersion
            ),
            Change(options={"variances": written_term(term)}),
        )
        return [each for each in found if each.fit and not doubts_in(each.fit.notes)]

    def _on_link_scale(self) -> list[Analysis]:
        """Return least squares on the link's scale, which suits rates that vary by a factor."""
        fit, sample = self.fit, self.fit.sample
        plain = Response(sample.response.column, Transform("log", 0.5))
        changes = []
        if not sample.response.companions:
            changes.append(Change(sample.formula.with_response(sample.response, plain)))
        logs = sample.with_values(self.residuals.on_link_scale, plain)
        words = f"by least squares on the {self.counts.link.words}s"
        return sensitivity(
            words, lambda: refitted(fit, logs, replace(fit.options, dispersion="scaled")), *changes
        )

    def _of_outliers(self) -> list[Failed]:
        fit, found = self.fit, self.of_rows.outliers()
        if found is None:
            return []
        return weighed(found.concern, self._claims, without_rows(fit, found.rows))

    def closing_notes(self, is_clear: bool) -> list[Note]:
        """Return the notes on what the checks could detect. `is_clear` if they found nothing."""
        # Whatever makes the tests themselves rough belongs beside the answer.
        rough = self.counts.notes_on_accuracy
        if not self.can_check:
            return rough
        return rough + closing_words(self.of_rows, is_clear and not rough)
