"""Whether a gauge will do, by the AIAG manual's guidelines, in sentences."""

import numpy as np

from groupwise.analyses.laboratory.gauge.components import Components, share_of_tolerance
from groupwise.analyses.laboratory.gauge.study import Study
from groupwise.errors import counted
from groupwise.findings.numbers import figure
from groupwise.request.options import Options

#: The AIAG manual's guidelines, in per cent of the study variation or the tolerance.
_GOOD, _POOR = 10, 30
#: The AIAG manual asks for this many distinct categories.
_ENOUGH_CATEGORIES = 5


def verdict(percent: float) -> str:
    """Return the manual's verdict on a gauge that takes up this percentage."""
    percent = round(percent, 10)  # a share that is 30 in decimals may not be so in binary
    if percent < _GOOD:
        return "acceptable"
    return "conditionally acceptable" if percent <= _POOR else "not acceptable"


def verdicts(components: Components, tolerance: float | None) -> list[str]:
    """Return the verdict by the study variation and, if there is a tolerance, that by it."""
    shares = (
        components.percent_of_study("gauge"),
        components.percent_of_tolerance("gauge", tolerance),
    )
    return [verdict(share) for share in shares if np.isfinite(share)]


def percent_text(percent: float) -> str:
    """Write a percentage with two decimals, or more if rounding would change its verdict."""
    if 0 < percent < 0.005:
        return "less than 0.01%"
    decimals = 2
    while verdict(round(percent, decimals)) != verdict(percent):
        decimals += 1
    return f"{percent:.{decimals}f}%"


def answer(study: Study, components: Components, options: Options) -> list[str]:
    """Return two paragraphs: the verdict, and the study and spread that it rests on."""
    # Variation that does not show could only make the verdict worse.
    is_settled = set(verdicts(components, options.tolerance)) == {"not acceptable"}
    if not components.sd("repeatability") and not is_settled:
        return [
            "This study cannot judge the gauge: every repeat gave the same reading, so the "
            "gauge's own variation does not show.",
            _layout(study),
        ]
    paragraphs = (
        [_judgement(components, options.tolerance), _categories(components)],
        [_layout(study), _spread(study, components, options), _larger_source(components)],
    )
    return [" ".join(filter(None, sentences)) for sentences in paragraphs]


def _judgement(components: Components, tolerance: float | None) -> str:
    by_study, *by_tolerance = verdicts(components, tolerance)
    shares = f"{percent_text(components.percent_of_study('gauge'))} of the study variation"
    if tolerance is not None:
        share = percent_text(components.percent_of_tolerance("gauge", tolerance))
        shares += f" and {share} of the tolerance of {tolerance:.12g}"
    if by_tolerance not in ([], [by_study]):
        by_study += (
            f" for telling these parts apart, and {by_tolerance[0]} for checking them against "
            "the tolerance"
        )
    return (
        f"The gauge is {by_study}: it takes up {shares}. Under {_GOOD}% is acceptable, and over "
        f"{_POOR}% is not."
    )


def _categories(components: Components) -> str:
    count = int(components.categories)
    if count == 1:
        found = "The gauge cannot tell these parts apart: they make 1 distinct category"
    else:
        found = f"The gauge sorts these parts into {count:,} distinct categories"
    if count < _ENOUGH_CATEGORIES:
        return f"{found}, short of the {_ENOUGH_CATEGORIES} that are wanted."
    return f"{found}; {_ENOUGH_CATEGORIES} are enough."


def _layout(study: Study) -> str:
    fewest, most = study.repeats.min(), study.repeats.max()
    trials = counted(most, "trial") if fewest == most else f"{fewest:,} to {most:,} trials"
    parts = f"{study.parts:,} parts"
    if study.part != "part":
        parts += f" ({study.part})"
    operators = counted(study.operators, "operator")
    if study.operator not in (None, "operator"):
        operators += f" ({study.operator})"
    if study.is_nested:
        return f"In the study, {operators} shared out {parts}, with {trials} on each."
    return f"In the study, {operators} measured {parts}, with {trials} on each."


def _spread(study: Study, components: Components, options: Options) -> str:
    """State the gauge's standard deviation, with any confidence limits and their verdicts."""
    words = f"The gauge's standard deviation is {figure(components.sd('gauge'))}"
    if transform := study.sample.response.transform:
        words += f" on the {transform.words} scale"
    limits = components.limits.get("gauge", (np.nan, np.nan))
    if np.isnan(limits).any():
        return f"{words}."
    lower, upper = limits
    words += (
        f", with {100 * (1 - options.alpha):g}% confidence limits of {figure(lower)} and "
        f"{figure(upper)}."
    )
    if options.tolerance is None:
        return words
    best, worst = (share_of_tolerance(sd, options.tolerance) for sd in limits)
    words += f" Those are {percent_text(best)} and {percent_text(worst)} of the tolerance"
    if verdict(best) != verdict(worst):
        words += f", so on that score it could be anything from {verdict(best)} to {verdict(worst)}"
    return f"{words}."


def _larger_source(components: Components) -> str:
    """Say how the gauge's variance divides between repeatability and reproducibility."""
    if "reproducibility" not in components.variances:
        return "With one operator it is repeatability alone, and says nothing of other operators."
    share = 100 * components.variances["repeatability"] / components.variances["gauge"]
    repeatability = round(share)
    return (
        f"Of its variance, {repeatability}% lies between one operator's trials (repeatability) "
        f"and {100 - repeatability}% between operators (reproducibility)."
    )


def methods(study: Study, components: Components, options: Options) -> str:
    """Return the paragraph that names the methods and their sources."""
    kind = "crossed" if study.is_crossed else "nested" if study.is_nested else "one-operator"
    how = "the average and range method, with exact constants"
    if components.tests is not None:
        how = "analysis of variance, with every factor random"
    words = [
        f"The {kind} study was analysed by {how}, as in the AIAG manual Measurement Systems "
        "Analysis, 4th edition."
    ]
    if study.is_crossed and components.tests is not None:
        outcome = "it was pooled" if components.is_pooled else "it was kept"
        words.append(
            f"The interaction was to be pooled if its p exceeded {options.pool:g}, and {outcome}."
        )
    if components.limits:
        words.append(
            "Confidence limits are by the modified large-sample method (Burdick, Borror and "
            "Montgomery 2005)."
        )
    words.append(
        "A source's spread is six standard deviations, and the study variation is that of the "
        f"total. A gauge that takes up under {_GOOD}% of it, or of the tolerance, is called "
        f"acceptable, and over {_POOR}% not acceptable; in between, it depends on the use and "
        "the cost. The categories are 1.41 times the parts' standard deviation over the "
        "gauge's, rounded down, and at least 1."
    )
    return " ".join(words)
