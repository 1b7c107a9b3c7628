"""How many replicates: as many as are asked for, or the fewest that find a difference."""

from collections.abc import Callable
from dataclasses import dataclass

from groupwise import limits
from groupwise.analyses.pair_power import Pair
from groupwise.analyses.plan.designs import Design, SplitPlot, StripPlot
from groupwise.analyses.power import fewest_replicates
from groupwise.errors import BadInputError, UnusedOptionError
from groupwise.findings import Note
from groupwise.findings.notes import caution
from groupwise.request.options import Options


@dataclass(frozen=True)
class Size:
    """The replicates of a trial; and, if a difference was stated, the power to find it."""

    replicates: int
    pair: Pair | None = None
    power: float | None = None


def sized(design: Design, options: Options, test: str) -> Size:
    """Return the trial's size, refusing one that is too large or that leaves no error."""
    r = options.replicates or design.implied_replicates
    if r and options.power is not None:
        raise BadInputError("Give either 'replicates' or 'power': the other is solved for.")
    if options.difference is None:
        if r is None:
            raise BadInputError(
                "Give 'replicates'; or, to have them worked out, the 'difference' that matters "
                "with 'sigma' and 'power'."
            )
        if options.sigma is not None:
            raise UnusedOptionError("'sigma' applies only with a 'difference'.")
        return Size(_feasible(design, r))
    pair = Pair.of(options, _family(design), test)

    def power(r: int, efficiency: Callable[[int], float]) -> float:
        df = design.residual_df(r)
        return pair.power(r * efficiency(r), df) if df > 0 else 0

    if r is None:
        if options.power is None:
            raise BadInputError("Give 'power', such as 0.8, or 'replicates' with the 'difference'.")
        # The bound needs no search, and leaves few numbers of replicates to be searched.
        fewest = fewest_replicates(lambda n: power(n, design.efficiency_bound), options.power)
        r = fewest + -fewest % design.step
        while power(_feasible(design, r), design.efficiency) < options.power:
            r += design.step
    return Size(r, pair, power(_feasible(design, r), design.efficiency))


def _family(design: Design) -> int:
    """Return the number of means among which the pair is compared."""
    trial = design.trial
    return len(trial.factors[trial.control[0]]) if trial.control else trial.v


def _feasible(design: Design, r: int) -> int:
    limits.PLOTS.check(
        design.plots(r) * max(len(design.trial.sites), 1), f"With {r:,} replicates, this"
    )
    if design.residual_df(r) < 1:
        more = (n for n in range(r, 100_000, design.step) if design.residual_df(n) > 0)
        raise BadInputError(
            f"With {r} 'replicates' this {design.title} leaves no degrees of freedom for error, so "
            f"nothing could be tested. Give {next(more)} or more, or use design 'blocks'."
        )
    return r


def limits_of_the_power(design: Design) -> list[Note]:
    """Return the caution that one sigma says nothing of the error of larger plots."""
    if isinstance(design, SplitPlot):
        message = (
            f"The power is that of two plots in one main plot. Levels of {design.main} are "
            "compared between main plots, which vary more, and on fewer df."
        )
    elif isinstance(design, StripPlot):
        message = (
            "The power holds only if whole strips vary no more than their plots make them. Every "
            "pair of treatments lies in different strips, so expect less."
        )
    else:
        return []
    return [caution("sized-within", message)]
