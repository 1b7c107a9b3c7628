"""The global minimum for each curve: a grid over all that is possible, then its best places."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from groupwise.arrays import Array
from groupwise.model.curves.problems import Problems
from groupwise.model.curves.shapes import FAR, Shape

#: Grid points from one dose to the next; and the most doses that the grid follows.
_BETWEEN, _MOST_KNOTS = 4, 200
#: How far beyond the doses the grid goes, in log dose, before its last point at `FAR` times.
_BEYOND = np.array([0.2, 0.5, 1, 2, 4])
#: So many of a grid's local minima are followed down.
_STARTS = 4
#: The least slope; and the greatest, as the change in the logit between the two nearest doses.
_FLATTEST, _STEEPEST = 0.02, 60
#: Each narrowing of a bracket takes this many points, and leaves a sixth of it.
_ZOOM = np.linspace(0, 1, 13)
_STENCIL = np.array([[0, 1, -1, 0, 0, 1, -1], [0, 0, 0, 1, -1, 1, -1]])[:, None]
_LENGTHS = np.array([6, 2.5, 1.4, 1, 0.5, 0.2, 0.05, 0.01])


class Grids:
    """Where each curve's nonlinear parameters are sought. Every array has a row for each curve."""

    def __init__(self, problems: Problems) -> None:
        knots = min(problems.x.shape[1], _MOST_KNOTS)
        rows = [
            _grids(problems.shape, tuple(x), tuple(is_free), knots)
            for x, is_free in zip(
                problems.x.tolist(), np.isnan(problems.held.coefficients).tolist(), strict=True
            )
        ]
        #: All positions; those that fit differently; the log slopes to start from; all log slopes.
        self.wide, self.positions, self.starts, self.slopes = map(np.array, zip(*rows, strict=True))


@lru_cache(maxsize=256)
def _grids(
    shape: Shape, x: tuple[float, ...], is_free: tuple[bool, ...], knots: int
) -> tuple[Array, Array, Array, Array]:
    doses = np.unique(x)
    logs = np.log(doses[doses > 0])
    between = _BETWEEN * (2 if shape.nonlinear == 1 else 1)
    inside = _resampled(logs, between * (min(logs.size, knots) - 1) + 1)
    size = between * (knots - 1) + 1
    if shape.nonlinear == 1:  # a join's criterion has a kink at each dose, and may dip beside it
        size += 2 * (knots - 1)
        hair = 1e-3 * np.diff(inside)
        beside = (
            inside[:-1:between] + hair[::between],
            inside[between::between] - hair[between - 1 :: between],
        )
        inside = np.sort(np.concatenate([inside, *beside]))
    span = logs[-1] - logs[0] or 1.0
    beyond = np.r_[_BEYOND * min(span, 1), np.log(FAR)]
    wide = np.r_[logs[0] - beyond[::-1], inside, logs[-1] + beyond]
    size += 2 * beyond.size + 2
    low, high = np.log(shape.span(doses, np.array(is_free)))
    positions = np.r_[low, wide[(wide > low) & (wide < high)], high]
    nearest = max(np.diff(logs).min(initial=span), span / _MOST_KNOTS)
    starts = np.linspace(np.log(max(0.7 / span, _FLATTEST)), np.log(12 / nearest), 8)
    slopes = np.linspace(np.log(_FLATTEST), np.log(_STEEPEST / nearest), 20)
    slopes = np.append(slopes, slopes[-1] + 3)  # a limit can lie just beside a dose, at a step
    return _filled(wide, size), _filled(positions, size), starts, slopes


def _resampled(points: Array, count: int) -> Array:
    at = np.linspace(0, points.size - 1, count)
    return np.asarray(np.interp(at, np.arange(points.size), points))


def _filled(points: Array, count: int) -> Array:
    """Return the sorted points with others between them, to make `count` in all."""
    missing = count - points.size
    # The offset is irrational, as a repeated point would close the bracket about a minimum.
    at = (np.arange(missing) + np.sqrt(0.5)) / max(missing, 1) * (points.size - 1)
    return np.sort(np.r_[points, np.interp(at, np.arange(points.size), points)])


def narrowed(
    function: Callable[[Array], Array], low: Array, high: Array, rounds: int
) -> tuple[Array, Array]:
    """Return where a function is least in each bracket, and its value there. It may have kinks.

    The function takes and gives arrays with one more axis than `low`, for the trial values.
    """
    for _ in range(rounds):
        start, step = low, (high - low) / (_ZOOM.size - 1)
        values = function(low[..., None] + (high - low)[..., None] * _ZOOM)
        best = values.argmin(axis=-1)
        middle = np.minimum(np.maximum(best, 1), _ZOOM.size - 2)
        low = start + (middle - 1) * step
        high = low + 2 * step
    before, here, after = (_at(values, middle + side) for side in (-1, 0, 1))
    bend = before - 2 * here + after
    vertex = low + step * (
        1 + np.clip((before - after) / np.where(bend > 0, 2 * bend, np.inf), -1, 1)
    )
    at_vertex, least = function(vertex[..., None])[..., 0], values.min(axis=-1)
    return np.where(at_vertex < least, vertex, start + best * step), np.minimum(at_vertex, least)


def _at(values: Array, index: Array) -> Array:
    """Return one entry from each row along the last axis."""
    rows = values.reshape(-1, values.shape[-1])
    return rows[np.arange(len(rows)), index.ravel()].reshape(index.shape)


