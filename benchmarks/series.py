"""A whole series of trials, beside R's fit of its model alone."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from harness import faster, fresh, in_r

MODEL = (
    "y ~ variety + (1 | site) + (1 | year) + (1 | site:year) + (1 | variety:site)"
    " + (1 | variety:year) + (1 | variety:site:year) + (1 | rep:site:year)"
)
LOADED = """
import groupwise as gw, groupwise.analyses.multisite
import polars as pl, scipy.linalg, scipy.sparse
"""


def plots(lost, seed=0):
    """60 varieties at 8 sites in 3 years and 3 blocks, with the share `lost` of plots missing."""
    rng = np.random.default_rng(seed)
    variety, site, year, rep = np.indices((60, 8, 3, 3)).reshape(4, -1)
    trial = 3 * site + year
    y = 50 + rng.normal(size=variety.size)
    for level, sd in (
        (variety, 1),
        (site, 2),
        (year, 1),
        (trial, 1),
        (8 * variety + site, 0.5),
        (3 * variety + year, 0.3),
        (24 * variety + trial, 0.5),
        (3 * trial + rep, 0.4),
    ):
        y += rng.normal(0, sd, level.max() + 1)[level]
    codes = {"variety": variety, "site": site, "year": year, "rep": rep}
    labels = (pl.format(name + "{}", name).alias(name) for name in codes)
    return pl.DataFrame({**codes, "y": y}).with_columns(labels).filter(rng.random(y.size) >= lost)


def series():
    with tempfile.TemporaryDirectory() as folder:
        path = (Path(folder) / "series.csv").as_posix()
        for lost in (0, 0.03):
            plots(lost).write_csv(path)
            call = "gw.multisite(d, 'y ~ variety | rep', across=['site', 'year'])"
            time, _ = fresh(f"{LOADED}\nd = pl.read_csv('{path}')", f"dict({call}.tables)", 3)
            peer = in_r(
                f"library(lmerTest); d <- read.csv('{path}', stringsAsFactors=TRUE)",
                f"anova(lmer({MODEL}, d))",
            )
            what = "`multisite`, 60 varieties at 8 sites in 3 years, whole"
            what += f"; {lost:.0%} of plots lost" if lost else ""
            yield faster(what, time, peer, "R lmer and Satterthwaite's F alone", 5)
