"""Units that have each their own intercept and slope: '(x | unit)'."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import GroupwiseError, NotApplicableError
from groupwise.findings import Note
from groupwise.findings.notes import caution
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Method
from groupwise.fits.model_based.correlated import Correlated
from groupwise.model.correlated.model import CorrelatedModel
from groupwise.model.correlated.structures import RandomSlopes
from groupwise.model.correlated.whitening import Errors
from groupwise.model.mixed.model import MixedModel
from groupwise.model.mixed.records import Records
from groupwise.request.formula import Term, written


class SlopesOfUnits(Correlated):
    """Z G Z' + r I in each unit, for Z = (1, x - mean of x). So intercepts lie at that mean."""

    asked_as = "a random slope"

    @property
    def simpler(self) -> str:  # type: ignore[override]
        return f"{self._intercepts_alone}, or analyse each unit's own slope."

    @property
    def _intercepts_alone(self) -> str:
        return f"Write '(1 | {':'.join(map(written, self.unit))})' in place of the random slope"

    @property
    def unit(self) -> Term:
        assert self.as_written.formula.random_slope is not None
        return self.as_written.formula.random_slope.factors

    @property
    def _covariate(self) -> str:
        assert self.as_written.formula.random_slope is not None
        return self.as_written.formula.random_slope.covariates[0]

    @property
    def _name(self) -> str:
        return f"{self._covariate}:{self.unit_name}"

    @cached_property
    def _x(self) -> tuple[Array, float]:
        """The covariate less its mean and over its standard deviation; and that deviation."""
        covariates = Records.of_rows(self.sample).covariates
        if self._covariate not in covariates:
            raise NotApplicableError("A random slope needs its covariate among the fixed terms.")
        x = covariates[self._covariate]
        return x / x.std(), float(x.std())

    @cached_property
    def errors(self) -> Errors:
        units, x = self.sample.row_groups(self.unit), self._x[0]
        if np.allclose(x, x[units.members][units.index]):
            raise NotApplicableError(
                f"{self._covariate!r} is the same within each {self.unit_name}, so none has a "
                f"slope of its own. {self._intercepts_alone}."
            )
        return self.by_unit(RandomSlopes(x, self.variance_groups), units)

    @property
    def method(self) -> Method:
        return Method(
            f"a random intercept and slope on {self._covariate} for each {self.unit_name}"
        )

    def _entries(self, fitted: CorrelatedModel) -> Array:
        """Return G's three entries and the residual variances, for the scaled x and response."""
        return self.errors.structure.for_tests(fitted.theta)[1]

    def components(self, fitted: CorrelatedModel) -> Table:
        intercepts, both, slopes, *residuals = self._entries(fitted) * fitted.scale**2
        own = Table.of(
            "",
            term=[self.unit_name, self._name],
            variance=[intercepts, slopes / self._x[1] ** 2],
            correlation=[np.nan, both / np.sqrt(intercepts * slopes) if both else np.nan],
            p=[np.nan, self._p_of_slopes(fitted)],
        )
        return stacked([own, self.residual_rows(np.array(residuals))])

    def _p_of_slopes(self, fitted: CorrelatedModel) -> float:
        """Return the likelihood-ratio test against '(1 | unit)': half on 1 df, and half on 2.

        Stram and Lee (1994), Biometrics 50, 1171-1177.
        """
        try:
            plain = MixedModel(fitted.x, fitted.records, self.structure)
        except GroupwiseError:
            return np.nan
        ratio = max(2 * (fitted.log_likelihood - plain.log_likelihood), 0)
        return float(chi2_sf(ratio, 1) + chi2_sf(ratio, 2)) / 2 if plain.converged else np.nan

    def _slopes(self, fitted: CorrelatedModel) -> Table:
        (_, both, slopes, *_), (x, sd) = self._entries(fitted), self._x
        return self.unit_predictions(fitted, self._name, (both + slopes * x) / sd, slopes / sd**2)

    def predictions(self, fitted: CorrelatedModel) -> Iterator[Table]:
        intercepts, both, *_ = self._entries(fitted)
        of_rows = intercepts + both * self._x[0]
        yield self.unit_predictions(fitted, self.unit_name, of_rows, intercepts)
        yield self._slopes(fitted)

    def offsets(self, fitted: CorrelatedModel) -> Array:
        x, sd = self._x
        slopes = self._slopes(fitted)["effect"][self.sample.row_groups(self.unit).index]
        return np.asarray(slopes * x * sd)

    def notes(self, fitted: CorrelatedModel) -> Iterator[Note]:
        if fitted.theta[2] == 0:
            what = "are estimated as perfectly correlated, or one of them as not varying"
            if not fitted.theta[:3].any():
                what = "are both estimated as not varying"
            message = (
                f"The intercepts and slopes of {self.unit_name!r} {what} (a singular fit). That "
                "is common with few units, and the tests stand; do not quote those variances."
            )
            yield caution("singular-slopes", message, [self.unit_name])
