"""The one account of a design: its terms, their nesting, and its units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Layout, Partition
from groupwise.errors import NotApplicableError, unknown
from groupwise.model.design.nesting import Nesting
from groupwise.reading.columns.source import Directory
from groupwise.request.formula import RESIDUAL, Formula, Term, term_name


@dataclass(frozen=True)
class Unit:
    """A kind of experimental unit, such as main plots or animals, and what was applied to it."""

    #: Each level of this term is one unit.
    term: Term
    #: The treatment factors of which a unit gets one level.
    applied: Term
    #: The treatment factors that vary inside a unit.
    inside: Term

    @property
    def name(self) -> str:
        return term_name(self.term)


class AddedControl(NamedTuple):
    """A treatment outside a factorial, such as an untreated control or a centre point."""

    #: The factors of the factorial, in each of which it has a level to itself.
    factors: Term
    #: A mask of its cells.
    cells: Array


@dataclass(frozen=True, eq=False)
class Design:
    """The terms and units of a formula on the cells of a layout. It knows no response."""

    formula: Formula
    layout: Layout
    random_factors: Term = ()

    @classmethod
    def of(cls, formula: Formula, layout: Layout, random: Sequence[str] = ()) -> "Design":
        """Return the design, made once for a layout so that its responses share the algebra."""
        chosen = formula.term(factor_named(formula, name, "random") for name in random)
        require_two_levels(layout)
        return layout.derived(Design, (formula, chosen), lambda: cls(formula, layout, chosen))

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The formula's terms, less any `Error()` term that is the residual itself.

        Such a term has one observation at each of its levels.
        """
        return tuple(
            term
            for term in self.formula.terms
            if term not in self.formula.error_terms or self.layout.count(term) < self.layout.total
        )

    @cached_property
    def names(self) -> list[str]:
        """The rows of an analysis of variance: each term, then the residual."""
        return [*map(term_name, self.terms), RESIDUAL]

    @property
    def residual_row(self) -> int:
        return len(self.terms)

    @cached_property
    def random_terms(self) -> tuple[Term, ...]:
        """The `Error()` terms, and the terms that hold a random factor."""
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
    def terms_of_interest(self) -> list[str]:
        """The names of the terms that conclusions are about: neither blocks nor errors."""
        aside = self.formula.block_terms + self.formula.error_terms
        return [term_name(term) for term in self.terms if term not in aside]

    @cached_property
    def treatment_factors(self) -> Term:
        return self.formula.term(name for term in self.treatment_terms for name in term)

    @cached_property
    def fixed_factors(self) -> Term:
        fixed = (term for term in self.terms if term not in self.random_terms)
        return self.formula.term(name for term in fixed for name in term)

    @cached_property
    def nesting(self) -> Nesting:
        return Nesting(self.formula, self.layout, self.terms)

    def unit(self, term: Term) -> Unit:
        """Return the unit that this term defines, with the treatments applied to it and in it."""
        applied = self.nesting.closure(term)
        return Unit(
            term,
            applied=tuple(name for name in self.treatment_factors if name in applied),
            inside=tuple(name for name in self.treatment_factors if name not in applied),
        )

    @cached_property
    def units(self) -> list[Unit]:
        """The kind of unit that each random term defines."""
        return [self.unit(term) for term in self.random_terms]

    def errors_of(self, term: Term) -> list[Term]:
        """Return the nearest random terms that contain this one; none if the residual tests it."""
        contains = self.nesting.contains
        around = [random for random in self.random_terms if contains(random, term)]
        return [random for random in around if not any(contains(random, r) for r in around)]

    def place_in_table(self, term: Term) -> tuple[int, bool]:
        """Return a sort key that puts each `Error()` term below the terms that it tests."""
        errors = [each for each in self.terms if each in self.formula.error_terms]
        around = [at for at, e in enumerate(errors) if e == term or self.nesting.contains(e, term)]
        return min(around, default=len(errors)), term in errors

    def partition(self, term: Iterable[str]) -> Partition:
        """Return the cells grouped by the levels of these factors, whatever their order."""
        return self.layout.partition(set(term))

    def is_interaction(self, term: Term) -> bool:
        """Return whether the term crosses factors, and has a margin in the model.

        Without any margin, 'a:b' is one factor whose levels are cells.
        """
        return len(self.nesting.crossed_in(term)) > 1 and any(
            set(t) < set(term) for t in self.terms
        )

    @property
    def is_one_way(self) -> bool:
        return len(self.terms) == 1

    @cached_property
    def ranking_unit(self) -> Term:
        """The factors within whose combinations values are ranked or shuffled.

        They are the blocks, or none if each combination holds one value, as in a Latin square.
        """
        blocks = self.formula.blocks
        return blocks if self.layout.count(blocks) < self.layout.total else ()

    @cached_property
    def between_ranking_units(self) -> frozenset[str]:
        """The factors of which ranking within units leaves no trace."""
        return self.nesting.constant_within(self.ranking_unit) if self.ranking_unit else frozenset()

    def with_ranking_unit(self) -> "Design":
        """Return the design with its ranking unit as a block term, if no term holds it yet.

        Ranking within units removes all that lies between them, so the model must too.
        """
        unit, formula = self.ranking_unit, self.formula
        if not unit or any(set(unit) <= self.nesting.closure(t) for t in self.terms):
            return self
        at = len(formula.block_terms)
        terms = (*formula.terms[:at], unit, *formula.terms[at:])
        formula = replace(formula, terms=terms, block_terms=(*formula.block_terms, unit))
        return Design.of(formula, self.layout, self.random_factors)

    @cached_property
    def added_control(self) -> AddedControl | None:
        """The one treatment that shares no level with a factorial of the rest, if there is one."""
        factors, found = self.layout.factors, {}
        crossed = [
            name
            for name in self.treatment_factors
            if (name,) in self.terms and len(factors[name].levels) > 2
        ]
        for one, other in combinations(crossed, 2):
            cells = self.layout.partition((one, other)).members
            a, b = factors[one].codes[cells], factors[other].codes[cells]
            is_alone = (np.bincount(a)[a] == 1) & (np.bincount(b)[b] == 1)
            if is_alone.sum() == 1:
                found[one, other] = factors[one].codes == a[is_alone].item()
        masks = list(found.values())
        if not masks or any((mask != masks[0]).any() for mask in masks):
            return None
        return AddedControl(self.formula.term(name for pair in found for name in pair), masks[0])

    def empty_cells(self, term: Term) -> int:
        """Return how many combinations of the term's crossed factors have no data."""
        full = self.nesting.with_parents(term)
        outer = self.partition(set(full) - set(self.nesting.crossed_in(full)))
        possible = np.ones(outer.count)
        for name in self.nesting.crossed_in(full):
            own = self.partition({name, *self.nesting.parents[name]})
            around = self.partition(self.nesting.parents[name])
            levels = Partition(around.index[own.members], around.count).sizes
            possible *= levels[around.index[outer.members]]
        return int(possible.sum()) - self.layout.count(full)


def factor_named(formula: Formula, name: str, option: str) -> str:
    """Return the formula's factor that the user named in an option, or refuse the name."""
    position = Directory(formula.factors).find(name.strip().strip("`"))
    if position is None:
        raise unknown(name, f"a factor of the formula, which {option!r} must name", formula.factors)
    return formula.factors[position]


def require_two_levels(layout: Layout, names: Term | None = None) -> None:
    """Refuse a layout in which some factor, or one of `names`, has only one level."""
    for name, factor in layout.factors.items():
        if len(factor.levels) < 2 and (names is None or name in names):
            raise NotApplicableError(
                f"{name!r} has only one level with data, {factor.levels[0]!r}, and a comparison "
                "needs at least two groups. Check the column, or leave it out of the formula."
            )


def is_even_but_for_control(design: Design) -> bool:
    """Return whether the design is a complete, even factorial with one treatment added."""
    control, layout = design.added_control, design.layout
    if control is None or np.ptp(layout.n[~control.cells]):
        return False
    others = [name for name in layout.factors if name not in control.factors]
    cells = np.prod([layout.count([name]) - 1 for name in control.factors], dtype=float) + 1
    return bool(layout.size == cells * layout.count(others))
