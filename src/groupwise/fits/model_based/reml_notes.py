"""The notes of a fit by REML: why it was used, and where its numbers need care."""

from collections.abc import Iterator, Mapping
from itertools import compress

from groupwise.errors import quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.model.design.structure import Design
from groupwise.model.mixed.model import MixedModel
from groupwise.model.mixed.small_sample import FTest
from groupwise.request.formula import Formula, term_name
from groupwise.request.options import Options


def why_reml(formula: Formula, options: Options) -> str | None:
    """Return what makes REML the default method for this call, or None if nothing does."""
    if options.correlation is not None:
        return "'correlation' is set"
    if formula.field or formula.random_slope:
        return f"the formula has {'field()' if formula.field else 'a random slope'}"
    if formula.asks_for_reml:
        return "the formula has a term '(1 | ...)'"
    if options.variances is not None:
        return "'variances' is set"
    if formula.covariates and (formula.error_terms or options.random):
        return "there is both a covariate and a random term"
    return None


def of_choice(design: Design, options: Options) -> Iterator[Note]:
    """Say why REML was used, and which random terms were taken for the residual."""
    formula = design.formula
    if options.method != "reml":
        message = f"The model is fitted by REML, because {why_reml(formula, options)}."
        yield info("reml-chosen", message)
    single = [term_name(term) for term in formula.terms if term not in design.terms]
    if single:
        message = f"{quoted(single)} has one row for each level, so it is part of the residual."
        yield info("term-is-residual", message)


def of_variances(model: MixedModel, options: Options) -> Iterator[Note]:
    """Yield the notes on variances that did not converge, are at a bound, or are rough."""
    structure, terms = model.structure, len(model.structure.random)
    if not model.converged:
        message = (
            "REML did not converge, so no number here can be relied on. The variances may be "
            "too unlike in size, or too many for these data: leave out a random term."
        )
        yield doubt("not-converged", message, (), Change(options={"variances": None}))
    yield from of_zeros(list(compress(structure.random, model.at_bound)), options)
    floored = list(compress(structure.group_names, model.at_bound[terms:]))
    if floored:
        message = (
            f"The variance of {quoted(floored)} tends to zero, and was stopped just above it. "
            "Tests that rest on it are rough, and standard errors may be too small."
        )
        yield doubt("zero-residual", message)
    if structure.groups.count > 1 and structure.groups.sum(structure.n).min() < 6:
        message = (
            "A residual variance that rests on fewer than 6 values is rough, and comparisons "
            "that use it may reject too often."
        )
        yield caution("small-groups", message)
    if model.loses_digits:
        message = (
            "A random term varies thousands of times more than the residual, and rounding may "
            "have reached the tests. Make that term fixed, or use mean squares, with Error()."
        )
        yield doubt("rounding", message, (), Change(options={"method": "mean"}))


def of_zeros(zero: list[str], options: Options) -> Iterator[Note]:
    """Name the random terms whose variance is estimated as zero."""
    if zero:
        message = (
            f"The variance of {quoted(zero)} is estimated as zero: its levels differ no more than "
            "the other terms would make them."
        )
        if options.df_method == "satterthwaite":
            message += " Satterthwaite's df then pool it, and can be too many."
        yield caution("zero-component", message, zero)


def of_tests(tests: Mapping[str, FTest]) -> Iterator[Note]:
    """Name the tests, given by their term, for which Kenward and Roger's scaling broke down."""
    rough = [name for name, test in tests.items() if test.is_rough]
    if rough:
        message = (
            f"The test of {quoted(rough)} is rough: its error has too few df for Kenward and "
            "Roger's scaling, so F is left unscaled, on the mean df of its contrasts."
        )
        yield caution("approximate-test", message, rough)
