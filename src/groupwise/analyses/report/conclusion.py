"""The report's first few sentences: what differs, and by how much."""

from collections.abc import Iterator, Mapping

import numpy as np

from groupwise.analyses.report import details
from groupwise.analyses.report.comparisons import Compared, Comparisons
from groupwise.analyses.report.component_words import components_clause
from groupwise.analyses.report.judgement import Judgement
from groupwise.analyses.report.term_words import TermWords
from groupwise.analyses.report.trends import Trend
from groupwise.data.sample import Sample
from groupwise.errors import capitalised, listed
from groupwise.findings.numbers import figure, p_phrase
from groupwise.fits.added_control import control_contrast
from groupwise.reading.hints import suggests_block, suggests_time
from groupwise.request.formula import term_name

#: So many factors are described, to keep to a few sentences. Further ones are only named.
_IN_DETAIL = 2


def headline(answering: Comparisons) -> Compared | None:
    """Return the comparison that the report leads with, if there is any."""
    return min(answering.each, key=_interest, default=None)


def _interest(compared: Compared) -> tuple[bool, bool, float]:
    """A sort key: significant factors first, then those that are not times or blocks, then by p."""
    fit, name = compared.fit, compared.name
    containing = (term for term in fit.design.treatment_terms if set(compared.factor) <= set(term))
    p = min((p for term in containing if not np.isnan(p := fit.p[term_name(term)])), default=1)
    return p >= fit.options.alpha, suggests_time(name) or suggests_block(name), p


def conclusion(judgement: Judgement, trends: Mapping[str, Trend]) -> list[str]:
    """Return the sentences on what differs, the chief finding first."""
    answering = judgement.answering
    fit = answering.fit
    clauses = list(filter(None, _Findings(answering, trends, judgement.two_group_test).clauses()))
    clauses = clauses or ["there is no valid overall test of anything"]
    if judgement.superseded:
        clauses[0] = f"judged {fit.in_words}, {clauses[0]}"
    layout = fit.sample.layout
    levels = (level for factor in layout.factors.values() for level in factor.levels[:1_000])
    names = tuple(f"{name} " for name in (response_name(fit.sample), *layout.factors))
    names += tuple(f"{level} {word} " for level in levels for word in ("is", "ranks", "at"))
    # A user's name keeps its letter case.
    return [f"{each if each.startswith(names) else capitalised(each)}." for each in clauses]


