"""The checks of a series: those of any fit by REML, and one of the trials' errors."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise.analyses.multisite.formulas import for_one_trial
from groupwise.analyses.multisite.series import Series
from groupwise.arrays import Array
from groupwise.checks import catalogue
from groupwise.checks.catalogue import Check, failures_in, notes_of, outcomes_of
from groupwise.checks.claims import Analysis, Claims, pair_questions
from groupwise.checks.measured import MeasuredChecks
from groupwise.checks.outcomes import NO_ACCIDENT, Concern, Failed, NotRun, Outcome, Strength
from groupwise.checks.sphericity import of_sphericity
from groupwise.checks.unpooled import MOST_VARIANCES
from groupwise.checks.weighing import sensitivity, weighed, without_rows
from groupwise.distributions._classical import f_sf
from groupwise.errors import capitalised, first_sentence, listed
from groupwise.findings import Change, Note, Severity
from groupwise.findings.notes import caution, doubts_in
from groupwise.findings.numbers import figure
from groupwise.fits.choice import refitted
from groupwise.fits.marginal_notes import of_interactions
from groupwise.request.formula.editing import with_errors, written_term

#: A trial's error is far above the rest if its standard deviation is this many times their median;
#: and errors differ much if the largest is that many times the least. Both are judgements.
_FAR_ABOVE, _FAR_APART = 2, 3
#: A fit with an error for each trial keeps a matrix for each, and past this size takes seconds.
_MOST_ENTRIES = 4_000_000
#: With more plots than this, a series is large.
_MOST_CELLS = 1_500


class _LargeChecks(MeasuredChecks):
    """The checks of a large series, for which the tests by ranks would take many seconds."""

    def by_ranks(self) -> list[Analysis]:
        """Return the series' own model, fitted to the ranks."""
        found = sensitivity("by ranks", self._on_ranks)
        return [replace(each, fit=None, on_other_scale=True, is_weaker=True) for each in found]


