"""Each target, side by side with its peer in one run: python benchmarks/run.py [NAME ...]"""

import compileall
import os
import platform
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import data
import numpy as np
import polars as pl
from correlated import correlated
from counts import counts
from curves import curves
from dressed import dressed_files
from harness import Row, best, faster, fresh, in_r, in_turn, run, seconds, within
from mixed import mixed
from plans import searches
from report import large_report, small_report, statsmodels_script
from series import series
from size import size
from water import shifts

import groupwise as gw

SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)
# Libraries are loaded before the clock starts, in R as here. Nothing for the size is cached.
LOADED = """
import groupwise as gw, polars as pl
import groupwise.analyses.anova, groupwise.analyses.compare
import groupwise.analyses.rank_tests.friedman, groupwise.data.engine, narwhals
narwhals.from_native(pl.LazyFrame())  # loads its Polars backend
"""


def saved(frame, name):
    path = FOLDER / name
    frame.write_csv(path) if name.endswith(".csv") else frame.write_parquet(path)
    return path.as_posix()


@cache
def r_letters(seed):
    path = saved(data.trial(100, 4, seed), f"trial{seed}.csv")
    return path, in_r(
        f"library(multcompView); d <- read.csv('{path}', stringsAsFactors=TRUE)",
        "h <- TukeyHSD(aov(y ~ block + entry, d), 'entry'); multcompLetters(h$entry[, 'p adj'])",
    )


def letters():
    from scipy.stats import tukey_hsd

    times = []
    for seed in range(5):
        path, peer = r_letters(seed)
        work = "dict(gw.compare(d, 'y ~ entry | block').tables)"
        times.append((fresh(f"{LOADED}d = pl.read_csv('{path}')", work, 3)[0], peer))
    ours, peer = min(times, key=lambda pair: (pair[1] or 1) / pair[0])
    what = "Tukey and letters, 100 entries in 4 blocks, first call; worst of 5 seeds"
    yield faster(what, ours, peer, "R TukeyHSD + multcompLetters", 30)

    frame = data.trial(40, 4, 0)
    groups = frame["y"].to_numpy().reshape(40, 4)
    setup = f"{LOADED}d = pl.read_csv('{saved(frame, 'forty.csv')}')"
    ours = fresh(setup, "dict(gw.compare(d, 'y ~ entry').tables)", 3)[0]
    peer = best(lambda: tukey_hsd(*groups).pvalue, 1)
    yield faster("Tukey, 40 groups of 4, first call", ours, peer, "SciPy tukey_hsd", None)


def type_three():
    frame = data.as_text(data.factorial(300_000))
    path = saved(frame, "factorial.csv")
    first = fresh(f"{LOADED}d = pl.read_csv('{path}')", "gw.anova(d, 'y ~ a * b * c').table", 3)[0]
    ours = best(lambda: gw.anova(frame, "y ~ a * b * c").table)
    peer = in_r(
        "library(car); options(contrasts=c('contr.sum', 'contr.poly')); "
        f"d <- read.csv('{path}', stringsAsFactors=TRUE)",
        "Anova(lm(y ~ a * b * c, d), type=3)",
    )
    what = "Type III, unbalanced 4 x 5 x 6, 300,000 rows"
    yield faster(what, ours, peer, "R lm + car::Anova", 100)
    yield faster("The same, first call", first, peer, "R lm + car::Anova", 100)


def one_pass():
    numbered = data.factorial(10_000_000)
    y = pl.col("y")
    summary = {"n": pl.len(), "mean": y.mean(), "variance": y.var()}
    for labels, frame in (("integer", numbered), ("text", data.as_text(numbered))):
        peer = best(partial(frame.group_by("a", "b", "c").agg, **summary))
        lazy = frame.lazy().group_by("a", "b", "c").agg(**summary)
        streaming = best(partial(lazy.collect, engine="streaming"))
        ours = best(partial(gw.anova, frame, "y ~ a * b * c"))
        what = f"Type III, 10 million rows, 120 cells, {labels} levels"
        yield within(what, ours, peer, "Polars group-by", 2)
        yield within("The same", ours, streaming, "Polars group-by, lazy and streaming", None)


def streamed():
    small = saved(data.factorial(10_000_000), "ten.parquet")
    large = (FOLDER / "hundred.parquet").as_posix()
    pl.concat([pl.scan_parquet(small)] * 10).sink_parquet(large)
    # Ranges need equal cells, unless there is one factor.
    for method, formula in (("mean", "y ~ a * b * c"), ("range", "y ~ a:b:c")):
        (ten, _), (hundred, peak) = (
            fresh(LOADED, f"gw.anova('{path}', '{formula}', method='{method}').table", 2)
            for path in (small, large)
        )
        yield Row(
            f"A Parquet file of 100 million rows, by {method}s",
            seconds(hundred),
            f"10 million rows: {seconds(ten)}",
            f"{hundred / ten:.1f} times the time (target 10); {peak:,.0f} MB (target 2,000)",
            hundred < 12 * ten and peak < 2000,
        )


def many_entries():
    path = saved(data.trial(1000, 3, 0, lost=0.05), "entries.csv")
    work = "gw.anova(d, 'y ~ entry | block').table; dict(gw.compare(d, 'y ~ entry | block').tables)"
    ours, peak = fresh(f"{LOADED}d = pl.read_csv('{path}')", work, 2)
    peers = [r_letters(seed)[1] for seed in range(5)]
    row = faster(
        "Table, Tukey and letters, 1,000 entries in 3 blocks, 5% lost",
        ours,
        None if None in peers else min(peers),
        "R on 100 entries, fastest of 5 seeds",
        1,
    )
    row.outcome += f"; {peak:,.0f} MB (target 1,000)"
    row.met = row.met is not False and peak < 1000
    yield row


