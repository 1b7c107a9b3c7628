"""A formula with further error terms, both as terms and as the text that a user would type."""

import re
from collections.abc import Sequence
from dataclasses import replace

from groupwise.formula import Formula, Term, written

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
