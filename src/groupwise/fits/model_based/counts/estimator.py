"""What both estimators of counts share: the events, their separation, and their residuals."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.links import LOG, LOGIT, Link
from groupwise.errors import NotApplicableError, NotConvergedError
from groupwise.findings import Note
from groupwise.findings.notes import caution
from groupwise.findings.numbers import figure
from groupwise.findings.tables import Table
from groupwise.fits.base import Method
from groupwise.fits.model_based.estimator import Estimator
from groupwise.model.estimates import Estimates
from groupwise.model.glm.deviances import Deviances
from groupwise.model.glm.glm import Glm
from groupwise.model.glm.residuals import CountResiduals, leverages
from groupwise.model.glm.separation import Separation
from groupwise.model.glm.tallies import Tallies
from groupwise.model.mixed.matrices import Matrix
from groupwise.model.mixed.records import Records
from groupwise.model.satterthwaite import Precision
from groupwise.request.formula import Term

#: With fewer events than this to a treatment, after dividing by the dispersion, tests are rough.
_FEW_EVENTS = 10


class CountEstimator(Estimator):
    """A generalised linear model of count() or proportion().

    Records that the fixed terms fit as exactly 0, or 100%, are separated. The estimates come from
    the others, the interior, and whatever involves a separated record is tested by the deviance.
    """

    #: Whether terms are tested by their deviance, and not by Wald's statistic.
    tests_by_deviance = False

    @property
    @abstractmethod
    def dispersion(self) -> float:
        """The rows' variance as a multiple of the model's."""

    @property
    @abstractmethod
    def estimates_dispersion(self) -> bool:
        """Whether the dispersion comes from the data. If not, it is taken to be 1."""

    @property
    @abstractmethod
    def clumping(self) -> float:
        """The c of `Tallies`; 0 unless the option 'dispersion' asks for it."""

    @property
    @abstractmethod
    def eta(self) -> Array:
        """The linear predictor of each record in the interior."""

    @abstractmethod
    def _glm_of(self, x: Matrix) -> Glm:
        """Return a model with fixed columns `x`, whose deviance / `dispersion` is chi-square."""

    @abstractmethod
    def estimates_of(self, rows: Array, **labels: Any) -> Estimates:
        """Return these combinations of the coefficients as means. All must be finite."""

    @abstractmethod
    def _precision(self, rows: Array) -> Precision:
        """Return the variance and df of these combinations of the coefficients."""

    @property
    def separation_lowers_dispersion(self) -> bool:
        """Whether separated rows, which cannot vary, have df in the dispersion."""
        return False

    @property
    def random_part(self) -> Array:
        """The sum of each cell's predicted random effects."""
        return np.zeros(self.design.layout.size)

    def _leverage_on_random_terms(self, weight: Array) -> Array:
        """Return the leverage on the random effects of interior records with these weights."""
        return np.zeros(weight.size)

    @property
    def _by_rows(self) -> bool:
        """Whether each row is its own record. If not, each cell is."""
        return bool(self.model.sample.formula.covariates) or self._is_clumped

    @cached_property
    def _is_clumped(self) -> bool:
        """Whether the clumping is to be estimated. Single answers are refused."""
        if self.options.dispersion == "scaled":
            return False
        if self.model.sample.count_cells.binary:
            raise NotApplicableError(
                "Single answers of yes or no cannot clump. Leave out 'dispersion'; if some share "
                "a pot, cage or plot, name it in Error()."
            )
        return True

    @cached_property
    def records(self) -> Records:
        """The records that give the model its columns. `tallies` hold their response."""
        sample = self.model.sample
        if self._by_rows:
            return Records.of_rows(sample)
        return Records.of_cells(sample.layout.n, sample.cells, None)

    @cached_property
    def tallies(self) -> Tallies:
        sample = self.model.sample
        return Tallies.of_rows(sample) if self._by_rows else Tallies.of_cells(sample)

    @cached_property
    def interior(self) -> Tallies:
        """The tallies of the records that are not separated."""
        return self._clumped.only(self.separation.interior)

    @property
    def _clumped(self) -> Tallies:
        return replace(self.tallies, clumping=self.clumping)

    @cached_property
    def _glm(self) -> Glm:
        """The model of the fixed terms alone."""
        self.fixed.require_slopes(self.records)
        return Glm(self.fixed.columns(self.records), self.tallies)

    @cached_property
    def separation(self) -> Separation:
        return Separation.of(self._glm)

    @cached_property
    def _interior_x(self) -> Matrix:
        return self._glm.x[self.separation.interior][:, self.separation.kept]

    @cached_property
    def deviances(self) -> Deviances:
        whole = self._glm_of(self._glm.x)
        return Deviances(self.fixed, self.records, self.separation, whole, self._glm_of)

    @property
    def residual_df(self) -> int:
        return self.design.layout.total - self.fixed.size

    @property
    def link(self) -> Link:
        return LOGIT if self.model.sample.response.form == "proportion" else LOG

    @property
    def law(self) -> str:
        """The name of the distribution that chance alone would give."""
        return "binomial" if self.tallies.bounded else "Poisson"

    @property
    def _model_in_words(self) -> str:
        words = f"a {self.law} model with a {self.link.words} link"
        response = self.model.sample.response
        if response.form == "count" and response.companions:
            words += f" and log({response.companions[0]}) as an offset"
        return words

    @property
    def _fit_table(self) -> Table:
        if not self.clumping:
            caption = f"Variance as a multiple of the {self.law}"
            return Table.of(caption, dispersion=self.dispersion, clumping=None)
        parameter = self.clumping if self.tallies.bounded else 1 / self.clumping
        caption = f"Clumping, in a variance of {self.variance_in_words}"
        return Table.of(caption, dispersion=self.dispersion, clumping=parameter)

    @property
    def variance_in_words(self) -> str:
        """The formula of the variance of clumped rows, with its parameter."""
        if self.tallies.bounded:
            return f"n p (1 - p) (1 + phi (n - 1)) with phi = {figure(self.clumping)}"
        return f"mu + mu^2 / k with k = {figure(1 / self.clumping)}"

    @property
    def _methods_of_clumping(self) -> list[Method]:
        if not self.clumping:
            return []
        source = "Breslow (1984), Appl. Statist. 33, 38-44"
        if self.tallies.bounded:
            source = "Williams (1982), Appl. Statist. 31, 144-148"
        words = f"The variance was {self.variance_in_words}, from Pearson's statistic"
        return [Method(words, source)]

    def separated_sides(self, term: Term) -> Array:
        """Return, for each level of a term, -1 if it is fitted as none, 1 as all, and else 0."""
        level = self.design.layout.partition(term).index[self.records.cell]
        return self.separation.side_of_groups(level)

    @cached_property
    def events_per_treatment(self) -> float:
        """The mean number of events, or of the rarer outcome. NaN if there are no treatments."""
        design, events = self.design, self.tallies.total.sum()
        if self.tallies.bounded:
            events = min(events, self.tallies.size.sum() - events)
        return float(events / max(map(design.layout.count, design.treatment_terms), default=np.nan))

    @cached_property
    def notes_on_accuracy(self) -> list[Note]:
        """The notes on whatever makes the tests rough: an assumed dispersion, or few events."""
        notes, events = [], self.events_per_treatment
        if not self.estimates_dispersion and not self.model.sample.count_cells.binary:
            message = (
                f"The formula fits every row, so the variance is assumed to be {self.law}. If "
                "events come in clumps, as they often do, the p-values are too small. Only "
                "replicates that vary can tell."
            )
            notes.append(caution("dispersion-assumed", message))
        if events < _FEW_EVENTS * max(self.dispersion, 1):
            what = "of the rarer outcome" if self.tallies.bounded else "events"
            count = f"On average a treatment has {figure(events)} {what}"
            if events >= _FEW_EVENTS:
                count += f", which in such clumps are worth {figure(events / self.dispersion)}"
            message = f"{count}. With so few the tests are rough, and p-values may be too small."
            notes.append(caution("few-events", message))
        return notes

    def means(self, weights: Array, **labels: Any) -> Estimates:
        return self.estimates_of(self.fixed.mean_rows(weights), **labels | {"origin": 0.0})

    def slope_precision(self, rows: Array) -> Precision:
        rows = self.fixed.widened(rows)
        variance, df = self._precision(rows)
        return Precision(np.where(self.separation.hides(rows), np.nan, variance), df)

    def t_by_deviance(self, row: Array) -> float:
        """Return t for l'b = 0, as the signed root of the rise in deviance / dispersion."""
        return self.deviances.whole.signed_root(row) / float(np.sqrt(self.dispersion))

    def limit_by_deviance(self, row: Array, t: float) -> float:
        """Return the value of l'b that lies `t` above its estimate; NaN if none is found."""
        if np.isnan(t):
            return np.nan
        try:
            return self.deviances.whole.profile_limit(row, t * np.sqrt(self.dispersion))
        except NotConvergedError:
            return np.nan

    @cached_property
    def residuals(self) -> CountResiduals:
        """The residuals of the rows."""
        sample, inside, side = self.model.sample, self.separation.interior, self.separation.side
        weight = self.interior.weight(self.eta)
        free = 1 - leverages(self._interior_x, weight)
        eta, leverage = np.where(side > 0, np.inf, -np.inf), np.ones(side.size)
        eta[inside] = self.eta
        leverage[inside] = 1 - free * (1 - self._leverage_on_random_terms(weight))
        rows = self._clumped
        if not self._by_rows:  # each row has its cell's eta, and its share of the leverage
            cell, rows = sample.rows.cell.index, Tallies.of_rows(sample)
            shared = leverage[cell] * rows.size / self.tallies.size[cell]
            eta, leverage = eta[cell], np.where(side[cell], 1, shared)
        return CountResiduals(sample, self.design, rows, eta, leverage)
