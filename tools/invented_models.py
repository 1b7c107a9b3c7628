"""Writes the invented examples of fitted models: python -m tools.invented_models"""

import csv
from itertools import product
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent.parent / "src" / "groupwise" / "examples"


def steers(rng):
    """Four rations in six pens. A steer gains 0.45 kg more for each kg that it starts with."""
    yield "pen", "ration", "initial", "gain"
    for pen in range(1, 7):
        of_pen = rng.normal(0, 4)
        for ration, effect in {"hay": 0, "silage": 4, "barley": 12, "maize": 14}.items():
            initial = round(rng.normal(280, 25))
            gain = 110 + of_pen + effect + 0.45 * (initial - 280) + rng.normal(0, 5)
            yield pen, ration, initial, round(gain)


def barley(rng):
    """An alpha design: 20 lines in 3 replicates, each of 5 blocks of 4 plots."""
    yield "rep", "block", "line", "yield"
    of_line = rng.normal(0, 0.45, 20)
    for rep, shifts in enumerate([(0, 0, 0, 0), (0, 1, 2, 3), (0, 4, 3, 2)], 1):
        of_rep = rng.normal(0, 0.3)
        for block in range(5):
            of_block = rng.normal(0, 0.35)
            for plot, shift in enumerate(shifts):
                line = 5 * plot + (block + shift) % 5
                value = 6 + of_rep + of_block + of_line[line] + rng.normal(0, 0.25)
                yield rep, block + 1, f"L{line + 1:02}", f"{value:.2f}"


def aphids(rng):
    """Five sprays in five blocks. Counts are clumped, and one spray kills every aphid."""
    yield "block", "spray", "aphids"
    means = {"water": 32, "soap": 26, "neem": 8, "oil": 6, "systemic": 0}
    for block in range(1, 6):
        of_block = rng.lognormal(0, 0.3)
        for spray, mean in means.items():
            yield block, spray, rng.poisson(mean * of_block * rng.gamma(12, 1 / 12))


def mites(rng):
    """Four sprays with no effect. Counts are clumped, and the last block has by far the most."""
    yield "block", "spray", "mites"
    for block, mean in enumerate([12, 20, 25, 40, 70, 400], 1):
        for spray in ("water", "sulphur", "oil", "soap"):
            yield block, spray, rng.poisson(mean * rng.gamma(4, 1 / 4))


def germination(rng):
    """Four ways to treat seed, each in six dishes of about 50. Dishes differ a little."""
    yield "treatment", "germinated", "sown"
    for treatment, share in {"none": 0.35, "soaked": 0.45, "chilled": 0.7, "nicked": 0.88}.items():
        for sown in rng.integers(46, 53, 6):
            yield treatment, rng.binomial(sown, rng.beta(40 * share, 40 * (1 - share))), sown


def pulse(rng):
    """Twelve people's pulse, which falls by 4 beats with a rest."""
    yield "subject", "time", "pulse"
    for subject in range(1, 13):
        own = rng.normal(76, 8)
        yield subject, "before", round(own + rng.normal(0, 2.5))
        yield subject, "after", round(own - 4 + rng.normal(0, 2.5))


def reactor(rng):
    """A half fraction of five factors. Heat, time, their interaction and the catalyst matter."""
    yield "heat", "time", "catalyst", "stirring", "feed", "conversion"
    for run in product((-1, 1), repeat=4):
        heat, time, catalyst, _ = run
        value = 60 + 5 * heat + 8 * time + 2.5 * catalyst + 3 * heat * time + rng.normal(0, 1)
        yield *("low" if sign < 0 else "high" for sign in (*run, np.prod(run))), f"{value:.1f}"


def fertiliser(rng):
    """Three sources at three rates, and an untreated control, in four blocks."""
    yield "block", "source", "rate", "yield"
    lifts = {"urea": 0, "nitrate": 0.5, "manure": -0.4}
    for block in range(1, 5):
        of_block = rng.normal(0, 0.3)
        for source, rate in [("none", 0), *product(lifts, (60, 120, 180))]:
            value = 5 + of_block + lifts.get(source, 0) + 0.012 * rate + rng.normal(0, 0.3)
            yield block, source, rate, f"{value:.2f}"


if __name__ == "__main__":
    # The seed of the mites is one of the fifth or so in which one dispersion finds a false effect.
    examples = steers, barley, aphids, germination, pulse, reactor, fertiliser
    for example, seed in (dict.fromkeys(examples, 1) | {mites: 18}).items():
        with (FOLDER / f"{example.__name__}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(example(np.random.default_rng(seed)))
