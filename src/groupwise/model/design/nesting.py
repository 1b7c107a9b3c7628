"""Which factor lies within which. Everything that depends on nesting asks here.

There are two kinds of evidence. The data show which factors are *constant within* the groups of
others, and the formula shows which are only ever written beside others. A factor's *parents*
follow from both, and a term's *closure* is the term with every factor that it lies within.
"""

from collections.abc import Iterable, Sequence

from groupwise.data.cells import Layout
from groupwise.request.formula import Formula, Term


class Nesting:
    """The nesting of a formula's factors on a layout, and so which terms contain which."""

    def __init__(self, formula: Formula, layout: Layout, terms: Sequence[Term]) -> None:
        self._formula, self._layout, self._terms = formula, layout, terms
        self._constant: dict[frozenset[str], frozenset[str]] = {}
        direct = {name: self._direct_parents(name) for name in formula.factors}
        #: For each factor, all those that it is nested in.
        self.parents = {name: _ancestors(name, direct) for name in direct}

    def constant_within(self, names: Iterable[str]) -> frozenset[str]:
        """Return these factors, and every other with one level in each of their combinations."""
        own, count = frozenset(names), self._layout.count
        if own not in self._constant:
            others = (name for name in self._layout.factors if count(own | {name}) == count(own))
            self._constant[own] = own.union(others)
        return self._constant[own]

    def with_parents(self, names: Iterable[str]) -> Term:
        """Return these factors and all that they are nested in, as a term."""
        chosen = set(names)
        return self._formula.term(chosen.union(*(self.parents[name] for name in chosen)))

    def crossed_in(self, term: Term) -> Term:
        """Return the term's factors, less those in which another of them is nested."""
        return tuple(
            name for name in term if not any(name in self.parents[other] for other in term)
        )

    def closure(self, term: Term) -> frozenset[str]:
        """Return the term's factors, and every factor that one of them lies within."""
        around = (self.constant_within([name]) | self.parents[name] for name in term)
        return frozenset(term).union(*around)

    def contains(self, outer: Term, inner: Term) -> bool:
        """Return whether `inner` is marginal to `outer`.

        So 'a:b' contains 'a', and 'animal' contains the treatment that each animal gets.
        """
        return set(inner) < set(outer) or self.closure(inner) < self.closure(outer)

    def largest(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        """Return the terms that no other contains, which span the rest; at least the mean, ()."""
        closed = {self.closure(term): term for term in terms}
        return tuple(t for own, t in closed.items() if not any(own < c for c in closed)) or ((),)

    def _direct_parents(self, name: str) -> set[str]:
        """Return the factors that this one is nested in, by the formula or by its labels."""
        formula = self._formula
        written = {
            other
            for other in self._always_written_with(name)
            if name not in self._always_written_with(other)
        }
        is_plot = name not in formula.treatments + formula.blocks
        if name not in formula.treatments:
            # In Error(block:plot), the later is numbered within the earlier.
            written |= self._always_written_with(name) & set(
                formula.factors[: formula.factors.index(name)]
            )
        labelled = {
            other
            for other in self.constant_within([name])
            if name not in self.constant_within([other])
        }
        if name not in formula.blocks:
            # A treatment that occurs in only one block is confounded with it, not part of it.
            labelled -= set(formula.blocks)
        unit = {name, *written}
        if written and is_plot and self._layout.count(unit) < self._layout.total:
            # A plot that is numbered within its block lies in the treatment that it gets.
            labelled |= self.constant_within(unit) & set(formula.treatments)
        return written | labelled

    def _always_written_with(self, name: str) -> set[str]:
        """Return the factors that are in every term that holds this one."""
        holding = [set(term) for term in self._terms if name in term]
        return set.intersection(*holding) if holding else set()


def _ancestors(name: str, direct: dict[str, set[str]]) -> set[str]:
    """Return a factor's parents, their parents, and so on."""
    found = set(direct[name])
    for _ in direct:
        found = found.union(*(direct[parent] for parent in found))
    return found - {name}
