"""Effect sizes for a comparison of ranks, in the data's units: medians, and shifts of pairs.

This module decides which values make a fair shift. `model.ranks.shifts` does the arithmetic of
Hodges and Lehmann (1963), Ann. Math. Statist. 34, 598-611.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.compare import Comparison
from groupwise.comparisons.links import Link
from groupwise.data.cells import Partition
from groupwise.data.ranks import quantiles, sorted_within
from groupwise.data.sample import Sample
from groupwise.errors import counted
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.model.design.structure import Design
from groupwise.model.linear.marginal import Family
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.ranks import shifts
from groupwise.request.formula import Term, term_name

#: The work allowed for all pairs, in differences formed: about two seconds, and a twentieth of one
#: past this many rows, where the shifts must not slow the test and a few quantiles fix them.
_WORK, _WORK_IF_LARGE, _LARGE = 50_000_000, 1_000_000, 250_000
#: Selecting among the differences of two sets takes this much work for each value of one.
_TO_SELECT = 40
#: A group is never reduced to fewer quantiles than the first. Up to the second number of pairs get
#: that many whatever the work; more pairs may get no shifts. Both are judgements.
_FEWEST, _ALWAYS_SERVED = 300, 200


@dataclass(frozen=True)
class Sizes:
    """The medians and Hodges-Lehmann shifts for all the families of one factor's levels."""

    sample: Sample
    design: Design
    factor: Term
    within: Term
    alpha: float
    #: The number of pairs in all families, which share one allowance of work.
    pairs: int

    def medians(self, family: Family, comparison: Comparison) -> Array:
        """Return each level's median, in the comparison's order; NaN beyond a reporting limit."""
        medians = self._medians[family.groups[comparison.order]]
        return np.where(np.isinf(medians), np.nan, medians)

    def shifts(self, family: Family, comparison: Comparison) -> Array:
        """Return a row for each pair, in the data's units: lower limit, shift, upper limit."""
        return self._shifts(family, comparison, self._in_units)

    def ratios(self, family: Family, comparison: Comparison) -> Array | None:
        """Return the rows of `shifts` as ratios, if the response is a plain logarithm."""
        link = Link.of(self.sample.response.transform)
        if link is None or link.base is None:
            return None
        return link.ratios(self._shifts(family, comparison, np.asarray))

    def _shifts(
        self, family: Family, comparison: Comparison, scale: Callable[[Array], Array]
    ) -> Array:
        """Return each pair's lower limit, shift and upper limit, of values put through `scale`."""
        rows = np.full((comparison.first.size, 3), np.nan)
        if self._obstacle:
            return rows
        groups = family.groups[comparison.order]
        measured = self._measured[groups]
        known = measured[comparison.first] & measured[comparison.second]
        if not known.any():
            return rows
        pairs = comparison.first[known], comparison.second[known], self.alpha, self._allowance
        if self._blocks:
            rows[known] = shifts.within_blocks(self._table(groups, scale), *pairs)
        else:
            rows[known] = shifts.between_groups([self._sorted[g] for g in groups], scale, *pairs)
        if self.design.random_terms:
            rows[:, ::2] = np.nan
        return rows

    def notes(self) -> Iterator[Note]:
        """Yield the notes that say what the shifts are, or why there are none."""
        if self._obstacle:
            yield info("no-shift", f"There are no shifts: {self._obstacle}")
            return
        if not self._measured.all():
            message = (
                "A pair with values beyond a reporting limit has no shift, and a median that lies "
                "beyond one is left empty."
            )
            yield info("no-shift", message)
        if self._measured.sum() > 1:
            yield info("shift", " ".join(self._about_shifts()))

    def _about_shifts(self) -> Iterator[str]:
        if not self._blocks:
            yield "A shift is the median of all differences between two levels (Hodges-Lehmann)."
        else:
            between = ", between medians" if self._cells[1].max() > 1 else ""
            yield (
                "A shift is the typical difference of two levels within each "
                f"{term_name(self._blocks)!r}{between} (Hodges-Lehmann)."
            )
        if self.design.random_terms:
            yield "With random terms the values are not independent, so it has no limits."
        else:
            yield (
                "Its limits are for that pair alone, so they may exclude 0 where the pair does not "
                "differ; very few values give none."
            )
        if self._longest > self._allowance:
            yield (
                f"At this size, {counted(self._allowance, 'quantile')} stand for each larger set "
                "of values, so shifts and their limits are close but not exact."
            )

    @cached_property
    def _obstacle(self) -> str:
        """The reason why there can be no shifts, or "" if there can."""
        if not self.sample.rows_at_hand:
            return (
                "like the medians they need single values, and these stay in their engine. "
                "Collect the data first; kruskal gives medians in place."
            )
        if self.sample.formula.covariates:
            return (
                "like the medians, they would not be adjusted for the covariate, as the ranks are."
            )
        if self._allowance < min(_FEWEST, self._longest):
            return "the pairs are too many for data of this size. Compare fewer levels at a time."
        if not (self._blocks or self.design.is_one_way or self._can_pool):
            return "in this unbalanced design they would hold the other factors' effects too."
        return ""

    @property
    def _whole(self) -> Term:
        """The term whose levels are the groups: the factor, and those it is compared within."""
        return self.within + self.factor

    @cached_property
    def _others(self) -> Term:
        """The remaining factors, except those nested in the levels compared."""
        parents = self.design.nesting.parents
        others = (name for name in self.sample.layout.factors if name not in self._whole)
        return tuple(name for name in others if not set(parents[name]) & set(self.factor))

    @cached_property
    def _can_pool(self) -> bool:
        """Whether a level's values can be pooled over the other factors without bias."""
        return not self._others or LinearModel.of(self.design).balanced

    @cached_property
    def _blocks(self) -> Term:
        """The factors within which differences are taken; empty if the values are pooled."""
        layout, others = self.sample.layout, self._others
        if not others or layout.count(self.within + others) == layout.count(self._whole + others):
            return ()  # no two levels meet, as in a Latin square
        if self.design.formula.blocks or layout.n.max() == 1 or not self._can_pool:
            return others
        return ()

    @cached_property
    def _groups(self) -> Partition:
        return self.sample.layout.partition(self._whole)

    def _grouped(self, term: Term) -> tuple[Array, Array]:
        """Return the values, sorted within each level of `term` in turn, and the levels' sizes."""
        sample, layout = self.sample, self.sample.layout
        if term == tuple(layout.factors):
            return sample.grouped, layout.n
        rows = sample.row_groups(term)
        return sorted_within(sample.ordinal, rows), rows.sizes

    @cached_property
    def _sorted(self) -> list[Array]:
        values, n = self._grouped(self._whole)
        return np.split(values, n.cumsum()[:-1])

    @cached_property
    def _measured(self) -> Array:
        """A mask of the groups that have no value beyond a reporting limit."""
        return np.array([np.isfinite(group[[0, -1]]).all() for group in self._sorted])

    @cached_property
    def _medians(self) -> Array:
        if not self.sample.rows_at_hand:
            return np.full(self._groups.count, np.nan)
        middles = np.array(
            [group[[(group.size - 1) // 2, group.size // 2]] for group in self._sorted]
        )
        with np.errstate(invalid="ignore"):  # limits on both sides
            return np.asarray(self._in_units(middles).mean(axis=1))

    def _in_units(self, values: Array) -> Array:
        transform = self.sample.response.transform
        if transform is None:
            return values
        return np.where(np.isinf(values), values, transform.back(values))

    @cached_property
    def _cell_term(self) -> Term:
        return self.design.formula.term(self._whole + self._blocks)

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """The values of each group in each block, and their numbers."""
        return self._grouped(self._cell_term)

    def _table(self, groups: Array, scale: Callable[[Array], Array]) -> Array:
        """Return the medians of these groups, a row for each group and a column for each block."""
        layout, (values, n) = self.sample.layout, self._cells
        medians = scale(values) if n.max() == 1 else quantiles(scale(values), n, 0.5)[:, 0]
        members = layout.partition(self._cell_term).members
        blocks = layout.partition(self._blocks)
        place = np.full(self._groups.count, -1)
        place[groups] = np.arange(groups.size)
        row, column = place[self._groups.index[members]], blocks.index[members]
        table = np.full((groups.size, blocks.count), np.nan)
        table[row[row >= 0], column[row >= 0]] = medians[row >= 0]
        return table

    @cached_property
    def _longest(self) -> int:
        """The largest number of values, or of blocks, on one side of a pair."""
        layout = self.sample.layout
        if self._blocks:
            return layout.count(self._blocks)
        return int(self._groups.sum(layout.n).max())

    @cached_property
    def _allowance(self) -> int:
        """The number of quantiles that may stand for a group, within the allowance of work."""
        work = _WORK if self.sample.layout.total <= _LARGE else _WORK_IF_LARGE
        per_pair = work / max(self.pairs, 1)
        most = int(max(per_pair**0.5, per_pair / _TO_SELECT))
        return max(most, _FEWEST) if self.pairs <= _ALWAYS_SERVED else most
