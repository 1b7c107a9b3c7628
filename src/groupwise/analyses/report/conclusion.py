"""The report's first words, for a reader who reads no more: what differs, and is it safe to say."""

from collections.abc import Mapping, Sequence

import numpy as np

from groupwise.analyses.report.comparisons import Compared, Comparisons
from groupwise.analyses.report.difference_words import widest_first
from groupwise.analyses.report.judgement import Judgement
from groupwise.analyses.report.level_words import LevelWords
from groupwise.analyses.report.term_words import TermWords
from groupwise.analyses.report.trends import Trend
from groupwise.errors import capitalised, counted, listed
from groupwise.findings import Note, Severity
from groupwise.findings.notes import doubts_in, touching
from groupwise.fits.base import Fit
from groupwise.reading.hints import suggests_block, suggests_time
from groupwise.request.formula import RESIDUAL, term_name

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
    words = TermWords(fit)
    if fit.options.control is not None and answering.each:
        return "; ".join(_against_control(each) for each in answering.each)
    if not words.treatments and fit.design.random_terms and "components" in fit.tables:
        return _of_components(fit)
    found = _of_tests(answering, words, trends)
    untested = listed((words.named(n) for n in words.untested if len(words.sides(n)) == 1), 4, "or")
    if found and untested:
        return f"{found}; there is no valid test of {untested}"
    return found or f"there is no valid overall test of {untested or 'anything'}"


def _of_tests(answering: Comparisons, words: TermWords, trends: Mapping[str, Trend]) -> str:
    response = _response(answering.fit)
    found = [name for name in words.found if name in words.treatments]
    involved = words.factors(found)
    if not involved:
        return _of_no_effect(words, trends)
    compared = sorted((each for each in answering.each if each.name in involved), key=_interest)
    if compared and (partners := words.partners(compared[0].factor)) and compared[0].within:
        first = compared[0]
        text = f"the effect of {first.name} on {response} depends on {listed(partners)}"
        text = _with_detail(text, [_of_interaction(first)])
        others = [name for name in involved if name not in (first.name, *partners)]
        return f"{text}; it also depends on {listed(others, 5)}" if others else text
    mains = [name for name in found if len(words.sides(name)) == 1]
    factors = words.factors(mains)
    if not factors:
        return f"{response} depends on {listed(map(words.named, found))}"
    shown = [each for each in compared if each.name in factors][:_IN_DETAIL]
    details = [_of_main_effect(each, trends.get(each.name), len(factors) > 1) for each in shown]
    text = _with_detail(f"{response} differs by {listed(factors, 5)}", details)
    if interactions := [name for name in found if name not in mains]:
        text += f"; but see {listed(map(words.named, interactions), 2)}"
    return text


def _of_no_effect(words: TermWords, trends: Mapping[str, Trend]) -> str:
    response = _response(words.fit)
    alike = [n for n in words.unproven if n in words.treatments and len(words.sides(n)) == 1]
    if not alike and not words.found:
        return ""
    if not alike:
        return f"{response} varies with {listed(map(words.named, words.found))}"
    text = (
        f"these data do not show that {response} differs by {listed(alike, 4, 'or')}, which does "
        "not prove that it is the same"
    )
    # An interaction with a random factor, or a trend, can show what the overall test does not.
    signs = [words.named(n) for n in words.found if set(words.sides(n)) & set(alike)]
    signs += [f"the trend in {n}" for n in alike if n in trends and trends[n].direction()]
    return f"{text}; but see {listed(signs, 2)}" if signs else text


def _response(fit: Fit) -> str:
    """A transformation keeps the order of the levels, but an exposure or a total need not."""
    response = fit.sample.response
    return response.label if response.is_counted else response.column


