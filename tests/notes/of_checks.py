"""Notes on the design, the assumptions, and comparisons of means."""

import numpy as np
import polars as pl
from scipy.stats import norm, poisson

import groupwise as gw
from tests.notes.inputs import (
    BLOCKS,
    DISCONNECTED,
    FACTORIAL,
    GAPPED,
    ONE_WAY,
    UNEQUAL,
    number,
    plus,
    scores,
)
from tests.support import SPLIT_PLOT, layout, one_way, with_effects

PLOTS = with_effects(layout(a=3, c=2, block=4), "a:block")
VISITS = with_effects(layout(animal=8, day=4), "animal")
SUBSAMPLED = with_effects(layout(replicates=3, a=3, block=4), "a:block", size=5)
NORMAL = one_way(scores(10), scores(10) + 1)
SKEWED = one_way(np.exp(2 * scores(20)), 3 * np.exp(2 * scores(20)))
#: Rows times columns, with errors of 2%.
PRODUCTS = layout(a=4, b=5).with_columns(y=(number("a") + number("b") + pl.col("y") / 50).exp())
#: A 2 by 2 factorial with no effects, and a control far above it.
_A, _B, _C = 2 * np.indices((2, 2, 2)).reshape(3, -1) - 1
HALF_FRACTION = {
    "a": _A,
    "b": _B,
    "c": _C,
    "d": _A * _B * _C,
    "y": 20 * _A * _B + np.sin(np.arange(8)),
}
WITH_CONTROL = pl.concat(
    [
        FACTORIAL,
        *(pl.DataFrame({"a": name, "b": name, "y": scores(3) + 20}) for name in ("none", "water")),
    ]
)


def with_many_responses():
    draws = np.random.default_rng(0).normal(size=(201, len(SUBSAMPLED)))
    responses = {f"y{at}": y for at, y in enumerate(draws)}
    return gw.anova(SUBSAMPLED.drop("y").with_columns(**responses), ". ~ a | block")


def checked(*groups):
    return gw.check(one_way(*groups), "y ~ g")


def of_cells(*values, name="y"):
    """Checks a 2 by 2 factorial, given the values of a1:b1, a1:b2, a2:b1 and a2:b2."""
    frame = layout(replicates=len(values[0]), a=2, b=2)
    response = pl.Series(name, np.concatenate(values).astype(float))
    return gw.check(frame.with_columns(response), f"{name} ~ a * b")


