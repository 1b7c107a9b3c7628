"""The report's first words, for a reader who reads no more: what differs, and is it safe to say."""

from collections.abc import Mapping, Sequence

import numpy as np

from groupwise.errors import capitalised, counted, listed
from groupwise.findings import Note, Severity
from groupwise.findings.notes import doubts_in
from groupwise.fits.base import Fit
from groupwise.formula import term_name
from groupwise.hints import suggests_block, suggests_time
from groupwise.reporting.comparisons import Compared, Comparisons
from groupwise.reporting.difference_words import widest_first
from groupwise.reporting.judgement import Judgement
from groupwise.reporting.level_words import LevelWords
from groupwise.reporting.term_words import TermWords
from groupwise.reporting.trends import Trend

#: Further factors are only named.
_IN_DETAIL = 2


def headline(answering: Comparisons) -> Compared | None:
    """The comparison that says most."""
    return min(answering.each, key=_interest, default=None)


def _interest(compared: Compared) -> tuple[bool, bool, float]:
    """Effects first, the clearest leading; but that things change with time is seldom news."""
    fit, name = compared.fit, compared.name
    own = (term for term in fit.design.treatment_terms if set(compared.factor) <= set(term))
    p = min((p for term in own if not np.isnan(p := fit.p[term_name(term)])), default=1)
    return p >= fit.options.alpha, suggests_time(name) or suggests_block(name), p


def conclusion(judgement: Judgement, trends: Mapping[str, Trend], dissent: Sequence[str]) -> str:
    """`dissent` names the other families that do not agree with it."""
    found = _what_differs(judgement.answering, trends)
    if judgement.superseded:
        found = f"Judged {judgement.answering.fit.in_words}, {found}"
    elif not found.startswith(judgement.sample.response.column):  # a name keeps its letter case
        found = capitalised(found)
    return f"{found}. {_whether_to_trust(judgement, dissent)}"


def _what_differs(answering: Comparisons, trends: Mapping[str, Trend]) -> str:
    fit = answering.fit
    words, response = TermWords(fit), fit.sample.response.column
    if fit.options.control is not None and answering.each:
        return "; ".join(_against_control(each) for each in answering.each)
    if not words.p and "components" in fit.tables:
        return _of_components(fit)
    if not words.found and not words.unproven:
        untested = listed(map(words.named, words.untested), 4, "or")
        return f"these data give no valid test of {untested}"
    if not words.found:
        alike = listed(words.factors(words.unproven) or words.unproven, 4, "or")
        return (
            f"these data do not show that {response} differs by {alike}, which does not prove "
            "that it is the same"
        )
    involved = words.factors(words.found)
    compared = sorted((each for each in answering.each if each.name in involved), key=_interest)
    if compared and (partners := words.partners(compared[0].factor)) and compared[0].within:
        first = compared[0]
        text = f"the effect of {first.name} on {response} depends on {listed(partners)}"
        text = _with_detail(text, [_of_interaction(first)])
        others = [name for name in involved if name not in (first.name, *partners)]
        return f"{text}; it also depends on {listed(others, 5)}" if others else text
    mains = [name for name in words.found if len(words.sides(name)) == 1]
    factors = words.factors(mains)
    if not factors:
        return f"{response} depends on {listed(map(words.named, words.found))}"
    shown = [each for each in compared if each.name in factors][:_IN_DETAIL]
    details = [_of_main_effect(each, trends.get(each.name), len(factors) > 1) for each in shown]
    text = _with_detail(f"{response} differs by {listed(factors, 5)}", details)
    if interactions := [name for name in words.found if name not in mains]:
        text += f"; but see {listed(map(words.named, interactions), 2)}"
    return text


def _of_components(fit: Fit) -> str:
    """For a model with nothing but random terms."""
    rows = fit.tables["components"].rows()
    total, alpha = sum(row["variance"] for row in rows), fit.options.alpha
    shares = []
    for row in sorted(rows, key=lambda row: -row["variance"]):
        if row["p"] is not None:
            chance = "" if row["p"] < alpha else ", which may be chance"
            shares.append(f"{row['term']} ({row['variance'] / total:.0%}{chance})")
    return f"the variance of {fit.sample.response.label} comes in part from {listed(shares)}"


def _with_detail(opening: str, details: Sequence[str]) -> str:
    said = "; ".join(filter(None, details))
    return f"{opening}: {said}" if said else opening


def _top_and_bottom(compared: Compared) -> tuple[int, int] | None:
    """Their rows in `groups`."""
    means = compared.heights
    if np.count_nonzero(~np.isnan(means)) < 2:
        return None
    return int(np.nanargmax(means)), int(np.nanargmin(means))


