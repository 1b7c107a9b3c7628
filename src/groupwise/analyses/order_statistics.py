"""Weisberg's two-way order statistics: the table sorted by its row and column means."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from groupwise.analyses.running.analysis import Analysis
from groupwise.arrays import Array
from groupwise.data.ranks import TIE_TOLERANCE, midranks
from groupwise.data.sample import Sample
from groupwise.distributions import normal_order_means, two_way_order_moments
from groupwise.distributions._classical import f_sf
from groupwise.distributions._normality import correlation_cdf
from groupwise.errors import quoted
from groupwise.findings import Findings, Note
from groupwise.findings.charts import Chart, Heat, Scatter, Series
from groupwise.findings.notes import caution, info
from groupwise.findings.tables import Table
from groupwise.model.design.structure import require_two_levels
from groupwise.model.linear.sums_of_squares import ROUNDING
from groupwise.model.linear.two_way import complete_table, two_factors
from groupwise.request.formula import RESIDUAL
from groupwise.request.options import Options

_COLUMNS = "term df ss ms statistic p slue slue_ss slue_statistic slue_p lack_of_fit_ss w w_p"


@dataclass(frozen=True)
class _Margin:
    """The rows, or the columns, of the table in order of their means."""

    name: str
    order: Array
    levels: list[str]
    effects: Array
    #: The number of values in each mean.
    size: int

    @classmethod
    def of(cls, sample: Sample, name: str, table: Array) -> "_Margin":
        """Sort the rows of `table` by their means. Rows that tie keep their order."""
        effects = table.mean(axis=1) - table.mean()
        places = midranks(effects, tolerance=TIE_TOLERANCE * np.abs(table).max())
        order, levels = np.argsort(places, kind="stable"), sample.layout.labels((name,))
        all_tied = np.ptp(places) == 0
        effects = np.zeros_like(effects) if all_tied else effects[order]
        return cls(name, order, [levels[at] for at in order], effects, table.shape[1])

    @cached_property
    def scores(self) -> Array:
        """The expected order statistics of a standard normal sample of this size."""
        return normal_order_means(self.order.size)

    @cached_property
    def slue(self) -> float:
        """The simplified linear estimate of the means' sd: their slope on the normal scores."""
        return float(self.scores @ self.effects / (self.scores @ self.scores))

    def test(self, error: float, error_df: int, seed: int) -> dict[str, Any]:
        """Return this factor's row of tests, given the error's mean square and df.

        Its sum of squares splits into a linear part, size * sum scores^2 * slue^2, and lack of fit.
        W is the linear part's share, and is small if the means are no normal sample.
        """
        df = self.order.size - 1
        ss = self.size * self.effects @ self.effects
        linear = min(self.size * self.scores @ self.scores * self.slue**2, ss)
        w = linear / ss if ss else np.nan
        f, slue_f = np.array([ss, linear]) / df / (error or np.nan)
        return {
            "term": self.name,
            "df": df,
            "ss": ss,
            "ms": ss / df,
            "statistic": f,
            "p": float(f_sf(f, df, error_df)),
            "slue": self.slue,
            "slue_ss": linear,
            "slue_statistic": slue_f,
            "slue_p": float(f_sf(slue_f, df, error_df)),
            "lack_of_fit_ss": ss - linear if df > 1 else 0.0,
            "w": w,
            "w_p": correlation_cdf(w, df + 1, True, seed),
            "variance": (ss / df - error) / self.size,
            "slue_variance": (linear / df - error) / self.size,
        }


def analyse(sample: Sample, options: Options) -> Findings:
    """Sort a complete two-way table, and compare it with what normal effects would give."""
    sample.formula.require_plain("An analysis by order statistics")
    two_factors(sample, "An analysis by order statistics")
    require_two_levels(sample.layout)
    first, second = sample.formula.factors
    remedy = "Use median_polish, which allows for that."
    table = complete_table(sample, (first,), (second,), "An analysis by order statistics", remedy)
    rows, columns = _Margin.of(sample, first, table), _Margin.of(sample, second, table.T)
    table = table[np.ix_(rows.order, columns.order)]
    (r, c), origin = table.shape, sample.cells.single.origin

    residuals = table - table.mean() - np.add.outer(rows.effects, columns.effects)
    if (residuals**2).sum() <= ROUNDING * (table**2).sum():
        residuals = np.zeros_like(residuals)
    error_df = (r - 1) * (c - 1)
    error = float((residuals**2).sum() / error_df)
    tests = [margin.test(error, error_df, options.seed) for margin in (rows, columns)]
    tests.append(
        {"term": RESIDUAL, "df": error_df, "ss": error * error_df, "ms": error, "variance": error}
    )
    shift, sd = two_way_order_moments(
        r, c, rows.slue**2 - error / c, columns.slue**2 - error / r, error
    )
    cells = Table.of(
        "The sorted table",
        row_rank=np.repeat(np.arange(1, r + 1), c),
        column_rank=np.tile(np.arange(1, c + 1), r),
        value=table.ravel() + origin,
        expected=table.mean() + shift.ravel() + origin,
        sd=sd.ravel(),
        residual=residuals.ravel(),
        slue_residual=(table - table.mean() - shift).ravel(),
    ).led_by(
        {first: [level for level in rows.levels for _ in range(c)], second: columns.levels * r}
    )
    tables = {
        "tests": Table.from_rows(
            "Each sum of squares, split into a linear part and lack of fit", _COLUMNS, tests
        ),
        "components": Table.from_rows("Variance components", "term variance slue_variance", tests),
        "cells": cells,
    }
    response, centre = sample.response.label, table.mean() + origin
    heat = Heat(table + origin, rows.levels, columns.levels, first, second, response)
    charts = {
        "heatmap": Chart(
            f"{response}, with rows and columns sorted by their means.", lambda: [heat]
        ),
        "means": Chart(
            "Sorted means against expected normal order statistics. The line's slope is the SLUE.",
            lambda: [_means_panel(margin, centre, response) for margin in (rows, columns)],
        ),
    }
    return Findings("Two-way order statistics", tables, _notes(tests, options.alpha), charts)


def _means_panel(margin: _Margin, centre: float, response: str) -> Scatter:
    line = Series(margin.scores, centre + margin.slue * margin.scores, style="guide")
    series = [Series(margin.scores, centre + margin.effects), line]
    return Scatter(series, "Expected order statistic", f"Mean {response}", title=margin.name)


def _notes(tests: list[dict[str, Any]], alpha: float) -> list[Note]:
    notes = [
        info("slue-bound", "The test of each factor is p. slue_p is only an upper bound on it.")
    ]
    odd = [row["term"] for row in tests[:2] if row["w_p"] < alpha]
    if odd:
        message = f"By W, the means of {quoted(odd)} are no normal sample: look for a straggler."
        notes.append(caution("non-normal-effects", message))
    negative = [row["term"] for row in tests[:2] if row["slue_variance"] < 0]
    if negative:
        message = f"A variance estimate of {quoted(negative)} is negative. Read it as near zero."
        notes.append(caution("negative-component", message))
    if not tests[-1]["ms"]:
        notes.append(caution("no-error", "The table is exactly additive, so there are no F tests."))
    return notes


ANALYSIS = Analysis(analyse)
