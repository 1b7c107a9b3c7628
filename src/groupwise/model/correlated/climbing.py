"""The peak of the restricted likelihood within the parameters' bounds, by Newton's method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from groupwise.arrays import Array
from groupwise.model.correlated.likelihood import Likelihood, Problem

_MOST_STEPS = 200
#: Bounds on the squared step that is left, in standard errors. Iteration stops at the first, or
#: in a large problem at the second. The third is accepted if rounding stops it sooner.
_SETTLED, _SETTLED_IF_LARGE, _NEAR_ENOUGH = 1e-12, 1e-7, 1e-5
#: From so many rows times squared columns, a step takes long enough to count. Such data leave
#: little room for a second peak, so they get one start.
_LARGE = 100_000_000
#: The average information has nearly always arrived by this step. Then the observed takes over.
_STEPS_BY_AVERAGE = 12
#: A further climb that comes this close below a known peak, in standard errors squared, ends.
_SAME_PEAK = 0.3
#: Directions with less than this share of the information are not in the data at all.
_FLAT = 1e-10


class Peak(NamedTuple):
    """Where a climb ended."""

    at: Likelihood
    converged: bool


def highest(problem: Problem, starts: Sequence[Array], held: Array) -> Peak:
    """Return the highest peak that is found from the starts. Parameters marked `held` stay."""
    rows, columns = problem.columns.shape
    is_large = rows * columns**2 > _LARGE
    settled = _SETTLED_IF_LARGE if is_large else _SETTLED
    best = _climbed(Likelihood(problem, starts[0]), held, settled, None)
    for start in () if is_large and best.converged else starts[1:]:
        other = _climbed(Likelihood(problem, start), held, settled, best)
        if other.converged and (other.at.deviance < best.at.deviance - 1e-6 or not best.converged):
            best = other
    return best


def idle_at(now: Likelihood) -> Array:
    """Mark the parameters that have no effect here, as a field's correlations without a trend."""
    own = now.problem.errors.structure.idle(now.theta)
    return np.asarray(np.r_[np.zeros(len(now.problem.terms), dtype=bool), own])


def _climbed(now: Likelihood, held: Array, settled: float, known: Peak | None) -> Peak:
    lower, upper, gain = now.problem.lower, now.problem.upper, np.inf
    for steps in range(_MOST_STEPS):
        if known is not None and _is_just_below(now, known):
            return known
        values, score = now.parameters, now.score
        is_stuck = ((values <= lower) & (score <= 0)) | ((values >= upper) & (score >= 0))
        free = ~(held | is_stuck | (idle_at(now) & (score == 0)))
        information = _information(now, free, steps)
        step = _bounded_step(information, score, free, lower - values, upper - values)
        gain = float(step @ score)
        if gain < settled:
            return Peak(now, True)
        better = _line_search(now, step, gain)
        if better is None:
            break
        now = better
    return Peak(now, gain < _NEAR_ENOUGH)


def _is_just_below(now: Likelihood, peak: Peak) -> bool:
    apart = now.parameters - peak.at.parameters
    is_near = max(apart @ each.average_information @ apart for each in (now, peak.at)) < _SAME_PEAK
    return bool(peak.converged and is_near and now.deviance >= peak.at.deviance)


def _information(now: Likelihood, free: Array, steps: int) -> Array:
    """Return the matrix to step by. A linear structure starts best on the expected one."""
    structure = now.problem.errors.structure
    if structure.is_linear and steps < 2:
        return now.expected_information
    if structure.needs_observed:
        return now.observed_information
    if steps < _STEPS_BY_AVERAGE and not structure.is_linear:
        return now.average_information
    observed = now.observed_information
    is_definite = free.any() and _decomposed(observed[np.ix_(free, free)])[0].min() > _FLAT
    return observed if is_definite or not structure.is_linear else now.expected_information


def _decomposed(information: Array) -> tuple[Array, Array]:
    """Return eigenvalues at a unit diagonal, and U, with U diag(1 / values) U' the inverse."""
    root = np.sqrt(np.maximum(np.abs(np.diagonal(information)), 1e-100))
    values, vectors = np.linalg.eigh(information / np.outer(root, root))
    return values, vectors / root[:, None]


def inverse_of(information: Array, free: Array) -> Array:
    """Return the inverse among the `free` parameters, leaving out directions that are flat.

    A negative curvature is taken as positive, so that a step still leads uphill.
    """
    inverse = np.zeros(information.shape)
    if free.any():
        values, vectors = _decomposed(information[np.ix_(free, free)])
        kept = np.abs(values) > _FLAT
        inverse[np.ix_(free, free)] = vectors[:, kept] / np.abs(values[kept]) @ vectors[:, kept].T
    return inverse


def flat_parameters(information: Array, free: Array) -> Array:
    """Mark the `free` parameters that the data cannot tell from the others."""
    own = np.diagonal(information)
    flat = free & (own < _FLAT * own.max())
    if not flat.any():
        values, vectors = _decomposed(information[np.ix_(free, free)])
        shares = vectors[:, values < 10 * _FLAT] ** 2 * own[free][:, None]
        flat[free] = shares.sum(axis=1) > 1e-8
    return np.asarray(flat)


def _bounded_step(
    information: Array, score: Array, free: Array, least: Array, most: Array
) -> Array:
    """Return Newton's step. A parameter that meets a bound stays there, and the rest go on."""
    step, free = np.zeros(score.size), free.copy()
    while free.any():
        move = inverse_of(information, free) @ (score - information @ step)
        room = np.where(move < 0, least, most) - step
        passing = np.flatnonzero(np.abs(move) > np.abs(room))
        if not passing.size:
            step = step + move
            break
        shares = room[passing] / move[passing]
        first = passing[shares.argmin()]
        step = step + shares.min() * move
        step[first], free[first] = (least if move[first] < 0 else most)[first], False
    return step


def _line_search(now: Likelihood, step: Array, gain: float) -> Likelihood | None:
    """Return the point after `step`, halved until the likelihood rises; None if it never does."""
    problem, rounding = now.problem, 1e-13 * len(now.problem.columns)
    for share in 0.5 ** np.arange(30):
        values = np.clip(now.parameters + share * step, problem.lower, problem.upper)
        for bound in (problem.lower, problem.upper):
            values = np.where(np.abs(values - bound) < 1e-14, bound, values)
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                candidate = Likelihood(problem, values)
        except LinAlgError:
            continue
        if candidate.deviance < now.deviance - 0.1 * share * gain + rounding:
            return candidate
    return None
