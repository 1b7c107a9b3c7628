"""The report's opening: a few plain sentences that say what was found and what to doubt."""

from collections.abc import Sequence

import numpy as np

from groupwise.analyses.compare import title_of
from groupwise.analyses.report.comparisons import Compared
from groupwise.analyses.report.design_words import design_in_words
from groupwise.analyses.report.verdict import Verdict
from groupwise.analyses.shared.advice import Checks
from groupwise.analyses.shared.fit import FAMILY_WORDS
from groupwise.data.sample import Sample
from groupwise.data.transforms import TRANSFORMS
from groupwise.errors import counted, listed
from groupwise.formula import Term, term_name
from groupwise.model.design import Design
from groupwise.model.linear import LinearModel
from groupwise.options import Options
from groupwise.output.numbers import figure, p_phrase
from groupwise.procedures import PROCEDURES

_NAMED_PAIRS = 3
#: Notes on the data that belong in the answer.
_DOUBTS = ("missing", "level-case", "summary-level", "numeric-factor", "filled-down")


def factors_in_words(design: Design) -> str:
    return listed(design.formula.treatments, 4, "or")


def sentences(
    sample: Sample,
    design: Design,
    options: Options,
    verdict: Verdict,
    compared: Sequence[Compared],
    checks: Checks | None,
) -> list[str]:
    """A paragraph each."""
    balance = "balanced" if LinearModel.of(design).balanced else "unbalanced"
    opening = f"The design is {design_in_words(design)}: {sample.layout.total:,} values of {sample.response.label}, {balance}."
    if sample.censoring is not None:
        count = np.count_nonzero(sample.censoring.beyond)
        opening += f" Ranks lead, as {count:,} of the values lie beyond a reporting limit ({sample.censoring.labels})."
    paragraphs = [
        opening,
        _effects(design, options, verdict),
        _disagreement(design, options, verdict, checks),
    ]
    paragraphs += [_differences(sample, each, options) for each in compared]
    paragraphs.append(_doubts(sample, options, checks, explained=bool(paragraphs[2])))
    return list(filter(None, paragraphs))


def _of_interest(design: Design) -> list[Term]:
    aside = design.formula.block_terms + design.formula.error_terms
    return [term for term in design.terms if term not in aside]


def _named(design: Design, term: Term) -> str:
    crossed = design.crossed_in(term)
    name = f"the interaction of {listed(crossed)}" if len(crossed) > 1 else crossed[0]
    return name + f" within {listed(n for n in term if n not in crossed)}" * (
        len(crossed) < len(term)
    )


def _effects(design: Design, options: Options, verdict: Verdict) -> str:
    p = {term: verdict.p[options.method][term] for term in _of_interest(design)}

    def those(chosen: list[Term], joiner: str) -> str:
        return listed(
            (f"{_named(design, term)} ({p_phrase(p[term])})" for term in chosen), 8, joiner
        )

    found = [term for term in p if p[term] < options.alpha]
    unproven = [term for term in p if p[term] >= options.alpha]
    untested = [_named(design, term) for term in p if np.isnan(p[term])]
    lead, words = f"By {FAMILY_WORDS[options.method]}, at alpha {options.alpha:g},", []
    if found:
        words.append(f"{lead} {those(found, 'and')} {'matters' if len(found) == 1 else 'matter'}.")
    if unproven:
        start = "The data do not" if found else f"{lead} the data do not"
        words.append(
            f"{start} show an effect of {those(unproven, 'or')}, which does not prove that there is none."
        )
    if untested:
        words.append(
            f"There is no valid test of {listed(untested, 8, 'or')} by {FAMILY_WORDS[options.method]}."
        )
    return " ".join(words)


def _disagreement(design: Design, options: Options, verdict: Verdict, checks: Checks | None) -> str:
    lead, words = verdict.p[options.method], []
    for family, p in verdict.p.items():
        split = [
            t
            for t in _of_interest(design)
            if (p[t] - options.alpha) * (lead[t] - options.alpha) < 0
        ]
        if split:
            about = listed(
                f"{_named(design, t)} ({p_phrase(p[t])} by {FAMILY_WORDS[family]})" for t in split
            )
            words.append(
                f"{FAMILY_WORDS[options.method].capitalize()} and {FAMILY_WORDS[family]} disagree about {about}."
            )
    if not words or checks is None:
        return ""
    if not checks.serious:
        words.append(
            "The checks find no fault to explain it. The tests differ in power, so treat that evidence as borderline."
        )
        return " ".join(words)
    words.append(
        f"The likely reason is that {listed(concern.finding for concern in checks.serious)}."
    )
    if any(concern.code in ("non-normal", "outliers") for concern in checks.serious):
        words.append(
            "Extreme values swell the error of means and ranges and barely move ranks, so the ranks deserve more trust."
        )
    return " ".join(filter(None, [*words, checks.cure]))


