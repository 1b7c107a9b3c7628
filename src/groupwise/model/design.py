"""What a formula means on a layout: which terms are random, nested or contained in others."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groupwise.columns.source import Directory
from groupwise.data.cells import Layout, Partition
from groupwise.errors import GroupwiseError, unknown
from groupwise.formula import RESIDUAL, Formula, Term, term_name


@dataclass(frozen=True, eq=False)
class Design:
    formula: Formula
    layout: Layout
    random_factors: Term = ()

    @classmethod
    def of(cls, formula: Formula, layout: Layout, random: Sequence[str] = ()) -> "Design":
        """The design, made once for a layout so that all its responses share the algebra."""
        chosen = formula.term(factor_named(formula, name, "random") for name in random)
        if (formula, chosen) not in layout.derived:
            require_two_levels(layout)
            layout.derived[formula, chosen] = cls(formula, layout, chosen)
        design: Design = layout.derived[formula, chosen]
        return design

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """An `Error()` term with one observation in each of its cells is the residual itself."""
        return tuple(
            term
            for term in self.formula.terms
            if term not in self.formula.error_terms or self.layout.count(term) < self.layout.total
        )

    @cached_property
    def names(self) -> list[str]:
        """The rows of an analysis of variance: each term, then the residual."""
        return [*map(term_name, self.terms), RESIDUAL]

    @cached_property
    def random_terms(self) -> tuple[Term, ...]:
        return tuple(
            term
            for term in self.terms
            if term in self.formula.error_terms or set(term) & set(self.random_factors)
        )

    @cached_property
    def treatment_terms(self) -> tuple[Term, ...]:
        """The fixed terms that are not blocks."""
        aside = (*self.random_terms, *self.formula.block_terms)
        return tuple(term for term in self.terms if term not in aside)

    @cached_property
    def treatment_factors(self) -> Term:
        return self.formula.term(name for term in self.treatment_terms for name in term)

    @cached_property
    def fixed_factors(self) -> Term:
        fixed = (term for term in self.terms if term not in self.random_terms)
        return self.formula.term(name for term in fixed for name in term)

    @cached_property
    def enclosing(self) -> dict[str, set[str]]:
        """For each factor, those within one level of which each of its levels lies."""
        count, factors = self.layout.count, self.formula.factors
        return {
            inner: {outer for outer in factors if count([inner, outer]) == count([inner])} - {inner}
            for inner in factors
        }

    @cached_property
    def parents(self) -> dict[str, set[str]]:
        """For each factor, those that it is nested in, by the formula or by its labels."""
        factors, blocks = self.formula.factors, self.formula.blocks
        beside = {
            name: set(factors).intersection(*(term for term in self.terms if name in term))
            for name in factors
            if any(name in term for term in self.terms)
        }
        parents = {}
        for name in factors:
            written = {other for other in beside.get(name, ()) if name not in beside[other]}
            labelled = {
                other for other in self.enclosing[name] if name not in self.enclosing[other]
            }
            # A treatment that occurs in only one block is confounded with it, not part of it.
            parents[name] = written | (labelled if name in blocks else labelled - set(blocks))
            unit, count, treatments = {name, *written}, self.layout.count, self.formula.treatments
            if written and name not in treatments + blocks and count(unit) < self.layout.total:
                # A plot that is numbered within its block lies in the treatment that it gets.
                parents[name] |= {t for t in treatments if count(unit | {t}) == count(unit)}
        for _ in factors:
            parents = {
                n: found.union(*(parents[p] for p in found)) - {n} for n, found in parents.items()
            }
        return parents

    def with_parents(self, names: Iterable[str]) -> Term:
        chosen = set(names)
        return self.formula.term(chosen.union(*(self.parents[name] for name in chosen)))

    def crossed_in(self, term: Term) -> Term:
        """The term's factors, less those that only nest the others."""
        return tuple(
            name for name in term if not any(name in self.parents[other] for other in term)
        )

    def closure(self, term: Term) -> frozenset[str]:
        return frozenset(term).union(*(self.enclosing[n] | self.parents[n] for n in term))

    def contains(self, outer: Term, inner: Term) -> bool:
        return set(inner) < set(outer) or self.closure(inner) < self.closure(outer)

    def partition(self, term: Iterable[str]) -> Partition:
        return self.layout.partition(set(term))

    def is_interaction(self, term: Term) -> bool:
        """Without any of its margins in the model, 'a:b' is one factor whose levels are cells."""
        return len(self.crossed_in(term)) > 1 and any(set(t) < set(term) for t in self.terms)

    @property
    def is_one_way(self) -> bool:
        return len(self.terms) == 1

    @cached_property
    def ranking_unit(self) -> Term:
        """The blocks, unless each holds one value, as the rows and columns of a Latin square do."""
        blocks = self.formula.blocks
        return blocks if self.layout.count(blocks) < self.layout.total else ()

    def for_method(self, method: str) -> "Design":
        """Ranking within units removes all that lies between them, so the unit must be a term."""
        unit, formula = self.ranking_unit, self.formula
        if method != "rank" or not unit or any(set(unit) <= self.closure(t) for t in self.terms):
            return self
        at = len(formula.block_terms)
        terms = (*formula.terms[:at], unit, *formula.terms[at:])
        formula = replace(formula, terms=terms, block_terms=(*formula.block_terms, unit))
        return Design.of(formula, self.layout, self.random_factors)

    def empty_cells(self, term: Term) -> int:
        """How many combinations of the term's crossed factors have no data."""
        full = self.with_parents(term)
        outer = self.partition(set(full) - set(self.crossed_in(full)))
        possible = np.ones(outer.count)
        for name in self.crossed_in(full):
            own = self.partition({name, *self.parents[name]})
            around = self.partition(self.parents[name])
            levels = Partition(around.index[own.members], around.count).sizes
            possible *= levels[around.index[outer.members]]
        return int(possible.sum()) - self.layout.count(full)


def factor_named(formula: Formula, name: str, option: str) -> str:
    position = Directory(formula.factors).find(name.strip("`"))
    if position is None:
        raise unknown(name, f"a factor of the formula, which {option!r} must name", formula.factors)
    return formula.factors[position]


def require_two_levels(layout: Layout) -> None:
    for name, factor in layout.factors.items():
        if len(factor.levels) < 2:
            raise GroupwiseError(
                f"{name!r} has only one level with data, {factor.levels[0]!r}, and a comparison "
                "needs at least two groups. Check the column, or leave it out of the formula."
            )
