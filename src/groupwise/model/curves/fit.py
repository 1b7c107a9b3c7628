"""All the curves of one experiment, fitted together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.model.curves.criteria import Criterion, Curves, Tangent, inverse, times
from groupwise.model.curves.problems import Held, Problems
from groupwise.model.curves.profiles import profile
from groupwise.model.curves.search import Grids, has_free_slope, search
from groupwise.model.curves.shapes import Shape

#: A dose that is less than this share of the way from either limit is not on the curve's slope.
_ON_A_LIMIT = 1e-4
#: A smaller fall in the criterion, as a share of it, ends the search.
_CONVERGED = 1e-10
_MOST_SWEEPS = 60


class State(Enum):
    """Whether a curve's criterion has a minimum; and if not, which way it keeps falling."""

    FOUND = auto()
    #: The position lies ever further beyond the highest dose.
    UNREACHED = auto()
    #: All the change comes before the doses that could show its shape.
    EARLY = auto()
    #: The slope has no bound.
    STEP = auto()


@dataclass(frozen=True, eq=False)
class CurveFit:
    """Curves of one shape at given parameters. `c` and `theta` have a column for each curve."""

    shape: Shape
    criterion: Criterion
    curves: Curves
    held: Held
    c: Array
    theta: Array

    @property
    def is_joint(self) -> bool:
        return self.criterion.joins_curves or self.curves.share_a_control

    def columns(self, x: Array, theta: Array | None = None) -> Array:
        """Return what multiplies each coefficient at doses x, which has a row for each curve."""
        theta = self.theta if theta is None else theta
        return np.array(self.shape.columns(x, theta[..., None]))

    def at(self, x: Array, theta: Array | None = None) -> Array:
        """Return each curve at its row of doses."""
        return np.asarray((self.c[..., None] * self.columns(x, theta)).sum(axis=0))

    def gradient(self, x: Array) -> Array:
        """Return the curves' derivatives at x, by c and then theta: curves, parameters, doses."""
        h = 1e-6
        steps = h * np.eye(self.shape.nonlinear)[..., None]
        slopes = [
            (self.at(x, self.theta + s) - self.at(x, self.theta - s)) / (2 * h) for s in steps
        ]
        return np.stack([*self.columns(x), *slopes], axis=1)

    @cached_property
    def fitted(self) -> Array:
        """The curves' values at the points."""
        return self.curves.gathered(self.at(self.curves.x))

    @cached_property
    def least(self) -> float:
        return self.criterion.value(self.fitted)

    @cached_property
    def is_free(self) -> Array:
        """For each curve, which of c and theta are estimated."""
        nonlinear = [True, self.held.slope is None][: self.shape.nonlinear]
        rows = np.broadcast_to(np.array(nonlinear, dtype=bool), self.theta.T.shape)
        return np.hstack([np.isnan(self.held.coefficients), rows])

    def numbered(self, chosen: Array) -> Array:
        """Number the chosen parameters from 0, with -1 for the rest. Shared ones get one number."""
        number = np.arange(chosen.size).reshape(chosen.shape)
        number[:, 0] = number[self.curves.first, 0]
        number[chosen] = np.unique(number[chosen], return_inverse=True)[1]
        return np.where(chosen, number, -1)

    @cached_property
    def parameters(self) -> int:
        """The number of free parameters."""
        return int(self.numbered(self.is_free).max()) + 1

    def joined(self, values: Array, number: Array) -> Array:
        """Return values by curve, parameter and dose as a matrix of points by `number`."""
        matrix = np.zeros((self.curves.dose.size + 1, number.max() + 2))
        matrix[self.curves.point[:, None], number[..., None]] = values
        return matrix[:-1, :-1]

    def _tangent(self, chosen: Array) -> Tangent:
        """Return orthonormal directions for the chosen parameters of each curve."""
        curves, chosen = self.curves, chosen.copy()
        slopes = self.gradient(curves.x) * curves.is_real[:, None]
        is_shared = chosen[:, 0] & (np.bincount(curves.first)[curves.first] > 1)
        chosen[is_shared, 0] = False
        lengths = np.linalg.norm(slopes, axis=2, keepdims=True)
        unit = slopes * chosen[..., None] / np.where(lengths > 0, lengths, 1)
        _, sizes, axes = np.linalg.svd(unit, full_matrices=False)
        ways = np.concatenate([slopes[:, :1], axes], axis=1)
        number = self.numbered(np.column_stack([is_shared, sizes > 1e-6]))
        columns = self.joined(ways, number)
        followers = np.zeros((len(curves), len(columns)))
        for at in np.flatnonzero(is_shared):
            followers[at] = columns[:, number[at, 0]]
            followers[at, curves.point[at, curves.is_real[at]]] = 0
        return Tangent(columns, [row[row >= 0] for row in number], followers)

    def problems_given(self, chosen: Array) -> Problems:
        """Return each curve's own problem, with these parameters of the others free to follow."""
        if self.is_joint:
            targets = self.criterion.given_others(self.curves, self.fitted, self._tangent(chosen))
        else:
            targets = self.criterion.apart(self.curves)
        return Problems(self.shape, self.curves.x, self.held, targets)

    @cached_property
    def is_linear(self) -> Array:
        """Which parameters are free coefficients."""
        return self.is_free & (np.arange(self.is_free.shape[1]) < len(self.c))

    @cached_property
    def is_smooth(self) -> Array:
        """Which free parameters can move both ways with no kink, as a join on a dose cannot."""
        if not self.shape.nonlinear:
            return self.is_free
        kinked = np.isclose(self.curves.x, np.exp(self.theta[0])[:, None], rtol=1e-5, atol=0)
        return np.asarray(self.is_linear | (self.is_free & ~kinked.any(axis=1, keepdims=True)))

    @cached_property
    def problems(self) -> Problems:
        return self.problems_given(self.is_smooth)

    @cached_property
    def states(self) -> list[State]:
        """Say for each curve whether its minimum lies at finite parameters."""
        if not self.shape.nonlinear:
            return [State.FOUND] * len(self.curves)
        problems, grids = self.problems, Grids(self.problems)
        ends = grids.positions[:, [0, -1]]
        rise = profile(problems, grids, ends, rounds=4) - problems(self.theta[..., None])
        is_early, is_late = (rise <= 1e-7 * self.least / len(self.curves)).T
        is_early = is_early | (self.theta[0] <= ends[:, 0] + 1e-5)
        is_late = is_late | (self.theta[0] >= ends[:, 1] - 1e-5)
        to_come, come = self.columns(self.curves.x)
        is_step = np.zeros_like(is_late)
        if has_free_slope(problems):
            on_slope = (np.minimum(to_come, come) > _ON_A_LIMIT) & self.curves.is_real
            is_step = (on_slope.sum(axis=1) < 2) | (self.theta[1] >= grids.slopes[:, -1] - 1e-5)
            is_late |= self.theta[1] <= grids.slopes[:, 0] + 1e-5
            # A step with no dose on one of its limits could be of any height.
            is_late |= is_step & self.is_free[:, 1] & (to_come[:, -1] > _ON_A_LIMIT)
            is_early |= is_step & self.is_free[:, 0] & (come[:, 0] > _ON_A_LIMIT)
            is_late |= come[:, -1] < _ON_A_LIMIT
            is_early |= to_come[:, 0] < _ON_A_LIMIT
        choices = [State.UNREACHED, State.EARLY, State.STEP, State.FOUND]
        table = np.array([is_late, is_early, is_step, np.ones_like(is_late)])
        return [choices[at] for at in table.argmax(axis=0)]

    def with_best_coefficients(self) -> "CurveFit":
        """Return the fit with the coefficients of all its curves solved for at once."""
        number = self.numbered(self.is_linear[:, : len(self.c)])
        columns = self.joined(self.columns(self.curves.x).transpose(1, 0, 2), number)
        c = self.c.copy()
        c[0] = np.where(number[:, 0] < 0, c[0], c[0, self.curves.first])
        fit = replace(self, c=c)
        for _ in range(25 if columns.size else 0):
            score, information = self.criterion.derivatives(fit.fitted)
            score = columns.T @ score
            step = inverse(columns.T @ times(information, columns)) @ score
            if step @ score <= 1e-3 * _CONVERGED * fit.least:
                break
            change = np.append(step, 0)[number].T
            trials = (replace(fit, c=fit.c + change / 2**half) for half in range(20))
            better = next((trial for trial in trials if trial.least < fit.least), None)
            if better is None:
                break
            fit = better
        return fit

    def proposals(self) -> Iterator["CurveFit"]:
        """Yield fits that may be better: with every curve at its own best, and then with one."""
        for chosen in (self.is_smooth, self.is_linear):
            problems = self.problems if chosen is self.is_smooth else self.problems_given(chosen)
            theta = search(problems)
            least, c = problems.solve(theta[..., None])
            gain = (problems(self.theta[..., None]) - least)[:, 0]
            hopeful = np.flatnonzero(gain > _CONVERGED * self.least)
            if not hopeful.size:
                return
            for moved in [hopeful, *hopeful[np.argsort(-gain[hopeful])][:3]]:
                mask = np.isin(np.arange(gain.size), moved)
                new_c = np.where(mask, np.array(c)[..., 0], self.c)
                other = replace(self, c=new_c, theta=np.where(mask, theta, self.theta))
                yield other.with_best_coefficients()


