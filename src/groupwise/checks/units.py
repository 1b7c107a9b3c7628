"""Units that the formula does not name. Values from one unit are not replicates (Hurlbert 1984).

Subsamples, unit numbers that restart in each group, and undeclared main plots all show in one
way: a term of units by treatments, which the formula leaves in the residual, dwarfs the rest of it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise import limits
from groupwise.checks.claims import Analysis, Claims
from groupwise.checks.outcomes import Concern, Failed, Strength
from groupwise.checks.weighing import (
    sensitivity,
    weighed,
    with_random,
)
from groupwise.data.cells import Cells
from groupwise.errors import NotApplicableError, listed, quoted
from groupwise.findings import Change, Severity
from groupwise.findings.notes import caution
from groupwise.findings.numbers import figure, p_phrase
from groupwise.fits.base import Fit
from groupwise.fits.choice import refitted
from groupwise.model.design.structure import Design
from groupwise.model.linear.diagnostics import NO_TEST, Test, f_test
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.linear.variation import by_means
from groupwise.reading.hints import suggests_amount, suggests_block, suggests_time
from groupwise.request.formula import Formula, Term, term_name, written
from groupwise.request.formula.editing import with_addition, with_errors, written_term

#: The test of the omitted term has few df, and at 5% would miss much that does harm. Rules for
#: pooling an error use a level of this size (Bancroft 1944).
SUSPICIOUS = 0.2
#: One who has declared plots knows the design, so a further kind needs this much smaller a p.
_BESIDE_DECLARED = 5


def omitted_terms(design: Design) -> list[Term]:
    """Return the terms that might be errors: each declared unit by each treatment inside it."""
    formula, layout = design.formula, design.layout
    declared = [t for t in design.terms if t in formula.block_terms + formula.error_terms]
    terms = [formula.term((*t, name)) for t in declared for name in design.unit(t).inside]
    # A term is in the model already if a term there has groups as fine.
    known = [design.nesting.constant_within(term) for term in design.terms]
    return [
        term
        for term in dict.fromkeys([formula.factors, *terms])
        if layout.count(term) < layout.total and not any(set(term) <= each for each in known)
    ]


def of_omitted_units(claims: Claims) -> list[Failed]:
    """Return at most one failure: of the smallest units if there is any, or else the clearest."""
    fit = claims.fit
    design, terms = fit.design, omitted_terms(fit.design)
    if not terms:
        return []
    cells = fit.adjusted_cells
    cell = design.formula.factors
    if cell in terms and (found := _of_subsamples(claims, _cells_against_values(design, cells))):
        return found
    larger = [term for term in terms if design.layout.count(term) < design.layout.size]
    tests = {term: _against_the_rest(design, cells, term) for term in larger}
    tests = {term: test for term, test in tests.items() if not np.isnan(test.p)}
    level = fit.options.alpha / max(len(tests), 1)
    if any(unit.applied for unit in design.units):
        level /= _BESIDE_DECLARED
    for term in sorted(tests, key=lambda term: tests[term].p):
        if found := _of_larger_units(claims, term, tests[term], level):
            return found
    return []


def _of_subsamples(claims: Claims, test: Test) -> list[Failed]:
    """Weigh the evidence, in `test`, that the values in a cell are subsamples of one unit."""
    fit = claims.fit
    design, alpha = fit.design, fit.options.alpha
    formula, cell = fit.sample.formula, design.formula.factors
    has_units = cell != formula.treatments or any(map(suggests_block, cell))
    if not test.p < (SUSPICIOUS if has_units else alpha):
        return []
    verb = "vary" if test.p < alpha else "may vary"
    finding = (
        f"the combinations of {listed(cell)} {verb} more than the values "
        f"inside them (F = {figure(test.statistic)}, {p_phrase(test.p)})"
    )
    meaning = "If those values are subsamples of one plot or unit, they are not replicates."
    with_error = with_errors(formula, [cell])
    changes = [Change(with_error.text)]
    if not has_units:
        meaning += " If they are true replicates, the formula lacks an interaction."
        crossed = with_addition(formula, " * ".join(map(written, cell)))
        changes.insert(0, Change(formula.with_right_side(crossed)))
    others = _refitted_with_error(fit, cell, with_error, *changes)
    concern = Concern(
        "subsamples",
        finding,
        _tested_by_rows(design),
        meaning,
        Strength.of(test.p, alpha),
    )
    return [_never_reassuring(each, changes) for each in weighed(concern, claims, others)]


def _never_reassuring(failed: Failed, changes: Sequence[Change]) -> Failed:
    """Return sure subsamples as a caution at least, since the limits are wrong in any case."""
    note = failed.note
    if note.severity is not Severity.INFO or not failed.concern.strength.is_sure:
        return failed
    message = f"{note.message} But the p-values and standard errors here are then too small."
    return replace(failed, note=caution(note.code, message, note.terms, *changes))


def _of_larger_units(claims: Claims, term: Term, test: Test, level: float) -> list[Failed]:
    """Weigh the evidence, in `test` at this `level`, that `term` is an undeclared kind of plot."""
    fit = claims.fit
    design, formula = fit.design, fit.sample.formula
    unit = tuple(name for name in term if name not in design.treatment_factors)
    treatments = listed(name for name in term if name not in unit)
    # Subjects that are said to get every treatment are more often numbered afresh in each group.
    may_restart = (
        design.random_terms == (unit,)
        and not design.unit(unit).applied
        and not any(map(suggests_block, unit))
    )
    if not test.p < (SUSPICIOUS if may_restart else level):
        return []
    verb = "varies" if test.p < level else "may vary"
    finding = (
        f"the effect of {treatments} {verb} with {term_name(unit)} more "
        f"than the residual allows (F = {figure(test.statistic)}, {p_phrase(test.p)})"
    )
    if may_restart:
        meaning = (
            f"If the numbers of {term_name(unit)} restart in each {treatments}, the unit is "
            f"{term_name(term)}, and its values are not replicates."
        )
    else:
        meaning = (
            f"If {treatments} was applied to whole plots, or the result is to hold beyond these "
            f"levels of {term_name(unit)}, then {term_name(term)} is its error."
        )
    restarts = may_restart and not _unit_outweighs(fit, fit.adjusted_cells, unit, term)
    with_error = with_errors(formula, [term], instead_of=unit if restarts else ())
    others = _refitted_with_error(fit, term, with_error, Change(with_error.text))
    concern = Concern(
        "omitted-error",
        finding,
        _tested_by_rows(design),
        meaning,
        Strength.of(test.p, level),
    )
    return weighed(concern, claims, others)


def _refitted_with_error(
    fit: Fit, unit: Term, formula: Formula, *changes: Change
) -> list[Analysis]:
    words = f"with Error({written_term(unit)})"
    return sensitivity(words, lambda: refitted(fit, fit.sample.with_formula(formula)), *changes)


def _unit_outweighs(fit: Fit, cells: Cells, unit: Term, term: Term) -> bool:
    """Return whether units with one number are alike across groups, as the same unit would be."""
    both = with_errors(fit.sample.formula, [term])
    design = Design.of(both, fit.design.layout, fit.design.random_factors)
    return bool(by_means(design, cells).p[design.terms.index(unit)].item() < fit.options.alpha)


def of_fixed_nesting(claims: Claims) -> list[Failed]:
    """Check for a fixed factor that lies within a treatment, and so may be its units."""
    fit = claims.fit
    design, found = fit.design, []
    for inner in design.formula.factors:
        outer = [name for name in design.treatment_factors if name in design.nesting.parents[inner]]
        is_fixed = any(inner in term for term in design.terms if term not in design.random_terms)
        if not (outer and is_fixed) or suggests_amount(inner) or suggests_time(inner):
            continue
        concern = Concern(
            "nested",
            f"each level of {inner!r} lies within one level of {quoted(outer)}",
            [term_name(t) for t in design.treatment_terms if set(t) <= set(outer)],
            "If its levels are the units that were treated or sampled, it should be random.",
        )
        found += weighed(concern, claims, with_random(fit, inner))
    return found


def _tested_by_rows(design: Design) -> list[str]:
    return [term_name(term) for term in design.treatment_terms if not design.errors_of(term)]


def _cells_against_values(design: Design, cells: Cells) -> Test:
    """Return F for the lack of fit between cells, against the spread within them."""
    model, layout = LinearModel.of(design), design.layout
    lack_of_fit_df = layout.size - model.full.rank
    if not lack_of_fit_df:
        return NO_TEST
    within = float(cells.ss.sum())
    lack_of_fit = model.lack_of_fit(cells).item()
    # Subsamples that agree exactly, as copied values do, are the plainest case of all.
    within = max(within, 1e-12 * lack_of_fit)
    return f_test(lack_of_fit, lack_of_fit_df, within, layout.total - layout.size)


def _against_the_rest(design: Design, cells: Cells, term: Term) -> Test:
    """Return F for what `term` would take from the residual, against what it would leave."""
    model = LinearModel.of(design)
    if not model.balanced:
        limits.UNDECLARED_UNITS.check(design.layout.count(term), "In unbalanced data that check")
    formula = with_errors(design.formula, [term])
    try:
        fuller = LinearModel.of(Design.of(formula, design.layout, design.random_factors))
    except NotApplicableError:  # with that term, the formula would fit every value
        return NO_TEST
    df, left = model.residual_df - fuller.residual_df, fuller.lack_of_fit(cells).item()
    if not df:
        return NO_TEST
    gain = max(model.lack_of_fit(cells).item() - left, 0)
    return f_test(gain, df, left + float(cells.ss.sum()), fuller.residual_df)