def _of_components(fit: Fit) -> str:
    """For a model whose random terms are what is of interest."""
    if fit.sample.response.is_counted:  # a dispersion is no share of a variance
        return "there is no fixed term to test, and the variances are given below"
    tables, alpha = fit.tables, fit.options.alpha
    rows = tables["components"].rows()
    total, shares = sum(max(row["variance"] or 0, 0) for row in rows), []
    for row in sorted(rows, key=lambda row: -(row["variance"] or 0)):
        p = row.get("p") or fit.p.get(row["term"], np.nan)
        if row["term"] != RESIDUAL and total:
            chance = "" if p < alpha else ", which may be chance"
            shares.append(f"{row['term']} ({max(row['variance'] or 0, 0) / total:.0%}{chance})")
    variance = f"the variance of {fit.sample.response.label}"
    sources = [row for row in rows if row["term"] != RESIDUAL]
    if not any((row["variance"] or 0) > 0 for row in sources):
        names = listed((row["term"] for row in sources), 4, "or")
        return f"these data do not show that any of {variance} comes from {names}"
    text = f"{variance} comes in part from {listed(shares)}"
    if len(tables.get("heritability", ())):
        best = max(
            tables["heritability"].rows(), key=lambda row: fit.design.layout.count([row["term"]])
        )
        own = [row for row in tables["predictions"].rows() if row["term"] == best["term"]]
        leaders = [row["level"] for row in sorted(own, key=lambda row: -row["effect"])[:3]]
        if best["heritability"] and len(own) > len(leaders):
            text += (
                f"; of {best['term']}, {listed(leaders)} are predicted highest "
                f"(heritability {best['heritability']:.2f})"
            )
    return text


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
    if trend and trend.runs_between(worst, best) and not np.isnan(compared.heights).any():
        first, last = f"{low} at {worst}", f"{high} at {best}"
        if trend.course() == "falls":
            first, last = last, first
        return f"it {trend.course()} with {compared.name}, from a {first} to a {last}"

    with_best = np.flatnonzero((pairs["level"] == best) | (pairs["versus"] == best)).tolist()
    gaps = [words.gap(row) for row in with_best if pairs["differ"][row] is not None]
    close = [words.named(gap.other_than(best)) for gap in gaps if not gap.differs]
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
    if np.isnan(compared.heights).any():
        parts.append("of those whose means can be estimated")
    return ", ".join(filter(None, parts))


def _against_control(compared: Compared) -> str:
    pairs, words = compared.pairs, LevelWords(compared)
    control, response = pairs["versus"][0], _response(compared.fit)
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
    text = f"{opening}: at most, {widest}" if differing.size > 1 else f"{opening}: {widest}"
    if partners := TermWords(compared.fit).partners(compared.factor):
        text += f", but the effect depends on {listed(partners)}"
    return text


def _whether_to_trust(judgement: Judgement, dissent: Sequence[str]) -> str:
    checked, doubts = judgement.checked, doubts_in(judgement.notes)
    terms = TermWords(judgement.answering.fit)
    if judgement.superseded and checked.superseding:
        doubts = [note for note in doubts if note not in _residual_doubts(judgement)]
        about = ""
        if len(terms.p) > 1:
            about = f" of {listed(map(terms.named, checked.superseding.note.terms))}"
        words = (
            f"The test {judgement.lead.in_words} says otherwise{about}, but is not to be trusted "
            f"here, as {checked.superseding.concern.finding}"
        )
        return f"{words}; and another doubt stands below." if doubts else f"{words}."
    if doubts:
        reasons = [each.concern.finding for each in checked.weighed if each.note in doubts]
        if not reasons:
            return f"Do not rely on this before reading the {_doubts_below(len(doubts))}."
        return f"Do not rely on this yet, as {reasons[0]}: see the {_doubts_below(len(doubts))}."
    if dissent:
        return f"No check overturns this, but tests by {listed(dissent)} do not agree on all of it."
    if terms.untested and not terms.found:
        return "The notes say why some terms have no test."
    if not checked.examined_residuals:
        return "The residuals cannot be checked in these data."
    near = [*checked.notes, *judgement.sample.notes, *touching(judgement.notes, terms.p)]
    if any(note.severity is Severity.CAUTION for note in near):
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
