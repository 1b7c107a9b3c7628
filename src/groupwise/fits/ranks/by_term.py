"""Ranks as the report uses them: each term gets the rank test that is valid for the design."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from groupwise.errors import GroupwiseError, NotApplicableError, TooLargeError, first_sentence
from groupwise.findings import Change, Note, Severity
from groupwise.findings.notes import as_caution, doubt, doubts_in, info, touching
from groupwise.fits.base import Fit, Method
from groupwise.fits.error_notes import sampled
from groupwise.fits.ranks.aligned import AlignedRankFit
from groupwise.fits.ranks.bdm import BdmFit
from groupwise.fits.ranks.notes import erased_words, of_too_few
from groupwise.fits.ranks.plain import RankFit
from groupwise.model.ranks.censored import PetoTest, Walk
from groupwise.model.ranks.peto_permutation import peto_p
from groupwise.model.ranks.rank_sums import RankSumTest
from groupwise.model.ranks.wilcoxon import Wilcoxon
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.procedures import BASIS_REFERENCES, PROCEDURES

_WILCOXON = "Wilcoxon (1945), Biometrics Bulletin 1, 80-83"
#: The words and source of each rank test, by the name that the verdict gives it.
METHODS = {
    "Kruskal-Wallis": Method(
        "the Kruskal-Wallis test", "Kruskal and Wallis (1952), J. Amer. Statist. Assoc. 47, 583-621"
    ),
    "Wilcoxon rank-sum": Method("Wilcoxon's rank-sum test", _WILCOXON),
    "Wilcoxon signed-rank": Method("Wilcoxon's signed-rank test", _WILCOXON),
    "Friedman": Method(
        "Friedman's statistic, with the other factors as blocks",
        "Skillings and Mack (1981), Technometrics 23, 171-177",
    ),
    "Peto": Method("Peto's test, with each value at its own limit", PROCEDURES["peto"].reference),
    "Brunner-Dette-Munk": Method(
        "a rank test of relative effects",
        "Brunner, Dette and Munk (1997), J. Amer. Statist. Assoc. 92, 1494-1502",
    ),
    "rank transform": Method(
        "the rank transform, with the design's own error terms",
        "Conover and Iman (1981), Amer. Statist. 35, 124-129",
    ),
    "aligned rank transform": Method(
        "the aligned rank transform for interactions",
        "Wobbrock and others (2011), Proceedings of CHI, 143-146",
    ),
}


@dataclass(frozen=True)
class TermTest:
    """The test of one term, or the reason why there is none."""

    p: float = np.nan
    #: For a rank test, its key in `METHODS`.
    name: str | None = None
    #: Why there is no test.
    reason: str = ""
    notes: list[Note] = field(default_factory=list)
    #: The values are so few that the test could not have been significant.
    powerless: bool = False

    def with_p(self, p: float) -> "TermTest":
        """Return the same test with another p-value."""
        return replace(self, p=p)


class RanksByTerm(RankFit):
    """A rank fit whose `p` comes from the best rank test of each term, not from its table."""

    @classmethod
    def require_forms(cls, formula: Formula) -> None:
        """Refuse nothing: counts are ranked as rates, and (1 | block) stands as Error(block)."""

    def test_of(self, name: str) -> TermTest:
        """Return the rank test of the named term. It is made on first use, as it may be slow."""
        if name not in self.design.names:
            return TermTest()
        if name not in self._tests_made:
            self._tests_made[name] = self._test(self.design.terms[self.design.names.index(name)])
        return self._tests_made[name]

    @cached_property
    def _tests_made(self) -> dict[str, TermTest]:
        return {}

    @cached_property
    def p(self) -> dict[str, float]:
        of_interest = {name: self.test_of(name).p for name in self.design.terms_of_interest}
        return self._p_of_table | of_interest

    @cached_property
    def notes(self) -> list[Note]:
        """The notes of the rank transform, and those of the tests that take its place."""
        notes = [self._unless_replaced(note) for note in super().notes]
        tests = [self.test_of(name) for name in self.design.terms_of_interest]
        for test in tests:
            notes += [_as_doubt(note) if test.powerless else note for note in test.notes]
        if any(test.name != "rank transform" for test in tests):
            message = (
                "The answer takes its p-values from the tests that the verdict names. Those in the "
                "analysis of variance of ranks can differ."
            )
            notes.append(info("rank-tests", message))
        return notes

    def _unless_replaced(self, note: Note) -> Note:
        """Lower a doubt of the rank transform to a caution if other tests replace it."""
        replaced = (self.test_of(name).name != "rank transform" for name in note.terms)
        if note.severity is Severity.DOUBT and note.terms and all(replaced):
            return as_caution(
                replace(note, message=f"{note.message} The answer does not rest on that test.")
            )
        return note

    def methods_for(self, names: Sequence[str]) -> list[Method]:
        tests = map(self.test_of, names)
        used = dict.fromkeys(test.name for test in tests if not np.isnan(test.p))
        return [METHODS[name] for name in used if name]

    @property
    def methods(self) -> list[Method]:
        methods = self.methods_for(self.design.terms_of_interest)
        first, *rest = methods or [Method("ranks")]
        further = [
            replace(method, words=f"Other terms were tested by {method.words}") for method in rest
        ]
        if self.sample.censoring is not None and METHODS["Peto"] not in methods:
            words = (
                "Values beyond the most inclusive reporting limit "
                f"({self.sample.censoring.labels}) were treated as tied"
            )
            further.append(Method(words, BASIS_REFERENCES["rank"]))
        return [first, *further]

    def _test(self, term: Term) -> TermTest:
        """Choose and make the rank test of a term.

        An interaction has its own rule. Otherwise the first that applies is used: Peto's test if it
        was asked for, Wilcoxon's, Kruskal-Wallis, Friedman, the rank transform.
        """
        design = self.design
        is_treatment = term in design.treatment_terms
        if is_treatment and set(term) <= design.between_ranking_units:
            return TermTest(reason=first_sentence(erased_words(design, term)))
        if is_treatment and design.is_interaction(term):
            return self._interaction_test(term_name(term))
        others = tuple(name for name in design.formula.factors if name not in term)
        nested = any(
            design.nesting.parents[name]
            for name in (*term, *others)
            if name in design.formula.treatments
        )
        if (
            is_treatment
            and PROCEDURES[self.options.test].keeps_limits
            and not (design.random_terms or nested)
        ):
            test = PetoTest(
                Walk.of(self.sample, term, others), np.arange(design.layout.count(term))
            )
            return TermTest(peto_p(test, self.options.alpha, self.options.seed)[0], "Peto")
        if is_treatment and (two_groups := self._wilcoxon(term, others)):
            return two_groups
        if design.is_one_way:
            return self._rank_sums("Kruskal-Wallis", term, ())
        if len(term) == 1 and not design.random_terms and not any(design.nesting.parents.values()):
            # It is refused in a Latin square, where the others leave blocks of one.
            with suppress(NotApplicableError, TooLargeError):
                return self._rank_sums("Friedman", term, others)
        return TermTest(self._p_of_table[term_name(term)], "rank transform")

    def _wilcoxon(self, term: Term, others: Term) -> TermTest | None:
        """Return Wilcoxon's test if there are just two groups, or pairs of single values."""
        sample, layout = self.sample, self.design.layout
        if layout.count(term) != 2 or len(self.design.treatment_terms) > 1:
            return None
        if any(layout.count(error) < layout.size for error in self.design.errors_of(term)):
            return None  # values that share a larger unit, such as a site, are not independent
        if np.all(sample.ordinal == sample.ordinal[0]):
            return None  # the general test then says that all values tie
        if not others:
            one, other = sample.row_groups(term).split()
            name, test = "rank-sum", Wilcoxon.of_groups(sample.ordinal[one], sample.ordinal[other])
        elif sample.censoring is None and layout.n.max() == 1:
            pairs = layout.partition(others)
            table = np.full((pairs.count, 2), np.nan)
            table[pairs.index, layout.partition(term).index] = sample.rows.values[
                sample.rows.cell.order
            ]
            is_complete = ~np.isnan(table).any(axis=1)
            if not is_complete.any() or (self.design.random_terms and not is_complete.all()):
                return None
            name, test = "signed-rank", Wilcoxon.of_pairs(*table[is_complete].T)
        else:
            return None
        # More values than these can reach any usual alpha, unless nearly all tie.
        smallest = test.smallest_p if test.ranks.size < 20 else 0
        notes = of_too_few(smallest, term, self.options.alpha)
        return TermTest(test.p("both"), f"Wilcoxon {name}", notes=notes, powerless=bool(notes))

    def _interaction_test(self, name: str) -> TermTest:
        """Test an interaction by ART; or, if ART is doubted or refused, by Brunner-Dette-Munk."""
        aligned = trusted_test(self._aligned, name)
        if not aligned.reason:
            return replace(aligned, name="aligned rank transform")
        relative = trusted_test(self._relative, name, heed_doubts=False)
        if relative.reason:
            return aligned
        # What that fit doubts is only the reading of its interaction in the data's units.
        notes = [as_caution(note) for note in self._relative.notes if name in note.terms]
        return replace(relative, name="Brunner-Dette-Munk", notes=notes)

    @cached_property
    def _aligned(self) -> Fit:
        return AlignedRankFit(self.sample, self.options)

    @cached_property
    def _relative(self) -> Fit:
        return BdmFit(self.sample, self.options)

    def _rank_sums(self, name: str, term: Term, blocks: Term) -> TermTest:
        """Make the Kruskal-Wallis or Friedman test, with an exact p where that is quick."""
        test, seed = RankSumTest(self.sample, term, blocks), self.options.seed
        p, method = test.p_value("auto", seed)
        notes = of_too_few(test.smallest_p, term, self.options.alpha)
        powerless = bool(notes)
        if method == "permutation":
            note = sampled(test.draws, "random permutations", seed)
            notes.append(replace(note, message=f"By ranks, {note.message}"))
        return TermTest(p, name, notes=notes, powerless=powerless)


def _as_doubt(note: Note) -> Note:
    """Raise a powerless test's caution to a doubt: it cannot show that there is no effect."""
    if not note.terms:
        return note
    return doubt(note.code, note.message, note.terms, Change(options={"method": "mean"}))


def trusted_test(fit: Fit, term: str, heed_doubts: bool = True) -> TermTest:
    """Return a fit's test of a term, or only a reason if the fit refuses or doubts it.

    An error of any kind is such a reason, as an option that suits one fit is bad input to another.
    """
    try:
        if isinstance(fit, RanksByTerm):
            return fit.test_of(term)
        p, doubts = fit.p.get(term, np.nan), doubts_in(touching(fit.notes, [term]))
    except GroupwiseError as error:
        return TermTest(reason=first_sentence(str(error)))
    if doubts and heed_doubts:
        return TermTest(reason=first_sentence(doubts[0].message))
    return TermTest(p, "rank transform")
