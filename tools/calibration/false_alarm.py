"""On sound data, how often the report raises a doubt."""

import numpy as np

from tools.calibration.trust import Sound, Trial, grid

DRAWS = 1_000
HEADS = ("Sound design", "Doubts with no effects, %", "With effects, %")

_ENTRIES = [
    entry
    for block in range(6)
    for entry in ["C1", "C2", "C3", *(f"G{block}{at}" for at in range(8))]
]
ONE_WAY = Trial("One-way: 4 groups of 6", "y ~ a", grid(a=4, unit=6))
UNEQUAL = Trial("One-way: sizes 4, 12, 12", "y ~ a", {"a": np.repeat(list("ABC"), [4, 12, 12])})
BLOCKS = Trial("5 treatments in 4 blocks", "y ~ a | block", grid(a=5, block=4), {"block": 1})
FACTORIAL = Trial("3 x 3 in 4 blocks", "y ~ a * c | block", grid(a=3, c=3, block=4), {"block": 1})
REPLICATES = Trial(
    "True replicates: 4 treatments in 4 blocks, 4 plots of each",
    "y ~ a | block",
    grid(a=4, block=4, plot=4),
    {"block": 1},
)
SPLIT_PLOT = Trial(
    "Split plot: 3 x 4 in 4 blocks",
    "y ~ a * c + Error(block / a)",
    grid(a=3, c=4, block=4),
    {"block": 1, "a:block": 1},
)
DECLARED = Trial(
    "Declared subsamples: 4 treatments in 4 blocks, 4 plants a plot",
    "y ~ a + Error(block / a)",
    grid(a=4, block=4, plant=4),
    {"block": 1, "a:block": 1},
)
AUGMENTED = Trial(
    "Augmented: 3 checks and 8 new entries in each of 6 blocks",
    "y ~ a | block",
    {"a": np.array(_ENTRIES), "block": np.repeat(range(6), 11)},
    {"block": 1},
)


def cases():
    yield from map(Sound, (ONE_WAY, UNEQUAL, BLOCKS, REPLICATES, DECLARED, AUGMENTED))
    yield from (Sound(trial, ("a", "c")) for trial in (FACTORIAL, SPLIT_PLOT))
