"""What the overview of many responses or subsets says of each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

DIFFERS, NOT_SHOWN, NO_TEST, IN_DOUBT, LEFT_OUT = (
    "differs",
    "not shown",
    "no test",
    "doubt",
    "left out",
)

#: With a margin: whether every pair is shown to lie within it.
WITHIN_MARGIN, MARGIN_NOT_SHOWN = "within margin", "margin not shown"


@dataclass(frozen=True)
class Headline:
    """The outcome of one term, for one response in one subset: a row of the table `overview`."""

    response: str
    subset: Mapping[str, str]
    term: str | None = None
    n: int | None = None
    p: float = math.nan
    highest: str | None = None
    lowest: str | None = None
    status: str = NO_TEST
    #: What a report says of this response and subset. The rows of its terms share it.
    sentence: str = ""
