"""The answer's sentences on one comparison: which levels lead, and by how much."""

from dataclasses import replace

import numpy as np

from groupwise.analyses.report.comparisons import Compared
from groupwise.analyses.report.difference_words import widest_first
from groupwise.analyses.report.level_words import LevelWords
from groupwise.analyses.report.trends import Trend
from groupwise.comparisons.links import Link
from groupwise.comparisons.margins import claim_in_words
from groupwise.errors import counted, listed
from groupwise.findings.numbers import p_phrase
from groupwise.fits.added_control import is_added_control
from groupwise.reading.hints import suggests_time


def top_and_bottom(compared: Compared) -> tuple[int, int] | None:
    """Return the rows of `groups` with the highest and lowest means, if two are known."""
    means = np.where(
        is_added_control(compared.fit, compared.factor + compared.within, compared.groups),
        np.nan,
        compared.heights,
    )
    if np.count_nonzero(~np.isnan(means)) < 2:
        return None
    return int(np.nanargmax(means)), int(np.nanargmin(means))


def interaction_detail(compared: Compared) -> str:
    """Say where the factor's levels differ, and give the widest gap that does."""
    pairs, words = compared.pairs, LevelWords(compared)
    differing = [row for row in widest_first(compared).tolist() if pairs["differ"][row]]
    if not differing:
        return f"at no one {listed(compared.within)} can its levels be told apart"
    places = list(dict.fromkeys(compared.groups["within"]))
    found = [place for place in places if place in set(pairs["within"][differing])]
    where = f"at {len(found)} of the {len(places)} levels of {':'.join(compared.within)}"
    if len(found) == len(places):
        where = f"at every {listed(compared.within)}"
    gap = words.gap_in_words(words.gap(differing[0]))
    if len(differing) == 1:
        return f"only one difference is clear: {gap}"
    some = "the two" if len(pairs) == len(places) else "some"
    return f"{some} levels of {compared.name} differ {where}; in the widest gap, {gap}"


def best_combination(compared: Compared) -> str:
    """Name the highest combination; nothing over time, where it is seldom what is asked."""
    groups, ends = compared.groups, top_and_bottom(compared)
    if ends is None or "mean" not in groups.columns or any(map(suggests_time, compared.within)):
        return ""
    words, row = LevelWords(compared), ends[0]
    level, place = words.named(groups["level"][row]), groups["within"][row]
    return f"{level} at {place} {words.verb} highest ({words.value(row)})"


def main_effect_detail(
    compared: Compared, trend: Trend | None, with_name: bool, response: str
) -> str:
    """Say which level is highest and which lowest, and by how much; or give the trend."""
    groups, pairs, words = compared.groups, compared.pairs, LevelWords(compared)
    ends = top_and_bottom(compared)
    if ends is None or compared.within:
        return ""
    best, worst = (groups["level"][row] for row in ends)
    high, low = map(words.value, ends)
    if trend and trend.runs_between(worst, best) and not np.isnan(compared.heights).any():
        first, last = (
            f"{' of '.join(value.rsplit(' ', 1))} at {level}"
            for value, level in ((low, worst), (high, best))
        )
        if trend.course() == "falls":
            first, last = last, first
        return f"{response} {trend.course()} with {compared.name}, from a {first} to a {last}"

    with_best = np.flatnonzero((pairs["level"] == best) | (pairs["versus"] == best)).tolist()
    gaps = [words.gap(row) for row in with_best if pairs["differ"][row] is not None]
    close = [gap.other_than(best) for gap in gaps if not gap.differs]
    if close and any(pairs["differ"]):
        is_short = len(close) < 4 and worst not in close
        rivals = (
            listed(map(words.named, close), joiner="or")
            if is_short
            else counted(len(close), "other")
        )
        high += f", not clearly above {rivals}"
    top, bottom = (f"{compared.name} {x}" if with_name else words.named(x) for x in (best, worst))
    highest, lowest = ("higher", "lower") if len(groups) == 2 else ("highest", "lowest")
    if compared.averaged_over:
        highest += " on average"
    parts = [f"{top} {words.verb} {highest} ({high}) and {bottom} {lowest} ({low})"]
    parts += [words.amount(gap, limits=True) for gap in gaps if worst in (gap.low, gap.high)]
    if not any(pairs["differ"]):
        parts.append("though no one pair can be told apart")
    if np.isnan(compared.heights).any():
        parts.append("of those whose means can be estimated")
    return ", ".join(filter(None, parts))


def widest_gap(compared: Compared) -> str:
    """Give the widest gap with its limits, which shows how large an effect may have been missed."""
    tested, words = widest_first(compared), LevelWords(compared)
    is_one_sided = compared.fit.options.side != "both"
    if not tested.size or not compared.differences[tested[0]] or words.by_ranks or is_one_sided:
        return ""
    gap = words.gap(tested[0])
    if gap.differs:
        return f"yet one test of pairs finds a difference: {words.gap_in_words(gap)}"
    opening = "in the widest gap" if compared.fit.options.control is None else "furthest from it"
    return f"{opening if tested.size > 1 else 'in these data'}, {words.gap_in_words(gap)}"


