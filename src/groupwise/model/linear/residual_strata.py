"""The residuals that bear on each test: those of plots for a treatment applied to plots."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells, Layout
from groupwise.data.sample import Rows, Sample
from groupwise.errors import NotApplicableError, TooLargeError
from groupwise.model.design.structure import Design
from groupwise.model.linear.diagnostics import Residuals
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.reading.columns.levels import Factor
from groupwise.request.formula import RESIDUAL, Response, Term, term_name


@dataclass(frozen=True)
class Stratum:
    """The residuals of one kind of unit, and the treatment terms that they test."""

    #: The random term whose units have these residuals; empty for single rows.
    unit: Term
    #: The treatment terms that are tested against it.
    terms: tuple[Term, ...]
    residuals: Residuals

    @property
    def name(self) -> str:
        return term_name(self.unit) or RESIDUAL


def residual_strata(
    sample: Sample, design: Design, of_rows: Callable[[Sample, Design], Residuals] = Residuals
) -> list[Stratum]:
    """Return the rows' stratum, then that of each unit that tests a treatment, smallest first.

    `of_rows` makes the residuals of the rows.
    """
    errors = {term: design.errors_of(term) for term in design.treatment_terms}
    by_rows = tuple(term for term, units in errors.items() if not units)
    strata = [Stratum((), by_rows, of_rows(sample, design))]
    for unit in sorted(design.random_terms, key=design.layout.count, reverse=True):
        tested = tuple(term for term, units in errors.items() if unit in units)
        if tested and (residuals := _residuals_of_units(sample, design, unit)):
            strata.append(Stratum(unit, tested, residuals))
    return strata


def _residuals_of_units(sample: Sample, design: Design, unit: Term) -> Residuals | None:
    """Return the residuals of the units' means from the terms that the units lie within.

    None if those terms leave the units no df, or are too large to fit.
    """
    units = unit_means(sample, design, sample.cells, unit)
    random = [name for name in design.random_factors if name in units.formula.factors]
    try:
        return Residuals(units, Design.of(units.formula, units.layout, random))
    except (NotApplicableError, TooLargeError):
        return None


def unit_means(
    sample: Sample, design: Design, cells: Cells, unit: Term, chosen: Array | None = None
) -> Sample:
    """Return a sample with a row for each unit, under the terms that the units lie within.

    Its value is the unit's mean of `cells`; or, with a mask of `chosen` cells, of those alone.
    """
    nesting, layout, formula = design.nesting, design.layout, design.formula
    outer = tuple(term for term in design.terms if nesting.contains(unit, term))
    factors, units = formula.term(name for term in outer for name in term), layout.partition(unit)
    if chosen is None:
        present, values = np.arange(units.count), _unit_values(design, cells, unit)
    else:
        present, totals = np.unique(units.index[chosen]), units.sum(chosen * layout.n)
        values = units.sum(chosen * layout.n * cells.single.mean)[present] / totals[present]
    whole, members = {name: layout.factors[name] for name in factors}, units.members[present]
    of_units, cell = Layout.of({n: Factor(f.levels, f.codes[members]) for n, f in whole.items()})
    reduced = replace(
        formula,
        factors=factors,
        terms=outer,
        block_terms=tuple(term for term in formula.block_terms if term in outer),
        error_terms=tuple(term for term in formula.error_terms if term in outer),
        covariates=(),
        slopes=(),
        asks_for_reml=False,
        field=(),
        random_slope=None,
    )
    response, rows = sample.response, Rows(values + cells.single.origin, cell)
    if response.is_summary:  # the units' means are single values
        response = Response(response.column)
    return Sample(reduced, response, sample.source, of_units, sample.subset, [], rows)


def _unit_values(design: Design, cells: Cells, unit: Term) -> Array:
    """Return each unit's mean, adjusted for whatever it lacks of the treatments inside it."""
    model, nesting, means = LinearModel.of(design), design.nesting, cells.mean
    if not model.balanced:
        apart = [t for t in design.terms if t != unit and not nesting.contains(t, unit)]
        outer = [term for term in apart if nesting.contains(unit, term)]
        means = means - model.space(apart).project(means) + model.space(outer).project(means)
    return np.asarray(design.layout.partition(unit).mean(means, model.n)).ravel()
