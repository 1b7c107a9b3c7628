"""How often `precision` flags a sound laboratory."""

from dataclasses import dataclass

import numpy as np
import polars as pl

import groupwise as gw
from tools.calibration.simulation import ALPHA, too_often, warns

DRAWS = 4_000
_FIRST = pl.col("level") == "0"
_FLAGGED = pl.col("verdict") != "correct"
#: Each test's table, and its rows that are false alarms.
TESTS = {
    "h, of the first laboratory": (
        "laboratories",
        _FIRST & (pl.col("h").abs() > pl.col("h_critical")),
    ),
    "k, of the first laboratory": ("laboratories", _FIRST & (pl.col("k") > pl.col("k_critical"))),
    "Cochran": ("screening", _FLAGGED & (pl.col("check") == "cochran")),
    "Grubbs, high or low": ("screening", _FLAGGED & (pl.col("check") != "cochran")),
}


@dataclass(frozen=True)
class FalseAlarms:
    test: str
    sizes: tuple

    def row(self, draws):
        """Each data set is a material of one large trial."""
        rng = np.random.default_rng(len(self.sizes))
        lab = np.repeat(range(len(self.sizes)), self.sizes)
        y = rng.normal(size=(draws, len(self.sizes)))[:, lab] + rng.normal(size=(draws, lab.size))
        data = {
            "set": np.arange(draws).repeat(lab.size),
            "lab": np.tile(lab, draws),
            "y": y.ravel(),
        }
        result = gw.precision(data, "y ~ lab | set")
        table, alarm = TESTS[self.test]
        rate = result.tables[table].filter(alarm)["set"].n_unique() / draws
        high = rate > ALPHA + 3 * np.sqrt(ALPHA * (1 - ALPHA) / draws)
        codes = [note.code for note in result.notes if warns(note) and note.severity == "caution"]
        results = " or ".join(map(str, dict.fromkeys(self.sizes)))
        cells = [
            f"`precision` {self.test}",
            f"{len(self.sizes)} laboratories with {results} results",
            f"**{100 * rate:.1f}**" if high else f"{100 * rate:.1f}",
            f"{100 * np.sqrt(rate * (1 - rate) / draws):.1f}",
            ", ".join(f"`{code}`" for code in codes) if high else "",
        ]
        return cells, too_often(rate, draws) and not codes


def cases():
    for test in TESTS:
        for sizes in ((3,) * 8, (2,) * 30, (2, 2, 5, 5, 5, 5, 5, 5)):
            yield FalseAlarms(test, sizes)
