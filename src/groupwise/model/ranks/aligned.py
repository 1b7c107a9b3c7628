"""Methods that subtract before they rank: ART, the aligned ranks test and Quade's test."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells, centred
from groupwise.data.ranks import TIE_TOLERANCE, midranks
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.formula import Term


def art_cells(sample: Sample, design: Design) -> Cells:
    """Return the cells of the aligned rank transform, with a column for each treatment term.

    A value is aligned for a term as y - (its treatment's mean) + (the term's estimated effect), and
    then all are ranked together.

    Wobbrock, Findlater, Gergle and Higgins (2011), Proceedings of CHI, 143-146.
    """
    layout = sample.layout
    values = centred(sample.measured()[sample.rows.cell.order, None])[0][:, 0]
    if not design.treatment_terms or layout.count(design.treatment_factors) == layout.total:
        raise NotApplicableError(
            "The aligned rank transform needs fixed treatments whose combinations are replicated. "
            "Put a blocking factor after '|', or use method 'rank'."
        )
    tolerance = TIE_TOLERANCE * np.abs(values).max()
    shifts = (_alignment(design, term, sample.cells.single.mean) for term in design.treatment_terms)
    ranks = [midranks(values + np.repeat(s, layout.n), tolerance=tolerance) for s in shifts]
    return Cells.of(np.column_stack(ranks), layout.n)


def _alignment(design: Design, term: Term, means: Array) -> Array:
    """Return what aligning for a term adds to each cell: its effect less the treatment's mean."""

    def observed(names: Iterable[str]) -> Array:
        groups = design.partition(names)
        return np.asarray(groups.mean(means, design.layout.n)[groups.index])

    crossed, whole = design.nesting.crossed_in(term), set(design.nesting.with_parents(term))
    sides = [{name} for name in crossed] if design.is_interaction(term) else [set(crossed)]
    effect = sum(
        (-1) ** size * observed(whole.difference(*left_out))
        for size in range(len(sides) + 1)
        for left_out in combinations(sides, size)
    )
    return np.asarray(effect - observed(design.treatment_factors))


def misaligned_terms(sample: Sample, design: Design) -> list[Term]:
    """Return the terms whose alignment leaves enough of other effects to distort their tests.

    Align the fit that lacks the term. In a balanced design no treatment effect is left.
    """
    model, cells = LinearModel.of(design), sample.cells
    if model.balanced:
        return []
    error = model.sums_of_squares(cells, 3)[design.residual_row].item() / model.residual_df
    spaces = dict(zip(design.terms, model.hypotheses(3), strict=True))
    fitted, found = model.full.project(cells.mean), []
    for term in design.treatment_terms:
        null = fitted - spaces[term].project(fitted)
        aligned = null + _alignment(design, term, null[:, 0])[:, None]
        left = {t: model.n @ spaces[t].project(aligned)[:, 0] ** 2 for t in design.treatment_terms}
        # The first bound lifts a 5% test to about 8%. Past the second, ranking bends what is left.
        own = left[term] > 0.25 * np.sqrt(spaces[term].rank) * error
        if spaces[term].rank and (own or sum(left.values()) > 0.25 * model.n.sum() * error):
            found.append(term)
    return found


def aligned_sums_of_squares(table: Array, center: str) -> tuple[float, float]:
    """Return the SS between and within treatments, for the aligned ranks test.

    Each block, a row of the table, is centred on its mean or median, and then all values are ranked
    together. Hodges and Lehmann (1962), Ann. Math. Statist. 33, 482-497.
    """
    middle = (np.median if center == "median" else np.mean)(table, axis=1, keepdims=True)
    ranks = midranks((table - middle).ravel(), tolerance=TIE_TOLERANCE * np.abs(table).max())
    ranks = ranks.reshape(table.shape)
    means = ranks.mean(axis=0)
    between = len(table) * ((means - means.mean()) ** 2).sum()
    return float(between), float(((ranks - means) ** 2).sum())


def quade_sums_of_squares(table: Array) -> tuple[float, float]:
    """Return the SS between and within treatments, for Quade's test of blocks by k treatments.

    A value scores Q (R - (k + 1) / 2), for R its rank in its block and Q the rank of that block's
    range.

    Quade (1979), J. Amer. Statist. Assoc. 74, 680-683.
    """
    blocks, k = table.shape
    within = midranks(table.ravel(), np.repeat(np.arange(blocks), k)).reshape(table.shape)
    weights = midranks(np.ptp(table, axis=1), tolerance=TIE_TOLERANCE * np.abs(table).max())
    scores = weights[:, None] * (within - (k + 1) / 2)
    means = scores.mean(axis=0)
    return float(blocks * (means**2).sum()), float(((scores - means) ** 2).sum())
