"""The function that suits a design better than `report` does, where there is one."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from groupwise.analyses.suggest.candidate import CandidateDesign
from groupwise.analyses.suggest.column import Column
from groupwise.analyses.suggest.roles import BESIDE, Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey

#: A curve has up to four parameters, and one dose more shows whether it fits.
_DOSES_FOR_A_CURVE = 5
#: With fewer trials or treatments, there is little to say of stability.
_A_SERIES = 3


class BetterCall(NamedTuple):
    """The name of a public function, with its formula and options."""

    analysis: str
    formula: str
    options: Mapping[str, Any]


def better_call(
    survey: Survey,
    roles: Roles,
    candidate: CandidateDesign,
    formula_of: Callable[[CandidateDesign], str],
    options: Mapping[str, Any],
) -> BetterCall | None:
    """Return the call of the function that was made for this design, if one was."""
    factors, trials = candidate.factors, candidate.trials
    special = {roles[name] for name in playing(roles, Role.COUNT, Role.YES_OR_NO, *BESIDE)}
    if candidate.field or Role.COVARIATE in roles.values() or "method" in options:
        return None
    if candidate.series == "random":
        large = min(survey.count(*trials), survey.count(*factors)) >= _A_SERIES
        if special or not large or len(trials) > 2 or candidate.repeated:
            return None
        lines = tuple(
            tuple(name for name in term if name not in trials) for term in candidate.lines
        )
        one = formula_of(replace(candidate, series="apart", lines=lines))
        return BetterCall("multisite", one, {**options, "across": list(trials)})
    doses = [n for n in factors if survey[n].is_dose and survey.count(n) >= _DOSES_FOR_A_CURVE]
    if (
        len(doses) == 1
        and special <= {Role.N}
        and not (candidate.repeated or candidate.series == "fixed")
    ):
        shape = {} if special or _is_dilution(survey[doses[0]]) else {"model": "quadratic"}
        return BetterCall("curve", formula_of(candidate), {**options, "dose": doses[0], **shape})
    if not special and _is_two_groups(survey, candidate):
        return BetterCall("ttest", formula_of(candidate), options)
    return None


def _is_dilution(dose: Column) -> bool:
    """Whether doses rise by factors, as for an S-shaped curve, and not in a nutrient's steps."""
    assert dose.amounts is not None
    steps = np.diff(dose.amounts)
    return bool(steps[-1] >= 4 * steps.min())


def _is_two_groups(survey: Survey, candidate: CandidateDesign) -> bool:
    """Whether two groups of separate values are compared, or pairs of them."""
    factors, unit = candidate.factors, candidate.unit
    if len(factors) != 1 or survey.count(*factors) != 2 or unit != candidate.blocks[:1]:
        return False
    if candidate.lines or candidate.across or candidate.numbering:
        return False
    return not unit or survey.sizes([*unit, *factors]).max() == 1
