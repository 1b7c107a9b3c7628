"""Claims: the things that a result asserts, such as that a term has an effect or two levels differ.

A question, such as "which levels of spray differ?", can be put to any analysis, and is answered
with a claim for each term, pair or contrast. A check puts the result's own questions to a
sensitivity analysis, and compares the two sets of answers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.comparisons.compare import tested_pairs
from groupwise.comparisons.families import against_margin, compare_families
from groupwise.comparisons.links import Link
from groupwise.comparisons.margins import on_scale
from groupwise.comparisons.pairs import control_among
from groupwise.errors import NotApplicableError
from groupwise.findings import Change
from groupwise.fits.base import Fit
from groupwise.fits.marginal_notes import terms_behind
from groupwise.model.linear.marginal import Family
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES, Procedure

#: Gives the means of a factor at each level of `within`, with the variance that a procedure needs.
MeansOf = Callable[[Term, Term, Procedure | None], Sequence[Family]]
_MOST_NUMBERS = 2**31


class Claim(NamedTuple):
    """One assertion: that there is an effect if p is below alpha, and else that none is shown."""

    p: float
    #: Which way a difference goes: 1 or -1. It is 0 for a term, which has no direction.
    sign: float = 0


@dataclass(frozen=True)
class Answers:
    """The claims on one question, as arrays, since hundreds of levels make very many pairs."""

    #: What tells the claims apart, and is the same for one claim in every analysis.
    keys: Array
    p: Array
    sign: Array
    #: The words that name the claim with a key.
    subject: Callable[[Any], str] = str

    @classmethod
    def of(cls, by_subject: Mapping[str, Claim]) -> "Answers":
        p, sign = np.reshape(list(by_subject.values()), (-1, 2)).T
        return cls(np.array(list(by_subject), dtype=object), p, sign)

    def __len__(self) -> int:
        return self.p.size


NO_ANSWERS = Answers.of({})


@dataclass(frozen=True)
class Analysis:
    """Whatever can answer questions: the result's own fit, or a sensitivity analysis."""

    #: Such as "by ranks".
    in_words: str
    #: The p-value of each term, by its name; NaN or absent where it has no test.
    p: Mapping[str, float]
    #: None if it tests only terms.
    means_of: MeansOf | None = None
    fit: Fit | None = None
    #: The ways to ask for it, best first.
    changes: tuple[Change, ...] = ()
    #: It is on another scale, so a curve in the means need not be one here.
    on_other_scale: bool = False
    #: It has much less power for pairs, so it confirms one that it finds when taken alone.
    is_weaker: bool = False

    @classmethod
    def of(cls, fit: Fit, in_words: str = "", *changes: Change) -> "Analysis":
        """Return a fit as an analysis. This makes its tests, so raises whatever they raise."""

        def means_of(factor: Term, within: Term, procedure: Procedure | None) -> Sequence[Family]:
            return fit.means(factor, within, procedure).families

        return cls(in_words, fit.p, means_of, fit, changes)


class Question(ABC):
    """Something that a result answers, with one claim or with many."""

    #: The verbs for a claim that is, and is not, significant.
    verbs: ClassVar[tuple[str, str]] = ("is significant", "is not significant")
    #: Whether it is the overall test of a term.
    is_overall: ClassVar[bool] = False

    @property
    @abstractmethod
    def term(self) -> str:
        """The name of the term that it is about."""

    def terms_behind(self, fit: Fit) -> list[str]:
        """Return the names of the terms whose errors it shares."""
        return [self.term]

    @abstractmethod
    def put_to(self, analysis: Analysis) -> Answers:
        """Return each claim that the analysis can test."""


@dataclass(frozen=True)
class HasEffect(Question):
    """Does this term have an effect?"""

    name: str
    is_overall = True

    @property
    def term(self) -> str:
        return self.name

    def put_to(self, analysis: Analysis) -> Answers:
        p = analysis.p.get(self.name, np.nan)
        return NO_ANSWERS if np.isnan(p) else Answers.of({self.name: Claim(p)})


@dataclass(frozen=True, eq=False)
class AmongMeans(Question):
    """A question about the means of `factor` at each level of `within`."""

    factor: Term
    within: Term
    options: Options

    @property
    def term(self) -> str:
        return term_name(self.factor)

    def terms_behind(self, fit: Fit) -> list[str]:
        return list(map(term_name, terms_behind(fit.design, self.factor, self.within)))

    @staticmethod
    def place(family: Family) -> str:
        """Return the words that follow a claim's name, such as ' at day = 7'."""
        levels = ", ".join(f"{name} = {level}" for name, level in family.within.items())
        return f" at {levels}" if levels else ""


