"""Changes of rank: one level is above another in one trial, and below it in a second."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import t_sf
from groupwise.model.estimates import Estimates


class Crossovers(NamedTuple):
    """For each pair of levels, its clearest change of rank. The clearest pair comes first."""

    first: Array
    second: Array
    #: The trial in which `first` is most surely above `second`, and the one in which it is below.
    above: Array
    below: Array
    p: Array
    #: The number of t tests that `p` allows for.
    tested: int


def crossovers(trials: Sequence[tuple[Array, Estimates] | None], levels: int) -> Crossovers:
    """Test every pair of levels in every two trials for a change of rank.

    A trial is the numbers of its levels, ascending, with their means; or None if it has no error.
    A pair changes rank if it is significantly above in one trial and below in another, so its p is
    the larger of its two least one-sided p-values. To find a change falsely, one t test at least
    must point the wrong way, so Bonferroni's adjustment for all the t tests holds the error rate.
    Piantadosi and Gail (1993), Statist. Med. 12, 1239-1248, have this range test for one pair.
    """
    first, second = np.triu_indices(levels, 1)
    least, where = np.ones((2, first.size)), np.zeros((2, first.size), dtype=int)
    met = np.zeros(first.size, dtype=int)
    for at, trial in enumerate(trials):
        if trial is None:
            continue
        numbers, means = trial
        one, other = np.triu_indices(numbers.size, 1)
        variance, df = means.of_differences(one, other)
        known = (variance > 0) & (means.classes[one] == means.classes[other])
        t = (means.mean[one] - means.mean[other])[known] / np.sqrt(variance[known])
        i, j = numbers[one[known]], numbers[other[known]]
        pair, side = i * levels - i * (i + 1) // 2 + j - i - 1, (t < 0).astype(int)
        p = t_sf(np.abs(t), np.broadcast_to(df, known.shape)[known])
        surer = p < least[side, pair]
        least[side[surer], pair[surer]], where[side[surer], pair[surer]] = p[surer], at
        met[pair] += 1
    tests = int(met[met > 1].sum())
    p = np.minimum(tests * least.max(axis=0), 1) if tests else np.full(first.size, np.nan)
    order = np.argsort(p, kind="stable")
    above, below = where[:, order]
    return Crossovers(first[order], second[order], above, below, p[order], tests)
