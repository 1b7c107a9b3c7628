"""Runs a comparison procedure on one family of means, to give tested pairs and letters.

The statistics of the procedures are in `single_step` and `stepwise`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.comparisons import single_step, stepwise
from groupwise.comparisons.letters import letter_sets, letters_of
from groupwise.comparisons.pairs import Pairs, Verdicts
from groupwise.comparisons.separation import SeparatedEstimates, endless, hidden_levels
from groupwise.data.ranks import midranks
from groupwise.distributions._classical import t_sf
from groupwise.errors import NotApplicableError
from groupwise.model.estimates import Estimates
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure, Routine

_ROUTINES: dict[Routine, Callable[[Pairs], Verdicts]] = {
    "t": single_step.by_t,
    "range": single_step.by_range,
    "scheffe": single_step.by_scheffe,
    "control": single_step.with_control,
    "stepwise-range": stepwise.by_stepwise_range,
    "stepwise-f": stepwise.by_stepwise_f,
    "stepwise-h": stepwise.by_stepwise_h,
    "clusters": stepwise.by_clusters,
}


@dataclass(frozen=True)
class Comparison:
    """The outcome for one family. Levels run from the largest mean to the smallest.

    NaN and None mark what cannot be tested.
    """

    estimates: Estimates
    #: Each level's place in the factor's own order.
    order: Array
    #: For each pair, the positions of its two levels in `estimates`.
    first: Array
    second: Array
    #: The columns of the pairs' table, from `difference` to `differ`.
    columns: dict[str, Array]
    #: Covers the testable pairs only.
    verdicts: Verdicts
    #: Whether all tested differences have the same standard error and df.
    even: bool
    #: A row for each letter, marking the levels that bear it.
    members: Array
    letters: list[str | None]


@dataclass(frozen=True)
class _Differences:
    """The difference and standard error of every pair, before a procedure judges them."""

    #: In order of their means.
    estimates: Estimates
    order: Array
    first: Array
    second: Array
    difference: Array
    se: Array
    #: Masks of the pairs: with an estimate, with a test, with a separated level, and nearly so.
    known: Array
    testable: Array
    separated: Array
    nearly_separated: Array
    pairs: Pairs


def compare(
    given: Estimates, procedure: Procedure, options: Options, control: str | None
) -> Comparison:
    """Compare every pair of levels, or with a `control` only the pairs that hold it."""
    every_pair = _differences(given, procedure, options, control)
    first, second, pairs = every_pair.first, every_pair.second, every_pair.pairs
    testable, separated = every_pair.testable, every_pair.separated
    verdicts = _ROUTINES[procedure.routine](pairs) if testable.any() else Verdicts()

    def for_all_pairs(values: object) -> Array:
        """Expand values for the testable pairs to a column for all pairs."""
        column = np.full(first.size, np.nan)
        column[testable] = values
        return column

    difference = np.where(separated, endless(every_pair.difference), every_pair.difference)
    se = np.where(separated, np.nan, every_pair.se)
    p, margin = for_all_pairs(verdicts.p), for_all_pairs(verdicts.critical_value) * se
    differs = p < options.alpha if verdicts.differ is None else for_all_pairs(verdicts.differ) == 1
    lower, upper = difference - margin, difference + margin
    estimates, near = every_pair.estimates, every_pair.nearly_separated
    if isinstance(estimates, SeparatedEstimates) and near.any():
        rows = estimates.rows[first[near]] - estimates.rows[second[near]]
        lower[near], upper[near] = estimates.limits_of(rows, (margin / se)[near])
    columns = {
        "difference": np.where(every_pair.known, difference, np.nan),
        "se": se,
        "lower": lower - (np.inf if options.side == "low" else 0),
        "upper": upper + (np.inf if options.side == "high" else 0),
        "statistic": for_all_pairs(verdicts.statistic),
        "df": for_all_pairs(pairs.df if verdicts.df is None else verdicts.df),
        "p": p,
        "differ": np.where(testable, differs.astype(object), np.array(None)),
    }
    lettered = pairs.k if control is None else 0
    members = members_of(every_pair.order.size, lettered, first[differs], second[differs])
    letters = [text or None for text in letters_of(members)]
    even = bool(testable.any()) and pairs.even and not (separated | near).any()
    return Comparison(
        every_pair.estimates,
        every_pair.order,
        first,
        second,
        columns,
        verdicts,
        even,
        members,
        letters,
    )


def with_p(comparison: Comparison, p: Array, alpha: float) -> Comparison:
    """Return the comparison with these p-values for its pairs, and the letters that follow."""
    differs, size = p < alpha, comparison.order.size
    lettered = int(comparison.members.any(axis=0).sum())
    members = members_of(size, lettered, comparison.first[differs], comparison.second[differs])
    differ = np.where(np.isnan(p), np.array(None), differs.astype(object))
    return replace(
        comparison,
        columns=comparison.columns | {"p": p, "differ": differ},
        members=members,
        letters=[text or None for text in letters_of(members)],
    )


class TestedPairs(NamedTuple):
    """The pairs that can be tested. `first` and `second` are positions among the `levels`."""

    levels: Sequence[str]
    first: Array
    second: Array
    difference: Array
    p: Array


def tested_pairs(
    given: Estimates, procedure: Procedure, options: Options, control: str | None
) -> TestedPairs:
    """Return the difference and the p-value of each pair that can be tested.

    This is quicker than `compare`, as it makes no letters. A procedure that has no p-values gives
    that of the pair's own t, moved if need be to the side of alpha that the procedure decides.
    """
    every_pair = _differences(given, procedure, options, control)
    if not every_pair.testable.any():
        return TestedPairs((), *np.zeros((4, 0), dtype=np.intp))
    pairs = every_pair.pairs
    verdicts = _ROUTINES[procedure.routine](pairs)
    p = verdicts.p
    if verdicts.differ is not None:
        own, alpha = 2 * t_sf(pairs.t, pairs.df), options.alpha
        p = np.where(verdicts.differ, np.minimum(own, alpha / 2), np.maximum(own, alpha))
    assert p is not None
    return TestedPairs(every_pair.estimates.levels, pairs.first, pairs.second, pairs.difference, p)


def _differences(
    given: Estimates, procedure: Procedure, options: Options, control: str | None
) -> _Differences:
    """Put the levels in order of their means, and estimate the difference of each pair."""
    # A level takes part if it has another to be compared with; those that have none go last.
    takes_part = np.bincount(given.classes)[given.classes] > 1
    # Means that are equal but for rounding keep the levels' own order.
    place = midranks(-given.mean, tolerance=1e-12 * np.abs(given.mean).max())
    order = np.lexsort((place, given.classes, ~takes_part))
    estimates, k = given.only(order), int(takes_part.sum())
    first, second = pairs_among(estimates.levels, control)

    difference = estimates.mean[first] - estimates.mean[second]
    difference[place[order][first] == place[order][second]] = 0
    variance, df = estimates.of_differences(first, second)
    if procedure.variance == "pair":
        difference, variance = _ranked_in_pairs(estimates, first, second)
    known = estimates.classes[first] == estimates.classes[second]
    testable = known & (variance >= 0)
    if procedure.is_stepwise and not testable[second < k].all():
        raise NotApplicableError(
            f"{procedure.title} puts all the means in order, but some pairs cannot be tested in "
            "this design. Use test 'tukey', which tests those that can be."
        )
    se = np.sqrt(np.where(testable, variance, np.nan))
    hidden = hidden_levels(estimates)
    separated = testable & (hidden[first] | hidden[second])
    near, se_of_test = np.zeros(first.size, dtype=bool), se.copy()
    if isinstance(estimates, SeparatedEstimates):  # make difference / se the deviance's t
        t = estimates.t_of_pairs(first[separated], second[separated])
        difference[separated] = t * se[separated]
        near = testable & estimates.understated[first, second] & (difference != 0)
        se_of_test[near] = difference[near] / estimates.t_of_pairs(first[near], second[near])
    parts = (column[testable] for column in (first, second, difference, se_of_test, df))
    pairs = Pairs(estimates.only(np.arange(k)), procedure, options, *parts)
    return _Differences(
        estimates, order, first, second, difference, se, known, testable, separated, near, pairs
    )


def pairs_among(levels: Sequence[str], control: str | None) -> tuple[Array, Array]:
    """Return the positions of the two levels of each pair; a `control` is always the second."""
    k = len(levels)
    if control is None:
        first, second = np.triu_indices(k, 1)
        return first, second
    at = list(levels).index(control)
    return np.delete(np.arange(k), at), np.full(k - 1, at)


def members_of(size: int, lettered: int, first: Array, second: Array) -> Array:
    """Return a row for each letter, marking which of `size` levels bear it.

    Only the first `lettered` levels get letters. `first` and `second` are the pairs that differ.
    """
    if not lettered:
        return np.zeros((0, size), dtype=bool)
    alike = np.ones((lettered, lettered), dtype=bool)
    alike[first, second] = alike[second, first] = False
    return np.pad(letter_sets(alike), ((0, 0), (0, size - lettered)))


def _ranked_in_pairs(estimates: Estimates, first: Array, second: Array) -> tuple[Array, Array]:
    """Each pair's difference of mean ranks, and its variance, when the two are ranked alone."""
    limits.RERANKED.check(len(estimates.levels) * estimates.n.sum(), "This test")
    difference, variance = np.empty((2, first.size))
    for at, (i, j) in enumerate(zip(first, second, strict=True)):
        one, other = estimates.values[i], estimates.values[j]
        ranks = midranks(np.concatenate([one, other]))
        difference[at] = ranks[: one.size].mean() - ranks[one.size :].mean()
        # If all their values tie the difference is 0, and any variance gives p = 1.
        variance[at] = (ranks.var(ddof=1) or 1) * (1 / one.size + 1 / other.size)
    return difference, variance
