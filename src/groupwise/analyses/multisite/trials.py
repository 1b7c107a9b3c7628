"""Each trial of a series on its own, and the table of their means."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from groupwise.analyses.multisite.reading import part_of
from groupwise.arrays import Array
from groupwise.data.cells import Layout
from groupwise.data.sample import Sample
from groupwise.distributions._classical import t_isf
from groupwise.errors import NotApplicableError, first_sentence, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, has_not_converged, info
from groupwise.findings.tables import Table
from groupwise.fits.choice import fit_of
from groupwise.model.estimates import Estimates
from groupwise.request.formula import RESIDUAL, Term, term_name
from groupwise.request.options import Options


@dataclass(frozen=True)
class Trial:
    """One trial under the formula as it was written. NaN marks what it cannot give."""

    #: The numbers, in the series, of the levels that it holds; and each one's rows, mean and se.
    levels: Array
    n: Array
    means: Array
    se: Array
    #: The mean of its rows, and their residual standard deviation with its df.
    mean: float
    sigma: float = np.nan
    df: float = np.nan
    p: float = np.nan
    estimates: Estimates | None = None
    #: Why it has no analysis, unless that is only that nothing in it is replicated.
    refusal: str = ""

    @property
    def cv(self) -> float:
        return 100 * self.sigma / abs(self.mean) if self.mean else np.nan


def trials_have(names: Sequence[str]) -> str:
    """Return the opening of a sentence on these trials, such as "Trial 'Fen' has"."""
    return f"Trial {quoted(names)} has" if len(names) == 1 else f"Trials {quoted(names)} have"


def average_errors(estimates: Estimates, alpha: float) -> tuple[float, float, float]:
    """Return the average variance, standard error and LSD of the differences between means."""
    first, second = np.triu_indices(len(estimates.levels), 1)
    variance, df = estimates.of_differences(first, second)
    known = (variance > 0) & (estimates.classes[first] == estimates.classes[second])
    if not known.any():
        return np.nan, np.nan, np.nan
    dfs, which = np.unique(np.broadcast_to(df, known.shape)[known], return_inverse=True)
    se = np.sqrt(variance[known])
    return variance[known].mean(), se.mean(), (se * t_isf(alpha / 2, dfs)[which]).mean()


def _analysed(sample: Sample, factor: Term, level_of_row: Array, alpha: float) -> Trial:
    """Return a trial's analysis. If it allows none, its levels get their plain means."""
    levels, index, n = np.unique(level_of_row, return_inverse=True, return_counts=True)
    values, formula = sample.rows.values, sample.formula
    plain = Trial(levels, n, np.bincount(index, values) / n, np.nan * n, values.mean())
    factor = tuple(name for name in factor if name in formula.factors)
    if not factor or sample.layout.count(formula.treatments) == values.size:
        return plain
    is_mixed = bool(formula.error_terms)
    try:
        fit = fit_of(sample, Options(method="reml" if is_mixed else "mean", alpha=alpha))
        estimates = fit.means(factor, ()).families[0].estimates
        if is_mixed and has_not_converged(fit.notes):
            return replace(plain, refusal="REML did not converge.")
        table = fit.tables["components"] if is_mixed else fit.tests
    except NotApplicableError as error:
        return replace(plain, refusal=first_sentence(str(error)))
    residual = list(table["term"]).index(RESIDUAL)
    if is_mixed:
        variance, df = table["variance"][residual], fit.strata[0].residuals.df
    else:
        variance, df = table["ms"][residual], table["df"][residual]
    known = np.where(estimates.classes == 0, 1, np.nan)
    is_one_test = term_name(factor) in fit.p and not fit.design.is_interaction(factor)
    return replace(
        plain,
        means=(estimates.mean + estimates.origin) * known,
        se=np.sqrt(estimates.of_means().variance) * known,
        sigma=np.sqrt(variance),
        df=df,
        p=fit.p[term_name(factor)] if is_one_test else np.nan,
        estimates=estimates,
    )


