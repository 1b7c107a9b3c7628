"""A formula is offered only if it runs, and gives a test of every treatment."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from groupwise import limits
from groupwise.analyses import screening
from groupwise.analyses.two_groups import ttest, wilcoxon
from groupwise.data.loading import load
from groupwise.data.rows import LeftOut
from groupwise.data.sample import Sample
from groupwise.errors import (
    BadInputError,
    GroupwiseError,
    NotApplicableError,
    TooLargeError,
    quoted,
)
from groupwise.fits.choice import kind_of, leading_fit
from groupwise.reading.columns.outline import Dialect
from groupwise.reading.columns.source import Source
from groupwise.reading.files.narrowing import narrowed
from groupwise.request.formula import Term, parse, term_name
from groupwise.request.options import Options

TWO_GROUPS = {"ttest": ttest.analyse, "wilcoxon": wilcoxon.analyse}
#: All parameters times those beside the largest term. Beyond it a fit is slow, and counts must do.
_MOST_TO_FIT = 400_000
#: The time to fit `field()` grows with the cube of the plots.
_MOST_PLOTS_TO_FIT = 200
#: The subsets of `by` that are tried.
_MOST_SUBSETS = 6


class StrayColumnError(BadInputError):
    """A column that is not used would be read as a level of a wide table."""


def dry_run(
    source: Source,
    analysis: str,
    text: str,
    stated: Mapping[str, Any],
    heads: Sequence[str],
    columns: Sequence[str] = (),
    missing: Sequence[str] = (),
) -> None:
    """Run a formula, and raise what the analysis would, or if a treatment gets no test.

    `heads` are the levels that a wide table should have. `columns` and `missing` are
    options of `read`.
    """
    if columns:
        dialect = replace(source.dialect, columns=tuple(columns))
        source = replace(narrowed(source, Dialect(columns=dialect.columns)), dialect=dialect)
    if missing:
        source = replace(source, dialect=replace(source.dialect, missing=tuple(missing)))
    formula = parse(text)
    given: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in stated.items()}
    options = Options(**given)
    needs = "rows" if analysis in TWO_GROUPS else kind_of(formula, options).needs
    by = (*options.by, *options.across)
    left_out: list[LeftOut] = []
    samples = load(source, formula, by, options.wide, needs, left_out if by else None)
    if not samples:
        raise left_out[0].error
    read = samples[0].layout.factors.get(options.wide or "")
    if strays := sorted(set(read.levels if read else ()) - set(heads)):
        raise StrayColumnError(f"{quoted(strays)} would be read as a level of the wide table.")
    if analysis in ("multisite", "curve"):  # these need no replicates within a trial or a dose
        return
    tried = samples[:_MOST_SUBSETS] if by else samples
    errors = []
    for sample in tried:
        try:
            _try(sample, analysis, options)
        except GroupwiseError as error:
            errors.append(error)
    # An analysis leaves out, with a note, the few subsets that it cannot take.
    if errors and (not by or 2 * len(errors) > len(tried)):
        raise errors[0]


def _try(sample: Sample, analysis: str, options: Options) -> None:
    formula = sample.formula
    if analysis in TWO_GROUPS:
        TWO_GROUPS[analysis](sample, options)
    elif not (formula.terms or formula.covariates):
        if analysis != "report":
            raise BadInputError("No column is a treatment or group. Choose one.")
        ttest.analyse(sample, options)
    elif not screening.applies(sample, options):
        tested = [t for t in formula.terms if t not in formula.error_terms + formula.block_terms]
        if untested := _untested(sample, options, tested):
            raise NotApplicableError(f"The data leave no test of {term_name(untested[0])!r}.")


def _untested(sample: Sample, options: Options, terms: Sequence[Term]) -> list[Term]:
    """Return the terms that get no test: by fitting the model or, if it is large, by counting."""
    count = sample.layout.count
    sizes = [count(term) for term in sample.formula.terms]
    beside = sum(sizes) - max(sizes, default=0)
    is_large_field = sample.formula.field and sample.layout.total > _MOST_PLOTS_TO_FIT
    if (beside < 50 or sum(sizes) * beside <= _MOST_TO_FIT) and not is_large_field:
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
