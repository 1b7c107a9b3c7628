"""Repeated measures that were not declared: F tests assume that all differences vary alike."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from groupwise.checks.claims import Analysis, Claims
from groupwise.checks.outcomes import Concern, Failed, Strength
from groupwise.checks.weighing import (
    sensitivity,
    weighed,
)
from groupwise.data.ranks import midranks
from groupwise.distributions._classical import chi2_sf
from groupwise.errors import NotApplicableError
from groupwise.findings import Change
from groupwise.findings.notes import caution
from groupwise.findings.numbers import p_phrase
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_beside, fit_of
from groupwise.model.design.structure import Design
from groupwise.model.linear.marginal import Family
from groupwise.model.linear.sphericity import corrected_from_p, sphericity_of
from groupwise.reading.columns.levels import as_number
from groupwise.reading.hints import suggests_amount, suggests_block, suggests_label, suggests_time
from groupwise.request.formula import Response, Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure

#: Where the names suggest repeated measures, this much evidence is enough to look. Elsewhere the
#: levels were probably randomised, and it takes a fifth of alpha.
_SUSPICIOUS = 0.25
#: An unstructured covariance is tried for up to so many times, given two units for each.
_MOST_TIMES, _ROWS_FOR_A_COVARIANCE = 12, 2


def may_be_repeated(design: Design) -> list[str]:
    """Return the treatments of three or more levels that run through each declared unit."""
    formula, layout = design.formula, design.layout
    in_units = {name for unit in design.units for name in unit.inside}
    in_blocks = {name for term in formula.block_terms for name in design.unit(term).inside}
    found = []
    for name in design.treatment_factors:
        levels = layout.factors[name].levels
        if len(levels) < 3 or design.nesting.parents[name]:
            continue
        one_value_each = layout.size == layout.total and len(formula.factors) > 1
        timed = suggests_time(name) and (name in in_blocks or one_value_each)
        ordered = (
            name in in_blocks
            and not (suggests_label(name) or suggests_amount(name))
            and None not in map(as_number, levels)
        )
        if name in in_units or timed or ordered:
            found.append(name)
    return found


def of_sphericity(claims: Claims) -> list[Failed]:
    """Check each factor that may be a repeated measure, and was not declared as one."""
    names = (name for name in may_be_repeated(claims.fit.design) if name not in claims.fit.repeated)
    return [each for name in names for each in _of_factor(claims, name)]


def _of_factor(claims: Claims, name: str) -> list[Failed]:
    """Weigh a lack of sphericity by corrected tests, and by comparisons on their own errors."""
    fit = claims.fit
    design, alpha, cells = fit.design, fit.options.alpha, fit.adjusted_cells
    terms = [term for term in design.treatment_terms if name in term]
    corrected, evidence = {}, []
    for term in terms:
        found = sphericity_of(design, cells, term, (name,))
        p = fit.p.get(term_name(term), np.nan)
        if found and found.n > 1 and not np.isnan(p):
            df = found.k * _groups_df(design, term, name)
            # Gaps hide part of the departure, so the stricter epsilon is the nearer.
            epsilon = found.epsilon_gg if found.has_gaps else found.epsilon_hf
            corrected[term_name(term)] = corrected_from_p(p, df, found.k * found.n, epsilon)
            evidence.append(found)
    if not evidence:
        if (
            suggests_time(name)
            and not np.isnan([fit.p.get(term_name(t), np.nan) for t in terms]).all()
        ):
            return _unchecked(name, terms)
        return []
    worst = min(evidence, key=lambda found: found.john_p)
    looks_repeated = _looks_repeated(design, name)
    if not worst.john_p < (_SUSPICIOUS if looks_repeated else alpha / 5):
        return []
    concern = Concern(
        "sphericity",
        f"the differences among levels of {name} do not vary alike from unit to unit",
        list(corrected),
        "That is usual when one unit is measured again and again." if looks_repeated else "",
        Strength.of(worst.john_p, alpha if looks_repeated else 0),
    )
    declared = {"repeated": [*fit.repeated, name]}
    changes: tuple[Change, ...] = (
        Change(options=declared),
        Change(options=declared | {"method": "mean"}),
    )
    if any(found.has_gaps for found in evidence):
        changes = tuple(
            Change(options=declared | {"correlation": c}) for c in ("unstructured", "ar1")
        )
    own_errors = cache(lambda: _as_repeated(fit, name))

    def means_of(factor: Term, within: Term, procedure: Procedure | None) -> Sequence[Family]:
        return own_errors().means(factor, within).families

    other = Analysis("allowing for that", corrected, means_of, changes=changes)
    return weighed(concern, claims, [other])


def of_ar1(claims: Claims) -> list[Failed]:
    """Test an autoregressive covariance against an unstructured one, by their likelihoods."""
    fit, change = claims.fit, {"correlation": "unstructured"}
    times = fit.design.layout.count(fit.repeated)
    if times > _MOST_TIMES or fit.design.layout.total < _ROWS_FOR_A_COVARIANCE * times**2:
        return []
    free = sensitivity(
        "with an unstructured covariance",
        lambda: fit_beside(fit, "reml", **change),
        Change(options=change),
    )
    if not free or free[0].fit is None:
        return []
    own, other = (each.tables["fit"].rows()[0] for each in (fit, free[0].fit))
    ratio = 2 * (other["log_likelihood"] - own["log_likelihood"])
    p = float(chi2_sf(max(ratio, 0), max(round((other["aic"] - own["aic"] + ratio) / 2), 1)))
    if not p < fit.options.alpha / 5:  # in small samples this test is too ready to reject
        return []
    finding = f"the readings over {fit.repeated[0]} do not vary as 'ar1' has it ({p_phrase(p)})"
    strength = Strength.of(p, fit.options.alpha)
    return weighed(
        Concern("not-autoregressive", finding, fit.terms_of_interest, "", strength), claims, free
    )


def _as_repeated(fit: Fit, name: str) -> Fit:
    """Return the fit with `name` as a repeated measure, on the units that have all its levels.

    Counts are taken on the scale of their link, and ranks as plain numbers.
    """
    sample, layout = fit.as_fitted, fit.design.layout
    units = layout.partition(set(layout.factors) - {name})
    is_complete = units.sizes == layout.count([name])
    if (fit.counts or fit.scale.ranks or not is_complete.all()) and not sample.rows_at_hand:
        raise NotApplicableError("That needs the single rows.")
    plain = Response(sample.response.column)
    if fit.counts:
        sample = sample.with_values(fit.counts.residuals.on_link_scale, plain)
    elif fit.scale.ranks:
        sample = sample.with_values(midranks(sample.ordinal), plain)
    if not is_complete.any():
        raise NotApplicableError(f"No unit has every level of {name!r}.")
    if not is_complete.all():
        lacking = ~is_complete[units.index][sample.rows.cell.index]
        sample = sample.without(np.flatnonzero(lacking).tolist())
    return fit_of(sample, Options(repeated=(*fit.repeated, name), random=fit.options.random))


def _looks_repeated(design: Design, name: str) -> bool:
    """Return whether the names of the factor and of its units suggest repeated measures."""
    units = [unit.name for unit in design.units if name in unit.inside]
    units += [term_name(term) for term in design.formula.block_terms]
    if suggests_time(name):
        has_plots = any(name in unit.applied for unit in design.units)
        return not (has_plots and all(map(suggests_block, units)))
    subjects = [unit.name for unit in design.units if len(unit.term) == 1 and name in unit.inside]
    is_subject = (not (suggests_block(unit) or suggests_time(unit)) for unit in subjects)
    return any(is_subject) and not suggests_label(name)


def _groups_df(design: Design, term: Term, name: str) -> int:
    """Return the df of the factors in `term` other than the repeated one."""
    return int(np.prod([max(design.layout.count([n]) - 1, 1) for n in term if n != name]))


def _unchecked(name: str, terms: list[Term]) -> list[Failed]:
    finding = "the units have too few values to check that"
    message = (
        f"If one unit was measured at each {name}, its tests assume that all differences within "
        f"a unit vary alike (sphericity), and {finding}."
    )
    names = [term_name(term) for term in terms]
    return [Failed(Concern("sphericity", finding, names), caution("sphericity", message, names))]
