"""Notes on ranks, ranges, stragglers and two-way tables."""

import numpy as np
import polars as pl

import groupwise as gw
from tests.notes.inputs import (
    BLOCKS,
    DISCONNECTED,
    FACTORIAL,
    ONE_WAY,
    UNEQUAL,
    number,
    plus,
    scores,
    two_way,
)
from tests.support import layout, one_way

CELLS = layout(replicates=10, a=2, b=2)
LATIN = layout(row=3, col=3).with_columns(t=(number("row") + number("col")) % 3)
DOSES = {"dose": ["low", "mid", "high"] * 2, "y": [1.1, 2.2, 3.3, 1.4, 2.5, 3.6]}


def aligned(frame, formula="y ~ a * b"):
    return gw.anova(frame, formula, method="art")


def by_ranges(frame, formula="y ~ g", **options):
    return gw.anova(frame, formula, method="range", **options)


CASES = {
    # The formula leaves out a:b.
    "art-incomplete": ("interaction", lambda: aligned(FACTORIAL, "y ~ a + b")),
    # Each cell holds the same lognormal scores.
    "art-skewed": (
        "skewed",
        lambda: aligned(CELLS.with_columns(y=np.tile(np.exp(2 * scores(10)), 4))),
    ),
    # The response is a score of -1, 0 or 1.
    "art-ties": ("3 values", lambda: aligned(CELLS.with_columns(pl.col("y").round().clip(-1, 1)))),
    # One cell has 3 rows of 10, so the large effect of b leaks into the observed means of a.
    "art-unbalanced": ("'a'", lambda: aligned(plus(CELLS[7:], 10 * number("b")))),
    # Each block has one level of a, so every level of a has the same ranks.
    "between-blocks": (
        "'a'",
        lambda: gw.anova(
            layout(block=4, b=3).with_columns(a=number("block") % 2),
            "y ~ a * b | block",
            method="rank",
        ),
    ),
    # Two sets of two treatments have 2 df.
    "disconnected": ("2 df", lambda: gw.friedman(DISCONNECTED, "y ~ a | block")),
    # Ranges need a factorial with equal cells.
    "family-left-out": ("ranges", lambda: gw.report(FACTORIAL[1:], "y ~ a * b")),
    # The values of b1 tie.
    "idle-blocks": (
        "'b1'",
        lambda: gw.friedman(two_way([[1, 2, 3], [1, 4, 5], [1, 6, 7]]), "y ~ a | b"),
    ),
    # One block lacks a treatment.
    "incomplete-blocks": ("1 missing cell", lambda: gw.friedman(BLOCKS[1:], "y ~ a | block")),
    # Words have no order that a program can know.
    "level-order": ("'dose'", lambda: gw.trend(DOSES, "y ~ dose")),
    # An interaction is tested on plain ranks.
    "rank-interaction": ("'a:b'", lambda: gw.anova(FACTORIAL, "y ~ a * b", method="rank")),
    # The verdict on one factor is by Kruskal and Wallis's test, not by F on ranks.
    "rank-tests": ("verdict", lambda: gw.report(ONE_WAY, "y ~ g", method="rank")),
    # A row and a column of a Latin square share one plot.
    "ranked-together": ("blocks", lambda: gw.anova(LATIN, "y ~ t | row + col", method="rank")),
    # Large effects that add part some cells wholly, and ranks cannot show by how much.
    "relative-interaction": (
        "'a:b'",
        lambda: gw.anova(
            plus(layout(0, 20, a=2, b=3), 10 * (number("a") + number("b") // 3 * 2)),
            "y ~ a * b",
            method="bdm",
        ),
    ),
    # Chi-square is asked for with nine values.
    "small-sample": ("'exact'", lambda: gw.kruskal(ONE_WAY, "y ~ g", p_method="chi2")),
    # Two against two gives p = 1/3 at the least.
    "too-few-for-ranks": ("'g'", lambda: gw.kruskal(one_way([1, 2], [8, 9]), "y ~ g")),
    # Each group lies wholly above the one before.
    "trend": ("rise", lambda: gw.trend(ONE_WAY, "y ~ g")),
    # One group in ten holds nearly all of the variation.
    "heavy-tails": ("mean range", lambda: by_ranges(one_way(50 * scores(5), *[scores(5)] * 9))),
    # Two means of three lie over five standard errors from the grand mean.
    "many-stragglers": ("'g'", lambda: gw.stragglers(ONE_WAY, "y ~ g")),
    # The rows are alike, so every row effect is zero.
    "no-slope": ("slope", lambda: gw.median_polish(two_way([[1, 2, 4]] * 3), "y ~ a + b")),
    # The mean of a8 is 100 standard deviations from the other seven.
    "non-normal-effects": (
        "'a'",
        lambda: gw.order_statistics(plus(layout(a=8, b=3), number("a") // 8 * 100), "y ~ a + b"),
    ),
    # One side is asked for.
    "one-sided": ("side", lambda: gw.stragglers(ONE_WAY, "y ~ g", side="high")),
    # The range of 50 values is worth about half of their 49 df.
    "range-efficiency": ("98 df", lambda: by_ranges(one_way(scores(50), scores(50)))),
    # Ranges within cells have 8 df, and the formula pools a:b with them to make 9.
    "range-error": ("9 df", lambda: by_ranges(FACTORIAL, "y ~ a + b")),
    # b only numbers the values within each level of a.
    "ranges-unused": ("'b'", lambda: by_ranges(layout(a=2, b=3), "y ~ a + Error(a:b)", ranges="b")),
    # Every such analysis has the column.
    "slue-bound": ("slue_p", lambda: gw.order_statistics(BLOCKS, "y ~ a + block")),
    # Effects that multiply give a slope, and so a power.
    "unstable-power": (
        "power",
        lambda: gw.median_polish(two_way(np.outer([1, 2, 4], [1, 3, 9])), "y ~ a + b"),
    ),
    # The sizes are 2, 3 and 5.
    "unweighted": ("unequal sizes", lambda: by_ranges(UNEQUAL, unequal="unweighted")),
}
