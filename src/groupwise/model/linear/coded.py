"""Type 3 hypotheses of a crossed model with no empty cell in any term, from one factorisation.

With columns that sum to zero, a term's hypothesis is that its own coefficients are zero.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from groupwise.arrays import Array
from groupwise.model.design.structure import Design
from groupwise.model.linear.spans import ColumnSpan, Space
from groupwise.reading.columns.levels import Factor


def sum_to_zero(factors: Sequence[Factor]) -> Array:
    """Return the columns of these factors' interaction, coded as by R's contr.sum."""

    def coded(factor: Factor) -> Array:
        last = len(factor.levels) - 1
        return np.vstack([np.eye(last), -np.ones(last)])[factor.codes]

    def crossed(one: Array, other: Array) -> Array:
        return (one[:, :, None] * other[:, None, :]).reshape(len(one), -1)

    return reduce(crossed, map(coded, factors))


def coded_hypotheses(design: Design, n: Array, rank: int) -> list[Space] | None:
    """Return each term's space; None unless the coded columns are a basis of the model's `rank`."""
    factors, terms = design.layout.factors, design.terms
    widths = [int(np.prod([len(factors[name].levels) - 1.0 for name in t])) for t in terms]
    has_margins = all(m in terms for t in terms for m in combinations(t, len(t) - 1) if m)
    if 1 + sum(widths) != rank or not has_margins or any(design.nesting.parents.values()):
        return None
    columns = [np.ones((n.size, 1)), *(sum_to_zero([factors[name] for name in t]) for t in terms)]
    whole = ColumnSpan(np.hstack(columns), n)
    estimators = np.linalg.solve(whole.triangle, whole.vectors.T)
    return [ColumnSpan(own.T, n) for own in np.split(estimators, np.cumsum([1, *widths[:-1]]))[1:]]
