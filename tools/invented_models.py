"""Writes the invented examples `steers` and `barley`: python -m tools.invented_models"""

import csv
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


if __name__ == "__main__":
    for example in (steers, barley):
        with (FOLDER / f"{example.__name__}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(example(np.random.default_rng(1)))
