"""How often a planned trial finds a difference on a real field that was sown to one variety.

UNIFORM_FIELDS names a table of such fields, with the columns field, row, col and yield, each a
complete grid. The uniformity trials of the R package agridat will do. Without it there are no rows.
"""

import os
import zlib
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

import groupwise as gw
from tools.calibration.simulation import ALPHA, too_often

DRAWS = 2_000
HEADS = ("Design", "Treatments", "Term", "Size, %", "SE")


@cache
def fields():
    grids = []
    for plots in pl.read_csv(os.environ["UNIFORM_FIELDS"], infer_schema_length=None).partition_by(
        "field"
    ):
        grid = np.full((plots["row"].max(), plots["col"].max()), np.nan)
        grid[plots["row"].to_numpy() - 1, plots["col"].to_numpy() - 1] = plots["yield"]
        grids.append(grid)
    return grids


@dataclass(frozen=True)
class OnUniformFields:
    design: str
    name: str
    treatments: dict
    options: dict

    def row(self, draws):
        """Each draw is a new randomisation, laid on a random part of a random field."""
        rng = np.random.default_rng(zlib.crc32(f"{self.design}{self.name}".encode()))
        terms = ["a", "b", "a:b"] if len(self.treatments) > 1 else ["a"]
        found = np.zeros(len(terms))
        for seed in rng.integers(10**9, size=draws).tolist():
            plan = gw.plan(self.treatments, design=self.design, seed=seed, **self.options)
            plots = plan.tables["plots"]
            row, col = plots["row"].to_numpy() - 1, plots["col"].to_numpy() - 1
            large = [f for f in fields() if f.shape[0] > row.max() and f.shape[1] > col.max()]
            field = large[rng.integers(len(large))]
            top, left = rng.integers(np.subtract(field.shape, [row.max(), col.max()]))
            data = plots.with_columns(y=field[top + row, left + col])
            tests = gw.anova(data, plan.tables["summary"]["formula"][0]).table
            p = dict(tests.select("term", "p").rows())
            found += [p[term] is not None and p[term] < ALPHA for term in terms]
        rates = found / draws
        cells = [
            f"`{self.design}`",
            self.name,
            ", ".join(terms),
            ", ".join(f"{100 * rate:.1f}" for rate in rates),
            f"{100 * np.sqrt(ALPHA * (1 - ALPHA) / draws):.1f}",
        ]
        return cells, too_often(rates.max(), draws)


def cases():
    if not os.environ.get("UNIFORM_FIELDS"):
        return
    two, three, four = {"a": 3, "b": 4}, {"replicates": 3}, {"replicates": 4}
    for case in [
        ("one-way", "6, 4 times", {"a": 6}, four),
        ("blocks", "8 in 4 blocks", {"a": 8}, four),
        ("blocks", "48 in 3 blocks", {"a": 48}, three),
        ("latin-square", "6", {"a": 6}, {}),
        ("latin-square", "4 in two squares", {"a": 4}, {"replicates": 8}),
        ("split-plot", "3 x 4 in 4 blocks", two, four),
        ("strip-plot", "3 x 4 in 4 blocks", two, four),
        ("alpha", "24 in blocks of 4, 3 times", {"a": 24}, three | {"block_size": 4}),
        ("alpha", "23 in blocks of 5 and 4, twice", {"a": 23}, {"replicates": 2, "block_size": 5}),
        ("row-column", "20 in 4 x 5, 3 times", {"a": 20}, three),
        ("row-column", "23 in 4 x 6, 3 times", {"a": 23}, three | {"columns": 6}),
        (
            "augmented",
            "40 and 4 checks in 5 blocks",
            {"a": 44},
            {"replicates": 5, "checks": [1, 2, 3, 4]},
        ),
    ]:
        yield OnUniformFields(*case)
