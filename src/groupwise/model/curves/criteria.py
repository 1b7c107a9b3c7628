"""What a fit minimises: squares about means, with or without random terms, or a deviance.

A criterion S is a function of f, the curves' values at the *points*. A point is one dose of one
curve, or an untreated control that serves several. Blocks are already allowed for in S.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import f_sf
from groupwise.model.curves.problems import SquaresTargets, Targets
from groupwise.model.mixed.small_sample import KenwardRoger, MixedEstimates, variance_and_df
from groupwise.model.satterthwaite import Precision

#: An eigenvalue under this share of the largest is rounding.
NULL = 1e-10


class Scatter(NamedTuple):
    """The factor s2 on a criterion's covariance, and its df."""

    variance: float
    df: float


class Test(NamedTuple):
    df: int
    statistic: float
    error_df: float
    p: float


@dataclass(frozen=True)
class Curves:
    """Which points each curve has."""

    #: The dose of each point.
    dose: Array
    #: A row for each curve: its points in order of dose, and then -1 to fill the row.
    point: Array

    def __len__(self) -> int:
        return len(self.point)

    @cached_property
    def is_real(self) -> Array:
        return self.point >= 0

    @cached_property
    def x(self) -> Array:
        """The doses in the shape of `point`, with each row's last repeated to fill it."""
        return np.maximum.accumulate(np.where(self.is_real, self.dose[self.point], 0), axis=1)

    @cached_property
    def first(self) -> Array:
        """For each curve, the first one that has the same control; often itself."""
        _, first, group = np.unique(self.point[:, 0], return_index=True, return_inverse=True)
        return np.asarray(first[group])

    @cached_property
    def owner(self) -> Array:
        """Each point's curve, numbered from 0. Curves that share a control count as one."""
        first = self.gathered(np.broadcast_to(self.first[:, None], self.point.shape))
        return np.unique(first, return_inverse=True)[1]

    @property
    def share_a_control(self) -> bool:
        return bool((self.first != np.arange(len(self))).any())

    def spread(self, values: Array) -> Array:
        """Return values at the points in the shape of `point`, with 0 where there is none."""
        return np.where(self.is_real, values[self.point], 0)

    def gathered(self, values: Array) -> Array:
        """Return values in the shape of `point` as a vector over the points."""
        vector = np.zeros(self.dose.size)
        vector[self.point[self.is_real]] = values[self.is_real]
        return vector


class Tangent(NamedTuple):
    """The ways in which the curves can move, to first order."""

    #: A row for each point, and a column for each way.
    columns: Array
    #: For each curve, which of the columns move it.
    own: list[Array]
    #: For each curve with a shared control, how the other curves follow the control's mean.
    followers: Array


def times(information: Array, columns: Array) -> Array:
    """Return information @ columns, for a matrix that may be given as its diagonal."""
    return np.asarray(
        information @ columns if information.ndim == 2 else (columns.T * information).T
    )


def inverse(matrix: Array) -> Array:
    """Invert cross-products, whatever their units. A null direction gets a vast variance."""
    size = np.sqrt(np.maximum(np.diagonal(matrix, axis1=-2, axis2=-1), 0))
    size = np.where(size > 0, size, 1)
    scale = size[..., None] * size[..., None, :]
    return np.asarray(np.linalg.inv(matrix / scale + 1e-13 * np.eye(size.shape[-1])) / scale)


