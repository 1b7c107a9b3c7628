"""The report's comparisons: each treatment factor, within those with which it interacts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groupwise.analyses.compare import compared
from groupwise.analyses.questions import factors_to_compare, test_to_use, within_which
from groupwise.arrays import Array
from groupwise.errors import GroupwiseError, listed, quoted
from groupwise.findings import Findings, Note
from groupwise.findings.notes import caution, info
from groupwise.findings.tables import Table
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_beside
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES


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
    factors, others = factors_to_compare(fit)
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
    for factor in factors_to_compare(fit)[0]:
        with suppress(GroupwiseError):
            within, _ = within_which(fit, factor)
            notes += fit.means(factor, within, PROCEDURES[fit.usual_test]).notes
    return notes


def _is_asked_for(options: Options) -> bool:
    """Whether the user named the factor, the test or a margin."""
    return options.factor is not None or options.margin is not None or options.test != Options.test


def _compared(fit: Fit, factor: Term) -> Compared:
    """Compare one factor, with a caution if it is averaged over an interaction."""
    within, others = within_which(fit, factor)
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
    test = test_to_use(fit)
    procedure, notes = PROCEDURES[test], []
    if procedure.method and procedure.method != fit.basis:
        if set(fit.repeated) & set(factor + within):
            message = (
                f"{procedure.title} takes no account of 'repeated': these comparisons share one "
                "error, which assumes sphericity. Leave out 'test', and each has its own."
            )
            notes.append(caution("pooled-times", message, [term_name(factor)]))
        fit = fit_beside(fit, procedure.method)
    try:
        findings = compared(fit, factor, within, procedure)
        findings.notes += notes
        return Compared(fit, factor, within, test, findings)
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
