"""Tests against a margin: that a difference is too small to matter, or is no worse by that much.

Equivalence is shown by two one-sided tests. Schuirmann (1987), J. Pharmacokin. Biopharm. 15,
657-680.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.links import Link
from groupwise.errors import BadInputError, NotApplicableError

_P = TypeVar("_P", float, Array)


def on_scale(margin: float, link: Link | None) -> float:
    """Return the user's margin on the scale of the analysis: itself, or the log of a ratio."""
    if link is None:
        return margin
    if link.base is None:
        raise NotApplicableError(
            f"A 'margin' has no one size on the {link.words} scale. Analyse the values themselves, "
            "with a difference as the margin, or their logarithms, with a ratio."
        )
    if margin <= 1:
        raise BadInputError(
            f"On the {link.words} scale the 'margin' is a ratio above 1, such as 1.25, and "
            f"{margin:g} is not. It holds both ways: 1.25 also stands for 0.8."
        )
    return float(np.log(margin) / np.log(link.base))


def p_of_equivalence(one_sided: Callable[[float, str], _P], margin: float, side: str) -> _P:
    """Return the unadjusted p for showing that a difference lies within the margin.

    `one_sided(edge, direction)` tests that it lies on that side of the edge. 'high' shows that it
    is above -margin, 'low' that it is below +margin, and 'both' needs the two.
    """
    edges = {"high": -margin, "low": margin}
    tests = [one_sided(edge, way) for way, edge in edges.items() if side in (way, "both")]
    largest: _P = np.maximum.reduce(tests)
    return largest


def claim_in_words(margin: float, link: Link | None, side: str) -> str:
    """Return what is to be shown of a difference, such as 'within 1.5'."""
    size = f"{margin:g}"
    if link:
        size = f"{'an odds ratio' if link.in_per_cents else 'a factor'} of {size}"
    return {
        "both": f"within {size}",
        "high": f"not lower by as much as {size}",
        "low": f"not higher by as much as {size}",
    }[side]
