"""`constants`: tables of critical values and constants, computed for any sizes.

Each builder yields the rows of one table. `distributions` has the laws and their sources.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from groupwise import distributions as laws
from groupwise import limits
from groupwise.analyses.power import Plan
from groupwise.distributions._classical import f_isf
from groupwise.distributions._normality import correlation_ppf
from groupwise.errors import BadInputError
from groupwise.findings import Findings
from groupwise.findings.charts import Chart, Scatter, Series
from groupwise.findings.glossary import Column, Kind
from groupwise.findings.tables import Table
from groupwise.request.constant_tables import CONSTANT_TABLES

Rows = Iterator[dict[str, Any]]
_COUNTS = ("means", "count", "size", "ranges", "n", "i", "row", "column", "groups", "replicates")


@dataclass(frozen=True)
class Sizes:
    """What a table is asked for: the values to cross, and the settings that some tables read."""

    sizes: Sequence[int]
    counts: Sequence[int] = (2,)
    df: Sequence[float] = (np.inf,)
    alpha: Sequence[float] = (0.05,)
    sides: int = 1
    correlated: bool = False
    groups: int = 1
    design: str = "one-way"
    power: float = 0.9
    seed: int = 0


def _studentized_range(ask: Sizes) -> Rows:
    for k, df, alpha in product(ask.sizes, ask.df, ask.alpha):
        yield {"means": k, "df": df, "alpha": alpha, "q": laws.studentized_range.isf(alpha, k, df)}


def _extreme_deviate(ask: Sizes) -> Rows:
    for k, df, alpha in product(ask.sizes, ask.df, ask.alpha):
        yield {
            "means": k,
            "df": df,
            "alpha": alpha,
            "u": laws.extreme_deviate.isf(alpha, k, df, ask.sides),
        }


def _moshman(ask: Sizes) -> Rows:
    """Yield the critical values of Moshman's g for k means of m values: g = u k sqrt(m) / (r c).

    Here u is the extreme deviate's critical value, and c scales the mean of r ranges to sigma.
    """
    for k, other, parallel, alpha in product(ask.sizes, ask.counts, (True, False), ask.alpha):
        count, size = (k, other) if parallel else (other, k)
        c, df = laws.mean_range(count, size, correlated=True)
        g = laws.extreme_deviate.isf(alpha, k, df, ask.sides) * k * np.sqrt(other) / (count * c)
        orientation = "parallel" if parallel else "perpendicular"
        yield {
            "means": k,
            "orientation": orientation,
            "ranges": count,
            "size": size,
            "c": c,
            "df": df,
            "alpha": alpha,
            "g": g,
        }


def _mean_range(ask: Sizes) -> Rows:
    """Yield the scale c and the equivalent df of a mean of `count` ranges of `size` values."""
    for count, size in product(ask.counts, ask.sizes):
        c, df = laws.mean_range(count, size, ask.correlated, ask.groups)
        yield {"count": count, "size": size, "c": c, "df": df}


def _range_weights(ask: Sizes) -> Rows:
    """Yield the mean d and variance v of a normal range, and the weights for pooling ranges."""
    for size in ask.sizes:
        d, v = laws.range_moments(size)
        yield {"size": size, "d": d, "v": v, "d_over_v": d / v, "d2_over_v": d**2 / v}


def _power(ask: Sizes) -> Rows:
    """Yield the range test's power at the random effect that gives F the stated power.

    ratio^2 = (F(alpha) / F(power) - 1) / n,  from upper points of F
    """
    for k, n, alpha in product(ask.sizes, ask.counts, ask.alpha):
        if n < 2 or not alpha < ask.power < 1:
            raise BadInputError(
                "This table needs 2 or more replicates, and a power between alpha and 1."
            )
        df = Plan(k, alpha, ask.design, "mean", None).error_df(n)
        ratio = float(np.sqrt((f_isf(alpha, k - 1, df) / f_isf(ask.power, k - 1, df) - 1) / n))
        plan = Plan(k, alpha, ask.design, "range", None, ratio)
        yield {
            "groups": k,
            "replicates": n,
            "alpha": alpha,
            "ratio": ratio,
            "range_df": plan.error_df(n),
            "f_power": ask.power,
            "range_power": plan.power(n),
        }


def _order_moments(ask: Sizes) -> Rows:
    """Yield the mean and sd of each cell of a null table that is sorted by its margins."""
    if len(ask.sizes) > 1 or len(ask.counts) > 1:
        raise BadInputError(
            "This table is for one shape: give one size (rows) and one count (columns)."
        )
    limits.TABLE_ROWS.check(ask.sizes[0] * ask.counts[0], "This table")
    means, sds = laws.two_way_order_moments(ask.sizes[0], ask.counts[0])
    for (i, j), mean in np.ndenumerate(means):
        yield {"row": i + 1, "column": j + 1, "mean": mean, "sd": sds[i, j]}


def _slue(ask: Sizes) -> Rows:
    """Yield the weights of the simplified linear estimate of sigma: m / sum m^2, for scores m."""
    limits.TABLE_ROWS.check(sum(ask.sizes) / 2, "This table")
    for n in ask.sizes:
        scores = laws.normal_order_means(n)
        for i, score in enumerate(scores[: n // 2], start=1):
            yield {
                "n": n,
                "i": i,
                "coefficient": score / (scores @ scores),
                "sum_of_squares": scores @ scores,
            }


def _w(ask: Sizes) -> Rows:
    """Yield the critical values of W, the squared correlation of a sample with normal scores."""
    for n in ask.sizes:
        if n < 3:
            raise BadInputError("W needs at least 3 values. Give sizes of 3 or more.")
        for alpha, w in zip(
            ask.alpha, correlation_ppf(np.array(ask.alpha), n, ask.seed), strict=True
        ):
            yield {"n": n, "alpha": alpha, "w": w}


def _order_curves(ask: Sizes) -> Rows:
    """Yield the extreme moments in a sorted n by n null table."""
    for n in ask.sizes:
        means, sds = laws.two_way_order_moments(n, n)
        yield {
            "n": n,
            "largest_mean": means.max(),
            "largest_sd": sds.max(),
            "smallest_sd": sds.min(),
            "approximate_sd": n / (n + 1),
        }


_BUILDERS: dict[str, Callable[[Sizes], Rows]] = {
    "studentized-range": _studentized_range,
    "extreme-deviate": _extreme_deviate,
    "moshman-g": _moshman,
    "mean-range": _mean_range,
    "range-weights": _range_weights,
    "power": _power,
    "order-moments": _order_moments,
    "slue": _slue,
    "w": _w,
    "order-curves": _order_curves,
}


def analyse(name: str, ask: Sizes) -> Findings:
    """Compute the named table for every combination of the sizes that were asked for."""
    if min(ask.sizes) < 2 or not all(0 < alpha < 1 for alpha in ask.alpha) or ask.seed < 0:
        raise BadInputError(
            "Sizes must be 2 or more, alpha between 0 and 1, and the seed 0 or more."
        )
    limits.TABLE_ROWS.check(
        len(ask.sizes) * len(ask.counts) * len(ask.df) * len(ask.alpha), "This table"
    )
    rows = list(_BUILDERS[name](ask))
    kinds: dict[str, Kind] = {"df": "df", "orientation": "text"}
    own = {
        key: Column(key, "count" if key in _COUNTS else kinds.get(key, "constant"), "")
        for key in rows[0]
    }
    caption = CONSTANT_TABLES[name].about
    if "sides" in CONSTANT_TABLES[name].settings:
        caption += " (one side)" if ask.sides == 1 else " (two sides)"
    table = Table.of(caption, own, **{key: [row[key] for row in rows] for key in own})
    charts = {"curves": _curves(table)} if name == "order-curves" else {}
    return Findings(f"Table {name}", {name: table}, [], charts)


def _curves(table: Table) -> Chart:
    def panel(label: str, *names: str) -> Scatter:
        series = [Series(table["n"], table[name], name.replace("_", " "), "both") for name in names]
        return Scatter(series, "n", label)

    return Chart(
        "The largest expected value, and the standard deviations, in a sorted n by n null table.",
        lambda: [
            panel("Largest expected value", "largest_mean"),
            panel("Standard deviation", "largest_sd", "smallest_sd", "approximate_sd"),
        ],
    )