@dataclass(frozen=True, eq=False)
class WhichDiffer(AmongMeans):
    """Which levels differ, by this procedure? Letters are drawn from the answers."""

    procedure: Procedure
    #: A number for each place and level that any analysis has shown. Two make a pair's key.
    _numbers: dict[tuple[str, str], int] = field(default_factory=dict, repr=False)

    verbs = ("differ", "cannot be told apart")

    def put_to(self, analysis: Analysis) -> Answers:
        if analysis.means_of is None:
            return NO_ANSWERS
        families, procedure = self._families(analysis.means_of)
        options, over = self.options, 1
        if analysis.is_weaker:
            procedure, options = PROCEDURES["lsd"], replace(options, adjust=None)
            families = analysis.means_of(self.factor, self.within, None)
        if options.family == "all" and not analysis.is_weaker:
            # Each family's own p is adjusted for the others, which is near enough to compare by.
            over = len(families)
        found = [self._pairs(family, procedure, options) for family in families]
        keys, p, sign = map(np.concatenate, zip(*found, strict=True))
        return Answers(keys, 1 - (1 - p) ** over if over > 1 else p, sign, self._subject)

    def _pairs(
        self, family: Family, procedure: Procedure, options: Options
    ) -> tuple[Array, Array, Array]:
        """Return the key, the p-value and the sign of each pair in a family that can be tested."""
        levels, place, numbers = family.estimates.levels, self.place(family), self._numbers
        limits.WEIGHED_LEVELS.check(len(levels), "Checking each pair")
        for level in levels:
            numbers.setdefault((place, level), len(numbers))
        control = control_among(levels, self.factor, family.within, procedure, options)
        pairs = tested_pairs(family.estimates, procedure, options, control)
        own = np.array([numbers[place, level] for level in pairs.levels], dtype=np.int64)
        one, other = own[pairs.first], own[pairs.second]
        keys = np.minimum(one, other) * _MOST_NUMBERS + np.maximum(one, other)
        return keys, pairs.p, np.sign(pairs.difference) * np.sign(other - one)

    def _subject(self, key: int) -> str:
        known = list(self._numbers)
        (place, one), (_, other) = (known[number] for number in divmod(key, _MOST_NUMBERS))
        return f"{self.term} {one} and {other}{place}"

    def _families(self, means_of: MeansOf) -> tuple[Sequence[Family], Procedure]:
        """Return the means with the procedure's own kind of variance, or else with the model's."""
        if self.procedure.variance == "error":
            return means_of(self.factor, self.within, None), self.procedure
        try:
            return means_of(self.factor, self.within, self.procedure), self.procedure
        except NotApplicableError:
            routine = "range" if self.procedure.ranks_afresh else self.procedure.routine
            on_model = replace(self.procedure, variance="error", routine=routine)
            return means_of(self.factor, self.within, None), on_model


@dataclass(frozen=True, eq=False)
class WhichAreAlike(AmongMeans):
    """Which pairs lie within the margin? It is on the scale of the result's own analysis."""

    procedure: Procedure
    margin: float
    verbs = ("lie within the margin", "are not shown to lie within the margin")

    def put_to(self, analysis: Analysis) -> Answers:
        if analysis.means_of is None or analysis.on_other_scale:
            return NO_ANSWERS
        families = analysis.means_of(self.factor, self.within, None)
        procedure, claims = replace(self.procedure, variance="error"), {}
        found = compare_families(families, self.factor, procedure, self.options)
        tested = against_margin(found, self.margin, procedure, self.options)
        for family, pairs, columns in zip(families, found, tested, strict=True):
            levels = pairs.estimates.levels
            for one, other, p in zip(
                pairs.first, pairs.second, columns["p_equivalence"], strict=True
            ):
                if not np.isnan(p):
                    names = " and ".join(sorted([levels[one], levels[other]]))
                    claims[f"{self.term} {names}{self.place(family)}"] = Claim(float(p))
        return Answers.of(claims)


@dataclass(frozen=True)
class Claims:
    """All that one result asserts: its fit, and the questions that it answers."""

    fit: Fit
    questions: Sequence[Question]
    _answers: dict[Question, Answers] = field(default_factory=dict, repr=False)

    @classmethod
    def of_terms(cls, fit: Fit, *further: Question) -> "Claims":
        """Return the claims on every term of interest, and those of any `further` questions."""
        return cls(fit, [*map(HasEffect, fit.terms_of_interest), *further])

    def about(self, terms: Sequence[str]) -> list[Question]:
        """Return the questions that rest on any of the named terms."""
        return [q for q in self.questions if not set(terms).isdisjoint(q.terms_behind(self.fit))]

    def answers(self, question: Question) -> Answers:
        """Return the result's own claims on a question. They are worked out only once."""
        if question not in self._answers:
            self._answers[question] = question.put_to(Analysis.of(self.fit))
        return self._answers[question]


def pair_questions(fit: Fit, factor: Term, within: Term, procedure: Procedure) -> list[Question]:
    """Return the questions of which levels differ, and of which lie within any margin.

    With two levels the first is the term's own test. Peto's pairs check themselves.
    """
    is_term = not within and term_name(factor) in fit.terms_of_interest
    is_overall = is_term and fit.design.layout.count(factor) == 2 and procedure.variance != "groups"
    questions: list[Question] = []
    if not (procedure.keeps_limits or (is_overall and fit.options.side == "both")):
        questions.append(WhichDiffer(factor, within, fit.options, procedure))
    if fit.options.margin is not None and fit.basis != "rank":
        margin = on_scale(fit.options.margin, Link.of(fit.scale.transform))
        questions.append(WhichAreAlike(factor, within, fit.options, procedure, margin))
    return questions
