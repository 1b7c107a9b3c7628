"""Outliers, unequal scatter and blocks that disagree: each noted only if a conclusion changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from groupwise.analyses.curve.blocks import between_blocks
from groupwise.analyses.curve.setting import indicators, orthonormal, random_terms
from groupwise.analyses.curve.study import Reading, Study
from groupwise.arrays import Array
from groupwise.distributions._classical import chi2_sf, t_isf, t_sf
from groupwise.errors import GroupwiseError, counted, first_sentence, listed
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt
from groupwise.findings.numbers import figure, p_phrase
from groupwise.model.curves.binomial import Binomial
from groupwise.model.curves.criteria import Curves
from groupwise.request.formula import parse, term_name, written

#: The p-value below which an outlier, or unequal scatter, is taken to be real.
_REAL = 0.01
#: Limits that should be this many times wider are misleading.
_TOO_NARROW = 1.4
_LEAST_DF = 4


class Outcome(NamedTuple):
    """What a check found, as a sentence for the evidence; and its note, if that matters."""

    words: str
    note: Note | None = None


@dataclass(frozen=True)
class Residuals:
    """The rows about the curves, less the effects of blocks and other units."""

    #: Which rows of the sample these are, and each one's point.
    rows: Array
    point: Array
    raw: Array
    #: Each is divided by the root of 1 - its leverage, so that all have one variance.
    values: Array
    variance: float
    df: float

    @classmethod
    def of(cls, study: Study) -> "Residuals":
        assay, fit, data = study.assay, study.fit, study.sample.rows
        used = assay.point >= 0
        rows = np.flatnonzero(used[data.cell.index])
        cell, n = (np.cumsum(used) - 1)[data.cell.index[rows]], study.sample.layout.n[used]
        point = assay.point[used][cell]
        units = indicators(assay, [*study.sample.formula.block_terms, *random_terms(assay)])
        units = orthonormal(units, n)
        leverage = (units**2).sum(axis=1)[cell]
        if isinstance(fit.criterion, Binomial):
            p = fit.criterion.chances(fit.fitted)
            values = np.sign(data.values[rows] - p) * np.sqrt(abs(fit.criterion.deviances(p)))
            weights = fit.criterion.sizes / (p * (1 - p))
        else:
            values = data.values[rows] - study.setting.origin - fit.fitted[point]
            values -= (units @ (units.T @ np.bincount(cell, values)))[cell]
            weights = np.ones(rows.size)
        # What the curves and the units both explain is counted once, as if they were orthogonal.
        leverage += _leverages(study, point, weights) * (1 - leverage)
        left = np.maximum(1 - leverage, 0.05)
        df = float((1 - leverage).sum())
        variance = float(values @ values) / max(df, 1)
        return cls(rows, point, values, values / np.sqrt(left), variance, df)


def _leverages(study: Study, point: Array, weights: Array) -> Array:
    """Return each row's leverage in its own curve."""
    fit, totals = study.fit, np.bincount(point, weights)
    slopes = fit.gradient(fit.curves.x) * (study.inference.number >= 0)[..., None]
    slopes *= np.sqrt(fit.curves.spread(totals))[:, None]
    slopes /= np.linalg.norm(slopes, axis=2, keepdims=True) + 1e-300
    _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
    of_points = fit.curves.gathered((axes**2 * (sizes > 1e-8)[..., None]).sum(axis=1))
    return np.asarray(weights * (of_points / totals)[point])


def checked(study: Study) -> tuple[Residuals | None, list[Outcome]]:
    """Return the residuals, if there are enough to examine, and what the checks found in them."""
    if not study.sample.has_rows or study.sample.response.is_yes_or_no:
        return None, [Outcome("Such data cannot be checked for outliers or unequal scatter.")]
    residuals = Residuals.of(study)
    if residuals.df < _LEAST_DF or residuals.variance <= 1e-16 * np.ptp(study.fit.fitted) ** 2:
        why = "Too little is left about the curves to check for outliers or unequal scatter."
        return None, [Outcome(why)]
    is_far = _are_far(study, residuals)
    outcomes = [_outliers(study, residuals, is_far)]
    if study.setting.held is None:
        outcomes.append(_scatter(study, residuals, ~is_far))
        outcomes += _blocks(study, residuals)
    return residuals, outcomes


def _are_far(study: Study, residuals: Residuals) -> Array:
    """Mark the outliers, by Bonferroni's test of each studentized residual."""
    df, ratios = residuals.df, residuals.values**2 / residuals.variance
    t = np.sqrt(ratios * (df - 1) / np.maximum(df - ratios, 1e-9))
    is_far = 2 * t.size * t_sf(t, df - 1) < _REAL
    if study.setting.held is not None:  # nor may binomial chance explain it
        is_far &= t.size * chi2_sf(residuals.values**2, 1) < _REAL
    return np.asarray(is_far)


