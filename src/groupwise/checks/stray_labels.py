"""One mistyped label can move a treatment into the units, or make a block of one row."""

from collections.abc import Iterator

import numpy as np

from groupwise.checks.claims import Claims
from groupwise.checks.outcomes import Concern, Failed
from groupwise.errors import capitalised, quoted
from groupwise.findings.notes import caution, doubt
from groupwise.model.design.structure import Design
from groupwise.request.formula import Term, term_name

#: Units that keep to one level must outnumber the others by this much.
_TO_ONE = 4


def strays(design: Design) -> Iterator[tuple[Term, str, list[str]]]:
    """Yield each kind of unit, a treatment that nearly all keep to, and the units that do not."""
    layout = design.layout
    for unit in dict.fromkeys([*design.random_terms, *design.formula.block_terms]):
        units = layout.partition(unit)
        for name in design.unit(unit).inside:
            both = design.partition((*unit, name))
            mixed = np.bincount(units.index[both.members]) > 1
            constant = ~mixed & (units.sum(layout.n) > 1)
            if 0 < _TO_ONE * mixed.sum() <= constant.sum():
                yield unit, name, layout.labels(unit, units.members[mixed])


def of_stray_labels(claims: Claims) -> list[Failed]:
    """Doubt a treatment that keeps one level in nearly every unit, but not in all."""
    fit, found = claims.fit, []
    for unit, name, labels in strays(fit.design):
        finding = f"each {term_name(unit)} has one level of {name}, but for {quoted(labels)}"
        message = (
            f"{capitalised(finding)}. So {name} is tested as if it were applied within each "
            f"{term_name(unit)}, on little more than those rows. Check their labels for a slip."
        )
        terms = [term_name(term) for term in fit.design.treatment_terms if name in term]
        note = doubt("stray-label", message, terms)
        found.append(Failed(Concern(note.code, finding, terms), note))
    return found + list(_of_lone_blocks(fit.design))


def _of_lone_blocks(design: Design) -> Iterator[Failed]:
    """Yield a caution for blocks of one row, where the other blocks lack just as many."""
    layout = design.layout
    for term in design.formula.block_terms:
        blocks = layout.partition(term)
        sizes = blocks.sum(layout.n)
        lone, full = sizes == 1, sizes.max()
        lacking = (full - sizes[~lone]).sum()
        if full > 2 and 0 < lone.sum() == lacking and _TO_ONE * lone.sum() <= (~lone).sum():
            labels = quoted(layout.labels(term, blocks.members[lone]))
            finding = f"only one row has {labels} in {term_name(term)!r}, and so counts for nothing"
            message = (
                f"{capitalised(finding)}. Another block lacks a row, so check the label for a slip."
            )
            yield Failed(Concern("stray-label", finding, []), caution("stray-label", message))
