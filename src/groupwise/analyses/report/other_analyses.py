"""Where a report's data suit an analysis of their own: a series of trials, or doses."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from groupwise.analyses.curve.doses import as_doses
from groupwise.errors import listed
from groupwise.findings.calls import call_to_copy
from groupwise.findings.numbers import p_phrase
from groupwise.fits.base import Fit
from groupwise.model.design.series import across_trials, trials_in
from groupwise.model.design.structure import Design
from groupwise.reading.hints import suggests_amount, suggests_time
from groupwise.request.formula import Term, term_name
from groupwise.request.saved import with_paths

#: A curve of fewer doses passes through every mean.
_FEWEST_DOSES = 4


def interaction_with_trials(fit: Fit) -> str:
    """Return a sentence if the treatments' differences change from trial to trial."""
    design, tables = fit.design, fit.tables
    p = dict(fit.p)
    if "p" in getattr(tables.get("components"), "columns", ()):
        p |= dict(zip(tables["components"]["term"], tables["components"]["p"], strict=True))
    found = [
        term
        for term in across_trials(design)
        if p.get(term_name(term), np.nan) < fit.options.alpha and not _is_subsampled(design, term)
    ]
    if not found:
        return ""
    treatments = design.formula.term(n for t in found for n in t if n in design.treatment_factors)
    trials = design.formula.term(name for term in found for name in trials_in(design, term))
    least = min(p[term_name(term)] for term in found)
    return (
        f"The effect of {listed(treatments)} depends on {listed(trials)} ({p_phrase(least)}), so "
        "the best in one trial need not be best in another: multisite shows where."
    )


def _is_subsampled(design: Design, term: Term) -> bool:
    """Whether a treatment's values in a trial are subsamples, as in 'Error(experiment / drug)'.

    Their scatter is then no error against which to judge an interaction.
    """
    trial, treatments = set(trials_in(design, term)), set(design.treatment_factors)
    has_blocks = any(treatments.isdisjoint(each) and set(each) - trial for each in design.terms)
    return term in design.formula.error_terms and not has_blocks


def pointer_to_curve(fit: Fit) -> list[str]:
    """Return a sentence and the call of `curve`, if one factor is a dose with enough levels."""
    sample, formula = fit.sample, fit.sample.formula
    takes_form = sample.response.form in ("value", "proportion") and sample.censoring is None
    if not takes_form or formula.covariates or fit.is_correlated or fit.repeated:
        return []
    for name in fit.design.treatment_factors:
        amounts = as_doses(sample.layout.factors[name].levels)
        if not amounts or len(amounts.values) < _FEWEST_DOSES or min(amounts.values) < 0:
            continue
        if (amounts.unit or suggests_amount(name)) and not suggests_time(name):
            given = {"dose": name, "by": list(fit.options.by), "wide": fit.options.wide}
            options = {option: value for option, value in given.items() if value}
            record = replace(sample.source.record("curve"), formula=formula.text, options=options)
            return [
                f"For a curve along {name} and its ED50 (for an optimum, add 'model'):",
                call_to_copy(with_paths(record, lambda path: Path(path).name)),
            ]
    return []
