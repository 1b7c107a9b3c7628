"""The ways in which an experiment with given factors, blocks and units may have been laid out.

Each is reached by answers to the questions that the data leave open. The likeliest comes first.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import permutations

from groupwise.analyses.suggest.layout import Answer, Layout
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.within_units import completions, times_among, varying
from groupwise.errors import listed
from groupwise.reading.hints import Hint
from groupwise.request.formula import Term

#: Fewer trials say too little of how treatments vary among places.
_A_SAMPLE_OF_TRIALS = 5
#: A reading is seldom repeated more often.
_TRIPLICATE = 3


def layouts(survey: Survey, factors: Term, blocks: Term, units: Term) -> list[Layout]:
    for unit in units:
        if across := survey.spanned(unit, factors, blocks):
            return _spanning(survey, Layout(factors, blocks, across=across), units, unit)
    counters = [name for name in blocks if survey[name].hinted(Hint.REPLICATE)]
    for outer, inner in permutations([*units, *counters], 2):
        if inner in counters and survey.numbers_within(inner, outer, factors):
            return _counting(survey, Layout(factors, blocks), units, outer, inner)
    return _in_blocks(survey, factors, blocks, units)


def _without(names: Term, *others: str) -> Term:
    return tuple(name for name in names if name not in others)


def _after(answer: Answer, found: Iterable[Layout]) -> list[Layout]:
    return [replace(layout, answers=(answer, *layout.answers)) for layout in found]


def _counting(survey: Survey, layout: Layout, units: Term, outer: str, inner: str) -> list[Layout]:
    """Two columns count the rows of each treatment, as biological and technical replicates do."""
    factors, blocks = layout.factors, layout.blocks
    question = f"Does {inner} only number repeated readings or samples of one {outer}?"
    readings = _after(
        Answer(question, "Yes: they are no separate replicates"),
        _in_blocks(survey, factors, _without(blocks, inner), units),
    )
    separate = _after(
        Answer(question, f"No: each {inner} was treated on its own"),
        _in_blocks(survey, factors, blocks, _without(units, outer)),
    )
    if survey[inner].hinted(Hint.TECHNICAL) or survey.count(inner) <= _TRIPLICATE:
        return readings + separate
    return separate + readings


def _spanning(survey: Survey, layout: Layout, units: Term, unit: str) -> list[Layout]:
    """A unit's label comes again in every block, and always with the same treatment."""
    factors, blocks, each = layout.factors, layout.blocks, listed(layout.across)
    question = f"Is it one and the same {unit} in every {each}?"
    same = replace(layout, blocks=_without(blocks, *layout.across))
    starts = [
        same.given(question, f"Yes, and each {each} is a block, such as a day or a run"),
        replace(same, across=()).given(question, f"Yes: {each} only numbers its samples"),
    ]
    if all(survey[name].hinted(Hint.REPLICATE) for name in layout.across):
        starts.reverse()
    if not survey.replicated(*blocks, unit):
        anew = _in_blocks(survey, factors, blocks, _without(units, unit))
    else:
        anew = _in_blocks(survey, factors, blocks, units)
    answer = Answer(question, f"No: each {each} had its own, numbered anew")
    return [*_finished(survey, starts, units), *_after(answer, anew)]


def _in_blocks(survey: Survey, factors: Term, blocks: Term, units: Term) -> list[Layout]:
    found = _finished(survey, _series(survey, Layout(factors, blocks)), units)
    if units or len(blocks) != 1 or not survey[blocks[0]].hinted(Hint.REPLICATE, Hint.SAMPLE):
        return found
    # A column called 'rep' may only number the replicates.
    plain = not times_among(survey, factors) and not survey.replicated(*blocks, *factors)
    if plain and found[0].answers:
        question = found[0].answers[0].question  # of how they were laid out: one more answer
    else:
        question = f"Is each {blocks[0]} a block, such as a strip of land, a bench or a day?"
        start = Layout(factors, blocks).given(question, "Yes: the treatments were grouped in it")
        found = _finished(survey, [start], ())
    numbered = _numbered(survey, Layout(factors), blocks[0], question)
    return found + _finished(survey, [numbered], ())