class Criterion(ABC):
    """A measure of misfit, and how its rises are judged."""

    @property
    @abstractmethod
    def joins_curves(self) -> bool:
        """Whether one curve's best fit can depend on another's."""

    @property
    @abstractmethod
    def rank(self) -> int:
        """The number of independent means."""

    @abstractmethod
    def value(self, f: Array) -> float:
        """Return S."""

    @abstractmethod
    def derivatives(self, f: Array) -> tuple[Array, Array]:
        """Return the score -S' / 2 and the information E(S'') / 2, or only its diagonal."""

    @abstractmethod
    def apart(self, curves: Curves) -> Targets:
        """Return each curve's targets, as if no curve bore on another."""

    @abstractmethod
    def given_others(self, curves: Curves, f: Array, tangent: Tangent) -> Targets:
        """Return each curve's targets, with the other curves free to move a little from f."""

    @abstractmethod
    def merged(self, group: Array) -> "Criterion":
        """Return the same criterion as a function of one value for each group of points."""

    @abstractmethod
    def scatter(self, f: Array, parameters: int, is_regular: bool) -> Scatter:
        """Return s2 and its df for a fit. It `is_regular` if every parameter has an estimate."""

    @abstractmethod
    def lack_of_fit(self, least: float, df: int, rows: Callable[[], Array]) -> Test | None:
        """Test a fit with S = `least` against a mean for each point, if that can be done."""

    def aic(self, least: float, parameters: int) -> float:
        return least + 2 * parameters

    def test(self, rise: float, df: int, scatter: Scatter, rows: Callable[[], Array]) -> Test:
        """Return the F test of a rise in S. `rows` gives the hypothesis, as contrasts of means."""
        with np.errstate(divide="ignore", invalid="ignore"):
            f = float(np.float64(max(rise, 0)) / df / scatter.variance)
        return Test(df, f, scatter.df, float(f_sf(f, df, scatter.df)))

    def matrices(self, covariance: Array, weights: Callable[[], Array]) -> Array:
        """Return the estimates' covariance, and below it whatever else their df depend on.

        `weights` gives H, by which the estimates follow the means.
        """
        return covariance[None]

    def precision(self, forms: Array, scatter: Scatter) -> Precision:
        """Return the variance and df of combinations a of the estimates, from each a'Ma."""
        return Precision(forms[0], np.full(forms[0].shape, scatter.df))


@dataclass(frozen=True)
class Squares(Criterion):
    """The residual sum of squares, S = pure error + (m - f)' A (m - f)."""

    mean: Array
    #: A, or its diagonal.
    information: Array
    pure_error: float
    #: The number of rows, and the df that blocks take.
    n: int
    block_df: int

    @property
    def joins_curves(self) -> bool:
        return self.information.ndim == 2

    @cached_property
    def rank(self) -> int:
        if not self.joins_curves:
            return self.mean.size
        sizes = np.linalg.eigvalsh(self.information)
        return int(np.count_nonzero(sizes > NULL * sizes[-1]))

    def value(self, f: Array) -> float:
        return self.pure_error + float((self.mean - f) @ self.derivatives(f)[0])

    def derivatives(self, f: Array) -> tuple[Array, Array]:
        return times(self.information, self.mean - f), self.information

    def apart(self, curves: Curves) -> Targets:
        weights = np.diagonal(self.information) if self.joins_curves else self.information
        root = np.sqrt(np.maximum(curves.spread(weights), 0))
        return SquaresTargets(root * curves.spread(self.mean), root)

    def given_others(self, curves: Curves, f: Array, tangent: Tangent) -> Targets:
        """Project out all the curves' ways of moving, and then give each curve its own back."""
        score, information = self.derivatives(f)
        loads = times(information, tangent.columns)
        covariance = inverse(tangent.columns.T @ loads)
        weights, step = covariance @ loads.T, covariance @ (tangent.columns.T @ score)
        left = score - loads @ step
        width = curves.point.shape[1]
        matrices, scores = np.zeros((len(curves), width, width)), np.zeros((len(curves), width))
        for at, (points, own) in enumerate(zip(curves.point, tangent.own, strict=True)):
            moves = np.zeros((f.size, width))
            moves[points[points >= 0], np.flatnonzero(points >= 0)] = 1
            moves[:, 0] += tangent.followers[at]
            rows = np.flatnonzero(moves.any(axis=1))
            moves = moves[rows]
            block = information[np.ix_(rows, rows)] if self.joins_curves else information[rows]
            follow = weights[:, rows] @ moves
            back = follow[own].T @ inverse(covariance[np.ix_(own, own)])
            matrices[at] = (
                moves.T @ (times(block, moves) - loads[rows] @ follow) + back @ follow[own]
            )
            scores[at] = moves.T @ left[rows] + back @ step[own]
        sizes, axes = np.linalg.eigh(matrices)
        is_kept = sizes > 1e-3 * NULL * sizes[:, -1:]
        lengths = np.sqrt(np.where(is_kept, sizes, 1))
        root = (is_kept * lengths)[..., None] * axes.transpose(0, 2, 1)
        z = np.einsum("cij,cj->ci", root, curves.spread(f))
        return SquaresTargets(z + is_kept * np.einsum("cji,cj->ci", axes, scores) / lengths, root)

    def merged(self, group: Array) -> Self:
        if self.joins_curves:
            member = np.eye(group.max() + 1)[group]
            loads = self.information @ member
            information = member.T @ loads
            mean = np.linalg.lstsq(information, loads.T @ self.mean, rcond=NULL)[0]
        else:
            information = np.bincount(group, self.information).astype(float)
            mean = np.bincount(group, self.information * self.mean) / information
        return replace(self, mean=mean, information=information, pure_error=self.value(mean[group]))

    def scatter(self, f: Array, parameters: int, is_regular: bool) -> Scatter:
        df = self.n - parameters - self.block_df
        return Scatter(self.value(f) / df, df) if df > 0 else Scatter(np.nan, np.nan)

    def lack_of_fit(self, least: float, df: int, rows: Callable[[], Array]) -> Test | None:
        pure_df = self.n - self.rank - self.block_df
        if pure_df <= 0 or self.pure_error <= 1e-12 * least:
            return None
        scatter = Scatter(self.pure_error / pure_df, pure_df)
        return self.test(least - self.pure_error, df, scatter, rows)

    def aic(self, least: float, parameters: int) -> float:
        """Return Akaike's criterion with the constants that R has."""
        if least <= 0:
            return np.nan
        misfit = self.n * (np.log(2 * np.pi * least / self.n) + 1)
        return float(misfit + 2 * (parameters + self.block_df + 1))


