"""The report's comparisons: each treatment factor, within those with which it interacts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groupwise.analyses.compare import compared
from groupwise.arrays import Array
from groupwise.errors import BadInputError, GroupwiseError, listed, quoted
from groupwise.findings import Findings, Note
from groupwise.findings.notes import caution, info
from groupwise.findings.tables import Table
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_beside
from groupwise.model.design.terms import level_named, require_fixed_factors, term_named
from groupwise.reading.columns.levels import label
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES

#: A factor is compared within others only if that makes at most this many families. It is a
#: judgement of how many a person will read.
_MOST_FAMILIES = 12


@dataclass(frozen=True)
class Compared:
    """One factor's comparison in the report: the findings of `compare`, and how they arose."""

    fit: Fit
    factor: Term
    within: Term
    #: The procedure, by its key in `PROCEDURES`.
    test: str
    findings: Findings
    #: Factors that it interacts with, but whose levels are too many to compare it within each.
    averaged_over: Term = ()

    @property
    def name(self) -> str:
        """The factor's name, as in the tables."""
        return term_name(self.factor)

    @cached_property
    def groups(self) -> Table:
        """The table of means, with the columns `term` and `within`."""
        return self._stackable("groups")

    @cached_property
    def pairs(self) -> Table:
        """The table of pairs, with the columns `term` and `within`."""
        return self._stackable("pairs")

    @cached_property
    def differences(self) -> Array:
        """For each pair, its difference, or Peto's z: positive if the first level is higher."""
        return self.pairs["difference" if "difference" in self.pairs.columns else "z"]

    @cached_property
    def heights(self) -> Array:
        """For each level, a number to order it by: its mean, or failing that its place."""
        for name in ("back_mean", "mean"):
            if name in self.groups.columns:
                return self.groups[name]
        return -np.arange(len(self.groups), dtype=float)  # they come in order, the highest first

    def _stackable(self, name: str) -> Table:
        """Return a table with `term` and `within` columns, so that those of all factors stack."""
        table = self.findings.tables[name]
        leading = list(table.columns)[: len(self.within)]
        within = [
            ", ".join(f"{n} = {level}" for n, level in zip(self.within, row, strict=True))
            for row in zip(*(table[column] for column in leading), strict=True)
        ]
        keys = {"term": self.name, "within": within if leading else None}
        return Table.of(table.caption, **keys, **table.without(*leading).columns)


@dataclass(frozen=True)
class Comparisons:
    """All of the report's comparisons from one fit."""

    fit: Fit
    each: Sequence[Compared]
    #: The notes on factors that were not compared.
    left_out: Sequence[Note]

    @property
    def notes(self) -> list[Note]:
        """The notes of every comparison, and on those that were left out."""
        return [*self.left_out, *(note for x in self.each for note in x.findings.notes)]


def comparisons_of(fit: Fit) -> Comparisons:
    """Compare each treatment factor. One that fails, for any reason, is left out with a note.

    The error is raised instead if the user named the factor or the test.
    """
    factors, others = _with_control(fit, _factors(fit))
    each, left_out = [], []
    if others:
        message = f"{quoted(others)} is not compared, as the control is a level of another factor."
        left_out.append(info("no-comparison", message, others))
    for factor in factors:
        try:
            each.append(_compared(fit, factor))
        except GroupwiseError as error:
            if _is_asked_for(fit.options):
                raise  # what was asked for by name must not vanish
            name = term_name(factor)
            left_out.append(caution("no-comparison", f"{name!r} is not compared. {error}", [name]))
    return Comparisons(fit, each, left_out)


def notes_on_comparing(fit: Fit) -> list[Note]:
    """Return the notes that could doubt the comparisons, without testing pairs if possible.

    The usual test's pairs raise no doubt and no error, so its means are enough. A factor that fails
    is passed over, as in `comparisons_of`.
    """
    if _is_asked_for(fit.options):
        return comparisons_of(fit).notes
    notes = []
    for factor in _factors(fit):
        with suppress(GroupwiseError):
            within, _ = _within(fit, factor)
            notes += fit.means(factor, within, PROCEDURES[fit.usual_test]).notes
    return notes


