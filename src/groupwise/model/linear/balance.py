"""Closed forms for balanced designs, in which averaging over any two terms commutes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.model.design.structure import Design
from groupwise.request.formula import Term

_Node = frozenset[str]


class BalancedTerms:
    """Every term, and what any terms share, with the df that each adds to those inside it."""

    def __init__(self, design: Design, weights: Array) -> None:
        self.layout, self.weights = design.layout, weights
        self._nesting = design.nesting
        self.df: dict[_Node, int] = {}

    @classmethod
    def of(cls, design: Design, weights: Array) -> "BalancedTerms | None":
        """None unless the design is balanced, with these counts in its cells."""
        balance, layout, terms = cls(design, weights), design.layout, design.terms
        if not all(map(balance._even, terms)):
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
                    even[both] = layout.count(both) if balance._even(both) else 0
                if even[both] * count[one & other] != count[one] * count[other]:
                    return None
        for node in sorted(nodes, key=len):
            inside = sum(df for lower, df in balance.df.items() if lower < node)
            balance.df[node] = count[node] - inside
        return balance

    def _even(self, names: Iterable[str]) -> bool:
        return bool(np.ptp(self.layout.partition(set(names)).sum(self.weights)) == 0)

    def span(self, terms: Sequence[Term]) -> "BalancedSpan":
        tops = [self._nesting.constant_within(term) for term in terms]
        nodes = [node for node in self.df if any(node <= top for top in tops)]
        return BalancedSpan(self, tops, nodes, sum(self.df[node] for node in nodes))


@dataclass(frozen=True)
class BalancedSpan:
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
