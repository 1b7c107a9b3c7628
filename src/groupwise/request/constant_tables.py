"""The tables that `groupwise table` prints. Light, so that its help loads no numerical library."""

from collections.abc import Mapping
from typing import NamedTuple


class ConstantTable(NamedTuple):
    """One table of statistical constants: what it holds, and the options that it takes."""

    about: str
    #: The options that list sizes and levels, with their defaults as typed.
    lists: Mapping[str, str]
    #: The other options that it takes.
    settings: tuple[str, ...] = ()


_LEVELS = {"alpha": "0.05,0.01"}
CONSTANT_TABLES = {
    "studentized-range": ConstantTable(
        "Upper points of the studentized range", {"sizes": "2-6", "df": "10,20,inf", **_LEVELS}
    ),
    "extreme-deviate": ConstantTable(
        "Upper points of Nair's u", {"sizes": "3-6", "df": "10,20,inf", **_LEVELS}, ("sides",)
    ),
    "moshman-g": ConstantTable(
        "Critical values of Moshman's g", {"sizes": "3-5", "counts": "3-5", **_LEVELS}, ("sides",)
    ),
    "mean-range": ConstantTable(
        "The divisor c and equivalent df of a mean range",
        {"sizes": "2-6", "counts": "2-6"},
        ("correlated", "groups"),
    ),
    "range-weights": ConstantTable(
        "The mean d and variance v of a range, and its weights", {"sizes": "2-10"}
    ),
    "power": ConstantTable(
        "Power of the range test where F has a given power, random effects",
        {"sizes": "4,6,10", "counts": "3,6", **_LEVELS},
        ("design", "power"),
    ),
    "order-moments": ConstantTable(
        "Means and sds of two-way order statistics in a null table", {"sizes": "10", "counts": "10"}
    ),
    "slue": ConstantTable("Coefficients of the simplified linear estimate", {"sizes": "2-10"}),
    "w": ConstantTable(
        "Lower points of W, from its own null distribution",
        {"sizes": "3-20", "alpha": "0.01,0.02,0.05,0.1"},
        ("seed",),
    ),
    "order-curves": ConstantTable(
        "Extreme means and sds in a sorted n by n null table", {"sizes": "2-20"}
    ),
}
