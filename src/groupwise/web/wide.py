"""A wide table on the page: only the columns with that role become levels of its factor."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from groupwise.analyses.suggest.interview import Agrees, Question, interview
from groupwise.analyses.suggest.proposals import Proposal
from groupwise.analyses.suggest.roles import Role, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.wide import free_name
from groupwise.data.wide import lengthened
from groupwise.errors import BadInputError, GroupwiseError, quoted
from groupwise.request.formula import Formula
from groupwise.request.preparation import Preparation
from groupwise.web.formulas import roles_in
from groupwise.web.tables import Loaded

#: Other numbered heads, such as 'Bore 1', may be different things that were measured.
_REPEAT = re.compile(r"(rep|repeat|replicate|trial|run|result|reading)[ _.#-]*\d+", re.IGNORECASE)


def heads_of(table: Loaded, formula: Formula, options: Mapping[str, Any]) -> list[str]:
    """Return the columns that a call would read as levels; none if it is not wide, or fails."""
    if not options.get("wide"):
        return []
    roles = roles_in(formula, options, table.names)
    subsets = [name for name, role in roles.items() if role in (Role.BY, Role.TRIAL)]
    try:  # a study's formula does not name its repeats
        long = lengthened(table.source, formula, options["wide"], [*subsets, options["wide"]])
    except GroupwiseError:  # the analysis will say why
        return []
    return list(long.fetch([1])[0].unique(maintain_order=True))


def columns_to_read(
    table: Loaded,
    roles: Mapping[str, Role],
    formula: Formula,
    options: Mapping[str, Any],
    steps: Preparation,
) -> list[str]:
    """Return the option `columns` that keeps unused numbers out of the levels, if it is needed."""
    heads = heads_of(table, formula, options) if Role.LEVEL in roles.values() else []
    strays = [name for name in heads if roles.get(name, Role.LEVEL) is not Role.LEVEL]
    if not strays:
        return []
    named = roles_in(formula, options, table.names)
    used = [n for n in table.names if roles[n] is Role.LEVEL or named[n] is not Role.UNUSED]
    needed = [n for n in table.names if n in (*steps.columns_read, *steps.derive) and n not in used]
    if steps.join is not None or any(table.survey[name].numeric for name in needed):
        raise BadInputError(
            f"{quoted(strays)} would be read as one more level of {options['wide']!r}, and cannot "
            "be left unread while a step of preparation uses numbers outside the levels, or a "
            "second table. Remove that step; you can click rows to leave them out."
        )
    return [name for name in table.names if name in (*used, *needed) and name not in steps.derive]


def with_repeats(table: Loaded, roles: Mapping[str, Role]) -> dict[str, Role]:
    """Return a study's roles, with columns such as 'Trial 1' and 'Trial 2' as its repeats."""
    free = playing(roles, Role.RESPONSE, Role.UNUSED)
    repeats = [n for n in free if table.survey[n].numeric and _REPEAT.fullmatch(n)]
    if len(repeats) < 2:
        return dict(roles)
    others = dict.fromkeys(playing(roles, Role.RESPONSE), Role.UNUSED)
    return {**roles, **others, **dict.fromkeys(repeats, Role.LEVEL)}


def with_value(survey: Survey, roles: Mapping[str, Role]) -> Mapping[str, Role]:
    """Return a study's roles with the one response that its repeats make, if it has any."""
    if Role.LEVEL not in roles.values():
        return roles
    return {**roles, free_name(survey, "value"): Role.RESPONSE}


def study_interview(
    survey: Survey, roles: Mapping[str, Role], study: str, agrees: Agrees
) -> tuple[list[Question], Proposal]:
    """Return a study's questions and call, where each repeat may have a column of its own."""
    repeats = playing(roles, Role.LEVEL)
    if not repeats:
        return interview(survey, roles, study, agrees)
    if len(repeats) < 2 or playing(roles, Role.RESPONSE):
        raise BadInputError(
            "Either one column is the response, or two or more are each one of the repeats."
        )
    questions, found = interview(survey, with_value(survey, roles), study, agrees)
    return questions, replace(found, options={**found.options, "wide": free_name(survey, "repeat")})
