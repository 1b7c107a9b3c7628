"""The evidence for a whole assignment of roles, from the design that it makes of the table.

Each function weighs the columns of one role, given the others. None sees a response. The weights
are in the points of `evidence.py`.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from groupwise.analyses.suggest.evidence import Evidence
from groupwise.analyses.suggest.roles import Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import listed
from groupwise.reading.hints import Hint
from groupwise.request.formula import Term

#: The points against what no experiment is like.
ABSURD = -8
#: A table that has this share of its cells is complete but for lost plots.
COMPLETE = 0.8


class Assignment(NamedTuple):
    """The columns of labels, by role. Those of one role are in order, fewest levels first."""

    factors: Term
    blocks: Term
    units: Term
    trials: Term
    axes: Term
    unused: Term

    @classmethod
    def of(cls, survey: Survey, roles: Roles) -> "Assignment":
        wanted = (Role.FACTOR, Role.BLOCK, Role.UNIT, Role.TRIAL, Role.ROW, Role.UNUSED)
        return cls(*(tuple(sorted(playing(roles, role), key=survey.count)) for role in wanted))

    @property
    def used(self) -> Term:
        return (*self.trials, *self.blocks, *self.units, *self.factors)


def of_design(survey: Survey, roles: Roles) -> Iterator[Evidence]:
    """Yield every piece of evidence on the design that these roles make."""
    if by := playing(roles, Role.BY):
        survey = survey.within(by)
    design = Assignment.of(survey, roles)
    if not design.factors:
        yield Evidence("nothing is compared", 2 * ABSURD)
    elif any(survey.count(name) < 2 for name in design.used):
        yield Evidence("never varies within a subset", 2 * ABSURD)
    else:
        for weigh in (_aliasing, _factors, _trials, _blocks, _units, _axes, _unused):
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
    yield Evidence("has too many factors", -2 * (max(unplanned - 2, 0) + max(len(factors) - 7, 0)))
    if len(design.used) == len(factors) > 1 and not survey.replicated(*factors):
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
    if any(survey.constant(one, [other]) for one, other in combinations(trials, 2)):
        yield Evidence("one column tells the trials apart already", -3)
    yield Evidence("is more than a site and a year", -4 * max(len(trials) - 2, 0))
    for unit in design.units:
        kept = any(survey.constant(name, [unit]) for name in factors)
        if (
            kept
            and not survey.constant(trials[-1], [unit])
            and survey.spanned(unit, factors, trials)
        ):
            yield Evidence("the same units were measured again", -5)
    if len(factors) > 1 and survey.share_held((), trials, factors) < 0.6:
        yield Evidence("the factors are not crossed within a trial", -3)
    if any(survey[name].hinted(Hint.PLACE, Hint.YEAR) for name in design.blocks):
        yield Evidence("a site or year is no block of a trial", -3)
    if design.blocks:
        yield Evidence("has blocks of its own", 1.5, trials)
        return
    yield from _completeness(survey, (), trials, factors)
    if not any(survey[name].hinted(Hint.TREATMENT) for name in factors):
        yield Evidence("has no blocks, and nothing is named as a treatment", -1.8)
    if survey.count(*trials) < 3:
        yield Evidence("two trials with no blocks are hardly a series", -2.5)


def _completeness(survey: Survey, outer: Term, block: Term, factors: Term) -> Iterator[Evidence]:
    """Yield how well the groups within `outer` pass for blocks, by the treatments they hold."""
    cells = (*outer, *block)
    once = not survey.replicated(*cells, *factors)
    if survey.share_held(outer, block, factors) >= COMPLETE:
        words = "holds each treatment once" if once else "holds every treatment"
        yield Evidence(words, 2.5 if once else 0.5, block)
    elif survey.holds_checks(cells, factors):
        yield Evidence("holds every check", 3, block)
    elif _is_incomplete_block(survey, cells, factors):
        yield Evidence("holds some of the treatments, once each", 0.8, block)
    elif once and all(survey[name].hinted(Hint.PLACE, Hint.YEAR) for name in block):
        yield Evidence("has its own choice of treatments", 0.8, block)
    else:
        yield Evidence("holds the treatments as if by chance", -1)


def _is_incomplete_block(survey: Survey, cells: Term, factors: Term) -> bool:
    sizes = survey.sizes(cells)
    once = survey.count(*cells, *factors) >= 0.97 * sizes.sum() - 1
    return bool(once and sizes.var() < 0.3 * sizes.mean())


def _blocks(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    """Treatments vary within a block. A further one is nested, or crosses as in a Latin square."""
    trials, factors = design.trials, design.factors
    blocks = survey.outermost_first(design.blocks, trials, factors)
    for at, name in enumerate(blocks):
        outer = (*trials, *blocks[:at])
        crosses = at > 0 and not survey.replicated(*outer, name)
        cells = (*trials, name) if crosses else (*outer, name)
        if survey.constant(name, outer) or not survey.replicated(*cells):
            yield Evidence("divides nothing, or leaves single rows", ABSURD)
        elif any(survey.constant(factor, cells) for factor in factors):
            yield Evidence("has only one level of a factor", -6)
        elif at == 0:
            yield from _completeness(survey, trials, (name,), factors)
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
        if complete and survey.misfit([shorter], factors) < 0.25:
            square = survey.count(pair[0]) == survey.count(pair[1]) == survey.count(*factors)
            return Evidence("in a Latin square" if square else "in a crossover", 4, pair)
        if _is_incomplete_block(survey, (*trials, name), factors):
            return Evidence("crosses the blocks, and holds no treatment twice", -0.5)
    return Evidence("crosses the blocks, but not the treatments in proportion", -3)


def _of_inner_block(survey: Survey, outer: Term, name: str, factors: Term) -> Evidence:
    cells = (*outer, name)
    if survey.share_held(outer, [name], factors) < COMPLETE:
        if _is_incomplete_block(survey, cells, factors):
            return Evidence(f"an incomplete block within {listed(outer)}", 1.2, (name,))
        return Evidence("divides the blocks as if by chance", -2)
    if survey.constant(outer[-1], [name]):
        return Evidence(f"lies within {outer[-1]}", 1.2, (name,))
    return Evidence("crosses the blocks and every treatment", -1.5)


def _units(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    """A unit has several rows, and one level of some factor."""
    base, factors = (*design.trials, *design.blocks), design.factors
    units = sorted(design.units, key=lambda name: survey.count(*base, name))
    treated: set[str] = set()
    for at, name in enumerate(units):
        earlier = tuple(units[:at])
        if any(survey.same_groups([*base, name], [*base, other]) for other in earlier):
            yield Evidence("names the same units as another column", ABSURD)
            continue
        for outer in dict.fromkeys([(), base, (*base, *earlier)]):
            if applied := _applied(survey, outer, name, factors):
                yield from _of_treated_unit(survey, design, (*outer, name), applied)
                if treated.issuperset(applied):
                    yield Evidence("a larger unit had the same treatments already", -1.5)
                treated.update(applied)
                break
        else:
            yield from _of_untreated_unit(survey, design, earlier, name)


def _applied(survey: Survey, outer: Term, name: str, factors: Term) -> Term:
    """Return the factors of which each unit within `outer` has one level, on several rows."""
    cells = (*outer, name)
    several = survey.replicated(*cells) or (not outer and survey.sizes(cells).max() > 1)
    if not several:
        return ()
    return tuple(f for f in factors if survey.constant(f, cells) and not survey.constant(f, outer))


def _of_treated_unit(
    survey: Survey, design: Assignment, cells: Term, applied: Term
) -> Iterator[Evidence]:
    name, count = cells[-1], survey.count(*cells)
    if survey.same_groups([*design.trials, name], [*design.trials, *applied]):
        yield Evidence("each treatment has only one", ABSURD)
        return
    # Few repeated rows may agree by chance.
    surplus = survey.sizes(cells).sum() - count
    where = f" in each {cells[-2]}" if len(cells) > 1 else ""
    words = f"has one {listed(applied)}{where}"
    yield Evidence(words, 3 * min(surplus / 6, 1), (name,))
    varying = [factor for factor in design.factors if not survey.constant(factor, cells)]
    if len(varying) > 1 and survey.filled(cells, varying) < 0.6:
        yield Evidence("has few of the combinations of the other factors", -3)
    for block in design.blocks if varying else ():
        turns = not survey.constant(block, cells) and not survey.replicated(*cells, block)
        if turns:
            yield Evidence("gets its treatments in turn, as in a crossover", -3)
    for factor in applied:
        if survey[factor].numeric and survey.count(factor) > 0.6 * count:
            yield Evidence("a factor looks like a measurement of each unit", -4)


def _of_untreated_unit(
    survey: Survey, design: Assignment, earlier: Term, name: str
) -> Iterator[Evidence]:
    """Yield the evidence for a unit whose labels come under every treatment."""
    outer, factors = (*design.trials, *design.blocks, *earlier), design.factors
    if not survey.replicated(*outer, name):
        yield Evidence("has single rows", -5)
    elif not outer:  # it is a block, or numbered anew in each group
        yield Evidence("has no treatment of its own", -0.3 if survey[name].hints else -2)
        if any(not survey.constant(name, [unit]) and _applied(survey, (), unit, factors) for unit in design.units):
            yield Evidence("varies within the units that were treated", -4)
        yield from _completeness(survey, (), (name,), factors)
    elif survey.constant(outer[-1], [name]):
        yield Evidence(f"lies within {outer[-1]}", 2.5 if earlier else 1, (name,))
    elif len(outer) == 1 and survey.numbers_within(outer[0], name, factors):
        yield Evidence(f"its readings are numbered by {outer[0]}", 0, (name,))
    else:
        yield Evidence("crosses the larger units and every treatment", -3)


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
        else:
            yield Evidence("does not give each plot a place", -2)


def _is_grid(survey: Survey, frame: Term, axes: Term) -> bool:
    cells = (*frame, *axes)
    rows, columns = (survey.count(*frame, name) / survey.count(*frame) for name in axes)
    full = survey.count(*cells) / survey.count(*frame) >= 0.6 * rows * columns
    single = survey.count(*cells) >= 0.98 * survey.sizes(cells).sum() - 1
    return full and single and min(rows, columns) > 1


def _unused(survey: Survey, design: Assignment) -> Iterator[Evidence]:
    """A column is rightly left out if the design accounts for it."""
    grouped = False
    for name in design.unused:
        if piece := accounted_for(survey, design, name):
            # Only one grouping counts, or the finest column would win by their number alone.
            is_grouping = piece.why.startswith(GROUPING)
            yield piece._replace(weight=0) if grouped and is_grouping else piece
            grouped |= is_grouping and piece.weight > 0
        elif survey[name].even and survey.misfit([name], design.factors) < 0.2:
            yield Evidence("is left out, though crossed with the treatments by plan", -1.5)


GROUPING = "a grouping of"


def accounted_for(survey: Survey, design: Assignment, name: str) -> Evidence | None:
    """Return why an unused column adds nothing to a design; None if it might."""
    factors, about = design.factors, (name,)
    for other in (*design.used, *design.axes):
        if survey.same_groups([name], [other]):
            return Evidence(f"makes the same groups as {other}", 0, about)
    for some in (factors, design.trials):
        parts = [other for other in some if survey.constant(other, about)]
        if len(parts) > 1 and survey.same_groups(about, parts):
            crossed = survey.filled(*([part] for part in parts)) > 0.9 or survey.has_control(parts)
            return Evidence(f"the combinations of {listed(parts)}", 2.5 * crossed, about)
    for other in design.used:
        if survey.constant(name, [other]):
            return Evidence(f"{GROUPING} {other}", 0.7 * (other not in design.units), about)
    if survey.constant(name, factors):
        return Evidence(f"{GROUPING} the treatments", 0, about)
    if _only_counts(survey, design, name):
        return Evidence("numbers the rows or samples of each group", 2.5, about)
    frame = (*design.trials, *design.blocks)
    if frame and survey[name].serial and not survey.replicated(*frame, name):
        return Evidence(f"numbers the plots of each {frame[-1]}", 0, about)
    if any(survey.same_groups([*frame, name], [*frame, unit]) for unit in design.units):
        return Evidence("names the same units as another column", 0, about)
    return None


def _only_counts(survey: Survey, design: Assignment, name: str) -> bool:
    """Whether a column tells apart the rows of one plot or unit, and does nothing else."""
    column, holders = survey[name], (*design.blocks, *design.units)
    if not holders or not (column.serial or column.hinted(Hint.SAMPLE, Hint.REPLICATE)):
        return False
    if not survey.replicated(*design.used) or survey.replicated(*design.used, name):
        return False
    if survey.filled([name], design.used) < COMPLETE:
        return False
    return column.hinted(Hint.TECHNICAL) or _comes_after(survey, name, holders)


def _comes_after(survey: Survey, name: str, others: Sequence[str]) -> bool:
    """Whether a column stands to the right of some other: sheets name the larger unit first."""
    order = list(survey.columns)
    return order.index(name) > min(map(order.index, others))
