"""What the table of levels by trials shows: stability, AMMI and GGE, and changes of rank."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise.analyses.multisite.series import Series
from groupwise.arrays import Array
from groupwise.errors import counted, quoted
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.findings.tables import Table, stacked
from groupwise.model.stability import measures
from groupwise.model.stability.ammi import DRAWS, Axes, ammi, gge, p_of_axes
from groupwise.model.stability.crossovers import Crossovers, crossovers
from groupwise.model.stability.measures import Additive, Lines

#: With fewer levels or trials, all levels are equally stable, or lie exactly on their lines.
_FEWEST = 3


def _with_footnote(table: Table, footnote: str) -> Table:
    return replace(table, view=replace(table.view, footnote=footnote))


class Patterns:
    """The measures that are worked from Y, the unweighted table of the trials' means."""

    def __init__(self, series: Series) -> None:
        self._series, self._trials = series, series.trials
        self.y = y = series.trials.means
        self.has_lines = y.shape[1] >= _FEWEST
        #: The numbers of the levels that every trial holds, and their rows of Y.
        self.complete = np.flatnonzero(~np.isnan(y).any(axis=1))
        self.full = y[self.complete]
        self.has_full_table = min(self.full.shape) >= _FEWEST

    @cached_property
    def index(self) -> Array:
        return Additive.of(self.y).effects

    @cached_property
    def lines(self) -> Lines:
        return Lines.of(self.y if self.has_lines else np.nan * self.y, self.index)

    @cached_property
    def stability(self) -> Table:
        """The measures of each level, from the highest mean to the lowest."""
        lines, variances = self.lines, self._trials.errors[0]
        known = variances[~np.isnan(variances)]
        of_full = np.full((3, len(self.y)), np.nan)
        if self.has_full_table:
            each = (measures.ecovalence, measures.shukla, measures.superiority)
            of_full[:, self.complete] = [measure(self.full) for measure in each]
        table = Table.of(
            "Stability over the trials",
            level=self._trials.levels,
            slope=lines.slope,
            slope_se=lines.slope_se,
            deviation_ms=lines.deviation_ms,
            deviation=lines.deviation_ms - (known.mean() / 2 if known.size else np.nan),
            **dict(zip(("ecovalence", "shukla", "superiority"), of_full, strict=True)),
        )
        footnote = "A slope above 1 gains more than others where the trial's mean is high."
        if known.size:
            footnote += " The deviation is the scatter about that line, less the plots' error."
        if self.has_full_table:
            footnote += (
                " Ecovalence and Shukla's variance are small for a level that keeps in step with "
                "the rest. Superiority is small for one that is always near the highest."
            )
        table = table.take(self._series.order).shown_as(headings={"level": self._series.name})
        return _with_footnote(table, footnote)

    @cached_property
    def axes(self) -> dict[str, Axes]:
        """The axes of each model; none without a full table."""
        return {"ammi": ammi(self.full), "gge": gge(self.full)} if self.has_full_table else {}

    @cached_property
    def ammi(self) -> Table:
        caption = "AMMI: the patterns in the interaction"
        if not self.axes:
            return Table.from_rows(caption, "axis ss share df p", [])
        axes, (g, e) = self.axes["ammi"], self.full.shape
        k = 1 + np.arange(axes.squares.size)
        table = Table.of(
            caption,
            axis=k,
            ss=axes.squares * self._trials.n[self.complete].mean(),
            share=axes.shares,
            df=g + e - 1 - 2 * k,
            p=p_of_axes(axes.squares, (g, e), self._series.options.seed),
        )
        footnote = (
            f"Each p is from {DRAWS:,} simulated tables. Read down until one is not significant: "
            "the axes from there on may be noise."
        )
        return _with_footnote(table, footnote)

    @cached_property
    def lone_trial(self) -> str | None:
        """Any one trial without which AMMI's first axis would cease to be significant.

        The test assumes equal errors, and takes one noisy trial for a pattern.
        """
        if not self.real_axes or self.full.shape[1] <= _FEWEST:
            return None
        at, options = int(np.abs(self.axes["ammi"].trials[:, 0]).argmax()), self._series.options
        rest = np.delete(self.full, at, axis=1)
        p = p_of_axes(ammi(rest).squares, rest.shape, options.seed)[0]
        return None if p < options.alpha else self._trials.names[at]

    @property
    def about_axes(self) -> str:
        """A sentence on how far AMMI's axes can be trusted."""
        if self.lone_trial is not None:
            return (
                f"AMMI's first axis is not significant without {self.lone_trial}, so it may show "
                "only that this trial is noisier than the rest, or unlike them."
            )
        return "Unequal errors in the trials can make an axis." if self.real_axes else ""

    @cached_property
    def real_axes(self) -> int:
        """The number of AMMI's axes that come before the first that is not significant."""
        return int(np.cumprod(self.ammi["p"] < self._series.options.alpha).sum())

    @cached_property
    def scores(self) -> Table:
        """The scores on two axes, or on as many as are significant."""
        caption = "Scores on the axes of AMMI and GGE"
        names = [*(self._trials.levels[at] for at in self.complete), *self._trials.names]
        parts = [
            Table.of(
                caption,
                model=model,
                axis=k + 1,
                kind=["level"] * len(axes.levels) + ["trial"] * len(axes.trials),
                level=names,
                score=np.r_[axes.levels[:, k], axes.trials[:, k]],
                share=axes.shares[k],
            )
            for model, axes in self.axes.items()
            for k in range(max(2, self.real_axes))
        ]
        return stacked(parts or [Table.from_rows(caption, "model axis kind level score share", [])])

    @cached_property
    def crossed(self) -> Crossovers:
        each = [(t.levels, t.estimates) if t.estimates else None for t in self._trials.each]
        return crossovers(each, len(self.y))

    @cached_property
    def crossovers(self) -> Table:
        """The pairs that change rank by more than chance, the clearest first."""
        found = self.crossed
        shown = found.p < self._series.options.alpha
        one, other = found.first[shown], found.second[shown]
        above, below = found.above[shown], found.below[shown]
        levels, names = (
            np.array(v, dtype=object) for v in (self._trials.levels, self._trials.names)
        )
        table = Table.of(
            "Pairs that change rank between trials",
            level=levels[one],
            versus=levels[other],
            above_in=names[above],
            above_by=self.y[one, above] - self.y[other, above],
            below_in=names[below],
            below_by=self.y[other, below] - self.y[one, below],
            p=found.p[shown],
        )
        return _with_footnote(table, "Each p allows for all the pairs and trials.")

    def notes(self) -> Iterator[Note]:
        """Yield the notes on the levels and measures that are left out."""
        levels, name = self._trials.levels, self._series.name
        lacking = np.delete(np.array(levels, dtype=object), self.complete)
        of_full = "AMMI, the biplots, ecovalence, Shukla's variance and superiority"
        if self.has_full_table and not self._series.is_one_factor:
            message = (
                "AMMI's p-values can be too small here, as combinations that share a level also "
                "share some of their noise. Choose one 'factor' for a test that holds."
            )
            yield info("approximate-test", message)
        if self.lone_trial is not None:
            yield info("one-trial-axis", self.about_axes)
        if not self.has_lines:
            yield info("no-stability", "It takes three trials to measure stability; there are two.")
        elif not self.has_full_table:
            message = (
                f"{of_full} need three levels of {name} that are in every trial, and there "
                f"{'is' if self.complete.size == 1 else 'are'} {self.complete.size or 'none'}."
            )
            if len(levels) >= _FEWEST:
                message += " To get them, analyse only trials that have the same entries."
            yield info("no-stability", message)
        elif lacking.size:
            message = (
                f"{of_full} leave out the {counted(lacking.size, 'level')} of {name} that some "
                f"trials lack: {quoted(lacking, 20)}. Means, comparisons and slopes use every row."
            )
            yield info("incomplete-table", message)
