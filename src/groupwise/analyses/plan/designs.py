"""What a design must say of itself, and the designs in which every block is complete."""

from abc import ABC, abstractmethod
from typing import ClassVar

from numpy.random import RandomState

from groupwise.analyses.plan.trial import Trial
from groupwise.errors import BadInputError, UnusedOptionError, listed
from groupwise.findings import Note
from groupwise.model.planning import layouts
from groupwise.model.planning.layouts import Layout
from groupwise.request.formula import Term, written
from groupwise.request.options import Options


class Design(ABC):
    """A design for some treatments, in which only the number of replicates, r, is still open."""

    title: ClassVar[str]
    #: The columns that it adds to the plots.
    units: ClassVar[tuple[str, ...]] = ("block",)
    takes_block_size: ClassVar[bool] = False

    def __init__(self, trial: Trial, options: Options) -> None:
        if options.block_size and not self.takes_block_size:
            raise UnusedOptionError(
                "'block_size' applies only with design 'alpha' or 'augmented'. To shape any other, "
                "give 'columns'."
            )
        self.trial, self.v, self.columns = trial, trial.v, options.columns
        self.terms = " * ".join(map(written, trial.factors))
        #: The replicates come in multiples of this.
        self.step = 1
        #: The replicates, if other options settle them.
        self.implied_replicates: int | None = None
        self._shape(options)

    def _shape(self, options: Options) -> None:
        """Settle the sizes of blocks and grids, refusing options that do not fit the design."""
        return

    @property
    def right_side(self) -> str:
        return f"{self.terms} | block"

    def unit_df(self, r: int) -> dict[Term, int]:
        """Return the df of each term that is no treatment."""
        return {("block",): r - 1}

    def error_of(self, term: Term) -> Term | None:
        """Return the term that tests a treatment term; None for the residual."""
        return None

    def plots(self, r: int) -> int:
        return self.v * r

    def residual_df(self, r: int) -> int:
        return self.plots(r) - self.v - sum(self.unit_df(r).values())

    def efficiency(self, r: int) -> float:
        return 1.0

    def efficiency_bound(self, r: int) -> float:
        """Return what the efficiency cannot pass, with no search."""
        return 1.0

    def notes(self, r: int) -> list[Note]:
        return []

    @abstractmethod
    def in_words(self, r: int) -> str:
        """Return how the treatments are laid out, as words to follow their number."""

    @abstractmethod
    def layout(self, r: int, rng: RandomState) -> Layout:
        """Return one site's plots, randomised."""


class OneWay(Design):
    title, units = "completely randomised design", ()

    @property
    def right_side(self) -> str:
        return self.terms

    def unit_df(self, r: int) -> dict[Term, int]:
        return {}

    def in_words(self, r: int) -> str:
        return f"each {r:,} times, wholly at random"

    def layout(self, r: int, rng: RandomState) -> Layout:
        return layouts.one_way(self.v, r, self.columns, rng)


class Blocks(Design):
    title = "randomised complete blocks"

    def in_words(self, r: int) -> str:
        return f"each once in each of {r:,} blocks"

    def layout(self, r: int, rng: RandomState) -> Layout:
        return layouts.blocks(self.v, r, self.columns, rng)


class LatinSquare(Design):
    """One square, or several that share their columns."""

    title, units = "Latin square", ()

    def _shape(self, options: Options) -> None:
        v = self.step = self.v
        if self.columns not in (None, v):
            raise BadInputError(f"A Latin square of {v} has {v} 'columns'. Leave that option out.")
        if (options.replicates or v) % v:
            raise BadInputError(
                f"A Latin square of {v} treatments has {v} 'replicates', or a multiple of {v} for "
                "several squares. For any other number, use design 'blocks' or 'row-column'."
            )
        if options.power is None:
            self.implied_replicates = options.replicates or v

    @property
    def right_side(self) -> str:
        return f"{self.terms} | row + col"

    def unit_df(self, r: int) -> dict[Term, int]:
        return {("row",): r - 1, ("col",): self.v - 1}

    def in_words(self, r: int) -> str:
        often = "once" if r == self.v else f"{r // self.v} times"
        return f"each once in each of {r:,} rows and {often} in each of {self.v} columns"

    def layout(self, r: int, rng: RandomState) -> Layout:
        return layouts.latin_square(self.v, r, rng)


class SplitPlot(Design):
    title, units = "split plot", ("block", "main_plot")

    def _shape(self, options: Options) -> None:
        self.main, *self.within = self.trial.factors
        self.a = self.trial.sizes[0]
        if not self.within:
            raise BadInputError(
                "A split plot needs two factors or more: the first for the main plots, and the "
                "rest within them. With one, use design 'blocks'."
            )

    @property
    def right_side(self) -> str:
        return f"{self.terms} + Error(block / {written(self.main)})"

    def unit_df(self, r: int) -> dict[Term, int]:
        return {("block",): r - 1, (self.main, "block"): (self.a - 1) * (r - 1)}

    def error_of(self, term: Term) -> Term | None:
        return (self.main, "block") if term == (self.main,) else None

    def in_words(self, r: int) -> str:
        return (
            f"in {r:,} blocks, with {self.main} on {self.a} main plots in each, and "
            f"{listed(self.within)} on {self.v // self.a} plots within each main plot"
        )

    def layout(self, r: int, rng: RandomState) -> Layout:
        return layouts.split_plot(self.a, self.v // self.a, r, self.columns, rng)


class StripPlot(Design):
    title = "strip plot"

    def _shape(self, options: Options) -> None:
        if len(self.trial.factors) != 2:
            raise BadInputError(
                "A strip plot needs just two factors: the first for the rows, and the second for "
                "the columns. For any other number, use design 'blocks' or 'split-plot'."
            )
        (self.along, self.across), (self.a, self.b) = self.trial.factors, self.trial.sizes
        if (self.columns or self.b) % self.b:
            raise BadInputError(
                f"Each block has {self.b} strips of {self.across!r} side by side, so 'columns' "
                f"must be {self.b} or a multiple of it."
            )

    @property
    def right_side(self) -> str:
        return f"{self.terms} + Error(block / ({written(self.along)} + {written(self.across)}))"

    def unit_df(self, r: int) -> dict[Term, int]:
        return {
            ("block",): r - 1,
            (self.along, "block"): (self.a - 1) * (r - 1),
            (self.across, "block"): (self.b - 1) * (r - 1),
        }

    def error_of(self, term: Term) -> Term | None:
        return (*term, "block") if len(term) == 1 else None

    def in_words(self, r: int) -> str:
        return (
            f"in {r:,} blocks, with {self.along} along the {self.a} rows of each, and "
            f"{self.across} down its {self.b} columns"
        )

    def layout(self, r: int, rng: RandomState) -> Layout:
        return layouts.strip_plot(self.a, self.b, r, (self.columns or self.b) // self.b, rng)
