"""A mixed model fitted by REML to weighted records, in the units of their response."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.errors import NotApplicableError, quoted
from groupwise.model.linear.sums_of_squares import ROUNDING
from groupwise.model.mixed import reml
from groupwise.model.mixed.equations import Equations, Solution, check_size
from groupwise.model.mixed.matrices import Matrix, gram
from groupwise.model.mixed.records import Records
from groupwise.model.mixed.small_sample import DF_METHODS, Inference
from groupwise.model.threads import threads_for

#: The ratio of a random term's variance to that of a level's mean residual, past which rounding
#: reaches the third digit of a test.
_MOST_RATIO = 2e9


@dataclass(frozen=True)
class Structure:
    """The sources of variance in a mixed model: its random terms and its residual variances."""

    #: The number of rows in each cell.
    n: Array
    #: By name.
    random: Mapping[str, Partition]
    #: The cells grouped by residual variance, and the name of each of those variances.
    groups: Partition
    group_names: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        """The name of each variance: the random terms', then the residuals'."""
        return [*self.random, *self.group_names]


class Accuracy(NamedTuple):
    """The standard errors of a random term's predicted effects, and their heritability."""

    se: Array
    #: 1 - (mean error variance of a difference of two predictions) / (2 x the term's variance).
    #: Cullis, Smith and Coombes (2006), J. Agric. Biol. Environ. Statist. 11, 381-393.
    heritability: float


class MixedModel:
    """The REML fit of y = X b + sum_k Z_k u_k + e, with independent normal u_k and e.

    Every array of variances holds those of the random terms, and then the residual variances.
    Patterson and Thompson (1971), Biometrika 58, 545-554.
    """

    def __init__(
        self,
        x: Matrix,
        records: Records,
        structure: Structure,
        start: Array | None = None,
        residual: float | None = None,
    ) -> None:
        """Fit the model, from the variances `start` of an earlier fit if they are given.

        A given `residual` variance is held, not estimated.
        """
        self.x, self.records, self.structure = x, records, structure
        #: For each random term, by name, the cells grouped by its levels.
        random = list(structure.random.values())
        check_size(x.shape, random, structure.groups)
        # Working on the scaled residuals of least squares keeps the digits, whatever the units.
        with threads_for(x.shape[1]):
            self._offset, self._scale = least_squares(x, records, structure.n.sum(), residual)
        left = (records.y - x @ self._offset) / self._scale
        self._scaled = replace(records, y=left, ss=records.ss / self._scale**2)
        equations = Equations(x, self._scaled, structure.n, random, structure.groups)

        self._held = np.zeros(equations.size, dtype=bool)
        variances = np.full(equations.size, 1 / (1 + len(random)))
        if start is not None:
            variances = start / self._scale**2
        if residual is not None:
            self._held[len(random) :], variances[len(random) :] = True, residual / self._scale**2
        with threads_for(equations.m.shape[1]):
            first = Solution(equations, variances)
            if start is None:
                _require_separable(first, self._held, structure)
            maximum = (reml.highest if start is None else reml.maximise)(first, self._held)
        self._solution = maximum.solution
        self._accuracies: dict[int, Accuracy] = {}
        self.variances = self._solution.variances * self._scale**2
        self.converged, self.at_bound = maximum.converged, maximum.at_bound
        #: Residual variances that head for zero because the model fits their rows exactly.
        self.vanishing = self.at_bound & (self._solution.variances <= 2 * reml.LEAST)
        self.vanishing[: len(random)] = False
        if self.vanishing[len(random) :].all():
            raise _exact_fit()

    @property
    def coefficients(self) -> Array:
        """The generalised least-squares estimate b = (X' V^-1 X)^-1 X' V^-1 y."""
        return np.asarray(
            self._offset + self._scale * self._solution.coefficients[: self._offset.size]
        )

    @property
    def loses_digits(self) -> bool:
        """Whether a random term so dwarfs the residual that rounding reaches a test's 3rd digit."""
        random, weight = self.structure.random.values(), self.records.weight.sum()
        residual = self.variances[len(random) :][~self.at_bound[len(random) :]].min(initial=np.inf)
        of_means = (
            v * weight / term.count for v, term in zip(self.variances, random, strict=False)
        )
        return bool(max(of_means, default=0) > _MOST_RATIO * residual)

    @property
    def log_likelihood(self) -> float:
        """The restricted log-likelihood, less the constant that the rows' weights add.

        -2 l = (n - p) log(2 pi) + log|V| + log|X' V^-1 X| + y' P y
        """
        constant = self._solution.equations.df * (np.log(2 * np.pi) + 2 * np.log(self._scale))
        return float(-(self._solution.deviance + constant) / 2)

    def inference(self, df_method: str) -> Inference:
        """Return the coefficients and their covariance, for tests by a method in `DF_METHODS`."""
        found = DF_METHODS[df_method].of(self._solution, ~self._held, self.at_bound)
        return replace(
            found,
            coefficients=self.coefficients,
            plain=found.plain * self._scale**2,
            covariance=found.covariance * self._scale**2,
            derivatives=found.derivatives * self._scale**2,
        )

    def effects(self, k: int) -> Array:
        """Return the best linear unbiased predictions for the levels of the k-th random term."""
        return self._solution.effects(k) * self._scale

    def predictions(self, k: int) -> Accuracy:
        """Return how accurate the predicted effects of the k-th random term are."""
        if k not in self._accuracies:
            self._accuracies[k] = self._accuracy(k)
        return self._accuracies[k]

    def _accuracy(self, k: int) -> Accuracy:
        variance, levels = self._solution.variances[k], self.effects(k).size
        if not variance:
            return Accuracy(np.zeros(levels), 0.0)
        each, of_sum = self._solution.prediction_errors(k)
        of_differences = 2 * (each.sum() - of_sum / levels) / (levels - 1)
        return Accuracy(np.sqrt(each) * self._scale, float(1 - of_differences / (2 * variance)))

    @cached_property
    def random_part(self) -> Array:
        """The sum of the predicted random effects in each cell: sum_k Z_k u_k."""
        terms = enumerate(self.structure.random.values())
        return sum((self.effects(k)[term.index] for k, term in terms), 0.0 * self.structure.n)

    def likelihood_ratio(self, k: int) -> float:
        """Return twice the log-likelihood lost without the k-th random term; NaN if that fails."""
        if not self._solution.variances[k]:
            return 0.0
        others = [term for at, term in enumerate(self.structure.random.values()) if at != k]
        equations = Equations(self.x, self._scaled, self.structure.n, others, self.structure.groups)
        held, variances = np.delete(self._held, k), np.delete(self._solution.variances, k)
        variances[len(others) :] += np.where(held[len(others) :], 0, self._solution.variances[k])
        with threads_for(equations.m.shape[1]):
            maximum = reml.highest(Solution(equations, variances), held)
        return (
            max(maximum.solution.deviance - self._solution.deviance, 0)
            if maximum.converged
            else np.nan
        )


