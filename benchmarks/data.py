"""Seeded data for the benchmarks."""

import numpy as np
import polars as pl


def trial(entries, blocks, seed, lost=0.0):
    """Entry effects and errors are both standard normal."""
    rng = np.random.default_rng(seed)
    entry, block = np.divmod(np.arange(entries * blocks), blocks)
    y = rng.normal(size=entries)[entry] + rng.normal(size=entry.size)
    frame = pl.DataFrame({"entry": entry, "block": block, "y": y})
    labels = pl.format("E{}", "entry").alias("entry"), pl.format("B{}", "block").alias("block")
    return frame.with_columns(*labels).filter(rng.random(entry.size) >= lost)


def factorial(rows, seed=0):
    """An unbalanced 4 x 5 x 6 factorial."""
    rng = np.random.default_rng(seed)
    codes = {}
    for name, size in zip("abc", (4, 5, 6), strict=True):
        shares = np.arange(2, size + 2)
        codes[name] = rng.choice(size, rows, p=shares / shares.sum())
    return pl.DataFrame({**codes, "y": 0.01 * codes["a"] + rng.normal(size=rows)})


def as_text(frame):
    return frame.with_columns(pl.format(name + "{}", name).alias(name) for name in "abc")
