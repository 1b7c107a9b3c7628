"""Which overall tests bear on a term's means, and the notes that go with those means."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from groupwise.errors import listed, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info, touching
from groupwise.findings.numbers import p_phrase
from groupwise.fits.base import Fit, Means
from groupwise.model.design.structure import Design, is_even_but_for_control
from groupwise.model.linear.marginal import Marginals
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.formula import Term, Transform, term_name


def terms_behind(design: Design, factor: Term, within: Term) -> list[Term]:
    """Return the terms whose tests bear on the means of `factor`, the highest last."""
    exact = [term for term in design.terms if set(term) == set(factor)]
    if exact and not within and not design.is_interaction(factor):
        return exact
    whole = set(design.nesting.with_parents(factor + within))
    inside = [term for term in design.terms if set(term) <= whole]
    if within:
        inside = [term for term in inside if set(term) & set(design.nesting.crossed_in(factor))]
    return inside or [next(term for term in design.terms if set(term) & set(factor))]


def notes_on_means(fit: Fit, marginals: Marginals, of_fit: Sequence[Note]) -> list[Note]:
    """Return the notes for these means: the fit's that touch them, and their own."""
    design, factor, within = fit.design, marginals.factor, marginals.within
    bearing = map(term_name, [*terms_behind(design, factor, within), *design.random_terms])
    notes = touching(of_fit, bearing)
    return [
        *notes,
        *_lacking_interaction_notes(design, factor, within),
        *of_estimability(marginals),
    ]


def of_interactions(fit: Fit, factor: Term, within: Term) -> Iterator[Note]:
    """Yield a doubt for each significant interaction that the means of `factor` average over."""
    design, nesting, name = fit.design, fit.design.nesting, term_name(factor)
    shown = set(nesting.with_parents(factor + within))
    for term in filter(design.is_interaction, design.treatment_terms):
        crossed, p = set(nesting.crossed_in(term)), fit.p[term_name(term)]
        others = design.formula.term(crossed - shown)
        if others and crossed & set(factor) and p < fit.options.alpha:
            message = (
                f"{name!r} takes part in a significant interaction, {term_name(term)!r} "
                f"({p_phrase(p)}), so these averages can mislead. Compare it at each level of "
                f"{listed(others)}, with the option 'within'."
            )
            change = Change(options={"within": [*within, *others]})
            yield doubt("interaction", message, [name], change)


def _lacking_interaction_notes(design: Design, factor: Term, within: Term) -> Iterator[Note]:
    """Yield a caution if means are compared within a factor that the formula makes additive."""
    nesting, name = design.nesting, term_name(factor)
    shown = set(nesting.with_parents(factor + within))
    if within and not any(shown <= nesting.closure(term) for term in design.terms):
        message = (
            f"The formula has no interaction of {name!r} with {quoted(within)}, so the "
            "differences are taken to be the same at each level. Write '*' to let them vary."
        )
        yield caution("no-interaction", message, [name])


def of_estimability(marginals: Marginals) -> Iterator[Note]:
    """Yield the notes on means that are adjusted, rest on a lost unit, or cannot be estimated."""
    design, terms = marginals.design, [term_name(marginals.factor)]
    if (
        not LinearModel.of(design).balanced
        and not design.is_one_way
        and not is_even_but_for_control(design)
    ):
        message = "The data are unbalanced, so means are adjusted for the other terms."
        if design.random_terms:
            message += " With random terms, standard errors and df are then approximate."
        yield info("adjusted-means", message)
    if marginals.filled_in:
        message = "A whole unit of a random term is missing, and was estimated from the others."
        yield caution("missing-unit", message)
    unknown = np.flatnonzero(marginals.classes)
    if unknown.size:
        labels = design.layout.labels(marginals.within + marginals.factor)
        message = (
            f"No mean can be estimated for {quoted(labels[at] for at in unknown)}: it would "
            "average over empty cells or unconnected blocks. Such means are left empty, as is "
            "any difference that cannot be tested. Try the cells, as in factor 'a:b', or "
            "leave out the interaction."
        )
        yield caution("not-estimable", message, terms)


def of_impossible_means(fit: Fit, means: Means) -> Iterator[Note]:
    """Yield a caution if adjusting has put a mean outside the range of all the data."""
    sample, name = fit.sample, term_name(means.factor)
    if fit.counts or fit.scale.ranks or not sample.has_rows:
        return
    cells = sample.cells.single
    low, high, slack = cells.low.min(), cells.high.max(), 1e-9 * np.ptp(cells.mean)
    # A little past an extreme is no surprise; past zero, or far past, is.
    low = max(low - 0.1 * (high - low), -cells.origin if low + cells.origin >= 0 else -np.inf)
    high += 0.1 * (high - low)
    outside = [
        level
        for own in (family.estimates for family in means.families)
        for level, mean, unknown in zip(own.levels, own.mean, own.classes, strict=True)
        if not unknown and not low - slack <= mean <= high + slack
    ]
    if not outside:
        return
    message = (
        f"The adjusted mean of {quoted(dict.fromkeys(outside))} lies outside the range of all the "
        "data. It adds effects that were seen only elsewhere, as in blocks that this level lacks, "
        "and here they do not add up."
    )
    response, changes = sample.response, []
    if response.transform is None and cells.low.min() + cells.origin > 0:
        logs = replace(response, transform=Transform("log"))
        changes.append(Change(sample.formula.with_response(response, logs)))
    yield caution("impossible-mean", message, [name], *changes)
