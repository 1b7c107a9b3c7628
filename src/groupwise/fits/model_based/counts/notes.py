"""What the reader must know of a fit of counts or proportions."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from groupwise.comparisons.separation import SeparatedEstimates
from groupwise.errors import counted, listed, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.numbers import figure
from groupwise.fits.base import Means
from groupwise.fits.model_based.counts.estimator import CountEstimator
from groupwise.request.formula import Response, Term, Transform, term_name


def of_dispersion(fitted: CountEstimator) -> Iterator[Note]:
    """Say how much the rows vary; or, of single answers, that they are taken as independent."""
    if fitted.clumping:
        message = (
            f"Events come in clumps, so the variance is {fitted.variance_in_words}, and every test "
            "and limit allows for that."
        )
        yield info("dispersion", message)
    elif fitted.estimates_dispersion:
        message = (
            f"The rows have {figure(fitted.dispersion)} times the {fitted.law} variance (the "
            "dispersion), and every test and limit allows for that."
        )
        if fitted.options.dispersion == "clumped":
            message += " They vary too little to show any clumping."
        yield info("dispersion", message)
    elif fitted.model.sample.count_cells.binary and not fitted.design.random_terms:
        message = (
            "Each row is one yes or no, and is taken as independent. If some share a pot, cage or "
            "plot, name it in Error(): they are not replicates."
        )
        yield info("yes-or-no", message)


def _separated_levels(fitted: CountEstimator) -> Iterator[str]:
    """Name, term by term, the separated levels that no simpler term accounts for."""
    layout, cell = fitted.design.layout, fitted.records.cell
    named = np.zeros(cell.size, dtype=bool)
    for term in fitted.fixed.factors.design.terms:
        whole = fitted.design.nesting.with_parents(term)
        sides, level = fitted.separated_sides(whole), layout.partition(whole).index[cell]
        new = np.bincount(level, ~named) > 0
        for side, value in ((-1, "0"), (1, "100%")):
            if levels := list(compress(layout.labels(whole), new & (sides == side))):
                yield f"{value} for {term_name(whole)} {quoted(levels)}"
        named |= sides[level] != 0
    if rest := int(fitted.tallies.rows[~named & (fitted.separation.side != 0)].sum()):
        yield f"0 or 100% in {counted(rest, 'row')} that the terms together fit exactly"


def of_separation(fitted: CountEstimator) -> Iterator[Note]:
    """Say which levels are all 0, or all 100%, and which tests that changes."""
    if not fitted.separation.exists:
        return
    message = (
        f"Every value is {listed(_separated_levels(fitted))}. On the {fitted.link.words} scale "
        "that is infinite and has no limits, so whatever involves it is tested by the rise in "
        "deviance."
    )
    if fitted.separation_lowers_dispersion:
        message += " Those rows lower the dispersion; method 'reml' leaves them out of it."
    yield info("at-edge", message)
    of_type_two = [e.name for e in fitted.fixed.effects if fitted.deviances.averages_separated(e)]
    if of_type_two and fitted.options.ss_type == 3:
        message = (
            f"For {quoted(of_type_two)} the test is of type II, without the terms that "
            "contain it: type III would average over cells that are all 0, or all 100%, and could "
            "miss any effect among the rest."
        )
        yield caution("edge-cells", message, of_type_two)


def of_means(
    fitted: CountEstimator, means: Means, left_out: Sequence[Term], uneven: Sequence[Term]
) -> Iterator[Note]:
    """Say which separated levels the means leave out, and which means cannot be given.

    `left_out` are the terms with levels left out; `uneven` the interactions with separated cells.
    """
    name = term_name(means.factor)
    if left_out:
        message = (
            f"The means of {name!r} leave out the levels of {quoted(map(term_name, left_out))} "
            "that are all 0, or all 100%, which say nothing of its effect."
        )
        yield caution("edge-left-out", message, [name])
    partly = [
        level
        for family in means.families
        if isinstance(own := family.estimates, SeparatedEstimates)
        for level in compress(own.levels, own.hidden & (own.side == 0))
    ]
    if not partly:
        return
    shown = {*means.within, *means.factor}
    others = fitted.design.formula.term({n for t in uneven for n in t} - shown)
    message = (
        f"No mean is given for {quoted(dict.fromkeys(partly))}: on the {fitted.link.words} scale "
        "it would average over rows fitted as exactly 0, or 100%, and its comparisons can mislead."
    )
    if not others:
        yield doubt("edge-average", f"{message} Leave out a term or a covariate.", [name])
        return
    message += f" Compare {name!r} at each level of {term_name(others)!r}, with 'within'."
    change = Change(options={"within": [*means.within, *others]})
    yield doubt("edge-average", message, [name], change)


def _too_large_an_error(fitted: CountEstimator) -> str:
    edge = "0 or 100%" if fitted.tallies.bounded else "0"
    return f"A level so near to {edge} has a standard error that is far too large"


def of_understated(fitted: CountEstimator, means: Means) -> Iterator[Note]:
    """Say how many finite pairs were tested by the deviance, if any were."""
    every = (family.estimates for family in means.families)
    near = [own for own in every if isinstance(own, SeparatedEstimates)]
    levels = [
        level
        for own in near
        for level in compress(own.levels, own.understated.any(axis=0) & own.sparse)
    ]
    if levels and (count := sum(own.understated.sum() for own in near) // 2):
        message = (
            f"{_too_large_an_error(fitted)}, so for {counted(count, 'pair')} with "
            f"{quoted(dict.fromkeys(levels))} the test and limits come from the rise in deviance."
        )
        yield info("near-edge", message, [term_name(means.factor)])


def of_too_many_near_separation(fitted: CountEstimator, factor: Term) -> Note:
    """Doubt the letters of levels with few events, where they are too many to test by deviance."""
    response = fitted.model.sample.response
    message = (
        f"{_too_large_an_error(fitted)}, so the pairs and letters can miss differences. There are "
        "too many such pairs to test each by the deviance: compare fewer levels at a time. The "
        "overall test is not affected."
    )
    changes = []
    if response.form == "count" and not response.companions:
        logs = Response(response.column, Transform("log", 0.5))
        changes.append(Change(fitted.model.sample.formula.with_response(response, logs)))
    return doubt("near-edge", message, [term_name(factor)], *changes)