def _outliers(study: Study, residuals: Residuals, is_far: Array) -> Outcome:
    """Refit without each curve's worst outlier, and see what changes."""
    far = np.flatnonzero(is_far)
    if not far.size:
        return Outcome("No value lies far from its curve.")
    far = far[np.argsort(-abs(residuals.values[far]))]
    _, worst = np.unique(study.assay.curves.owner[residuals.point[far]], return_index=True)
    rows, sample = np.sort(residuals.rows[far[worst]]), study.sample
    lines = sample.source.line_numbers(sample.rows.source_rows(rows)).tolist()
    word = sample.source.line_word + "s" * (len(lines) > 1)
    found = (
        f"{counted(len(lines), 'value')} ({word} {listed(lines)}) "
        f"{'lies' if len(lines) == 1 else 'lie'} far from the curve."
    )
    them = "it" if len(lines) == 1 else "them"
    try:
        other = Study(sample.without(rows.tolist()), study.assay.dose, study.request)
        changes = list(_changes_without(study, other))
    except GroupwiseError as error:
        changes = [f"no curve can be fitted ({first_sentence(str(error))[:-1]})"]
    if not changes:
        return Outcome(f"{found} Without {them} the conclusions are the same.")
    message = f"{found} Without {them}, {listed(changes, 3)}. Check {them} against the records."
    return Outcome("", doubt("curve-outlier", message))


def _changes_without(study: Study, other: Study) -> Iterator[str]:
    """Yield each conclusion that another fit of the same curves overturns."""
    assay = study.assay
    p, other_p = study.inference.p_of_each, other.inference.p_of_each
    for at in np.flatnonzero(_crosses(p, other_p, study.alpha)):
        now = "a" if other_p[at] < study.alpha else "no"
        yield f"{now} change with {assay.dose} is shown{assay.named(np.arange(p.size) == at)}"
    for old, new in zip(study.readings, other.readings, strict=True):
        was, now_is = old.estimate.value, new.estimate.value
        moved = np.isnan(was) != np.isnan(now_is)
        for value, limits in ((was, new.limits), (now_is, old.limits)):
            moved |= (value < limits[:, 0]) | (value > limits[:, 1])
        is_beyond = (old.is_outside & new.is_outside) | other.is_meaningless
        for at in np.flatnonzero(moved & ~is_beyond):
            subject = f"the {old.quantity.name}{assay.named(np.arange(p.size) == at)}"
            before = "" if np.isnan(was[at]) else f" and not {figure(was[at])}"
            after = (
                "has no estimate" if np.isnan(now_is[at]) else f"is {figure(now_is[at])}{before}"
            )
            yield f"{subject} {after}"
    yield from _changed_pairs(study, other.readings)


def _crosses(p: Array, other: Array, alpha: float) -> Array:
    """Mark the p-values that cross alpha, by more than a hair."""
    low, high = np.minimum(p, other), np.maximum(p, other)
    return np.asarray((low < alpha) & (high >= alpha) & (high > 2 * low))


def _changed_pairs(study: Study, readings: Sequence[Reading]) -> Iterator[str]:
    levels = study.assay.names
    for old, new in zip(study.readings, readings, strict=True):
        pairs = new.pairs
        for at in np.flatnonzero(_crosses(old.pairs.p, pairs.p, study.alpha)):
            verdict = "differ" if pairs.p[at] < study.alpha else "are not shown to differ"
            yield (
                f"{levels[pairs.first[at]]} and {levels[pairs.second[at]]} {verdict} in their "
                f"{old.quantity.name} ({p_phrase(pairs.p[at])})"
            )


def _own_curves(curves: Curves) -> Array:
    """Number each point's curve. A shared control is one of its own."""
    number = np.arange(len(curves))[:, None].repeat(curves.point.shape[1], axis=1)
    is_shared = np.bincount(curves.first)[curves.first] > 1
    number[is_shared, 0] = len(curves) + curves.first[is_shared]
    return np.unique(curves.gathered(number), return_inverse=True)[1]


