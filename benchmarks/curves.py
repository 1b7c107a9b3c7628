"""Two hundred dose-response curves with their ED50s and limits, beside R's drc.

drc is on CRAN and conda-forge; put the Rscript that has it first on PATH.
"""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from harness import Row, best, faster, fresh, in_r, seconds

import groupwise as gw

LOADED = "import groupwise as gw, groupwise.analyses.curve, polars as pl"
DRC = """
for (one in split(d, d$compound))
  try(ED(drm(y ~ dose, data = one, fct = LL.4()), 50, interval = 'delta', display = FALSE))
"""


def screen(compounds, seed=0):
    """Each at 0 and 7 doses, in triplicate."""
    rng = np.random.default_rng(seed)
    doses = np.repeat([0, *np.geomspace(0.03, 30, 7).round(3)], 3)
    compound, dose = np.arange(compounds).repeat(doses.size), np.tile(doses, compounds)
    ed50, slope = rng.lognormal(0, 0.7, compounds), rng.uniform(0.8, 2, compounds)
    mean = 5 + 95 / (1 + (dose / ed50[compound]) ** slope[compound])
    frame = pl.DataFrame({"compound": compound, "dose": dose, "y": rng.normal(mean, 4)})
    return frame.with_columns(pl.format("c{}", "compound").alias("compound"))


def ours(path, call):
    return fresh(f"{LOADED}\nd = pl.read_csv('{path}')", f"dict(gw.{call}.tables)", 3)[0]


def curves():
    with tempfile.TemporaryDirectory() as folder:
        path = (Path(folder) / "screen.csv").as_posix()
        screen(200).write_csv(path)
        peer = in_r(f"library(drc); d <- read.csv('{path}')", DRC)
        name = "R drc, fits and delta limits alone"
        what = "200 curves: ED50s with profile limits, 19,900 pairs, five models and checks"
        yield faster(what, ours(path, "curve(d, 'y ~ dose * compound')"), peer, name, 1)
        what = "The same as 200 separate analyses, with `by`"
        yield faster(what, ours(path, "curve(d, 'y ~ dose', by='compound')"), peer, name, 1)
    plots, formula = gw.example("herbicides"), "biomass ~ dose * product | block"
    time = best(lambda: gw.curve(plots, formula))
    yield Row("Two curves in blocks, 47 rows", seconds(time), "", "")
