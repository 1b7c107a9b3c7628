"""The columns of labels by role, and the evidence that blocks, trials and units share."""

from collections.abc import Iterator
from typing import NamedTuple

from groupwise.analyses.suggest.evidence import Evidence
from groupwise.analyses.suggest.roles import Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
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


def completeness(survey: Survey, outer: Term, block: Term, factors: Term) -> Iterator[Evidence]:
    """Yield how well the groups within `outer` pass for blocks, by the treatments they hold."""
    cells = (*outer, *block)
    once = not survey.replicated(*cells, *factors)
    if survey.share_held(outer, block, factors) >= COMPLETE:
        words = "holds each treatment once" if once else "holds every treatment"
        yield Evidence(words, 2.5 if once else 0.5, block)
    elif survey.holds_checks(cells, factors):
        yield Evidence("holds every check", 3, block)
    elif is_incomplete_block(survey, cells, factors):
        yield Evidence("holds some of the treatments, once each", 0.8, block)
    elif once and all(survey[name].hinted(Hint.PLACE, Hint.YEAR) for name in block):
        yield Evidence("has its own choice of treatments", 0.8, block)
    else:
        yield Evidence("holds the treatments as if by chance", -1)


def is_incomplete_block(survey: Survey, cells: Term, factors: Term) -> bool:
    sizes = survey.sizes(cells)
    once = survey.count(*cells, *factors) >= 0.97 * sizes.sum() - 1
    return bool(once and sizes.var() < 0.3 * sizes.mean())
