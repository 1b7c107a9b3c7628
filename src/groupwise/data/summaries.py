"""A table of means, standard deviations and sizes, to the cells that its raw data would give."""

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition, centred
from groupwise.data.counts import Fault, not_whole
from groupwise.data.validity import LARGEST_VALUE
from groupwise.request.formula import Response


def faults(response: Response, spread: Array, n: Array) -> list[Fault]:
    """Return each way in which a table's spreads (sd or se) and group sizes can be wrong."""
    spread_name, n_name = response.companions
    what = "a standard error" if response.form == "mean_se" else "a standard deviation"
    order = f"Correct it, or check the order of the columns in {response.form}()."
    return [
        Fault(n_name, n, not_whole(n, 1), f"a group's size is a whole number, 1 or more. {order}"),
        Fault(
            spread_name,
            spread,
            (spread < 0) | (spread >= LARGEST_VALUE),
            f"{what} is finite and never negative. {order}",
        ),
        Fault(
            n_name,
            n,
            np.isnan(spread) & (n > 1),
            f"{spread_name!r} is blank there. Only a single value needs no {what[2:]}: "
            "give it, or delete the row.",
        ),
    ]


def summary_cells(
    response: Response, mean: Array, spread: Array, n: Array, cell: Partition
) -> Cells:
    """Return the cells for a table of means: each row has SS = (n - 1) sd^2, with sd^2 = n se^2."""
    variance = np.where(n > 1, spread, 0) ** 2
    if response.form == "mean_se":
        variance = variance * n
    shifted, origin = centred(mean[:, None])
    return pooled(shifted[:, 0], (n - 1) * variance, n, cell, origin)


def pooled(mean: Array, ss: Array, n: Array, groups: Partition, origin: Array) -> Cells:
    """Return the cells that come of pooling these summaries within `groups`.

        SS = sum_i [SS_i + n_i (mean_i - pooled mean)^2]

    The extremes are unknown, and are NaN.
    """
    first = mean[groups.members]  # so that equal means pool to exactly that mean
    overall = first + groups.mean(mean - first[groups.index], n)
    total = groups.sum(ss + n * (mean - overall[groups.index]) ** 2)
    unknown = np.full((groups.count, 1), np.nan)
    return Cells(overall[:, None], total[:, None], unknown, unknown, origin)
