"""Each term by means, by ranks and by ranges, with a rank test that is valid for the design."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from groupwise.analyses import anova
from groupwise.checks.advice import Checks
from groupwise.data.sample import Sample
from groupwise.errors import GroupwiseError, quoted
from groupwise.findings import Findings, Note
from groupwise.findings.notes import info
from groupwise.findings.tables import Table
from groupwise.fits import error_notes, rank_notes
from groupwise.formula import Term, term_name
from groupwise.model.aligned import misaligned_terms
from groupwise.model.design import Design
from groupwise.model.rank_sums import RankSumTest
from groupwise.options import Options
from groupwise.procedures import FAMILY_WORDS

RANK_TRANSFORM, ALIGNED = "rank transform", "aligned rank transform"
#: Notes of a checking family that bear on its p-values.
_DOUBTS = ("range-error", "art-incomplete")


def attempt(run: Callable[[], Findings]) -> Findings | str:
    """The findings, or the first sentence of the reason why there are none."""
    try:
        return run()
    except GroupwiseError as error:
        return str(error).split(". ")[0].rstrip(".") + "."


@dataclass(frozen=True)
class Verdict:
    #: By family, then by term; NaN where the family does not apply.
    p: dict[str, dict[Term, float]]
    table: Table
    notes: list[Note]

    @classmethod
    def of(
        cls,
        sample: Sample,
        design: Design,
        options: Options,
        leading: Findings,
        checks: Checks | None,
    ) -> "Verdict":
        doubts: list[Note] = []

        @cache
        def by(method: str) -> dict[str, float] | str:
            run = replace(options, method=method)
            found = (
                leading if method == options.method else attempt(lambda: anova.analyse(sample, run))
            )
            if isinstance(found, str):
                return found
            doubts.extend(note for note in found.notes if note.code in _DOUBTS)
            return dict(zip(found.tables["tests"]["term"], found.tables["tests"]["p"], strict=True))

        terms = sorted(
            design.terms,
            key=lambda term: list(leading.tables["tests"]["term"]).index(term_name(term)),
        )
        p: dict[str, dict[Term, float]] = {
            family: dict.fromkeys(terms, np.nan) for family in FAMILY_WORDS
        }
        for family in ("mean", "range") if checks else ():
            answer = by(family)
            if isinstance(answer, str):
                doubts.append(
                    info("family-left-out", f"No test by {FAMILY_WORDS[family]}. {answer}")
                )
            else:
                p[family] = {term: answer[term_name(term)] for term in terms}

        ranks = _RankTests(sample, design, options, checks, by)
        tests = {term: ranks.test(term) for term in terms}
        p["rank"] = {term: value for term, (value, _) in tests.items()}
        columns = np.array([list(p[family].values()) for family in FAMILY_WORDS])
        applied, significant = (
            (~np.isnan(columns)).sum(axis=0),
            (columns < options.alpha).sum(axis=0),
        )
        agree = ((significant == 0) | (significant == applied)).astype(object)
        table = Table.of(
            f"Each term by three families of test; {FAMILY_WORDS[options.method]} lead",
            term=[term_name(term) for term in terms],
            **{f"p_{family}": column for family, column in zip(FAMILY_WORDS, columns, strict=True)},
            agree=np.where(applied > 1, agree, np.array(None)),
            rank_test=[None if np.isnan(value) else name for value, name in tests.values()],
        )
        return cls(p, table, doubts + ranks.notes())


@dataclass
class _RankTests:
    sample: Sample
    design: Design
    options: Options
    checks: Checks | None
    by: Callable[[str], dict[str, float] | str]
    reasons: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    remarks: list[Note] = field(default_factory=list)

    def test(self, term: Term) -> tuple[float, str]:
        design = self.design
        if design.is_one_way:
            return self._rank_sums(term, ()), "Kruskal-Wallis"
        if design.is_interaction(term) and term in design.treatment_terms:
            if self.checks is None:
                return self._none(
                    term, "The test of an interaction subtracts values, which non-detects rule out."
                )
            if self.checks.residuals.strongly_skewed:
                reason = "With strongly skewed residuals no rank test of an interaction is valid."
                return self._none(term, reason)
            if term in self.misaligned:
                reason = "In these unbalanced data other effects would leak into its aligned ranks."
                return self._none(term, reason)
            return self._from("art", term), ALIGNED
        if not design.random_terms and not any(design.nesting.parents.values()) and len(term) == 1:
            others = tuple(name for name in design.formula.factors if name not in term)
            try:
                return self._rank_sums(term, others), "Friedman"
            except GroupwiseError:  # as in a Latin square, where the others leave blocks of one
                pass
        return self._from("rank", term), RANK_TRANSFORM

    @cached_property
    def misaligned(self) -> list[Term]:
        return misaligned_terms(self.sample, self.design)

    def notes(self) -> list[Note]:
        return self.remarks + [
            info("family-left-out", f"No test of {quoted(terms)} by ranks. {reason}")
            for reason, terms in self.reasons.items()
        ]

    def _rank_sums(self, term: Term, blocks: Term) -> float:
        test = RankSumTest(self.sample, term, blocks)
        p, method = test.p_value("auto", self.options.seed)
        if method == "permutation":
            note = error_notes.sampled(test.draws, "random permutations", self.options.seed)
            self.remarks.append(replace(note, message=f"By ranks, {note.message}"))
        self.remarks += rank_notes.of_too_few(test, self.options.alpha)
        return p

    def _from(self, method: str, term: Term) -> float:
        answer = self.by(method)
        return self._none(term, answer)[0] if isinstance(answer, str) else answer[term_name(term)]

    def _none(self, term: Term, reason: str) -> tuple[float, str]:
        self.reasons[reason].append(term_name(term))
        return np.nan, ""
