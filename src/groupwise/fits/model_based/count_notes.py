"""What the reader must know of a fit of counts or proportions."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from groupwise.comparisons.separation import SeparatedEstimates
from groupwise.errors import counted, listed, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.numbers import figure, p_phrase
from groupwise.findings.tables import Table
from groupwise.fits.base import Means
from groupwise.request.formula import Response, Term, Transform, term_name

if TYPE_CHECKING:
    from groupwise.fits.model_based.counted import CountedFit

#: With fewer events than this to a treatment, after dividing by the dispersion, tests are rough.
_FEW_EVENTS = 10
_PLAIN = 1e-3


def _law(fit: "CountedFit") -> str:
    return "binomial" if fit.tallies.bounded else "Poisson"


def model_in_words(fit: "CountedFit") -> str:
    words = f"a {_law(fit)} model with a {fit.link.words} link"
    response = fit.sample.response
    if response.form == "count" and response.companions:
        words += f" and log({response.companions[0]}) as an offset"
    return words


def fit_table(fit: "CountedFit") -> Table:
    caption = f"Variance as a multiple of the {_law(fit)}"
    return Table.of(caption, dispersion=fit.dispersion)


def of_dispersion(fit: "CountedFit") -> Iterator[Note]:
    if fit.estimates_dispersion:
        message = (
            f"The rows have {figure(fit.dispersion)} times the {_law(fit)} variance (the "
            "dispersion), and every test and limit allows for that."
        )
        yield info("dispersion", message)
    elif fit.sample.count_cells.binary and not fit.design.random_terms:
        message = (
            "Each row is one yes or no, and is taken as independent. If some share a pot, cage or "
            "plot, name it in Error(): they are not replicates."
        )
        yield info("yes-or-no", message)


def of_assumed_dispersion(fit: "CountedFit") -> Iterator[Note]:
    if not fit.estimates_dispersion and not fit.sample.count_cells.binary:
        message = (
            f"The formula fits every row, so the variance is assumed to be {_law(fit)}. If events "
            "come in clumps, as they often do, the p-values are too small. Only replicates that "
            "vary can tell."
        )
        yield caution("dispersion-assumed", message)


def of_pseudo_likelihood(fit: "CountedFit", converged: bool, lost: Sequence[str]) -> Iterator[Note]:
    message = "The model is fitted by pseudo-likelihood: REML on a linearised response."
    if fit.design.random_terms:
        message += " Means are those of a typical unit, whose random effects are zero."
    yield info("pseudo-likelihood", message)
    if not converged:
        message = (
            "The pseudo-likelihood did not converge, so no number here can be relied on. There may "
            "be too few events for so many variances: add up the rows of each unit, or make "
            "large blocks fixed, as in '| block'."
        )
        yield doubt("not-converged", message)
    if lost:
        message = (
            f"Without the rows that are all 0, or all 100%, the variance of {quoted(lost)} cannot "
            "be told from that of a smaller unit, and is counted with it."
        )
        yield info("term-is-residual", message)


def _levels_at_edge(fit: "CountedFit") -> Iterator[str]:
    """Those of each term that its simpler terms do not account for."""
    layout, cell = fit.design.layout, fit.records.cell
    named = np.zeros(cell.size, dtype=bool)
    for term in fit.fixed.factors.design.terms:
        whole = fit.design.nesting.with_parents(term)
        sides, level = fit.edge_sides(whole), layout.partition(whole).index[cell]
        new = np.bincount(level, ~named) > 0
        for side, value in ((-1, "0"), (1, "100%")):
            if levels := list(compress(layout.labels(whole), new & (sides == side))):
                yield f"{value} for {term_name(whole)} {quoted(levels)}"
        named |= sides[level] != 0
    if rest := int(fit.tallies.rows[~named & (fit.edge.side != 0)].sum()):
        yield f"0 or 100% in {counted(rest, 'row')} that the terms together fit exactly"


def of_edge(fit: "CountedFit", without_interactions: Sequence[str]) -> Iterator[Note]:
    if not fit.edge.exists:
        return
    message = (
        f"Every value is {listed(_levels_at_edge(fit))}. On the {fit.link.words} scale that is "
        "infinite and has no limits, so whatever involves it is tested by the rise in deviance."
    )
    if fit.edge_lowers_dispersion:
        message += " Those rows lower the dispersion; method 'reml' leaves them out of it."
    yield info("at-edge", message)
    if without_interactions:
        message = (
            f"For {quoted(without_interactions)} the test is of type II, without the terms that "
            "contain it: type III would average over cells that are all 0, or all 100%, and could "
            "miss any effect among the rest."
        )
        yield caution("edge-cells", message, without_interactions)


def of_few_events(fit: "CountedFit") -> Iterator[Note]:
    events = fit.events_per_treatment
    if events < _FEW_EVENTS * max(fit.dispersion, 1):
        what = "of the rarer outcome" if fit.tallies.bounded else "events"
        count = f"On average a treatment has {figure(events)} {what}"
        if events >= _FEW_EVENTS:
            count += f", which in such clumps are worth {figure(events / fit.dispersion)}"
        message = f"{count}. With so few the tests are rough, and p-values may be too small."
        yield caution("few-events", message)


def of_means(fit: "CountedFit", means: Means, left_out: Sequence[Term]) -> Iterator[Note]:
    """`left_out` are the terms whose levels at the edge are not averaged over."""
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
    others = fit.design.formula.term({n for t in fit.uneven_interactions for n in t} - shown)
    message = (
        f"No mean is given for {quoted(dict.fromkeys(partly))}: on the {fit.link.words} scale it "
        "would average over rows fitted as exactly 0, or 100%, and its comparisons can mislead."
    )
    if not others:
        yield doubt("edge-average", f"{message} Leave out a term or a covariate.", [name])
        return
    message += f" Compare {name!r} at each level of {term_name(others)!r}, with 'within'."
    change = Change(options={"within": [*means.within, *others]})
    yield doubt("edge-average", message, [name], change)


def of_near_edge(
    fit: "CountedFit", factor: Term, understated: Sequence[tuple[float, str, str]]
) -> Iterator[Note]:
    if not understated:
        return
    p, one, other = min(understated)
    response, edge = fit.sample.response, "0 or 100%" if fit.tallies.bounded else "0"
    message = (
        f"A level so near to {edge} has a standard error that is far too large, so the pairs and "
        f"letters can miss differences: by the rise in deviance, {one!r} and {other!r} do differ "
        f"({p_phrase(p)}). The overall test is not affected."
    )
    changes = []
    if response.form == "count" and not response.companions:
        logs = Response(response.column, Transform("log", 0.5))
        changes.append(Change(fit.sample.formula.with_response(response, logs)))
    # A test that misses a difference claims nothing false, unless that difference is plain.
    if p < _PLAIN:
        yield doubt("near-edge", message, [term_name(factor)], *changes)
    else:
        yield caution("near-edge", message, [term_name(factor)], *changes)
