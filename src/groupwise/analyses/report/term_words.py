"""A fit's terms as a sentence names them, sorted by what their tests found."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from groupwise.errors import listed
from groupwise.fits.base import Fit
from groupwise.reading.hints import suggests_block
from groupwise.request.formula import Slope, Term, term_name


@dataclass(frozen=True)
class TermWords:
    """A fit's terms of interest, sorted by the outcome of their tests and named for prose."""

    fit: Fit

    @property
    def p(self) -> dict[str, float]:
        """The p-value of each term of interest, by its name."""
        return {name: self.fit.p[name] for name in self.fit.terms_of_interest if name in self.fit.p}

    @property
    def treatments(self) -> list[str]:
        """The names of the fixed terms. Those named like blocks count only if there is no other."""
        design = self.fit.design
        fixed = [name for name in self.p if self.term(name) not in design.random_terms]
        proper = [name for name in fixed if not all(map(suggests_block, self.sides(name)))]
        return proper if proper or design.random_terms else fixed

    @property
    def found(self) -> list[str]:
        """The names of the significant terms."""
        return [name for name, p in self.p.items() if p < self.fit.options.alpha]

    @property
    def unproven(self) -> list[str]:
        """The names of the terms that were tested and are not significant."""
        return [name for name, p in self.p.items() if p >= self.fit.options.alpha]

    @property
    def untested(self) -> list[str]:
        """The names of the terms that have no test."""
        return [name for name, p in self.p.items() if np.isnan(p)]

    def term(self, name: str) -> Term | None:
        """Return the term that has this name, or None if it is a slope."""
        return next((term for term in self.fit.design.terms if term_name(term) == name), None)

    def slope(self, name: str) -> Slope:
        """Return the slope that has this name."""
        return next(slope for slope in self.fit.as_fitted.formula.slopes if slope.name == name)

    def sides(self, name: str) -> Term:
        """Return the names that interact in this term; just one for a main effect."""
        design, term = self.fit.design, self.term(name)
        if term is None:
            return self.slope(name).covariates + self.slope(name).factors
        crossed = design.nesting.crossed_in(term)
        return crossed if design.is_interaction(term) else (term_name(crossed),)

    def named(self, name: str) -> str:
        """Name a term for prose, as in 'the interaction of a and b within site'."""
        sides, term = self.sides(name), self.term(name)
        words = f"the interaction of {listed(sides)}" if len(sides) > 1 else listed(sides)
        if term is None:
            return words
        outer = [
            factor for factor in term if factor not in self.fit.design.nesting.crossed_in(term)
        ]
        return f"{words} within {listed(outer)}" if outer else words

    def factors(self, names: Iterable[str]) -> list[str]:
        """Return the factors that take part in these terms, without any covariate."""
        covariates = [covariate.name for covariate in self.fit.sample.formula.covariates]
        sides = (side for name in names for side in self.sides(name))
        return [side for side in dict.fromkeys(sides) if side not in covariates]

    def partners(self, factor: Term) -> list[str]:
        """Return the factors with which this one has a significant interaction."""
        own, design = term_name(factor), self.fit.design
        terms = [name for name in self.found if self.term(name) in design.treatment_terms]
        return [
            side for side in self.factors(n for n in terms if own in self.sides(n)) if side != own
        ]