def _differences(sample: Sample, compared: Compared, options: Options) -> str:
    pairs, name = compared.flat("pairs"), term_name(compared.factor)
    tested = np.flatnonzero(~np.isnan(pairs["se"]))
    if not tested.size:
        return ""
    ranked = (PROCEDURES[options.test].method or options.method) == "rank"
    title = title_of(options)
    scope = f"Comparing {name}" + f" within each {listed(compared.within)}" * bool(compared.within)
    by_size = tested[np.argsort(-np.abs(pairs["difference"][tested]), kind="stable")]
    differing = by_size[pairs["differ"][by_size].astype(bool)]
    medians = _medians(sample, compared) if ranked else {}

    def pair(row: int) -> str:
        high, low, within = pairs["level"][row], pairs["versus"][row], pairs["within"][row]
        ends = np.array([pairs[end][row] for end in ("lower", "difference", "upper")])
        if ends[1] < 0:
            high, low, ends = low, high, -ends[::-1]
        where = f" at {within}" * bool(within)
        if ranked:
            return f"{high} ranks above {low}{where} (medians {medians[within, high]} and {medians[within, low]})"
        return _gap(sample, high, low, where, ends, options.alpha)

    if not differing.size:
        return (
            f"{scope}, no pair can be told apart ({title}), though differences may exist. "
            f"In the widest gap, {pair(by_size[0])}."
        )
    named = "; ".join(pair(row) for row in differing[:_NAMED_PAIRS])
    count = f"{differing.size:,} of {counted(tested.size, 'pair')} {'differs' if differing.size == 1 else 'differ'}"
    return f"{scope}, {count} ({title}){'. The widest gaps' * (differing.size > _NAMED_PAIRS)}: {named}."


def _gap(
    sample: Sample, high: str, low: str, where: str, ends: Sequence[float], alpha: float
) -> str:
    transform = sample.response.transform
    as_ratio = transform in ("log", "log10", "log2")
    if transform and as_ratio:
        ends = list(TRANSFORMS[transform].back(np.clip(ends, -300, 300)))
    lower, size, upper = (figure(value, like=ends[1]) for value in ends)
    limits = f" ({100 * (1 - alpha):g}% limits {lower} to {upper})" * bool(np.isfinite(ends).all())
    if as_ratio:
        return f"{high} is {size} times {low}{where}{limits}"
    return f"{high} exceeds {low}{where} by {size}{f' on the {transform} scale' * bool(transform)}{limits}"


def _medians(sample: Sample, compared: Compared) -> dict[tuple[str | None, str], str]:
    layout, limits = sample.layout, sample.censoring
    term = compared.within + compared.factor
    cells = layout.partition(term).members
    outer = layout.columns(compared.within, cells)
    texts = {}
    for at, (level, median) in enumerate(
        zip(layout.labels(compared.factor, cells), sample.medians(term), strict=True)
    ):
        within = ", ".join(f"{name} = {values[at]}" for name, values in outer.items()) or None
        beyond = (
            limits
            and np.isinf(median)
            and (limits.floor_label if median < 0 else limits.ceiling_label)
        )
        texts[within, level] = beyond or figure(median)
    return texts


def _doubts(sample: Sample, options: Options, checks: Checks | None, explained: bool) -> str:
    words = [note.message for note in sample.notes if note.code in _DOUBTS]
    if checks is not None and not explained:
        if checks.serious:
            findings = listed(concern.finding for concern in checks.serious)
            if options.method == "rank":
                words.append(f"Ranks suit these data: {findings}.")
            else:
                words += [f"Take care: {findings}.", checks.cure or str(checks.serious[0].remedy)]
        else:
            words += [
                n.message
                for n in checks.notes()
                if n.code in ("checks-passed", "too-few", "no-error")
            ][:1]
    return " ".join(words)
