"""Notes on covariates, REML, counts and proportions."""

import numpy as np
import polars as pl

import groupwise as gw
from tests.notes.inputs import BLOCKS, cells, number, plus, scores, two_way
from tests.support import SPLIT_PLOT, layout, one_way, with_effects

X = pl.col("x")
#: Both levels of a have the same ten values of x.
LINES = layout(a=2, at=10).with_columns(x=number("at") / 1).drop("at")
#: The values of x are 1 to 10 in a1, and 101 to 110 in a2.
APART = LINES.with_columns(X + 100 * (number("a") - 1))
FANNED = plus(LINES, 3 * X * number("a"))
ANCOVA = "y ~ a + covariate(x)"
COUNTS = one_way([12, 20, 15, 31], [40, 28, 55, 47])
EMPTY_CELL = cells(a1_b1=[0, 0, 0], a1_b2=[9, 14, 11], a2_b1=[20, 26, 17], a2_b2=[31, 22, 40])
EMPTY_BLOCK = two_way([[0, 12, 20, 15], [0, 31, 22, 45], [0, 8, 19, 9]])
STAIRCASE = {"a": np.arange(24) // 2, "b": (np.arange(24) + 1) // 2, "y": np.arange(24) % 2}


def with_own_slopes():
    frame = layout(a=2, animal=4, at=6).with_columns(x=number("at") / 1)
    frame = plus(frame, 3 * X * number("animal"))
    return gw.check(frame, "y ~ a * covariate(x) + (1 | a:animal)")


def with_paired_answers():
    """In 20 pairs only the second says yes, in 6 only the first, and in 4 both."""
    answers = np.array([[0, 1]] * 20 + [[1, 0]] * 6 + [[1, 1]] * 4)
    return gw.check(two_way(answers.T), "proportion(y) ~ a | b")


def with_uneven_trays():
    """The shares vary from 20% to 80%, in trays of 10 seeds and of 1,000."""
    sown = [1000, 10, 10, 10, 10, 10] * 2
    grown = [200, 8, 3, 7, 5, 6, 800, 2, 7, 3, 5, 4]
    return gw.check(
        {"g": list("AAAAAABBBBBB"), "y": grown, "sown": sown}, "proportion(y, sown) ~ g"
    )


def of_counts(analysis, *groups):
    return analysis(one_way(*groups), "count(y) ~ g")


CASES = {
    # The mean of 1 to 10 is 5.5.
    "covariate-adjusted": ("5.5", lambda: gw.compare(LINES, ANCOVA)),
    # The two levels share no value of x.
    "covariate-differs": ("'x'", lambda: gw.check(APART, ANCOVA)),
    # The response is a parabola in x.
    "curved-covariate": ("in x", lambda: gw.check(plus(LINES, X**2), ANCOVA)),
    # The mean of x, 55.5, is far from the values of both levels.
    "extrapolated": ("'x'", lambda: gw.compare(APART, ANCOVA)),
    # A row shares a column only with its neighbours, so each round moves the fit one step along.
    "not-converged": ("polish", lambda: gw.median_polish(STAIRCASE, "y ~ a + b")),
    # The slopes of the four animals of each treatment are 3, 6, 9 and 12.
    "random-slopes": ("animal", with_own_slopes),
    # The formula has a term in the notation of mixed models, and no method is named.
    "reml-chosen": ("REML", lambda: gw.anova(BLOCKS, "y ~ a + (1 | block)")),
    # The variance of blocks is about 10^10 times the residual's.
    "rounding": (
        "random term",
        lambda: gw.anova(
            with_effects(layout(a=3, c=2, block=4), "block", size=1e5), SPLIT_PLOT, method="reml"
        ),
    ),
    # The slopes are 3 and 6, and the formula fits both.
    "separate-slopes": ("'x'", lambda: gw.compare(FANNED, "y ~ a * covariate(x)")),
    # Each level of a:block is one row.
    "term-is-residual": (
        "'a:block'",
        lambda: gw.anova(BLOCKS, "y ~ a * block", random="block", method="reml"),
    ),
    # The slopes are 3 and 6, and the formula fits one.
    "unequal-slopes": ("'x'", lambda: gw.check(FANNED, ANCOVA)),
    # The groups have the same mean.
    "zero-component": ("'g'", lambda: gw.anova(one_way([1, 5], [2, 4], [0, 6]), "y ~ (1 | g)")),
    # The values of g1 are alike.
    "zero-residual": (
        "g1",
        lambda: gw.anova(one_way([0, 0, 0, 0], [1, 4, 2, 6]), "y ~ g", variances="g"),
    ),
    # The logarithm of the mean of g1 is infinite.
    "at-edge": ("g1", lambda: of_counts(gw.anova, [0, 0, 0], [12, 20, 15])),
    # Replicates let the dispersion be estimated.
    "dispersion": ("Poisson", lambda: gw.anova(COUNTS, "count(y) ~ g")),
    # One count for each level leaves no df.
    "dispersion-assumed": ("Poisson", lambda: of_counts(gw.anova, [12], [40])),
    # On the log scale, the mean of a1 is half of minus infinity.
    "edge-average": ("'a1'", lambda: gw.compare(EMPTY_CELL, "count(y) ~ a * b", factor="a")),
    # The type III hypothesis of a involves the cell that is all 0.
    "edge-cells": ("'a'", lambda: gw.anova(EMPTY_CELL, "count(y) ~ a * b")),
    # Twelve zeros bring 11 df and no variation to the 6 df of the others.
    "edge-dispersion": (
        "all 0",
        lambda: of_counts(gw.check, [0] * 12, [12, 20, 15, 31], [40, 22, 45, 27]),
    ),
    # Every count in b1 is 0.
    "edge-left-out": ("'b'", lambda: gw.compare(EMPTY_BLOCK, "count(y) ~ a | b")),
    # The treatments have 2 events and 4.
    "few-events": ("3", lambda: of_counts(gw.anova, [0, 1, 1], [1, 2, 1])),
    # Beside a dispersion near 10, one event gives g1 a standard error of 3 on the log scale.
    "near-edge": (
        "'g1'",
        lambda: of_counts(gw.compare, [0, 0, 1, 0], [20, 65, 30, 90], [100, 45, 70, 140]),
    ),
    # Counts have a random term.
    "pseudo-likelihood": (
        "pseudo-likelihood",
        lambda: gw.anova(two_way([[12, 20, 45], [31, 22, 70]]), "count(y) ~ a + (1 | b)"),
    ),
    # With a parameter for each pair, the odds ratio tends to the square of the true one.
    "small-blocks": ("2 answers", with_paired_answers),
    # The groups have one mean, and variances of about 25 and 900.
    "unequal-dispersion": (
        "dispersion",
        lambda: of_counts(gw.check, *(np.rint(100 + sd * scores(15)) for sd in (5, 30))),
    ),
    # The two large trays alone make the treatments differ.
    "uneven-rows": ("sown", with_uneven_trays),
    # A proportion with no total is one trial a row.
    "yes-or-no": (
        "yes or no",
        lambda: gw.anova(one_way([0, 0, 1, 0], [1, 1, 0, 1]), "proportion(y) ~ g"),
    ),
}
