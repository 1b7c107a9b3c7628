"""What `ttest` and `wilcoxon` share: ratios, the margin, the sentence and the layout."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groupwise.analyses import describe
from groupwise.analyses.charts.brackets import two_group_brackets
from groupwise.analyses.two_groups.sides import Sides
from groupwise.comparisons import margins
from groupwise.findings import Findings, Note, Section
from groupwise.findings.numbers import figure, p_phrase
from groupwise.findings.tables import Table


@dataclass(frozen=True)
class Tested:
    """One test of a difference, by means or by ranks."""

    #: Such as "Welch's t test".
    name: str
    #: The columns that hold the estimate and its two limits.
    ends: tuple[str, str, str]
    #: The table's entries after `versus`.
    row: dict[str, Any]
    #: Gives the p-value for the difference lying on a side of a value.
    p_against: Callable[[float, str], float]
    #: Gives the limits that each leave this chance outside.
    limits: Callable[[float], tuple[float, float]]
    notes: list[Note]


def findings_of(sides: Sides, tested: Tested) -> Findings:
    """Return the result: a sentence, the test, the groups and their charts."""
    options, link = sides.options, sides.link
    term, level, versus = sides.names.values()
    row = {"term": term, "test": tested.name, "level": level, "versus": versus, **tested.row}
    shown = list(tested.ends)
    if link and link.base:
        ratios = link.ratios(np.array([row[name] for name in tested.ends]))
        shown = ["ratio", "ratio_lower", "ratio_upper"]
        row |= dict(zip(shown, ratios, strict=True))
    if options.margin is not None:
        row |= _against_margin(sides, tested)
    kind = "limits" if options.side == "both" else "one-sided limit"
    table = Table.of(f"{tested.name}, with {100 * (1 - options.alpha):g}% {kind}", **row)
    hidden = {"term", "test", *tested.ends} - set(shown)
    table = table.shown_as(shown, hidden=hidden)
    groups = describe.analyse(sides.sample, options).tables["groups"]
    chart = two_group_brackets(
        sides.sample,
        sides.factor,
        row["p"],
        tested.name,
        versus if options.control is not None else None,
    )
    sentence = _in_words(sides, tested.name, row, shown)
    return Findings(
        tested.name,
        {"tests": table, "groups": groups},
        sides.notes() + tested.notes,
        sides.charts(chart),
        [Section("", [sentence, table, replace(groups, caption=f"{groups.caption}, as observed")])],
    )


def _against_margin(sides: Sides, tested: Tested) -> dict[str, Any]:
    options, (_, p) = sides.options, sides.p_values(tested.p_against)
    ends = np.array(sides.kept(*tested.limits(options.alpha)))
    lower, upper = sides.link.ratios(ends) if sides.link else ends
    return {
        "p_equivalence": p,
        "equivalent": p < options.alpha,
        "margin_lower": lower,
        "margin_upper": upper,
    }


def _in_words(sides: Sides, test: str, row: dict[str, Any], shown: list[str]) -> str:
    """Return the estimate with its limits, and what the test and any margin make of it."""
    options, link, response = sides.options, sides.link, sides.sample.response
    estimate, lower, upper = (float(row[name]) for name in shown)
    is_ratio = shown[0] == "ratio"
    widths = [abs(end - estimate) for end in (lower, upper) if np.isfinite(end)]
    like = min(widths, default=0) * 3 or None
    limits = [figure(end, like) for end in (lower, upper) if np.isfinite(end)]
    span = (
        f"limits {' to '.join(limits)}"
        if len(limits) == 2
        else "".join(
            f"{'at least' if options.side == 'high' else 'at most'} {limit}" for limit in limits
        )
    )
    span = f" ({100 * (1 - options.alpha):g}% {span})" if span else ""
    level, versus = row["level"], row["versus"]
    what = f"{level} {'over' if is_ratio else 'less'} {versus}" if versus else level
    scale = f" on the {link.words} scale" if link and not is_ratio else ""
    about = f"In {response.column}, " if sides.factor else ""
    sentences = []
    if np.isfinite(estimate):
        typically = "typically " if shown[0] == "shift" else ""
        sentences.append(f"{about}{what} is {typically}{figure(estimate, like)}{scale}{span}.")
    null = options.value if sides.factor and options.value else int(is_ratio)
    relation = {"both": "different from", "high": "above", "low": "below"}[options.side]
    subject = "That" if sentences else f"{about}{what}"
    outcome = "is" if row["p"] < options.alpha else "is not shown to be"
    sentences.append(f"{subject} {outcome} {relation} {null:.15g} ({test}, {p_phrase(row['p'])}).")
    if options.margin is not None:
        claim = margins.claim_in_words(options.margin, link, options.side)
        if sides.factor and options.value:
            claim += (
                f"{' of' if options.side == 'both' else ', counting from'} {options.value:.15g}"
            )
        outcome = "shown" if row["equivalent"] else "not shown"
        sentences.append(f"It is {outcome} to be {claim} ({p_phrase(row['p_equivalence'])}).")
    return " ".join(sentences)
