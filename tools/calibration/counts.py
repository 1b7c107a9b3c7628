"""The size of the tests of count() and proportion(), with small means, where they are roughest."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

import groupwise as gw
from tools.calibration.simulation import Case, Design, crossed

DRAWS = 500
TRIALS = 10


def poisson(rng, mean):
    return rng.poisson(mean)


def negative_binomial(rng, mean):
    """With variance mean + mean^2 / 2, which is not the multiple of the mean that is assumed."""
    return rng.poisson(mean * rng.gamma(2, 1 / 2, mean.size))


def binomial(rng, share):
    return rng.binomial(TRIALS, share)


def beta_binomial(rng, share):
    """The trials of a row have a correlation of 1 / 6."""
    return rng.binomial(TRIALS, rng.beta(5 * share, 5 * (1 - share)))


LAWS = {
    "Poisson": poisson,
    "negative binomial": negative_binomial,
    "binomial": binomial,
    "beta-binomial": beta_binomial,
}


@dataclass(frozen=True)
class Counted(Design):
    """Its `effects` are on the link's scale, about a mean count of `mean`."""

    law: str = "Poisson"
    mean: float = 2

    def draw(self, rng, lognormal=False):
        data = super().draw(rng, False)
        if self.formula.startswith("count"):
            expected = self.mean * np.exp(data["y"])
        else:
            expected = expit(logit(self.mean / TRIALS) + data["y"])
        y = LAWS[self.law](rng, expected)
        if np.ptp(y) == 0:  # there is nothing to analyse
            return self.draw(rng)
        return data | {"y": y, "n": np.full(y.size, TRIALS)}


@dataclass(frozen=True)
class UnevenTrials(Design):
    """Beta-binomial successes, in rows of 5 to 200 trials that have a correlation of 0.1."""

    def draw(self, rng, lognormal=False):
        n = rng.choice([5, 10, 20, 200], self.columns["a"].size)
        return self.columns | {"y": rng.binomial(n, rng.beta(3, 6, n.size)), "n": n}


def counted(design, law, mean):
    is_share = LAWS[law] in (binomial, beta_binomial)
    response, size = ("proportion(y, n)", f" of {TRIALS}") if is_share else ("count(y)", "")
    name = f"{design.name}; {law}, mean {mean:g}{size}"
    formula = f"{response} ~ {design.formula}"
    return Counted(name, formula, design.columns, design.effects, 0, law, mean)


BLOCKS = crossed("5 in 4 blocks", "a | block", {"block": 0.4}, a=5, block=4)
SPLIT_PLOT = crossed(
    "split plot, 3 x 3 in 4 blocks",
    "a * c + Error(block / a)",
    {"block": 0.4, "a:block": 0.3},
    a=3,
    c=3,
    block=4,
)


def cases():
    for law in LAWS:
        for mean in (0.7, 3):
            design = counted(BLOCKS, law, mean)
            yield Case(gw.anova, design)
            yield Case(gw.compare, design, where={}, table="pairs", column="differ")
    for law in LAWS:
        for term in ("a", "c"):
            yield Case(gw.anova, counted(SPLIT_PLOT, law, 2), where={"term": term})
    name = "3 groups of 8; beta-binomial, of 5 to 200"
    uneven = UnevenTrials(name, "proportion(y, n) ~ a", {"a": np.repeat(range(3), 8)})
    yield from (Case(gw.anova, uneven, options) for options in ({}, {"dispersion": "clumped"}))
