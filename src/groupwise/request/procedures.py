"""The comparison procedures, one entry each. Options, help and the manual all read this table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Routine = Literal[
    "t", "range", "scheffe", "control", "stepwise-range", "stepwise-f", "stepwise-h", "clusters"
]


@dataclass(frozen=True)
class Procedure:
    """What sets one multiple-comparison procedure apart, and the routine that runs it."""

    title: str
    reference: str
    routine: Routine
    #: For a t routine: how p-values and intervals are adjusted.
    adjust: str = "none"
    #: Whether `adjust=` may choose another adjustment.
    adjustable: bool = False
    #: For a stepwise routine: (span, groups) -> e, for a level of 1 - (1 - alpha)^e.
    exponent: Callable[[float, int], float] = lambda span, groups: 1
    #: The basis that it needs, if it works on only one.
    method: Literal["rank", "range"] | None = None
    #: Where the variance of a difference comes from.
    variance: Literal["error", "groups", "ranks", "pair"] = "error"
    #: From this many groups on, it does not hold the overall error rate.
    liberal_from: int | None = None
    #: Every reporting limit is kept, so it works from the rows and not from a fit's means.
    keeps_limits: bool = False
    #: The statistic is in units of the mean range, as Eklund's G is.
    per_mean_range: bool = False

    @property
    def is_stepwise(self) -> bool:
        """Whether the procedure sorts all the means, and tests runs or clusters of them."""
        return self.routine.startswith("stepwise") or self.routine == "clusters"

    @property
    def takes_control(self) -> bool:
        """Whether the procedure can compare each level with a control, and not every pair."""
        return self.routine == "control" or self.adjustable

    @property
    def ranks_afresh(self) -> bool:
        """Whether each pair or run of levels is ranked on its own, apart from the other data."""
        return self.variance == "pair" or self.routine == "stepwise-h"


def _ryan(span: float, groups: int) -> float:
    """Return the exponent e of Ryan's level, 1 - (1 - alpha)^e, for a run of `span` means.

    It is span / groups, but 1 for the two longest spans (Welsch's refinement).
    """
    return 1 if span >= groups - 1 else span / groups


_RYAN = "Einot and Gabriel (1975), J. Amer. Statist. Assoc. 70, 574-583"
_EKLUND = (
    "Eklund (1966), The Application of Range in the Overall Analysis of Variance, "
    "Kansas State University"
)
_HELSEL = "Helsel and Hirsch (2002), Statistical Methods in Water Resources, chapter 7"

PROCEDURES = {
    "tukey": Procedure("Tukey's test", "Kramer (1956), Biometrics 12, 307-310", "range"),
    "lsd": Procedure(
        "Fisher's LSD", "Fisher (1935), The Design of Experiments", "t", liberal_from=3
    ),
    "bonferroni": Procedure(
        "Bonferroni's t tests", "Dunn (1961), J. Amer. Statist. Assoc. 56, 52-64", "t", "bonferroni"
    ),
    "sidak": Procedure(
        "Sidak's t tests", "Sidak (1967), J. Amer. Statist. Assoc. 62, 626-633", "t", "sidak"
    ),
    "holm": Procedure("Holm's t tests", "Holm (1979), Scand. J. Statist. 6, 65-70", "t", "holm"),
    "scheffe": Procedure("Scheffe's test", "Scheffe (1953), Biometrika 40, 87-104", "scheffe"),
    "duncan": Procedure(
        "Duncan's multiple range test",
        "Duncan (1955), Biometrics 11, 1-42",
        "stepwise-range",
        exponent=lambda span, groups: span - 1,
        liberal_from=3,
    ),
    "snk": Procedure(
        "Student-Newman-Keuls (SNK) test",
        "Keuls (1952), Euphytica 1, 112-122",
        "stepwise-range",
        liberal_from=4,
    ),
    "regwq": Procedure("Ryan's range test (REGWQ)", _RYAN, "stepwise-range", exponent=_ryan),
    "regwf": Procedure("Ryan's F test (REGWF)", _RYAN, "stepwise-f", exponent=_ryan),
    "dunnett": Procedure(
        "Dunnett's test", "Dunnett (1955), J. Amer. Statist. Assoc. 50, 1096-1121", "control"
    ),
    "games-howell": Procedure(
        "Games-Howell test",
        "Games and Howell (1976), J. Educ. Statist. 1, 113-125",
        "range",
        variance="groups",
    ),
    "scott-knott": Procedure(
        "Scott-Knott clustering",
        "Scott and Knott (1974), Biometrics 30, 507-512",
        "clusters",
        liberal_from=3,
    ),
    "dunn": Procedure(
        "Dunn's test",
        "Dunn (1964), Technometrics 6, 241-252",
        "t",
        "holm",
        adjustable=True,
        method="rank",
        variance="ranks",
    ),
    "conover": Procedure(
        "Conover's test",
        "Conover (1999), Practical Nonparametric Statistics, 3rd edition",
        "t",
        "holm",
        adjustable=True,
        method="rank",
    ),
    "nemenyi": Procedure(
        "Nemenyi's test",
        "Nemenyi (1963), Distribution-free Multiple Comparisons, Princeton University",
        "range",
        method="rank",
        variance="ranks",
    ),
    "steel-dwass": Procedure(
        "Steel-Dwass test",
        "Steel (1960), Technometrics 2, 197-207",
        "range",
        method="rank",
        variance="pair",
    ),
    "mskw": Procedure(
        "Multiple-stage Kruskal-Wallis test (MSKW)",
        _HELSEL,
        "stepwise-h",
        exponent=_ryan,
        method="rank",
        variance="ranks",
    ),
    "peto": Procedure(
        "Peto's test",
        "Peto and Peto (1972), J. Roy. Statist. Soc. A 135, 185-207",
        "t",
        "holm",
        adjustable=True,
        method="rank",
        variance="pair",
        keeps_limits=True,
    ),
    "multiple-g": Procedure(
        "Multiple G test (the LSD by ranges)",
        _EKLUND,
        "t",
        method="range",
        liberal_from=3,
        per_mean_range=True,
    ),
    "stepwise-q": Procedure(
        "Stepwise q test (SNK by ranges)", _EKLUND, "stepwise-range", method="range", liberal_from=4
    ),
}

BASIS_REFERENCES = {"rank": _HELSEL, "range": _EKLUND}
BASIS_WORDS = {"mean": "means", "rank": "ranks", "range": "ranges"}