CASES = {
    # With three random factors, no one mean square is the error of a main effect.
    "approximate-test": (
        "'a'",
        lambda: gw.anova(layout(0, 2, a=2, b=2, c=2), "y ~ a * b * c", random=["a", "b", "c"]),
    ),
    # Each factor is the other under a second name.
    "confounded": (
        "'copy'",
        lambda: gw.anova(FACTORIAL.with_columns(copy="a"), "y ~ a + b + copy"),
    ),
    # A sample's epsilon is below 1 whenever there are three or more days.
    "corrected": ("'day'", lambda: gw.anova(VISITS, "y ~ day + Error(animal)", repeated="day")),
    # One cell of nine has no rows.
    "empty-cells": ("'a:b'", lambda: gw.anova(GAPPED, "y ~ a * b")),
    # Each of two repeated factors has its own interaction with the animals as its error.
    "errors-added": (
        "animal",
        lambda: gw.anova(
            layout(animal=4, day=2, eye=2), "y ~ day * eye + Error(animal)", repeated=["day", "eye"]
        ),
    ),
    # Nine values fall into three groups of three in 9! / 3!^3 ways.
    "exact-permutation": ("1,680", lambda: gw.anova(ONE_WAY, "y ~ g", p_method="permutation")),
    # A mean cannot be taken of <1.
    "method-substituted": (
        "non-detects",
        lambda: gw.report(one_way(["<1", "2", "3"], ["4", "5", "6"]), "y ~ g"),
    ),
    # A fixed factor is crossed with a random one.
    "mixed-model": ("unrestricted", lambda: gw.anova(FACTORIAL, "y ~ a * b", random="b")),
    # The groups have the same mean, so their mean square is below the residual's.
    "negative-component": ("'g'", lambda: gw.anova(one_way([1, 5], [2, 4]), "y ~ g", random="g")),
    # The values of each group are alike, so the error is zero.
    "no-error": ("'g'", lambda: gw.anova(one_way([1, 1], [2, 2]), "y ~ g")),
    # Welch's weights are infinite for two groups that do not vary.
    "no-overall-test": (
        "'g1'",
        lambda: gw.compare(one_way([1, 1, 1], [2, 2, 2], [4, 7, 9]), "y ~ g", test="games-howell"),
    ),
    # A control was normalised to 1.
    "constant-group": ("'g1'", lambda: gw.anova(one_way([1, 1, 1], [2, 3, 5]), "y ~ g")),
    # A table of means has no residuals.
    "not-checked": (
        "residuals",
        lambda: gw.compare(
            {"g": ["a", "b"], "m": [1, 3], "s": [1, 1], "n": [5, 5]}, "mean_sd(m, s, n) ~ g"
        ),
    ),
    # Days are declared as repeated.
    "own-errors": ("'day'", lambda: gw.compare(VISITS, "y ~ day + Error(animal)", repeated="day")),
    # Each of the two main-plot treatments has its own kinds of subplot, so they fill no table.
    "pooled-times": (
        "share one error",
        lambda: gw.compare(
            layout(block=3, a=2, c=2, day=3).with_columns(c=pl.col("a") + pl.col("c")),
            "y ~ (a / c) * day + Error(block / a / c)",
            repeated="day",
            factor="day",
        ),
    ),
    # Skewed errors in blocks leave ranks no test of an interaction, and this one is strong.
    "untested-interaction": (
        "a:c",
        lambda: gw.report(
            plus(
                layout(1, block=4, a=3, c=4).with_columns((pl.col("y") * 2).exp() / 5),
                number("c") * (3 + 4 * (number("a") == 3)),
            ),
            "y ~ a * c | block",
            method="rank",
        ),
    ),
    # The bundled mites were drawn with clumps, in blocks of unlike abundance.
    "clumped": ("abundance", lambda: gw.anova(gw.example("mites"), "count(mites) ~ spray | block")),
    # A split plot has lost a row.
    "reml-offered": ("'reml'", lambda: gw.anova(PLOTS[1:], SPLIT_PLOT)),
    # Simulation is asked for.
    "simulated": (
        "seed 7",
        lambda: gw.anova(ONE_WAY, "y ~ g", method="range", p_method="simulation", seed=7),
    ),
    # Each variance rests on three values.
    "small-groups": ("Welch", lambda: gw.anova(ONE_WAY, "y ~ g", method="welch")),
    # Two against two gives p = 1/3 at the least.
    "too-few-to-permute": (
        "'g'",
        lambda: gw.anova(one_way([1, 2], [8, 9]), "y ~ g", p_method="permutation"),
    ),
    # One cell has two rows, and the others three.
    "unbalanced": ("adjusted", lambda: gw.anova(FACTORIAL[1:], "y ~ a * b")),
    # Six cells have 5 df, of which a, b and a:b take one each.
    "untested-df": ("2 df", lambda: gw.anova(WITH_CONTROL, "y ~ a * b")),
    # In this half of a 2^4 design d = a b c, and only a:b has an effect.
    "aliased": ("a:b from c:d", lambda: gw.anova(HALF_FRACTION, "y ~ (a + b + c + d)^2")),
    # Eight runs and seven effects leave no residual.
    "lenth": ("Lenth", lambda: gw.anova(HALF_FRACTION, "y ~ a * b * c")),
    # The second response has one value throughout.
    "left-out": ("z", lambda: gw.anova(FACTORIAL.with_columns(z=1), "y + z ~ a")),
    # The data are paired.
    "paired-g": ("differences", lambda: gw.ttest(gw.example("pulse"), "pulse ~ time | subject")),
    # Level c was seen only in the blocks that add 100, and there it gave 10.
    "impossible-mean": (
        "'c'",
        lambda: gw.compare(
            {
                "block": [1, 1, 2, 2, 3, 3, 3, 4, 4, 4],
                "g": list("abababcabc"),
                "y": [1, 2, 2, 4, 101, 103, 10, 102, 103, 12],
            },
            "y ~ g | block",
        ),
    ),
    # The spread falls so fast with the mean that only a power far above 5 would even it.
    "box-cox-bound": ("Box-Cox", lambda: checked(100 + 5 * scores(8), 120 + scores(8) / 10)),
    # The groups are normal scores, with one spread.
    "checks-passed": ("residuals", lambda: gw.check(NORMAL, "y ~ g")),
    # Royston's approximations stop at 5,000 values.
    "large-sample": ("5,000", lambda: checked(scores(2_600), scores(2_600))),
    # The odds ratio of b is near 9 at each level of a, so only the raw shares interact.
    "looks-binary": (
        "of y",
        lambda: of_cells(*(np.arange(200) < ones for ones in (2, 17, 50, 150))),
    ),
    # The angles add, so only the per cents, which come close to 100, interact.
    "looks-bounded": (
        "pct",
        lambda: of_cells(
            *(100 * np.sin(angle + scores(8) / 20) ** 2 for angle in (0.7, 1.05, 1.05, 1.4)),
            name="pct",
        ),
    ),
    # The means multiply, so only the raw counts interact.
    "looks-counted": (
        "of y",
        lambda: of_cells(*(poisson.ppf(norm.cdf(scores(15)), mean) for mean in (0.5, 2, 2, 8))),
    ),
    # Blocks vary 20 times more than errors do.
    "masked-variances": (
        "blocks",
        lambda: gw.check(with_effects(layout(a=3, block=8), "block", size=20), "y ~ a | block"),
    ),
    # Each tank has one treatment, and the tanks are fixed.
    "nested": (
        "'tank'",
        lambda: gw.check(with_effects(layout(0, 4, a=2, tank=3), "a", "a:tank"), "y ~ a / tank"),
    ),
    # Half of the first group is negative.
    "no-box-cox": ("'y'", lambda: gw.check(NORMAL, "y ~ g")),
    # The values are lognormal.
    "non-normal": ("skewed", lambda: gw.check(SKEWED, "y ~ g")),
    # The effects multiply.
    "nonadditivity": ("Tukey", lambda: gw.check(PRODUCTS, "y ~ a + b")),
    # A split plot is analysed as if it were a factorial in blocks.
    "omitted-error": (
        "block",
        lambda: gw.check(
            with_effects(layout(a=3, c=4, block=4), "a:block", size=5), "y ~ a * c | block"
        ),
    ),
    # The value in row 11 is 30 standard deviations out.
    "outliers": ("row 11", lambda: checked([*scores(10), 30], scores(10))),
    # With 300 in each group a ratio of 1.5 is significant, and equal sizes make it harmless.
    "slight-departure": ("variances", lambda: checked(scores(300), 1.5 * scores(300))),
    # The spread of the last day is 20 times that of the others.
    "sphericity": (
        "day",
        lambda: gw.check(
            layout(animal=10, day=4).with_columns(pl.col("y") * (1 + 19 * (number("day") // 4))),
            "y ~ day + Error(animal)",
        ),
    ),
    # Plots vary five times more than the three values within each.
    "subsamples": ("block", lambda: gw.check(SUBSAMPLED, "y ~ a | block")),
    # Nine values in three groups leave 6 df.
    "too-few": ("6 df", lambda: gw.check(ONE_WAY, "y ~ g")),
    # The logarithms are normal scores, with one spread.
    "transformation": ("log(y)", lambda: gw.check(SKEWED, "y ~ g")),
    # The design could hide subsamples, and there are 201 responses.
    "unchecked": ("200 responses", with_many_responses),
    # One group's spread is ten times the other's.
    "unequal-variances": ("variances", lambda: checked(scores(15), 10 * scores(15))),
    # Only the two controls differ, and no term tests them.
    "untested-difference": ("a:b", lambda: gw.check(WITH_CONTROL, "y ~ a * b")),
    # The logarithms are the wheat yields, which add. The trial is too small to fail another check.
    "wrong-scale": (
        "logarithms",
        lambda: gw.check(
            gw.example("wheat").with_columns(y=2 ** pl.col("yield")), "y ~ strain | block"
        ),
    ),
    # One block lacks a treatment.
    "adjusted-means": ("unbalanced", lambda: gw.compare(BLOCKS[1:], "y ~ a | block")),
    # Duncan's level for three means is 1 - 0.95^2.
    "familywise": ("Duncan", lambda: gw.compare(ONE_WAY, "y ~ g", test="duncan")),
    # The effect of a is twice as large at b2 as at b1.
    "interaction": (
        "'a:b'",
        lambda: gw.compare(
            plus(FACTORIAL, 20 * number("a") * number("b")), "y ~ a * b", factor="a"
        ),
    ),
    # The ranks of each pair depend on the third group.
    "joint-ranks": ("joint ranks", lambda: gw.compare(ONE_WAY, "y ~ g", method="rank")),
    # Both rows of one whole plot are lost.
    "missing-unit": (
        "whole unit",
        lambda: gw.compare(
            PLOTS.filter((pl.col("a") != "a1") | (pl.col("block") != "block1")),
            SPLIT_PLOT,
            factor="a",
        ),
    ),
    # The control is a level of a, and not of b.
    "no-comparison": (
        "'b'",
        lambda: gw.report(
            with_effects(FACTORIAL, "a", "b", size=20), "y ~ a + b", test="dunnett", control="a1"
        ),
    ),
    # The formula adds a and b.
    "no-interaction": ("'b'", lambda: gw.compare(FACTORIAL, "y ~ a + b", factor="a", within="b")),
    # The distance from <1 to any value is unknown.
    "no-shift": (
        "reporting limit",
        lambda: gw.compare(one_way(["<1", "2", "3"], ["4", "5", "6"]), "y ~ g", test="dunn"),
    ),
    # The mean of a1 would average over its empty cell.
    "not-estimable": ("'a1'", lambda: gw.compare(GAPPED, "y ~ a * b", factor="a")),
    # A mean taken back from logarithms has limits, and no standard error.
    "other-spread": ("standard error", lambda: gw.tabulate(ONE_WAY, "log(y) ~ g")),
    # The groups have the same mean.
    "overall-not-significant": ("'g'", lambda: gw.compare(one_way([1, 5], [2, 4]), "y ~ g")),
    # A comparison by ranks gives the size of each difference as a shift.
    "shift": ("shift", lambda: gw.compare(ONE_WAY, "y ~ g", test="dunn")),
    # The formula takes logarithms.
    "transformed": ("log", lambda: gw.compare(ONE_WAY, "log(y) ~ g")),
    # Holm's method has no one critical value.
    "unadjusted-limits": (
        "limits",
        lambda: gw.contrasts(
            BLOCKS,
            "y ~ a | block",
            weights={"first": {"a1": 1, "a2": -1}, "last": {"a2": 1, "a3": -1}},
            adjust="holm",
        ),
    ),
    # The sizes are 2, 3 and 5.
    "unequal-sizes": ("Keuls", lambda: gw.compare(UNEQUAL, "y ~ g", test="snk")),
    # No chain of blocks joins a1 to a3.
    "untested-contrast": (
        "contrast",
        lambda: gw.contrasts(
            DISCONNECTED, "y ~ a | block", weights={"across": {"a1": 1, "a3": -1}}
        ),
    ),
    # Neither a1 nor a2 is joined to a3 or a4.
    "untested-pairs": ("4 pairs", lambda: gw.compare(DISCONNECTED, "y ~ a | block")),
}
