"""A condition of `where`, such as 'year = 2023' or 'line != A, B', read and written."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass

from groupwise.errors import BadInputError, quoted

_CONDITION = re.compile(
    r"\s*(?:`(?P<quoted>(?:[^`]|``)+)`|(?P<bare>[^`=<>!\u2260\u2264\u2265]+?))\s*"
    r"(?P<sign>==|!=|<>|<=|>=|[=<>\u2260\u2264\u2265])\s*(?P<value>.*\S)\s*",
    re.DOTALL,
)
_SIGNS = {"==": "=", "<>": "!=", "\u2260": "!=", "\u2264": "<=", "\u2265": ">="}


@dataclass(frozen=True)
class Condition:
    """A column, a sign, and what follows the sign."""

    column: str
    sign: str
    #: As typed: for = and !=, one value or several between commas.
    value: str

    @classmethod
    def parsed(cls, text: str) -> "Condition":
        found = _CONDITION.fullmatch(text)
        if found is None:
            raise BadInputError(
                f"The condition {quoted([text])} needs a column, a sign and a value, as in "
                "'year = 2023', 'line != A, B' or 'dose >= 10'."
            )
        column = found["quoted"].replace("``", "`") if found["quoted"] else found["bare"]
        return cls(column, _SIGNS.get(found["sign"], found["sign"]), found["value"])

    @classmethod
    def among(cls, column: str, sign: str, values: Iterable[str]) -> "Condition":
        """Return the condition that a column has ('=') or has not ('!=') one of these values."""
        return cls(column, sign, joined(values))

    @property
    def names_values(self) -> bool:
        return self.sign in ("=", "!=")

    @property
    def values(self) -> list[str]:
        return split(self.value)

    def __str__(self) -> str:
        name = self.column
        if re.search("[`=<>!\u2260\u2264\u2265]", name):
            name = f"`{name.replace('`', '``')}`"
        return f"{name} {self.sign} {self.value}"


def split(text: str) -> list[str]:
    """Return the values between commas. One that holds a comma stands in double quotes."""
    rows = csv.reader(text.splitlines(keepends=True), skipinitialspace=True)
    return [value.strip() for row in rows for value in row if value.strip()]


def joined(values: Iterable[str]) -> str:
    """Return values as text that `split` takes apart again."""
    return ", ".join(
        '"' + value.replace('"', '""') + '"' if re.search('[,"\n\r]', value) else value
        for value in values
    )
