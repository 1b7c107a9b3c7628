"""A call that raises each note on correlated errors."""

import numpy as np
import polars as pl

import groupwise as gw
from groupwise.examples import EXAMPLES
from tests.fits.test_correlated import IN_FIELD, field
from tests.support import layout


def _lambs(**options):
    example = EXAMPLES["lambs"]
    return gw.anova(gw.example("lambs"), example.formula, **example.options, **options)


def _fanning():
    frame = layout(0, u=20, t=4).with_columns(t=pl.col("t").str.slice(1).cast(int))
    frame = frame.with_columns(y=pl.col("y") * 3.0 ** pl.col("t") + pl.col("t"))
    return gw.check(frame, "y ~ t + Error(u)", repeated="t", correlation="ar1")


def _without_slopes():
    """Every unit has the same readings but for a constant, and so the same slope."""
    u, x = np.divmod(np.arange(24), 4)
    y = u + x + np.array([1, -1, -1, 1])[x] * (-1) ** u
    return gw.anova({"u": u, "x": x, "y": y}, "y ~ covariate(x) + (x | u)")


def _chessboard():
    frame = field(lost=0)
    frame = frame.with_columns(y=pl.col("y") / 99 + (pl.col("row") + pl.col("col")) % 2)
    return gw.anova(frame, IN_FIELD)


CASES = {
    # Lambs leave the trial, and 24 are few for 15 covariances.
    "dropouts": ("24 units", _lambs),
    "few-units": ("'week'", lambda: _lambs(df_method="satterthwaite")),
    # The trend dwarfs the residual.
    "field-pattern": (
        "field()",
        lambda: gw.check(field(truth=(9, 0.1, 0.1, 0.2, 0.9, 0.8)), "y ~ a | rep"),
    ),
    # Neighbours are as unlike as they can be.
    "no-trend": ("trend", _chessboard),
    # The spread trebles from each time to the next.
    "not-autoregressive": ("'ar1'", _fanning),
    "singular-slopes": ("'u'", _without_slopes),
}
