"""What went on within a design's smallest named unit: subsamples, occasions, splits, strips."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from groupwise.analyses.suggest.candidate import CandidateDesign
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.whole_plots import likely_wholes, side_by_side
from groupwise.errors import listed
from groupwise.reading.hints import Hint, suggests_part
from groupwise.request.formula import Term


def completions(survey: Survey, candidate: CandidateDesign) -> Iterator[CandidateDesign]:
    """Yield a candidate design once for each way to read the rows that share a unit."""
    for sampled in _subsamples(survey, candidate):
        yield from _occasions(survey, sampled)


def varying(survey: Survey, candidate: CandidateDesign) -> Term:
    """Return the factors that vary within the smallest unit so far."""
    return tuple(name for name in candidate.factors if not survey.constant(name, candidate.unit))


def times_among(survey: Survey, factors: Sequence[str]) -> Term:
    """Return the factors that are named like a time, a depth or a cut, and not like a treatment."""
    return tuple(
        name
        for name in factors
        if (survey[name].hinted(Hint.TIME, Hint.YEAR) or suggests_part(name))
        and not survey[name].hinted(Hint.TREATMENT)
    )


def _subsamples(survey: Survey, candidate: CandidateDesign) -> Iterator[CandidateDesign]:
    within = () if candidate.strips and candidate.subsamples else varying(survey, candidate)
    grouped = candidate.unit != candidate.trials
    if not (grouped and within and survey.replicated(*candidate.unit, *within)):
        yield candidate
        return
    question = f"What are the rows that have the same {listed([*candidate.unit, *within])}?"
    both = [
        replace(candidate, subsamples=True).given(
            question, "Samples or readings from one plot or unit", "with subsamples"
        ),
        candidate.given(question, "Separate plots or units, each treated on its own"),
    ]
    plots = [column for column in survey.columns.values() if column.hinted(Hint.PLOT)]
    numbered = any(c.named_as_label and c.levels > 0.95 * survey.rows for c in plots)
    yield from reversed(both) if numbered else both


def _occasions(survey: Survey, candidate: CandidateDesign) -> Iterator[CandidateDesign]:
    within = varying(survey, candidate)
    times = times_among(survey, within)
    if candidate.unit == candidate.trials or candidate.strips:
        yield candidate
        return
    if candidate.strata and not candidate.blocks and len(within) == 1 and not times:
        # Whatever its name, all that varies within a subject may be occasions.
        last = survey[candidate.unit[-1]]
        times = () if last.hinted(Hint.PLOT) or survey[within[0]].hinted(Hint.TREATMENT) else within
    if times:
        others = tuple(name for name in within if name not in times)
        unit = "plot" if others else candidate.unit[-1]
        question = f"Was the same {unit} measured at each {listed(times)}?"
        if not times_among(survey, times):
            question = (
                f"Were the levels of {times[0]} measured one after another on the same {unit}?"
            )
        words = f"measured repeatedly over {listed(times)}"
        if not others and survey[unit].hinted(Hint.SUBJECT):
            strips = times if len(times) > 1 else ()
            yield replace(candidate, repeated=times, strips=strips, words=(*candidate.words, words))
            return
        again = candidate.given(question, "Yes: the same one each time", words)
        for arranged in _arrangements(survey, again, others):
            plots = arranged.split(*_unsplit(arranged, others)) if others else arranged
            if not arranged.strips:
                yield replace(plots, repeated=times, strips=times if len(times) > 1 else ())
        candidate = candidate.given(
            question, f"No: each {listed(times)} had a plot, animal or sample of its own"
        )
    yield from _arrangements(survey, candidate, within)


def _unsplit(candidate: CandidateDesign, names: Term) -> Term:
    return tuple(name for name in names if name not in candidate.unit)


def _arrangements(
    survey: Survey, candidate: CandidateDesign, factors: Term, split: bool = False
) -> Iterator[CandidateDesign]:
    """Yield each way to arrange factors in a unit, since no count can show whole plots."""
    if len(factors) < 2:
        yield candidate
        return
    where = "whole plot" if split else candidate.unit[-1]
    question = f"How were {listed(factors)} laid out within each {where}?"
    wholes: list[Term] = [(name,) for name in factors]
    if len(factors) == 3:
        wholes += list(combinations(factors, 2))
    likely = likely_wholes(survey, candidate.unit, factors, wholes)
    crossing = len(likely) == 2 and all(side_by_side(survey, candidate.unit, w) for w in likely)
    strips = []
    if len(factors) == 2 and not split:
        answer = f"In strips: {factors[0]} one way, and {factors[1]} across"
        strips = [replace(candidate, strips=factors).given(question, answer, "as a strip plot")]
    if crossing:
        yield from strips
    for whole in [*likely, (), *(whole for whole in wholes if whole not in likely)]:
        if not whole:
            yield candidate.given(question, "Every combination had its own plot, at random")
            continue
        rest = tuple(name for name in factors if name not in whole)
        plots = "subplots" if split else "whole plots"
        answer = f"{listed(whole)} on {plots}, which were divided for {listed(rest)}"
        words = f"{'split again' if split else 'as a split plot'} with {listed(whole)} on {plots}"
        divided = candidate.split(*whole).given(question, answer, words)
        yield from _arrangements(survey, divided, rest, split=True) if len(rest) == 2 else [divided]
    if not crossing:
        yield from strips
