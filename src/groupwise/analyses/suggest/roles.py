"""What a column is, and the part that it plays in a formula."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

Kind = Literal["response", "factor", "block", "unit", "identifier", "remark"]


class Role(StrEnum):
    """The part that a column plays in a formula."""

    RESPONSE = "response"
    COUNT = "count"
    YES_OR_NO = "yes-or-no"
    FACTOR = "factor"
    BLOCK = "block"
    UNIT = "unit"
    COVARIATE = "covariate"
    BY = "by"
    #: These two give a plot's place in the field.
    ROW = "row"
    COLUMN = "column"
    #: The site or year of one trial in a series.
    TRIAL = "trial"
    #: The factor along which a curve runs. In any other analysis it is a plain factor.
    DOSE = "dose"
    #: One of the columns of a wide table, whose name is a level.
    LEVEL = "level"
    #: These go with the response, in proportion(), cbind(), mean_sd(), mean_se() and censored().
    N = "n"
    FAILURES = "failures"
    SD = "sd"
    SE = "se"
    SIGN = "sign"
    LIMIT = "limit"
    LABORATORY = "laboratory"
    MATERIAL = "material"
    PART = "part"
    OPERATOR = "operator"
    UNUSED = "unused"


Roles = Mapping[str, Role]
RESPONSES = (Role.RESPONSE, Role.COUNT, Role.YES_OR_NO)
BESIDE = (Role.SD, Role.SE, Role.N, Role.FAILURES, Role.SIGN, Role.LIMIT)
TREATMENTS = (Role.FACTOR, Role.DOSE)


@dataclass(frozen=True)
class Guess:
    """What a column is taken to be, and why."""

    kind: Kind
    role: Role = Role.UNUSED
    #: The evidence, in a few words.
    why: str = ""
    #: It is unused, and the design does not account for it.
    might_matter: bool = False


def playing(roles: Roles, *wanted: Role) -> tuple[str, ...]:
    """Return the names of the columns that have any of the wanted roles."""
    return tuple(name for name, role in roles.items() if role in wanted)
