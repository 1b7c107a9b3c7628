"""A procedure's name, and what the reader must know of its comparisons."""

from collections.abc import Iterator, Sequence

import numpy as np

from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.comparisons.compare import Comparison
from groupwise.errors import counted
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.formula import Transform
from groupwise.options import Options
from groupwise.procedures import Procedure


def title_of(procedure: Procedure, adjust: str | None, on_scale: str) -> str:
    if procedure.adjustable:
        return f"{procedure.title} with {ADJUSTMENTS[adjust or procedure.adjust].title}"
    return procedure.title if procedure.method else procedure.title + on_scale


def of_scale(transform: Transform | None) -> list[Note]:
    if not transform:
        return []
    message = (
        f"Tests and differences are on the {transform.words} scale. Back-transformed means are "
        "typical values, such as geometric means, and not averages."
    )
    return [info("transformed", message)]


def of_comparisons(
    title: str,
    procedure: Procedure,
    comparisons: Sequence[Comparison],
    options: Options,
    of_ranks: bool,
) -> Iterator[Note]:
    k = max(len(each.order) for each in comparisons)
    unadjusted = procedure.adjustable and options.adjust in ("none", "fdr")
    if k >= (3 if unadjusted else procedure.liberal_from or np.inf):
        message = (
            f"{title} does not hold the overall error rate: among {k} groups the chance of a "
            f"false difference can exceed {options.alpha:g}. Tukey's test holds it."
        )
        yield caution("familywise", message)
    elif k > 2 and of_ranks and procedure.variance == "error":
        message = (
            "On joint ranks the chance of a false difference can exceed alpha when other groups "
            "lie far apart. In a one-way layout, tests 'mskw' and 'steel-dwass' hold it."
        )
        yield caution("joint-ranks", message)
    for_equal_sizes = procedure.is_stepwise and not procedure.ranks_afresh
    if for_equal_sizes and not all(each.even for each in comparisons):
        message = (
            f"{procedure.title} is built for equal sizes. These are unequal, or the means are "
            "unequally precise, so each has its own standard error and the test is approximate."
        )
        yield caution("unequal-sizes", message)
    untested = sum(int(np.isnan(each.columns["se"]).sum()) for each in comparisons)
    if untested:
        message = (
            f"{counted(untested, 'pair')} cannot be tested: the difference or its error cannot be "
            "estimated. Where such levels share a letter, it does not show that they are alike."
        )
        yield caution("untested-pairs", message)
    if any(each.verdicts.simulated for each in comparisons):
        message = (
            "The comparisons are unevenly correlated, so p-values carry a small correction from "
            f"simulation (seed {options.seed})."
        )
        yield info("simulated", message)
