"""The plots of a series: one trial's formula, with the columns that tell the trials apart."""

from dataclasses import replace

from groupwise.analyses.running.left_out import first_error, with_left_out
from groupwise.arrays import Array
from groupwise.data.cells import Layout
from groupwise.data.loading import load
from groupwise.data.rows import LeftOut
from groupwise.data.sample import Rows, Sample
from groupwise.errors import BadInputError, NotApplicableError, quoted
from groupwise.findings import Findings
from groupwise.reading.columns.levels import Factor, label
from groupwise.reading.columns.source import Source, folded
from groupwise.request.formula import Formula, Term
from groupwise.request.formula.editing import written_term
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES


def read(source: Source, formula: Formula, options: Options) -> list[Sample]:
    """Return the samples, whose formula is that of one trial but has `across` among its factors."""
    _require_across(formula, options)
    _require_forms(formula)
    _require_test(options)
    wider = replace(formula, factors=(*formula.factors, *options.across))
    left_out: list[LeftOut] | None = [] if formula.has_several_responses or options.by else None
    samples = load(source, wider, options.by, options.wide, "rows", left_out)
    if left_out and not samples:
        raise first_error(left_out, formula)
    for sample in samples if left_out else ():
        sample.notes += with_left_out(Findings("", {}), left_out or (), formula).notes
    return samples


def _require_across(formula: Formula, options: Options) -> None:
    across = {folded(name) for name in options.across}
    if not 1 <= len(across) == len(options.across) <= 2:
        raise BadInputError(
            "Name in 'across' the one or two different columns that tell the trials apart, such "
            "as site and year. If there are more, make one column that names each trial."
        )
    if both := [name for name in options.by if folded(name) in across]:
        raise BadInputError(f"{quoted(both)} is in both 'across' and 'by'. Name it once.")
    if measured := [r.column for r in formula.responses if folded(r.column) in across]:
        raise BadInputError(f"{quoted(measured)} is the response, so it cannot be in 'across'.")
    if named := tuple(name for name in formula.factors if folded(name) in across):
        alone = without_factors(formula, named)
        example = f": {_text_of(alone)}" if alone.treatments else ", with its treatment."
        raise BadInputError(
            f"{quoted(named)} is in both the formula and 'across', which adds its terms. Write the "
            f"formula of one trial{example}"
        )


def _text_of(formula: Formula) -> str:
    """Return the text of a formula of factors, written afresh from its terms."""
    blocks = [written_term(term) for term in formula.block_terms]
    others = [
        f"(1 | {written_term(term)})" if term in formula.error_terms else written_term(term)
        for term in formula.terms
        if term not in formula.block_terms
    ]
    return formula.with_right_side(" | ".join(filter(None, map(" + ".join, [others, blocks]))))


def _require_forms(formula: Formula) -> None:
    if not formula.treatments:
        raise NotApplicableError(
            "The formula has no treatment to compare. Name it after '~', outside '(1 | ...)', as "
            "in 'yield ~ variety | rep'."
        )
    if formula.field:
        raise NotApplicableError(
            "multisite cannot take field(). Leave it out; or take each trial's means from compare "
            "with 'by', and give those."
        )
    if formula.covariates:
        raise NotApplicableError(
            f"multisite cannot adjust for a covariate. Leave '{formula.covariates[0].text}' out of "
            "the formula."
        )
    for response in formula.responses:
        if response.is_summary or response.is_counted:
            instead = "means" if response.is_summary else "counts, rates or shares"
            raise NotApplicableError(
                f"multisite cannot take a response in {response.form}(). Give a column of the "
                f"{instead} as plain numbers, transformed if need be."
            )


def _require_test(options: Options) -> None:
    procedure = PROCEDURES[options.test]
    if procedure.method or procedure.variance != "error":
        raise NotApplicableError(
            f"Test {options.test!r} does not take its error from the series' model. Use 'tukey', "
            "'lsd' or another test of means."
        )
    if procedure.routine == "control" and len(checks_named(options)) != 1:
        raise BadInputError(
            f"Test {options.test!r} compares each level with one control. Name that one alone in "
            "'checks', or use test 'tukey'."
        )


def checks_named(options: Options) -> list[str]:
    """Return the labels in the option 'checks', which may also be one label alone."""
    given = [options.checks] if isinstance(options.checks, str) else options.checks or ()
    return [label(each) for each in given]


def without_factors(formula: Formula, names: Term) -> Formula:
    """Return the formula with these factors taken out of every term. Its text stays as typed."""

    def less(terms: tuple[Term, ...]) -> tuple[Term, ...]:
        left = (tuple(name for name in term if name not in names) for term in terms)
        return tuple(dict.fromkeys(filter(None, left)))

    fixed = less(tuple(term for term in formula.terms if term not in formula.error_terms))
    errors = tuple(term for term in less(formula.error_terms) if term not in fixed)
    return replace(
        formula,
        factors=tuple(name for name in formula.factors if name not in names),
        terms=less(formula.terms),
        block_terms=less(formula.block_terms),
        error_terms=errors,
        asks_for_reml=formula.asks_for_reml and bool(errors),
    )


def part_of(sample: Sample, kept: Array) -> Sample:
    """Return the `kept` rows as a sample, without the factors that have only one level there."""
    rows = sample.rows
    cells = rows.cell.index[kept]
    factors = {
        name: Factor(factor.levels, codes)
        for name, factor in sample.layout.factors.items()
        if (codes := factor.codes[cells]).min() < codes.max()
    }
    constant = tuple(name for name in sample.formula.factors if name not in factors)
    layout, cell = Layout.of(factors, size=kept.size)
    own = Rows(sample.measured()[kept], cell, rows.source_rows(kept))
    formula = without_factors(sample.formula, constant)
    return Sample(formula, sample.response, sample.source, layout, sample.subset, [], own)
