"""What options and their choices are called for people, on the page and in a remedy's words."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES

TITLES = {each.name: each.name.replace("_", " ").capitalize() for each in fields(Options)} | {
    "alpha": "Significance level",
    "by": "Separately for",
    "control": "Control level",
    "correlation": "Correlation in time",
    "df_method": "Degrees of freedom",
    "exclude": "Laboratories to leave out",
    "factor": "Factor to compare",
    "family": "Error rate holds",
    "margin": "Difference that does not matter",
    "p_method": "Source of the p-value",
    "random": "Random factors",
    "repeated": "Repeated factors",
    "side": "Direction",
    "ss_type": "Type of sums of squares",
    "test": "Comparison test",
    "across": "Trials differ by",
    "checks": "Check varieties",
    "columns": "Plots across",
    "difference": "Difference worth finding",
    "effects": "Per cents of the effect",
    "fixed": "Parameters to hold",
    "model": "Shape of the curve",
    "power": "Chance of finding it",
    "responses": "What will be measured",
    "sigma": "Standard deviation of a plot",
    "value": "Value to test against",
    "variances": "Own variance for each",
    "pool": "Pool the interaction above p",
    "wide": "Factor across the columns",
    "within": "Compare within each",
}
_CHOICES: dict[str, dict[Any, str]] = {
    "test": {name: procedure.title for name, procedure in PROCEDURES.items()},
    "method": {
        "mean": "by means",
        "rank": "by ranks",
        "range": "by ranges",
        "art": "by aligned ranks",
        "bdm": "Brunner-Dette-Munk",
        "welch": "Welch's, for unequal variances",
        "reml": "mixed model (REML)",
    },
    "side": {"both": "either way", "low": "lower", "high": "higher"},
    "family": {"each": "in each level", "all": "over all levels"},
    "df_method": {"kenward-roger": "Kenward-Roger", "satterthwaite": "Satterthwaite"},
    "correlation": {"ar1": "fading with time (AR1)"},
    "design": {
        "blocks": "randomised blocks",
        "one-way": "no blocks",
        "latin-square": "Latin square",
        "split-plot": "split plot",
        "strip-plot": "strip plot",
        "alpha": "alpha lattice",
        "row-column": "rows and columns",
    },
    "spread": {"se": "standard error", "sd": "standard deviation"},
}


def choice_title(option: str, value: Any) -> str:
    """Return an option's value as people call it, such as "Tukey's test" for 'tukey'."""
    if isinstance(value, list | tuple):
        return ", ".join(choice_title(option, each) for each in value)
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {choice_title(option, own)}" for name, own in value.items())
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _CHOICES.get(option, {}).get(str(value), str(value))