def many_blocks():
    sizes = (10_000, 100_000, 1_000_000)
    paths = [saved(data.trial(3, n, 0, lost=0.05), f"{n}.parquet") for n in sizes]
    _, idle = fresh(LOADED, "pass")
    for name in ("anova", "friedman"):
        (few, _), (many, peak), (most, top) = (
            fresh(f"{LOADED}d = pl.read_parquet('{p}')", f"gw.{name}(d, 'y ~ entry | block')", 2)
            for p in paths
        )
        growth = (top - idle) / (peak - idle)
        yield Row(
            f"`{name}`, 3 treatments in 100,000 blocks, 5% missing",
            seconds(many),
            f"10,000 blocks: {seconds(few)}; a million: {seconds(most)}",
            f"Each tenfold step takes {many / few:.0f} and {most / many:.0f} times the time, "
            f"the last {growth:.1f} times the memory (linear is 10)",
            many < 13 * few and growth < 13,  # the million is shown, and has no target
        )


def many_responses():
    import pandas as pd
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    names = [f"g{index}" for index in range(10_000)]
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(24, len(names))), columns=names)
    design = pd.DataFrame({"a": np.repeat(["p", "q"], 12), "b": np.tile(["x", "y", "z"], 8)})
    frame = pd.concat([design, values], axis=1)
    looped = names[:500]

    def loop():
        for name in looped:
            anova_lm(ols("y ~ C(a, Sum) * C(b, Sum)", design.assign(y=values[name])).fit(), typ=3)

    peer = best(loop, 1) * len(names) / len(looped)
    ours = best(lambda: gw.anova(frame, ". ~ a * b").table, 3)
    yield faster("10,000 responses on 24 samples", ours, peer, "statsmodels, from 500 of them", 100)


def start_up():
    path = saved(gw.example("cowpea").rename({"yield": "y"}), "cowpea.csv")
    command = sys.executable, "-m", "groupwise", "anova", path, "y ~ variety * spacing"
    ours, peer = in_turn(partial(run, *command), statsmodels_script(path))
    yield faster("`groupwise anova` on a small CSV, whole process", ours, peer, "statsmodels", 2.5)


def kruskal():
    from scipy import stats

    rng = np.random.default_rng(0)
    frame = pl.DataFrame({"g": rng.integers(0, 10, 10**7), "y": rng.normal(size=10**7)})
    peer = best(lambda: stats.kruskal(*(part["y"] for part in frame.partition_by("g"))), 3)
    ours = best(lambda: gw.kruskal(frame, "y ~ g").table, 3)
    yield faster("Kruskal-Wallis, 10 million rows in 10 groups", ours, peer, "SciPy kruskal", 2)


def small():
    from scipy import stats

    frame = data.trial(4, 6, 0)
    groups = frame["y"].to_numpy().reshape(4, 6)
    ours = best(lambda: gw.anova(frame, "y ~ entry").table, 50)
    peer = best(lambda: stats.f_oneway(*groups), 50)
    yield within("One-way table, 4 groups of 6", ours, peer, "SciPy f_oneway", None)


def reading():
    from groupwise.reading.files.opening import File

    frame = data.as_text(data.factorial(5_000_000)).with_columns(other=pl.col("y").round(2))
    path = saved(frame, "large.csv")
    for columns in (["y", "a", "b"], ["y", "a", "b", "c", "other"]):
        ours, peer = in_turn(
            partial(File(path).open, columns, {"y", "other"} & set(columns)),
            partial(pl.read_csv, path, columns=columns),
        )
        what = f"Reading {len(columns)} of 5 columns from a clean CSV of 5 million rows"
        yield within(what, ours, peer, "polars.read_csv", 1.5)


def constants():
    setup = "from groupwise.distributions import *"
    for call in (
        "studentized_range.isf(0.05, 200, 9404.8)",
        "mean_range(200, 200, correlated=True)",
        "extreme_deviate.isf(0.05, 200, 9404.8, sides=2)",
        "extreme_deviate.isf(0.05, 4, 10, sides=2)",
        "two_way_order_moments(200, 200)",
        "normal_order_moments(200)",
        "normal_order_means(5000)",
    ):
        yield Row(f"First call of `{call}`", seconds(fresh(setup, call, 2)[0]), "", "")


BENCHMARKS = (
    small_report,
    large_report,
    letters,
    type_three,
    one_pass,
    streamed,
    many_entries,
    many_blocks,
    many_responses,
    start_up,
    kruskal,
    small,
    reading,
    dressed_files,
    size,
    shifts,
    constants,
    mixed,
    counts,
    correlated,
    series,
    curves,
    searches,
)


def main(names):
    # Peers are installed with their bytecode; a checkout has none until it is compiled.
    compileall.compile_dir(Path(gw.__file__).parent, quiet=1)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | groupwise | Beside | Outcome |\n| --- | --- | --- | --- |")
    missed = 0
    for benchmark in BENCHMARKS:
        for row in benchmark() if benchmark.__name__ in names or not names else ():
            missed += row.met is False
            verdict = " **missed**" if row.met is False else ""
            print(f"| {row.work} | {row.ours} | {row.peer} | {row.outcome}{verdict} |", flush=True)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