def _of_interaction(compared: Compared) -> str:
    """The best and worst combination; or over time, when the levels lie furthest apart."""
    groups, pairs, words = compared.groups, compared.pairs, LevelWords(compared)
    ends = _top_and_bottom(compared)
    if ends is None or "mean" not in groups.columns or any(map(suggests_time, compared.within)):
        differing = [row for row in widest_first(compared).tolist() if pairs["differ"][row]]
        if not differing:
            return ""
        return f"in the widest gap, {words.gap_in_words(words.gap(differing[0]), limits=False)}"
    top, bottom = (
        f"{compared.name} {groups['level'][row]} at {groups['within'][row]}" for row in ends
    )
    high, low = map(words.value, ends)
    return f"{top} {words.verb} highest ({high}) and {bottom} lowest ({low})"


def _of_main_effect(compared: Compared, trend: Trend | None, with_name: bool) -> str:
    """Which level is highest and which lowest, and by how much."""
    groups, pairs, words = compared.groups, compared.pairs, LevelWords(compared)
    ends = _top_and_bottom(compared)
    if ends is None or compared.within:
        return ""
    best, worst = (groups["level"][row] for row in ends)
    high, low = map(words.value, ends)
    if trend and trend.runs_from_or_to(worst, best):
        first, last = f"{low} at {worst}", f"{high} at {best}"
        if trend.direction() == "falls":
            first, last = last, first
        return f"it {trend.direction()} with {compared.name}, from a {first} to a {last}"

    with_best = np.flatnonzero((pairs["level"] == best) | (pairs["versus"] == best)).tolist()
    gaps = [words.gap(row) for row in with_best if pairs["differ"][row] is not None]
    close = [words.named(gap.low) for gap in gaps if not gap.differs]
    if close and any(pairs["differ"]):
        rivals = listed(close) if len(close) < 3 else counted(len(close), "other")
        high += f", not clearly above {rivals}"
    top, bottom = (f"{compared.name} {x}" if with_name else words.named(x) for x in (best, worst))
    highest, lowest = ("higher", "lower") if len(groups) == 2 else ("highest", "lowest")
    if compared.averaged_over:
        highest += " on average"
    parts = [f"{top} {words.verb} {highest} ({high}) and {bottom} {lowest} ({low})"]
    parts += [words.amount(gap) for gap in gaps if worst in (gap.low, gap.high)]
    if not any(pairs["differ"]):
        parts.append("though no one pair can be told apart")
    return ", ".join(filter(None, parts))


def _against_control(compared: Compared) -> str:
    pairs, words = compared.pairs, LevelWords(compared)
    control, response = pairs["versus"][0], compared.fit.sample.response.column
    tested = widest_first(compared)
    differing = tested[pairs["differ"][tested].astype(bool)]
    if not differing.size:
        return (
            f"these data do not show that any {compared.name} differs in {response} from the "
            f"control, {words.named(control)}, which does not prove that none does"
        )
    levels = list(dict.fromkeys(words.named(pairs["level"][row]) for row in differing))
    widest = words.gap_in_words(words.gap(differing[0]), limits=False)
    opening = (
        f"{response} differs from the control, {words.named(control)}, for {listed(levels, 4)}"
    )
    return f"{opening}: at most, {widest}" if differing.size > 1 else f"{opening}: {widest}"


def _whether_to_trust(judgement: Judgement, dissent: Sequence[str]) -> str:
    checked, doubts = judgement.checked, doubts_in(judgement.notes)
    if judgement.superseded and checked.superseding:
        doubts = [note for note in doubts if note not in _residual_doubts(judgement)]
        words = (
            f"The test {judgement.lead.in_words} says otherwise, but is not to be trusted here, as "
            f"{checked.superseding.concern.finding}"
        )
        return f"{words}; and another doubt stands below." if doubts else f"{words}."
    if doubts:
        reasons = [each.concern.finding for each in checked.weighed if each.note in doubts]
        if not reasons:
            return f"Do not rely on this before reading the {counted(len(doubts), 'doubt')} below."
        return f"Do not rely on this yet, as {reasons[0]}: see the {_doubts_below(len(doubts))}."
    if dissent:
        return f"No check overturns this, but tests by {listed(dissent)} do not agree on all of it."
    if not checked.evidence:
        return "The residuals cannot be checked in these data."
    if any(note.severity is Severity.CAUTION for note in checked.notes + judgement.sample.notes):
        return "No check overturns this, but mind the cautions below."
    if any(np.isnan(each.variances.p) for each in checked.evidence):
        return "The checks that could be run find no reason to doubt this."
    return "The checks find no reason to doubt this."


def _doubts_below(count: int) -> str:
    return "doubt below" if count == 1 else f"{count} doubts below"


def _residual_doubts(judgement: Judgement) -> list[Note]:
    """Those of the residuals' shape, which the sounder analysis does not share."""
    concerns = [departure.concern for _, departure in judgement.checked.departures]
    return [each.note for each in judgement.checked.weighed if each.concern in concerns]
