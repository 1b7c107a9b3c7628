"""A formula with further error terms, both as terms and as the text that a user would type."""

import re
from collections.abc import Sequence
from dataclasses import replace

from groupwise.request.formula import Formula, Slope, Term, written

#: Back-quoted names and brackets, in which a "|" is not the one before the blocks.
_ENCLOSED = re.compile(r"`[^`]*`|\((?:`[^`]*`|[^()`])*\)")


def written_term(term: Term) -> str:
    return ":".join(map(written, term))


def with_addition(formula: Formula, text: str) -> str:
    """The right side, with this added before any blocks."""
    right = formula.right_side
    masked = _ENCLOSED.sub(lambda found: "_" * len(found[0]), right)
    end = len(masked.partition("|")[0].rstrip())
    return f"{right[:end]} + {text}{right[end:]}"


def with_errors(formula: Formula, added: Sequence[Term], instead_of: Term = ()) -> Formula:
    """With these terms in `Error()`. A lone `Error(instead_of)` makes way for them."""
    call = f"Error({' + '.join(map(written_term, added))})"
    old = re.compile(rf"Error\s*\(\s*{re.escape(written_term(instead_of))}\s*\)")
    gone = instead_of if instead_of and old.search(formula.right_side) else ()
    right = old.sub(lambda _: call, formula.right_side) if gone else with_addition(formula, call)

    def extended(terms: Sequence[Term]) -> tuple[Term, ...]:
        return tuple(term for term in dict.fromkeys([*terms, *added]) if term != gone)

    return replace(
        formula,
        text=formula.with_right_side(right),
        right_side=right,
        terms=extended(formula.terms),
        error_terms=extended(formula.error_terms),
    )


def as_one_factor(formula: Formula, cell: Term) -> Formula:
    """With the combinations of the treatments in place of their terms, and common slopes."""
    errors = [written_term(term) for term in formula.error_terms]
    parts = [written_term(cell), *(covariate.text for covariate in formula.covariates)]
    parts += [f"(1 | {each})" if formula.asks_for_reml else f"Error({each})" for each in errors]
    right = " + ".join(parts)
    if formula.block_terms:
        right += " | " + " + ".join(map(written_term, formula.block_terms))
    return replace(
        formula,
        text=formula.with_right_side(right),
        right_side=right,
        terms=tuple(dict.fromkeys([*formula.block_terms, cell, *formula.error_terms])),
        slopes=tuple(Slope((), (covariate.name,)) for covariate in formula.covariates),
    )
