"""A comparison's levels, their means and their differences, as words in the data's own units."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.analyses.charts.typical import in_own_units
from groupwise.analyses.report.comparisons import Compared
from groupwise.arrays import Array
from groupwise.comparisons.links import Link
from groupwise.data.ranks import medians
from groupwise.findings.numbers import column_texts, figure
from groupwise.reading.columns.levels import as_number
from groupwise.request.procedures import PROCEDURES


@dataclass(frozen=True)
class Gap:
    """A pair of levels, turned so that the higher is first."""

    high: str
    low: str
    #: The family that it is in, such as "site = north".
    within: str | None
    #: The lower limit, the difference and the upper limit.
    sizes: Array
    differs: bool

    def other_than(self, level: str) -> str:
        """Return the pair's other level."""
        return self.low if self.high == level else self.high

    @property
    def size(self) -> float:
        """The difference, or for ranks the shift."""
        _, size, _ = self.sizes
        return float(size)


@dataclass(frozen=True)
class LevelWords:
    """Phrases for the levels and pairs of one comparison."""

    compared: Compared

    @property
    def by_ranks(self) -> bool:
        """Whether the comparison is of ranks, so that medians and shifts are quoted."""
        return self.compared.fit.basis == "rank"

    @property
    def verb(self) -> str:
        """The verb for 'A is highest' or 'A ranks highest'."""
        return "ranks" if self.by_ranks else "is"

    @property
    def _median(self) -> str:
        return "unadjusted median" if self.compared.fit.sample.formula.covariates else "median"

    def named(self, level: str) -> str:
        """Return a level's name, with the factor's before it if it could be mistaken."""
        factors = self.compared.fit.sample.layout.factors
        is_shared = any(level in factors[name].levels for name in self.compared.within)
        return (
            f"{self.compared.name} {level}" if is_shared or as_number(level) is not None else level
        )

    @cached_property
    def _link(self) -> Link | None:
        return Link.of(self.compared.fit.scale.transform)

    def gap(self, row: int) -> Gap:
        """Return the pair in this row of the table of pairs."""
        pairs = self.compared.pairs
        high, low = pairs["level"][row], pairs["versus"][row]
        names = (
            ("shift_lower", "shift", "shift_upper")
            if self.by_ranks
            else ("lower", "difference", "upper")
        )
        sizes = np.array([pairs[name][row] if name in pairs.columns else np.nan for name in names])
        if self.compared.differences[row] < 0:
            high, low, sizes = low, high, -sizes[::-1]
        return Gap(high, low, pairs["within"][row], sizes, bool(pairs["differ"][row]))

    def gap_in_words(self, gap: Gap, limits: bool = True) -> str:
        """Describe a pair, as in 'B exceeds A by 3.1 (95% limits 0.4 to 5.8)'."""
        high, low, link = self.named(gap.high), self.named(gap.low), self._link
        at = f" at {gap.within}" if gap.within else ""
        if self.by_ranks:
            both = " and ".join(self._medians[gap.within, level] for level in (gap.high, gap.low))
            shift = f", {amount}" if (amount := self.amount(gap)) else ""
            return f"{high} ranks above {low}{at} ({self._median}s {both}{shift})"
        if link and link.of_model and (link.in_per_cents or math.isinf(gap.size)):
            parts = [f"{high} is above {low}{at}"]
            means = [self._back_mean(gap.within, level) for level in (gap.high, gap.low)]
            if all(means):
                parts.append(" against ".join(means))
            if math.isfinite(gap.size):
                size, span = self._with_limits(link.ratios(gap.sizes), no_difference=1)
                parts.append(f"an odds ratio of {size}{span if limits else ''}")
            return ", ".join(parts)
        if link and link.base:
            size, span = self._with_limits(link.ratios(gap.sizes), no_difference=1)
            return f"{high} is {size} times {low}{at}{span if limits else ''}"
        size, span = self._with_limits(gap.sizes, no_difference=0)
        scale = f" on the {link.words} scale" if link else ""
        return f"{high} exceeds {low}{at} by {size}{scale}{span if limits else ''}"

    def amount(self, gap: Gap, limits: bool = False) -> str:
        """Give a pair's size, as in 'a difference of 3.1'; or "" if that has no plain meaning."""
        link = self._link
        if math.isinf(gap.size):
            return ""
        if link and link.base:
            name = "an odds ratio" if link.in_per_cents else "a ratio"
            size, span = self._with_limits(link.ratios(gap.sizes), 1)
        elif link or self.compared.fit.sample.response.transform or not gap.size > 0:
            return ""
        else:
            name = "a typical shift" if self.by_ranks else "a difference"
            size, span = self._with_limits(gap.sizes, 0)
        return f"{name} of {size}{span if limits else ''}"

    def _with_limits(self, sizes: Array, no_difference: float) -> tuple[str, str]:
        """Return an estimate as text, and its limits as a phrase in brackets.

        They get enough decimals to show on which side of `no_difference`, 0 or 1, each lies.
        """
        lower, size, upper = sizes.tolist()
        like = min(abs(size), 10 * abs(size - no_difference)) or 1
        for limit in (lower, upper):
            if math.isfinite(limit) and limit != no_difference:
                like = max(min(like, 100 * abs(limit - no_difference)), like / 1000)
        if not np.isfinite(sizes).all():
            return figure(size, like), ""
        confidence = 100 * (1 - self.compared.fit.options.alpha)
        # A ratio is never 0, however far below the estimate its limit lies.
        least = figure(lower) if no_difference and lower < like / 100 else figure(lower, like)
        span = f" ({confidence:g}% limits {least} to {figure(upper, like)})"
        return figure(size, like), span

    def value(self, row: int) -> str:
        """Give the centre in this row of `groups`, as in 'mean 36.4' or 'median <0.5'."""
        groups = self.compared.groups
        if self.by_ranks:
            return f"{self._median} {self._medians[groups['within'][row], groups['level'][row]]}"
        link, values = self._link, self.compared.heights
        if link and link.of_model:
            shown = self._back_mean(groups["within"][row], groups["level"][row])
            return f"mean {shown}"
        known = values[np.isfinite(values)]
        like = min(np.abs(known).max(), np.ptp(known)) or None
        if not link and like and "se" in groups.columns:  # no more decimals than the table has
            in_table = column_texts(values[[row]], "value", errors=groups["se"])[0]
            return f"mean {min(figure(values[row], like), in_table, key=len)}"
        if link and abs(values[row]) < (like or 0) / 10:
            like = None  # back on their own scale, means may lie decades apart
        return f"{link.typical if link else 'mean'} {figure(values[row], like)}"

    def _back_mean(self, within: str | None, level: str) -> str:
        """Return a level's mean count or per cent as text; "" if it has none."""
        groups, link = self.compared.groups, self._link
        mean = groups["back_mean"][(groups["within"] == within) & (groups["level"] == level)].item()
        if math.isnan(mean):
            return ""
        if link is None or not link.in_per_cents:
            return figure(mean)
        if mean in (0, 1):
            return f"{mean:.0%}"
        # Near 100% it is the rest that must not be rounded away.
        return f"{figure(100 * mean, min(round(100 * mean, 9), 1e4 * (1 - mean)))}%"

    @cached_property
    def _medians(self) -> dict[tuple[str | None, str], str]:
        """Each level's median as text, by family and level.

        One that depends on a non-detect is given as a bound, if any bound holds.
        """
        compared = self.compared
        sample, term = compared.fit.sample, compared.within + compared.factor
        if PROCEDURES[compared.test].keeps_limits:  # its own medians allow for every limit
            places = zip(compared.groups["within"], compared.groups["level"], strict=True)
            values = in_own_units(sample, compared.groups["median"])
            texts = ("unknown" if math.isnan(value) else figure(value) for value in values)
            return dict(zip(places, texts, strict=True))
        groups, limits = sample.row_groups(term), sample.censoring
        least = most = sample.ordinal
        if limits is not None:
            least, most = np.minimum(least, limits.ceiling), np.maximum(most, limits.floor)
        least, most = (medians(in_own_units(sample, ends), groups) for ends in (least, most))
        bounds = zip(least, most, strict=True)
        known = dict(zip(sample.layout.labels(term), (_bounded(*b) for b in bounds), strict=True))
        table = compared.findings.tables["groups"]
        leading = list(table.columns)[: len(compared.within)]
        cells = zip(*(table[name] for name in (*leading, "level")), strict=True)
        return {
            (within, cell[-1]): known[":".join(cell)]
            for within, cell in zip(compared.groups["within"], cells, strict=True)
        }


def _bounded(least: float, most: float) -> str:
    """Write a median that lies between these values: as a number, a bound or 'unknown'."""
    if math.isfinite(least) and math.isfinite(most):
        return figure(least)
    if math.isfinite(most):
        return f"<{most:g}"
    return f">{least:g}" if math.isfinite(least) else "unknown"
