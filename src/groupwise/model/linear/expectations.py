"""Expected mean squares by Hartley's synthesis, and from them each term's error.

    E(MS) = sigma^2 + sum_k sigma_k^2 trace(Z_k' P Z_k) / df + (any fixed effects)

P projects on the term's hypothesis, and Z_k holds the 0/1 columns of random term k. A term's error
is the sum of mean squares that has the same expectation without the term's own part. Hartley
(1967), Biometrics 23, 105-114.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.errors import NotApplicableError
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.formula import Term

#: A coefficient or weight within this share of its scale from a whole number is that number.
_ZERO = 1e-9


@dataclass(frozen=True)
class Expectations:
    """The expected mean squares of a design, as multiples of its variance components.

    Rows are the terms and the residual; components are the random terms and the residual.
    """

    design: Design
    #: The multiple of each component in each row's mean square.
    coefficients: Array
    #: The rows whose mean squares hold nothing but components.
    usable: Array

    @classmethod
    def of(cls, model: LinearModel, ss_type: int, restricted: bool) -> "Expectations":
        """Return the expectations for this type of sums of squares.

        In the `restricted` model a random interaction sums to zero over its fixed factors.
        """
        design = model.design
        if restricted and design.random_terms and not model.balanced:
            raise NotApplicableError(
                "The restricted model is defined only for balanced data, and these are "
                "unbalanced. Leave out 'restricted'."
            )
        coefficients = np.zeros((len(design.names), len(design.random_terms) + 1))
        coefficients[:, len(design.random_terms)] = 1  # every mean square holds the residual's
        usable = np.arange(len(design.names)) == design.residual_row
        negligible = _ZERO * design.layout.total
        for row, (term, space) in enumerate(
            zip(design.terms, model.hypotheses(ss_type), strict=True)
        ):
            for column, random in enumerate(design.random_terms):
                if space.rank and not (restricted and _sums_to_zero(design, random, term)):
                    trace = space.trace(design.partition(random))
                    coefficients[row, column] = (
                        trace / space.rank if trace > negligible * 1e-2 else 0
                    )
            # Only a sequential sum of squares can pick up fixed effects that come after it.
            fixed = [t for t in design.terms[row:] if ss_type == 1 and t not in design.random_terms]
            if term in design.random_terms and space.rank:
                usable[row] = all(space.trace(design.partition(t)) < negligible for t in fixed)
        return cls(design, coefficients, usable)

    @cached_property
    def random_rows(self) -> list[int]:
        """The row of each variance component: the random terms', then the residual's."""
        terms = self.design.terms
        return [*map(terms.index, self.design.random_terms), len(terms)]

    @cached_property
    def error_multiples(self) -> Array:
        """For each term, the multiple of each component that its error must hold."""
        terms = self.design.terms
        wanted = self.coefficients[: len(terms)].copy()
        for component, term in enumerate(self.design.random_terms):
            wanted[terms.index(term), component] = 0  # its own part is what is tested
        return wanted

    @cached_property
    def error_weights(self) -> Array:
        """For each term, the weights on the rows that make its error; NaN if none do."""
        return self._weights(self.error_multiples)

    @cached_property
    def component_weights(self) -> Array:
        """For each component, the weights on the rows that estimate it."""
        return self._weights(np.eye(len(self.random_rows)))

    def _weights(self, wanted: Array) -> Array:
        """Return weights on the mean squares whose expectation is each row of `wanted`.

        A row is NaN if no weights give it. Weights within rounding of whole numbers are made whole.
        """
        known = self.coefficients[self.usable]
        scale = np.maximum(np.abs(known).max(axis=0), 1)
        weights = np.zeros((len(wanted), len(self.coefficients)))
        weights[:, self.usable] = (wanted / scale) @ np.linalg.pinv(known / scale)
        largest = np.abs(weights).max(axis=1, keepdims=True)
        whole = np.round(weights / np.maximum(largest, 1e-300)) * np.round(largest)
        weights = np.where(np.abs(weights - whole) <= _ZERO * largest, whole, weights)
        missed = np.abs(weights @ self.coefficients - wanted) / scale
        weights[missed.max(axis=1) > 1e-7 * np.abs(wanted / scale).max(axis=1)] = np.nan
        return weights

    @cached_property
    def error_names(self) -> Array:
        """Each row's error in words, such as 'a:b + a:c - a:b:c'; None if it has none."""
        return np.array([*map(self._error_name, range(len(self.design.terms))), None], dtype=object)

    def _error_name(self, row: int) -> str | None:
        weights = self.error_weights[row]
        if np.isnan(weights).any():
            return None
        words = []
        for at in sorted(np.flatnonzero(weights), key=lambda at: weights[at] < 0):
            size = "" if abs(weights[at]) == 1 else f"{abs(weights[at]):.3g} "
            words.append(f"{'-' if weights[at] < 0 else '+'} {size}{self.design.names[at]}")
        return " ".join(words).removeprefix("+ ")

    def error_row(self, row: int) -> int | None:
        """Return the one row that is this term's error; None if several are combined."""
        parts = np.flatnonzero(self.error_weights[row])
        return int(parts[0]) if parts.size == 1 else None


def _sums_to_zero(design: Design, random: Term, term: Term) -> bool:
    """Return whether the restricted model drops `random` from the term's expected mean square.

    It does if the random term crosses a fixed factor that is not in the term.
    """
    crossed_fixed = set(design.nesting.crossed_in(random)) & set(design.fixed_factors)
    return random != term and not crossed_fixed <= set(design.nesting.with_parents(term))
