"""One way in which an experiment may have been laid out, with the answers that lead to it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from groupwise.request.formula import Term


class Answer(NamedTuple):
    """One answer to a question about how the data were collected."""

    question: str
    text: str


@dataclass(frozen=True)
class CandidateDesign:
    """One design that the table admits: its factors, blocks and units, and how they nest."""

    factors: Term
    blocks: Term = ()
    #: Ever smaller units within the blocks, each by the columns that it adds.
    strata: tuple[Term, ...] = ()
    #: Factors that cross within the last stratum, each with an error of its own.
    strips: Term = ()
    #: Each combination of the factors has one unit there, whose rows are no replicates.
    subsamples: bool = False
    repeated: Term = ()
    #: Blocks through which each unit passes, as runs or days of measurement.
    across: Term = ()
    #: A wide table's factor, if it only numbers the values of each row.
    numbering: Term = ()
    #: Each row of a wide table is a unit, and no column names it.
    unnamed_rows: bool = False
    #: The places or years of a series of trials, and how they are taken.
    trials: Term = ()
    series: Literal["", "random", "fixed", "apart"] = ""
    #: The random terms for the rows and columns of the field.
    lines: tuple[Term, ...] = ()
    #: The row and column of `field()`.
    field: Term = ()
    words: tuple[str, ...] = ()
    answers: tuple[Answer, ...] = ()

    @property
    def unit(self) -> Term:
        """The columns that name the design's smallest unit so far."""
        return (*self.trials, *self.blocks, *(name for term in self.strata for name in term))

    def given(self, question: str, answer: str, words: str = "") -> "CandidateDesign":
        """Return the design with one more question answered, and any words that describe it."""
        said = (*self.words, words) if words else self.words
        return replace(self, answers=(*self.answers, Answer(question, answer)), words=said)

    def split(self, *names: str) -> "CandidateDesign":
        """Return the design with a further stratum of units, which these columns name."""
        return replace(self, strata=(*self.strata, names))
