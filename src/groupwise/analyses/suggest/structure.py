"""The evidence for a whole assignment of roles, from the design that it makes of the table.

Each function weighs the columns of one role, given the others. None sees a response. The weights
are in the points of `evidence.py`.
"""

from collections.abc import Iterator
from itertools import combinations

from groupwise.analyses.suggest.assignment import (
    ABSURD,
    COMPLETE,
    Assignment,
    completeness,
    is_incomplete_block,
)
from groupwise.analyses.suggest.evidence import Evidence
from groupwise.analyses.suggest.roles import Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.units import of_units
from groupwise.analyses.suggest.unused import of_unused
from groupwise.errors import listed
from groupwise.reading.hints import Hint
from groupwise.request.formula import Term

#: More factors are believed only if their combinations recur as a plan would have them.
_MOST_UNPLANNED, _MOST_FACTORS = 3, 12


def of_design(survey: Survey, roles: Roles) -> Iterator[Evidence]:
    """Yield every piece of evidence on the design that these roles make."""
    if by := playing(roles, Role.BY):
        others = playing(roles, Role.FACTOR, Role.BY)
        if any(survey.constant(name, [other]) for name in by for other in others if other != name):
            yield Evidence("only groups the levels of another column", ABSURD)
        survey = survey.within(by)
    design = Assignment.of(survey, roles)
    if not design.factors:
        yield Evidence("nothing is compared", 2 * ABSURD)
    elif any(survey.count(name) < 2 for name in design.used):
        yield Evidence("never varies within a subset", 2 * ABSURD)
    else:
        for weigh in (_aliasing, _factors, _trials, _blocks, of_units, _axes, of_unused):
            yield from weigh(survey, design)


