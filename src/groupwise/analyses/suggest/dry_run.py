"""A formula is offered only if it runs, and gives a test of every treatment."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from groupwise import limits
from groupwise.data.loading import load
from groupwise.data.sample import Sample
from groupwise.errors import BadInputError, NotApplicableError, TooLargeError, quoted
from groupwise.fits.choice import kind_of, leading_fit
from groupwise.reading.columns.source import Source
from groupwise.request.formula import Term, parse, term_name
from groupwise.request.options import Options

#: All parameters times those beside the largest term. Beyond it a fit is slow, and counts must do.
_MOST_TO_FIT = 400_000


def dry_run(source: Source, text: str, stated: Mapping[str, Any], heads: Sequence[str]) -> None:
    """Run a formula, and raise what the analysis would, or if a treatment gets no test.

    `heads` are the levels that a wide table should have.
    """
    formula = parse(text)
    given: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in stated.items()}
    options = Options(**given)
    tested = [t for t in formula.terms if t not in formula.error_terms + formula.block_terms]
    for sample in load(source, formula, options.by, options.wide, kind_of(formula, options).needs):
        read = sample.layout.factors[options.wide].levels if options.wide else ()
        if strays := sorted(set(read) - set(heads)):
            raise BadInputError(
                f"{quoted(strays)} would be read as a level of the wide table. Give it a role, or "
                "name only the other columns in the option 'columns'."
            )
        untested = _untested(sample, options, tested)
        if untested:
            raise NotApplicableError(f"The data leave no test of {term_name(untested[0])!r}.")


def _untested(sample: Sample, options: Options, terms: Sequence[Term]) -> list[Term]:
    """Return the terms that get no test: by fitting the model or, if it is large, by counting."""
    count = sample.layout.count
    sizes = [count(term) for term in sample.formula.terms]
    beside = sum(sizes) - max(sizes)
    if beside < 50 or sum(sizes) * beside <= _MOST_TO_FIT:
        p = leading_fit(sample, options).p
        return [term for term in terms if math.isnan(p.get(term_name(term), 0))]
    if options.repeated:
        raise TooLargeError("The model is too large to try as repeated measures.")
    limits.PARAMETERS.check(beside, "This formula")
    return [
        term
        for term in terms
        if count(term) == sample.layout.total
        or count(term) < math.prod(count([name]) for name in term)
    ]
