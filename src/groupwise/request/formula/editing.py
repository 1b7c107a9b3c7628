"""Edits of a formula, for remedies and sensitivity analyses.

An edit finds its place among the parser's tokens, so it never looks inside a back-quoted name,
and it leaves the rest of the text as the user typed it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from groupwise.request.formula.model import Formula, Slope, Term
from groupwise.request.formula.tokens import Token, tokens, written
from groupwise.request.formula.variables import Covariate


def written_term(term: Term) -> str:
    """Return a term as a formula must spell it, with back quotes where a name needs them."""
    return ":".join(map(written, term))


def with_addition(formula: Formula, text: str) -> str:
    """Return the formula's right side with `+ text` added, before the '|' of any blocks."""
    right = formula.right_side
    depth = end = 0
    for token in tokens(right):
        if token.kind == "end" or (token.kind == "|" and depth == 0):
            break
        depth += {"(": 1, ")": -1}.get(token.kind, 0)
        end = token.end
    return f"{right[:end]} + {text}{right[end:]}"


def with_errors(formula: Formula, added: Sequence[Term], instead_of: Term = ()) -> Formula:
    """Return the formula with the terms `added` in a further `Error()`.

    If it has an `Error()` that holds just the term `instead_of`, the new one takes its place.
    """
    call = f"Error({' + '.join(map(written_term, added))})"
    right = formula.right_side
    replaced = _occurrences(f"Error({written_term(instead_of)})", right) if instead_of else []
    for old in reversed(replaced):
        right = right[: old.start] + call + right[old.end :]
    if not replaced:
        right = with_addition(formula, call)
    gone = instead_of if replaced else ()

    def extended(terms: Sequence[Term]) -> tuple[Term, ...]:
        return tuple(term for term in dict.fromkeys([*terms, *added]) if term != gone)

    return replace(
        formula,
        text=formula.with_right_side(right),
        right_side=right,
        terms=extended(formula.terms),
        error_terms=extended(formula.error_terms),
    )


def with_field(formula: Formula, row: str, column: str) -> Formula:
    """Return the formula with `field(row, column)` added."""
    right = with_addition(formula, _field((row, column)))
    text = formula.with_right_side(right)
    return replace(formula, text=text, right_side=right, field=(row, column))


def with_random_slope(formula: Formula, covariate: Covariate, unit: Term) -> Formula:
    """Return the formula with `(x | unit)`, in place of any term that is that unit alone."""
    new, name = _random_slope(covariate, unit), written_term(unit)
    right = with_addition(formula, new)
    for old in (f"(1 | {name})", f"Error({name})"):
        for found in _occurrences(old, formula.right_side)[:1]:
            right = formula.right_side[: found.start] + new + formula.right_side[found.end :]
    return replace(
        formula,
        text=formula.with_right_side(right),
        right_side=right,
        error_terms=tuple(dict.fromkeys([*formula.error_terms, unit])),
        asks_for_reml=True,
        random_slope=Slope(unit, (covariate.name,)),
    )


def _field(columns: Sequence[str]) -> str:
    return f"field({', '.join(map(written, columns))})"


def _random_slope(covariate: Covariate, unit: Term) -> str:
    return f"({covariate.around(written(covariate.column))} | {written_term(unit)})"


def as_one_factor(formula: Formula, cell: Term) -> Formula:
    """Return the formula with one term, `cell`, in place of all its treatment terms.

    Blocks and error terms stay, and each covariate gets one common slope.
    """
    errors = [written_term(term) for term in formula.error_terms]
    parts = [written_term(cell), *(covariate.text for covariate in formula.covariates)]
    parts += [f"(1 | {unit})" if formula.asks_for_reml else f"Error({unit})" for unit in errors]
    if formula.random_slope:
        unit = written_term(formula.random_slope.factors)
        (name,) = formula.random_slope.covariates
        sloped = next(each for each in formula.covariates if each.name == name)
        parts[parts.index(f"(1 | {unit})")] = _random_slope(sloped, formula.random_slope.factors)
    right = " + ".join([*parts, *([_field(formula.field)] if formula.field else [])])
    if formula.block_terms:
        right += " | " + " + ".join(map(written_term, formula.block_terms))
    return replace(
        formula,
        text=formula.with_right_side(right),
        right_side=right,
        terms=tuple(dict.fromkeys([*formula.block_terms, cell, *formula.error_terms])),
        slopes=tuple(Slope((), (covariate.name,)) for covariate in formula.covariates),
    )


def with_separate_slopes(formula: Formula, covariate: Covariate, terms: Sequence[Term]) -> str:
    """Return the text of the formula with the covariate crossed with each of these terms.

    'y ~ a + covariate(x)' becomes 'y ~ a * covariate(x)'. If the right side does not begin with
    that sum, the product is put in front of it.
    """
    factors = formula.term(name for term in terms for name in term)
    if len(terms) == 2 ** len(factors) - 1:  # a full factorial
        treatments = " * ".join(map(written, factors))
    elif len(terms) == 1:
        treatments = written_term(terms[0])
    else:
        treatments = f"({' + '.join(map(written_term, terms))})"
    right, crossed = formula.right_side, f"{treatments} * {covariate.text}"
    for old in _occurrences(covariate.text, right):
        follows_treatments = (
            old.before.kind == "+" and right[: old.before.start].strip() == treatments
        )
        if follows_treatments and old.after.kind in ("+", "-", "|", "end"):
            return formula.with_right_side(crossed + right[old.end :])
        if old.before.kind == "+" and old.after.kind in ("+", "|", "end"):
            rest = f"{right[: old.before.start].rstrip()}{right[old.end :]}"
            return formula.with_right_side(f"{crossed} + {rest}")
    return formula.with_right_side(f"{crossed} + {right}")


def without_covariate(formula: Formula, covariate: Covariate) -> str | None:
    """Return the text of the formula less the term that is this covariate alone.

    The result is None if the covariate is nowhere added on its own. Products that hold it stay.
    """
    right = formula.right_side
    for old in reversed(_occurrences(covariate.text, right)):
        if old.before.kind == "+" and old.after.kind in ("+", "|", "end"):
            right = right[: old.before.start].rstrip() + right[old.end :]
        elif old.start == 0 and old.after.kind == "+":
            right = right[old.end :].lstrip().removeprefix("+").lstrip()
    return None if right == formula.right_side else formula.with_right_side(right)


class _Occurrence(NamedTuple):
    """Where a phrase stands in a text, and its neighbours. Past either end is an "end" token."""

    start: int
    end: int
    before: Token
    after: Token


def _occurrences(phrase: str, text: str) -> list[_Occurrence]:
    """Find each run of tokens that spells the phrase, whatever its spaces or needless quotes."""
    wanted = [_spelling(token) for token in tokens(phrase)[:-1]]
    present = tokens(text)
    occurrences = []
    for first in range(len(present) - len(wanted)):
        last = first + len(wanted) - 1
        if [_spelling(token) for token in present[first : last + 1]] == wanted:
            start, end = present[first].start, present[last].end
            occurrences.append(_Occurrence(start, end, present[first - 1], present[last + 1]))
    return occurrences


def _spelling(token: Token) -> tuple[bool, str]:
    """Whether the token is a name, and its text: a column called `+` is not the sign."""
    return token.kind in ("name", "quoted"), token.text
