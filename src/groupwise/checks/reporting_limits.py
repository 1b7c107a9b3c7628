"""With several reporting limits, plain ranks tie all that lies below the highest."""

from dataclasses import replace

import numpy as np

from groupwise.checks.claims import Claims
from groupwise.checks.outcomes import Concern, Failed
from groupwise.checks.weighing import (
    sensitivity,
    weighed,
)
from groupwise.data.sample import Sample
from groupwise.errors import counted
from groupwise.findings import Change
from groupwise.fits.choice import RANKS_BY_TERM, fit_beside
from groupwise.request.formula import term_name
from groupwise.request.procedures import PROCEDURES


def has_several_limits(sample: Sample) -> bool:
    """Return whether tying at the most inclusive limit loses anything."""
    limits = sample.censoring
    if limits is None:
        return False
    values = sample.rows.values
    return bool(((values < limits.floor) | (values > limits.ceiling)).any())


def of_several_limits(claims: Claims) -> list[Failed]:
    """Check whether Peto's test, which keeps each limit, would conclude otherwise."""
    fit = claims.fit
    sample, design = fit.sample, fit.design
    if not has_several_limits(sample) or PROCEDURES[fit.options.test].keeps_limits:
        return []
    assert sample.censoring is not None
    tied, beyond = np.isinf(sample.ordinal), sample.censoring.beyond != 0
    if not (tied & ~beyond).any():  # no order among non-detects is known, so none is lost
        return []
    finding = (
        f"tying at the most inclusive limit ({sample.censoring.labels}) makes {tied.sum():,} of "
        f"the {tied.size:,} values alike, {counted((tied & ~beyond).sum(), 'measured value')} "
        "among them"
    )
    others = sensitivity(
        "by Peto's test (which keeps each limit)",
        lambda: fit_beside(fit, RANKS_BY_TERM, test="peto"),
        Change(options={"test": "peto"}),
    )
    others = [replace(each, means_of=None) for each in others]  # its mean ranks are still tied
    mains = [term_name(term) for term in design.treatment_terms if not design.is_interaction(term)]
    if design.random_terms or not sample.formula.is_plain:
        others = []  # Peto's test has no form for these
    return weighed(Concern("several-limits", finding, mains), claims, others)
