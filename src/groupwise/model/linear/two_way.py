"""A sample as a table of rows by columns, and the median polish of such a table."""

from dataclasses import dataclass

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.data.ranks import medians
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError, counted, quoted
from groupwise.request.formula import Term

#: A polish may approach its limit without ever arriving, so it stops after this many sweeps.
MOST_POLISHES = 1_000


def two_factors(sample: Sample, analysis: str) -> tuple[str, str]:
    """Return the factor of the rows (the block, or else the first) and that of the columns."""
    formula = sample.formula
    if len(formula.factors) != 2:
        raise NotApplicableError(
            f"{analysis} needs a two-way table, and the formula has "
            f"{counted(len(formula.factors), 'factor')}. Write 'y ~ rows + columns'; "
            "use 'by' for any further factor."
        )
    rows, columns = sorted(formula.factors, key=lambda name: name not in formula.blocks)
    return rows, columns


def complete_table(sample: Sample, rows: Term, columns: Term, analysis: str, remedy: str) -> Array:
    """Return the table of values, less the cells' origin. Each cell must have exactly one."""
    layout, values = sample.layout, sample.cells.single.mean
    down, across = layout.partition(rows), layout.partition(columns)
    limits.MATRIX.check(down.count * across.count, analysis)
    counts = np.zeros((down.count, across.count), dtype=np.int32)
    np.add.at(counts, (down.index, across.index), layout.n)
    if (counts != 1).any():
        row_labels, column_labels = layout.labels(rows), layout.labels(columns)
        faults = []
        for fault, chosen in (("missing", counts == 0), ("replicated", counts > 1)):
            named = [f"{row_labels[i]}:{column_labels[j]}" for i, j in np.argwhere(chosen)[:8]]
            if named:
                etc = ", ..." if chosen.sum() > len(named) else ""
                faults.append(f"{counted(chosen.sum(), 'cell')} {fault} ({quoted(named)}{etc})")
        raise NotApplicableError(
            f"{analysis} needs a complete table with one value in each cell, but "
            f"{':'.join(rows + columns)!r} has {' and '.join(faults)}. {remedy}"
        )
    table = np.empty(counts.shape)
    table[down.index, across.index] = values
    return table


@dataclass(frozen=True)
class Polish:
    """A median polish: value = overall + row effect + column effect + residual."""

    overall: float
    rows: Array
    columns: Array
    residuals: Array
    converged: bool


def polish(values: Array, rows: Partition, columns: Partition, iterations: int | None) -> Polish:
    """Return the median polish: take out row medians, then column medians, until none is left.

    The table may have empty cells. Tukey (1977), Exploratory Data Analysis.
    """
    residuals, overall = values.copy(), 0.0
    effects = np.zeros(rows.count), np.zeros(columns.count)
    # Against the spread as well, so that adding a constant does not stop the polish early.
    settled = 1e-10 * min(np.abs(values).max(), np.ptp(values))
    for _ in range(iterations or MOST_POLISHES):
        largest = 0.0
        for groups, effect in zip((rows, columns), effects, strict=True):
            moved = medians(residuals, groups)
            residuals -= moved[groups.index]
            effect += moved
            middle = float(np.median(effect))
            effect -= middle
            overall += middle
            largest = max(largest, np.abs(moved).max())
        if largest <= settled:
            break
    return Polish(overall, *effects, residuals, largest <= settled)
