"""field() on real fields that were sown to one variety, where every difference found is error.

UNIFORM_FIELDS names a CSV file with the columns field, row, col and yield, each field a whole grid
of at least 12 by 12 plots. Without it there are no rows.
"""

import os
from dataclasses import dataclass

import numpy as np
import polars as pl

import groupwise as gw

DRAWS = 320
HEADS = ("Layout", "Squared error, of complete blocks", "F rejects, %", "In complete blocks, %")


@dataclass(frozen=True)
class Case:
    entries: int
    blocks: int
    columns: int
    most_error: float

    def _trial(self, plots, rng):
        """A random layout on a random part of one field."""
        rows = self.entries * self.blocks // self.columns
        top, left = (
            rng.integers(plots[name].max() - size + 1)
            for name, size in (("row", rows), ("col", self.columns))
        )
        part = plots.filter(
            (pl.col("row") - top).is_between(1, rows),
            (pl.col("col") - left).is_between(1, self.columns),
        )
        return part.sort("row", "col").with_columns(
            a=np.concatenate([rng.permutation(self.entries) for _ in range(self.blocks)]),
            block=np.arange(part.height) // self.entries,
        )

    def row(self, draws):
        fields = pl.read_csv(os.environ["UNIFORM_FIELDS"], infer_schema_length=None)
        fields, rng, found = fields.partition_by("field"), np.random.default_rng(self.entries), []
        for at in range(draws):
            trial = self._trial(fields[at % len(fields)], rng).rename({"row": "r", "col": "c"})
            for formula in ("yield ~ a + field(r, c) | block", "yield ~ a | block"):
                tables = gw.compare(trial, formula, test="lsd").tables
                p = tables["tests"].filter(term="a")["p"][0]
                found.append([tables["groups"]["mean"].var(), p])
        spatial, plain = np.array(found[::2]), np.array(found[1::2])
        # Within each field, as they differ in units. One trial's own ratio is biased upward.
        field = np.arange(draws) % len(fields)
        ratio = np.mean(np.bincount(field, spatial[:, 0]) / np.bincount(field, plain[:, 0]))
        sizes = [100 * np.mean(each[:, 1] < 0.05) for each in (spatial, plain)]
        cells = [f"{self.entries} entries in {self.blocks} blocks", f"{ratio:.2f}"]
        has_missed = ratio > self.most_error or sizes[0] > 7.5
        return [*cells, *(f"{size:.1f}" for size in sizes)], has_missed


def cases():
    if os.environ.get("UNIFORM_FIELDS"):
        yield from (Case(48, 3, 12, 0.8), Case(8, 4, 4, 1))
