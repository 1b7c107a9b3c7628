"""The evidence that columns name units: whole plots, subjects, or plots with subsamples."""

from collections.abc import Iterator

from groupwise.analyses.suggest.assignment import ABSURD, Assignment, completeness
from groupwise.analyses.suggest.evidence import Evidence
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import listed
from groupwise.reading.hints import Hint
from groupwise.request.formula import Term


def of_units(survey: Survey, design: Assignment) -> Iterator[Evidence]:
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
    if any(survey[b].hinted(Hint.TIME) and not survey.constant(b, cells) for b in design.blocks):
        yield Evidence("is followed over a time that is not compared", -3)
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
        if any(
            not survey.constant(name, [unit]) and _applied(survey, (), unit, factors)
            for unit in design.units
        ):
            yield Evidence("varies within the units that were treated", -4)
        if _start_anew_each_year(survey, name, factors):
            yield Evidence("has new starting values each year, so it was not followed", -2)
        yield from completeness(survey, (), (name,), factors)
    elif survey.constant(outer[-1], [name]):
        yield Evidence(f"lies within {outer[-1]}", 2.5 if earlier else 1, (name,))
    elif len(outer) == 1 and survey.numbers_within(outer[0], name, factors):
        yield Evidence(f"its readings are numbered by {outer[0]}", 0, (name,))
    else:
        yield Evidence("crosses the larger units and every treatment", -4.5)


def _start_anew_each_year(survey: Survey, unit: str, factors: Term) -> bool:
    """Whether years are compared, and a unit's baseline changes, as when pens are stocked anew."""
    others = [name for name in factors if not survey[name].hinted(Hint.YEAR)]
    baselines = [name for name, column in survey.columns.items() if column.hinted(Hint.BEFORE)]
    changing = (not survey.constant(name, [unit, *others]) for name in baselines)
    return len(others) < len(factors) and any(changing)
