"""Do these groups differ, which ones, and can I trust that?

    import groupwise as gw
    gw.report(gw.example("cowpea"), "yield ~ variety * spacing | block").save("cowpea.html")

`help(gw.compare)`, and likewise for each function, explains every option and shows an example.
The names here and in `groupwise.distributions` are public. Every other module is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from groupwise.api import (
    aligned_ranks,
    anova,
    check,
    compare,
    contrasts,
    curve,
    describe,
    example,
    friedman,
    gauge,
    kruskal,
    median_polish,
    multisite,
    order_statistics,
    peto,
    plan,
    power,
    precision,
    prepare,
    quade,
    read,
    report,
    run,
    stragglers,
    suggest,
    tabulate,
    trend,
    ttest,
    wilcoxon,
)
from groupwise.errors import GroupwiseError
from groupwise.version import __version__

if _TYPE_CHECKING:
    from groupwise import distributions
    from groupwise.output.result import Result

__all__ = [
    "GroupwiseError",
    "Result",
    "__version__",
    "aligned_ranks",
    "anova",
    "check",
    "compare",
    "contrasts",
    "curve",
    "describe",
    "distributions",
    "example",
    "friedman",
    "gauge",
    "kruskal",
    "median_polish",
    "multisite",
    "order_statistics",
    "peto",
    "plan",
    "power",
    "precision",
    "prepare",
    "quade",
    "read",
    "report",
    "run",
    "stragglers",
    "suggest",
    "tabulate",
    "trend",
    "ttest",
    "wilcoxon",
]


def __getattr__(name: str) -> object:
    """Import `Result` or `distributions` on first use: they need NumPy, which is slow to load."""
    if name == "Result":
        return _import_module("groupwise.output.result").Result
    if name == "distributions":
        return _import_module("groupwise.distributions")
    raise AttributeError(f"module 'groupwise' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