class _Findings:
    """What the tests found, as sentences without their capitals and full stops."""

    def __init__(self, answering: Comparisons, trends: Mapping[str, Trend], test: str) -> None:
        self._fit, self._trends, self._test = answering.fit, trends, test
        self._words, self._response = TermWords(answering.fit), response_name(answering.fit.sample)
        self._compared = sorted(answering.each, key=_interest)

    def clauses(self) -> Iterator[str]:
        fit, words = self._fit, self._words
        significant = [name for name in words.found if name in words.treatments]
        for compared in self._compared[:_IN_DETAIL]:
            yield details.against_margin(compared, self._response)
        has_effects = bool(words.factors(significant))
        if not has_effects:
            yield self._added_control()
        if fit.options.control is not None and self._compared:
            yield from self._with_control(significant)
        elif not words.treatments and fit.design.random_terms and "components" in fit.tables:
            yield components_clause(fit)
            return
        elif has_effects:
            yield from self._effects(significant)
        else:
            yield from self._no_effects()
        if has_effects:
            yield self._added_control()
        if untested := [words.named(n) for n in words.untested if len(words.sides(n)) == 1]:
            yield f"there is no valid test of {listed(untested, 4, 'or')}"

    def _with_p(self, names: list[str], joiner: str = "and") -> str:
        test = f"{self._test}, " if self._test else ""
        named = (f"{self._words.named(n)} ({test}{p_phrase(self._fit.p[n])})" for n in names)
        return listed(named, 5, joiner)

    def _with_control(self, significant: list[str]) -> Iterator[str]:
        for compared in self._compared:
            yield from details.against_control(compared, self._response)
            if partners := self._words.partners(compared.factor):
                p = self._p_of_one(self._interactions_of(compared, significant))
                yield f"the effect of {compared.name} depends on {listed(partners)}{p}"
        said = {name for c in self._compared for name in (c.name, *self._words.partners(c.factor))}
        if others := [n for n in self._mains(significant) if n not in said]:
            yield f"{self._response} also differs by {self._with_p(others)}"

    def _interactions_of(self, compared: Compared, names: list[str]) -> list[str]:
        """Return those of the terms that are interactions of the compared factor."""
        sides = self._words.sides
        return [name for name in names if len(sides(name)) > 1 and compared.name in sides(name)]

    def _p_of_one(self, names: list[str]) -> str:
        """Return a term's p in brackets; nothing if the terms are several."""
        return f" ({p_phrase(self._fit.p[names[0]])})" if len(names) == 1 else ""

    def _mains(self, names: list[str]) -> list[str]:
        """Return those of the terms that are main effects of factors."""
        return [n for n in names if len(self._words.sides(n)) == 1 and self._words.term(n)]

    def _effects(self, significant: list[str]) -> Iterator[str]:
        """Say which factors the response depends on, with details of the most telling."""
        words, mains = self._words, self._mains(significant)
        involved = words.factors(significant)
        compared = [each for each in self._compared if each.name in involved]
        interactions = [name for name in significant if len(words.sides(name)) > 1]
        if compared and compared[0].within and (partners := words.partners(compared[0].factor)):
            first = compared[0]
            own = self._interactions_of(first, interactions)
            p = self._p_of_one(own)
            yield f"the effect of {first.name} on {self._response} depends on {listed(partners)}{p}"
            yield details.interaction_detail(first)
            yield details.best_combination(first)
            if others := [n for n in mains if not {first.name, *partners} & set(words.sides(n))]:
                yield f"{self._response} also differs by {self._with_p(others)}"
            interactions = [name for name in interactions if name not in own]
        elif mains:
            yield f"{self._response} differs by {self._with_p(mains)}"
            factors = words.factors(mains)
            for each in [each for each in compared if each.name in factors][:_IN_DETAIL]:
                yield details.main_effect_detail(
                    each, self._trends.get(each.name), len(factors) > 1, self._response
                )
        if len(interactions) > 2:
            yield "these effects depend on one another, so read the interactions in the evidence"
        elif interactions:
            opening = "the evidence also shows" if mains else f"{self._response} depends on"
            yield f"{opening} {self._with_p(interactions)}"
        if unproven := [n for n in self._unproven() if not set(words.sides(n)) & set(involved)]:
            yield f"no effect of {self._with_p(unproven, 'or')} is shown"

    def _unproven(self) -> list[str]:
        return self._mains([n for n in self._words.unproven if n in self._words.treatments])

    def _no_effects(self) -> Iterator[str]:
        """Say that no treatment effect was shown, how large one may be, and any sign of one."""
        words, trends, alike = self._words, self._trends, self._unproven()
        if not alike:
            if words.found:
                yield f"{self._response} varies with {self._with_p(words.found)}"
            if words.unproven:
                yield (
                    f"no effect of {self._with_p(words.unproven, 'or')} on {self._response} is "
                    "shown"
                )
            return
        has_margin = self._fit.options.margin is not None
        yield (
            f"these data do not show that {self._response} differs by {self._with_p(alike, 'or')}"
            f"{'' if has_margin else ', which does not prove that it is the same'}"
        )
        if not self._fit.design.added_control:
            yield from map(details.widest_gap, self._compared[:1])
        # An interaction with a random factor, or a trend, can show what the overall test does not.
        signs = [words.named(n) for n in words.found if set(words.sides(n)) & set(alike)]
        signs += [f"the trend in {n}" for n in alike if n in trends and trends[n].direction()]
        if signs:
            yield f"the evidence does show {listed(signs, 2)}"

    def _added_control(self) -> str:
        """Say how a control beside a factorial, or its centre point, compares with the rest."""
        fit, contrast = self._fit, control_contrast(self._fit)
        if contrast is None:
            return ""
        subject = "the centre point" if contrast.is_centre else f"the control, {contrast.label},"
        rest, p = "the average of the other treatments", p_phrase(contrast.p)
        subject = f"in {self._response}, {subject}"
        if contrast.p >= fit.options.alpha:
            return f"{subject} is not shown to differ from {rest} ({p})"
        is_plain = fit.scale.transform is None and fit.scale.ranks is None
        size = f"{figure(abs(contrast.difference))} " if is_plain else ""
        curved = ", so the response is curved" if contrast.is_centre else ""
        return (
            f"{subject} is {size}{'above' if contrast.difference > 0 else 'below'} {rest} "
            f"({p}){curved}"
        )


def response_name(sample: Sample) -> str:
    """Return the response's name for a sentence: its column, or for counts its full label.

    A transformation keeps the order of the levels, but an exposure or a total need not.
    """
    response = sample.response
    return response.label if response.is_counted else response.column
