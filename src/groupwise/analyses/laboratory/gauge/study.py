"""A gauge study's layout: which factor is the parts, which the operators, and how they meet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError, NotApplicableError, quoted
from groupwise.model.design.structure import require_two_levels
from groupwise.request.formula import Formula, Term, written


@dataclass(frozen=True, eq=False)
class Study:
    """A gauge study's readings, with the names of its part and operator factors.

    A cell is one part with one operator. The AIAG manual calls its repeated readings trials, and so
    does the text that users read.
    """

    sample: Sample
    part: str
    operator: str | None = None
    is_nested: bool = False

    @classmethod
    def of(cls, sample: Sample) -> "Study":
        """Build the study from a sample whose formula `require_formula` has passed."""
        factors, terms = sample.formula.factors, sample.formula.terms
        if len(factors) == 1:
            study = cls(sample, factors[0])
        elif len(terms) == 3:
            study = cls(sample, part=factors[0], operator=factors[1])
        else:
            (operator,) = terms[0]
            (part,) = set(factors) - {operator}
            study = cls(sample, part, operator, is_nested=True)
        study._require_usable_data()
        return study

    @property
    def is_crossed(self) -> bool:
        return self.operator is not None and not self.is_nested

    @property
    def part_term(self) -> Term:
        """The term that tells parts apart: with the operator, if each had their own parts."""
        return (*self.operator_term, self.part) if self.is_nested else (self.part,)

    @property
    def operator_term(self) -> Term:
        return () if self.operator is None else (self.operator,)

    @property
    def parts(self) -> int:
        return self.sample.layout.count(self.part_term)

    @property
    def operators(self) -> int:
        return self.sample.layout.count(self.operator_term)

    @property
    def repeats(self) -> Array:
        """The number of readings in each cell."""
        return self.sample.layout.n

    @cached_property
    def is_balanced(self) -> bool:
        """Whether all cells have as many readings, and all operators as many parts."""
        layout = self.sample.layout
        if self.is_crossed and layout.size < self.parts * self.operators:
            return False
        return not np.ptp(self.repeats) and not np.ptp(layout.partition(self.operator_term).sizes)

    @cached_property
    def ranges(self) -> Array:
        """The highest reading less the lowest, in each cell."""
        cells = self.sample.cells
        return np.asarray((cells.high - cells.low)[:, 0])

    def cell_names(self, cells: Array) -> list[str]:
        """Return the names of these cells, such as 'part 4 by Ana'."""
        columns = self.sample.layout.columns((self.part, *self.operator_term), cells)
        return [f"{self.part} {' by '.join(each)}" for each in zip(*columns.values(), strict=True)]

    def formula(self, first: str, sign: str, second: str) -> str:
        """Return the user's formula with two factors, joined by '*' or '/', as its right side."""
        return self.sample.formula.with_right_side(f"{written(first)} {sign} {written(second)}")

    def _require_usable_data(self) -> None:
        sample, layout = self.sample, self.sample.layout
        if sample.censoring is not None:
            raise NotApplicableError(
                f"{sample.response.column!r} has readings beyond a limit "
                f"({sample.censoring.labels}), which cannot be averaged. Leave out the parts that "
                "lie outside the gauge's range."
            )
        require_two_levels(layout)
        if self.repeats.max() < 2:
            raise NotApplicableError(
                f"No part was measured twice by one operator (each cell of "
                f"{quoted(layout.factors)} has one reading), so there is no repeatability. Give "
                "each trial its own row, and leave any column of trials out of the formula."
            )
        if self.operator is None:
            return
        if layout.size == self.operators:
            remedy = "Have each operator measure at least two parts."
            if layout.count([self.part]) < self.operators:
                other = self.formula(self.part, "/", self.operator)
                remedy = f"If {self.part!r} names the operators, write {other!r}."
            raise NotApplicableError(
                f"Each level of {self.operator!r} has only one of {self.part!r}, so parts cannot "
                f"be told from operators. {remedy}"
            )
        if self.is_crossed and layout.size == self.parts:
            raise BadInputError(
                f"Each level of {self.part!r} was measured by only one of {self.operator!r}, so "
                f"the study is nested. Write {self.formula(self.operator, '/', self.part)!r}."
            )


def require_formula(formula: Formula) -> None:
    """Refuse any formula but that of a crossed, nested or one-operator study of readings."""
    for response in formula.responses:
        if response.is_summary:
            raise NotApplicableError(
                f"gauge needs the single readings, for their ranges, and {response.form}() gives "
                "only summaries. Give each reading its own row."
            )
    degrees = [len(term) for term in formula.terms]
    is_known = degrees in ([1], [1, 2], [1, 1, 2]) and len(formula.factors) == max(degrees)
    if not is_known or formula.block_terms or formula.error_terms:
        raise BadInputError(
            "gauge takes 'reading ~ part * operator' if every operator measured the same parts, "
            "'reading ~ operator / part' if each had their own, or 'reading ~ part' for one "
            "operator. Leave out the trials, and put any further factor in 'by'."
        )
    formula.require_plain("gauge")
