"""The report's first words, for a reader who reads no more: what differs, and is it safe to say."""

from collections.abc import Mapping, Sequence

import numpy as np

from groupwise.analyses.report.comparisons import Compared, Comparisons
from groupwise.analyses.report.difference_words import widest_first
from groupwise.analyses.report.judgement import Judgement
from groupwise.analyses.report.level_words import LevelWords
from groupwise.analyses.report.term_words import TermWords
from groupwise.analyses.report.trends import Trend
from groupwise.checks.spread import gross_spread_in_words
from groupwise.errors import capitalised, counted, listed
from groupwise.findings import Note, Severity
from groupwise.findings.notes import doubts_in, touching
from groupwise.fits.base import Fit
from groupwise.reading.hints import suggests_block, suggests_time
from groupwise.request.formula import RESIDUAL, term_name

#: So many factors are described, to keep to a few sentences. Further ones are only named.
_IN_DETAIL = 2


def headline(answering: Comparisons) -> Compared | None:
    """Return the comparison that the report leads with, if there is any."""
    return min(answering.each, key=_interest, default=None)


def _interest(compared: Compared) -> tuple[bool, bool, float]:
    """A sort key: significant factors first, then those that are not times or blocks, then by p."""
    fit, name = compared.fit, compared.name
    containing = (term for term in fit.design.treatment_terms if set(compared.factor) <= set(term))
    p = min((p for term in containing if not np.isnan(p := fit.p[term_name(term)])), default=1)
    return p >= fit.options.alpha, suggests_time(name) or suggests_block(name), p


def conclusion(judgement: Judgement, trends: Mapping[str, Trend], dissent: Sequence[str]) -> str:
    """Return the opening sentences: what differs, and whether that can be trusted.

    `dissent` names the other bases, such as "ranks", that disagree with it.
    """
    statement = _what_differs(judgement.answering, trends)
    if judgement.superseded:
        statement = f"Judged {judgement.answering.fit.in_words}, {statement}"
    elif not statement.startswith(judgement.sample.response.column):  # a name keeps its letter case
        statement = capitalised(statement)
    spread = gross_spread_in_words(judgement.answering.fit)
    return " ".join(filter(None, [f"{statement}.", spread, _whether_to_trust(judgement, dissent)]))


def _what_differs(answering: Comparisons, trends: Mapping[str, Trend]) -> str:
    """Return the first sentence, without its capital and full stop."""
    fit = answering.fit
    words = TermWords(fit)
    if fit.options.control is not None and answering.each:
        return "; ".join(_against_control(compared) for compared in answering.each)
    if not words.treatments and fit.design.random_terms and "components" in fit.tables:
        return _components_clause(fit)
    statement = _effects_clause(answering, words, trends)
    untested = listed((words.named(n) for n in words.untested if len(words.sides(n)) == 1), 4, "or")
    if statement and untested:
        return f"{statement}; there is no valid test of {untested}"
    return statement or f"there is no valid overall test of {untested or 'anything'}"


def _effects_clause(answering: Comparisons, words: TermWords, trends: Mapping[str, Trend]) -> str:
    """Say which factors the response depends on, with details of the most telling."""
    response = _response(answering.fit)
    significant = [name for name in words.found if name in words.treatments]
    involved = words.factors(significant)
    if not involved:
        return _no_effect_clause(words, trends)
    compared = sorted(
        (comparison for comparison in answering.each if comparison.name in involved), key=_interest
    )
    if compared and (partners := words.partners(compared[0].factor)) and compared[0].within:
        first = compared[0]
        text = f"the effect of {first.name} on {response} depends on {listed(partners)}"
        text = _with_detail(text, [_interaction_detail(first)])
        others = [name for name in involved if name not in (first.name, *partners)]
        return f"{text}; it also depends on {listed(others, 5)}" if others else text
    mains = [name for name in significant if len(words.sides(name)) == 1]
    factors = words.factors(mains)
    if not factors:
        return f"{response} depends on {listed(map(words.named, significant))}"
    shown = [comparison for comparison in compared if comparison.name in factors][:_IN_DETAIL]
    details = [
        _main_effect_detail(comparison, trends.get(comparison.name), len(factors) > 1)
        for comparison in shown
    ]
    text = _with_detail(f"{response} differs by {listed(factors, 5)}", details)
    if interactions := [name for name in significant if name not in mains]:
        text += f"; but see {listed(map(words.named, interactions), 2)}"
    return text


