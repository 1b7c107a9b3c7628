"""The power of an overall test or of one pair, or the replicates that reach a given power."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from groupwise.analyses.pair_power import Pair
from groupwise.arrays import Array
from groupwise.distributions import mean_range
from groupwise.distributions._power import f_power, range_power
from groupwise.errors import BadInputError, UnusedOptionError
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


def fewest_replicates(power_with: Callable[[int], float], power: float) -> int:
    """Return the fewest replicates, from 2, that reach a power: by doubling and then bisection."""
    high = 2
    while power_with(high) < power:
        if high == _MOST:
            raise BadInputError(
                f"No number of replicates up to {_MOST:,} reaches a power of {power:g}. "
                "State larger differences, or ask for less power."
            )
        high = min(2 * high, _MOST)
    candidates = range(high // 2 + 1, high)
    return candidates.start + bisect_left(candidates, power, key=power_with)


def analyse(options: Options) -> Findings:
    """Solve for the power or the replicates, whichever was not given, and chart the two."""
    is_of_a_pair = options.difference is not None or options.margin is not None
    question = _of_a_pair(options) if is_of_a_pair else _overall(options)
    if (options.replicates is None) == (options.power is None):
        raise BadInputError("Give either 'replicates' or 'power': the other is solved for.")
    n = options.replicates or fewest_replicates(question.power, options.power or 0)
    reached = question.power(n)
    table = Table.of(
        question.caption, groups=question.groups, replicates=n, alpha=options.alpha, power=reached
    )

    def curve() -> list[Panel]:
        sizes = np.union1d(np.linspace(2, max(2 * n, 10), 16).round(), [n])
        series = [
            Series(sizes, np.array([power(int(at)) for at in sizes]), name, "both")
            for name, power in question.curves.items()
        ]
        rule = Rule(reached, f"{reached:.2f} at {n:,}")
        return [Scatter(series, "Replicates", "Power", rules=[rule])]

    words = f"Power against replicates, for {question.groups} groups at alpha {options.alpha:g}."
    return Findings("Power", {"power": table}, [], {"curve": Chart(words, curve)})


class _Question(NamedTuple):
    """A test's power as a function of the replicates, and those of the tests to draw."""

    caption: str
    groups: int
    power: Callable[[int], float]
    curves: Mapping[str, Callable[[int], float]]


def _overall(options: Options) -> _Question:
    plan = _plan(options)
    for name, default in (("test", "lsd"), ("side", "both")):
        if getattr(options, name) != default:
            raise UnusedOptionError(f"{name!r} applies only with a 'difference' or a 'margin'.")
    effects = "random" if plan.effects is None else "fixed"
    caption = f"Power of the {_TESTS[plan.method]}: {plan.design} design, {effects} effects"
    curves = {name: replace(plan, method=method).power for method, name in _TESTS.items()}
    return _Question(caption, plan.groups, plan.power, curves)


def _of_a_pair(options: Options) -> _Question:
    if options.means is not None or options.ratio is not None or options.method != "mean":
        raise BadInputError(
            "A 'difference' or a 'margin' is of one pair, while 'means', 'ratio' and method "
            "'range' are of the overall test. Give one kind or the other."
        )
    k = options.groups or 2
    pair = Pair.of(options, k, options.test)
    if options.power is not None:
        pair.require_within_margin()

    def power(n: int) -> float:
        return pair.power(n, (k - 1) * (n - 1) if options.design == "blocks" else k * (n - 1))

    caption = f"Power {pair.aim}, by {pair.test_name}: {options.design} design"
    return _Question(caption, k, power, {pair.test_name: power})


def _plan(options: Options) -> Plan:
    """Build the plan from the options, which must state either fixed or random effects."""
    fixed = options.means is not None
    if fixed == (options.ratio is not None) or fixed != (options.sigma is not None):
        raise BadInputError(
            "Give 'difference' and 'sigma' for one pair; or for the overall test, 'means' and "
            "'sigma' for fixed effects, or 'ratio' for random ones."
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
