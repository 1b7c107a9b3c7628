"""Work that grows quickly with its size: many terms, many families, and many spans."""

import tempfile
from pathlib import Path

import data
import numpy as np
import polars as pl
from harness import Row, faster, fresh, in_r, seconds, within
from mixed import LOADED


def _timed(path, frame, call, repeats=3):
    frame.write_csv(path)
    return fresh(f"{LOADED}\nd = pl.read_csv('{path}')", f"dict(gw.{call}.tables)", repeats)


def _screen(factors):
    rng = np.random.default_rng(0)
    columns = {f"f{k}": rng.choice(["low", "high"], 600) for k in range(factors)}
    return pl.DataFrame(columns | {"y": rng.normal(size=600)}), f"y ~ ({' + '.join(columns)})^2"


def _interactions(path):
    frame, formula = _screen(12)
    ours = _timed(path, frame, f"anova(d, {formula!r})")[0]
    peer = in_r(
        "library(car); options(contrasts=c('contr.sum', 'contr.poly')); "
        f"d <- read.csv('{path}', stringsAsFactors=TRUE)",
        f"Anova(lm({formula}, d), type=3)",
    )
    what = "All two-factor interactions of 12 factors, 600 rows"
    yield faster(what, ours, peer, "R lm + car::Anova", 1)
    frame, formula = _screen(20)
    ours, peak = _timed(path, frame, f"anova(d, {formula!r})", 1)
    yield Row(
        "The same of 20 factors", seconds(ours), "", f"{peak:.0f} MB (target 300)", peak < 300
    )


def _within_entries(path):
    peaks, call = [], "compare(d, 'y ~ a * entry', factor='a', within='entry')"
    for entries in (1_000, 3_000):
        entry, a, _ = (own.ravel() for own in np.indices((entries, 3, 2)))
        y = np.random.default_rng(0).normal(size=a.size)
        time, peak = _timed(path, pl.DataFrame({"entry": entry, "a": a, "y": y}), call, 1)
        peaks.append(peak)
    outcome = f"{peaks[1]:.0f} MB (target 3 times)"
    what, beside = "3 treatments within each of 3,000 entries", f"1,000 entries: {peaks[0]:.0f} MB"
    yield Row(what, seconds(time), beside, outcome, peaks[1] <= 3 * peaks[0])


def _duncan(path):
    frame = data.trial(300, 3, 0).sample(fraction=0.97, seed=0)
    for how, formula in (("", "y ~ entry | block"), (", by REML", "y ~ entry + (1 | block)")):
        duncan, tukey = (
            _timed(path, frame, f"compare(d, {formula!r}, test={test!r})")[0]
            for test in ("duncan", "tukey")
        )
        yield within(f"Duncan's test on 300 entries{how}, first call", duncan, tukey, "Tukey's", 3)


def size():
    with tempfile.TemporaryDirectory() as folder:
        for rows in (_interactions, _within_entries, _duncan):
            yield from rows((Path(folder) / "data.csv").as_posix())
