"""Type III tests of counts, beside R's glm with car::Anova."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from harness import best, faster, in_r

import groupwise as gw

ROWS = 30_000


def factorial():
    rng = np.random.default_rng(0)
    a, b, c = (rng.integers(levels, size=ROWS) for levels in (4, 5, 6))
    y = rng.poisson(np.exp(1 + 0.1 * a + 0.05 * b) * rng.gamma(5, 1 / 5, ROWS))
    frame = pl.DataFrame({"a": a, "b": b, "c": c, "y": y})
    return frame.with_columns(pl.format(name + "{}", name).alias(name) for name in "abc")


def counts():
    data = factorial()
    ours = best(lambda: gw.anova(data, "count(y) ~ a * b * c").tables["tests"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "counts.csv"
        data.write_csv(path)
        peer = in_r(
            "library(car); options(contrasts = c('contr.sum', 'contr.poly')); "
            f"d <- read.csv('{path}', stringsAsFactors = TRUE)",
            "Anova(glm(y ~ a * b * c, quasipoisson, d), type = 3, test.statistic = 'F')",
        )
    work = f"Type III tests of counts, 4 x 5 x 6, {ROWS:,} rows"
    yield faster(work, ours, peer, "R's glm and car::Anova", 100)
