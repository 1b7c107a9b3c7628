"""The job that people run: the whole report."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import data
import polars as pl
from harness import Row, best, fresh, in_turn, run, seconds, within

import groupwise as gw

GROUPWISE = sys.executable, "-m", "groupwise"
LOADED = "import groupwise as gw, groupwise.analyses.anova, groupwise.analyses.report.assembly"
SPARK = """
import os
from pyspark.sql import SparkSession
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
settings = {"spark.ui.enabled": "false", "spark.driver.memory": "1g", "spark.log.level": "ERROR"}
spark = SparkSession.builder.master("local[*]").config(map=settings).getOrCreate()
"""
FORMULA = "y ~ variety * spacing | block"


def statsmodels_script(path):
    script = (
        "import pandas as pd; from statsmodels.formula.api import ols; "
        "from statsmodels.stats.anova import anova_lm; "
        f"print(anova_lm(ols('y ~ C(variety) * C(spacing)', pd.read_csv('{path}')).fit()))"
    )
    return partial(run, sys.executable, "-c", script)


def small_report():
    with tempfile.TemporaryDirectory() as folder:
        path, page = f"{folder}/cowpea.csv", f"{folder}/report.html"
        gw.example("cowpea").rename({"yield": "y"}).write_csv(path)
        report = partial(run, *GROUPWISE, "report", path, FORMULA)
        to_html = partial(report, "-o", page)
        table = partial(run, *GROUPWISE, "anova", path, FORMULA)
        html, text, anova, peer = in_turn(to_html, report, table, statsmodels_script(path))
        what = "`groupwise report` on the cowpea trial, to HTML, whole process"
        yield within(what, html, peer, "statsmodels, one table", 1)
        yield within("The same, as text", text, anova, "`groupwise anova`", 1.5)
        if "TRIALS" in os.environ:
            trials = sorted(_trials(Path(os.environ["TRIALS"]), page), key=lambda t: best(t[1], 1))
            names, slow = zip(*trials[-4:], strict=True)
            html, *times = in_turn(to_html, *slow)
            slowest, name = max(zip(times, names, strict=True))
            what = f"The slowest of those in `TRIALS` ({name}), to HTML, whole process"
            yield within(what, slowest, html, "The cowpea trial", 5)


def _trials(index, page):
    """`index` is a JSON list of trials, each with its `data` file, `formula` and `options`."""
    for trial in json.loads(index.read_text()):
        path = index.parent / trial["data"]
        command = [*GROUPWISE, "report", path, trial["formula"], "-o", page]
        for name, given in trial["options"].items():
            for value in given if isinstance(given, list) else [given]:
                command += [f"--{name.replace('_', '-')}", str(value)]
        # A trial that is refused has taken its time too.
        yield path.stem, partial(subprocess.run, command, capture_output=True, check=False)


def large_report():
    with tempfile.TemporaryDirectory() as folder:
        small, large = f"{folder}/ten.parquet", f"{folder}/hundred.parquet"
        data.factorial(10_000_000).write_parquet(small)
        pl.concat([pl.scan_parquet(small)] * 10).sink_parquet(large)

        def timed(function, source, setup=LOADED, repeats=1):
            return fresh(setup, f"dict(gw.{function}({source}, 'y ~ a * b * c').tables)", repeats)

        (ours, peak), (anova, _) = (timed(f, repr(small), repeats=3) for f in ("report", "anova"))
        row = within("The report on 10 million rows of Parquet", ours, anova, "`anova`", 8)
        row.outcome += f"; {peak:,.0f} MB (target 1,000)"
        row.met = row.met and peak < 1000
        yield row
        engines = [
            ("of Parquet", repr(large), LOADED),
            ("in DuckDB", f"duckdb.read_parquet({large!r})", f"{LOADED}, duckdb"),
        ]
        if find_spec("pyspark"):
            what = "in Spark, beside its own heap of 1 GB"
            engines.append((what, f"spark.read.parquet({large!r})", LOADED + SPARK))
        for what, source, setup in engines:
            ours, peak = timed("report", source, setup)
            what, outcome = f"The report on 100 million rows {what}", f"{peak:,.0f} MB"
            yield Row(what, seconds(ours), "", f"{outcome} (target 2,000)", peak < 2000)
