"""A pooled error misjudges groups that differ in spread: a noisy pair is told apart too readily.

Equal sizes protect the overall F, but not a pair, a control or a comparison within one level.
"""

from dataclasses import replace

import numpy as np

from groupwise.checks.claims import Claims
from groupwise.checks.outcomes import NO_ACCIDENT, Concern, Failed, Strength
from groupwise.checks.unpooled import (
    among_units,
    by_separate_variances,
    fit_of_units,
    most_uneven,
    without_pooling,
)
from groupwise.checks.weighing import weighed
from groupwise.data.cells import Cells
from groupwise.errors import NotApplicableError, quoted
from groupwise.findings import Change, Severity
from groupwise.findings.numbers import figure
from groupwise.fits.base import Assumption, Fit
from groupwise.model.linear.residual_strata import unit_means
from groupwise.model.linear.spread import Spread
from groupwise.model.linear.welch import NORMALISED, inflation_by_small_groups
from groupwise.reading.hints import suggests_block
from groupwise.request.formula import Term, term_name

#: Pooling understates the variance of means by these factors. A small group's variance is known so
#: poorly that slight evidence must do.
_SUSPICIOUS, _PLAIN = 1.3, 2.5
#: Tests of spread on a few df miss much that does harm, so evidence this faint is followed up.
_WORTH_A_LOOK = 0.15
#: With more groups than this, each on fewer df than that, separate variances lose many true pairs
#: even in sound data. So there it takes evidence that is no accident.
_FEW_GROUPS, _FEW_DF = 8, 4
#: Standard deviations within this ratio move a pair's test by little more than a point.
_SLIGHT = 1.5
#: Standard deviations this far apart are worth telling as a finding in their own right.
_GROSS = 3
#: A small group's ranks can understate its spread, so below this size its values are used too.
_SMALL_FOR_RANKS = 30


def of_spread(claims: Claims) -> list[Failed]:
    """Check the spread of the rows, among the treatments and among the levels of each factor."""
    fit = claims.fit
    design = fit.design
    terms = [term_name(term) for term in design.treatment_terms if not design.errors_of(term)]
    if Assumption.NORMAL_ERRORS not in fit.assumes:
        has_covariates = bool(fit.sample.formula.covariates)
        ranks = None if has_covariates else fit.scale.ranks
        return of_small_groups(claims, ranks or fit.adjusted_cells)
    if not terms:  # no claim rests on the rows' spread
        return []
    spread = most_uneven(fit)
    concern = _concern(fit, spread, terms, "")
    if concern is None:
        return []
    return weighed(concern, claims, by_separate_variances(fit, spread.term if spread else ()))


def of_spread_among_units(claims: Claims) -> list[Failed]:
    """Check the spread of the means of each kind of unit that is the error of a treatment."""
    fit, found = claims.fit, []
    design = fit.design
    for unit in design.random_terms:
        terms = [
            term_name(term)
            for term in design.treatment_terms
            # Nobody reports the F of replicates, as in 'y ~ rep + (1 | entry) + (1 | rep:block)'.
            if unit in design.errors_of(term) and not all(map(suggests_block, term))
        ]
        if not terms:
            continue
        units = fit_of_units(fit, unit_means(fit.sample, design, fit.adjusted_cells, unit))
        try:
            concern = _concern(units, most_uneven(units), terms, f" among {term_name(unit)}")
        except NotApplicableError:  # the units have no df, and so their terms have no test
            continue
        if concern is not None:
            meaning = f"The means of {term_name(unit)} can be analysed with separate variances."
            found += weighed(replace(concern, meaning=meaning), claims, among_units(fit, unit))
    return found


def _concern(fit: Fit, spread: Spread | None, terms: list[str], among: str) -> Concern | None:
    """Return the concern that the spreads raise, or failing that the one of small noisy groups."""
    if spread and spread.p < _level_for(spread, fit.options.alpha) and spread.ratio > _SLIGHT:
        verb = "differs" if spread.p < fit.options.alpha else "may differ"
        finding = f"the spread{among} {verb} by {term_name(spread.term)} ({_extremes(fit, spread)})"
        strength = Strength.of(spread.p, fit.options.alpha)
        return Concern("unequal-variances", finding, terms, strength=strength)
    inflation = inflation_by_small_groups(fit.design.layout.n, fit.adjusted_cells).item()
    return _of_inflation(inflation, terms, among)


def _level_for(spread: Spread, alpha: float) -> float:
    """Return the p below which unequal spread is followed up."""
    is_thin = spread.df.size > _FEW_GROUPS and np.median(spread.df) < _FEW_DF
    return NO_ACCIDENT if is_thin else max(_WORTH_A_LOOK, alpha)


