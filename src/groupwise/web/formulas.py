"""The user's own formula beside the one that the roles give."""

from collections.abc import Mapping, Sequence
from typing import Any

from groupwise.analyses.suggest.roles import Role
from groupwise.errors import GroupwiseError
from groupwise.reading.columns.source import Directory
from groupwise.request.formula import Formula, parse

_COMPANIONS = {
    "proportion": (Role.N,),
    "mean_sd": (Role.SD, Role.N),
    "mean_se": (Role.SE, Role.N),
    "censored": (Role.SIGN, Role.LIMIT),
}
#: The options that say no more than a role does.
OPTION_OF_ROLE = {Role.BY: "by", Role.TRIAL: "across", Role.DOSE: "dose"}


def understood(text: str) -> Formula | None:
    """Return a formula parsed, or None if it has a fault."""
    try:
        return parse(text)
    except GroupwiseError:
        return None


def merged(own: str, before: str, after: str) -> str | None:
    """Return the user's formula with the change from `before` to `after`; None if the two clash.

    So a logarithm stays when a block is added, and an error term stays when a response is.
    """
    mine, old, new = map(understood, (own, before, after))
    if mine is None or old is None or new is None:
        return None
    if (
        old.right_side not in (mine.right_side, new.right_side)
        and mine.right_side != new.right_side
    ):
        return None
    right = new.right_side if mine.right_side == old.right_side else mine.right_side
    gone = {response.column for response in old.responses if response not in new.responses}
    if any(r.column in gone and r not in old.responses for r in mine.responses) and gone & {
        response.column for response in new.responses
    }:
        return None
    kept = [response for response in mine.responses if response.column not in gone]
    have = {response.column for response in kept}
    added = [r for r in new.responses if r not in old.responses and r.column not in have]
    return f"{' + '.join(r.text for r in kept + added)} ~ {right}" if kept + added else None


def roles_in(formula: Formula, options: Mapping[str, Any], names: Sequence[str]) -> dict[str, Role]:
    """Return the role that a call gives to each of these columns."""
    found = dict.fromkeys(formula.factors, Role.UNIT)
    found |= dict.fromkeys(formula.treatments, Role.FACTOR)
    found |= dict.fromkeys(formula.blocks, Role.BLOCK)
    found |= {covariate.column: Role.COVARIATE for covariate in formula.covariates}
    found |= dict(zip(formula.field, (Role.ROW, Role.COLUMN), strict=False))
    for response in formula.responses:
        found[response.column] = Role.COUNT if response.form == "count" else Role.RESPONSE
        if response.is_yes_or_no:
            found[response.column] = Role.YES_OR_NO
        own = (Role.FAILURES,) if response.of_failures else _COMPANIONS.get(response.form, ())
        found |= dict(zip(response.companions, own, strict=False))
    for role, option in OPTION_OF_ROLE.items():
        given = options.get(option) or []
        found |= dict.fromkeys([given] if isinstance(given, str) else given, role)
    roles, directory = dict.fromkeys(names, Role.UNUSED), Directory(names)
    for name, role in found.items():
        if (position := directory.find(name)) is not None:
            roles[names[position]] = role
    return roles
