"""The checks of a very large table: those of cells on all of it, and of residuals on a sample."""

from functools import cached_property

from groupwise.checks.checked import Checked
from groupwise.checks.from_cells import from_cells
from groupwise.checks.weighing import Weighed
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.fits.base import Assumption, Fit
from groupwise.fits.choice import refitted

#: Past the first, residuals are checked in about as many rows as the second.
MOST_ROWS, _SAMPLED = 1_000_000, 100_000
#: A sample would leave too few rows in each of more cells than this.
_MOST_CELLS = 10_000


def checks_of(fit: Fit) -> Checked:
    sample = fit.sample
    large = sample.layout.total > MOST_ROWS and sample.layout.size <= _MOST_CELLS
    if large and sample.has_rows and Assumption.NORMAL_ERRORS in fit.assumes:
        return CheckedBySample(fit)
    return Checked(fit)


class CheckedBySample(Checked):
    """Its `fit` is that of the sample, so a sounder analysis is weighed on the same rows."""

    def __init__(self, whole: Fit) -> None:
        super().__init__(refitted(whole, whole.sample.thinned(_SAMPLED, whole.options.seed)))
        self._whole = whole

    @cached_property
    def weighed(self) -> list[Weighed]:
        concerns = [departure.concern for _, departure in self.departures]
        of_residuals = [each for each in super().weighed if each.concern in concerns]
        return from_cells(self._whole) + of_residuals

    @property
    def superseding(self) -> None:
        """The answer never comes from a sample."""
        return None

    @cached_property
    def notes(self) -> list[Note]:
        message = (
            f"Whatever needs single values (checks of residuals, tests by ranks, quartiles and "
            f"boxes) uses a sample of {self.fit.sample.layout.total:,} of the "
            f"{self._whole.sample.layout.total:,} rows (seed {self.fit.options.seed}). Means and "
            "their tests use them all."
        )
        return [*super().notes, info("sampled-rows", message)]