def against_control(compared: Compared, response: str) -> list[str]:
    """Say which levels are above the control, which below, and which not shown to be either."""
    pairs, words, tested = compared.pairs, LevelWords(compared), widest_first(compared)
    control = f"the control, {words.named(pairs['versus'][0])}"
    differing = tested[pairs["differ"][tested].astype(bool)].tolist()
    if not differing and compared.fit.options.margin is not None:
        return []  # the question was of the margin, and has had its answer
    if not differing:
        relation = {
            "both": "differs in {} from",
            "high": "has a higher {} than",
            "low": "has a lower {} than",
        }
        claim = relation[compared.fit.options.side].format(response)
        return [
            f"these data do not show that any {compared.name} {claim} {control}, which does not "
            "prove that none does",
            widest_gap(compared),
        ]
    if len(pairs) == 1:
        return [
            f"{response} differs from {control} ({p_phrase(pairs['p'][0])}): "
            f"{words.gap_in_words(words.gap(0))}"
        ]

    def named(rows: list[int], joiner: str = "and") -> str:
        """Name these pairs' levels, each with its size if they are few, and its place if any."""
        places: dict[str, list[str]] = {}
        for row in rows:
            gap = words.gap(row)
            link = Link.of(compared.fit.scale.transform)
            if link and link.base and compared.differences[row] < 0:  # a ratio to the control
                gap = replace(gap, sizes=-gap.sizes[::-1])
            has_size = gap.differs and len(differing) <= 4 and not gap.within
            places.setdefault(pairs["level"][row], []).append(
                gap.within or (words.amount(gap) if has_size else "")
            )
        families = len(set(pairs["within"]))

        def remark(own: list[str]) -> str:
            if not compared.within:
                return f" ({own[0]})" if own[0] else ""
            return (
                f" (at {own[0]})"
                if len(own) == 1
                else f" (at {len(own)} of {families} {':'.join(compared.within)} levels)"
            )

        return listed(
            (words.named(level) + remark(own) for level, own in places.items()), 6, joiner
        )

    sides = {"higher": [row for row in differing if compared.differences[row] > 0]}
    sides["lower"] = [row for row in differing if row not in sides["higher"]]
    clauses = ", and ".join(f"{side} with {named(rows)}" for side, rows in sides.items() if rows)
    clear = set(pairs["level"][differing])
    rest = list(dict.fromkeys(level for level in pairs["level"][tested] if level not in clear))
    others = (
        listed(map(words.named, rest), joiner="or") if len(rest) <= 4 else f"the other {len(rest)}"
    )
    widest = words.gap_in_words(words.gap(differing[0]))
    return [
        f"compared with {control}, {response} is {clauses}",
        f"no difference is shown for {others}" if rest else "",
        f"in the widest gap, {widest}" if compared.within else "",  # no size has been given yet
    ]


def against_margin(compared: Compared, response: str) -> str:
    """Say which pairs are shown to lie within the margin; nothing if none was given."""
    pairs, options, words = compared.pairs, compared.fit.options, LevelWords(compared)
    if options.margin is None or "equivalent" not in pairs.columns:
        return ""
    claim = claim_in_words(options.margin, Link.of(compared.fit.scale.transform), options.side)
    shown = np.flatnonzero(pairs["equivalent"].astype(bool))
    if len(pairs) == 1 and pairs["equivalent"][0] is not None:
        subject = (
            f"the difference in {response}"
            if options.side == "both"
            else words.named(pairs["level"][0])
        )
        return (
            f"{subject} is {'shown' if shown.size else 'not shown'} to be {claim} "
            f"({p_phrase(pairs['p_equivalence'][0])})"
        )
    if options.control is not None and not compared.within:
        others = np.setdiff1d(np.arange(len(pairs)), shown)
        clauses = [
            f"{listed(map(words.named, pairs['level'][rows]), 6)} "
            f"{'is' if rows.size == 1 else 'are'} {outcome}"
            for rows, outcome in (
                (shown, f"shown to be {claim}"),
                (others, "not" if shown.size else f"not shown to be {claim}"),
            )
            if rows.size
        ]
        text = f"in {response}, beside the control, {', and '.join(clauses)}"
        failing = [row for row in widest_first(compared).tolist() if row in others]
        return f"{text}: {words.gap_in_words(words.gap(failing[0]))}" if failing else text
    return (
        f"{shown.size or 'none'} of the {len(pairs):,} pairs of {compared.name} "
        f"{'is' if shown.size < 2 else 'are'} shown to be {claim}"
    )
