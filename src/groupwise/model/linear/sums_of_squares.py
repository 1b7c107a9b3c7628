"""Sums of squares of types 1, 2 and 3. The algebra depends on the layout alone, and is kept.

    SS(term) = sum over cells of n (P mean)^2,    df = rank(P)

P projects the cell means on the term's hypothesis. For types 1 and 2 that is what the term adds to
the terms that it is adjusted for. Searle (1987), Linear Models for Unbalanced Data.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition
from groupwise.errors import NotApplicableError, NotConvergedError
from groupwise.model.design.adjustment import adjusted_for
from groupwise.model.design.structure import Design
from groupwise.model.linear.balance import BalancedTerms
from groupwise.model.linear.coded import coded_hypotheses
from groupwise.model.linear.reference_grid import GridWeights, grid_weights
from groupwise.model.linear.spans import (
    ColumnSpan,
    Gain,
    Space,
    Span,
    independent_mixes,
    indicators,
)
from groupwise.reading.columns.levels import as_number
from groupwise.request.formula import Covariate, Term, term_name

#: A sum of squares below this share of the total is rounding error.
ROUNDING = 1e-24
#: From so many terms, a span for each costs far more than one factorisation for all.
_MANY_TERMS = 8


class LinearModel:
    """The least-squares algebra of a design, with every term fitted as fixed, for any response."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.n = design.layout.n.astype(float)
        self._balance = BalancedTerms.of(design, self.n)
        self._spans: dict[tuple[tuple[Term, ...], bool], Span] = {}
        self._hypotheses: dict[int, list[Space]] = {}
        self._grids: dict[Term, GridWeights] = {}
        # Checked before any algebra, as an ID column would make that costly.
        if any(design.layout.count(term) == design.layout.total for term in design.terms):
            raise self._saturated()
        self.full = self.space(design.terms)
        self.residual_df = design.layout.total - self.full.rank
        if self.residual_df == 0:
            raise self._saturated()

    @classmethod
    def of(cls, design: Design) -> "LinearModel":
        """Return the design's model, made once so that all its responses share it."""
        return design.layout.derived(LinearModel, design, lambda: cls(design))

    @property
    def balanced(self) -> bool:
        return self._balance is not None

    def space(self, terms: Iterable[Term]) -> Space:
        """Return the space that these terms span, in closed form if the design is balanced."""
        return self._balance.span(self.largest(terms)) if self._balance else self.span(terms)

    def span(self, terms: Iterable[Term], weighted: bool = True) -> Span:
        """Return the terms' space by general least squares, `weighted` by the cells' counts."""
        key = self.largest(terms), weighted
        if key not in self._spans:
            weights = self.n if weighted else np.ones(self.n.size)
            self._spans[key] = Span([self.design.partition(term) for term in key[0]], weights)
        return self._spans[key]

    def largest(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        """Return those of the terms that no other contains, which span the rest."""
        return self.design.nesting.largest(terms)

    def hypotheses(self, ss_type: int) -> list[Space]:
        """Return, for each term, the space on which the data project to its sum of squares."""
        if ss_type not in self._hypotheses:
            self._hypotheses[ss_type] = [self._hypothesis(t, ss_type) for t in self.design.terms]
        return self._hypotheses[ss_type]

    def degrees_of_freedom(self, ss_type: int) -> Array:
        """Return the df of each term, and then of the residual."""
        return np.array([*(space.rank for space in self.hypotheses(ss_type)), self.residual_df])

    def sums_of_squares(self, cells: Cells, ss_type: int) -> Array:
        """Return the SS, with a row for each term and the residual, and a column a response."""
        y = cells.mean - self.n @ cells.mean / self.n.sum()
        ss = np.zeros((len(self.design.names), y.shape[1]))
        for row, space in enumerate(self.hypotheses(ss_type)):
            if space.rank:
                ss[row] = self.n @ space.project(y) ** 2
        ss[ss <= ROUNDING * (self.n @ y**2 + cells.ss.sum(axis=0))] = 0
        ss[self.design.residual_row] = self.lack_of_fit(cells) + cells.ss.sum(axis=0)
        return ss

    def lack_of_fit(self, cells: Cells) -> Array:
        """Return, for each response, the part of the residual SS that lies between cells."""
        y = cells.mean - self.n @ cells.mean / self.n.sum()
        ss = self.n @ (y - self.full.project(y)) ** 2
        return np.where(ss <= ROUNDING * (self.n @ y**2 + cells.ss.sum(axis=0)), 0, ss)

    @cached_property
    def leverage(self) -> Array:
        """The leverage of one observation in each cell."""
        if self.balanced:
            return np.full(self.n.size, self.full.rank / self.n.sum())
        return self.span(self.design.terms).leverage()

    @cached_property
    def basis(self) -> Array:
        """Orthonormal columns U, with U U' the hat matrix of the cells' weighted means."""
        probes = np.random.default_rng(0).standard_normal((self.n.size, self.full.rank))
        return np.asarray(np.linalg.qr(np.sqrt(self.n)[:, None] * self.full.project(probes))[0])

    def _hypothesis(self, term: Term, ss_type: int) -> Space:
        terms, contains = self.design.terms, self.design.nesting.contains
        is_last = ss_type == 2 and not any(contains(other, term) for other in terms)
        if (ss_type == 3 or is_last) and self._coded:
            return self._coded[terms.index(term)]
        containing = [other for other in terms if contains(other, term)]
        before = adjusted_for(term, terms, ss_type, contains)
        if ss_type == 3 and containing and not self.balanced:
            return self._type_three_of_means(term, before) or self._type_three(
                term, before, containing
            )
        return Gain(self.space([*before, term]), self.space(before))

    @cached_property
    def _coded(self) -> list[Space] | None:
        """The type 3 hypotheses from one factorisation, where that serves and saves much."""
        design = self.design
        absorbed = max(map(design.layout.count, design.terms), default=0)
        if self.balanced or len(design.terms) < _MANY_TERMS or 2 * absorbed > self.full.rank:
            return None
        return coded_hypotheses(design, self.n, self.full.rank)

    @cached_property
    def _balance_of_cells(self) -> BalancedTerms | None:
        """The closed forms as if every cell had one observation; None if that is unbalanced too."""
        return BalancedTerms.of(self.design, np.ones(self.n.size))

    def grid_weights(self, names: Term) -> GridWeights:
        """Return the weights on cell means that give the marginal means of these factors."""
        if names not in self._grids:
            self._grids[names] = grid_weights(self.design, names, self.span(self.design.terms))
        return self._grids[names]

    def _type_three_of_means(self, term: Term, before: list[Term]) -> Space | None:
        """Return the type 3 hypothesis that a fixed term's marginal means show no effect.

        That is, they vary only with what the term shares with the terms `before` it. None where
        some mean is not estimable, or where `_type_three` gives the same hypothesis.
        """
        design, nesting = self.design, self.design.nesting
        # With the same number of cells in every group, SAS's hypothesis is this one already.
        if self._balance_of_cells or term in design.random_terms or design.empty_cells(term):
            return None
        if design.added_control:  # whose mean belongs to no factor's test
            return None
        names = nesting.with_parents(term)
        grid = self.grid_weights(names)
        if grid.classes.any():
            return None
        members = design.layout.partition(names).members
        shared = {nesting.closure(term) & nesting.closure(other) for other in [(), *before]}
        coarser = [Partition.by([design.partition(s).index[members]], members.size) for s in shared]
        contrasts = np.eye(members.size)
        contrasts -= Span(coarser, np.ones(members.size)).project(contrasts)
        contrasts = contrasts @ independent_mixes(contrasts)
        return ColumnSpan(grid.weights.whole @ contrasts / self.n[:, None], self.n)

    def _type_three(self, term: Term, before: list[Term], containing: list[Term]) -> Space:
        """Return SAS's type III hypothesis, also for empty cells or uneven nesting (LaMotte 2020).

        Start from the term's contrasts among cells, adjusted for the terms `before`. Add to each
        the part of the rest of the model that makes it least in the containing terms' parameters.
        """
        even = self._balance_of_cells

        def unweighted(terms: Sequence[Term]) -> Space:
            return even.span(self.largest(terms)) if even else self.span(terms, weighted=False)

        contrasts = indicators([self.design.partition(term)], self.n.size)
        contrasts -= unweighted(before).project(contrasts)
        contrasts = contrasts @ independent_mixes(contrasts)
        if not even and contrasts.size:  # in an even layout they are least already
            rest = Gain(unweighted(self.design.terms), unweighted([*before, term]))
            contrasts = _minimise_group_sums(
                contrasts, rest, [self.design.partition(t) for t in containing]
            )
        return ColumnSpan(self.full.project(contrasts / self.n[:, None]), self.n)

    def _saturated(self) -> NotApplicableError:
        """Return the error for a model with no residual df, with the remedy that suits it."""
        layout = self.design.layout
        finest = max(self.design.terms, key=lambda term: (layout.count(term), -len(term)))
        if len(finest) > 1:
            remedy = f"Leave out {term_name(finest)!r} (write '+' for '*'), or add replicates."
        elif layout.count(finest) == layout.total:
            remedy = (
                f"{finest[0]!r} was read as a factor, and has a level for each of the "
                f"{layout.total:,} rows: if it is an ID or a measurement, leave it out; "
                "if not, add replicates."
            )
        else:
            remedy = "Leave out a term, or add replicates."
        for name, factor in layout.factors.items():
            is_fine = len(layout.factors) > 1 and 2 * len(factor.levels) > layout.total
            if is_fine and as_number(factor.levels[0]) is not None:
                remedy += f" To adjust for a measurement, write {Covariate(name).text}."
        return NotApplicableError(
            f"There are no residual degrees of freedom: the formula fits every value. {remedy}"
        )


def _minimise_group_sums(start: Array, freedom: Space, partitions: Sequence[Partition]) -> Array:
    """Move each column within `freedom` to minimise its squared group sums.

    Conjugate gradients need only projections, so thousands of nested units make no dense square.
    """

    def curvature(x: Array) -> Array:
        return freedom.project(
            np.asarray(sum(groups.sum(x)[groups.index] for groups in partitions))
        )

    if not freedom.rank:
        return start
    best = start.copy()
    descent = -curvature(start)
    direction, size = descent.copy(), (descent**2).sum(axis=0)
    enough = (1e-13 * max(groups.sizes.max() for groups in partitions)) ** 2
    for _ in range(10 * freedom.rank + 100):
        active = size > enough
        if not active.any():
            return best
        bent = curvature(direction)
        step = np.divide(
            size, (direction * bent).sum(axis=0), where=active, out=np.zeros_like(size)
        )
        best += step * direction
        descent -= step * bent
        previous, size = size, (descent**2).sum(axis=0)
        direction = (descent + size / np.maximum(previous, enough) * direction) * active
    raise NotConvergedError(
        "Type 3 sums of squares do not converge for this design. Use ss_type 2."
    )
