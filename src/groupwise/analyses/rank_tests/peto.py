"""`peto`: Peto's test and Kaplan-Meier summaries, for non-detects with several limits.

`model.ranks.censored` has the formulas and their sources.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.analyses.charts.censored import curves_chart
from groupwise.analyses.charts.observed import data_charts
from groupwise.analyses.rank_tests.layout import factor_and_blocks
from groupwise.analyses.running.analysis import Analysis
from groupwise.arrays import Array
from groupwise.checks.rank_tests import notes_on_rank_test
from groupwise.data.sample import Sample
from groupwise.distributions._shuffles import DRAWS
from groupwise.errors import NotApplicableError, counted, listed, quoted
from groupwise.findings import Findings, Note
from groupwise.findings.charts import Chart
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.tables import Table
from groupwise.fits.error_notes import sampled
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.ranks.censored import KaplanMeier, PetoTest, Walk
from groupwise.model.ranks.peto_permutation import chi_square_is_bold, peto_p
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options

TITLE = "Peto's test"
#: Chi-square is rough for a group with so few values, or that expects too few to be measured.
_FEW_VALUES, _ENOUGH_MEASURED = 10, 5


def analyse(sample: Sample, options: Options) -> Findings:
    """Test one factor within any blocks, and summarise each of its levels."""
    factor, blocks = factor_and_blocks(sample, TITLE)
    if not blocks:
        LinearModel.of(Design.of(sample.formula, sample.layout))  # refuses a level for every row
    name, summary = term_name(factor), GroupSummaries(sample, factor)
    test = PetoTest(Walk.of(sample, factor, blocks), np.arange(summary.n.size))
    require_information(sample, name, [test])
    p, p_method = peto_p(test, options.alpha, options.seed)
    tables = {
        "tests": Table.of(
            "Each value or limit counts as reported",
            term=name,
            statistic=test.statistic,
            df=test.df,
            p=p,
            p_method=p_method,
        ),
        "groups": summary.table(),
    }
    notes = [
        *summary.notes(),
        *summary.biased_mean_notes(),
        *notes_on_test(summary, [test], blocks, [p] if p_method == "chi2" else None, options.alpha),
    ]
    if p_method == "permutation":
        notes.append(sampled(DRAWS, "random permutations at most", options.seed))
    charts = {"curves": summary.chart(), **data_charts([sample], factor)}
    return Findings(TITLE, tables, notes, charts)


@dataclass(frozen=True)
class GroupSummaries:
    """The Kaplan-Meier estimates of each group of `term` on its own, with the blocks pooled."""

    sample: Sample
    term: Term

    @cached_property
    def _walk(self) -> Walk:
        return Walk.of(self.sample, self.term)

    @cached_property
    def _curves(self) -> list[KaplanMeier]:
        return [KaplanMeier.of(self._walk.take(rows)) for rows in self._walk.rows_of]

    @cached_property
    def n(self) -> Array:
        return np.bincount(self._walk.group)

    @cached_property
    def measured(self) -> Array:
        """The number of measured values in each group."""
        return np.bincount(self._walk.group, self._walk.measured)

    @cached_property
    def medians(self) -> Array:
        return np.array([curve.median for curve in self._curves])

    @cached_property
    def _limits(self) -> dict[float, str]:
        """The label of each reporting limit, such as '<0.5', by its value on the analysed scale."""
        walk, transform = self._walk, self.sample.response.transform
        limits, sign = np.unique(walk.values[~walk.measured]), ">" if walk.direction > 0 else "<"
        typed = transform.back(limits) if transform else limits
        return {at: f"{sign}{limit:.12g}" for at, limit in zip(limits, typed, strict=True)}

    def named(self, chosen: Array) -> str:
        """Return the quoted names of the groups that a mask picks, for a message."""
        return quoted(np.array(self.sample.layout.labels(self.term), dtype=object)[chosen])

    def table(self) -> Table:
        beyond, upward = self.n - self.measured, self._walk.direction > 0
        table = Table.of(
            f"{self.sample.response.label} by {term_name(self.term)}: Kaplan-Meier estimates",
            level=self.sample.layout.labels(self.term),
            n=self.n,
            n_below=0 if upward else beyond,
            n_above=beyond if upward else 0,
            median=self.medians,
            mean=[curve.mean for curve in self._curves],
        )
        return table.shown_as(hidden=["n_below" if upward else "n_above"])

    def chart(self) -> Chart:
        return curves_chart(
            self.sample, self.term, self._curves, self._walk.direction > 0, self._limits
        )

    def notes(self) -> Iterator[Note]:
        """Say how many values lie beyond a limit, and which groups have no median."""
        walk, response = self._walk, self.sample.response
        if walk.measured.all():
            return
        side = "above" if walk.direction > 0 else "below"
        message = (
            f"{response.column!r} has {counted((~walk.measured).sum(), 'value')} "
            f"({(~walk.measured).mean():.0%}) {side} a reporting limit "
            f"({listed(self._limits.values())}). For {TITLE} each keeps its own "
            "limit, and nothing is substituted."
        )
        yield info("reporting-limits", message)
        if np.isnan(self.medians).any():
            message = (
                f"There is no median for {self.named(np.isnan(self.medians))}: an estimated half "
                f"or more lies {side} the measured values."
            )
            yield info("no-median", message)

    def biased_mean_notes(self) -> Iterator[Note]:
        """Warn of each mean that counts part of its group at a reporting limit."""
        biased = np.array([0 < curve.left_over < 1 for curve in self._curves])
        if biased.any():
            end, bias = ("highest", "low") if self._walk.direction > 0 else ("lowest", "high")
            message = (
                f"The mean of {self.named(biased)} is too {bias}: the share that lies beyond all "
                f"of a group's measured values is counted at its {end} limit."
            )
            yield caution("biased-mean", message)


def require_information(sample: Sample, name: str, tests: Sequence[PetoTest]) -> None:
    """Refuse the data if none of the tests has two levels that can be compared."""
    if not any(test.df for test in tests):
        raise NotApplicableError(
            f"No levels of {name!r} can be compared: no measured value of "
            f"{sample.response.column!r} is known to differ from a value of another level"
            f"{' in its block' if tests[0].walk.block.any() else ''}. Check the formula's columns."
        )


def notes_on_test(
    summary: GroupSummaries,
    tests: Sequence[PetoTest],
    blocks: Term,
    p: Iterable[float] | None,
    alpha: float,
) -> Iterator[Note]:
    """Yield the notes on the tests.

    `p` holds the p-values from chi-square that conclusions are drawn from; None if they permute.
    """
    sample = summary.sample
    if any(test.df < test.groups.size - 1 for test in tests):
        message = (
            "Some levels cannot be compared with the rest, as their limits hide every measured "
            "value or they share no block. The overall test has fewer df, and says nothing of them."
        )
        yield caution("disconnected", message)
    expected = summary.n * summary.measured.sum() / summary.n.sum()
    few = (summary.n <= _FEW_VALUES) | (expected < _ENOUGH_MEASURED)
    if len(tests) == 1 and chi_square_is_bold(tests[0]):
        few |= summary.n == summary.n.min()
    if p is not None and few.any():
        exact = "friedman" if blocks else "kruskal"
        message = (
            f"With so few values, or so few measured, in {summary.named(few)}, chi-square is "
            f"rough and may reject too often. Check with {exact}, which permutes small samples."
        )
        # Far below alpha the roughness changes no conclusion, unless one value can make it so.
        safe = alpha / 5 if expected.min() >= 1 else 0
        near = any(safe <= each < alpha for each in p)
        yield doubt("small-sample", message) if near else caution("small-sample", message)
    if not blocks:
        yield from notes_on_rank_test(sample, sample.rank_cells(()), alpha)


ANALYSIS = Analysis(analyse)
