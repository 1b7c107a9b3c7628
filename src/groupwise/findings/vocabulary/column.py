"""What a column of a table stands for."""

from typing import Literal, NamedTuple

#: "value" is on the scale of the data; "ratio" is a test statistic; "share" lies near 0 to 1.
Kind = Literal["text", "flag", "count", "df", "p", "ratio", "share", "value", "constant"]


class Column(NamedTuple):
    """What a column's name stands for. The `kind` decides how its values are stored and rounded."""

    heading: str
    kind: Kind
    meaning: str
