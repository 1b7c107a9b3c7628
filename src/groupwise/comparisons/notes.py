"""The title of a comparison, and the notes on its scale, error rate and untested pairs."""

from collections.abc import Iterator, Sequence

import numpy as np

from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.comparisons.compare import Comparison
from groupwise.comparisons.links import Link
from groupwise.comparisons.separation import SeparatedEstimates
from groupwise.errors import counted
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.model.design.structure import Design
from groupwise.request.formula import Term, Transform
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure


def title_of(procedure: Procedure, adjust: str | None, on_scale: str) -> str:
    """Return the procedure's title, with its adjustment or with `on_scale`, such as " on ranks"."""
    if procedure.adjustable:
        return f"{procedure.title} with {ADJUSTMENTS[adjust or procedure.adjust].title}"
    return procedure.title if procedure.method else procedure.title + on_scale


def of_scale(transform: Transform | Link | None) -> list[Note]:
    """Return the note that tests were made on a transformed scale, if they were."""
    link = Link.of(transform)
    if link is None:
        return []
    message = f"Tests and differences are on the {link.words} scale. {link.remark}"
    return [info("transformed", message)]


def advice_on_ranks(design: Design, whole: Term, options: Options) -> str:
    """Return a sentence that names a rank test that holds the familywise error rate here.

    `whole` is the factor compared, together with any that it is compared within.
    """
    layout, formula = design.layout, design.formula
    if design.random_terms or formula.covariates:
        return "No test of ranks is sure to hold it in this design: check with one of means."
    one_way = not design.ranking_unit and layout.count(whole) == layout.size
    if one_way and options.control is None:
        return "Tests 'steel-dwass' and 'mskw' hold it."
    return "Test 'dunn' holds it, with less power."


def of_liberal(
    title: str, procedure: Procedure, k: int, options: Options, on_ranks: str | None
) -> Iterator[Note]:
    """Yield a caution if the procedure does not hold the familywise error rate among k means.

    `on_ranks` is the advice to give if the means are mean ranks, and None otherwise.
    """
    unadjusted = procedure.adjustable and options.adjust in ("none", "fdr")
    joint = on_ranks is not None and procedure.variance == "error"
    if k >= (3 if unadjusted else procedure.liberal_from or np.inf):
        advice = on_ranks or "Tukey's test holds it."
        if unadjusted:
            advice = "Leave out 'adjust' for Holm's adjustment, which holds it."
        message = (
            f"{title} does not hold the overall error rate: among {k} groups the chance of a "
            f"false difference can exceed {options.alpha:g}. {advice}"
        )
        yield caution("familywise", message)
    elif k > 2 and joint:
        message = (
            "On joint ranks the chance of a false difference can exceed alpha when other groups "
            f"lie far apart. {on_ranks}"
        )
        yield caution("joint-ranks", message)


def of_untested(count: int) -> Iterator[Note]:
    """Yield a caution if `count`, the number of pairs that have no test, is not zero."""
    if count:
        message = (
            f"{counted(count, 'pair')} cannot be tested: the difference or its error cannot be "
            "estimated. Where such levels share a letter, it does not show that they are alike."
        )
        yield caution("untested-pairs", message)


def _is_near_edge(comparison: Comparison) -> bool:
    estimates = comparison.estimates
    return isinstance(estimates, SeparatedEstimates) and bool(estimates.understated.any())


def of_comparisons(
    title: str,
    procedure: Procedure,
    comparisons: Sequence[Comparison],
    options: Options,
    on_ranks: str | None,
) -> Iterator[Note]:
    """Yield the notes on a procedure's comparisons, taken over all of the families."""
    k = max(len(comparison.order) for comparison in comparisons)
    yield from of_liberal(title, procedure, k, options, on_ranks)
    for_equal_sizes = procedure.is_stepwise and not procedure.ranks_afresh
    if for_equal_sizes and not all(comparison.even for comparison in comparisons):
        message = (
            f"{procedure.title} is built for equal sizes. These are unequal, or the means are "
            "unequally precise, so each has its own standard error and the test is approximate."
        )
        yield caution("unequal-sizes", message)
    if procedure.routine in ("stepwise-f", "clusters") and any(map(_is_near_edge, comparisons)):
        message = (
            f"{procedure.title} uses standard errors that are too large beside a level near zero, "
            "so it can miss differences. Use test 'tukey', which allows for that."
        )
        yield caution("near-edge", message)
    yield from of_untested(
        sum(list(comparison.columns["differ"]).count(None) for comparison in comparisons)
    )
    if any(comparison.verdicts.simulated for comparison in comparisons):
        message = (
            "The comparisons are unevenly correlated, so p-values carry a small correction from "
            f"simulation (seed {options.seed})."
        )
        yield info("simulated", message)
