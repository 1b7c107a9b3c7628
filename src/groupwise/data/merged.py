"""Factors that are filled only on the first row of each run, as merged cells leave them."""

from collections.abc import Mapping

import numpy as np

from groupwise.arrays import Array
from groupwise.data.levels import Factor
from groupwise.data.source import Source
from groupwise.errors import GroupwiseError
from groupwise.findings import Note


def filled_down(
    factors: Mapping[str, Factor], measured: Array, source: Source
) -> tuple[dict[str, Factor], list[Note]]:
    """Fill such factors where the pattern leaves no doubt, and refuse where it does.

    `measured` marks the rows that have a response; blanks elsewhere decide nothing.
    """
    filled, notes = dict(factors), []
    for name, factor in factors.items():
        blank = factor.codes < 0
        if not (blank & measured).any() or blank[measured.argmax()] & blank[0]:
            continue
        heads = np.flatnonzero(~blank)
        # A run goes on if a row with a response follows it before the next label.
        owner = np.searchsorted(heads, np.flatnonzero(blank & measured)) - 1
        goes_on = np.isin(np.arange(heads.size), owner)
        repeated = (np.diff(heads) == 1) & (np.diff(factor.codes[heads]) == 0)
        once_each = heads.size == len(factor.levels)
        if repeated.any() or not (once_each or goes_on.mean() >= 0.5):
            continue
        where = source.place(np.flatnonzero(blank & measured))
        if goes_on.mean() < (0.5 if once_each else 0.9):
            raise GroupwiseError(
                f"{name!r} is blank in {where}, in a pattern that merged cells leave, so its "
                "levels may be meant to fill down. Type the level in each row, or delete the "
                "rows that have none."
            )
        latest = np.maximum.accumulate(np.where(blank, 0, np.arange(blank.size)))
        filled[name] = Factor(factor.levels, factor.codes[latest])
        notes.append(
            Note(
                "filled-down",
                f"{name!r} is given only on the first row of each run, as merged cells leave "
                f"it. It was filled down into {where}.",
            )
        )
    return filled, notes
