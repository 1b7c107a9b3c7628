"""The effects of a two-level factorial, their aliases, and Lenth's estimate of their error."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Layout
from groupwise.errors import NotApplicableError
from groupwise.request.formula import Formula, Term, term_name


@dataclass(frozen=True)
class Effect:
    """A term's mean at +1 less its mean at -1, and the terms that share its column."""

    term: Term
    size: float
    #: Each as it is written, with '-' if its column is opposite.
    aliases: list[str]


def effects_of(formula: Formula, layout: Layout, y: Array) -> list[Effect]:
    """Return the effects of a design with one value `y` in each cell. Blocks' columns are left out.

    A factor is -1 at its first level, or at one called 'low'. Of terms with the same column, the
    first is kept. Columns that are only partly alike are refused.
    """
    signs = {name: _signs(layout, name) for name in formula.treatments}

    def column(term: Term) -> Array:
        return np.asarray(np.prod([signs[name] for name in term], axis=0))

    blocks = layout.partition(formula.blocks)
    written = [term for term in formula.terms if term not in formula.block_terms]
    kept: dict[Term, Array] = {}
    for term in written:
        own = column(term)
        within_blocks = np.abs(blocks.sum(own))
        if (within_blocks == blocks.sizes).all():  # it is a difference between blocks
            continue
        overlaps = np.abs([own @ other for other in kept.values()])
        if within_blocks.any() or not np.isin(overlaps, (0, y.size)).all():
            raise NotApplicableError(
                f"There are no residual degrees of freedom, and {term_name(term)!r} is partly "
                "confounded with other terms, so Lenth's method does not apply. Leave out the "
                "interactions, or add runs."
            )
        if not overlaps.any():
            kept[term] = own
    others = dict.fromkeys([*written, *combinations(formula.treatments, 2)])
    places = {name: at for at, name in enumerate(formula.treatments)}
    candidates = sorted(others, key=lambda term: (len(term), [places[name] for name in term]))
    products = np.array([column(term) for term in candidates]) @ np.array([*kept.values()]).T
    return [
        Effect(
            term,
            float(2 * own @ y / y.size),
            [
                ("-" if product < 0 else "") + term_name(other)
                for other, product in zip(candidates, products[:, at], strict=True)
                if abs(product) == y.size and other != term
            ],
        )
        for at, (term, own) in enumerate(kept.items())
    ]


def low_and_high(layout: Layout, name: str) -> tuple[str, str]:
    """Return a factor's levels at -1 and at +1."""
    first, second = layout.factors[name].levels
    is_reversed = second.casefold().split()[0] in ("low", "lo", "l", "-", "\u2212", "without")
    return (second, first) if is_reversed else (first, second)


def _signs(layout: Layout, name: str) -> Array:
    factor = layout.factors[name]
    return np.where(factor.codes == factor.levels.index(low_and_high(layout, name)[1]), 1.0, -1.0)


def pseudo_standard_error(effects: Array) -> float:
    """Return Lenth's estimate of the standard error of an effect, from the small effects.

        s0 = 1.5 median |effect|,    PSE = 1.5 median of the |effect| below 2.5 s0

    It has a third as many df as there are effects. Lenth (1989), Technometrics 31, 469-473.
    """
    sizes = np.abs(effects)
    small = sizes[sizes < 2.5 * 1.5 * np.median(sizes)]
    return float(1.5 * np.median(small)) if small.size else 0.0
