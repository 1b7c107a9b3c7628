"""Totals, means and the like, which tables hold beside their data: by label and by arithmetic."""

import re
from collections.abc import Sequence

import numpy as np

from groupwise.arrays import Array

_WORD = (
    r"(?:sub-? ?)?(?:totals?|totale|totaal|totaux|sums?|summe|suma|soma|somme|somma|gesamt|means?|"
    r"averages?|avg|median|mittel(?:wert)?|moyenne|promedio|m\u00e9dia|gemiddelde|"
    r"st(?:an)?d(?:ard)?\.? ?(?:dev(?:iation)?|err(?:or)?)|stdev|variance)"
)
_SURE = re.compile(rf"(grand |overall |row |column |col\.? )?{_WORD}\b[.: ]*(\(.*\))?", re.I)
_MENTION = re.compile(rf"\b{_WORD}\b|\b(?:lsd|c\.?v\.?) ?\(?[\d.]* ?[%)]", re.I)
# Too short to drop on sight: SE is also a region, N a fertiliser, and cells grow in media.
_PERHAPS = re.compile(
    r"s\.?[de]\.?m?|c\.?v\.?|lsd|range|min|max|count|n|d\.?[pe]\.?|media|all", re.I
)


def is_summary(label: str) -> bool:
    return _SURE.fullmatch(label) is not None


def mentions_summary(text: str) -> bool:
    """As 'Block total' does, but so does 'Total N', which is a level."""
    return _MENTION.search(text) is not None


def may_be_summary(label: str) -> bool:
    return mentions_summary(label) or _PERHAPS.fullmatch(label) is not None


def summary_rows(labels: Sequence[str], table: Array, apart: Array) -> tuple[Array, Array]:
    """The rows that surely sum up those above, and the others that may.

    A doubtful label, or a place `apart` below an empty line, is settled by the arithmetic.
    """
    sure = np.array([is_summary(label) for label in labels], dtype=bool)
    doubtful = np.array([may_be_summary(label) for label in labels], dtype=bool)
    for at in range(max(len(labels) - 8, 2), len(labels)):
        data = table[:at][~sure[:at]]
        adds_up = sums_up(table[at], data)
        if doubtful[at]:
            sure[at] |= (
                adds_up or sure[at - 1] or (table[at] == np.isfinite(data).sum(axis=0)).all()
            )
        else:
            sure[at] |= adds_up and (apart[at] or sure[at - 1])
            doubtful[at] = at >= len(labels) - 2 and (adds_up or sure[at - 1])
    return sure, doubtful & ~sure


def sums_up(row: Array, data: Array) -> bool:
    """Whether a row is the total or the mean of the data's columns, but for rounding."""
    counts = np.isfinite(data).sum(axis=0)
    given = np.isfinite(row) & (counts > 1)
    if not given.any():
        return False
    row, data = row[given], np.where(np.isinf(data), np.nan, data)[:, given]
    total = np.nansum(data, axis=0)
    # One column matches a rounded mean by chance too easily.
    slack = np.nanstd(data, axis=0).min() * (0.05 if row.size > 1 else 0)
    near_mean = np.abs(row - total / counts[given]) < slack
    return bool(near_mean.all() or (np.abs(row - total) < 1e-3 * np.abs(total)).all())