class SeriesChecks:
    """Puts the claims of a series, which are its tests and its pairs, to each check."""

    def __init__(self, series: Series) -> None:
        self._series, fit = series, series.fit
        pairs = pair_questions(fit, series.factor, (), series.procedure)
        self._claims = Claims.of_terms(fit, *pairs)
        is_large = series.sample.layout.size > _MOST_CELLS
        self.measured = (_LargeChecks if is_large else MeasuredChecks)(self._claims)

    @cached_property
    def outcomes(self) -> list[Outcome]:
        checks = [
            # Varieties are randomised in each trial, and are no repeated measures of a site.
            *(check for check in catalogue.OF_DESIGN if check.run is not of_sphericity),
            Check("unequal errors of the trials", self._of_errors),
            Check(
                "outliers and the shape of the residuals", lambda _: self.measured.failures(True)
            ),
            *catalogue.OF_SPREAD,
        ]
        return outcomes_of(self._claims, checks)

    @property
    def failures(self) -> list[Failed]:
        return failures_in(self.outcomes)

    @property
    def not_run(self) -> list[NotRun]:
        return [each for each in self.outcomes if isinstance(each, NotRun)]

    @cached_property
    def notes(self) -> list[Note]:
        """The checks' notes, whose remedies are changes to the call of `multisite`."""
        series = self._series
        outcomes = [self._with_pointer(e) if isinstance(e, Failed) else e for e in self.outcomes]
        notes = list(map(self._for_this_call, notes_of(outcomes)))
        if not any(note.code == "subsamples" for note in doubts_in(notes)):
            notes += self._of_shared_plots()
        for note in of_interactions(series.fit, series.factor, ()):
            message = f"{first_sentence(note.message)} To compare combinations, leave out 'factor'."
            change = Change(options={"factor": None})
            notes.append(replace(note, message=message, _changes=(change,)))
        return notes

    def _of_shared_plots(self) -> list[Note]:
        """Return a caution if most plots have several values, which the formula takes for plots.

        The series' tests rest on the interactions, and may stand. Each trial's error does not.
        """
        series = self._series
        formula, layout = series.sample.formula, series.sample.layout
        plot = tuple(name for name in formula.factors if name not in series.across)
        is_named = any(layout.count(t + series.across) == layout.size for t in formula.error_terms)
        if plot == formula.treatments or is_named or np.median(layout.n) < 2:
            return []
        message = (
            f"In a trial, most combinations of {listed(plot)} have several values. If those are "
            "samples from one plot, each trial's LSD is too small, and changes of rank seem too "
            "sure. If they come from different years or sites, name that column in 'across'."
        )
        change = Change(with_errors(series.given.formula, [plot]).text)
        return [caution("subsamples", message, (), change)]

    def _with_pointer(self, failure: Failed) -> Failed:
        """Say how to run a sensitivity analysis with separate variances, which `compare` has."""
        other, own = failure.overturning and failure.overturning.fit, self._series.fit
        if not (other and other.options.variances and other.sample.layout is own.sample.layout):
            return failure
        message = (
            f"{failure.note.message} For that analysis, give compare the formula "
            f"{own.sample.formula.text!r} with variances={other.options.variances!r}."
        )
        return replace(failure, note=replace(failure.note, message=message))

    def _for_this_call(self, note: Note) -> Note:
        series = self._series
        whole, trial = series.fit.sample.formula, series.given.formula
        changes = (for_one_trial(each, whole, trial, series.across) for each in note._changes)
        return replace(note, _changes=tuple(filter(None, changes)))

    def _of_errors(self, claims: Claims) -> list[Failed]:
        """Check for trials whose errors differ much, though the model gives them all one."""
        series, trials = self._series, self._series.trials
        tested = np.flatnonzero(trials.column("sigma") > 0)
        if tested.size < 2:
            return []
        sigma, df = trials.column("sigma")[tested], trials.column("df")[tested]
        names = [trials.names[at] for at in tested]
        usual = np.array([np.median(np.delete(sigma, at)) for at in range(sigma.size)])
        p = sigma.size * f_sf((sigma / usual) ** 2, df, (df.sum() - df) / 2)
        far = np.flatnonzero((sigma > _FAR_ABOVE * usual) & (p < series.options.alpha / 5))
        low, high = sigma.argmin(), sigma.argmax()
        ratio = sigma[high] / sigma[low]
        p_of_ends = sigma.size * (sigma.size - 1) * f_sf(ratio**2, df[high], df[low])
        if far.size:
            named = listed((f"{names[at]} ({figure(sigma[at])})" for at in far), 4)
            finding = (
                f"the error in {named} is far above that of the other trials (a standard "
                f"deviation of {figure(np.median(np.delete(sigma, far)))} is usual)"
            )
        elif ratio > _FAR_APART and p_of_ends < NO_ACCIDENT:
            finding = (
                f"the trials' errors differ much (standard deviations from {figure(sigma[low])} in "
                f"{names[low]} to {figure(sigma[high])} in {names[high]})"
            )
        else:
            return []
        meaning = "Check for a slip or for damage; the series weighs all plots alike."
        concern = Concern(
            "noisy-trial",
            finding,
            claims.fit.terms_of_interest,
            meaning if far.size else "The series weighs all plots alike.",
            Strength.STRONG,
        )
        found = weighed(concern, claims, self._unpooled(tested[far if far.size else [high]]))
        if not found:
            note = caution(concern.code, f"{capitalised(finding)}. {concern.meaning}")
            found = [Failed(concern, note)]
        if far.size:  # a committee should hear of such a trial, whatever hangs on it
            found = [_at_least_a_caution(each) for each in found]
        return found

    def _unpooled(self, noisy: Array) -> list[Analysis]:
        """Return the fit with an error for each trial; or, if too large, without the noisy ones."""
        series, fit = self._series, self._series.fit
        count, sizes = len(series.trials.names), map(fit.design.layout.count, fit.design.terms)
        equations = sum(sorted(sizes)[:-1])
        if count <= MOST_VARIANCES and count * equations**2 <= _MOST_ENTRIES:
            options = replace(fit.options, variances=written_term(series.across))
            words = "with each trial's own error"
            if found := sensitivity(words, lambda: refitted(fit, fit.sample, options)):
                return found
        rows = np.concatenate([series.trials.rows[at] for at in noisy])
        words = f"without {listed((series.trials.names[at] for at in noisy), 4)}"
        return [replace(each, in_words=words) for each in without_rows(fit, rows.tolist())]


def _at_least_a_caution(failure: Failed) -> Failed:
    if failure.is_doubt:
        return failure
    return replace(failure, note=replace(failure.note, severity=Severity.CAUTION))
