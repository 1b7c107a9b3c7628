"""Closed forms for balanced designs, in which averaging over any two terms commutes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Layout, Partition
from groupwise.formula import Term

_Node = frozenset[str]


class Strata:
    """Every term, and what any terms share, with the df that each adds to those inside it."""

    def __init__(self, layout: Layout, weights: Array) -> None:
        self.layout, self.weights = layout, weights
        self.df: dict[_Node, int] = {}
        self._nodes: dict[_Node, _Node] = {}

    @classmethod
    def of(cls, layout: Layout, terms: Sequence[Term], weights: Array) -> "Strata | None":
        """None unless the design is balanced, with these counts in its cells."""
        strata = cls(layout, weights)
        if not all(map(strata._even, terms)):
            return None
        nodes = {frozenset[str]()}
        for term in terms:
            closed = strata.node(term)
            nodes |= {closed} | {closed & other for other in nodes}
        count = {node: layout.count(node) for node in nodes}
        even: dict[_Node, int] = {}
        for one in nodes:
            for other in nodes:
                both = one | other
                if both not in even:
                    even[both] = layout.count(both) * strata._even(both)
                if even[both] * count[one & other] != count[one] * count[other]:
                    return None
        for node in sorted(nodes, key=len):
            inside = sum(df for lower, df in strata.df.items() if lower < node)
            strata.df[node] = count[node] - inside
        return strata

    def node(self, term: Iterable[str]) -> _Node:
        """The term with every factor that it determines."""
        own, count = frozenset(term), self.layout.count
        if own not in self._nodes:
            fixed = (name for name in self.layout.factors if count(own | {name}) == count(own))
            self._nodes[own] = own.union(fixed)
        return self._nodes[own]

    def _even(self, names: Iterable[str]) -> bool:
        return bool(np.ptp(self.layout.partition(set(names)).sum(self.weights)) == 0)

    def span(self, terms: Sequence[Term]) -> "BalancedSpan":
        tops = [self.node(term) for term in terms]
        nodes = [node for node in self.df if any(node <= top for top in tops)]
        return BalancedSpan(self, tops, nodes, sum(self.df[node] for node in nodes))


@dataclass(frozen=True)
class BalancedSpan:
    strata: Strata
    tops: Sequence[_Node]
    nodes: Sequence[_Node]
    rank: int

    def project(self, y: Array) -> Array:
        layout = self.strata.layout
        fitted = np.zeros(y.shape)
        for groups in map(layout.partition, self.tops):
            fitted += groups.mean(y - fitted, self.strata.weights)[groups.index]
        return fitted

    def trace(self, groups: Partition) -> float:
        layout = self.strata.layout
        constant = {
            name
            for name, factor in layout.factors.items()
            if (factor.codes == factor.codes[groups.members][groups.index]).all()
        }
        inside = sum(self.strata.df[node] for node in self.nodes if node <= constant)
        return float(inside * self.strata.weights.sum() / groups.count)