def _no_effect_clause(words: TermWords, trends: Mapping[str, Trend]) -> str:
    """Say that no treatment effect was shown, and point to any sign of one."""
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
    """Return the response's name for a sentence: its column, or for counts its full label.

    A transformation keeps the order of the levels, but an exposure or a total need not.
    """
    response = fit.sample.response
    return response.label if response.is_counted else response.column


def _components_clause(fit: Fit) -> str:
    """Say what share of the variance each random term has, for a model with no treatment."""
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
        predictions = [row for row in tables["predictions"].rows() if row["term"] == best["term"]]
        leaders = [row["level"] for row in sorted(predictions, key=lambda row: -row["effect"])[:3]]
        if best["heritability"] and len(predictions) > len(leaders):
            text += (
                f"; of {best['term']}, {listed(leaders)} are predicted highest "
                f"(heritability {best['heritability']:.2f})"
            )
    return text


def _with_detail(opening: str, details: Sequence[str]) -> str:
    said = "; ".join(filter(None, details))
    return f"{opening}: {said}" if said else opening


def _top_and_bottom(compared: Compared) -> tuple[int, int] | None:
    """Return the rows of `groups` with the highest and lowest means, if two are known."""
    means = compared.heights
    if np.count_nonzero(~np.isnan(means)) < 2:
        return None
    return int(np.nanargmax(means)), int(np.nanargmin(means))


def _interaction_detail(compared: Compared) -> str:
    """Name the highest and lowest combinations; or, over time, the widest gap that differs."""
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


def _main_effect_detail(compared: Compared, trend: Trend | None, with_name: bool) -> str:
    """Say which level is highest and which lowest, and by how much; or give the trend."""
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
    """Say which levels differ from the control, and give the widest gap."""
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
    """Return the sentence on how far the checks support the conclusion, the gravest case first."""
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
        reasons = [each.concern.finding for each in checked.failures if each.note in doubts]
        if not reasons:
            return f"Do not rely on this before reading the {_doubts_below(len(doubts))}."
        return f"Do not rely on this yet, as {reasons[0]}: see the {_doubts_below(len(doubts))}."
    if dissent:
        return f"No check overturns this, but tests by {listed(dissent)} do not agree on all of it."
    if terms.untested and not terms.found:
        return "The notes say why some terms have no test."
    if not checked.examined_residuals:
        return "The residuals cannot be checked in these data."
    if checked.not_run:
        subjects = listed((each.subject for each in checked.not_run), joiner="or")
        return f"This could not be checked for {subjects}: see the notes."
    relevant = [*checked.notes, *judgement.sample.notes, *touching(judgement.notes, terms.p)]
    if any(note.severity is Severity.CAUTION for note in relevant):
        return "No check overturns this, but mind the cautions below."
    if any(each.is_too_small for each in checked.evidence or [checked.of_rows]):
        return "The checks find no reason to doubt this, but with so few units they can miss much."
    if any(np.isnan(each.variances.p) for each in checked.evidence):
        return "The checks that could be run find no reason to doubt this."
    return "The checks find no reason to doubt this."


def _doubts_below(count: int) -> str:
    return "doubt below" if count == 1 else f"{count} doubts below"


def _residual_doubts(judgement: Judgement) -> list[Note]:
    """Return the doubts of the residuals' shape, which do not touch an analysis by ranks."""
    concerns = [departure.concern for _, departure in judgement.checked.departures]
    return [each.note for each in judgement.checked.failures if each.concern in concerns]
