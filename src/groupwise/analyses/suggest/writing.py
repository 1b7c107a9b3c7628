"""Roles and a candidate design as a formula, and in words."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from groupwise.analyses.suggest.candidate import CandidateDesign
from groupwise.analyses.suggest.roles import BESIDE, RESPONSES, Role, Roles, playing
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import BadInputError, listed
from groupwise.reading.hints import BLOCKS, Hint
from groupwise.request.formula import Term, parse, written

#: Stands before a right side that is to be parsed, and is no column's name.
_ANY_RESPONSE = "`(response)`"


class Model(NamedTuple):
    """The terms of the treatments."""

    text: str
    words: str


def joined(names: Iterable[str], sign: str) -> str:
    return sign.join(map(written, names))


def left_side(roles: Roles) -> str:
    """Return the part of the formula before '~' for these roles."""
    responses = playing(roles, *RESPONSES)
    if not responses:
        raise BadInputError("No column is a response, with the numbers that were measured.")
    extra = {role: playing(roles, role) for role in BESIDE}
    given = tuple(role for role, names in extra.items() for _ in names)
    if not given:
        return " + ".join(_alone(name, roles[name]) for name in responses)
    form = _FORMS.get(given)
    if form is None or len(responses) > 1:
        raise BadInputError(
            "One response may have a number tried, or a limit's sign, or a standard deviation or "
            "error with its n. Change the other columns' roles, or edit the formula."
        )
    return f"{form}({joined([*responses, *(extra[role][0] for role in given)], ', ')})"


_FORMS: dict[tuple[Role, ...], str] = {
    (Role.SD, Role.N): "mean_sd",
    (Role.SE, Role.N): "mean_se",
    (Role.N,): "proportion",
    (Role.FAILURES,): "cbind",
    (Role.SIGN,): "censored",
    (Role.SIGN, Role.LIMIT): "censored",
}


def _alone(name: str, role: Role) -> str:
    form = {Role.COUNT: "count", Role.YES_OR_NO: "proportion"}.get(role)
    return f"{form}({written(name)})" if form else written(name)


def models(survey: Survey, factors: Term) -> Iterator[Model]:
    """Yield the treatments' models, fullest first. Empty cells or no replicates rule some out."""
    if not factors:
        yield Model("", "One group")
        return
    if len(factors) == 1:
        yield Model(written(factors[0]), f"{survey.count(*factors):,} levels of {factors[0]}")
        return
    shape = " x ".join(f"{survey.count(name):,}" for name in factors)
    factorial = f"{shape} factorial of {listed(factors)}"
    filled = survey.filled(*([name] for name in factors))
    if survey.has_control(factors):
        shape = " x ".join(f"{survey.count(name) - 1:,}" for name in factors)
        yield Model(
            joined(factors, " * "), f"{shape} factorial of {listed(factors)}, and a control"
        )
    elif filled >= 0.8 and len(factors) <= 5:
        yield Model(joined(factors, " * "), factorial)
    if len(factors) > 2:
        yield Model(
            f"({joined(factors, ' + ')})^2", f"{factorial}, with interactions of pairs only"
        )
    if filled < 1 and survey.replicated(*factors):
        words = f"{survey.count(*factors):,} combinations of {listed(factors)}"
        yield Model(joined(factors, ":"), words)
    yield Model(joined(factors, " + "), f"{shape} table of {listed(factors)}, with no interaction")


def right_side(
    survey: Survey, candidate: CandidateDesign, treatments: str, covariates: Term
) -> str:
    text = _nested_side(survey, candidate, treatments, covariates)
    if not candidate.across:
        return text
    has_bar = bool(parse(f"{_ANY_RESPONSE} ~ {text}").block_terms)
    return f"{text} {'+' if has_bar else '|'} {_blocks(survey, candidate.across, candidate)}"


def with_slopes(survey: Survey, candidate: CandidateDesign, unit: Term) -> str:
    """Return the right side for repeated measures as a straight line for each unit."""
    time = written(candidate.repeated[0])
    others = [written(name) for name in candidate.factors if name not in candidate.repeated]
    text = f"{' * '.join([*others, f'covariate({time})'])} + ({time} | {joined(unit, ':')})"
    return f"{text} | {_blocks(survey, candidate.blocks, candidate)}" if candidate.blocks else text


def _nested_side(
    survey: Survey, candidate: CandidateDesign, treatments: str, covariates: Term
) -> str:
    beside = [f"covariate({written(name)})" for name in covariates]
    beside += [f"(1 | {joined(term, ':')})" for term in candidate.lines]
    if candidate.field:
        beside.append(f"field({joined(candidate.field, ', ')})")
    model = " + ".join(filter(None, [treatments, *beside])) or "1"
    steps = _steps(survey, candidate)
    blocks = _blocks(survey, candidate.blocks, candidate)
    inner = " / ".join(filter(None, [_bracketed(blocks) if steps else blocks, *steps]))
    if candidate.series == "random":
        return f"{model} {_random_trials(survey, candidate, treatments, inner)}"
    if candidate.series == "fixed":
        trial = joined(candidate.trials, ":")
        errors = [f"Error({trial}:{_bracketed(inner)})"] if inner else []
        return " + ".join([f"{_bracketed(treatments)} * {trial}", *beside, *errors])
    if not steps:
        return f"{model} | {blocks}" if blocks else model
    if len(candidate.blocks) > 1:
        steps[0] = f"{joined(candidate.blocks, ':')}:{steps[0]}"
        return f"{model} + Error({' / '.join(steps)}) | {blocks}"
    return f"{model} + Error({' / '.join(filter(None, [blocks, *steps]))})"


