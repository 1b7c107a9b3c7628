"""Which other terms the test of a term is adjusted for, in every kind of model."""

from collections.abc import Callable, Sequence
from typing import TypeVar

#: A term of factors, or one that may also hold a covariate.
_T = TypeVar("_T")


def adjusted_for(
    term: _T, terms: Sequence[_T], ss_type: int, contains: Callable[[_T, _T], bool]
) -> list[_T]:
    """Return the terms of the smaller model, to which the test of `term` adds that term.

    Type 1 (sequential) adjusts for the terms that come earlier. Type 2 adjusts for every other
    term that does not contain this one, as `contains(outer, inner)` decides. Type 3 is no
    comparison of two such models, but its hypothesis is built from the terms of type 2.
    """
    if ss_type == 1:
        return list(terms[: terms.index(term)])
    return [other for other in terms if other != term and not contains(other, term)]
