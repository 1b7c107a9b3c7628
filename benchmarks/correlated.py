"""Correlated errors, in time and in the field, beside R's nlme::gls."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from harness import Row, faster, fresh, in_r, within
from mixed import LOADED

IN_TIME = "anova(d, 'y ~ a * day + Error(unit)', repeated='day', correlation='unstructured')"
IN_FIELD = "anova(d, 'y ~ entry + field(row, col) | rep')"


def _fading(rho, size):
    return np.linalg.cholesky(rho ** np.abs(np.subtract.outer(np.arange(size), np.arange(size))))


def followed(units=300, days=8):
    """Three treatments, with 4% of the units leaving before each later day."""
    rng = np.random.default_rng(0)
    y = (rng.normal(size=(units, days)) @ _fading(0.7, days).T) * np.linspace(1, 2, days)
    y[:, 1:][np.logical_or.accumulate(rng.random((units, days - 1)) < 0.04, axis=1)] = np.nan
    unit, day = np.divmod(np.arange(y.size), days)
    return pl.DataFrame({"unit": unit, "a": unit % 3, "day": day + 1, "y": y.ravel()}).drop_nans()


def field(entries, columns):
    """Three replicates, on a trend as large as the residual."""
    rng, rows = np.random.default_rng(0), 3 * entries // columns
    y = _fading(0.8, rows) @ rng.normal(size=(rows, columns)) @ _fading(0.6, columns).T
    y += rng.normal(0, 0.4, (rows, 1)) + rng.normal(0, 0.4, columns) + rng.normal(size=y.shape)
    entry = np.concatenate([rng.permutation(entries) for _ in range(3)])
    row, col = np.divmod(np.arange(y.size), columns)
    y = y.ravel() + rng.normal(size=entries)[entry]
    return pl.DataFrame({"entry": entry, "rep": row * 3 // rows, "row": row, "col": col, "y": y})


def correlated():
    with tempfile.TemporaryDirectory() as folder:
        path = (Path(folder) / "trial.csv").as_posix()

        def ours(frame, call):
            frame.write_csv(path)
            return fresh(f"{LOADED}\nd = pl.read_csv('{path}')", f"dict(gw.{call}.tables)", 3)

        def gls(model):
            return in_r(f"library(nlme); d <- read.csv('{path}')", f"anova(gls({model}, data=d))")

        time = ours(followed(), IN_TIME)[0]
        peer = gls(
            "y ~ factor(a) * factor(day), correlation=corSymm(form=~day|unit), "
            "weights=varIdent(form=~1|day)"
        )
        yield faster("Unstructured, 300 units on 8 days", time, peer, "R gls", 50)
        small = ours(field(160, 20), IN_FIELD)[0]
        peer = gls(
            "y ~ factor(rep) + factor(entry), "
            "correlation=corExp(form=~row+col, metric='manhattan', nugget=TRUE)"
        )
        yield faster("field(), 160 entries on 480 plots", small, peer, "R gls with corExp", 10)
        large, peak = ours(field(510, 30), IN_FIELD)
        what = "field(), 510 entries on 1,530 plots"
        yield within(what, large, small, "480 plots", 5)
        yield Row(f"{what}: memory", f"{peak:,.0f} MB", "", "target 1,000", peak <= 1_000)
