"""What a fit with counts or covariates offers to the checks, whatever its class."""

from collections.abc import Iterator, Mapping
from typing import Protocol

from groupwise.arrays import Array
from groupwise.comparisons.links import Link
from groupwise.findings import Note
from groupwise.model.glm.residuals import CountResiduals
from groupwise.model.mixed.small_sample import FTest
from groupwise.request.formula import Term


class CountDiagnostics(Protocol):
    """The facts of a fit of count() or proportion()."""

    @property
    def link(self) -> Link:
        """The log for counts, and the logit for proportions."""

    @property
    def dispersion(self) -> float:
        """The rows' variance as a multiple of the model's."""

    @property
    def clumping(self) -> float:
        """The c in the variance of `Tallies`; 0 unless the option 'dispersion' asks for it."""

    @property
    def estimates_dispersion(self) -> bool:
        """Whether the dispersion comes from the data. If not, it is taken to be 1."""

    @property
    def separation_lowers_dispersion(self) -> bool:
        """Whether rows that are fitted as exactly 0, or 100%, have df in the dispersion."""

    @property
    def residual_df(self) -> int:
        """The number of rows less that of the fixed coefficients."""

    @property
    def events_per_treatment(self) -> float:
        """The mean number of events, or of the rarer outcome. NaN if there are no treatments."""

    @property
    def residuals(self) -> CountResiduals:
        """The residuals of the rows."""

    @property
    def notes_on_accuracy(self) -> list[Note]:
        """The notes on whatever makes the tests themselves rough."""

    def separated_sides(self, term: Term) -> Array:
        """Return, for each level of a term, -1 if it is fitted as none, 1 as all, and else 0."""


class SlopeDiagnostics(Protocol):
    """The facts of a fit that has covariates."""

    def parallel(self, covariate: str) -> FTest | None:
        """Return the F test of giving each treatment its own slope; None if there is none."""

    def lines(self, covariate: str) -> tuple[Array, Array]:
        """Return each treatment's mean at the covariate's mean, and its slope; NaN if unknown."""

    def notes_on_adjusting(self, factor: Term, p: Mapping[str, float]) -> Iterator[Note]:
        """Yield what a reader of the adjusted means of `factor` must know. `p` is by term."""
