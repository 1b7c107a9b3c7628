"""The size of the tests with correlated errors, and whether their fits always converge."""

import warnings
import zlib
from dataclasses import dataclass, field

import numpy as np

import groupwise as gw
from tools.calibration.simulation import ALPHA, too_often, warns

DRAWS = 1_000
HEADS = ("Fit", "Null data", "F rejects, %", "SE", "No fit, %", "Warning")
TIMES = np.arange(5.0)
_AR1 = 0.5 + 0.6 ** np.abs(np.subtract.outer(TIMES, TIMES))
_GROWING = np.outer(*[np.linspace(1, 2.2, 5)] * 2)
_SLOPES = 1 + 0.3 * np.outer(TIMES - 2, TIMES - 2) + np.eye(5)


def followed(rng, covariance, low_ones_leave=False):
    """Two groups of 8 at 5 times, of which 8% leave before each later time."""
    y = rng.multivariate_normal(np.zeros(5), covariance, 16)
    chance = 0.16 * (y[:, :-1] < 0) if low_ones_leave else 0.08
    y[:, 1:][np.logical_or.accumulate(rng.random((16, 4)) < chance, axis=1)] = np.nan
    unit, time = np.divmod(np.arange(80), 5)
    return {"unit": unit, "a": unit % 2, "time": time, "y": y.ravel()}


def small_field(rng):
    """4 to 12 entries in 3 or 4 blocks, on a grid with any trend and up to a tenth of it lost."""
    entries, blocks = 2 * rng.integers(2, 7), rng.integers(3, 5)
    row, col = np.divmod(np.arange(entries * blocks), entries // rng.integers(1, 3))
    rho = rng.uniform(0, 0.95, 2)
    trend = rho[0] ** np.abs(row[:, None] - row) * rho[1] ** np.abs(col[:, None] - col)
    y = rng.uniform(0, 2) * np.linalg.cholesky(trend) @ rng.normal(size=row.size)
    y += rng.uniform(0.1, 1) * rng.normal(size=row.size)
    y[rng.random(y.size) < rng.uniform(0, 0.1)] = np.nan
    a = np.concatenate([rng.permutation(entries) for _ in range(blocks)])
    return {"a": a, "block": np.arange(y.size) // entries, "row": row, "col": col, "y": y}


@dataclass(frozen=True)
class Case:
    name: str
    about: str
    draw: object
    formula: str
    term: str
    options: dict = field(default_factory=dict)
    #: The share of data sets that may be refused.
    most_refused: float = 0

    def row(self, draws):
        rng = np.random.default_rng(zlib.crc32(self.about.encode()))
        found, silent, refused, codes = 0, 0, 0, set()
        for _ in range(draws):
            try:
                with warnings.catch_warnings(action="error"):
                    result = gw.anova(self.draw(rng), self.formula, **self.options)
            except gw.GroupwiseError:
                refused += 1
                continue
            p = result.table.filter(term=self.term)["p"][0]
            if p is not None and p < ALPHA:
                own = {note.code for note in result.notes if warns(note)}
                found, silent, codes = found + 1, silent + (not own), codes | own
        rate = found / draws
        cells = [
            self.name,
            self.about,
            f"{100 * rate:.1f}",
            f"{100 * np.sqrt(rate * (1 - rate) / draws):.1f}",
            f"{100 * refused / draws:.1f}",
            "`few-units`" if "few-units" in codes else "",
        ]
        return cells, too_often(silent / draws, draws) or refused > self.most_refused * draws


def cases():
    truths = {
        "AR1 with a unit's variance": lambda rng: followed(rng, _AR1),
        "the same; low values drop out": lambda rng: followed(rng, _AR1, low_ones_leave=True),
        "the sd grows from 1 to 2.2": lambda rng: followed(rng, _AR1 * _GROWING),
    }
    formula = "y ~ a * time + Error(unit)"
    for correlation in ("unstructured", "ar1"):
        options, most = (
            {"repeated": "time", "correlation": correlation},
            0.03 * (correlation != "ar1"),
        )
        for about, draw in truths.items():
            yield Case(f"`{correlation}`", about, draw, formula, "a:time", options, most)
        about, options = next(iter(truths)), options | {"df_method": "satterthwaite"}
        name = f"`{correlation}`, Satterthwaite"
        yield Case(name, about, truths[about], formula, "a:time", options, most)
    formula = "y ~ a * covariate(time) + (time | unit)"
    yield Case(
        "Random slopes", "slopes vary", lambda rng: followed(rng, _SLOPES), formula, "a:time"
    )
    yield Case("`field()`", "12 to 48 plots", small_field, "y ~ a + field(row, col) | block", "a")
