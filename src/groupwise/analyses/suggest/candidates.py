"""The ways in which an experiment with given factors, blocks and units may have been laid out.

Each is reached by answers to the questions that the data leave open. The likeliest comes first.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import permutations

from groupwise.analyses.suggest.candidate import CandidateDesign
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.whole_plots import side_by_side
from groupwise.analyses.suggest.within_units import completions, times_among, varying
from groupwise.errors import listed
from groupwise.reading.hints import Hint, suggests_vessel
from groupwise.request.formula import Term

#: Fewer trials say too little of how treatments vary among places.
_A_SAMPLE_OF_TRIALS = 3
#: A reading is seldom repeated more often.
_TRIPLICATE = 3


def candidates(survey: Survey, start: CandidateDesign, units: Term) -> list[CandidateDesign]:
    """Return the designs with the start's factors, blocks and trials, likeliest first."""
    return [
        candidate for taken in _series(survey, start) for candidate in _of(survey, taken, units)
    ]


def _of(survey: Survey, start: CandidateDesign, units: Term) -> list[CandidateDesign]:
    for unit in units:
        if across := survey.spanned(unit, start.factors, start.blocks):
            return _spanning(survey, replace(start, across=across), units, unit)
    counters = [name for name in start.blocks if survey[name].hinted(Hint.REPLICATE)]
    for outer, inner in permutations([*units, *counters], 2):
        if inner in counters and survey.numbers_within(inner, outer, start.factors):
            return _counting(survey, start, units, outer, inner)
    return _in_blocks(survey, start, units)


def _without(names: Term, *others: str) -> Term:
    return tuple(name for name in names if name not in others)


def _counting(
    survey: Survey, candidate: CandidateDesign, units: Term, outer: str, inner: str
) -> list[CandidateDesign]:
    """Return the designs where two columns count each treatment's rows.

    Biological and technical replicates do so.
    """
    question = f"Does {inner} only number repeated readings or samples of one {outer}?"
    fewer = replace(candidate, blocks=_without(candidate.blocks, inner))
    readings = _in_blocks(
        survey, fewer.given(question, "Yes: they are no separate replicates"), units
    )
    separate = _in_blocks(
        survey,
        candidate.given(question, f"No: each {inner} was treated on its own"),
        _without(units, outer),
    )
    if survey[inner].hinted(Hint.TECHNICAL) or survey.count(inner) <= _TRIPLICATE:
        return readings + separate
    return separate + readings


def _spanning(
    survey: Survey, candidate: CandidateDesign, units: Term, unit: str
) -> list[CandidateDesign]:
    """Return the designs where a unit's label comes in every block, with the same treatment."""
    blocks, each = candidate.blocks, listed(candidate.across)
    question = f"Is it one and the same {unit} in every {each}?"
    same = replace(candidate, blocks=_without(blocks, *candidate.across))
    starts = [
        same.given(question, f"Yes, and each {each} is a block, such as a day or a run"),
        replace(same, across=()).given(question, f"Yes: {each} only numbers its samples"),
    ]
    if all(survey[name].hinted(Hint.REPLICATE) for name in candidate.across):
        starts.reverse()
    anew = replace(candidate, across=()).given(
        question, f"No: each {each} had its own, numbered anew"
    )
    left = units if survey.replicated(*blocks, unit) else _without(units, unit)
    return [*_finished(survey, starts, units), *_in_blocks(survey, anew, left)]


def _in_blocks(survey: Survey, start: CandidateDesign, units: Term) -> list[CandidateDesign]:
    factors, blocks = start.factors, start.blocks
    found = _finished(survey, [start], units)
    if units or start.trials or len(blocks) != 1:
        return found
    may_count = survey[blocks[0]].hinted(Hint.REPLICATE, Hint.SAMPLE)
    if not may_count or side_by_side(survey, (), blocks):
        return found
    # A column called 'rep' may only number the replicates.
    plain = not times_among(survey, factors) and not survey.replicated(*blocks, *factors)
    asked = found[0].answers[len(start.answers) :]
    if plain and asked:
        question = asked[0].question  # of how they were laid out: one more answer
    else:
        question = f"Is each {blocks[0]} a block, such as a strip of land, a bench or a day?"
        grouped = start.given(question, "Yes: the treatments were grouped in it")
        found = _finished(survey, [grouped], ())
    numbered = _numbered(survey, replace(start, blocks=()), blocks[0], question, "No blocks")
    unblocked = _finished(survey, [numbered], ())
    # Blocks are of one size. Mere numbers run out, sooner for some treatments than for others.
    sizes = survey[blocks[0]].sizes
    runs_out = len(sizes) > 1 and 2 * sizes.min() < sizes.max() and not survey[blocks[0]].even
    return unblocked + found if runs_out else found + unblocked


def _finished(
    survey: Survey, starts: Iterable[CandidateDesign], units: Term
) -> list[CandidateDesign]:
    return [
        candidate
        for start in starts
        for named in _named_units(survey, start, units)
        for candidate in completions(survey, named)
    ]


