"""Closed forms for balanced designs, in which averaging over any two terms commutes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.model.design.structure import Design
from groupwise.request.formula import Term

#: A set of factors, with every factor that is constant within their combinations.
_Node = frozenset[str]


class BalancedTerms:
    """The terms of a balanced design and what they share, as the nodes of a Hasse diagram.

    A node's df are its number of levels, less the df of all the nodes that are marginal to it. Tjur
    (1984), Internat. Statist. Rev. 52, 33-65.
    """

    def __init__(self, design: Design, weights: Array) -> None:
        self.layout, self.weights = design.layout, weights
        self._nesting = design.nesting
        self.df: dict[_Node, int] = {}

    @classmethod
    def of(cls, design: Design, weights: Array) -> "BalancedTerms | None":
        """Return the diagram; None unless the design is balanced with these counts in its cells.

        Balance needs equal replication within each term, and every two nodes A and B to be
        orthogonal: levels(A and B together) x levels(what they share) = levels(A) x levels(B).
        """
        balance, layout, terms = cls(design, weights), design.layout, design.terms
        if not all(map(balance._is_equally_replicated, terms)):
            return None
        nodes = {frozenset[str]()}
        for term in terms:
            closed = design.nesting.constant_within(term)
            nodes |= {closed} | {closed & other for other in nodes}
        count = {node: layout.count(node) for node in nodes}
        even: dict[_Node, int] = {}
        for one in nodes:
            for other in nodes:
                both = one | other
                if both not in even:
                    even[both] = layout.count(both) if balance._is_equally_replicated(both) else 0
                if even[both] * count[one & other] != count[one] * count[other]:
                    return None
        for node in sorted(nodes, key=len):
            inside = sum(df for lower, df in balance.df.items() if lower < node)
            balance.df[node] = count[node] - inside
        return balance

    def _is_equally_replicated(self, names: Iterable[str]) -> bool:
        """Return whether every combination of these factors has the same total weight."""
        return bool(np.ptp(self.layout.partition(set(names)).sum(self.weights)) == 0)

    def span(self, terms: Sequence[Term]) -> "BalancedSpan":
        """Return the space that these terms span."""
        tops = [self._nesting.constant_within(term) for term in terms]
        nodes = [node for node in self.df if any(node <= top for top in tops)]
        return BalancedSpan(self, tops, nodes, sum(self.df[node] for node in nodes))


@dataclass(frozen=True)
class BalancedSpan:
    """The `Space` of some balanced terms. Projection sweeps out each term's means in turn.

    `tops` are the terms' own nodes, and `nodes` include all that are marginal to them.
    """

    balance: BalancedTerms
    tops: Sequence[_Node]
    nodes: Sequence[_Node]
    rank: int

    def project(self, y: Array) -> Array:
        layout = self.balance.layout
        fitted = np.zeros(y.shape)
        for groups in map(layout.partition, self.tops):
            fitted += groups.mean(y - fitted, self.balance.weights)[groups.index]
        return fitted

    def trace(self, groups: Partition) -> float:
        layout = self.balance.layout
        constant = {
            name
            for name, factor in layout.factors.items()
            if (factor.codes == factor.codes[groups.members][groups.index]).all()
        }
        inside = sum(self.balance.df[node] for node in self.nodes if node <= constant)
        return float(inside * self.balance.weights.sum() / groups.count)