def _local_minima(values: Array, count: int) -> Array:
    """Return the places of the lowest local minima along the last axis, lowest first."""
    is_minimum = np.ones(values.shape, dtype=bool)
    is_minimum[..., 1:] = values[..., 1:] < values[..., :-1]
    is_minimum[..., :-1] &= values[..., :-1] <= values[..., 1:]
    return np.argsort(np.where(is_minimum, values, np.inf), axis=-1)[..., :count]


def least_along(
    function: Callable[[Array], Array], grid: Array, rounds: int, starts: int = 1
) -> tuple[Array, Array]:
    """Return the global minimum along each row of a grid, and the function's value there."""

    def flat(points: Array) -> Array:
        return function(points.reshape(*grid.shape[:-1], -1)).reshape(points.shape)

    values = function(grid)
    best = _local_minima(values, starts) if starts > 1 else values.argmin(axis=-1)[..., None]
    low = np.take_along_axis(grid, np.maximum(best - 1, 0), axis=-1)
    high = np.take_along_axis(grid, np.minimum(best + 1, grid.shape[-1] - 1), axis=-1)
    places, least = narrowed(flat, low, high, rounds)
    if starts > 1:  # a minimum on a kink is a point of the grid
        places, least = np.concatenate([grid, places], -1), np.concatenate([values, least], -1)
    return _at(places, least.argmin(axis=-1)), least.min(axis=-1)


def with_held_slope(problems: Problems, positions: Array) -> Array:
    """Return theta for these positions, where no other part of it is free."""
    if problems.held.slope is None:
        return positions[None]
    return np.array([positions, np.full(positions.shape, np.log(problems.held.slope))])


def has_free_slope(problems: Problems) -> bool:
    return problems.shape.nonlinear == 2 and problems.held.slope is None


def search(problems: Problems) -> Array:
    """Return the theta of least criterion, with a column for each curve."""
    if not problems.shape.nonlinear:
        return np.zeros((0, len(problems)))
    grids = Grids(problems)
    if not has_free_slope(problems):
        positions, _ = least_along(
            lambda at: problems(with_held_slope(problems, at)), grids.positions, 4, _STARTS
        )
        return with_held_slope(problems, positions)
    grid = np.array(np.broadcast_arrays(grids.positions[:, None], grids.starts[..., None]))
    values = problems(grid.reshape(2, len(problems), -1)).reshape(grid.shape[1:])
    # The two best positions at each slope: steep curves have a minimum between every two doses.
    theta = np.take_along_axis(grid, _local_minima(values, 2)[None], axis=-1)
    low, high = (np.array([grids.positions[:, at], grids.slopes[:, at]]) for at in (0, -1))
    return _descended(problems, theta.reshape(2, len(problems), -1), low, high)


def _descended(problems: Problems, starts: Array, low: Array, high: Array) -> Array:
    """Follow each start down by Newton's method, and return each curve's best end.

    A start is given up once it is far behind that curve's best, for the pace at which it falls.
    """
    _, curves, count = starts.shape
    least = problems(starts).ravel().copy()
    theta, owner = starts.reshape(2, -1).copy(), np.arange(curves).repeat(count)
    going = np.arange(owner.size)
    for iteration in range(200):
        own, at = problems.take(owner[going]), theta[:, going]
        trials = at[..., None] + _steps(own, at)
        trials = np.clip(trials, low[:, owner[going], None], high[:, owner[going], None])
        values = own(trials)
        best, rows = values.argmin(axis=1), np.arange(going.size)
        fall = least[going] - values[rows, best]
        falls = fall > 0
        theta[:, going[falls]] = trials[:, rows, best][:, falls]
        least[going[falls]] = values[rows, best][falls]
        behind = least[going] - least.reshape(curves, count).min(axis=1)[owner[going]]
        patience = 200 if iteration < 2 else 10
        going = going[(fall > 1e-11 * least[going]) & (behind <= patience * fall)]
        if not going.size:
            break
    return theta[:, least.reshape(curves, count).argmin(axis=1) + count * np.arange(curves)]


def _steps(problems: Problems, theta: Array) -> Array:
    """Return Newton's step at several lengths, and along each axis for use at a bound.

    The derivatives are central differences. The position is measured in logits, and a Hessian that
    is not positive definite is made so by changing the sign of its eigenvalues.
    """
    h, unit = 1e-4, np.array([np.minimum(np.exp(-theta[1]), 1), np.ones(theta.shape[1])])[..., None]
    here, right, left, up, down, both_up, both_down = problems(
        theta[..., None] + h * unit * _STENCIL
    ).T
    gradient = np.array([right - left, up - down]).T * (h / 2)
    along, across = right + left - 2 * here, up + down - 2 * here
    mixed = (both_up + both_down - 2 * here - along - across) / 2
    sizes, axes = np.linalg.eigh(np.array([[along, mixed], [mixed, across]]).T)
    pull = np.einsum("nij,ni->nj", axes, gradient)
    # No part of a step is longer than 2, however flat the criterion is.
    step = -np.einsum("nij,nj->in", axes, pull / (np.maximum(abs(sizes), abs(pull) / 2) + 1e-300))
    bends = np.maximum(abs(np.array([along, across])), abs(gradient.T) / 2) + 1e-300
    alone = -(gradient.T / bends)[..., None] * np.array([[1, 0.3, 0, 0], [0, 0, 1, 0.3]])[:, None]
    return np.asarray(unit * np.concatenate([step[..., None] * _LENGTHS, alone], axis=-1))
