"""Profile limits: the nearest doses at which the least criterion has risen by a given amount.

Bates and Watts (1988), Nonlinear Regression Analysis and Its Applications, chapter 6.
"""

from collections.abc import Callable

import numpy as np

from groupwise.arrays import Array
from groupwise.model.curves.problems import Problems
from groupwise.model.curves.search import Grids, has_free_slope, least_along, with_held_slope
from groupwise.model.curves.shapes import Quantity

Shift = Callable[[Array], Array | float]
#: Beside the grid, a profile is scanned at these multiples of the delta method's half-width.
_NEAR = np.array([-2, -1.3, -0.7, 0, 0.7, 1.3, 2])
_INSIDE = np.linspace(0, 1, 7)


def profile(
    problems: Problems, grids: Grids, at: Array, shift: Shift = lambda _: 0.0, rounds: int = 2
) -> Array:
    """Return the least criterion with position + shift held at each value in `at`."""

    def held_there(theta: Array) -> Array:
        theta[0] -= shift(theta)
        return problems(theta.reshape(len(theta), len(problems), -1)).reshape(theta.shape[1:])

    if not has_free_slope(problems):
        return held_there(with_held_slope(problems, at.copy()))
    slopes = np.broadcast_to(grids.slopes[:, None], (*at.shape, grids.slopes.shape[1]))
    return least_along(
        lambda slope: held_there(np.array(np.broadcast_arrays(at[..., None], slope))),
        slopes,
        rounds,
    )[1]


def position_limits(
    problems: Problems, theta: Array, shift: Shift, rise: Array, half_width: Array
) -> Array:
    """Return a row of limits for each curve's position + shift, infinite where there is none.

    `half_width` is a guess at their distance from the estimate, and may be NaN.
    """
    grids, least = Grids(problems), problems(theta[..., None])
    estimate = (theta[0] + shift(theta))[:, None]
    guess = np.where(half_width < 1, half_width, 1)[:, None]
    # Data that are nearly exact make a narrow valley, which takes longer to find.
    rounds = 2 + int(np.clip(-np.log(guess.min() + 1e-12) / np.log(6) - 0.5, 0, 8))
    wide = grids.wide
    if has_free_slope(problems):  # then the profile is smooth, and each point of it is costly
        wide = wide[:, np.unique(np.r_[0 : wide.shape[1] : 2, wide.shape[1] - 1])]
    scan = np.sort(np.hstack([wide, estimate + guess * _NEAR]), axis=1)

    def excess(at: Array) -> Array:
        """Nearly straight in `at`, and positive beyond a limit."""
        risen = profile(problems, grids, at.reshape(len(at), -1), shift, rounds) - least
        return np.asarray(np.sqrt(np.maximum(risen, 0) / rise[:, None]) - 1).reshape(at.shape)

    values = np.where(scan == estimate, -1, excess(scan))
    below, above = ((values > 0) & side for side in (scan < estimate, scan > estimate))
    last = scan.shape[1] - 1
    outer = np.column_stack([last - below[:, ::-1].argmax(axis=1), above.argmax(axis=1)])
    brackets = np.stack([np.clip(outer + np.array([1, -1]), 0, last), outer], axis=-1)
    rows = np.arange(len(scan))[:, None, None]
    ends, heights = scan[rows, brackets], values[rows, brackets]
    for _ in range(3):
        points = ends[..., :1] + (ends[..., 1:] - ends[..., :1]) * _INSIDE
        values = np.concatenate([heights[..., :1], excess(points[..., 1:-1]), heights[..., 1:]], -1)
        brackets = np.maximum((values > 0).argmax(axis=-1), 1)[..., None] + [-1, 0]
        ends, heights = (np.take_along_axis(each, brackets, -1) for each in (points, values))
    step = heights[..., 1] - heights[..., 0]
    limits = ends[..., 0] - heights[..., 0] / np.where(step > 0, step, 1) * np.diff(ends)[..., 0]
    found = np.column_stack([below.any(axis=1), above.any(axis=1)])
    return np.where(found, limits, [-np.inf, np.inf])


def optimum_limits(
    problems: Problems, theta: Array, optimum: Quantity, rise: Array, positions: Array
) -> Array:
    """Return the extremes of an optimum over all the curves whose criterion is within `rise`.

    Their `positions` lie between these limits. At each, the criterion is a parabola in the gain,
    and the optimum grows with the gain; so the extremes lie at the ends of the gain's interval.
    """
    most = problems(theta[..., None]) + rise[:, None]
    free_start, free_end = np.isnan(problems.held.coefficients).T[..., None]
    wide = Grids(problems).wide

    def extreme(at: Array, side: int) -> Array:
        least, c = problems.solve(at[None])
        start, end = (problems.targets.whitened(each, at) for each in problems.columns(at[None]))
        ss, se, ee = ((a * b).sum(axis=1) for a, b in ((start, start), (start, end), (end, end)))
        with_both = np.maximum(ss * ee - se**2, 0) / (ss + 2 * se + ee)
        cases = [free_start & free_end, free_start, free_end]
        information = np.maximum(np.select(cases, [with_both, ss, ee], np.inf), 1e-200)
        margin = side * np.sqrt(np.maximum(most - least, 0) / information)
        return optimum.value(np.array([c[0], c[1] + margin]), at[None])

    low, high = np.clip(positions, wide[:, :1], wide[:, -1:]).T
    grid = np.linspace(low, high, 61, axis=1)
    lower = least_along(lambda at: extreme(at, -1), grid, 4)[1]
    upper = -least_along(lambda at: -extreme(at, 1), grid, 4)[1]
    has_no_end = np.isinf(positions[:, 1]) & (extreme(high[:, None], 1)[:, 0] > 0)
    return np.column_stack([lower, np.where(has_no_end, np.inf, upper)])


def vertex_limits(c: Array, covariance: Array, price: float, t: Array) -> Array:
    """Return Fieller's (1954) limits for the dose at which each parabola has the slope `price`.

    They solve (linear - price + 2 quadratic x)^2 = t^2 var(linear + 2 quadratic x).
    """
    a, b = c[1] - price, 2 * c[2]
    square = b**2 - 4 * t**2 * covariance[:, 2, 2]
    half_linear = a * b - 2 * t**2 * covariance[:, 1, 2]
    constant = a**2 - t**2 * covariance[:, 1, 1]
    root = np.sqrt(half_linear**2 - square * constant)
    roots, vertex = (np.array([-root, root]) - half_linear) / square, -a / b
    lower = np.where(roots <= vertex, roots, -np.inf).max(axis=0)
    return np.column_stack([lower, np.where(roots >= vertex, roots, np.inf).min(axis=0)])
