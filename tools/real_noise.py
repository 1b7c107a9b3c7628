"""How often a report warns on real noise: block designs laid on fields that had no treatments.

python -m tools.real_noise FILE, where FILE is a CSV with the columns field, row, col and yield.
The manual's figures are from 32 uniformity trials in the R package agridat, which are not shipped.
"""

import argparse
import sys
from collections import Counter

import numpy as np
import polars as pl

import groupwise as gw

#: The rows and columns of plots in a block, and the number of blocks.
DESIGNS = ((2, 2, 6), (2, 3, 4), (2, 5, 4), (4, 4, 3), (4, 6, 3))
MOST_DOUBTS, MOST_CAUTIONS = 0.10, 0.20


def fields_in(path):
    """Each field as a grid of yields, with NaN where a plot is missing."""
    for (_,), plots in pl.read_csv(path, infer_schema_length=None).group_by(
        "field", maintain_order=True
    ):
        row, col = (np.unique(plots[name], return_inverse=True)[1] for name in ("row", "col"))
        grid = np.full((row.max() + 1, col.max() + 1), np.nan)
        grid[row, col] = plots["yield"].cast(float).to_numpy()
        yield grid


def trial_on(grid, height, width, blocks, rng):
    """Blocks one above the other at a random place, with effects about as large as the error."""
    top = rng.integers(grid.shape[0] - height * blocks + 1)
    left = rng.integers(grid.shape[1] - width + 1)
    noise = grid[top : top + height * blocks, left : left + width].reshape(blocks, -1)
    entry = np.array([rng.permutation(height * width) for _ in range(blocks)])
    sd = np.nanstd(noise - np.nanmean(noise, axis=1, keepdims=True))
    y = noise + rng.normal(0, sd, height * width)[entry]
    names = np.char.add("E", entry.ravel().astype(str))
    return {"block": np.repeat(range(blocks), height * width), "entry": names, "y": y.ravel()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--draws", type=int, default=4, help="Trials of each design on each field.")
    asked = parser.parse_args()
    rng, fields, total = np.random.default_rng(1), list(fields_in(asked.file)), Counter()
    print(
        "| Design | Reports | With a doubt, % | With a caution, % | Commonest |\n"
        + "| --- " * 5
        + "|"
    )
    for height, width, blocks in DESIGNS:
        counts, codes = Counter(), Counter()
        for grid in fields * asked.draws:
            notes = gw.report(trial_on(grid, height, width, blocks, rng), "y ~ entry | block").notes
            counts.update({"reports", *(str(note.severity) for note in notes)})
            codes.update({note.code for note in notes if note.severity != "info"})
        shares = [f"{100 * counts[name] / counts['reports']:.1f}" for name in ("doubt", "caution")]
        common = ", ".join(f"`{code}`" for code, _ in codes.most_common(2))
        name = f"{height * width} in {blocks} blocks"
        print(f"| {name} | {counts['reports']} | {' | '.join(shares)} | {common} |", flush=True)
        total += counts
    doubts, cautions = (total[name] / total["reports"] for name in ("doubt", "caution"))
    print(f"| All | {total['reports']} | {100 * doubts:.1f} | {100 * cautions:.1f} | |")
    return doubts > MOST_DOUBTS or cautions > MOST_CAUTIONS


if __name__ == "__main__":
    sys.exit(main())
