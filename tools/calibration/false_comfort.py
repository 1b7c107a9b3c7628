"""With no effect and a hidden flaw, how often the report claims an effect and raises no doubt."""

import numpy as np

from tools.calibration.trust import Flawed, Trial, grid

DRAWS = 1_000
HEADS = ("Hidden flaw", "Led by", "Claims an effect, %", "And raises no doubt, %")


def random_walks(rng, size):
    return rng.normal(size=(size // 6, 6)).cumsum(axis=1).ravel()


def with_spread(sds):
    return lambda rng, size: rng.normal(size=size) * sds


_ANIMALS = grid(a=2, animal=5, day=6)
_GROUP = np.repeat([0, 1, 2], [4, 12, 12])
_CELL = np.repeat(range(4), [4, 10, 10, 10])

SUBSAMPLES = Trial(
    "Subsamples: 4 treatments in 4 blocks, 4 plants a plot; plots vary as much as plants",
    "y ~ a | block",
    grid(a=4, block=4, plant=4),
    {"block": 1, "a:block": 1},
)
RESTARTING = Trial(
    "Numbers restart: 2 groups of 6 animals on 4 days; animals vary as much as days",
    "y ~ a * day + Error(animal)",
    grid(a=2, animal=6, day=4),
    {"a:animal": 1},
)
SERIAL = Trial(
    "Serial correlation: random walks of 10 animals over 6 days",
    "y ~ a * day + Error(animal)",
    _ANIMALS | {"animal": np.char.add(_ANIMALS["a"], _ANIMALS["animal"])},
    errors=random_walks,
)
NOISY_GROUP = Trial(
    "A small noisy group: sizes 4, 12, 12 and sd 3, 1, 1",
    "y ~ a",
    {"a": _GROUP},
    errors=with_spread(np.where(_GROUP, 1, 3)),
)
NOISY_CELL = Trial(
    "A small noisy cell: 2 x 2 with sizes 4, 10, 10, 10 and sd 3, 1, 1, 1",
    "y ~ a * c",
    {"a": _CELL // 2, "c": _CELL % 2},
    errors=with_spread(np.where(_CELL, 1, 3)),
)
HEAVY_TAILS = Trial(
    "Heavy tails: 2 x 3 with 13 a cell, lognormal with a log sd of 2",
    "y ~ a * c",
    grid(a=2, c=3, unit=13),
    errors=lambda rng, size: rng.lognormal(0, 2, size),
)


def cases():
    for trial, term in ((SUBSAMPLES, "a"), (RESTARTING, "a"), (SERIAL, "day"), (NOISY_GROUP, "a")):
        yield from (Flawed(trial, term, method) for method in ("mean", "rank", "range"))
    # Ranges refuse a factorial with unequal cells.
    yield from (Flawed(NOISY_CELL, "a", method) for method in ("mean", "rank"))
    yield from (Flawed(HEAVY_TAILS, "a:c", method) for method in ("mean", "rank", "range"))