def fit_curves(
    shape: Shape, criterion: Criterion, curves: Curves, choices: Sequence[Held]
) -> CurveFit:
    """Return the fit of least criterion. `choices` are two where curves may rise or fall.

    Each curve is first fitted alone. Where they bear on each other, each is then sought afresh
    with the others allowed for, until none can be bettered.
    """
    targets, found = criterion.apart(curves), []
    for held in choices:
        problems = Problems(shape, curves.x, held, targets)
        theta = search(problems)
        least, c = problems.solve(theta[..., None])
        found.append(
            (least[:, 0], CurveFit(shape, criterion, curves, held, np.array(c)[..., 0], theta))
        )
    fit = _one_way_each(found) if len(found) > 1 else found[0][1]
    if not fit.is_joint:
        return fit
    fit = fit.with_best_coefficients()
    for _ in range(_MOST_SWEEPS if shape.nonlinear else 0):
        enough = fit.least * (1 - _CONVERGED)
        better = next((each for each in fit.proposals() if each.least < enough), None)
        if better is None:
            break
        fit = better
    return fit


def _one_way_each(found: Sequence[tuple[Array, CurveFit]]) -> CurveFit:
    """Return the curves going the way that suits most, but for those that clearly go the other.

    An inactive compound that lies on the bottom fits nearly as well as a curve that has already
    fallen, and must not be taken for a very potent one.
    """
    (least, usual), (other_least, other) = sorted(found, key=lambda pair: pair[0].sum())
    if usual.curves.share_a_control:
        return usual

    def turning(mask: Array) -> CurveFit:
        held = Held(
            np.where(mask[:, None], other.held.coefficients, usual.held.coefficients),
            np.where(mask, other.held.sign, usual.held.sign),
            usual.held.slope,
        )
        c, theta = np.where(mask, other.c, usual.c), np.where(mask, other.theta, usual.theta)
        return replace(usual, held=held, c=c, theta=theta)

    best = turning(other_least < least)
    variance = best.criterion.scatter(best.fitted, best.parameters, True).variance
    # As clear as a t of 3.
    return turning(least - other_least > 9 * np.nan_to_num(variance))
