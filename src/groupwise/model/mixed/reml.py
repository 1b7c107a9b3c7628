"""The variances that maximise the restricted likelihood, none of them negative.

Newton's method steps by I^-1 s, for s the score and I an information matrix, as `Solution` gives
them. Harville (1977), J. Amer. Statist. Assoc. 72, 320-338.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.linalg import LinAlgError

from groupwise.arrays import Array
from groupwise.model.mixed.equations import Equations, Solution

#: Newton's method needs far fewer steps than this, so more would not help.
_MOST_STEPS = 200
#: Each variance adds fresh starts, so a model with more variances than this gets none.
_MOST_VARIANCES_TO_RESTART = 20
#: A fresh start multiplies one variance by one of these, to get well away from the first peak.
_UP, _DOWN = 100.0, 0.003
#: Bounds on s' I^-1 s, the squared step that is left in standard errors. Iteration stops at the
#: first. The second, a thousandth of a standard error, is accepted if rounding stops it sooner.
_SETTLED, _NEAR_ENOUGH = 1e-15, 1e-6
#: Up to this many equations times variances, the exact information costs little.
_SMALL = 400
#: The least residual variance. The caller scales the response to a variance near 1.
LEAST = 1e-11


@dataclass(frozen=True)
class Maximum:
    """Where an iteration toward a peak of the restricted likelihood ended."""

    solution: Solution
    converged: bool
    #: Which variances are at zero or, for a residual, at the floor that stands for it.
    at_bound: Array
    steps: int


def highest(start: Solution, held: Array) -> Maximum:
    """Return the highest peak of the likelihood that is found from `start` and further starts.

    With few df the likelihood can have several peaks. The variances marked `held` do not move.
    """
    eq, best = start.equations, maximise(start, held)
    for i, factor in _further_starts(eq, best, held):
        variances = start.variances.copy()
        variances[i] *= factor
        other = maximise(Solution(eq, variances), held, known=best)
        if other.converged and other.solution.deviance < best.solution.deviance - 1e-6:
            best = other
    return best


def maximise(start: Solution, held: Array, known: Maximum | None = None) -> Maximum:
    """Return the peak that Newton's method reaches from `start`, with no variance negative.

    The variances marked `held` stay as they are.

    A climb that comes close below a `known` peak ends there.
    """
    is_small = start.equations.m.shape[1] * start.equations.size <= _SMALL
    now, previous, slow = start, np.inf, is_small
    for steps in range(_MOST_STEPS):
        if known is not None and _is_just_below(now, known):
            return known
        floor, score = _lower_bounds(now), (now.squares - now.traces) / 2
        at_bound = now.variances <= 2 * floor
        free = ~held & ~(at_bound & (score <= 0))
        lowest = floor.copy()
        residual = slice(now.equations.terms, None)
        lowest[residual] = np.maximum(floor, now.variances / 100)[residual]
        room = np.maximum(now.variances - lowest, 0)
        opening = is_small and steps < 2
        information = now.expected_information if opening else _information(now, free, slow)
        step = _bounded_step(information, score, free, room)
        gain = float(step @ score)
        if gain < _SETTLED or previous / 2 < gain < _NEAR_ENOUGH**2:
            return Maximum(now, True, at_bound & ~held, steps)
        better = _line_search(now, step, gain)
        if better is None:
            break
        slow = slow or previous / 10 < gain < 1
        now, previous = better, gain
    return Maximum(now, gain < _NEAR_ENOUGH, at_bound & ~held, steps)


def inseparable(at: Solution, held: Array) -> Array:
    """Return which variances the design cannot estimate: the null space of the information.

    The variances of `at` must be alike in size, so that a tiny eigenvalue can only be a rounded 0.
    """
    shares = np.outer(at.variances, at.variances) * at.expected_information
    own = np.diagonal(shares)
    unknown = (own < 1e-10) & ~held
    if not unknown.any():
        free = np.flatnonzero(~held)
        values, vectors = np.linalg.eigh(_unit_diagonal(shares[free][:, free])[0])
        unknown[free] = (vectors[:, values < 1e-9] ** 2).sum(axis=1) > 1e-12
    return unknown


def inverse_of(information: Array, free: Array) -> Array:
    """Return the covariance of the estimated variances, with zeros for those not `free`."""
    unit, root = _unit_diagonal(information[free][:, free])
    covariance = np.zeros(information.shape)
    covariance[np.ix_(free, free)] = np.linalg.inv(unit) / np.outer(root, root)
    return covariance


def is_definite(information: Array, free: Array) -> bool:
    """Return whether the information on the `free` variances is safely positive definite.

    A Cholesky pivot below 1e-4 would cost its inverse half of its digits.
    """
    chosen = information[free][:, free]
    if not (np.diagonal(chosen) > 0).all():
        return False
    factor, failed = scipy.linalg.lapack.dpotrf(_unit_diagonal(chosen)[0])
    return not failed and bool((np.diagonal(factor) > 1e-4).all())


def solved(equations: Equations, variances: Array) -> Solution | None:
    """Return the solution at these variances; None if rounding leaves the equations singular."""
    try:
        return Solution(equations, variances)
    except LinAlgError:
        return None


def _further_starts(eq: Equations, found: Maximum, held: Array) -> list[tuple[int, float]]:
    """Return, for each fresh start, the position of a variance to move and the factor.

    Several peaks are a risk only with few df for each variance, and not in a balanced design, which
    converges within two steps.
    """
    terms, residuals = range(eq.terms), range(eq.terms, eq.size)
    starts: list[tuple[int, float]] = []
    has_closed_form = found.steps <= 2
    if eq.df <= 4 * eq.size and not has_closed_form:
        starts += [(i, _UP) for i in terms]
    cells_share_terms = eq.y.size > eq.p
    if eq.df <= 15 * eq.size and len(residuals) > 1 and cells_share_terms:
        starts += [(i, _DOWN) for i in residuals]
        if eq.terms:  # a term and the residual of one level can stand in for each other
            starts += [(i, _DOWN) for i in terms] + [(i, _UP) for i in residuals]
    return (
        [start for start in starts if not held[start[0]]]
        if eq.size <= _MOST_VARIANCES_TO_RESTART
        else []
    )


def _is_just_below(now: Solution, peak: Maximum) -> bool:
    """Return whether `now` is lower than a peak, with every variance within a quarter of its."""
    top = peak.solution
    is_near = (np.abs(now.variances - top.variances) <= 0.25 * top.variances).all()
    return bool(peak.converged and is_near and now.deviance >= top.deviance)


def _lower_bounds(at: Solution) -> Array:
    """Return each variance's lower bound: 0 for a random term, and a little more for a residual.

    A residual stops where it has next to none of its rows' df, as digits are lost below that.
    """
    eq = at.equations
    floor = np.zeros(eq.size)
    least_df = np.minimum(3e-4 * eq.group_n, 0.25)
    traces = np.maximum(at.traces[eq.terms :], least_df / at.variances[eq.terms :] / 2)
    floor[eq.terms :] = np.maximum(least_df / traces, LEAST)
    return floor


def _information(at: Solution, free: Array, slow: bool) -> Array:
    """Return the information matrix to step by: expected, average or observed.

    Far from the top, the expected information is safest: in a balanced design it leads at once to
    the estimates from mean squares. Near it, the average is cheapest and the observed is fastest.
    """
    squares, traces = at.squares[free], at.traces[free]
    if ((squares < 2 * traces) & (traces < 2 * squares)).all():
        if slow and is_definite(at.observed_information, free):
            return at.observed_information
        if is_definite(at.average_information, free):
            return at.average_information
    return at.expected_information


def _bounded_step(information: Array, score: Array, free: Array, room: Array) -> Array:
    """Return Newton's step I^-1 s, with no variance falling by more than its `room`.

    A variance that meets its bound stays there, and the step is solved again for the others.
    """
    step, free = np.zeros(score.size), free.copy()
    while free.any():
        unit, root = _unit_diagonal(information[free][:, free])
        slope = (score - information @ step)[free] / root
        move = np.zeros(score.size)
        move[free] = np.linalg.solve(unit + 1e-13 * np.eye(root.size), slope) / root
        falls = np.flatnonzero(step + move < -room)
        if not falls.size:
            return np.asarray(step + move)
        shares = (room + step)[falls] / -move[falls]
        first = falls[shares.argmin()]
        step = np.maximum(step + shares.min() * move, -room)
        step[first], free[first] = -room[first], False
    return step


def _line_search(now: Solution, step: Array, gain: float) -> Solution | None:
    """Return the solution after `step`, halved until the likelihood rises; None if it never does.

    The deviance must fall by a tenth of the predicted `gain` (Armijo's rule), less rounding.
    """
    rounding = 1e-14 * now.equations.df * (10 + now.variances.max() / now.variances[-1])
    for halvings in range(12):
        share = 0.5**halvings
        candidate = solved(now.equations, now.variances + share * step)
        if (
            candidate is not None
            and candidate.deviance < now.deviance - 0.1 * share * gain + rounding
        ):
            return candidate
    return None


def _unit_diagonal(matrix: Array) -> tuple[Array, Array]:
    """Return the matrix scaled to a diagonal of ones, and the roots of its diagonal."""
    root = np.sqrt(np.maximum(np.abs(np.diagonal(matrix)), 1e-200))
    return matrix / np.outer(root, root), root