@dataclass(frozen=True)
class MixedSquares(Squares):
    """S = (m - f)' V^-1 (m - f), for means m from REML with Kenward and Roger's covariance V."""

    estimates: MixedEstimates

    def scatter(self, f: Array, parameters: int, is_regular: bool) -> Scatter:
        """Return s2 = 1, since V holds the variances. Each estimate and test has its own df."""
        return Scatter(1, np.inf)

    def lack_of_fit(self, least: float, df: int, rows: Callable[[], Array]) -> Test | None:
        return self.test(least, df, Scatter(1, np.inf), rows)

    def aic(self, least: float, parameters: int) -> float:
        return Criterion.aic(self, least, parameters)

    def test(self, rise: float, df: int, scatter: Scatter, rows: Callable[[], Array]) -> Test:
        """Scale F, and take its df, as Kenward and Roger would for the linear hypothesis."""
        hypothesis, (covariance, plain, *slopes) = rows(), self.estimates.matrices
        if not len(hypothesis):
            return Test(df, np.nan, np.nan, np.nan)
        # Neither scale nor df depends on the means, so these are chosen to give an unscaled F of 1.
        means = covariance @ hypothesis[0]
        means *= np.sqrt(len(hypothesis) / (hypothesis[0] @ means))
        method = KenwardRoger(
            means, plain, covariance, np.array(slopes), self.estimates.uncertainty
        )
        unit = method.test(hypothesis)
        return super().test(rise, df, Scatter(1 / unit.statistic, unit.error_df), rows)

    def matrices(self, covariance: Array, weights: Callable[[], Array]) -> Array:
        follow = weights()
        return np.asarray(follow @ self.estimates.matrices @ follow.T)

    def precision(self, forms: Array, scatter: Scatter) -> Precision:
        return variance_and_df(forms, self.estimates.uncertainty)
