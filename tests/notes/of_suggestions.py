"""A call that raises each note of suggested formulas."""

import polars as pl

import groupwise as gw
from tests.support import layout

TRIAL = layout(block=4, variety=6)

CASES = {
    # The soil of each plot follows no plan.
    "column-left-out": (
        "soil",
        lambda: gw.suggest(TRIAL.with_columns(soil=pl.Series(list("aabababbbbaaabbababaaabb")))),
    ),
    # Each row has a count of how often it was seen.
    "frequencies": (
        "freq",
        lambda: gw.suggest(TRIAL.with_columns(freq=(pl.col("y").abs() * 20).round())),
    ),
    # One variety's name has a letter too many.
    "odd-cell": (
        "mistyped",
        lambda: gw.suggest(TRIAL.with_columns(TRIAL["variety"].clone().scatter(2, "varietty3"))),
    ),
}