class Trials:
    """The trials of a series, and Y: the table of the levels of `factor` by trials."""

    def __init__(self, sample: Sample, across: Term, factor: Term, alpha: float) -> None:
        self._sample, self._across, self._factor, self._alpha = sample, across, factor, alpha
        self.names, self.levels = sample.layout.labels(across), sample.layout.labels(factor)
        #: Each trial's level of each column of `across`.
        self.places = sample.layout.columns(across)
        self.rows = sample.row_groups(across).split()

    @cached_property
    def each(self) -> list[Trial]:
        level, found = self._sample.row_groups(self._factor).index, []
        last: Layout | None = None
        for rows in self.rows:
            own = part_of(self._sample, rows)
            if last is not None and own.layout.is_like(last):
                own.layout = last  # whose algebra has been done
            last = own.layout
            found.append(_analysed(own, self._factor, level[rows], self._alpha))
        return found

    def column(self, name: str) -> Array:
        """Return one number of each trial, such as its `sigma`."""
        return np.array([getattr(trial, name) for trial in self.each])

    def _spread_out(self, name: str, empty: float) -> Array:
        table = np.full((len(self.levels), len(self.names)), empty)
        for column, trial in zip(table.T, self.each, strict=True):
            column[trial.levels] = getattr(trial, name)
        return table

    @cached_property
    def means(self) -> Array:
        """Y, with NaN where a trial has no mean for a level."""
        return self._spread_out("means", np.nan)

    @cached_property
    def n(self) -> Array:
        return self._spread_out("n", 0)

    @cached_property
    def errors(self) -> Array:
        """Rows for the average variance, standard error and LSD of each trial's differences."""
        none = (np.nan,) * 3
        found = [
            average_errors(t.estimates, self._alpha) if t.estimates else none for t in self.each
        ]
        return np.array(found).T

    @property
    def table(self) -> Table:
        columns = {name: self.column(name) for name in ("mean", "sigma", "cv", "p")}
        table = Table.of("Each trial on its own", n=self.n.sum(axis=0), **columns)
        hidden = ["cv"] if self._sample.response.transform else []
        return table.led_by(self.places).shown_as(hidden=hidden)

    @property
    def cells(self) -> Table:
        trial, level = np.nonzero(self.n.T)
        table = Table.of(
            "Means in each trial, adjusted for its blocks and lost plots",
            level=np.array(self.levels, dtype=object)[level],
            n=self.n[level, trial],
            mean=self.means[level, trial],
            se=self._spread_out("se", np.nan)[level, trial],
        )
        table = table.led_by({name: own[trial] for name, own in self.places.items()})
        return table.shown_as(headings={"level": term_name(self._factor)})

    def notes(self) -> Iterator[Note]:
        """Yield the notes on trials with no analysis, or no mean for a level that they hold."""
        refused, single = defaultdict(list), []
        for name, trial in zip(self.names, self.each, strict=True):
            if trial.refusal:
                refused[trial.refusal].append(name)
            elif trial.estimates is None:
                single.append(name)
        for reason, names in refused.items():
            message = f"{trials_have(names)} only plain averages, with no error. {reason}"
            yield caution("trial-unanalysed", message)
        if 0 < len(single) < len(self.names):
            message = (
                f"{trials_have(single)} one value for each treatment, or only one treatment, and "
                "so no CV or LSD."
            )
            yield info("trial-unanalysed", message)
        unknown = np.count_nonzero(np.isnan(self.means) & (self.n > 0), axis=0)
        if unknown.any():
            message = (
                f"{trials_have(list(compress(self.names, unknown)))} means that cannot be "
                "estimated, for empty cells or unconnected blocks, and are left empty. The series' "
                "model still uses those rows."
            )
            yield caution("trial-unanalysed", message)
