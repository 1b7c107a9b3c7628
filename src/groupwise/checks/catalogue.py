"""The list of checks, and the one loop that runs them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from groupwise.checks import count_designs
from groupwise.checks.claims import Claims
from groupwise.checks.clumping import of_clumping
from groupwise.checks.field import may_lie_in_a_field, of_field
from groupwise.checks.lone_cells import of_lone_cells
from groupwise.checks.outcomes import Failed, NotRun, Outcome, Passed
from groupwise.checks.reporting_limits import of_several_limits
from groupwise.checks.sphericity import may_be_repeated, of_ar1, of_sphericity
from groupwise.checks.spread import of_constant_groups, of_spread, of_spread_among_units
from groupwise.checks.stray_labels import of_stray_labels, strays
from groupwise.checks.units import of_fixed_nesting, of_omitted_units, omitted_terms
from groupwise.checks.untested_interactions import of_untested_interactions
from groupwise.errors import (
    NotApplicableError,
    NotConvergedError,
    TooLargeError,
    first_sentence,
    listed,
)
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.fits.base import Assumption, Fit
from groupwise.model.design.structure import Design


@dataclass(frozen=True)
class Check:
    """One thing that may be wrong with an analysis, and the function that looks for it."""

    #: Fills "checked for ...".
    subject: str
    #: Gives each flaw that it finds, weighed against the claims; nothing if all is well.
    run: Callable[[Claims], list[Failed]]
    applies_to: Callable[[Fit], object] = lambda fit: True
    #: The codes of doubts that would make it fail too, and are the plainer thing to mend.
    unless: tuple[str, ...] = ()


def _is_counted(fit: Fit) -> bool:
    return fit.counts is not None


_OF_UNITS = ("stray-label", "nested", "subsamples", "omitted-error")

#: The checks of the design. Like the next, they cost little, so every test comes with them.
OF_DESIGN = (
    Check("mistyped labels", of_stray_labels),
    Check("units that are taken as fixed", of_fixed_nesting),
    Check("differences that no term tests", of_lone_cells),
    Check("levels that cannot vary", count_designs.of_separated_rows, _is_counted),
    Check("blocks that cannot vary", count_designs.of_empty_units, _is_counted),
    Check("small blocks", count_designs.of_small_blocks, _is_counted),
    Check("clumping", of_clumping, _is_counted),
    Check("subsamples and undeclared plots", of_omitted_units),
    Check(
        "sphericity",
        of_sphericity,
        lambda fit: Assumption.SPHERICITY in fit.assumes or fit.repeated,
        _OF_UNITS,
    ),
    Check(
        "a group with no spread",
        of_constant_groups,
        lambda fit: Assumption.EQUAL_VARIANCES | Assumption.NORMAL_ERRORS in fit.assumes,
    ),
)
#: The checks of spread. They follow those of residuals, which can also offer a transformation.
OF_SPREAD = (
    Check(
        "unequal spread",
        of_spread,
        lambda fit: Assumption.EQUAL_VARIANCES in fit.assumes,
        ("unequal-variances", "constant-group", "outliers", "sphericity"),
    ),
    Check(
        "unequal spread among units",
        of_spread_among_units,
        lambda fit: Assumption.NORMAL_ERRORS in fit.assumes and fit.design.random_terms,
        ("unequal-variances",),
    ),
)
OF_CORRELATION = (
    Check("a pattern in the field", of_field, may_lie_in_a_field),
    Check("the form of the correlation", of_ar1, lambda fit: fit.options.correlation == "ar1"),
)
OF_RANKS = (
    Check("several reporting limits", of_several_limits, lambda fit: fit.sample.censoring),
    Check("interactions with no test", of_untested_interactions, lambda fit: fit.basis == "rank"),
)


def outcomes_of(claims: Claims, checks: Iterable[Check]) -> list[Outcome]:
    """Run each check that applies. One that cannot be made is not dropped: it is `NotRun`."""
    outcomes: list[Outcome] = []
    for check in checks:
        doubted = {each.concern.code for each in failures_in(outcomes) if each.is_doubt}
        if not check.applies_to(claims.fit) or doubted.intersection(check.unless):
            continue
        try:
            outcomes += check.run(claims) or [Passed(check.subject)]
        except (TooLargeError, NotConvergedError, NotApplicableError) as error:
            was_stopped = not isinstance(error, NotApplicableError)
            outcomes.append(NotRun(check.subject, first_sentence(str(error)), was_stopped))
    return outcomes


def failures_in(outcomes: Iterable[Outcome]) -> list[Failed]:
    """Return the failures. Of two that find the same flaw in the same terms, the graver stays."""
    failures = [each for each in outcomes if isinstance(each, Failed)]
    kept: dict[object, Failed] = {}
    for each in failures:
        is_spread = each.concern.code == "unequal-variances"
        key = frozenset(each.concern.terms) if is_spread else id(each)
        if key not in kept or (each.is_doubt and not kept[key].is_doubt):
            kept[key] = each
    return list(kept.values())


def notes_of(outcomes: Sequence[Outcome]) -> list[Note]:
    """Return the note of each failure, and then those on the checks that were not run."""
    subjects: dict[tuple[str, bool], list[str]] = {}
    for each in outcomes:
        if isinstance(each, NotRun):
            subjects.setdefault((each.reason, each.was_stopped), []).append(each.subject)
    notes = [each.note for each in failures_in(outcomes)]
    for (reason, was_stopped), names in subjects.items():
        message = f"This was not checked for {listed(names, joiner='or')}. {reason}"
        notes.append((caution if was_stopped else info)("not-checked", message))
    return notes


def notes_from_cells(fit: Fit) -> list[Note]:
    """Return the notes of the cheap checks, weighed against the tests of the terms."""
    if not fit.design.treatment_terms:
        return []
    return notes_of(outcomes_of(Claims.of_terms(fit), OF_DESIGN + OF_SPREAD))


def is_open_to_doubt(design: Design) -> bool:
    """Return whether the design alone leaves room for a unit that the formula does not name."""
    nested = any(design.nesting.parents[name] for name in design.fixed_factors)
    return bool(nested or omitted_terms(design) or may_be_repeated(design) or any(strays(design)))
