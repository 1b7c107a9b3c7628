"""Small tables that several subjects of the catalogue use."""

import numpy as np
import polars as pl
from scipy.stats import norm

from tests.support import layout, one_way, with_effects

ONE_WAY = one_way([1.1, 2.3, 3.2], [4.4, 5.1, 6.9], [7.5, 8.2, 9.8])
UNEQUAL = one_way([1.1, 2.3], [4.4, 5.1, 6.9], [7.5, 8.2, 9.8, 8.8, 7.1])
BLOCKS = with_effects(layout(a=3, block=4), "a", "block")
FACTORIAL = layout(replicates=3, a=2, b=2)
#: The cell a1:b1 of a 3 by 3 factorial is empty.
GAPPED = layout(replicates=2, a=3, b=3)[2:]
#: No block holds both one of a1 and a2, and one of a3 and a4.
DISCONNECTED = layout(a=4, block=6).filter((pl.col("a") < "a3") == (pl.col("block") < "block4"))


def scores(n):
    """Normal scores: a sample that is as normal as one of its size can be."""
    return norm.ppf((np.arange(n) + 0.5) / n)


def number(name):
    """The number in a level of `layout`, such as 2 in a2."""
    return pl.col(name).str.extract(r"(\d+)").cast(pl.Int64)


def plus(frame, amount):
    return frame.with_columns(pl.col("y") + amount)


def two_way(table):
    """One row of `table` for each level of a, and one column for each of b."""
    rows, columns = np.shape(table)
    return layout(a=rows, b=columns).with_columns(y=np.ravel(table).astype(float))


def cells(**values):
    """A factorial from the values of its cells, such as a1_b2=[3, 4]."""
    rows = [(*name.split("_"), y) for name, cell in values.items() for y in cell]
    return pl.DataFrame(rows, schema=["a", "b", "y"], orient="row")
