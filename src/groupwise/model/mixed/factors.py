"""The columns, type 3 hypotheses and marginal means of a set of fixed terms of factors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Layout
from groupwise.model.design.structure import Design
from groupwise.model.linear.coded import sum_to_zero
from groupwise.model.linear.marginal import Marginals
from groupwise.model.linear.spans import indicators
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.mixed.matrices import (
    Matrix,
    beside,
    dense,
    gram,
    independent,
    one_in_each_row,
    stored,
)
from groupwise.reading.columns.levels import Factor
from groupwise.request.formula import Term


class FactorModel:
    """A constant and some terms of factors, as a model of the response or of one slope.

    It has its own cells: those of the whole design, merged over the factors that it does not use.
    """

    def __init__(self, whole: Design, terms: Sequence[Term]) -> None:
        factors = whole.formula.term(name for term in terms for name in term)
        merged = whole.layout.partition(factors)
        #: For each cell of the whole design, the merged cell that holds it.
        self.cell = merged.index
        levels = {name: whole.layout.factors[name] for name in factors}
        layout = Layout(
            {name: Factor(f.levels, f.codes[merged.members]) for name, f in levels.items()},
            merged.sum(whole.layout.n),
        )
        formula = replace(
            whole.formula,
            factors=factors,
            terms=tuple(terms),
            block_terms=tuple(term for term in whole.formula.block_terms if term in terms),
            error_terms=(),
            slopes=(),
            covariates=(),
        )
        self.design = Design.of(formula, layout)
        self._hypotheses: dict[Term, Array] = {}

    @classmethod
    def of(cls, whole: Design, terms: Sequence[Term]) -> "FactorModel":
        """Return the model of these terms, made once for each layout."""
        own = tuple(term for term in terms if term)
        return whole.layout.derived(cls, (whole.formula.block_terms, own), lambda: cls(whole, own))

    @cached_property
    def columns(self) -> Matrix:
        """Independent 0/1 columns that span the terms, with a row for each merged cell."""
        design, ones = self.design, np.ones(self.design.layout.size)
        terms = [t for t in design.terms if not any(set(t) < set(u) for u in design.terms)]
        first, *rest = sorted(map(design.partition, terms or [()]), key=lambda g: -g.count)
        limits.EQUATIONS.check(first.count + sum(groups.count for groups in rest), "This model")
        kept = one_in_each_row(first.index, ones, first.count)
        if not rest:
            return kept
        others = beside([one_in_each_row(groups.index, ones, groups.count) for groups in rest])
        own = gram(others, ones)
        left = own - gram(stored(kept.T @ others), 1 / first.sizes)
        return beside([kept, others[:, independent(left, np.diagonal(own))]])

    @property
    def size(self) -> int:
        return int(self.columns.shape[1])

    def hypothesis(self, term: Term) -> Array:
        """Return the rows of a term's type 3 hypothesis: orthonormal contrasts of its effects.

        The empty term's is that the mean over all levels is zero.
        """
        if term not in self._hypotheses:
            self._hypotheses[term] = self.rows(self._contrasts(term) if term else self._mean())
        return self._hypotheses[term]

    def marginals(self, factor: Term, within: Term = ()) -> Marginals:
        """Return the weights on the merged cells that give the means of `within + factor`."""
        return Marginals.of(self.design, factor, within)

    def rows(self, weights: Array) -> Array:
        """Return a row on the coefficients for each column of weights on the merged cells."""
        return dense(self.columns.T @ weights).T

    @cached_property
    def coding(self) -> float:
        """log |det T|, for these columns as T times the columns that sum to zero.

        Nested terms and empty cells have no such columns, and then orthonormal ones stand in.
        """
        ones = np.ones(self.design.layout.size)
        own = float(np.linalg.slogdet(gram(self.columns, ones)).logabsdet)
        factors, terms = self.design.layout.factors, self.design.terms
        widths = [np.prod([len(factors[name].levels) - 1.0 for name in term]) for term in terms]
        if 1 + sum(widths) != self.size:
            return own / 2
        coded = np.hstack([ones[:, None], *(sum_to_zero([factors[f] for f in t]) for t in terms)])
        products = coded.T @ coded
        if independent(products, np.diagonal(products)).size < self.size:
            return own / 2
        return (own - float(np.linalg.slogdet(products).logabsdet)) / 2

    def _contrasts(self, term: Term) -> Array:
        """Return weights on the merged cells, a column for each df of the term's type 3 test."""
        model, groups = LinearModel.of(self.design), self.design.partition(term)
        space = model.hypotheses(3)[self.design.terms.index(term)]
        weights = model.n[:, None] * space.project(indicators([groups], model.n.size))
        values, vectors = np.linalg.eigh(groups.sum(weights))
        largest = slice(groups.count - space.rank, None)
        return np.asarray(weights @ (vectors[:, largest] / values[largest]))

    def _mean(self) -> Array:
        """Return the weights on the merged cells that give the mean over all levels."""
        marginals = self.marginals(())
        if marginals.classes.any():  # with empty cells, the mean of those that have data
            return np.full(marginals.weights.shape, 1 / len(marginals.weights))
        return marginals.weights