def _extremes(fit: Fit, spread: Spread) -> str:
    labels, sd = fit.design.layout.labels(spread.term), spread.sd
    low, high = (
        f"{figure(sd[at])} for {labels[at]!r}" for at in (np.nanargmin(sd), np.nanargmax(sd))
    )
    return f"sd from {low} to {high}"


def _of_inflation(inflation: float, terms: list[str], among: str) -> Concern | None:
    if inflation < _SUSPICIOUS:
        return None
    return Concern(
        "unequal-variances",
        f"the smaller groups vary more{among}",
        terms,
        "A pooled error then gives p-values that are too small.",
        Strength.FAINT if inflation < _PLAIN else Strength.CLEAR,
    )


def of_small_groups(claims: Claims, ranks: Cells) -> list[Failed]:
    """Check a fit by ranks for small groups that vary more, which make its tests too bold."""
    fit = claims.fit
    design, sample = fit.design, fit.sample
    terms = [term_name(term) for term in design.treatment_terms if not design.errors_of(term)]
    inflation = inflation_by_small_groups(design.layout.n, ranks).item()
    if sample.censoring is None and design.layout.n.min() < _SMALL_FOR_RANKS:
        inflation = max(inflation, inflation_by_small_groups(design.layout.n, sample.cells).item())
    concern = _of_inflation(inflation, terms, "")
    return weighed(concern, claims, without_pooling(fit)) if concern else []


def of_constant_groups(claims: Claims) -> list[Failed]:
    """Check for a group with no spread at all, such as a control that was normalised to 1.

    Its zeros shrink the pooled error and lend it df that it does not have.
    """
    fit = claims.fit
    design, whole = fit.design, fit.design.treatment_factors
    has_blocks = design.layout.count(whole) < design.layout.size
    for term in dict.fromkeys([*((name,) for name in whole), whole]):
        is_paired = has_blocks and design.layout.count(term) == 2  # then the test is exact
        if (
            is_paired
            or set(term) & set(fit.repeated)
            or not (labels := _constant_levels(fit, term))
        ):
            continue
        concern = Concern(
            "constant-group",
            f"there is no spread at all in {term_name(term)} {quoted(labels)}",
            fit.terms_of_interest,
            "That gives no df to the error, so the pooled p-values and limits are too small.",
            Strength.CERTAIN,
        )
        paired = (Change(options={"repeated": list(term)}),) if has_blocks else ()
        others = [replace(o, changes=paired + o.changes) for o in by_separate_variances(fit, term)]
        changes = tuple(change for other in others for change in other.changes)
        # Even if no conclusion changes, the numbers that would be published do.
        return [
            each if each.is_doubt else _as_caution(each, changes)
            for each in weighed(concern, claims, others)
        ]
    return []


def _as_caution(failure: Failed, changes: tuple[Change, ...]) -> Failed:
    return replace(failure, note=replace(failure.note, severity=Severity.CAUTION, _changes=changes))


def _constant_levels(fit: Fit, term: Term) -> list[str]:
    """Return the levels whose values are all the same, by more than rounding would explain.

    Two values that are rounded to a step d tie with a chance of about d / (3.5 sd). A 1 or a 100
    needs no such proof, as it is what normalising leaves.
    """
    layout, cells = fit.design.layout, fit.sample.cells.single
    groups = layout.partition(term)
    n, first = groups.sum(layout.n), cells.mean[groups.members]
    varies = groups.sum(1.0 * ((cells.ss > 0) | (cells.mean != first[groups.index]))) > 0
    if varies.all() or not varies.any():
        return []
    means = groups.mean(cells.mean, layout.n)[groups.index]
    sd = np.sqrt((cells.ss + layout.n * (cells.mean - means) ** 2).sum() / (n - 1)[varies].sum())
    seen = np.unique(np.concatenate([cells.low, cells.high]))
    step = np.diff(seen[~np.isnan(seen)]).min(initial=sd)
    is_no_accident = groups.count * (step / (3.5 * sd)) ** (n - 1) < 10 * NO_ACCIDENT
    is_normalised = (n > 1) & np.isin(first + cells.origin, NORMALISED)
    return layout.labels(term, groups.members[~varies & (is_no_accident | is_normalised)])


def gross_spread_in_words(fit: Fit) -> str:
    """Return a sentence on groups that differ grossly in spread; "" if they do not.

    With random terms the residuals' spread is not one that a reader could see, so none is given.
    """
    if Assumption.NORMAL_ERRORS not in fit.assumes or fit.design.random_terms:
        return ""
    spread = most_uneven(fit)
    if spread is None or spread.p >= NO_ACCIDENT or spread.ratio < _GROSS:
        return ""
    scale = f", in {fit.sample.response.label}" if fit.sample.response.transform else ""
    return f"The spread differs by {term_name(spread.term)} ({_extremes(fit, spread)}{scale})."
