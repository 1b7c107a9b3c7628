"""The power of the F test or the range test, or the replicates that reach a given power."""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from groupwise.arrays import Array
from groupwise.distributions import mean_range
from groupwise.distributions._power import f_power, range_power
from groupwise.errors import BadInputError
from groupwise.findings import Findings
from groupwise.findings.charts import Chart, Panel, Rule, Scatter, Series
from groupwise.findings.tables import Table
from groupwise.model.ranges.plan import ranges_across_second
from groupwise.request.options import Options

#: The search for replicates gives up here, far beyond any real experiment.
_MOST = 1_000_000
_TESTS = {"mean": "F test", "range": "range test"}


@dataclass(frozen=True)
class Plan:
    """An experiment and its true effects, with only the number of replicates left open."""

    groups: int
    alpha: float
    design: str
    method: str
    #: Fixed true means over sigma; or None, and the random effects' sd over sigma.
    effects: Array | None
    ratio: float = 0

    def error_df(self, n: int) -> float:
        """Return the error df with n replicates; for ranges, the mean range's equivalent df."""
        k, blocks = self.groups, self.design == "blocks"
        if self.method == "mean":
            return (k - 1) * (n - 1) if blocks else k * (n - 1)
        count, size = (k, n) if not blocks or ranges_across_second(k, n) else (n, k)
        return float(mean_range(count, size, correlated=blocks)[1])

    def power(self, n: int) -> float:
        """Return the chance that the test rejects, with n replicates.

        In standard errors of a mean, fixed effects shift the means by effect * sqrt(n). Random
        effects multiply their variance by 1 + n ratio^2.
        """
        law = f_power if self.method == "mean" else range_power
        shifts = None if self.effects is None else self.effects * np.sqrt(n)
        return law(self.alpha, self.groups, self.error_df(n), shifts, 1 + n * self.ratio**2)

    def replicates_for(self, power: float) -> int:
        """Return the fewest replicates that reach this power, by doubling and then bisection."""
        high = 2
        while self.power(high) < power:
            if high == _MOST:
                raise BadInputError(
                    f"No number of replicates up to {_MOST:,} reaches a power of {power:g}. "
                    "State larger differences, or ask for less power."
                )
            high = min(2 * high, _MOST)
        candidates = range(high // 2 + 1, high)
        return candidates.start + bisect_left(candidates, power, key=self.power)


def analyse(options: Options) -> Findings:
    """Solve for the power or the replicates, whichever was not given, and chart the two."""
    plan = _plan(options)
    if (options.replicates is None) == (options.power is None):
        raise BadInputError("Give either 'replicates' or 'power': the other is solved for.")
    n = options.replicates or plan.replicates_for(options.power or 0)
    effects = "random" if plan.effects is None else "fixed"
    caption = f"Power of the {_TESTS[plan.method]}: {plan.design} design, {effects} effects"
    table = Table.of(
        caption, groups=plan.groups, replicates=n, alpha=plan.alpha, power=plan.power(n)
    )

    def curve() -> list[Panel]:
        sizes = np.union1d(np.linspace(2, max(2 * n, 10), 16).round(), [n])
        series = [
            Series(
                sizes,
                np.array([replace(plan, method=method).power(int(at)) for at in sizes]),
                name,
                "both",
            )
            for method, name in _TESTS.items()
        ]
        rule = Rule(table["power"][0], f"{table['power'][0]:.2f} at {n:,}")
        return [Scatter(series, "Replicates", "Power", rules=[rule])]

    words = f"Power against replicates, for {plan.groups} groups at alpha {plan.alpha:g}."
    return Findings("Power", {"power": table}, [], {"curve": Chart(words, curve)})


def _plan(options: Options) -> Plan:
    """Build the plan from the options, which must state either fixed or random effects."""
    fixed = options.means is not None
    if fixed == (options.ratio is not None) or fixed != (options.sigma is not None):
        raise BadInputError(
            "Give 'means' and 'sigma' for fixed effects, or 'ratio' for random ones."
        )
    effects = None
    if options.sigma is not None:
        try:
            effects = np.array(options.means, dtype=float) / options.sigma
        except (TypeError, ValueError):
            effects = np.array(np.nan)
        if effects.ndim != 1 or effects.size < 2 or not np.isfinite(effects).all():
            raise BadInputError("'means' takes a list of two or more numbers.")
        if options.groups not in (None, effects.size):
            raise BadInputError(
                f"'groups' is {options.groups}, but 'means' has {effects.size} values."
            )
    groups = options.groups if effects is None else effects.size
    if groups is None or not 0 <= (options.ratio or 0) < 1e100:
        raise BadInputError("For random effects give 'groups', and a 'ratio' of 0 or more.")
    return Plan(groups, options.alpha, options.design, options.method, effects, options.ratio or 0)
