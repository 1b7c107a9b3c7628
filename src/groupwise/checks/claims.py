"""Claims: the things that a result asserts, such as that a term has an effect or two levels differ.

A question, such as "which levels of spray differ?", can be put to any analysis, and is answered
with a claim for each term, pair or contrast. A check puts the result's own questions to a
sensitivity analysis, and compares the two sets of answers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numpy as np

from groupwise import limits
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


class Claim(NamedTuple):
    """One assertion: that there is an effect if p is below alpha, and else that none is shown."""

    p: float
    #: Which way a difference goes: 1 or -1. It is 0 for a term, which has no direction.
    sign: float = 0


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
    def put_to(self, analysis: Analysis) -> dict[str, Claim]:
        """Return each claim that the analysis can test, under the words that name it."""


@dataclass(frozen=True)
class HasEffect(Question):
    """Does this term have an effect?"""

    name: str
    is_overall = True

    @property
    def term(self) -> str:
        return self.name

    def put_to(self, analysis: Analysis) -> dict[str, Claim]:
        p = analysis.p.get(self.name, np.nan)
        return {} if np.isnan(p) else {self.name: Claim(p)}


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
    verbs = ("differ", "cannot be told apart")

    def put_to(self, analysis: Analysis) -> dict[str, Claim]:
        if analysis.means_of is None:
            return {}
        families, procedure = self._families(analysis.means_of)
        options, claims, over = self.options, {}, 1
        if analysis.is_weaker:
            procedure, options = PROCEDURES["lsd"], replace(options, adjust=None)
            families = analysis.means_of(self.factor, self.within, None)
        if options.family == "all" and not analysis.is_weaker:
            # Each family's own p is adjusted for the others, which is near enough to compare by.
            over = len(families)
        for family in families:
            levels, place = family.estimates.levels, self.place(family)
            limits.WEIGHED_LEVELS.check(len(levels), "Checking each pair")
            position = {level: at for at, level in enumerate(levels)}
            control = control_among(levels, self.factor, family.within, procedure, options)
            for one, other, difference, p in tested_pairs(
                family.estimates, procedure, options, control
            ):
                if position[one] > position[other]:
                    one, other, difference = other, one, -difference
                claims[f"{self.term} {one} and {other}{place}"] = Claim(
                    1 - (1 - p) ** over if over > 1 else p, np.sign(difference)
                )
        return claims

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

    def put_to(self, analysis: Analysis) -> dict[str, Claim]:
        if analysis.means_of is None or analysis.on_other_scale:
            return {}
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
        return claims


@dataclass(frozen=True)
class Claims:
    """All that one result asserts: its fit, and the questions that it answers."""

    fit: Fit
    questions: Sequence[Question]
    _answers: dict[Question, dict[str, Claim]] = field(default_factory=dict, repr=False)

    @classmethod
    def of_terms(cls, fit: Fit, *further: Question) -> "Claims":
        """Return the claims on every term of interest, and those of any `further` questions."""
        return cls(fit, [*map(HasEffect, fit.terms_of_interest), *further])

    def about(self, terms: Sequence[str]) -> list[Question]:
        """Return the questions that rest on any of the named terms."""
        return [q for q in self.questions if not set(terms).isdisjoint(q.terms_behind(self.fit))]

    def answers(self, question: Question) -> dict[str, Claim]:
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
