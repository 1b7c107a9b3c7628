"""The two sides of a difference, as a formula gives them: groups, pairs, or a group and a value."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from groupwise.analyses.charts.observed import data_charts
from groupwise.analyses.charts.paired import paired_chart
from groupwise.arrays import Array
from groupwise.comparisons import margins
from groupwise.comparisons.links import Link
from groupwise.data.sample import Sample
from groupwise.data.validity import in_subset, unusable_value, usable
from groupwise.errors import BadInputError, NotApplicableError, counted, quoted
from groupwise.findings import Note
from groupwise.findings.charts import Chart
from groupwise.findings.notes import caution, info
from groupwise.model.design.structure import require_two_levels
from groupwise.model.design.terms import level_named
from groupwise.reading.columns.levels import label
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options


@dataclass(frozen=True)
class Sides:
    """One sample as `level` less `versus`. With one group, the difference is from `value`."""

    sample: Sample
    options: Options
    #: The analysis, as a refusal names it.
    title: str

    def __post_init__(self) -> None:
        formula, layout = self.sample.formula, self.sample.layout
        formula.require_plain(self.title)
        if formula.error_terms:
            raise NotApplicableError(
                f"{self.title} takes no Error(). For pairs, write 'y ~ a | pair'; for several "
                "values from each unit, use compare or report."
            )
        if not self.factor and self.options.control is not None:
            raise BadInputError("One group has no 'control'. Give the number to test as 'value'.")
        require_two_levels(layout, self.factor)
        if len(formula.terms) - len(formula.block_terms) > 1 or layout.count(self.factor) > 2:
            raise NotApplicableError(
                f"{self.title} takes two groups, and {term_name(self.factor)!r} has "
                f"{layout.count(self.factor):,}. Use compare, which tests every pair."
            )

    @property
    def factor(self) -> Term:
        return self.sample.formula.treatments

    @property
    def is_paired(self) -> bool:
        return bool(self.sample.formula.blocks)

    @property
    def link(self) -> Link | None:
        return Link.of(self.sample.response.transform)

    @cached_property
    def order(self) -> list[int]:
        """The positions of `level` and `versus` among the factor's two levels."""
        if self.options.control is None:
            return [1, 0]
        labels = self.sample.layout.labels(self.factor)
        what = f"a level of {term_name(self.factor)!r}{in_subset(self.sample.subset)}"
        at = labels.index(level_named(label(self.options.control), labels, what))
        return [1 - at, at]

    @property
    def names(self) -> dict[str, Any]:
        """The entries `term`, `level` and `versus` of the table."""
        if not self.factor:
            value = label(float(self._value))
            return {"term": None, "level": self.sample.response.column, "versus": value}
        level, versus = (self.sample.layout.labels(self.factor)[at] for at in self.order)
        return {"term": term_name(self.factor), "level": level, "versus": versus}

    @property
    def _value(self) -> float:
        """The option `value`. One group's plain logarithms are set against 1 in place of 0."""
        transform, value = self.sample.response.transform, self.options.value
        is_ratio = transform is not None and transform.is_plain_logarithm
        return 1 if is_ratio and not (self.factor or value) else value

    @cached_property
    def _value_on_scale(self) -> float:
        """`value` on the scale of the analysis. It is given in the data's units, or as a ratio."""
        response, value = self.sample.response, self._value
        if response.transform is None or (self.factor and not value):
            return value
        if self.factor and not response.transform.is_plain_logarithm:
            raise NotApplicableError(
                f"A 'value' has no one size on the {response.transform.words} scale. Leave it "
                "out, or analyse the values themselves."
            )
        if not usable(response, np.array([value])).all():
            raise unusable_value(response, value, " as the option 'value'")
        return float(response.transform.forward(np.array([value]))[0])

    @property
    def against(self) -> float:
        """What the difference is tested against: `value` for two levels, and 0 for one group."""
        return self._value_on_scale if self.factor else 0.0

    @property
    def tail(self) -> float:
        """The chance that each confidence limit leaves outside."""
        return self.options.alpha / (2 if self.options.side == "both" else 1)

    def kept(self, lower: float, upper: float) -> tuple[float, float]:
        """Return the limits, without the one that a one-sided test does not have."""
        side = self.options.side
        return np.nan if side == "low" else lower, np.nan if side == "high" else upper

    def p_values(self, p_against: Callable[[float, str], float]) -> list[float]:
        """Return the p of the difference, and with a margin that of equivalence, by one test."""
        options = self.options
        found = [p_against(self.against, options.side)]
        if options.margin is not None:
            margin = margins.on_scale(options.margin, self.link)
            found.append(
                float(
                    margins.p_of_equivalence(
                        lambda edge, way: p_against(self.against + edge, way), margin, options.side
                    )
                )
            )
        return found

    def groups(self, values: Array) -> list[Array]:
        """Return the rows' `values` of `level`, and those of `versus`."""
        parts = self.sample.row_groups(self.factor).split()
        return [values[parts[at]] for at in self.order]

    @cached_property
    def _by_pair(self) -> Array:
        """Each pair's two values, in the order of the levels; NaN where it lacks one."""
        sample, layout = self.sample, self.sample.layout
        sample.require_rows("A paired test")
        pairs, levels = layout.partition(sample.formula.blocks), layout.partition(self.factor)
        table = np.full((pairs.count, 2), np.nan)
        table[pairs.index, levels.index] = sample.rows.cell.sum(sample.measured()) / layout.n
        return table

    @cached_property
    def matched(self) -> tuple[Array, Array]:
        """The two values of each complete pair; or one group's values, each beside `value`."""
        if not self.factor:
            values = self.sample.measured()
            return values, np.full(values.size, self._value_on_scale)
        complete = self._by_pair[~np.isnan(self._by_pair).any(axis=1)]
        if not len(complete):
            raise NotApplicableError(
                f"No {term_name(self.sample.formula.blocks)!r} has both levels of "
                f"{term_name(self.factor)!r}, so there are no pairs. Leave out what follows '|'."
            )
        return complete[:, self.order[0]], complete[:, self.order[1]]

    def one_group_less_value(self) -> tuple[float, Array, Array]:
        """Return the mean less `value`, and the size and sum of squares, from the cells."""
        cells = self.sample.cells.single
        return (
            cells.mean.item() + cells.origin - self._value_on_scale,
            self.sample.layout.n,
            cells.ss,
        )

    def notes(self) -> list[Note]:
        """Return the notes on pairs that were dropped or averaged, and on a one-sided test."""
        notes = []
        if self.is_paired:
            layout, blocks = self.sample.layout, self.sample.formula.blocks
            lone = np.array(layout.labels(blocks))[np.isnan(self._by_pair).any(axis=1)]
            if lone.size:
                message = (
                    f"Dropped {counted(lone.size, 'pair')} with one side only: {quoted(lone)}."
                )
                notes.append(caution("incomplete-blocks", message))
            if layout.n.max() > 1:
                message = "Where one side of a pair has several values, their mean is used."
                notes.append(info("replicates", message))
        if self.options.side != "both":
            message = (
                "A one-sided test is valid only if the side was chosen before seeing the data."
            )
            notes.append(info("one-sided", message))
        return notes

    def charts(self, brackets: Chart | None) -> dict[str, Chart]:
        """Return the charts by kind: the pairs first, or else the groups under their p."""
        charts = {}
        if self.is_paired:
            charts["paired"] = paired_chart(self.sample, self.factor, self.sample.formula.blocks)
        if brackets:
            charts["brackets"] = brackets
        return charts | data_charts([self.sample], self.factor)