def _series(survey: Survey, candidate: CandidateDesign) -> Iterator[CandidateDesign]:
    """Yield a series of trials once for each way to take the trials, unless that is settled."""
    trials = candidate.trials
    if not trials or candidate.series:
        yield candidate
        return
    each, count = listed(trials), survey.count(*trials)
    question = f"There is a trial for each {each}. What should the conclusions be about?"
    words = f"at each of {count:,} trials ({each})"
    random = replace(candidate, series="random").given(
        question, "All places or years that these trials stand for", f"{words} taken as random"
    )
    if not survey.replicated(*trials, *candidate.factors):  # a table of means
        as_blocks = replace(candidate, series="random", words=(f"in {count:,} trials ({each})",))
        if not any(survey.count(name) < count for name in trials) or candidate.blocks:
            yield as_blocks
            return
        yield random
        yield replace(candidate, trials=(), blocks=trials).given(question, "These trials only")
        return
    fixed = replace(candidate, series="fixed").given(
        question, "These trials only, and how they differ", f"{words} taken as fixed"
    )
    yield from [random, fixed] if count >= _A_SAMPLE_OF_TRIALS else [fixed, random]
    yield replace(candidate, series="apart").given(
        question, "Each trial on its own", f"{words} analysed apart"
    )


def _named_units(
    survey: Survey, candidate: CandidateDesign, units: Term
) -> Iterator[CandidateDesign]:
    if strips := _strips_among(survey, candidate, units):
        words = f"as a strip plot, with strips in {listed(strips)}"
        subsamples = survey.replicated(*candidate.unit, *strips)
        yield replace(
            candidate, strips=strips, subsamples=subsamples, words=(*candidate.words, words)
        )
        return
    for unit in sorted(units, key=lambda name: survey.count(*candidate.unit, name)):
        inner = candidate.split(unit)
        before, after = varying(survey, candidate), varying(survey, inner)
        applied = [name for name in before if name not in after]
        if not applied and not candidate.unit and survey.replicated(unit):
            for shared in _shared(survey, candidate, unit):
                yield from _named_units(survey, shared, _without(units, unit))
            return
        if survey.replicated(*inner.unit) or survey.sampled_again(inner.unit, candidate.factors):
            count = survey.count(*inner.unit)
            words = f"with {count:,} units ({unit})"
            if applied and not after:
                words = f"with subsamples from each of {count:,} units ({unit})"
            elif applied and candidate.blocks and not times_among(survey, after):
                words = f"as a split plot with {listed(applied)} on each whole {unit}"
            elif applied:
                words = f"with {listed(applied)} between {count:,} units ({unit})"
            candidate = replace(inner, words=(*inner.words, words))
    yield candidate


def _strips_among(survey: Survey, candidate: CandidateDesign, units: Term) -> Term:
    """Return two units that cross within each block, if each has its own factor of two."""
    if len(units) != 2 or len(candidate.factors) != 2 or not candidate.blocks:
        return ()
    one, other = (varying(survey, candidate.split(unit)) for unit in units)
    return units if len(one) == len(other) == 1 and one != other else ()


def _shared(survey: Survey, candidate: CandidateDesign, unit: str) -> Iterator[CandidateDesign]:
    """Yield the designs where labels occur under every treatment: the same units, or new ones."""
    same = replace(candidate, blocks=(unit,))
    between = [
        name for name in candidate.factors if name not in times_among(survey, candidate.factors)
    ]
    if not between:
        yield same
        return
    factor = survey[unit].factor
    example = f"{unit} {factor.levels[0]}" if factor else f"each {unit}"
    question = f"Is {example} the very same {unit} for every {listed(between)}?"
    same = same.given(question, f"Yes: the values of one {unit} belong together")
    if len(candidate.factors) > 1 and survey[unit].hinted(Hint.SUBJECT):
        words = (f"with an error for each effect within {unit}",)
        same = replace(same, strips=candidate.factors, repeated=candidate.factors, words=words)
    anew = _numbered(survey, candidate, unit, question, "No")
    is_small = survey[unit].hinted(Hint.SAMPLE, Hint.PLOT, Hint.WELL)
    is_followed = len(between) < len(candidate.factors)
    if any(survey[name].hinted(Hint.LABORATORY, Hint.OPERATOR) for name in between):
        yield from [same, anew]  # they are compared on samples that they share
    elif suggests_vessel(unit) or (anew.strata and (is_small or is_followed)):
        yield from [anew, same]
    else:
        yield from [same, anew]


def _numbered(
    survey: Survey, candidate: CandidateDesign, name: str, question: str, denial: str
) -> CandidateDesign:
    times = times_among(survey, candidate.factors)
    between = tuple(other for other in candidate.factors if other not in times)
    if between and survey.replicated(*between, name):
        words = f"with {survey.count(*between, name):,} units ({name}, numbered anew in each group)"
        answer = f"{denial}: each {listed(between)} had its own, and only the labels recur"
        return candidate.split(*between, name).given(question, answer, words)
    return candidate.given(question, f"{denial}: {name} only numbers the replicates")