def _is_asked_for(options: Options) -> bool:
    """Whether the user named the factor or the test."""
    return options.factor is not None or options.test != Options.test


def _factors(fit: Fit) -> list[Term]:
    """Return the factors to compare: the one that was named, or every treatment's main effect."""
    design = fit.design
    if fit.options.factor is not None:
        return [term_named(design.formula, fit.options.factor, "factor")]
    mains = (term for term in design.treatment_terms if not design.is_interaction(term))
    return list(dict.fromkeys(map(design.nesting.crossed_in, mains)))


def _with_control(fit: Fit, factors: list[Term]) -> tuple[list[Term], list[str]]:
    """Return the factors that have the control as a level, and the names of the others.

    If none has it, all are returned, so that the comparison reports the unknown level.
    """
    if fit.options.control is None:
        return factors, []
    having = []
    for factor in factors:
        with suppress(BadInputError):
            level_named(label(fit.options.control), fit.design.layout.labels(factor), "")
            having.append(factor)
    having = having or factors
    return having, [term_name(factor) for factor in factors if factor not in having]


def _within(fit: Fit, factor: Term) -> tuple[Term, Term]:
    """Return the factors to compare `factor` within, and those to average over instead.

    It is compared within its parents, and within the factors that it interacts with unless they
    make too many families.
    """
    design, formula = fit.design, fit.design.formula
    require_fixed_factors(design, factor)
    partners = [
        name
        for term in filter(design.is_interaction, design.treatment_terms)
        if set(factor) <= set(term)
        and (fit.p[term_name(term)] < fit.options.alpha or term in fit.uneven_interactions)
        for name in term
    ]
    parents = formula.term(set(design.nesting.with_parents(factor)) - set(factor))
    within = formula.term(set(design.nesting.with_parents([*factor, *partners])) - set(factor))
    if within == parents or design.layout.count(within) <= _MOST_FAMILIES:
        return within, ()
    return parents, formula.term(set(within) - set(parents))


def _compared(fit: Fit, factor: Term) -> Compared:
    """Compare one factor, with a caution if it is averaged over an interaction."""
    within, others = _within(fit, factor)
    comparison = _by_procedure(fit, factor, within)
    if not others:
        return comparison
    families = fit.design.layout.count(within + others)
    message = (
        f"{comparison.name!r} interacts with {quoted(others)}, but {families:,} "
        f"separate comparisons are too many to read, so its averages are compared. They need not "
        f"hold at each level of {listed(others)}: for those, use compare with 'within'."
    )
    comparison.findings.notes.append(caution("interaction", message, [comparison.name]))
    return replace(comparison, averaged_over=others)


def _by_procedure(fit: Fit, factor: Term, within: Term) -> Compared:
    """Compare by the test that was named, or else by the fit's usual one."""
    named = fit.options.test != Options.test
    test = fit.options.test if named else fit.usual_test
    procedure = PROCEDURES[test]
    if procedure.method and procedure.method != fit.basis:
        fit = fit_beside(fit, procedure.method)
    try:
        return Compared(fit, factor, within, test, compared(fit, factor, within, procedure))
    except GroupwiseError as error:
        if named or fit.scale.ranks is None:
            raise
        # Ranks that agree in every block leave no error, but have a known variance.
        procedure = PROCEDURES["nemenyi"]
        try:
            findings = compared(fit, factor, within, procedure)
        except GroupwiseError:
            raise error from None
    message = "The ranks leave no error for Tukey's test, so Nemenyi's test takes its place."
    findings.notes.append(info("method-substituted", message))
    return Compared(fit, factor, within, "nemenyi", findings)
