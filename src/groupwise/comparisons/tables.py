"""The tables `groups`, `pairs` and `critical` for one family's comparison."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.compare import Comparison
from groupwise.comparisons.links import Link
from groupwise.comparisons.separation import SeparatedEstimates, endless
from groupwise.distributions._classical import t_isf
from groupwise.findings.tables import Table
from groupwise.model.estimates import Estimates

_ENDS = ("lower", "difference", "upper")


class Intervals(NamedTuple):
    """Means with their standard errors and confidence limits."""

    mean: Array
    se: Array
    lower: Array
    upper: Array

    @property
    def as_rows(self) -> Array:
        """A row for each mean, as a chart takes them: lower limit, mean, upper limit."""
        return np.column_stack([self.lower, self.mean, self.upper])


def mean_intervals(estimates: Estimates, alpha: float) -> Intervals:
    """Return each mean with its own t interval, not adjusted for the others.

    A mean that is not estimable is NaN. A separated one is infinite, or NaN, and has no limits.
    """
    variance, df = estimates.of_means()
    estimable = np.where(estimates.classes == 0, 1, np.nan)
    mean, se = (estimates.mean + estimates.origin) * estimable, np.sqrt(variance) * estimable
    if isinstance(estimates, SeparatedEstimates):
        mean[estimates.hidden] = se[estimates.hidden] = np.nan
        mean = np.where(estimates.side != 0, endless(estimates.side), mean)
    margin = t_isf(alpha / 2, df) * se
    return Intervals(mean, se, mean - margin, mean + margin)


def groups_table(caption: str, comparison: Comparison, alpha: float, link: Link | None) -> Table:
    """Return the table of means, limits and letters, also back-transformed if there is a `link`."""
    estimates = comparison.estimates
    intervals = mean_intervals(estimates, alpha)
    table = Table.of(
        caption,
        level=estimates.levels,
        n=estimates.n,
        **intervals._asdict(),
        letters=comparison.letters,
    )
    if link is None:
        return table
    with np.errstate(over="ignore"):
        lower, mean, upper = link.back(intervals.as_rows).T
    back = {"back_mean": mean, "back_lower": lower, "back_upper": upper}
    table, leading, hidden = table.with_columns(**back), back, ["lower", "upper"]
    if link.in_per_cents:
        leading = _with_limits("percent", link.shown(intervals.as_rows))
        table, hidden = table.with_columns(**leading), [*hidden, *back]
    headings = dict(zip(leading, (link.mean_heading, "Lower", "Upper"), strict=True))
    headings["mean"] = f"{link.words.capitalize()} scale" if link.of_model else f"Mean {link.words}"
    return table.shown_as([*leading, "letters", "mean", "se"], headings, hidden)


def with_medians(groups: Table, medians: Array) -> Table:
    """Add medians to a table of mean ranks, and hide the limits, which say little."""
    return groups.with_columns(median=medians).shown_as(
        ["median", "mean"], {"mean": "Mean rank"}, hidden=["se", "lower", "upper"]
    )


def pairs_table(comparison: Comparison, alpha: float, mean_range: float | None) -> Table:
    """Return the table of pairs. With a `mean_range` the statistic is Eklund's G.

    G is the absolute difference over the mean range.
    """
    levels, columns = np.array(comparison.estimates.levels, dtype=object), dict(comparison.columns)
    if mean_range is not None:
        columns["statistic"] = np.abs(columns["difference"]) / mean_range
    caption = "Pairs"
    if np.isfinite(comparison.verdicts.critical_value).any():
        caption += f", with {100 * (1 - alpha):g}% limits"
    return Table.of(
        caption,
        level=levels[comparison.first],
        versus=levels[comparison.second],
        **columns,
    )


def with_ratios(pairs: Table, link: Link) -> Table:
    """Add ratios and their limits to a table of differences on a logarithmic scale."""
    rows = link.ratios(np.column_stack([pairs[end] for end in _ENDS]))
    rows[np.isnan(pairs["se"]) & (pairs["difference"] == 0)] = np.nan  # 0 / 0 under separation
    ratios = _with_limits("ratio", rows)
    return pairs.with_columns(**ratios).shown_as(
        [*ratios, "difference"],
        {"ratio": link.ratio_heading, "difference": f"Diff. in {link.words}"},
        hidden=["se", "lower", "upper"],
    )


def with_back_differences(pairs: Table, comparison: Comparison, link: Link) -> Table:
    """Add the difference of each pair's counts or shares, and for shares their ratio.

    By the delta method, se^2 = u'C u, for C the covariance of the two means on the link's scale and
    u the derivatives. The limits lie as many standard errors away as the pair's own.
    """
    estimates, first, second = comparison.estimates, comparison.first, comparison.second
    with np.errstate(over="ignore"):
        m = link.back(np.where(estimates.classes, np.nan, mean_intervals(estimates, 0.5).mean))
    c, critical = estimates.covariance, np.full(first.size, np.nan)
    critical[~np.isnan(comparison.columns["p"])] = comparison.verdicts.critical_value
    steps = np.where(np.isfinite([pairs["lower"], pairs["upper"]]), [-critical, critical], np.nan)

    def with_limits(name: str, estimate: Array, slope: Array) -> dict[str, Array]:
        u, v = slope[first], slope[second]
        variance = u**2 * c[first, first] + v**2 * c[second, second] - 2 * u * v * c[first, second]
        lower, upper = estimate + steps * np.sqrt(np.maximum(variance, 0))
        return _with_limits(name, np.column_stack([lower, estimate, upper]))

    added = with_limits("back_difference", m[first] - m[second], m * (1 - m * link.in_per_cents))
    headings = {}
    if link.in_per_cents:
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = with_limits("risk_ratio", np.log(m[first] / m[second]), 1 - m)
        added |= {name: np.exp(values) for name, values in logs.items()}
        headings = {"back_difference": "Diff. in share"}
    return pairs.with_columns(**added).shown_as(
        headings=headings, hidden=["difference", "statistic"]
    )


def with_shifts(pairs: Table, alpha: float, shifts: Array, ratios: Array | None) -> Table:
    """Add shifts, and any ratios, to a table of differences of mean ranks.

    A row of either array holds an estimate between its limits.
    """
    columns = _with_limits("shift", shifts)
    if ratios is not None:
        columns |= _with_limits("ratio", ratios)
    caption = "Pairs"
    if not np.isnan(shifts[:, 0]).all():
        caption += f", with {100 * (1 - alpha):g}% limits for each shift alone"
    return replace(pairs.with_columns(**columns), caption=caption).shown_as(
        [*columns, "difference"], {"difference": "Rank diff."}, hidden=["se", "lower", "upper"]
    )


def _with_limits(name: str, rows: Array) -> dict[str, Array]:
    """Name the columns of rows that hold lower limit, estimate and upper limit."""
    lower, estimate, upper = rows.T
    return {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}


def critical_table(comparison: Comparison, mean_range: float | None) -> Table:
    """Return the critical values by span; empty if they would not hold for every pair."""
    rows = (
        comparison.verdicts.critical_rows
        if comparison.even or comparison.verdicts.df is not None
        else []
    )
    span, alpha, quantile, least_range = np.reshape(rows, (-1, 4)).T
    if mean_range is not None:
        quantile = least_range / mean_range
    return Table.of(
        "Critical values", span=span, alpha=alpha, quantile=quantile, least_range=least_range
    )