def _scatter(study: Study, residuals: Residuals, kept: Array) -> Outcome:
    """Give each point the variance that its curve or its height suggests, and see what changes."""
    fit, assay = study.fit, study.assay
    n = np.bincount(residuals.point, kept)
    squares = np.bincount(residuals.point, residuals.values**2 * kept)
    squares += 1e-6 * n * residuals.variance  # replicates that tie do not prove a variance of 0
    height = (fit.fitted - fit.fitted.min()) / (np.ptp(fit.fitted) or 1)
    shapes = np.exp(np.linspace(-8, 8, 65)[:, None] * height)
    trends = shapes * (squares / shapes).sum(axis=1, keepdims=True) / n.sum()
    by_height = trends[np.argmin(np.log(trends) @ n)]
    owner = _own_curves(assay.curves)
    by_level = (np.bincount(owner, squares) / np.bincount(owner, n))[owner]

    def p_of(variances: Array, df: int) -> float:
        ratio = n @ np.log(squares.sum() / n.sum() / variances) * residuals.df / n.sum()
        return float(chi2_sf(max(ratio, 0), df)) if df else 1

    p_height, p_level = p_of(by_height, 1), p_of(by_level, int(owner.max()))
    if min(p_height, p_level) >= _REAL:
        return Outcome("The scatter about the curves is not shown to be unequal.")
    variances = by_height if p_height <= p_level else by_level
    grows = by_height[height.argmax()] > by_height[height.argmin()]
    found = f"The scatter {'grows' if grows else 'shrinks'} as {study.sample.response.label} rises"
    if p_level < p_height:
        found = f"The scatter differs between the levels of {term_name(assay.factors)}"
    found += f" ({p_phrase(min(p_height, p_level))})."
    inference = study.inference.with_variances(
        (variances - squares.sum() / n.sum()) / np.bincount(residuals.point)
    )
    readings = [Reading(each.quantity, inference) for each in study.readings]
    changes = list(_changed_pairs(study, readings))
    # A curve that lies where the scatter is greatest can seem to change when it does not.
    own = assay.curves.spread(variances * n).sum(axis=1) / assay.curves.spread(n).sum(axis=1)
    p = study.inference.p_against_constants(np.maximum(own / (squares.sum() / n.sum()), 1))
    if (lost := _crosses(study.inference.p_of_each, p, study.alpha)).any():
        changes.append(f"no change with {assay.dose} is shown{assay.named(lost, 4)}")
    for old, new in zip(study.readings, readings, strict=True):
        ratio = np.where(
            old.is_outside | study.is_meaningless, 1, new.estimate.se / old.estimate.se
        )
        if (narrow := ratio > _TOO_NARROW).any():
            changes.append(
                f"the limits of the {old.quantity.name}{assay.named(narrow, 4)} are up to "
                f"{ratio[narrow].max():.1f} times as wide"
            )
    if not changes:
        return Outcome(f"{found} Allowing for that changes no conclusion.")
    advice, remedies = "Name that factor in 'by', to give each curve its own error.", []
    if assay.curves.share_a_control:  # which 'by' would part from its curves
        advice = "To give a curve its own error, keep only it and the control with 'where'."
    if p_height <= p_level:
        remedies = _transformations(study) if grows else []
        advice = (
            "On a transformed scale the scatter may be even, but the doses refer to that scale."
        )
    message = f"{found} If that is allowed for, {listed(changes, 3)}. {advice}"
    return Outcome("", doubt("curve-scatter", message, (), *remedies))


def _blocks(study: Study, residuals: Residuals) -> Iterator[Outcome]:
    """Yield a note if the chief dose varies between blocks so much that its limits mislead."""
    terms, chief = [*study.sample.formula.block_terms, *random_terms(study.assay)], study.chief
    value, is_read = chief.estimate.value, ~chief.is_outside & ~study.is_meaningless
    for term in terms:
        p, se, df = between_blocks(study, term, residuals.rows, residuals.point, residuals.raw)
        p = p * len(terms) * is_read.sum()
        varies = is_read & (p < study.alpha) & (se > _TOO_NARROW * chief.estimate.se)
        if not varies.any():
            continue
        margin = np.outer([-1, 1], t_isf(study.alpha / 2, df) * se)
        low, high = np.maximum(value + margin, 0)
        if chief.quantity.is_relative:
            low, high = value * np.exp(margin / value)
        wider = (
            f"{figure(low[at])} to {figure(high[at])} {study.assay.unit}".rstrip()
            + study.assay.named(np.arange(value.size) == at)
            for at in np.flatnonzero(varies)
        )
        name = term_name(term)
        message = (
            f"The {chief.quantity.name} varies from one {name} to another by more than the scatter "
            f"explains ({p_phrase(p[varies].min())}), so its limits, and any comparison, hold only "
            f"for the levels of {name} that were used. With those as the replicates, the limits "
            f"are about {listed(wider, 4)}."
        )
        yield Outcome("", (doubt if p[varies].min() < _REAL else caution)("curve-blocks", message))
        return


def _transformations(study: Study) -> list[Change]:
    response, formula = study.sample.response, study.sample.formula
    if response.transform or study.request.fixed or study.request.price is not None:
        return []
    others = (parse(f"{name}({written(response.column)}) ~ 1") for name in ("sqrt", "log"))
    return [Change(formula.with_response(response, each.responses[0])) for each in others]
