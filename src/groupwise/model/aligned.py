"""Methods that subtract before they rank: ART, the aligned ranks test and Quade's test."""

from itertools import combinations

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells, centred
from groupwise.data.ranks import TIE_TOLERANCE, midranks
from groupwise.data.sample import Sample
from groupwise.errors import GroupwiseError
from groupwise.formula import Term
from groupwise.model.design import Design


def art_cells(sample: Sample, design: Design) -> Cells:
    """For each treatment term, as a column, the ranks of the data aligned for it.

    Wobbrock, Findlater, Gergle and Higgins (2011), Proceedings of CHI, 143-146.
    """
    layout = sample.layout
    values = centred(sample.measured()[sample.rows.cell.order, None])[0][:, 0]
    means = sample.cells.mean[:, 0]

    def observed(names: set[str]) -> Array:
        groups = design.partition(names)
        return np.asarray(groups.mean(means, layout.n)[groups.index])

    def effect(term: Term) -> Array:
        crossed, whole = design.crossed_in(term), set(design.with_parents(term))
        return np.asarray(
            sum(
                (-1) ** size * observed(whole - set(left_out))
                for size in range(len(crossed) + 1)
                for left_out in combinations(crossed, size)
            )
        )

    fixed = {name for term in design.treatment_terms for name in term}
    if not fixed or layout.count(fixed) == layout.total:
        raise GroupwiseError(
            "The aligned rank transform needs fixed treatments whose combinations are replicated. "
            "Put a blocking factor after '|', or use method 'rank'."
        )
    tolerance = TIE_TOLERANCE * np.abs(values).max()
    aligned = (
        values + np.repeat(effect(term) - observed(fixed), layout.n)
        for term in design.treatment_terms
    )
    ranks = [midranks(each, tolerance=tolerance) for each in aligned]
    return Cells.of(np.column_stack(ranks), layout.n)


def aligned_sums_of_squares(table: Array, center: str) -> tuple[float, float]:
    """Between and within treatments, for the ranks of a centred blocks-by-treatments table."""
    middle = (np.median if center == "median" else np.mean)(table, axis=1, keepdims=True)
    ranks = midranks((table - middle).ravel(), tolerance=TIE_TOLERANCE * np.abs(table).max())
    ranks = ranks.reshape(table.shape)
    means = ranks.mean(axis=0)
    return float(len(table) * ((means - means.mean()) ** 2).sum()), float(
        ((ranks - means) ** 2).sum()
    )


def quade_sums_of_squares(table: Array) -> tuple[float, float]:
    """The same, for centred within-block ranks weighted by the rank of each block's range.

    Quade (1979), J. Amer. Statist. Assoc. 74, 680-683.
    """
    blocks, k = table.shape
    within = midranks(table.ravel(), np.repeat(np.arange(blocks), k)).reshape(table.shape)
    weights = midranks(np.ptp(table, axis=1), tolerance=TIE_TOLERANCE * np.abs(table).max())
    scores = weights[:, None] * (within - (k + 1) / 2)
    means = scores.mean(axis=0)
    return float(blocks * (means**2).sum()), float(((scores - means) ** 2).sum())
