"""Plots that are alike because they lie near each other: 'field(row, col)'."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.data.cells import Partition
from groupwise.errors import BadInputError
from groupwise.findings import Note
from groupwise.findings.charts import Chart, Heat, Panel
from groupwise.findings.notes import info
from groupwise.findings.tables import Table, stacked
from groupwise.fits.base import Method
from groupwise.fits.model_based.correlated import Correlated
from groupwise.model.correlated.model import CorrelatedModel
from groupwise.model.correlated.structures import Field
from groupwise.model.correlated.whitening import Errors, OnGrid
from groupwise.request.formula import Term

#: Each gap in a grid costs a column. Past this many for each plot, one dense block is quicker.
_GAPS_FOR_A_PLOT = 0.7


def in_steps(places: Array) -> Array:
    """Return whole rows and columns as steps from the first: 10, 20, 40 become 0, 1, 3."""
    offsets = (places - places.min(axis=0)).astype(np.int64)
    return np.asarray(offsets // np.maximum(np.gcd.reduce(offsets, axis=0), 1))


class InField(Correlated):
    """A smooth trend over the field, an effect of each row and column, and a residual."""

    asked_as = "field()"
    simpler = "Leave out field(), and let blocks, or random rows and columns, stand for the field."

    @property
    def _names(self) -> Term:
        return self.as_written.formula.field

    @cached_property
    def _places(self) -> Array:
        """Each plot's row and column, counted from 0."""
        sample, places = self.sample, self.sample.rows.places
        assert places is not None
        for name, own in zip(self._names, places.T, strict=True):
            if (faulty := np.flatnonzero(~(np.abs(own) < 1e9) | (own != np.round(own)))).size:
                where = sample.source.place(sample.rows.source_rows(faulty[:1]))
                raise BadInputError(
                    f"field() needs whole numbers, and {name!r} has {own[faulty[0]]:g} in {where}. "
                    "Number the rows and the columns of plots 1, 2, 3."
                )
        steps = in_steps(places)
        limits.FIELD_SIDE.check(steps.max() + 1, "This field")
        spots = Partition.by(steps.T, len(steps))
        if spots.count < len(steps):
            twins = np.flatnonzero(spots.index == spots.sizes.argmax())
            row, column = (
                f"{n} = {v:g}" for n, v in zip(self._names, places[twins[0]], strict=True)
            )
            raise BadInputError(
                f"Each plot needs a place of its own, but {row} and {column} come in "
                f"{sample.source.place(sample.rows.source_rows(twins))}. Number the rows through "
                "the whole field; average subsamples; or analyse several fields with 'by'."
            )
        return steps

    @cached_property
    def errors(self) -> Errors:
        row, column = self._places.T
        field, plots = Field(row, column, self.variance_groups), len(row)
        gaps = np.prod(self._places.max(axis=0) + 1) - plots
        if (
            plots >= OnGrid.FEWEST_PLOTS
            and gaps < _GAPS_FOR_A_PLOT * plots
            and not self.variance_term
        ):
            return OnGrid(field)
        return self.by_unit(field, Partition(np.zeros(plots, dtype=np.intp), 1))

    @cached_property
    def own_terms(self) -> dict[str, Partition]:
        """Whole rows and whole columns, unless they are the plots or another random term."""
        found, plots = {}, len(self._places)
        others = [self.sample.row_groups(term) for term in self.terms]
        for name, own in zip(self._names, self._places.T, strict=True):
            lines = Partition.by([own], plots)
            is_known = any(
                lines.count == other.count == Partition.by([own, other.index], plots).count
                for other in others
            )
            if 1 < lines.count < plots and not is_known:
                found[name] = lines
        return found

    @property
    def method(self) -> Method:
        return Method(
            "a separable autoregressive trend over the field, random rows and columns, and an "
            "independent residual",
            "Gilmour, Cullis and Verbyla (1997), J. Agric. Biol. Environ. Statist. 2, 269-293",
        )

    def components(self, fitted: CorrelatedModel) -> Table:
        variances = fitted.theta * fitted.scale**2
        lines = fitted.variances[len(self.terms) :]
        own = Table.of("", term=["field", *self.own_terms], variance=[variances[0], *lines])
        return stacked([own.take(~np.isnan(own["variance"])), self.residual_rows(variances[3:])])

    def tables(self, fitted: CorrelatedModel) -> dict[str, Table]:
        is_known = (self._places.max(axis=0) > 0) & (fitted.theta[0] > 0)
        correlations = np.where(is_known, fitted.theta[1:3], np.nan)
        caption = "The trend over the field: its correlation between plots one step apart"
        return {"field": Table.of(caption, along=self._names, correlation=correlations)}

    def _own_errors(self, fitted: CorrelatedModel) -> Array:
        """Return each plot's predicted residual, beside the trend."""
        variances = fitted.theta[3:][self.variance_groups]
        return np.asarray(variances * fitted.weighted_residuals * fitted.scale)

    def _trend(self, fitted: CorrelatedModel) -> Array:
        """Return the field's predicted effect on each plot, with those of its row and column."""
        trend = fitted.residuals - self._own_errors(fitted)
        for k, term in enumerate(self.terms):
            trend = trend - fitted.effects(k)[self.sample.row_groups(term).index]
        return trend

    def offsets(self, fitted: CorrelatedModel) -> Array:
        """Return the trend, so that a plot is judged by its neighbours, and no slip hides in it.

        What is left is a multiple of V^-1 (y - X b), even if the residual variance is zero.
        """
        own = self._own_errors(fitted)
        left = self._trend(fitted) + own
        surprise = own if fitted.theta[3:].all() else fitted.weighted_residuals
        return np.asarray(left - surprise * (left @ surprise) / (surprise @ surprise))

    def charts(self, fitted: CorrelatedModel) -> dict[str, Chart]:
        label, rows = self.sample.response.label, self.sample.rows

        def panel(title: str, values: Array, centred: bool) -> Heat:
            assert rows.places is not None
            (down, row), (across, column) = (
                np.unique(own, return_inverse=True) for own in rows.places.T
            )
            grid = np.full((down.size, across.size), np.nan)
            grid[row, column] = values
            names = ([f"{number:.0f}" for number in own] for own in (down, across))
            drawn = Heat(grid, next(names), next(names), self._names[0], self._names[1], label)
            return replace(drawn, centred=centred, title=title)

        def panels() -> list[Panel]:
            return [
                panel("As observed", rows.values, False),
                panel("Trend of the field", self._trend(fitted), True),
                panel("Residuals", self._own_errors(fitted), True),
            ]

        caption = (
            f"Maps of {label}: as observed; the fitted trend, beyond the treatments and blocks; "
            "and what is left."
        )
        if not fitted.theta[3:].any():
            caption += " Here nothing is left, as the residual variance is estimated as zero."
        return {"field": Chart(caption, panels)}

    def notes(self, fitted: CorrelatedModel) -> Iterator[Note]:
        if fitted.theta[0] == 0:
            yield info("no-trend", "No smooth trend is found in the field, and none is taken out.")