def least_squares(
    x: Matrix, records: Records, rows: int, residual: float | None
) -> tuple[Array, float]:
    """Return the weighted least-squares coefficients and residual sd, ignoring random terms.

    They only centre and scale the response. The sd is at least that of a given `residual`.
    """
    weight, y, df = records.weight, records.y, rows - x.shape[1]
    if df <= 0 and residual is None:
        raise NotApplicableError(
            "There are no residual degrees of freedom: the formula fits every value. "
            "Leave out a term, or add replicates."
        )
    coefficients = scipy.linalg.cho_solve(
        scipy.linalg.cho_factor(gram(x, weight)), x.T @ (weight * y)
    )
    ss = weight @ (y - x @ coefficients) ** 2 + records.ss.sum()
    if residual is not None:
        return coefficients, float(np.sqrt(max(ss / max(df, 1), residual)))
    if ss <= ROUNDING * (weight @ y**2):
        raise _exact_fit()
    return coefficients, float(np.sqrt(ss / df))


def _exact_fit() -> NotApplicableError:
    return NotApplicableError(
        "The formula fits every value exactly, or to five digits, which leaves REML no residual. "
        "Check that the rows are true replicates, and not copies of one value."
    )


def _require_separable(at: Solution, held: Array, structure: Structure) -> None:
    """Refuse a model with a variance that the design cannot tell from the others."""
    unknown = reml.inseparable(at, held)
    if not unknown.any():
        return
    names = [name for name, lost in zip(structure.names, unknown, strict=True) if lost]
    terms = [name for name in names if name in structure.random]
    remedy = f"Leave out {terms[-1]!r}" if terms else "Leave out the option 'variances'"
    cause = "the fixed terms take up all its degrees of freedom"
    if len(names) > 1:
        cause = "this design cannot tell them from each other, or from the fixed terms"
    raise NotApplicableError(
        f"The variance of {quoted(names)} cannot be estimated: {cause}. "
        f"{remedy}, or add replicates."
    )