def _random_trials(survey: Survey, candidate: CandidateDesign, treatments: str, inner: str) -> str:
    """Return the error terms of a series whose trials stand for others.

    A treatment's liking for a site recurs each year, so it is an error of its own, beside that of
    the single trial (Cochran and Cox 1957, chapter 14).
    """
    trials = candidate.trials
    trial = joined(trials, ":")
    recurring = [name for name in trials if 1 < survey.count(name) < survey.count(*trials)]
    # In a table of means, treatment by trial is the residual.
    is_means = not survey.replicated(*trials, *candidate.factors)
    if not recurring and is_means:
        return f"+ Error({trial} / {_bracketed(inner)})" if inner else f"| {trial}"
    within = " + ".join(filter(None, [inner, "" if is_means else treatments]))
    terms = [f"{written(name)} / {_bracketed(treatments, ' * ', '^')}" for name in recurring]
    terms.append(f"{trial} / {_bracketed(within, ' * ', '^')}" if within else trial)
    return f"+ Error({' + '.join(terms)})"


def _bracketed(text: str, *signs: str) -> str:
    """Return the text in brackets if it is a sum or a nesting, or has another of these signs."""
    return f"({text})" if any(sign in text for sign in (" + ", " / ", *signs)) else text


def _steps(survey: Survey, candidate: CandidateDesign) -> list[str]:
    steps = [joined(term, ":") for term in candidate.strata]
    if candidate.strips:
        sign = (
            " * "
            if candidate.subsamples or candidate.repeated or len(candidate.strips) > 2
            else " + "
        )
        steps.append(f"({joined(candidate.strips, sign)})")
    elif candidate.subsamples:
        rest = [name for name in candidate.factors if not survey.constant(name, candidate.unit)]
        steps.append(joined(rest, ":"))
    if candidate.numbering:
        whole = candidate.strips or candidate.subsamples
        rest = [name for name in candidate.factors if not survey.constant(name, candidate.unit)]
        steps.append(joined([*(() if whole else rest), *candidate.numbering], ":"))
    return steps


def _blocks(survey: Survey, blocks: Term, candidate: CandidateDesign) -> str:
    """Return blocks, outermost first, as formula text: they nest, unless they cross as rows do."""
    sites = [name for name in blocks if survey[name].hinted(Hint.PLACE, Hint.YEAR)]
    rest = [name for name in blocks if name not in sites]
    nested: list[str] = []
    for name in rest:
        if not nested or _nests(survey, (*candidate.trials, *sites, *nested), name, candidate):
            nested.append(name)
    chain = " / ".join(filter(None, [joined(sites, ":"), *map(written, nested)]))
    return " + ".join([chain, *(written(name) for name in rest if name not in nested)])


def _nests(survey: Survey, outer: Term, name: str, candidate: CandidateDesign) -> bool:
    if survey.constant(outer[-1], [name]):
        return True
    if not survey.replicated(*outer, name) or survey[name].hinted(Hint.TIME):
        return False
    named = survey[name].hinted(*BLOCKS) and survey[outer[-1]].hinted(*BLOCKS)
    return named or survey.share_held(outer, [name], candidate.factors) < 0.8


def in_words(survey: Survey, candidate: CandidateDesign, model: Model) -> str:
    parts = [model.words, _block_words(survey, candidate), *candidate.words]
    if candidate.across:
        parts.append(f"blocked by {listed(candidate.across)}")
    if not candidate.unit and len(candidate.factors) == 1:
        parts.insert(0, "One-way layout")
    return ", ".join(filter(None, parts))


def _block_words(survey: Survey, candidate: CandidateDesign) -> str:
    blocks, factors = candidate.blocks, candidate.factors
    if not blocks:
        return ""
    if not factors:
        return f"blocked by {listed(blocks)}"
    if len(blocks) == 2 and " + " in _blocks(survey, blocks, candidate):
        square = {survey.count(name) for name in blocks} == {survey.count(*factors)}
        if square and survey.count(*blocks, *factors) == survey.count(*blocks):
            return f"in a Latin square of {listed(blocks)}"
        return f"blocked by {listed(blocks)}"
    if survey.holds_checks([*candidate.trials, *blocks], factors):
        return f"in an augmented design of {survey.count(*blocks):,} blocks ({listed(blocks)})"
    complete = survey.share_held(candidate.trials, blocks, factors) >= 0.8
    return (
        f"in {survey.count(*blocks):,} {'complete' if complete else 'incomplete'} blocks"
        f"{'' if listed(blocks).lower() == 'block' else f' ({listed(blocks)})'}"
    )
