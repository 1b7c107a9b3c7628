"""Notes on gauge studies, precision studies and suggested formulas."""

import polars as pl

import groupwise as gw
from tests.notes.inputs import number, plus, scores
from tests.support import layout, one_way, with_effects

CROSSED = "y ~ part * operator"
#: Parts are 10 apart, operators agree, and the two trials of each cell differ by 1.
GAUGE = layout(part=5, operator=2, trial=2).with_columns(y=10.0 * number("part") + number("trial"))


def with_first_reading_off(by):
    return gw.gauge(plus(GAUGE, -by * (pl.int_range(pl.len()) == 0)), CROSSED)


def of_laboratories(*means, **options):
    """Each laboratory gives two results, 0.2 apart."""
    return gw.precision(one_way(*([m - 0.1, m + 0.1] for m in means)), "y ~ g", **options)


CASES = {
    # The operators agree exactly, so their mean square is below the error's.
    "component-zeroed": ("operator", lambda: gw.gauge(GAUGE, CROSSED)),
    # One laboratory is excluded by name.
    "excluded": ("'g3'", lambda: of_laboratories(1, 2, 3, exclude="g3")),
    # There are three.
    "few-laboratories": ("6 laboratories", lambda: of_laboratories(1, 2, 3)),
    # There are five.
    "few-parts": ("5 parts", lambda: gw.gauge(GAUGE, CROSSED)),
    # Only one laboratory measured m2.
    "no-precision": (
        "'m2'",
        lambda: gw.precision(
            layout(0, 2, lab=3, m=2).filter((pl.col("m") == "m1") | (pl.col("lab") == "lab1")),
            "y ~ lab | m",
        ),
    ),
    # Two responses share one tolerance.
    "one-tolerance": (
        "25",
        lambda: gw.gauge(
            GAUGE.with_columns(z=2 * pl.col("y")), "y + z ~ part * operator", tolerance=25
        ),
    ),
    # Grubbs's statistic is near its greatest possible value.
    "outlying-laboratory": ("g8", lambda: of_laboratories(*scores(7), 50)),
    # The factor named operator stands where the parts should.
    "parts-first": ("'operator'", lambda: gw.gauge(GAUGE, "y ~ operator * part")),
    # There is no interaction at all, so its p-value is 1.
    "pooled": ("'part'", lambda: gw.gauge(GAUGE, CROSSED)),
    # Every trial repeats exactly.
    "resolution": ("repeat", lambda: gw.gauge(plus(GAUGE, -number("trial")), CROSSED)),
    # Both operators have a part1, and the formula nests the parts.
    "shared-labels": ("'part'", lambda: gw.gauge(GAUGE, "y ~ operator / part")),
    # Grubbs's statistic is 2.19, between the 5% and 1% points for 8, which are 2.13 and 2.27.
    "straggling-laboratory": ("g8", lambda: of_laboratories(*scores(7), 5.3)),
    # One laboratory gave three results, and the other two.
    "unequal-replicates": ("unequal", lambda: gw.precision(one_way([1, 2, 4], [5, 7]), "y ~ g")),
    # One trial is lost.
    "unequal-trials": ("unequal", lambda: gw.gauge(GAUGE[1:], CROSSED)),
    # The interaction is several times the repeatability.
    "unseen-interaction": (
        "operators",
        lambda: gw.gauge(with_effects(GAUGE, "part:operator", size=5), CROSSED, method="range"),
    ),
    # A range of 4.5 passes the limit, 3.27 x 1.35; Cochran's C, 0.69, is under its 1% point, 0.72.
    "wide-range": ("part1", lambda: with_first_reading_off(3.5)),
    # One range is 21, and the other nine are 1.
    "wild-trial": ("part1", lambda: with_first_reading_off(20)),
    # Two factors in blocks may be a factorial or a split plot.
    "design-open": ("designs", lambda: gw.suggest(layout(a=3, b=2, block=4))),
    # The values in a row may be a pair, but no column names the rows.
    "layout-refused": ("a row", lambda: gw.suggest({"before": scores(6), "after": scores(6) + 1})),
    # Each way to treat the sites goes with each way to lay out three factors in blocks.
    "layouts-left-off": ("further", lambda: gw.suggest(layout(a=2, b=2, c=2, site=2, block=2))),
    # A column of measurements alone has nothing to compare.
    "no-suggestion": ("formula", lambda: gw.suggest({"y": scores(8)})),
    # Each diet was given to one tank.
    "one-unit-each": (
        "tank",
        lambda: gw.suggest(layout(0, 6, diet=3).with_columns(tank=number("diet"))),
    ),
    # The factors are named part and operator.
    "study": ("'gauge'", lambda: gw.suggest(layout(0, 2, part=5, operator=2))),
}