def _finished(survey: Survey, starts: Iterable[Layout], units: Term) -> list[Layout]:
    return [
        layout
        for start in starts
        for named in _named_units(survey, start, units)
        for layout in completions(survey, named)
    ]


def _series(survey: Survey, layout: Layout) -> Iterator[Layout]:
    trials = tuple(name for name in layout.blocks if survey[name].hinted(Hint.PLACE, Hint.YEAR))
    blocks = tuple(name for name in layout.blocks if name not in trials)
    if not (trials and blocks and survey.replicated(*trials, *layout.factors)):
        yield layout
        return
    layout = replace(layout, trials=trials, blocks=blocks)
    each, count = listed(trials), survey.count(*trials)
    question = f"There is a trial for each {each}. What should the conclusions be about?"
    words = f"at each of {count:,} trials ({each})"
    random = replace(layout, series="random").given(
        question, "All places or years that these trials stand for", f"{words} taken as random"
    )
    fixed = replace(layout, series="fixed").given(
        question, "These trials only, and how they differ", f"{words} taken as fixed"
    )
    yield from [random, fixed] if count >= _A_SAMPLE_OF_TRIALS else [fixed, random]
    yield replace(layout, series="apart").given(
        question, "Each trial on its own", f"{words} analysed apart"
    )


def _named_units(survey: Survey, layout: Layout, units: Term) -> Iterator[Layout]:
    for unit in sorted(units, key=lambda name: survey.count(*layout.unit, name)):
        inner = layout.split(unit)
        before, after = varying(survey, layout), varying(survey, inner)
        applied = [name for name in before if name not in after]
        if not applied and not layout.unit:
            yield from _shared(survey, layout, unit)
            return
        if survey.replicated(*inner.unit) or survey.sampled_again(inner.unit, layout.factors):
            count = survey.count(*inner.unit)
            words = f"with {count:,} units ({unit})"
            if applied and not after:
                words = f"with subsamples from each of {count:,} units ({unit})"
            elif applied and layout.blocks and not times_among(survey, after):
                words = f"as a split plot with {listed(applied)} on each whole {unit}"
            elif applied:
                words = f"with {listed(applied)} between {count:,} units ({unit})"
            layout = replace(inner, words=(*inner.words, words))
    yield layout


def _shared(survey: Survey, layout: Layout, unit: str) -> Iterator[Layout]:
    """Labels that occur under every treatment are the same units, or else start again."""
    same = replace(layout, blocks=(unit,))
    between = [name for name in layout.factors if name not in times_among(survey, layout.factors)]
    if not between:
        yield same
        return
    question = f"Do the values with the same {unit} belong together?"
    same = same.given(question, f"Yes: it is one and the same {unit} under every {listed(between)}")
    if len(layout.factors) > 1 and survey[unit].hinted(Hint.SUBJECT):
        words = (f"with an error for each effect within {unit}",)
        same = replace(same, strips=layout.factors, repeated=layout.factors, words=words)
    anew = _numbered(survey, layout, unit, question)
    if anew.strata and (
        survey[unit].hinted(Hint.SAMPLE, Hint.PLOT, Hint.WELL) or len(between) < len(layout.factors)
    ):
        yield from [anew, same]
    else:
        yield from [same, anew]


def _numbered(survey: Survey, layout: Layout, name: str, question: str) -> Layout:
    times = times_among(survey, layout.factors)
    between = tuple(other for other in layout.factors if other not in times)
    if between and survey.replicated(*between, name):
        words = f"with {survey.count(*between, name):,} units ({name}, numbered anew in each group)"
        answer = f"No blocks: each {listed(between)} had its own {name} units, numbered anew"
        return layout.split(*between, name).given(question, answer, words)
    return layout.given(question, f"No blocks: {name} only numbers the replicates")