def _aliasing(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    for one, other in combinations(design.used, 2):
        if survey.same_groups([one], [other]):
            yield Evidence("two columns make the same groups", ABSURD)


def _factors(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    """Treatments are crossed with each other, in proportion, and leave an error."""
    factors, unplanned = design.factors, 0
    for at, name in enumerate(factors):
        yield Evidence("is compared", 1.8)
        worst = min((_crossing(survey, name, other) for other in factors[:at]), default=0)
        yield Evidence("is not crossed in proportion with the other factors", worst)
        unplanned += worst < 0
    if unplanned and survey.filled(*([name] for name in factors)) < 0.5:
        yield Evidence("most combinations of the factors are absent", -1.5)
    cells = survey.sizes(factors)
    most = _MOST_FACTORS if cells.var() < 0.3 * cells.mean() and unplanned < 2 else _MOST_UNPLANNED
    yield Evidence("has too many factors", -2.5 * max(len(factors) - most, 0))
    screens = len(factors) > 3 and survey.count(factors[-1]) <= 3 and not unplanned
    if len(design.used) == len(factors) > 1 and not survey.replicated(*factors) and not screens:
        yield Evidence("no combination is replicated", -1.5)
    if survey.count(*factors) == survey.sizes(factors).sum() and len(factors) == 1:
        yield Evidence("no level is replicated", ABSURD)
    if design.blocks and any(_is_site(survey, name) for name in factors) and len(factors) > 1:
        yield Evidence("one block would span several sites", -1.5)
    times = [n for n in factors if survey[n].hinted(Hint.TIME, Hint.YEAR)]
    if len(times) == len(factors) and not any(survey[n].hinted(Hint.TREATMENT) for n in times):
        others = [survey[name] for name in design.used if name not in factors]
        if any(c.hinted(Hint.PLACE, Hint.WELL) or not (c.hints or c.numeric) for c in others):
            yield Evidence("only times are compared, though places or groups could be", -3)


def _is_site(survey: Survey, name: str) -> bool:
    return survey[name].hinted(Hint.PLACE) and not survey[name].hinted(Hint.TREATMENT)


def _crossing(survey: Survey, name: str, other: str) -> float:
    if survey.constant(other, [name]):
        return ABSURD
    if survey.proportional([name], [other]) or survey.has_control([name, other]):
        return 0
    filled = survey.filled([name], [other])
    if filled >= COMPLETE:
        return -0.9
    # A response surface has only some combinations of its doses.
    return -2.5 if filled >= 0.5 or (survey[name].from_zero and survey[other].from_zero) else -5


def _trials(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    """Each trial is an experiment of its own, on much the same treatments."""
    trials, factors = design.trials, design.factors
    if not trials:
        return
    if not survey.replicated(*trials) or any(survey.constant(name, trials) for name in factors):
        yield Evidence("a trial has only one level of a factor", ABSURD)
    if any(survey.constant(name, factors) for name in trials):
        yield Evidence("the trials have no treatment in common", -3)
    for coarser, finer in combinations(trials, 2):
        # New sites each year still share that year's weather.
        if survey.constant(coarser, [finer]):
            yield Evidence(
                "one column tells the trials apart", -1 if survey[coarser].hinted(Hint.YEAR) else -3
            )
    yield Evidence("is more than a site and a year", -4 * max(len(trials) - 2, 0))
    for unit in design.units:
        kept = any(survey.constant(name, [unit]) for name in factors)
        if (
            kept
            and not survey.constant(trials[-1], [unit])
            and survey.spanned(unit, factors, trials)
        ):
            yield Evidence("the same units were measured again", -5)
    yield from _within_trials(survey, design)


def _within_trials(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    """A trial holds the factors' combinations, in blocks of its own or as one block."""
    trials, factors = design.trials, design.factors
    if len(factors) > 1 and survey.share_held((), trials, factors) < 0.6:
        yield Evidence("the factors are not crossed within a trial", -3)
    if any(survey[name].hinted(Hint.PLACE, Hint.YEAR) for name in design.blocks):
        yield Evidence("a site or year is no block of a trial", -3)
    if design.blocks:
        yield Evidence("has blocks of its own", 1.5, trials)
        return
    yield from completeness(survey, (), trials, factors)
    if not any(survey[name].hinted(Hint.TREATMENT) for name in factors):
        yield Evidence("has no blocks, and nothing is named as a treatment", -1.8)
    if survey.count(*trials) < 3:
        yield Evidence("two trials with no blocks are hardly a series", -2.5)


def _blocks(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    """Treatments vary within a block. A further one is nested, or crosses as in a Latin square."""
    trials, factors = design.trials, design.factors
    blocks = survey.outermost_first(design.blocks, trials, factors)
    if len(blocks) == 1 and _is_site(survey, blocks[0]) and survey.replicated(*blocks, *factors):
        yield Evidence("a site with replicates of its own is more than a block", -2)
    for at, name in enumerate(blocks):
        outer = (*trials, *blocks[:at])
        crosses = at > 0 and not survey.replicated(*outer, name)
        cells = (*trials, name) if crosses else (*outer, name)
        if survey.constant(name, outer) or not survey.replicated(*cells):
            yield Evidence("divides nothing, or leaves single rows", ABSURD)
        elif any(survey.constant(factor, cells) for factor in factors):
            yield Evidence("has only one level of a factor", -6)
        elif at == 0:
            yield from completeness(survey, trials, (name,), factors)
        elif crosses:
            yield _of_crossed_blocks(survey, design, blocks[:at], name)
        else:
            yield _of_inner_block(survey, outer, name, factors)


def _of_crossed_blocks(survey: Survey, design: Assignment, earlier: Term, name: str) -> Evidence:
    trials, factors = design.trials, design.factors
    pair = (earlier[-1], name)
    if len(earlier) == 1:
        complete = all(survey.share_held(trials, [each], factors) >= COMPLETE for each in pair)
        shorter = min(pair, key=survey.count)
        full = survey.share_held(trials, pair[:1], pair[1:]) >= COMPLETE
        if complete and full and survey.misfit([shorter], factors) < 0.25:
            square = survey.count(pair[0]) == survey.count(pair[1]) == survey.count(*factors)
            return Evidence("in a Latin square" if square else "in a crossover", 4, pair)
        if is_incomplete_block(survey, (*trials, name), factors):
            return Evidence("crosses the blocks, and holds no treatment twice", -0.5)
    return Evidence("crosses the blocks, but not the treatments in proportion", -3)


def _of_inner_block(survey: Survey, outer: Term, name: str, factors: Term) -> Evidence:
    cells = (*outer, name)
    if survey.share_held(outer, [name], factors) < COMPLETE:
        if is_incomplete_block(survey, cells, factors):
            points = 1.2 if len(factors) == 1 else 0.2  # factorials are seldom confounded
            return Evidence(f"an incomplete block within {listed(outer)}", points, (name,))
        return Evidence("divides the blocks as if by chance", -2)
    if survey.constant(outer[-1], [name]):
        return Evidence(f"lies within {outer[-1]}", 1.2, (name,))
    return Evidence("crosses the blocks and every treatment", -1.5)


def _axes(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    """A row and a column give each plot its own place, in the field or in its replicate."""
    axes, trials, factors = design.axes, design.trials, design.factors
    for name in axes:
        is_block = any(survey.same_groups([*trials, name], [*trials, b]) for b in design.blocks)
        balanced = survey.share_held(trials, [name], factors) > 0.9
        if balanced and survey.misfit([name], factors) < 0.2 and not is_block:
            yield Evidence("holds every treatment equally often, as a block does", -2)
    if len(axes) == 1:  # the other may serve as a block
        axes += tuple(name for name in design.blocks if survey[name].hinted(Hint.POSITION))[:1]
    if len(axes) == 1:
        yield Evidence("has no second axis", -1)
        if any(survey.constant(name, axes) for name in factors):
            yield Evidence("has only one level of a factor", -4)
    elif len(axes) > 2:
        yield Evidence("a field has two axes", ABSURD * (len(axes) - 2))
    elif axes:
        frames = [trials, (*trials, *design.blocks[:1])]
        if any(_is_grid(survey, frame, axes) for frame in frames):
            yield Evidence("a position", 1.6, design.axes)
            if trials and not _is_grid(survey, design.blocks[:1], axes):
                yield Evidence("has a field of its own", 1.5, trials)
        else:
            yield Evidence("does not give each plot a place", -2)


def _is_grid(survey: Survey, frame: Term, axes: Term) -> bool:
    cells = (*frame, *axes)
    rows, columns = (survey.count(*frame, name) / survey.count(*frame) for name in axes)
    full = survey.count(*cells) / survey.count(*frame) >= 0.6 * rows * columns
    single = survey.count(*cells) >= 0.98 * survey.sizes(cells).sum() - 1
    return full and single and min(rows, columns) > 1
